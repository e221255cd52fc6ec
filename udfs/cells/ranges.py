"""What a cell can hold, and rectangles of cells."""

import datetime as dt
import math
import numbers
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from lmm_xl.diagnostics import Hint, LmmError

PREFIX = "#LMM: "
MAX_TEXT = 255  # longer text inside an array turns into #VALUE! in Excel
MAX_CELLS = 2_000_000  # filled ones
MAX_SPAN = 20_000_000  # cells of a rectangle, blanks included
HINTS = {
    Hint.VIEW_VOLS: 'Look at LMM_VIEW(model, "volatilities") before pricing on it.',
    Hint.VIEW_CORRELATION: 'Look at LMM_VIEW(model, "correlation") before pricing on it.',
    Hint.TWO_CURVES: "The discount factors and zero rates of LMM_BOOTSTRAP are this curve's; LMM_DISCOUNT gives those "
    "of the discount curve.",
    Hint.REPRICE: "LMM_REPRICE shows by how much.",
    Hint.REPAIR_CORRELATION: "LMM_CORR_REPAIR gives the nearest valid matrix.",
    Hint.FIT_CORRELATION: "LMM_CORR_FIT gives valid ones.",
    Hint.WHOLE_MODEL: "Use the whole block, as LMM_CALIBRATE wrote it.",
    Hint.WIDER_MODEL: "The range may be too narrow. Use the whole block, as LMM_CALIBRATE wrote it.",
    Hint.LONGER_MODEL: "Make the range larger.",
}


@dataclass(frozen=True)
class CellError:
    """A spreadsheet error value, such as #N/A. It is never a blank and never a number."""

    text: str

    def __str__(self) -> str:
        return self.text


NA = CellError("#N/A")
ERROR_TEXTS = frozenset(
    {"#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA"}
)

Cell = float | str | bool | dt.date | CellError | None
Table = list[list[Cell]]
Cuts = tuple[tuple[int, int], ...]  # an index, and how many empty rows or columns in all were left out before it
_BOOLEANS, _NUMBERS = (bool, np.bool_), (float, numbers.Real, Decimal)


@dataclass(frozen=True)
class Range:
    """A rectangle of cells given to a function.

    `whole_sheet` marks a sheet that was read for want of a narrower choice, where numbers outside any block are
    to be expected. `name` is the file or sheet, for messages. `sheets` maps rows back to a workbook: the row at
    which each sheet begins here, its name, and the row and column of that corner in the sheet, all from 0.
    A CSV file is a sheet with no name. `cuts` has, for each sheet, where wide gaps of rows and of columns were closed.
    """

    rows: tuple[tuple[Cell, ...], ...]
    whole_sheet: bool = False
    name: str = ""
    complete: bool = False  # a whole file: its edge cuts nothing off
    sheets: tuple[tuple[int, str, int, int], ...] = ()
    cuts: tuple[tuple[Cuts, Cuts], ...] = ()

    def address(self, row: int, column: int) -> str:
        """The user's own name for the cell in this row and column, from 0."""
        if not self.sheets or row < self.sheets[0][0]:
            return f"row {row + 1}, column {column + 1}"
        return cell_address(*self.origin(row, column))

    def origin(self, row: int, column: int) -> tuple[str, int, int]:
        """The sheet that a cell came from, and its row and column there."""
        index = bisect_right(self.sheets, row, key=lambda sheet: sheet[0]) - 1
        if index < 0:
            return "", row, column
        first, sheet, top, left = self.sheets[index]
        rows, columns = self.cuts[index] if self.cuts else ((), ())
        return sheet, top + _uncut(row - first, rows), left + _uncut(column, columns)

    def sheet_end(self, row: int) -> int:
        """The row at which the next sheet begins, or else the height. No block runs on past it."""
        index = bisect_right(self.sheets, row, key=lambda sheet: sheet[0])
        return self.sheets[index][0] if index < len(self.sheets) else len(self.rows)

    def at(self, sheet: str, row: int, column: int) -> "Range":
        """The same cells, known to have their corner at this row and column of a sheet, from 0."""
        return replace(self, sheets=((0, sheet, row, column),), cuts=())

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])


def _uncut(index: int, cuts: Cuts) -> int:
    """A row or column as the sheet counts it, with the closed gaps put back."""
    passed = bisect_right(cuts, index, key=lambda cut: cut[0])
    return index + (cuts[passed - 1][1] if passed else 0)


