"""What every reader gives: the filled cells of each sheet, so that a far-flung cell costs no more than a near one."""

import datetime as dt
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lmm_xl import LmmError

from ..cells.ranges import MAX_CELLS, Cell, CellError, cell_address, check_size, show
from ..cells.values import SERIAL_ZERO
from .damage import damaged

NO_VALUE = CellError("a formula with no stored value")
SMALLER = "Copy the input to a smaller file, or name one sheet, as in book.xlsx!Sheet."
MAX_ROWS, MAX_COLUMNS = 2**24, 16_384  # the largest sheet of any spreadsheet
MAX_MERGES = 500_000  # in a sheet
END = 2**31  # past any row or column
DAYS_TO_1904 = 1462
BINARY_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

Choice = Callable[[Sequence[str]], Sequence[str]]  # from a workbook's sheets, those to read

_CORNER = re.compile(r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,7})?")
_BUILT_IN_DATES = frozenset([*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)])
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\[\]]*\]|general|standard', re.IGNORECASE)


class Area(NamedTuple):
    """From 0. `bottom` and `right` are one past the last."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def size(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)


EVERYTHING = Area(0, 0, END, END)


@dataclass
class Sheet:
    """The filled cells by row and then column, from 0, and the merged areas."""

    name: str
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merges: list[Area] = field(default_factory=list)

    def get(self, row: int, column: int) -> Cell:
        return self.rows[row].get(column) if row in self.rows else None

    def merge(self, area: Area) -> None:
        """Note a merged area, within the limit on their number."""
        if area.bottom <= area.top or area.right <= area.left:
            raise damaged("a merged cell ends before it starts")
        self.merges.append(area)
        if len(self.merges) > MAX_MERGES:
            raise LmmError(f"a sheet has over {MAX_MERGES:,} merged cells, which is the limit. {SMALLER}")

    def within(self, area: Area) -> Iterator[tuple[int, int, Cell]]:
        """The row, column and value of each filled cell of an area, in reading order."""
        tall = area.bottom - area.top > len(self.rows)
        for r in sorted(self.rows) if tall else range(area.top, area.bottom):
            if area.top <= r < area.bottom and r in self.rows:
                row = self.rows[r]
                wide = area.right - area.left > len(row)
                for c in sorted(row) if wide else range(area.left, area.right):
                    if area.left <= c < area.right and c in row:
                        yield r, c, row[c]


class Name(NamedTuple):
    """A defined name. It has no `area` unless it is one rectangle of this workbook. `scope` is a sheet, or empty."""

    name: str
    scope: str = ""
    sheet: str = ""
    area: Area | None = None


@dataclass
class Workbook:
    """`epoch` is the days from 30 December 1899 to the workbook's day 0."""

    sheets: list[Sheet] = field(default_factory=list)
    names: list[Name] = field(default_factory=list)
    epoch: int = 0
    filled: int = 0

    def add_sheet(self, name: str) -> Sheet:
        self.sheets.append(Sheet(name))
        return self.sheets[-1]

    def put(self, sheet: Sheet, row: int, column: int, cell: Cell) -> None:
        """Store a cell unless it is empty, within the limit on filled cells."""
        if cell is None:
            return
        self.filled += 1
        if self.filled > MAX_CELLS:
            check_size(self.filled, remedy=SMALLER)
        if row >= MAX_ROWS or column >= MAX_COLUMNS:
            limit = f"row {MAX_ROWS:,} or column {MAX_COLUMNS:,}"
            raise LmmError(f"a cell lies past {limit}, which is the limit. Copy the input to a new file.")
        if row not in sheet.rows:
            sheet.rows[row] = {column: cell}
        elif (first := sheet.rows[row].setdefault(column, cell)) is not cell and first != cell:
            raise damaged(f"{cell_address(sheet.name[:31], row, column)} has two values")

    def mark_uncalculated(self, sheet: Sheet, areas: Sequence[Area], fillers: Sequence[Cell] | None = None) -> None:
        """Mark the cells of array formulas that have no stored value. A file marks only the first cell of each.

        `fillers` are what its writer stores in the others for want of a value. Without them, every cell is marked.
        """
        check_size(sum(area.size for area in areas), remedy=SMALLER)
        for area in areas:
            for r, c in itertools.product(range(area.top, area.bottom), range(area.left, area.right)):
                if (cell := sheet.get(r, c)) is None:
                    self.put(sheet, r, c, NO_VALUE)
                elif fillers is None or cell in fillers:
                    sheet.rows[r][c] = NO_VALUE

    def number(self, value: float, shows_date: bool) -> Cell:
        """The cell for a stored number, which is a date if its format shows it as one."""
        if not math.isfinite(value):
            return CellError("#NUM!")
        if not shows_date or not 0 <= value < 1_000_000:
            return value
        if value < 1:  # a time of day, which is no rate
            return str(dt.timedelta(seconds=round(value * 86400)))
        return SERIAL_ZERO + dt.timedelta(int(value + 1e-8) + self.epoch)


