"""A new user's first minutes in Calc: macros off, then a market of their own over the sample."""

import math
import re

import openpyxl
import pytest

from lmm_xl_udfs.cells.ranges import CellError, is_message
from lmm_xl_udfs.templates.build import TEMPLATES
from lmm_xl_udfs.templates.workbooks.banner import BANNER
from support.calc_harness import running_calc
from support.markets import block, settings
from support.paths import WORKBOOKS
from support.seen import WHITE, printed, seen

EXPIRIES = [1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, *range(2, 11), 15, 20, 25, 30]
TENORS, MATURITIES = [*range(1, 11), 12, 15, 20, 25, 30], [*range(1, 18), 20, 25, 30]
STRIKES = [0.025 + 0.001 * step for step in range(20)]


def vol(expiry, tenor):
    """In basis points."""
    return round(60 + 45 * math.exp(-0.04 * expiry - 0.02 * tenor), 1)


def label(years):
    return f"{years}Y" if isinstance(years, int) else f"{round(12 * years)}M"


def full_screen():
    """Made up: 20 by 15 swaptions and 20 by 20 caps, which need 60 years of quarterly forwards."""
    curve = [["OIS", f"{years}Y", round(3.612345 - 0.01 * years, 6)] for years in (1, 2, 5, 10, 20, 30, 40, 50, 61)]
    swaptions = [[label(expiry), *(vol(expiry, tenor) for tenor in TENORS)] for expiry in EXPIRIES]
    caps = [[label(years), *(vol(years / 2, 0) + 100 * k for k in STRIKES)] for years in MATURITIES]
    return [
        *settings(valuation_date="2026-06-15", conventions="SOFR", vol_type="normal", paths=1024),
        *block("swaptions (bp)", ["expiry", *map(label, TENORS)], *swaptions),
        *block("caps (bp)", ["maturity", *STRIKES], *caps),
        *block("curve", ["instrument", "tenor", "rate (%)"], *curve),
    ]


@pytest.fixture(scope="module")
def calc():
    with running_calc(timeout=300) as calc:
        yield calc


def texts(rows):
    return [cell.text for row in rows for cell in row if cell.text]


@pytest.mark.parametrize("name", TEMPLATES)
def test_every_sheet_but_a_buttons_is_stored_with_the_banner_on(name):
    """As Excel's Protected View would show it."""
    for sheet in openpyxl.load_workbook(WORKBOOKS / f"{name}.xlsm", read_only=True, data_only=True):
        _, (second,), (third,) = sheet.iter_rows(max_row=3, max_col=1, values_only=True)
        assert (third == BANNER.value) != ("[lmm-xl " in str(second)), sheet.title


@pytest.mark.parametrize("name", ["calibration", "correlation", "luo"])
def test_with_macros_off_a_sheet_shows_one_banner_and_no_error(calc, name, tmp_path):
    book = calc.open(WORKBOOKS / f"{name}.xlsm", macros=False)
    assert any(isinstance(cell, CellError) for sheet in book.sheets() for row in book.read(sheet) for cell in row)
    for sheet, rows in seen(book, tmp_path).items():
        shown = texts(rows)
        assert not [text for text in shown if text.startswith(("#", "Err:")) or text in ("pass", "FAIL")], sheet
        if "[lmm-xl " not in rows[1][0].text:
            assert shown.count(BANNER.value) == 1 and rows[2][0].fill != WHITE, sheet
    book.close()


@pytest.mark.parametrize("kind", ["xlsm", "ods"])
def test_the_banner_follows_the_macros_and_not_what_was_saved(calc, kind, tmp_path):
    path = WORKBOOKS / "luo.xlsm"
    for number, macros in enumerate((True, False, True)):
        book = calc.open(path, macros)
        assert book.shown("Summary", "A3") == ("" if macros else BANNER.value)
        book.save_as(path := tmp_path / f"{number}.{kind}")
        book.close()


def test_nothing_of_the_sample_outlasts_a_full_screen_pasted_over_it(calc, tmp_path):
    book = calc.open(WORKBOOKS / "calibration.xlsm")
    names = {sheet: [list(chart) for chart in book.plotted(sheet)] for sheet in ("ZAR", "Results")}
    book.add_sheet("Mine", first=True)  # Calc's default place, which parts every chart from its cells
    book.set("Mine", "A1", "mine")
    book.set("ZAR", "A4:V303", None)
    book.enter("ZAR", "C12", "=3%")  # an earlier paste, whose format stays
    assert book.shown("ZAR", "C12").endswith("%")
    book.paste("ZAR", "A4", full_screen())
    assert book.shown("ZAR", "W5") == "surface" and book.press("ZAR", "Calibrate") == ""

    assert not [cell for row in book.read("ZAR model") for cell in row if is_message(cell)], "a result is cut off"
    quotes = sorted(vol(expiry, tenor) for expiry in EXPIRIES for tenor in TENORS)
    for sheet in names:
        caps, swaptions, forwards, vols, correlations, check = charts = book.plotted(sheet)
        assert [list(chart) for chart in charts] == names[sheet]
        assert sorted(swaptions["market vol"]) == pytest.approx(quotes)
        assert sorted(swaptions["model vol"]) == pytest.approx(quotes, abs=4)
        assert len(caps["market vol"]) == 20 and all(60 < each < 120 for each in (*caps["model vol"], *vols["now"]))
        assert len(forwards["forward"]) == len(correlations["with 1Y"]) >= 239 and max(forwards["forward"]) < 0.04
        assert [len(points) for points in check.values()] == [20 * 15 + 20 * 20]

    sheets = seen(book, tmp_path)
    for sheet in ("ZAR", "ZAR model"):
        assert not [text for text in texts(sheets[sheet]) if re.search("ZAR|December|2009-|Klynsmith|Macros", text)]
    assert [row[0].text for row in sheets["ZAR"] if row[0].fill != WHITE] == ["expiry", "maturity", "instrument"]
    pages = printed(book, tmp_path)
    live, kept = (next(page for page in pages if title in page) for title in ("Market quotes", "From ZAR!"))
    assert "3.6023" in live and "#" not in live + kept
    for expiry in EXPIRIES:
        assert " ".join([label(expiry), *(f"{vol(expiry, tenor):g}" for tenor in TENORS)]) in live
    errors = book.read("ZAR", "X23:AL42")
    sizes = [abs(error) for row in errors for error in row]
    assert min(sizes) < 0.4 < max(sizes)
    for sheet, page, left in (("ZAR", live, 23), ("Results", kept, 1)):  # the heat map, in basis points
        assert all(" ".join(f"{abs(error):.2f}" for error in row) in page.replace("-", "") for row in errors)
        shaded = [cell.fill != WHITE for row in sheets[sheet][22:42] for cell in row[left : left + 15]]
        assert shaded == [size > 0.4 for size in sizes]
    book.close()
