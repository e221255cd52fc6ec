"""xlwings' own Import Functions on our module and on a user's, with the VBA that it writes run in a model of Excel.

pywin32 is a stand-in here. tests/windows/test_plain_xlwings.py has the real one, and every function.
"""

import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from pyopenvba.apps.excel import Application, Range
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs import call
from lmm_xl_udfs.cells.ranges import NA, CellError
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.hosts.excel.udfs import to_table
from lmm_xl_udfs.templates.addin.vba import MACROS
from support.host_probes import AWKWARD, DAY, DAY_SERIAL, write_workbook
from support.paths import ROOT
from support.plain_workbook import MODULE, XLPY, PlainWorkbook
from support.xlwings_engines import on_windows, to_python

DESK = """
import pandas as pd
import xlwings as xw
from lmm_xl_udfs import call, to_frame
from lmm_xl_udfs.xlwings import exact_cells

@xw.func
def bare(first):
    return call("AWKWARD", 2)[int(first):]

@xw.func
def bare_cell():
    return call("AWKWARD", 1)[0][7]

@xw.func
def rounded(cells):
    return repr(cells)

@exact_cells
@xw.func(category="Desk")
def seen(cells, more: float = 1.5):
    return repr((cells, more))

@exact_cells
@xw.arg("cells", pd.DataFrame, index=False, header=False)
@xw.ret(index=False, header=False)
def doubled(cells):
    return 2 * cells.astype(float)

@exact_cells
@xw.arg("cells", expand="right", ndim=2)
@xw.arg("place", xw.Range)
def widened(cells, place):
    return repr((cells, place.address))

@exact_cells
def failing():
    return to_frame(call("BLACK"))
"""


@pytest.fixture(scope="module")
def excel(tmp_path_factory):
    """After Import Functions on our module, that above and the one in the docs."""
    folder = tmp_path_factory.mktemp("plain")
    (folder / "plain_desk.py").write_text(DESK)
    [documented] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "xlwings.md").read_text("utf-8"))
    (folder / "plain_docs.py").write_text(documented)
    with on_windows() as excel, pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        book, sources = mock.MagicMock(Name="Book.xlsm"), []
        book.Application.Version = "16.0"
        book.VBProject.VBComponents.Import = lambda name: sources.append(Path(name).read_text("ascii"))
        excel.xlwings.udfs.import_udfs(f"{MODULE};plain_desk;plain_docs", book)
        calls = book.Application.MacroOptions.call_args_list
        excel.helps = {made.args[0].partition("!")[2]: SimpleNamespace(**made.kwargs) for made in calls}
        excel.source, excel.path = sources[0], write_workbook(folder / "book.xlsm")
        yield excel
    del sys.modules["plain_desk"], sys.modules["plain_docs"]


@pytest.fixture
def book(excel):
    book = PlainWorkbook(excel.path)
    book.import_functions(excel.source, excel.call_udf)
    return book


def cells(result):
    return to_table(to_python(result))


def test_every_function_and_button_is_imported_with_its_help(excel):
    assert excel.helps.keys() >= {*FUNCTIONS, *MACROS.values()} == set(excel.module.__all__) - {"exact_cells"}
    for name, function in FUNCTIONS.items():
        shown = excel.helps[name]
        assert (shown.Description, shown.Category) == (function.help[:255], "LIBOR market model")
        assert set(shown.ArgumentDescriptions) == {argument.help[:255] for argument in function.arguments}
        names = re.findall(r"Optional (\w+)", re.search(rf"Function {name}\((.*)", excel.source)[1])
        assert len(names) == len(shown.ArgumentDescriptions)
        assert len(",".join(names)) < 254  # or the Function Wizard fails: xlwings' issue 1489
    assert excel.helps["seen"].Category == "Desk"


