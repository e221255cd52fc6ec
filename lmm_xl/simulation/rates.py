"""The rates that some trades depend on, whose variances a simulation must keep."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints

from .claims import Claims

# The share of its variance that a simulation may miss: for a rate, a spread, and the change between two fixings.
RATE_TOLERANCE, SPREAD_TOLERANCE, CHANGE_TOLERANCE = 0.002, 0.005, 0.01


@dataclass(frozen=True, eq=False)
class Rates:
    """Rates, and differences between two, each with the share of its variance that a simulation may miss.

    `slopes` are the rates' derivatives in the log forwards, by rate and period, and `times` their fixings, in years.
    Rate 0 never moves. Each row of `pairs` is one rate less another, and has one of the `tolerances`.
    """

    slopes: Floats
    times: Floats
    pairs: Ints
    tolerances: Floats

    @classmethod
    def of(cls, model: Model, trades: Iterable[Mapping[str, Claims]]) -> "Rates":
        """Those of some trades' named claims. A rate is a claim `floating` over its `annuity`, after any prefix."""
        floating, annuity = [np.zeros((1, len(model.periods) + 1))], [np.ones((1, len(model.periods) + 1))]
        times, pairs, tolerances, count = [np.zeros(1)], [np.zeros((0, 2), np.int64)], [np.zeros(0)], 1
        for trade in trades:
            rows: dict[str, Ints] = {}
            for prefix in [name.removesuffix("floating") for name in trade if name.endswith("floating")]:
                top, bottom = trade[f"{prefix}floating"], trade[f"{prefix}annuity"]
                if len(top) != len(bottom):  # a swap's two legs, whose values no correlation moves
                    continue
                rows[prefix], count = count + np.arange(len(top)), count + len(top)
                floating.append(top.weights)
                annuity.append(bottom.weights)
                times.append(top.times)
            for first, second, tolerance in _wanted(trade, rows):
                pairs.append(np.column_stack([first, second]))
                tolerances.append(np.full(len(first), tolerance))
        with np.errstate(all="ignore"):  # a claim to nothing has no rate
            slopes = Portfolios(model.periods).slopes(np.vstack(floating), np.vstack(annuity))[1]
        slopes = np.where(np.isfinite(slopes), slopes, 0.0) * (model.periods.forwards + model.shifts)
        return cls(slopes, np.concatenate(times), np.vstack(pairs), np.concatenate(tolerances))

    @property
    def lives(self) -> Floats:
        """The years until each pair is known."""
        return np.asarray(self.times[self.pairs].max(axis=1))

    def exposures(self, time: float, periods: slice) -> Floats:
        """The pairs' derivatives in some log forwards, by pair and period, in a step that ends at `time`."""
        slopes = self.slopes[:, periods] * (self.times >= time)[:, None]
        return np.asarray(slopes[self.pairs[:, 0]] - slopes[self.pairs[:, 1]])


def _wanted(trade: Mapping[str, Claims], rows: Mapping[str, Ints]) -> Iterator[tuple[Ints, Ints, float]]:
    """Each rate; the spreads between two indices; and, if fixings act together, changes over 1, 2, 4... of them."""
    for prefix, own in rows.items():
        yield own, 0 * own, RATE_TOLERANCE
        if trade[f"{prefix}floating"].linked:
            for gap in 2 ** np.arange((len(own) - 1).bit_length()):
                yield own[gap:], own[:-gap], CHANGE_TOLERANCE
    indices = [own for prefix, own in rows.items() if prefix]
    for first, second in combinations(indices, 2):
        if len(first) == len(second):
            yield first, second, SPREAD_TOLERANCE
