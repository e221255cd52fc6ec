"""What a user can do while a button runs, in real Calc and in a model of Excel that runs our VBA."""

import time
from dataclasses import replace

import pytest
from pyopenvba.apps.excel import Range, Workbook
from pyopenvba.exceptions import VBARuntimeError

from lmm_xl_udfs.hosts.calc.bridge.buttons import ESCAPE
from lmm_xl_udfs.hosts.calc.driver import CalcWorkbook
from support import excel_stand_in
from support.calc_harness import probing_script, running_calc
from support.host_probes import write_workbook
from support.xlwings_server import running_server

KEPT = " Nothing was written, so the last result stays."


class CalcUser(CalcWorkbook):
    """Acts through Calc's event loop, so the running macro has to let each action in."""

    def _ask(self, method, *arguments):
        return self.calc.ask("collect", self.calc.ask("post", method, self.number, *arguments))

    def press_and(self, act):
        pressed = self.calc.ask("post", "press", self.number, "Named", "", [])
        wait_for(self.folder / "started")
        act()
        return self.calc.ask("collect", pressed)

    def escape(self):
        self.key(ESCAPE)

    def arrow_down(self):
        self.key(1024)
        self.sheets()  # queued behind the key

    def formula(self, name, argument):
        self.enter("Formulas", "A1", f"={name}({argument!r})".replace("'", '"'))
        return self.read("Formulas", "A1")[0][0]


class ExcelUser(excel_stand_in.StandInWorkbook):
    def press_and(self, act):
        acts = [act]
        self.server.on_events = lambda: acts and acts.pop()()
        said = self.press("Named")
        assert not acts
        assert self.app.application.vba_get("StatusBar") is False
        assert self.app.application.cancel_key == excel_stand_in.XL_INTERRUPT
        return said

    def arrow_down(self):
        self.cells("Named", "A2").vba_get("Select")

    def active_sheet(self):
        return self.app.application.vba_get("ActiveSheet").name

    def formula(self, name, argument):
        return self.call(name, argument)


def wait_for(file):
    deadline = time.monotonic() + 30
    while not file.exists():
        assert time.monotonic() < deadline, f"no {file.name}"
        time.sleep(0.01)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_workbook(tmp_path_factory.mktemp("long") / "long.xlsm")


@pytest.fixture(scope="module")
def calc():
    with running_calc(probing_script, timeout=30) as calc:
        yield calc


@pytest.fixture(scope="module")
def call_udf():
    with running_server() as call_udf:
        yield call_udf


@pytest.fixture(params=["calc", "excel stand-in"])
def book(request, path, tmp_path):
    """Its button runs until `tmp_path` has the file `go`."""
    if request.param == "calc":
        calc = request.getfixturevalue("calc")
        book = CalcUser(calc, calc.open(path).number)
    else:
        book = ExcelUser(path, request.getfixturevalue("call_udf"))
    book.folder = tmp_path
    book.set("Named", "A1", "hold")
    book.set("Named", "B1", str(tmp_path))
    yield book
    go(book)


def go(book):
    (book.folder / "go").touch()


def only(host):
    return pytest.mark.parametrize("book", [host], indirect=True)


def test_esc_stops_the_work_and_leaves_the_last_result(book):
    before = book.read("Results"), book.sheets()
    assert book.press_and(book.escape) == "#LMM: cancelled." + KEPT
    wait_for(book.folder / "ended")
    assert (book.read("Results"), book.sheets()) == before
    go(book)
    assert book.press("Named") == ""
    assert book.read("Results", "A3") == [["hold"]]


def test_a_late_failure_leaves_the_last_result(book):
    before = book.read("Results")
    book.set("Named", "B2", "fail")
    assert book.press_and(lambda: go(book)) == "#LMM: input: told to fail." + KEPT
    assert book.read("Results") == before


def test_a_cell_typed_during_the_run_is_not_overwritten(book):
    def act():
        book.set("Results", "A3", "mine")
        book.set("Named", "A2", 99.0)
        go(book)

    assert "on the sheet 'Results 2'" in book.press_and(act)
    assert book.read("Results", "A3") == [["mine"]]
    assert book.read("Results 2", "A4") == [[3.5]]  # the input as it was at the press


@pytest.mark.parametrize("busy", [False, True])
def test_the_result_is_turned_to_unless_the_user_is_at_work(book, busy):
    book.set("Results", "A3", "mine")  # so that a sheet is added
    book.press_and(lambda: (busy and book.arrow_down(), go(book)))
    assert book.active_sheet() == ("Named" if busy else "Results 2")


def test_formulas_are_answered_and_a_second_press_is_refused(book):
    seen = []

    def act():
        seen.extend([book.formula("LMM_SCALE", 7.0), book.press("Plain"), book.formula("LMM_SLOW", 0.1)])
        go(book)

    assert book.press_and(act) == ""
    assert seen == [7.0, "#LMM: Calibrate is still running. Wait for it, or press Esc to cancel it.", 0.1]
    assert book.read("Results", "A3") == [["hold"]]


def test_a_slow_cell_points_to_the_button(book):
    assert "Press the Price button, or lower 'paths'." in book.formula("LMM_SLOW", 600.0)


@only("calc")
def test_a_worker_that_dies_ends_the_run(book):
    said = book.press_and(lambda: book.formula("LMM_PROCESS", "crash"))
    assert "Python restarted" in said and said.endswith(KEPT)


@only("calc")
def test_closing_the_workbook_stops_the_work(book, calc, path):
    book.calc.ask("post", "press", book.number, "Named", "", [])
    wait_for(book.folder / "started")
    book.close()
    wait_for(book.folder / "ended")
    assert calc.open(path).press("Named") == ""


@only("excel stand-in")
def test_the_status_bar_shows_progress(book):
    shown = []
    book.press_and(lambda: (shown.append(book.app.application.vba_get("StatusBar")), go(book)))
    assert shown == ["lmm-xl Calibrate: 40% done, press Esc to cancel"]


@only("excel stand-in")
def test_esc_during_a_formula_cancels_the_run_and_not_the_formula(book):
    call_udf, seen = book.server.call_udf, []

    def interrupted(*request):
        book.server.call_udf = call_udf
        raise VBARuntimeError(18, "User interrupt occurred")

    def act():
        book.server.call_udf = interrupted
        seen.append(book.formula("LMM_SCALE", 7.0))

    assert book.press_and(act) == "#LMM: cancelled." + KEPT
    assert seen == [7.0]


@only("excel stand-in")
@pytest.mark.parametrize(("owner", "member", "use"), [(Workbook, "name", "getter"), (Range, "value2", "setter")])
def test_a_result_waits_for_a_cell_that_is_being_edited(book, monkeypatch, owner, member, use):
    """Excel then refuses with error 50290. Here the edit lasts until it has refused twice."""
    usual, refusals = owner._vba_members[member], []

    def refuse(*arguments):
        if len(refusals) == 2:
            return getattr(usual, use)(*arguments)
        refusals.append(member)
        raise VBARuntimeError(50290, "Application-defined or object-defined error")

    def edit():
        monkeypatch.setitem(owner._vba_members, member, replace(usual, **{use: refuse}))
        go(book)

    assert book.press_and(edit) == ""
    assert len(refusals) == 2 and book.read("Results", "A3") == [["hold"]]


@only("excel stand-in")
def test_a_quick_action_handles_no_events(book):
    book.server.on_events = lambda: pytest.fail("DoEvents")
    assert book.press("Plain") == ""
