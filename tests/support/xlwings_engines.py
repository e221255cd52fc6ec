"""xlwings' own code for Windows and for a Mac, on pyOpenVBA's model of Excel.

Only what lies under xlwings is replaced: pywin32 by `Dispatch`, and appscript by `Reference`.
"""

import contextlib
import datetime as dt
import importlib
import sys
from decimal import Decimal
from types import SimpleNamespace
from unittest import mock

from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, MISSING, VBAObject
from pyopenvba.interpreter._values import VBAArray, VBADate, VBAErrorValue

from support.host_probes import probes
from support.plain_workbook import MODULE, ObjectResult, needs_arguments
from support.xlwings_server import PYWIN32, windows_server

ERROR_BASE, NOT_GIVEN = 0x800A0000 - 2**32, -2147352572
APPSCRIPT = ["aem", "appscript", "appscript.reference", "osax", "psutil"]
NO_VALUE = object()  # AppleScript's `missing value`


@contextlib.contextmanager
def _own_xlwings():
    """xlwings and our modules on it are imported afresh inside, and are as they were afterwards."""
    afresh = ("xlwings", MODULE, "lmm_xl_udfs.hosts.plain", *PYWIN32.split(), *APPSCRIPT)

    def take_out():
        names = [name for name in sys.modules if f"{name}.".startswith(tuple(f"{start}." for start in afresh))]
        return {name: sys.modules.pop(name) for name in names}

    before = take_out()
    try:
        with probes():
            yield
    finally:
        take_out()
        sys.modules.update(before)


def to_python(value):
    """What pywin32 makes of a VARIANT."""
    match value:
        case VBAArray(bounds=[_]):
            return tuple(map(to_python, value.items))
        case VBAArray(bounds=[(low, high), _]):
            return tuple(tuple(map(to_python, value.items[r :: high - low + 1])) for r in range(high - low + 1))
        case VBAErrorValue():
            return ERROR_BASE + value.number
        case VBADate():
            return VBADate.EPOCH + dt.timedelta(value.serial)
        case VBAObject():
            return Dispatch(value)
    return None if value is EMPTY else NOT_GIVEN if value is MISSING else value


def to_vba(value):
    """The VARIANT that pywin32 makes. It refuses what pywin32 does, an error value above all."""
    match value:
        case [[*_], *_]:
            items = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
            return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
        case [*_]:
            return VBAArray([(0, len(value) - 1)], items=list(map(to_vba, value)))
        case Dispatch() | Reference():
            return value.target
        case dt.datetime():
            return VBADate.from_datetime(value.replace(tzinfo=None))
        case str() | int() | float() | Decimal() | ObjectResult():
            return value
    raise TypeError(f"Objects of type {type(value).__name__!r} can not be converted to a COM VARIANT")


def _with_errors(rows, errors):
    """In place of `com_value.with_errors`, which needs Windows."""
    value = to_vba(rows)
    for position, code in errors.items():
        value.set(list(position), VBAErrorValue(code - ERROR_BASE))
    return ObjectResult(lambda: value if len(value.items) > 1 else value.items[0])


class Dispatch:
    def __init__(self, target):
        vars(self)["target"] = target

    def __getattr__(self, name):
        if not self.target.vba_member(name):
            raise AttributeError(name)
        if needs_arguments(self.target, name):
            return lambda *given, **named: self._get(name, given, named)
        return self._get(name, (), {})

    def __setattr__(self, name, value):
        self.target.vba_set(name, to_vba(value))

    def __call__(self, *given):
        return self._get("Item", given, {})

    def __iter__(self):
        return map(Dispatch, self.target.vba_iterate())

    def _get(self, name, given, named):
        named = {key: to_vba(value) for key, value in named.items()}
        return to_python(self.target.vba_get(name, list(map(to_vba, given)), named))


@contextlib.contextmanager
def on_windows():
    """Gives xlwings, our module, the COM server's object, and the text of each message box."""
    pandas = importlib.import_module("pandas")
    with _own_xlwings():
        importlib.import_module("xlwings")  # with pandas, as under xlwings' own add-in
        with mock.patch("atexit.register", lambda function: function):
            server = windows_server()
        sys.modules["pandas"] = pandas
        xlwings, alerts = sys.modules["xlwings"], []
        windows, udfs = xlwings._xlwindows, xlwings.udfs
        xlwings.script, windows.pd = udfs.xlsub, pandas
        windows.is_range_instance = lambda value: isinstance(value, Dispatch) and value.target.vba_type_name == "Range"
        windows.win32timezone.TimeZoneInfo.utc.return_value = dt.UTC
        windows.win32api.MessageBox = lambda _, text, *rest: alerts.append(text) or 1
        udfs.Dispatch = lambda given: given
        module = importlib.import_module(MODULE)
        sys.modules["lmm_xl_udfs.hosts.plain.com_value"].with_errors = _with_errors

        def wrap(book):
            return xlwings.Book(impl=windows.Book(Dispatch(book)))

        def call_udf(*request):
            return to_vba(server.CallUDF(*map(to_python, request)))

        yield SimpleNamespace(xlwings=xlwings, module=module, alerts=alerts, wrap=wrap, call_udf=call_udf)


