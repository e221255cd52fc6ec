"""The risk template: a book and two markets, their live risk and P&L, and the buttons' results sheets."""

from dataclasses import replace

from ...blocks.samples import sample_blocks
from ...cells.ranges import Table, rectangle
from ...functions.formulas import Area, Formula, lmm
from ...reports import style
from ...reports.pnl import PnlReport
from ...reports.risk import RiskReport
from ...reports.style import Sheet, WorkbookWriter
from ...reports.workbook import add_results_sheet
from .buttons import add_buttons, address
from .calibration import CAPTIONS
from .paste_area import COLUMNS, ROWS, TOP, draw_paste_area, paste_area
from .pricing import FORMATS
from .risk_formulas import link_pnl, link_risk

BOOK_COLUMNS, SPARE_TRADES = 13, 15
NEXT_DAY = "Made up: the next business day, a little higher in rates and vols."


def _market(sheet: Sheet, name: str, caption: str, heading: str, column: int) -> Area:
    """The heading stands over the area to paste in."""
    rows: Table = [*sample_blocks(name, "settings"), [], *sample_blocks(name, "swaptions"), []]
    area = paste_area(sheet.name, caption, rows + sample_blocks(name, "curve", "caps"), TOP + 2, column)
    draw_paste_area(sheet, area)
    sheet.write(TOP, column, heading, style.HEADER)
    return area


def _inputs(sheet: Sheet) -> tuple[Area, Area, Area]:
    first = sample_blocks("book", "settings", "trades")
    rows = rectangle([*first, *[[]] * (SPARE_TRADES + 1), *sample_blocks("book", "scenarios")])
    held = Area(TOP, 0, ROWS, BOOK_COLUMNS, rows, sheet.name)
    before = _market(sheet, "EUR", CAPTIONS["EUR"], "before", BOOK_COLUMNS)
    after = _market(sheet, "EUR next day", NEXT_DAY, "after", BOOK_COLUMNS + COLUMNS)

    for column, pixels in enumerate((190, 110, 62, 50, 50, 58, 88, 56, 70, 88, 20, 20, 20)):
        look = style.RIGHT if column else {"align": "left"}
        sheet.worksheet.set_column_pixels(column, column, pixels, sheet.writer.format(style.INPUT, look))
    sheet.inputs(TOP, rows)
    header = first.index(["trades"]) + 1
    for column, name in enumerate(rows[header]):
        for row in range(header + 1, len(first) + SPARE_TRADES) if name in FORMATS else []:
            sheet.write(TOP + row, column, rows[row][column], style.INPUT, style.RIGHT, FORMATS[str(name)])
    return held, before, after


def build(writer: WorkbookWriter) -> None:
    sheet, risk_sheet, pnl_sheet = map(writer.sheet, ("Book", "Live risk", "Live P&L"))
    held, before, after = _inputs(sheet)
    everything = replace(held, height=after.row + after.height - TOP, width=after.column + after.width)
    sheet.worksheet.set_row_pixels(0, 30)
    sheet.worksheet.freeze_panes(2, 0)
    sheet.write(0, 0, "A book on two markets", style.TITLE)
    hint = (
        "The live sheets follow the blue cells, in some seconds. A button keeps a report. The sample book is made up."
    )
    sheet.write(1, 0, hint, style.HINT)
    add_buttons(sheet, everything, "risk", "pnl")

    risks: list[Formula] = [lmm(name, before.whole, held.whole) for name in ("RISK", "SCENARIOS", "NOTES")]
    changes = [lmm("PNL", before.whole, after.whole, held.whole), risks[-1], lmm("NOTES", after.whole, held.whole)]
    for kept in (RiskReport.kept(risks), PnlReport.kept(changes)):
        add_results_sheet(writer, kept, address(everything)).worksheet.set_tab_color(style.GREEN)
    risk_tables, pnl_tables = map(writer.sheet, ("Risk details", "P&L details"))

    risk = RiskReport(risks, (risk_sheet.name, 0), (risk_tables.name, 0))
    risk.draw(risk_sheet, risk_tables, live=True)
    link_risk(risk_sheet, risk_tables, risk)
    pnl = PnlReport(changes, (pnl_sheet.name, 0), (pnl_tables.name, 0))
    pnl.draw(pnl_sheet, pnl_tables, live=True)
    link_pnl(pnl_sheet, pnl_tables, pnl)

    for page, title, hint in (
        (
            risk_sheet,
            "Risk on the market 'before'",
            "Live: =LMM_RISK and =LMM_SCENARIOS are on the sheet Risk details.",
        ),
        (pnl_sheet, "P&L from 'before' to 'after'", "Live: =LMM_PNL is under the charts."),
        (risk_tables, risk_tables.name, "Live formulas on the inputs of Book."),
        (pnl_tables, pnl_tables.name, "Live formulas on the inputs of Book."),
    ):
        page.worksheet.set_row_pixels(0, 30)
        page.write(0, 0, title, style.TITLE)
        page.write(1, 0, hint, style.HINT)
    for page, report in ((risk_sheet, risk), (pnl_sheet, pnl)):
        page.worksheet.print_area(0, 0, *report.page)
        page.worksheet.fit_to_pages(1, 1)
    for page in (sheet, risk_sheet, pnl_sheet):
        page.worksheet.set_tab_color(style.BLUE)
