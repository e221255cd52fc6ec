"""The legs of many trades, end to end, with the forward and the discount factor of every period."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError, Note
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.fixings import observed_nights
from lmm_xl.market.curves.quotes import extrapolation_notes
from lmm_xl.market.doubts import SLACK
from lmm_xl.numerics.arrays import Floats, Ints, Values
from lmm_xl.numerics.tape import Traced
from lmm_xl.products.legs import ALL_PAID, TradeLeg, fixed_leg, fixed_outline, floating_leg, floating_outline
from lmm_xl.products.trades import NO_STEPS, SAME_POINT, ResolvedTrade

from .tape import Slopes

NIGHTLY_BATCH = 100  # legs whose risk is found night by night: each has thousands
LONGEST_DELAY = 30  # days from a period's end to its payment


class Outline(NamedTuple):
    """The unpaid periods of a leg, with only what cannot be worked out for many legs at once.

    `whole` is there if the leg has steps, a lookback or a lockout. `rates` are those of its first periods, where they
    do not simply follow from the curve.
    """

    points: Floats
    day_count: str
    spread: float = 0.0
    whole: TradeLeg | None = None
    rates: Floats | None = None


def floating_of(curves: Curves, trade: ResolvedTrade, notes: list[Note]) -> Outline:
    """A trade's floating leg. It is an error if that is paid, lacks a fixing, or goes far past the curves."""
    timeline = curves.timeline
    if trade.lookback or trade.lockout or trade.schedule is not NO_STEPS:
        whole = floating_leg(timeline, trade).unpaid(curves)
        points, day_count = whole.periods.points, whole.day_count
    else:
        whole, (points, day_count) = None, floating_outline(timeline, trade)
        points = _unpaid(curves, points)
    notes += reach_notes(curves, points.item(-1), is_period=True)
    rates, start = None, points.item(0)
    if whole and (trade.lookback or trade.lockout):
        rates = curves.forwards(whole.periods)
    elif start < timeline.spot or (start == timeline.spot and curves.fixings):
        begun = points[: points[:-1].searchsorted(timeline.spot + SAME_POINT) + 1]
        rates = curves.forwards(Leg(begun, timeline.accrual(begun[:-1], begun[1:], timeline.conventions.day_count)))
    return Outline(points, day_count, trade.spread, whole, rates)


def fixed_of(curves: Curves, trade: ResolvedTrade) -> Outline:
    """A trade's fixed leg. It is an error if that is paid."""
    if trade.schedule is not NO_STEPS:
        whole = fixed_leg(curves.timeline, trade).unpaid(curves)
        return Outline(whole.periods.points, whole.day_count, whole=whole)
    points, day_count = fixed_outline(curves.timeline, trade)
    return Outline(_unpaid(curves, points), day_count)


def _unpaid(curves: Curves, points: Floats) -> Floats:
    if points.item(1) > curves.timeline.spot:
        return points
    if (paid := np.count_nonzero(curves.paid(_payments(curves.timeline, points[1:])))) == len(points) - 1:
        raise LmmError(ALL_PAID)
    return points[paid:]


def _payments(timeline: Timeline, ends: Values) -> Floats:
    lag = timeline.conventions.payment_lag
    return timeline.offset(ends, lag) if lag else np.asarray(ends)


def reach_notes(curves: Curves, end: float, is_period: bool) -> list[Note]:
    """A warning if a payment at a point, or for a period that ends there, is past the curves. Far past is an error."""
    timeline, years = curves.timeline, min(curves.projection.pillars.item(-1), curves.discounting.pillars.item(-1))
    if (end - timeline.today) * timeline.days_per_point < 360 * years - LONGEST_DELAY:
        return []
    paid = float(_payments(timeline, end)) if is_period else end
    curves.discount(paid)
    curves.projection.discount(max(float(timeline.curve_time(end)), 0.0) * is_period)
    return extrapolation_notes(curves, paid) if timeline.curve_time(paid) > years + SLACK else []


def discounts(curves: Curves, points: Floats, owners: Ints) -> Traced:
    """The discount factor at each point, which belongs to the trade in `owners`."""
    factors = curves.discount(points)

    def source(by_factor: Floats, slopes: Slopes) -> None:
        slopes.add_logs(owners, np.maximum(curves.timeline.curve_time(points), 0), by_factor * factors, False)

    return Traced(factors, source=source)


