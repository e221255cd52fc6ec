"""Excel's .xlsx and .xlsm, in one pass that sees both a cell's formula and its stored value."""

import re
from functools import lru_cache

from ..cells.ranges import Cell, CellError, cell_address, check_size, show, to_cell
from .archive import Archive, Attributes, local
from .damage import damaged, required, stored_count, stored_date, stored_number, stored_truth
from .sheets import (
    DAYS_TO_1904,
    NO_VALUE,
    SMALLER,
    Area,
    Choice,
    Name,
    Workbook,
    column_index,
    date_styles,
    parse_area,
    shared_string,
    sheet_parts,
    unquoted,
)

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_REFERENCE = re.compile(r"=?('(?:[^']|'')+'|[^'!(),\[\]]+)!([$A-Za-z0-9:]+)")
_FILLERS = (0.0, "0:00:00")  # what a writer that calculates nothing stores in the cells of an array formula


def read_xlsx(archive: Archive, main: str, choose: Choice) -> Workbook:
    """The chosen sheets of an .xlsx file, and its defined names. `main` is the workbook's part of the archive."""
    book, uncalculated = Workbook(), False
    links, elements = archive.relations(main), archive.elements(main, "workbookPr", "sheet", "definedName", "calcPr")
    sheets = [(required(found, "name"), required(found, "id")) for tag, found, _ in elements if tag == "sheet"]
    parts = sheet_parts(sheets, links)
    for tag, attributes, text in elements:
        if tag == "definedName":
            match = _REFERENCE.fullmatch(text.strip())
            sheet, area = (unquoted(match[1]), parse_area(match[2])) if match else ("", None)
            scope = _scope(attributes, sheets)
            book.names.append(Name(required(attributes, "name"), scope, sheet, area if sheet in parts else None))
        elif stored_truth(attributes.get("date1904", "0")):
            book.epoch = DAYS_TO_1904
        elif stored_truth(attributes.get("fullCalcOnLoad", "0")):
            uncalculated = True
    if uncalculated:  # our own workbooks ask for a full calculation too, but store every formula's true value
        uncalculated = [e[2] for e in archive.elements("docProps/core.xml", "lastModifiedBy")] != ["lmm-xl"]
    chosen = choose(list(parts))
    check_size(sum(archive.count(parts[title], b"</v>", b"</is>", b"</x:v>") for title in chosen), remedy=SMALLER)
    shared = dict(links.values())
    strings, dates = _strings(archive, shared.get("sharedStrings", "")), _date_styles(archive, shared.get("styles", ""))
    for title in chosen:
        reader = _SheetReader(book, title, strings, dates, uncalculated)
        archive.parse(parts[title], reader.start, reader.end, reader.characters)
        book.mark_uncalculated(reader.sheet, reader.arrays, _FILLERS)
    return book


def _scope(attributes: Attributes, sheets: list[tuple[str, str]]) -> str:
    """The title of the sheet that a defined name belongs to. It is empty for a name of the whole workbook."""
    if "localSheetId" not in attributes:
        return ""
    if (index := stored_count(attributes["localSheetId"])) >= len(sheets):
        raise damaged("a defined name belongs to a sheet that is missing")
    return sheets[index][0]


@lru_cache(20_000)
def _column(letters: str) -> int:
    """The column of a cell's address, from 0."""
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise damaged(f"a cell is in the column {show(letters)}")
    return column_index(letters.upper())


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


