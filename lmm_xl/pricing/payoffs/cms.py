"""Caps and floors on a swap rate, or on the spread between two."""

from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.analytic.approximations import Approximation, cms_price
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade, leg, schedule, unpaid_periods
from lmm_xl.simulation.claims import Claims

from .payoff import ClaimValues, Payoff
from .strips import Strip, fixings_of


def cms_cap(model: Model, trade: ResolvedTrade, sign: float = 1.0) -> Payoff:
    """A cap (`sign` 1) or floor (-1) on one swap rate, or on its excess over a second.

    At the money is the mean of the forward rates, weighted by the periods' annuities.
    """
    timeline = model.periods.timeline
    if (
        unpaid_periods(model.periods.curves, leg(timeline, trade.start, trade.end)).points[0]
        < timeline.spot - SAME_POINT
    ):
        raise LmmError(
            "its running period needs a past swap rate, and 'fixings' holds only the index. Start it at the next "
            "period, and add the known payment as a zero bond."
        )
    strip = Strip(model, trade)
    starts = schedule(timeline, trade.start, trade.end, timeline.conventions.period)[len(strip.paid.accruals) : -1]
    tenors: dict[str, Tenor | None] = {"cms ": trade.cms_tenor, "second ": trade.second_tenor}
    claims = {}
    for name, tenor in tenors.items():
        if tenor:
            swaps = [strip.bonds.swap(*timeline.swap_legs(start.anchor, start.tenor, tenor)) for start in starts]
            claims[f"{name}floating"], claims[f"{name}annuity"] = map(Claims.join, zip(*swaps, strict=True))

    def index(observed: ClaimValues) -> Floats:
        return fixings_of(observed, "cms ") - (fixings_of(observed, "second ") if trade.second_tenor else 0)

    forwards = index({name: strip.bonds.today(held) for name, held in claims.items()})
    strike = float(np.average(forwards, weights=strip.annuities)) if trade.strike is None else trade.strike
    control = float(np.average(strip.forwards, weights=strip.annuities)) if trade.second_tenor else strike

    def rates(observed: ClaimValues) -> Floats:
        return np.maximum(sign * (index(observed) - strike), 0)

    def rates_and_slopes(observed: ClaimValues) -> tuple[Floats, ClaimValues]:
        slopes = sign * ((paid := rates(observed)) > 0) * observed["annuity"]
        return paid, {"cms ": slopes} | ({"second ": -slopes} if trade.second_tenor else {})

    def approximate(_: str) -> Approximation:
        swaps = [(claims[f"{name}floating"], claims[f"{name}annuity"]) for name, tenor in tenors.items() if tenor]
        return cms_price(model, swaps, strip.annuity, strike, sign)

    payoff = strip.payoff(rates, rates_and_slopes, control, sign, **claims)
    return replace(payoff, strike=strike, approximate=approximate)