class Legs:
    """Some legs as one array of periods. `owners` has each leg's trade, and by default there is one leg for each.

    By period, it has the `starts`, `ends` and `payments`, the `accruals`, `sizes`, `spreads` and `step_ups` as in
    `TradeLeg`, and the `annuities`: today's value of a rate of 1, per unit of the trade's notional.
    """

    def __init__(self, curves: Curves, legs: Sequence[Outline], owners: Ints | None = None) -> None:
        self._curves, self._legs, timeline = curves, legs, curves.timeline
        counts = [len(leg.points) - 1 for leg in legs]
        self.firsts = np.cumsum([0, *counts])  # of each leg's periods, and then their number
        self.legs = np.repeat(np.arange(len(legs)), counts)
        self.owners = self.legs if owners is None else owners[self.legs]
        points, index = np.concatenate([leg.points for leg in legs]), np.arange(len(self.legs)) + self.legs
        self.starts, self.ends = points[index], points[index + 1]
        self.payments, self.accruals = _payments(timeline, self.ends), np.empty(len(index))
        for day_count in {leg.day_count for leg in legs}:
            used = np.repeat([leg.day_count == day_count for leg in legs], counts)
            self.accruals[used] = timeline.accrual(self.starts[used], self.ends[used], day_count)
        self.spreads = np.repeat([float(leg.spread) for leg in legs], counts)
        self.sizes, self.step_ups = np.ones(len(index)), np.zeros(len(index))
        for own, whole in self._wholes():
            self.sizes[own], self.spreads[own], self.step_ups[own] = whole.sizes, whole.spreads, whole.step_ups
        self.annuities = discounts(curves, self.payments, self.owners) * (self.accruals * self.sizes)

    def _wholes(self) -> list[tuple[slice, TradeLeg]]:
        return [(slice(*self.firsts[i : i + 2]), leg.whole) for i, leg in enumerate(self._legs) if leg.whole]

    def totals(self, values: Traced) -> Traced:
        """The sum over each leg of some values by period."""
        return values.sums(self.legs, len(self._legs))


class FloatingLegs(Legs):
    """Floating legs as one array of periods, with their `forwards`."""

    def __init__(self, curves: Curves, legs: Sequence[Outline], owners: Ints | None = None) -> None:
        super().__init__(curves, legs, owners)
        self._own_accruals = curves.timeline.accrual(self.starts, self.ends, curves.timeline.conventions.day_count)
        first, last = (curves.projection.discount(self._times(at)) for at in (self.starts, self.ends))
        rates = (first / last - 1) / self._own_accruals
        for start, leg in zip(self.firsts.tolist(), legs, strict=False):
            if leg.rates is not None:
                rates[start : start + len(leg.rates)] = leg.rates
        self.forwards = Traced(rates, source=self._add_slopes)

    def _times(self, points: Floats) -> Floats:
        return np.maximum(self._curves.timeline.curve_time(points), 0)

    @cached_property
    def _shifted(self) -> list[tuple[slice, Leg]]:
        """The legs with a lookback or a lockout, and where their periods are."""
        return [(own, leg.periods) for own, leg in self._wholes() if leg.periods.lookback or leg.periods.lockout]

    def observed(self) -> tuple[Floats, Floats, Floats]:
        """For each period, moved back by any lookback: its start, its end, and where its lockout begins."""
        timeline, starts, ends, locks = self._curves.timeline, self.starts.copy(), self.ends.copy(), self.ends.copy()
        for own, leg in self._shifted:
            points = timeline.offset(leg.points, -leg.lookback)
            starts[own], ends[own] = points[:-1], points[1:]
            locks[own] = np.maximum(timeline.offset(points[1:], -leg.lockout), timeline.offset(points[:-1], 1))
        return starts, ends, locks

    def _add_slopes(self, by_forward: Floats, slopes: Slopes) -> None:
        """A rate grows with the curve over the days that it has yet to observe."""
        curves, timeline = self._curves, self._curves.timeline
        gains, starts, ends = by_forward * (self.forwards.value + 1 / self._own_accruals), self.starts, self.ends
        if timeline.conventions.arrears:
            for first in range(0, len(self._shifted), NIGHTLY_BATCH):
                parts = [self._nightly(own, leg, gains) for own, leg in self._shifted[first : first + NIGHTLY_BATCH]]
                self._add_growth(slopes, *map(np.concatenate, zip(*parts, strict=True)))
            for own, _ in self._shifted:
                gains[own] = 0.0
            starts, ends = (np.maximum(points, timeline.offset(timeline.today, 0)) for points in (starts, ends))
        else:
            last_known = timeline.today + (SAME_POINT if timeline.today in curves.fixings else -SAME_POINT)
            gains[(timeline.fixing_of(starts) < last_known) & (starts < timeline.spot + SAME_POINT)] = 0.0
        self._add_growth(slopes, self.owners, starts, ends, gains)

    def _nightly(self, own: slice, leg: Leg, gains: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """For `_add_growth`: the days to come whose rates a leg earns, each for the accrual of another night."""
        timeline = self._curves.timeline
        days, accruals, firsts = observed_nights(timeline, leg)
        following, used = timeline.offset(days, 1), days >= timeline.today
        lengths = timeline.accrual(days, following, timeline.conventions.day_count)
        gains, rates = (np.repeat(each[own], np.diff(firsts)) for each in (gains, self.forwards.value))
        gains *= (1 / lengths + rates) / (1 / accruals + rates)
        return np.full(used.sum(), self.owners[own.start]), days[used], following[used], gains[used]

    def _add_growth(self, slopes: Slopes, owners: Ints, starts: Floats, ends: Floats, gains: Floats) -> None:
        """Take in the derivatives in the log of the projection curve's growth from some starts to their ends."""
        if len(owners):
            times = self._curves.timeline.curve_time(np.append(starts, ends))
            slopes.add_logs(np.tile(owners, 2), times, np.append(gains, -gains), projection=True)
