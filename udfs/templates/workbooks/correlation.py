"""The correlation template: a published matrix, its live fit and reduction, and the button's results sheet."""

from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.rank import REDUCTIONS

from ...cells.ranges import Table, rectangle, to_range
from ...functions import FUNCTIONS
from ...functions.formulas import Area, Formula
from ...functions.help import topics
from ...proofs.brigo.correlation import historical_matrix
from ...reports import style
from ...reports.actions import correlation_report
from ...reports.correlation import RESETS, CorrelationReport
from ...reports.style import Sheet, WorkbookWriter
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address

TOP, SHEET = 3, "Matrix"
SETTINGS: Table = [["settings"], ["correlation form", "rebonato 3"], ["factors", 3.0], ["rank reduction", "optimum"]]
CREDIT = "Annual EUR forwards, February 2001 to February 2002, as estimated in Brigo's Lecture 3."


def build(writer: WorkbookWriter) -> None:
    sheet, view = writer.sheet(SHEET), writer.sheet("Live")
    rows = rectangle([*SETTINGS, [], *historical_matrix()])
    inputs = Area(TOP, 0, len(SETTINGS) + RESETS + 4, RESETS + 2, rows, SHEET)
    report = correlation_report([to_range(inputs.whole.value)])
    add_results_sheet(writer, report, address(inputs)).worksheet.set_tab_color(style.GREEN)
    tables = writer.sheet("Details")
    _matrix_sheet(sheet, inputs)
    _forms_sheet(writer.sheet("Forms"))

    choices = [Formula(f"{SHEET}!{inputs.at(row, 1).text}", SETTINGS[row][1]) for row in (1, 2, 3)]
    live = CorrelationReport(inputs.whole, choices, (view.name, 0), (tables.name, 0))
    live.draw(view, tables, live=True)
    first = f"{tables.name}!{live.results[0].area.at(0, 0).text}"
    status = (
        f"Live: it follows the sheet {SHEET}. The full results, which LMM_CALIBRATE takes as they are, are on Details."
    )
    view.write(0, 0, live.title, style.TITLE)
    view.write(1, 0, Formula(f'IF({first}="summary","{status}",{first})', status), style.HINT)
    view.worksheet.freeze_panes(2, 0)
    view.worksheet.print_area(0, 0, *live.page)
    view.worksheet.fit_to_pages(1, 1)

    tables.write(0, 0, "Details", style.TITLE)
    tables.write(1, 0, f"Live formulas on the inputs of {SHEET}.", style.HINT)
    tables.worksheet.print_area(0, 0, 70, 40)
    tables.worksheet.fit_to_pages(1, 1)


def _matrix_sheet(sheet: Sheet, inputs: Area) -> None:
    worksheet, writer = sheet.worksheet, sheet.writer
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_column_pixels(0, 0, 120, writer.format(style.INPUT, {"align": "left"}))
    worksheet.set_column_pixels(1, 1, 130, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_column_pixels(2, inputs.width - 1, 52, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "A historical correlation", style.TITLE, {"align": "left"})
    hint = f"Change the blue cells, or paste up to {RESETS} resets, and the sheet Live follows."
    sheet.write(1, 0, hint, style.HINT, {"align": "left"})
    sheet.inputs(TOP, inputs.values)
    sheet.write(TOP + len(SETTINGS) + 1, 2, CREDIT, style.HINT, {"align": "left"})
    for row, source in ((1, f"=Forms!$A${TOP + 2}:$A${TOP + 1 + len(FORMS)}"), (3, list(REDUCTIONS))):
        worksheet.data_validation(TOP + row, 1, TOP + row, 1, {"validate": "list", "source": source})
    add_buttons(sheet, inputs, "correlation")


def _forms_sheet(sheet: Sheet) -> None:
    forms = topics(FUNCTIONS)["forms"]
    for column, pixels in enumerate((160, 420, 480)):
        sheet.worksheet.set_column_pixels(column, column, pixels)
    sheet.write(0, 0, "Forms", style.TITLE)
    sheet.write(1, 0, "Ti is a reset in years, and i its row, from 1.", style.HINT)
    sheet.fill(Area(TOP, 0, len(forms), 3, forms), style.HEADER)
