"""What a calibration says about overnight rates, expiries between resets, and its shift."""

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Log, info
from lmm_xl.model.model import Model

VARIANCES = {"decay": "start + accrual / 3", "end": "the time to the period's end", "start": "the time to its start"}
UNEVEN = 2.0  # a pace that doubles or halves the vol


def note_market(problem: Problem, model: Model, automatic_shift: bool, log: Log) -> None:
    """What the model assumes in order to take this market's kind of rate, expiries and vols."""
    periods = model.periods
    if periods.arrears and problem.cap_quotes:
        text = (
            "the rate is compounded in arrears, so a cap includes its first period. A quoted vol squared is "
            f"taken over {VARIANCES[periods.timeline.conventions.caplet_variance]}: see 'caplet variance'."
        )
        log.add(info(BlockId.CAPS, text))
    if periods.clock:
        edges = np.union1d(periods.resets, [time for time, _ in periods.clock])
        paces = np.sqrt(np.diff(periods.model_time(edges)) / np.diff(edges))
        text = (
            f"{len(problem.off_grid_targets)} lie off the {periods.period} grid. To fit them, vols within a period "
            f"run from {paces.min():.0%} to {paces.max():.0%} of its mean."
        )
        log.add(info(BlockId.SWAPTIONS, text, warn=bool(abs(np.log(paces)).max() > np.log(UNEVEN))))
    if model.gaussian:
        text = (
            f"Its own vols are of the shifted forward, where 0.1% is a normal vol of about {10 * model.shift:.0f} bp."
        )
        if model.smile:
            text = f"each forward is shifted by one over its accrual, and its skew is added to that. {text}"
        else:
            flat = "so normal vols are flat in the strike"
            text = f"it is Gaussian: each forward is shifted by one over its accrual, {flat}. {text}"
        log.add(info(BlockId.MODEL, text))
    elif automatic_shift:
        text = f"the quotes are normal and no 'model shift' is set, so it is taken as {model.shift:.2%}."
        log.add(info(BlockId.MODEL, f"{text} No rate can fall below minus that."))
