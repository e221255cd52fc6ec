"""What a user does with each shipped workbook in Calc. Each check gets it open and recalculated."""

import datetime as dt
from functools import partial

import openpyxl
import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import NA, rectangle
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.proofs.sources import SOURCES
from support.jibar_bridge import CAP, LAST_JIBAR, bridge
from support.markets import changed, fit, numbers, prices, run, sample, settings, summary
from support.models import CUBE
from support.paths import WORKBOOKS

SMILES = [*rectangle(read_range(WORKBOOKS / "markets" / "made_up_smiles.csv").rows), [None] * 12]
JIBAR, CELLS = "JIBAR cap", dict(zip(CAP, ("B5", "B6", "B7", "B8", "B9"), strict=True))


def address(workbook, sheet, first, column):
    rows = workbook.read(sheet, "A1:B300")
    return f"{column}{max(r for r, row in enumerate(rows, 1) if row[: len(first)] == first)}"


def _market(workbook, name, first):
    assert workbook.read(name, "Z5") == [[summary(run("CALIBRATE", sample(name)))["swaption rms error"]]]

    quote = address(workbook, name, first, "D")
    workbook.set(name, quote, 16.0)
    moved = changed(sample(name), [first[0], first[1] / 100], 3, 0.16)  # the sheet has percentages
    expected = run("CALIBRATE", moved)
    assert summary(expected) != summary(run("CALIBRATE", sample(name)))
    assert summary(workbook.read(f"{name} model", "A5:G1504")) == summary(expected)
    errors = run("VIEW", expected, "swaption errors")
    assert workbook.read(name, "W22:Z27") == [row[:4] for row in errors[:6]]

    sheets = workbook.sheets()
    assert workbook.press(name, "Calibrate") == ""
    assert workbook.read("Results", "A22:D27") == [row[:4] for row in errors[:6]]
    assert summary(workbook.read("Results", "AD5:AJ700")) == summary(expected)
    assert workbook.press(name, "Bootstrap") == workbook.press(name, "Strip") == ""
    assert (
        numbers(workbook.read("Curve", "C4:E40")).tolist() == numbers(run("BOOTSTRAP", sample(name))[:37], 2).tolist()
    )
    assert workbook.read("Caplets", "A4:D40") == run("STRIP_CAPLETS", sample(name))[:37]
    assert workbook.sheets() == sheets and workbook.charts("Results") == workbook.charts(name) == 6
    assert workbook.read(name, "AR5") == workbook.read("Results", "V5") == [[run("REPRICE", moved)[1][1]]]

    last = workbook.read("Results")
    workbook.set(name, quote, "oops")
    assert workbook.shown(name, "W2").startswith("#LMM: swaptions, 5Y, 3Y: 'oops' is not a number")
    assert "'oops' is not a number" in workbook.press(name, "Calibrate")
    assert workbook.read("Results") == last


def check_calibration(workbook):
    _market(workbook, "ZAR", ["5Y", 14.25])
    _market(workbook, "EUR", ["5Y", 18.2])


def verdicts(workbook, source):
    return [row[0] for row in workbook.read("Summary", f"F6:F{5 + len(SOURCES[source].proofs)}")]


def check_source(workbook, source):
    assert verdicts(workbook, source) == ["pass"] * len(SOURCES[source].proofs) and workbook.read("Summary", "F4") == [
        ["pass"]
    ]


def check_methods(workbook):
    workbook.set("Market", address(workbook, "Market", ["horizon"], "B"), "4Y")
    expected = [row[:3] for row in run("COMPARE", sample("EUR"), settings(horizon="4Y"))[:3]]
    refused = next(row for row in workbook.read("Market", "W4:AH24") if row[0] == "sabr")
    assert set(refused[1:-1]) == {"n/a"} and "needs a smile" in refused[-1]
    assert workbook.read("Market", "W4:Y6") == expected
    assert (
        workbook.press("Market") == ""
        and workbook.read("Methods", "A4:C6") == expected
        and workbook.charts("Methods") == 3
    )


def check_thesis(workbook):
    assert verdicts(workbook, "thesis") == ["pass"] * len(SOURCES["thesis"].proofs)

    workbook.set("Table 8.7", address(workbook, "Table 8.7", ["FRA", "18x21"], "C"), 8.822)
    expected = run("BOOTSTRAP", changed(sample("ZAR"), ["FRA", "18x21"], 2, 8.822))
    assert workbook.read("Table 8.7", "H8:H19") == [row[4:5] for row in expected[1:13]]
    assert [row[0] for row in workbook.read("Summary", "A6:F40") if row[5] == "FAIL"] == ["Table 8.7"]
    assert workbook.read("Summary", "F4") == [["FAIL"]]

    workbook.set("Table 7.5", address(workbook, "Table 7.5", ["2Y"], "B"), "oops")
    assert workbook.read("Table 7.5", "F4") == [["FAIL"]]


