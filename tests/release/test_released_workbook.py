"""A workbook that a release built still recalculates to its own numbers in Calc, and its button still works.

Users upgrade Python without running `lmm-xl install` again, so it must also work through that release's own script.
"""

import hashlib
import sys

import openpyxl
import pytest

from lmm_xl_udfs.cells.ranges import CellError, column_name, is_message
from lmm_xl_udfs.hosts.calc.installation import bridge_script
from release.observe import FOLDER
from support.calc_harness import running_calc
from support.markets import run, summary

WORKBOOK = "calibration.xlsm"
MARKETS = "ZAR", "EUR"
# The vols are decimals, so this is 0.02 of a vol point. Optimisers stop at other digits on other processors.
TOLERANCE = 2e-4
# On these sheets the result of LMM_CALIBRATE starts at this column, and is seven wide. A new note or key of the
# summary moves its rows down, so it is compared by block.
RESULT_COLUMNS, RESULT_WIDTH = {"ZAR model": 0, "EUR model": 0, "Results": 29}, 7


def test_the_kept_files_are_the_released_ones(release, pinned):
    hashes = {name: hashlib.sha256((FOLDER / release / name).read_bytes()).hexdigest() for name in pinned["sha256"]}
    assert hashes == pinned["sha256"]


@pytest.fixture(scope="module")
def stored(release):
    """The values that the release saved in each sheet."""
    saved = openpyxl.load_workbook(FOLDER / release / WORKBOOK, read_only=True, data_only=True)
    return {sheet.title: [list(row) for row in sheet.values] for sheet in saved}


@pytest.fixture(scope="module", params=["released script", "present script"])
def workbook(request, release, pinned):
    def released_script():
        source = (FOLDER / release / f"{pinned['calc']['script']}.txt").read_text("utf-8")
        return source.replace('PYTHON = ""', f"PYTHON = {sys.executable!a}", 1)

    with running_calc(released_script if request.param == "released script" else bridge_script, 300) as calc:
        yield calc.open(FOLDER / release / WORKBOOK)


def numbers(rows, skipped=()):
    return {
        f"{column_name(c)}{r + 1}": cell
        for r, row in enumerate(rows)
        for c, cell in enumerate(row)
        if type(cell) in (int, float) and c not in skipped
    }


def assert_same_numbers(live, saved, skipped=()):
    expected, found = numbers(saved, skipped), numbers(live)
    assert expected and {place: found.get(place) for place in expected} == pytest.approx(expected, abs=TOLERANCE)


def assert_as_stored(workbook, stored, sheet):
    live, saved, first = workbook.read(sheet), stored[sheet], RESULT_COLUMNS.get(sheet)
    assert [cell for row in live for cell in row if isinstance(cell, CellError) or is_message(cell)] == []
    assert_same_numbers(live, saved, () if first is None else range(first, first + RESULT_WIDTH))
    if first is not None:
        new, old = ([row[first : first + RESULT_WIDTH] for row in rows[4:]] for rows in (live, saved))
        figures = {key: value for key, value in summary(old).items() if key != "version"}
        assert {key: summary(new).get(key) for key in figures} == pytest.approx(figures, abs=TOLERANCE)
        assert_same_numbers(run("PART", new, "fit"), run("PART", old, "fit"))


def test_it_recalculates_to_the_numbers_that_it_was_saved_with(workbook, stored):
    quote = workbook.read("ZAR", "C16")[0][0]
    workbook.set("ZAR", "C16", quote + 0.02)
    assert workbook.read("ZAR", "P5") != [[pytest.approx(stored["ZAR"][4][15], abs=TOLERANCE)]], "it is not live"
    workbook.set("ZAR", "C16", quote)

    workbook.recalculate()
    for market in MARKETS:
        assert_as_stored(workbook, stored, market)
        assert_as_stored(workbook, stored, f"{market} model")


def test_its_buttons_write_the_results_that_it_was_saved_with(workbook, stored):
    """Each is first pressed on the other market, so that what it then writes cannot be what was there."""
    for caption, sheet, market, other in (
        ("Calibrate", "Results", "ZAR", "EUR"),
        ("Bootstrap", "Curve", "ZAR", "EUR"),
        ("Strip", "Caplets", "EUR", "ZAR"),
    ):
        assert workbook.press(other, caption) == ""
        with pytest.raises(AssertionError):
            assert_as_stored(workbook, stored, sheet)
        assert workbook.press(market, caption) == ""
        assert_as_stored(workbook, stored, sheet)
    assert workbook.sheets() == list(stored) and workbook.charts("Results") == 6
