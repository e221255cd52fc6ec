"""One trade on every engine that can price it, for a cross-check."""

from dataclasses import replace

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics import progress
from lmm_xl.pricing.cross_check import engines_for
from lmm_xl.pricing.engines import AUTO, CLOSED_FORM, LINEAR, MARKET, SIMULATION, Engine
from lmm_xl.pricing.market.pricer import is_linear, is_quoted, is_vanilla
from lmm_xl.pricing.rescaling.rescaled import why_not_rescaled
from lmm_xl.products.trades import ResolvedTrade

from .routing import Routing
from .sources import Sources


def model_for(sources: Sources, trade: ResolvedTrade) -> Model:
    """The model that the trade would be simulated on."""
    (route,) = Routing(sources, [trade], Engine(SIMULATION)).routes
    if isinstance(route, LmmError):
        raise route
    return sources.model(route.horizon)


def every_engine(sources: Sources, trade: ResolvedTrade, options: Engine) -> dict[str, Routing | LmmError] | LmmError:
    """By each engine's label, the trade's routing under it, with the other choices of `options`; or why none applies.

    The first is the one to compare the others with. Where no model can be had, its error stands for them all.
    """
    plain, has_vols = replace(options, approximation=LINEAR), bool(sources.quoted.quotes or sources.stored)
    first = {CLOSED_FORM: replace(plain, name=AUTO)} if is_linear(trade) else {}
    is_marked = sources.market and is_vanilla(trade) and not first and is_quoted(sources.quoted, trade)
    last = {MARKET: replace(plain, name=MARKET)} if is_marked else {}
    engines: dict[str, Engine | LmmError] = {}
    try:
        if has_vols or not first:
            engines |= engines_for(model := model_for(sources, trade), trade, options)
            if sources.market and not is_vanilla(trade) and not why_not_rescaled(model, sources.quoted, trade):
                last = {MARKET: replace(plain, name=MARKET)}
    except LmmError as error:
        progress.report(0.0)  # if a calibration was stopped, this stops the rest too
        if not first and not last:
            return error
        engines[SIMULATION] = error
    every = {**first, **engines, **last}.items()
    return {label: each if isinstance(each, LmmError) else Routing(sources, [trade], each) for label, each in every}
