"""The methods template: a market beside a live comparison of every calibration method."""

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, rectangle
from ...functions.formulas import Area, lmm
from ...reports import style
from ...reports.comparison import ComparisonReport
from ...reports.style import WorkbookWriter
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address

TOP, INPUT_ROWS, INPUT_COLUMNS = 3, 300, 12


def build(writer: WorkbookWriter) -> None:
    sheet = writer.sheet("Market")
    # The triangle methods stop at 11Y, so within that horizon every method is judged on the same quotes.
    settings: Table = [*sample_blocks("EUR", "settings"), ["horizon", "10Y"], []]
    market = rectangle([*settings, *sample_blocks("EUR", "swaptions"), [], *sample_blocks("EUR", "curve", "caps")])
    inputs = Area(TOP, 0, INPUT_ROWS, INPUT_COLUMNS, market, sheet.name)
    result = lmm("COMPARE", inputs.whole)

    worksheet, left = sheet.worksheet, INPUT_COLUMNS
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_column_pixels(0, 0, 112, writer.format(style.INPUT, {"align": "left"}))
    worksheet.set_column_pixels(1, 1, 92, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_column_pixels(2, left - 2, 56, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_column_pixels(left - 1, left - 1, 20)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "EUR market, 21 January 2005", style.TITLE)
    sheet.write(1, 0, "Change the blue cells and every method follows. Press Compare to keep the table.", style.HINT)
    sheet.inputs(TOP, market)
    add_buttons(sheet, inputs, "compare")

    report = ComparisonReport(result, (sheet.name, left))
    report.draw(sheet, sheet, live=True)
    sheet.write(0, left, report.title, style.TITLE)
    sheet.write(1, left, "Live: =LMM_COMPARE. Quotes: Gatarek, Bachert and Maksymiuk (2006).", style.HINT)
    worksheet.print_area(0, 0, report.page[0], left + report.page[1])
    worksheet.fit_to_pages(1, 1)
    kept = ComparisonReport(result, (report.sheet, 0))
    add_results_sheet(writer, kept, address(inputs)).worksheet.set_tab_color(style.GREEN)
