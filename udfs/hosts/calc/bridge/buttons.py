"""A press: read the input, wait for the run, then describe the sheets and write what the plans say."""

from __future__ import annotations

import contextlib
import importlib
from typing import Any

from .cells import (
    CONTENT_CELLS,
    DATE_FORMAT,
    FORMULA_CELLS,
    HUGE,
    cell_count,
    has_format,
    read_area,
    read_cells,
    used_area,
)
from .link import Refusal, ask, failure_text

ESCAPE = 1281  # com.sun.star.awt.Key
KEPT = "Nothing was written, so the last result stays."


def press_button(action: str, document: Any) -> str:
    named = [name.lower() for name in ask(document, verb="input sheets", action=action)]
    if named:
        inputs = [_whole(sheet, document) for sheet in document.Sheets if sheet.Name.lower() in named]
    else:
        inputs = _inputs(document.CurrentController.ActiveSheet, document)
    ticket, examined = ask(document, verb="start", action=action, inputs=inputs)
    prefixes = tuple(examined.lower().split("/"))
    try:
        typed = _wait(ticket, document)
        # No event is processed from here on, so the sheets are written as they were read.
        sheets = [_snapshot(page, document) for page in document.Sheets if page.Name.lower().startswith(prefixes)]
        plan = ask(document, verb="finish", ticket=ticket, sheets=sheets)
    except Exception as error:
        with contextlib.suppress(Exception):
            ask(None, verb="cancel", ticket=ticket)
        return f"{failure_text(error)} {KEPT}"
    undo = document.UndoManager
    undo.enterUndoContext("lmm-xl")
    try:
        for each in (plan, *plan["more"]):
            _write(each, document)
    finally:
        undo.leaveUndoContext()
    if plan["more"]:
        undo.clear()  # Calc's Undo would leave the new cells among the old, and so mix two days' quotes
    if not plan["reveal"]:
        document.calculate()  # formulas show the result, and AutoCalculate may be off
    elif not typed:  # Calc would put a half-typed entry on the sheet that it turns to
        document.CurrentController.setActiveSheet(document.Sheets.getByName(plan["sheet"]))
    return str(plan["note"])


def _wait(ticket: str, document: Any) -> bool:
    """Until the run has a result, show its progress and let Calc handle events. Gives whether the user typed."""
    status = ask(document, verb="poll", ticket=ticket)
    if status is None:
        return False
    context = importlib.import_module("uno").getComponentContext()
    toolkit = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.Toolkit", context)
    controller, listener = document.CurrentController, _listener()
    bar = controller.Frame.createStatusIndicator()
    try:
        controller.addKeyHandler(listener)
        document.addCloseListener(listener)
        bar.start(status[1], 100)
        shown = None
        while status is not None:
            if status != shown:  # setting the text wipes the bar, so it would flicker
                bar.setText(status[1])
                bar.setValue(status[0])
                shown = status
            toolkit.reschedule()
            if listener.cancelled:
                raise Refusal("cancelled.")
            status = ask(document, verb="poll", ticket=ticket)
    finally:
        with contextlib.suppress(Exception):  # a closed workbook refuses
            bar.end()
            controller.removeKeyHandler(listener)
            document.removeCloseListener(listener)
    return bool(listener.typed)


def _listener() -> Any:
    """Notes keys, and the closing of the workbook. Its bases exist only inside LibreOffice."""
    get = importlib.import_module("uno").getClass

    class Listener:
        cancelled = typed = False

        def keyPressed(self, event: Any) -> bool:
            self.typed = True
            self.cancelled |= event.KeyCode == ESCAPE
            return False

        def keyReleased(self, event: Any) -> bool:
            return False

        def queryClosing(self, event: Any, owner: bool) -> None:
            pass  # a veto would leave the file locked, with no window

        def notifyClosing(self, event: Any) -> None:
            self.cancelled = True

        disposing = notifyClosing

    interfaces = get("com.sun.star.awt.XKeyHandler"), get("com.sun.star.util.XCloseListener")
    return type("Listener", (Listener, importlib.import_module("unohelper").Base, *interfaces), {})()


