"""Excel's .xlsx and .xlsm, in one pass that sees both a cell's formula and its stored value."""

import datetime as dt
import re
from functools import lru_cache

from ..cells.ranges import Cell, CellError, check_size, to_cell
from .archive import Archive, Attributes, local
from .sheets import (
    DAYS_TO_1904,
    NO_VALUE,
    SMALLER,
    Area,
    Choice,
    Name,
    Workbook,
    column_index,
    is_date_format,
    parse_area,
    unquoted,
)

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_REFERENCE = re.compile(r"=?('(?:[^']|'')+'|[^'!(),\[\]]+)!([$A-Za-z0-9:]+)")
_TRUE = ("1", "true")
_column = lru_cache(20_000)(column_index)


def read_xlsx(archive: Archive, main: str, choose: Choice) -> Workbook:
    """The chosen sheets of an .xlsx file, and its defined names. `main` is the workbook's part of the archive."""
    book, links, titles, parts, uncalculated = Workbook(), archive.relations(main), [], {}, False
    for tag, attributes, text in archive.elements(main, "workbookPr", "sheet", "definedName", "calcPr"):
        if tag == "sheet":
            titles.append(attributes["name"])
            kind, part = links.get(attributes["id"], ("", ""))
            if kind == "worksheet":
                parts[attributes["name"]] = part
        elif tag == "definedName":
            scope = titles[int(attributes["localSheetId"])] if "localSheetId" in attributes else ""
            match = _REFERENCE.fullmatch(text.strip())
            sheet, area = (unquoted(match[1]), parse_area(match[2])) if match else ("", None)
            book.names.append(Name(attributes["name"], scope, sheet, area if sheet in parts else None))
        elif attributes.get("date1904") in _TRUE:
            book.epoch = DAYS_TO_1904
        elif attributes.get("fullCalcOnLoad") in _TRUE:
            # Our own workbooks ask for that too, but store every formula's true value.
            uncalculated = [e[2] for e in archive.elements("docProps/core.xml", "lastModifiedBy")] != ["lmm-xl"]
    chosen = choose(list(parts))
    check_size(sum(archive.count(parts[title], b"</v>", b"</is>", b"</x:v>") for title in chosen), remedy=SMALLER)
    shared = dict(links.values())
    strings, dates = _strings(archive, shared.get("sharedStrings", "")), _date_styles(archive, shared.get("styles", ""))
    for title in chosen:
        reader = _SheetReader(book, title, strings, dates, uncalculated)
        archive.parse(parts[title], reader.start, reader.end, reader.characters)
        reader.mark_arrays()
    return book


def _text(pieces: list[str]) -> Cell:
    """The cell for these runs of text, with escapes such as `_x000D_` undone."""
    text = "".join(pieces)
    if "_x" in text:
        text = (
            _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
            .encode("utf-16", "surrogatepass")
            .decode("utf-16", "replace")
        )
    return to_cell(text)


def _strings(archive: Archive, part: str) -> list[Cell]:
    """The table of shared strings, without their phonetic guides."""
    strings: list[Cell] = []
    pieces: list[str] = []
    in_text = phonetic = False

    def start(name: str, _: Attributes) -> None:
        nonlocal in_text, phonetic
        name = local(name)
        phonetic |= name == "rPh"
        in_text = name == "t" and not phonetic

    def end(name: str) -> None:
        nonlocal in_text, phonetic
        name, in_text = local(name), False
        phonetic &= name != "rPh"
        if name == "si":
            strings.append(_text(pieces))
            pieces.clear()

    if part in archive:
        check_size(archive.count(part, b"<si>", b"<si/>"), remedy="Copy the input to a smaller file.")
        archive.parse(part, start, end, lambda text: pieces.append(text) if in_text else None)
    return strings


def _date_styles(archive: Archive, part: str) -> set[str]:
    """The numbers of the cell styles that show a date."""
    codes: dict[int, str | None] = {}
    formats, section = [], ""
    for tag, attributes, _ in archive.elements(part, "numFmts", "numFmt", "cellStyleXfs", "cellXfs", "xf", "dxfs"):
        if tag not in ("numFmt", "xf"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[int(attributes["numFmtId"])] = attributes.get("formatCode")
        elif (section, tag) == ("cellXfs", "xf"):
            formats.append(int(attributes.get("numFmtId", 0)))
    return {str(style) for style, key in enumerate(formats) if is_date_format(key, codes)}


class _SheetReader:
    """Builds a sheet as the XML parser calls `start`, `characters` and `end`.

    In an `uncalculated` workbook, a formula's 0 is what its writer stores for want of a value.
    """

    def __init__(self, book: Workbook, title: str, strings: list[Cell], dates: set[str], uncalculated: bool) -> None:
        self.book, self.sheet = book, book.add_sheet(title)
        self.strings, self.dates, self.uncalculated = strings, dates, uncalculated
        self.row = self.column = -1
        self.cell: Attributes = {}
        self.formula: Attributes | None = None
        self.pieces: list[str] | None = None
        self.listening = self.phonetic = False
        self.arrays: list[Area] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if ":" in name:
            name = local(name)
        if name == "c":
            self.cell, self.formula, self.pieces = attributes, None, None
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.row, self.column = int(place[len(letters) :]) - 1, _column(letters)
            else:
                self.column += 1
        elif name == "v" or (name == "t" and not self.phonetic):
            self.pieces, self.listening = self.pieces or [], True
        elif name == "f":
            self.formula = attributes
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif name == "rPh":
            self.phonetic = True
        elif name == "mergeCell" and (area := parse_area(attributes["ref"])):
            self.sheet.merges.append(area)

    def characters(self, text: str) -> None:
        if self.listening and self.pieces is not None:
            self.pieces.append(text)

    def end(self, name: str) -> None:
        self.listening = False
        if ":" in name:
            name = local(name)
        if name == "c":
            value = self._value()
            array = self.formula and self.formula.get("t") in ("array", "dataTable") and self.formula.get("ref")
            if value is NO_VALUE and array and (area := parse_area(array)):
                self.arrays.append(area)
            self.book.put(self.sheet, self.row, self.column, value)
        elif name == "rPh":
            self.phonetic = False

    def _value(self) -> Cell:
        """The stored value of the cell that has just ended."""
        kind = self.cell.get("t", "n")
        if kind in ("str", "inlineStr") and self.pieces is not None:
            return _text(self.pieces)
        stored = "".join(self.pieces or ()).strip()
        if kind == "e":
            return CellError(stored or "#UNKNOWN!")
        if not stored:
            return None if self.formula is None else NO_VALUE
        if kind == "s":
            return self.strings[int(stored)]
        if kind == "b":
            return stored in _TRUE
        if kind == "d":
            return dt.date.fromisoformat(stored[:10]) if stored[4:5] == "-" else stored
        number = float(stored)
        if not number and self.uncalculated and self.formula is not None:
            return NO_VALUE
        return self.book.number(number, self.cell.get("s", "0") in self.dates)

    def mark_arrays(self) -> None:
        """Mark every cell of an array formula that has no stored value. The file marks only the first."""
        for area in self.arrays:
            check_size(area.size, remedy=SMALLER)
            for r in range(area.top, area.bottom):
                for c in range(area.left, area.right):
                    if self.sheet.get(r, c) in (None, 0.0, "0:00:00"):
                        self.book.put(self.sheet, r, c, NO_VALUE)
