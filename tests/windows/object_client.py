"""`com_client.py`, which also offers Excel's objects to the server. It runs on Windows.

xlwings' own wrappers pass ranges and the workbook as objects, and Python calls back to read them. Each such call goes
to the test as a `Callback`, in the middle of the request that caused it.
"""

import ctypes
import functools
import os
import pickle
import sys
import uuid
from ctypes import POINTER, byref, c_int32, c_uint, c_ushort, c_void_p, c_wchar_p

from . import com_client
from .com_client import ADD_REFERENCE, Parameters, Variant, method, read
from .values import Array, Callback, Object, Offered

VT_UNKNOWN = 13
RELEASE = 2  # its place in every table of methods
NOT_IMPLEMENTED, NO_INTERFACE, NO_MORE = 0x80004001, 0x80004002, 1
IUNKNOWN, IDISPATCH, ITYPEINFO, IENUMVARIANT, IRANGE, IWORKBOOK = (
    uuid.UUID(f"{first:08x}-0000-0000-c000-000000000046").bytes_le
    for first in (0, 0x20400, 0x20401, 0x20404, 0x20846, 0x208DA)
)
TYPES = {"Range": IRANGE, "Workbook": IWORKBOOK}  # the objects that xlwings asks for their type
NAMES = {0: "Item", -4: "_NewEnum"}  # by the number that a caller invokes

callbacks = os.fdopen(os.dup(1), "wb")
served = {}  # by address. They are never freed


def interface(identity, *methods):
    """A table of methods. Each is a function of the object, then the types of its arguments."""

    def query(this, wanted, found):
        found[0] = ctypes.addressof(this.pointer) if ctypes.string_at(wanted, 16) in (IUNKNOWN, identity) else None
        return 0 if found[0] else NO_INTERFACE

    def callback(function, *types):
        return ctypes.WINFUNCTYPE(c_uint, c_void_p, *types)(lambda this, *given: function(served[this], *given))

    kept = [
        callback(*entry) for entry in [(query, c_void_p, POINTER(c_void_p)), [lambda _: 1], [lambda _: 1], *methods]
    ]
    return (c_void_p * len(kept))(*(ctypes.cast(entry, c_void_p) for entry in kept)), kept


class Served:
    def __init__(self, table, content):
        self.pointer, self.content, self.position = c_void_p(ctypes.addressof(table[0])), content, 0
        self.object = Object(ctypes.addressof(self.pointer))
        served[self.object.address] = self


@functools.cache
def type_info(kind):
    """The ITypeInfo by which xlwings knows an object. It lists no members, so pywin32 asks for each by name."""
    library, creator, info = c_void_p(), c_void_p(), c_void_p()
    ctypes.oledll.oleaut32.CreateTypeLib2(3, "Excel.tlb", byref(library))
    assert not method(Object(library.value), 3, c_wchar_p, c_int32, c_void_p)(library, kind, 4, byref(creator))
    assert not method(Object(creator.value), 3, c_void_p)(creator, TYPES[kind])  # SetGuid
    assert not method(Object(creator.value), 0, c_void_p, c_void_p)(creator, ITYPEINFO, byref(info))
    return Object(info.value)


def count_type_infos(this, count):
    count[0] = this.content.kind in TYPES
    return 0


def get_type_info(this, _index, _locale, found):
    if this.content.kind not in TYPES:
        return NOT_IMPLEMENTED
    info = type_info(this.content.kind)
    method(info, ADD_REFERENCE)(info.address)
    found[0] = info.address
    return 0


def get_ids(_this, _interface, names, _count, _locale, found):
    found[0] = len(NAMES)
    NAMES[found[0]] = names[0]
    return 0


def invoke_member(this, member, _interface, _locale, flags, given, result, *_):
    arguments = [read(given[0].arguments[i]) for i in reversed(range(given[0].count))]
    pickle.dump(Callback(this.content, NAMES[member], flags, list(map(named, arguments))), callbacks)
    callbacks.flush()
    code, value = pickle.load(sys.stdin.buffer)
    if NAMES[member] == "_NewEnum":
        result[0].type, result[0].pointer = VT_UNKNOWN, Served(ENUMERATOR, value).object.address
    elif result and not code:
        com_client.write(result[0], with_objects(value))
    return code


def next_item(this, _count, item, fetched):
    """pywin32 asks for one at a time."""
    more = this.position < len(this.content)
    if more:
        com_client.write(item[0], with_objects(this.content[this.position]))
        this.position += 1
    if fetched:
        fetched[0] = more
    return 0 if more else NO_MORE


def move_to(this, position):
    this.position = position
    return 0


DISPATCH = interface(
    IDISPATCH,
    (count_type_infos, POINTER(c_uint)),
    (get_type_info, c_uint, c_uint, POINTER(c_void_p)),
    (get_ids, c_void_p, POINTER(c_wchar_p), c_uint, c_uint, POINTER(c_int32)),
    (invoke_member, c_int32, c_void_p, c_uint, c_ushort, POINTER(Parameters), POINTER(Variant), c_void_p, c_void_p),
)
ENUMERATOR = interface(
    IENUMVARIANT,
    (next_item, c_uint, POINTER(Variant), POINTER(c_uint)),
    (lambda this, count: move_to(this, this.position + count), c_uint),  # Skip
    (lambda this: move_to(this, 0),),  # Reset
    (lambda *_: NOT_IMPLEMENTED, c_void_p),  # Clone
)


def with_objects(value):
    if isinstance(value, Array):
        return Array(value.bounds, list(map(with_objects, value.items)))
    return Served(DISPATCH, value).object if isinstance(value, Offered) else value


def named(value):
    return served[value.address].content if isinstance(value, Object) else value


def invoke(target, name, *arguments):
    return com_client.invoke(target, name, *map(with_objects, arguments))


def take_value(target):
    """As VBA assigns an object without `Set`: it reads the default property, then lets the object go."""
    value = com_client.invoke(target, "")
    method(target, RELEASE)(target.address)
    return value


if __name__ == "__main__":
    com_client.serve(invoke, take_value)
