"""A small desk for the tests of every host: the template's first day, with vanillas alone."""

import xlsxwriter

from lmm_xl_udfs.reports.desk.figures import LADDER, ROOM, read_figures
from lmm_xl_udfs.reports.desk.history import COLUMNS, TOP
from lmm_xl_udfs.reports.desk.memory import MemoryWorkbook
from lmm_xl_udfs.reports.desk.roll import ROLL
from lmm_xl_udfs.reports.desk.run import RUN
from lmm_xl_udfs.reports.desk.sheets import INPUTS, LAST_RUN, RESULTS
from lmm_xl_udfs.templates.addin.vba import add_macros

DATE, QUOTE = (1, 1), (6, 2)  # on the sheet Today
MARKET = [
    *(["settings"], ["valuation date", "2026-12-23"], ["conventions", "EUR-6M"], []),
    *(["curve"], ["instrument", "tenor", "rate (%)"], ["swap", "2Y", 2.4], ["swap", "5Y", 2.6], []),
    *(["swaptions (normal) (bp)"], ["expiry", "1Y", "2Y"], ["1Y", 60.0, 62.0], ["2Y", 64.0, 65.0]),
]
TRADES = [
    ["trades"],
    ["trade", "product", "side", "start", "end", "strike", "notional"],
    ["=A1", "swap", "payer", "2026-09-21", "2029-09-21", 0.024, 1e7],
    ["007", "swaption", "receiver", "2027-12-21", "2029-12-21", 0.026, 2e7],
]
FIXINGS = [["fixings"], ["date", "rate (%)"], ["2026-09-17", 2.2]]


def small_desk():
    """Its input is pasted over the template's titles, as a user's may be."""
    sheets = {name: [[None]] for name in ("Desk", *INPUTS, *RESULTS, "Figures", LAST_RUN)}
    given = {"Today": MARKET, "Blotter": TRADES, "Fixings": FIXINGS, "History": [*[[]] * TOP, list(COLUMNS)]}
    return MemoryWorkbook(sheets | given)


def write_small_desk(path):
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as workbook:
        for name, sheet in small_desk().sheets.items():
            worksheet = workbook.add_worksheet(name)
            for r, row in enumerate(sheet.rows):
                worksheet.write_row(r, 0, row)
        add_macros(workbook)
    return path


def history(rows):
    return [dict(zip(COLUMNS, row, strict=False)) for row in rows[TOP + 1 :] if row[0] is not None]


def check_two_days(book, press, approx):
    """A host's buttons leave what they do in memory. `press` takes a button's key and gives its message."""
    wanted = small_desk()
    for rate in (2.4, 2.45):
        book.set("Today", "C7", rate)
        wanted.paste("Today", [[rate]], QUOTE)
        assert press("run desk") == wanted.press(RUN) == "" == wanted.press(ROLL) == press("roll day")
    assert "has been rolled already" in press("roll day")
    assert book.read("Today", "B2") == [["2026-12-28"]]  # over Christmas and a weekend
    assert book.read("Yesterday blotter", "A6:A7") == [["=A1"], ["007"]]
    assert history(book.read("History")) == [approx(line) for line in history(wanted.sheets["History"].rows)]
    assert book.shown("History", f"A{TOP + 3}") == "2026-12-24"
    assert read_figures(book.read("Figures"))["P&L"] == approx(read_figures(wanted.sheets["Figures"].rows)["P&L"])
    rows = [book.cells("Figures", f"A{LADDER.top + 1 + offset}").vba_get("EntireRow") for offset in (2, 3, ROOM)]
    assert [row.vba_get("Hidden") for row in rows] == [False, True, True]
    assert book.book.vba_get("ActiveSheet").name == "Desk"
