"""The rows of a curve block that are deposits, FRAs, futures, swaps and forwards."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, Note, Span, Subject, located, warning
from lmm_xl.market.curves import futures
from lmm_xl.market.curves.contracts import contract, ticker_product
from lmm_xl.market.curves.futures import FUTURES, FuturesTerms
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.quotes import INSTRUMENTS, overnight_timeline
from lmm_xl.market.curves.rows import FORWARD, CurveRow, When, forward_swap_tenors, overnight_kinds, row_instruments

from ..cells.qualifiers import OVERNIGHT_RATES, check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import declared_unit
from ..cells.values import (
    bare_number,
    date_readings,
    is_number,
    label,
    not_a_number,
    parse_number,
    parse_tenor,
    read_number,
    read_tenor_or_date,
)
from ..cells.words import choose, heading, split_qualifiers
from ..layout.block import Block
from .curve_columns import CurveColumns, months_warning, rough_years

WEEK, MONTH = 7 / 365, 1 / 12


class _Cells(NamedTuple):
    """The cells of one row, under our words for their columns. A column that is absent gives None."""

    instrument: Cell
    tenor: Cell
    start: Cell
    end: Cell
    ticker: Cell
    convexity: Cell
    quote: Cell

    @property
    def name(self) -> str:
        """How messages call it, such as `swap 5Y` or `OIS 2024-09-19 to 2024-11-08`."""
        dates = " to ".join(label(cell) for cell in (self.start, self.end) if cell is not None)
        tenor = self.ticker if self.tenor is None and self.instrument in FUTURES else self.tenor
        when = dates if tenor is None else label(tenor) + (f" from {label(self.start)}" * (self.start is not None))
        return when if self.instrument == FORWARD else f"{label(self.instrument)} {when}".strip()

    @property
    def when(self) -> Cell:
        """The cell that says most of where it lies on the curve."""
        return next((cell for cell in (self.end, self.tenor, self.start, self.ticker) if cell is not None), None)


def quoting_timeline(blocks: Sequence[Block], timeline: Timeline, notes: list[Note]) -> Timeline:
    """Under a term rate's conventions, a curve of overnight quotes follows the currency's overnight ones."""
    name = blocks[0].name
    if timeline.conventions.arrears:
        return timeline
    quoted = [block for block in blocks if "instrument" in map(heading, block.header)]
    kinds = overnight_kinds(
        name, [(row[0], cell) for block in quoted for row in block.rows for cell in _names(block, row)]
    )
    words = {word for block in quoted for word in qualifier_words(block.qualifiers)}
    if not kinds and not (name == "discount curve" and words & {"ois", *OVERNIGHT_RATES}):
        return timeline
    return overnight_timeline(BlockId(name), kinds[0] if kinds else "OIS", timeline, notes)


def _names(block: Block, row: Sequence[Cell]) -> list[Cell]:
    """The cells of a row that could be a future's ticker, or else one blank."""
    if row[0] not in FUTURES:
        return [None]
    return [None, *(cell for each, cell in zip(block.header, row, strict=True) if heading(each) in ("tenor", "ticker"))]


def read_instruments(table: CurveColumns, word: str, timeline: Timeline, terms: FuturesTerms) -> list[Instrument]:
    """The quotes under `word`, which is `rate` or `forward`. With no column of instruments, each is a simple rate."""
    rows = _quoted_rows(table, word)
    places = [f"{table.name}, {row.name}" for row in rows]
    of_rates = [r for r, row in enumerate(rows) if row.instrument not in FUTURES]
    rates = iter(table.rates(word, [rows[r].quote for r in of_rates], [places[r] for r in of_rates]))
    read = []
    for row, place in zip(rows, places, strict=True):
        with located(place):
            kind = choose(row.instrument, INSTRUMENTS) if table.has("instrument") and word == "rate" else FORWARD
            quote, tenor = (
                (read_number(row.quote), _month(row)) if kind in FUTURES else (next(rates), _tenor(row.tenor))
            )
            start, end = (None if cell is None else read_tenor_or_date(cell) for cell in (row.start, row.end))
            read.append(CurveRow(kind, place, quote, tenor, start, end, _convexity(table, row.convexity)))
    found = row_instruments(BlockId(table.name), read, timeline, terms, table.notes)
    if word == "rate" and not table.has("instrument"):
        _check_simple_rates(table, found, timeline)
    table.notes += _guesses(table, rows, read, found, timeline)
    return found


def _quoted_rows(table: CurveColumns, word: str) -> list[_Cells]:
    """The rows that have a quote, in the order of the curve."""
    is_forward = word == "forward" or not table.has("instrument")
    rows = [_Cells(*row) for row in table.cells(*("" if is_forward else "instrument", *_Cells._fields[1:-1]), word)]
    rows = [row._replace(instrument=FORWARD) for row in rows] if is_forward else rows
    for row in rows:
        if row.quote is None and row.when is not None:
            subject = Subject(table.name, row[:2] + row[2:4] * table.has("start"), f"{table.name}, {row.name}")
            table.notes.append(warning(subject, "left out, as it has no quote."))
    return sorted((row for row in rows if row.quote is not None), key=lambda row: rough_years(row.when))


