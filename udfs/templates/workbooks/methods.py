"""The methods template: a market beside a live comparison of every calibration method."""

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table
from ...functions.formulas import lmm
from ...reports import style
from ...reports.comparison import ComparisonReport
from ...reports.style import WorkbookWriter
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .calibration import CAPTIONS
from .paste_area import PASTE, draw_paste_area, paste_area


def build(writer: WorkbookWriter) -> None:
    sheet = writer.sheet("Market")
    # The triangle methods stop at 11Y, so within that horizon every method is judged on the same quotes.
    settings: Table = [*sample_blocks("EUR", "settings"), ["horizon", "10Y"], []]
    market = [*settings, *sample_blocks("EUR", "swaptions"), [], *sample_blocks("EUR", "curve", "caps")]
    inputs = paste_area(sheet.name, CAPTIONS["EUR"], market)
    result = lmm("COMPARE", inputs.whole)

    worksheet, left = sheet.worksheet, inputs.width
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Market quotes", style.TITLE)
    sheet.write(1, 0, f"Change the blue cells and every method follows. Compare keeps the table. {PASTE}", style.HINT)
    draw_paste_area(sheet, inputs)
    add_buttons(sheet, inputs, "compare")

    report = ComparisonReport(result, (sheet.name, left))
    report.draw(sheet, sheet, live=True)
    sheet.write(0, left, report.title, style.TITLE)
    sheet.write(1, left, "Live: =LMM_COMPARE.", style.HINT)
    worksheet.print_area(0, 0, report.page[0], left + report.page[1])
    worksheet.fit_to_pages(1, 1)
    kept = ComparisonReport(result, (report.sheet, 0))
    add_results_sheet(writer, kept, address(inputs)).worksheet.set_tab_color(style.GREEN)
