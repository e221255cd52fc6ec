"""The bridge that `lmm-xl install` copies into LibreOffice's profile.

It runs in LibreOffice's own Python, which may be old and has none of our packages. So it only moves cells: it reads
ranges, exchanges JSON lines with a worker in lmm-xl's environment, and writes what the worker says.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import struct
import subprocess
import sys
import tempfile
import types
from collections import defaultdict
from itertools import zip_longest
from typing import Any

PYTHON = ""  # install fills in the interpreter
WIRE = 3  # the version of the messages between this script and the worker

LARGE = 10_000  # cells; a smaller range keeps its shape, which a result may have to match
HUGE = 5_000_000  # cells; more would exhaust Calc's memory
ERROR_CODES = {"#N/A": 32767, "#VALUE!": 519, "#REF!": 524, "#NAME?": 525, "#DIV/0!": 532, "#NUM!": 503, "#NULL!": 521}
ERROR_TEXTS = {code: text for text, code in ERROR_CODES.items()}
DATE_FORMAT, LOGICAL_FORMAT = 2, 1024  # com.sun.star.util.NumberFormat
FORMULA_CELLS, CONTENT_CELLS = 16, 1 | 2 | 4 | 16  # com.sun.star.sheet.CellFlags
CIRCULAR = 522  # Calc's code for a circular reference
ESCAPE = 1281  # com.sun.star.awt.Key
KEPT = "Nothing was written, so the last result stays."

# LibreOffice may load this file once for each document; they all share one worker.
STATE: Any = sys.modules.setdefault("lmm_xl_bridge_state", types.ModuleType("lmm_xl_bridge_state"))


class Refusal(Exception):
    """A failure whose text is fit to show."""


def dispatch(protocol: int, verb: str, target: str, given: Any, document: Any) -> Any:
    """What a workbook's forwarding module calls: cells for a "call", and the text to show for a "press"."""
    try:
        if protocol != 1 or verb not in ("call", "press"):
            raise Refusal("this workbook needs a newer lmm-xl. Upgrade it, then run 'lmm-xl install'.")
        _watch_sheets(document)
        answer = _call(target, given, document) if verb == "call" else _press(target, document)
    except Exception as error:
        answer = _failure(error)
    if verb == "press":
        STATE.message = answer
    return answer


def _failure(error: Exception) -> str:
    if isinstance(error, Refusal):
        return f"#LMM: {error}"[:255]
    return f"#LMM: the bridge to Calc failed. Run 'lmm-xl doctor'. {type(error).__name__}: {error}"[:255]


def last_message() -> str | None:
    """What the latest button said, for a caller with no screen; None if none has run since the last time of asking."""
    message: str | None = vars(STATE).pop("message", None)
    return message


def _watch_sheets(document: Any) -> None:
    """When a sheet is inserted, moved or deleted, Calc's charts stop following their cells and keep the old numbers."""
    orders, now = vars(STATE).setdefault("sheet_orders", {}), document.Sheets.ElementNames
    before = orders.get(document.RuntimeUID, now)
    orders[document.RuntimeUID] = now
    if all(name not in now or now.index(name) == place for place, name in enumerate(before)):
        return

    # Not now: a chart reads its cells at once, and Calc is in the middle of calculating them.
    _later(lambda: _link_charts(document))


def _later(act: Any) -> None:
    """Call `act` once Calc has finished calculating, and handles events again."""

    def notify(*_: Any) -> None:
        with contextlib.suppress(Exception):  # the workbook may have been closed
            act()

    uno = importlib.import_module("uno")
    bases = importlib.import_module("unohelper").Base, uno.getClass("com.sun.star.awt.XCallback")
    context = uno.getComponentContext()
    later = context.ServiceManager.createInstanceWithContext("com.sun.star.awt.AsyncCallback", context)
    later.addCallback(type("Callback", bases, {"notify": notify})(), None)


