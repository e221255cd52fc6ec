"""A trade's legs, resolved to periods: their dates, accruals, notionals, spreads and strikes."""

from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.markets import Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats

from .catalogue import OPTIONS_ON_SWAPS, PATH_DEPENDENT
from .dates import check_order
from .formulas.tree import PREVIOUS_RATE, RATE
from .trades import SAME_POINT, Changes, ResolvedTrade

ALL_PAID = "it has made its last payment. Remove it, or check 'end'."
WITH_FIXED_LEG = ("swap", *OPTIONS_ON_SWAPS)


@dataclass(frozen=True, eq=False)
class TradeLeg:
    """One leg of a trade, with an entry for each period in every array.

    `periods` has the dates. On a floating leg its accruals are in the index's own day count, which defines the rate,
    and `accruals` are those that the rate is paid on, in `day_count`. `sizes` are multiples of the trade's notional.
    `spreads` are added to the floating rate, and `step_ups` to the trade's strike, both in decimals.
    """

    periods: Leg
    day_count: str
    accruals: Floats
    sizes: Floats
    spreads: Floats
    step_ups: Floats

    def __len__(self) -> int:
        return len(self.accruals)

    @property
    def starts(self) -> Floats:
        """The point on which each period starts."""
        return self.periods.points[:-1]

    @property
    def ends(self) -> Floats:
        """The point on which each period ends."""
        return self.periods.points[1:]

    @property
    def weights(self) -> Floats:
        """What each period pays, as a multiple of what `periods` would pay on the trade's notional."""
        own = self.periods.accruals
        return self.sizes if own is self.accruals else self.sizes * self.accruals / own

    def part(self, first: int, end: int | None = None) -> "TradeLeg":
        """Its periods from the index `first` up to, but not including, the index `end`."""
        if not first and end is None:
            return self
        used, periods = slice(first, end), self.periods.part(first, end)
        accruals = periods.accruals if self.accruals is self.periods.accruals else self.accruals[used]
        return TradeLeg(periods, self.day_count, accruals, self.sizes[used], self.spreads[used], self.step_ups[used])

    def paid_count(self, curves: Curves) -> int:
        """How many of its periods have been paid."""
        return int(curves.paid(self.periods.payments).sum())

    def unpaid(self, curves: Curves) -> "TradeLeg":
        """The part that is still to be paid. It is an error if nothing is."""
        if (paid := self.paid_count(curves)) == len(self):
            raise LmmError(ALL_PAID)
        return self.part(paid)

    def after(self, point: float) -> "TradeLeg":
        """Its periods that end after a point."""
        return self.part(int(self.ends.searchsorted(point + SAME_POINT)))

    def shares_after(self, timeline: Timeline, points: Floats) -> Floats:
        """The share of each period's accrual that lies after each point, by point and period."""
        shares = (self.starts > points[:, None] - SAME_POINT).astype(float)
        rows, cut = np.nonzero((shares == 0) & (self.ends > points[:, None] + SAME_POINT))
        if len(rows):
            shares[rows, cut] = timeline.accrual(points[rows], self.ends[cut], self.day_count) / self.accruals[cut]
        return shares


def floating_period(conventions: Conventions, trade: ResolvedTrade) -> Tenor:
    """How often a trade's floating leg pays. An overnight swap pays both legs together, unless it says otherwise."""
    if conventions.arrears and trade.product in WITH_FIXED_LEG:
        return trade.period or trade.fixed_period or conventions.swap_period
    if conventions.arrears and trade.coupon:
        return trade.period or trade.fixed_period or (conventions.period if _floats(trade) else conventions.swap_period)
    return trade.period or conventions.period


def _floats(trade: ResolvedTrade) -> bool:
    """Whether a coupon reads the floating rate of its own period. If so, its leg is by default as the floating one."""
    if not (formula := trade.formula):
        return trade.product in PATH_DEPENDENT
    return RATE in formula.period_rates or PREVIOUS_RATE in formula.names


def has_market_legs(conventions: Conventions, trade: ResolvedTrade) -> bool:
    """Whether a trade's swap is like those that the market quotes in all but its dates and its strike."""
    steps = trade.schedule
    return (
        floating_period(conventions, trade) == conventions.swap_period
        and trade.fixed_period in (None, conventions.fixed_period)
        and trade.day_count in (None, conventions.day_count)
        and trade.fixed_day_count in (None, conventions.fixed_day_count)
        and trade.stub in (None, "front")
        and not (trade.spread or trade.lookback or trade.lockout or steps.sizes or steps.strikes or steps.spreads)
    )


