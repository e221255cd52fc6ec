"""Decimals, percent or basis points: decided once for a block, and never guessed where it is in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from lmm_xl.diagnostics import LmmError, Note, Subject, info, warning

from .qualifiers import UNITS, qualifier_words
from .ranges import Cell
from .values import not_a_number, parse_number, rescale

__all__ = [
    "EXPONENTS",
    "LOGNORMAL_VOL",
    "NORMAL_VOL",
    "RATE",
    "SHIFT",
    "STRIKE",
    "UNITS",
    "UNIT_NAMES",
    "Entry",
    "Quantity",
    "declared_unit",
    "read_quantities",
]

EXPONENTS = {"decimal": 0, "%": -2, "bp": -4}
UNIT_NAMES = {"decimal": "decimals", "%": "percent", "bp": "basis points"}


@dataclass(frozen=True)
class Quantity:
    """Bare numbers are decimals up to `decimals_to`, percent over `percent_from` and up to `percent_to`, and basis
    points over `bp_from`. In between they are in doubt.

    The other limits are in decimals: a block whose largest value is outside `least` to `most` is in another unit than
    it says, and one up to `doubtful` may be.
    """

    name: str
    decimals_to: float
    percent_from: float
    least: float
    doubtful: float
    most: float
    near_zero: float = 0.0  # next to values this small, a ratio of 100 can be real
    percent_to: float = inf
    bp_from: float = inf


RATE = Quantity("rates", 0.2, 1, 0.0, 0.002, 2.0, near_zero=0.01)
STRIKE = Quantity("strikes", 0.2, 1, 0.0, 0.0, 2.0, near_zero=inf)
LOGNORMAL_VOL = Quantity("lognormal vols", 2, 5, 0.0, 0.02, 10.0)
NORMAL_VOL = Quantity("normal vols", 0.05, 0.15, 2e-5, 5e-4, 0.15, percent_to=3, bp_from=15)
SHIFT = Quantity("shifts", 0.05, 0.2, 0.0, 0.0, 0.5, near_zero=inf, percent_to=10, bp_from=20)


@dataclass(frozen=True)
class Entry:
    """A cell, its place for messages, and the unit that its header or block declares."""

    cell: Cell
    place: str
    unit: str | None = None


def declared_unit(qualifiers: Sequence[str]) -> str | None:
    """The unit among some qualifiers: `%`, `bp`, `decimal`, or None."""
    units = {UNITS[word] for word in qualifier_words(qualifiers) if word in UNITS}
    if len(units) > 1:
        raise LmmError("it has two units. Keep one of (%), (bp) and (decimal).")
    return next(iter(units), None)


def read_quantities(entries: Sequence[Entry], quantity: Quantity, block: str, notes: list[Note]) -> list[float]:
    """Decimals for entries that are given in their natural order, so that each lies beside its neighbours."""
    parsed = []
    for entry in entries:
        number = parse_number(entry.cell)
        if number is None:
            raise LmmError(not_a_number(entry.cell, "Put a number there, or clear the cell."), entry.place)
        parsed.append(number)
    values = [value for value, _ in parsed]
    for unit in dict.fromkeys(entry.unit for entry in entries):
        rows = [i for i, entry in enumerate(entries) if entry.unit == unit and not parsed[i][1]]
        if not rows:
            continue
        numbers = [values[i] for i in rows]
        largest = max(map(abs, numbers))
        read_as = unit or _infer(largest, quantity)
        scale = 10.0 ** EXPONENTS[read_as or "decimal"]
        for refuse in (_refuse_strays, _refuse_steps):
            refuse(numbers, [entries[i].place for i in rows], quantity.near_zero, scale)
        if read_as is None:
            raise LmmError(
                f"{quantity.name} up to {largest:g} could be in more than one unit. "
                "Put (%), (bp) or (decimal) after the block's name or the header.",
                block,
            )
        reading = f"read as {UNIT_NAMES[read_as]}, the largest of the {quantity.name} is {100 * largest * scale:.4g}%"
        if not quantity.least <= largest * scale <= quantity.most or (
            # Cells formatted as percent hold decimals, and a header that says (%) would divide them again.
            quantity is LOGNORMAL_VOL and unit in ("%", "bp") and largest * scale <= quantity.doubtful
        ):
            raise LmmError(f"{reading}. Correct the unit; cells formatted as percent hold decimals.", block)
        subject = Subject(block, quantity.name)
        if 0 < largest * scale <= quantity.doubtful:
            notes.append(warning(subject, f"{reading}. Check the unit; cells formatted as percent hold decimals."))
        how = "as marked" if unit else "by their size"
        notes.append(info(subject, f"{quantity.name} are in {UNIT_NAMES[read_as]}, {how}."))
        for i in rows:
            values[i] = rescale(values[i], EXPONENTS[read_as])
    return values


def _infer(largest: float, quantity: Quantity) -> str | None:
    """The unit that the largest of some bare numbers shows, or None if it could be either."""
    if largest <= quantity.decimals_to:
        return "decimal"
    if quantity.percent_from < largest <= quantity.percent_to:
        return "%"
    return "bp" if largest > quantity.bp_from else None


def _refuse_strays(numbers: Sequence[float], places: Sequence[str], near_zero: float, scale: float) -> None:
    """A number is in another unit if a factor of 100 or 10,000 would put it beside both its nearest neighbours."""
    for i, number in enumerate(numbers if len(numbers) > 2 else []):
        first = min(max(i - 1, 0), len(numbers) - 3)
        beside = [numbers[j] for j in range(first, first + 3) if j != i]
        for factor in (1e-4, 1e-2, 1e2, 1e4):
            # Near zero the larger side of the jump must be sizeable, or a real curve could look like this.
            jump = max(abs(number), abs(beside[0])) * scale > near_zero
            if jump and all(other and 0.2 < number * factor / other < 5 for other in beside):
                raise LmmError(
                    f"{number:g} is in another unit than its neighbours, such as {beside[0]:g}. "
                    "Use one unit for the block, or type this one as text with its unit.",
                    places[i],
                )


def _refuse_steps(numbers: Sequence[float], places: Sequence[str], near_zero: float, scale: float) -> None:
    """A run is in another unit if a factor of 100 or 10,000 would join it to the run before."""

    def close(first: float, second: float, within: float = 5.0) -> bool:
        return bool(second) and 1 / within < first / second < within

    # A sparse curve can really climb thirtyfold from near zero, so for rates the step must be nearer to 100.
    within = 2.5 if near_zero else 5.0
    for i in range(2, len(numbers) - 1):
        earlier, last, first, later = numbers[i - 2 : i + 2]
        if max(abs(last), abs(first)) * scale <= near_zero or not (close(earlier, last) and close(first, later)):
            continue
        if any(close(first * factor, last, within) for factor in (1e-4, 1e-2, 1e2, 1e4)):
            raise LmmError(
                f"{first:g} and the cells after it are in another unit than those before, such as {last:g}. "
                "Use one unit for the block, or type these as text with their unit.",
                places[i],
            )
