"""A rate on every day of a period, from what the simulation shows at the period's two ends.

A share t of the way through, the rate is taken as

    start + t (expected - start) + sqrt(t) (end - expected),

where `expected` is the mean of `end` as it is seen at the start. A Brownian motion's move over t has the law of sqrt(t)
times its move over 1. So each day's rate has its own mean and variance, whatever the vol is on that path, and no
model's vol need be known here. The days are then summed by Gauss's rule in sqrt(t). A long period is cut at the grid.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.coupon_history import CouponHistory
from lmm_xl.products.formulas.arithmetic import Value, mixed
from lmm_xl.products.formulas.evaluation import Days
from lmm_xl.products.formulas.tree import Name
from lmm_xl.products.trades import SAME_POINT
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .cms import swap_claims, swap_starts

NODES, FIRST_NODES = 4, 16  # days that stand for a piece. In the first, a barrier near today's rate needs more
SHORTEST_PIECE = 0.4  # of a period of the grid

Ratio = Callable[[str, str, int], Value]  # one row of some claims over that of others, by their names


class _Piece(NamedTuple):
    """The days between two knots. `mix` gives each one's rate from the start, the end and the surprise at the end."""

    knot: int
    shares: Floats
    mix: Floats


class DailyRates:
    """The rates that a formula reads in DAYS_IN, over the unpaid periods of its trade.

    They are observed at `knots`, which are points. `times` are the model's by which each period's days are known.
    """

    def __init__(self, bonds: Bonds, history: CouponHistory) -> None:
        self._bonds, self._timeline = bonds, history.timeline
        periods = range(history.paid_count, len(history.leg))
        self._past = [history.past_days(period) for period in periods]
        self.knots = _knots(bonds, history.leg.periods.points[history.paid_count :])
        self._fixing_days = self._timeline.fixing_offset(self.knots, -self._timeline.conventions.spot_lag)
        knot_times = bonds.fixing_times(self.knots)
        self._pieces = [
            list(self._cut(history.days(period), len(past.shares), *history.leg.periods.points[period : period + 2]))
            for period, past in zip(periods, self._past, strict=True)
        ]
        self.times = np.array([knot_times[own[-1].knot + 1] if own else 0.0 for own in self._pieces])
        self.starts = swap_starts(self._timeline, history.trade, self.knots)
        self.prefixes = {name: f"daily {name} " for name in history.rule.formula.daily_rates}
        self.claims: dict[str, Claims] = {}
        for name, prefix in self.prefixes.items():
            floating, annuity = swap_claims(bonds, self.starts, name) if isinstance(name, Tenor) else self._floating()
            self.claims |= {f"{prefix}floating": floating, f"{prefix}annuity": annuity}
            for part, claims in (("leg", floating), ("level", annuity)):
                self.claims[f"{prefix}next {part}"] = Claims(claims.times[:-1], claims.weights[1:])

    def days(self, period: int, ratio: Ratio) -> list[Days]:
        """Those of an unpaid period: any that have passed, and a few that stand for the rest."""
        found = [self._past[period]] if len(self._past[period].shares) else []
        return found + [Days(piece.shares, self._rates(piece, ratio)) for piece in self._pieces[period]]

    def _rates(self, piece: _Piece, ratio: Ratio) -> Mapping[Name, Value]:
        rates = {}
        for name, prefix in self.prefixes.items():
            start, end = (ratio(f"{prefix}floating", f"{prefix}annuity", piece.knot + side) for side in (0, 1))
            surprise = end - ratio(f"{prefix}next leg", f"{prefix}next level", piece.knot)
            if isinstance(name, Tenor):  # less the convexity of a swap rate that is paid at once
                surprise = surprise * (1.0 - surprise * (name.years / 2))
            rates[name] = mixed(piece.mix, [start, end, surprise])
        return rates

    def _cut(self, days: Floats, passed: int, start: float, end: float) -> Iterator[_Piece]:
        """The pieces of the days that are to come. A knot fixes the spot lag early, so the last days lie beyond it."""
        first = int(self.knots.searchsorted(start + SAME_POINT)) - 1
        last = int(self.knots.searchsorted(end - SAME_POINT)) - 1
        coming, edges = days[passed:], self._fixing_days
        knots = np.clip(edges.searchsorted(coming + SAME_POINT) - 1, max(first, 0), max(last, 0))
        for knot in np.unique(knots).tolist():
            length = max(edges[knot + 1] - edges[knot], 1 / self._timeline.days_per_point)
            elapsed = np.maximum(coming[knots == knot] - edges[knot], 0) / length
            is_first = edges[knot] - self._timeline.today < length / 2
            roots, counts = _gauss(np.sqrt(elapsed), FIRST_NODES if is_first else NODES)
            yield _Piece(knot, counts / len(days), np.column_stack([1 - roots**2, roots**2, roots - roots**2]))

    def _floating(self) -> tuple[Claims, Claims]:
        """The floating rate for one period from each knot, as it fixes there.

        An overnight rate moves as that does, but starts from its own level on today's curve.
        """
        bonds, timeline = self._bonds, self._timeline
        months = np.array([0, timeline.conventions.period.months])
        legs = [timeline.leg(start.months_later(timeline, months)) for start in self.starts]
        floating, annuity = map(Claims.join, zip(*(bonds.swap(leg, leg) for leg in legs), strict=True))
        if not timeline.conventions.arrears:
            return floating, annuity
        gaps = self._overnight_forwards() - bonds.today(floating) / bonds.today(annuity)
        return Claims(floating.times, floating.weights + gaps[:, None] * annuity.weights), annuity

    def _overnight_forwards(self) -> Floats:
        """The mean overnight forward around each knot, as a curve may step on a knot."""
        timeline, days = self._timeline, self._fixing_days
        first = timeline.spot if timeline.curve_time(timeline.today) < 0 else timeline.today  # where the curve starts
        reach = np.clip(days - first, 0, np.diff(days).max() / 4)
        ends = np.maximum(days - reach, first), np.maximum(days + reach, first + 1 / timeline.days_per_point)
        early, late = (self._bonds.periods.curves.projection.discount(timeline.curve_time(each)) for each in ends)
        return np.asarray(np.log(early / late) / timeline.accrual(*ends, timeline.conventions.day_count))


def _knots(bonds: Bonds, points: Floats) -> Floats:
    """The ends of some periods from spot on, and those of the grid's dates that lie well between them."""
    grid = bonds.periods.points
    own = np.unique(np.maximum(points, grid[0]))
    if len(own) == 1:  # all that is left are the days before spot
        return grid[:2]
    apart = abs(grid[:, None] - own).min(axis=1) > SHORTEST_PIECE * np.diff(grid).mean()
    return np.union1d(own, grid[apart & (grid > own[0]) & (grid < own[-1])])


def _gauss(values: Floats, count: int) -> tuple[Floats, Floats]:
    """At most `count` nodes, with weights, that sum any polynomial of twice that degree as these values do."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= count:
        return distinct, counts.astype(float)
    powers = np.polynomial.chebyshev.chebvander(np.interp(distinct, distinct[[0, -1]], (-1, 1)), count - 1)
    basis = np.linalg.qr(np.sqrt(counts)[:, None] * powers)[0]
    nodes, vectors = np.linalg.eigh(basis.T * distinct @ basis)
    return nodes, len(values) * vectors[0] ** 2
