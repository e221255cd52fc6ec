"""The exotics template: callable coupon formulas beside their prices, over charts of their coupons and their calls."""

from dataclasses import replace

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, rectangle
from ...functions.formulas import Area, Formula, lmm, lookup
from ...reports import style
from ...reports.style import Sheet, Style, WorkbookWriter
from .exotics_charts import CHARTED, add_charts
from .paste_area import PASTE, TOP, WIDTHS, draw_paste_area, paste_area

TRADE_ROWS, FLOW_ROWS, CALL_ROWS, NOTE_ROWS = 10, 1600, 400, 60
NOTE_WIDTH = 1500  # pixels
CAPTION = "Made-up quotes and correlation, in the style of EUR. They are no market's."
# Swaptions alone leave the price of a spread coupon wide open, so the correlation is given.
SETTINGS: Table = [["long run correlation", 0.4], ["correlation decay", 0.1], ["paths", 16384.0]]
MONEY, SHARE, NOTE = {"num_format": "#,##0"}, {"num_format": "0.0%"}, {"indent": 1}
# In pixels. The last two are room for more terms, and the empty column that shows that none is cut off.
TRADE_WIDTHS = 104, 108, 58, 40, 40, 80, 290, 50, 80, 64, 58, 74, 56, 10
TRADE_FORMATS: dict[str, Style] = {"notional": MONEY, "strike": style.PERCENT}
TEXT_COLUMNS = "trade", "product", "side", "coupon"
# The columns of LMM_PRICE that are shown beside the trades, with their widths.
SHOWN = {"price": 78, "standard error": 96, "without call": 84, "call value": 78, "note": NOTE_WIDTH}
_DECIMALS = {"num_format": "0.000000"}


def build(writer: WorkbookWriter) -> None:
    front, quotes, details, plotted = map(writer.sheet, ("Exotics", "Market", "Details", "Chart data"))
    market, trades = _market(quotes), _trades(front)
    inputs = market.whole, trades.whole
    _title(details, "Details", "Live formulas on the sheets Exotics and Market.")
    left = 0

    def table(title: str, function: str, rows: int, *columns: tuple[int, Style]) -> Area:
        nonlocal left
        formula = lmm(function, *inputs)
        area = Area(TOP + 1, left, rows, len(columns), formula.value, details.name)
        details.write(TOP, left, title, style.SECTION)
        details.array(formula, area, style.SUBHEADER, [look for _, look in columns])
        for column, pixels in enumerate([*(pixels for pixels, _ in columns), 20], left):
            details.worksheet.set_column_pixels(column, column, pixels)
        left += len(columns) + 1
        return area

    name, date, amount = (110, Style()), (98, style.DATE), (92, MONEY)
    calls = table("Chance of a call on each date", "EXERCISE", CALL_ROWS, name, (60, style.YEARS), date, (80, SHARE))
    flows = table(
        "Cash flows",
        "CASHFLOWS",
        FLOW_ROWS,
        *(name, name, date, date, date, date, (70, _DECIMALS), amount, (70, style.VOL), amount),
        *((100, _DECIMALS), amount, (NOTE_WIDTH, NOTE)),
    )
    prices = table("Prices", "PRICE", TRADE_ROWS + 1, name, amount, amount, (NOTE_WIDTH, NOTE), amount, amount, amount)
    details.flag_warnings(table("How the input was read", "NOTES", NOTE_ROWS, (NOTE_WIDTH, {})))
    details.worksheet.freeze_panes(TOP + 2, 0)
    details.worksheet.print_area(0, 0, 60, flows.column + flows.width - 2)

    _prices(front, trades, prices, lookup("valuation date", replace(market, width=2).whole))
    _title(plotted, "Chart data", f"Picked from Details for the first {CHARTED} trades. A line's last point repeats.")
    row = trades.row + trades.height
    add_charts(front, row, plotted, prices, flows, calls)
    front.worksheet.print_area(0, 0, row + 24, trades.width + len(SHOWN) - 2)
    front.worksheet.fit_to_pages(1, 1)


