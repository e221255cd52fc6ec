"""The lines outside the tables that say which day and which market a sheet is of. They make one more table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..cell_types import EMPTY, TypedCell, TypedRange, TypedRow, typed
from ..vocabulary.harmless import is_harmless
from ..vocabulary.heading import CURRENCY, DATE, HEADING, LIKELY_DATE, heading_key, said_in_line
from .start import Places, Start
from .table import TypedTable

# Its kind, its value, its key as typed, and whether it is among the settings; then the address of the value.
_Line = tuple[TypedRow, str]


def with_heading(
    cells: TypedRange, tables: Sequence[TypedTable], starts: Sequence[Start], claimed: Places
) -> list[TypedTable]:
    """The tables, and last any heading, whose cells it claims."""
    free = ((r, c) for r in cells.used_rows for c in claimed.missing(r, cells.width) if cells.rows[r][c].is_text)
    tops = {cells.source.sheet_end(each.header_row): each.header_row for each in reversed(starts)}  # of each sheet
    lines = [
        line
        for r, c in sorted({*free, *_captions(starts)})
        for line in _lines_at(cells, r, c, claimed, is_at_top=r < tops.get(cells.source.sheet_end(r), cells.height))
    ]
    kept = [_without_heading(table, lines) if table.name == "settings" else table for table in tables]
    if not lines:
        return kept
    rows = tuple(row for row, _ in lines)
    return [*kept, TypedTable(HEADING, (), (), rows, lambda r, c: lines[r][1], frozenset(), "", False)]


def _captions(starts: Iterable[Start]) -> Iterator[tuple[int, int]]:
    """The titles and the lines under them, but for those of past rates, whose dates are not the sheet's."""
    for start in (each for each in starts if each.name not in ("fixings", "history", "holidays")):
        yield from ((r, c) for r in range(start.title_row, start.header_row) for c in (start.title_column, start.left))


def _lines_at(cells: TypedRange, r: int, c: int, claimed: Places, is_at_top: bool) -> Iterator[_Line]:
    """A key has its value beside it, perhaps past a merged cell, or else under it. Other text may hold both."""
    key = cells.at(r, c)
    if not isinstance(key.value, str):
        return
    if not (kind := heading_key(key.value)):
        for kind, text in said_in_line(key.value, is_at_top):
            if _fits(kind, typed(text)):
                yield (typed(kind), typed(text), key, EMPTY), cells.source.address(r, c)
        return
    beside = c + 1 if cells.at(r, c + 1).filled else c + 2
    for row, column in ((r, beside), (r + 1, c)):
        value = cells.at(row, column)
        heads_list = row > r and _fits(kind, cells.at(row + 1, column))
        if _fits(kind, value) and not heads_list and (value.is_date or not claimed.has(row, column)):
            claimed.add([r], c, c + 1)
            claimed.add([row], column, column + 1)
            yield (typed(kind), value, key, EMPTY), cells.source.address(row, column)
            return


def _fits(kind: str, value: TypedCell) -> bool:
    """Whether a cell could be the value of a key of this kind."""
    if kind in (DATE, LIKELY_DATE):
        return value.is_date
    if not isinstance(value.value, str) or value.is_number or heading_key(value.value) or is_harmless(value.value):
        return False
    return len(value.value) <= 40 and (kind != CURRENCY or len(value.tokens) < 2)


def _without_heading(table: TypedTable, lines: list[_Line]) -> TypedTable:
    """Move a desk's keys from a list of settings to the lines. A list with no title may also name a book or a desk."""
    kept = []
    for r, row in enumerate(table.rows):
        kind = "" if row[0].setting or len(row) < 2 else heading_key(str(row[0].value))
        if kind and _fits(kind, row[1]):
            lines.append(((typed(kind), row[1], row[0], typed(True)), table.address(r, 1)))
        elif table.named or not is_harmless(row[0].value):
            kept.append(r)
    if len(kept) == len(table.rows):
        return table
    return replace(table, rows=tuple(table.rows[r] for r in kept), address=lambda r, c: table.address(kept[r], c))
