"""The `RunPython` entry points, through xlwings' own code for Windows and for a Mac, on a model of Excel."""

import sys
from unittest import mock

import pytest
from test_button import (  # noqa: F401  They must hold here as for our own buttons.
    INPUT,
    book,
    path,
    test_a_failure_says_why_and_leaves_the_last_result,
    test_a_larger_result_does_not_grow_over_a_users_cell,
    test_a_sheet_with_a_far_cell_is_refused,
    test_a_users_sheet_of_the_same_name_is_left_alone_until_it_is_empty,
    test_an_edited_result_is_left_alone,
    test_input_is_the_selection_or_else_the_whole_sheet,
    test_replaces_the_saved_result_and_keeps_formats_and_the_users_cells,
    test_text_stays_text_and_dates_show_as_dates,
    test_the_input_knows_its_address,
    test_whole_columns_are_trimmed,
)

from lmm_xl_udfs.cells.ranges import NA, CellError
from lmm_xl_udfs.reports.actions import ACTIONS
from lmm_xl_udfs.reports.stamp import is_intact
from support.host_probes import DAY_SERIAL, write_workbook
from support.paths import ROOT
from support.plain_workbook import PlainWorkbook
from support.xlwings_engines import on_a_mac, on_windows

# ruff: noqa: F811


@pytest.fixture(scope="module", params=[on_windows, on_a_mac])
def excel(request):
    with request.param() as excel:
        yield excel


@pytest.fixture
def open_book(excel):
    class Book(PlainWorkbook):
        def press(self, sheet, selection=(), action="calibrate"):
            """What the message boxes said."""
            self.select(sheet, selection)
            excel.wrap(self.book).set_mock_caller()
            excel.alerts.clear()
            assert getattr(excel.module, action)() == "".join(excel.alerts)
            assert self.app.application.vba_get("StatusBar") is False
            return "".join(excel.alerts)

    return Book


def test_every_action_has_an_entry_point_that_import_functions_leaves_alone(excel):
    for key, action in ACTIONS.items():
        entry = getattr(excel.module, key.replace(" ", "_"))
        assert entry.__doc__ == action.help and not hasattr(entry, "__xlfunc__")


def test_a_real_action_on_a_template(open_book):
    book = open_book(ROOT / "workbooks" / "calibration.xlsm")
    for _ in range(2):
        assert book.press("ZAR", action="bootstrap") == ""
    rows = book.read("Curve")
    assert is_intact(rows) and rows[1][0].startswith("From ZAR!") and len(rows) > 15
    assert book.book.vba_get("ActiveSheet").name == "Curve"


def test_currency_keeps_its_digits_and_errors_keep_their_places(book):
    assert book.press("Cells", ["A1:B7"]) == ""
    errors = [NA, CellError("#DIV/0!"), CellError("#VALUE!"), None, None, None, None]
    values = [2.0, "text", "TRUE", None, 1.0, 0.123456789012345, DAY_SERIAL]
    assert book.read("Results", "A3:B9") == list(map(list, zip(values, errors, strict=True)))


def test_a_click_on_a_merged_cell_is_no_selection(book):
    book.cells("Plain", "F1:G1").vba_get("Merge")
    assert book.press("Plain", ["F1:G1"]) == ""
    assert book.read("Results", "A1") == [["Whole sheet"]]


def test_protection_is_respected(book):
    book.book.sheet_named("Results").vba_get("Protect")
    book.book.vba_get("Protect", [], {"Structure": True})
    assert "Results 2 cannot be added. Unprotect" in book.press("Named")
    book.book.vba_get("Unprotect")
    assert "'Results' is protected" in book.press("Named")
    assert book.read("Results 2", "A3:B4") == INPUT


@pytest.mark.parametrize("sheet", ["Named", "Plain"])
def test_the_1904_date_system_is_refused(book, sheet):
    book.book.is_1904 = True
    assert "counts dates from 1904" in book.press(sheet)


def test_progress_shows_and_a_user_who_moves_on_stays_there(book):
    book.set("Named", "A1", "slow")
    book.set("Named", "B1", 0.5)
    buttons, shown = sys.modules["lmm_xl_udfs.hosts.plain.buttons"], []
    show = buttons._show

    def move_on(app, status):
        show(app, status)
        shown.append(book.app.application.vba_get("StatusBar"))
        if status:
            book.select("Plain")

    with mock.patch.object(buttons, "_show", move_on):
        assert book.press("Named") == ""
    assert any(text.startswith("lmm-xl Calibrate: ") and text.endswith("% done") for text in shown[:-1])
    assert book.book.vba_get("ActiveSheet").name == "Plain"
    assert book.read("Results", "A3") == [["slow"]]


def test_a_result_that_excel_changes_is_owned_up_to(open_book, tmp_path):
    book = open_book(write_workbook(tmp_path / "book.xlsm"))
    book.set("Named", "A1", "awkward")
    buttons = sys.modules["lmm_xl_udfs.hosts.plain.buttons"]
    typed = buttons._typed
    with mock.patch.object(buttons, "_typed", lambda cell: cell if cell == "1E5" else typed(cell)):
        assert "do not rely on the sheet 'Results'" in book.press("Named")
