"""The VBA that xlwings' own generator makes from our plain module, over the real DLL and COM.

The server starts by the command that xlwings' add-in builds. The VBA runs in pyOpenVBA's interpreter, and Python calls
back over COM to read and write the ranges of its model of Excel.
"""

import datetime as dt
import re
from importlib import resources

import pytest
from pyopenvba.apps.excel import Application, ExcelApplication
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs.cells.ranges import NA, failure
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.hosts.formula import host_cell
from lmm_xl_udfs.reports.stamp import is_intact
from lmm_xl_udfs.templates.addin.package import xlwings_version
from lmm_xl_udfs.templates.addin.vba import MACROS
from support.function_samples import sample_arguments, small_market
from support.host_probes import DAY_SERIAL, write_workbook
from support.paths import ROOT
from support.plain_workbook import MODULE, PlainWorkbook

from .model_objects import ModelObjects
from .pc import CHECKOUT, VENV_PYTHON
from .values import Error, array, grid, rows_of

DOCS = (ROOT / "docs" / "xlwings.md").read_text("utf-8")
DESK = r"C:\Desk"  # the user's PYTHONPATH

SETTINGS = """
Function GetConfig(key, Optional default = "")
    GetConfig = default
    If key = "INTERPRETER_WIN" Then GetConfig = "{python}"
    If key = "PYTHONPATH" Then GetConfig = "{desk}"
End Function
"""

GENERATE = rf"""
import types, xlwings.udfs
with open(r"{DESK}\xlwings_udfs.bas", "w") as file:
    file.write('#Const App = "Microsoft Excel"\n')
    for name in "{MODULE}", "desk":
        module = xlwings.get_udf_module(name, None)
        xlwings.udfs.generate_vba_wrapper(name, module, file, types.SimpleNamespace(Name="Book.xlsm"))
"""

BARE = """
@xw.func
def bare(form):
    from datetime import date
    rows = call("BLOCK", "curve", [["#N/A", "=1+1", "é€😀"], [date(2009, 12, 31), None, 0.1]])[1:]
    return rows if form == 1 else rows[0][0]
"""


def server_command():
    """What XLPyCommand, in the VBA of xlwings' add-in, makes of the settings."""
    source = (resources.files("xlwings") / "xlwings.bas").read_text("cp1252")
    function = re.search(r"(?ms)^Function XLPyCommand\(.*?^End Function", source)[0]
    app = ExcelApplication()
    app.add_workbook()
    settings = SETTINGS.format(python=VENV_PYTHON, desk=DESK)
    app.add_module(f'#Const App = "Microsoft Excel"\n{function}{settings}', name="xlwings")
    return app.interpreter.run("XLPyCommand", [])


@pytest.fixture(scope="module")
def server(pc):
    [documented] = re.findall(r"(?s)```python\n(.*?)```", DOCS)
    pc.path(DESK).mkdir(exist_ok=True)
    (pc.path(DESK) / "desk.py").write_text(documented + BARE, "utf-8")
    library = f"xlwings64-{xlwings_version()}.dll"
    with pc.client("object_client") as client:
        assert client.load_library(rf"{CHECKOUT}\.venv\{library}")
        code, server = client.activate(library, server_command())
        assert code == 0, server
        client.invoke(server, "Exec", GENERATE)
        objects = ModelObjects(client, server)
        objects.source = (pc.path(DESK) / "xlwings_udfs.bas").read_text()
        yield objects


def open_book(server, folder):
    book = PlainWorkbook(write_workbook(folder / "book.xlsm"))
    book.import_functions(server.source, server.call_udf)
    book.to_com = server.to_com
    return book


@pytest.fixture(scope="module")
def book(server, tmp_path_factory):
    return open_book(server, tmp_path_factory.mktemp("plain"))


