"""Calling a worksheet function: binding its arguments, caching its result, and turning an error into a cell."""

import datetime as dt
import hashlib
import logging
import math
import threading
from collections import OrderedDict
from itertools import chain
from typing import Any

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ..calculations.memory import forget
from ..cells.ranges import (
    MAX_CELLS,
    MAX_TEXT,
    NA,
    Cell,
    CellError,
    Range,
    Table,
    check_size,
    count_filled,
    is_message,
    message,
    rectangle,
    shorten,
    to_cell,
    to_range,
)
from .catalogue import find_function
from .registry import Function

CACHED_CELLS = 2_000_000
_PLAIN_TYPES = {float, str, bool, dt.date, CellError, type(None)}


class ResultCache:
    """Results by the content of their arguments; the least recently used go first."""

    def __init__(self) -> None:
        self._results: OrderedDict[bytes, Table] = OrderedDict()
        self._cells = 0
        self._lock = threading.Lock()

    def get(self, key: bytes) -> Table | None:
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
            return self._results.get(key)

    def put(self, key: bytes, table: Table) -> bool:
        """Whether it is kept. One that would fill the cache by itself is not."""
        if self._size(table) > CACHED_CELLS:
            return False
        with self._lock:
            if key not in self._results:
                self._results[key] = table
                self._cells += self._size(table)
            while self._cells > CACHED_CELLS:
                self._cells -= self._size(self._results.popitem(last=False)[1])
        return True

    def clear(self) -> None:
        with self._lock:
            self._results.clear()
            self._cells = 0
        forget()

    @staticmethod
    def _size(table: Table) -> int:
        return 20 + len(table) * len(table[0])  # an entry costs memory even when its result is one cell


CACHE = ResultCache()


def call(name: str, *arguments: Any) -> Table:
    """Run a worksheet function, as a cell would.

    An argument is a value, a list of rows, an array, or None to leave it out. The result is a list of rows. This
    never raises: what cannot be computed is one cell of text that starts with `#LMM: `.
    """
    try:
        function = find_function(name)
        ranges = _bind(function, arguments)
        for given in filter(None, ranges):
            rows = [row for row in given.rows if not _has_note(row)] if function.reads_results else given.rows
            upstream = next((cell for row in rows for cell in filter(None, row) if is_message(cell)), None)
            if upstream:
                return [[upstream]]
        key = hashlib.sha256(ascii((function.name, ranges)).encode()).digest()
        result = CACHE.get(key)
        if result is None:
            with np.errstate(all="ignore"):  # _finish catches what matters: a result that is not a number
                result = _finish(function, function.compute(*ranges))
            if not CACHE.put(key, result):
                return result
        return [list(row) for row in result]
    except LmmError as error:
        return [[message(error)]]
    except Exception as error:
        logging.getLogger(__name__).debug("%s failed", name, exc_info=True)
        cause = f"{type(error).__name__}: {error}"[:120]
        return [[message(f"{name}: internal error ({cause}). Please report it, with the inputs.")]]


def _has_note(row: tuple[Cell, ...]) -> bool:
    return NA in row and not is_message(next(cell for cell in row if cell is not None))


def _bind(function: Function, arguments: tuple[Any, ...]) -> list[Range | None]:
    """One Range for each argument given. An optional argument that points at a blank cell is left out."""
    with located(function.name):
        given = [None if value is None else to_range(value) for value in arguments]
        _check_sizes(function, [value for value in given if value is not None])
    bound: list[Range | None] = []
    for position, argument in enumerate(function.arguments):
        if argument.repeats:
            values = [value for value in given[position:] if value is not None]
            del given[position:]
        else:
            values = [value for value in given[position : position + 1] if value is not None]
        if not values and not argument.optional:
            raise LmmError(f"the argument {argument.name} is missing. Use {function.signature}.", function.name)
        if argument.optional and (not values or values[0].rows == ((None,),)):
            bound.append(None)
        else:
            bound.extend(values)
    if any(value is not None for value in given[len(function.arguments) :]):
        raise LmmError(f"too many arguments. Use {function.signature}.", function.name)
    return bound


def _check_sizes(function: Function, ranges: list[Range]) -> None:
    shapes = [given.shape for given in ranges]
    span = sum(height * width for height, width in shapes)
    check_size(0, span)
    if span > MAX_CELLS:
        check_size(count_filled(row for given in ranges for row in given.rows))
    if not any(argument.repeats for argument in function.arguments):
        # A column and a row stretch to a table.
        height = max((height for height, width in shapes if width == 1), default=1)
        width = max((width for height, width in shapes if height == 1), default=1)
        if height * width > MAX_CELLS:
            raise LmmError(f"the result would have over {MAX_CELLS:,} cells, which is the limit. Give smaller ranges.")


def _is_finished(rows: Table) -> bool:
    """Whether a table is a rectangle of cells as it stands. A value that repeats is checked only once."""
    if set(map(type, rows)) != {list} or len(set(map(len, rows))) > 1 or not rows[0]:
        return False
    if not set(map(type, chain.from_iterable(rows))) <= _PLAIN_TYPES:
        return False
    values = set(chain.from_iterable(rows))
    return all(to_cell(each) == each and not (isinstance(each, str) and len(each) > MAX_TEXT) for each in values)


def _finish(function: Function, rows: Table) -> Table:
    if _is_finished(rows):
        return rows
    if not all(map(math.isfinite, [cell for row in rows for cell in row if isinstance(cell, float)])):
        raise LmmError("the result is not a finite number. Check the size and the units of the inputs.", function.name)
    return [[shorten(cell) if isinstance(cell, str) else cell for cell in row] for row in rectangle(rows)]
