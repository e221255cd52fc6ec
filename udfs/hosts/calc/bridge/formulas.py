"""A worksheet function: its arguments, its result, and whether the calling formula has room for that."""

from __future__ import annotations

import contextlib
import struct
from collections import defaultdict
from itertools import zip_longest
from typing import Any

from .cells import ERROR_CODES, FORMULA_CELLS, address_of, error_cell, read_area
from .events import when_idle
from .link import STATE, ask

CIRCULAR = 522  # Calc's code for a circular reference


def call_function(name: str, given: Any, document: Any) -> Any:
    # Reading a range can calculate other LMM cells, so it is all done before the worker is spoken to.
    arguments = [_argument(value, document) for value in given]
    zeros = [i for i, value in enumerate(given) if isinstance(value, (int, float)) and value == 0]
    rows = ask(document, verb="call", name=name, arguments=arguments, zeros=zeros)
    room = _cramped_caller(name, given, len(rows), len(rows[0]), document)
    if room:
        rows = ask(document, verb="call", name=name, arguments=arguments, zeros=zeros, room=room)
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
        return next((address_of(area) for _, area in cramped if area.AbsoluteName == reading), None)
    for cell, area in cramped:
        STATE.reading = area.AbsoluteName
        try:
            if cell.getError() == CIRCULAR:
                return address_of(area)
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
        calls = ask(document, verb="lone calls", formulas=[text for _, text in found]) if found else []
        by_name: Any = known.setdefault(document.RuntimeUID, defaultdict(list))
        for (cell, _), call in zip(found, calls):  # noqa: B905 - strict needs Python 3.10
            if call:
                by_name[call[0]].append((cell, call[1]))
        when_idle(known.clear)  # the search takes a moment, and no formula can be edited until then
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


def _argument(value: Any, document: Any) -> Any:
    if value is None:
        return None
    if hasattr(value, "CellRange"):
        return [read_area(value.CellRange, document)]
    rows = value if isinstance(value, tuple) else (value,)
    rows = rows if isinstance(rows[0], tuple) else (rows,)
    return [{"rows": [[_computed_cell(cell) for cell in row] for row in rows]}]


def _computed_cell(value: Any) -> Any:
    """Inside a computed array, Calc carries an error as a NaN whose low bits are its code."""
    if isinstance(value, float) and value != value:
        return error_cell(struct.unpack("<Q", struct.pack("<d", value))[0] & 0xFFFF)
    return value


def _formula_value(cell: Any) -> Any:
    if isinstance(cell, dict):
        code = ERROR_CODES.get(cell["error"], ERROR_CODES["#VALUE!"])
        return struct.unpack("<d", struct.pack("<Q", 0x7FF8 << 48 | code))[0]
    return float(cell) if isinstance(cell, bool) else "" if cell is None else cell
