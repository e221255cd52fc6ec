"""What lies outside every table. Quotes and settings there would be lost in silence, so they are reported."""

from collections.abc import Iterator, Sequence

from lmm_xl.diagnostics import LmmError, Note, Subject, warning

from ...cells.notes import UNREAD
from ...cells.values import label
from ...cells.words import suggestion
from ..cell_types import TypedRange
from ..vocabulary.blocks import HEADLESS, LAYOUTS
from .header_rows import is_header
from .start import Places
from .table import TypedTable

NO_BLOCK = "no block"  # the subject of a note about such cells


def check_leftovers(
    cells: TypedRange, claimed: Places, tables: Sequence[TypedTable], where: str, notes: list[Note]
) -> None:
    """Warn of stray values. In a range that the user chose, a stray setting or table of numbers is refused."""
    strays = list(_strays(cells, claimed, tables))
    if not strays:
        return

    def place(r: int, c: int) -> str:
        return f"{where}, {cells.source.address(r, c)}"

    for r, c in () if cells.source.whole_sheet else strays:
        if key := cells.at(r, c).setting:
            raise LmmError(f"'{key}' is outside a settings block. Put 'settings' above it, or move it.", place(r, c))
        if _is_in_table(cells, claimed, r, c):
            raise LmmError(f"no block claims the numbers here.{_remedy(cells, r, c)}", place(r, c))
    r, c = strays[0]
    remedy = _remedy(cells, r, c) if _is_in_table(cells, claimed, r, c) else ""
    text = f"{len(strays)} value(s) outside every block were ignored, from {place(r, c)}.{remedy}"
    notes.append(warning(Subject(NO_BLOCK, UNREAD, label=""), text))


def _strays(cells: TypedRange, claimed: Places, tables: Sequence[TypedTable]) -> Iterator[tuple[int, int]]:
    """The row and column of each unclaimed number, and of each unclaimed setting that no settings block has."""
    given = {row[0].setting for table in tables if table.name == "settings" for row in table.rows}
    for r in cells.used_rows:
        row = cells.rows[r]
        for c in claimed.missing(r, cells.width):
            cell = row[c]
            if cell.is_number or (cell.setting and cell.setting not in given and cells.at(r, c + 1).filled):
                yield r, c
            elif cell.is_text and cell.heading == "holidays" and cells.at(r, c + 1).is_date:  # dates along a row
                yield r, c + 1


def _is_in_table(cells: TypedRange, claimed: Places, r: int, c: int) -> bool:
    """Whether a stray value touches another stray number, or has a table or a tenor to its left."""
    around = ((r, c - 1), (r, c + 1), (r - 1, c), (r + 1, c))
    touches_stray = any(cells.at(*place).is_number and not claimed.has(*place) for place in around)
    return touches_stray or claimed.has(r, c - 1) or cells.at(r, c - 1).tenor is not None


def _remedy(cells: TypedRange, r: int, c: int) -> str:
    """What to do about stray numbers. A word just above them may be the name of a block, misspelt."""
    for row in range(r - 1, r - 5, -1):
        for column in range(c, c - 3, -1):
            cell = cells.at(row, column)
            if cell.is_block_name and cell.title and (fault := _header_fault(cells, row, column, cell.title.name)):
                return fault
            is_word = cell.is_text and cell.bare_number is None and not cell.is_corner_word
            if is_word and (hint := suggestion(cell.heading, LAYOUTS, 0.65)):
                return f" '{label(cell.value)}' is not a block with a header row under it.{hint}"
    return " Put a block's name and header above them, or leave them out of the range."


def _header_fault(cells: TypedRange, r: int, c: int, name: str) -> str:
    """What is wrong with the table under a block's own name, if it has a first row and needs a header."""
    below = (cells.at(r + 1, column) for column in range(c, c + 8))
    header = [cell for cell in below if cell.filled]
    if not header or name not in LAYOUTS or name in HEADLESS:
        return ""
    if is_header(name, header):
        return f" They lie outside the columns of '{name}'. Give each column a header, with no gap between."
    shown = ", ".join(label(cell.value) for cell in header)[:40]
    is_history = name == "curve" and sum(cell.axis == "tenor" for cell in header) > 1
    other = "; or for a curve on each row, name it history" * is_history
    return f" The header row of '{name}', {shown}, is not known. Use {LAYOUTS[name].header.split(';')[0]}{other}."
