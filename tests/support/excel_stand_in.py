"""Runs the Excel branch of our VBA in pyOpenVBA's interpreter and model of Excel. This is not Excel.

The workbook's forwarding module calls the add-in's module, which calls xlwings' server code. `Server` stands for the
DLL and for COM's marshalling. tests/windows puts the real ones in its place.
"""

import re

from pyopenvba.apps.excel import Application, ExcelApplication, Range, Workbook
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, MISSING, VBAObject, method
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs.hosts.excel.udfs import to_table
from lmm_xl_udfs.templates.addin.package import ADDIN, MODULE, addin_module
from lmm_xl_udfs.templates.addin.vba import MACROS
from support.host_probes import probes

XL_INTERRUPT, XL_ERROR_HANDLER = 1, 2

DLL = """
Public theServer As Object
Sub Connect(given)
    Set theServer = given
End Sub
Function LoadLibrary(path)
    LoadLibrary = theServer.LoadLibrary(path)
End Function
Function XLPyDLLActivateAuto(ByRef result, config, mode)
    result = theServer.Activate(config, mode)
    XLPyDLLActivateAuto = IIf(result = "", 0, &H80004005)
    If result = "" Then Set result = theServer
End Function
Function FindWindow(className, title)
    FindWindow = theServer.Window("dialog")
End Function
Function GetActiveWindow()
    GetActiveWindow = theServer.Window("active")
End Function
Sub Sleep(milliseconds)
End Sub
Sub HandleEvents()
    theServer.Events
End Sub
"""

# Members of Excel that the model lacks, or holds fixed.
Workbook.vba_add_member(MemberSpec("Date1904", "property", lambda book: getattr(book, "is_1904", False)))
Application.vba_add_member(MemberSpec("Caller", "property", lambda app: getattr(app, "caller", VBAErrorValue(2023))))
Application._vba_members["visible"] = MemberSpec("Visible", "property", lambda app: not hasattr(app, "is_hidden"))
Application._vba_members["enablecancelkey"] = MemberSpec(
    "EnableCancelKey",
    "property",
    lambda app: getattr(app, "cancel_key", XL_INTERRUPT),
    lambda app, value: setattr(app, "cancel_key", value),
)
Application._vba_members["calculatefull"] = MemberSpec(
    "CalculateFull", "method", lambda app: setattr(app, "recalculated", True) or EMPTY
)
Range._vba_members["autofit"] = MemberSpec("AutoFit", "method", lambda _: EMPTY)


def _has_spill(cells, has_spill=Range._vba_members["hasspill"].getter):
    if getattr(cells.sheet, "is_before_2021", False):
        raise VBARuntimeError(438, "Object doesn't support this property or method")
    return has_spill(cells)


Range._vba_members["hasspill"] = MemberSpec("HasSpill", "property", _has_spill)


def _whole_area(cells):
    """The model clips what it reads to the used range. Excel does not, so our VBA has to."""
    assert cells.first.rows * cells.first.columns < 100_000
    return cells.first


Range.bounded = _whole_area


def to_python(value):
    """What pywin32 makes of a VARIANT."""
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(to_python(value.get([i])) for i in spans[0])
        return tuple(tuple(to_python(value.get([r, c])) for c in spans[1]) for r in spans[0])
    if isinstance(value, VBAErrorValue):
        return 0x800A0000 + value.number - 2**32
    assert value is EMPTY or isinstance(value, str | int | float), value
    return None if value is EMPTY else value if isinstance(value, str | bool) else float(value)


def to_vba(value):
    if not isinstance(value, list):
        assert type(value) in (str, float, bool), value
        return value
    if not isinstance(value[0], list):
        return VBAArray([(0, len(value) - 1)], items=[to_vba(cell) for cell in value])
    items = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)


