"""The model's shift: chosen for normal quotes, or fitted to a skew (Gatarek, Bachert and Maksymiuk 2006, 5.1)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Note, info, warning
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.market.vanilla.quotes import Quote

from .options import Options
from .problem import Problem
from .smile_targets import SmileTargets

LARGEST_SHIFT = 0.45  # ten times a usual rate: the model is as good as normal there
SMILE_VOL = 0.2  # a smile model fits its skew, and long rates explode above this
ROOM = 0.02  # below the lowest forward or strike, and below zero
MARGIN = 0.001  # by which a shifted forward or strike stays above zero


def smile_model_shift(periods: Periods, quotes: Sequence[Quote]) -> float:
    """A smile model's shift for normal quotes, a decimal: the least that keeps vols moderate and strikes in reach.

    It is not rounded, as prices would then jump on the day that it changed.
    """
    lowest_vols: dict[object, float] = {}  # of each option: its wings say nothing of the level
    for quote in quotes:
        key = quote.instrument, quote.start, quote.length
        lowest_vols[key] = min(quote.vol, lowest_vols.get(key, np.inf))
    forward = periods.forwards[periods.first :].min()
    strike = min((quote.strike for quote in quotes if quote.strike is not None), default=forward)
    needed = max(max(lowest_vols.values()) / SMILE_VOL - forward, ROOM - min(strike, forward), ROOM)
    return min(float(needed), LARGEST_SHIFT)


def fit_shift(periods: Periods, quotes: Sequence[Quote], options: Options) -> float:
    """The shift, as a decimal, that best fits the quotes' skew when each smile is matched nearest the money."""
    from scipy.optimize import minimize_scalar

    smiles: dict[object, list[Quote]] = defaultdict(list)
    for quote in quotes:
        smiles[quote.instrument, quote.start, quote.length] += [quote] * (quote.weight > 0)
    used = [quote for smile in smiles.values() if len(smile) > 1 for quote in smile]
    if not used:
        raise LmmError(
            "fitting it needs a skew. Give caps or caplets by strike, or a 'smiles' block, or set it to a number.",
            "settings, model shift",
        )
    problem = Problem(periods, used, replace(options, shift=LARGEST_SHIFT))
    groups = [[quote for quote in used if (quote.instrument == "swaption") == kind] for kind in (False, True)]
    targets = [SmileTargets(problem, group, LARGEST_SHIFT) for group in groups if group]
    floor = min(periods.forwards[periods.first :].min(), *(each.strikes.min() for each in targets))
    nearest = [[each.nearest[quote.start, quote.length] for quote in each.quotes] for each in targets]

    def error(room: float) -> float:
        kind, total = VolType(shift=np.exp(room) - floor), 0.0
        for each, rows in zip(targets, nearest, strict=True):
            if each.quotes[0].instrument == "swaption":
                terms = each.swaps.rates, each.strikes, each.swaps.expiries
                values = kind.time_value(*terms, kind.implied(each.values, *terms)[rows])
            else:
                values = each.caps.values(kind, each.caps.flat_vols(kind, each.values)[rows, None])
            total += float(np.sum(each.residuals(values) ** 2))
        return total

    rooms = np.linspace(np.log(max(floor, MARGIN)), np.log(floor + LARGEST_SHIFT), 12)
    with np.errstate(all="ignore"):
        errors = [error(room) for room in rooms]
        best = int(np.argmin(errors))
        around = rooms[max(best - 1, 0)], rooms[min(best + 1, len(rooms) - 1)]
        found = minimize_scalar(error, bounds=around, method="bounded", options={"xatol": 1e-8})
    room = found.x if found.fun < errors[best] else rooms[best]
    return max(0.0, round(float(np.exp(room) - floor), 10))


def fitted_shift_notes(problem: Problem) -> list[Note]:
    """The shift that was fitted, and a warning if the lowest rate stopped it from going lower."""
    shift, limit = problem.options.shift, ""
    if shift > LARGEST_SHIFT - 1e-6:
        limit = ", the most allowed: the skew is at least as steep as a normal model's"
    elif shift < 1e-6:
        limit = ", the least allowed: the skew is no steeper than a lognormal model's"
    notes = [info(BlockId.MODEL, f"the shift is fitted to the skew, and is {shift:.3%}{limit}.")]
    strikes = [quote.strike for quote in problem.quotes if quote.strike is not None]
    if shift > 0 and shift + min(problem.periods.forwards[1:].min(), *strikes) < 1.001 * MARGIN:
        text = (
            "that shift is the least that the lowest rate allows, as the vols rise with the strike more than any "
            "shift can follow. Set a number, or use a method with a smile."
        )
        notes.append(warning(BlockId.MODEL, text))
    return notes
