"""Someone else's numbers, each with its cell and the tolerance that its digits allow."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Subject, info, located, warning

from ..blocks.book.schedules import trade_key
from ..blocks.figures import has_marks
from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..cells.notes import UNREAD
from ..cells.qualifiers import OF_VOLS, VOL_WORDS, check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import declared_unit
from ..cells.values import bare_number, label, parse_number, parse_tenor, read_date, read_number, read_tenor, rescale
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.instruments import PRODUCT_SYNONYMS
from ..layout.vocabulary.trade_terms import TOTALS
from .marks import LOOSEST, ROUNDING, amount_tolerances, decimals, read_marks

# In the order in which each is computed from those before.
KINDS = ("curve", "caplets", "swaptions", "correlation", "prices")
COMPOUNDINGS = ("continuous", "simple", "annual", "semiannual", "quarterly")

When = Tenor | dt.date | float


@dataclass(frozen=True)
class Column:
    """Bare numbers over `percent_from` are in percent. Fewer decimals than `least_decimals` are taken to be zeros
    that do not show. `floor` is what two sound solvers may differ by."""

    name: str
    percent_from: float
    least_decimals: int
    floor: float


_NEVER = float("inf")
COLUMNS = {
    "time": Column("time", _NEVER, 2, 1e-9),
    "expiry": Column("expiry", _NEVER, 2, 1e-9),
    "discountfactor": Column("discount factor", _NEVER, 4, 1e-9),
    "zerorate": Column("zero rate", 1, 4, 1e-8),
    "forward": Column("forward", 1, 4, 1e-8),
    "strike": Column("strike", 1, 4, 1e-8),
    "capvol": Column("cap vol", 5, 3, 2e-6),
    "capletvol": Column("caplet vol", 5, 3, 2e-6),
    "vol": Column("vol", 5, 3, 2e-6),
    "correlation": Column("correlation", 1.5, 2, 1e-6),
}


@dataclass(frozen=True)
class Number:
    """`key` says what it is a number of; `noise` is the standard error that its owner gives.

    `rounding` follows from the digits alone. `shown` is the compounding or vol type that its header declares, or
    `clean`. A mark in a blotter has the `position` of its trade in `trade_rows`, as ids may repeat.
    """

    kind: str
    column: str
    key: tuple[When | str | None, ...]
    row: str
    cell: str
    value: float
    tolerance: float
    noise: float = 0.0
    rounding: float = 0.0
    shown: str = ""
    position: int | None = None


def read_expected(inputs: Inputs) -> dict[str, list[Number]]:
    readers = {"curve": _curve, "caplets": _caplets, "prices": _prices}
    found: dict[str, list[Number]] = {}
    _ask_for_the_rest(inputs)
    for kind in KINDS:
        for block in inputs.blocks.named(f"expected {kind}"):
            check_qualifiers(block.qualifiers, block.name, OF_VOLS)
            with located(block.name):
                numbers = readers.get(kind, _matrix)(_Table(block, kind, inputs))
                if not numbers:
                    raise LmmError('it has no number to compare. LMM_HELP("blocks") gives its header row.')
            found.setdefault(kind, []).extend(numbers)
    if marks := _marks(inputs):
        found.setdefault("prices", []).extend(marks)
    if not found and has_marks(inputs.blocks):
        raise LmmError("no mark is a number in the market's currency, so there is nothing to compare. Check them.")
    if not found:
        names = ", ".join(f"'{kind}'" for kind in KINDS)
        remedy = f"Give the trades a column 'mark', or put numbers under 'expected' and one of {names}."
        raise LmmError(f"there is nothing to compare. {remedy}")
    for kind, numbers in found.items():
        if (given := inputs.settings.given.get("price tolerance" if kind == "prices" else "tolerance")) is not None:
            found[kind] = [replace(number, tolerance=given, rounding=0.0) for number in numbers]
    return found


def _ask_for_the_rest(inputs: Inputs) -> None:
    """Refuse a marked blotter whose sheet leaves something out, and ask for all of it at once."""
    if not has_marks(inputs.blocks):
        return
    named, questions = inputs.blocks.named, list(inputs.questions.values())
    asked = [f"settings for {' and '.join(questions)}"] if questions else []
    asked += [] if named("model", "curve") else ["a 'curve', or a title such as Swaps over its quotes"]
    if not asked:
        return  # a trade that lacks a vol or a fixing says so in its own row, and the others are compared
    products, starts = (_cells(named("trades"), word) for word in ("product", "start"))
    has_options = any(PRODUCT_SYNONYMS.get(squash(cell), "swap") not in ("swap", "fra") for cell in products)
    asked += ["vols"] * (has_options and not named("model", *VOL_BLOCKS))
    dates, today = [cell for cell in starts if isinstance(cell, dt.date)], inputs.settings.given.get("valuation date")
    asked += ["'fixings'"] * bool(today and dates and min(dates) < today and not named("fixings"))
    raise LmmError(f"the sheet does not say all that its marks need. Add {'; '.join(asked)}.")


def _cells(blocks: Sequence[Block], word: str) -> list[Cell]:
    """Those under one of our headers."""
    columns = ((block, c) for block in blocks for c, cell in enumerate(block.header) if heading(cell) == word)
    return [row[c] for block, c in columns for row in block.rows]


def _marks(inputs: Inputs) -> list[Number]:
    numbers = []
    for mark in read_marks(inputs):
        amount, key = mark.amount, (trade_key(mark.name),)
        number = Number("prices", "price", key, label(mark.name), amount.cell, amount.value, amount.tolerance)
        numbers.append(replace(number, shown="clean" * mark.is_clean, position=mark.position))
    return numbers


def _when(cell: Cell) -> When:
    years = bare_number(cell)
    return years if years is not None and parse_tenor(cell) else parse_tenor(cell) or read_date(cell)


class _Table:
    def __init__(self, block: Block, kind: str, inputs: Inputs) -> None:
        self.block, self.kind, self.inputs = block, kind, inputs
        self.words = [heading(cell) for cell in block.header]

    def filled(self, indices: Sequence[int]) -> list[tuple[int, int]]:
        return [(r, c) for r, row in enumerate(self.block.rows) for c in indices if row[c] is not None]

    def place(self, r: int, c: int) -> str:
        return f"{self.block.name}, {self.block.address(r, c)}"

    def when(self, r: int, c: int) -> When:
        with located(self.place(r, c)):
            return _when(self.block.rows[r][c])

    def values(self, cells: Sequence[tuple[int, int]], column: Column) -> tuple[list[float], float]:
        """As decimals, and their tolerance."""
        rows, values = self.block.rows, []
        largest = max((abs(bare_number(rows[r][c]) or 0) for r, c in cells), default=0)
        for r, c in cells:
            qualifiers = split_qualifiers(self.block.header[c])[1]
            with located(self.place(r, c)):
                check_qualifiers(qualifiers, "", [*OF_VOLS, *COMPOUNDINGS])
                value = read_number(rows[r][c])
                unit = declared_unit(qualifiers)
                if unit is None and column.percent_from != _NEVER:
                    unit = declared_unit(self.block.qualifiers) if column.name != "strike" else None
                    if unit is None and largest > column.percent_from:
                        unit = "%"
                        self.inputs.log.add(info(self.block.name, f"each {column.name} is in percent, by their size."))
            is_bare = bare_number(rows[r][c]) is not None
            values.append(rescale(value, {"%": -2, "bp": -4}.get(unit or "", 0) if is_bare else 0))
        least = column.least_decimals + 2 * ("vol" in column.name and max(map(abs, values), default=1) < 0.05)
        return values, max(ROUNDING * 10.0 ** -max([least, *map(decimals, values)]), column.floor)

    def numbers(
        self, cells: Sequence[tuple[int, int]], word: str, keys: Sequence[tuple[When | None, ...]], names: Sequence[str]
    ) -> list[Number]:
        values, tolerance = self.values(cells, COLUMNS[word])
        rounding = ROUNDING * 10.0 ** -max([0, *map(decimals, values)])
        declared = dict(zip(COMPOUNDINGS, COMPOUNDINGS, strict=True)) if word == "zerorate" else VOL_WORDS
        numbers = []
        for (r, c), key, name, value in zip(cells, keys, names, values, strict=True):
            words = qualifier_words((*split_qualifiers(self.block.header[c])[1], *self.block.qualifiers))
            shown = next((declared[each] for each in words if each in declared), "")
            cell = self.block.address(r, c)
            numbers.append(
                Number(self.kind, COLUMNS[word].name, key, name, cell, value, tolerance, 0.0, rounding, shown)
            )
        return numbers

    def is_today(self, *labels: When | None) -> bool:
        """Sheets begin with such a row, and fill in its rates and vols with anything."""
        today = self.inputs.settings.given.get("valuation date")
        return any(when in (0.0, Tenor()) or (today and when == today) for when in labels)

    def note_unused(self, used: Sequence[int]) -> None:
        for index, cell in enumerate(self.block.header):
            if index not in used and any(parse_number(row[index]) for row in self.block.rows):
                text = f"the column under {show(cell)} is not compared."
                self.inputs.log.add(warning(Subject(self.block.name, UNREAD), text))

    def index(self, *words: str) -> int | None:
        return next((self.words.index(word) for word in words if word in self.words), None)


def _curve(table: _Table) -> list[Number]:
    """The key is the row's date and its time, either of which may be missing."""
    rows, labels = table.block.rows, (table.index("date"), table.index("time", "tenor"))
    compared: dict[str, int] = {
        word: table.words.index(word) for word in ("discountfactor", "zerorate", "forward") if word in table.words
    }
    by_start = labels == (None, None) and "start" in table.words
    if by_start:
        labels, compared = (table.index("start"), None), {w: c for w, c in compared.items() if w == "forward"}
    table.note_unused([index for index in (*labels, *compared.values()) if index is not None])
    keys, names = {}, {}
    for r in dict.fromkeys(r for r, _ in table.filled(list(compared.values()))):
        filled = [c for c in labels if c is not None and rows[r][c] is not None]
        # Beside a date, a name such as ON need not be understood.
        given = {c: table.when(r, c) for c in filled if c == filled[0] or parse_tenor(rows[r][c])}
        given = {c: _period_end(when, table.inputs.market.timeline) for c, when in given.items()} if by_start else given
        if not given:
            raise LmmError("this row has no date or time. Add one.", table.place(r, min(compared.values())))
        date = next((when for when in given.values() if isinstance(when, dt.date)), None)
        time = next((when for when in given.values() if not isinstance(when, dt.date)), None)
        keys[r], names[r] = (date, time), label(date or rows[r][next(iter(given))])
    times = [time for date, time in keys.values() if date and isinstance(time, float)]
    if times and table.inputs.blocks.named("curve") and table.inputs.market.timeline.conventions.textbook:
        table.inputs.log.add(
            info(table.block.name, "under the simple conventions the times are read, and not the dates.")
        )
    if labels[1] is not None and len(times) == len(keys) and not _are_nominal(times):
        compared = {"time": labels[1]} | compared
    numbers = []
    for word, index in compared.items():
        cells = [(r, c) for r, c in table.filled([index]) if r in keys]
        cells = [(r, c) for r, c in cells if word in ("time", "discountfactor") or not table.is_today(*keys[r])]
        numbers += table.numbers(cells, word, [keys[r] for r, _ in cells], [names[r] for r, _ in cells])
    return numbers


