"""Finding the blocks in a range, stacked or side by side. Their cells are as typed: `tidy` gives them one form."""

from collections.abc import Iterator, Sequence
from functools import partial

from lmm_xl import LmmError

from ...cells.ranges import NA, Cell, Range
from ...cells.values import bare_number, date_readings, is_number, label, parse_tenor
from ...cells.words import split_qualifiers, squash, suggestion
from ...settings.catalogue import SETTINGS, setting_key
from ..block import Block, Row
from ..vocabulary import blocks as layouts
from ..vocabulary import headers
from ..vocabulary.blocks import MODEL_END, MODEL_WIDTH, RESULTS
from ..vocabulary.headers import ASIDE, LABELS, axis, is_matrix
from ..vocabulary.titles import caption_qualifiers, title
from .search import HEADLESS, Sheet, Start, blank


def find_blocks(given: Range, where: str, notes: list[str]) -> list[Block]:
    """`where` names the range in messages."""
    return _Finder(given, where, notes).blocks()


def _kind(cell: Cell) -> str:
    """Of a row's label."""
    return "date" if date_readings(cell) else "number" if is_number(cell) else "text"


class _Finder:
    def __init__(self, given: Range, where: str, notes: list[str]) -> None:
        self.sheet, self.whole_sheet, self.where, self.notes = Sheet(given), given.whole_sheet, where, notes
        self.cells, self._cell, self.address = given.rows, self.sheet.cell, given.address
        self.height, self.width = given.shape
        self.sheet_end = given.sheet_end
        self.complete = given.complete or given.whole_sheet
        self.claimed: set[tuple[int, int]] = set()
        self.corners = {(start.first, start.column) for start in self.sheet.starts}
        self.starts_over: dict[tuple[int, int], Start] = {}
        for start in self.sheet.starts:
            self.starts_over |= {(start.top, column): start for column in range(start.column, self._right_edge(start))}

    def blocks(self) -> list[Block]:
        found, at_edge = [], []
        # By header row, so that the rows beside a header are claimed before it looks for its columns.
        for start in sorted(self.sheet.starts, key=lambda start: (start.first, start.column)):
            if (start.top, start.anchor) in self.claimed:
                continue
            end, left = self._right_edge(start), start.column
            rows = list(self._model_rows(start) if start.name == "model" else self._rows(start, end))
            self.claimed.update((row, column) for row in {start.first, *rows} for column in range(left, end))
            self.claimed.update((row, c) for row in range(start.top, start.first) for c in (start.anchor, left))
            self._claim_margins(start, rows)
            found.append(self._block(start, rows, end))
            # A square matrix that is cut off at one edge alone would not be square.
            edges = (self.height - 1 in rows) + (is_matrix(start.name) and end == self.width)
            is_square = start.name == "correlation" and len(rows) == end - left - 1
            if start.name not in ("model", *RESULTS) and edges > is_square:
                at_edge.append(start.name)
            self._check_footnote(start, rows)
            if not start.title.exact and start.top < start.first:
                named = label(self.cells[start.top][start.anchor])
                self.notes.append(f"{start.name}: read from the table under '{named}'.")
        if len(found) > 1 and not self.complete:
            self.notes += [
                f"Warning: {name}: it runs to the edge of {self.where}, and may be cut off." for name in at_edge
            ]
        self._check_strays(found)
        return found

    def _check_footnote(self, start: Start, rows: Sequence[int]) -> None:
        """It may as well be about the next table, so it is pointed out and not obeyed."""
        for r in range(rows[-1] + 1, rows[-1] + 3) if rows and is_matrix(start.name) else ():
            cell = self._cell(r, start.column)
            if not title(cell) and {"normal", "bp"} & set(caption_qualifiers(cell)) - set(start.title.qualifiers):
                self.notes.append(
                    f"Warning: {start.name}: '{label(cell)}' under it is not applied. "
                    "If it should be, put it in brackets after the block's name."
                )

    def _block(self, start: Start, rows: Sequence[int], end: int) -> Block:
        step = 2 if start.name == "settings" and end - start.column > 2 else 1
        columns, named = slice(start.column, end, step), start.title
        header = () if start.name in HEADLESS else self.cells[start.first][columns]
        if start.corner:
            index, word = start.corner[0] - start.column, start.corner[1]
            header = (*header[:index], word, *header[index + 1 :])
        cells = tuple(self.cells[row][columns] for row in rows)
        address = partial(self._address_in, rows, start.column, step)
        gaps = frozenset(index for index in range(1, len(rows)) if rows[index] > rows[index - 1] + 1)
        return Block(start.name, named.qualifiers, header, cells, address, gaps, named.holds, named.exact)

    def _address_in(self, rows: Sequence[int], left: int, step: int, row: int, column: int) -> str:
        return self.address(rows[row], left + step * column)

    def _claim_margins(self, start: Start, rows: Sequence[int]) -> None:
        """A date beside the name, and row numbers with no header to the left of the rows."""
        for row in range(start.top, start.first):
            self.claimed.update((row, c) for c in range(start.column, start.end) if date_readings(self._cell(row, c)))
        for column in (start.column - 1, start.column - 2) if len(rows) > 1 else ():
            first = bare_number(self._cell(rows[0], column))
            if first in (0, 1) and all(bare_number(self._cell(r, column)) == first + i for i, r in enumerate(rows)):
                self.claimed.update((row, column) for row in rows)

    def _right_edge(self, start: Start) -> int:
        if start.name == "model":
            return min(start.column + MODEL_WIDTH, self.width)
        run = range(start.column + 1, min(start.end, self.width))
        end = next((column for column in run if (start.first, column) in self.claimed), run.stop)
        if start.name in HEADLESS or start.name in RESULTS:
            return end
        header = self.cells[start.first]
        seen = {headers.column(start.name, cell) or axis(cell) for cell in header[start.column : end]}
        strange = 0
        for column in range(end, self.width):
            place, cell = (start.first, column), self._cell(start.first, column)
            if place in self.corners or place in self.claimed or self.sheet.is_neighbour(start, column):
                break
            if cell is None:
                continue
            meaning = headers.column(start.name, cell)
            if meaning and meaning.word != ASIDE:
                has_label = any(isinstance(each, headers.Column) and each.word in LABELS for each in seen)
                if meaning in seen or (meaning.word in LABELS and has_label and not self._lacks_quotes(start, seen)):
                    break
            elif is_matrix(start.name) and axis(cell):
                # Past a gap, only more of the same: a stray number is not a strike.
                is_strike = isinstance(cell, str) and cell.endswith(("%", "bp"))
                if not (axis(cell) in seen or is_strike or self._lacks_quotes(start, seen)):
                    break
                if any(axis(self._cell(start.first + step, column)) == "tenor" for step in (-1, 1)):
                    break  # the labels of another block
            elif strange or not isinstance(cell, str) or is_number(self._cell(start.first + 1, column)):
                break
            else:
                strange += 1  # a column of comments, if more of the block follows
                continue
            seen.add(meaning or axis(cell))
            end, strange = column + 1, 0
        return end

    @staticmethod
    def _lacks_quotes(start: Start, seen: set[headers.Column | str]) -> bool:
        words = {each.word if isinstance(each, headers.Column) else each and "axis" for each in seen}
        return start.name == "trades" or words <= {*LABELS, ASIDE, ""}

    def _model_rows(self, start: Start) -> Iterator[int]:
        for r in range(start.first, min(self.sheet.depth, self.sheet_end(start.first))):
            yield r
            if squash(self.cells[r][start.column]) == squash(MODEL_END):
                return

    def _rows(self, start: Start, end: int) -> Iterator[int]:
        name, header = start.name, self.cells[start.first][start.column : end]
        words = [] if name in HEADLESS else [headers.word(name, cell) for cell in header]
        key = next((index for index, word in enumerate(words) if word in LABELS), 0)
        unused = [index for index, word in enumerate(words) if word == ASIDE and index != key]
        broken, padded, last = False, False, None
        for r in range(start.first + (name not in HEADLESS), min(self.sheet.depth, self.sheet_end(start.first))):
            row = self.cells[r][start.column : end]
            filled: list[Cell] = [cell for cell in row if cell is not None and not blank(cell)]
            if r > start.first and self._next_block_begins(r, start.column, end, bool(filled), broken):
                return
            if name in RESULTS:
                if not filled:
                    return
                yield r
                continue
            if unused:
                filled = [cell for index, cell in enumerate(row) if index not in unused and not blank(cell)]
            if (
                not filled
                or (len(filled) == 1 and self._is_comment(name, row, filled[0]))
                or (words and row == header and not broken)
            ):
                padded |= not filled and any(cell == NA for index, cell in enumerate(row) if index not in unused)
                broken = True
                continue
            if len(filled) == 1 and layouts.instrument(filled[0]) == "OIS" and self._heads_table(r, start.column):
                return  # the title of another curve
            if broken and not self._resumes(name, row, key, last):
                if "instrument" in words and self._is_remark(r, row, start.column + key):
                    continue
                return
            if padded and name != "history":
                raise LmmError(f"the row above {label(row[key])} holds only #N/A. Mend it, or clear it.", name)
            broken, last = False, row
            yield r

    def _heads_table(self, r: int, c: int) -> bool:
        return headers.is_header_word(self._cell(r + 1, c)) and not layouts.is_label(self._cell(r + 1, c))

    def _is_remark(self, r: int, row: Row, key: int) -> bool:
        """A row of text, with more instruments under it."""
        following = next((cell for below in range(r + 1, r + 4) if (cell := self._cell(below, key)) is not None), None)
        return layouts.is_instrument(following) and not any(is_number(c) or headers.is_header_word(c) for c in row)

    def _next_block_begins(self, r: int, left: int, right: int, row_is_filled: bool, broken: bool) -> bool:
        for column in range(left, right):
            if other := self.starts_over.get((r, column)):
                is_header = other.top == other.first and (broken or column < other.end)
                clear = not row_is_filled or is_header or self._cell(r, left) is None
                if left in (other.column, other.anchor) or clear:
                    return True
        return False

    @staticmethod
    def _is_comment(name: str, row: Row, lone: Cell) -> bool:
        if not isinstance(lone, str):
            return False
        if name == "settings":
            return lone is row[0] and not setting_key(row[0])
        if name == "trades" and lone is not row[0] and layouts.is_product(lone):
            return False
        is_heading = headers.family(name) != "curve" and layouts.is_instrument(lone)
        return is_heading or not layouts.is_label(lone)

    def _resumes(self, name: str, row: Row, key: int, last: Row | None) -> bool:
        """Whether the first row after a gap belongs to the block."""
        if name == "settings":
            return bool(suggestion(row[0], SETTINGS, 0.75))
        if name == "expected prices":
            return row[key] is not None and any(map(is_number, (*row[:key], *row[key + 1 :])))
        if name == "trades":
            return sum(not blank(cell) for cell in row) > 2 or any(map(layouts.is_product, row))
        if sum(axis(cell) == "tenor" for cell in row) > 2:
            return False  # the header of another matrix
        if last and last[key] is not None and _kind(row[key]) == "number" != _kind(last[key]):
            return False  # a sum or a scribble under tenors or dates
        values = sum(is_number(cell) or bool(parse_tenor(cell)) or layouts.is_fra(cell) for cell in row)
        return layouts.is_label(row[key]) or (values > 1 and not layouts.is_header_word(row[key]))

    def _check_strays(self, found: Sequence[Block]) -> None:
        """Quotes and settings outside every block would be lost in silence."""
        keys = {setting_key(row[0]) for block in found if block.name == "settings" for row in block.rows}
        free = [place for place in self.sheet.filled if place not in self.claimed]
        numbers = {(r, c) for r, c in free if is_number(self.cells[r][c])}
        count, first = 0, ""
        for r, c in free:
            key = setting_key(self.cells[r][c])
            is_setting = key and key not in keys and self._cell(r, c + 1) is not None
            if not is_setting and (r, c) not in numbers:
                continue
            count += 1
            if first and self.whole_sheet:
                continue
            place = f"{self.where}, {self.address(r, c)}"
            if is_setting and not self.whole_sheet:
                raise LmmError(f"'{key}' is outside a settings block. Put 'settings' above it, or move it.", place)
            beside = {(r, c - 1), (r, c + 1), (r - 1, c), (r + 1, c)}
            is_table = beside & numbers or (r, c - 1) in self.claimed or parse_tenor(self._cell(r, c - 1))
            if is_table and not self.whole_sheet:
                raise LmmError(f"no block claims the numbers here.{self._name_hint(r, c)}", place)
            first = first or f"{place}.{self._name_hint(r, c) if is_table else ''}"
        if count:
            self.notes.append(f"Warning: {count} value(s) outside every block were ignored, from {first}")

    def _name_hint(self, r: int, c: int) -> str:
        for row in range(r - 1, max(r - 4, -1), -1):
            for column in range(c, max(c - 3, -1), -1):
                cell = self.cells[row][column]
                is_word = bare_number(cell) is None and not layouts.is_header_word(cell)
                if is_word and (hint := suggestion(split_qualifiers(cell)[0], layouts.LAYOUTS, 0.65)):
                    return f" '{label(cell)}' is not a block with a header row under it.{hint}"
        return " Put a block's name and header above them, or leave them out of the range."
