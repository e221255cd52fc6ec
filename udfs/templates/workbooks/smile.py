"""The smile template: made-up caplets and a swaption cube, each beside a live smile model; and SABR in cells."""

from dataclasses import replace
from importlib.resources import as_file, files

from ...cells.ranges import column_name, rectangle, to_range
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
from .paste_area import COLUMNS, TOP, WIDTHS, draw_paste_area, paste_area

MARKET_ROW = TOP + 2
NAME_PIXELS = 136  # of the column that holds the names of the method and of the smile
METHODS = ["stochastic volatility", "sabr", "lambda sabr", "uncertain volatility"]


def _inputs(sheet: Sheet, file: str, smile: str) -> Area:
    """Draw a sample market under the choice of its smile, and give the range that holds both."""
    with as_file(files("lmm_xl_udfs.workbooks") / "markets" / file) as path:
        caption, _, *rows = read_range(path).rows
    market = replace(paste_area(sheet.name, str(caption[0]), [list(row) for row in rows], MARKET_ROW), height=600)
    draw_paste_area(sheet, market, (WIDTHS[0], NAME_PIXELS, *WIDTHS[2:]))
    values = rectangle([[CHOICE, smile], [], *market.values])
    return Area(TOP, 0, MARKET_ROW - TOP + market.height, COLUMNS, values, sheet.name)


def build(writer: WorkbookWriter) -> None:
    sheet, swaptions = writer.sheet("Market"), writer.sheet("Swaptions")
    inputs = _inputs(sheet, "made_up_smiles.csv", "caplet 5Y")
    cube = _inputs(swaptions, "made_up_cube.csv", "swaption 5Y x 5Y")
    report = smile_report([to_range(inputs.whole.value)])
    add_results_sheet(writer, report, address(inputs)).worksheet.set_tab_color(style.GREEN)
    sabr.cells_sheet(writer.sheet("SABR"))
    sabr.cube_sheet(writer.sheet("Cube"), inputs)
    _live_report(sheet, inputs, writer.sheet("Details"))
    _live_report(swaptions, cube, writer.sheet("SwaptionDetails"))


def _live_report(sheet: Sheet, inputs: Area, details: Sheet) -> None:
    choice = Formula(f"{sheet.name}!$B${TOP + 1}", inputs.values[0][1])
    # The list of smiles must outlive a wrong choice, as the choice is made from it.
    tables = {name: lmm("SMILES", inputs.whole, name, *[choice] * (name != "errors")) for name in TABLES}
    live = SmileReport(tables, (sheet.name, COLUMNS), (details.name, 0))
    _market_sheet(sheet, inputs, live.tables["errors"].area)
    live.draw(sheet, details, live=True)
    first = f"{details.name}!{live.tables['summary'].area.at(0, 0).text}"
    status = "Live: =LMM_SMILES. Formula is the model's approximation, uncorrected; simulated is what LMM_PRICE gives."
    sheet.write(0, COLUMNS, live.title, style.TITLE)
    sheet.write(1, COLUMNS, Formula(f'IF({first}="key","{status}",{first})', status), style.HINT)
    line = Area(1, COLUMNS, 1, 1, [])
    sheet.highlight(
        line, f"={style.starts_with(line.at(0, 0).text, style.MESSAGE)}", {"font_color": style.RED, "bold": True}
    )
    sheet.worksheet.print_area(0, 0, live.page[0], COLUMNS + live.page[1])
    sheet.worksheet.fit_to_pages(1, 1)

    details.write(0, 0, "Details", style.TITLE)
    details.write(1, 0, f"Live formulas on the inputs of {sheet.name}.", style.HINT)
    details.worksheet.print_area(0, 0, 50, 23)
    details.worksheet.fit_to_pages(1, 1)


def _market_sheet(sheet: Sheet, inputs: Area, errors: Area) -> None:
    worksheet = sheet.worksheet
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Smile quotes", style.TITLE)
    sheet.write(1, 0, "Choose a smile in B4, or change the blue cells. Press Smile to keep the result.", style.HINT)
    sheet.write(TOP, 0, CHOICE, style.SECTION)
    sheet.write(TOP, 1, inputs.values[0][1], style.INPUT, style.RIGHT, {"border": 1, "border_color": style.BLUE})
    letter, top = column_name(errors.column), errors.row + 2
    names = f"{errors.sheet}!${letter}${top}:${letter}${errors.row + errors.height}"
    smiles = f'=OFFSET({errors.sheet}!${letter}${top},0,0,MAX(1,COUNTIF({names},"* *")),1)'
    for row, source in ((TOP, smiles), (MARKET_ROW + 3, METHODS)):
        worksheet.data_validation(row, 1, row, 1, {"validate": "list", "source": source, "show_error": False})
    add_buttons(sheet, inputs, "smile")
