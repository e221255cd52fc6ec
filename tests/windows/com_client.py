"""Stands where Excel's process does. It runs on Windows, and makes the calls that VBA would make.

It builds each VARIANT itself, so that pywin32 is on the server's side alone. Requests and replies are pickles on
standard input and output.
"""

import ctypes
import datetime as dt
import os
import pickle
import sys
from ctypes import POINTER, byref, c_int32, c_uint, c_ushort, c_void_p, c_wchar_p
from decimal import Decimal

from .values import Array, ComError, Error, Missing, Object

VT_EMPTY, VT_NULL, VT_I4, VT_R8, VT_CY, VT_DATE, VT_BSTR, VT_DISPATCH, VT_ERROR, VT_BOOL = (
    0,
    1,
    3,
    5,
    6,
    7,
    8,
    9,
    10,
    11,
)
VT_VARIANT, VT_ARRAY, VT_BYREF = 12, 0x2000, 0x4000
ERROR_BASE, PARAMETER_NOT_FOUND = 0x800A0000, 0x80020004
ADD_REFERENCE, GET_IDS_OF_NAMES, INVOKE = 1, 5, 6  # places in IDispatch's table of methods
METHOD_OR_PROPERTY, ENGLISH = 3, 1033
DAY_ZERO, DAY = dt.datetime(1899, 12, 30), dt.timedelta(days=1)

kernel, automation = ctypes.WinDLL("kernel32"), ctypes.WinDLL("oleaut32")
kernel.LoadLibraryA.restype = automation.SysAllocString.restype = automation.SafeArrayCreate.restype = c_void_p


class Content(ctypes.Union):
    _fields_ = (
        ("double", ctypes.c_double),
        ("short", ctypes.c_int16),
        ("long", c_int32),
        ("code", ctypes.c_uint32),
        ("currency", ctypes.c_int64),
        ("pointer", c_void_p),
        ("record", c_void_p * 2),
    )


class Variant(ctypes.Structure):
    _anonymous_ = ("content",)
    _fields_ = (("type", c_ushort), ("reserved", c_ushort * 3), ("content", Content))


class Parameters(ctypes.Structure):
    _fields_ = (("arguments", POINTER(Variant)), ("names", c_void_p), ("count", c_uint), ("named", c_uint))


class ExceptionInfo(ctypes.Structure):
    _fields_ = (
        ("codes", c_ushort * 2),
        ("source", c_wchar_p),
        ("description", c_wchar_p),
        ("rest", c_void_p * 5),
    )


def items_of(array):
    """The VARIANTs of a SAFEARRAY, which stay where they are until it is freed."""
    items = POINTER(Variant)()
    automation.SafeArrayAccessData(c_void_p(array), byref(items))
    automation.SafeArrayUnaccessData(c_void_p(array))
    return items


def write(variant, value):
    match value:
        case None:
            variant.type = VT_EMPTY
        case bool():
            variant.type, variant.short = VT_BOOL, -value
        case int():
            variant.type, variant.long = VT_I4, value
        case float():
            variant.type, variant.double = VT_R8, value
        case Decimal():
            variant.type, variant.currency = VT_CY, round(value * 10_000)
        case dt.datetime():
            variant.type, variant.double = VT_DATE, (value - DAY_ZERO) / DAY
        case str():
            variant.type, variant.pointer = VT_BSTR, automation.SysAllocString(value)
        case Error(number):
            variant.type, variant.code = VT_ERROR, ERROR_BASE + number
        case Missing():
            variant.type, variant.code = VT_ERROR, PARAMETER_NOT_FOUND
        case Object(address):
            method(value, ADD_REFERENCE)(address)
            variant.type, variant.pointer = VT_DISPATCH, address
        case Array(bounds, items):
            sizes = [number for low, high in bounds for number in (high - low + 1, low)]
            variant.type = VT_ARRAY | VT_VARIANT
            variant.pointer = automation.SafeArrayCreate(VT_VARIANT, len(bounds), (c_int32 * len(sizes))(*sizes))
            places = items_of(variant.pointer)
            for i, item in enumerate(items):
                write(places[i], item)
        case _:
            raise TypeError(f"no VARIANT holds {value!r}")


