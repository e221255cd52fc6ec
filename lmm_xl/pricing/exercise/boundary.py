"""Andersen's direct method: a boundary for each date, set where it earns most (Gatarek 12.3)."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from .rule import ExercisePaths, Hedged

# The first period's share in the trigger. At 0 it is the swap rate alone, which is blind to the curve's slope.
TILTS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
# With stochastic vol, the share of the variance still to come that is in proportion to the variance now.
MEMORIES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.95)


def _trigger(paths: ExercisePaths, date: int, among: Ints, tilt: float, memory: float) -> Floats:
    swap, first = paths.rates(date, among)
    vols = 1.0 if paths.variances is None else np.sqrt(1 + memory * (paths.variances[date, among] - 1))
    return np.asarray(((1 - tilt) * swap + tilt * first * (len(paths.swaps) - date)) / vols)


def best_level(trigger: Floats, gains: Floats) -> tuple[float, float]:
    """The most that these paths gain in all by exercising where the trigger is above some level, and that level.

    Sorting the paths tries every level.
    """
    order = np.argsort(-trigger, kind="stable")
    levels, totals = np.append(trigger[order], 0), np.cumsum(gains[order])
    totals[levels[:-1] == levels[1:]] = -np.inf  # no level parts equal triggers
    if totals.max(initial=0) <= 0:
        return 0.0, np.inf
    last = int(totals.argmax())
    return float(totals[last]), float(levels[last] + levels[last + 1]) / 2


@dataclass(frozen=True, eq=False)
class Boundary:
    """Andersen's exercise policy: at each date, exercise where a trigger is above a level.

    The trigger mixes the values of the swap and of its first period, and `tilts` is the share of the second. With
    stochastic vol it is in units of the vol to come, which `memories` tie to the variance now.
    """

    tilts: Floats
    memories: Floats
    levels: Floats

    @classmethod
    def fit(cls, paths: ExercisePaths, hedged: Hedged) -> "Boundary":
        """The boundary that earns most on these paths.

        A date's best boundary does not depend on the earlier ones, so they are found one by one, backwards.
        """
        dates, values = len(paths.swaps) - 1, np.maximum(paths.swaps[-1], 0)
        found = cls(*np.zeros((3, dates)))
        shapes = list(product(TILTS, MEMORIES[: 1 if paths.variances is None else None]))
        for date in reversed(range(dates)):
            values, among = hedged(date, values), np.flatnonzero(paths.worth_exercising(date))
            gains = paths.swaps[date, among] - values[among]
            tried = [best_level(_trigger(paths, date, among, *shape), gains) for shape in shapes]
            best = int(np.argmax([gain for gain, _ in tried]))
            (found.tilts[date], found.memories[date]), found.levels[date] = shapes[best], tried[best][1]
            stopping = found.stops(paths, date)
            values[stopping] = paths.swaps[date, stopping]
        return found

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        """The indices of the paths that exercise at a date."""
        among = np.flatnonzero(paths.worth_exercising(date))
        trigger = _trigger(paths, date, among, self.tilts[date], self.memories[date])
        return np.asarray(among[trigger > self.levels[date]])
