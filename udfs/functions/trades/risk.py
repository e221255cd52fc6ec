"""Risk in market quotes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import Stages
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.risks import greeks
from lmm_xl.risks.book import Book
from lmm_xl.risks.pnl import explain
from lmm_xl.risks.scenarios import revalue
from lmm_xl.simulation.estimates import Estimate

from ...blocks.inputs import Inputs
from ...blocks.scenarios import read_scenarios
from ...blocks.snapshot import read_snapshot
from ...blocks.trades import TradeRow
from ...cells.ranges import NA, Cell, Range, Table, message
from ...settings.catalogue import PRICING_KEYS
from ...settings.risk import DEFAULT_MEASURES
from ..registry import worksheet_function
from .pricing import Pricing

FINENESS = 16  # a gamma on a lattice of the usual steps would be a third noise
Rows = dict[int, list[list[Cell]]]  # by trade: measure, quote, value, standard error, note


class Position:
    """A market, and the trades on it. `rows` are those that could be read, in the order of the book's indices."""

    def __init__(self, inputs: Inputs, fineness: int = 1) -> None:
        self._fineness = fineness
        inputs.require("trades")
        self.inputs, self.snapshot, self.pricing = inputs, read_snapshot(inputs), Pricing(inputs)
        self.rows = [row for row in self.pricing.rows if isinstance(row.trade, ResolvedTrade)]

    @cached_property
    def book(self) -> Book:
        trades = [row.trade for row in self.rows if isinstance(row.trade, ResolvedTrade)]
        # The scramblings of Sobol points are what give a difference its error.
        sampling = replace(self.pricing.sampling, sequence="sobol")
        engine = replace(self.pricing.engine, fineness=self._fineness)
        return Book(self.pricing.model, trades, [row.place for row in self.rows], sampling, engine)

    def fault(self, row: TradeRow) -> str | None:
        """The message of a trade that cannot be read or priced."""
        fault = row.trade if isinstance(row.trade, LmmError) else self.book.faults.get(self.index(row))
        return message(LmmError(fault.message, fault.place or row.place)) if fault else None

    def warnings(self, row: TradeRow) -> list[str]:
        """What casts doubt on its price does so on its risk."""
        notes = self.pricing.notes(row, self.book.prices[self.index(row)])
        return [note for note in notes if note.startswith("Warning")]

    def index(self, row: TradeRow) -> int:
        return next(i for i, other in enumerate(self.rows) if other is row)


def figures(runs: Floats) -> list[Cell]:
    """A value and its standard error."""
    found = Estimate.of(runs)
    return [found.value, found.error if np.ptp(runs) else 0.0]


def _noted(cells: list[Cell], notes: list[str]) -> list[Cell]:
    return [*cells, " ".join(notes)] if notes else cells


def _by_quote(position: Position, measures: tuple[str, ...]) -> Rows:
    items, names = position.snapshot.items, ("delta", "vega")
    wanted = [i for i, item in enumerate(items) if names[item.is_vol] in measures]
    way = position.inputs.settings.get("risk method", "auto")
    found, bumped = greeks.by_quote(position.snapshot, position.book, way, wanted)
    rows: Rows = {}
    for trade, slopes in found.items():
        rows[trade] = [
            [names[items[i].is_vol], items[i].label, *figures(runs)] for i, runs in zip(wanted, slopes, strict=True)
        ]
        if trade in bumped and way == "auto":
            rows[trade][0].append(f"Bumped and recalibrated, as {bumped[trade]}.")
    return rows


def _single(position: Position, measure: str, quote: str, compute: Callable[[], Floats]) -> Rows:
    try:
        found = compute()
    except LmmError as error:
        return {trade: [[measure, quote, NA, NA, message(error)]] for trade in position.book.trades}
    return {trade: [[measure, quote, *figures(runs)]] for trade, runs in zip(position.book.trades, found, strict=True)}


