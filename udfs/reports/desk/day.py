"""One day of a desk, worked out: the calibration, each trade's price and risk, and the P&L since the day before."""

import datetime as dt
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Note, located, warning
from lmm_xl.numerics import progress
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import MARKET
from lmm_xl.pricing.results import Price
from lmm_xl.products.terms import ATM
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.risks.snapshot import Item
from lmm_xl.risks.table import DEFAULT_MEASURES, RiskTable, TradeRisk, risk_table
from lmm_xl.workflow.calibration import Calibration

from ...blocks.book.trades import TradeRow
from ...blocks.inputs import Inputs
from ...blocks.market import VOL_BLOCKS
from ...calculations.calibration import calibration
from ...cells.ranges import NA, PREFIX, Cell, Range, failure, is_message, message
from ...functions import call
from ...functions.trades.pnl import RESTRUCK
from ...functions.trades.risk import Position
from .sheets import TODAY, YESTERDAY, Cells, Day, day_range, is_empty

DEMO = "Demo "  # how the ids of the template's own trades start
_QUOTED = BlockId.CURVE, BlockId.DISCOUNT_CURVE, *VOL_BLOCKS
AFRESH = f"To start afresh, clear the sheet {YESTERDAY.market}."


@dataclass(frozen=True)
class TradeResult:
    """`greeks` are its delta, vega, gamma and theta. `fault` is the message of a trade that has no price."""

    name: Cell
    product: str
    value: Cell
    error: Cell
    greeks: Sequence[Cell]
    notes: Sequence[Note]
    fault: str = ""


class PnlRow(NamedTuple):
    """A row of LMM_PNL."""

    method: Cell
    item: Cell
    value: Cell
    error: Cell
    note: Cell
    event: Cell
    before: Cell
    after: Cell
    cash: Cell


@dataclass(frozen=True)
class Pnl:
    """The rows of LMM_PNL, from the date `since`. `unmoved` says that no quote differs between the two days."""

    since: dt.date
    rows: Sequence[PnlRow]
    unmoved: bool

    def of(self, method: str) -> list[PnlRow]:
        """A method's rows. The last is its total."""
        return [row for row in self.rows if row.method == method]

    @property
    def total(self) -> PnlRow:
        return self.of("actual")[-1]

    @property
    def failed(self) -> list[PnlRow]:
        return [row for row in self.of("actual")[:-1] if is_message(row.note)]


@dataclass(frozen=True)
class DayResult:
    """`fit` is None without vols, and `pnl` on the first day. Either is the error, if it failed."""

    date: dt.date
    next_date: dt.date
    trades: Sequence[TradeResult]
    ladder: Sequence[tuple[Item, float]]  # the book's delta or vega to each quote
    fit: Calibration | LmmError | None
    pnl: Pnl | LmmError | None
    notes: Sequence[Note]

    @property
    def priced(self) -> list[TradeResult]:
        return [trade for trade in self.trades if not trade.fault]

    @property
    def totals(self) -> list[Cell]:
        """Value, delta, vega, gamma and theta, of the trades that have a price."""
        columns = zip(*((trade.value, *trade.greeks) for trade in self.priced), strict=True)
        return [_sum(column) for column in columns] or [NA] * (1 + len(DEFAULT_MEASURES))

    @property
    def is_demo(self) -> bool:
        return all(_is_demo(trade.name) for trade in self.trades)

    @property
    def follows_demo(self) -> bool:
        """Whether any of the template's trades is in the P&L."""
        return isinstance(self.pnl, Pnl) and any(_is_demo(row.item) for row in self.pnl.of("actual"))


def _is_demo(name: Cell) -> bool:
    return str(name).startswith(DEMO)


def _sum(cells: Sequence[Cell]) -> Cell:
    numbers = [cell for cell in cells if isinstance(cell, float)]
    return math.fsum(numbers) if len(numbers) == len(cells) else NA


def value_day(cells: Cells) -> DayResult:
    """Raises LmmError if today's market or blotter cannot be read. Any other failure stays in its part."""
    today, inputs = _read(TODAY, cells)
    date = inputs.settings.given.get("valuation date")
    if date is None:
        raise LmmError("it has no 'valuation date'. Add one to its settings.", f"the sheet {TODAY.market}")
    stages = Stages(10)
    with stages.next(1):
        position, fit = Position(inputs, dealt_only=True), _fit(inputs)
    with stages.next(1):
        prices = position.prices(position.sampling, False)
    with stages.next(3):
        risk = risk_table(*position.book, DEFAULT_MEASURES, inputs.settings.get("risk method", "auto"))
    trades = [_trade(position, *priced, risk, own) for priced, own in zip(prices, risk.trades, strict=True)]
    with stages.next(5):
        pnl = _pnl(cells, today, inputs, [row.name for row in position.rows])
    timeline = position.curves.timeline
    next_date = timeline.date(float(timeline.offset(timeline.today, 1)))
    if next_date is None or next_date <= date:  # the simple conventions have no calendar
        next_date = date + dt.timedelta(7 - date.weekday() if date.weekday() >= 4 else 1)
    return DayResult(date, next_date, trades, _ladder(risk, trades), fit, pnl, inputs.notes())


