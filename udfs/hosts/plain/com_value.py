"""Hands VBA a result that holds real error values, such as #N/A.

pywin32 cannot send one, and xlwings' wrappers cannot make one from text (its issue 776). Text would not do: SUM skips
it, so a book's total would leave out a failed trade in silence. But VBA reads the default property of any object that
is assigned without `Set`, as it does a Range's, and the wrappers assign so. The result therefore goes as a small COM
object, whose default property is built here, out of pywin32's reach.
"""

import ctypes
import functools
import uuid
from collections.abc import Mapping
from ctypes import POINTER, byref, c_int32, c_uint16, c_uint32, c_void_p
from importlib import import_module
from typing import Any

_windows: Any = ctypes  # its Windows half, which a type checker on another system cannot see

_VT_ERROR = 10
_DEFAULT_PROPERTY = 0
_OK, _NOT_IMPLEMENTED, _NO_INTERFACE, _NO_SUCH_MEMBER = 0, 0x80004001, 0x80004002, 0x80020003
_IUNKNOWN, _IDISPATCH = (uuid.UUID(f"{first:08x}-0000-0000-c000-000000000046").bytes_le for first in (0, 0x20400))


class _Variant(ctypes.Structure):
    _fields_ = (("kind", c_uint16), ("reserved", c_uint16 * 3), ("content", c_void_p), ("rest", c_void_p))


class _Holder(ctypes.Structure):
    """As COM lays out an object: the address of its methods comes first."""

    _fields_ = (("methods", c_void_p), ("references", c_uint32), ("value", _Variant))


_HOLDERS: dict[int, _Holder] = {}  # by address, for as long as COM refers to them


def with_errors(rows: list[list[Any]], errors: Mapping[tuple[int, int], int]) -> Any:
    """An object whose value is `rows`, but for the cells in `errors`, which gives their COM codes by row and column."""
    pythoncom = import_module("pythoncom")
    holder = _Holder(ctypes.addressof(_methods()[0]))
    if len(rows) == len(rows[0]) == 1:
        holder.value = _error(errors[0, 0])
    else:
        ctypes.PyDLL(pythoncom.__file__).PyCom_VariantFromPyObject(ctypes.py_object(rows), byref(holder.value))
        array = c_void_p(holder.value.content)
        for position, code in errors.items():
            _windows.oledll.oleaut32.SafeArrayPutElement(array, (c_int32 * 2)(*position), byref(_error(code)))
    _HOLDERS[ctypes.addressof(holder)] = holder
    return pythoncom.ObjectFromAddress(ctypes.addressof(holder), pythoncom.IID_IDispatch)


def _error(code: int) -> _Variant:
    return _Variant(kind=_VT_ERROR, content=code % 2**32)


@functools.cache
def _methods() -> tuple[ctypes.Array[c_void_p], list[Any]]:
    """The table of IDispatch's methods, in COM's order, and the callbacks that it points to, which must stay alive."""
    signatures = [
        (_query_interface, c_void_p, POINTER(c_void_p)),
        (_add_reference,),
        (_release,),
        (_count_type_infos, POINTER(c_uint32)),
        (lambda *_: _NOT_IMPLEMENTED, c_uint32, c_uint32, c_void_p),  # GetTypeInfo
        (lambda *_: _NOT_IMPLEMENTED, c_void_p, c_void_p, c_uint32, c_uint32, c_void_p),  # GetIDsOfNames
        (_invoke, c_int32, c_void_p, c_uint32, c_uint16, c_void_p, c_void_p, c_void_p, c_void_p),
    ]
    callbacks = [_windows.WINFUNCTYPE(c_uint32, c_void_p, *types)(method) for method, *types in signatures]
    return (c_void_p * len(callbacks))(*(ctypes.cast(callback, c_void_p) for callback in callbacks)), callbacks


def _query_interface(this: int, interface: int, found: Any) -> int:
    if ctypes.string_at(interface, 16) not in (_IUNKNOWN, _IDISPATCH):
        found[0] = None
        return _NO_INTERFACE
    found[0] = this
    _add_reference(this)
    return _OK


def _add_reference(this: int) -> int:
    _HOLDERS[this].references += 1
    return int(_HOLDERS[this].references)


def _release(this: int) -> int:
    holder = _HOLDERS[this]
    holder.references -= 1
    if not holder.references:
        _windows.windll.oleaut32.VariantClear(byref(_HOLDERS.pop(this).value))
    return int(holder.references)


def _count_type_infos(_: int, count: Any) -> int:
    count[0] = 0
    return _OK


def _invoke(this: int, member: int, _iid: int, _locale: int, _flags: int, _given: int, result: int, *_: int) -> int:
    if member != _DEFAULT_PROPERTY or not result:
        return _NO_SUCH_MEMBER
    _windows.windll.oleaut32.VariantInit(c_void_p(result))
    return int(_windows.windll.oleaut32.VariantCopy(c_void_p(result), byref(_HOLDERS[this].value)))
