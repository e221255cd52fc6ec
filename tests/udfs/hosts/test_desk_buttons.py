"""The desk's buttons in the models of Excel: through our add-in's VBA, and through xlwings for Windows and a Mac."""

import pytest

from support.desk_days import check_two_days, write_small_desk
from support.excel_stand_in import StandInWorkbook
from support.plain_workbook import PlainWorkbook
from support.xlwings_engines import on_a_mac, on_windows
from support.xlwings_server import running_server


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_small_desk(tmp_path_factory.mktemp("desk") / "desk.xlsm")


def test_through_our_add_in(path):
    with running_server() as call_udf:
        book = StandInWorkbook(path, call_udf)
        check_two_days(book, lambda key: book.press("Desk", action=key), pytest.approx)


@pytest.mark.parametrize("platform", [on_windows, on_a_mac])
def test_through_xlwings(path, platform):
    with platform() as excel:
        book = PlainWorkbook(path)
        book.select("Desk")
        excel.wrap(book.book).set_mock_caller()
        check_two_days(book, lambda key: getattr(excel.module, key.replace(" ", "_"))(), pytest.approx)
