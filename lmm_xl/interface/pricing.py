"""Prices, cash flows and risk for a list of trades."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, located, warnings_first, warnings_in
from lmm_xl.market.data import MarketData
from lmm_xl.pricing import cash_flows as flows
from lmm_xl.pricing import results as engine
from lmm_xl.pricing.engines import Engine
from lmm_xl.products.terms import resolve
from lmm_xl.risks.table import DEFAULT_MEASURES, RiskTable, TradeRisk, risk_table
from lmm_xl.settings import yes_or_no
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.calibration import Calibration
from lmm_xl.workflow.choices import Choices
from lmm_xl.workflow.horizons import calibrate_to
from lmm_xl.workflow.routing import Routing
from lmm_xl.workflow.sources import Sources

from .arguments import PRICING_CHECKS, PricingSettings, checked, filled
from .display import calculating, issue_warnings
from .market import Market
from .model import NO_VOLS, Model
from .results import CashFlow, CashFlows, Price, Prices, Risk, Sensitivity
from .trade import Trades, named_trades


def price(
    model: Model | Market, trades: Trades, *, upper_bound: bool = False, **settings: Unpack[PricingSettings]
) -> Prices:
    """Today's price of each trade. A market is calibrated, with the default settings, only if a trade needs the model.

    With `upper_bound`, a simulated Bermudan or cancellable swap gets its dual bound too, which takes many times as
    long. A trade that cannot be priced raises LmmError, so that no total can lack one.
    """
    with located("upper_bound"):
        bounded = yes_or_no(upper_bound)
    book = _Book(model, trades, settings)
    with calculating():
        found = book.routing.prices(book.sampling, bounded)
        rows = [book.row(index, each, bounded) for index, each in enumerate(found)]
    for name, notes in book.unsaid(rows):
        issue_warnings(notes, name)
    return Prices(rows)


def cash_flows(model: Model | Market, trades: Trades, **settings: Unpack[PricingSettings]) -> CashFlows:
    """Each trade's unpaid cash flows, by leg and period. Their values add up to the price that `price` gives."""
    book = _Book(model, trades, settings)
    curves, rows = book.sources.curves, list[CashFlow]()
    with calculating():
        found = book.routing.prices(book.sampling)
        prices = [book.row(index, each) for index, each in enumerate(found)]
        for name, trade, each in zip(book.names, book.trades, found, strict=True):
            assert isinstance(each, engine.Price)
            for leg in flows.cash_flows(curves, trade, each):
                rows += (CashFlow(name, leg.leg, *row) for row in flows.flow_rows(curves.timeline, leg))
    for name, notes in book.unsaid(prices):
        issue_warnings(notes, name)
    return CashFlows(rows, Prices(prices))


def risk(
    model: Model | Market,
    trades: Trades,
    *,
    risk_measures: str | Iterable[str] = DEFAULT_MEASURES,
    risk_method: str = "auto",
    **settings: Unpack[PricingSettings],
) -> Risk:
    """Each trade's delta and vega to every quote of the model's market, through any calibration; and gamma and theta.

    `risk_measures` are any of delta, vega, gamma, theta and correlation, or all. `risk_method` is auto, which uses
    derivatives where it can, or bump. A market is calibrated, with the default settings, only if a trade needs the
    model. A model that was loaded has no quotes to move, and is refused.
    """
    if isinstance(model, Model):
        model._calibrated("risk")
    if not isinstance(risk_measures, Iterable):
        raise LmmError(f"{risk_measures!r} names no measure. Write them like ['delta', 'vega'].", "risk_measures")
    book = _Book(model, trades, settings)
    with calculating():
        found = risk_table(book.routing, book.places, book.sampling, risk_measures, risk_method)
        prices = [book.row(i, each.price, more=each.all_notes) for i, each in enumerate(found.trades)]
        pairs = zip(book.names, found.trades, strict=True)
        rows = [row for name, each in pairs for row in _sensitivities(name, each, found)]
    for name, notes in book.unsaid(prices):
        issue_warnings(notes, name)
    return Risk(rows, Prices(prices))


class _Book:
    """Trades on a market's dates, with what each is valued on, and the checked settings that they are priced by."""

    def __init__(self, model: Model | Market, trades: Trades, settings: Mapping[str, object]) -> None:
        if not isinstance(model, Model | Market):
            raise LmmError(f"a {type(model).__name__} is not a model. Give an lmm_xl.Model or Market.", "model")
        given, named = checked(settings, PRICING_CHECKS), named_trades(trades)
        self.sampling = filled(Sampling(), given)
        chosen = replace(filled(Engine(), given), name=given.get("engine", Engine.name))
        if isinstance(model, Model):
            self.sources = model._sources
        else:
            self.sources = Sources(model._data, model._log.notes, None, partial(_calibration, model._data))
        self.names = [name for name, _ in named]
        self.places = [f"trades, {name}" for name in self.names]
        timeline = self.sources.curves.timeline
        resolved = [
            resolve(trade._terms(), timeline, place) for (_, trade), place in zip(named, self.places, strict=True)
        ]
        self.trades, self._notes = [trade for trade, _ in resolved], [notes for _, notes in resolved]
        self._inherited = set(warnings_in(model.notes))
        with calculating():
            self.routing = Routing(self.sources, self.trades, chosen)
            for place, route in zip(self.places, self.routing.routes, strict=True):
                if isinstance(route, LmmError):
                    raise route.at(place)

    def row(
        self, index: int, found: engine.Price | LmmError, upper_bound: bool = False, more: Sequence[Note] = ()
    ) -> Price:
        """One trade's price with every note that bears on it. An error is raised."""
        if isinstance(found, LmmError):
            raise found.at(self.places[index])
        notes = self.routing.notes(index, found, self.sampling, upper_bound)
        every = warnings_first([*notes, *self._notes[index], *more])
        bound = float(found.upper_bound.value) if found.upper_bound else None
        without = None if found.without_call is None else float(found.without_call)
        return Price(self.names[index], float(found.estimate.value), float(found.estimate.error), every, bound, without)

    def unsaid(self, rows: Sequence[Price]) -> list[tuple[str, list[Note]]]:
        """The warnings that the caller has not had with the market or the model, after the name of their trade.

        Those on the market come first, once and with no name.
        """
        new = [(row.trade, [note for note in warnings_in(row.notes) if note not in self._inherited]) for row in rows]
        shared = [note for _, notes in new for note in notes if note.subject.block != BlockId.TRADES]
        own = ((name, [note for note in notes if note.subject.block == BlockId.TRADES]) for name, notes in new if notes)
        return [("", shared), *own]


def _calibration(market: MarketData, horizon: Tenor | None) -> Calibration:
    if not market.quotes:
        raise LmmError(NO_VOLS, "market")
    return calibrate_to(market, Choices({}), horizon, None)


def _sensitivities(name: str, found: TradeRisk, table: RiskTable) -> Iterable[Sensitivity]:
    not_finite = "it is not a finite number. Check the size of the trade's terms."
    if ladder := found.ladder:
        if not np.isfinite(ladder.values + ladder.errors).all():
            raise LmmError(not_finite, f"trades, {name}")
        yield from (Sensitivity(name, *row) for row in table.rows(ladder))
    for measure, moved, result, _ in found.figures:
        if isinstance(result, LmmError):
            raise result.at(f"trades, {name}, {measure}")
        if not math.isfinite(result.value + result.error):
            raise LmmError(not_finite, f"trades, {name}, {measure}")
        yield Sensitivity(name, measure, moved or "", float(result.value), float(result.error))
