"""Prices and risk for a list of trades."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Unpack

from lmm_xl.diagnostics import LmmError, Note, located, warnings_first, warnings_in
from lmm_xl.pricing import pricer
from lmm_xl.pricing import results as engine
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.products.terms import resolve
from lmm_xl.risks.snapshot import Snapshot
from lmm_xl.risks.table import DEFAULT_MEASURES, TradeRisk, risk_table
from lmm_xl.settings import yes_or_no
from lmm_xl.simulation.sampling import Sampling

from .arguments import PRICING_CHECKS, PricingSettings, checked, filled
from .display import calculating, issue_warnings
from .market import Market
from .model import Model, calibrate
from .results import Price, Prices, Risk, Sensitivity
from .trade import Trades, named_trades


def price(
    model: Model | Market, trades: Trades, *, upper_bound: bool = False, **settings: Unpack[PricingSettings]
) -> Prices:
    """Today's price of each trade. A market is first calibrated with the default settings.

    With `upper_bound`, a simulated Bermudan gets its dual bound too, which takes many times as long. A trade that
    cannot be priced raises LmmError, so that no total can lack one.
    """
    with located("upper_bound"):
        bounded = yes_or_no(upper_bound)
    book = _Book(model, trades, settings)
    with calculating():
        found = pricer.price(book.model._model, book.trades, book.sampling, book.engine, bounded)
        rows = [book.row(index, each, bounded) for index, each in enumerate(found)]
    for row in rows:
        issue_warnings(book.own_notes(row), row.trade)
    return Prices(rows)


def risk(
    model: Model | Market,
    trades: Trades,
    *,
    risk_measures: str | Iterable[str] = DEFAULT_MEASURES,
    risk_method: str = "auto",
    **settings: Unpack[PricingSettings],
) -> Risk:
    """Each trade's delta and vega to every quote of the model's market, through the calibration; and gamma and theta.

    `risk_measures` are any of delta, vega, gamma, theta and correlation, or all. `risk_method` is auto, which uses
    adjoints where it can, or bump. A market is first calibrated with the default settings. A model that was loaded
    has no quotes to move, and is refused.
    """
    book = _Book(model, trades, settings)
    done = book.model._calibrated("risk")
    if not isinstance(risk_measures, Iterable):
        raise LmmError(f"{risk_measures!r} names no measure. Write them like ['delta', 'vega'].", "risk_measures")
    with calculating():
        terms = book.model._model, book.trades, book.places, book.sampling, book.engine
        found = risk_table(Snapshot.of(done.setup), *terms, risk_measures, risk_method)
        prices = [book.row(index, each.price, more=each.notes) for index, each in enumerate(found)]
        rows = [row for name, each in zip(book.names, found, strict=True) for row in _sensitivities(name, each)]
    for row in prices:
        issue_warnings(book.own_notes(row), row.trade)
    return Risk(rows, Prices(prices))


class _Book:
    """Trades on a model's dates, with the checked settings that they are to be priced by."""

    def __init__(self, model: Model | Market, trades: Trades, settings: Mapping[str, object]) -> None:
        if not isinstance(model, Model | Market):
            raise LmmError(f"a {type(model).__name__} is not a model. Give an lmm_xl.Model or Market.", "model")
        given, named = checked(settings, PRICING_CHECKS), named_trades(trades)
        self.sampling = filled(Sampling(), given)
        self.engine = replace(filled(Engine(), given), name=given.get("engine", Engine.name))
        self.model = model if isinstance(model, Model) else calibrate(model)
        self.names = [name for name, _ in named]
        self.places = [f"trades, {name}" for name in self.names]
        timeline = self.model._model.periods.timeline
        resolved = [
            resolve(trade._terms(), timeline, place) for (_, trade), place in zip(named, self.places, strict=True)
        ]
        self.trades, self._notes = [trade for trade, _ in resolved], [notes for _, notes in resolved]
        self._inherited = warnings_in(self.model.notes)

    def row(
        self, index: int, found: engine.Price | LmmError, upper_bound: bool = False, more: Sequence[Note] = ()
    ) -> Price:
        """One trade's price with every note that bears on it. An error is raised."""
        if isinstance(found, LmmError):
            raise found.at(self.places[index])
        notes = price_notes(self.model._model, self.trades[index], found, self.sampling, self.engine, upper_bound)
        every = warnings_first([*notes, *self._notes[index], *more])
        bound = float(found.upper_bound.value) if found.upper_bound else None
        return Price(self.names[index], float(found.estimate.value), float(found.estimate.error), every, bound)

    def own_notes(self, row: Price) -> list[Note]:
        """Those that the caller has not already been warned of with the market or the model."""
        return [note for note in row.notes if note not in self._inherited]


def _sensitivities(name: str, found: TradeRisk) -> Iterable[Sensitivity]:
    for each in found.sensitivities:
        place = f"trades, {name}, {each.measure}"
        if isinstance(each.result, LmmError):
            raise each.result.at(place)
        if not math.isfinite(each.result.value + each.result.error):
            raise LmmError("it is not a finite number. Check the size of the trade's terms.", place)
        yield Sensitivity(name, each.measure, each.label or "", float(each.result.value), float(each.result.error))
