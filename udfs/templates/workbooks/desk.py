"""The desk template. Formats belong to whole columns, or follow the text, so that every table may grow."""

from collections.abc import Sequence

from lmm_xl.diagnostics import BlockId

from ...cells.ranges import column_name
from ...functions.formulas import Area
from ...reports import style
from ...reports.desk import history
from ...reports.desk.figures import CAUSES, EXPIRIES, LADDER, row_of
from ...reports.desk.memory import MemoryWorkbook
from ...reports.desk.pages import TOTAL, UNDER_CHART
from ...reports.desk.sheets import (
    DELTA,
    DESK,
    FIGURES,
    FIT,
    HEAD,
    HISTORY,
    LAST_RUN,
    NOTES,
    PNL,
    PRICES,
    RESULTS,
    TODAY,
    VEGA,
    YESTERDAY,
    as_date,
)
from ...reports.heat_map import COOL, WARM, shade
from ...reports.style import Sheet, Style, WorkbookWriter
from .desk_charts import add_band_chart, add_history_chart
from .desk_days import made_up_days
from .desk_screen import STALE, WHOLE, draw_screen

ROWS, WIDE = 100_000, 60  # how far the formats that follow the text reach
VEGA_SCALE = "LMM_VEGA_SCALE"  # the name of the vega that gets the full colour
Columns = Sequence[tuple[int, Style]]  # the width of each in pixels, and its look

_NAME: Style = {"align": "left", "shrink": True}
# A note is last in its row, and runs on. Calc does not fit a row's height to wrapped text as it opens a file.
_NOTE: Style = {"align": "left", "indent": 1}
_AMOUNT: Style = style.RIGHT | WHOLE | {"shrink": True}
_VOL: Style = style.RIGHT | {"num_format": "0.00"}
_LEFT: Style = {"align": "left"}
_MARKET: Columns = [(140, _LEFT), *[(92, style.RIGHT)] * 2, *[(66, style.RIGHT)] * (WIDE - 3)]
_BLOTTER: Columns = [(120, _NAME), *[(98, style.RIGHT | {"shrink": True})] * (WIDE - 1)]
_FIXINGS: Columns = [(125, _LEFT), *[(100, style.RIGHT)] * (WIDE - 1)]
_INPUTS = _MARKET, _BLOTTER, _FIXINGS
COLUMNS: dict[str, Columns] = {
    **{
        name: [(pixels, look | style.INPUT) for pixels, look in columns]
        for name, columns in zip(TODAY, _INPUTS, strict=True)
    },
    PRICES: [(130, _NAME), (100, _NAME), (105, _AMOUNT), *[(80, _AMOUNT)] * 4, (95, _AMOUNT), (440, _NOTE)],
    DELTA: [(150, _LEFT), (110, _AMOUNT), (30, {}), (150, _LEFT), (110, _AMOUNT)],
    VEGA: [(95, _LEFT), (80, _AMOUNT), *[(64, _AMOUNT)] * (WIDE - 2)],
    PNL: [(190, _NAME), *[(115, _AMOUNT)] * 4, (85, _NOTE), (440, _NOTE)],
    HISTORY: [
        (85, style.DATE | _LEFT),
        (100, _AMOUNT),
        *[(85, _AMOUNT)] * 7,
        *[(68, _AMOUNT)] * 4,
        (160, {"indent": 1}),
    ],
    FIT: [(100, _LEFT), *[(80, style.RIGHT)] * 2, *[(85, _VOL)] * 4, (50, {"indent": 1}), (340, _NOTE)],
    NOTES: [(1150, _LEFT)],
    **dict(zip(YESTERDAY, _INPUTS, strict=True)),
    FIGURES: [(220, _LEFT), (130, {}), (130, {})],
    LAST_RUN: [(130, _LEFT)],
}


def _fill(sheet: Sheet, book: MemoryWorkbook) -> None:
    columns, cells = COLUMNS[sheet.name], book.sheets[sheet.name]
    for c, (pixels, look) in enumerate(columns):
        sheet.worksheet.set_column_pixels(c, c, pixels, sheet.writer.format(look))
    for r, row in enumerate(cells.rows):
        for c, cell in enumerate(row):
            look = (style.TITLE, style.HINT)[r] if r < 2 else columns[c][1] if c < len(columns) else {}
            if cell is not None:
                sheet.write(r, c, as_date(cell) if (r, c) in cells.dates else cell, look)
    for r in sorted(book.hidden_rows[sheet.name]):
        sheet.worksheet.set_row(r, None, None, {"hidden": True})
    sheet.worksheet.set_row_pixels(0, 30)
    sheet.is_stamped = sheet.name not in (*TODAY, HISTORY)


def _body(width: int, top: int = HEAD) -> Area:
    return Area(top, 0, ROWS, width, [])


def _style_input(sheet: Sheet) -> None:
    """Titles and headers are known by their text, so that nothing of the sample outlasts a paste."""
    body, here, last = _body(WIDE), HEAD + 1, column_name(WIDE - 1)

    def is_title(row: int) -> str:
        return f"AND(ISTEXT($A{row}),COUNTA($A{row}:${last}{row})=1)"

    sheet.worksheet.hide_gridlines(1)  # on paper only
    above = here - 1
    sheet.highlight(body, f"=AND(ISTEXT(A{here}),{is_title(here)})", {"bold": True, "font_color": style.NAVY})
    is_header = f'AND(A{here}<>"",{is_title(above)},$A{above}<>"",$A{above}<>"settings")'
    sheet.highlight(body, f"={is_header}", style.SUBHEADER)
    # Pasting 3% or a date leaves its format, which would show the next market's 85 bp as 8500%, or as a day of 1900.
    size, kind = f"ABS(N(A{here}))", f'LEFT(CELL("format",A{here}))'
    sheet.highlight(body, f'=IF(AND({size}>=1,{size}<10000),OR({kind}="P",{kind}="D"))', {"num_format": "0.0##"})
    if sheet.name in (TODAY.blotter, YESTERDAY.blotter):  # no date is so large, and no id is taken for an amount
        sheet.highlight(Area(HEAD, 1, ROWS, WIDE - 1, []), f"=ABS(N(B{here}))>=100000", WHOLE)


