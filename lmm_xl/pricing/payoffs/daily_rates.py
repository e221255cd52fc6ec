"""A rate on every day of a period, from what the simulation shows on a few dates, called knots.

A share t of the way from one knot to the next, the rate is taken as

    start + t (expected - start) + 4 t (1 - t) bend + sqrt(t) (end - expected).

`expected` is the mean of `end` as it is seen at the start, and `bend` is how far today's forward lies off the straight
line, half way. A Brownian motion's move over t has the law of sqrt(t) times its move over 1. So each day's rate has its
own mean and variance, whatever the vol is on that path. The days are then summed by Gauss's rule in sqrt(t).

That gives the mean of a share of days, but not how that share varies. A coupon that depends on this has more knots.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.coupon_history import CouponHistory
from lmm_xl.products.formulas.arithmetic import Value, mixed
from lmm_xl.products.formulas.evaluation import Days
from lmm_xl.products.formulas.tree import Name
from lmm_xl.products.trades import SAME_POINT, AnchoredDate
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .cms import swap_claims, swap_starts

# The days that stand for a piece. A barrier close to the rate at its start, as it may be today, needs more.
NODES, CLOSE_NODES = 4, 12
SHORTEST_PIECE = 0.4  # of a period of the grid
FINE_PIECES, FEWEST_DAYS = 8, 10  # where a share's spread matters: the pieces in a period, and the days in each
MOST_PIECES = 320  # in a whole trade, as the memory that risk takes grows with them

Row = Callable[[str, int], Value]  # one row of some claims, by their name
Ratio = Callable[[str, str, int], Value]  # one row of some claims over that of others


class _Piece(NamedTuple):
    """The days between two knots. `mix` gives each one's rate from the start, the end, the surprise and the bend."""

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
        # By all the trade's periods, so that it does not change as they are paid.
        pieces = min(FINE_PIECES, max(2, MOST_PIECES // len(history.leg))) * history.rule.needs_spread_of_days
        self.knots = _knots(bonds, history.leg.periods.points[history.paid_count :], pieces)
        self._is_reset = history.rule.formula.resets_range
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
            floating, annuity, bends = self._claims(name)
            # A claim that is observed today, so that risk moves it with the curve.
            bend = Claims(0 * bends, np.outer(bends / bonds.periods.discounts[0], np.eye(len(bonds.periods) + 1)[0]))
            self.claims |= {f"{prefix}floating": floating, f"{prefix}annuity": annuity, f"{prefix}bend": bend}
            for part, claims in (("leg", floating), ("level", annuity)):
                self.claims[f"{prefix}next {part}"] = Claims(claims.times[:-1], claims.weights[1:])

    def days(self, period: int, row: Row, ratio: Ratio) -> list[Days]:
        """Those of an unpaid period: any that have passed, and a few that stand for the rest."""
        found = [self._past[period]] if len(self._past[period].shares) else []
        return found + [Days(piece.shares, self._rates(piece, row, ratio)) for piece in self._pieces[period]]

    def _rates(self, piece: _Piece, row: Row, ratio: Ratio) -> Mapping[Name, Value]:
        rates = {}
        for name, prefix in self.prefixes.items():
            start, end = (ratio(f"{prefix}floating", f"{prefix}annuity", piece.knot + side) for side in (0, 1))
            surprise = end - ratio(f"{prefix}next leg", f"{prefix}next level", piece.knot)
            if isinstance(name, Tenor):  # less the convexity of a swap rate that is paid at once
                surprise = surprise * (1.0 - surprise * (name.years / 2))
            rates[name] = mixed(piece.mix, [start, end, surprise, row(f"{prefix}bend", piece.knot)])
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
            is_close = self._is_reset or edges[knot] - self._timeline.today < length / 2
            roots, counts = _gauss(np.sqrt(elapsed).tobytes(), CLOSE_NODES if is_close else NODES)
            t = roots**2
            yield _Piece(knot, counts / len(days), np.column_stack([1 - t, t, roots - t, 4 * t * (1 - t)]))

    def _claims(self, name: Name) -> tuple[Claims, Claims, Floats]:
        """A rate's two claims at each knot, and the bend of today's forward between each knot and the next.

        An overnight rate moves as the rate of the coming period does, but from its own level on today's curve.
        """
        bonds, timeline, knots = self._bonds, self._timeline, self.knots
        floating, annuity = rate_claims(bonds, self.starts, name)
        rates = bonds.today(floating) / bonds.today(annuity)
        if isinstance(name, Tenor) or not timeline.conventions.arrears:
            halves = timeline.offset((knots[1:] + knots[:-1]) / 2, 0)
            middle = np.divide(*map(bonds.today, rate_claims(bonds, list(map(AnchoredDate, halves.tolist())), name)))
            return floating, annuity, middle - np.interp(halves, knots, rates)
        days = self._fixing_days
        reach = np.diff(days).min() / 4  # around a knot, as a curve may step on it
        levels, means = self._overnight(days - reach, days + reach), self._overnight(days[:-1], days[1:])
        growth = (1 + rates * timeline.conventions.period.years)[:, None]  # by which compounding enlarges a move
        moves = (floating.weights - rates[:, None] * annuity.weights) / growth
        floating = Claims(floating.times, moves + levels[:, None] * annuity.weights)
        return floating, annuity, 1.5 * (means - (levels[1:] + levels[:-1]) / 2)

    def _overnight(self, starts: Floats, ends: Floats) -> Floats:
        """The mean overnight forward between some points, as far as they lie on the curve."""
        timeline = self._timeline
        first = timeline.spot if timeline.curve_time(timeline.today) < 0 else timeline.today
        points = np.maximum(starts, first), np.maximum(ends, first + 1 / timeline.days_per_point)
        early, late = (self._bonds.periods.curves.projection.discount(timeline.curve_time(each)) for each in points)
        return np.asarray(np.log(early / late) / timeline.accrual(*points, timeline.conventions.day_count))


def rate_claims(bonds: Bonds, starts: Sequence[AnchoredDate], name: Name) -> tuple[Claims, Claims]:
    """The two claims of a swap rate, or of the floating rate for one period, as it fixes for each start."""
    if isinstance(name, Tenor):
        return swap_claims(bonds, starts, name)
    timeline = bonds.periods.timeline
    months = np.array([0, timeline.conventions.period.months])
    legs = [timeline.leg(start.months_later(timeline, months)) for start in starts]
    return bonds.swaps([(leg, leg) for leg in legs])


def _knots(bonds: Bonds, points: Floats, pieces: int) -> Floats:
    """The ends of some periods from spot on; and the grid's dates that lie well between them, or else even `pieces`."""
    grid, timeline = bonds.periods.points, bonds.periods.timeline
    own = np.unique(np.maximum(points, grid[0]))
    if len(own) == 1:  # all that is left are the days before spot
        return grid[:2]
    if pieces:
        counts = np.clip(np.diff(own) * timeline.days_per_point // FEWEST_DAYS, 1, pieces).astype(int)
        inner = [np.linspace(a, b, count + 1)[1:-1] for a, b, count in zip(own[:-1], own[1:], counts, strict=True)]
        return np.union1d(own, timeline.offset(np.concatenate(inner), 0))
    apart = abs(grid[:, None] - own).min(axis=1) > SHORTEST_PIECE * np.diff(grid).mean()
    return np.union1d(own, grid[apart & (grid > own[0]) & (grid < own[-1])])


@lru_cache(1024)  # risk asks again for each curve that it moves
def _gauss(packed: bytes, count: int) -> tuple[Floats, Floats]:
    """At most `count` nodes, with weights, that sum any polynomial of twice that degree as the packed values do."""
    values = np.frombuffer(packed)
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= count:
        return distinct, counts.astype(float)
    powers = np.polynomial.chebyshev.chebvander(np.interp(distinct, distinct[[0, -1]], (-1, 1)), count - 1)
    basis = np.linalg.qr(np.sqrt(counts)[:, None] * powers)[0]
    nodes, vectors = np.linalg.eigh(basis.T * distinct @ basis)
    return nodes, len(values) * vectors[0] ** 2