def test_static_analysis_finds_no_error_in_the_wrappers(excel, tmp_path):
    (tmp_path / "xlwings_udfs.bas").write_text(excel.source)
    (tmp_path / "xlwings.bas").write_text(XLPY)
    command = [sys.executable, "-m", "pyvbaanalysis", str(tmp_path), "--fail-level", "error"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


def test_several_ranges_keep_digits_errors_blanks_and_dates(book):
    given = [book.cells("Cells", address) for address in ("A1:A7", "B1:B3", "A4")]
    assert book.call("LMM_SEEN", *given, None, VBAErrorValue(2045)) == (
        f"(7, 1) [2.0, 'text', True, 1.0, 0.123456789012345, {DAY_SERIAL}]; "
        "(3, 1) [Error('#N/A'), Error('#DIV/0!'), Error('#VALUE!')]; (1, 1) []; (1, 1) [Error('#SPILL!')]"
    )


def test_references_know_their_place_and_whole_columns_are_cut(book):
    union, columns = book.cells("Plain", "A1:B2,C3:D4"), book.cells("Plain", "A:B")
    assert book.call("LMM_WHERE", union, columns) == "Plain!B2; Plain!D4; Plain!B2"
    assert book.call("LMM_SEEN", columns) == "(5, 2) [1.5, 2.5, 3.5, 4.5]"
    assert "2 separate areas" in book.call("LMM_SCALE", union)


def test_optional_missing_and_computed_arguments(book):
    assert book.call("LMM_SCALE", 2.0, None, 0.5) == 2.5
    assert book.call("LMM_SCALE", 2.0, 0.0) == 0.0
    assert book.call("LMM_SCALE", 2.0, book.cells("Cells", "A4")) == 2.0
    assert book.call("LMM_CALIBRATE").startswith("#LMM: LMM_CALIBRATE: the argument range is missing")
    strikes = VBAArray([(1, 2), (1, 1)], items=[0.04, 0.05])
    assert cells(book.call("LMM_BLACK", 0.05, strikes, 2.0, 0.2)) == call("BLACK", 0.05, [[0.04], [0.05]], 2, 0.2)


def test_a_result_has_real_errors_and_its_text_stays_text(book):
    *plain, error, blank, text = book.call("LMM_AWKWARD", 1.0).items
    assert plain == [DAY_SERIAL if cell == DAY else cell for cell in AWKWARD[:7]]
    assert (error.number, blank, text) == (2042, "", "é€")


@pytest.mark.parametrize(
    ("version", "address", "formula", "said"),
    [
        ("365", "A1", "=LMM_AWKWARD(3)", ""),
        ("365", "A1:J2", "=LMM_AWKWARD(3)", "the result is cut off"),
        ("365", "A1:J3", "=LMM_AWKWARD(3)", ""),
        ("2019", "A1", "=LMM_AWKWARD(3)", "Select A1:J3"),
        ("2019", "A1", "=INDEX(LMM_AWKWARD(3),2,2)", ""),
        ("365, as pywin32 remembers 2019", "A1", "=LMM_AWKWARD(3)", ""),
    ],
)
def test_a_formula_that_cannot_spill_says_what_is_hidden(book, monkeypatch, version, address, formula, said):
    def give(kind, name, value):
        monkeypatch.setitem(kind._vba_members, name.lower(), value and MemberSpec(name, "property", lambda _: value()))

    own = book.cells("Formulas", address)
    give(Application, "Caller", lambda: own)
    give(Range, "Formula", lambda: formula)
    give(Range, "HasArray", lambda: ":" in address)
    give(Range, "HasSpill", (lambda: False) if version == "365" else None)
    if version == "2019":
        unknown = MemberSpec("Evaluate", "method", lambda *_: True, varargs=True)
        monkeypatch.setitem(Application._vba_members, "evaluate", unknown)
    rows = cells(book.call("LMM_AWKWARD", 3.0))
    assert said in rows[-1][0] if said else (len(rows), rows[-1][0]) == (3, AWKWARD[0])


def test_the_1904_date_system_is_refused(book):
    book.book.is_1904 = True
    for result in book.call("LMM_SCALE", 1.0), book.call("seen", book.cells("Cells", "A7")):
        assert result.startswith("#LMM: this workbook counts dates from 1904")


def test_an_imported_macro_is_a_button(book, excel):
    book.select("Named")
    book.call(MACROS["calibrate"])
    assert book.read("Results", "A3:B4") == [[1.5, 2.5], [3.5, 4.5]] and not excel.alerts


def test_a_plain_xw_func_around_call_gives_real_errors(book):
    for first, height in [(0.0, 2), (1.0, 1)]:
        assert [row[7] for row in cells(book.call("bare", first))] == [NA] * height
    assert book.call("bare_cell").number == 2042


def test_call_alone_is_enough_to_write_an_error_to_a_sheet(book, excel):
    conversion = excel.xlwings.conversion
    with mock.patch.dict(conversion.accessors, dict.fromkeys([None, list], conversion.ValueAccessor)):
        excel.wrap(book.book).sheets["Formulas"]["A1"].value = [row[7:] for row in call("AWKWARD", 1)]
    assert isinstance(book.cells("Formulas", "A1").vba_get("Value2"), VBAErrorValue)


def test_exact_cells_keeps_what_xlwings_loses(book):
    money, errors = book.cells("Cells", "A6"), book.cells("Cells", "B1:B2")
    assert (book.call("rounded", money), book.call("rounded", errors)) == ("Decimal('0.1235')", "[None, None]")
    assert book.call("seen", money, money) == "(0.123456789012345, 0.123456789012345)"
    assert book.call("seen", errors) == repr(([[NA], [CellError("#DIV/0!")]], 1.5))


def test_exact_cells_keeps_the_users_converters_and_options(book):
    assert cells(book.call("doubled", book.cells("Cells", "A4:A6"))) == [[NA], [2.0], [2 * 0.123456789012345]]
    corner = book.cells("Plain", "A2")
    assert book.call("widened", corner, corner) == "([[3.5, 4.5]], '$A$2')"


def test_exact_cells_shows_messages(book):
    assert book.call("failing").startswith("#LMM: LMM_BLACK: the argument forward is missing")
    assert book.call("seen", book.cells("Plain", "A1,B2")).startswith("#LMM: an argument is a reference to 2 separate")


def test_exact_cells_refuses_what_it_cannot_keep_exact(excel):
    async def later(): ...

    for function, remedy in [(lambda *ranges: None, "Name each argument"), (later, "Leave out 'async'")]:
        with pytest.raises(TypeError, match=remedy):
            excel.module.exact_cells(function)


def test_the_example_in_the_docs(book):
    price = book.put_small_book("Formulas")
    market, trades = book.cells("Formulas", "A1:F10"), book.cells("Formulas", "A11:F15")
    assert cells(book.call("prices_in_zar", market, trades, 18.0)) == [["good", 18 * price], ["bad", NA]]


def test_the_module_loads_nothing_slow():
    code = f"import sys, xlwings; had = {{*sys.modules}}; import {MODULE}; print(*{{*sys.modules}} - had)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert MODULE in loaded and not {"numba", "scipy.optimize", "xlsxwriter", "pyopenvba"} & {*loaded}
