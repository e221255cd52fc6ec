"""A button as xlwings runs it. Python reads and writes the workbook itself, and `button.plan` still decides."""

import contextlib
import datetime as dt
import math
from collections.abc import Callable
from typing import Any

import xlwings

from lmm_xl import LmmError

from ...cells.ranges import Cell, CellError, Table, message
from ...reports.actions import ACTIONS
from ...reports.stamp import is_intact
from .. import button
from ..excel.udfs import _to_excel
from ..runs import Run
from .platforms import EXCEL, grid
from .reading import HUGE, check_epoch, read_areas, read_values, used_area

_KEPT = "Nothing was written, so the last result stays."


def entry_point(key: str, name: str) -> Callable[[], str]:
    """The button of one action, as a function of this name."""

    def entry() -> str:
        return press(key)

    entry.__name__ = entry.__qualname__ = name
    entry.__doc__ = ACTIONS[key].help
    return entry


def press(key: str) -> str:
    """Run an action on the active sheet, and write its results sheet. Gives what it told the user, if anything."""
    app = xlwings.Book.caller().app
    try:
        note = _press(key, app)
    except LmmError as error:
        note = message(error)
    except Exception as error:
        note = message(button.internal_error(error))
    finally:
        _show(app, False)
    if note and app.visible is not False:  # None on a Mac that is not allowed to ask
        app.alert(note, "lmm-xl", mode="critical")
    return note


def _press(key: str, app: xlwings.App) -> str:
    book = app.books.active
    inputs, place = _inputs(book), _place(app)
    run = Run(key, inputs)
    try:
        table = _wait(run, app)
    except LmmError as error:
        return f"{message(error)} {_KEPT}"
    # On a Mac the user can go on editing during the run, so the sheets are examined only now.
    plan = button.plan(run.action, table, inputs, _candidates(book, run.action.sheet))
    reveal, current = place == _place(app), book.sheets.active
    sheet = _write(book, plan)
    (sheet if reveal else current).impl.activate()  # xlwings' own would also bring Excel to the front
    if not is_intact(read_values(used_area(sheet))):
        raise LmmError(
            f"Excel changed some cells of the result as it took them, so do not rely on the sheet '{plan.sheet}'. "
            "Delete that sheet, then press again."
        )
    return plan.note


def _inputs(book: xlwings.Book) -> list[button.Input]:
    """The range named LMM_INPUT, or else a selection of several cells, or else the whole sheet."""
    sheet = book.sheets.active
    if sheet.name not in [worksheet.name for worksheet in book.sheets]:
        raise LmmError("go to the sheet that holds the input, then press again.")
    for name in sheet.names:
        if name.name.upper().endswith("!LMM_INPUT"):
            try:
                named = name.refers_to_range
            except Exception:  # each platform has its own error
                raise LmmError(
                    "the name LMM_INPUT of this sheet is not a range. Correct it in the Name Manager."
                ) from None
            return read_areas(named)
    selection = _selection(book.app)
    # A click on a merged cell selects several.
    if selection is not None and selection.address != sheet.range((selection.row, selection.column)).merge_area.address:
        return read_areas(selection)
    check_epoch(book)
    return [button.Input(sheet.name, "", read_values(used_area(sheet)))]


def _selection(app: xlwings.App) -> xlwings.Range | None:
    """None if a chart or a shape is selected, for which xlwings can also raise."""
    try:
        impl = app.impl.selection  # `app.selection` counts the cells, which overflows for a whole sheet
    except AttributeError:
        return None
    return None if impl is None else xlwings.Range(impl=impl)


def _place(app: xlwings.App) -> tuple[str, str, str]:
    book, selection = app.books.active, _selection(app)
    return book.name, book.sheets.active.name, "" if selection is None else selection.address


def _wait(run: Run, app: xlwings.App) -> Table:
    shown = ""
    while (table := run.result()) is None:
        state = "working" if run.fraction is None else f"{min(99, int(100 * run.fraction))}% done"
        if state != shown:
            _show(app, f"lmm-xl {run.action.label}: {state}")
            shown = state
    return table


def _show(app: xlwings.App, status: str | bool) -> None:
    with contextlib.suppress(Exception):  # Excel may refuse while a cell is being edited, and the run must go on
        app.status_bar = status


def _candidates(book: xlwings.Book, prefix: str) -> list[button.Sheet]:
    """The sheets whose names start with that of the results sheet."""
    worksheets = {sheet.name: sheet for sheet in book.sheets}
    names = [name for name in EXCEL.sheet_names(book) if name.casefold().startswith(prefix.casefold())]
    return [_describe(name, worksheets.get(name)) for name in names]


def _describe(name: str, sheet: xlwings.Sheet | None) -> button.Sheet:
    if sheet is None or EXCEL.is_locked(sheet) or math.prod((used := used_area(sheet)).shape) > HUGE:
        return button.Sheet(name, [[None]], locked=True)
    rows = EXCEL.values(used)
    # Text that starts with "=" is its own formula.
    formulas = {
        (r, c): text
        for (r, c), text in _by_position(used, lambda part: part.formula).items()
        if isinstance(text, str) and text.startswith("=") and text.strip() != rows[r][c]
    }
    dates: set[button.Position] = set()
    with contextlib.suppress(Exception):  # Value overflows on a huge number in a date format
        shown = _by_position(used, lambda part: part.raw_value)
        dates = {position for position, value in shown.items() if isinstance(value, dt.date)}
    return button.Sheet(name, rows, formulas, frozenset(dates))


def _by_position(area: xlwings.Range, read: Callable[[xlwings.Range], Any]) -> dict[button.Position, Any]:
    return {(r, c): item for r, row in enumerate(grid(area, read)) for c, item in enumerate(row)}


def _write(book: xlwings.Book, plan: button.Plan) -> xlwings.Sheet:
    height, width = len(plan.rows), len(plan.rows[0])
    sheet = next((sheet for sheet in book.sheets if sheet.name == plan.sheet), None)
    if sheet is None:
        if EXCEL.has_fixed_sheets(book):
            raise LmmError(f"the sheet {plan.sheet} cannot be added. Unprotect the workbook's structure.")
        sheet = book.sheets.add(plan.sheet, after=book.sheets[-1])
        sheet.range((1, 1), (1, width)).column_width = 15
        sheet.range("A1").font.bold = True
    # Write before clearing, so that a refusal by Excel leaves the last result whole.
    sheet.range((1, 1), (height, width)).raw_value = [list(map(_typed, row)) for row in plan.rows]
    if height < plan.clear[0]:
        sheet.range((height + 1, 1), plan.clear).clear_contents()
    if width < plan.clear[1]:
        sheet.range((1, width + 1), plan.clear).clear_contents()
    for positions, number_format in ((plan.to_date, "yyyy-mm-dd"), (plan.to_general, "General")):
        for position in positions:
            sheet.range(button.address(position)).number_format = number_format
    sheet.visible = True
    return sheet


def _typed(cell: Cell) -> Cell:
    """Excel parses what a macro writes as if it were typed. The apostrophe keeps text as text."""
    if isinstance(cell, CellError):
        return _to_excel(cell)
    return "" if cell is None else f"'{cell}" if isinstance(cell, str) else cell
