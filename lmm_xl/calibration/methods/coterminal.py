"""Constant vols, bootstrapped backwards from the swaptions that end at the horizon (Gatarek et al. 2006, 8.6)."""

import numpy as np

from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.problem import Market
from lmm_xl.calibration.swaption_matrix import needs_swaptions
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Constant

from .cascade import larger_root


def coterminals(market: Market) -> list[Quote]:
    """From the last expiry to the first."""
    quotes = [quote for quote in needs_swaptions(market) if quote.span(market.period)[1] == len(market.resets)]
    if not quotes:
        raise LmmError(
            f"no swaption ends at {market.periods.tenor(len(market.periods))}, and coterminal fits those that end at "
            "the horizon. Set it to an expiry plus a tenor.",
            "settings, horizon",
        )
    return sorted(quotes, key=lambda quote: -quote.start.months)


def calibrate_coterminal(market: Market) -> Model:
    """Forwards between two expiries share a vol, and those before the first take the first's."""
    quotes = coterminals(market)
    targets, loadings = SwaptionTargets(market, quotes), Loadings(market, fitted=False)
    factors = loadings.at(loadings.start)
    vols, end = np.zeros(len(market.resets)), len(market.resets)
    for index, first in enumerate(targets.swaps.first - 1):
        weights = targets.elasticities[index, :, None] * factors
        known, unknown = (vols @ weights)[None], weights[first:end].sum(axis=0)[None]
        vol, real = larger_root(np.ones(1), known, unknown, targets.model_vols[index] ** 2)
        if not real and market.options.complex_vols == "refuse":
            raise LmmError(
                f"the later swaptions leave a complex vol for the forward from {quotes[index].start}. Check these "
                "quotes, or try the method surface or 'complex vols' nearest.",
                quotes[index].place,
            )
        vols[first:end], end = vol, first
    vols[:end] = abs(vols[end])
    return loadings.model(Constant(vols), loadings.start)