def _cross_check(workbook):
    expected = run("CROSS_CHECK", sample("EUR"), [*workbook.read("Cross-check", "A7:I12"), []])
    header, *rows = [row for row in workbook.read("Cross-check", "A19:G98") if any(row)]
    assert [row[:5] + row[6:] for row in (header, *rows)] == [row[:5] + row[6:] for row in expected]
    assert len({row[0] for row in rows}) == 4 and all(0 < row[5] < 300 for row in rows)


def check_functions(workbook):
    """Calc gives what Python stored, so each formula is the call that was built."""
    stored = openpyxl.load_workbook(WORKBOOKS / "functions.xlsm", read_only=True, data_only=True)
    for sheet in stored:
        cells = [(r, c, v) for r, row in enumerate(sheet.values) for c, v in enumerate(row) if type(v) in (int, float)]
        live = workbook.read(sheet.title)
        assert [live[r][c] for r, c, _ in cells] == pytest.approx([v for *_, v in cells], rel=1e-3, abs=2e-4), sheet
    assert {row[1] for row in workbook.read("Index")[4:]} == set(FUNCTIONS)


def check_pricing(workbook):
    _cross_check(workbook)
    first = run("PRICE", sample("EUR"), sample("trades"))
    assert workbook.read("Trades", "W19:Z33") == first

    workbook.set("Trades", "F20", 0.045)
    moved = changed(sample("trades"), ["Bermudan 1Y into 9Y"], 5, 0.045)
    expected = run("PRICE", sample("EUR"), moved)
    assert expected[1][1] < first[1][1] and workbook.read("Trades", "W19:Z33") == expected
    assert workbook.read("Details", "F6:F14") == [row[3:] for row in run("EXERCISE", sample("EUR"), moved)[1:]]

    sheets = workbook.sheets()
    assert workbook.press("Trades") == "" and workbook.read("Prices", "A19:D33") == expected
    assert workbook.sheets() == sheets and workbook.charts("Prices") == workbook.charts("Trades") == 2
    assert workbook.shown("Trades", "X26").startswith("-")
    workbook.set("Trades", "G26", -10.0)  # Calc drops the sign of a small amount from a format with conditions
    assert workbook.shown("Trades", "X26").startswith("-0.")
    workbook.set("Trades", "B21", "swaptoin")
    assert workbook.shown("Trades", "X21") == "#N/A" and "Did you mean 'swaption'" in workbook.shown("Trades", "Z21")


def check_validation(workbook):
    workbook.set("Book", "D11", "Pay")  # one of the two errors, mended
    assert workbook.press("Book") == "" and workbook.read("Validation of marks", "A4:B4") == [["Verdict", "explained"]]
    assert workbook.read("Validation of marks", "A18:B19") == [["Cause 1", "Book!I13"], [None, None]]
    assert workbook.shown("Validation of marks", "E18") == "198,786.59"

    assert workbook.read("Trader", "W5") == [["explained"]] and "about 8.22, not 8.822" in workbook.shown(
        "Trader", "W11"
    )
    assert workbook.press("Trader") == "" and workbook.read("Validation", "A36:A37") == [["Trader!B45"], ["Trader!B46"]]
    assert workbook.read("Validation", "E7") == workbook.read("Trader", "AA7")  # the hash

    workbook.set("Trader", "C21", 8.22)
    assert workbook.read("Trader", "W5") == [["agrees"]] and workbook.read("Validation", "A5") == [["explained"]]
    assert workbook.press("Trader") == "" and workbook.read("Validation", "A5") == [["agrees"]]
    assert workbook.read("Validation", "A36") == [[None]] and workbook.charts("Validation") == 1


def check_gatarek(workbook):
    assert verdicts(workbook, "book") == ["pass"] * len(SOURCES["book"].proofs)
    workbook.set("Table 4.2", address(workbook, "Table 4.2", ["6M", 0.2], "B"), 0.21)
    assert workbook.read("Summary", "F4:F7") == [["FAIL"], ["verdict"], ["FAIL"], ["pass"]]


def same(workbook, live, kept):
    """The template's formulas give what the button computes."""
    found, wanted = ([cell for row in workbook.read(*place) for cell in row] for place in (live, kept))
    assert any(isinstance(cell, float) for cell in wanted)
    assert found == [pytest.approx(cell, abs=1e-6) if isinstance(cell, float) else cell for cell in wanted]


