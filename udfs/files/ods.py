"""OpenDocument's .ods, as a stream: a run of empty rows or cells is counted, and never made."""

import re

from lmm_xl import LmmError

from ..cells.ranges import ERROR_TEXTS, Cell, CellError, check_size, to_cell
from ..cells.values import SERIAL_ZERO
from .archive import Archive, Attributes, check_items
from .damage import damaged, required, stored_count, stored_date, stored_number, stored_truth
from .sheets import NO_VALUE, Area, Choice, Name, Sheet, Workbook, check_titles, parse_area, unquoted

OFFICE, TABLE, TEXT = (f"urn:oasis:names:tc:opendocument:xmlns:{kind}:1.0 " for kind in ("office", "table", "text"))
CALC_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
SMALLER = "Copy the input to a smaller file."

_CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
_ROW, _PARAGRAPHS = f"{TABLE}table-row", (f"{TEXT}p", f"{TEXT}h")
_BREAKS = {f"{TEXT}tab": "\t", f"{TEXT}line-break": "\n"}  # as a space, either could pass for a thousands separator
_UNSHOWN = tuple(TEXT + name for name in ("ruby-text", "note", "number", "hidden-text", "hidden-paragraph", "script"))
_MOST_SPACES = 20  # a longer run of spaces is shortened to this
_EPOCHS = range(-2, 1463)  # day 0 is from the end of 1899 to the start of 1904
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
    check_titles(titles := [sheet.name for sheet in book.sheets])
    chosen = set(choose(titles))
    book.sheets = [sheet for sheet in book.sheets if sheet.name in chosen]
    return book


def _name(attributes: Attributes, scope: str) -> Name:
    """A defined name, from the attributes of its element."""
    name = required(attributes, f"{TABLE}name")
    match = _REFERENCE.fullmatch(attributes.get(f"{TABLE}cell-range-address", ""))
    if not match or match[3] not in (None, "", match[1]):
        return Name(name, scope)
    return Name(name, scope, unquoted(match[1]), parse_area(":".join(filter(None, (match[2], match[4])))))


def _count(attributes: Attributes, name: str) -> int:
    """How many rows, columns or spaces an element stands for."""
    return stored_count(attributes[name], 1) if name in attributes else 1


def _span(cell: Attributes, kind: str) -> tuple[int, int]:
    """The rows and columns that a merged cell or an array formula covers. Some writers give 0 for 1."""
    rows, columns = (cell.get(f"{TABLE}number-{kind}{axis}-spanned") for axis in ("rows", "columns"))
    return (stored_count(rows) or 1) if rows else 1, (stored_count(columns) or 1) if columns else 1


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
            if name in _PARAGRAPHS:
                self.paragraphs.append([])
                self.in_paragraph = True
            elif name == f"{TEXT}s":
                self.characters(" " * min(stored_count(attributes.get(f"{TEXT}c", "1")), _MOST_SPACES))
            elif name in _BREAKS:
                self.characters(_BREAKS[name])
            elif name in _UNSHOWN or not name.startswith(TEXT):
                self.skipped = 1
        elif name in _CELLS:
            if not self.repeats:
                raise damaged("a cell is in no row")
            self.cell, self.paragraphs = attributes, []
        elif name == _ROW:
            if self.repeats or not self.sheet:
                raise damaged("a row is out of place")
            self.column, self.repeats = 0, _count(attributes, f"{TABLE}number-rows-repeated")
        elif name == f"{TABLE}table":
            if self.sheet:
                raise damaged("one sheet is inside another")
            title = required(attributes, f"{TABLE}name")
            if title.startswith("'") and "'#" in title:  # the cache of a link to another file
                self.skipped = 1
            else:
                self.sheet, self.row = self.book.add_sheet(title), 0
                check_items(len(self.book.sheets))
        elif name in _ASIDES:
            self.skipped = 1
        elif name in (f"{TABLE}named-range", f"{TABLE}named-expression"):
            self.book.names.append(_name(attributes, self.sheet.name if self.sheet else ""))
            check_items(len(self.book.names))
        elif name == f"{TABLE}null-date":
            day = attributes.get(f"{TABLE}date-value", SERIAL_ZERO.isoformat())
            self.book.epoch = (stored_date(day) - SERIAL_ZERO).days
            if self.book.epoch not in _EPOCHS:
                raise damaged(f"it counts dates from {day[:10]}")

    def characters(self, text: str) -> None:
        if self.in_paragraph and not self.skipped:
            self.paragraphs[-1].append(text)

    def end(self, name: str) -> None:
        if self.skipped:
            self.skipped -= 1
        elif name in _PARAGRAPHS:
            self.in_paragraph = False
        elif name in _CELLS and self.cell is not None and self.sheet:
            self._place(self.sheet, self.cell)
            self.cell = None
        elif name == _ROW:
            self.row, self.repeats = self.row + self.repeats, 0
        elif name == f"{TABLE}table" and self.sheet:
            self.book.mark_uncalculated(self.sheet, self.arrays)
            self.sheet, self.arrays = None, []

    def _place(self, sheet: Sheet, cell: Attributes) -> None:
        """Put a cell in each row and column that it is repeated over, and note what it spans."""
        r, c, width = self.row, self.column, _count(cell, f"{TABLE}number-columns-repeated")
        self.column += width
        value, tops = self._value(cell), range(r, r + self.repeats)
        if value is not None:
            self._fill(sheet, Area(r, c, r + self.repeats, c + width), value)
        rows, columns = _span(cell, "")
        if rows * columns > 1 and value is None:  # it only hides what lies under it
            sheet.merge(Area(r, c, tops[-1] + rows, c + columns))
        elif rows * columns > 1:
            for top in tops:
                sheet.merge(Area(top, c, top + rows, c + columns))
        if value is NO_VALUE:
            rows, columns = _span(cell, "matrix-")
            self.arrays.append(Area(r, c, tops[-1] + rows, c + columns))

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
            number = stored_number(cell[f"{OFFICE}value"])
            return NO_VALUE if is_formula and not number and not self.paragraphs else to_cell(number)
        if kind == "date" and f"{OFFICE}date-value" in cell:
            day = cell[f"{OFFICE}date-value"]
            return stored_date(day) if day[4:5] == "-" and day[:4] != "0000" else day
        if kind == "boolean" and f"{OFFICE}boolean-value" in cell:
            return stored_truth(cell[f"{OFFICE}boolean-value"])
        if is_formula and not self.paragraphs and f"{OFFICE}string-value" not in cell:
            return NO_VALUE
        return to_cell(cell.get(f"{OFFICE}string-value") or shown)
