"""A spreadsheet formula together with its value, so that a workbook and Python compute from one definition."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..cells.ranges import NA, Cell, Table, column_name, rectangle
from .calling import call

_ATOM = 4  # binds tighter than any operator


@dataclass(frozen=True)
class Formula:
    """`text` has no leading equals sign. `value` is a cell or a table."""

    text: str
    value: Any
    binding: int = _ATOM

    @property
    def cell(self) -> Cell:
        first: Cell = self.value[0][0] if isinstance(self.value, list) else self.value
        return first

    def _combine(
        self, symbol: str, binding: int, apply: Callable[[Any, Any], Any], other: "Formula | float"
    ) -> "Formula":
        right = constant(other)
        texts = [f"({side.text})" if side.binding < binding + (side is right) else side.text for side in (self, right)]
        numbers = isinstance(self.cell, float) and isinstance(right.cell, float)
        return Formula(symbol.join(texts), apply(self.cell, right.cell) if numbers else NA, binding)

    def __add__(self, other: "Formula | float") -> "Formula":
        return self._combine("+", 1, operator.add, other)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return self._combine("-", 1, operator.sub, other)

    def __mul__(self, other: "Formula | float") -> "Formula":
        return self._combine("*", 2, operator.mul, other)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        return self._combine("/", 2, operator.truediv, other)

    def __pow__(self, other: "Formula | float") -> "Formula":
        return self._combine("^", 3, operator.pow, other)


def constant(value: Formula | str | float) -> Formula:
    if isinstance(value, Formula):
        return value
    return Formula(f'"{value}"', value) if isinstance(value, str) else Formula(f"{value:.15g}", float(value))


def lmm(name: str, *arguments: Formula | str | float) -> Formula:
    given = [constant(argument) for argument in arguments]
    text = f"LMM_{name}({','.join(argument.text for argument in given)})"
    return Formula(text, call(name, *(argument.value for argument in given)))


def lookup(key: str, table: Formula) -> Formula:
    """The value beside a key."""
    value = next((row[1] for row in table.value if row[0] == key), NA)
    return Formula(f'VLOOKUP("{key}",{table.text},2,FALSE)', value)


@dataclass(frozen=True)
class Area:
    """Cells of a sheet, from a corner counted from 0, and the values that they hold."""

    row: int
    column: int
    height: int
    width: int
    values: Table
    sheet: str = ""

    @property
    def whole(self) -> Formula:
        last = f"${column_name(self.column + self.width - 1)}${self.row + self.height}"
        sheet = f"'{self.sheet}'!" if self.sheet else ""
        blank: list[Cell] = [None] * self.width
        rows = rectangle([*self.values, blank][: self.height])
        return Formula(f"{sheet}${column_name(self.column)}${self.row + 1}:{last}", [r[: self.width] for r in rows])

    def at(self, row: int, column: int) -> Formula:
        inside = row < len(self.values) and column < len(self.values[row])
        return Formula(
            f"{column_name(self.column + column)}{self.row + row + 1}", self.values[row][column] if inside else NA
        )
