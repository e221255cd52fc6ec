"""Formulas in real LibreOffice Calc: the forwarding module, the script and the worker."""

import ast
import os
import re
import signal
import time

import openpyxl
import pytest

from lmm_xl import LmmError
from lmm_xl_udfs.cells.ranges import NA
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.hosts.calc.bridge.link import WIRE
from lmm_xl_udfs.hosts.calc.installation import bridge_script
from lmm_xl_udfs.reports.stamp import is_intact
from support.calc_harness import probing_script, running_calc
from support.host_probes import AWKWARD, DAY, DAY_SERIAL, write_workbook


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_workbook(tmp_path_factory.mktemp("calc") / "bridge é.xlsm")


@pytest.fixture(scope="module")
def calc():
    with running_calc(probing_script) as calc:
        yield calc


@pytest.fixture(scope="module")
def book(calc, path):
    book = calc.open(path)
    book.recalculate()
    return book


def result(book, formula, area="A1:A1"):
    book.set("Formulas", "A1:Z9", None)
    book.enter("Formulas", area, formula)
    rows = book.read("Formulas", area)
    return rows[0][0] if area == "A1:A1" else rows


def test_a_formula_follows_its_input_to_the_last_digit(book):
    book.set("Formulas", "A20", 0.2)
    assert result(book, "=LMM_BLACK(0.05;0.04;2;A20)") == call("LMM_BLACK", 0.05, 0.04, 2, 0.2)[0][0]
    book.set("Formulas", "A20", 0.3)
    assert book.read("Formulas", "A1") == call("LMM_BLACK", 0.05, 0.04, 2, 0.3)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_is_reached(book, name):
    assert result(book, f'={name}()&""') == call(name)[0][0]  # alone, a table would ask for room


@pytest.mark.parametrize(
    ("arguments", "seen"),
    [
        ("Cells.A1:A7", f"(7, 1) [2.0, 'text', True, 1.0, 0.123456789012345, {DAY_SERIAL}]"),
        ("Cells.B1:B3", "(3, 1) [Error('#N/A'), Error('#DIV/0!'), Error('#VALUE!')]"),
        ("Cells.B1:B2*1", "(2, 1) [Error('#N/A'), Error('#DIV/0!')]"),
        ("Cells.B2", "(1, 1) [Error('#DIV/0!')]"),
        ("{1;2|3;4};{5;6};{7|8}", "(2, 2) [1.0, 2.0, 3.0, 4.0]; (1, 2) [5.0, 6.0]; (2, 1) [7.0, 8.0]"),
        ('Cells.A1;;"é€"', "(1, 1) [2.0]; (1, 1) ['é€']"),
        ("Plain.C:D", "(5, 2) ['aside']"),
        ("Plain.X:X", "(5, 1) []"),
        ("Plain.D1:D50", "(50, 1) ['aside']"),
    ],
)
def test_what_a_function_receives(book, arguments, seen):
    assert result(book, f"=LMM_SEEN({arguments})") == seen


def test_a_reference_knows_its_address(book):
    seen = result(book, "=LMM_WHERE(Plain.C3:D9;Cells.B:C;Cells.A2;{1;2})")
    assert seen == "Plain!D4; Cells!C2; Cells!B3; row 2, column 2"


@pytest.mark.parametrize("rows", [1, 2])
def test_a_result_keeps_its_shape_and_has_real_errors(book, rows):
    wanted = [DAY_SERIAL if cell == DAY else cell for cell in AWKWARD]
    assert result(book, f"=LMM_AWKWARD({rows})", f"A1:K{rows}") == [[*wanted, NA]] * rows


def test_padding_is_blank_and_keeps_real_errors(book):
    wanted = [DAY_SERIAL if cell == DAY else cell for cell in AWKWARD]
    assert result(book, "=LmmPad(LMM_AWKWARD(1);2;11)", "A1:K2") == [[*wanted, None], [None] * 11]
    assert result(book, "=LmmPad(LMM_SCALE(5;2);2;2)", "A1:B2") == [[10, None], [None, None]]
    assert result(book, "=LmmPad({1|2};3;2)", "A1:B3") == [[1, None], [2, None], [None, None]]