def cell_address(sheet: str, row: int, column: int) -> str:
    """As `Sheet!B3`, for a row and column from 0."""
    return f"{sheet}{'!' if sheet else ''}{column_name(column)}{row + 1}"


def column_name(index: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_name(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def to_cell(value: Any) -> Cell:
    """The one form of each kind of value, so that every host gives the functions the same thing."""
    if value is None or isinstance(value, CellError) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, str):
        text = value.strip()
        return CellError(text) if text in ERROR_TEXTS else text or None
    if isinstance(value, dt.date):
        return value.date() if isinstance(value, dt.datetime) else value
    if isinstance(value, _BOOLEANS):
        return bool(value)
    if isinstance(value, _NUMBERS):
        number = float(value)
        return number if math.isfinite(number) else CellError("#NUM!")
    return str(value)


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds the #N/A that pads a fixed array."""
    return cell is None or (isinstance(cell, CellError) and cell == NA)


def rectangle(rows: Iterable[Iterable[Any]]) -> Table:
    """Rows as cells, padded with blanks to one width."""
    table = [[to_cell(value) for value in row] for row in rows] or [[]]
    width = max(1, *map(len, table))
    return [row + [None] * (width - len(row)) for row in table]


def column(cells: Iterable[Cell]) -> Table:
    """These cells as a table of one column."""
    return [[cell] for cell in cells]


def to_range(value: Any, whole_sheet: bool = False, name: str = "", complete: bool = False) -> Range:
    """A range from a single value, a flat sequence (one row), rows, or an array."""
    if isinstance(value, Range):
        return value
    if isinstance(value, np.ndarray):
        check_size(0 if value.dtype.kind in "OU" else value.size, value.size)
        value = value.tolist()
    if not isinstance(value, list | tuple):
        value = [[value]]
    elif not any(isinstance(row, list | tuple | np.ndarray) for row in value):
        value = [value]
    rows = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in value]
    span = len(rows) * max(map(len, rows))
    check_size(0, span)
    if span > MAX_CELLS:
        check_size(count_filled(rows))
    return Range(tuple(map(tuple, rectangle(rows))), whole_sheet, name, complete)


def count_filled(rows: Iterable[Sequence[Any] | np.ndarray[Any, Any]]) -> int:
    """The number of filled cells. It stops counting once past the limit."""
    count = 0
    for row in rows:
        cells = row.tolist() if isinstance(row, np.ndarray) else row
        count += len(cells) - cells.count(None) - cells.count("")
        if count > MAX_CELLS:
            break
    return count


def check_size(filled: int, span: int = 0, remedy: str = "Give a range that holds just the input.") -> None:
    """Refuse an input with too many filled cells, or whose rectangle spans too many."""
    if filled > MAX_CELLS:
        raise LmmError(f"the input has over {MAX_CELLS:,} filled cells, which is the limit. {remedy}")
    if span > MAX_SPAN:
        raise LmmError(f"the input spreads over more than {MAX_SPAN:,} cells, which is the limit. {remedy}")


def is_message(cell: Cell) -> bool:
    """Whether a cell holds one of our `#LMM:` errors."""
    return isinstance(cell, str) and cell.startswith(PREFIX.rstrip())


def shorten(text: str) -> str:
    """Text cut to what a cell of an array can hold."""
    return text if len(text) <= MAX_TEXT else text[: MAX_TEXT - 3] + "..."


def with_hint(text: str, hint: Hint | None) -> str:
    """The engine's words, and then the worksheet function that it points to."""
    return f"{text} {HINTS[hint]}" if hint else text


def message(error: LmmError | str) -> str:
    """An error as the text of one cell."""
    return shorten(PREFIX + (error if isinstance(error, str) else with_hint(str(error), error.hint)))


def failure(table: Table) -> str | None:
    """The `#LMM:` message, if that is what a function returned."""
    return str(table[0][0]) if is_message(table[0][0]) else None


def show(cell: Cell) -> str:
    """A cell as a message quotes it: short, so that the remedy still fits."""
    if cell is None:
        return "a blank"
    if isinstance(cell, str):
        return f"'{cell}'" if len(cell) <= 30 else f"'{cell[:27]}...'"
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 and float(f"{cell:.10g}") != cell:
        return f"{cell:.0f}"  # it may be a trade's id, of which every digit counts
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
