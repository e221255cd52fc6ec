"""Formulas through the Excel branch of the VBA, in a model of Excel, down to xlwings' server code."""

import pytest
from pyopenvba.apps.excel import Application, Workbook
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, VBAObject
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs.cells.ranges import NA, rectangle
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.hosts.excel.udfs import to_table
from lmm_xl_udfs.templates.addin.package import MODULE
from support.excel_stand_in import StandInWorkbook, to_python
from support.host_probes import DAY_SERIAL, probes, write_workbook
from support.xlwings_server import running_server

BOTH_WAYS = pytest.mark.parametrize("module", ["LmmForward", MODULE], ids=["template", "any workbook"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_workbook(tmp_path_factory.mktemp("excel") / "book.xlsm")


@pytest.fixture(scope="module")
def call_udf():
    with running_server() as call_udf:
        yield call_udf


@pytest.fixture
def book(path, call_udf):
    return StandInWorkbook(path, call_udf)


@BOTH_WAYS
def test_every_function_is_reached(book, module):
    for name in FUNCTIONS:
        answer = to_python(book.call(name, module=module))
        with probes():  # LMM_HELP lists them
            assert rectangle(answer if isinstance(answer, tuple) else [[answer]]) == call(name)
    assert book.call("LMM_BLACK", 0.05, 0.04, 2, 0.2, module=module) == call("LMM_BLACK", 0.05, 0.04, 2, 0.2)[0][0]


@BOTH_WAYS
@pytest.mark.parametrize(
    ("sheet", "address", "seen"),
    [
        ("Cells", "A1:A7", f"(7, 1) [2.0, 'text', True, 1.0, 0.123456789012345, {DAY_SERIAL}]"),
        ("Cells", "B1:B3", "(3, 1) [Error('#N/A'), Error('#DIV/0!'), Error('#VALUE!')]"),
        ("Cells", "B2", "(1, 1) [Error('#DIV/0!')]"),
        ("Plain", "A1:B1,A2:A3", "(1, 2) [1.5, 2.5]; (2, 1) [3.5]"),
        ("Plain", "C:D", "(5, 2) ['aside']"),
        ("Plain", "C3:ZZ100000", "(3, 3) ['aside']"),
        ("Plain", "X:X", "(5, 1) []"),
        ("Plain", "D1:D50", "(50, 1) ['aside']"),
    ],
)
def test_what_a_function_receives(book, module, sheet, address, seen):
    assert book.call("LMM_SEEN", book.cells(sheet, address), module=module) == seen


def shown(book, name, *arguments, **options):
    return to_table(to_python(book.call(name, *arguments, **options)))


def test_a_formula_that_spills_is_neither_padded_nor_cut(book):
    book.calculating("Formulas", "B2", "=LMM_AWKWARD(3)")
    result = book.call("LMM_AWKWARD", 3)
    assert result.bounds == [(0, 2), (0, 9)]
    assert to_python(book.call("LmmPad", result, 50, 5)) == to_python(result)
    assert book.call("LmmPad", 1.5, 50, 5) == 1.5


@pytest.mark.parametrize("spills", [False, True], ids=["Excel 2019", "Ctrl+Shift+Enter"])
def test_a_fixed_array_is_padded_and_owns_up_to_a_cut(book, spills):
    book.calculating("Formulas", "A1:C2", "=LmmPad(LMM_SCALE(1),2,3)", spills)
    row = VBAArray([(1, 2)], items=[5.0, VBAErrorValue(2042)])
    assert to_python(book.call("LmmPad", row, 2, 3)) == ((5.0, to_python(row)[1], ""), ("", "", ""))
    assert shown(book, "LmmPad", 1.5, 2, 3, True) == [[1.5, NA, NA], [NA, NA, NA]]  # a chart skips #N/A
    assert "It has 3 rows and 10 columns" in shown(book, "LmmPad", book.call("LMM_AWKWARD", 3), 2, 3)[1][0]


@BOTH_WAYS
def test_a_formula_with_too_few_cells_says_which_to_select(book, module):
    whole = shown(book, "LMM_AWKWARD", 3, module=module)
    book.calculating("Formulas", "B2", "=LMM_AWKWARD(3)", spills=False)
    assert "table of 3 rows by 10 columns. Select B2:K4," in book.call("LMM_AWKWARD", 3, module=module)
    for address, formula in (("B3", "=INDEX(LMM_AWKWARD(3),2,2)"), ("B4", "=LMM_SEEN(LMM_AWKWARD(3))")):
        book.calculating("Formulas", address, formula, spills=False)
        assert shown(book, "LMM_AWKWARD", 3, module=module) == whole
    book.calculating("Formulas", "A11:J13", "=LMM_AWKWARD(3)")
    assert shown(book, "LMM_AWKWARD", 3, module=module) == whole
    book.calculating("Formulas", "A21:J22", "=LMM_AWKWARD(3)")
    first, (said, *rest) = shown(book, "LMM_AWKWARD", 3, module=module)
    assert (first, rest) == (whole[0], whole[1][1:]) and "cut off: it is 3 rows by 10 columns. Select A21:J23," in said


class Commands(VBAObject):
    """Application.CommandBars(...).Controls(...), which the model lacks."""

    enabled = True


Commands.vba_add_member(MemberSpec("Controls", "method", lambda commands, _: commands, parameters=("Index",)))
Commands.vba_add_member(MemberSpec("Enabled", "property", lambda commands: commands.enabled))


def add_member(monkeypatch, owner, name, getter, setter=None, parameters=()):
    kind = "method" if parameters else "property"
    monkeypatch.setitem(owner._vba_members, name.lower(), MemberSpec(name, kind, getter, setter, parameters=parameters))


@pytest.mark.parametrize(
    ("dialog", "enabled", "skipped"),
    [(1, False, True), (0, False, False), (1, True, False), (2, False, False)],
    ids=["wizard", "opening a workbook", "Replace", "another Excel's wizard"],
)
def test_the_function_wizard_gets_only_quick_previews(book, monkeypatch, dialog, enabled, skipped):
    commands = Commands()
    commands.enabled, book.server.windows["dialog"] = enabled, dialog
    add_member(monkeypatch, Application, "CommandBars", lambda *_: commands, parameters=("Index",))
    assert ("Function Wizard" in book.call("LMM_SEEN", book.cells("Plain", "A1:B2"))) == skipped
    assert book.call("LMM_SCALE", book.cells("Plain", "A1"), 2.0) == 3


def test_help_that_excel_refuses_costs_no_other_function_its_help(book, monkeypatch):
    described, modes = set(), []

    def describe(_, macro, *__):
        if macro.endswith("!LMM_BLACK"):
            raise VBARuntimeError(1004, "refused")
        described.add(macro.partition("!")[2])
        return EMPTY

    parameters = "Macro", "Description", "Category", "ArgumentDescriptions"
    add_member(monkeypatch, Application, "MacroOptions", describe, parameters=parameters)
    add_member(monkeypatch, Workbook, "IsAddin", lambda _: True, lambda _, value: modes.append(value))
    book.run_macro("LmmRegister")
    assert set(FUNCTIONS) - described == {"LMM_BLACK"} and modes == [False, True]


@BOTH_WAYS
def test_a_reference_knows_its_address(book, module):
    seen = book.call("LMM_WHERE", book.cells("Plain", "C3:D9,B:C"), book.cells("Cells", "A2"), 1.0, module=module)
    assert seen == "Plain!D4; Plain!C2; Cells!B3; row 2, column 2"


def test_constants_and_skipped_arguments(book):
    row = VBAArray([(1, 2)], items=[5.0, VBAErrorValue(2045)])
    assert book.call("LMM_SEEN", row, None, "a") == "(1, 2) [5.0, Error('#SPILL!')]; (1, 1) ['a']"
    assert book.call("LMM_SCALE", 5.0, None, 1.0) == 6
    assert book.call("LMM_SCALE", 5.0, 0.0, 1.0) == 1


def test_several_areas_are_refused_where_one_is_meant(book):
    assert "value is a reference to 2 separate areas" in book.call("LMM_SCALE", book.cells("Plain", "A1,B2"))


@pytest.mark.parametrize(("rows", "place"), [(1, [7]), (2, [1, 7])])
def test_an_error_in_a_result_is_an_error_value(book, rows, place):
    assert book.call("LMM_AWKWARD", rows).get(place).number == 2042


def test_the_1904_date_system_is_refused(book):
    book.book.is_1904 = True
    assert "1904" in book.call("LMM_SCALE", 1.0)
    assert "1904" in book.call("LMM_SCALE", book.cells("Plain", "A1"), module=MODULE)
    assert "1904" in book.press("Named")


def test_a_broken_installation_says_so(path):
    absent, unloadable = StandInWorkbook(path, None, installed=False), StandInWorkbook(path, None)
    for said in (absent.call("LMM_SCALE", 1.0), absent.press("Named")):
        assert said.startswith("#LMM: lmm-xl is not installed")
    for said in (unloadable.call("LMM_SCALE", 1.0), unloadable.press("Named")):
        assert said.startswith("#LMM: Python does not start. Run 'python run.py install'") and "Cannot load" in said


def test_a_workbook_of_a_later_protocol_asks_for_an_upgrade(book):
    assert "needs a newer lmm-xl" in book.call("LmmDispatch", 2, "call", "LMM_HELP", 0, 0, module=MODULE)


def test_the_ribbons_macro_writes_and_a_hidden_excel_shows_no_box(book):
    assert book.press("Named", module=MODULE) == ""
    assert book.read("Results", "A3:B3") == [[1.5, 2.5]]
    book.app.application.is_hidden = True
    assert book.press("Broken") == ""
    assert "LMM_INPUT" in book.call("LmmLastMessage", module=MODULE)


def test_a_protected_results_sheet_is_passed_over(book):
    book.book.sheet_named("Results").vba_get("Protect")
    assert "'Results' is protected" in book.press("Named")


def test_the_help_button_lists_the_functions_in_a_new_workbook(book):
    book.call("LmmHelp", module=MODULE)
    assert book.app.workbook is not book.book
    with probes():
        assert rectangle(book.app.sheet(1).rows()) == call("LMM_HELP")
