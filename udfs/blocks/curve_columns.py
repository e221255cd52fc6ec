"""The columns of a curve block, by their header words."""

import datetime as dt
from collections.abc import Sequence

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, Subject, located, warning
from lmm_xl.market.curves.curve import Scheme

from ..cells.qualifiers import check_qualifiers
from ..cells.ranges import Cell, show
from ..cells.units import RATE, Entry, declared_unit, read_quantities
from ..cells.values import label, parse_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS
from ..layout.vocabulary.instruments import FRA_TENOR


def _rough_years(cell: Cell) -> float:
    """Enough to put each quote beside its neighbours, whose unit it must share."""
    if isinstance(cell, dt.date):
        return cell.toordinal() / 365
    if isinstance(cell, float):
        return cell
    if tenor := parse_tenor(cell):
        return tenor.years
    return int(match[2]) / 12 if (match := FRA_TENOR.fullmatch(squash(cell))) else 0.0


class CurveColumns:
    def __init__(self, block: Block, notes: list[Note], timeline: Timeline, scheme: Scheme) -> None:
        self.block, self.name, self.notes = block, block.name, notes
        conventions = timeline.conventions
        period, day_count = squash(str(conventions.period)), squash(conventions.curve_day_count)
        # A qualifier that repeats a setting does no harm.
        self.agreed = {
            "rate": [period, "par"],
            "forward": [period, "simple"],
            "zerorate": [period, scheme.compounding, day_count, day_count.removesuffix("f")],
            "time": [day_count, day_count.removesuffix("f")],
        }
        self.index: dict[str, int] = {}
        for column, cell in enumerate(block.header):
            if heading(cell) in LAYOUTS["curve"].columns and self.index.setdefault(heading(cell), column) != column:
                raise LmmError(f"there are two columns {show(cell)}. Keep one.", block.name)

    def has(self, *words: str) -> bool:
        return all(word in self.index for word in words)

    def rows(self, *words: str, extra: str = "") -> list[tuple[Cell, ...]]:
        """The named columns. A row whose last one is blank has no quote. `extra` comes first, blank if absent."""
        check_qualifiers(self.block.qualifiers, self.name, self.agreed.get(words[-1], self.agreed["rate"]))
        self.block.use(*(self.index[word] for word in (*words, extra) if self.has(word)))
        for word in words:
            header = self.block.header[self.index[word]]
            check_qualifiers(split_qualifiers(header)[1], self.place(header), self.agreed.get(word, ()))
        rows = [tuple(row[self.index[word]] for word in words) for row in self.block.rows]
        for row in rows:
            if row[-1] is None and row[-2] is not None:
                subject = Subject(self.name, row[:-1], self.place(*row[:-1]))
                self.notes.append(warning(subject, "left out, as it has no quote."))
        if extra:
            cells = (row[self.index[extra]] if self.has(extra) else None for row in self.block.rows)
            rows = [(cell, *row) for cell, row in zip(cells, rows, strict=True)]
        return sorted((row for row in rows if row[-1] is not None), key=lambda row: _rough_years(row[-2]))

    def place(self, *labels: Cell) -> str:
        return f"{self.name}, {' '.join(map(label, labels))}"

    def rates(self, word: str, cells: Sequence[Cell], places: Sequence[str]) -> list[float]:
        with located(self.name):
            unit = declared_unit((*split_qualifiers(self.block.header[self.index[word]])[1], *self.block.qualifiers))
        entries = [
            Entry(cell, f"{place}, {word.replace('zero', 'zero ')}", unit)
            for cell, place in zip(cells, places, strict=True)
        ]
        return read_quantities(entries, RATE, self.name, self.notes)