@pytest.mark.parametrize("given", ["{1;2|3;4|5;6}", "{1;2;3}"])
def test_a_result_that_outgrows_its_range_says_so(book, given):
    assert result(book, f"=LmmPad({given};2;2)", "A1:B2")[1][0].startswith("#LMM: the result is cut off")


@pytest.mark.parametrize("given", ["2", "$Plain.$A$1", "A30", "1+1", "LMM_SCALE(2)"])
def test_plain_enter_gives_the_way_to_the_table(book, given):
    book.set("Formulas", "A30", 1.0)
    said = result(book, f"=lmm_awkward({given})", "B2")[0][0]
    assert re.fullmatch(r"#LMM: the result is a table of .* Select B2:K[23], then press F2.*", said)


def test_formulas_with_the_same_call_each_get_what_suits_them(calc, path):
    book = calc.open(path)
    book.set("Formulas", "A30", 2.0)
    for area in ("A1:J2", "A5", "A6:J8", "A11:C14"):
        book.enter("Formulas", area, "=LMM_AWKWARD(A30)")
    book.enter("Formulas", "A4", "=INDEX(LMM_AWKWARD(A30);2;3)")
    book.enter("Formulas", "A20", "=LMM_SEEN(LMM_AWKWARD(A30))")
    assert book.read("Formulas", "A1:A2") == [[AWKWARD[0]]] * 2
    for recalculate in (lambda: book.set("Formulas", "A30", 3.0), book.recalculate):
        recalculate()
        first = [row[0] for row in book.read("Formulas", "A1:A20")]
        assert "cut off: it is 3 rows by 10 columns. Select A1:J3," in first[1]
        assert first[3] == "1E5" and "Select A5:J7," in first[4] and first[5:8] == [AWKWARD[0]] * 3
        assert "Select A11:J14," in first[13] and first[19].startswith("(3, 10)")


def test_a_formula_that_depends_on_the_caller_is_left_alone(calc, path):
    book = calc.open(path)
    book.set("Formulas", "B1", 0.04)
    book.set("Formulas", "B2", 0.05)
    book.enter("Formulas", "C1:C2", "=LMM_BLACK(0.05;B1:B2;2;0.2)")
    book.enter("Formulas", "A1", "=LMM_BLACK(0.05;MAX(C1:C2);2;0.2)")
    book.set("Formulas", "B1", 0.03)
    strike = call("LMM_BLACK", 0.05, 0.03, 2, 0.2)[0][0]
    assert book.read("Formulas", "C1") == [[strike]]
    assert book.read("Formulas", "A1") == call("LMM_BLACK", 0.05, strike, 2, 0.2)


def test_formulas_feed_one_another(book):
    book.set("Formulas", "C20", 1.0)
    for row in range(21, 41):
        book.enter("Formulas", f"C{row}", f"=LMM_SCALE(C{row - 1};2)")
    book.set("Formulas", "C20", 3.0)
    assert book.read("Formulas", "C40") == [[3.0 * 2**20]]
    assert result(book, "=LMM_SEEN(LMM_AWKWARD(1))").count("Error('#N/A')") == 1


@pytest.mark.parametrize("formula", ["LMM_SCALE(D20;1)", "INDEX(LmmPad(LMM_SCALE(D20;1);3000;20);1;1)"])
def test_no_event_sees_a_cell_that_is_half_calculated(calc, book, formula):
    book.set("Formulas", "D20", 1.0)
    assert result(book, f"={formula}") == 1
    for value in (2.0, 3.0, 4.0):
        events = [calc.ask("post", "set", book.number, "Formulas", "D20", value)]
        events += [calc.ask("post", "read", book.number, "Formulas", "A1") for _ in range(3)]
        assert [calc.ask("collect", event) for event in events][1:] == [[[value]]] * 3


