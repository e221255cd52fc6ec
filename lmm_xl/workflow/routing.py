"""Which trades are valued on the curves and the quotes, and which on a model. Prices, risk and P&L all ask here."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note, warnings_first, warnings_in
from lmm_xl.market.doubts import Doubt
from lmm_xl.market.vanilla.periods import MAX_PERIODS
from lmm_xl.numerics import progress
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import MARKET, SIMULATION, Engine
from lmm_xl.pricing.market.pricer import is_linear, is_quoted, is_vanilla, market_prices
from lmm_xl.pricing.notes import model_warnings, price_notes
from lmm_xl.pricing.pricer import price, rescaled_prices
from lmm_xl.pricing.rescaling.rescaled import why_not_rescaled
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import Sampling

from .horizons import holds, horizon_of, longer_horizons, may_hold, years_needed
from .notes.routes import horizon_notes, miss_notes, off_market_note, quoted_notes, quoted_warnings
from .notes.spreads import HELD_SPREADS
from .ranges import Ranges, may_depend
from .sources import Sources

# An error holds the place of a trade that could not be resolved, and comes back as that trade's result.
Trades = Sequence[ResolvedTrade | LmmError]


@dataclass(frozen=True)
class Route:
    """What a trade is valued on: a model, or else the curves and the quotes. `horizon` is that of a longer model.

    A `rescaled` model is scaled for each trade, so that the trade's own Europeans have their market prices.
    """

    on_model: bool
    horizon: Tenor | None = None
    rescaled: bool = False


QUOTES, MODEL = Route(False), Route(True)


class Routing:
    """Some trades, each with its route under one engine. A trade is known by its index among those given.

    `routes` has each trade's route or error, and `groups` the trades of each route. A model that cannot be had fails
    the trades that need it. If that leaves nothing to value, its error is raised.
    """

    def __init__(self, sources: Sources, trades: Trades, engine: Engine) -> None:
        self.sources, self.trades, self.engine = sources, trades, engine
        self._no_model: LmmError | None = None
        self._ranges: dict[Route, Ranges] = {}
        self.groups: dict[Route, dict[int, ResolvedTrade]] = {}
        self.routes: list[Route | LmmError] = []
        with np.errstate(all="ignore"):
            for index, trade in enumerate(trades):
                self.routes.append(trade if isinstance(trade, LmmError) else self._add(index, trade))
        if self._no_model and not self.groups:
            raise self._no_model

    def _add(self, index: int, trade: ResolvedTrade) -> Route | LmmError:
        try:
            route = self._route(trade)
        except LmmError as error:
            progress.report(0.0)  # if a calibration was stopped, this stops the rest too
            return error
        self.groups.setdefault(route, {})[index] = trade
        return route

    def _route(self, trade: ResolvedTrade) -> Route:
        sources, name = self.sources, self.engine.name
        if is_linear(trade) and name != SIMULATION:
            return QUOTES
        if name == MARKET:
            if not (sources.market and sources.market.quotes):
                wanted = "Add them" if sources.market else "Give the curve and the vols that the model was fitted to"
                raise LmmError(f"the engine market needs the market's vol quotes. {wanted}, or choose another engine.")
            if is_vanilla(trade) and is_quoted(sources.quoted, trade):
                return QUOTES
        try:
            model = sources.model()
        except LmmError as error:
            self._no_model = error
            raise
        rescaled = name == MARKET and not is_vanilla(trade) and not why_not_rescaled(model, sources.quoted, trade)
        if not sources.horizon_is_free or holds(model, trade, needed := years_needed(sources.curves, trade)):
            return Route(True, None, rescaled)
        for horizon in self._longer_horizons:
            if may_hold(horizon, needed) and holds(sources.model(horizon), trade, needed):
                return Route(True, horizon, rescaled)
        cause = f"it needs rates up to {needed[1]:.4g} years, and"
        if needed[1] > MAX_PERIODS * model.periods.period.years:
            raise LmmError(f"{cause} a model has at most {MAX_PERIODS} periods. Set a longer 'period'.")
        raise LmmError(f"{cause} the curve ends at {sources.curves.shorter.end:.4g}. Add longer curve quotes.")

    @cached_property
    def _longer_horizons(self) -> list[Tenor]:
        return list(longer_horizons(self.sources.curves, horizon_of(self.sources.model())))

    def shared_with(self, other: "Routing") -> "Routing":
        """These trades, each on a route that suits another market too: a model if either needs one, and the longer."""
        shared = copy(self)
        shared.routes, shared.groups, shared._ranges = [], {}, {}
        for index, (trade, *both) in enumerate(zip(self.trades, self.routes, other.routes, strict=True)):
            routes = [route for route in both if isinstance(route, Route)]
            assert len(routes) == 2 and isinstance(trade, ResolvedTrade)
            shared.routes.append(
                route := max(routes, key=lambda each: (each.on_model, (each.horizon or Tenor()).years, each.rescaled))
            )
            shared.groups.setdefault(route, {})[index] = trade
        return shared

    @property
    def needs_model(self) -> bool:
        """Whether any trade is valued on a model."""
        return any(route.on_model for route in self.groups)

    def prices(self, sampling: Sampling, upper_bound: bool = False) -> list[Price | LmmError]:
        """Today's price of each trade, or the error that stands in its place. The trades of a model share its paths."""
        found: dict[int, Price | LmmError] = {i: e for i, e in enumerate(self.routes) if isinstance(e, LmmError)}
        stages = self.stages()
        for route, group in self.groups.items():
            with stages.next(self.work(route)):
                if route.rescaled:
                    model, market = self.sources.model(route.horizon), self.sources.quoted_for_model
                    prices = rescaled_prices(model, market, list(group.values()), sampling, self.engine, upper_bound)
                elif route.on_model:
                    model = self.sources.model(route.horizon)
                    prices = price(model, list(group.values()), sampling, self.engine, upper_bound)
                else:
                    prices = market_prices(self.sources.quoted, list(group.values()))
            found.update(zip(group, prices, strict=True))
        return [found[index] for index in range(len(self.trades))]

    def work(self, route: Route) -> float:
        """A route's share of a run, for its progress. A trade on a model costs far more than one off the quotes."""
        return len(self.groups[route]) * (1.0 if route.on_model else 1e-3)

    def stages(self) -> Stages:
        """For a run that takes the routes in turn."""
        return Stages(sum(map(self.work, self.groups)))

    def notes(self, index: int, found: Price, sampling: Sampling, upper_bound: bool = False) -> list[Note]:
        """Every note on one trade's price, with the warnings first. The last two are as it was priced with."""
        route, trade, sources = self.routes[index], self.trades[index], self.sources
        assert isinstance(route, Route) and isinstance(trade, ResolvedTrade)
        if not route.on_model:
            return quoted_notes(sources.curves, _quoted_doubts(sources, trade), trade, found)
        model, own, compared = sources.model(route.horizon), list[Note](), False
        if self.engine.name == MARKET:
            why = off_market_note(trade) if is_vanilla(trade) else why_not_rescaled(model, sources.quoted, trade)
            own, compared = [why] if why and not route.rescaled else [], found.matched
        elif is_vanilla(trade) and not is_linear(trade):
            own = miss_notes(sources.quoted, trade, found, mark := self._market_prices.get(index))
            compared = isinstance(mark, Price) and bool(own or not warnings_in(mark.notes))  # not with a mere guess
        notes = price_notes(model, trade, found, sampling, self.engine, upper_bound, compared)
        notes += self._ranges_on(route, sampling).notes(index, found)
        if route.horizon:
            own += horizon_notes(model, horizon_of(sources.model()), trade, notes)
        return warnings_first([*warnings_in(own), *notes, *own])

    def _ranges_on(self, route: Route, sampling: Sampling) -> Ranges:
        if route not in self._ranges:
            self._ranges[route] = Ranges(self.sources, route.horizon, route.rescaled, self.groups[route], sampling)
        return self._ranges[route]

    def held_notes(self, index: int) -> list[Note]:
        """For a trade's scenarios and P&L: a warning if it depends on spread options, as those are not moved."""
        route, trade = self.routes[index], self.trades[index]
        if not (isinstance(route, Route) and route.on_model and isinstance(trade, ResolvedTrade)):
            return []
        model = self.sources.model(route.horizon)
        return [HELD_SPREADS] if model.quotes.spreads and may_depend(model.periods.timeline, trade) else []

    @cached_property
    def _market_prices(self) -> dict[int, Price | LmmError]:
        """Of the vanilla options on a model, where the market quotes their kind."""
        market = self.sources.quoted
        options = {
            index: trade
            for route, group in self.groups.items()
            for index, trade in group.items()
            if route.on_model and is_vanilla(trade) and not is_linear(trade) and is_quoted(market, trade)
        }
        try:
            with np.errstate(all="ignore"):
                return dict(zip(options, market_prices(market, list(options.values())), strict=True))
        except (ValueError, ArithmeticError) as error:  # a check must not cost the user a price
            return dict.fromkeys(options, error if isinstance(error, LmmError) else LmmError("a formula failed."))


def market_warnings(sources: Sources, route: Route, trade: ResolvedTrade) -> list[Note]:
    """The warnings on a market, and on any fit to it, that bear on a trade by this route."""
    if route.on_model:
        return model_warnings(sources.model(route.horizon), trade)
    return quoted_warnings(sources.curves, _quoted_doubts(sources, trade), trade)


def _quoted_doubts(sources: Sources, trade: ResolvedTrade) -> Sequence[Doubt]:
    return sources.curve_doubts if is_linear(trade) else sources.quote_doubts
