"""From ranges to blocks, in three passes that run one way.

1. `cell_types` says what each cell could be, from the cell alone and the `vocabulary`.
2. `tables` finds the tables, from where those typed cells lie.
3. `columns` names each table's columns, and brings it to the one form that its reader knows.
"""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

from lmm_xl.diagnostics import Note

from ..cells.ranges import Range
from .block import Block, Row
from .cell_types import TypedRange
from .columns.notation import Notation
from .columns.standardise import marks_by_size, standardise
from .tables.find import find_tables
from .vocabulary.heading import HEADING


@dataclass(frozen=True)
class Reading:
    """What some ranges hold. The rows of the settings are also given by range, as a later range wins."""

    blocks: list[Block]
    notation: Notation
    settings_by_range: list[list[Row]]
    headings: list[Block]


@contextmanager
def collector_paused() -> Iterator[None]:
    """Typed cells are many, brief and free of cycles. Searching them for garbage would double the time of a history."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@collector_paused()
def read_blocks(ranges: Sequence[Range], notes: list[Note]) -> Reading:
    """The blocks of several ranges, with our own header words, and numbers and dates in place of their text."""
    found = []
    for number, given in enumerate(ranges, 1):
        where = given.name or (f"range {number}" if len(ranges) > 1 else "the range")
        cells = TypedRange(given)  # pass 1
        found.append(find_tables(cells, where, notes))  # pass 2
    tables, notation = standardise(list(chain(*found)), notes)  # pass 3, on all: one range's settings serve another

    blocks = [table.block() for table in tables]
    settings = (block.rows for block in blocks if block.name == "settings")
    counts = [sum(table.name == "settings" for table in of_range) for of_range in found]
    by_range = [list(chain(*islice(settings, count))) for count in counts]
    headings = [block for block in blocks if block.name == HEADING]
    return Reading([block for block in blocks if block.name != HEADING], notation, by_range, headings)


@collector_paused()
def find_blocks(given: Range, where: str, notes: list[Note]) -> list[Block]:
    """The first two passes alone: the blocks of a range as the user wrote them. `where` names it in messages."""
    return [table.block() for table in find_tables(TypedRange(given), where, notes)]


@collector_paused()
def decimal_marks(given: Range) -> list[tuple[str, str | None]]:
    """Each text in a range's tables that could be two numbers, with the decimal mark that its column gives it.

    The mark is empty where the text stays in doubt, and None in a column that is not read.
    """
    return marks_by_size(find_tables(TypedRange(given), "the range", []))
