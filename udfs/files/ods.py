"""OpenDocument's .ods, as a stream: a run of empty rows or cells is counted, and never made."""

import datetime as dt
import re

from lmm_xl import LmmError

from ..cells.ranges import ERROR_TEXTS, Cell, CellError, check_size, to_cell
from ..cells.values import SERIAL_ZERO
from .archive import Archive, Attributes
from .sheets import NO_VALUE, Area, Choice, Name, Sheet, Workbook, parse_area, unquoted

OFFICE, TABLE, TEXT = (f"urn:oasis:names:tc:opendocument:xmlns:{kind}:1.0 " for kind in ("office", "table", "text"))
CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
SMALLER = "Copy the input to a smaller file."

_CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
_ROW, _PARAGRAPH = f"{TABLE}table-row", f"{TEXT}p"
_SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
_ASIDES = (f"{TABLE}dde-links", f"{TABLE}tracked-changes", f"{TABLE}shapes")
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/[AV]|(Err|Fehler) ?: ?\d+")
_SHEET = r"\$?('(?:[^']|'')+'|[^'.]*)\."
_REFERENCE = re.compile(rf"{_SHEET}([$A-Z0-9]+)(?::{_SHEET}([$A-Z0-9]+))?")


def read_ods(archive: Archive, choose: Choice) -> Workbook:
    """The chosen sheets of an .ods file, and its defined names."""
    if "META-INF/manifest.xml" in archive and archive.count("META-INF/manifest.xml", b":encryption-data"):
        raise LmmError("this workbook has a password. Save a copy without one.")
    check_size(archive.count("content.xml", b"office:value-type="), remedy=SMALLER)
    reader = _Reader()
    archive.parse("content.xml", reader.start, reader.end, reader.characters, namespaces=True)
    book = reader.book
    chosen = choose([sheet.name for sheet in book.sheets])
    book.sheets = [sheet for sheet in book.sheets if sheet.name in chosen]
    return book


def _name(attributes: Attributes, scope: str) -> Name:
    """A defined name, from the attributes of its element."""
    name, match = attributes[f"{TABLE}name"], _REFERENCE.fullmatch(attributes.get(f"{TABLE}cell-range-address", ""))
    if not match or match[3] not in (None, "", match[1]):
        return Name(name, scope)
    return Name(name, scope, unquoted(match[1]), parse_area(":".join(filter(None, (match[2], match[4])))))


class _Reader:
    """Builds a workbook as the XML parser calls `start`, `characters` and `end`."""

    def __init__(self) -> None:
        self.book = Workbook()
        self.sheet: Sheet | None = None
        self.row = self.column = self.repeats = 0
        self.cell: Attributes | None = None
        self.paragraphs: list[list[str]] = []
        self.in_paragraph = False
        self.skipped = 0  # the depth inside a comment, a drawing or a link's cache
        self.arrays: list[Area] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if self.skipped:
            self.skipped += 1
        elif self.cell is not None:
            if name == _PARAGRAPH:
                self.paragraphs.append([])
                self.in_paragraph = True
            elif name in _SPACES:
                self.characters(" ")
            elif not name.startswith(TEXT):
                self.skipped = 1
        elif name in _CELLS:
            self.cell, self.paragraphs = attributes, []
        elif name == _ROW:
            self.column, self.repeats = 0, int(attributes.get(f"{TABLE}number-rows-repeated", 1))
        elif name == f"{TABLE}table":
            title = attributes[f"{TABLE}name"]
            if title.startswith("'") and "'#" in title:  # the cache of a link to another file
                self.skipped = 1
            else:
                self.sheet, self.row = self.book.add_sheet(title), 0
        elif name in _ASIDES:
            self.skipped = 1
        elif name in (f"{TABLE}named-range", f"{TABLE}named-expression"):
            self.book.names.append(_name(attributes, self.sheet.name if self.sheet else ""))
        elif name == f"{TABLE}null-date":
            day = attributes.get(f"{TABLE}date-value", SERIAL_ZERO.isoformat())
            self.book.epoch = (dt.date.fromisoformat(day[:10]) - SERIAL_ZERO).days

    def characters(self, text: str) -> None:
        if self.in_paragraph and not self.skipped:
            self.paragraphs[-1].append(text)

    def end(self, name: str) -> None:
        if self.skipped:
            self.skipped -= 1
        elif name == _PARAGRAPH:
            self.in_paragraph = False
        elif name in _CELLS and self.cell is not None and self.sheet:
            self._place(self.sheet, self.cell)
            self.cell = None
        elif name == _ROW:
            self.row += self.repeats
        elif name == f"{TABLE}table" and self.sheet:
            for area in self.arrays:  # only the first cell of an array formula is marked as one
                self._fill(self.sheet, area, NO_VALUE)
            self.sheet, self.arrays = None, []

    def _place(self, sheet: Sheet, cell: Attributes) -> None:
        """Put a cell in each row and column that it is repeated over, and note what it spans."""
        r, c, width = self.row, self.column, int(cell.get(f"{TABLE}number-columns-repeated", 1))
        self.column += width
        value = self._value(cell)
        if value is None:
            return
        self._fill(sheet, Area(r, c, r + self.repeats, c + width), value)
        for kind, areas in (("", sheet.merges), ("matrix-", self.arrays if value is NO_VALUE else [])):
            rows, columns = (int(cell.get(f"{TABLE}number-{kind}{axis}-spanned", 1)) for axis in ("rows", "columns"))
            if rows * columns > 1:
                areas += [Area(top, c, top + rows, c + columns) for top in range(r, r + self.repeats)]

    def _fill(self, sheet: Sheet, area: Area, value: Cell) -> None:
        check_size(self.book.filled + area.size, remedy=SMALLER)
        for r in range(area.top, area.bottom):
            for c in range(area.left, area.right):
                self.book.put(sheet, r, c, value)

    def _value(self, cell: Attributes) -> Cell:
        """The stored value of the cell that has just ended."""
        kind, is_formula = cell.get(f"{OFFICE}value-type"), f"{TABLE}formula" in cell
        shown = "\n".join(map("".join, self.paragraphs)).strip()
        # Older programs store an error as the number 0, and only show its text.
        if kind == "error" or cell.get(CALC_TYPE) == "error" or shown in ERROR_TEXTS or _ERROR.fullmatch(shown):
            return CellError(shown or "#UNKNOWN!")
        if kind == "float" and shown in ("TRUE", "FALSE"):  # Calc's form of an imported one
            return shown == "TRUE"
        if kind in ("float", "percentage", "currency"):
            if f"{OFFICE}value" not in cell:
                return NO_VALUE if is_formula else to_cell(shown)
            number = float(cell[f"{OFFICE}value"])
            return NO_VALUE if is_formula and not number and not self.paragraphs else to_cell(number)
        if kind == "date" and f"{OFFICE}date-value" in cell:
            day = cell[f"{OFFICE}date-value"]
            return dt.date.fromisoformat(day[:10]) if day[4:5] == "-" and day[:4] != "0000" else day
        if kind == "boolean" and f"{OFFICE}boolean-value" in cell:
            return cell[f"{OFFICE}boolean-value"] in ("true", "1")
        if is_formula and not self.paragraphs and f"{OFFICE}string-value" not in cell:
            return NO_VALUE
        return to_cell(cell.get(f"{OFFICE}string-value") or shown)
