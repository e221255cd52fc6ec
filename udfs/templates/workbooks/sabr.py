"""The sheets of the smile template that show the SABR cell functions at work."""

from ...cells.ranges import Table
from ...functions.formulas import Area, Formula, lmm
from ...reports import style
from ...reports.charts import Chart, Series, add_chart
from ...reports.style import YEARS, Sheet, Style

TOP, QUOTES_ROW, HISTORY_ROW, LEFT = 4, 13, 25, 3
RATE, NUMBER = {"num_format": "0.00%"} | style.RIGHT, {"num_format": "0.0000"} | style.RIGHT
TERMS = {"forward": 0.0375, "expiry (years)": 2.0, "beta": 0.5, "speed (per year)": 0.1, "level, over alpha": 1.2}
QUOTES = {0.02: 0.32, 0.025: 0.284, 0.03: 0.257, 0.035: 0.237, 0.04: 0.225, 0.05: 0.215, 0.06: 0.216, 0.07: 0.222}
HISTORY = {0.033: 0.243, 0.036: 0.23, 0.034: 0.238, 0.038: 0.227, 0.042: 0.213, 0.044: 0.21, 0.041: 0.216}
CUBE_ROWS = 500


def _heading(sheet: Sheet, title: str, hint: str) -> None:
    sheet.write(0, 0, title, style.TITLE)
    sheet.write(1, 0, hint, style.HINT)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.worksheet.fit_to_pages(1, 1)


def _pairs(sheet: Sheet, row: int, title: str, header: Table, pairs: dict[float, float]) -> list[Area]:
    """Two columns of inputs."""
    sheet.write(row - 1, 0, title, style.SECTION)
    rows: Table = [[x, y] for x, y in pairs.items()]
    rows = [*header, *rows]
    sheet.fill(Area(row, 0, len(rows), 2, rows), style.SUBHEADER | style.RIGHT, [RATE | style.INPUT])
    return [Area(row + 1, c, len(pairs), 1, [[each[c]] for each in rows[1:]]) for c in (0, 1)]


def _summary(sheet: Sheet, row: int, title: str, result: Formula) -> Formula:
    summary = lmm("PART", result, "summary")
    area = Area(row, LEFT, len(summary.value), 2, summary.value)
    sheet.write(row - 1, LEFT, title, style.SECTION)
    sheet.array(summary, area, {}, ({}, NUMBER))
    sheet.write(row, LEFT + 1, area.values[0][1], NUMBER)  # the first row is no header
    key = f"${area.at(0, 0).text}"
    sheet.highlight(area, f'=OR({key}="warnings",{key}="days")', {"num_format": "0"})
    return area.whole


def cells_sheet(sheet: Sheet) -> None:
    _heading(sheet, "SABR in cells", "Made-up numbers. Change the blue cells and the rest follows; there is no button.")
    sheet.worksheet.set_tab_color(style.BLUE)
    for first, last, pixels in ((0, 1, 110), (2, 2, 20), (LEFT, LEFT + 2, 150), (LEFT + 3, LEFT + 3, 20)):
        sheet.worksheet.set_column_pixels(first, last, pixels)
    for row in range(2, HISTORY_ROW + 12):  # Calc would shrink these rows under the charts
        sheet.worksheet.set_row_pixels(row, 21)
    sheet.write(TOP - 1, 0, "One option", style.SECTION)
    for row, (name, value) in enumerate(TERMS.items(), TOP):
        sheet.write(row, 0, name)
        sheet.write(row, 1, value, style.INPUT, RATE if name == "forward" else {})
    forward, expiry, beta, speed, level = (Formula(f"$B${r}", v) for r, v in enumerate(TERMS.values(), TOP + 1))
    strikes, vols = _pairs(sheet, QUOTES_ROW, "Its quotes", [["strike (%)", "market vol (%)"]], QUOTES)
    fitted = lmm("SABR_FIT", forward, expiry, strikes.whole, vols.whole, beta)
    summary = _summary(sheet, TOP, "LMM_SABR_FIT", fitted)
    found = {row[0]: Formula(f"$E${r}", row[1]) for r, row in enumerate(summary.value, TOP + 1)}
    terms = expiry, *(found[name] for name in ("alpha", "beta", "rho", "nu"))

    columns: tuple[tuple[str, str, Style, tuple[Formula, ...]], ...] = (
        ("SABR_VOL", "SABR vol (%)", RATE, ()),
        ("LAMBDA_SABR_VOL", "with reversion (%)", RATE, (speed, level * found["alpha"])),
        ("SABR_DENSITY", "per unit of rate", NUMBER, ()),
    )
    for c, (name, header, look, more) in enumerate(columns, LEFT):
        sheet.write(QUOTES_ROW - 1, c, f"LMM_{name}", style.SECTION, style.RIGHT, {"font_size": 9})
        sheet.write(QUOTES_ROW, c, header, style.SUBHEADER, style.RIGHT)
        for r in range(strikes.height):
            sheet.write(strikes.row + r, c, lmm(name, forward, strikes.at(r, 0), *terms, *more), look)
    table = Area(QUOTES_ROW, 0, len(QUOTES) + 1, LEFT + 3, [], sheet.name)
    series = Series(0, 1, "circle"), Series(0, LEFT), Series(0, LEFT + 1)
    add_chart(sheet, TOP - 1, LEFT + 4, Chart("Implied vol by strike", "strike", series, "0%"), table, scale=1.3)

    notes = lmm("PART", fitted, "notes")
    area = Area(HISTORY_ROW, LEFT + 4, 8, 1, notes.value)
    sheet.write(area.row - 1, area.column, "Notes of the fit", style.SECTION)
    sheet.array(notes, area, {"font_color": "white", "font_size": 1})
    sheet.flag_warnings(area)
    days = _pairs(sheet, HISTORY_ROW, "A history, for beta", [["forward (%)", "ATM vol (%)"]], HISTORY)
    _summary(sheet, HISTORY_ROW, "LMM_SABR_BETA", lmm("SABR_BETA", *(each.whole for each in days)))
    sheet.worksheet.print_area(0, 0, HISTORY_ROW + 10, LEFT + 17)


def cube_sheet(sheet: Sheet, inputs: Area) -> None:
    _heading(sheet, "SABR for each smile", f"Live: =LMM_SABR_CUBE on the inputs of {inputs.sheet}. All are decimals.")
    cube = lmm("SABR_CUBE", inputs.whole)
    table = lmm("PART", cube, "parameters")
    formats: tuple[Style, ...] = ({}, {}, *[NUMBER] * 6, {"indent": 1}, YEARS, {"indent": 1}, {})
    sheet.worksheet.set_column_pixels(0, len(formats) - 1, 80)
    sheet.worksheet.set_column_pixels(8, 9, 130)
    sheet.array(table, Area(TOP - 1, 0, CUBE_ROWS, len(formats), table.value), style.HEADER, formats)
    sheet.worksheet.print_area(0, 0, 40, len(formats) + 2)