class Server(VBAObject):
    def __init__(self, call_udf):
        self.call_udf = call_udf
        self.on_events = lambda: None
        self.windows = {"dialog": 0, "active": 1}

    @method
    def LoadLibrary(self, path):
        return 1 if self.call_udf else 0

    @method
    def Activate(self, command, mode):
        """The DLL's complaint, if it has one."""
        return ""

    @method
    def Window(self, which):
        return self.windows[str(which)]

    @method
    def Events(self):
        """DoEvents, which the interpreter lacks."""
        self.on_events()
        return EMPTY

    @method
    def CallUDF(self, module, function, arguments):
        return to_vba(self.call_udf(str(module), str(function), to_python(arguments)))


class StandInWorkbook:
    """A workbook with the methods of the Calc driver's."""

    def __init__(self, path, call_udf, installed=True):
        with probes():
            self.open(path, addin_module("python.exe", "C:") if installed else None, Server(call_udf))

    def open(self, path, addin, server):
        """`addin` is the source of the add-in's module, if it is installed."""
        self.app = ExcelApplication.open(path)
        self.book = self.app.workbook
        self.server = server
        # VBA declares it unasked; the interpreter does not.
        self.app.add_module("Public ThisComponent", name="Implicit")
        if addin:
            self.app.add_workbook().name = ADDIN
            self.app.activate_workbook(self.book)
            source = re.sub(r"(?m)^Private Declare .*$", "", addin)
            self.app.add_module(re.sub(r"(?m)^ +DoEvents\b", "HandleEvents", source), name=MODULE)
            self.app.add_module(DLL, name="Dll")
            self.app.interpreter.run("Connect", [server])
        run = self.app.interpreter.run
        self.app.interpreter.run = lambda name, *rest, **more: run(
            name.replace(f"'{ADDIN}'!", f"{MODULE}."), *rest, **more
        )

    def cells(self, sheet, address=""):
        page = self.book.sheet_named(sheet)
        return page.vba_get("Range", [address] if address else ["A1", page.vba_get("UsedRange")])

    def call(self, name, *arguments, module="LmmForward"):
        """A worksheet function's result. None is a skipped argument."""
        given = [MISSING if argument is None else argument for argument in arguments]
        return self.app.interpreter.run(name, given, module=module)

    def calculating(self, sheet, address, formula, spills=True):
        """Later calls come from this formula. It is an array formula if it has several cells."""
        cells = self.cells(sheet, address)
        cells.vba_set("FormulaArray" if ":" in address else "Formula", formula)
        cells.sheet.is_before_2021 = not spills
        self.app.application.caller = cells

    def sheets(self):
        return [sheet.name for sheet in self.app.sheets()]

    def add_sheet(self, sheet):
        self.book.vba_get("Worksheets").vba_get("Add").vba_set("Name", sheet)

    def read(self, sheet, address=""):
        return to_table(to_python(self.cells(sheet, address).vba_get("Value2")))

    def shown(self, sheet, address):
        return self.cells(sheet, address).vba_get("Text")

    def set(self, sheet, address, value):
        if value is None:
            self.cells(sheet, address).vba_get("ClearContents")
        else:
            self.cells(sheet, address).vba_set("Value2", value)

    def enter(self, sheet, address, formula):
        self.cells(sheet, address).vba_set("Formula", formula.replace(";", ","))

    def escape(self):
        """What Microsoft documents for Esc under xlErrorHandler."""
        assert self.app.application.cancel_key == XL_ERROR_HANDLER
        raise VBARuntimeError(18, "User interrupt occurred")

    def press(self, sheet, selection=(), module="LmmForward", action="calibrate"):
        self.book.sheet_named(sheet).vba_get("Activate")
        self.cells(sheet, ",".join(selection) or "A1").vba_get("Select")
        return self.run_macro(MACROS[action], module)

    def run_macro(self, macro, module=MODULE):
        """Gives the text of its message boxes."""
        self.app.interpreter.run(macro, [], module=module)
        said = "".join(prompt for _, prompt, _, _ in self.app.dialogs)
        self.app.dialogs.clear()  # this press may be inside another
        return said
