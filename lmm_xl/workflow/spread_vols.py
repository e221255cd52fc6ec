"""The `spread options` as trades on a model, and their vols there by formula and by simulation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.analytic.spread_quotes import SpreadCap, SpreadStrips
from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.pricing.payoffs.cms import SwapRateStrip
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling


def why_left_out(quote: SpreadQuote, periods: Periods) -> str | None:
    """Why a model on these periods cannot price a quote, with the remedy. None if it can."""
    period, horizon = periods.period, periods.tenor(len(periods))
    if quote.is_cap and (quote.term.count(period) or 0) < 2:
        return f"a cap must be two or more whole periods of {period}. Correct it, or set 'period'"
    end = quote.term.years - quote.is_cap * period.years + max(quote.cms_tenor.years, quote.second_tenor.years)
    if end > horizon.years + 1e-9:
        return f"its swaps end after the horizon of {horizon}. Set a longer 'horizon'"
    return None


def trade_of(quote: SpreadQuote, periods: Periods) -> ResolvedTrade:
    """The option, on a notional of 1. A single look is a cap of one period."""
    start, end = (periods.period, quote.term) if quote.is_cap else (quote.term, quote.term + periods.period)
    dates = AnchoredDate(periods.timeline.spot, start), AnchoredDate(periods.timeline.spot, end)
    first, second = quote.cms_tenor, quote.second_tenor
    return ResolvedTrade("cms spread cap", *dates, strike=quote.strike, cms_tenor=first, second_tenor=second)


def spread_caps(model: Model, quotes: Sequence[SpreadQuote]) -> list[SpreadCap]:
    """Each quote's option by formula. At the money is the mean of the spreads, with their convexity."""

    def key(quote: SpreadQuote) -> object:
        return quote.rates, quote.is_cap or quote.term

    # The caps on one spread are the first periods of the longest.
    longest = {key(quote): quote for quote in sorted(quotes, key=lambda quote: quote.term.years)}
    strips = [SwapRateStrip(model, trade_of(quote, model.periods)) for quote in longest.values()]
    formulas, places = SpreadStrips(model, [(strip.pairs, strip.annuity) for strip in strips]), list(longest)

    @cache
    def cap(place: int, strike: float) -> SpreadCap:
        return formulas.cap(place, strike, model.periods.timeline.expiry(strips[place].leg.starts))

    found = []
    for quote in quotes:
        place, count = places.index(key(quote)), quote.term.months // model.periods.period.months - 1
        used = slice(count if quote.is_cap else 1)
        money = np.average(formulas.means(place)[used], weights=strips[place].annuities[used])
        found.append(cap(place, float(money) if quote.strike is None else quote.strike).first(used.stop))
    return found


def model_vols(caps: Sequence[SpreadCap], quotes: Sequence[SpreadQuote]) -> Floats:
    """The flat normal vol of each option on the model, with its quote's correction."""
    return np.array([cap.vol_of(cap.values.sum()) + quote.correction for cap, quote in zip(caps, quotes, strict=True)])


def market_vols(caps: Sequence[SpreadCap], quotes: Sequence[SpreadQuote]) -> Floats:
    """Each quote as a flat normal vol. Raises LmmError for a price that has none."""
    vols = np.array([quote.vol or cap.vol_of(quote.price or 0.0) for cap, quote in zip(caps, quotes, strict=True)])
    for index in np.flatnonzero(np.isnan(vols)).tolist():
        floor = caps[index].annuities @ np.maximum(caps[index].means - caps[index].strike, 0)
        cause = f"no vol gives this price; with none it is worth {1e4 * floor:.1f} bp of the notional."
        raise LmmError(f"{cause} Check the units of price and strike.", quotes[index].place)
    return vols


def simulated_spread_vols(model: Model, caps: Sequence[SpreadCap], quotes: Sequence[SpreadQuote]) -> Floats:
    """Each option's vol by a simulation with the default settings; NaN where that gives none."""
    trades = [replace(trade_of(q, model.periods), strike=cap.strike) for cap, q in zip(caps, quotes, strict=True)]
    pairs = zip(caps, price(model, trades, Sampling(), Engine(SIMULATION)), strict=True)
    return np.array([np.nan if isinstance(each, LmmError) else cap.vol_of(each.estimate.value) for cap, each in pairs])