def test_a_skipped_argument_is_never_taken_for_zero(book):
    assert "factor could be either" in result(book, "=LMM_SCALE(5;;1)")
    assert "factor could be either" in result(book, "=LMM_SCALE(5;0;1)")
    assert result(book, '=LMM_SCALE(5;"";1)') == 6
    assert result(book, "=LMM_SCALE(5;2;0)") == 10  # both readings agree
    assert result(book, "=LMM_SCALE(0;2;1)") == 1
    book.set("Formulas", "B20", 0.0)
    assert result(book, "=LMM_SCALE(5;B20;1)") == 1


def test_a_huge_reference_is_not_read(book):
    result(book, "=LMM_SEEN(1)")
    start = time.monotonic()
    assert result(book, "=LMM_SEEN(Plain.C3:ZZ100000)") == "(3, 3) ['aside']"
    assert time.monotonic() - start < 10  # it takes milliseconds; reading it takes most of a minute


def test_a_surplus_argument_is_refused(book):
    assert "too many arguments" in result(book, "=LMM_SCALE(1;2;3;4)")


def test_the_worker_lasts_and_is_restarted_after_a_crash(book):
    first = result(book, "=LMM_PROCESS(1)")
    assert result(book, "=LMM_PROCESS(2)") == first
    assert result(book, '=LMM_PROCESS("crash")').startswith("#LMM: Python stopped. Recalculate")
    second = result(book, "=LMM_PROCESS(3)")
    os.kill(int(second), signal.SIGTERM)
    time.sleep(0.5)
    third = result(book, "=LMM_PROCESS(4)")
    assert isinstance(third, float) and len({first, second, third}) == 3


def test_the_1904_date_system_is_refused(calc, tmp_path):
    book = calc.open(write_workbook(tmp_path / "mac.xlsm", date_1904=True))
    assert "1904" in result(book, "=LMM_SCALE(1)")
    assert "1904" in book.press("Named")


def test_a_comment_is_not_written_over(calc, tmp_path):
    book = calc.open(write_workbook(tmp_path / "comment.xlsm", comment="A3"))
    assert "on the sheet 'Results 2'" in book.press("Named")


def test_a_saved_workbook_keeps_its_chart_and_its_result_is_recognised(calc, path, tmp_path):
    book = calc.open(path)
    book.set("Named", "A1", "awkward")
    assert book.press("Named", "Calibrate") == ""
    assert book.charts("Results") == 1
    book.save_as(tmp_path / "saved.xlsm")
    assert openpyxl.load_workbook(tmp_path / "saved.xlsm")["Results"]["C3"].value == "1E5"
    assert is_intact(calc.open(tmp_path / "saved.xlsm").read("Results"))
    book.save_as(tmp_path / "saved.ods")  # the format in which Calc keeps a button
    assert calc.open(tmp_path / "saved.ods").press("Named") == ""
    book.export_pdf(tmp_path / "saved.pdf")
    assert (tmp_path / "saved.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("script", "said"),
    [
        (lambda: None, "#LMM: lmm-xl is not installed"),
        (lambda: bridge_script("/moved/python"), "#LMM: Python does not start. Run 'lmm-xl install'"),
        (lambda: bridge_script().replace(f"WIRE = {WIRE}", "WIRE = 0"), "#LMM: Calc has the script of another version"),
    ],
    ids=["absent", "moved", "stale"],
)
def test_a_broken_installation_says_so(path, script, said):
    with running_calc(script) as calc:
        assert result(calc.open(path), "=LMM_SCALE(1)").startswith(said)


def test_the_driver_gives_up_on_a_silent_calc(path):
    with running_calc(timeout=0.01) as calc, pytest.raises(LmmError, match="no answer"):
        calc.open(path)


def test_the_script_parses_in_the_python_of_libreoffice_7():
    assert ast.parse(bridge_script(r"C:\Zoë's\python.exe"), feature_version=(3, 8)).body
