"""A block: one table of the input, as its reader gets it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..cells.ranges import Cell

Row = tuple[Cell, ...]


@dataclass(frozen=True)
class Block:
    """One table of the input, with a header row and rows of plain cells.

    `settings`, `summary` and `model` have no header: all their rows are in `rows`. `qualifiers` are what the title
    says of units and the like. `address` gives the user's own cell for an index into `rows` and a column. `gaps` are
    the rows that follow an empty row or a comment. `holds` is what a title such as `Zero rates` promises, and `named`
    is whether the block has our own name over it.
    """

    name: str
    qualifiers: tuple[str, ...]
    header: Row
    rows: tuple[Row, ...]
    address: Callable[[int, int], str] = field(default=lambda row, column: "", compare=False, repr=False)
    gaps: frozenset[int] = field(default=frozenset(), compare=False, repr=False)
    holds: str = field(default="", compare=False, repr=False)
    named: bool = field(default=True, compare=False, repr=False)
