"""Swaps, caps and floors on a swap rate, and caps and floors on the spread between two."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.analytic.approximations import Approximation, cms_price
from lmm_xl.pricing.known_flows import split_cms_leg
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import ClaimValues, Payoff, Sample
from .strips import Strip, fixings_of


def swap_starts(timeline: Timeline, trade: ResolvedTrade, points: Floats) -> list[AnchoredDate]:
    """The starts of the swaps behind a trade's CMS rates. Unless its end is a date, each swap rolls as it does."""
    starts = [AnchoredDate(point) for point in points.tolist()]
    if trade.end.is_typed:
        return starts
    anchor = AnchoredDate(trade.end.anchor, Tenor(days=trade.end.tenor.days))
    return [start.counted_from(anchor, timeline) or start for start in starts]


def swap_claims(bonds: Bonds, starts: Sequence[AnchoredDate], tenor: Tenor) -> tuple[Claims, Claims]:
    """The floating leg and the annuity of the market's swap from each start, observed as its rate fixes."""
    return bonds.swaps(_swap_legs(bonds.periods.timeline, tuple(starts), tenor))


@lru_cache(16)  # risk asks again for each curve quote
def _swap_legs(timeline: Timeline, starts: tuple[AnchoredDate, ...], tenor: Tenor) -> list[tuple[Leg, Leg]]:
    return [timeline.swap_legs(start.anchor, start.tenor, tenor) for start in starts]


class SwapRateStrip(Strip):
    """A CMS leg's periods that have yet to fix, with the claims of the swap behind each rate.

    The periods that have fixed are among the trade's known flows.
    """

    def __init__(self, model: Model, trade: ResolvedTrade) -> None:
        super().__init__(model, trade, split_cms_leg(model.periods.curves, trade)[1])
        self.starts = swap_starts(model.periods.timeline, trade, self.leg.starts)
        self.swaps: dict[str, Claims] = {}
        self.pairs: list[tuple[Claims, Claims]] = []
        for name, tenor in (("cms ", trade.cms_tenor), ("second ", trade.second_tenor)):
            if tenor:
                floating, annuity = swap_claims(self.bonds, self.starts, tenor)
                self.swaps |= {f"{name}floating": floating, f"{name}annuity": annuity}
                self.pairs.append((floating, annuity))
        forwards = self.index({name: self.bonds.today(held) for name, held in self.swaps.items()})
        self.money = float(np.average(forwards, weights=self.annuities))

    def index(self, observed: ClaimValues) -> Floats:
        """The swap rate, or its excess over the second, by period and path."""
        return fixings_of(observed, "cms ") - (fixings_of(observed, "second ") if len(self.pairs) > 1 else 0)


def _all_fixed(model: Model, trade: ResolvedTrade) -> Payoff | None:
    """A payoff of nothing, if every period that is left has fixed."""
    if len(split_cms_leg(model.periods.curves, trade)[1]):
        return None
    nothing = Claims(np.zeros(1), np.zeros((1, len(model.periods) + 1)))
    claims = {"floating": nothing, "annuity": nothing}
    return Payoff(claims, lambda observed: Sample(observed["annuity"][0]), trade.strike, 0.0, linear=True)


def cms_cap(model: Model, trade: ResolvedTrade, sign: float = 1.0) -> Payoff:
    """A cap (`sign` 1) or floor (-1) on one swap rate, or on its excess over a second.

    At the money is the mean of the forward rates, weighted by the periods' annuities.
    """
    if fixed := _all_fixed(model, trade):
        return fixed
    strip = SwapRateStrip(model, trade)
    strike = strip.money if trade.strike is None else trade.strike
    strikes = (strike + strip.leg.step_ups)[:, None]
    control = float(np.average(strip.forwards, weights=strip.annuities)) if trade.second_tenor else strike

    def rates(observed: ClaimValues) -> Floats:
        return np.maximum(sign * (strip.index(observed) - strikes), 0)

    def rates_and_slopes(observed: ClaimValues) -> tuple[Floats, ClaimValues]:
        slopes = sign * ((paid := rates(observed)) > 0) * observed["annuity"]
        return paid, {"cms ": slopes} | ({"second ": -slopes} if trade.second_tenor else {})

    def approximate(_: str) -> Approximation:
        return cms_price(model, strip.pairs, strip.annuity, strike, sign)

    payoff = strip.payoff(rates, rates_and_slopes, control, sign, **strip.swaps)
    return replace(payoff, strike=strike, approximate=None if trade.schedule.strikes else approximate)


def cms_swap(model: Model, trade: ResolvedTrade) -> Payoff:
    """The CMS leg of a swap, which a payer pays. Its floating leg is among the trade's known flows."""
    if fixed := _all_fixed(model, trade):
        return fixed
    strip, sign = SwapRateStrip(model, trade), -trade.sign

    def rates(observed: ClaimValues) -> Floats:
        return sign * strip.index(observed)

    def rates_and_slopes(observed: ClaimValues) -> tuple[Floats, ClaimValues]:
        return rates(observed), {"cms ": sign * observed["annuity"]}

    def approximate(_: str) -> Approximation:
        cap, floor = (cms_price(model, strip.pairs, strip.annuity, strip.money, side) for side in (1.0, -1.0))
        assert cap.flows is not None and floor.flows is not None
        flows = sign * (cap.flows - floor.flows + strip.money * strip.annuities)
        return Approximation(float(flows.sum()), notes=cap.notes or floor.notes, flows=flows)

    return replace(strip.payoff(rates, rates_and_slopes, strip.money, 1.0, **strip.swaps), approximate=approximate)
