"""The history: a line for each day that was rolled. A user may annotate it, so it is only ever added to."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import replace

from lmm_xl import LmmError

from ...cells.ranges import Cell, Table
from ..plans import Plan, Sheet, write_on
from .sheets import HISTORY, as_date

TOP = 19  # the header's row in the template, under the charts
COLUMNS = (
    *("date", "value", "P&L", "cash", "restated", "P&L to date", "unexplained"),
    *("delta", "vega", "gamma", "theta", "trades", "warnings", "remark"),
)
FIRST_DAY, MADE_UP, RERUN = "first day", "made up", "the same day, run again"

Line = Mapping[str, Cell]


def _header_row(rows: Table) -> int:
    for r, row in enumerate(rows):
        if tuple(row[: len(COLUMNS) - 1]) == COLUMNS[:-1]:
            return r
    raise LmmError(f"its header row has changed. Restore it from A{TOP + 1}: {', '.join(COLUMNS)}.", HISTORY)


def _filled_rows(rows: Table) -> list[int]:
    """Those under the header with anything in our columns."""
    below = range(_header_row(rows) + 1, len(rows))
    return [r for r in below if any(cell is not None for cell in rows[r][: len(COLUMNS)])]


def last_line(rows: Table, since: Cell, today: dt.date) -> Line | None:
    """The line that today's follows on from, if its P&L runs `since` that date.

    That is the lowest line, if it has that date. Otherwise the lines may have been sorted, so it is the latest by date.
    A line dated after today is left from before a fresh start, and is never followed.
    """
    dated = [(date, r) for r in _filled_rows(rows) if isinstance(date := as_date(rows[r][0]), dt.date)]
    if not (dated := [each for each in dated if each[0] <= today]):
        return None
    _, r = dated[-1] if dated[-1][0] == since else max(dated)
    return dict(zip(COLUMNS, rows[r], strict=False))


def add_line(sheet: Sheet, line: Line, since: Cell, afresh: bool) -> Plan:
    """Under all that is there. A line that starts `afresh` replaces the made-up ones, if there are no others."""
    filled, remark = _filled_rows(sheet.rows), len(COLUMNS) - 1
    top, clear = max(filled, default=_header_row(sheet.rows)) + 1, (0, 0)
    if afresh and filled and all(sheet.rows[r][remark : remark + 1] == [MADE_UP] for r in filled):
        top, clear = filled[0], (top - filled[0], len(COLUMNS))
    assert isinstance(line["date"], dt.date)
    last = None if afresh else last_line(sheet.rows, since, line["date"])
    parts = (last or {}).get("P&L to date"), line["P&L"], line["restated"]
    whole = {**line, "P&L to date": math.fsum(part for part in parts if isinstance(part, float))}
    plan = write_on(sheet, [[whole[column] for column in COLUMNS]], (top, 0), clear)
    return replace(plan, to_general=[])  # the column keeps its format for the lines to come
