"""How the kernels are compiled.

Numba's cache notices a change only in the file of the function itself. So a compiled function calls nothing, and
reads no constant, from another of our files, unless it closes over their `stamp`, which then is part of its key.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
# A named tuple is passed in as a plain one: Numba would work out its type anew, in Python, at every call.
Fields = tuple[Any, ...]

# Python's check for division by zero would stop a loop from vectorising. Sums are never reordered.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}


def inlined(function: Function) -> Function:
    """Compile a function into those that call it. Python cannot call the result.

    It counts no references to arrays, which would take a lock at each call. So it can neither make nor return one.
    """
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options["_nrt"] = False
    return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile a function with Numba, on its first call.

    It is cached beside the source, or in the user's cache folder, or not at all if neither can be written.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def stamp(*modules: ModuleType) -> int:
    """A checksum of these modules' source files, which changes when they do."""
    return zlib.crc32(b"".join(Path(module.__file__ or "").read_bytes() for module in modules))
