"""The correlation block."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import Note, located
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.numerics.arrays import Floats

from ..cells.ranges import Cell, Table
from ..cells.values import bare_number, label, parse_number, read_number, read_tenor
from ..layout.block import Block
from .matrix import matrix_cells


@dataclass(frozen=True, eq=False)
class Labelled:
    """A square table, not yet known to be a correlation. `names` are its labels as the user wrote them."""

    resets: Floats
    matrix: Floats
    names: tuple[Cell, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(label, self.names))

    def table(self, matrix: Floats) -> Table:
        """Under the same labels, so that a tenor still finds its real date in a calibration."""
        return [["reset", *self.names], *([name, *row] for name, row in zip(self.names, matrix.tolist(), strict=True))]


def reset_times(tenors: Mapping[Cell, Tenor], timeline: Timeline) -> dict[Cell, float]:
    years = {name: number for name in tenors if (number := bare_number(name)) is not None}
    # Numbers that are not whole months are reset times already, as LMM_VIEW gives them.
    if len(years) < len(tenors) or not any(tenor.days for tenor in tenors.values()):
        return {name: float(timeline.expiry(timeline.after(timeline.spot, t))) for name, t in tenors.items()}
    return years


def read_labelled(block: Block, timeline: Timeline, notes: list[Note]) -> Labelled:
    cells = matrix_cells(block, notes)
    tenors: dict[Cell, Tenor] = {}
    for cell in cells:
        if cell.row not in tenors or cell.column not in tenors:
            with located(cell.entry.place):
                tenors |= {name: read_tenor(name) for name in (cell.row, cell.column)}
    years = reset_times(tenors, timeline)
    names = {time: name for name, time in years.items()}
    index = {time: position for position, time in enumerate(sorted(names))}
    if len(index) < 2:
        raise LmmError("it needs at least two resets. Add rows and columns, or remove the block.", "correlation")

    matrix = np.full((len(index), len(index)), np.nan)
    for cell in cells:
        position = index[years[cell.row]], index[years[cell.column]]
        with located(cell.entry.place):
            value = read_number(cell.entry.cell)
            value /= 100 if cell.entry.unit == "%" and parse_number(cell.entry.cell) == (value, False) else 1
            if not math.isnan(matrix[position]) and matrix[position] != value:
                raise LmmError("there are two different values. Keep one.")
        matrix[position] = value
    found = Labelled(np.array(list(index)), np.where(np.isnan(matrix), matrix.T, matrix), tuple(map(names.get, index)))
    for i, j in np.argwhere(np.isnan(found.matrix)):
        place = f"correlation, {found.labels[i]}, {found.labels[j]}"
        raise LmmError("the cell is blank. Fill at least one triangle of the matrix.", place)
    return found


def read_correlation(block: Block, timeline: Timeline, notes: list[Note]) -> Correlation:
    found = read_labelled(block, timeline, notes)
    correlation = Correlation(found.resets, found.matrix, found.labels)
    notes += correlation.notes()
    return correlation
