"""A workbook of a desk that has only xlwings' add-in, in pyOpenVBA's model of Excel. This is not Excel."""

import re

from pyopenvba.apps.excel import Application, ExcelApplication
from pyopenvba.interpreter import EMPTY, VBAObject, method
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import VBAArray

from lmm_xl_udfs import call
from lmm_xl_udfs.cells.ranges import rectangle
from lmm_xl_udfs.hosts.formula import host_cell
from lmm_xl_udfs.reports.plans import address
from support.excel_stand_in import StandInWorkbook

MODULE = "lmm_xl_udfs.xlwings"
IMPORTED = "xlwings_udfs"  # the VBA module that Import Functions writes

# In place of the XLPy of xlwings' add-in, which starts the server.
XLPY = """
Private server As Object
Sub Connect(given)
    Set server = given
End Sub
Function XLPy()
    Set XLPy = server
End Function
"""

Application.vba_add_member(MemberSpec("Hwnd", "property", lambda _: 0.0))


def needs_arguments(target, name):
    """Whether a late-bound client must call this member, and cannot just read it."""
    return name in ("Range", "Item") or target.vba_member(name).kind == "method"


def _typed(cell):
    return EMPTY if cell is None else f"'{cell}" if isinstance(cell, str) else getattr(cell, "text", cell)


class Server(VBAObject):
    def __init__(self, call_udf):
        self.call_udf = call_udf

    @method
    def CallUDF(self, module, function, arguments, book, caller):
        return self.call_udf(module, function, arguments, book, caller)


class ObjectResult(VBAObject):
    """An object that a function gave. VBA can only read its default property."""

    def __init__(self, read):
        self.read = read

    @method(default=True)
    def Value(self):
        return self.read()


class PlainWorkbook(StandInWorkbook):
    def __init__(self, path):
        self.app = ExcelApplication.open(path)
        self.book = self.app.workbook

    def import_functions(self, source, call_udf):
        """`call_udf` takes and gives VBA's values."""
        # The interpreter cannot read a comment after a directive.
        self.app.add_module(re.sub(r"(?m)^(#Const .*?)'.*", r"\1", source), name=IMPORTED)
        self.app.add_module(XLPY, name="xlwings")
        self.app.interpreter.run("Connect", [Server(call_udf)], module="xlwings")

    def call(self, name, *arguments):
        return super().call(name, *arguments, module=IMPORTED)

    def select(self, sheet, selection=()):
        self.book.sheet_named(sheet).vba_get("Activate")
        self.cells(sheet, ",".join(selection) or "A1").vba_get("Select")

    def put(self, sheet, rows):
        """Fills cells from A1, and gives them as a range."""
        rows = rectangle(rows)
        cells = self.cells(sheet, f"A1:{address((len(rows) - 1, len(rows[0]) - 1))}")
        items = [_typed(host_cell(cell)) for column in zip(*rows, strict=True) for cell in column]
        cells.vba_set("Value2", VBAArray([(1, len(rows)), (1, len(rows[0]))], items=items))
        return cells

    def new_range(self, rows):
        self.add_sheet(name := f"Input{len(self.sheets())}")
        return self.put(name, rows)

    def put_small_book(self, sheet):
        """A market in A1:F10, and in A11:F15 a cap and a trade that fails. Gives the cap's price."""
        rows = [["curve"], ["start", "forward"], [0, 0.04], [3, 0.04], []]
        rows += [["caplets"], ["expiry", "vol"], ["1Y", 0.2], ["2Y", 0.2], []]
        rows += [["trades"], ["trade", "product", "start", "end", "strike", "notional"]]
        rows += [["good", "cap", "1Y", "2Y", 0.04, 1e6], ["bad", "cap", "1Y", "2Y", "tbc", 1e6]]
        self.put(sheet, rows)
        return call("PRICE", rows)[1][1]
