"""The button Roll day: close the day that was last run.

It takes the input as it was run, and not as it stands. So the history has the figures that the analyst saw, and
tomorrow's P&L starts from them, even if live quotes have ticked since.
"""

import datetime as dt
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId

from ...blocks.inputs import Inputs
from ...cells.ranges import Cell, CellError, Table, count_filled
from ...cells.values import SERIALS, date_readings
from ...files.sheets import parse_area
from ...settings.catalogue import setting_key
from ..plans import Plan, Position, Sheet, address, find_sheet, obstacle, write_on, write_over
from ..routine import Input, Planner, Routine
from ..stamp import is_intact, stamped
from .figures import INCOMPLETE, ROLLED, read_figures, row_of
from .history import COLUMNS, add_line
from .run import writable
from .sheets import (
    FIGURES,
    HEAD,
    HISTORY,
    INPUTS,
    LAST_RUN,
    TITLES,
    TODAY,
    YESTERDAY,
    Cells,
    as_date,
    by_name,
    day_range,
    trimmed,
    without_head,
)

_READS = *INPUTS, LAST_RUN, FIGURES


def _roll(inputs: Sequence[Input]) -> Planner:
    cells = by_name(inputs, _READS)
    if not is_intact(cells[FIGURES]) or not is_intact(cells[LAST_RUN]):
        raise LmmError("there is no run to close. Press Run first.")
    figures = read_figures(cells[FIGURES])
    date, next_date = as_date(figures["date"]), as_date(figures["next date"])
    assert isinstance(date, dt.date) and isinstance(next_date, dt.date)
    if figures["state"] == ROLLED:
        raise LmmError(f"{date} has been rolled already. Put in the next day's market, and press Run first.")
    if figures["state"] == INCOMPLETE:
        raise LmmError(f"the day cannot be rolled yet. {figures['next step']}")
    as_run = {name: _as_run(name, cells[LAST_RUN], figures) for name in INPUTS}
    dated, date_cell = _valuation_date(cells)
    has_moved_on = dated is not None and dated > date  # the next market was put in ahead of the roll

    def plan(sheets: Sequence[Sheet]) -> list[Plan]:
        ticked = _check_unchanged(YESTERDAY if has_moved_on else INPUTS, cells, as_run, sheets)
        notes = [f"{ticked} has moved since the run. The day was closed as it was run."] if ticked else []
        plans = [plan for pair in zip(TODAY, YESTERDAY, strict=True) for plan in _carry(*pair, as_run, date, sheets)]
        line = {column: figures.get(column) for column in COLUMNS} | {"date": date}
        since, afresh = as_date(figures["since"]), bool(figures["starts afresh"])
        plans.append(add_line(writable(HISTORY, sheets), line, since, afresh))
        today = writable(TODAY.market, sheets)
        if has_moved_on:
            step = f"Today's market is of {dated}. Press Run."
        elif date_cell is None or date_cell in today.formulas:
            notes.append(f"The valuation date is a formula, or not in the settings of {TODAY.market}, so it was left.")
            step = f"Move the valuation date to {next_date}, put in that day's market and fixing, then press Run."
        else:
            is_text = isinstance(today.rows[date_cell[0]][date_cell[1]], str)
            plans.append(write_on(today, [[str(next_date) if is_text else next_date]], date_cell))
            step = f"Put in the market and the fixing of {next_date}, and any new trades. Then press Run."
        table = [list(row) for row in cells[FIGURES]]
        table[row_of("state")][1], table[row_of("next step")][1] = ROLLED, f"{date} is closed. {step}"
        closing = write_on(writable(FIGURES, sheets), stamped(table, "the last run"))
        return [*plans, replace(closing, note=" ".join(notes))]

    return plan


def _as_run(name: str, copies: Table, figures: Mapping[str, Cell]) -> Table:
    top, height = (int(float(str(figures[f"{name}, {measure}"]))) for measure in ("top", "height"))
    return trimmed(copies[top : top + height])