def shown(book, name, *arguments):
    """A function's result, as the kinds of value that COM carries."""
    return rows_of(book.to_com(book.call(name, *arguments)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrapper_gives_the_cells_values(book, server, name):
    """To the last digit, what our own add-in gets from the same Python. Other tests compare that with Linux."""
    given, packed = [], []
    for value in quick_arguments(name):
        if isinstance(value, list):
            given.append(cells := book.new_range(value))
            place = cells.vba_get("Worksheet").name, cells.vba_get("Address", [False, False])
            packed.append(array(array(*place, array(grid([list(map(as_variant, row)) for row in value])))))
        else:
            given.append(value)
            packed.append(None if value is None else array(value))
    found = shown(book, name, *given)
    wanted = rows_of(server.invoke("CallUDF", "lmm_xl_udfs.hosts.excel", name, array(*packed)))
    assert failure(wanted) is None
    assert found == [[Error(2042) if cell == "#N/A" else cell for cell in row] for row in wanted]


def quick_arguments(name):
    """A function of several ranges gets a second one, which also shortens its simulation."""
    arguments = [small_market()] if name == "LMM_COMPARE" else sample_arguments(name)
    return arguments + [[["settings", None], ["paths", 1024.0]]] * FUNCTIONS[name].arguments[-1].repeats


def as_variant(cell):
    return Error(2042) if cell == NA else host_cell(cell)


def test_cells_of_every_kind_go_there_and_back(book):
    assert shown(book, "LMM_BLOCK", "curve", book.cells("Cells", "A1:B7"))[1:] == [
        [2.0, Error(2042)],
        ["text", Error(2007)],
        [True, Error(2015)],
        ["", ""],
        [1.0, ""],
        [0.123456789012345, ""],  # a currency cell
        [DAY_SERIAL, ""],
    ]


@pytest.mark.parametrize("number", [2000, 2023, 2029, 2036, 2043, 2045, 2046, 2047, 2048, 2049, 2050])
def test_an_error_comes_back_as_itself(book, number):
    assert shown(book, "LMM_BLOCK", "curve", VBAErrorValue(number)) == [["curve"], [Error(number)]]


def test_a_formula_in_cells_knows_them(book, monkeypatch):
    own = book.cells("Formulas", "M1:N2")
    own.vba_set("FormulaArray", "=LMM_BLOCK(1)")
    monkeypatch.setitem(Application._vba_members, "caller", MemberSpec("Caller", "property", lambda _: own))
    assert shown(book, "LMM_BLOCK", "curve", book.cells("Plain", "A1:B1")) == [["curve", ""], [1.5, 2.5]]
    assert "is cut off" in shown(book, "LMM_BLOCK", "curve", book.cells("Plain", "A1:B2"))[1][0]


def test_a_plain_xw_func_around_call_gives_real_errors(book):
    assert shown(book, "bare", 1.0) == [[Error(2042), "=1+1", "é€😀"], [dt.datetime(2009, 12, 31), "", 0.1]]
    assert shown(book, "bare", 2.0) == [[Error(2042)]]


def test_the_server_frees_each_result_that_vba_has_dropped(server):
    def holders():
        count = "len(__import__('sys').modules['lmm_xl_udfs.hosts.plain.com_value']._HOLDERS)"
        return server.invoke("Var", server.invoke("Eval", count))

    before = holders()
    results = [server.call_udf("desk", "bare", VBAArray([(0, 0)], items=[1.0])) for _ in range(3)]
    assert holders() == before + 3
    for result in results:
        result.vba_value()
    assert holders() == before


def test_the_example_in_the_docs(book):
    price = book.put_small_book("Formulas")
    market, trades = book.cells("Formulas", "A1:F10"), book.cells("Formulas", "A11:F15")
    expected = [["good", pytest.approx(18 * price, rel=1e-9)], ["bad", Error(2042)]]
    assert shown(book, "prices_in_zar", market, trades, 18.0) == expected


def test_a_button_writes_its_sheet_as_a_macro_and_through_run_python(server, tmp_path):
    book = open_book(server, tmp_path)
    price = book.put_small_book("Plain")
    book.add_sheet("Prices")  # xlwings adds one by a named argument, which these objects do not take
    book.app.application.is_hidden = True  # a message box would wait for ever

    def run_python():
        """What RunPython does with Use UDF Server ticked."""
        server.invoke("SetAttr", server.invoke("Module", "xlwings._xlwindows"), "BOOK_CALLER", server.to_com(book.book))
        server.invoke("Exec", re.search(r'RunPython "(.*)"', DOCS)[1])

    for notional, press in [(1, lambda: book.call(MACROS["price"])), (2, run_python)]:
        book.set("Plain", "F13", notional * 1e6)
        book.select("Plain")
        press()
        rows = book.read("Prices")
        prices = {row[0]: row[1] for row in rows}
        assert is_intact(rows) and (prices["good"], prices["bad"]) == (pytest.approx(notional * price, rel=1e-9), NA)