def _read(day: Day, cells: Cells) -> tuple[Range, Inputs]:
    """Vanillas are priced off the quotes, unless the settings name another engine."""
    given = day_range(day, cells)
    if "engine" not in Inputs([given]).settings.given:
        given = day_range(day, cells, [["settings"], ["engine", MARKET]])
    return given, Inputs([given])


def _fit(inputs: Inputs) -> Calibration | LmmError | None:
    """A book of vanillas is priced off the quotes, so it outlives a calibration that fails."""
    if not inputs.blocks.named(*VOL_BLOCKS):
        return None
    try:
        return calibration(inputs)
    except LmmError as error:
        progress.report(0.0)  # a run that was cancelled stops here
        return error


def _trade(position: Position, row: TradeRow, price: Price | LmmError, risk: RiskTable, own: TradeRisk) -> TradeResult:
    if isinstance(price, LmmError) or isinstance(own.price, LmmError):
        fault = price if isinstance(price, LmmError) else own.price
        assert isinstance(fault, LmmError)
        text = message(LmmError(fault.message, fault.place or row.place))
        return TradeResult(row.name, row.product, NA, NA, [NA] * len(DEFAULT_MEASURES), [], text)
    assert own.ladder
    slopes = list(zip(own.ladder.places.tolist(), own.ladder.values.tolist(), strict=True))
    greeks: list[Cell] = [
        math.fsum(value for place, value in slopes if risk.quotes[place].is_vol == is_vol) for is_vol in (False, True)
    ]
    notes = [*position.notes(row, price), *position.warnings(row, own.price), *own.notes]
    if (terms := row.terms) and any(
        term == ATM or isinstance(term, Tenor) for term in (terms.start, terms.end, terms.expiry, terms.strike)
    ):
        notes.append(RESTRUCK)
    for measure, _, result, _ in own.figures:
        greeks.append(NA if isinstance(result, LmmError) else result.value)
        if isinstance(result, LmmError):
            notes.append(warning(THIS_TRADE, f"it has no {measure}: {result.message}"))
    estimate = price.estimate
    return TradeResult(row.name, row.product, estimate.value, estimate.error, greeks, _once(notes))


def _once(notes: Sequence[Note]) -> list[Note]:
    return list({str(note): note for note in notes}.values())


def _ladder(risk: RiskTable, trades: Sequence[TradeResult]) -> list[tuple[Item, float]]:
    priced = (own.ladder for own, trade in zip(risk.trades, trades, strict=True) if own.ladder and not trade.fault)
    netted = risk.netted(priced)
    values = dict(zip(netted.places.tolist(), netted.values.tolist(), strict=True))
    return [(item, values.get(place, 0.0)) for place, item in enumerate(risk.quotes)]


def _pnl(cells: Cells, after: Range, later: Inputs, names: Sequence[Cell]) -> Pnl | LmmError | None:
    """None on a first day: yesterday's market is empty, or the template's book has given way to another."""
    if is_empty(YESTERDAY.market, cells):
        return None
    earlier_names = {row[0] for row in cells[YESTERDAY.blotter]}
    if any(map(_is_demo, earlier_names)) and earlier_names.isdisjoint(names):
        return None
    try:
        return _explained(cells, after, later)
    except LmmError as error:
        progress.report(0.0)  # a run that was cancelled stops here
        return error


def _explained(cells: Cells, after: Range, later: Inputs) -> Pnl:
    if is_empty(YESTERDAY.blotter, cells):
        raise LmmError(f"the sheet {YESTERDAY.blotter} is empty. Copy yesterday's trades to it.")
    with located(YESTERDAY.market):
        before, earlier = _read(YESTERDAY, cells)
    since, date = earlier.settings.given.get("valuation date"), later.settings.given["valuation date"]
    if since is None or since > date:
        raise LmmError(f"the sheet {YESTERDAY.market} needs a 'valuation date' of {date} or earlier. Correct one.")
    table = call("LMM_PNL", before, after, before, after)
    if text := failure(table):
        raise LmmError(re.sub("^before", YESTERDAY.market, text.removeprefix(PREFIX)))
    quotes = [[block.rows for block in each.blocks.named(*_QUOTED)] for each in (earlier, later)]
    return Pnl(since, [PnlRow(*row) for row in table[1:]], quotes[0] == quotes[1])
