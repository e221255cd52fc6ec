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
from lmm_xl.simulation.claims import Claims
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


class SpreadOptions:
    """Some quotes' options, laid out once for every model that has the curves and the grid of this one."""

    def __init__(self, model: Model, quotes: Sequence[SpreadQuote]) -> None:
        def key(quote: SpreadQuote) -> object:
            return quote.rates, quote.is_cap or quote.term

        # The caps on one spread are the first periods of the longest.
        longest = {key(quote): quote for quote in sorted(quotes, key=lambda quote: quote.term.years)}
        periods = replace(model.periods, clock=())  # each model has its own
        self._strips = [SwapRateStrip(replace(model, periods=periods), trade_of(q, periods)) for q in longest.values()]
        self.quotes, self._places = quotes, [list(longest).index(key(quote)) for quote in quotes]
        self.fix_between_resets = not all(np.isin(s.pairs[0][0].times, periods.edges).all() for s in self._strips)

    def _formulas(self, model: Model) -> SpreadStrips:
        def timed(claims: Claims) -> Claims:
            return replace(claims, times=model.periods.model_time(claims.times))

        return SpreadStrips(model, [([(timed(a), timed(b)) for a, b in s.pairs], s.annuity) for s in self._strips])

    def caps(self, model: Model) -> list[SpreadCap]:
        """Each option by formula. At the money is the mean of the spreads, with their convexity."""
        formulas, strips, found = self._formulas(model), self._strips, []

        @cache
        def cap(place: int, strike: float) -> SpreadCap:
            return formulas.cap(place, strike, model.periods.timeline.expiry(strips[place].leg.starts))

        for quote, place in zip(self.quotes, self._places, strict=True):
            used = slice(quote.term.months // model.periods.period.months - 1 if quote.is_cap else 1)
            money = np.average(formulas.means(place)[used], weights=strips[place].annuities[used])
            found.append(cap(place, float(money) if quote.strike is None else quote.strike).first(used.stop))
        return found

    def vols(self, model: Model) -> Floats:
        """Each option's flat normal vol on the model, with its quote's correction."""
        return model_vols(self.caps(model), self.quotes)

    def log_vol_slopes(self, model: Model) -> Floats:
        """The derivatives of the logs of those vols in the model's log vols, by option, step and period."""
        formulas = self._formulas(model)
        by_strip = [formulas.log_deviation_slopes(place) for place in range(len(self._strips))]
        pairs = zip(self.caps(model), self._places, strict=True)
        return np.array([np.tensordot(cap.vega_shares(), by_strip[place][: len(cap.means)], 1) for cap, place in pairs])


def spread_caps(model: Model, quotes: Sequence[SpreadQuote]) -> list[SpreadCap]:
    """Each quote's option by formula, on one model."""
    return SpreadOptions(model, quotes).caps(model)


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


def corrected(model: Model, quotes: Sequence[SpreadQuote], sampling: Sampling) -> tuple[SpreadQuote, ...]:
    """The quotes, each with its simulated vol on the model less the formula's. One that has no such vol gets 0.

    A single look's vol is about the spread's true mean, which is simulated too, as the call less the put.
    """
    caps = dict(zip(quotes, spread_caps(model, quotes), strict=True))
    calls = {quote: replace(trade_of(quote, model.periods), strike=cap.strike) for quote, cap in caps.items()}
    puts = {quote: replace(call, product="cms spread floor") for quote, call in calls.items() if not quote.is_cap}
    prices = price(model, [*calls.values(), *puts.values()], sampling, Engine(SIMULATION))
    values = [np.nan if isinstance(each, LmmError) else each.estimate.value for each in prices]
    put_values, found = dict(zip(puts, values[len(calls) :], strict=True)), []
    for (quote, cap), call in zip(caps.items(), values, strict=False):
        means = cap.means if quote.is_cap else cap.strike + (call - put_values[quote]) / cap.annuities
        error = replace(cap, means=means).vol_of(call) - cap.vol_of(cap.values.sum())
        found.append(replace(quote, correction=float(np.nan_to_num(error))))
    return tuple(found)
