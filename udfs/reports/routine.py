"""A button as the hosts see it: what it reads, and how that becomes plans for what to write."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..cells.ranges import Range, Table, to_range
from ..files.sheets import parse_area
from .plans import Plan, Sheet


@dataclass(frozen=True)
class Input:
    """One area of the input. With no address, it is the whole sheet."""

    sheet: str
    address: str
    rows: Table

    def __str__(self) -> str:
        return f"{self.sheet}!{self.address}" if self.address else f"the sheet {self.sheet}"

    def to_range(self) -> Range:
        if not self.address:
            return to_range(self.rows, whole_sheet=True, name=self.sheet).at(self.sheet, 0, 0)
        cells, area = to_range(self.rows), parse_area(self.address)
        return cells.at(self.sheet, area.top, area.left) if area else cells


# The last step of a run. It is quick, and gets the sheets as they are then, since the user may edit during a run.
Planner = Callable[[Sequence[Sheet]], Sequence[Plan]]


@dataclass(frozen=True)
class Routine:
    """`run` gets those of the sheets in `reads` that exist; or if it names none, the user's choice of cells.

    Its planner gets every sheet whose name starts with one of `examines`.
    """

    label: str
    help: str
    reads: tuple[str, ...]
    examines: tuple[str, ...]
    run: Callable[[Sequence[Input]], Planner]