def _link_charts(document: Any) -> None:
    """Give each series a new link to the same cells."""
    for chart in [each.EmbeddedObject for sheet in document.Sheets for each in sheet.Charts]:
        if chart.hasInternalDataProvider():
            continue
        chart.lockControllers()  # to draw it once
        try:
            for series in chart.UsedData.DataSequences:
                for part in ("Label", "Values"):
                    old = getattr(series, part)
                    if old is not None and old.SourceRangeRepresentation.startswith("$"):  # not a typed name
                        new = chart.DataProvider.createDataSequenceByRangeRepresentation(old.SourceRangeRepresentation)
                        new.Role, new.IncludeHiddenCells = old.Role, old.IncludeHiddenCells
                        setattr(series, part, new)
        finally:
            chart.unlockControllers()


def _call(name: str, given: Any, document: Any) -> Any:
    # Reading a range can calculate other LMM cells, so it is all done before the worker is spoken to.
    arguments = [_argument(value, document) for value in given]
    zeros = [i for i, value in enumerate(given) if isinstance(value, (int, float)) and value == 0]
    rows = _ask(document, verb="call", name=name, arguments=arguments, zeros=zeros)
    room = _cramped_caller(name, given, len(rows), len(rows[0]), document)
    if room:
        rows = _ask(document, verb="call", name=name, arguments=arguments, zeros=zeros, room=room)
    cells = tuple(tuple(_formula_value(cell) for cell in row) for row in rows)
    # An error anywhere in a computed array replaces a single value, but not an array of one.
    single = len(cells) == len(cells[0]) == 1 and not any(isinstance(value, tuple) for value in given)
    return cells[0][0] if single else cells


def _cramped_caller(name: str, given: Any, height: int, width: int, document: Any) -> str | None:
    """The address of the calling formula, if it is this call alone and has too few cells for the result.

    Calc tells no macro who called it. But a cell that is read while it is being calculated reports a circular
    reference. Only formulas with the call's own arguments are read, as none of those can depend on the caller.
    """
    if height == width == 1 or document.IsIterationEnabled:
        return None
    alike = [
        (cell, _whole_array(cell))
        for cell, texts in _lone_calls(document).get(name, ())
        if all(_is_argument(cell, text, value, document) for text, value in zip_longest(texts, given, fillvalue=None))
    ]
    cramped = [(cell, area) for cell, area in alike if area.Rows.Count < height or area.Columns.Count < width]
    # Reading a formula that is out of date calculates it, and so comes back here. The caller is then known.
    reading = getattr(STATE, "reading", None)
    if any(area.AbsoluteName == reading for _, area in alike):
        return next((_address(area) for _, area in cramped if area.AbsoluteName == reading), None)
    for cell, area in cramped:
        STATE.reading = area.AbsoluteName
        try:
            if cell.getError() == CIRCULAR:
                return _address(area)
        finally:
            STATE.reading = reading
    return None


def _lone_calls(document: Any) -> Any:
    """By function: a cell of each formula that is one call and nothing else, and the text of its arguments."""
    known = vars(STATE).setdefault("lone_calls", {})
    if document.RuntimeUID not in known:
        found = []
        for sheet in document.Sheets:
            search = sheet.createSearchDescriptor()
            search.SearchString, search.SearchRegularExpression, search.SearchType = r"^\{?=[ +]*LMM_", True, 0
            for part in sheet.queryContentCells(FORMULA_CELLS).findAll(search) or ():
                rows = part.getFormulaArray()
                for r, row in enumerate(rows):
                    for c, text in enumerate(row):
                        if not (text.startswith("{") and text in (c and row[c - 1], r and rows[r - 1][c])):
                            found.append((part.getCellByPosition(c, r), text))
        calls = _ask(document, verb="lone calls", formulas=[text for _, text in found]) if found else []
        by_name: Any = known.setdefault(document.RuntimeUID, defaultdict(list))
        for (cell, _), call in zip(found, calls):  # noqa: B905 - strict needs Python 3.10
            if call:
                by_name[call[0]].append((cell, call[1]))
        _later(known.clear)  # the search takes a moment, and no formula can be edited until then
    return known[document.RuntimeUID]


def _whole_array(cell: Any) -> Any:
    cursor = cell.Spreadsheet.createCursorByRange(cell)
    if cell.ArrayFormula:
        cursor.collapseToCurrentArray()
    return cursor


