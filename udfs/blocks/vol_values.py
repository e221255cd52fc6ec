"""The vols, strikes and labels of a block of quotes, each in its unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import Note, Subject, info, warning
from lmm_xl.market.vanilla.formulas import VolType

from ..cells.qualifiers import NORMAL_IN_PROSE
from ..cells.ranges import Cell
from ..cells.units import LOGNORMAL_VOL, NORMAL_VOL, STRIKE, Entry, Quantity, declared_unit, read_quantities
from ..cells.values import bare_number, label, parse_number
from ..cells.words import squash
from ..layout.block import Block
from .matrix import MatrixCell

LEAST_STRIKE, LEAST_STRIKE_GAP = 0.05, 0.025  # in percent: no market quotes a finer grid of strikes
OFFSET = Quantity("offsets", 0.05, 1, 0.0, 0.0, 0.2, near_zero=inf)
MOST_PERCENT, LEAST_BP = 5.0, 20.0  # the largest of some bare offsets, in each unit
OFFSET_SPAN = 99.0  # a ratio that betrays a cell in another unit
OFFSET_MARKS = {"strike": False, "strikes": False, "offset": True, "offsets": True}


def read_vols(block: Block, cells: Sequence[MatrixCell], vol_type: VolType, notes: list[Note]) -> list[float]:
    """The vols as decimals."""
    quantity = NORMAL_VOL if vol_type.normal else LOGNORMAL_VOL
    if NORMAL_IN_PROSE in block.qualifiers and vol_type.normal:
        quantity = replace(quantity, percent_from=np.inf, bp_from=np.inf)
    for cell in cells:
        if (number := parse_number(cell.entry.cell)) and number[0] <= 0:
            raise LmmError(f"a vol of {number[0]:g} is not positive. Correct it, or clear the cell.", cell.entry.place)
    vols = read_quantities([cell.entry for cell in cells], quantity, block.name, notes)
    for cell, vol in zip(cells, vols, strict=True):
        if not 1e-7 < vol <= quantity.most:
            raise LmmError(
                f"{100 * vol:g}% is not a likely size for {quantity.name}. Check its unit.", cell.entry.place
            )
    is_typed = all(bare_number(cell.entry.cell) is None for cell in cells)
    if vols and is_typed and not vol_type.normal and max(vols) <= quantity.doubtful:
        text = f"the largest vol is {max(vols):.2%}, and is read as {vol_type.name}. If it is normal, set 'vol type'."
        notes.append(warning(Subject(block.name, quantity.name), text))
    return vols


def are_mirrored(strikes: Collection[float]) -> bool:
    """Whether some numbers lie evenly about 0, as offsets from the money do."""
    return any(strikes) and set(strikes) == {-strike for strike in strikes}


def flank_the_money(headers: Sequence[Cell]) -> bool:
    """Whether ATM stands between negative and positive headers, and so in the place of an offset of 0."""
    signs = "".join("-" if n[0] < 0 else "+" if n[0] else "0" for n in (parse_number(h) or (0,) for h in headers))
    return re.fullmatch(r"-+0\++", signs) is not None and any(squash(h) in ("atm", "atmf") for h in headers)


def stray_unit(entry: Entry, other: float) -> LmmError:
    """The error for a cell whose size is far from that of the others."""
    return LmmError(
        f"{label(entry.cell)} is in another unit than others, such as {other:g}. "
        "Use one unit for the block, or type this one as text with its unit.",
        entry.place,
    )


def read_offsets(block: Block, entries: Sequence[Entry], notes: list[Note]) -> list[float]:
    """Offsets from the money, as decimals."""
    sizes = sorted(((abs(n), e) for e in entries if (n := bare_number(e.cell))), key=lambda pair: pair[0])
    if sizes and sizes[-1][0] > OFFSET_SPAN * sizes[0][0]:
        middle = sizes[len(sizes) // 2][0]
        raise stray_unit(sizes[0 if middle / sizes[0][0] > sizes[-1][0] / middle else -1][1], middle)
    largest, unit = max((size for size, entry in sizes if not entry.unit), default=0.0), None
    if largest >= LEAST_BP:
        unit = "bp"
        notes.append(info(block.name, "offsets are in basis points, by their size."))
    elif OFFSET.decimals_to < largest <= OFFSET.percent_from or largest > MOST_PERCENT:
        raise LmmError(
            f"offsets up to {largest:g} could be in more than one unit. Put (%), (bp) or (decimal) after the header "
            "offset, or type each as text with its unit, such as 50bp.",
            block.name,
        )
    marked = [replace(entry, unit=entry.unit or unit) for entry in entries]
    return read_quantities(marked, OFFSET, block.name, [] if unit else notes)


def as_quoted(cell: Cell) -> str | float:
    number = bare_number(cell)
    return str(cell) if number is None else number


def read_strikes(
    block: Block, entries: Sequence[Entry], vols: Sequence[MatrixCell], remedy: str, notes: list[Note]
) -> list[float]:
    """A block's unit is that of its vols. It settles the strikes only where their own size cannot."""
    bare = [number for entry in entries if not entry.unit and (number := bare_number(entry.cell))]
    largest, unit = max(map(abs, bare), default=0), declared_unit(block.qualifiers)
    if STRIKE.decimals_to < largest <= STRIKE.percent_from and unit in ("%", "decimal"):
        entries = [replace(entry, unit=entry.unit or unit) for entry in entries]
    elif bare and _in_doubt(bare, {cell.entry.unit for cell in vols}):
        raise LmmError(f"strikes up to {largest:g} could be in more than one unit. {remedy}", block.name)
    return read_quantities(entries, STRIKE, block.name, notes)


def _in_doubt(strikes: Sequence[float], vol_units: Collection[str | None]) -> bool:
    """Whether bare strikes other than 0 make sense in another unit than their size suggests."""
    largest = max(map(abs, strikes))
    if largest > STRIKE.percent_from:
        return largest >= 100 or ("bp" in vol_units and largest > 100 * STRIKE.decimals_to)
    if largest > STRIKE.decimals_to:
        return True
    gap = np.diff(np.unique(strikes)).min(initial=np.inf)
    could_be_percent = min(map(abs, strikes)) >= LEAST_STRIKE and round(gap, 9) >= LEAST_STRIKE_GAP
    return bool(could_be_percent) and ("%" in vol_units or "bp" in vol_units)
