"""A block: one table of the input, as its reader gets it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ..cells.ranges import Cell, is_blank

Row = tuple[Cell, ...]
NOT_USED = ": not used"  # ends the header of a column that lost its meaning, so that nothing takes it for a synonym


@dataclass(frozen=True)
class SpareColumn:
    """A column that may go unread: its header as typed, its cells, and the address of each."""

    header: Cell
    cells: Row
    place: str = field(compare=False, repr=False)  # of the first cell that is filled
    address: Callable[[int], str] = field(compare=False, repr=False)

    @classmethod
    def of(cls, header: Cell, cells: Sequence[Cell], address: Callable[[int], str]) -> "SpareColumn":
        """The column with these cells. `address` gives that of each row."""
        first = next((r for r, cell in enumerate(cells) if not is_blank(cell)), None)
        return cls(_as_typed(header), tuple(cells), "" if first is None else address(first), address)

    @property
    def filled(self) -> list[Cell]:
        """The cells that hold something."""
        return [cell for cell in self.cells if not is_blank(cell)]


def _as_typed(header: Cell) -> Cell:
    return header.removesuffix(NOT_USED) if isinstance(header, str) else header


@dataclass(frozen=True)
class Block:
    """One table of the input, with a header row and rows of plain cells.

    `settings`, `summary` and `model` have no header: all their rows are in `rows`. `qualifiers` are what the title
    says of units and the like. `address` gives the user's own cell for an index into `rows` and a column. `gaps` are
    the rows that follow an empty row or a comment. `holds` is what a title such as `Zero rates` promises, and `named`
    is whether the block has our own name over it.

    `set_aside` are the columns that the layout passes took out, and `used` is what a reader has marked with `use`.
    `blocks/accounting.py` reports the rest, and checks the `captions`: the title and the lines of text over the header.
    """

    name: str
    qualifiers: tuple[str, ...]
    header: Row
    rows: tuple[Row, ...]
    address: Callable[[int, int], str] = field(default=lambda row, column: "", compare=False, repr=False)
    gaps: frozenset[int] = field(default=frozenset(), compare=False, repr=False)
    holds: str = field(default="", compare=False, repr=False)
    named: bool = field(default=True, compare=False, repr=False)
    set_aside: tuple[SpareColumn, ...] = ()
    captions: tuple[str, ...] = ()
    used: set[Cell | SpareColumn] = field(default_factory=set, compare=False, repr=False)

    def use(self, *columns: int | SpareColumn) -> None:
        """Mark columns as read. A copy that `replace` or `select` makes shares its marks with the original."""
        self.used.update(self.header[c] if isinstance(c, int) else c for c in columns)

    def typed_as(self, c: int) -> Cell:
        """The header of a column that has no meaning here, as the user typed it."""
        return _as_typed(self.header[c])

    def spare(self, c: int) -> SpareColumn:
        """One of its columns, to report on."""
        return SpareColumn.of(self.header[c], [row[c] for row in self.rows], lambda r: self.address(r, c))

    def select(self, order: Sequence[int]) -> "Block":
        """These columns, in this order."""
        if list(order) == list(range(len(self.header))):
            return self
        address, rows = self.address, tuple(tuple([row[c] for c in order]) for row in self.rows)
        header = tuple(self.header[c] for c in order)
        return replace(self, header=header, rows=rows, address=lambda r, c: address(r, order[c]))
