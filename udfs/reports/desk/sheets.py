"""The desk workbook's sheets, and reading those that hold its input."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lmm_xl import LmmError

from ...cells.ranges import Cell, Range, Table, count_filled, rectangle, to_range
from ...cells.values import SERIAL_ZERO
from ..routine import Input
from ..stamp import stamped_area

DESK, HISTORY = "Desk", "History"
PRICES, DELTA, VEGA, PNL, FIT, NOTES = RESULTS = "Prices", "Delta", "Vega", "P&L", "Fit", "Notes"
FIGURES, LAST_RUN = "Figures", "Last run"  # both hidden
HEAD = 3  # the rows above a sheet's input or result: a title, a hint or a stamp, and the banner on macros


class Day(NamedTuple):
    """The names of the sheets that hold one day's input."""

    market: str
    blotter: str
    fixings: str


TODAY = Day("Today", "Blotter", "Fixings")
YESTERDAY = Day("Yesterday", "Yesterday blotter", "Yesterday fixings")
INPUTS = *TODAY, *YESTERDAY
TITLES = {
    TODAY.market: "Today's market",
    TODAY.blotter: "Today's blotter",
    TODAY.fixings: "Past fixings",
    YESTERDAY.market: "Yesterday's market",
    YESTERDAY.blotter: "Yesterday's blotter",
    YESTERDAY.fixings: "The fixings as they stood yesterday",
}
HINTS = {
    TODAY.market: "Type over the blue cells, or link them to a feed. For another market, clear the rows from 4 down "
    "and paste at A4.",
    TODAY.blotter: "Add a row for each new trade, with an id of its own. Type dates and strikes, not 5Y or ATM. "
    "The day after an option expires, type its status: exercised or expired.",
    TODAY.fixings: "Add a row each day, or paste a download at A4.",
}
MACROS_OFF = "Macros are off"  # how the banner starts

Cells = Mapping[str, Table]  # whole sheets from A1, by their names above


def by_name(inputs: Sequence[Input], names: Sequence[str]) -> dict[str, Table]:
    """The cells of each of these sheets, all of which must be there."""
    found = {area.sheet.casefold(): area.rows for area in inputs if not area.address}
    for name in names:
        if name.casefold() not in found:
            raise LmmError(
                f"this button needs the sheet '{name}' of a workbook from 'lmm-xl new desk'. If you renamed it, name "
                "it so again. If it is there, run 'lmm-xl install'."
            )
    return {name: found[name.casefold()] for name in names}


def without_head(name: str, rows: Table) -> Table:
    """An input sheet with our own lines blanked. Whatever a user has pasted over them stays."""
    ours = TITLES[name], HINTS.get(name), rows[1][0] if stamped_area(rows) else None
    head = [[None if row[0] in ours or str(row[0]).startswith(MACROS_OFF) else row[0], *row[1:]] for row in rows[:HEAD]]
    return [*head, *rows[HEAD:]]


def is_empty(name: str, cells: Cells) -> bool:
    return not count_filled(without_head(name, cells[name]))


def trimmed(rows: Table) -> Table:
    """Without the empty rows and columns at its end, which some hosts count as in use."""
    ends = [max((c + 1 for c, cell in enumerate(row) if cell is not None), default=0) for row in rows]
    height = max((r + 1 for r, end in enumerate(ends) if end), default=0)
    return [row[: max(ends)] for row in rows[:height]]


def day_range(day: Day, cells: Cells, more: Sequence[list[Cell]] = ()) -> Range:
    """A day's sheets as one range, in which each cell keeps its address, and then any `more` rows."""
    parts = {name: trimmed(without_head(name, cells[name])) for name in day}
    if not any(character.isdigit() for row in parts[day.fixings] for cell in row for character in str(cell)):
        del parts[day.fixings]  # it has its headings at most
    rows: Table = []
    starts = []
    for name, table in (*parts.items(), ("", more)):
        starts.append((len(rows), name, 0, 0))
        rows += [*table, [], []]
    return replace(to_range(rectangle(rows), whole_sheet=True, name="the input", complete=True), sheets=tuple(starts))


def as_date(cell: Cell) -> Cell:
    """A serial number as its date."""
    return SERIAL_ZERO + dt.timedelta(int(cell)) if isinstance(cell, float) else cell
