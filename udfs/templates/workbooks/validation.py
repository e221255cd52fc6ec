"""The validation template: a sheet of quotes and results beside its live validation, and the button's report."""

from ...cells.ranges import Table, rectangle, to_range
from ...functions.formulas import Area, Formula, lmm
from ...proofs.klynsmith.caplets import as_printed
from ...reports import style
from ...reports.actions import validation_report
from ...reports.style import WorkbookWriter
from ...reports.validation import DIFFERENCES_ROW, WIDTH, ValidationReport
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address

INPUT_ROWS, INPUT_COLUMNS = 300, 8
SHEET = "Trader"


def build(writer: WorkbookWriter) -> None:
    title: Table = [
        ["Thesis, Table 8.7"],
        ["Paste their inputs and results over the blue cells. Press Validate for a report."],
        [],
    ]
    sheet, inputs = (
        writer.sheet(SHEET),
        Area(0, 0, INPUT_ROWS, INPUT_COLUMNS, rectangle([*title, *as_printed()]), SHEET),
    )
    cells = to_range(inputs.whole.value).at(SHEET, 0, 0)
    add_results_sheet(writer, validation_report([cells]), address(inputs)).worksheet.set_tab_color(style.GREEN)
    tables, worksheet = writer.sheet("Details"), sheet.worksheet

    worksheet.set_tab_color(style.BLUE)
    for column, pixels in enumerate((112, 100, 70, 70, 50, 50, 20, 20)):
        worksheet.set_column_pixels(column, column, pixels, writer.format(style.INPUT, style.RIGHT if column else {}))
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, title[0][0], style.TITLE, {"align": "left"})
    sheet.write(1, 0, title[1][0], style.HINT)
    sheet.inputs(len(title), inputs.values[len(title) :])
    add_buttons(sheet, inputs, "validate")

    live = ValidationReport(lmm("VALIDATE", Formula(inputs.whole.text, cells)), (SHEET, INPUT_COLUMNS), tables.name)
    live.draw(sheet, tables, live=True)
    first = f"{tables.name}!{live.result[0].area.at(0, 0).text}"
    status = (
        "Live: =LMM_VALIDATE is on the sheet Details. The example is Klynsmith (2011), Tables 8.1 and 8.7, as printed."
    )
    sheet.write(0, INPUT_COLUMNS, "Validation", style.TITLE)
    sheet.write(1, INPUT_COLUMNS, Formula(f'IF({first}="summary","{status}",{first})', status), style.HINT)
    worksheet.print_area(0, 0, DIFFERENCES_ROW + 40, INPUT_COLUMNS + WIDTH - 1)
    worksheet.fit_to_pages(1, 1)

    tables.write(0, 0, "Details", style.TITLE)
    tables.write(1, 0, f"A live formula on the inputs of {SHEET}.", style.HINT)
    tables.worksheet.set_column_pixels(0, 0, 370)
    tables.worksheet.set_column_pixels(1, WIDTH, 120)
