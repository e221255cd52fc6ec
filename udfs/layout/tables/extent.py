"""How far down a table runs, and which rows on the way are its own."""

from collections.abc import Iterator, Mapping, Sequence

from lmm_xl import LmmError

from ...cells.values import label
from ...cells.words import suggestion
from ...settings.catalogue import SETTINGS
from ..cell_types import EMPTY, PADDING, TypedCell, TypedRange, TypedRow
from ..vocabulary.blocks import FLOWS, HEADLESS, RESULTS, family
from ..vocabulary.figures import figure, says_total
from ..vocabulary.headers import ASIDE, LABELS
from .start import Start

Tops = Mapping[int, Mapping[int, Start]]  # by row and column, the table whose top edge lies there


def own_rows(cells: TypedRange, start: Start, right: int, tops: Tops) -> list[int]:
    """The rows that hold a table's data. Its header, and empty rows and comments inside it, are left out."""
    body = _Body(cells, start, right, tops)
    if start.name == "model":
        return list(body.model_rows())
    return list(body.result_rows() if start.name in RESULTS else body.input_rows())


class _Body:
    """The cells under one header, down to the end of its sheet."""

    def __init__(self, cells: TypedRange, start: Start, right: int, tops: Tops) -> None:
        self.cells, self.start, self.right, self.tops = cells, start, right, tops
        self.name, self.left = start.name, start.left
        has_header = self.name not in HEADLESS
        bottom = min(cells.depth, cells.source.sheet_end(start.header_row))
        self.span = range(start.header_row + has_header, bottom)
        self.header = self._row(start.header_row) if has_header else ()
        self.words = [cell.word(self.name) for cell in self.header]
        self.key = next((c for c, word in enumerate(self.words) if word in LABELS), 0)  # the column of labels
        asides = {c for c, word in enumerate(self.words) if word == ASIDE and c != self.key}
        self.read = [c for c in range(right - self.left) if c not in asides]

    def _row(self, r: int) -> TypedRow:
        return self.cells.rows[r][self.left : self.right]

    def model_rows(self) -> Iterator[int]:
        """A model runs to its own last row, whatever lies between."""
        for r in self.span:
            yield r
            if self.cells.rows[r][self.left].ends_model:
                return

    def result_rows(self) -> Iterator[int]:
        """A part of a result has no gaps."""
        for r in self.span:
            if self._meets_next_table(r, False) or not any(cell.filled for cell in self._row(r)):
                return
            yield r

    def input_rows(self) -> Iterator[int]:
        """People leave gaps in their tables, so the first row after each must show that it belongs."""
        after_gap = after_padding = False
        last: TypedRow = ()
        for r in self.span:
            if self._meets_next_table(r, after_gap):
                return
            row = self._row(r)
            filled = [c for c in self.read if row[c].filled]
            lone = filled[0] if len(filled) == 1 else None
            is_comment = lone is not None and self._is_comment(row[lone], lone) and not self._is_holiday(row)
            if not filled or is_comment or (row == self.header and not after_gap):
                after_padding |= not filled and any(row[c] is PADDING for c in self.read)
                after_gap = True
                continue
            if lone is not None and self._titles_next_curve(r, row[lone]):
                return
            if after_gap and not self._resumes(row, last):
                if self._is_remark(r, row):
                    continue
                return
            if after_padding and self.name != "history":
                above = label(row[self.key].value)
                raise LmmError(f"the row above {above} holds only #N/A. Mend it, or clear it.", self.name)
            after_gap, last = False, row
            yield r

    def _meets_next_table(self, r: int, after_gap: bool) -> bool:
        """Whether another table starts in this row: right under this one, or where this one has nothing more."""
        if r not in self.tops or r == self.start.header_row:
            return False
        has_no_label = not self.cells.at(r, self.left).filled
        for c in range(self.left, self.right):
            if other := self.tops[r].get(c):
                is_header = other.title_row == other.header_row and (after_gap or c < other.right)
                if has_no_label or is_header or self.left in (other.left, other.title_column):
                    return True
        return False

    def _is_comment(self, cell: TypedCell, c: int) -> bool:
        """Whether the only cell of a row, in column `c` of the table, is a comment or a heading."""
        if not cell.is_text:
            return False
        if self.name == "settings":
            return c == 0 and not cell.setting
        if self.name == "trades" and c > 0 and cell.is_product:
            return False
        if self.name in ("schedules", FLOWS) and self.words[c] == "trade":
            return False  # the name of the trade whose rows follow
        is_heading = family(self.name) != "curve" and cell.instrument is not None
        return is_heading or not cell.is_label

    def _is_holiday(self, row: TypedRow) -> bool:
        """Whether a row of text among holidays is meant as one, so that its reader must refuse it."""
        key = row[self.key]
        return self.name == "holidays" and key.is_text and (key.resembles_date or sum(c.filled for c in row) > 1)

    def _titles_next_curve(self, r: int, lone: TypedCell) -> bool:
        """`OIS` alone in a row, over a header, is the title of another curve."""
        below = self.cells.at(r + 1, self.left)
        return lone.instrument == "OIS" and below.is_header_word and not below.is_label

    def _resumes(self, row: TypedRow, last: TypedRow) -> bool:
        """Whether the first row after a gap belongs to the table. `last` is the row before the gap, if any."""
        key = row[self.key]
        if self.name == "settings":
            return bool(suggestion(row[0].squashed, SETTINGS, 0.75))
        if self.name == FLOWS:
            return any(cell.is_date for cell in row) and sum(cell.filled for cell in row) > 1
        if self.name == "expected prices":
            return key is not EMPTY and any(cell.is_number for c, cell in enumerate(row) if c != self.key)
        if self.name == "trades":
            return sum(cell.filled for cell in row) > 2 or any(cell.is_product for cell in row) or self._is_total(row)
        if self.name == "schedules":
            filled = [word for word, cell in zip(self.words, row, strict=True) if cell.filled]
            return filled == ["trade"] or any(cell.is_date or cell.is_number or cell.tenor for cell in row)
        return (self.name == "holidays" and key.resembles_date) or _resumes_quotes(
            row, key, last[self.key] if last else EMPTY
        )

    def _is_total(self, row: TypedRow) -> bool:
        """Whether a row under some trades has a label such as `Total`, and an amount under their marks."""
        has_sum = any(cell.is_number and figure(head.value) for head, cell in zip(self.header, row, strict=True))
        return has_sum and any(says_total(cell.value) for cell in row)

    def _is_remark(self, r: int, row: TypedRow) -> bool:
        """Whether this is a row of text inside a curve, with more instruments under it."""
        if "instrument" not in self.words:
            return False
        below = (self.cells.at(each, self.left + self.key) for each in range(r + 1, r + 4))
        following = next((cell for cell in below if cell.filled), EMPTY)
        return following.instrument is not None and not any(cell.is_number or cell.is_header_word for cell in row)


def _resumes_quotes(row: Sequence[TypedCell], key: TypedCell, last_key: TypedCell) -> bool:
    """Whether a row after a gap is more quotes: it has a label like the last one, or else several values."""
    if sum(cell.axis == "tenor" for cell in row) > 2:
        return False  # the header of another matrix
    if last_key is not EMPTY and _is_plain_number(key) and not _is_plain_number(last_key):
        return False  # a sum or a scribble under tenors or dates
    values = sum(cell.is_number or cell.tenor is not None or cell.is_fra for cell in row)
    return key.is_label or (values > 1 and not key.is_corner_word)


def _is_plain_number(cell: TypedCell) -> bool:
    """A number that is not also a date."""
    return cell.is_number and not cell.is_date
