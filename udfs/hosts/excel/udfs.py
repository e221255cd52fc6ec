"""The xlwings UDFs: one for each worksheet function, and those behind the buttons.

The add-in sends Range.Value2 of each area. It is taken raw, because xlwings' converters turn an error into a blank
and pass Excel's newer errors on as numbers.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

import xlwings

from lmm_xl import LmmError

from ...cells.ranges import Cell, CellError, Range, Table, message, rectangle
from ...functions import FUNCTIONS
from ...reports import plans
from ...reports.plans import Plan, Sheet
from ...reports.routine import Input
from .. import button
from ..formula import evaluate, placed
from ..room import fitted, lone_call
from ..runs import RUNNER

CALLED = threading.Event()  # set once Excel has reached this process

# COM delivers the error value CVErr(n) as the signed integer 0x800A0000 + n. Numbers from cells are floats.
_ERROR_BASE = 0x800A0000 - 2**32
_CLASSIC_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
}
_ERRORS = _CLASSIC_ERRORS | {
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
}


def _udf(name: str, compute: Callable[..., list[list[Any]]]) -> Callable[..., Any]:
    def udf(*arguments: Any) -> list[list[Any]]:
        CALLED.set()
        try:
            return compute(*arguments)
        except LmmError as error:
            return [[message(error)]]
        except Exception as error:
            return [[message(button.internal_error(error))]]

    udf.__name__ = name
    udf.__annotations__ = {}  # xlwings would choose converters by them
    decorated: Callable[..., Any] = xlwings.func(xlwings.arg("arguments", "raw")(udf))
    return decorated


def _from_excel(value: Any) -> Any:
    if isinstance(value, int) and value <= _ERROR_BASE + 0xFFFF:
        return CellError(_ERRORS.get(value - _ERROR_BASE, "#UNKNOWN!"))
    return value


def _rows(values: Any) -> Any:
    """One cell arrives bare, and an array of one row may arrive flat."""
    rows = values if isinstance(values, tuple) else (values,)
    return rows if isinstance(rows[0], tuple) else (rows,)


def to_table(values: Any) -> Table:
    return rectangle([_from_excel(value) for value in row] for row in _rows(values))


def _to_excel(cell: Cell) -> Cell:
    """An error goes as its text, which the add-in turns into the value. VBA can make only the classic ones."""
    if isinstance(cell, CellError):
        return cell.text if cell.text in _CLASSIC_ERRORS.values() else "#VALUE!"
    return cell


def _area(area: Any) -> Table | Range:
    """A reference comes with its place. No array of values has that form, as its items are all rows or all cells."""
    match area:
        case (str(sheet), str(address), (values,)):
            return placed(to_table(values), sheet, address)
    return to_table(area)


def _formula(name: str, *arguments: Any) -> Table:
    given = [None if areas is None else [_area(area) for area in areas] for areas in arguments]
    with RUNNER.excused():
        return [[_to_excel(cell) for cell in row] for row in evaluate(name, given)]


def _in_cells(address: str, formula: str, name: str, arguments: Any) -> Table:
    """A function's result for a formula that cannot spill, and that fills `address`."""
    result, alone = _formula(name, *arguments), lone_call(formula)
    return fitted(result, address) if alone and alone[0] == name else result


def _sheet(name: str, *cells: Any) -> Sheet:
    if not cells:
        return Sheet(name, [[None]], locked=True)
    values, entries, dates = cells
    shown = _rows(values)
    # Text that starts with "=" is its own Formula.
    formulas = {
        (r, c): text
        for r, row in enumerate(_rows(entries))
        for c, text in enumerate(row)
        if isinstance(text, str) and text.startswith("=") and text != shown[r][c]
    }
    places = (place.split(",") for place in dates.split())
    return Sheet(name, to_table(values), formulas, frozenset((int(r), int(c)) for r, c in places))


def _start(action: str, inputs: Any) -> Table:
    areas = [Input(sheet, address, to_table(values)) for sheet, address, values in filter(None, inputs)]
    return [[RUNNER.start(action, areas)]]


def _poll(ticket: str) -> Table:
    """The status bar's text, which is empty once there is a result."""
    status = RUNNER.poll(ticket)
    return [[status[1] if status else ""]]


def _cancel(ticket: str) -> Table:
    RUNNER.cancel(ticket)
    return [[""]]


def _finish(ticket: str, sheets: Any) -> Table:
    """The plans as one rectangle, which COM carries safely."""
    found = RUNNER.finish(ticket, [_sheet(*sheet) for sheet in sheets if sheet])
    rows = [row for plan in found for row in _plan_rows(plan, button.notes_of(found))]
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows]


def _plan_rows(plan: Plan, note: str) -> Table:
    """A row of instructions, then the cells. An add-in of the first release reads the first six instructions."""
    height, width, (top, left) = len(plan.rows), len(plan.rows[0]), plan.corner
    end = plans.address((top + plan.clear[0] - 1, left + plan.clear[1] - 1)) if all(plan.clear) else ""
    starts = [(top + height, left)] * (height < plan.clear[0]) + [(top, left + width)] * (width < plan.clear[1])
    shown, hidden = ([f"A{a + 1}:A{b + 1}" for a, b, hide in plan.row_spans if hide == each] for each in (False, True))
    head: list[Cell] = [
        plan.sheet,
        note,
        float(width),
        " ".join(f"{plans.address(start)}:{end}" for start in starts),
        " ".join(map(plans.address, plan.to_date)),
        " ".join(map(plans.address, plan.to_general)),
        float(height),
        plans.address(plan.corner),
        float(plan.reveal),
        " ".join(shown),
        " ".join(hidden),
    ]
    # Excel parses what a macro writes as if it were typed. The apostrophe keeps text as text.
    return [head, *([f"'{cell}" if isinstance(cell, str) else _to_excel(cell) for cell in row] for row in plan.rows)]


in_cells = _udf("in_cells", _in_cells)
start = _udf("start", _start)
poll = _udf("poll", _poll)
cancel = _udf("cancel", _cancel)
finish = _udf("finish", _finish)
input_sheets = _udf("input_sheets", lambda key: [[button.SEPARATOR.join(button.find_routine(key).reads)]])
results_sheet = _udf("results_sheet", lambda key: [[button.SEPARATOR.join(button.find_routine(key).examines)]])


@functools.cache
def __getattr__(name: str) -> Callable[..., Any]:
    """The UDF of any LMM_ name. One that only a newer version has gets the registry's message."""
    if not name.startswith("LMM_"):
        raise AttributeError(name)
    return _udf(name, functools.partial(_formula, name))


def __dir__() -> list[str]:
    return [*globals(), *FUNCTIONS]
