"""A report as a sheet of values, and as a workbook of its own."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from lmm_xl import LmmError

from ..cells.ranges import Cell, Range, count_filled
from ..layout.passes import find_blocks, read_blocks
from ..layout.vocabulary.blocks import MODEL_END
from . import style
from .report import Report
from .stamp import stamped
from .style import Sheet, WorkbookWriter

COPIED_CELLS = 200_000  # of one input; more would make the report slow to write and to open


def add_results_sheet(writer: WorkbookWriter, report: Report, source: str) -> Sheet:
    """Stamped as the button stamps it, so that the button may write over it."""
    sheet = writer.sheet(report.sheet)
    sheet.is_stamped = True
    sheet.write(0, 0, report.title, style.TITLE)
    sheet.write(1, 0, stamped(report.values(), source)[1][0], style.HINT)
    report.draw(sheet, sheet, live=False)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.worksheet.print_area(0, 0, *report.page)
    sheet.worksheet.fit_to_pages(1, 0 if report.page[0] > 100 else 1)
    return sheet


def report_workbook(report: Report, ranges: Sequence[Range]) -> bytes:
    """The report, and a copy of its inputs, so that it can be filed and run again."""
    data = io.BytesIO()
    writer = WorkbookWriter(data, report.title)
    add_results_sheet(writer, report, ", ".join(cells.name for cells in ranges))
    for number, cells in enumerate(ranges, 1):
        if not any(MODEL_END in row for row in cells.rows):
            sheet = writer.sheet("Inputs" if number == 1 else f"Inputs {number}")
            sheet.worksheet.set_column_pixels(0, 0, 120)
            sheet.worksheet.set_column_pixels(1, 1, 85)
            sheet.inputs(0, _copy(cells))
    writer.workbook.close()
    return data.getvalue()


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
