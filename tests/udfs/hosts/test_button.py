"""The button, pressed in real Calc and in a model of Excel that runs our VBA. Both must behave alike."""

import pytest

from lmm_xl import LmmError
from lmm_xl_udfs.cells.ranges import NA
from lmm_xl_udfs.hosts import button
from lmm_xl_udfs.reports.plans import Sheet, place_result
from lmm_xl_udfs.reports.stamp import is_intact, stamped
from support import excel_stand_in
from support.calc_harness import probing_script, running_calc
from support.host_probes import AWKWARD, DAY, DAY_SERIAL, write_workbook
from support.xlwings_server import running_server

INPUT = [[1.5, 2.5], [3.5, 4.5]]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_workbook(tmp_path_factory.mktemp("button") / "button.xlsm")


@pytest.fixture(scope="module", params=["calc", "excel stand-in"])
def open_book(request):
    if request.param == "calc":
        with running_calc(probing_script) as calc:
            yield calc.open
    else:
        with running_server() as call_udf:
            yield lambda path: excel_stand_in.StandInWorkbook(path, call_udf)


@pytest.fixture
def book(open_book, path):
    return open_book(path)


def test_replaces_the_saved_result_and_keeps_formats_and_the_users_cells(book):
    book.set("Results", "D3", "mine")
    book.enter("Results", "A9", "=A3*2")
    assert book.press("Named", selection=["A1:D4"]) == ""
    assert book.read("Results", "A3:D5") == [[1.5, 2.5, None, "mine"], [3.5, 4.5, None, None], [None] * 4]
    assert book.read("Results", "A2")[0][0].startswith("From Named!A1:B2 ")
    assert book.read("Results", "A9") == [[3.0]]
    assert book.shown("Results", "A3") == "150.00%"
    assert book.shown("Results", "A4") == "3.5"  # it held a date


def test_input_is_the_selection_or_else_the_whole_sheet(book):
    assert book.press("Plain", selection=["A2:B2"]) == ""
    assert book.read("Results", "A3:B4") == [[3.5, 4.5], [None, None]]
    assert book.read("Results", "A1") == [["Range"]]
    assert book.press("Plain", selection=["A1:A2", "C4:D4"]) == ""
    assert book.read("Results", "A3:B5") == [[1.5, None], [3.5, None], [None, "aside"]]
    assert book.press("Plain") == ""
    assert book.read("Results", "A1") == [["Whole sheet"]]
    assert book.read("Results", "D6") == [["aside"]]


def test_the_input_knows_its_address(book):
    book.set("Plain", "C3", "where")
    for selection, seen in [(["C3:D4"], "Plain!D4"), (["C3"], "Plain!B2")]:
        assert book.press("Plain", selection=selection) == ""
        assert book.read("Results", "A3") == [[seen]]


def test_a_sheet_with_a_far_cell_is_refused(open_book, tmp_path):
    book = open_book(write_workbook(tmp_path / "far.xlsm"))
    book.set("Plain", "ALL1000000", 1.0)
    assert "the range is too large" in book.press("Plain")


def test_whole_columns_are_trimmed(book):
    assert book.press("Plain", selection=["A1:B1048576"]) == ""
    assert "[lmm-xl 7x2 " in book.read("Results", "A2")[0][0]


def test_text_stays_text_and_dates_show_as_dates(book):
    book.set("Named", "A1", "awkward")
    book.set("Named", "A2", "day")
    for _ in range(2):  # the second press has to recognise all of it
        assert book.press("Named") == ""
        assert book.read("Results", "A3:J3") == [[DAY_SERIAL if cell == DAY else cell for cell in AWKWARD]]
        assert book.shown("Results", "G3") == "2009-12-31"
        assert book.shown("Results", "A4") == "31/12/2009"  # the template's own format
    assert book.read("Results", "H3") == [[NA]]


@pytest.mark.parametrize(
    ("address", "value"), [("A3", 0.3333), ("C5", "typed into a gap"), ("A5", None), ("C3", "=3+4"), ("B5", '=""')]
)
def test_an_edited_result_is_left_alone(book, address, value):
    (book.enter if str(value).startswith("=") else book.set)("Results", address, value)
    before = book.read("Results")
    for _ in range(2):
        note = book.press("Named")
        assert "on the sheet 'Results 2'" in note and "has been edited" in note
    assert book.read("Results") == before
    assert book.read("Results 2", "A3:B4") == INPUT
    assert "Results 3" not in book.sheets()


def test_a_larger_result_does_not_grow_over_a_users_cell(book):
    book.set("Results", "D6", "mine")
    assert "cell of yours at D6" in book.press("Plain")
    assert book.read("Results", "D6") == [["mine"]]
    assert book.read("Results 2", "D6") == [["aside"]]


def test_a_users_sheet_of_the_same_name_is_left_alone_until_it_is_empty(book):
    book.set("Results", "A1:C5", None)
    book.set("Results", "K20", 1.0)
    book.add_sheet("results 2")
    book.set("results 2", "A1", "mine too")
    assert "on the sheet 'Results 3'" in book.press("Named")
    assert book.read("Results", "A3") == [[None]]
    book.set("Results", "K20", None)
    assert book.press("Named") == ""
    assert book.read("Results", "A3:B4") == INPUT


def test_a_failure_says_why_and_leaves_the_last_result(book):
    before, sheets = book.read("Results"), book.sheets()
    book.set("Named", "B2", "fail")
    assert book.press("Named") == "#LMM: input: told to fail. Nothing was written, so the last result stays."
    assert book.press("Broken").startswith("#LMM: the name LMM_INPUT")
    assert (book.read("Results"), book.sheets()) == (before, sheets)


@pytest.mark.parametrize(
    ("source", "locked", "reason"), [("results", False, "holds the input"), ("Data", True, "is protected")]
)
def test_the_input_sheet_and_a_protected_sheet_are_not_written(source, locked, reason):
    ours = Sheet("Results", stamped([["Title"], [], [1.0]], "Data"), locked=locked)
    plan = place_result("Results", ours.rows, [ours], [source])
    assert (plan.sheet, plan.clear) == ("Results 2", (0, 0))
    assert reason in plan.note


def test_a_button_of_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(LmmError, match="Upgrade"):
        button.find_routine("levitate")


@pytest.mark.parametrize("digits", [15, 16, 17])
def test_the_stamp_survives_the_digits_that_a_file_keeps(digits):
    numbers = [0.1 + 0.2, 1 / 3, -0.0, 0.1234567885, 0.12345678849999999, 1e-300, 123456.789]
    rows = stamped([["Title"], [], numbers], "Data")
    rows[2] = [float(f"{number:.{digits}g}") + 0.0 for number in numbers]
    assert is_intact(rows)
    rows[2][-1] += 0.01
    assert not is_intact(rows)


def test_a_stamp_whose_size_was_edited_is_not_believed():
    rows = stamped([["Title"], [], [1.0]], "Data")
    rows[1][0] = rows[1][0].replace("3x1", "30x1")
    assert not is_intact(rows)
