"""The pricing template: a trade list beside its live prices, over a market; the button's sheet; a cross-check."""

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, rectangle, to_range
from ...functions.formulas import Area, Formula
from ...reports import style
from ...reports.actions import price_report
from ...reports.prices import PRICES_ROW, TRADE_ROWS, PriceReport
from ...reports.style import WorkbookWriter
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .calibration import CAPTIONS
from .cross_check import add_cross_check
from .paste_area import COLUMNS, TOP, WIDTHS, draw_paste_area, paste_area

MARKET_ROW = PRICES_ROW + TRADE_ROWS + 2
SETTINGS: Table = [
    ["settings"],
    ["engine", "auto"],
    ["paths", 65536.0],
    ["sequence", "sobol"],
    ["seed", 1.0],
    ["measure", "spot"],
    ["scheme", "predictor-corrector"],
    ["control variates", "yes"],
    ["upper bound", "no"],
    ["refine", "no"],
]
FORMATS = {
    "strike": style.PERCENT,
    "spread": style.PERCENT,
    "target": style.PERCENT,
    "notional": {"num_format": "#,##0"},
}


def _inputs(market: Area) -> Area:
    """Each trade is on the row of its price."""
    rows = [*SETTINGS, *[[]] * (PRICES_ROW - 1 - TOP - len(SETTINGS)), *sample_blocks("trades")]
    rows += [[]] * (MARKET_ROW - TOP - len(rows))
    return Area(TOP, 0, len(rows) + market.height, COLUMNS, rectangle([*rows, *market.values]), market.sheet)


def build(writer: WorkbookWriter) -> None:
    sheet = writer.sheet("Trades")
    market = paste_area(sheet.name, CAPTIONS["EUR"], sample_blocks("EUR"), MARKET_ROW)
    inputs = _inputs(market)
    report = price_report([to_range(inputs.whole.value)])
    add_results_sheet(writer, report, address(inputs)).worksheet.set_tab_color(style.GREEN)
    add_cross_check(writer.sheet("Cross-check"), market, FORMATS)
    tables, worksheet, left = writer.sheet("Details"), sheet.worksheet, COLUMNS

    worksheet.set_tab_color(style.BLUE)
    widths = 140, 116, 58, 50, 50, 56, 84, 56, 70, 88, 56, 56
    draw_paste_area(sheet, market, (*widths, *WIDTHS[len(widths) :]))
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Trades and their market", style.TITLE)
    hint = "Change the blue cells and the prices follow. Press Price for a long run, or to keep them as values."
    sheet.write(1, 0, hint, style.HINT)
    sheet.inputs(TOP, inputs.values[: MARKET_ROW - TOP])
    trades = inputs.values[PRICES_ROW - TOP :]
    for column, name in enumerate(trades[0]):
        for row in range(1, TRADE_ROWS + 1) if name in FORMATS else []:
            sheet.write(PRICES_ROW + row, column, trades[row][column], style.INPUT, style.RIGHT, FORMATS[str(name)])
    sheet.write(
        TOP + 1,
        3,
        f"The sample trades are made up. The market is below them, from row {MARKET_ROW + 1}.",
        style.HINT,
    )
    add_buttons(sheet, inputs, "price")

    live = PriceReport([inputs.whole], (sheet.name, left), (tables.name, 0))
    live.draw(sheet, tables, live=True)
    first = live.prices.area.at(0, 0).text
    status = "Live: =LMM_PRICE calibrates, then prices. Cash flows, exercises and notes are on the sheet Details."
    sheet.write(0, left, "Prices", style.TITLE)
    sheet.write(1, left, Formula(f'IF({first}="trade","{status}",{first})', status), style.HINT)
    worksheet.print_area(0, 0, PRICES_ROW + TRADE_ROWS, left + 4)
    worksheet.fit_to_pages(1, 1)

    tables.write(0, 0, "Details", style.TITLE)
    tables.write(1, 0, "Live formulas on the inputs of Trades.", style.HINT)
    tables.worksheet.freeze_panes(live.notes.area.row + 1, 0)
