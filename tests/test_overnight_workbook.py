"""The overnight template: its markets, normal vols in its reports, and a JIBAR cap's move to ZARONIA."""

import datetime as dt
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from calc_harness import running_calc
from markets import numbers, prices, run, sample, settings, summary, trades, value

from lmm_xl_udfs import read_range
from lmm_xl_udfs.grid.cells import CellError, to_range
from lmm_xl_udfs.reports.actions import ACTIONS, calibration_report

ROOT = Path(__file__).parent.parent
WORKBOOK, SHEET = ROOT / "workbooks" / "overnight.xlsm", "JIBAR cap"
TODAY, LAST_JIBAR = dt.date(2026, 12, 15), dt.date(2026, 12, 31)
CAP = {"notional": 1e8, "start": dt.date(2026, 2, 17), "end": dt.date(2031, 2, 17), "strike": 0.0675, "spread": 16.0}
CELLS = dict(zip(CAP, ("B5", "B6", "B7", "B8", "B9"), strict=True))
# Without the #N/A that Calc pads an array with.
IN_VIEW = [(name, cells) for name in ("SOFR", "ZARONIA") for cells in ("M1:AN5", "M21:S31")]
IN_VIEW += [(SHEET, "A1:J70"), ("JIBAR periods", "A1:T65"), ("Seasoned", "A1:L8")]


def bridge(notional, start, end, strike, spread):
    """With QuantLib's schedule and formulas. Curves and stripped vols are the engine's, and are tested elsewhere."""
    zaronia = sample("ZARONIA")
    jibar = [["discount curve"], *sample("ZARONIA", "curve")[1:], *sample("JIBAR")]
    black, normal = (numbers(run("STRIP_CAPLETS", market))[:, [0, 3]].T for market in (jibar, zaronia))
    rule, ends = ql.ModifiedFollowing, map(ql.Date.from_date, (start, end))
    dates = ql.Schedule(*ends, ql.Period("3M"), ql.SouthAfrica(), rule, rule, ql.DateGeneration.Forward, False)
    total = np.zeros(4)
    for first, last in pairwise(date.to_date() for date in dates):
        if last <= TODAY:
            continue
        accrual, years = (last - first).days / 365, max(0, (first - TODAY).days / 365)
        forward, discount = value("FORWARD", jibar, first, "3M"), value("DISCOUNT", zaronia, last)
        values = [ql.blackFormula(ql.Option.Call, strike, forward, np.interp(years, *black) * years**0.5)] * 4
        if first > LAST_JIBAR:
            vol = ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, strike, forward, years, values[0])
            rate = (value("DISCOUNT", zaronia, first) / discount - 1) / accrual + spread / 1e4
            longer = (years + accrual / 3) ** 0.5
            deviations = vol * years**0.5, vol * longer, np.interp(years, *normal) * longer
            values[1:] = (ql.bachelierBlackFormula(ql.Option.Call, strike, rate, each) for each in deviations)
        total += notional * accrual * discount * np.array(values)
    return total


@pytest.mark.parametrize("name", ["SOFR", "ZARONIA"])
def test_the_samples_are_labelled_and_fit_with_no_warning(name):
    market = read_range(ROOT / "workbooks" / "markets" / f"made_up_{name.lower()}.csv")
    found = summary(run("CALIBRATE", market))
    assert market.rows[0][0].startswith("Made-up") and found["warnings"] == found["quotes left out"] == 0
    assert max(found["cap rms error"], found["swaption rms error"]) < 0.5e-4


def test_the_stored_bridge_is_a_bachelier_sum_and_is_in_the_docs():
    stored = [row[6] for row in read_range(f"{WORKBOOK}!{SHEET}").rows[4:8]]
    assert stored == pytest.approx(bridge(**CAP), rel=1e-9)
    page = (ROOT / "docs" / "jibar.md").read_text("utf-8")
    assert all(f"{amount:,.0f}" in page for amount in (*stored, *np.diff(stored), stored[-1] - stored[0]))