def _period_end(start: When, timeline: Timeline) -> When:
    period = timeline.conventions.period
    if isinstance(start, dt.date):
        return timeline.date(timeline.after(timeline.point(start), period)) or start
    return (Tenor.from_years(start) if isinstance(start, float) else start) + period


def _are_nominal(years: Sequence[float]) -> bool:
    """Whole months name a row; anything else was computed."""
    return not any(Tenor.from_years(value).days for value in years)


def _as_tenors(labels: Sequence[When]) -> list[When]:
    years = [when for when in labels if isinstance(when, float)]
    nominal = _are_nominal(years)
    return [Tenor.from_years(when) if nominal and isinstance(when, float) else when for when in labels]


def _caplets(table: _Table) -> list[Number]:
    """The key is the expiry and the strike, if there is one. A third entry marks a strike that must be a quoted one."""
    rows, header = table.block.rows, table.block.header
    by_row: dict[str, int] = {
        word: table.words.index(word) for word in ("strike", "capvol", "capletvol") if word in table.words
    }
    if (plain := table.index("vol", "atm")) is not None:
        by_row.setdefault("capletvol", plain)
    across = [c for c, cell in enumerate(header) if c and parse_number(split_qualifiers(cell)[0])]
    table.note_unused([0, *by_row.values(), *across])
    expiries = {r: table.when(r, 0) for r, _ in table.filled([*by_row.values(), *across])}
    expiries = {r: when for r, when in expiries.items() if not table.is_today(when)}
    expiries = dict(zip(expiries, _as_tenors(list(expiries.values())), strict=True))
    if all(isinstance(when, float) for when in expiries.values()):
        by_row = {"expiry": 0} | by_row
    struck = table.filled([by_row["strike"]]) if "strike" in by_row else []
    strikes = dict(zip((r for r, _ in struck), table.values(struck, COLUMNS["strike"])[0], strict=True))
    numbers = []
    for word, index in by_row.items():
        cells = [(r, c) for r, c in table.filled([index]) if r in expiries]
        names = [label(rows[r][0]) + (f" at {strikes[r]:.4%}" if r in strikes else "") for r, _ in cells]
        numbers += table.numbers(cells, word, [(expiries[r], strikes.get(r)) for r, _ in cells], names)
    quoted = {c: split_qualifiers(header[c])[0] for c in across}
    percent = max((abs(bare_number(cell) or 0) for cell in quoted.values()), default=0) > 0.2
    levels = {c: rescale(read_number(cell), -2 * bool(percent and bare_number(cell))) for c, cell in quoted.items()}
    cells = [(r, c) for r, c in table.filled(across) if r in expiries]
    names = [f"{label(rows[r][0])} at {levels[c]:.4%}" for r, c in cells]
    return numbers + table.numbers(cells, "capletvol", [(expiries[r], levels[c], None) for r, c in cells], names)