def _title(sheet: Sheet, title: str, hint: str) -> None:
    sheet.worksheet.set_row_pixels(0, 30)
    sheet.write(0, 0, title, style.TITLE)
    sheet.write(1, 0, hint, style.HINT)


def _market(sheet: Sheet) -> Area:
    settings: Table = [*sample_blocks("desk", "settings"), *SETTINGS, []]
    blocks = [
        *settings,
        *sample_blocks("desk", "swaptions"),
        [],
        *sample_blocks("desk", "curve", "discount curve", "caps"),
    ]
    area = paste_area(sheet.name, CAPTION, blocks)
    sheet.worksheet.set_tab_color(style.BLUE)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.worksheet.print_area(0, 0, TOP + len(blocks) + 2, area.width)
    _title(sheet, "Market and settings", f"Change the blue cells and the prices follow. {PASTE}")
    draw_paste_area(sheet, area, (140, *WIDTHS[1:]))
    return area


def _trades(sheet: Sheet) -> Area:
    """The block's name, its header, its rows and an empty one."""
    blank: Table = [[None] * len(TRADE_WIDTHS)]
    rows = rectangle([*sample_blocks("exotics"), *blank * TRADE_ROWS])[: TRADE_ROWS + 3]
    hint = "Change the blue cells and the prices follow. There is nothing to press. Type a coupon with no equals sign."
    _title(sheet, "Callable exotics", hint)
    sheet.worksheet.set_tab_color(style.BLUE)
    sheet.worksheet.set_zoom(85)
    sheet.write(TOP, 0, rows[0][0], style.SECTION)
    for column, (header, pixels) in enumerate(zip(rows[1], TRADE_WIDTHS, strict=True)):
        sheet.worksheet.set_column_pixels(column, column, pixels)
        align = {"align": "left", "indent": int(header == "coupon")} if header in TEXT_COLUMNS else style.RIGHT
        if column < len(TRADE_WIDTHS) - 1:
            sheet.write(TOP + 1, column, header, style.SUBHEADER, align)
            for r, row in enumerate(rows[2:-1], TOP + 2):
                sheet.write(r, column, row[column], style.INPUT, align, TRADE_FORMATS.get(str(header), {}))
    return Area(TOP, 0, len(rows), len(TRADE_WIDTHS), rows, sheet.name)


def _prices(sheet: Sheet, trades: Area, prices: Area, date: Formula) -> None:
    """Each trade's are found by its name, so that they stay on its row."""
    left, table, header = trades.width, prices.whole.text, replace(prices, height=1).whole.text
    by_name = {row[0]: dict(zip(prices.values[0], row, strict=True)) for row in prices.values}
    first = f"{prices.sheet}!{prices.at(0, 0).text}"
    words = "Prices on "
    # TEXT's letters for a date differ by language.
    day = f'TEXT(YEAR({date.text})*10000+MONTH({date.text})*100+DAY({date.text}),"0000-00-00")'
    title = f'IF({first}="trade","{words}"&{day},{first})'
    sheet.write(TOP, left, Formula(f'IFERROR({title},"Prices")', f"{words}{date.cell}"), style.SECTION)
    for column, (name, pixels) in enumerate(SHOWN.items(), left):
        look = NOTE if name == "note" else MONEY | style.RIGHT
        sheet.worksheet.set_column_pixels(column, column, pixels)
        sheet.write(TOP + 1, column, name, style.HEADER, look)
        for row in range(2, TRADE_ROWS + 2):
            trade = trades.at(row, 0)
            place = f'MATCH("{name}",{header},0)'
            text = f'IF(OR({trade.text}="",ISNA({place})),"",VLOOKUP({trade.text},{table},{place},FALSE))'
            sheet.write(TOP + row, column, Formula(text, by_name.get(trade.cell, {}).get(name)), look)
    shown = Area(TOP + 2, left, TRADE_ROWS, len(SHOWN), [])
    sheet.highlight(
        shown, f"={style.starts_with('$' + shown.at(0, len(SHOWN) - 1).text, *style.FAULTS)}", {"font_color": style.RED}
    )
    sheet.flag_warnings(Area(TOP, left, 1, 1, []), style.MESSAGE)
