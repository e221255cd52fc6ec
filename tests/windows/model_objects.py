"""pyOpenVBA's model of Excel as the COM objects that xlwings' server sees, through `object_client.py`."""

import datetime as dt
from decimal import Decimal

from pyopenvba.interpreter import EMPTY, MISSING, VBAObject
from pyopenvba.interpreter._values import VBAArray, VBADate, VBAErrorValue

from support.plain_workbook import ObjectResult, needs_arguments

from .values import Array, Error, Missing, Object, Offered

METHOD, PUT = 1, 4  # flags of a call
NO_SUCH_MEMBER = 0x80020003


class ModelObjects:
    def __init__(self, client, server):
        self._client, self._server, self._objects = client, server, []
        client.answer = self._answer

    def invoke(self, name, *arguments):
        return self._client.invoke(self._server, name, *arguments)

    def call_udf(self, *request):
        """XLPy.CallUDF, with VBA's values."""
        return self.to_vba(self.invoke("CallUDF", *map(self.to_com, request)))

    def to_com(self, value):
        match value:
            case VBAObject():
                self._objects.append(value)
                return Offered(len(self._objects) - 1, value.vba_type_name)
            case VBAArray():
                return Array(list(value.bounds), list(map(self.to_com, value.items)))
            case VBAErrorValue():
                return Error(value.number)
            case VBADate():
                return VBADate.EPOCH + dt.timedelta(value.serial)
        for kind in bool, int, float, Decimal, str:  # Windows has none of the interpreter's subclasses
            if isinstance(value, kind):
                return kind(value)
        return {EMPTY: None, MISSING: Missing()}[value]

    def to_vba(self, value):
        match value:
            case Offered(number):
                return self._objects[number]
            case Object():
                return ObjectResult(lambda: self.to_vba(self._client._ask("take_value", value)))
            case Array(bounds, items):
                return VBAArray(bounds, items=list(map(self.to_vba, items)))
            case Error(number):
                return VBAErrorValue(number)
            case dt.datetime():
                return VBADate.from_datetime(value)
        return EMPTY if value is None else value

    def _answer(self, call):
        target, arguments = self.to_vba(call.target), list(map(self.to_vba, call.arguments))
        if call.name == "_NewEnum":
            return 0, list(map(self.to_com, target.vba_iterate()))
        if not target.vba_member(call.name):
            return NO_SUCH_MEMBER, None
        if call.flags & PUT:
            target.vba_set(call.name, *arguments)
            return 0, None
        if needs_arguments(target, call.name) and not call.flags & METHOD:
            return NO_SUCH_MEMBER, None  # by which pywin32 learns that it is a method
        return 0, self.to_com(target.vba_get(call.name, arguments))
