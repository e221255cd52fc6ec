"""Merged cells, read as they show."""

from ..cells.ranges import Cell, CellError, check_size
from ..layout.cell_types import typed
from .sheets import SMALLER, Area, Sheet, Workbook

LARGEST = 10_000  # cells; a larger one is decoration
TALLEST = 500  # rows up to a table's header


def spread_merges(book: Workbook, sheet: Sheet) -> None:
    """A merged cell stands for each row of its table that it spans, and a number also for each column.

    A title stays one cell, and so does a cell that is only merged to be wider or taller, as its neighbours are.
    """
    areas = [area for area in dict.fromkeys(sheet.merges) if area.size <= LARGEST]
    check_size(0, sum(area.size for area in areas), SMALLER)
    for area in areas:
        for r, c, _ in list(sheet.within(area)):
            if (r, c) != area[:2]:
                del sheet.rows[r][c]  # hidden under the merge
    merges = [(area, value) for area in areas if (value := sheet.get(area.top, area.left)) is not None]
    check_size(sum(area.size for area, _ in merges), remedy=SMALLER)
    edges = {(area.bottom - 1, c) for area, value in merges for c in range(area.left, area.right)}
    copies = [(place, value) for area, value in merges for place in _places(sheet, area, value, edges)]
    for (r, c), value in copies:
        book.put(sheet, r, c, value)


def _places(sheet: Sheet, area: Area, value: Cell, edges: set[tuple[int, int]]) -> list[tuple[int, int]]:
    """The other cells of a merge that take its value. `edges` are the bottom cells of the filled merges."""
    top, left, bottom, right = area
    cell = typed(value)
    is_number = isinstance(value, CellError) or cell.number is not None
    in_table = is_number or cell.is_label or sheet.get(top - 1, left) is not None or (top - 1, left) in edges
    rows, columns = [top], [left]
    if in_table and not cell.is_block_name:
        rows += [r for r in range(top + 1, bottom) if any(sheet.get(r, c) is not None for c in (left - 1, right))]
    if is_number:
        columns += [c for c in range(left + 1, right) if _is_column(sheet, area, c)]
    return [(r, c) for r in rows for c in columns][1:]


def _is_column(sheet: Sheet, area: Area, column: int) -> bool:
    """Whether a row above, in the same table, has a cell of its own here."""
    for r in range(area.top - 1, max(area.top - TALLEST, -1), -1):
        if sheet.get(r, column) is not None:
            return True
        if not sheet.rows.get(r):
            break
    return False