def test_the_model_agrees_once_it_is_nearly_normal_and_pays_on_the_same_day():
    start = dt.date(2027, 2, 17)
    market = sample("ZARONIA", "settings", "curve", "caps")
    market += settings(method="constant", model_shift=0.45, payment_lag=0, engine="approximation", horizon="5Y")
    (found,), _ = prices(market, trades(["cap", None, start, CAP["end"], CAP["strike"] - 0.0016]))
    assert 1e8 * found == pytest.approx(bridge(**CAP | {"start": start})[-1], rel=0.01)


def test_each_type_of_quote_is_reported_in_its_own_unit():
    market = [*sample("ZARONIA", "settings", "curve", "swaptions"), *settings(horizon="4Y", paths=1024)]
    market += [["caps (lognormal) (%)"], *sample("JIBAR", "caps")[1:]]
    found, rows = summary(run("CALIBRATE", market)), calibration_report([to_range(market)]).values()
    figures = dict(zip(rows[3], rows[4], strict=True))
    assert figures["Swaption rms error (bp)"] == 1e4 * found["swaption rms error"]
    assert figures["Cap rms error"] == found["cap rms error"]


def test_stripped_normal_vols_are_in_basis_points_and_read_back():
    table = [row[:4] for row in ACTIONS["strip"].run([to_range(sample("SOFR"))])[3:]]
    assert table[0][2:] == ["cap vol (bp)", "caplet vol (bp)"] and table[1][3] == pytest.approx(71)
    again = run("STRIP_CAPLETS", sample("SOFR", "settings", "curve"), [["caplets"], *table, []])
    assert numbers(again)[:, 3] == pytest.approx(numbers(run("STRIP_CAPLETS", sample("SOFR")))[:, 3])


def test_in_calc():
    """One test, as opening the workbook is most of its time."""
    with running_calc(timeout=300) as calc:
        book = calc.open(WORKBOOK)
        for sheet, cells in IN_VIEW:
            cells = {cell for row in book.read(sheet, cells) for cell in row}
            assert not [cell for cell in cells if isinstance(cell, CellError) or str(cell).startswith("#")], sheet
        _check_reports(book)
        _check_bridge(book)
        book.close()


def _check_reports(book):
    result = run("CALIBRATE", sample("ZARONIA"))
    error = pytest.approx(1e4 * summary(result)["swaption rms error"])
    assert book.press("ZARONIA", "Calibrate") == ""
    assert book.read("ZARONIA", "P4:P5") == book.read("Results", "D4:D5") == [["Swaption rms error (bp)"], [error]]
    worst = f"{1e4 * run('VIEW', result, 'swaption errors')[1][1]:.2f}"
    assert book.shown("ZARONIA", "N23") == book.shown("Results", "B23") == worst

    model = run("CALIBRATE", sample("SOFR"))
    assert [row[0] for row in book.read("Seasoned", "J6:J8")] == pytest.approx(prices(model, sample("seasoned"))[0])
    book.set("Seasoned", "B18", None)
    assert "2026-11-03 is missing" in book.shown("Seasoned", "L6")


def _check_bridge(book):
    def put(**terms):
        for key, new in terms.items():
            book.set(SHEET, CELLS[key], float((new - dt.date(1899, 12, 30)).days) if isinstance(new, dt.date) else new)

    def agrees(terms):
        values, changes = zip(*book.read(SHEET, "G5:H9"), strict=True)
        assert values[:4] == pytest.approx(bridge(**terms), rel=1e-9), book.shown(SHEET, "F2")
        assert sum(changes[1:4]) == pytest.approx(changes[4]) == values[4] - values[0]

    def refused(text):
        assert text in book.shown(SHEET, "F2") and not any(map(any, book.read(SHEET, "G5:I9")))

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
    book.set(SHEET, "B10", 46000.0)
    put(start=dt.date(2026, 3, 31))
    refused("begun on ZARONIA")