def _tenor(cell: Cell) -> When | str | None:
    """Text that is no tenor or date is a name, such as `3x6` or `5Y5Y`."""
    if cell is None:
        return None
    if isinstance(cell, str) and forward_swap_tenors(cell):
        return cell
    if tenor := parse_tenor(cell):
        return tenor
    return cell if isinstance(cell, str) and not (date_readings(cell) or is_number(cell)) else read_tenor_or_date(cell)


def _month(row: _Cells) -> dt.date | str | None:
    """A future's name, or a date in its month. A ticker says more than a month, which must agree with it."""
    cell, ticker = row.tenor, contract(row.ticker) if ticker_product(row.ticker) else None
    # A spreadsheet turns a typed Mar27 into a date: the 1st of March 2027 in some locales, the 27th in others.
    dates = [day for day in date_readings(cell) if day.day == 1 or day == futures.third_wednesday(day.year, day.month)]
    if ticker:
        named = contract(cell)
        if named and ((named.month, named.year[-1]) != (ticker.month, ticker.year[-1])):
            raise LmmError(f"its ticker, {show(row.ticker)}, is of another month. Correct one.")
        return str(row.ticker)
    if contract(cell) or not dates:
        return None if cell is None else label(cell)
    return dates[0]


def _convexity(table: CurveColumns, cell: Cell) -> float | None:
    """Its size says nothing of its unit, and the block's unit is that of the rates."""
    if cell is None:
        return None
    if (parsed := parse_number(cell)) is None:
        raise LmmError(not_a_number(cell, "Put the convexity adjustment there, or clear the cell."))
    number, has_unit = parsed
    qualifiers = split_qualifiers(table.block.header[table.index["convexity"]])[1]
    check_qualifiers(qualifiers, f"{table.name}, convexity")
    if number and not has_unit:
        if (unit := declared_unit(qualifiers)) is None:
            raise LmmError("its convexity has no unit. Put (bp), (%) or (decimal) after that header.")
        number /= {"decimal": 1, "%": 100, "bp": 10_000}[unit]
    return number


def _check_simple_rates(table: CurveColumns, found: Sequence[Instrument], timeline: Timeline) -> None:
    """Rates with no instrument can only be forwards if they start on different days, and each has one payment."""
    longest = max((float(each.floating.accruals[0]) for each in found), default=0.0)
    starts = {float(each.floating.points[0]) for each in found}
    if len(starts) < 2 or longest > timeline.conventions.swap_period.years + 2 * WEEK:
        remedy = "Add a column 'instrument', or head them 'forward'."
        raise LmmError(f"these could be par, zero or forward rates. {remedy}", table.name)


def _guesses(
    table: CurveColumns, rows: Sequence[_Cells], read: Sequence[CurveRow], found: Sequence[Instrument], line: Timeline
) -> Iterator[Note]:
    """A warning for each kind of row that could be read in another way, about the years that those rows cover."""
    doubts: dict[str, list[int]] = {}
    for i, (cells, row) in enumerate(zip(rows, read, strict=True)):
        if doubt := _doubt(table, cells, row, line):
            doubts.setdefault(doubt, []).append(i)
    if not table.has("end") and not table.has("tenor") and _start_at_meetings(read, line):
        doubt = f"each forward is read as lasting {line.conventions.period}, not until the next one starts. Add 'end'."
        doubts[doubt] = list(range(len(read)))
    for doubt, among in doubts.items():
        start, end = min(found[i].floating.points[0] for i in among), max(found[i].pillar for i in among)
        span = Span(max(float(line.curve_time(start)), 0.0), float(line.curve_time(end)))
        more = f" and {len(among) - 1} more" * (len(among) > 1)
        yield warning(Subject(table.name, span, read[among[0]].label + more), doubt)
    yield from months_warning(table, "tenor", [row.tenor for row in rows])


def _doubt(table: CurveColumns, cells: _Cells, row: CurveRow, timeline: Timeline) -> str:
    """What to say of a row that could be read in another way."""
    conventions, tenor = timeline.conventions, row.tenor
    if row.kind == "future" and isinstance(tenor, dt.date) and tenor.day > 1 and row.start is row.end is None:
        return (
            "the date is read as the start of the future's three months, not their end. Head it 'start' or 'end', or "
            "write the month, like H27."
        )
    if not isinstance(tenor, Tenor):
        return ""
    if row.kind == "deposit" and tenor.years > 1 and bare_number(cells.tenor):
        return "the bare tenor is read as years, which is long for a deposit. Write it with its unit, like 3M."
    if row.kind == table.block.holds == "deposit" and tenor.years > 1:
        return "by the title it is read as a deposit, though a quote so long is usually a swap. Add 'instrument'."
    is_short = not (conventions.textbook or conventions.arrears) and tenor.years <= conventions.period.years
    if row.kind == table.block.holds == "swap" and is_short and conventions.day_count != conventions.fixed_day_count:
        return "by the title it is read as a swap, though a quote so short is usually a deposit. Add 'instrument'."
    return ""


def _start_at_meetings(rows: Sequence[CurveRow], timeline: Timeline) -> bool:
    """Whether forwards start on dates that are closer than a period, and not evenly or whole months apart."""
    dates = sorted(row.start for row in rows if isinstance(row.start, dt.date))
    gaps = [(later - earlier).days / 365 for earlier, later in pairwise(dates)]
    period = timeline.conventions.period.years
    return any(2 * WEEK < gap < period - WEEK and abs(gap - MONTH * round(gap / MONTH)) > WEEK for gap in gaps)
