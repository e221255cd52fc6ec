"""The pricing template's sheet of a few trades, each priced on every engine that applies."""

from dataclasses import replace

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, failure, rectangle
from ...functions.formulas import Area, Formula, lmm
from ...reports import style
from ...reports.prices import ERROR
from ...reports.style import AMOUNT, Sheet, Style

TOP, INPUT_ROWS, RESULT_ROWS = 3, 12, 80
TRADES = "Bermudan 1Y into 9Y", "Swaption 5Y into 7Y", "Cap 10Y", "CMS 10Y cap"
COLUMNS = "trade", "product", "side", "start", "end", "strike", "notional", "cms tenor"
WIDTHS = 150, 170, 85, 100, 85, 70, 85, 75, 620
LOOKS: tuple[Style, ...] = {}, {}, AMOUNT, ERROR, AMOUNT, {"num_format": "0.000"}, {"indent": 1}
HINT = "Change the blue cells, or the market on Trades. These settings and trades are this sheet's own."
STATUS = (
    "Live: =LMM_CROSS_CHECK. A difference is from the trade's first engine. "
    "Times are your computer's, so they are blank until the sheet is calculated."
)


def _inputs() -> Table:
    title, header, *rows = sample_blocks("trades")
    chosen = [[row[header.index(name)] for name in COLUMNS] for row in rows if row[0] in TRADES]
    return rectangle([["settings"], ["paths", 65536.0], [], title, COLUMNS, *chosen])


def untimed(result: Formula) -> Formula:
    """A time differs from run to run, so the file stores none."""
    if fault := failure(result.value):
        raise ValueError(fault)
    header, *rows = result.value
    at = header.index("seconds")
    return replace(result, value=[header, *([*row[:at], None, *row[at + 1 :]] for row in rows)])


def add_cross_check(sheet: Sheet, market: Area, formats: dict[str, Style]) -> None:
    """`formats` are those of the trades' columns."""
    inputs, worksheet = Area(TOP, 0, INPUT_ROWS + 1, len(COLUMNS) + 1, _inputs(), sheet.name), sheet.worksheet
    worksheet.set_tab_color(style.BLUE)
    for column, pixels in enumerate(WIDTHS):
        worksheet.set_column_pixels(column, column, pixels)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Each trade on every engine", style.TITLE)
    sheet.write(1, 0, HINT, style.HINT)
    sheet.inputs(TOP, inputs.values)
    header = inputs.values.index(list(COLUMNS))
    for row in range(header, INPUT_ROWS):
        cells = inputs.values[row] if row < len(inputs.values) else [None] * len(COLUMNS)
        for column, (name, cell) in enumerate(zip(COLUMNS, cells, strict=True)):
            look = style.SUBHEADER if row == header else style.INPUT | formats.get(name, {})
            sheet.write(TOP + row, column, cell, look, style.RIGHT if column > 1 else {})

    result = untimed(lmm("CROSS_CHECK", market.whole, inputs.whole))
    area = Area(TOP + INPUT_ROWS + 3, 0, RESULT_ROWS, len(LOOKS), result.value, sheet.name)
    sheet.write(area.row - 2, 0, "Prices", style.SECTION)
    sheet.write(area.row - 1, 0, STATUS, style.HINT)
    sheet.array(result, area, style.HEADER, LOOKS)
    for column in range(area.width, len(WIDTHS)):  # the notes run on under these
        sheet.write(area.row, column, None, style.HEADER)
    _highlight(sheet, area)
    worksheet.print_area(0, 0, area.row + 30, len(WIDTHS) - 1)
    worksheet.fit_to_pages(1, 1)


def _highlight(sheet: Sheet, area: Area) -> None:
    """Calc applies one rule to a cell, so no two share a column."""
    body = replace(area, row=area.row + 1, height=area.height - 1)
    name, above, note = f"${body.at(0, 0).text}", f"${area.at(0, 0).text}", body.at(0, area.width - 1).text
    names = replace(body, width=2)
    sheet.highlight(names, f'=AND({name}<>"",NOT(EXACT({name},{above})))', style.SUBHEADER)
    amounts = replace(body, column=2, width=3)
    # An error and a difference have the decimals of their price.
    sheet.highlight(amounts, f"=ABS(N(${amounts.at(0, 0).text}))>=100", {"num_format": "#,##0"})
    sheet.highlight(amounts, f"=ISNUMBER({amounts.at(0, 0).text})", {"num_format": "0.000000"})
    is_fault = f"={style.starts_with(note, *style.FAULTS)}"
    sheet.highlight(replace(body, column=area.width - 1, width=1), is_fault, {"font_color": style.RED})
