"""Cash flows that the curves alone give: those of plain legs, premiums, and CMS periods that have fixed."""

from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.coupon_history import swap_fixing_days
from lmm_xl.products.dates import shown
from lmm_xl.products.legs import TradeLeg, cms_leg, fixed_leg, floating_leg
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade

from .call_parts import as_priced


@dataclass(frozen=True, eq=False)
class Flows:
    """The unpaid cash flows of one leg, with an entry for each in every array. One that does not apply is NaN.

    Dates are points, and rates are decimals. A notional and an amount are negative where we pay.
    """

    leg: str
    fixings: Floats
    starts: Floats
    ends: Floats
    payments: Floats
    accruals: Floats
    notionals: Floats
    rates: Floats
    amounts: Floats
    discounts: Floats

    @classmethod
    def of(cls, name: str, curves: Curves, leg: TradeLeg, notional: float, rates: Values, fixings: Values) -> "Flows":
        """A leg that pays these rates on `notional`, times its own sizes."""
        ones, payments, notionals = np.ones(len(leg)), leg.periods.payments, notional * leg.sizes
        dates = fixings * ones, leg.starts, leg.ends, payments
        amounts = notionals * leg.accruals * rates
        return cls(name, *dates, leg.accruals, notionals, rates * ones, amounts, curves.discount(payments))

    @classmethod
    def single(cls, name: str, curves: Curves, point: float, amount: float) -> "Flows":
        """One amount, paid on a point."""
        blank, payments = np.full(1, np.nan), np.array([point])
        amounts, discounts = np.array([amount]), curves.discount(payments)
        return cls(name, blank, blank, blank, payments, blank, blank, blank, amounts, discounts)

    @property
    def values(self) -> Floats:
        """Today's value of each flow."""
        return self.amounts * self.discounts

    def worth(self, values: Floats) -> "Flows":
        """The same flows, with the rates and amounts that give these values."""
        amounts, sizes = values / self.discounts, self.notionals * self.accruals
        return replace(self, amounts=amounts, rates=amounts / np.where(sizes == 0, np.nan, sizes))


def fixing_days(timeline: Timeline, leg: TradeLeg) -> Floats:
    """The point on which each period's floating rate fixes. Of a compounded rate, the last day that it observes."""
    if not timeline.conventions.arrears:
        return timeline.fixing_of(leg.starts)
    days = 1 + leg.periods.lookback + leg.periods.lockout
    return leg.ends if timeline.conventions.textbook else timeline.offset(leg.ends, -days)


def floating_flows(curves: Curves, leg: TradeLeg, notional: float) -> Flows:
    """The floating rate plus the spread, on each period of a leg that has not been paid."""
    rates = curves.forwards(leg.periods) + leg.spreads
    return Flows.of("floating", curves, leg, notional, rates, fixing_days(curves.timeline, leg))


def swap_legs(curves: Curves, trade: ResolvedTrade, strike: float) -> list[Flows]:
    """The fixed and the floating leg of a plain swap at this strike."""
    notional, fixed = trade.sign * trade.notional, fixed_leg(curves.timeline, trade).unpaid(curves)
    floating = floating_flows(curves, floating_leg(curves.timeline, trade).unpaid(curves), notional)
    return [Flows.of("fixed", curves, fixed, -notional, strike + fixed.step_ups, np.nan), floating]


def known_flows(curves: Curves, trade: ResolvedTrade) -> list[Flows]:
    """The flows that no engine values, and that each adds to its price.

    They are a premium that is still to be paid, the CMS periods that have fixed, and a CMS swap's floating leg; and
    both legs of a plain swap whose call is left to an engine.
    """
    found, swap, trade = [], trade, as_priced(curves, trade)
    if swap.product == "swap" and trade.product == "bermudan":
        assert trade.strike is not None
        found += swap_legs(curves, swap, trade.strike)
    if trade.cms_tenor:
        if len(fixed := split_cms_leg(curves, trade)[0]):
            found.append(_fixed_cms_flows(curves, trade, fixed))
        if trade.product == "cms swap":
            leg = floating_leg(curves.timeline, trade).unpaid(curves)
            found.append(floating_flows(curves, leg, trade.sign * trade.notional))
    if trade.premium and trade.premium_date is not None and not curves.paid(trade.premium_date):
        amount = trade.premium if trade.notional < 0 else -trade.premium
        found.append(Flows.single("premium", curves, trade.premium_date, amount))
    return found


def known_value(curves: Curves, trade: ResolvedTrade) -> float:
    """Today's value of the `known_flows`, in the notional's currency."""
    return float(sum(flows.values.sum() for flows in known_flows(curves, trade)))


def split_cms_leg(curves: Curves, trade: ResolvedTrade) -> tuple[TradeLeg, TradeLeg]:
    """A CMS leg's unpaid periods: those whose swap rate has fixed, and the rest. Today's may be yet to fix."""
    timeline = curves.timeline
    leg = cms_leg(timeline, trade).unpaid(curves)
    count = int(np.sum(leg.starts < timeline.spot - SAME_POINT))
    is_today = count < len(leg) and leg.starts[count] < timeline.spot + SAME_POINT
    count += is_today and all((timeline.today, tenor) in curves.swap_fixings for tenor in trade.swap_tenors)
    return leg.part(0, count), leg.part(count)


def cms_name(trade: ResolvedTrade) -> str:
    """What a table calls the leg on which a trade pays a swap rate."""
    return "cms" if trade.product == "cms swap" else trade.product


def cms_notional(trade: ResolvedTrade) -> float:
    """The notional of a trade's CMS leg, which is negative where we pay."""
    return -trade.sign * trade.notional if trade.product == "cms swap" else trade.notional


def _fixed_cms_flows(curves: Curves, trade: ResolvedTrade, leg: TradeLeg) -> Flows:
    days = swap_fixing_days(curves.timeline, leg)
    first, *second = (
        np.array([_swap_fixing(curves, day, tenor) for day in days.tolist()]) for tenor in trade.swap_tenors
    )
    rates = first - sum(second)
    if PRODUCTS[trade.product].uses("strike"):
        if trade.strike is None:
            raise LmmError("it has started, so its strike is no longer ATM. Give the strike that it was booked at.")
        rates = np.maximum((rates - trade.strike - leg.step_ups) * (1 if trade.product.endswith("cap") else -1), 0)
    return Flows.of(cms_name(trade), curves, leg, cms_notional(trade), rates, days)


def _swap_fixing(curves: Curves, day: float, tenor: Tenor) -> float:
    timeline = curves.timeline
    if (date := timeline.date(day)) is None:
        raise LmmError("a past fixing needs a valuation date. Add 'valuation date' to the settings.")
    if (rate := curves.swap_fixings.get((timeline.point(date), tenor))) is None:
        raise LmmError(
            f"its running period needs the {tenor} swap rate of {shown(timeline, day)}. Add it to the 'fixings' "
            f"block, in a column headed CMS {tenor}."
        )
    return rate
