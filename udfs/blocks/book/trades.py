"""The trades block. A fault in one trade stays in its row."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, located, warning, warnings_in
from lmm_xl.products.catalogue import COMMON_TERMS, OPTIONS_ON_SWAPS, PRODUCTS
from lmm_xl.products.indices import check_currency
from lmm_xl.products.life import Booked, Record, Standing
from lmm_xl.products.terms import ATM, Terms, resolve
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade, check_swap_tenor

from ...cells.notes import AT_EDGE
from ...cells.qualifiers import CURRENCIES, qualifier_words
from ...cells.ranges import Cell, CellError, show
from ...cells.values import bare_number, label, read_number, read_tenor, read_tenor_or_date
from ...cells.words import heading, split_qualifiers, squash
from ...layout.block import Block
from ...layout.passes import collector_paused
from ...layout.vocabulary.blocks import TRADE_COLUMNS
from ...layout.vocabulary.instruments import FRA_TENOR, term_of_fra
from ...layout.vocabulary.term_words import NOTHING
from ..accounting import accounted
from ..figures import total_rows
from ..inputs import Inputs
from .assumed_terms import ROUGHLY, check_assumed
from .blotter import Blotter
from .booking import Booking
from .records import read_record
from .schedules import Schedules
from .trade_kinds import read_product
from .trade_rates import Strikes, column_unit, read_target

MAX_TRADES = 100_000
_KEYS = {squash(column): column for column in TRADE_COLUMNS if column != "spread"}  # the blotter reads spreads
_FIELDS = {name.replace("_", " "): name for name in Terms.__dataclass_fields__}
_EXPIRY_BY_TENOR = re.compile(r"(\d{1,3}[wmy])[x*\N{MULTIPLICATION SIGN}]?(\d{1,3}y)")


@dataclass(slots=True)
class TradeRow:
    """One row of the block. `terms` are there if its cells could be read.

    `cell` gives the address of the cell that holds a term, such as `notional`, or the empty string if none does.
    That of `trade` is always a cell of the row.

    `trade` is what is left of it today, once `keep` has been told. It was dealt as `booked` says.
    """

    name: Cell
    trade: ResolvedTrade | LmmError
    product: str = ""
    notes: list[Note] = field(default_factory=list)
    terms: Terms | None = None
    cell: Callable[[str], str] = field(default=lambda term: "", compare=False, repr=False)

    record: Record = field(default_factory=Record)
    dealt: ResolvedTrade | LmmError | None = None
    life_notes: Sequence[Note] = ()

    @property
    def booked(self) -> Booked:
        return Booked(label(self.name), self.dealt or self.trade, self.record)

    def keep(self, standing: Standing) -> None:
        left = standing.trade.at(self.place) if isinstance(standing.trade, LmmError) else standing.trade
        self.dealt, self.trade, self.life_notes = self.trade, left, standing.notes

    @property
    def place(self) -> str:
        return f"trades, {label(self.name)}"


@collector_paused()
def trade_rows(inputs: Inputs, timeline: Timeline) -> list[TradeRow]:
    """The trades of some ranges, each with its schedule. Notes on whole blocks go to the log of the inputs."""
    settings, notes = inputs.settings, inputs.log.notes
    with accounted(inputs.blocks.require(BlockId.TRADES), settings) as blocks:
        if (count := sum(len(block.rows) for block in blocks)) > MAX_TRADES:
            raise LmmError(f"it has {count:,} trades. Price at most {MAX_TRADES:,} at a time.", "trades")
        tables = [_Trades(block, timeline, notes) for block in blocks]
    with accounted(inputs.blocks.named(BlockId.SCHEDULES), settings) as blocks:
        names = (name for table in tables for name in table.cells("trade"))
        schedules = Schedules(blocks, names, tables[0].strikes, timeline.conventions, notes)
    rows = [row for table in tables for row in table.rows(schedules)]
    if not rows:
        raise LmmError("it has 0 trades. Add rows under its header.", "trades")
    for note in warnings_in(note for note in notes if note.subject.block == BlockId.SCHEDULES):
        # Rows that the range cuts off could be any trade's.
        for row in (row for row in rows if note.subject.item == AT_EDGE or (row.terms and row.terms.schedule)):
            row.notes.append(note)
    return rows


def trade_name(block: Block, r: int) -> Cell:
    """The id in a row of a trades block, or else the row's number."""
    name = block.rows[r][0] if heading(block.header[0]) == "trade" else None
    return f"row {r + 1}" if name is None or isinstance(name, CellError) else name


