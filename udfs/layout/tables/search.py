"""The search for the start of each table: one sweep over the texts of a range, in reading order."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from ..cell_types import TypedCell, TypedRange
from ..vocabulary.blocks import HEADLESS, MODEL_WIDTH, RESULTS
from ..vocabulary.headers import LABELS
from .start import Search, Start
from .titled import has_neighbour, result_start, titled_start
from .untitled import untitled_start


def find_starts(cells: TypedRange) -> Search:
    """Each table takes its own cells as it is found, so that a word inside it starts no other."""
    search = Search(cells)
    for r, c in cells.texts():
        if _is_worth_a_look(search, r, c) and (start := _start_at(search, r, c)):
            start = replace(start, right=max(start.right, _end_of_header(search, start)))
            search.add(start)
            _take_cells(search, start)
    return search


def _is_worth_a_look(search: Search, r: int, c: int) -> bool:
    """Whether a text is free, and it or the next is a word that we know: a header may begin with one that we do not."""
    if search.taken.has(r, c):
        return False
    if search.cells.rows[r][c].may_begin_table or (r, c) == search.cells.first_filled:
        return True
    return not search.at(r, c - 1).filled and search.at(r, c + 1).may_begin_table


def _start_at(search: Search, r: int, c: int) -> Start | None:
    """A text is tried as a title, and then as a header. Our own name for a block is never a header's first cell."""
    if start := result_start(search, r, c) or titled_start(search, r, c):
        return start
    title = search.at(r, c).title
    return None if title and title.exact else untitled_start(search, r, c)


def _end_of_header(search: Search, start: Start) -> int:
    """One past the unbroken run of header cells, which reaches at least as far as the title."""
    if start.name == "notes":
        return start.left + 1
    if start.name in HEADLESS:
        return start.left + 2
    r, right = start.header_row, max(start.left + 1, start.right, start.title_column + 1)
    while search.at(r, right).filled and not search.taken.has(r, right) and not has_neighbour(search, start, right):
        right += 1
    return right


def _take_cells(search: Search, start: Start) -> None:
    """Take the title and the header, and the rows of a block that may hold any word."""
    take, left, right = search.taken.add, start.left, start.right
    take(range(start.title_row, start.header_row + 1), left, right)
    if start.name == "trades":
        take(_trade_rows(search, start), left, right)
    elif start.name == "schedules":
        take(_step_rows(search, start), left, right)
    elif start.name == "settings":
        rows = range(start.header_row, search.cells.depth)
        take(takewhile(lambda r: search.at(r, left).setting, rows), left, right)
    elif start.name == "model":
        take(_result_rows(search, start), left, left + MODEL_WIDTH)
    elif start.name in RESULTS:
        take(_result_rows(search, start), left, right)


def _result_rows(search: Search, start: Start) -> Iterator[int]:
    """The rows down to an empty one, the name of a block, or the end of a model."""
    for r in range(start.header_row + 1, search.cells.depth):
        first = search.at(r, start.left)
        if not first.filled or first.is_block_name:
            return
        yield r
        if first.ends_model:
            return


def _trade_rows(search: Search, start: Start) -> Iterator[int]:
    """The rows down to the last product before another table, with any headings between them."""
    columns = range(start.left, start.right)
    product = next((c for c in columns if search.at(start.header_row, c).word("trades") == "product"), None)
    if product is None:
        return
    previous = start.header_row
    for r in range(start.header_row + 1, search.cells.depth):
        if search.at(r, product).is_product:
            yield from range(previous + 1, r + 1)
            previous = r
        elif any(_could_open_table(search.at(r, c)) for c in columns):
            return


def _step_rows(search: Search, start: Start) -> Iterator[int]:
    """A schedule's rows that have a date or one tenor, down to any other that is not empty."""
    columns = range(start.left, start.right)
    when = next((c for c in columns if search.at(start.header_row, c).word("schedules") == "date"), None)
    if when is None:
        return
    for r in range(start.header_row + 1, search.cells.depth):
        cell = search.at(r, when)
        if cell.is_date or (cell.tenor and sum(search.at(r, c).axis == "tenor" for c in columns) < 2):
            yield r
        elif any(search.at(r, c).filled for c in columns):
            return


def _could_open_table(cell: TypedCell) -> bool:
    """Whether this is the header of a column of labels, or the key of a setting."""
    heads_labels = any(cell.word(name) in LABELS for name in ("curve", "caplets", "swaptions", "trades"))
    return heads_labels or cell.is_corner_word or bool(cell.setting)