def _style_table(sheet: Sheet, body: Area, headers: Sequence[str]) -> None:
    """A header row starts with one of `headers`. Totals are bold, and faults and warnings red."""
    cell = body.at(0, 0).text
    first, last = f"${cell}", column_name(body.column + body.width - 1)
    is_header = ",".join(f'{first}="{word}"' for word in headers)
    sheet.highlight(body, f'=AND({cell}<>"",OR({is_header}))', style.HEADER)
    sheet.highlight(body, f"={style.starts_with(cell, *style.FAULTS, 'Failed')}", {"font_color": style.RED})
    sheet.highlight(body, f'=AND({first}="{TOTAL}",COUNTA({cell}:${last}{body.row + 1})>0)', style.SUBHEADER)


def _keep_rows(sheet: Sheet, end: int) -> None:
    """Calc would shrink the rows under a chart."""
    for row in range(HEAD, end):
        sheet.worksheet.set_row_pixels(row, 19)


def _style_results(sheets: dict[str, Sheet]) -> None:
    for name, headers in (
        (PRICES, ["trade"]),
        (PNL, ["cause", "trade"]),
        (FIT, ["instrument"]),
        (NOTES, ["warnings", "how the input was read"]),
    ):
        _style_table(sheets[name], _body(len(COLUMNS[name])), headers)
    for left, block in ((0, BlockId.CURVE), (3, BlockId.DISCOUNT_CURVE)):
        _style_table(sheets[DELTA], Area(UNDER_CHART, left, 2000, 2, []), [block])
    vega, top = sheets[VEGA], UNDER_CHART + 1
    matrices = Area(UNDER_CHART, 0, 2000, WIDE, [])
    _style_table(vega, matrices, [BlockId.SWAPTIONS, BlockId.CAPS, BlockId.CAPLETS, BlockId.SMILES])
    vega.highlight(matrices, f"=AND(ISNUMBER(A{top}),COLUMN()=2)", {"bold": True})
    vega.highlight(
        matrices, f"=IF(ISNUMBER(A{top}),ABS(A{top})<0.5)", {"font_color": "#BFBFBF", "num_format": '"0";"0"'}
    )
    vega.writer.workbook.define_name(VEGA_SCALE, f"={FIGURES}!$B${row_of('vega scale') + 1}")
    in_first_matrix = f'ROW()<{top}+MATCH("{TOTAL}",$A${top + 1}:$A${top + matrices.height},0)'
    shade(vega, matrices, VEGA_SCALE, (COOL, WARM), {f"{VEGA_SCALE}>0,{in_first_matrix}": {}})

    height = 19 * (UNDER_CHART - HEAD - 1)
    add_band_chart(sheets[DELTA], (HEAD, 0, 0), (1155, height), "Delta for 1 bp on each quote", LADDER)
    add_band_chart(vega, (HEAD, 0, 0), (1155, height), "Vega by expiry, and by maturity for caps", EXPIRIES)
    add_band_chart(sheets[PNL], (HEAD, 3, 20), (735, height), "P&L by cause, revalued one after another", CAUSES)
    for name in (DELTA, VEGA, PNL):
        _keep_rows(sheets[name], UNDER_CHART)
    for name in (PRICES, FIT):
        sheets[name].worksheet.freeze_panes(HEAD + 1, 0)
    for name in RESULTS:
        look = {"font_color": style.RED, "num_format": '@" (out of date: press Run)"'}
        sheets[name].highlight(Area(0, 0, 1, 1, []), f'={STALE}<>""', look)


def _style_history(sheet: Sheet) -> None:
    sheet.write(0, 0, "History", style.TITLE)
    hint = (
        "Roll day adds a line. P&L + restated = the change in value + the cash received. Add your remarks at the right."
    )
    sheet.write(1, 0, hint, style.HINT)
    for c, name in enumerate(history.COLUMNS):
        sheet.write(history.TOP, c, name, COLUMNS[HISTORY][c][1], style.HEADER, {"num_format": "General"})
    _keep_rows(sheet, history.TOP)
    size = 580, 19 * (history.TOP - HEAD - 1)
    add_history_chart(sheet, (HEAD, 0, 0), size, "P&L to date", "P&L to date")
    add_history_chart(sheet, (HEAD, 0, size[0]), size, "The book's value", "value")


def build(writer: WorkbookWriter) -> None:
    book = made_up_days()
    draw_screen(writer.sheet(DESK), book.sheets[FIGURES].rows)
    sheets = {name: writer.sheet(name) for name in COLUMNS}
    for sheet in sheets.values():
        _fill(sheet, book)
    for name in (*TODAY, *YESTERDAY):
        _style_input(sheets[name])
    _style_results(sheets)
    _style_history(sheets[HISTORY])
    for names, colour in ((TODAY, style.BLUE), ((*RESULTS, HISTORY), style.GREEN), (YESTERDAY, style.GREY)):
        for name in names:
            sheets[name].worksheet.set_tab_color(colour)
    for name in (FIGURES, LAST_RUN):
        sheets[name].worksheet.hide()
