"""The validation template: a sheet of quotes and results beside its live validation, and the button's report."""

from ...cells.ranges import to_range
from ...functions.formulas import Formula, lmm
from ...proofs.klynsmith.caplets import as_printed
from ...reports import style
from ...reports.actions import validation_report
from ...reports.style import WorkbookWriter
from ...reports.validation import DIFFERENCES_ROW, WIDTH, ValidationReport
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .paste_area import COLUMNS, PASTE, draw_paste_area, paste_area

SHEET, CAPTION = "Trader", "The sample is Klynsmith (2011), Tables 8.1 and 8.7, as printed."


def build(writer: WorkbookWriter) -> None:
    sheet, inputs = writer.sheet(SHEET), paste_area(SHEET, CAPTION, as_printed())
    cells = to_range(inputs.whole.value).at(SHEET, inputs.row, 0)
    add_results_sheet(writer, validation_report([cells]), address(inputs)).worksheet.set_tab_color(style.GREEN)
    tables, worksheet = writer.sheet("Details"), sheet.worksheet

    worksheet.set_tab_color(style.BLUE)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Their numbers", style.TITLE)
    sheet.write(1, 0, f"The blue cells hold their inputs and results. Validate keeps a report. {PASTE}", style.HINT)
    draw_paste_area(sheet, inputs)
    add_buttons(sheet, inputs, "validate")

    live = ValidationReport(lmm("VALIDATE", Formula(inputs.whole.text, cells)), (SHEET, COLUMNS), tables.name)
    live.draw(sheet, tables, live=True)
    first = f"{tables.name}!{live.result[0].area.at(0, 0).text}"
    status = "Live: =LMM_VALIDATE is on the sheet Details."
    sheet.write(0, COLUMNS, "Validation", style.TITLE)
    sheet.write(1, COLUMNS, Formula(f'IF({first}="summary","{status}",{first})', status), style.HINT)
    worksheet.print_area(0, 0, DIFFERENCES_ROW + 40, COLUMNS + WIDTH - 1)
    worksheet.fit_to_pages(1, 1)

    tables.write(0, 0, "Details", style.TITLE)
    tables.write(1, 0, f"A live formula on the inputs of {SHEET}.", style.HINT)
    tables.worksheet.set_column_pixels(0, 0, 370)
    tables.worksheet.set_column_pixels(1, WIDTH, 120)
