"""Constant vols, bootstrapped backwards from the swaptions that end at the horizon (Gatarek et al. 2006, 8.6)."""

import numpy as np

from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import needs_swaptions
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Constant

from .cascade import COMPLEX_VOLS, larger_root


def coterminals(problem: Problem) -> list[Quote]:
    """The swaptions that end at the horizon, from the last expiry to the first."""
    quotes = [quote for quote in needs_swaptions(problem) if quote.span(problem.period)[1] == len(problem.resets)]
    if not quotes:
        raise LmmError(
            f"no swaption ends at {problem.periods.tenor(len(problem.periods))}, and coterminal fits those that end at "
            "the horizon. Set it to an expiry plus a tenor.",
            "settings, horizon",
        )
    return sorted(quotes, key=lambda quote: -quote.start.months)


def calibrate_coterminal(problem: Problem) -> Model:
    """The model of constant vols that gives every co-terminal swaption exactly.

    Forwards between two expiries share a vol, and those before the first expiry take its vol.
    """
    quotes = coterminals(problem)
    targets, loadings = SwaptionTargets(problem, quotes), Loadings(problem, fitted=False)
    factors = loadings.at(loadings.start)
    vols, end = np.zeros(len(problem.resets)), len(problem.resets)
    for index, first in enumerate(targets.swaps.first - 1):
        weights = targets.elasticities[index, :, None] * factors
        known, unknown = (vols @ weights)[None], weights[first:end].sum(axis=0)[None]
        vol, real = larger_root(np.ones(1), known, unknown, targets.model_vols[index] ** 2)
        if not real and problem.options[COMPLEX_VOLS] == "refuse":
            raise LmmError(
                f"the later swaptions leave a complex vol for the forward from {quotes[index].start}. Check these "
                "quotes, or try the method surface or 'complex vols' nearest.",
                quotes[index].place,
            )
        vols[first:end], end = vol, first
    vols[:end] = abs(vols[end])
    return loadings.model(Constant(vols), loadings.start)