def _is_argument(cell: Any, text: str | None, value: Any, document: Any) -> bool:
    """Whether this text in the cell's formula can be what gave the value."""
    if not text:
        return value is None or value == 0
    if text.startswith('"') and text.count('"') == 2 and text.endswith('"'):
        return bool(value == text[1:-1])
    if hasattr(value, "CellRange"):
        return _referred(text, cell.Spreadsheet, document) == str(value.CellRange.AbsoluteName)
    is_array = bool(cell.ArrayFormula) or text.upper().startswith(("LMM_", "{"))
    return (is_array or not isinstance(value, tuple)) and not _referred(text, cell.Spreadsheet, document)


def _referred(text: str, sheet: Any, document: Any) -> str | None:
    """The full address that a reference or a range's name stands for."""
    for find in (
        lambda: sheet.NamedRanges.getByName(text).ReferredCells,
        lambda: document.NamedRanges.getByName(text).ReferredCells,
        lambda: sheet.getCellRangeByName(text),
        lambda: document.Sheets.getCellRangesByName(text)[0],
    ):
        with contextlib.suppress(Exception):
            return str(find().AbsoluteName)  # type: ignore[no-untyped-call]
    return None


def _address(cells: Any) -> str:
    return str(cells.AbsoluteName.rpartition(".")[2].replace("$", ""))


def _argument(value: Any, document: Any) -> Any:
    if value is None:
        return None
    if hasattr(value, "CellRange"):
        return [_area(value.CellRange, document)]
    rows = value if isinstance(value, tuple) else (value,)
    rows = rows if isinstance(rows[0], tuple) else (rows,)
    return [{"rows": [[_computed_cell(cell) for cell in row] for row in rows]}]


def _area(cells: Any, document: Any) -> dict[str, Any]:
    return {"sheet": cells.Spreadsheet.Name, "address": _address(cells), "rows": _read(_trimmed(cells), document)}


def _computed_cell(value: Any) -> Any:
    """Inside a computed array, Calc carries an error as a NaN whose low bits are its code."""
    if isinstance(value, float) and value != value:
        return _error(struct.unpack("<Q", struct.pack("<d", value))[0] & 0xFFFF)
    return value


def _formula_value(cell: Any) -> Any:
    if isinstance(cell, dict):
        code = ERROR_CODES.get(cell["error"], ERROR_CODES["#VALUE!"])
        return struct.unpack("<d", struct.pack("<Q", 0x7FF8 << 48 | code))[0]
    return float(cell) if isinstance(cell, bool) else "" if cell is None else cell


def _error(code: int) -> dict[str, str]:
    return {"error": ERROR_TEXTS.get(code, f"Err:{code}")}


def _used(sheet: Any) -> Any:
    """From A1 to the last cell in use."""
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    end = cursor.RangeAddress
    return sheet.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow)


def _count(cells: Any) -> int:
    at = cells.RangeAddress
    return int((at.EndRow - at.StartRow + 1) * (at.EndColumn - at.StartColumn + 1))


def _trimmed(cells: Any) -> Any:
    """A large range, cut one row and one column past the last in use."""
    if _count(cells) <= LARGE:
        return cells
    at, used = cells.RangeAddress, _used(cells.Spreadsheet).RangeAddress
    right = max(at.StartColumn, min(at.EndColumn, used.EndColumn + 1))
    bottom = max(at.StartRow, min(at.EndRow, used.EndRow + 1))
    return cells.Spreadsheet.getCellRangeByPosition(at.StartColumn, at.StartRow, right, bottom)


def _read(cells: Any, document: Any) -> list[list[Any]]:
    if _count(cells) > HUGE:
        raise Refusal("the range is too large. Give one that holds just the input.")
    rows = [list(row) for row in cells.getDataArray()]
    formats = document.NumberFormats
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is None:
                row[c] = _error(cells.getCellByPosition(c, r).getError())
            elif value in (0, 1) and _has_format(cells.getCellByPosition(c, r), formats, LOGICAL_FORMAT):
                row[c] = bool(value)  # only its format tells TRUE from a rate of 100%
    return rows


def _has_format(cells: Any, formats: Any, kind: int) -> bool:
    return bool(formats.getByKey(cells.NumberFormat).Type & kind)