def _inputs(sheet: Any, document: Any) -> list[dict[str, Any]]:
    selection = document.CurrentSelection
    if sheet.NamedRanges.hasByName("LMM_INPUT"):
        areas = [sheet.NamedRanges.getByName("LMM_INPUT").ReferredCells]
        if areas[0] is None:
            raise Refusal("the name LMM_INPUT of this sheet is not one range. Correct it in Manage Names.")
    elif selection.supportsService("com.sun.star.sheet.SheetCellRanges"):
        areas = [selection.getByIndex(i) for i in range(selection.Count)]
    elif selection.supportsService("com.sun.star.sheet.SheetCellRange"):
        areas = [] if selection.supportsService("com.sun.star.sheet.SheetCell") else [selection]
    else:
        areas = []
    if not areas:
        return [_whole(sheet, document)]
    return [read_area(area, document) for area in areas]


def _whole(sheet: Any, document: Any) -> dict[str, Any]:
    return {"sheet": sheet.Name, "address": "", "rows": read_cells(used_area(sheet), document)}


def _snapshot(sheet: Any, document: Any) -> dict[str, Any]:
    used = used_area(sheet)
    if cell_count(used) > HUGE:
        return {"name": sheet.Name, "rows": [[None]], "formulas": [], "dates": [], "locked": True}
    rows = read_cells(used, document)
    formulas = [
        [r, c, sheet.getCellByPosition(c, r).Formula]
        for at in used.queryContentCells(FORMULA_CELLS).RangeAddresses
        for r, c in _positions(at)
    ]
    # Writing over a cell deletes its comment, so a comment is guarded as a formula is.
    formulas += [[note.Position.Row, note.Position.Column, "comment"] for note in sheet.Annotations]
    dates = [
        [r, c]
        for part in used.CellFormatRanges
        if has_format(part, document.NumberFormats, DATE_FORMAT)
        for r, c in _positions(part.RangeAddress)
        if isinstance(rows[r][c], float)
    ]
    return {"name": sheet.Name, "rows": rows, "formulas": formulas, "dates": dates, "locked": sheet.isProtected()}


def _positions(at: Any) -> list[tuple[int, int]]:
    return [(r, c) for r in range(at.StartRow, at.EndRow + 1) for c in range(at.StartColumn, at.EndColumn + 1)]


def _write(plan: dict[str, Any], document: Any) -> None:
    sheets, name = document.Sheets, plan["sheet"]
    fresh = not sheets.hasByName(name)
    if fresh:
        sheets.insertNewByName(name, sheets.Count)
    if not sheets.hasByName(name):
        raise Refusal(f"the sheet {name} cannot be added. Unprotect the workbook's structure.")
    sheet = sheets.getByName(name)
    rows, (height, width), (top, left) = plan["rows"], plan["clear"], plan["corner"]
    if height:
        sheet.getCellRangeByPosition(left, top, left + width - 1, top + height - 1).clearContents(CONTENT_CELLS)
    area = sheet.getCellRangeByPosition(left, top, left + len(rows[0]) - 1, top + len(rows) - 1)
    area.setDataArray(tuple(tuple("" if v is None or isinstance(v, dict) else v for v in row) for row in rows))
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, dict):  # Calc holds an error only as a formula
                area.getCellByPosition(c, r).Formula = "=" + cell["error"]
    locale = document.NumberFormats.getByKey(0).Locale
    iso_date = document.NumberFormats.getFormatIndex(33, locale)  # NumberFormatIndex.DATE_DIN_YYYYMMDD
    for key, cells in ((iso_date, plan["to_date"]), (0, plan["to_general"])):
        for r, c in cells:
            sheet.getCellByPosition(c, r).NumberFormat = key
    if fresh:
        area.Columns.Width = 3000
        sheet.getCellByPosition(0, 0).CharWeight = 150.0
    for first, last, hidden in plan["row_spans"]:
        sheet.getCellRangeByPosition(0, first, 0, last).Rows.IsVisible = not hidden
    if plan["reveal"]:
        sheet.IsVisible = True
