"""Excel 95 to 2003's .xls, through xlrd, with a scan of the records for what xlrd does not tell."""

import io
from collections.abc import Iterator
from struct import unpack_from
from typing import Any

from lmm_xl import LmmError

from ..cells.ranges import MAX_CELLS, Cell, check_size, to_cell
from .sheets import DAYS_TO_1904, NO_VALUE, SMALLER, Area, Choice, Name, Workbook, binary_error

FORMULA, EOF, UNCALCED, MULRK, MERGE_CELLS, RECALC_ID, BOF = 0x06, 0x0A, 0x5E, 0xBD, 0xE5, 0x1C1, 0x809
CELLS = frozenset({FORMULA, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E})


def read_xls(data: bytes, choose: Choice) -> Workbook:
    """The chosen sheets of an .xls file, and its defined names."""
    import xlrd

    source = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    if source.biff_version < 50:
        raise LmmError("this is a workbook of Excel 4 or older. Open it, and save it as .xlsx.")
    book, titles = Workbook(epoch=DAYS_TO_1904 * source.datemode), source.sheet_names()
    book.names = [_name(name, titles) for name in source.name_obj_list]
    # A program that calculates leaves its version. Libraries that only write store 0 or no text for a formula.
    calculated = any(k == RECALC_ID and any(d[4:8]) for k, d in _records(source.mem, source.base))
    scans = {}
    for title in choose(titles):
        scans[title] = scan = _Scan(source.mem, source._sh_abs_posn[titles.index(title)], calculated)
        check_size(sum(scan.filled for scan in scans.values()), remedy=SMALLER)
    for title, scan in scans.items():
        sheet, page = book.add_sheet(title), source.sheet_by_name(title)
        sheet.merges = scan.merges
        for r in range(page.nrows):
            for c, (kind, value) in enumerate(zip(page.row_types(r), page.row_values(r), strict=True)):
                if kind:
                    book.put(sheet, r, c, NO_VALUE if (r, c) in scan.unknown else _cell(book, kind, value))
        source.unload_sheet(title)
    return book


def _cell(book: Workbook, kind: int, value: Any) -> Cell:
    """The cell for one of xlrd's values."""
    import xlrd

    if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return book.number(float(value), kind == xlrd.XL_CELL_DATE)
    if kind == xlrd.XL_CELL_ERROR:
        return binary_error(value)
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else to_cell(value)


def _name(name: Any, titles: list[str]) -> Name:
    """A defined name, from xlrd's."""
    import xlrd

    scope = titles[name.scope] if 0 <= name.scope < len(titles) else ""
    if name.result and name.result.kind == xlrd.oREF and len(name.result.value or ()) == 1:
        first, last, top, bottom, left, right = name.result.value[0].coords
        if 0 <= first == last - 1 < len(titles):
            return Name(name.name, scope, titles[first], Area(top, left, bottom, right))
    return Name(name.name, scope)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and data of each record of the sheet that starts here, without those of the charts on it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == BOF) - (kind == EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


class _Scan:
    """What a sheet's records tell: its count of filled cells, its merges, and the formulas with no stored value."""

    def __init__(self, stream: bytes, at: int, calculated: bool) -> None:
        self.filled = 0
        self.merges: list[Area] = []
        self.unknown: set[tuple[int, int]] = set()
        for kind, data in _records(stream, at):
            self.filled += (len(data) - 6) // 6 if kind == MULRK else kind in CELLS
            if self.filled > MAX_CELLS:
                break
            if kind == UNCALCED:
                calculated = False
            elif kind == FORMULA and not calculated:
                if not any(data[6:14]) or (data[6] == 3 and data[12:14] == b"\xff\xff"):
                    self.unknown.add(unpack_from("<HH", data))
            elif kind == MERGE_CELLS:
                spans = (unpack_from("<HHHH", data, at) for at in range(2, len(data) - 7, 8))
                self.merges += [Area(top, left, bottom + 1, right + 1) for top, bottom, left, right in spans]