def _matrix(table: _Table) -> list[Number]:
    """The key is the expiry and the tenor of a swaption, or the two resets of a correlation."""
    rows, header = table.block.rows, [split_qualifiers(cell)[0] for cell in table.block.header]
    across = [c for c, cell in enumerate(header) if c and parse_tenor(cell)]
    table.note_unused([0, *across])
    cells, keys = table.filled(across), []
    for r, c in cells:
        with located(table.place(r, 0)):
            read = read_tenor if table.kind == "swaptions" else _when
            keys.append((read(rows[r][0]), read(header[c]))[:: -1 if table.words[0] == "tenor" else 1])
    labels = _as_tenors([when for key in keys for when in key])
    keys = list(zip(labels[::2], labels[1::2], strict=True))
    names = [f"{label(rows[r][0])} x {label(header[c])}" for r, c in cells]
    return table.numbers(cells, "vol" if table.kind == "swaptions" else "correlation", keys, names)


def _prices(table: _Table) -> list[Number]:
    """The key is the trade's name."""
    rows, (trade, index, error) = table.block.rows, map(table.index, ("trade", "price", "standarderror"))
    if trade is None or index is None:
        return []
    table.note_unused([trade, index, error or index])
    cells = [(r, c) for r, c in table.filled([index]) if heading(rows[r][trade]) not in TOTALS]
    amounts = Column("price", _NEVER, 0, 0)
    prices, noises = table.values(cells, amounts)[0], {}
    if error is not None:
        given = table.filled([error])
        # An error with no unit of its own has that of the price.
        own, of_price = (declared_unit(split_qualifiers(table.block.header[c])[1]) for c in (error, index))
        scale = 1.0 if own else {"%": 1e-2, "bp": 1e-4}.get(of_price or "", 1.0)
        noises = {r: scale * abs(value) for (r, _), value in zip(given, table.values(given, amounts)[0], strict=True)}
    smallest, numbers = min((abs(price) for price in prices if price), default=1e-6), []
    for (r, c), price, digits in zip(cells, prices, amount_tolerances(prices), strict=True):
        tolerance = min(digits, LOOSEST * abs(price or smallest))
        name, cell, noise = rows[r][trade], table.block.address(r, c), noises.get(r, 0.0)
        if noise > 0.05 * abs(price) > 0:
            subject = Subject(table.block.name, trade_key(name), table.place(r, c))
            table.inputs.log.add(warning(subject, "its standard error is so large that it proves little."))
        numbers.append(Number("prices", "price", (trade_key(name),), label(name), cell, price, tolerance, noise))
    return numbers
