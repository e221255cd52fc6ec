"""What xlwings has no common word for, in Excel's own terms: COM on Windows, and AppleScript on a Mac."""

import re
import sys
from collections.abc import Callable
from typing import Any

import xlwings

from ...cells.ranges import CellError, Table, rectangle
from ..excel.udfs import to_table


def grid(area: xlwings.Range, read: Callable[[xlwings.Range], Any]) -> list[list[Any]]:
    """What `read` gives for an area, as rows.

    Excel for Mac can leave error cells out of its answer, which would shift the cells after them (xlwings' issue 1924).
    So an answer of the wrong shape is asked for again, in two halves.
    """
    height, width = area.shape
    answer = read(area)
    items = list(answer) if isinstance(answer, list | tuple) else [answer]
    rows = [list(row) for row in items] if items and isinstance(items[0], list | tuple) else [items]
    if len(rows) == height and all(len(row) == width for row in rows):
        return rows
    if height > 1:
        return grid(area[: height // 2, :], read) + grid(area[height // 2 :, :], read)
    if width > 1:
        return [grid(area[:, : width // 2], read)[0] + grid(area[:, width // 2 :], read)[0]]
    return [[None]]


class Windows:
    def values(self, area: xlwings.Range) -> Table:
        """Value2 keeps every digit of a currency cell. xlwings reads Value, which keeps four decimals."""
        return to_table(area.api.Value2)

    def areas(self, cells: xlwings.Range) -> list[xlwings.Range]:
        areas = cells.api.Areas
        count = areas.Count
        return [cells] if count == 1 else [cells.sheet.range(areas.Item(n + 1).Address) for n in range(count)]

    def sheet_names(self, book: xlwings.Book) -> list[str]:
        """Chart sheets too, which xlwings does not list."""
        sheets = book.api.Sheets
        return [sheets.Item(n + 1).Name for n in range(sheets.Count)]

    def counts_from_1904(self, book: xlwings.Book) -> bool:
        return bool(book.api.Date1904)

    def has_fixed_sheets(self, book: xlwings.Book) -> bool:
        return bool(book.api.ProtectStructure)

    def is_locked(self, sheet: xlwings.Sheet) -> bool:
        """Excel misplaces an array that is written over filtered rows."""
        return bool(sheet.api.ProtectContents or sheet.api.FilterMode)

    def hide_rows(self, cells: xlwings.Range, hidden: bool) -> None:
        cells.api.EntireRow.Hidden = hidden


class Mac:
    """The same, untested in Excel. The terms are those of Excel's dictionary, as `xlwings.mac_dict` holds it."""

    def values(self, area: xlwings.Range) -> Table:
        """An error cell has no value here, so it is known by the text that it shows."""
        values = grid(area, lambda part: part.api.value2.get())
        texts = grid(area, lambda part: part.api.string_value.get())
        return rectangle(map(self._cell, *pair) for pair in zip(values, texts, strict=True))

    @staticmethod
    def _cell(value: Any, text: Any) -> Any:
        if value != "" and isinstance(value, str | int | float):
            return value
        return None if text == "" else CellError(text if isinstance(text, str) else "#VALUE!")

    def areas(self, cells: xlwings.Range) -> list[xlwings.Range]:
        return [cells.sheet.range(address) for address in re.split("[,;]", cells.address)]

    def sheet_names(self, book: xlwings.Book) -> list[str]:
        return list(book.api.sheets.name.get())

    def counts_from_1904(self, book: xlwings.Book) -> bool:
        return bool(book.api.date_1904.get())

    def has_fixed_sheets(self, book: xlwings.Book) -> bool:
        return bool(book.api.protect_structure.get())

    def is_locked(self, sheet: xlwings.Sheet) -> bool:
        return bool(sheet.api.protect_contents.get() or sheet.api.filter_mode.get())

    def hide_rows(self, cells: xlwings.Range, hidden: bool) -> None:
        cells.api.entire_row.hidden.set(hidden)


EXCEL = Mac() if sys.platform == "darwin" else Windows()