def sheet_parts(sheets: Sequence[tuple[str, str]], links: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    """By title, the part of the archive that holds each worksheet. `sheets` has each title and the id of its link."""
    check_titles([title for title, _ in sheets])
    for title, link in sheets:
        if link and link not in links:  # an old sheet of macros has no link
            raise damaged(f"the sheet {show(title)} is missing")
    parts = {title: links[link][1] for title, link in sheets if link and links[link][0] == "worksheet"}
    if len({part.lower() for part in parts.values()}) < len(parts):
        raise damaged("two sheets are stored in one part")
    return parts


def check_titles(titles: Sequence[str]) -> None:
    """Refuse two sheets of one name, of which one would be lost."""
    if len(set(titles)) < len(titles):
        raise damaged("two sheets have the same name")


def shared_string(strings: Sequence[Cell], index: int) -> Cell:
    """The text that a cell refers to by its number."""
    if index >= len(strings):
        raise damaged("the text of a cell is missing")
    return strings[index]


def date_styles(formats: Sequence[int], codes: Mapping[int, str | None]) -> set[int]:
    """The numbers of the cell styles that show a date, given each style's number format."""
    dates = {key for key in set(formats) if is_date_format(key, codes)}
    return {style for style, key in enumerate(formats) if key in dates}


def binary_error(code: int) -> CellError:
    """The error value that .xls and .xlsb store as this code."""
    return CellError(BINARY_ERRORS.get(code, "#UNKNOWN!"))


def is_date_format(key: int, codes: Mapping[int, str | None]) -> bool:
    """`codes` are the number formats that the workbook spells out."""
    code = codes.get(key)
    return bool(re.search("[dmyhs]", _LITERALS.sub("", code), re.IGNORECASE)) if code else key in _BUILT_IN_DATES


def column_index(letters: str) -> int:
    """A is 0, and AA is 26."""
    index = 0
    for letter in letters:
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1


def parse_area(text: str) -> Area | None:
    """B3, B3:F20, B:F or 3:20."""
    corners = [_CORNER.fullmatch(corner) for corner in text.strip().upper().split(":")]
    if len(corners) > 2 or not (corners[0] and corners[-1]):
        return None
    columns = sorted(column_index(corner[1]) for corner in corners if corner and corner[1])
    rows = sorted(int(corner[2]) - 1 for corner in corners if corner and corner[2])
    if (len(corners), len(columns), len(rows)) not in ((1, 1, 1), (2, 2, 2), (2, 2, 0), (2, 0, 2)):
        return None
    rows, columns = rows or [0, END - 1], columns or [0, END - 1]
    return Area(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1)


def unquoted(sheet: str) -> str:
    """A sheet's name without the quotation marks that a reference puts around it."""
    return sheet[1:-1].replace("''", "'") if len(sheet) > 1 and sheet[0] == sheet[-1] == "'" else sheet
