"""The schedules block: the notionals, strikes, spreads and call dates of trades. A fault stays in its trade's row."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from lmm_xl import LmmError
from lmm_xl.conventions.markets import Conventions
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located, warning
from lmm_xl.products.indices import check_currency
from lmm_xl.products.terms import ATM, Step
from lmm_xl.products.trades import THIS_TRADE

from ...cells.qualifiers import CURRENCIES, qualifier_words
from ...cells.ranges import Cell, CellError, show
from ...cells.units import EXPONENTS
from ...cells.values import bare_number, label, parse_number, read_number, read_tenor_or_date, rescale
from ...cells.words import heading, split_qualifiers, squash
from ...layout.block import Block
from ...layout.vocabulary.blocks import LAYOUTS
from ...layout.vocabulary.term_words import NO, NOTHING, YES
from ...layout.vocabulary.trade_terms import TOTALS
from .trade_rates import Spreads, Strikes, column_unit

SCHEDULES = BlockId.SCHEDULES
STEPPING = ("notional", "strike", "spread", "call")
EVERY_TRADE = Subject(BlockId.TRADES, label=SCHEDULES)  # of a warning on a schedule that could be any trade's


def trade_key(name: Cell) -> str:
    """A trade's name, as another block refers to it. Case and spacing do not count, nor whether 7 is text."""
    return " ".join(name.casefold().split()) if isinstance(name, str) else label(name)


class Schedules:
    """The rows of some blocks, by their trade. `names` are those of all the trades, and `strikes` the trades' own."""

    def __init__(
        self, blocks: Sequence[Block], names: Iterable[Cell], strikes: Strikes, market: Conventions, notes: list[Note]
    ) -> None:
        self._rows: dict[str, list[tuple[_Table, int]]] = {}
        self._counts = Counter(trade_key(name) for name in names if name is not None) if blocks else Counter()
        strays: dict[str, str] = {}  # by a name that no trade has: its first cell
        for block in blocks:
            table = _Table(block, strikes, market, notes)
            if not block.rows:
                notes.append(info(SCHEDULES, "it has a header and no rows, so it changes no trade."))
            for r, name in table.names():
                key = "" if name is None or isinstance(name, CellError) else trade_key(name)
                if key in self._counts:
                    self._rows.setdefault(key, []).append((table, r))
                elif key not in strays:
                    strays[key] = f"{show(name)} at {block.address(r, 0)}"
        if strays:
            first, *others = strays.values()
            cause = f"{first} is not the name of a trade" + f", nor are {len(others)} more" * bool(others)
            notes.append(warning(EVERY_TRADE, f"{cause}, so those rows are not used. Correct or remove them."))

    def steps(self, name: Cell, has_calls: bool, notional: float | None, notes: list[Note]) -> list[Step] | None:
        """The schedule of the trade with this name, if it has one. `notional` is the one in its own row."""
        rows = self._rows.get(trade_key(name)) if self._rows and name is not None else None
        if not rows:
            return None
        if (count := self._counts[trade_key(name)]) > 1:
            raise LmmError(f"{count} trades have this name, and so does a schedule. Give each its own.", SCHEDULES)
        read = [table.read(r, notional, notes) for table, r in rows]
        notes += _holes(rows, read)
        calls = {values["call"] for values in read if "call" in values}
        steps = [Step(**values) for values in read if values.keys() - {"date", "call"} or values.get("call")]
        if not steps:
            cause = "'call' is yes on none of its dates" if calls else "its rows there give no value"
            raise LmmError(f"{cause}. Fill them in, or remove them.", SCHEDULES)
        if calls == {False} and has_calls:
            notes.append(warning(THIS_TRADE, "its schedule has no 'call' of yes, so it takes the usual call dates."))
        return steps


