"""Pickling a task, so that a worker gives the digits that this process would."""

import importlib.util
import io
import sys
from typing import Any

import numpy as np


def dumps(value: object) -> bytes:
    """As cloudpickle does, but arrays keep their layout, and compiled kernels go by name."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            return _reduced(item) or super().reducer_override(item)

    file = io.BytesIO()
    Pickler(file, protocol=5).dump(value)
    return file.getvalue()


def _reduced(item: Any) -> tuple[Any, ...] | None:
    if type(item) is np.ndarray and not (item.flags.forc or item.dtype.hasobject):
        # Pickle would make a view contiguous, and the order of NumPy's sums depends on the layout.
        return _strided, (item.copy(), item.strides)
    if type(item).__name__ == "CPUDispatcher":
        # Numba would send the source, for each worker to compile again without its cache.
        module = item.py_func.__module__
        for name, value in vars(sys.modules[module]).items():
            if value is item and module.startswith("lmm_xl"):
                return _named, (module, name)
    return None


def _strided(values: Any, strides: tuple[int, ...]) -> Any:
    reaches = [(length - 1) * stride for length, stride in zip(values.shape, strides, strict=True)]
    memory = np.empty(sum(map(abs, reaches)) + values.itemsize, np.uint8)
    view = np.ndarray(values.shape, values.dtype, memory, -sum(min(0, reach) for reach in reaches), strides)
    view[...] = values
    return view


def _named(module: str, name: str) -> Any:
    return getattr(importlib.import_module(module), name)
