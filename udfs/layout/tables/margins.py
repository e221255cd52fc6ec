"""Filled columns that stand beside a table but outside its header: under a blank header, or past an empty column."""

from collections.abc import Callable, Iterator, Sequence

from lmm_xl.diagnostics import Note, setting, warning

from ...cells.ranges import show
from ...settings.catalogue import SETTINGS
from ..block import SpareColumn
from ..cell_types import TypedCell, TypedRange
from ..vocabulary.harmless import is_harmless
from ..vocabulary.trade_terms import is_record, trade_term
from .start import Places, Start

WIDEST_GAP = 2  # empty columns
PROSE = 4  # words. A sentence beside a table is a comment.


def columns_beside(
    cells: TypedRange, start: Start, rows: Sequence[int], right: int, claimed: Places
) -> Iterator[SpareColumn]:
    """Claim them, and give them to be accounted for with the table. Numbers that may be another table are left."""
    for side in (range(start.left - 1, -1, -1), range(right, cells.width)):
        gap, is_apart = 0, False
        for c in side:
            header, column = cells.at(start.header_row, c), [cells.at(r, c) for r in rows]
            filled = [cell for cell in column if cell.filled]
            if gap > WIDEST_GAP or any(claimed.has(r, c) for r in (start.header_row, *rows)):
                break
            if not filled:
                gap, is_apart = (0, is_apart) if header.filled else (gap + 1, True)
                continue
            runs_on = bool(rows) and cells.at(rows[-1] + 1, c).filled and not claimed.has(rows[-1] + 1, c)
            if not _belongs(start.name, header, filled, is_apart, runs_on):
                break
            gap = 0
            claimed.add((start.header_row, *rows), c, c + 1)
            if (start.name == "trades" and not is_apart) or not all(map(_is_prose, filled)):
                yield SpareColumn.of(header.value, [cell.value for cell in column], _addresses(cells, rows, c))


def _addresses(cells: TypedRange, rows: Sequence[int], c: int) -> Callable[[int], str]:
    source = cells.source
    return lambda r: source.address(rows[r], c)


def _belongs(name: str, header: TypedCell, filled: Sequence[TypedCell], is_apart: bool, runs_on: bool) -> bool:
    """Whether a column is the table's. An empty column may keep it apart, and it may run on below the table."""
    if (is_apart or name != "trades") and any(cell.setting for cell in filled):
        return False
    if header.is_text and is_harmless(header.value):
        return True
    if name == "trades" and (trade_term(header.value) or is_record(header.value)):
        return True
    if is_apart and (runs_on or not header.is_text or header.is_label):
        return False
    return (name == "trades" and not is_apart) or not any(cell.is_number for cell in (header, *filled))


def _is_prose(cell: TypedCell) -> bool:
    return isinstance(cell.value, str) and len(cell.value.split()) >= PROSE


def beside_settings(
    cells: TypedRange, start: Start, rows: Sequence[int], right: int, claimed: Places
) -> Iterator[Note]:
    """Warn of a cell after a setting's value, such as a unit or a second value. A number there is a leftover."""
    is_comment = is_harmless(cells.at(start.header_row - 1, right).value)
    for r in rows:
        key, cell = cells.at(r, start.left).setting, cells.at(r, right)
        if not key or not cell.filled or cell.is_number or claimed.has(r, right) or is_comment:
            continue
        if not (_is_prose(cell) or cell == cells.at(r, right - 1) or _lists_values(key, cell)):
            cause = f"{show(cell.value)} beside '{key}', at {cells.source.address(r, right)}, is not read."
            yield warning(setting(key), f"{cause} Give the whole value in one cell, or head such cells comment.")


def _lists_values(key: str, cell: TypedCell) -> bool:
    """Whether it reminds the reader of the choices, as `yes, no` does."""
    return cell.value == SETTINGS[key].values
