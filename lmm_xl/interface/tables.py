"""A table that a Python caller gives, in any of its forms, as named rows or as a labelled matrix."""

import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lmm_xl.diagnostics import LmmError
from lmm_xl.settings import one_of

from .values import is_blank, shown

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Row: TypeAlias = dict[str, Any]  # by the column's name, with no entry for a blank

# The words by which the name of a frame's axis is known. The first kind that has one of its words is taken.
_AXIS_WORDS = {
    "offset": "offset offsets moneyness",
    "strike": "strike strikes k",
    "expiry": "expiry expiries exp expiration option reset",
    "tenor": "tenor tenors swap underlying tail length",
    "date": "date dates day asof",
    "maturity": "maturity maturities term",
}


@dataclass(frozen=True, eq=False)
class Matrix:
    """A two-way table of numbers with its labels, for those who have arrays and no DataFrame. NaN is a blank."""

    rows: Collection[Any]
    columns: Collection[Any]
    values: ArrayLike

    def entries(self) -> Iterator[tuple[Any, Any, Any]]:
        """The row's label, the column's label and the value of each entry that is not blank."""
        for label, row in zip(self.rows, self.array().tolist(), strict=True):
            pairs = zip(self.columns, row, strict=True)
            yield from ((label, column, value) for column, value in pairs if not is_blank(value))

    def array(self) -> np.ndarray[Any, Any]:
        """The values by row and column, once they are seen to fit the labels."""
        values, shape = np.asarray(self.values, dtype=object), (len(self.rows), len(self.columns))
        if values.shape != shape:
            raise LmmError(f"its values have the shape {values.shape}, and its labels need {shape}. Make them agree.")
        return values


# A DataFrame; a dict of columns; a Series or a dict of single values, as two columns; or rows, as dicts or as tuples.
Table: TypeAlias = "DataFrame | Series | Mapping[Any, Any] | Iterable[Sequence[Any] | Mapping[str, Any]]"


def _is_pandas(table: object, kind: str) -> bool:
    """Whoever has a frame has imported pandas, so this need not."""
    return "pandas" in sys.modules and isinstance(table, getattr(sys.modules["pandas"], kind))


def as_matrix(table: Any, unless_column: str = "", axes: tuple[str, str] | None = None) -> Matrix | None:
    """A Matrix, or a DataFrame as one, labelled by its index. None for another table, or a frame with that column.

    `axes` are what its rows and its columns must be. A frame whose axes are named the other way round is turned.
    """
    if isinstance(table, Matrix):
        return table
    if not _is_pandas(table, "DataFrame") or unless_column in (str(name).strip().lower() for name in table.columns):
        return None
    for axis, name in ((table.index, "index"), (table.columns, "columns")):
        if _is_pandas(axis, "RangeIndex") and axis.start == 0:
            remedy = f", or list its quotes with a column '{unless_column}'" if unless_column else ""
            raise LmmError(f"the frame is read as a matrix, but has no labels in its {name}. Give it those{remedy}.")
    if axes and _is_turned(table.index.name, table.columns.name, axes):
        table = table.T
    return Matrix(list(table.index), list(table.columns), table.to_numpy(dtype=object))


def _is_turned(index: object, columns: object, axes: tuple[str, str]) -> bool:
    """Whether the names of a frame's axes say that its index is what the columns should be."""
    down, across = _axis(index, axes), _axis(columns, axes)
    if down and down == across:
        raise LmmError(f"its index and its columns are both named as the {down}. Name them {axes[0]} and {axes[1]}.")
    return down == axes[1] or across == axes[0]


def _axis(name: object, axes: tuple[str, str]) -> str:
    """Which of the `axes` a name stands for, or the empty string."""
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())) if isinstance(name, str) else ()
    kind = next((kind for kind, known in _AXIS_WORDS.items() if any(word in words for word in known.split())), "")
    if kind == "offset" and "strike" in axes:
        raise LmmError(f"its axis '{name}' has offsets, where strikes are needed. Give the strikes, as decimals.")
    if "strike" in axes and kind not in ("", "strike"):
        return axes[0]  # a cap's one time goes by any name
    if "date" in axes and kind in ("maturity", "expiry"):
        return "tenor"
    return kind if kind in axes else ""


def named_rows(
    table: Any, columns: Sequence[str], unnamed: Sequence[str] = (), other: Callable[[object], str | None] | None = None
) -> list[Row]:
    """The rows of a table that may have these `columns`. Another column is refused, so that none is dropped unseen.

    `unnamed` says what a row's values are, in order, where they come without names. `other` names any further
    column that it may have.
    """
    rows, names = [], dict[object, str]()
    for given in _rows(table, unnamed):
        for name in given.keys() - names.keys():
            names[name] = (other and other(name)) or _column(name, columns)
        if len({names[name] for name in given}) < len(given):
            raise LmmError("two of its columns have the same name. Keep one.")
        if row := {names[name]: value for name, value in given.items() if not is_blank(value)}:
            rows.append(row)
    if not rows:
        raise LmmError("it has no rows. Give some, or leave it out.")
    return rows


def require(row: Row, *columns: str) -> list[Any]:
    """The row's values in these columns, none of which may be blank."""
    for column in columns:
        if column not in row:
            values = ", ".join(map(shown, row.values()))
            raise LmmError(f"the row ({values}) has no '{column}'. Give one, or drop the row.")
    return [row[column] for column in columns]


def _column(name: object, columns: Sequence[str]) -> str:
    try:
        return one_of(name, columns)
    except LmmError as error:
        raise LmmError(f"the column {error.message}") from None


def _rows(table: Any, unnamed: Sequence[str]) -> list[Mapping[Any, Any]]:
    if _is_pandas(table, "DataFrame"):
        if not table.columns.is_unique:
            raise LmmError("two of its columns have the same name. Keep one.")
        frame = table.reset_index() if any(name is not None for name in table.index.names) else table
        return list(frame.to_dict("records"))
    if isinstance(table, Mapping) and table and all(map(_is_column, table.values())):
        if len({len(column) for column in table.values()}) > 1:
            raise LmmError("its columns differ in length. Make them agree.")
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    if isinstance(table, Mapping) or _is_pandas(table, "Series"):
        table = table.items()
    if isinstance(table, str) or not isinstance(table, Iterable):
        raise LmmError(f"a {type(table).__name__} is not a table. Give a DataFrame, a dict of columns, or rows.")
    return [_named(row, unnamed) for row in table]


def _is_column(values: Any) -> bool:
    """A list is one whatever it holds, as a column of schedules holds tables."""
    return isinstance(values, list | tuple) or np.ndim(values) == 1


def _named(row: object, unnamed: Sequence[str]) -> Mapping[Any, Any]:
    if isinstance(row, Mapping):
        return row
    if isinstance(row, tuple | list | np.ndarray) and len(row) == len(unnamed):
        return dict(zip(unnamed, row, strict=True))
    form = f"({', '.join(unnamed)}), or else " if unnamed else ""
    raise LmmError(f"{row!r} is not a row of it. Give each as {form}a dict by the columns' names.")