def check_risk(workbook):
    workbook.set("Book", "B6", "7Y")  # a horizon that fails three trades, and makes the rest quick
    assert workbook.read("Live risk", "B5:E5") == [[NA] * 4]
    assert workbook.read("Risk details", "B6")[0] == workbook.read("Risk details", "H6")[0] == [NA]
    assert "Swaption 5Y into 5Y" in workbook.shown("Live risk", "A6")
    assert workbook.shown("Live P&L", "A6").startswith("Warning: this leaves out 3 trades")

    workbook.set("Book", "A12:J14", None)
    pillar = next(r for r, row in enumerate(workbook.read("Book", "N1:N99"), 1) if row == ["2005-01-26"])
    workbook.set("Book", f"N{pillar}", 38378.0)  # the same day, as a sheet holds a typed date
    workbook.set("Book", "A11", "s*")  # not a wildcard
    sheets = workbook.sheets()
    assert workbook.press("Book", "Risk") == workbook.press("Book", "P&L") == "" and workbook.sheets() == sheets
    same(workbook, ("Live risk", "A4:W44"), ("Risk", "A4:W44"))
    same(workbook, ("Risk details", "A5:N150"), ("Risk", "Y5:AL150"))
    same(workbook, ("Live P&L", "A4:E45"), ("P&L", "A4:E45"))
    same(workbook, ("P&L details", "A5:S17"), ("P&L", "K5:AC17"))
    assert workbook.read("Risk details", "A6") == [["2005-01-26"]] and workbook.read("Live risk", "A25") == [["s*"]]
    assert workbook.shown("Live risk", "B24").startswith("-15") and workbook.shown("Live P&L", "D5").endswith("%")
    assert [workbook.charts(name) for name in ("Live risk", "Risk", "Live P&L", "P&L")] == [3, 3, 2, 2]


def check_smile(workbook):
    assert workbook.read("Market", "W20:AA28") == run("SMILES", SMILES, "vols", "5Y")
    workbook.set("Market", "B4", "2Y")
    workbook.set("Market", "B9", "uncertain volatility")
    expected = run("SMILES", changed(SMILES, ["method"], 1, "uncertain volatility"), "vols", "2Y")
    assert workbook.read("Market", "W20:AA28") == expected

    sheets = workbook.sheets()
    assert workbook.press("Market") == "" and workbook.read("Smile", "A20:E28") == expected
    assert workbook.sheets() == sheets and workbook.charts("Smile") == workbook.charts("Market") == 3
    workbook.set("Market", "B4", "6Y")
    assert "no smile '6Y'" in workbook.shown("Market", "W2") and "no smile '6Y'" in workbook.press("Market")
    assert workbook.read("Details", "D6") == [["caplet 1Y"]]  # the list to choose from

    expected = run("SMILES", CUBE, "vols", "5Y x 5Y")
    assert workbook.read("Swaptions", "W20:AA29") == expected
    assert workbook.press("Swaptions") == "" and workbook.read("Smile", "A20:E29") == expected

    workbook.set("SABR", "B18", 0.25)
    strikes, quoted = zip(*workbook.read("SABR", "A15:B22"), strict=True)
    fitted = run("SABR_FIT", 0.0375, 2, [strikes], [quoted], 0.5)
    assert numbers(workbook.read("SABR", "D14:D22"))[:, 0] == pytest.approx([row["model vol"] for row in fit(fitted)])
    assert not [cell for row in workbook.read("SABR") for cell in row if str(cell).startswith("#LMM")]
    assert workbook.read("Cube", "A4:G10") == [row[:7] for row in run("PART", run("SABR_CUBE", SMILES), "parameters")]


def check_overnight(workbook):
    _check_reports(workbook)
    _check_bridge(workbook)


def _check_reports(workbook):
    result = run("CALIBRATE", sample("ZARONIA"))
    error = pytest.approx(1e4 * summary(result)["swaption rms error"])
    assert workbook.press("ZARONIA", "Calibrate") == ""
    assert (
        workbook.read("ZARONIA", "Z4:Z5") == workbook.read("Results", "D4:D5") == [["Swaption rms error (bp)"], [error]]
    )
    worst = f"{1e4 * run('VIEW', result, 'swaption errors')[1][1]:.2f}"
    assert workbook.shown("ZARONIA", "X23") == workbook.shown("Results", "B23") == worst

    model = run("CALIBRATE", sample("SOFR"))
    assert [row[0] for row in workbook.read("Seasoned", "J6:J8")] == pytest.approx(prices(model, sample("seasoned"))[0])
    workbook.set("Seasoned", "B18", None)
    assert "2026-11-03 is missing" in workbook.shown("Seasoned", "L6")


