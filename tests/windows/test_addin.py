"""The installed add-in's VBA, over the real DLL and COM."""

from functools import partial

import pytest
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl import LmmError
from lmm_xl_udfs.cells.ranges import NA, CellError, failure, rectangle
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.reports.actions import ACTIONS
from lmm_xl_udfs.reports.buttons import result_of
from lmm_xl_udfs.reports.routine import Input
from lmm_xl_udfs.reports.stamp import is_intact
from lmm_xl_udfs.templates.addin.package import MODULE
from lmm_xl_udfs.templates.workbooks.examples import inputs
from support.desk_days import check_two_days, write_small_desk

from .examples import LOOSE, TOLERANCE, assert_same, example_calls
from .excel import Excel, installed_source

NAMED = {name: rows for column in inputs() for name, rows in column.items()}
# A button is tried on the first of these sheets that it accepts. A word that names no example is a cell.
SHEETS = [
    "matrix",
    "cap_market",
    "smile_market",
    "market trades scenarios",
    "market trades their_numbers",
    "trades before market after moved_market",
    *NAMED,
]
OPTION = 0.05, 0.04, 2.0, 0.2


def tolerance(name):
    return LOOSE if name in ("LMM_RISK", "LMM_PNL", "risk", "pnl") else TOLERANCE


@pytest.fixture(scope="module", autouse=True)
def no_time_limit(open_workbook, client):
    """On a busy machine, compiling the kernels can use up a cell's minute."""
    excel = open_workbook(client)
    excel.call("LMM_BLACK", *OPTION)
    excel.server.execute("import lmm_xl_udfs.hosts.time_limit as limit; limit.LIMIT = 3600")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_what_it_does_on_linux(excel, name):
    arguments, wanted = example_calls()[name]
    assert not failure(wanted)
    assert_same(excel.result(name, *arguments), wanted, tolerance(name))


def sheet_for(action):
    for names in SHEETS:
        rows = rectangle(row for name in names.split() for row in NAMED.get(name, [[name]]))
        try:
            return rows, result_of(action, [Input("Input", "", rows)])
        except LmmError:
            continue
    pytest.fail(f"Add an input for {action.label} to SHEETS.")


@pytest.mark.parametrize("key", ACTIONS)
def test_a_button_writes_what_it_does_on_linux(excel, key):
    rows, wanted = sheet_for(ACTIONS[key])
    excel.paste(rows, "Input")
    assert excel.press("Input", action=key) == ""
    written = excel.read(ACTIONS[key].sheet)
    assert is_intact(written)
    assert_same(written[2:], wanted[2:], tolerance(key))  # the stamp in row 2 depends on the ninth digit


def test_the_desks_buttons_do_what_they_do_on_linux(pc, client, tmp_path):
    excel = Excel(write_small_desk(tmp_path / "desk.xlsm"), installed_source(pc), client)
    check_two_days(excel, lambda key: excel.press("Desk", action=key), partial(pytest.approx, abs=0.01))


def test_a_button_that_fails_says_why(excel):
    excel.paste([["curve"], ["instrument", "tenor", "rate"], ["swap", "2Y", "tbc"]], "Input")
    assert "'tbc' is not a number" in excel.press("Input", module=MODULE, action="bootstrap")
    assert "Curve" not in excel.sheets()


def test_a_workbook_without_macros_has_the_functions(excel):
    assert_same(excel.result("LMM_BLACK", *OPTION, module=MODULE), call("LMM_BLACK", *OPTION))


def test_the_functions_button_lists_them(excel):
    assert excel.run_macro("LmmHelp") == ""
    assert rectangle(excel.app.sheet(1).rows()) == call("LMM_HELP")


def test_errors_blanks_and_text_cross_both_ways(excel):
    cells = [0.1 + 0.2, VBAErrorValue(2042), VBAErrorValue(2007), True, "Zoë €\n利率 😀", "=1+1", -1e-300]
    block = excel.result("LMM_BLOCK", "swaptions", VBAArray([(1, len(cells))], items=cells))
    assert block[1][: len(cells)] == [0.1 + 0.2, NA, CellError("#DIV/0!"), *cells[3:]]
    assert "#SPILL!" in excel.call("LMM_BLACK", VBAErrorValue(2045), *OPTION[1:])
    assert excel.result("LMM_BLACK", *OPTION[:3], None) == call("LMM_BLACK", *OPTION[:3])


def test_a_button_keeps_a_name_in_any_alphabet(excel):
    trades = [["利率 😀 Zoë" if cell == "Cap" else cell for cell in row] for row in NAMED["trades"]]
    excel.paste(rectangle([*NAMED["market"], *trades]), "Données €")
    assert excel.press("Données €", action="price") == ""
    written = excel.read("Prices")
    assert "Données €" in written[1][0] and any("利率 😀 Zoë" in row for row in written)


def test_a_large_range_crosses_both_ways(excel):
    height, width = 2500, 20  # ten years of daily curves
    numbers = [n / 7 for n in range(1, height * width + 1)]
    block = excel.result("LMM_BLOCK", "history", VBAArray([(1, height), (1, width)], items=numbers))
    assert [row[:width] for row in block[1 : height + 1]] == [numbers[r::height] for r in range(height)]


def test_whole_columns_are_read(excel):
    excel.paste(NAMED["market"], "Input")
    found = excel.result("LMM_DISCOUNT", excel.cells("Input", "A:L"), "5Y")
    assert_same(found, call("LMM_DISCOUNT", NAMED["market"], "5Y"))


def test_plain_enter_gives_the_way_to_the_table_where_nothing_spills(excel):
    excel.calculating("Sheet", "N1", "=LMM_CALIBRATE(Input!A1:L100)", spills=False)
    [[said]] = excel.result("LMM_CALIBRATE", NAMED["market"])
    assert f"Select N1:T{len(call('LMM_CALIBRATE', NAMED['market']))}, then press F2" in said
