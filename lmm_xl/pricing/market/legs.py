"""The legs of many trades, end to end, with the forward and the discount factor of every period."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.timeline import Leg
from lmm_xl.diagnostics import Note
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.quotes import extrapolation_notes
from lmm_xl.market.doubts import SLACK
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.products.legs import TradeLeg
from lmm_xl.products.trades import SAME_POINT

from .tape import Slopes, Traced


class Floating(NamedTuple):
    """A floating leg, with the rates of its first periods where those do not simply follow from the curve."""

    leg: TradeLeg
    special: Floats | None

    @classmethod
    def of(cls, curves: Curves, leg: TradeLeg) -> "Floating":
        """It is an error if a fixing is missing."""
        periods, spot = leg.periods, curves.timeline.spot
        if periods.lookback or periods.lockout:
            return cls(leg, curves.forwards(periods))
        if periods.points[0] > spot or (periods.points[0] == spot and not curves.fixings):
            return cls(leg, None)
        return cls(leg, curves.forwards(periods.part(0, int(leg.starts.searchsorted(spot + SAME_POINT)))))


def unpaid(curves: Curves, leg: TradeLeg) -> TradeLeg:
    """As `leg.unpaid`, and quick for a leg that has paid nothing yet."""
    return leg if leg.periods.points[1] > curves.timeline.spot else leg.unpaid(curves)


def reach_notes(curves: Curves, end: float, paid: float) -> list[Note]:
    """A warning if the last rate's end or the last payment, both points, is past the curves. Far past is an error."""
    timeline, years = curves.timeline, min(curves.projection.end, curves.discounting.end)
    if (paid - timeline.today) * timeline.days_per_point < 359 * years:
        return []
    curves.discount(paid)
    curves.projection.discount(max(float(timeline.curve_time(end)), 0.0))
    return extrapolation_notes(curves, paid) if timeline.curve_time(paid) > years + SLACK else []


def discounts(curves: Curves, points: Floats, owners: Ints) -> Traced:
    """The discount factor at each point, which belongs to the trade in `owners`."""
    factors = curves.discount(points)

    def source(by_factor: Floats, slopes: Slopes) -> None:
        slopes.add_logs(owners, np.maximum(curves.timeline.curve_time(points), 0), by_factor * factors, False)

    return Traced(factors, source=source)


class Legs:
    """Some legs as one array of periods. `owners` has each leg's trade, and by default there is one leg for each."""

    def __init__(self, curves: Curves, legs: Sequence[TradeLeg], owners: Ints | None = None) -> None:
        self._curves, self._legs = curves, legs
        counts = [len(leg.accruals) for leg in legs]
        self.firsts = np.cumsum([0, *counts])  # of each leg's periods, and then their number
        self.legs = np.repeat(np.arange(len(legs)), counts)
        self.owners = self.legs if owners is None else owners[self.legs]
        points = np.concatenate([leg.periods.points for leg in legs])
        index = np.arange(len(self.legs)) + self.legs
        self.starts, self.ends = points[index], points[index + 1]
        has_lag = curves.timeline.conventions.payment_lag
        self.payments = np.concatenate([leg.periods.payments for leg in legs]) if has_lag else self.ends
        self.accruals = np.concatenate([leg.accruals for leg in legs])
        self.sizes = np.concatenate([leg.sizes for leg in legs])

    @cached_property
    def spreads(self) -> Floats:
        """What each period adds to its floating rate."""
        return np.concatenate([leg.spreads for leg in self._legs])

    @cached_property
    def step_ups(self) -> Floats:
        """What each period adds to its trade's strike."""
        return np.concatenate([leg.step_ups for leg in self._legs])

    @cached_property
    def annuities(self) -> Traced:
        """Today's value of a rate of 1 on each period, per unit of its trade's notional."""
        return discounts(self._curves, self.payments, self.owners) * (self.accruals * self.sizes)

    def totals(self, values: Traced) -> Traced:
        """The sum over each leg of some values by period."""
        return values.sums(self.legs, len(self._legs))


class FloatingLegs(Legs):
    """Floating legs as one array of periods, with their `forwards`."""

    def __init__(self, curves: Curves, legs: Sequence[Floating], owners: Ints | None = None) -> None:
        super().__init__(curves, [each.leg for each in legs], owners)
        self._own_accruals = np.concatenate([each.leg.periods.accruals for each in legs])
        first, last = (curves.projection.discount(self._times(at)) for at in (self.starts, self.ends))
        rates = (first / last - 1) / self._own_accruals
        for start, each in zip(self.firsts.tolist(), legs, strict=False):
            if each.special is not None:
                rates[start : start + len(each.special)] = each.special
        self.forwards = Traced(rates, source=self._add_slopes)

    def _times(self, points: Floats) -> Floats:
        return np.maximum(self._curves.timeline.curve_time(points), 0)

    @cached_property
    def observed(self) -> tuple[Floats, Floats, Floats]:
        """For each period, moved back by any lookback: its start, its end, and where its lockout begins."""
        starts, ends, locks = self.starts.copy(), self.ends.copy(), self.ends.copy()
        for index, leg in enumerate(self._legs):
            if leg.periods.lookback or leg.periods.lockout:
                own = slice(*self.firsts[index : index + 2])
                starts[own], ends[own], locks[own] = self._observed(leg.periods)
        return starts, ends, locks

    def _observed(self, leg: Leg) -> tuple[Floats, Floats, Floats]:
        timeline = self._curves.timeline
        points = timeline.offset(leg.points, -leg.lookback)
        locks = np.maximum(timeline.offset(points[1:], -leg.lockout), timeline.offset(points[:-1], 1))
        return points[:-1], points[1:], locks

    def _add_slopes(self, by_forward: Floats, slopes: Slopes) -> None:
        """A rate grows with the curve over the days that it has yet to observe."""
        curves, timeline = self._curves, self._curves.timeline
        gains = by_forward * (self.forwards.value + 1 / self._own_accruals)
        starts, ends, owners = self.starts, self.ends, self.owners
        if timeline.conventions.arrears:
            starts, ends, locks = self.observed
            gains = gains * (self.ends - self.starts) / (ends - starts)
            locked = np.flatnonzero(locks < ends)
            days = timeline.offset(locks[locked], -1)  # whose rate is repeated
            gains = np.append(gains, gains[locked] * (ends - locks)[locked] / (locks[locked] - days))
            starts, ends, owners = (
                np.append(starts, days),
                np.append(locks, locks[locked]),
                np.append(owners, owners[locked]),
            )
            starts, ends = (np.maximum(points, timeline.offset(timeline.today, 0)) for points in (starts, ends))
        else:
            last_known = timeline.today + (SAME_POINT if timeline.today in curves.fixings else -SAME_POINT)
            is_known = (timeline.fixing_of(starts) < last_known) & (starts < timeline.spot + SAME_POINT)
            gains = np.where(is_known, 0.0, gains)
        times = timeline.curve_time(np.append(starts, ends))
        slopes.add_logs(np.tile(owners, 2), times, np.append(gains, -gains), projection=True)
