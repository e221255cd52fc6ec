"""What a button writes, and where. Both hosts describe their sheets and then do as the plan says."""

import datetime as dt
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lmm_xl import LmmError

from ..cells.ranges import Range, Table, column_name, to_range
from ..reports.actions import ACTIONS, Action
from ..reports.stamp import is_intact, stamped, stamped_area
from .formula import host_cell, placed

Position = tuple[int, int]  # row and column, from 0

# The forms in which an error value is stored where there are no error constants.
_ERROR_FORMULAS = frozenset({"=NA()", "=#N/A", "=#VALUE!", "=#REF!", "=#DIV/0!", "=#NUM!", "=#NAME?", "=#NULL!"})


@dataclass(frozen=True)
class Input:
    """One area of the input. With no address, it is the whole sheet."""

    sheet: str
    address: str
    rows: Table

    def __str__(self) -> str:
        return f"{self.sheet}!{self.address}" if self.address else f"the sheet {self.sheet}"

    def to_range(self) -> Range:
        if self.address:
            return placed(self.rows, self.sheet, self.address)
        return to_range(self.rows, whole_sheet=True, name=self.sheet).at(self.sheet, 0, 0)


@dataclass(frozen=True)
class Sheet:
    """A sheet that might take the result. `rows` start at A1, and `dates` are the numbers that show as dates."""

    name: str
    rows: Table
    formulas: Mapping[Position, str] = field(default_factory=dict)
    dates: frozenset[Position] = frozenset()
    locked: bool = False


@dataclass(frozen=True)
class Plan:
    """Blank `clear` rows and columns from A1 of `sheet`, adding it if need be, then write `rows` there.

    Dates are serial numbers; `to_date` and `to_general` are the only cells whose format changes.
    `note`, unless empty, is for a message box.
    """

    sheet: str
    clear: tuple[int, int]
    rows: Table
    to_date: list[Position]
    to_general: list[Position]
    note: str


def find_action(key: str) -> Action:
    if key not in ACTIONS:
        raise LmmError(f"this version of lmm-xl has no button '{key}'. Upgrade it, then run 'lmm-xl install'.")
    return ACTIONS[key]


def compute(action: Action, inputs: Sequence[Input]) -> Table:
    return stamped(action.run([area.to_range() for area in inputs]), ", ".join(map(str, inputs)))


def plan(action: Action, table: Table, inputs: Sequence[Input], sheets: Sequence[Sheet]) -> Plan:
    """Where a computed table goes. `sheets` are all those whose names start with the action's."""
    existing = {sheet.name.casefold(): sheet for sheet in sheets}
    first, reasons = action.other_sheets.get(table[0][0], action.sheet), []
    for number in itertools.count(1):
        name = first if number == 1 else f"{first} {number}"
        sheet = existing.get(name.casefold(), Sheet(name, [[None]]))
        reason = _obstacle(sheet, len(table), len(table[0]), inputs)
        if not reason:
            break
        reasons.append(f"'{sheet.name}' {reason}")
    dates = {(r, c) for r, row in enumerate(table) for c, cell in enumerate(row) if isinstance(cell, dt.date)}
    height, width = stamped_area(sheet.rows) or (0, 0)
    return Plan(
        sheet.name,
        (height, width),
        [[host_cell(cell) for cell in row] for row in table],
        sorted(dates - sheet.dates),
        sorted((r, c) for r, c in sheet.dates - dates if r < height and c < width),
        f"The result is on the sheet '{sheet.name}'. {reasons[0]}, so it was left as it is." if reasons else "",
    )


def _obstacle(sheet: Sheet, height: int, width: int, inputs: Sequence[Input]) -> str:
    """Why a result of this size may not go on the sheet; empty if it may."""
    if any(area.sheet.casefold() == sheet.name.casefold() for area in inputs):
        return "holds the input"
    if sheet.locked:
        return "is protected, filtered, too large or not a worksheet"
    filled = {(r, c) for r, row in enumerate(sheet.rows) for c, cell in enumerate(row) if cell is not None}
    formulas = {position for position, text in sheet.formulas.items() if text not in _ERROR_FORMULAS}
    old = stamped_area(sheet.rows)
    if old is None:
        return "holds cells that the button did not write" if filled or formulas else ""
    # The stamp's size is only believed once the fingerprint, which covers it, is right.
    if not is_intact(sheet.rows) or any(r < old[0] and c < old[1] for r, c in formulas):
        return "has been edited since the button wrote it"
    in_the_way = [(r, c) for r, c in filled | formulas if r < height and c < width and (r >= old[0] or c >= old[1])]
    return f"has a cell of yours at {address(min(in_the_way))}, where the result would go" if in_the_way else ""


def address(position: Position) -> str:
    return f"{column_name(position[1])}{position[0] + 1}"


def internal_error(error: Exception) -> str:
    cause = f"{type(error).__name__}: {error}"[:120]
    return f"internal error ({cause}). Please report it, with the inputs."
