"""Where a price under the method `stochastic volatility` rests on the model's own guess, and not on a quoted smile."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from lmm_xl.market.doubts import Depends
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.options import caplet_values
from lmm_xl.model.smiles import HIGHEST_RISE, StochasticVolatility
from lmm_xl.products.catalogue import PATH_DEPENDENT, PRODUCTS
from lmm_xl.products.trades import ResolvedTrade

from .engines import SIMULATION
from .payoffs.structured import is_blended
from .results import Price

FAR_EXPIRY, FAR_SLACK = 1.5, 0.25  # as a multiple of the nearest quoted one; and years more
FAR_STRIKE = 0.01  # past the last quoted one
HEAVY_TAIL = 2e-4  # the mean rise beyond `HIGHEST_RISE`. Twice that limit then moves a CMS rate by about as much
ENOUGH_STEPS = 4


def smile_doubts(model: Model, trade: ResolvedTrade, price: Price, compared: bool) -> Iterator[str]:
    """The warnings' texts. A trade that was `compared` with its market price needs none on where smiles are quoted."""
    if not isinstance(model.smile, StochasticVolatility) or trade.depends == Depends.RATES:
        return
    timeline = model.periods.timeline
    last = float(timeline.curve_time((trade.start if trade.product == "swaption" else trade.end).point(timeline)))
    if not compared and (quotes := _smile_quotes(model.quotes.vols)):
        yield from _far_expiry(quotes, trade, last)
        yield from _far_strike(quotes, trade)
    if not model.smile.vols_of_variance.any():
        return
    if trade.swap_tenors and trade.product != "cms floor" and _tail(model, last) > HEAVY_TAIL:
        yield "at this length, CMS convexity depends on the model's guess at rates far above any quoted strike."
    has_memory = trade.product in PATH_DEPENDENT or is_blended(trade)
    if has_memory and model.periods.arrears and price.engine == SIMULATION and price.steps < ENOUGH_STEPS:
        yield f"with so few steps, a price on compounded rates may be out by 0.5%. Set 'steps' to {ENOUGH_STEPS}."


def _smile_quotes(quotes: Sequence[Quote]) -> list[Quote]:
    """Those of the options that are quoted at several strikes."""
    smiles = defaultdict(list)
    for quote in quotes:
        if quote.weight > 0:
            smiles[quote.instrument, quote.start, quote.length].append(quote)
    return [quote for smile in smiles.values() if len(smile) > 1 for quote in smile]


def _far_expiry(quotes: Sequence[Quote], trade: ResolvedTrade, last: float) -> Iterator[str]:
    """`last` is the years to the trade's last expiry."""
    first = min(quote.start.years for quote in quotes)
    latest = max((quote.start if quote.instrument == "swaption" else quote.end).years for quote in quotes)
    if last > FAR_EXPIRY * latest + FAR_SLACK:
        yield f"no smile is quoted past an expiry of {latest:.3g}Y, so its own is a guess. Add later smiles."
    elif last < first / FAR_EXPIRY - FAR_SLACK:
        yield f"no smile is quoted before an expiry of {first:.3g}Y, so its own is a guess. Add earlier smiles."


def _far_strike(quotes: Sequence[Quote], trade: ResolvedTrade) -> Iterator[str]:
    is_rate = "strike" in PRODUCTS[trade.product].needs and not trade.second_tenor
    if trade.strike is not None and is_rate:
        strikes = [quote.strike for quote in quotes if quote.strike is not None]
        low, high = min(strikes), max(strikes)
        if not low - FAR_STRIKE <= trade.strike <= high + FAR_STRIKE:
            yield f"its strike is far outside those quoted, {low:.2%} to {high:.2%}, so its vol is a guess."


def _tail(model: Model, time: float) -> float:
    """By the formula, the mean of what the last forward to fix by `time` rises beyond `HIGHEST_RISE`."""
    period = np.array([max(int(model.resets.searchsorted(time)), 1)])
    return float(caplet_values(model, period, model.periods.forwards[period] + HIGHEST_RISE)[0])
