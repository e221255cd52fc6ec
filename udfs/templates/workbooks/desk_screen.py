"""The desk template's first screen. Its formulas show the hidden figures, and see when the input has changed."""

from ...cells.ranges import Cell, Table, column_name
from ...functions.formulas import Area, Formula
from ...reports import style
from ...reports.desk.figures import ALERTS, CAUSES, INCOMPLETE, LADDER, ROLLED, row_of
from ...reports.desk.sheets import DESK, FIGURES, INPUTS, LAST_RUN
from ...reports.style import Sheet, Style
from .banner import COLUMNS, IS_OFF
from .buttons import draw_buttons
from .desk_charts import add_band_chart

STALE = "LMM_STALE"  # the name of the cell that names an input sheet which has changed since the run
WHOLE: Style = {"num_format": "#,##0"}
TILES: tuple[tuple[str, str, Style], ...] = (
    ("date", "Valuation date", style.DATE),
    ("value", "Value", WHOLE),
    ("delta", "Delta", WHOLE),
    ("vega", "Vega", WHOLE),
    ("P&L", "P&L", {"num_format": "+#,##0;-#,##0;0"}),
    ("fit", "Fit", {"num_format": "0.00"}),
    ("warnings", "Warnings", WHOLE),
)
TILE_ROW, ALERT_ROW, TILE_WIDTH = 3, 6, 165
CHART_ROW, CHECK_COLUMN = ALERT_ROW + len(ALERTS), COLUMNS + 1


def _cell(key: str) -> str:
    return f"{FIGURES}!$B${row_of(key) + 1}"


def _as_text(cells: str) -> str:
    """Cells as a button reads them: with no spaces at their ends, and the same for TRUE as for its copy."""
    spaced = f'SUBSTITUTE(UPPER(CLEAN({cells}&"")),"\N{NO-BREAK SPACE}"," ")'
    return f'IFERROR(SUBSTITUTE(SUBSTITUTE(TRIM({spaced}),"TRUE","1"),"FALSE","0"),"#N/A")'


def _changes(name: str) -> str:
    """How many cells of an input sheet differ from its copy. Whole sheets are named, which outlast a deleted row."""
    top, height, width = (_cell(f"{name}, {measure}") for measure in ("top", "height", "width"))
    whole = f"'{name}'!$1:$1048576"
    now = f"OFFSET({whole},0,0,{height},{width})"
    kept = f"OFFSET('{LAST_RUN}'!$A$1,{top},0,{height},{width})"
    return f"SUM(--({_as_text(now)}<>{_as_text(kept)}))+COUNTA({whole})-COUNTA({now})"


def _checks(sheet: Sheet) -> None:
    """In hidden columns: each input sheet's count of changes, and the first sheet that has any."""
    first, names, counts = TILE_ROW + 1, column_name(CHECK_COLUMN), column_name(CHECK_COLUMN + 1)
    for row, name in enumerate(INPUTS, first):
        sheet.write(row, CHECK_COLUMN, name)
        place = row, CHECK_COLUMN + 1
        sheet.worksheet.write_array_formula(*place, *place, f"{{=IFERROR({_changes(name)},1)}}", None, 0)
    text = '""'
    for row in reversed(range(first + 1, first + 1 + len(INPUTS))):
        text = f"IF({counts}{row}>0,{names}{row},{text})"
    sheet.write(TILE_ROW, CHECK_COLUMN, Formula(f'IF(OR({IS_OFF},{_cell("state")}="{ROLLED}"),"",{text})', ""))
    sheet.writer.workbook.define_name(STALE, f"={DESK}!${names}${TILE_ROW + 1}")
    sheet.worksheet.set_column(CHECK_COLUMN, CHECK_COLUMN + 1, None, None, {"hidden": True})


def draw_screen(sheet: Sheet, figures: Table) -> None:
    """`figures` are the cells of the hidden sheet."""
    worksheet, last = sheet.worksheet, len(TILES) - 1

    def shown(key: str) -> Formula:
        value: Cell = figures[row_of(key)][1]
        return Formula(f'IF({_cell(key)}="","",{_cell(key)})', value)

    def line(row: int, pixels: int, formula: Formula, look: Style) -> Area:
        look = look | {"text_wrap": True, "valign": "vcenter"}
        worksheet.set_row_pixels(row, pixels)
        worksheet.merge_range(row, 0, row, last, None, sheet.writer.format(look))
        sheet.write(row, 0, formula, look)
        return Area(row, 0, 1, len(TILES), [])

    worksheet.set_column_pixels(0, last, TILE_WIDTH)
    worksheet.set_row_pixels(0, 30)
    sheet.write(0, 0, "The desk's day", style.TITLE)
    draw_buttons(sheet, "run desk", "roll day")
    _checks(sheet)
    changed = f'"The sheet "&{STALE}&" has changed, so these figures are out of date. Press Run."'
    step = Formula(f'IF({STALE}="",{_cell("next step")},{changed})', shown("next step").value)
    status = line(1, 24, step, style.SECTION)
    sheet.highlight(status, f'={STALE}<>""', {"bg_color": "#FFEB9C"})
    sheet.write(TILE_ROW - 1, CHECK_COLUMN, shown("state"))
    state = f"${column_name(CHECK_COLUMN)}${TILE_ROW}"
    sheet.highlight(status, f'={state}="{INCOMPLETE}"', style.BAD)

    centred = {"align": "center", "valign": "vcenter"}
    for row, pixels in enumerate((20, 32, 30), TILE_ROW):
        worksheet.set_row_pixels(row, pixels)
    for column, (key, title, look) in enumerate(TILES):
        sheet.write(TILE_ROW, column, title, style.HEADER, centred)
        sheet.write(TILE_ROW + 1, column, shown(key), style.SUBHEADER, centred, look, {"font_size": 15, "shrink": True})
        caption = {"font_size": 9, "text_wrap": True, "align": "center", "valign": "top"}
        sheet.write(TILE_ROW + 2, column, shown(f"{key} caption"), style.HINT, caption)
    tiles = Area(TILE_ROW + 1, 0, 1, len(TILES), [])
    sheet.highlight(tiles, f'=OR({STALE}<>"",{state}="{ROLLED}")', {"font_color": "#8C8C8C", "bg_color": "#F2F2F2"})
    warnings = Area(TILE_ROW + 1, last, 1, 1, [])
    sheet.highlight(warnings, f"=N({warnings.at(0, 0).text})>0", style.BAD)
    for row, key in enumerate(ALERTS, ALERT_ROW):
        line(row, 31, shown(key), {"font_color": style.RED, "font_size": 9})

    for row in range(CHART_ROW, CHART_ROW + 14):  # Calc would shrink these rows under the charts
        worksheet.set_row_pixels(row, 20)
    width = TILE_WIDTH * len(TILES)
    add_band_chart(sheet, (CHART_ROW, 0, 0), (width - 430, 260), "Delta for 1 bp on each quote", LADDER)
    add_band_chart(sheet, (CHART_ROW, 0, width - 430), (430, 260), "P&L by cause", CAUSES)
    worksheet.print_area(0, 0, CHART_ROW + 13, last)
