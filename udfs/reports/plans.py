"""What a button writes, and where. Every host describes its sheets, and then does as the plans say."""

import datetime as dt
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..cells.ranges import Table, column_name
from .stamp import is_intact, serial, stamped_area

Position = tuple[int, int]  # row and column, from 0

# The forms in which an error value is stored where there are no error constants.
_ERROR_FORMULAS = frozenset({"=NA()", "=#N/A", "=#VALUE!", "=#REF!", "=#DIV/0!", "=#NUM!", "=#NAME?", "=#NULL!"})
LOCKED = "is protected, filtered, too large or not a worksheet"


@dataclass(frozen=True)
class Sheet:
    """A sheet as a run ends. `rows` start at A1, and `dates` are the numbers that show as dates."""

    name: str
    rows: Table
    formulas: Mapping[Position, str] = field(default_factory=dict)
    dates: frozenset[Position] = frozenset()
    locked: bool = False


@dataclass(frozen=True)
class Plan:
    """Blank `clear` rows and columns from the `corner` of `sheet`, adding it if need be, then write `rows` there.

    Dates are serial numbers; `to_date` and `to_general` are the only cells whose format changes.
    `note`, unless empty, is for a message box. With `reveal`, the host turns to the sheet.
    `row_spans` are a first row, a last row and whether they are to be hidden. A chart plots only rows that show.
    """

    sheet: str
    clear: tuple[int, int]
    rows: Table
    to_date: list[Position]
    to_general: list[Position]
    note: str = ""
    corner: Position = (0, 0)
    reveal: bool = False
    row_spans: Sequence[tuple[int, int, bool]] = ()


def address(position: Position) -> str:
    return f"{column_name(position[1])}{position[0] + 1}"


def find_sheet(name: str, sheets: Sequence[Sheet]) -> Sheet:
    """An empty one, if there is none of that name."""
    return next((sheet for sheet in sheets if sheet.name.casefold() == name.casefold()), Sheet(name, [[None]]))


def write_on(sheet: Sheet, table: Table, corner: Position = (0, 0), clear: tuple[int, int] = (0, 0)) -> Plan:
    """The plan that puts a table at a corner of a sheet, whatever is there."""
    top, left = corner
    cells = ((r, c, cell) for r, row in enumerate(table, top) for c, cell in enumerate(row, left))
    dates = {(r, c) for r, c, cell in cells if isinstance(cell, dt.date)}
    cleared = ((r, c) for r, c in sheet.dates - dates if 0 <= r - top < clear[0] and 0 <= c - left < clear[1])
    rows: Table = [[serial(cell) if isinstance(cell, dt.date) else cell for cell in row] for row in table]
    return Plan(sheet.name, clear, rows, sorted(dates - sheet.dates), sorted(cleared), corner=corner)


def write_over(sheet: Sheet, table: Table) -> Plan:
    """The plan that leaves only this table on the sheet."""
    return write_on(sheet, table, clear=(len(sheet.rows), len(sheet.rows[0])))


def place_result(base: str, table: Table, sheets: Sequence[Sheet], inputs: Collection[str] = ()) -> Plan:
    """Where a stamped table goes: on the sheet `base`, or on a numbered one if that would cost the user a cell.

    `sheets` has all whose names start with `base`. `inputs` are the names of those that the table was computed from.
    """
    reasons, taken = [], {name.casefold() for name in inputs}
    for number in itertools.count(1):
        sheet = find_sheet(base if number == 1 else f"{base} {number}", sheets)
        reason = "holds the input" if sheet.name.casefold() in taken else obstacle(sheet, len(table), len(table[0]))
        if not reason:
            break
        reasons.append(f"'{sheet.name}' {reason}")
    note = f"The result is on the sheet '{sheet.name}'. {reasons[0]}, so it was left as it is." if reasons else ""
    return replace(write_on(sheet, table, clear=stamped_area(sheet.rows) or (0, 0)), note=note)


def obstacle(sheet: Sheet, height: int, width: int) -> str:
    """Why a result of this size may not go on the sheet; empty if it may."""
    if sheet.locked:
        return LOCKED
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
