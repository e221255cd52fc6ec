"""Excel's binary .xlsb. Records have their names in Microsoft's specification, MS-XLSB."""

import io
import struct
from collections.abc import Iterator
from struct import pack, unpack, unpack_from

from ..cells.ranges import Cell, check_size, to_cell
from .archive import Archive, check_items
from .damage import damaged
from .sheets import (
    DAYS_TO_1904,
    NO_VALUE,
    Area,
    Choice,
    Name,
    Workbook,
    binary_error,
    date_styles,
    shared_string,
    sheet_parts,
)

ROW, BLANK, RK, ERROR, BOOL, REAL, ST, ISST, FMLA_STRING, FMLA_NUM, FMLA_BOOL, FMLA_ERROR = range(12)
SHORT = range(12, 19)  # BLANK to ISST again, in the column after the last
SST_ITEM, NAME, FMT, XF, RSTRING, WB_PROP, BUNDLE_SH, CALC_PROP, MERGE_CELL = 19, 39, 44, 47, 62, 153, 156, 157, 176
SUP_BOOK_SRC, SUP_SELF, SUP_SAME, EXTERN_SHEET, SUP_ADDIN = 355, 357, 358, 362, 667
END_SHEET, END_BOOK, BEGIN_CELL_XFS, END_CELL_XFS = 130, 132, 617, 618
AREA_3D = (0x3B, 0x5B, 0x7B)
CUT_SHORT = "a record is cut short"


def read_xlsb(archive: Archive, main: str, choose: Choice) -> Workbook:
    """The chosen sheets of an .xlsb file, and its defined names. `main` is the workbook's part of the archive."""
    try:
        return _read_book(archive, main, choose)
    except struct.error as error:
        raise damaged(CUT_SHORT) from error


