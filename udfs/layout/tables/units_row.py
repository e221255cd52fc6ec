"""A row of units under a header. Taken for a comment, it would leave the numbers to be read in another unit."""

from ...cells.qualifiers import CURRENCIES, UNITS
from ...cells.values import is_hole
from ...cells.words import with_qualifiers
from ..cell_types import TypedCell, TypedRange, TypedRow, typed
from ..vocabulary.blocks import LAYOUTS
from .start import Start

_SCALES = ("k", "m", "mm", "mn", "mio", "bn", "000", "000s", "thousand", "thousands", "million", "millions")
_WORDS = frozenset({*UNITS, *CURRENCIES, *_SCALES, "in", "years", "months", "days", "pa"})


def has_units_row(cells: TypedRange, start: Start, right: int) -> bool:
    """Whether the row under a table's header has only units and dashes, each under a header that is text."""
    r = start.header_row
    if start.name not in LAYOUTS or start.name in ("settings", "model"):
        return False
    filled = [c for c in range(start.left, right) if cells.at(r + 1, c).filled]
    return bool(filled) and all(cells.at(r, c).is_text and _is_unit(cells.at(r + 1, c)) for c in filled)


def with_units(header: TypedRow, units: TypedRow) -> TypedRow:
    """The header with each unit in brackets after it, for the block's reader to apply or refuse."""
    return tuple(
        cell if is_hole(unit.value) else typed(with_qualifiers(str(cell.value), unit.tokens))
        for cell, unit in zip(header, units, strict=True)
    )


def _is_unit(cell: TypedCell) -> bool:
    return cell.is_text and (is_hole(cell.value) or (bool(cell.tokens) and _WORDS.issuperset(cell.tokens)))
