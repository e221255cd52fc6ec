"""What the engines price in place of a cancellable swap."""

from dataclasses import replace

from lmm_xl.market.curves.curve import Curves
from lmm_xl.products.calls import has_call_left, reversed_side, without_call
from lmm_xl.products.legs import cms_leg, coupon_period, fixed_leg, floating_leg, floating_period
from lmm_xl.products.trades import ResolvedTrade


def as_priced(curves: Curves, trade: ResolvedTrade) -> ResolvedTrade:
    """The trade that an engine values, beside the trade's known flows. Only a cancellable swap differs from itself.

    To cancel a plain swap is to enter the opposite one, so its legs are known flows and its call is a Bermudan. A CMS
    swap is a structured swap. Once its last call date has passed, any of them is a swap like another.
    """
    if not trade.call_right:
        return trade
    if not has_call_left(curves.timeline, trade):
        return without_call(trade)
    if trade.product == "swap":
        return replace(reversed_side(trade), product="bermudan", call_right=False, strike=swap_strike(curves, trade))
    if trade.product == "cms swap":
        market = curves.timeline.conventions
        return replace(
            trade,
            product="structured swap",
            coupon=f"CMS({trade.cms_tenor})",
            cms_tenor=None,
            period=floating_period(market, trade),
            fixed_period=coupon_period(market, trade),
            fixed_day_count=cms_leg(curves.timeline, trade).day_count,
        )
    return trade


def swap_strike(curves: Curves, trade: ResolvedTrade) -> float:
    """A plain swap's strike. At the money, it is the rate at which its unpaid flows are worth nothing."""
    if trade.strike is not None:
        return trade.strike
    floating, fixed = (leg(curves.timeline, trade).unpaid(curves) for leg in (floating_leg, fixed_leg))
    sizes, annuities = (leg.sizes * leg.accruals * curves.discount(leg.periods.payments) for leg in (floating, fixed))
    return float(sizes @ (curves.forwards(floating.periods) + floating.spreads) / annuities.sum())