class _Table:
    """One block. It names the trade in its first column."""

    def __init__(self, block: Block, strikes: Strikes, market: Conventions, notes: list[Note]) -> None:
        words = [heading(cell) for cell in block.header]
        if words[0] != "trade" or "date" not in words or not set(words) & set(STEPPING):
            shown = ", ".join(label(block.typed_as(c)) for c in range(len(words)))[:80]
            raise LmmError(f"the header row, {shown}, is not known. Use {LAYOUTS[SCHEDULES].header}.", SCHEDULES)
        self._block, self._market = block, market
        self._columns = {word: words.index(word) for word in ("date", *STEPPING) if word in words}
        block.use(0, *self._columns.values())
        own = {word: split_qualifiers(block.header[c])[1] for word, c in self._columns.items()}
        said = qualifier_words((*block.qualifiers, *own.get("notional", ())))
        self._currencies = [word.upper() for word in said if word in CURRENCIES]
        units = {}
        for word, qualifiers in own.items():
            with located(f"{SCHEDULES}, {word}"):
                # A unit after the block's name is that of its rates, and not of its notionals.
                of_block = () if word == "notional" else block.qualifiers
                units[word] = column_unit(qualifiers, of_block, is_rate=word in STEPPING[:3])
        self._notional_unit = units.get("notional")
        self._strikes = Strikes(self._cells("strike"), units.get("strike"), notes, strikes)
        self._spreads = Spreads(self._cells("spread"), units.get("spread"), self._strikes)
        self._readers: dict[str, Callable[[Cell], Any]] = {
            "date": read_tenor_or_date,
            "strike": self._strike,
            "spread": self._spreads.read,
            "call": _call,
        }

    def _cells(self, word: str) -> list[Cell]:
        return [row[self._columns[word]] for row in self._block.rows] if word in self._columns else []

    def names(self) -> Iterable[tuple[int, Cell]]:
        """Each row that gives something, with its trade. A name alone heads the rows under it, and a sum is no step."""
        for r, row in enumerate(self._block.rows):
            is_sum = row[self._columns["date"]] is None and heading(row[0]) in TOTALS
            if not is_sum and any(row[c] is not None for c in self._columns.values()):
                yield r, row[0]

    def read(self, r: int, notional: float | None, notes: list[Note]) -> dict[str, Any]:
        """The values of one row, as `Step` names them."""
        values = {}
        for word, c in self._columns.items():
            cell = self._block.rows[r][c]
            if word != "date" and _is_unchanged(cell, word):
                continue
            try:
                values[word] = self._notional(cell, notional) if word == "notional" else self._readers[word](cell)
            except LmmError as error:
                raise error.at(f"{SCHEDULES}, {self._block.address(r, c)}") from None
            if word == "spread" and (doubt := self._spreads.doubt(cell)):
                notes.append(warning(THIS_TRADE, doubt))
        return values

    def missing(self, r: int) -> Iterable[tuple[str, Cell, str]]:
        """The term, the cell and the address of each word such as `n/a` that stands for a number in one row."""
        for word, c in self._columns.items():
            cell = self._block.rows[r][c]
            if word in STEPPING[:3] and cell is not None and _is_unchanged(cell, word):
                yield word, cell, self._block.address(r, c)

    def _notional(self, cell: Cell, own: float | None) -> float:
        """An amount; or with a unit, as in `80%`, a share of the notional in the trade's own row."""
        for currency in self._currencies:
            check_currency(currency, self._market)
        number, bare = read_number(cell), bare_number(cell)
        if bare is not None and self._notional_unit:
            number = rescale(bare, EXPONENTS[self._notional_unit])
        elif bare is not None or parse_number(cell) is None:
            return number
        if own is None:
            raise LmmError("it is a share of the trade's notional, and the trade has none. Give it one.")
        return number * own

    def _strike(self, cell: Cell) -> float | str:
        if (strike := self._strikes.read(cell)) == ATM:
            raise LmmError("a strike that steps cannot be ATM. Put a number there.")
        return strike


def _holes(rows: Sequence[tuple[_Table, int]], read: Sequence[dict[str, Any]]) -> list[Note]:
    """A warning if a number may have been lost. `n/a` is harmless only for a term that the trade never steps."""
    stepping = {word for values in read for word in values}
    for (table, r), values in zip(rows, read, strict=True):
        for word, cell, address in table.missing(r):
            if word in stepping or len(values) == 1 or squash(cell) == "nan":
                cause = f"{show(cell)} in its schedule at {address} is taken as no change in its {word}."
                return [warning(THIS_TRADE, f"{cause} Put a number there, or clear it.")]
    return []


def _is_unchanged(cell: Cell, word: str) -> bool:
    """Whether a cell is as good as blank. A dash among numbers is not, as it may stand for 0."""
    if not isinstance(cell, str):
        return cell is None
    return squash(cell) in NOTHING and (word == "call" or squash(cell)[:1].isalpha())


def _call(cell: Cell) -> bool:
    word = squash(label(cell))
    if word not in (*YES, *NO, "1", "0", "x"):
        raise LmmError(f"{show(cell)} does not say whether it can be called. Put yes or no there.")
    return word in (*YES, "1", "x")
