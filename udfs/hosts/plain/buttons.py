"""A button as xlwings runs it. Python reads and writes the workbook itself, and the button's plans still decide."""

import contextlib
import datetime as dt
import math
from collections.abc import Callable, Sequence
from typing import Any

import xlwings

from lmm_xl import LmmError

from ...cells.ranges import Cell, CellError, message
from ...reports.plans import Plan, Position, Sheet, address
from ...reports.routine import Input, Planner
from ...reports.stamp import is_intact, stamped_area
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
    entry.__doc__ = button.find_routine(key).help
    return entry


def press(key: str) -> str:
    """Run a button on the active workbook, and write its results. Gives what it told the user, if anything."""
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
    book, reads = app.books.active, button.find_routine(key).reads
    inputs, place = _named_inputs(book, reads) if reads else _inputs(book), _place(app)
    run = Run(key, inputs)
    try:
        planner = _wait(run, app)
        # On a Mac the user can go on editing during the run, so the sheets are examined only now.
        plans = planner(_candidates(book, run.routine.examines))
    except LmmError as error:
        return f"{message(error)} {_KEPT}"
    stayed, current = place == _place(app), book.sheets.active
    written = [_write(book, plan) for plan in plans]
    # xlwings' own `activate` would also bring Excel to the front.
    (written[0] if stayed and plans[0].reveal else current).impl.activate()
    if not plans[0].reveal:
        app.calculate()  # formulas show the result, and calculation may be manual
    for plan, sheet in zip(plans, written, strict=True):
        if stamped_area(plan.rows) and not is_intact(read_values(used_area(sheet))):
            raise LmmError(
                f"Excel changed some cells of the result as it took them, so do not rely on the sheet '{plan.sheet}'. "
                "Delete its contents, then press again."
            )
    return button.notes_of(plans)


def _named_inputs(book: xlwings.Book, names: Sequence[str]) -> list[Input]:
    """The whole of each of these sheets that exists."""
    check_epoch(book)
    wanted = {name.casefold() for name in names}
    sheets = (sheet for sheet in book.sheets if sheet.name.casefold() in wanted)
    return [Input(sheet.name, "", read_values(used_area(sheet))) for sheet in sheets]


def _inputs(book: xlwings.Book) -> list[Input]:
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
    return [Input(sheet.name, "", read_values(used_area(sheet)))]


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


def _wait(run: Run, app: xlwings.App) -> Planner:
    shown = ""
    while (planner := run.result()) is None:
        state = "working" if run.fraction is None else f"{min(99, int(100 * run.fraction))}% done"
        if state != shown:
            _show(app, f"lmm-xl {run.routine.label}: {state}")
            shown = state
    return planner


def _show(app: xlwings.App, status: str | bool) -> None:
    with contextlib.suppress(Exception):  # Excel may refuse while a cell is being edited, and the run must go on
        app.status_bar = status


def _candidates(book: xlwings.Book, prefixes: Sequence[str]) -> list[Sheet]:
    """The sheets whose names start with one of these."""
    worksheets = {sheet.name: sheet for sheet in book.sheets}
    starts = tuple(prefix.casefold() for prefix in prefixes)
    names = [name for name in EXCEL.sheet_names(book) if name.casefold().startswith(starts)]
    return [_describe(name, worksheets.get(name)) for name in names]


def _describe(name: str, sheet: xlwings.Sheet | None) -> Sheet:
    if sheet is None or EXCEL.is_locked(sheet) or math.prod((used := used_area(sheet)).shape) > HUGE:
        return Sheet(name, [[None]], locked=True)
    rows = EXCEL.values(used)
    # Text that starts with "=" is its own formula.
    formulas = {
        (r, c): text
        for (r, c), text in _by_position(used, lambda part: part.formula).items()
        if isinstance(text, str) and text.startswith("=") and text.strip() != rows[r][c]
    }
    dates: set[Position] = set()
    with contextlib.suppress(Exception):  # Value overflows on a huge number in a date format
        shown = _by_position(used, lambda part: part.raw_value)
        dates = {position for position, value in shown.items() if isinstance(value, dt.date)}
    return Sheet(name, rows, formulas, frozenset(dates))


def _by_position(area: xlwings.Range, read: Callable[[xlwings.Range], Any]) -> dict[Position, Any]:
    return {(r, c): item for r, row in enumerate(grid(area, read)) for c, item in enumerate(row)}


def _write(book: xlwings.Book, plan: Plan) -> xlwings.Sheet:
    height, width = len(plan.rows), len(plan.rows[0])
    sheet = next((sheet for sheet in book.sheets if sheet.name == plan.sheet), None)
    if sheet is None:
        if EXCEL.has_fixed_sheets(book):
            raise LmmError(f"the sheet {plan.sheet} cannot be added. Unprotect the workbook's structure.")
        sheet = book.sheets.add(plan.sheet, after=book.sheets[-1])
        sheet.range((1, 1), (1, width)).column_width = 15
        sheet.range("A1").font.bold = True
    # Write before clearing, so that a refusal by Excel leaves the last result whole.
    top, left = (index + 1 for index in plan.corner)
    end = top + plan.clear[0] - 1, left + plan.clear[1] - 1
    area = sheet.range((top, left), (top + height - 1, left + width - 1))
    area.raw_value = [list(map(_typed, row)) for row in plan.rows]
    if height < plan.clear[0]:
        sheet.range((top + height, left), end).clear_contents()
    if width < plan.clear[1]:
        sheet.range((top, left + width), end).clear_contents()
    for positions, number_format in ((plan.to_date, "yyyy-mm-dd"), (plan.to_general, "General")):
        for position in positions:
            sheet.range(address(position)).number_format = number_format
    for first, last, hidden in plan.row_spans:
        EXCEL.hide_rows(sheet.range((first + 1, 1), (last + 1, 1)), hidden)
    if plan.reveal:
        sheet.visible = True
    return sheet


def _typed(cell: Cell) -> Cell:
    """Excel parses what a macro writes as if it were typed. The apostrophe keeps text as text."""
    if isinstance(cell, CellError):
        return _to_excel(cell)
    return "" if cell is None else f"'{cell}" if isinstance(cell, str) else cell
