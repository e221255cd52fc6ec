"""The smile template: made-up smiles beside a live smile model, the button's results sheet, and SABR in cells."""

from importlib.resources import as_file, files

from ...cells.ranges import Table, column_name, rectangle, to_range
from ...files.sources import read_range
from ...functions.formulas import Area, Formula, lmm
from ...functions.smile.smiles import TABLES
from ...reports import style
from ...reports.actions import smile_report
from ...reports.smile import CHOICE, SmileReport
from ...reports.style import Sheet, WorkbookWriter
from ...reports.workbook import add_results_sheet
from . import sabr
from .buttons import add_buttons, address

TOP, INPUT_ROWS, INPUT_COLUMNS = 3, 600, 13
SMILE, METHODS = "caplet 5Y", ["sabr", "lambda sabr", "uncertain volatility"]


def _market() -> Table:
    with as_file(files("lmm_xl_udfs.workbooks") / "markets" / "made_up_smiles.csv") as path:
        rows = read_range(path).rows
    return rectangle([[CHOICE, SMILE], *rows[1:]])  # the first row is a title


def build(writer: WorkbookWriter) -> None:
    sheet = writer.sheet("Market")
    inputs = Area(TOP, 0, INPUT_ROWS, INPUT_COLUMNS, _market(), sheet.name)
    report = smile_report([to_range(inputs.whole.value)])
    add_results_sheet(writer, report, address(inputs)).worksheet.set_tab_color(style.GREEN)
    sabr.cells_sheet(writer.sheet("SABR"))
    sabr.cube_sheet(writer.sheet("Cube"), inputs)
    details = writer.sheet("Details")

    choice = Formula(f"{sheet.name}!$B${TOP + 1}", SMILE)
    # The list of smiles must outlive a wrong choice, as the choice is made from it.
    tables = {name: lmm("SMILES", inputs.whole, name, *[choice] * (name != "errors")) for name in TABLES}
    live = SmileReport(tables, (sheet.name, INPUT_COLUMNS), (details.name, 0))
    _market_sheet(sheet, inputs, live.tables["errors"].area)
    live.draw(sheet, details, live=True)
    first = f"{details.name}!{live.tables['summary'].area.at(0, 0).text}"
    status = "Live: =LMM_SMILES. Formula is the model's approximation, uncorrected; simulated is what LMM_PRICE gives."
    sheet.write(0, INPUT_COLUMNS, live.title, style.TITLE)
    sheet.write(1, INPUT_COLUMNS, Formula(f'IF({first}="key","{status}",{first})', status), style.HINT)
    line = Area(1, INPUT_COLUMNS, 1, 1, [])
    sheet.highlight(
        line, f"={style.starts_with(line.at(0, 0).text, style.MESSAGE)}", {"font_color": style.RED, "bold": True}
    )
    sheet.worksheet.print_area(0, 0, live.page[0], INPUT_COLUMNS + live.page[1])
    sheet.worksheet.fit_to_pages(1, 1)

    details.write(0, 0, "Details", style.TITLE)
    details.write(1, 0, f"Live formulas on the inputs of {sheet.name}.", style.HINT)
    details.worksheet.print_area(0, 0, 50, 23)
    details.worksheet.fit_to_pages(1, 1)


def _market_sheet(sheet: Sheet, inputs: Area, errors: Area) -> None:
    worksheet, writer, left = sheet.worksheet, sheet.writer, INPUT_COLUMNS
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_column_pixels(0, 0, 96, writer.format(style.INPUT, {"align": "left"}))
    worksheet.set_column_pixels(1, 1, 116, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_column_pixels(2, left - 2, 40, writer.format(style.INPUT, style.RIGHT))
    worksheet.set_column_pixels(left - 1, left - 1, 20)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Made-up caplet smiles", style.TITLE)
    sheet.write(1, 0, "Choose a smile in B4, or change the blue cells. Press Smile to keep the result.", style.HINT)
    sheet.inputs(TOP, inputs.values)
    sheet.write(TOP, 0, CHOICE, style.SECTION)
    sheet.write(TOP, 1, SMILE, style.INPUT, style.RIGHT, {"border": 1, "border_color": style.BLUE})
    letter, top = column_name(errors.column), errors.row + 2
    names = f"{errors.sheet}!${letter}${top}:${letter}${errors.row + errors.height}"
    smiles = f'=OFFSET({errors.sheet}!${letter}${top},0,0,MAX(1,COUNTIF({names},"* *")),1)'
    for row, source in ((TOP, smiles), (TOP + 3, METHODS)):
        worksheet.data_validation(row, 1, row, 1, {"validate": "list", "source": source, "show_error": False})
    add_buttons(sheet, inputs, "smile")
