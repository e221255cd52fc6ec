"""The trades block. A fault in one trade stays in its row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import located
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.trades import SAME_POINT, SIDES, AnchoredDate, ResolvedTrade

from ..cells.qualifiers import HARMLESS, UNITS, qualifier_words
from ..cells.ranges import Cell, CellError, show
from ..cells.units import STRIKE, Entry, Quantity, declared_unit, read_quantities
from ..cells.values import bare_number, is_number, label, read_number, read_start, read_tenor
from ..cells.words import choose, heading, split_qualifiers, squash, suggestion
from ..layout.tables.extent import Block
from ..layout.vocabulary.blocks import TRADE_COLUMNS

T = TypeVar("T")

MAX_TRADES = 5000
TARGET = Quantity("targets", 1, 1, 0.0, 0.0, 10.0, near_zero=float("inf"))
LARGEST_BARE_SPREAD = 0.02
_KEYS = {squash(column): column for column in TRADE_COLUMNS}
_EXTRAS = ("spread", "cms tenor", "second tenor", "target", "gearing")


@dataclass
class TradeRow:
    name: Cell
    trade: ResolvedTrade | LmmError
    product: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"trades, {label(self.name)}"


def read_trades(blocks: Sequence[Block], timeline: Timeline, notes: list[str]) -> list[TradeRow]:
    rows = [row for block in blocks for row in _Trades(block, timeline, notes).rows()]
    if not 0 < len(rows) <= MAX_TRADES:
        remedy = f"Price at most {MAX_TRADES} at a time." if rows else "Add rows under its header."
        raise LmmError(f"it has {len(rows)} trades. {remedy}", "trades")
    return rows


class _Trades:
    def __init__(self, block: Block, timeline: Timeline, notes: list[str]) -> None:
        self.timeline, self.notes = timeline, notes
        columns: dict[str, int] = {}
        self.units: dict[str, str | None] = {}
        absent = [column for column in TRADE_COLUMNS[1:] if squash(column) not in map(heading, block.header)]
        for index, cell in enumerate(block.header):
            key = _KEYS.get(heading(cell))
            if key is None:
                if hint := suggestion(split_qualifiers(cell)[0], absent, 0.8):
                    raise LmmError(f"{show(cell)} is not a column.{hint} Correct it, or rename it.", "trades")
                notes.append(f"trades: the column under {show(cell)} is not used.")
                continue
            if columns.setdefault(key, index) != index:
                raise LmmError(f"there are two columns '{key}'. Keep one.", "trades")
            own, is_rate = split_qualifiers(cell)[1], key in ("strike", "spread", "target")
            for word in qualifier_words((*own, *block.qualifiers)):
                if word not in HARMLESS and (word not in UNITS or (word in own and not is_rate)):
                    raise LmmError(
                        f"({word}) is not understood. Remove it, and give the values in full.", f"trades, {key}"
                    )
            with located(f"trades, {key}"):
                self.units[key] = declared_unit(own or block.qualifiers)
        if "product" not in columns:
            raise LmmError(f"there is no column 'product'. Use the header {', '.join(TRADE_COLUMNS[:7])}.", "trades")
        self.cells = [{key: row[index] for key, index in columns.items()} for row in block.rows]
        # Each cell is read on its own, so the unit of bare strikes is settled here, from all of them.
        self.largest_strike = max((abs(bare_number(row.get("strike")) or 0) for row in self.cells), default=0)

    def rows(self) -> list[TradeRow]:
        rows = []
        for number, cells in enumerate(self.cells, 1):
            name = cells.get("trade")
            name = f"row {number}" if name is None or isinstance(name, CellError) else name
            row = TradeRow(name, LmmError(""))
            try:
                with located(row.place):
                    row.trade = self._trade(cells, row)
            except LmmError as error:
                row.trade = error
            rows.append(row)
        return rows

    def _trade(self, cells: dict[str, Cell], row: TradeRow) -> ResolvedTrade:
        def read(key: str, reader: Callable[[Cell], T]) -> T:
            with located(f"{row.place}, {key}"):
                return reader(cells.get(key))

        def when(cell: Cell) -> AnchoredDate:
            return AnchoredDate(*read_start(cell, self.timeline))

        name = row.product = read("product", _product)
        product, given = PRODUCTS[name], {key for key, cell in cells.items() if cell is not None}
        for key in product.needs:
            if key not in given:
                raise LmmError(f"a {name} needs a '{key}'. Give one in a column of that name.")
        for key in given - {*product.needs, *product.takes}:
            if key in _EXTRAS and bare_number(cells[key]) != 0:
                raise LmmError(f"a {name} has no '{key}'. Clear the cell.")
        if "side" in given and "side" not in product.needs:
            if squash(cells["side"]) not in (*SIDES, "long", "buy"):
                raise LmmError(
                    f"a {name} has no side {show(cells['side'])}. Clear it; a short has a negative notional."
                )
            row.notes.append("'side' is not used: a short position has a negative notional.")
        if "strike" in given and "strike" not in product.needs:
            row.notes.append("'strike' is not used.")

        start = read("start", when) if "start" in given else AnchoredDate(self.timeline.spot)
        ends = [read("end", when)] if "end" in given else []
        if "tenor" in given:
            # A start that was moved off a holiday may keep its old day of the month.
            starts, length = (
                [start, start.counted_from(AnchoredDate(self.timeline.spot), self.timeline) or start],
                read("tenor", read_tenor),
            )
            points = [(each + length).point(self.timeline) for each in starts]
            if ends and min(abs(point - ends[0].point(self.timeline)) for point in points) > SAME_POINT:
                raise LmmError("'end' is not 'tenor' after 'start'. Give only one of the two.")
            ends.append(start + length)
        if not ends:
            raise LmmError("it has no 'end'. Give one, or a 'tenor' from its start.")

        readers: dict[str, Callable[[Cell], Any]] = {
            "side": lambda cell: choose(cell, SIDES),
            "strike": self._strike,
            "spread": self._spread,
            "cms tenor": _swap_tenor,
            "second tenor": _swap_tenor,
            "target": self._target,
            "gearing": read_number,
        }
        used = [key for key in readers if key in given and key in (*product.needs, *product.takes)]
        terms = {key.replace(" ", "_"): read(key, readers[key]) for key in used}
        row.notes += [
            f"'{key}' is {getattr(ResolvedTrade, key):g}." for key in (*product.takes, "notional") if key not in given
        ]
        row.notes += [f"'{key}' is {100 * terms[key]:.4g}%." for key in ("spread", "target") if terms.get(key)]
        notional = read("notional", read_number) if "notional" in given else 1.0
        return ResolvedTrade(name, start, ends[0], notional=notional, **terms)

    def _quantity(self, cell: Cell, quantity: Quantity, unit: str | None) -> float:
        return read_quantities([Entry(cell, "", unit)], quantity, "", [])[0]

    def _strike(self, cell: Cell) -> float | None:
        if squash(cell) == "atm":
            return None
        if not is_number(cell):
            raise LmmError(f"{show(cell)} is not a strike. Put a number there, or ATM.")
        bare, unit = bare_number(cell), self.units["strike"]
        if bare and not unit:
            in_percent = self.largest_strike > STRIKE.percent_from
            if not (abs(bare) > STRIKE.decimals_to if in_percent else abs(bare) <= STRIKE.decimals_to):
                raise LmmError(f"{bare:g} could be a decimal or in percent. Put (%) or (decimal) after the header.")
            unit = "%" if in_percent else "decimal"
            self.notes.append(f"trades: strikes are in {'percent' if in_percent else 'decimals'}, by their size.")
        strike = self._quantity(cell, STRIKE, unit)
        if unit == "%" and bare and self.largest_strike <= STRIKE.decimals_to:
            self.notes.append("Warning: trades: every strike is under 0.2%. Cells formatted as percent hold decimals.")
        if abs(strike) > 1:
            raise LmmError(f"a strike of {strike:.0%} is not likely. Put its unit after the header, such as (bp).")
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
        if read_number(cell) <= 0:
            raise LmmError("a target must be above 0. Give the sum of coupons at which the trade ends, such as 15%.")
        in_percent = self.units.get("strike") == "%" or self.largest_strike > STRIKE.percent_from
        if not self.units["target"] and (0 if in_percent else 0.5) < (bare_number(cell) or 0) <= 1:
            raise LmmError(f"the unit of {show(cell)} is in doubt. Put (%) or (decimal) after the header.")
        return self._quantity(cell, TARGET, self.units["target"])


def _product(cell: Cell) -> str:
    for name in PRODUCTS:
        if squash(name) == squash(cell):
            return name
    raise LmmError(f'{show(cell)} is not a product.{suggestion(cell, PRODUCTS)} LMM_HELP("products") lists them.')


def _swap_tenor(cell: Cell) -> Tenor:
    tenor = read_tenor(cell)
    if tenor.days or not tenor.months:
        raise LmmError(f"{show(cell)} is not a whole number of months. Write it like 2Y or 10Y.")
    return tenor
