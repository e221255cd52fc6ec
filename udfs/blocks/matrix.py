"""Blocks with labels down the side and along the top."""

from collections.abc import Collection
from dataclasses import dataclass

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, located

from ..cells.qualifiers import OF_VOLS, check_qualifiers
from ..cells.ranges import Cell, show
from ..cells.units import Entry, declared_unit
from ..cells.values import label, parse_number
from ..cells.words import split_qualifiers
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS, is_column
from ..layout.vocabulary.harmless import is_harmless


@dataclass(frozen=True)
class MatrixCell:
    row: Cell
    column: Cell
    entry: Entry


def matrix_cells(block: Block, notes: list[Note], known: Collection[str] = ()) -> list[MatrixCell]:
    """The cells that are not blank, column by column in a snake, so that each comes beside a neighbour.

    `known` are qualifiers to accept besides units and the words for vols.
    """
    corner, known = split_qualifiers(block.header[0])[1], {*known, *OF_VOLS}
    check_qualifiers(block.qualifiers, block.name, known)
    check_qualifiers(corner, f"{block.name}, {label(block.header[0])}", known)
    cells: list[MatrixCell] = []
    used = 0
    block.use(0)
    for index, header in enumerate(block.header[1:], 1):
        rows = [row for row in block.rows if row[index] is not None]
        if not is_column(block.name, header):
            if not is_harmless(header) and any(parse_number(row[index]) for row in rows):
                remedy = f"The header row is: {LAYOUTS[block.name].header}."
                raise LmmError(
                    f"{show(block.typed_as(index))} is not a header of this block, yet has numbers. {remedy}",
                    block.name,
                )
            continue
        block.use(index)
        column, qualifiers = split_qualifiers(header)
        if rows:
            check_qualifiers(qualifiers, f"{block.name}, {label(header)}", known)
        with located(f"{block.name}, {label(header)}"):
            unit = declared_unit((*qualifiers, *corner, *block.qualifiers))
        for row in rows[:: -1 if used % 2 else 1]:
            place = f"{block.name}, {label(row[0])}, {label(column)}"
            cells.append(MatrixCell(row[0], column, Entry(row[index], place, unit)))
        used += 1
    return cells