def _read_book(archive: Archive, main: str, choose: Choice) -> Workbook:
    book, links, titles, ids, uncalculated = Workbook(), archive.relations(main), [], [], False
    own: list[bool] = []  # for each workbook that references name, whether it is this one
    targets: list[str] = []
    for kind, data in _records(archive, main):
        if kind == WB_PROP:
            book.epoch = DAYS_TO_1904 * (_byte(data, 0) & 1)
        elif kind == CALC_PROP:
            uncalculated = len(data) > 24 and bool(data[24] & 1)
        elif kind == BUNDLE_SH:
            link, at = _string(data, 8)
            titles.append(_string(data, at)[0])
            ids.append(link)
        elif kind in (SUP_BOOK_SRC, SUP_SELF, SUP_SAME, SUP_ADDIN):
            own.append(kind == SUP_SELF)
        elif kind == EXTERN_SHEET:
            check_items(len(data) // 12)
            spans = (unpack_from("<Iii", data, at) for at in range(4, len(data) - 11, 12))
            targets = [titles[a] if own[i : i + 1] == [True] and 0 <= a == b < len(titles) else "" for i, a, b in spans]
        elif kind == NAME:
            book.names.append(_name(data, titles, targets))
        elif kind == END_BOOK:
            break
        check_items(len(titles) + len(own) + len(book.names))
    else:
        raise damaged("its list of sheets is cut short")
    parts = sheet_parts(list(zip(titles, ids, strict=True)), links)
    chosen, shared = choose(list(parts)), dict(links.values())
    strings: list[Cell] = []
    for kind, data in _records(archive, shared["sharedStrings"]) if "sharedStrings" in shared else ():
        if kind == SST_ITEM:
            strings.append(to_cell(_string(data, 1)[0]))
            check_size(len(strings), remedy="Copy the input to a smaller file.")
    dates = _date_styles(archive, shared["styles"]) if "styles" in shared else set()
    for title in chosen:
        _read_sheet(book, title, _records(archive, parts[title]), strings, dates, uncalculated)
    return book


def _records(archive: Archive, part: str) -> Iterator[tuple[int, bytes]]:
    """The kind and data of each record of a part. Its kind and size are each written seven bits to a byte."""
    unpacked = io.BytesIO()
    unpacked.writelines(archive.chunks(part))  # joining them would hold the part twice
    data = unpacked.getvalue()
    at, end = 0, len(data)
    while at < end:
        try:
            kind, at = data[at], at + 1
            if kind > 127:
                kind, at = kind & 127 | data[at] << 7, at + 1
            size, at, shift = data[at] & 127, at + 1, 7
            while data[at - 1] > 127 and shift < 28:
                size, at, shift = size | (data[at] & 127) << shift, at + 1, shift + 7
        except IndexError as error:
            raise damaged(CUT_SHORT) from error
        if at + size > end:
            raise damaged(CUT_SHORT)
        yield kind, data[at : at + size]
        at += size


def _byte(data: bytes, at: int) -> int:
    return int(unpack_from("B", data, at)[0])


def _string(data: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends. A length of -1 stands for no text."""
    (length,) = unpack_from("<i", data, at)
    end = at + 4 + 2 * max(0, length)
    if length < -1 or end > len(data):
        raise damaged(CUT_SHORT)
    return data[at + 4 : end].decode("utf-16-le", "replace"), end


def _name(data: bytes, titles: list[str], targets: list[str]) -> Name:
    """A defined name, from its record. `targets` are the sheets that references count through."""
    (index,), (name, at) = unpack_from("<i", data, 5), _string(data, 9)
    scope = titles[index] if 0 <= index < len(titles) else ""
    if unpack_from("<I", data, at)[0] == 15 and _byte(data, at + 4) in AREA_3D:
        target, top, bottom, left, right = unpack_from("<HIIHH", data, at + 5)
        is_fixed = top <= bottom and left <= right < 0x4000  # higher bits make it relative
        if is_fixed and target < len(targets) and targets[target]:
            return Name(name, scope, targets[target], Area(top, left, bottom + 1, right + 1))
    return Name(name, scope)


def _date_styles(archive: Archive, part: str) -> set[int]:
    """The numbers of the cell styles that show a date."""
    codes: dict[int, str | None] = {}
    formats, inside = [], False
    for kind, data in _records(archive, part):
        if kind == FMT:
            codes[unpack_from("<H", data)[0]] = _string(data, 2)[0]
        elif kind in (BEGIN_CELL_XFS, END_CELL_XFS):
            inside = kind == BEGIN_CELL_XFS
        elif kind == XF and inside:
            formats.append(unpack_from("<H", data, 2)[0])
        check_items(len(formats))
    return date_styles(formats, codes)


def _rk(bits: int) -> float:
    """30 bits of an integer or of a double, perhaps in hundredths."""
    number: float = float(bits >> 2) if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
    return number / 100 if bits & 1 else number


def _read_sheet(
    book: Workbook,
    title: str,
    records: Iterator[tuple[int, bytes]],
    strings: list[Cell],
    dates: set[int],
    uncalculated: bool,
) -> None:
    """Add a sheet to the workbook from its records. `dates` are the styles that show a date."""
    sheet, row, column = book.add_sheet(title), 0, -1
    for kind, data in records:
        if kind in SHORT:
            kind, data = kind - SHORT.start + BLANK, pack("<I", column + 1) + data
        if kind == ROW:
            row, column = unpack_from("<I", data)[0], -1
        elif kind <= FMLA_ERROR or kind == RSTRING:
            column, style = unpack_from("<II", data)
            cell: Cell = None
            if kind in (RK, REAL, FMLA_NUM):
                number = _rk(unpack_from("<i", data, 8)[0]) if kind == RK else unpack_from("<d", data, 8)[0]
                unknown = uncalculated and kind == FMLA_NUM and not number
                cell = NO_VALUE if unknown else book.number(number, style & 0xFFFFFF in dates)
            elif kind in (ERROR, FMLA_ERROR):
                cell = binary_error(_byte(data, 8))
            elif kind in (BOOL, FMLA_BOOL):
                cell = bool(_byte(data, 8))
            elif kind == ISST:
                cell = shared_string(strings, unpack_from("<I", data, 8)[0])
            elif kind != BLANK:
                cell = to_cell(_string(data, 8 + (kind == RSTRING))[0])
                if cell is None and uncalculated and kind == FMLA_STRING:
                    cell = NO_VALUE
            book.put(sheet, row, column, cell)
        elif kind == MERGE_CELL:
            top, bottom, left, right = unpack_from("<IIII", data)
            sheet.merge(Area(top, left, bottom + 1, right + 1))
        elif kind == END_SHEET:
            return
    raise damaged("a sheet is cut short")