class _RichText:
    """Gathers the runs of one text as it shows: without phonetic guides, or a second copy for older programs."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.asides = 0  # the depth inside elements that do not show
        self.listening = False

    def start(self, name: str) -> None:
        if self.asides or name in ("rPh", "Fallback", "extLst"):
            self.asides += 1
        self.listening = name == "t" and not self.asides

    def characters(self, text: str) -> None:
        if self.listening:
            self.pieces.append(text)

    def end(self) -> None:
        self.listening = False
        if self.asides:
            self.asides -= 1


def _strings(archive: Archive, part: str) -> list[Cell]:
    """The table of shared strings."""
    strings: list[Cell] = []
    text, remedy = _RichText(), "Copy the input to a smaller file."

    def end(name: str) -> None:
        text.end()
        if local(name) == "si":
            strings.append(_text(text.pieces))
            text.pieces.clear()
            check_size(len(strings), remedy=remedy)

    if part in archive:
        check_size(archive.count(part, b"<si>", b"<si/>"), remedy=remedy)
        archive.parse(part, lambda name, _: text.start(local(name)), end, text.characters)
    return strings


def _date_styles(archive: Archive, part: str) -> set[str]:
    """The numbers of the cell styles that show a date."""
    codes: dict[int, str | None] = {}
    formats, section = [], ""
    for tag, attributes, _ in archive.elements(part, "numFmts", "numFmt", "cellStyleXfs", "cellXfs", "xf", "dxfs"):
        if tag not in ("numFmt", "xf"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[stored_count(required(attributes, "numFmtId"))] = attributes.get("formatCode")
        elif (section, tag) == ("cellXfs", "xf"):
            formats.append(stored_count(attributes.get("numFmtId", "0")))
    return set(map(str, date_styles(formats, codes)))


class _SheetReader:
    """Builds a sheet as the XML parser calls `start`, `characters` and `end`.

    In an `uncalculated` workbook, a formula's 0 is what its writer stores for want of a value.
    """

    def __init__(self, book: Workbook, title: str, strings: list[Cell], dates: set[str], uncalculated: bool) -> None:
        self.book, self.sheet = book, book.add_sheet(title)
        self.strings, self.dates, self.uncalculated = strings, dates, uncalculated
        self.row = self.column = -1
        self.row_digits = ""  # the row as the last address gave it
        self.cell: Attributes | None = None
        self.formula: Attributes | None = None
        self.stored: list[str] | None = None  # the cell's <v>
        self.inline: _RichText | None = None  # its <is>
        self.in_stored = self.in_inline = False
        self.arrays: list[Area] = []

    def start(self, name: str, attributes: Attributes) -> None:
        if ":" in name:
            name = local(name)
        if self.cell is not None:
            self._start_in_cell(name, attributes)
        elif name == "c":
            self.cell, self.formula, self.stored, self.inline = attributes, None, None, None
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self.column = _column(letters)
                if (digits := place[len(letters) :]) != self.row_digits or not digits:
                    self.row, self.row_digits = stored_count(digits, 1) - 1, digits
            else:
                self.row, self.column = max(self.row, 0), self.column + 1
        elif name == "row":
            self.row = stored_count(attributes["r"], 1) - 1 if "r" in attributes else self.row + 1
            self.column, self.row_digits = -1, ""
        elif name == "mergeCell" and (area := parse_area(required(attributes, "ref"))):
            self.sheet.merge(area)

    def _start_in_cell(self, name: str, attributes: Attributes) -> None:
        if self.in_stored or name == "c":
            raise damaged(f"a cell of the sheet {show(self.sheet.name)} is out of place")
        if self.in_inline and self.inline:
            self.inline.start(name)
        elif name == "v" and self.stored is None:
            self.stored, self.in_stored = [], True
        elif name == "f":
            self.formula = attributes
        elif name == "is" and self.inline is None:
            self.inline, self.in_inline = _RichText(), True
        elif name in ("v", "is"):
            raise damaged(f"{cell_address(self.sheet.name[:31], self.row, self.column)} has two values")

    def characters(self, text: str) -> None:
        if self.in_stored and self.stored is not None:
            self.stored.append(text)
        elif self.inline:
            self.inline.characters(text)

    def end(self, name: str) -> None:
        if self.in_stored:
            self.in_stored = False
        elif self.in_inline and self.inline:
            self.inline.end()
            self.in_inline = local(name) != "is"
        elif self.cell is not None and (name == "c" or name.endswith(":c")):
            value, self.cell = self._value(self.cell), None
            array = self.formula and self.formula.get("t") in ("array", "dataTable") and self.formula.get("ref")
            if value is NO_VALUE and array and (area := parse_area(array)):
                self.arrays.append(area)
            self.book.put(self.sheet, self.row, self.column, value)

    def _value(self, cell: Attributes) -> Cell:
        """The value of the cell that has just ended. If it has both <v> and <is>, its type says which counts."""
        kind, stored = cell.get("t", "n"), "".join(self.stored or ()).strip()
        if self.inline and (not stored or (kind == "inlineStr" and self.inline.pieces)):
            return _text(self.inline.pieces)
        if kind in ("str", "inlineStr") and self.stored is not None:
            return _text([stored])
        if kind == "e":
            return CellError(stored or "#UNKNOWN!")
        if not stored:
            return None if self.formula is None else NO_VALUE
        if kind == "s":
            return shared_string(self.strings, stored_count(stored))
        if kind == "b":
            return stored_truth(stored)
        if kind == "d":
            return stored_date(stored) if stored[4:5] == "-" else stored
        if kind not in ("n", ""):  # its number may be the index of a text
            raise damaged(f"a cell has the unknown type {show(kind)}")
        number = stored_number(stored)
        if not number and self.uncalculated and self.formula is not None:
            return NO_VALUE
        return self.book.number(number, cell.get("s", "0") in self.dates)
