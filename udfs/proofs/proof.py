"""A published table beside its recomputation. `lmm-xl verify` and the workbooks both read this."""

import csv
import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files

from ..cells.ranges import Cell, Table, rectangle
from ..functions.formulas import Area, Formula

# Where the parts sit on a proof's sheet: inputs, then the comparison, then the live results that it draws on.
TOP = 4
WORKING_COLUMN = 100


@dataclass(frozen=True)
class Check:
    """Numbers pass within `tolerance`; with `at_most`, also anywhere below. Text must match."""

    printed: float | str | dt.date
    computed: Formula
    tolerance: float = 0.0
    at_most: bool = False
    decimals: int = 6  # as printed

    @property
    def difference(self) -> float | None:
        value = self.computed.cell
        if isinstance(self.printed, float) and isinstance(value, float):
            return value - self.printed
        return 0.0 if value == self.printed else None

    @property
    def passed(self) -> bool:
        difference = self.difference
        return difference is not None and (difference if self.at_most else abs(difference)) <= self.tolerance

    @property
    def detail(self) -> str:
        if self.difference is None:
            return f"{self.computed.cell} where {self.printed} is printed"
        if self.at_most:
            return f"{self.computed.cell:.6g} against at most {self.printed}" + f" + {self.tolerance:g}" * bool(
                self.tolerance
            )
        return f"largest difference {abs(self.difference):.1e}, tolerance {self.tolerance:.2g}"


@dataclass
class Proof:
    name: str
    title: str
    row_heading: str
    width: int = 3  # of the inputs
    inputs: list[list[Cell | Formula]] = field(default_factory=list)
    workings: list[tuple[Formula, Area]] = field(default_factory=list)
    rows: dict[str, dict[str, Check]] = field(default_factory=dict)

    @property
    def label_column(self) -> int:
        return self.width + 1

    @property
    def verdict_column(self) -> int:
        return self.width + 2

    def input(self, rows: Sequence[Sequence[Cell | Formula]]) -> Formula:
        """Put blocks on the sheet, under those already there, and refer to them."""
        values = rectangle([cell.cell if isinstance(cell, Formula) else cell for cell in row] for row in rows)
        area = Area(TOP + len(self.inputs), 0, len(rows) + 1, self.width, values)
        self.inputs += [*map(list, rows), [], []]
        return area.whole

    def working(self, formula: Formula, spare_rows: int = 0) -> Area:
        """Put a result on the sheet, beside those already there."""
        values: Table = formula.value
        column = self.workings[-1][1].column + self.workings[-1][1].width + 1 if self.workings else WORKING_COLUMN
        area = Area(TOP, column, len(values) + spare_rows, len(values[0]), values)
        self.workings.append((formula, area))
        return area

    def check(self, row: str, column: str, printed: str, computed: Formula, tolerance: float) -> None:
        """Compare with a printed number. A cell that was blank in print is skipped."""
        if printed:
            self.rows.setdefault(row, {})[column] = Check(
                float(printed), computed, tolerance, decimals=len(printed.partition(".")[2])
            )

    @property
    def checks(self) -> list[Check]:
        return [check for row in self.rows.values() for check in row.values()]

    @property
    def failures(self) -> int:
        return sum(not check.passed for check in self.checks)

    @property
    def closest(self) -> Check:
        """The check that uses up most of its tolerance."""

        def share(check: Check) -> float:
            if check.difference is None:
                return float("inf")
            if check.at_most:
                return max(check.difference, 0) / check.tolerance if check.tolerance else 0.0
            return abs(check.difference) / check.tolerance if check.tolerance else 0.0

        return max(self.checks, key=lambda check: (not check.passed, share(check)))


def published(source: str, name: str) -> list[dict[str, str]]:
    text = (files("lmm_xl_udfs.workbooks") / "published" / source / f"{name}.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))