def risk(inputs: Inputs) -> Table:
    position, measures = Position(inputs, FINENESS), inputs.settings.given.get("risk measures", DEFAULT_MEASURES)
    snapshot, stages = position.snapshot, Stages(8)
    with stages.next(1):
        book = position.book
    parts = []
    if book.trades and {"delta", "vega"} & set(measures):
        with stages.next(4):
            parts.append(_by_quote(position, measures))
    singles = {
        "gamma": ("all curve quotes", lambda: greeks.gamma(snapshot, book)),
        "theta": ("one business day", lambda: greeks.theta(book)),
        "correlation": ("mean correlation", lambda: greeks.correlation(snapshot, book)),
    }
    for measure, (quote, compute) in singles.items():
        if book.trades and measure in measures:
            with stages.next(1):
                parts.append(_single(position, measure, quote, compute))
    table: Table = []
    for row in position.pricing.rows:
        if fault := position.fault(row):
            table += ([row.name, measure, None, NA, NA, fault] for measure in measures)
        else:
            first, *others = ([row.name, *cells] for part in parts for cells in part[position.index(row)])
            table += [_noted(first[:5], [*map(str, first[5:]), *position.warnings(row)]), *others]
    header: list[Cell] = ["trade", "measure", "quote", "value", "standard error", "note"]
    return [header[: max(map(len, table))], *table]


@worksheet_function("=LMM_RISK(A1:L100, N1:T20)", range="Ranges that hold a market, trades, and any settings")
def lmm_risk(*ranges: Range) -> Table:
    """Each trade's delta and vega to every market quote, with recalibration; and its gamma and theta."""
    return risk(Inputs(ranges))


@worksheet_function("=LMM_SCENARIOS(A1:L100, N1:T40)", range="Ranges that hold a market, trades and scenarios")
def lmm_scenarios(*ranges: Range) -> Table:
    """Each trade's price and its change under each scenario, after calibrating again."""
    inputs, stages = Inputs(ranges), Stages(4)
    scenarios, position = read_scenarios(inputs.require("scenarios")), Position(inputs)
    with stages.next(1):
        book = position.book
    with stages.next(3):
        found = revalue(position.snapshot, book, list(scenarios.values()))
    table: Table = []
    for name, values in zip(scenarios, found, strict=True):
        for row in position.pricing.rows:
            if fault := position.fault(row):
                table.append([name, row.name, NA, NA, NA, fault])
            elif isinstance(values, LmmError):
                table.append([name, row.name, NA, NA, NA, message(values)])
            else:
                place = list(book.trades).index(position.index(row))
                change = figures(values[place] - book.base[place])
                table.append(_noted([name, row.name, float(values[place].mean()), *change], position.warnings(row)))
    header: list[Cell] = ["scenario", "trade", "price", "change", "standard error", "note"]
    return [header[: max(map(len, table))], *table]


@worksheet_function(
    "=LMM_PNL(Monday!A1:L100, Tuesday!A1:L100, N1:T20)",
    before="The range that holds the earlier market",
    after="The range that holds the later market, and any fixings since",
    trades="The range that holds the trades, and any settings for both markets",
)
def lmm_pnl(before: Range, after: Range, trades: Range) -> Table:
    """The change in the trades' value with what they paid, explained by prediction, waterfall, and bump and reset."""
    held = Inputs([trades])
    held.require("trades")

    def with_trades(market: Range, name: str) -> Inputs:
        """The ranges may overlap, so only the trades and their settings are taken from the last."""
        inputs = Inputs([market])
        blocks = [block for block in inputs.every_block if block.name != "trades"]
        is_market = bool(held.blocks("curve"))
        given = {key: value for key, value in held.settings.given.items() if key in PRICING_KEYS or not is_market}
        found = inputs.variant(
            given, blocks + held.blocks("trades", *["fixings"] * (not is_market and name == "after"))
        )
        try:
            read_snapshot(found)
        except LmmError as error:
            raise LmmError(error.message, ", ".join(filter(None, (name, error.place)))) from error
        return found

    position, later, stages = Position(with_trades(before, "before")), with_trades(after, "after"), Stages(10)
    with stages.next(1):
        book = position.book
    for row in position.pricing.rows:  # a total without one trade would mislead
        if fault := position.fault(row):
            return [[fault]]
    each_quote = position.inputs.settings.get("pnl items", "block") == "quote"
    with stages.next(9):
        found = explain(position.snapshot, read_snapshot(later), book, each_quote)
    table: Table = []
    for method, items in found.items():
        names = [row.name for row in position.rows] if method == "actual" else [name for name, _ in items]
        table += ([method, name, *figures(value)] for name, (_, value) in zip(names, items, strict=True))
        table.append([method, "total", *figures(np.sum([value for _, value in items], axis=0))])
    table[: len(position.rows)] = map(_noted, table, map(position.warnings, position.rows))
    header: list[Cell] = ["method", "item", "value", "standard error", "note"]
    return [header[: max(map(len, table))], *table]
