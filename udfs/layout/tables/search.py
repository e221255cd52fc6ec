"""Where blocks begin: at a name, or at a header row that leaves no doubt."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, takewhile

from lmm_xl import LmmError

from ...cells.ranges import NA, Cell, CellError, Range
from ...cells.values import is_number
from ...cells.words import heading, squash, suggestion
from ...settings.catalogue import SETTINGS, setting_key
from ..vocabulary import blocks as layouts
from ..vocabulary import headers, titles
from ..vocabulary.blocks import MODEL_END, MODEL_WIDTH, NAMES, RESULT_HEADERS, RESULTS
from ..vocabulary.headers import ASIDE, LABELS, axis, is_matrix
from ..vocabulary.titles import Title, caption_qualifiers, casts_doubt, history_type, title

HEADLESS = ("settings", "summary", "model")
REACH = 6  # rows from a name to its header
GLANCE = 24  # the cells of a header row that say what it is

_LETTERS = re.compile(r"[a-z#]+")
_VOCABULARY = headers.VOCABULARY | titles.VOCABULARY | {"format", *RESULT_HEADERS}


@dataclass(frozen=True)
class Start:
    title: Title
    top: int  # the row of the name, or of the header where there is no name
    first: int  # the row of the header, or the first row of a block without one
    column: int
    anchor: int  # the column of the name
    corner: tuple[int, Cell] | None = None  # a column, and the name of the rows where that stands elsewhere
    end: int = 0  # where the unbroken run of header cells ends

    @property
    def name(self) -> str:
        return self.title.name


def blank(cell: Cell) -> bool:
    """#N/A pads a fixed array; inside a row of quotes it is kept, and refused."""
    return cell is None or (isinstance(cell, CellError) and cell == NA)


@lru_cache(4096)
def _may_begin(text: str) -> bool:
    """A quick test that spares most of a sheet's text the slower ones."""
    words = _LETTERS.findall(text.casefold())
    is_known = not _VOCABULARY.isdisjoint((*words, "".join(words), squash(text)))
    return is_known and (title(text) is not None or not layouts.is_label(text))


