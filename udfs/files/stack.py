"""Parts of sheets, one under another, as one range that knows the address of each cell."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..cells.ranges import Cell, Cuts, Range, check_size
from .sheets import EVERYTHING, SMALLER, Area, Sheet

LARGE = 10_000  # cells; a smaller rectangle keeps its shape, as in Excel and Calc
GAP = 10  # empty rows or columns; a wider gap in a large rectangle is closed to this


class Part(NamedTuple):
    """`label` is a block's name, to put over it."""

    sheet: Sheet
    area: Area = EVERYTHING
    label: str = ""


class _Axis(NamedTuple):
    """How the rows, or the columns, of a part are laid out in the range."""

    places: dict[int, int]  # from the sheet's row or column to the range's
    cuts: Cuts
    length: int


def stack(parts: Sequence[Part], whole_sheet: bool = False, complete: bool = False) -> Range:
    """One range from these parts, with `GAP` empty rows between each and the next."""
    axes = [_axes(part) for part in parts]
    width = max([1, *(columns.length for _, columns in axes)])
    check_size(0, width * sum(rows.length for rows, _ in axes), SMALLER)
    blank: tuple[Cell, ...] = (None,) * width
    table: list[tuple[Cell, ...]] = []
    origins, cuts = [], []
    for (sheet, area, label), (rows, columns) in zip(parts, axes, strict=True):
        table += [blank] * (GAP if table else 0)
        origins.append((len(table), sheet.name, area.top - bool(label), area.left))
        if label:
            table.append((label, *blank[1:]))
            if not area.top:  # there is no row above it to lend an address
                origins[-1] = (len(table) - 1, sheet.name, 0, area.left)
                rows = rows._replace(cuts=((0, 0), *rows.cuts))
        extra = bool(label and not area.top)
        cuts.append((tuple((index + bool(label), count - extra) for index, count in rows.cuts), columns.cuts))
        first = len(table)
        table += [blank] * rows.length
        for r, index in rows.places.items():
            line = list(blank)
            for c, cell in sheet.rows[r].items():
                if c in columns.places:
                    line[columns.places[c]] = cell
            table[first + index] = tuple(line)
    return Range(tuple(table) or (blank,), whole_sheet, "", complete, tuple(origins), tuple(cuts))


def _axes(part: Part) -> tuple[_Axis, _Axis]:
    """The rows and the columns of a part. A large one is trimmed to its filled cells, and its wide gaps are closed."""
    sheet, area = part.sheet, part.area
    rows, columns = [], set[int]()
    for r, row in sheet.rows.items():
        if area.top <= r < area.bottom and (filled := [c for c in row if area.left <= c < area.right]):
            rows.append(r)
            columns.update(filled)
    if area.size > LARGE:
        spare = area != EVERYTHING  # an empty row and column show that nothing is cut off
        bottom = min(area.bottom, max(rows, default=area.top - 1) + 1 + spare)
        area = area._replace(bottom=bottom, right=min(area.right, max(columns, default=area.left - 1) + 1 + spare))
    close = area.size > LARGE
    return _axis(rows, area.top, area.bottom, close), _axis(columns, area.left, area.right, close)


def _axis(filled: Iterable[int], start: int, end: int, close: bool) -> _Axis:
    """Lay out the filled positions from `start` up to `end`. With `close`, no gap stays wider than `GAP`."""
    index, cuts, left_out, previous = {}, [], 0, start - 1
    for position in sorted(filled):
        if close and position - previous - 1 > GAP:
            left_out += position - previous - 1 - GAP
            cuts.append((position - start - left_out - GAP // 2, left_out))
        index[position], previous = position - start - left_out, position
    return _Axis(index, tuple(cuts), end - start - left_out)