def _valuation_date(cells: Cells) -> tuple[dt.date | None, Position | None]:
    """Today's, as it now stands, and its cell. Either is None if it cannot be found."""
    date = None
    with suppress(LmmError):
        inputs = Inputs([day_range(TODAY, cells)])
        date = inputs.settings.given.get("valuation date")
        for block in inputs.blocks.named(BlockId.SETTINGS):
            for r, row in enumerate(block.rows):
                sheet, _, place = block.address(r, 1).partition("!")
                if setting_key(row[0]) == "valuation date" and sheet == TODAY.market and (area := parse_area(place)):
                    cell = cells[TODAY.market][area.top][area.left : area.left + 1]
                    if cell and date in date_readings(cell[0]):
                        return date, (area.top, area.left)
    return date, None


def _check_unchanged(names: Sequence[str], cells: Cells, as_run: Cells, sheets: Sequence[Sheet]) -> str:
    """Refuse if anything was typed since the run. Gives the first formula whose value has moved, if any."""
    ticked = ""
    for name in names:
        formulas = find_sheet(name, sheets).formulas
        for position in _differences(without_head(name, cells[name]), without_head(name, as_run[name])):
            if position not in formulas:
                raise LmmError(f"{name}!{address(position)} has changed since the run. Press Run, then Roll day.")
            ticked = ticked or f"The formula in {name}!{address(position)}"
    return ticked


def _differences(one: Table, other: Table) -> Iterator[Position]:
    for r, rows in enumerate(itertools.zip_longest(one, other, fillvalue=list[Cell]())):
        yield from ((r, c) for c, pair in enumerate(itertools.zip_longest(*rows)) if not _is_same(*pair))


def _is_same(now: Cell, kept: Cell) -> bool:
    """A copy has booleans as text and only the classic errors, and a file keeps 15 digits."""
    if isinstance(now, float) and isinstance(kept, float):
        return math.isclose(now, kept, rel_tol=1e-13)
    if isinstance(now, CellError):
        return isinstance(kept, CellError)
    return (str(now).upper() if isinstance(now, bool) else now) == kept


def _carry(source: str, target: str, as_run: Cells, date: dt.date, sheets: Sequence[Sheet]) -> Iterator[Plan]:
    """One of today's sheets becomes yesterday's, as values. If a user has typed on yesterday's, a copy is kept."""
    old = writable(target, sheets)
    typed = without_head(target, old.rows)
    if count_filled(typed) and obstacle(old, len(old.rows), len(old.rows[0])):
        names = (f"{target} kept {number}" for number in itertools.count(1))
        spare = next(sheet for name in names if (sheet := find_sheet(name, sheets)) == Sheet(name, [[None]]))
        note = f"You had typed on '{old.name}', so its values are kept on '{spare.name}'."
        yield replace(write_over(spare, _with_dates(typed, old)), note=note)
    rows = _with_dates(without_head(source, as_run[source]), find_sheet(source, sheets))
    start = 0 if count_filled(rows[:HEAD]) else HEAD
    yield write_over(old, stamped([[TITLES[target]], [], [], *rows[start:]], f"the sheet {source}, as run for {date}"))


def _with_dates(rows: Table, shown: Sheet) -> Table:
    """Serial numbers become dates where that sheet shows a date."""
    return [
        [
            as_date(cell)
            if (r, c) in shown.dates
            and isinstance(cell, float)
            and cell.is_integer()
            and SERIALS[0] <= cell <= SERIALS[1]
            else cell
            for c, cell in enumerate(row)
        ]
        for r, row in enumerate(rows)
    ]


ROLL = Routine(
    "Roll day",
    "Close the day that was run: it becomes yesterday, gets a line in the history, and the valuation date moves on",
    _READS,
    (*TODAY, YESTERDAY.market, HISTORY, FIGURES),
    _roll,
)
