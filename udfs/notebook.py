"""The worksheet functions from Python, with pandas in and out. pandas is imported only for a frame."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lmm_xl import LmmError

from . import functions
from .cells.ranges import PREFIX, CellError, Table, failure, rectangle
from .cells.values import is_number, parse_tenor
from .layout.vocabulary.blocks import LAYOUTS, RESULTS

if TYPE_CHECKING:
    from pandas import DataFrame


def call(name: str, *arguments: Any) -> Table:
    """Run a worksheet function, as a cell would.

    An argument is a value, a list of rows, an array, a DataFrame, a Series, a dict of settings, or None to leave it
    out. The result is a list of rows. This never raises: what cannot be computed is one cell of text that starts
    with `#LMM: `.
    """
    if sys.modules.get("xlwings"):  # the result may be bound for a sheet, and xlwings cannot write a CellError
        from .hosts.plain.results import register

        register()
    return functions.call(name, *map(_cells, arguments))


def _cells(value: Any) -> Any:
    if isinstance(value, Mapping):
        return [["settings"], *map(list, value.items())]
    pandas = sys.modules.get("pandas")  # whoever holds a frame has imported it
    if pandas is None or not isinstance(value, pandas.DataFrame | pandas.Series):
        return value
    rows = value.to_numpy(object).reshape(len(value), -1 if value.size else 0).tolist()
    if isinstance(value, pandas.DataFrame):
        rows.insert(0, list(value.columns))
        if not _has_row_numbers(value):
            labels = [value.index.names, *value.index.to_frame().to_numpy(object).tolist()]
            rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
    return [[None if pandas.isna(cell) is True else cell for cell in row] for row in rows] or [[None]]


def _has_row_numbers(frame: "DataFrame") -> bool:
    """Filtering leaves gaps in pandas' own numbering. But under tenors, whole numbers are a matrix's years."""
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        return False
    first = rectangle([frame.columns[:1]])[0][0]
    return list(frame.index) == list(range(len(frame))) or not (is_number(first) or parse_tenor(first))


def to_frame(result: Table, block: str | None = None) -> "DataFrame":
    """A result of `call`, or one of its blocks, as a DataFrame. #N/A is NaN, and `summary` is indexed by its keys.

    Raises LmmError if the result is a `#LMM:` message.
    """
    import pandas

    table = rectangle(result) if block is None else functions.call("LMM_PART", result, block)
    if text := failure(table):
        raise LmmError(text.removeprefix(PREFIX))
    names = [str(row[0]) for row in table if row[0] in (*LAYOUTS, *RESULTS) and row.count(None) == len(row) - 1 > 0]
    if block is None and table[0][0] in names:
        raise LmmError(f"the result is in blocks. Name one: {', '.join(names)}.", "to_frame")
    rows = [[float("nan") if isinstance(cell, CellError) else cell for cell in row] for row in table]
    if block is not None and block.strip().lower() == "summary":
        return pandas.DataFrame([row[:2] for row in rows], columns=["key", "value"], dtype=object).set_index("key")
    return pandas.DataFrame(rows[1:], columns=rows[0]) if isinstance(rows[0][0], str) else pandas.DataFrame(rows)
