"""What the SABR functions share: how their arguments are read."""

from dataclasses import dataclass

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Note, Subject, info, located, warning
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats

from ...cells.ranges import NA, Cell, Range, show
from ...cells.units import LOGNORMAL_VOL, NORMAL_VOL, RATE
from ...cells.values import read_number
from ...cells.words import choose, squash
from ..arguments import Scalars, single

VOL_TYPE = "lognormal (default), normal or shifted"
SHIFT = "Added to forward and strike: SABR moves the shifted rate. Default 0"
MOST_EXPIRY = 100.0
STRAY = 20.0  # a ratio to the median that no history of one rate or vol has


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


def _read_vol(cell: Cell, kind: VolType, forward: float) -> float:
    """A normal vol grows with its forward, if that is a price and not a rate."""
    vol = read_positive(cell)
    if vol > (NORMAL_VOL.most * max(1.0, 10 * abs(forward)) if kind.normal else LOGNORMAL_VOL.percent_from):
        example = "60 bp is 0.006" if kind.normal else "20% is 0.2"
        raise LmmError(f"{show(cell)} is not a likely {kind.name} vol. Give decimals: {example}.")
    return vol


def _small_vols(block: BlockId, largest: float, kind: VolType) -> list[Note]:
    if kind.normal or largest > LOGNORMAL_VOL.doubtful:
        return []
    text = f"the largest is {largest:.2%}, and they are read as {kind.name}. If normal, set vol_type."
    return [warning(Subject(block, label="vols"), text)]


def read_smile(
    function: str, forward: float, strikes: Range, vols: Range, kind: VolType, notes: list[Note]
) -> list[Quote]:
    """One smile's quotes, from its strikes and their vols. A blank vol is a missing quote."""
    quotes: dict[float, Quote] = {}
    blanks = 0
    for position, strike_cell, vol_cell in pairs(function, strikes=strikes, vols=vols):
        if vol_cell is None:
            blanks += strike_cell is not None
            continue
        with located(f"{function}, strikes, cell {position}"):
            strike = forward if squash(strike_cell) == "atm" else read_number(strike_cell)
            if abs(strike) > RATE.percent_from and abs(forward) <= RATE.decimals_to:
                raise LmmError(f"{strike:g} is not in the unit of the forward, {forward:g}. Give decimals: 5% is 0.05.")
        with located(place := f"{function}, vols, cell {position}"):
            vol = _read_vol(vol_cell, kind, forward)
            first = quotes.setdefault(strike, Quote("option", Tenor(), Tenor(), strike, vol, kind, place))
            if first.vol != vol:
                raise LmmError(f"the strike {strike:g} has two quotes, {first.vol:.4%} and {vol:.4%}. Keep one.")
    if not quotes:
        raise LmmError("it is empty. Point at the vols, one for each strike.", f"{function}, vols")
    if blanks:
        notes.append(info(Subject(BlockId.SMILES, label="vols"), f"{blanks} blank(s) are left out."))
    notes += _small_vols(BlockId.SMILES, max(quote.vol for quote in quotes.values()), kind)
    return list(quotes.values())


@dataclass(frozen=True, eq=False)
class Days:
    """Shifted forwards and their vols, each day's position in its range, and the number of days left out."""

    rates: Floats
    vols: Floats
    positions: list[int]
    gaps: int

    def notes(self, kind: VolType) -> list[Note]:
        """Of values that seem to be in another unit."""
        notes = _small_vols(BlockId.HISTORY, float(self.vols.max()), kind)
        for name, values in (("forwards", self.rates), ("vols", self.vols)):
            gap = abs(np.log(values / np.median(values)))
            if gap.max() > np.log(STRAY):
                position = self.positions[gap.argmax()]
                day = Subject(BlockId.HISTORY, (name, position), f"{name}, cell {position}")
                notes.append(warning(day, "it is far from the others. Check its unit."))
        return notes


def read_days(function: str, forwards: Range, vols: Range, kind: VolType, shift: float) -> Days:
    """A forward's history, with its at-the-money vols. A day with a blank or #N/A is left out."""
    days, positions, gaps = [], [], 0
    for position, forward_cell, vol_cell in pairs(function, forwards=forwards, vols=vols):
        if {forward_cell, vol_cell} & {None, NA}:
            gaps += (forward_cell, vol_cell) != (None, None)
            continue
        with located(f"{function}, forwards, cell {position}"):
            if (forward := read_number(forward_cell)) + shift <= 0:
                raise LmmError(f"the regression needs a forward above {0 - shift:.4%}. Give a larger shift.")
        with located(f"{function}, vols, cell {position}"):
            days.append((forward + shift, _read_vol(vol_cell, kind, forward)))
        positions.append(position)
    rates, levels = np.array(days).reshape(-1, 2).T
    return Days(rates, levels, positions, gaps)
