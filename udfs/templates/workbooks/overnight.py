"""The overnight template: made-up SOFR and ZARONIA markets, a JIBAR cap's move to ZARONIA, and seasoned trades."""

from ...blocks.samples import sample_blocks
from ...cells.ranges import rectangle
from ...functions.formulas import Area, lmm
from ...reports import style
from ...reports.charts import Chart, Series, add_chart
from ...reports.style import Sheet, WorkbookWriter
from .jibar import add_jibar
from .jibar_periods import MONEY, SHEET
from .markets import Market, add_markets
from .paste_area import TOP

CAPTION = "Made-up quotes in the style of {}. They are no market's."
TRADE_ROWS, FIXING_ROWS, LEFT = 8, 400, 8


def build(writer: WorkbookWriter) -> None:
    sofr, zaronia = (Market(writer.sheet(name), CAPTION.format(name)) for name in ("SOFR", "ZARONIA"))
    jibar, working, seasoned = map(writer.sheet, ("JIBAR cap", SHEET, "Seasoned"))
    results = add_markets(writer, [sofr, zaronia])
    add_jibar(jibar, working, zaronia.inputs, results[1])
    _seasoned(seasoned, results[0])


def _seasoned(sheet: Sheet, calibrated: Area) -> None:
    """Each trade is on the row of its price."""
    trades, fixings = sample_blocks("seasoned", "trades"), sample_blocks("seasoned", "fixings")
    trades = [[0.035 if cell == "3.5%" else cell for cell in row] for row in trades]
    gap = TRADE_ROWS + 3
    rows = rectangle([*trades, *[[]] * (gap - len(trades)), *fixings])
    inputs, worksheet = Area(TOP, 0, gap + FIXING_ROWS, LEFT, rows, sheet.name), sheet.worksheet
    worksheet.set_tab_color(style.BLUE)
    for column, pixels in enumerate((84, 64, 56, 80, 80, 56, 84, 20)):
        look = sheet.writer.format(style.INPUT, style.RIGHT if column else {"align": "left"})
        worksheet.set_column_pixels(column, column, pixels, look)
    for column, pixels in enumerate((70, 90, 110, 400), LEFT):
        worksheet.set_column_pixels(column, column, pixels)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    worksheet.print_area(0, 0, TOP + len(rows), LEFT + 3)
    worksheet.fit_to_pages(1, 1)
    sheet.write(0, 0, "SOFR trades that have begun", style.TITLE)
    sheet.write(1, 0, "Change the blue cells, which are made up. There is nothing to press.", style.HINT)
    sheet.inputs(TOP, rows)
    for column, shown in ((3, style.DATE), (4, style.DATE), (5, style.PERCENT), (6, MONEY)):
        for r in range(2, TRADE_ROWS + 2):
            sheet.write(TOP + r, column, rows[r][column], style.INPUT, style.RIGHT, shown)

    prices = lmm("PRICE", calibrated.whole, inputs.whole)
    sheet.write(0, LEFT, "Prices", style.TITLE)
    sheet.write(1, LEFT, "Live: =LMM_PRICE on the SOFR model. Delete a fixing, and the note names it.", style.HINT)
    sheet.write(TOP, LEFT, "In USD", style.SECTION)
    area = Area(TOP + 1, LEFT, TRADE_ROWS + 1, 4, prices.value, sheet.name)
    sheet.array(prices, area, style.HEADER, ({}, MONEY, MONEY, {"indent": 1}))
    chart = Chart("SOFR fixings (%)", "", (Series(0, 1, "circle"),), "d mmm", {"num_format": "0.00"})
    add_chart(sheet, TOP + gap, LEFT, chart, Area(TOP + gap + 1, 0, FIXING_ROWS - 1, 2, [], sheet.name), 1.2, wide=1.5)
