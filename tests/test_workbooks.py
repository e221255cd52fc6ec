"""The shipped workbooks: that they are current, and that they work in Calc."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from calc_harness import running_calc
from markets import changed, numbers, run, sample, settings, summary

from lmm_xl_udfs import read_range
from lmm_xl_udfs.proofs.sources import SOURCES
from lmm_xl_udfs.templates.build import TEMPLATES, build_template
from lmm_xl_udfs.templates.reference import reference

ROOT = Path(__file__).parent.parent
STALE = "is stale: run `python run.py build`"
VALUE = re.compile(rb"(?<=v>)-?\d[\d.]*(?:[eE][-+]?\d+)?(?=</)")
# In currency, on notionals of up to 100 million for risk.
TOLERANCES = {"pricing": {"rtol": 1e-3, "atol": 2e-4}, "risk": {"rtol": 1e-3, "atol": 100}}
FINGERPRINT = re.compile(rb"(\[lmm-xl \d+x\d+) \w+")


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_shipped_workbook_is_current(name):
    """Byte for byte, but for the stored results of optimisers, whose last digits differ between processors."""
    shipped, built = (
        zipfile.ZipFile(ROOT / "workbooks" / f"{name}.xlsm"),
        zipfile.ZipFile(io.BytesIO(build_template(name))),
    )
    assert shipped.namelist() == built.namelist(), f"{name} {STALE}"
    for member in built.namelist():
        old, new = (FINGERPRINT.sub(rb"\1", archive.read(member)) for archive in (shipped, built))
        same_text = VALUE.sub(b"", old) == VALUE.sub(b"", new)
        assert same_text, f"{name}, {member} {STALE}"
        values = [np.array(VALUE.findall(data), float) for data in (old, new)]
        assert np.allclose(*values, **TOLERANCES.get(name, {"rtol": 0, "atol": 2e-4})), f"{name}, {member} {STALE}"


def test_the_reference_is_current():
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference(), f"docs/reference.md {STALE}"


@pytest.fixture(scope="module")
def calc():
    with running_calc(timeout=300) as calc:
        yield calc


def address(book, sheet, first, column):
    rows = book.read(sheet, "A1:B300")
    return f"{column}{max(r for r, row in enumerate(rows, 1) if row[: len(first)] == first)}"


@pytest.mark.parametrize(("name", "first"), [("ZAR", ["5Y", 0.1425]), ("EUR", ["5Y", 0.182])])
def test_the_calibration_template_in_calc(calc, name, first):
    book = calc.open(ROOT / "workbooks" / "calibration.xlsm")
    book.recalculate()
    assert book.read(name, "P5") == [[summary(run("CALIBRATE", sample(name)))["swaption rms error"]]]

    quote = address(book, name, first, "D")
    book.set(name, quote, 0.16)
    expected = run("CALIBRATE", changed(sample(name), first, 3, 0.16))
    assert summary(expected) != summary(run("CALIBRATE", sample(name)))
    assert summary(book.read(f"{name} model", "A5:G1204")) == summary(expected)
    errors = run("VIEW", expected, "swaption errors")
    assert book.read(name, "M22:P27") == [row[:4] for row in errors[:6]]

    sheets = book.sheets()
    assert book.press(name, "Calibrate") == ""
    assert book.read("Results", "A22:D27") == [row[:4] for row in errors[:6]]
    assert summary(book.read("Results", "AD5:AJ700")) == summary(expected)
    assert book.press(name, "Bootstrap") == book.press(name, "Strip") == ""
    assert numbers(book.read("Curve", "C4:E40")).tolist() == numbers(run("BOOTSTRAP", sample(name))[:37], 2).tolist()
    assert book.read("Caplets", "A4:D40") == run("STRIP_CAPLETS", sample(name))[:37]
    assert book.sheets() == sheets and book.charts("Results") == book.charts(name) == 6
    assert (
        book.read(name, "AH5")
        == book.read("Results", "V5")
        == [[run("REPRICE", changed(sample(name), first, 3, 0.16))[1][1]]]
    )

    last = book.read("Results")
    book.set(name, quote, "oops")
    assert book.shown(name, "M2").startswith("#LMM: swaptions, 5Y, 3Y: 'oops' is not a number")
    assert "'oops' is not a number" in book.press(name, "Calibrate")
    assert book.read("Results") == last
    book.close()


def verdicts(book, source):
    return [row[0] for row in book.read("Summary", f"F6:F{5 + len(SOURCES[source].proofs)}")]


@pytest.mark.parametrize("source", ["brigo", "packham", "luo"])
def test_the_other_sources_in_calc(calc, source):
    book = calc.open(ROOT / "workbooks" / f"{source}.xlsm")
    book.recalculate()
    assert verdicts(book, source) == ["pass"] * len(SOURCES[source].proofs) and book.read("Summary", "F4") == [["pass"]]
    book.close()


def test_the_methods_template_in_calc(calc):
    book = calc.open(ROOT / "workbooks" / "methods.xlsm")
    book.set("Market", address(book, "Market", ["horizon"], "B"), "4Y")
    expected = [row[:3] for row in run("COMPARE", sample("EUR"), settings(horizon="4Y"))[:3]]
    assert book.read("Market", "M4:O6") == expected
    assert book.press("Market") == "" and book.read("Methods", "A4:C6") == expected and book.charts("Methods") == 3
    book.close()


def test_the_thesis_workbook_in_calc(calc):
    book = calc.open(ROOT / "workbooks" / "thesis.xlsm")
    book.recalculate()
    assert verdicts(book, "thesis") == ["pass"] * len(SOURCES["thesis"].proofs)

    book.set("Table 8.7", address(book, "Table 8.7", ["FRA", "18x21"], "C"), 8.822)
    expected = run("BOOTSTRAP", changed(sample("ZAR"), ["FRA", "18x21"], 2, 8.822))
    assert book.read("Table 8.7", "H8:H19") == [row[4:] for row in expected[1:13]]
    assert [row[0] for row in book.read("Summary", "A6:F40") if row[5] == "FAIL"] == ["Table 8.7"]
    assert book.read("Summary", "F4") == [["FAIL"]]

    book.set("Table 7.5", address(book, "Table 7.5", ["2Y"], "B"), "oops")
    assert book.read("Table 7.5", "F4") == [["FAIL"]]
    book.close()


def test_the_pricing_template_in_calc(calc):
    book = calc.open(ROOT / "workbooks" / "pricing.xlsm")
    book.recalculate()
    first = run("PRICE", sample("EUR"), sample("trades"))
    assert book.read("Trades", "N19:Q33") == first

    book.set("Trades", "F20", 0.045)
    moved = changed(sample("trades"), ["Bermudan 1Y into 9Y"], 5, 0.045)
    expected = run("PRICE", sample("EUR"), moved)
    assert expected[1][1] < first[1][1] and book.read("Trades", "N19:Q33") == expected
    assert book.read("Details", "F6:F14") == [row[3:] for row in run("EXERCISE", sample("EUR"), moved)[1:]]

    sheets = book.sheets()
    assert book.press("Trades") == "" and book.read("Prices", "A19:D33") == expected
    assert book.sheets() == sheets and book.charts("Prices") == book.charts("Trades") == 2
    assert book.shown("Trades", "O26").startswith("-")
    book.set("Trades", "G26", -100.0)  # Calc drops the sign of a small amount from a format with conditions
    assert book.shown("Trades", "O26").startswith("-0.")
    book.set("Trades", "B21", "swaptoin")
    assert book.shown("Trades", "O21") == "#N/A" and "Did you mean 'swaption'" in book.shown("Trades", "Q21")
    book.close()


def test_the_validation_template_in_calc(calc):
    book = calc.open(ROOT / "workbooks" / "validation.xlsm")
    book.recalculate()
    assert book.read("Trader", "I5") == [["explained"]] and "about 8.22, not 8.822" in book.shown("Trader", "I11")
    assert book.press("Trader") == "" and book.read("Validation", "A36:A37") == [["Trader!B43"], ["Trader!B44"]]
    assert book.read("Validation", "E7") == book.read("Trader", "M7")  # the hash

    book.set("Trader", "C19", 8.22)
    assert book.read("Trader", "I5") == [["agrees"]] and book.read("Validation", "A5") == [["explained"]]
    assert book.press("Trader") == "" and book.read("Validation", "A5") == [["agrees"]]
    assert book.read("Validation", "A36") == [[None]] and book.charts("Validation") == 1
    book.close()


def test_the_book_workbook_in_calc(calc):
    book = calc.open(ROOT / "workbooks" / "book.xlsm")
    book.recalculate()
    assert verdicts(book, "book") == ["pass"] * len(SOURCES["book"].proofs)
    book.set("Table 4.2", address(book, "Table 4.2", ["6M", 0.2], "B"), 0.21)
    assert book.read("Summary", "F4:F7") == [["FAIL"], ["verdict"], ["FAIL"], ["pass"]]
    book.close()


def test_the_command_line_reads_a_sheet_of_the_template():
    market = read_range(f"{ROOT}/workbooks/calibration.xlsm!EUR")
    assert summary(run("CALIBRATE", market)) == summary(run("CALIBRATE", sample("EUR")))
