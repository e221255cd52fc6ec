"""What a calibration says about overnight rates, expiries between resets, and the skew that a shift gives."""

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Log, info
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.model import Model

VARIANCES = {"decay": "start + accrual / 3", "end": "the time to the period's end", "start": "the time to its start"}
SHOWN_YEARS, SHOWN_OFFSET = 5.0, 0.01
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
    if automatic_shift:
        text = f"the quotes are normal and no 'model shift' is set, so it is taken as {model.shift:.0%}."
        log.add(info(BlockId.MODEL, f"{text} {_effect_of_shift(model)}"))


def _effect_of_shift(model: Model) -> str:
    if model.smile:
        return "No rate can fall below minus that."
    index = 1 + int(abs(model.resets - SHOWN_YEARS).argmin())
    rate, deviation = model.periods.forwards[index], np.sqrt(model.fixing_variances[index])
    normal, strikes = VolType(normal=True), rate + SHOWN_OFFSET * np.array([0, -1, 1])
    values = model.vol_type.time_value(rate, strikes, 1.0, deviation)
    changes = values / normal.time_value(rate, strikes, 1.0, normal.implied(values[0], rate, rate, 1.0)) - 1
    return (
        f"Against a flat normal vol, the {model.periods.tenor(index)} floorlet 100 bp below the money changes by "
        f"{changes[1]:+.0%}, and the caplet 100 bp above by {changes[2]:+.0%}. A larger shift narrows both."
    )
