"""The columns of a curve block, by their header words."""

import datetime as dt
from collections.abc import Iterable, Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import MAX_YEARS
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Subject, located, warning

from ..cells.qualifiers import check_qualifiers, qualifier_words
from ..cells.ranges import Cell, show
from ..cells.units import RATE, Entry, declared_unit, read_quantities
from ..cells.values import bare_number, date_readings, is_hole, is_number, label, parse_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.instruments import FRA_TENOR
from .curve_checks import FREQUENCIES
from .rate_units import rate_unit


def rough_years(cell: Cell) -> float:
    """Enough to put each quote beside its neighbours, whose unit it must share."""
    if isinstance(cell, dt.date):
        return cell.toordinal() / 365
    if isinstance(cell, float):
        return cell
    if tenor := parse_tenor(cell):
        return tenor.years
    return int(match[2]) / 12 if (match := FRA_TENOR.fullmatch(squash(cell))) else 0.0


def months_warning(table: "CurveColumns", word: str, cells: Iterable[Cell]) -> list[Note]:
    """A bare number is years, but 3, 6, 12, 24 is how people count months."""
    counts = [number for cell in cells if (number := bare_number(cell)) and 2 < number <= MAX_YEARS]
    if len(counts) < 3 or max(counts) < 12 or any(number % 3 for number in counts):
        return []
    if {"y", "yr", "yrs", "year", "years"} & set(qualifier_words(table.qualifiers(word))):
        return []
    text = f"tenors such as {max(counts):g} are read as years, but may be months."
    return [warning(Subject(table.name, word), f"{text} Put (years) or (months) after their header.")]


class CurveColumns:
    """A curve block's columns, by our word for each. Those that it hands out are marked as used."""

    def __init__(self, block: Block, notes: list[Note], timeline: Timeline) -> None:
        self.block, self.name, self.notes = block, block.name, notes
        self.conventions = conventions = timeline.conventions
        period, day_count = squash(str(conventions.period)), squash(conventions.curve_day_count)
        # A qualifier that repeats a setting does no harm.
        self.agreed = {
            "rate": [period, "par"],
            "forward": [period, "simple"],
            "zerorate": [period, *FREQUENCIES, day_count, day_count.removesuffix("f")],
            "time": [day_count, day_count.removesuffix("f")],
        }
        self.index: dict[str, int] = {}
        for column, cell in enumerate(block.header):
            if heading(cell) in LAYOUTS["curve"].columns and self.index.setdefault(heading(cell), column) != column:
                raise LmmError(f"there are two columns {show(cell)}. Keep one.", block.name)

    def has(self, *words: str) -> bool:
        return all(word in self.index for word in words)

    def cells(self, *words: str) -> list[tuple[Cell, ...]]:
        """These columns of every row, with blanks for one that is absent. The last is that of the quotes."""
        check_qualifiers(self.block.qualifiers, self.name, self.agreed.get(words[-1], self.agreed["rate"]))
        columns = [self.index.get(word) for word in words]
        for word, c in zip(words, columns, strict=True):
            if c is not None and word != "convexity":
                header = self.block.header[c]
                check_qualifiers(split_qualifiers(header)[1], self.place(header), self.agreed.get(word, ()))
        self.block.use(*(c for c in columns if c is not None))
        return [tuple([None if c is None else row[c] for c in columns]) for row in self.block.rows]

    def beside(self, word: str) -> list[Cell]:
        """The cells of a column that is only compared with another. It is used only if all can be compared."""
        cells = [row[self.index[word]] for row in self.block.rows]
        is_kind = {"date": date_readings, "time": lambda cell: is_number(cell) or parse_tenor(cell)}.get(
            word, is_number
        )
        if all(is_hole(cell) or is_kind(cell) for cell in cells):
            self.block.use(self.index[word])
        return cells

    def qualifiers(self, word: str) -> tuple[str, ...]:
        """What a column's header and the block's title have in brackets."""
        return (*split_qualifiers(self.block.header[self.index[word]])[1], *self.block.qualifiers)

    def place(self, *labels: Cell) -> str:
        return f"{self.name}, {' '.join(map(label, labels))}"

    def rates(self, word: str, cells: Sequence[Cell], places: Sequence[str]) -> list[float]:
        with located(self.name):
            unit = declared_unit(self.qualifiers(word)) or rate_unit(cells, self.conventions, self.name, self.notes)
        entries = [
            Entry(cell, f"{place}, {word.replace('zero', 'zero ')}", unit)
            for cell, place in zip(cells, places, strict=True)
        ]
        return read_quantities(entries, RATE, self.name, self.notes)
