"""What pass 2 hands to pass 3."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ..block import Block, Row, SpareColumn
from ..cell_types import EMPTY, TypedCell, TypedRow


@dataclass(frozen=True)
class TypedTable:
    """A `Block` whose cells are still typed. Its fields mean the same."""

    name: str
    qualifiers: tuple[str, ...]
    header: TypedRow
    rows: tuple[TypedRow, ...]
    address: Callable[[int, int], str]
    gaps: frozenset[int]
    holds: str
    named: bool
    set_aside: tuple[SpareColumn, ...] = ()
    captions: tuple[str, ...] = ()

    def place(self, r: int, c: int) -> str:
        """The block and the user's own cell, for a message."""
        return f"{self.name}, {self.address(r, c)}"

    def under(self, c: int) -> list[TypedCell]:
        """The cells of a column that are not empty."""
        return [row[c] for row in self.rows if row[c] is not EMPTY]

    def spare(self, c: int) -> SpareColumn:
        """One of its columns, to set aside."""
        return SpareColumn.of(self.header[c].value, [row[c].value for row in self.rows], lambda r: self.address(r, c))

    def select(self, order: Sequence[int], merged: Collection[int] = ()) -> "TypedTable":
        """These columns, in this order. The others are set aside to be accounted for, unless `merged` into these."""
        if list(order) == list(range(len(self.header))):
            return self
        address, gone = self.address, sorted(set(range(len(self.header))) - {*order, *merged})
        return replace(
            self,
            header=tuple(self.header[c] for c in order),
            rows=tuple(tuple([row[c] for c in order]) for row in self.rows),
            address=lambda r, c: address(r, order[c]),
            set_aside=(*self.set_aside, *map(self.spare, gone)),
        )

    def with_columns(self, columns: Mapping[int, Sequence[TypedCell]]) -> "TypedTable":
        """The table with other cells in these columns."""
        if not columns:
            return self
        rows = [list(row) for row in self.rows]
        for c, cells in columns.items():
            for row, cell in zip(rows, cells, strict=True):
                row[c] = cell
        return replace(self, rows=tuple(map(tuple, rows)))

    def block(self) -> Block:
        """The same table in plain cells."""
        header, rows = _values(self.header), tuple(map(_values, self.rows))
        about = self.address, self.gaps, self.holds, self.named, self.set_aside, self.captions
        return Block(self.name, self.qualifiers, header, rows, *about)


def _values(row: TypedRow) -> Row:
    return tuple([cell.value for cell in row])
