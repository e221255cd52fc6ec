"""Reading cells, in the form in which the worker takes them."""

from __future__ import annotations

from typing import Any

from .link import Refusal

LARGE = 10_000  # cells; a smaller range keeps its shape, which a result may have to match
HUGE = 5_000_000  # cells; more would exhaust Calc's memory
ERROR_CODES = {"#N/A": 32767, "#VALUE!": 519, "#REF!": 524, "#NAME?": 525, "#DIV/0!": 532, "#NUM!": 503, "#NULL!": 521}
ERROR_TEXTS = {code: text for text, code in ERROR_CODES.items()}
DATE_FORMAT, LOGICAL_FORMAT = 2, 1024  # com.sun.star.util.NumberFormat
FORMULA_CELLS, CONTENT_CELLS = 16, 1 | 2 | 4 | 16  # com.sun.star.sheet.CellFlags


def address_of(cells: Any) -> str:
    return str(cells.AbsoluteName.rpartition(".")[2].replace("$", ""))


def read_area(cells: Any, document: Any) -> dict[str, Any]:
    return {
        "sheet": cells.Spreadsheet.Name,
        "address": address_of(cells),
        "rows": read_cells(_trimmed(cells), document),
    }


def error_cell(code: int) -> dict[str, str]:
    return {"error": ERROR_TEXTS.get(code, f"Err:{code}")}


def used_area(sheet: Any) -> Any:
    """From A1 to the last cell in use."""
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    end = cursor.RangeAddress
    return sheet.getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow)


def cell_count(cells: Any) -> int:
    at = cells.RangeAddress
    return int((at.EndRow - at.StartRow + 1) * (at.EndColumn - at.StartColumn + 1))


def _trimmed(cells: Any) -> Any:
    """A large range, cut one row and one column past the last in use."""
    if cell_count(cells) <= LARGE:
        return cells
    at, used = cells.RangeAddress, used_area(cells.Spreadsheet).RangeAddress
    right = max(at.StartColumn, min(at.EndColumn, used.EndColumn + 1))
    bottom = max(at.StartRow, min(at.EndRow, used.EndRow + 1))
    return cells.Spreadsheet.getCellRangeByPosition(at.StartColumn, at.StartRow, right, bottom)


def read_cells(cells: Any, document: Any) -> list[list[Any]]:
    if cell_count(cells) > HUGE:
        raise Refusal("the range is too large. Give one that holds just the input.")
    rows = [list(row) for row in cells.getDataArray()]
    formats = document.NumberFormats
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is None:
                row[c] = error_cell(cells.getCellByPosition(c, r).getError())
            elif value in (0, 1) and has_format(cells.getCellByPosition(c, r), formats, LOGICAL_FORMAT):
                row[c] = bool(value)  # only its format tells TRUE from a rate of 100%
    return rows


def has_format(cells: Any, formats: Any, kind: int) -> bool:
    return bool(formats.getByKey(cells.NumberFormat).Type & kind)
