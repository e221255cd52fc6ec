"""A report as a sheet of values, and as a workbook of its own."""

import datetime as dt
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count

from lmm_xl import LmmError

from ..cells.ranges import Cell, Range, count_filled
from ..layout.passes import find_blocks, read_blocks
from ..layout.vocabulary.blocks import MODEL_END
from ..layout.vocabulary.heading import HEADING
from ..layout.vocabulary.titles import OVERNIGHT_TITLE
from . import style
from .marks import MarksReport
from .report import Report
from .stamp import stamped
from .style import Sheet, WorkbookWriter

LARGE_AMOUNT = 10_000
COPIED_CELLS = 200_000  # of one input; more would make the report slow to write and to open


def add_results_sheet(writer: WorkbookWriter, report: Report, source: str) -> Sheet:
    """Stamped as the button stamps it, so that the button may write over it."""
    sheet = writer.sheet(report.sheet)
    sheet.is_stamped = True
    sheet.write(0, 0, report.title, style.TITLE)
    sheet.write(1, 0, stamped(report.values(), source)[1][0], style.HINT)
    report.draw(sheet, sheet, live=False)
    sheet.worksheet.freeze_panes(2, 0)
    if report.page:
        sheet.worksheet.print_area(0, 0, *report.page)
        sheet.worksheet.fit_to_pages(1, 0 if report.page[0] > 100 else 1)
    return sheet


def report_workbook(report: Report, ranges: Sequence[Range]) -> bytes:
    """The report, and a copy of its inputs, so that it can be filed and run again."""
    data = io.BytesIO()
    writer = WorkbookWriter(data, report.title)
    front = add_results_sheet(writer, report, ", ".join(cells.name for cells in ranges))
    if isinstance(report, MarksReport):
        report.fix_rows(front)
    for number, cells in enumerate(ranges, 1):
        if any(MODEL_END in row for row in cells.rows):
            continue
        if _fits(cells.rows) and (isinstance(report, MarksReport) or (len(cells.sheets) > 1 and _is_a_desks(cells))):
            _copy_in_place(writer, cells)
        else:
            sheet = writer.sheet("Inputs" if number == 1 else f"Inputs {number}")
            sheet.worksheet.set_column_pixels(0, 0, 120)
            sheet.worksheet.set_column_pixels(1, 1, 85)
            sheet.inputs(0, _copy(cells))
    writer.workbook.close()
    return data.getvalue()


def _is_a_desks(cells: Range) -> bool:
    """Whether it has a heading or an OIS table, whose meaning a copy of its blocks would lose."""
    found = find_blocks(replace(cells, whole_sheet=True), cells.name, [])
    return any(block.name == HEADING or block.holds == OVERNIGHT_TITLE for block in found)


def _copy_in_place(writer: WorkbookWriter, cells: Range) -> None:
    """Each sheet under its own name, and each value in its own cell, so that a report's addresses hold here too."""
    sheets: dict[str, dict[tuple[int, int], Cell]] = {}
    for r, row in enumerate(cells.rows):
        for c in (c for c, cell in enumerate(row) if cell is not None):
            name, top, left = cells.origin(r, c)
            sheets.setdefault(name, {}).setdefault((top, left), row[c])
    for name, values in sheets.items():
        sheet, widths = writer.sheet(_free_name(writer, name or "Inputs")), dict[int, int]()
        for (r, c), cell in values.items():
            number = cell if isinstance(cell, float) else 0.0
            is_amount = abs(number) >= LARGE_AMOUNT
            look = {"num_format": "#,##0.00" if number % 1 else "#,##0"} if is_amount else {}
            if isinstance(values.get((r + 1, c)), float | dt.date):  # a header stands over its numbers
                look |= style.RIGHT
            sheet.write(r, c, cell, look, style.INPUT if isinstance(cell, float | dt.date) else {})
            if not isinstance(cell, str) or (r, c + 1) in values:  # other text runs on
                length = len(f"{cell:,.2f}" if is_amount else f"{cell:.9g}" if isinstance(cell, float) else str(cell))
                widths[c] = max(widths.get(c, 0), length)
        for c, length in widths.items():
            sheet.worksheet.set_column_pixels(c, c, min(max(64, 7 * length + 12), 600))


def _free_name(writer: WorkbookWriter, name: str) -> str:
    """A name that Excel allows, and that no sheet has yet."""
    taken, name = {sheet.name.casefold() for sheet in writer.sheets}, re.sub(r"[\[\]:*?/\\]|^'|'$", "_", name[:31])
    return next(each for each in chain([name], (f"{name[:26]} {n}" for n in count(2))) if each.casefold() not in taken)


def _copy(cells: Range) -> Sequence[Sequence[Cell]]:
    """One sheet as it is. Of several, or of a large one, the blocks: stacked in full, they could run together."""
    if len(cells.sheets) <= 1 and _fits(cells.rows):
        return cells.rows
    rows: list[Sequence[Cell]] = [[f"The blocks that were read from {cells.name or 'the input'}"], []]
    found = find_blocks(replace(cells, whole_sheet=True), cells.name, [])
    with suppress(LmmError):  # a date or a number may need another range's settings
        found = read_blocks([replace(cells, whole_sheet=True)], []).blocks
    for block in found:
        name = " ".join([block.name, *(f"({word})" for word in block.qualifiers)])
        rows += [[name], *filter(None, (block.header, *block.rows)), []]
    if _fits(rows):
        return rows
    return [[f"{cells.name or 'The input'} is too large to copy here. File it with this report."]]


def _fits(rows: Sequence[Sequence[Cell]]) -> bool:
    height, width = len(rows), max(map(len, rows))
    return height <= COPIED_CELLS and width <= 16_384 and count_filled(rows) <= COPIED_CELLS
