"""The shipped workbooks: that they are current, and show every function. See also test_workbooks_in_calc."""

import io
import re
import zipfile
from itertools import dropwhile, takewhile

import numpy as np
import openpyxl
import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.templates.build import TEMPLATES, build_template
from lmm_xl_udfs.templates.reference import reference
from support.markets import run, sample, summary
from support.paths import ROOT

STALE = "is stale: run `python run.py build`"
VALUE = re.compile(rb"(?<=v>)-?\d[\d.]*(?:[eE][-+]?\d+)?(?=</)")
# In currency, on notionals of up to 100 million for risk.
TOLERANCES = {"pricing": {"rtol": 1e-3, "atol": 2e-4}, "risk": {"rtol": 1e-3, "atol": 100}}
TOLERANCES |= {"functions": TOLERANCES["pricing"], "desk": TOLERANCES["risk"], "exotics": TOLERANCES["risk"]}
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


def formulas_use(name):
    with zipfile.ZipFile(ROOT / "workbooks" / f"{name}.xlsm") as archive:
        sheets = "".join(archive.read(part).decode() for part in archive.namelist() if "worksheets/sheet" in part)
    formulas = "".join(re.findall(r"<f(?: [^>]*)?>([^<]*)</f>", sheets))
    return set(re.findall(r"(LMM_\w+)\(", re.sub(r'"[^"]*"', "", formulas)))


def test_every_function_is_in_a_formula_of_a_shipped_workbook():
    assert formulas_use("functions") == set(FUNCTIONS), "add one to udfs/templates/workbooks/examples.py, and build"


def test_no_workbook_ships_without_these_tests():
    assert {path.stem for path in (ROOT / "workbooks").glob("*.xlsm")} == set(TEMPLATES)


@pytest.mark.parametrize(("name", "sheet"), [("pricing", "Cross-check"), ("functions", "Pricing")])
def test_no_time_is_stored(name, sheet):
    rows = openpyxl.load_workbook(ROOT / "workbooks" / f"{name}.xlsm", read_only=True, data_only=True)[sheet].values
    below = takewhile(lambda row: row[0], dropwhile(lambda row: "seconds" not in row, rows))
    assert {row[5] for row in below} == {"seconds", None}


def test_the_reference_is_current():
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == reference(), f"docs/reference.md {STALE}"


def test_the_command_line_reads_a_sheet_of_the_template():
    market = read_range(f"{ROOT}/workbooks/calibration.xlsm!EUR")
    assert summary(run("CALIBRATE", market)) == summary(run("CALIBRATE", sample("EUR")))
