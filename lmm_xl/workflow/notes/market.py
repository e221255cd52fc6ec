"""What a calibration says about overnight rates, expiries between resets, and the skew that a shift gives."""

import numpy as np

from lmm_xl.calibration.problem import Market
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.model import Model
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.method_options import chooses_shift

VARIANCES = {"decay": "start + accrual / 3", "end": "the time to the period's end", "start": "the time to its start"}
SHOWN_YEARS, SHOWN_OFFSET = 5.0, 0.01
UNEVEN = 2.0  # a pace that doubles or halves the vol


def note_markets(inputs: Inputs, market: Market, model: Model) -> None:
    periods = model.periods
    if periods.arrears and market.cap_quotes:
        inputs.note(
            "caps: the rate is compounded in arrears, so a cap includes its first period. A quoted vol squared is "
            f"taken over {VARIANCES[periods.timeline.conventions.caplet_variance]}: see 'caplet variance'."
        )
    if periods.clock:
        edges = np.union1d(periods.resets, [time for time, _ in periods.clock])
        paces = np.sqrt(np.diff(periods.model_time(edges)) / np.diff(edges))
        inputs.note(
            f"{'Warning: ' * bool(abs(np.log(paces)).max() > np.log(UNEVEN))}swaptions: {len(market.off_grid_targets)} "
            f"lie off the {periods.period} grid. To fit them, vols within a period run from {paces.min():.0%} to "
            f"{paces.max():.0%} of its mean."
        )
    if chooses_shift(inputs.settings, inputs.all_quotes):
        _note_shift(inputs, model)


def _note_shift(inputs: Inputs, model: Model) -> None:
    why = f"model: the quotes are normal and no 'model shift' is set, so it is taken as {model.shift:.0%}."
    if model.smile:
        inputs.note(f"{why} No rate can fall below minus that.")
        return
    index = 1 + int(abs(model.resets - SHOWN_YEARS).argmin())
    rate, deviation = model.periods.forwards[index], np.sqrt(model.fixing_variances[index])
    normal, strikes = VolType(normal=True), rate + SHOWN_OFFSET * np.array([0, -1, 1])
    values = model.vol_type.time_value(rate, strikes, 1.0, deviation)
    changes = values / normal.time_value(rate, strikes, 1.0, normal.implied(values[0], rate, rate, 1.0)) - 1
    inputs.note(
        f"{why} Against a flat normal vol, the {model.periods.tenor(index)} floorlet 100 bp below the money changes by "
        f"{changes[1]:+.0%}, and the caplet 100 bp above by {changes[2]:+.0%}. A larger shift narrows both."
    )