def read_array(array):
    bounds, size = [], 1
    for dimension in range(1, automation.SafeArrayGetDim(c_void_p(array)) + 1):
        low, high = c_int32(), c_int32()
        automation.SafeArrayGetLBound(c_void_p(array), dimension, byref(low))
        automation.SafeArrayGetUBound(c_void_p(array), dimension, byref(high))
        bounds.append((low.value, high.value))
        size *= high.value - low.value + 1
    return Array(bounds, [read(item) for item in items_of(array)[:size]])


READERS = {
    VT_EMPTY: lambda _: None,
    VT_NULL: lambda _: None,
    VT_BOOL: lambda variant: bool(variant.short),
    VT_I4: lambda variant: variant.long,
    VT_R8: lambda variant: variant.double,
    VT_CY: lambda variant: Decimal(variant.currency) / 10_000,
    VT_DATE: lambda variant: DAY_ZERO + variant.double * DAY,
    VT_BSTR: lambda variant: ctypes.wstring_at(variant.pointer) if variant.pointer else "",
    VT_DISPATCH: lambda variant: Object(variant.pointer),
    VT_ERROR: lambda variant: Error(variant.code - ERROR_BASE),
    VT_ARRAY | VT_VARIANT: lambda variant: read_array(variant.pointer),
}


def read(variant):
    return READERS[variant.type](variant)


def method(target, place, *types):
    table = ctypes.cast(target.address, POINTER(POINTER(c_void_p)))[0]
    return ctypes.WINFUNCTYPE(c_int32, c_void_p, *types)(table[place])


def load_library(path):
    return kernel.LoadLibraryA(path.encode("mbcs")) or 0


def activate(library, command, mode):
    """XLPyDLLActivateAuto's HRESULT and result. As in a Declare, the DLL goes by its name, and the text is ANSI."""
    result = Variant()
    code = ctypes.WinDLL(library, winmode=0).XLPyDLLActivateAuto(byref(result), command.encode("mbcs"), mode)
    return code, read(result)


def invoke(target, name, *arguments):
    """A late-bound call; with no name, to the default member. VBA passes variables by reference, the last first."""
    no_interface, member = ctypes.create_string_buffer(16), c_int32()
    find = method(target, GET_IDS_OF_NAMES, c_void_p, c_void_p, c_uint, c_uint, c_void_p)
    if name and (code := find(target.address, no_interface, (c_wchar_p * 1)(name), 1, ENGLISH, byref(member))):
        raise ComError(code, f"Automation error {code & 0xFFFFFFFF:X}")
    variables, references = (Variant * len(arguments))(), (Variant * len(arguments))()
    for variable, reference, value in zip(variables, references, reversed(arguments), strict=True):
        write(variable, value)
        reference.type, reference.pointer = VT_BYREF | VT_VARIANT, ctypes.addressof(variable)
    given, result, failure = Parameters(references, None, len(arguments), 0), Variant(), ExceptionInfo()
    call = method(target, INVOKE, c_int32, c_void_p, c_uint, c_ushort, *[c_void_p] * 4)
    outputs = byref(result), byref(failure), None
    try:
        if code := call(target.address, member, no_interface, ENGLISH, METHOD_OR_PROPERTY, byref(given), *outputs):
            raise ComError(code, failure.description or f"Automation error {code & 0xFFFFFFFF:X}")
        return read(result)
    finally:
        for variant in (*variables, *([] if result.type == VT_DISPATCH else [result])):
            automation.VariantClear(byref(variant))


def serve(*more):
    ctypes.oledll.ole32.OleInitialize(None)  # a single-threaded apartment, like Excel's main thread
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    calls = {call.__name__: call for call in (load_library, activate, invoke, *more)}
    while sys.stdin.buffer.peek():
        name, *arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = calls[name](*arguments)
        except Exception as error:
            reply = error
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()