def _check_bridge(workbook):
    def put(**terms):
        for key, new in terms.items():
            workbook.set(
                JIBAR, CELLS[key], float((new - dt.date(1899, 12, 30)).days) if isinstance(new, dt.date) else new
            )

    def agrees(terms):
        values, changes = zip(*workbook.read(JIBAR, "G5:H9"), strict=True)
        assert values[:4] == pytest.approx(bridge(**terms), rel=1e-9), workbook.shown(JIBAR, "F2")
        assert sum(changes[1:4]) == pytest.approx(changes[4]) == values[4] - values[0]

    def refused(text):
        assert text in workbook.shown(JIBAR, "F2") and not any(map(any, workbook.read(JIBAR, "G5:I9")))

    agrees(CAP)
    # Its first period is yet to fix, on JIBAR's last day, and its dates are month ends that roll back.
    other = {"notional": -5e6, "start": LAST_JIBAR, "end": dt.date(2029, 3, 31), "strike": 0.08, "spread": 30.0}
    put(**other)
    agrees(other)
    for key, wrong, text in (
        ("spread", 0.0016, "basis points"),
        ("notional", None, "blank or text"),
        ("end", dt.date(2029, 3, 15), "whole quarters"),
        ("start", dt.date(2026, 3, 31), "fixing of 2026-09-30 is missing"),
    ):
        put(**{key: wrong})
        refused(text)
        put(**{key: other[key]})
    workbook.set(JIBAR, "B10", 46000.0)
    put(start=dt.date(2026, 3, 31))
    refused("begun on ZARONIA")


def check_correlation(workbook):
    assert workbook.shown("Live", "A2").startswith("Live:") and workbook.press("Matrix") == ""
    same(workbook, ("Live", "A4:B28"), ("Correlation", "A4:B28"))


def check_desk(workbook):
    """The first screen sees every kind of edit, and no longer once it is undone. test_desk_in_calc runs a week."""
    fresh = workbook.shown("Desk", "A2")
    assert "up to date" in fresh and workbook.shown("Desk", "G5") == "0"
    edits = ("Today", "C13", 2.2521), ("Blotter", "C6", "payer"), ("Fixings", "A900", 1.0), ("Yesterday", "C13", None)
    for sheet, cell, typed in edits:
        [[old]] = workbook.read(sheet, cell)
        workbook.set(sheet, cell, typed)
        assert workbook.shown("Desk", "A2").startswith(f"The sheet {sheet} has changed")
        assert f"{sheet}!{cell} has changed" in workbook.press("Desk", "Roll")
        workbook.set(sheet, cell, old)
        assert workbook.shown("Desk", "A2") == fresh
    workbook.set("Blotter", "C6", " receiver\N{NO-BREAK SPACE}")
    assert workbook.shown("Desk", "A2") == fresh and workbook.press("Desk", "Roll") == ""
    assert workbook.shown("Today", "B7") == "2026-12-16" and workbook.shown("Yesterday blotter", "F14") == "2027-12-15"
    assert workbook.read("History", "B25") == workbook.read("Desk", "B5")


def check_exotics(workbook):
    def follows():
        inputs = workbook.read("Market", "A4:V303"), workbook.read("Exotics", "A4:N16")
        priced, flows, calls = (run(name, *inputs)[1:] for name in ("PRICE", "CASHFLOWS", "EXERCISE"))
        assert workbook.read("Exotics", f"O6:S{5 + len(priced)}") == [[*r[1:3], *r[5:], r[3]] for r in priced]
        assert not any("Warning" in row[3] for row in priced)
        coupons, called = workbook.plotted("Exotics")
        for name, *_ in priced:
            rates = [row[8] for row in flows if row[:2] == [name, "structured"]]
            assert coupons[name][: len(rates)] == rates and set(coupons[name][len(rates) :]) == {rates[-1]}
            assert called[name][-1] == pytest.approx(sum(row[3] for row in calls if row[0] == name))
        return priced

    assert workbook.shown("Exotics", "O4") == "Prices on 2026-12-09" and len(follows()) == 5
    workbook.set("Exotics", "G6", "MAX(0, 8% - RATE")
    assert workbook.shown("Exotics", "S6").startswith("#LMM: ") and workbook.shown("Exotics", "O6") == "#N/A"
    workbook.set("Exotics", "A7:L9", None)
    workbook.paste("Exotics", "A6", [["Short", "structured swap", "payer", "0M", "5Y", 1e6, "5% - RATE"]])
    workbook.paste("Exotics", "A7", workbook.read("Exotics", "A10:L10"))
    workbook.set("Exotics", "A10:L10", None)
    assert [row[0] for row in follows()] == ["Short", "Digital"]


CHECKS = {name: partial(check_source, source=name) for name in SOURCES} | {
    "calibration": check_calibration,
    "overnight": check_overnight,
    "pricing": check_pricing,
    "exotics": check_exotics,
    "risk": check_risk,
    "desk": check_desk,
    "validation": check_validation,
    "methods": check_methods,
    "correlation": check_correlation,
    "smile": check_smile,
    "functions": check_functions,
    "thesis": check_thesis,
    "book": check_gatarek,
}
