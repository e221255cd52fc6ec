"""Normal vols are shown in basis points, and others as percentages.

A button writes values into a sheet that was formatted before the market was known. So each heading says its unit,
and the formats follow the headings.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..cells.ranges import Cell, Table, column_name
from ..functions.formulas import Area, Formula, lookup
from .style import VOL, Sheet, Style

BP, MARK = 10_000, "(bp)"
IN_BP = {"num_format": "0.00"}
AXIS = '[>=5]0" bp";[=0]0;0%'  # an axis cannot follow a heading, but no lognormal chart reaches 500%


@dataclass(frozen=True)
class Unit:
    """`normal` is a formula that is true where the vols are normal."""

    normal: Formula

    @classmethod
    def of(cls, result: Formula, *instruments: str) -> "Unit":
        """Of the quotes behind a calibration's result."""
        types = [lookup(f"{name} vol type", result) for name in instruments]
        tests = ",".join(f'{kind.text}="normal"' for kind in types)
        return cls(Formula(f"IFERROR(AND({tests}),FALSE)", all(kind.cell == "normal" for kind in types)))

    def title(self, usual: str, normal: str = "") -> Formula:
        normal = normal or f"{usual} {MARK}"
        return Formula(f'IF({self.normal.text},"{normal}","{usual}")', normal if self.normal.value else usual)

    def look(self, usual: Style) -> Style:
        """For previews, which may ignore the formats that follow a heading."""
        return usual | IN_BP if self.normal.value else usual

    def scaled(self, table: Formula, columns: Sequence[bool] = ()) -> Formula:
        """With its numbers in this unit: all, or those of the columns that are true."""
        factor = f"IF({self.normal.text},{BP},1)"
        if columns:
            factor += "^{" + ",".join(str(int(flag)) for flag in columns) + "}"
        values = in_bp(table.value, columns) if self.normal.value else table.value
        return Formula(f"IF(ISNUMBER({table.text}),{table.text}*{factor},{table.text})", values)


def in_bp(rows: Table, columns: Sequence[bool] = ()) -> Table:
    def cell(value: Cell, column: int) -> Cell:
        return value * BP if isinstance(value, float) and (not columns or columns[column]) else value

    return [[cell(value, c) for c, value in enumerate(row)] for row in rows]


def says(row: int, column: int, mark: str = MARK) -> str:
    """A test of whether the heading in that cell has the mark."""
    return f'ISNUMBER(FIND("{mark}",${column_name(column)}${row + 1}))'


def follow(sheet: Sheet, area: Area, test: str, normal: Style = IN_BP, usual: Style = VOL) -> None:
    """Its numbers have the one format where the test holds, and the other where it does not."""
    for holds, look in ((test, normal), (f"NOT({test})", usual)):
        sheet.highlight(area, f"=AND(ISNUMBER({area.at(0, 0).text}),{holds})", look)
