"""What the correlation functions share: their optional arguments, and the layout of their results."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from lmm_xl.diagnostics import Note, located
from lmm_xl.market.correlation.matrix import Distance
from lmm_xl.numerics.arrays import Floats

from ...cells.notes import notes_block, warning_count
from ...cells.ranges import Cell, Range, Table
from ..arguments import single

T = TypeVar("T")

MATRIX = "A correlation block or a result that holds one, a table labelled with resets, or bare numbers"


def option(argument: Range | None, place: str, read: Callable[[Cell], T], default: T) -> T:
    """An optional argument's value. One that is left out, or 0 as Calc passes a skipped argument, is the default."""
    with located(place):
        cell = None if argument is None else single(argument, place)
        return default if cell in (None, 0.0) else read(cell)


def errors(matrix: Floats, target: Floats) -> dict[str, Cell]:
    """The rows of a summary that say how far a matrix is from its target."""
    distance = Distance.between(matrix, target)
    return {"sse": distance.sse, "rms error": distance.rms, "largest error": distance.largest}


def result(summary: Mapping[str, Cell], notes: list[Note], **blocks: Table) -> Table:
    """The summary, then the named blocks, then the notes."""
    rows: Table = [["summary"], *([key, value] for key, value in summary.items()), ["warnings", warning_count(notes)]]
    for name, table in blocks.items():
        rows += [[], [name], *table]
    return [*rows, [], *notes_block(notes)]