def _press(action: str, document: Any) -> str:
    active = document.CurrentController.ActiveSheet
    inputs = _inputs(active, document)
    ticket, base = _ask(document, verb="start", action=action, inputs=inputs)
    try:
        typed = _wait(ticket, document)
        # No event is processed from here on, so the sheets are written as they were read.
        sheets = [_snapshot(page, document) for page in document.Sheets if page.Name.lower().startswith(base.lower())]
        plan = _ask(document, verb="finish", ticket=ticket, sheets=sheets)
    except Exception as error:
        with contextlib.suppress(Exception):
            _ask(None, verb="cancel", ticket=ticket)
        return f"{_failure(error)} {KEPT}"
    undo = document.UndoManager
    undo.enterUndoContext("lmm-xl")
    try:
        _write(plan, document)
    finally:
        undo.leaveUndoContext()
    if not typed:  # Calc would put a half-typed entry on the sheet that it turns to
        document.CurrentController.setActiveSheet(document.Sheets.getByName(plan["sheet"]))
    return str(plan["note"])


def _wait(ticket: str, document: Any) -> bool:
    """Until the run has a result, show its progress and let Calc handle events. Gives whether the user typed."""
    status = _ask(document, verb="poll", ticket=ticket)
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
            status = _ask(document, verb="poll", ticket=ticket)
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
        return [{"sheet": sheet.Name, "address": "", "rows": _read(_used(sheet), document)}]
    return [_area(area, document) for area in areas]


def _snapshot(sheet: Any, document: Any) -> dict[str, Any]:
    used = _used(sheet)
    if _count(used) > HUGE:
        return {"name": sheet.Name, "rows": [[None]], "formulas": [], "dates": [], "locked": True}
    rows = _read(used, document)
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
        if _has_format(part, document.NumberFormats, DATE_FORMAT)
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
    rows, (height, width) = plan["rows"], plan["clear"]
    if height:
        sheet.getCellRangeByPosition(0, 0, width - 1, height - 1).clearContents(CONTENT_CELLS)
    area = sheet.getCellRangeByPosition(0, 0, len(rows[0]) - 1, len(rows) - 1)
    area.setDataArray(tuple(tuple("" if v is None or isinstance(v, dict) else v for v in row) for row in rows))
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, dict):  # Calc holds an error only as a formula
                sheet.getCellByPosition(c, r).Formula = "=" + cell["error"]
    locale = document.NumberFormats.getByKey(0).Locale
    iso_date = document.NumberFormats.getFormatIndex(33, locale)  # NumberFormatIndex.DATE_DIN_YYYYMMDD
    for key, cells in ((iso_date, plan["to_date"]), (0, plan["to_general"])):
        for r, c in cells:
            sheet.getCellByPosition(c, r).NumberFormat = key
    if fresh:
        area.Columns.Width = 3000
        sheet.getCellByPosition(0, 0).CharWeight = 150.0
    sheet.IsVisible = True


def _ask(document: Any, **request: Any) -> Any:
    origin = None if document is None else document.NullDate  # a request with no dates in it needs no document
    standard = origin is None or (origin.Year, origin.Month, origin.Day) == (1899, 12, 30)
    request.update(wire=WIRE, standard_dates=standard)
    worker = _worker()
    try:
        worker.stdin.write(json.dumps(request).encode() + b"\n")
        worker.stdin.flush()
        reply = json.loads(worker.stdout.readline())
    except (OSError, ValueError):
        worker.kill()
        worker.wait()
        STATE.log.seek(0)
        last = STATE.log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise Refusal(f"Python stopped. Recalculate to restart it, or run 'lmm-xl doctor'. {last}".strip()) from None
    if "refusal" in reply:
        raise Refusal(reply["refusal"])
    return reply["result"]


def _worker() -> Any:
    worker = getattr(STATE, "worker", None)
    if worker is not None:
        if worker.poll() is None:
            return worker
        for stream in (worker.stdin, worker.stdout, STATE.log):
            with contextlib.suppress(OSError):
                stream.close()
    STATE.log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the worker
    # LibreOffice points these at its own Python. -P keeps the current folder off the path.
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME")}
    try:
        STATE.worker = subprocess.Popen(
            [PYTHON, "-P", "-m", "lmm_xl_udfs.hosts.calc_worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=STATE.log,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        raise Refusal(f"Python does not start. Run 'lmm-xl install' again. It was at {PYTHON}") from None
    return STATE.worker


g_exportedScripts = (dispatch, last_message)