def floating_outline(timeline: Timeline, trade: ResolvedTrade) -> tuple[Floats, str]:
    """The points and the day count of `floating_leg`, which are quicker to find than all of it."""
    conventions = timeline.conventions
    return _points(timeline, trade, floating_period(conventions, trade)), trade.day_count or conventions.day_count


def fixed_outline(timeline: Timeline, trade: ResolvedTrade) -> tuple[Floats, str]:
    """The points and the day count of `fixed_leg`."""
    conventions = timeline.conventions
    if trade.product == "fra":
        day_count = trade.day_count or conventions.day_count
    else:
        day_count = trade.fixed_day_count or conventions.fixed_day_count
    return _points(timeline, trade, trade.fixed_period or conventions.fixed_period), day_count


def floating_leg(timeline: Timeline, trade: ResolvedTrade) -> TradeLeg:
    """The trade's floating leg, or the periods of a cap or any other strip. An FRA has one period."""
    return _on_index(timeline, trade, *floating_outline(timeline, trade))


def fixed_leg(timeline: Timeline, trade: ResolvedTrade) -> TradeLeg:
    """The fixed leg of the trade's swap. An FRA's is on the day count of its floating one."""
    points, day_count = fixed_outline(timeline, trade)
    periods = timeline.leg(points, day_count=day_count)
    return _with_steps(trade, periods, day_count, periods.accruals)


def cms_leg(timeline: Timeline, trade: ResolvedTrade) -> TradeLeg:
    """The periods on which a trade pays a swap rate. A CMS swap's follow its floating leg, or any `fixed_` terms."""
    points = _points(timeline, trade, trade.fixed_period or floating_period(timeline.conventions, trade))
    plain = replace(trade, lookback=0, lockout=0)
    return _on_index(timeline, plain, points, trade.fixed_day_count or trade.day_count)


def coupon_period(conventions: Conventions, trade: ResolvedTrade) -> Tenor:
    """How often a swap pays the leg that is not its floating one."""
    is_floating = trade.product == "cms swap" or _floats(trade)
    return trade.fixed_period or (floating_period(conventions, trade) if is_floating else conventions.fixed_period)


def coupon_leg(timeline: Timeline, trade: ResolvedTrade) -> TradeLeg:
    """The leg of a swap that is not its floating one."""
    if not _floats(trade):
        return (cms_leg if trade.product == "cms swap" else fixed_leg)(timeline, trade)
    points = _points(timeline, trade, coupon_period(timeline.conventions, trade))
    return _on_index(timeline, trade, points, trade.fixed_day_count or trade.day_count)


def _points(timeline: Timeline, trade: ResolvedTrade, period: Tenor) -> Floats:
    if trade.product != "fra":
        return trade.dates.points(timeline, period)
    first, last = trade.start.point(timeline), trade.end.point(timeline)
    check_order(first, last)
    return np.array([first, last])


def _on_index(timeline: Timeline, trade: ResolvedTrade, points: Floats, day_count: str | None) -> TradeLeg:
    periods, own = timeline.leg(points), timeline.conventions.day_count
    if trade.lookback or trade.lockout:
        periods = replace(periods, lookback=trade.lookback, lockout=trade.lockout)
    if day_count is None or day_count == own:
        return _with_steps(trade, periods, own, periods.accruals)
    return _with_steps(trade, periods, day_count, timeline.accrual(points[:-1], points[1:], day_count))


def _with_steps(trade: ResolvedTrade, periods: Leg, day_count: str, accruals: Floats) -> TradeLeg:
    starts, steps, strike = periods.points[:-1], trade.schedule, trade.strike or 0.0
    step_ups = _in_force(starts, strike, steps.strikes) - strike if steps.strikes else np.zeros(len(starts))
    sizes, spreads = _in_force(starts, 1.0, steps.sizes), _in_force(starts, trade.spread, steps.spreads)
    return TradeLeg(periods, day_count, accruals, sizes, spreads, step_ups)


def _in_force(starts: Floats, initial: float, changes: Changes) -> Floats:
    """The value for the period that starts on each point."""
    if not changes:
        return np.full(len(starts), float(initial))
    points, values = np.array(changes).T
    return np.asarray(np.append(initial, values)[points.searchsorted(starts + SAME_POINT)])
