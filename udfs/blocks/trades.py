"""The trades block. A fault in one trade stays in its row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, info, located, warning
from lmm_xl.products.catalogue import COMMON_TERMS, PRODUCTS, SPECIAL_TERMS
from lmm_xl.products.indices import check_currency
from lmm_xl.products.terms import ATM, LARGEST_TARGET, Terms, check_given, check_strike, resolve
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade, check_swap_tenor, check_target

from ..cells.qualifiers import CURRENCIES, HARMLESS, UNITS, qualifier_words
from ..cells.ranges import Cell, CellError, show
from ..cells.units import STRIKE, Entry, Quantity, declared_unit, read_quantities
from ..cells.values import bare_number, is_number, label, read_number, read_tenor, read_tenor_or_date
from ..cells.words import heading, split_qualifiers, squash, suggestion
from ..layout.block import Block
from ..layout.vocabulary.blocks import TRADE_COLUMNS
from ..layout.vocabulary.trade_terms import TOTALS
from .accounting import accounted
from .assumed_terms import Assumptions
from .blotter import Blotter
from .inputs import Inputs

MAX_TRADES = 5000
TARGET = Quantity("targets", 1, 1, 0.0, 0.0, LARGEST_TARGET, near_zero=float("inf"))
LARGEST_BARE_SPREAD = 0.02
_KEYS = {squash(column): column for column in TRADE_COLUMNS}


@dataclass
class TradeRow:
    name: Cell
    trade: ResolvedTrade | LmmError
    product: str = ""
    notes: list[Note] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"trades, {label(self.name)}"


def trade_rows(inputs: Inputs, timeline: Timeline) -> list[TradeRow]:
    """The trades of some ranges, each with its schedule. Notes on whole blocks go to the log of the inputs."""
    with accounted(inputs.blocks.require(BlockId.TRADES), inputs.settings) as blocks:
        return read_trades(blocks, timeline, inputs.log.notes)


def read_trades(blocks: Sequence[Block], timeline: Timeline, notes: list[Note]) -> list[TradeRow]:
    rows = [row for block in blocks for row in _Trades(block, timeline, notes).rows()]
    if not 0 < len(rows) <= MAX_TRADES:
        remedy = f"Price at most {MAX_TRADES} at a time." if rows else "Add rows under its header."
        raise LmmError(f"it has {len(rows)} trades. {remedy}", "trades")
    return rows


class _Trades:
    """One block. It turns cells into `Terms`, and leaves the rules about those to the engine."""

    def __init__(self, block: Block, timeline: Timeline, notes: list[Note]) -> None:
        self.block, self.timeline, self.notes = block, timeline, notes
        self.units: dict[str, str | None] = {}
        columns = self._columns(block)
        self.blotter = Blotter(block, columns)
        if "product" not in columns:
            raise LmmError(f"there is no column 'product'. Use the header {', '.join(TRADE_COLUMNS[:7])}.", "trades")
        own = (word for c in columns.values() for word in split_qualifiers(block.header[c])[1])
        # As in `notional (EUR)`, which speaks for every row.
        self.currencies = [word.upper() for word in qualifier_words((*block.qualifiers, *own)) if word in CURRENCIES]
        self.cells = [{key: row[index] for key, index in columns.items()} for row in block.rows]
        # Each cell is read on its own, so the unit of bare strikes is settled here, from all of them.
        self.largest_strike = max((abs(bare_number(row.get("strike")) or 0) for row in self.cells), default=0)
        self.has_notionals = any(row.get("notional") is not None for row in self.cells)
        self.readers: dict[str, Callable[[Cell], Any]] = {
            "start": read_tenor_or_date,
            "end": read_tenor_or_date,
            "tenor": read_tenor,
            "strike": self._strike,
            "spread": self._spread,
            "cms tenor": _swap_tenor,
            "second tenor": _swap_tenor,
            "target": self._target,
            "gearing": read_number,
            "notional": read_number,
        }

    def _columns(self, block: Block) -> dict[str, int]:
        """Where each of our own columns is. It also keeps their units."""
        columns: dict[str, int] = {}
        for index, cell in enumerate(block.header):
            if (key := _KEYS.get(heading(cell))) is None:
                continue
            if columns.setdefault(key, index) != index:
                raise LmmError(f"there are two columns '{key}'. Keep one.", "trades")
            with located(f"trades, {key}"):
                self.units[key] = _unit(key, split_qualifiers(cell)[1], block.qualifiers)
        return columns

    def rows(self) -> list[TradeRow]:
        rows = []
        for r, cells in enumerate(self.cells):
            if cells["product"] is None and any(heading(cell) in TOTALS for cell in self.block.rows[r]):
                continue  # a sum under the trades
            name = cells.get("trade")
            name = f"row {r + 1}" if name is None or isinstance(name, CellError) else name
            row = TradeRow(name, LmmError(""))
            try:
                self._read(r, row)
            except LmmError as error:
                row.trade = error
            rows.append(row)
        return rows

    def _read(self, r: int, row: TradeRow) -> None:
        """Fill in a row's product, trade and notes."""
        cells = self.cells[r]
        with located(f"{row.place}, product"):
            row.product = _product(cells["product"])
        remainder = self.blotter.remainder(r, cells, row.place)
        if cells.get("side") is not None:
            with located(f"{row.place}, side"):
                remainder.give_direction(cells["side"])
        with located(row.place):
            for currency in self.currencies:
                check_currency(currency, self.timeline.conventions)
        trade, notes = resolve(self._terms(cells, remainder.terms, row), self.timeline, row.place)
        doubts = Assumptions(trade, self.timeline, remainder.assumes).check(row.place) if remainder.assumes else []
        if self.has_notionals and cells["notional"] is None:
            doubts = [*doubts, warning(THIS_TRADE, "other trades have a notional, and this one has none. Give it one.")]
        row.trade, row.notes = trade, [*remainder.notes, *doubts, *notes]

    def _terms(self, cells: dict[str, Cell], words: dict[str, str], row: TradeRow) -> Terms:
        """`words` are the terms that are read already."""
        given = [key for key in self.readers if cells.get(key) is not None]
        with located(row.place):  # first, as the content of an unwanted cell is beside the point
            zeros = [key for key in given if key in SPECIAL_TERMS and bare_number(cells[key]) == 0]
            check_given(row.product, [*given, *words], zeros)
        values: dict[str, Any] = dict(words)
        for key in given:
            with located(f"{row.place}, {key}"):
                if key in COMMON_TERMS or PRODUCTS[row.product].uses(key):
                    values[key.replace(" ", "_")] = self.readers[key](cells[key])
                elif key == "strike":
                    values[key] = ATM  # it is not read, but the engine must know that there is one
        return Terms(row.product, **values)

    def _quantity(self, cell: Cell, quantity: Quantity, unit: str | None) -> float:
        return read_quantities([Entry(cell, "", unit)], quantity, "", [])[0]

    def _strike(self, cell: Cell) -> float | str:
        if squash(cell) == "atm":
            return ATM
        if not is_number(cell):
            raise LmmError(f"{show(cell)} is not a strike. Put a number there, or ATM.")
        bare, unit = bare_number(cell), self.units["strike"]
        if bare and not unit:
            in_percent = self.largest_strike > STRIKE.percent_from
            if not (abs(bare) > STRIKE.decimals_to if in_percent else abs(bare) <= STRIKE.decimals_to):
                raise LmmError(f"{bare:g} could be a decimal or in percent. Put (%) or (decimal) after the header.")
            unit = "%" if in_percent else "decimal"
            text = f"strikes are in {'percent' if in_percent else 'decimals'}, by their size."
            self.notes.append(info(BlockId.TRADES, text))
        strike = self._quantity(cell, STRIKE, unit)
        if unit == "%" and bare and self.largest_strike <= STRIKE.decimals_to:
            text = "every strike is under 0.2%. Cells formatted as percent hold decimals."
            self.notes.append(warning(BlockId.TRADES, text))
        check_strike(strike, "Put its unit after the header, such as (bp).")
        return strike

    def _spread(self, cell: Cell) -> float:
        """A bare spread is too small to judge by its size, so it follows the strikes."""
        read_number(cell)
        by_strikes = self.units.get("strike") or ("%" if self.largest_strike > STRIKE.percent_from else "decimal")
        spread = self._quantity(cell, Quantity("spreads", 0, 0, 0, 0, float("inf")), self.units["spread"] or by_strikes)
        bare = None if self.units["spread"] else bare_number(cell)
        if bare and (
            abs(spread) > LARGEST_BARE_SPREAD or (by_strikes != "decimal" and abs(bare) <= LARGEST_BARE_SPREAD)
        ):
            raise LmmError(f"the unit of {bare:g} is in doubt. Put (%), (bp) or (decimal) after the header.")
        return spread

    def _target(self, cell: Cell) -> float:
        check_target(read_number(cell))
        in_percent = self.units.get("strike") == "%" or self.largest_strike > STRIKE.percent_from
        if not self.units["target"] and (0 if in_percent else 0.5) < (bare_number(cell) or 0) <= 1:
            raise LmmError(f"the unit of {show(cell)} is in doubt. Put (%) or (decimal) after the header.")
        return self._quantity(cell, TARGET, self.units["target"])


def _unit(key: str, own: Sequence[str], of_block: Sequence[str]) -> str | None:
    """A column's unit, from the qualifiers of its header or else of its block. Only a rate can have its own."""
    is_rate = key in ("strike", "spread", "target")
    for word in qualifier_words((*own, *of_block)):
        if word not in HARMLESS and (word not in UNITS or (word in own and not is_rate)):
            raise LmmError(f"({word}) is not understood. Remove it, and give the values in full.")
    return declared_unit(own or of_block)


def _product(cell: Cell) -> str:
    for name in PRODUCTS:
        if squash(name) == squash(cell):
            return name
    raise LmmError(f'{show(cell)} is not a product.{suggestion(cell, PRODUCTS)} LMM_HELP("products") lists them.')


def _swap_tenor(cell: Cell) -> Tenor:
    tenor = read_tenor(cell)
    check_swap_tenor(tenor, show(cell))
    return tenor