class _Trades:
    """One block. It turns cells into `Terms`, and leaves the rules about those to the engine."""

    def __init__(self, block: Block, timeline: Timeline, notes: list[Note]) -> None:
        self._block, self._timeline = block, timeline
        self._units: dict[str, str | None] = {}
        self._columns = self._find_columns(block)
        self.strikes = Strikes(self.cells("strike"), self._units.get("strike"), notes)
        self._blotter = Blotter(block, self._columns, self.strikes)
        if "product" not in self._columns:
            raise LmmError(f"there is no column 'product'. Use the header {', '.join(TRADE_COLUMNS[:7])}.", "trades")
        own = (word for c in self._columns.values() for word in split_qualifiers(block.header[c])[1])
        # As in `notional (EUR)`, which speaks for every row.
        self._currencies = [word.upper() for word in qualifier_words((*block.qualifiers, *own)) if word in CURRENCIES]
        self._has_notionals = any(cell is not None for cell in self.cells("notional"))
        readers: dict[str, Callable[[Cell], Any]] = {
            "start": _when,
            "end": _when,
            "tenor": read_tenor,
            "strike": self.strikes.read,
            "cms tenor": _swap_tenor,
            "second tenor": _swap_tenor,
            "target": lambda cell: read_target(cell, self._units["target"], self.strikes),
            "gearing": read_number,
            "notional": read_number,
        }
        self._readers = {key: read for key, read in readers.items() if key in self._columns}

    def _find_columns(self, block: Block) -> dict[str, int]:
        """Where each of our own columns is. It also keeps their units."""
        columns: dict[str, int] = {}
        for index, cell in enumerate(block.header):
            if (key := _KEYS.get(heading(cell))) is None:
                continue
            if columns.setdefault(key, index) != index:
                raise LmmError(f"there are two columns '{key}'. Keep one.", "trades")
            with located(f"trades, {key}"):
                self._units[key] = column_unit(split_qualifiers(cell)[1], block.qualifiers, key in ("strike", "target"))
        return columns

    def cells(self, key: str) -> list[Cell]:
        """Those under one of our own headers."""
        return [row[self._columns[key]] for row in self._block.rows] if key in self._columns else []

    def rows(self, schedules: Schedules) -> list[TradeRow]:
        rows, unread, totals = [], LmmError(""), total_rows(self._block)
        for r, given in enumerate(self._block.rows):
            if r in totals:
                continue
            cells = {key: given[c] for key, c in self._columns.items()}
            row = TradeRow(trade_name(self._block, r), unread, cell=partial(self._address, r))
            try:
                self._read(r, cells, schedules, row)
            except LmmError as error:
                row.trade = LmmError(error.message, ", ".join(filter(None, (row.place, error.place))), error.hint)
            rows.append(row)
        return rows

    def _address(self, r: int, term: str) -> str:
        c = self._columns.get(term)
        if term == "trade" or (c is not None and self._block.rows[r][c] is not None):
            return self._block.address(r, c or 0)
        # A side may be booked as a position, and a position as a side.
        other = {"side": "position", "position": "side"}.get(term, term)
        found = self._blotter.address(r, term) or self._blotter.address(r, other)
        c = self._columns.get(other, c)
        return found or ("" if c is None else self._block.address(r, c))

    def _read(self, r: int, cells: dict[str, Cell], schedules: Schedules, row: TradeRow) -> None:
        """Fill in a row's product, terms, trade and notes. An error names at most its column."""
        notes: list[Note] = []
        further = self._blotter.row(r, cells, notes)
        row.product = read_product(cells["product"], further.get("kind", ()), self._timeline.conventions.arrears, notes)
        booking = Booking(row.product, self._timeline, notes)
        if row.product == "structured swap":  # first, as a formula that a CSV file splits puts later cells out of place
            for stated in further.get("coupon", ()):
                booking.give("coupon", stated.value)
        self._read_own(cells, booking)
        booking.read(further, self._blotter.terms)
        values = booking.values
        has_calls = row.product == "bermudan" or "call right" in values
        values["schedule"] = steps = schedules.steps(cells.get("trade"), has_calls, values.get("notional"), notes)
        for currency in self._currencies:
            check_currency(currency, self._timeline.conventions)
        row.terms = terms = Terms(row.product, **{_FIELDS[term]: value for term, value in values.items()})
        trade, on_terms = resolve(terms, self._timeline)
        notes += self._blotter.doubts(r, terms)
        row.record = read_record(booking.assumed, terms, self._blotter.trade_date(r))
        if booking.assumed:
            notes += check_assumed(trade, self._timeline, booking.assumed)
        if self._has_notionals and terms.notional is None and not (steps and trade.schedule.sizes):
            notes.append(warning(THIS_TRADE, "other trades have a notional, and this one has none. Give it one."))
        row.trade, row.notes = trade, [*notes, *on_terms]

    def _read_own(self, cells: dict[str, Cell], booking: Booking) -> None:
        product, values, key = PRODUCTS[booking.product], booking.values, "side"
        if booking.product == "fra":
            values |= _dates_of_fra(cells)
        elif booking.product in OPTIONS_ON_SWAPS and (match := _EXPIRY_BY_TENOR.fullmatch(squash(cells.get("tenor")))):
            values |= {"expiry": read_tenor(match[1]), "tenor": read_tenor(match[2])}
        try:
            if not _says_nothing(cells.get("side")):
                booking.give_direction(cells["side"])
            for key, read in self._readers.items():
                cell = cells[key]
                if cell is None or key in values:
                    continue
                if key in COMMON_TERMS or product.uses(key):
                    if not _is_left_out(key, cell, booking.product):
                        is_count = key == "target" and booking.product == "flexi cap"
                        values[key] = read_number(cell) if is_count else read(cell)
                elif _says_nothing(cell) or bare_number(cell) == 0:
                    continue
                elif key == "strike":
                    values[key] = ATM  # it is not read, but the engine must know that there is one
                else:
                    raise LmmError(f"a {booking.product} has no '{key}'. Leave it out.")
        except LmmError as error:
            raise error.at(key) from None