class Sheet:
    """A range, and the start of each block in it."""

    def __init__(self, given: Range) -> None:
        self.cells, (self.height, self.width) = given.rows, given.shape
        self.filled = [
            (r, c)
            for r, row in enumerate(self.cells)
            if row.count(None) < self.width
            for c, cell in enumerate(row)
            if cell is not None and not (type(cell) is CellError and cell == NA)
        ]
        self.depth = min(self.height, self.filled[-1][0] + 2) if self.filled else 0  # whole columns are mostly empty
        self.starts: list[Start] = []
        self._taken: set[tuple[int, int]] = set()
        self._latest: dict[int, Start] = {}
        for r, c in self.filled:
            cell = self.cells[r][c]
            if not isinstance(cell, str) or (r, c) in self._taken:
                continue
            # A header may begin with a word that we do not know.
            beside = self.cell(r, c + 1) if self.cell(r, c - 1) is None else None
            is_word = _may_begin(cell) or (r, c) == self.filled[0] or (isinstance(beside, str) and _may_begin(beside))
            if is_word and (start := self._start(r, c)):
                start = replace(start, end=max(start.end, self._run(start)))
                self.starts.append(start)
                self._latest[start.column] = start
                self._taken.update(self._own_cells(start))

    def cell(self, r: int, c: int) -> Cell:
        cell = self.cells[r][c] if 0 <= r < self.height and 0 <= c < self.width else None
        return None if blank(cell) else cell

    def is_neighbour(self, start: Start, column: int) -> bool:
        """Whether another block has this column, level with this one's name or header."""
        if column <= start.anchor:
            return False
        for row in range(start.top, start.first + 1):
            cell = self.cell(row, column)
            if (found := title(cell)) is None:
                continue
            if row == start.first and (start.name == "trades" or headers.word(start.name, cell)):
                # A column, unless a header of its own follows: a trade's columns may have any name.
                if start.name == "trades" or not found.exact or not self._named(row, column, found):
                    continue
            elif not found.exact and not self._named(row, column, found):
                continue
            return True
        return False

    def _run(self, start: Start) -> int:
        if start.name in HEADLESS or start.name == "notes":
            return start.column + (1 if start.name == "notes" else 2)
        end = max(start.column + 1, start.end)
        while end <= start.anchor or (
            self.cell(start.first, end) is not None
            and (start.first, end) not in self._taken
            and not self.is_neighbour(start, end)
        ):
            end += 1
        return end

    def _own_cells(self, start: Start) -> Iterator[tuple[int, int]]:
        """The cells whose words begin no other block."""
        columns = range(start.column, start.end)
        yield from ((row, c) for row in range(start.top, start.first + 1) for c in columns)
        if start.name == "trades":
            yield from self._trade_cells(start)
        elif start.name == "settings":
            rows = takewhile(lambda row: setting_key(self.cell(row, start.column)), range(start.first, self.depth))
            yield from ((row, c) for row in rows for c in columns)
        elif start.name == "model" or start.name in RESULTS:
            columns = range(start.column, start.column + MODEL_WIDTH) if start.name == "model" else columns
            for row in range(start.first + 1, self.depth):
                first = self.cell(row, start.column)
                if first is None or heading(first) in NAMES:
                    return
                yield from ((row, c) for c in columns)
                if squash(first) == squash(MODEL_END):
                    return

    def _trade_cells(self, start: Start) -> Iterator[tuple[int, int]]:
        """A trade's row may hold any word, and so may a heading over it."""
        columns = range(start.column, start.end)
        product = next((c for c in columns if headers.word("trades", self.cell(start.first, c)) == "product"), None)
        previous = start.first
        for r in range(start.first + 1, self.depth if product is not None else 0):
            if layouts.is_product(self.cell(r, product or 0)):
                yield from ((row, c) for row in range(previous + 1, r + 1) for c in columns)
                previous = r
            elif any(self._begins_table(self.cell(r, c)) for c in columns):
                return

    @staticmethod
    def _begins_table(cell: Cell) -> bool:
        is_label = any(headers.word(name, cell) in LABELS for name in ("curve", "caplets", "swaptions", "trades"))
        return is_label or layouts.is_header_word(cell) or bool(setting_key(cell))

    def _start(self, r: int, c: int) -> Start | None:
        cell = self.cells[r][c]
        if (own := RESULT_HEADERS.get(squash(cell))) and own == tuple(
            squash(self.cell(r + 1, c + k)) for k in range(3)
        ):
            return Start(Title(squash(cell), exact=True), r, r + 1, c, c)
        if (found := title(cell)) and (start := self._named(r, c, found)):
            return start
        if found and found.exact:
            return None
        if (r, c) == self.filled[0] and setting_key(cell) and self.cell(r, c + 1) is not None:
            is_corner = squash(cell) == "optionexpiry" and squash(self.cell(r, c + 1)) not in ("fixing", "start")
            return self._unnamed(r, c) if is_corner else Start(Title("settings"), r, r, c, c)
        if name := layouts.is_header_word(cell) and layouts.result_with_header(self.cells[r][c : c + 4]):
            return self._unnamed(r, c, name) or Start(Title(name), r, r, c, c)
        return self._unnamed(r, c) if self.cell(r, c - 1) is None and self._may_be_header(r, c) else None

    def _may_be_header(self, r: int, c: int) -> bool:
        pair = self.cells[r][c], self.cell(r, c + 1)
        return any(map(headers.is_header_word, pair)) or squash(pair[0]) == "scenario"

    def _named(self, r: int, c: int, found: Title) -> Start | None:
        if found.name in HEADLESS or found.name in RESULTS:
            return self._list(r, c, found)
        if self._is_corner(r, c, found):
            return Start(found, r, r, c, c, corner=(c, None))
        if layouts.is_label(self.cell(r, c + 1)) and layouts.is_instrument(self.cell(r, c)):
            return None
        fallback, captions = None, [self.cell(r, c + 1)]
        over = [
            cell for row in (r - 1, r - 2) if (same := title(cell := self.cell(row, c))) and same.name == found.name
        ]
        for row in range(r + 1, min(r + REACH + 1, self.height)):
            here, beside = self.cell(row, c), self.cell(row, c + 1)
            below = title(here) if beside is None else None
            if below and (below.exact or (not found.exact and below.name != found.name)):
                break
            if start := self._under(r, c, row, found):
                words = (word for cell in (*over, *captions) for word in caption_qualifiers(cell))
                said = filter(None, map(history_type, captions if found.name == "history" else ()))
                holds = found.holds or next(said, "")
                return replace(start, title=replace(found, qualifiers=(*found.qualifiers, *words), holds=holds))
            if heading(here) in NAMES:
                break
            # Under our own name, a table is the block whatever its header: its reader says what is wrong.
            is_table = here is not None and (beside is not None or self.cell(row, c + 2) is not None)
            if found.exact and is_table and not fallback and not any(captions[1:]) and row <= r + 3:
                fallback = Start(found, r, row, c, c)
            if beside is not None and (layouts.is_label(here) or setting_key(here) or headers.is_header_word(here)):
                is_axis = is_matrix(found.name) and headers.word(found.name, here) in LABELS
                if not is_axis or self.cell(row + 1, c) is not None:
                    break
            captions += [here, beside if here is None else None]
        return fallback

    def _is_corner(self, r: int, c: int, found: Title) -> bool:
        """Whether a name stands in the corner of its own matrix."""
        labels = self.cell(r, c + 1), self.cell(r + 1, c)
        is_top = axis(labels[0]) or headers.word(found.name, labels[0]) in ("vol", "atm")
        return is_matrix(found.name) and bool(is_top and axis(labels[1])) and is_number(self.cell(r + 1, c + 1))

    def _list(self, r: int, c: int, found: Title) -> Start | None:
        """Settings, or a part of a result."""
        first = next((row for row in range(r + 1, r + 4) if self.cell(row, c) is not None), None)
        if first is None or heading(key := self.cells[first][c]) in NAMES:
            return None
        if found.name == "settings":
            if not setting_key(key) and (self._is_key_header(first, c) or self.cell(first, c + 1) is None):
                below = (row for row in range(first + 1, first + 3) if setting_key(self.cell(row, c)))
                first = next(below, first)
            if setting_key(self.cells[first][c]):
                return Start(found, r, first, c, c, end=c + 2 + self._values_stand_apart(first, c))
        if not found.exact or (found.name == "model" and squash(key) != "format"):
            return None
        # A lone word over a line of prose is a title.
        is_table = any(self.cell(first, column) is not None for column in (c + 1, c + 2))
        return Start(found, r, first, c, c) if is_table or found.name == "notes" else None

    def _is_key_header(self, r: int, c: int) -> bool:
        return squash(self.cell(r, c)) in ("key", "setting", "name", "parameter", "item", "field")

    def _values_stand_apart(self, first: int, c: int) -> bool:
        """Whether the keys are merged over two columns, so that their values are in the third."""
        values = 0
        for row in range(first, self.depth):
            if (key := setting_key(self.cell(row, c))) is None:
                break
            if self.cell(row, c + 1) is not None:
                return False
            try:
                values += self.cell(row, c + 2) is not None and SETTINGS[key].read(self.cell(row, c + 2)) is not None
            except LmmError:
                continue
        return values > 0

    def _under(self, r: int, c: int, row: int, found: Title) -> Start | None:
        """The block whose header is in this row, under its name, or a little to either side."""
        name, left = found.name, self._left_edge(row, c, found.name)
        if left == c and self.cell(row, c) is None:
            left = next((k for k in (c + 1, c + 2) if self.cell(row, k) is not None), c)
            if self.cell(row, left) is None or (left == c + 2 and self._has_other_name(r, row, left)):
                return None
            has_corner = any(headers.word(name, self.cell(row, k)) in LABELS for k in range(left, left + 3))
            if is_matrix(name) and not has_corner:
                left = c if self.cell(row + 1, left - 1) is None else left - 1
        start = Start(found, r, row, left, c)
        cells: list[Cell] = []
        for column in range(left, min(left + GLANCE, self.width)):
            if column > c and (cells[-2:] == [None, None] or self._has_other_name(r, row - 1, column)):
                break
            cells.append(self.cell(row, column))
        if not cells or not headers.is_header(name, cells):
            return None
        if not found.holds and any(a is None and b is not None for a, b in pairwise(cells)):
            # Empty columns may part the ones that it needs.
            ends = (end for end in range(2, len(cells) + 1) if headers.is_complete(name, cells[:end]))
            start = replace(start, end=left + next(ends, 0))
        return replace(start, corner=self._axis_titles(start)) if is_matrix(name) else start

    def _has_other_name(self, top: int, bottom: int, column: int) -> bool:
        names = (title(self.cell(row, column)) for row in range(top, bottom + 1))
        return any(name and name.exact for name in names) or (bottom + 1, column) in self._taken

    def _left_edge(self, row: int, c: int, name: str) -> int:
        """A name may be centred, or may leave out a column of row numbers."""
        left = c
        if is_matrix(name) and axis(self.cell(row, c)) and axis(self.cell(row + 1, c)) == "number":
            while axis(self.cell(row, left - 1)) == axis(self.cell(row, c)) and (row, left - 1) not in self._taken:
                left -= 1
            corner = self.cell(row, left - 1)
            if (corner is not None and not headers.word(name, corner)) or not axis(self.cell(row + 1, left - 1)):
                return c
            left -= 1
        seen = {headers.word(name, self.cell(row, k)) for k in range(left, c + 3)} - {ASIDE}
        while self.cell(row, left) is not None and (row, left - 1) not in self._taken:
            word = headers.word(name, self.cell(row, left - 1))
            if not word or word in seen or layouts.is_label(self.cell(row - 1, left - 1)):
                break
            if word == ASIDE and self.cell(row, left - 2) is not None:
                break  # a comment in the rows of a block to the left
            left -= 1
        return left

    def _axis_titles(self, start: Start) -> tuple[int, Cell] | None:
        """The name of a matrix's rows, from the titles of its axes. A wrong guess here would transpose it."""
        name, r = start.name, start.first
        top = next((c for c in range(start.column + 1, start.column + 4) if axis(self.cell(r, c))), None)
        if top is None:
            return None
        corner = top - 1
        # Under the corner, a word names the rows, and the corner then names the columns.
        if headers.word(name, self.cell(r + 1, corner)) in LABELS and self.cell(r + 1, top) is None:
            return corner, self.cell(r + 1, corner)
        if any(headers.word(name, self.cell(r, c)) in LABELS for c in range(start.column, top)):
            return None
        for cell in (self.cell(r - 1, corner), self.cell(r + 1, corner - 1) if corner > start.anchor else None):
            if headers.word(name, cell) in LABELS:
                return corner, cell
        across = takewhile(lambda c: self.cell(r, c) is not None, range(top, top + GLANCE))
        is_transposed = any(headers.word(name, self.cell(r - 1, c)) == "expiry" for c in across)
        return (corner, "tenor") if is_transposed and headers.family(name) in ("swaptions", "weights") else None

    def _unnamed(self, r: int, c: int, name: str | None = None) -> Start | None:
        end, cells = c, []
        while end < min(c + GLANCE, self.width) and (r, end) not in self._taken:
            if (cell := self.cell(r, end)) is not None:
                cells.append(cell)
            elif (name := name or headers.block_with_header(cells)) or self.cell(r, end + 1) is None:
                break
            end += 1
        name = name or headers.block_with_header(cells)
        if not name or (name != "model" and self._repeats_header(r, c)):
            return None
        if None in self.cells[r][c : end - 1] and not self._is_one_table(name, cells):
            return None
        lines = [self.cell(row, c) for row in range(r - 1, r - 4, -1)]
        distance, above = next(((i, cell) for i, cell in enumerate(lines, 1) if cell is not None), (0, None))
        if not isinstance(above, str) or (self.cell(r - distance, c + 1) is not None and distance > 1):
            return Start(Title(name), r, r, c, c, end=end)
        is_lone = self.cell(r - distance, c + 1) is None
        if not is_lone and layouts.is_label(above):
            return Start(Title(name), r, r, c, c, end=end)
        # One word on top of vols is more likely a name that we do not know than a title.
        is_name = distance == 1 and is_matrix(name) and name != "history" and len(above.split()) == 1
        if is_name or (is_lone and casts_doubt(above, name)) or suggestion(above, NAMES, 0.75):
            return None
        holds = history_type(above) if is_lone and name == "history" else ""
        return Start(Title(name, caption_qualifiers(above) if is_lone else (), holds), r, r, c, c, end=end)

    @staticmethod
    def _is_one_table(name: str, cells: Sequence[Cell]) -> bool:
        """Across empty columns, words could add up to a header though they belong to several tables."""
        is_known = all(headers.word(name, cell) or (is_matrix(name) and axis(cell)) for cell in cells)
        return is_known and len(set(cells)) == len(cells)

    def _repeats_header(self, r: int, c: int) -> bool:
        """As at the top of a printed page."""
        last = self._latest.get(c)
        if last is None or self.cell(r - 1, c) is None or self.cell(r - 1, c + 1) is None:
            return False
        return self.cells[last.first][c : last.end] == self.cells[r][c : last.end]
