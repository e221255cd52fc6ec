"""The strikes and spreads of trades and schedules.

Each cell is read on its own, so that a fault stays in its row. The unit of bare numbers is settled first, by column.
"""

from collections.abc import Iterable, Sequence

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, info, warning
from lmm_xl.products.terms import ATM, LARGEST_TARGET, check_strike
from lmm_xl.products.trades import check_target

from ...cells.qualifiers import HARMLESS, UNITS, qualifier_words
from ...cells.ranges import Cell, show
from ...cells.units import EXPONENTS, STRIKE, UNIT_NAMES, Entry, Quantity, declared_unit, read_quantities
from ...cells.values import bare_number, is_number, read_number, rescale
from ...cells.words import squash

TARGET = Quantity("targets", 1, 1, 0.0, 0.0, LARGEST_TARGET, near_zero=float("inf"))
LARGEST_BARE_SPREAD = 0.02
ONLY_BASIS_POINTS = 20  # no spread is over 20%
FEWEST_BASIS_POINTS = 0.5  # a spread of less than this is hardly ever booked


def column_unit(own: Sequence[str], of_block: Sequence[str], is_rate: bool) -> str | None:
    """A column's unit, from the qualifiers of its header or else of its block. Only a rate can have its own."""
    for word in qualifier_words((*own, *of_block)):
        if word not in HARMLESS and (word not in UNITS or (word in own and not is_rate)):
            raise LmmError(f"({word}) is not understood. Remove it, and give the values in full.")
    return declared_unit(own or of_block)


def _largest(cells: Iterable[Cell]) -> float:
    return max((abs(bare_number(cell) or 0) for cell in cells), default=0)


def _in_unit(cell: Cell, unit: str | None) -> float:
    """The number in a cell as a decimal. `unit` is that of a bare one."""
    bare = bare_number(cell)
    return read_number(cell) if bare is None else rescale(bare, EXPONENTS[unit or "decimal"])


class Strikes:
    """A column of strikes. Those of a schedule stand `beside` the trades', which may show them to be in percent."""

    def __init__(self, cells: Iterable[Cell], unit: str | None, notes: list[Note], beside: "Strikes | None" = None):
        self._declared, self._largest, self._notes = unit, _largest(cells), notes
        in_percent = self._largest > STRIKE.percent_from or (beside is not None and beside.unit != "decimal")
        self.unit: str = unit or ("%" if in_percent else "decimal")
        self._block = BlockId.TRADES if beside is None else BlockId.SCHEDULES
        self._is_noted = False

    def read(self, cell: Cell) -> float | str:
        """A decimal, or ATM."""
        if not is_number(cell):
            if squash(cell) == "atm":
                return ATM
            raise LmmError(f"{show(cell)} is not a strike. Put a number there, or ATM.")
        bare = bare_number(cell)
        if bare and not self._declared and (abs(bare) > STRIKE.decimals_to) != (self.unit == "%"):
            raise LmmError(f"{bare:g} could be a decimal or in percent. Put (%) or (decimal) after the header.")
        if bare and not self._is_noted:
            self._is_noted = True
            self._notes += self._notes_on_unit()
        strike = _in_unit(cell, self.unit)
        check_strike(strike, "Put its unit after the header, such as (bp).")
        return strike

    def _notes_on_unit(self) -> list[Note]:
        if not self._declared:
            return [info(self._block, f"strikes are in {UNIT_NAMES[self.unit]}, by their size.")]
        if self.unit == "%" and self._largest <= STRIKE.decimals_to:
            return [warning(self._block, "every strike is under 0.2%. Cells formatted as percent hold decimals.")]
        return []


class Spreads:
    """A column of spreads. A bare one is too small to judge by its size, and has the strikes' unit.

    A number that is too large for percent shows the whole column to be in basis points.
    """

    def __init__(self, cells: Iterable[Cell], unit: str | None, strikes: Strikes) -> None:
        self._declared = unit
        self._by_size = _largest(cells) > ONLY_BASIS_POINTS
        self._unit = unit or ("bp" if self._by_size else strikes.unit)

    def read(self, cell: Cell) -> float:
        """A decimal."""
        spread, bare = _in_unit(cell, self._unit), None if self._declared else bare_number(cell)
        if bare and not self._is_sure(abs(bare), abs(spread)):
            raise LmmError(f"the unit of {bare:g} is in doubt. Put (%), (bp) or (decimal) after the header.")
        return spread

    def _is_sure(self, bare: float, spread: float) -> bool:
        if self._by_size:
            return bare >= 1 and spread <= ONLY_BASIS_POINTS / 100
        return spread <= LARGEST_BARE_SPREAD and (self._unit == "decimal" or bare > LARGEST_BARE_SPREAD)

    def doubt(self, cell: Cell) -> str:
        """What to say of a spread that is read in the strikes' unit and could well be in another, or nothing."""
        bare = 0.0 if self._declared or self._by_size else abs(bare_number(cell) or 0.0)
        if self._unit == "decimal" or not bare or (self._unit == "%") != (bare >= FEWEST_BASIS_POINTS):
            return ""
        cause = f"a spread of {show(cell)} is read in {UNIT_NAMES[self._unit]}, as the strikes are."
        return f"{cause} Put (%) or (bp) after its header."


def read_target(cell: Cell, unit: str | None, strikes: Strikes) -> float:
    """The sum of coupons at which a TARN ends, as a decimal."""
    check_target(read_number(cell))
    if not unit and (0 if strikes.unit == "%" else 0.5) < (bare_number(cell) or 0) <= 1:
        raise LmmError(f"the unit of {show(cell)} is in doubt. Put (%) or (decimal) after the header.")
    return read_quantities([Entry(cell, "", unit)], TARGET, "", [])[0]
