"""The VBA that xlwings' own generator makes from our plain module, over the real DLL and COM.

The server starts by the command that xlwings' add-in builds. The VBA runs in pyOpenVBA's interpreter, and Python calls
back over COM to read and write the ranges of its model of Excel.
"""

import datetime as dt
import re
from importlib import resources

import pytest
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs import call
from lmm_xl_udfs.reports.stamp import is_intact
from lmm_xl_udfs.templates.addin.package import xlwings_version
from lmm_xl_udfs.templates.addin.vba import MACROS
from support.host_probes import DAY_SERIAL, write_workbook
from support.paths import ROOT
from support.plain_workbook import MODULE, PlainWorkbook

from .model_objects import ModelObjects
from .pc import CHECKOUT, VENV_PYTHON
from .values import Error, rows_of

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
    [documented] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "xlwings.md").read_text("utf-8"))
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
        count = "len(__import__('sys').modules['lmm_xl_udfs.hosts.plain.com_value']._HOLDERS)"
        objects.holders = lambda: client.invoke(server, "Var", client.invoke(server, "Eval", count))
        yield objects


@pytest.fixture(scope="module")
def book(server, tmp_path_factory):
    book = PlainWorkbook(write_workbook(tmp_path_factory.mktemp("plain") / "book.xlsm"))
    book.import_functions(server.source, server.call_udf)
    book.to_com = server.to_com
    return book


def shown(book, name, *arguments):
    """A function's result, as the kinds of value that COM carries."""
    return rows_of(book.to_com(book.call(name, *arguments)))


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


def test_a_plain_xw_func_around_call_gives_real_errors(book):
    assert shown(book, "bare", 1.0) == [[Error(2042), "=1+1", "é€😀"], [dt.datetime(2009, 12, 31), "", 0.1]]
    assert shown(book, "bare", 2.0) == [[Error(2042)]]


def test_the_server_frees_each_result_that_vba_has_dropped(book, server):
    before = server.holders()
    results = [server.call_udf("desk", "bare", VBAArray([(0, 0)], items=[1.0])) for _ in range(3)]
    assert server.holders() == before + 3
    for result in results:
        result.vba_value()
    assert server.holders() == before


def test_the_example_in_the_docs(book):
    price = book.put_small_book("Formulas")
    market, trades = book.cells("Formulas", "A1:F10"), book.cells("Formulas", "A11:F15")
    expected = [["good", pytest.approx(18 * price, rel=1e-9)], ["bad", Error(2042)]]
    assert shown(book, "prices_in_zar", market, trades, 18.0) == expected


def test_an_imported_macro_writes_its_sheet(server):
    book = PlainWorkbook(ROOT / "workbooks" / "calibration.xlsm")
    book.import_functions(server.source, server.call_udf)
    book.app.application.is_hidden = True  # a message box would wait for ever
    book.set("Curve", "", None)
    book.select("ZAR")
    book.call(MACROS["bootstrap"])
    curve, expected = book.read("Curve"), call("BOOTSTRAP", book.read("ZAR", "A4:L303"))
    assert is_intact(curve)
    at = expected[0].index("discount factor")
    assert [row[at] for row in curve[4 : 3 + len(expected)]] == pytest.approx([row[at] for row in expected[1:]])
