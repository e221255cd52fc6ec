"""Scalar arguments, which may also be ranges: the result then has their shape."""

from collections.abc import Callable
from typing import TypeVar

from lmm_xl import LmmError
from lmm_xl.diagnostics import located

from ..cells.ranges import Cell, Range, Table

T = TypeVar("T")


class Scalars:
    """One cell of each argument."""

    def __init__(self, cells: dict[str, Cell], where: str) -> None:
        self._cells, self._where = cells, where

    def read(self, name: str, reader: Callable[[Cell], T], default: T | None = None) -> T:
        if name not in self._cells and default is not None:
            return default
        with located(f"{self._where}, {name}"):
            return reader(self._cells[name])

    def word(self, name: str, reader: Callable[[Cell], T], default: T) -> T:
        """A choice that is blank, or 0 as Calc passes a skipped argument, is the default."""
        return default if self._cells.get(name) in (None, 0.0) else self.read(name, reader)


def elementwise(function: str, compute: Callable[[Scalars], Cell], **arguments: Range | None) -> Table:
    """A single row or column stretches to match the others, as in an array formula."""
    given = {name: cells for name, cells in arguments.items() if cells is not None}
    height, width = (max(cells.shape[axis] for cells in given.values()) for axis in (0, 1))
    for name, cells in given.items():
        if cells.shape[0] not in (1, height) or cells.shape[1] not in (1, width):
            raise LmmError(
                f"it is {cells.shape[0]} by {cells.shape[1]} cells, and another argument is larger. "
                "Use ranges of one shape, or single cells.",
                f"{function}, {name}",
            )

    def one(r: int, c: int) -> Cell:
        where = function if height * width == 1 else f"{function}, row {r + 1}, column {c + 1}"
        cells = {name: value.rows[r % value.shape[0]][c % value.shape[1]] for name, value in given.items()}
        with located(where):
            return compute(Scalars(cells, where))

    return [[one(r, c) for c in range(width)] for r in range(height)]


def single(argument: Range, place: str) -> Cell:
    if argument.shape != (1, 1):
        raise LmmError("this takes one value, not a range. Point at a single cell.", place)
    return argument.rows[0][0]
