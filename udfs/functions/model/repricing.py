"""The check of a calibration by simulation."""

from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.workflow.refine import simulated_vols

from ...blocks.inputs import Inputs
from ...calculations.calibration import calibration
from ...cells.ranges import NA, Range, Table, message
from ..registry import worksheet_function

SUMMARY_ROWS = 8  # above the table's header, for the chart that is drawn from it
CHECK_SEED = 1 << 40  # no user's seed: `refine` must not be checked on the paths that it was fitted to


@worksheet_function("=LMM_REPRICE(A1:L100)", range="The ranges that LMM_CALIBRATE is given")
def lmm_reprice(*ranges: Range) -> Table:
    """Price the calibration's own quotes by simulation. The difference from model vol is the approximation's error."""
    inputs = Inputs(ranges)
    done, sampling = calibration(inputs), inputs.sampling
    fits = [done.fits[quote] for quote in done.problem.quotes]
    sampling = replace(sampling, seed=sampling.seed + CHECK_SEED)
    simulated = simulated_vols(done.problem, done.model, done.problem.quotes, sampling)
    rows: Table = []
    gaps: dict[str, float] = {}
    for fit, vol in zip(fits, simulated, strict=True):
        quote = fit.quote
        row = [quote.instrument, quote.expiry, quote.tenor, (quote.start + quote.length).years, fit.strike]
        if isinstance(vol, LmmError) or np.isnan(fit.model_vol):
            fault = vol.message if isinstance(vol, LmmError) else "the model gives this strike no time value."
            rows.append([*row, NA, NA, NA, NA, message(LmmError(fault, quote.place))])
        else:
            gaps[quote.place] = vol.value - fit.model_vol
            rows.append([*row, fit.model_vol, vol.value, vol.error, gaps[quote.place]])
    if not gaps:
        return [[rows[0][-1]]]
    worst = max(gaps, key=lambda place: abs(gaps[place]))
    header = ["instrument", "expiry", "tenor", "end", "strike", "model vol", "simulated vol", "standard error"]
    return [
        ["summary"],
        ["largest difference", gaps[worst]],
        ["largest at", worst],
        ["rms difference", float(np.sqrt(np.mean(np.square(list(gaps.values())))))],
        ["not repriced", len(rows) - len(gaps)],
        ["paths", sampling.runs * sampling.paths_per_run],
        [],
        ["repricing"],
        [*header, "difference", "note"],
        *rows,
    ]
