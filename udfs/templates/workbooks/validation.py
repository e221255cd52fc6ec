"""The validation template: a desk's book, a curve beside its live validation, and the button's report on each."""

from ...blocks.samples import sample
from ...cells.ranges import Table, column_name, to_range
from ...cells.values import bare_number
from ...functions.formulas import Area, Formula, lmm
from ...proofs.klynsmith.caplets import as_printed
from ...reports import style
from ...reports.actions import validation_report
from ...reports.style import WorkbookWriter
from ...reports.validation import DIFFERENCES_ROW, WIDTH, ValidationReport
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .paste_area import COLUMNS, PASTE, TOP, WIDTHS, draw_paste_area, paste_area

SHEET, CAPTION = "Trader", "The sample is Klynsmith (2011), Tables 8.1 and 8.7, as printed."
BOOK, BOOK_ROWS, BOOK_COLUMNS = "Book", 5000, 40


def build(writer: WorkbookWriter) -> None:
    _add_book(writer)
    _add_curve(writer)


def _add_book(writer: WorkbookWriter) -> None:
    """It is not live, as the search for causes may take longer than a cell should."""
    rows: Table = [[cell if (n := bare_number(cell)) is None else n for cell in row] for row in sample("marks").rows]
    sheet, inputs = writer.sheet(BOOK), Area(TOP, 0, BOOK_ROWS, BOOK_COLUMNS, rows, BOOK)
    report = validation_report([to_range(inputs.whole.value).at(BOOK, inputs.row, 0)])
    add_results_sheet(writer, report, address(inputs)).worksheet.set_tab_color(style.GREEN)

    sheet.worksheet.set_tab_color(style.BLUE)
    sheet.worksheet.set_row_pixels(0, 30)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "A desk's marks", style.TITLE)
    area = f"A{TOP + 1}:{column_name(BOOK_COLUMNS - 1)}{TOP + BOOK_ROWS}"
    hint = f"Clear {area}, paste their market and their blotter there, one under the other, and press Validate."
    sheet.write(1, 0, hint, style.HINT)
    for c in range(BOOK_COLUMNS):
        look = style.INPUT | (style.RIGHT if c else {"align": "left"})
        sheet.worksheet.set_column_pixels(c, c, 150 if c < 2 else 104, writer.format(look))
        for r in (r for r, row in enumerate(rows) if c < len(row) and row[c] is not None):
            runs_on = isinstance(rows[r][c], str) and not any(rows[r][c + 1 : c + 2]) and not any(rows[r][c - 1 : c])
            sheet.write(TOP + r, c, rows[r][c], look, {"align": "left"} if runs_on else {})
    # A number too large for a date is an amount. A header is a row that has no number.
    first, row = inputs.at(0, 0).text, f"$A{TOP + 1}:${column_name(BOOK_COLUMNS - 1)}{TOP + 1}"
    sheet.highlight(inputs, f"=ABS(N({first}))>=100000", {"num_format": "#,##0"})
    sheet.highlight(inputs, f'=AND({first}<>"",COUNT({row})=0,COUNTA({row})>2)', style.SUBHEADER)
    add_buttons(sheet, inputs, "validate")


def _add_curve(writer: WorkbookWriter) -> None:
    sheet, inputs = writer.sheet(SHEET), paste_area(SHEET, CAPTION, as_printed())
    cells = to_range(inputs.whole.value).at(SHEET, inputs.row, 0)
    add_results_sheet(writer, validation_report([cells]), address(inputs)).worksheet.set_tab_color(style.GREEN)
    tables, worksheet = writer.sheet("Details"), sheet.worksheet

    worksheet.set_tab_color(style.BLUE)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Their numbers", style.TITLE)
    sheet.write(1, 0, f"The blue cells hold their inputs and results. Validate keeps a report. {PASTE}", style.HINT)
    draw_paste_area(sheet, inputs, (WIDTHS[0], 104, 72, 64, *WIDTHS[4:]))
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
    tables.worksheet.set_column_pixels(0, 0, 760)
    tables.worksheet.set_column_pixels(1, 1, 560)
    tables.worksheet.set_column_pixels(2, WIDTH, 135)
