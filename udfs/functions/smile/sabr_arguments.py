"""What the SABR functions share: how their arguments are read, and how a fit's doubts are worded."""

from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.market.smile.quoted import SmileFit
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType

from ...cells.ranges import Cell, Range, show
from ...cells.values import read_number
from ...cells.words import choose
from ..arguments import Scalars, single

VOL_TYPE = "lognormal (default), normal or shifted"
SHIFT = "Added to forward and strike: SABR moves the shifted rate. Default 0"
MOST_EXPIRY = 100.0


def read_positive(cell: Cell) -> float:
    if read_number(cell) <= 0:
        raise LmmError(f"{show(cell)} is not positive. Give a number above 0.")
    return read_number(cell)


def read_not_negative(cell: Cell) -> float:
    if read_number(cell) < 0:
        raise LmmError(f"{show(cell)} is negative. Give 0 or more.")
    return read_number(cell)


def read_expiry(cell: Cell) -> float:
    if not 0 <= read_number(cell) <= MOST_EXPIRY:
        raise LmmError(f"{show(cell)} is not a time to expiry. Give years, from 0 to {MOST_EXPIRY:g}, and not a date.")
    return read_number(cell)


def read_type(given: Scalars) -> tuple[VolType, float]:
    """The type of the vols, and the shift of the model, which matters to a normal vol too."""
    name = given.word("vol_type", lambda cell: choose(cell, VOL_TYPES), "shifted")
    shift = given.read("shift", read_number, 0.0)
    if name == "lognormal" and shift:
        raise LmmError("a lognormal vol has no shift. Set vol_type to shifted, or leave the shift out.")
    return VolType(normal=True) if name == "normal" else VolType(shift=shift), shift


def singles(function: str, **arguments: Range | None) -> Scalars:
    cells = {name: single(value, f"{function}, {name}") for name, value in arguments.items() if value is not None}
    return Scalars(cells, function)


def pairs(function: str, **arguments: Range) -> list[tuple[int, Cell, Cell]]:
    """Two rows or columns side by side, with each pair's position from 1."""
    lines = []
    for name, cells in arguments.items():
        if min(cells.shape) != 1:
            raise LmmError("it has several rows and columns. Point at one row or one column.", f"{function}, {name}")
        lines.append([cell for row in cells.rows for cell in row])
    if len(lines[0]) != len(lines[1]):
        first, second = arguments
        cause = f"{first} has {len(lines[0])} cells and {second} has {len(lines[1])}. Use ranges of one length."
        raise LmmError(cause, function)
    return [(position, *pair) for position, pair in enumerate(zip(lines[0], lines[1], strict=True), 1)]


def strike_ranges(ranges: Sequence[tuple[float, float]]) -> str:
    return "; ".join(f"{100 * low:.3g}% to {100 * high:.3g}%" for low, high in ranges)


def warnings(fit: SmileFit) -> list[str]:
    if not fit.negative:
        return fit.doubts()
    return [
        f"the density is negative at strikes from {strike_ranges(fit.negative)}, so prices there admit arbitrage.",
        *fit.doubts(),
    ]
