"""Defined names that are names of blocks: each labels its range, unless the sheet already does."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache

from lmm_xl import LmmError

from ..cells.ranges import cell_address
from ..cells.words import heading
from ..layout.block import Block
from ..layout.cell_types import typed
from ..layout.passes import find_blocks
from ..layout.tables.start import REACH
from ..layout.vocabulary.blocks import LAYOUTS, NAMES
from .sheets import Area, Name, Sheet, Workbook, parse_area
from .stack import Part, stack

Owners = dict[tuple[str, int, int], tuple[Name, str]]  # by sheet, row and column: the name that took it, and its block


def named_blocks(book: Workbook) -> list[Part]:
    """The named ranges that need a label. Their cells are moved out of the sheets, so that none is read twice."""
    sheets = {sheet.name: sheet for sheet in book.sheets}

    @cache
    def blocks(sheet: str) -> list[Block]:
        return [block for block in find_blocks(stack([Part(sheets[sheet])], True), sheet, []) if block.rows]

    parts: list[Part] = []
    owners: Owners = {}
    titles: list[tuple[str, int, int]] = []
    for name in book.names:
        block = NAMES.get(heading(name.name.replace(".", "_")), "")
        if block not in LAYOUTS or block == "model":
            continue
        if not name.area:
            _check_unfixed(name, block, sheets, blocks)
            continue
        sheet = sheets.get(name.sheet)
        if not sheet or not (area := _table(sheet, name.area, block)):
            continue
        there = [found for found in blocks(sheet.name) if _overlap(_extent(found), area)]
        if any(found.name == block for found in there):
            continue
        _check_label(name, block, there)
        area = area if block == "settings" else _with_header(name, block, sheet, area)
        moved = _take_cells(name, block, sheet, area, owners)
        if moved.rows:
            words = there[0].qualifiers if there else typed(sheet.get(area.top - 1, area.left)).caption_qualifiers
            parts.append(Part(moved, area, " ".join([block, *(f"({word})" for word in words)])))
            titles += _title_over(sheet, area)
    for page, r, c in (*owners, *titles):
        sheets[page].rows[r].pop(c, None)
    return parts


def _check_unfixed(name: Name, block: str, sheets: Collection[str], blocks: Callable[[str], list[Block]]) -> None:
    """Refuse a name that is no fixed range, if its block would be misread without it.

    By its header alone, the table of `expected curve` would pass for the market's own curve.
    """
    is_missed = " " in block and name.scope in ("", *sheets)
    if is_missed and not any(found.name == block for sheet in sheets for found in blocks(sheet)):
        raise LmmError(f"it is not one fixed range. Correct it, or put '{block}' above the table.", _place(name))


def _take_cells(name: Name, block: str, sheet: Sheet, area: Area, owners: Owners) -> Sheet:
    """The cells of an area that no earlier name has taken. Names of two different blocks must not overlap."""
    taken = Sheet(sheet.name)
    for r, c, cell in sheet.within(area):
        other, claim = owners.setdefault((sheet.name, r, c), (name, block))
        if claim != block:
            raise LmmError(f"it overlaps the name {other.name[:40]}. Correct or delete one of them.", _place(name))
        if other is name:
            taken.rows.setdefault(r, {})[c] = cell
    return taken


def _place(name: Name) -> str:
    """A defined name and its corner, for a message."""
    corner = f" at {cell_address(name.sheet[:31], name.area.top, name.area.left)}" if name.area else ""
    return f"the name {name.name[:40]}{corner}"


def _table(sheet: Sheet, area: Area, block: str) -> Area | None:
    """The filled part of a range, unless it is a parameter or a list that happens to have a block's name."""
    filled = [(r, c) for r, c, _ in sheet.within(area)]
    rows, columns = {r for r, _ in filled}, {c for _, c in filled}
    if len(columns) < 2 or (len(rows) < 2 and block != "settings"):
        return None
    return Area(min(rows), min(columns), max(rows) + 1, max(columns) + 1)


def _extent(block: Block) -> Area:
    """The area of the sheet that a block's rows cover."""
    corners = block.address(0, 0), block.address(len(block.rows) - 1, len(block.rows[-1]) - 1)
    return parse_area(":".join(corner.rpartition("!")[2] for corner in corners)) or Area(0, 0, 0, 0)


def _overlap(a: Area, b: Area) -> bool:
    return a.top < b.bottom and b.top < a.bottom and a.left < b.right and b.left < a.right


def _check_label(name: Name, block: str, there: Sequence[Block]) -> None:
    """A name outranks a header or a loose title, and may say that a block is someone else's result."""
    for found in there:
        if len(there) > 1 or (found.named and block != f"expected {found.name}"):
            cause = f"the sheet calls these cells '{found.name}'. Change that label, or delete the name."
            raise LmmError(cause, _place(name))


def _with_header(name: Name, block: str, sheet: Sheet, area: Area) -> Area:
    """A name may take in a title. One for look-ups leaves out the header row, and perhaps a matrix's labels."""

    def first_row() -> list[object]:
        return [cell for *_, cell in sheet.within(area._replace(bottom=area.top + 1))]

    while len(first_row()) < 2 and area.bottom - area.top > 2:
        area = area._replace(top=area.top + 1)
    is_data = not LAYOUTS[block].matrix and any(isinstance(cell, float) for cell in first_row())
    for top, left in ((area.top, area.left), (area.top - 1, area.left), (area.top - 1, area.left - 1))[is_data:]:
        corner = sheet.get(top, left)
        is_corner = corner is None or (isinstance(corner, str) and not typed(corner).is_label)
        if is_corner and sheet.get(top, left + 1) is not None and sheet.get(top + 1, left) is not None:
            return area._replace(top=top, left=left)
    raise LmmError("it has no header row. Make it cover the whole table, or delete it.", _place(name))


def _title_over(sheet: Sheet, area: Area) -> Iterator[tuple[str, int, int]]:
    """Left behind, a table's title would label the next table down."""
    for r in range(area.top - 1, area.top - 1 - REACH, -1):
        line = list(sheet.within(Area(r, area.left, r + 1, area.right)))
        if line and typed(line[0][2]).title:
            yield sheet.name, r, line[0][1]
            return
        if len(line) > 1:
            return
