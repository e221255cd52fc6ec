"""Where a table starts, and the state of the search for such places."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from ..cell_types import TypedCell, TypedRange
from ..vocabulary.titles import Title

REACH = 6  # rows from a title to its header, at most
GLANCE = 24  # the cells of a header row that say what it is


@dataclass(frozen=True)
class Start:
    """The top left of a table. One that has no title has its first header cell in the title's place."""

    title: Title
    title_row: int
    title_column: int
    header_row: int  # or the first row of a block that has no header
    left: int
    right: int = 0  # one past the unbroken run of header cells
    corner: tuple[int, TypedCell] | None = None  # a column, and the header to give it in place of its own

    @property
    def name(self) -> str:
        return self.title.name


class Places:
    """A set of cells, by row and column. It holds a bit for each, as a table may have a million."""

    def __init__(self) -> None:
        self._rows: defaultdict[int, int] = defaultdict(int)

    def add(self, rows: Iterable[int], left: int, right: int) -> None:
        """Add the cells of these rows from column `left` up to, but not including, `right`."""
        bits = (1 << right) - (1 << left)
        for r in rows:
            self._rows[r] |= bits

    def has(self, r: int, c: int) -> bool:
        return c >= 0 and bool(self._rows.get(r, 0) >> c & 1)

    def missing(self, r: int, width: int) -> tuple[int, ...]:
        """The columns of a row of this width that it does not have."""
        return _clear_bits(self._rows.get(r, 0), width)


@lru_cache(64)  # the rows of a table are all alike
def _clear_bits(bits: int, width: int) -> tuple[int, ...]:
    return tuple(c for c in range(width) if not bits >> c & 1)


class Search:
    """The starts that are found so far, in reading order, and the cells that are `taken`: they start no other table."""

    def __init__(self, cells: TypedRange) -> None:
        self.cells, self.at = cells, cells.at
        self.starts: list[Start] = []
        self.latest: dict[int, Start] = {}  # by its left column
        self.corners: set[tuple[int, int]] = set()  # the first cell of each header
        self.taken = Places()

    def add(self, start: Start) -> None:
        """Record a start that is found."""
        self.starts.append(start)
        self.latest[start.left] = start
        self.corners.add((start.header_row, start.left))
