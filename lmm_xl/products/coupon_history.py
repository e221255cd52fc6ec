"""What the fixings already say of a structured coupon: its past periods, and the rates of a running one."""

from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats

from .coupons import COUNT, HIGHEST, coupon_rule
from .dates import Schedule, shown
from .formulas.arithmetic import TIE, Value
from .formulas.evaluation import Days
from .formulas.tree import PREVIOUS, PREVIOUS_RATE, RATE, Name
from .legs import TradeLeg, coupon_leg, coupon_period
from .trades import SAME_POINT, ResolvedTrade


class CouponHistory:
    """A trade's coupon periods on the day of some curves. `strike` stands in for a strike that is at the money."""

    def __init__(self, curves: Curves, trade: ResolvedTrade, strike: float = 0.0) -> None:
        self.curves, self.timeline, self.trade = curves, curves.timeline, trade
        self.rule, self.leg = coupon_rule(trade), coupon_leg(curves.timeline, trade)
        self.strike = strike if trade.strike is None else trade.strike
        self.paid_count = self.leg.paid_count(curves)

    def terms(self, period: int) -> dict[Name, float]:
        """The trade's own numbers in one of its periods."""
        leg, trade = self.leg, self.trade
        own: dict[Name, float] = {"STRIKE": self.strike + leg.step_ups[period], "SPREAD": leg.spreads[period]}
        return {**own, "ACCRUAL": leg.accruals[period], "TARGET": trade.target, "GEARING": trade.gearing}

    def period_before(self) -> Leg:
        """The whole period that ends as the trade starts. Its rate is the first PREVIOUS_RATE."""
        timeline, trade = self.timeline, self.trade
        months = np.array([-coupon_period(timeline.conventions, trade).months])
        first = Schedule(trade.start, trade.end, trade.roll, "back").rolled(timeline, months)
        periods = timeline.leg(np.append(first, trade.start.point(timeline)))
        return replace(periods, lookback=trade.lookback, lockout=trade.lockout)

    def memory(self) -> dict[Name, Value]:
        """What the first unpaid coupon remembers. It lacks PREVIOUS_RATE if that period has yet to end."""
        rule, curves, count = self.rule, self.curves, self.paid_count
        values: dict[Name, Value] = {name: 0.0 for name in rule.memory if name != PREVIOUS_RATE}
        if PREVIOUS in values and self.trade.coupon:
            values[PREVIOUS] = self.strike
        needs_all = bool(values)
        if PREVIOUS_RATE in rule.memory:
            before = self.period_before() if needs_all or not count else self.leg.periods.part(count - 1, count)
            if curves.paid(before.payments[0]):
                values[PREVIOUS_RATE] = float(curves.forwards(before)[0])
        for period in range(count * needs_all):
            if self.has_ended(values):
                break
            days = [self.past_days(period)] if rule.formula.daily_rates else []
            with np.errstate(all="ignore"):
                found = rule.apply({**values, **self.terms(period), **self._past_rates(period)}, days)
            values = {name: float(np.asarray(found[name]).item()) for name in rule.memory}
        return values

    def has_ended(self, memory: dict[Name, Value]) -> bool:
        """Whether the coupons have reached the trade's target, or a flexi cap has paid its last caplet."""
        return any(
            float(np.asarray(memory[name])) >= self.trade.target - TIE for name in (HIGHEST, COUNT) if name in memory
        )

    def _past_rates(self, period: int) -> dict[Name, float]:
        leg = self.leg.part(period, period + 1)
        return {
            name: self.swap_fixings(leg, name)[0] if isinstance(name, Tenor) else self._floating_rate(leg)
            for name in self.rule.period_rates
        }

    def _floating_rate(self, leg: TradeLeg) -> float:
        return float(self.curves.forwards(leg.periods)[0])

    def swap_fixings(self, leg: TradeLeg, tenor: Tenor) -> list[float]:
        """The swap rate of each of a leg's first periods, as far as they have fixed."""
        return self._fixings(swap_fixing_days(self.timeline, leg), tenor)

    def days(self, period: int) -> Floats:
        """For each calendar day of a period, the point of the fixing that holds on it."""
        timeline, start, end = self.timeline, self.leg.starts[period], self.leg.ends[period]
        following = np.arange(1.0, max(1, round((end - start) * timeline.days_per_point)) + 1)
        return timeline.fixing_offset(start + following / timeline.days_per_point, -1)

    def past_days(self, period: int) -> Days:
        """The first days of a period, as far as all their rates have fixed."""
        days = self.days(period)
        rates = {name: self._fixings(days, name) for name in self.rule.formula.daily_rates}
        count = min(map(len, rates.values()))
        return Days(
            np.full(count, 1 / len(days)), {name: np.array(own[:count])[:, None] for name, own in rates.items()}
        )

    def _fixings(self, days: Floats, name: Name) -> list[float]:
        """A rate on those of some days that have passed. Today's may be yet to come."""
        timeline, curves = self.timeline, self.curves
        past = days[days < timeline.today + SAME_POINT].tolist()
        dates = [date for day in past if (date := timeline.date(day))]
        if len(dates) < len(past) and past[0] < timeline.today - SAME_POINT:
            raise LmmError("a past fixing needs a valuation date. Add 'valuation date' to the settings.")
        points = [timeline.point(date) for date in dates]
        rates = [
            curves.swap_fixings.get((at, name)) if isinstance(name, Tenor) else curves.fixings.get(at) for at in points
        ]
        if missing := sorted(
            {at for at, rate in zip(points, rates, strict=True) if rate is None and at < timeline.today}
        ):
            what, where = ("fixing", "") if name == RATE else (f"{name} swap rate", f", in a column headed CMS {name}")
            more = f", and {len(missing) - 1} more up to {shown(timeline, missing[-1])}" * (len(missing) > 1)
            remedy = f"Add {'them' if more else 'it'} to the 'fixings' block{where}."
            raise LmmError(f"its coupon needs the {what} of {shown(timeline, missing[0])}{more}. {remedy}")
        return [rate for rate in rates if rate is not None]


def swap_fixing_days(timeline: Timeline, leg: TradeLeg) -> Floats:
    """The point on which the swap rate fixes for each period of a CMS leg."""
    return timeline.fixing_offset(leg.starts, -timeline.conventions.spot_lag)
