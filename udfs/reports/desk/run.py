"""The button Run: calibrate, price, and find the risk and the P&L."""

from collections.abc import Sequence

from lmm_xl import LmmError

from ...cells.ranges import Cell, Table
from ..plans import LOCKED, Plan, Sheet, find_sheet, place_result, write_over
from ..routine import Input, Planner, Routine
from ..stamp import stamped
from .alerts import alerts
from .day import DayResult, Pnl, value_day
from .figures import bands_of, figures_of, figures_plan
from .history import MADE_UP, Line, last_line
from .pages import pages
from .sheets import FIGURES, HISTORY, INPUTS, LAST_RUN, RESULTS, TODAY, Cells, by_name


def writable(name: str, sheets: Sequence[Sheet]) -> Sheet:
    """A sheet that no other can stand in for."""
    sheet = find_sheet(name, sheets)
    if sheet.locked:
        raise LmmError(f"the sheet '{sheet.name}' {LOCKED}. Unprotect it or clear its filter, then press again.")
    return sheet


def _copies(cells: Cells) -> tuple[Table, dict[str, Cell]]:
    """The input sheets one under another, and where each is. The first screen compares the sheets with them."""
    table: Table = [["The input as it was last run. The buttons write it."], []]
    places: dict[str, Cell] = {}
    for name in INPUTS:
        table += [[], [name]]
        rows = cells[name]
        sizes = {"top": len(table), "height": len(rows), "width": len(rows[0])}
        places |= {f"{name}, {measure}": float(size) for measure, size in sizes.items()}
        table += rows
    return stamped(table, "the last run"), places


def run_day(cells: Cells) -> tuple[DayResult, Line | None]:
    """The day, and the line of the history that it follows on from. A user's own book follows no made-up line."""
    day = value_day(cells)
    last = last_line(cells[HISTORY], day.pnl.since if isinstance(day.pnl, Pnl) else None, day.date)
    is_apart = day.pnl is None or (last and last.get("remark") == MADE_UP and not day.follows_demo)
    return day, None if is_apart else last


def _run(inputs: Sequence[Input]) -> Planner:
    cells = by_name(inputs, (*INPUTS, HISTORY))
    day, last = run_day(cells)
    texts, (copies, places) = alerts(day, last), _copies(cells)
    source = f"the sheets {', '.join(TODAY)}"
    results = {name: stamped(table, source) for name, table in pages(day, texts).items()}

    def plan(sheets: Sequence[Sheet]) -> list[Plan]:
        return [
            *(place_result(name, table, sheets) for name, table in results.items()),
            write_over(writable(LAST_RUN, sheets), copies),
            figures_plan(writable(FIGURES, sheets), figures_of(day, last, texts) | places, bands_of(day)),
        ]

    return plan


RUN = Routine(
    "Run",
    "Calibrate, price the blotter, and find its risk and its P&L since yesterday",
    (*INPUTS, HISTORY),
    (*RESULTS, LAST_RUN, FIGURES),
    _run,
)