def _says_nothing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and squash(cell) in NOTHING)


def _is_left_out(key: str, cell: Cell, product: str) -> bool:
    """Whether a cell of a term that a trade may do without says that there is none."""
    if product == "structured swap" and key in ("strike", "target"):
        return _says_nothing(cell) or (key == "target" and bare_number(cell) == 0)
    return key in ("start", "end", "tenor") and _says_nothing(cell)


def _when(cell: Cell) -> dt.date | Tenor:
    return cell if isinstance(cell, dt.date) else read_tenor_or_date(cell)


def _dates_of_fra(cells: Mapping[str, Cell]) -> dict[str, Any]:
    """The terms that a 3x6 gives, wherever it stands. Beside a start of its own, it gives only the length."""
    places = {key: squash(cells.get(key)) for key in ("start", "end", "tenor")}
    places["product"] = term_of_fra(squash(cells["product"])) or ""
    found = {key: match for key, text in places.items() if (match := FRA_TENOR.fullmatch(text))}
    months = {(int(match[1]), int(match[2])) for match in found.values()}
    if not months:
        return {}
    first, last = months.pop()
    if months or last <= first:
        raise LmmError("these are not the months of one FRA. Write them like 3x6.", next(iter(found)))
    dates: dict[str, Any] = {key: None for key in found if key != "product"}
    with located("start"):
        start = None if "start" in found or _says_nothing(cells.get("start")) else _when(cells["start"])
    with located("end"):
        end = None if "end" in found or _says_nothing(cells.get("end")) else _when(cells["end"])
    if isinstance(start, dt.date) and isinstance(end, dt.date):
        if abs((end - start).days - 365 * (last - first) / 12) > ROUGHLY:
            raise LmmError(f"its dates are not the {last - first} months of a {first}x{last}. Correct one.")
        return dates
    if isinstance(start, dt.date) and end is None:
        return dates | {"tenor": Tenor(last - first)}
    if start not in (None, Tenor(first)) or end not in (None, Tenor(last)):
        raise LmmError(f"its 'start' or 'end' is not that of a {first}x{last}. Give either both dates, or neither.")
    return dates | {"start": Tenor(first), "end": Tenor(last)}


def _swap_tenor(cell: Cell) -> Tenor:
    tenor = read_tenor(cell)
    check_swap_tenor(tenor, show(cell))
    return tenor