class CommandError(Exception):
    pass


class Reference:
    """An appscript reference to an object of the model, or a property. A term must be in Excel's dictionary."""

    NAMES = {  # noqa: RUF012
        "first_row_index": "Row",
        "first_column_index": "Column",
        "font_object": "Font",
        "named_items": "Names",
        "reference_range": "RefersToRange",
    }
    terms = frozenset()

    def __init__(self, owner, term=""):
        self.owner, self.term = owner, term
        self.member = self.NAMES.get(term, term.title().replace("_", ""))

    @property
    def target(self):
        try:
            return self.owner.vba_get(self.member) if self.term else self.owner
        except VBARuntimeError as error:
            raise CommandError(error) from error

    @property
    def after(self):
        return self

    def __getattr__(self, term):
        assert term in self.terms, f"Excel for Mac has no term {term}"
        return Reference(self.target, term)

    def __getitem__(self, key):
        if self.term == "cells":
            return Reference(self.owner.vba_get("Range", [key]))
        if self.term == "columns":  # of one row, which is how xlwings names a cell
            return Reference(self.owner.vba_get("Cells", [1, key]))
        return Reference(self.owner.vba_get(self.member, [key]))

    def get(self):
        if self.term == "name" and self.owner.vba_member("Count"):
            return [item.vba_get("Name") for item in self.owner.vba_iterate()] or NO_VALUE
        if self.term not in ("value", "value2", "formula", "string_value"):
            return self.target
        rows = [[self._cell(cell) for cell in row.vba_get("Cells").vba_iterate()] for row in self._rows()]
        if len(rows) == len(rows[0]) == 1:
            return rows[0][0]
        rows = [[cell for cell in row if cell is not NO_VALUE] for row in rows]  # as in xlwings' issue 1924
        return rows[0] if len(rows) == 1 else rows

    def _rows(self):
        return self.owner.vba_get("Rows").vba_iterate()

    def _cell(self, cell):
        value = cell.vba_get("Text" if self.term == "string_value" else self.member)
        return NO_VALUE if isinstance(value, VBAErrorValue) else "" if value is EMPTY else to_python(value)

    def set(self, value):
        self.owner.vba_set(self.member, to_vba(value))

    def get_address(self, external=False):
        return self.target.vba_get("Address", [], {"External": external})

    def count(self, each):
        return self.target.vba_get(f"{each.title()}s").vba_get("Count")

    def make(self, new, at):
        return Reference(self.target.vba_get(f"{new.title()}s").vba_get("Add", [], {"After": at.target}))

    def activate_object(self):
        self.target.vba_get("Activate")

    def calculate(self):
        self.target.vba_get("Calculate")

    def clear_contents(self):
        self.target.vba_get("ClearContents")


class _Keywords:
    missing_value = NO_VALUE

    def __getattr__(self, name):
        return name


@contextlib.contextmanager
def on_a_mac():
    """Gives xlwings, our module, and the text of each message box."""
    with _own_xlwings():
        xlwings, alerts = importlib.import_module("xlwings"), []
        sys.modules.update({name: mock.MagicMock(k=_Keywords(), CommandError=CommandError) for name in APPSCRIPT})
        with mock.patch("atexit.register", lambda function: function):
            mac = importlib.import_module("xlwings._xlmac")
        Reference.terms = {term for term, _ in (*mac.mac_dict.properties, *mac.mac_dict.elements)}
        mac.App.pid, mac.App.visible = 1, None  # it asks the system for these, which may refuse
        mac.App.alert = lambda _, text, *rest: alerts.append(text)
        platforms = importlib.import_module("lmm_xl_udfs.hosts.plain.platforms")
        platforms.EXCEL = platforms.Mac()

        def wrap(book):
            app = mac.App(xl=Reference(book.vba_get("Application")))
            return xlwings.Book(impl=mac.Book(app, book.vba_get("Name")))

        yield SimpleNamespace(xlwings=xlwings, module=importlib.import_module(MODULE), alerts=alerts, wrap=wrap)
