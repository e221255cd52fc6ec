"""The model of Excel with the VBA of the installed add-in, whose calls go to Windows."""

import re

from pyopenvba import ExcelFile
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, method
from pyopenvba.interpreter._values import VBAArray, VBAErrorValue

from lmm_xl_udfs.hosts.excel.udfs import to_table
from lmm_xl_udfs.hosts.formula import host_cell
from lmm_xl_udfs.reports.plans import address
from lmm_xl_udfs.templates.addin.package import ADDIN, MODULE
from support.excel_stand_in import Server, StandInWorkbook, to_python

from .examples import cells_of
from .values import Array, ComError, Error, Object, grid


def to_com(value):
    if isinstance(value, VBAArray):
        return Array(list(value.bounds), [to_com(item) for item in value.items])
    if isinstance(value, VBAErrorValue):
        return Error(value.number)
    return to_python(value)


def from_com(value):
    if isinstance(value, Array):
        return VBAArray(value.bounds, items=[from_com(item) for item in value.items])
    return EMPTY if value is None else value


class Windows(Server):
    def __init__(self, client, library):
        super().__init__(None)
        self.client, self.library = client, library
        self.python = None
        self.failed_starts = 0

    @method
    def LoadLibrary(self, path):
        return float(self.client.load_library(str(path)))

    @method
    def Activate(self, command, mode):
        code, result = self.client.activate(self.library, str(command), int(mode))
        self.python = result if isinstance(result, Object) else None
        self.failed_starts += bool(code)
        return result if code else ""

    @method
    def CallUDF(self, module, function, arguments):
        try:
            return from_com(self.client.invoke(self.python, "CallUDF", str(module), str(function), to_com(arguments)))
        except ComError as error:
            raise VBARuntimeError(*error.args) from None

    def execute(self, code):
        """Runs a statement in the Python that the add-in has started."""
        self.client.invoke(self.python, "Exec", code)


def installed_addin(pc):
    return next(pc.prefix.glob(f"drive_c/users/*/AppData/Roaming/Microsoft/Excel/XLSTART/{ADDIN}"))


def installed_source(pc):
    with ExcelFile(installed_addin(pc)) as file:
        return re.sub(r"(?m)^Attribute .*\n", "", file.get_module(MODULE))


class Excel(StandInWorkbook):
    def __init__(self, path, source, client):
        self.open(path, source, Windows(client, re.search(r'Lib "(xlwings64.*?)"', source)[1]))

    def paste(self, rows, sheet="Input"):
        """Puts the rows on a new sheet, and gives their range."""
        self.add_sheet(sheet)
        for place, cell in cells_of(rows).items():
            self.set(sheet, address(place), f"'{cell}" if isinstance(cell, str) else cell)
        return self.cells(sheet, f"A1:{address((len(rows) - 1, len(rows[0]) - 1))}")

    def result(self, name, *arguments, **options):
        """The cells that a formula shows. An argument that is rows goes as an array."""
        given = [_array(argument) if isinstance(argument, list) else argument for argument in arguments]
        return to_table(to_python(self.call(name, *given, **options)))


def _array(rows):
    return from_com(grid([[host_cell(cell) for cell in row] for row in rows]))
