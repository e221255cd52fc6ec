"""Sample markets, each beside its live calibration, and the sheets that their buttons fill."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, to_range
from ...functions.formulas import Area, Formula, lmm
from ...reports import style
from ...reports.actions import ACTIONS, calibration_report
from ...reports.charts import Chart, Series, add_chart
from ...reports.dashboard import COLUMNS, NOTES_ROW, Dashboard
from ...reports.stamp import stamped
from ...reports.style import FACTOR, VOL, YEARS, Sheet, WorkbookWriter
from ...reports.vol_units import AXIS, IN_BP, MARK, follow, says
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .paste_area import PASTE, TOP, draw_paste_area, paste_area

TABLE_ROWS = 2500  # 30 years of quarterly caplets at 20 strikes
TABLES: dict[str, tuple[tuple[style.Style, ...], Chart]] = {
    "bootstrap": (
        (YEARS, {}, FACTOR, VOL, VOL),
        Chart("Zero and forward rates", "years", (Series(0, 3), Series(0, 4)), y_axis={"num_format": "0.0%"}),
    ),
    "strip": (
        (YEARS, VOL, VOL, VOL),
        Chart(
            "Flat cap vols and caplet vols",
            "years to expiry",
            (Series(0, 2, "circle"), Series(0, 3, "plus")),
            y_axis={"num_format": AXIS},
        ),
    ),
}


@dataclass(frozen=True)
class Market:
    """The sheet has the name of its sample."""

    sheet: Sheet
    caption: str

    @property
    def inputs(self) -> Area:
        return paste_area(self.sheet.name, self.caption, _market(self.sheet.name))


def add_markets(writer: WorkbookWriter, markets: Sequence[Market]) -> list[Area]:
    """Where each one's result is. The buttons' sheets start with the first market, and the caplets of the last."""
    first, last = markets[0].inputs, markets[-1].inputs
    report = calibration_report([to_range(first.whole.value)])
    add_results_sheet(writer, report, address(first)).worksheet.set_tab_color(style.GREEN)
    _table_sheet(writer, "bootstrap", first)
    _table_sheet(writer, "strip", last)
    return [_market_sheet(market, writer.sheet(f"{market.sheet.name} model")) for market in markets]


def _table_sheet(writer: WorkbookWriter, key: str, inputs: Area) -> None:
    """The sheet that a button fills with one table, ready formatted and with a chart."""
    action, (formats, chart) = ACTIONS[key], TABLES[key]
    rows = stamped(action.run([to_range(inputs.whole.value)]), address(inputs))
    sheet, width = writer.sheet(action.sheet), len(formats)
    sheet.worksheet.set_tab_color(style.GREEN)
    sheet.is_stamped = True
    sheet.worksheet.set_column_pixels(width, width, 20)
    sheet.worksheet.freeze_panes(TOP + 1, 0)
    sheet.worksheet.print_area(0, 0, 45, width + 14)
    sheet.write(0, 0, rows[0][0], style.TITLE)
    sheet.write(1, 0, rows[1][0], style.HINT)
    table = Area(TOP, 0, TABLE_ROWS, width, rows[TOP:], sheet.name)
    if MARK in str(rows[TOP][3]):
        formats = (*formats[:2], IN_BP, IN_BP)
    for column, look in enumerate(formats):
        sheet.worksheet.set_column_pixels(column, column, 100, writer.format(look))
    sheet.fill(replace(table, height=len(table.values)), style.HEADER | style.RIGHT, formats)
    if key == "strip":
        follow(sheet, replace(table, column=2, width=2), says(TOP, 3))
    for r, row in enumerate(rows[TOP:], TOP):
        sheet.write(r, width + 1, row[width + 1], style.SECTION if r == TOP else style.HINT)
    add_chart(sheet, TOP + 18, width + 1, chart, table, scale=1.5)


def _market(name: str) -> Table:
    """The swaptions come first, to be in view. The settings that an analyst tries first are spelt out."""
    settings: Table = [*sample_blocks(name, "settings"), ["method", "surface"], ["factors", "auto"]]
    return [*settings, [], *sample_blocks(name, "swaptions"), [], *sample_blocks(name, "curve", "caps", "caplets")]


def _market_sheet(market: Market, tables: Sheet) -> Area:
    sheet, inputs = market.sheet, market.inputs
    worksheet, left = sheet.worksheet, inputs.width
    worksheet.set_tab_color(style.BLUE)
    worksheet.set_row_pixels(0, 30)
    worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "Market quotes", style.TITLE)
    sheet.write(1, 0, f"Change the blue cells and the fit follows. Calibrate keeps it on Results. {PASTE}", style.HINT)
    draw_paste_area(sheet, inputs)
    add_buttons(sheet, inputs, "calibrate", "bootstrap", "strip")

    dashboard = Dashboard(
        lmm("CALIBRATE", inputs.whole), lmm("REPRICE", inputs.whole), (sheet.name, left), (tables.name, 0)
    )
    dashboard.draw(sheet, tables, live=True)
    first = f"'{tables.name}'!{dashboard.result.area.at(0, 0).text}"
    status = "Live. The full result of =LMM_CALIBRATE is on this market's model sheet."
    sheet.write(0, left, "Calibration", style.TITLE)
    sheet.write(1, left, Formula(f'IF({first}="summary","{status}",{first})', status), style.HINT)
    sheet.highlight(
        Area(1, left, 1, 1, []),
        f"={style.starts_with(Area(1, left, 1, 1, []).at(0, 0).text, style.MESSAGE)}",
        {"font_color": style.RED, "bold": True},
    )
    worksheet.print_area(0, 0, NOTES_ROW + 20, left + COLUMNS - 1)
    worksheet.fit_to_pages(1, 1)

    tables.write(0, 0, "The calibration in full", style.TITLE)
    tables.write(1, 0, "Live formulas on the market's sheet. The block 'model' is all that LMM_VIEW needs.", style.HINT)
    tables.worksheet.print_area(0, 0, 160, 40)
    tables.worksheet.fit_to_pages(2, 0)
    tables.worksheet.freeze_panes(dashboard.result.area.row + 1, 0)
    return dashboard.result.area
