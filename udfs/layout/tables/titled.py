"""Tables that start at a title. Throughout, the title is in row `r` and column `c`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, takewhile

from lmm_xl import LmmError

from ...settings.catalogue import SETTINGS
from ..cell_types import EMPTY, TypedCell, typed
from ..vocabulary.blocks import BOOK, HEADLESS, RESULT_HEADERS, RESULTS, family, is_matrix
from ..vocabulary.headers import ASIDE, LABELS
from ..vocabulary.titles import OVERNIGHT_TITLE, Title
from .header_rows import is_blotter, is_complete, is_header
from .start import GLANCE, REACH, Search, Start

_KEY_HEADERS = ("key", "setting", "name", "parameter", "item", "field")
# Over a blotter, a title such as `Swaps` names the product of its trades.
_PRODUCT_TITLES = {("curve", "swap"): "swap", ("curve", "FRA"): "fra", ("swaptions", ""): "swaption"}
_PRODUCT_TITLES |= {("curve", OVERNIGHT_TITLE): "OIS"}
_OF_PRODUCTS = "curve", "swaptions", "caps", "spread options"


def titled_start(search: Search, r: int, c: int) -> Start | None:
    """The start of the table that this cell is the title of, if it is one."""
    cell = search.at(r, c)
    title = cell.title
    if title is None:
        return None
    if title.name in HEADLESS or title.name in RESULTS:
        return _list_below(search, r, c, title)
    if _is_in_corner(search, r, c, title.name):
        return Start(title, r, c, r, c, corner=(c, EMPTY))
    if title.name == "holidays" and (start := _dates_below(search, r, c, title)):
        return start
    if cell.instrument and search.at(r, c + 1).is_label:
        return None  # `Swaps, 5Y` is a row of a curve
    return _table_below(search, r, c, title)


def result_start(search: Search, r: int, c: int) -> Start | None:
    """A part of our own results whose name people also use, so that it counts only over its own header."""
    name = search.at(r, c).squashed
    if name in RESULT_HEADERS and RESULT_HEADERS[name] == tuple(search.at(r + 1, c + k).squashed for k in range(3)):
        return Start(Title(name, exact=True), r, c, r + 1, c)
    return None


def has_neighbour(search: Search, start: Start, column: int) -> bool:
    """Whether another table has its title in this column, level with this one's title or header."""
    if column <= start.title_column:
        return False
    for row in range(start.title_row, start.header_row + 1):
        cell = search.at(row, column)
        if cell.title is None:
            continue
        in_header = row == start.header_row
        if in_header and start.name in (*BOOK, "causes"):
            continue  # a trade's columns may have any name, and a validation's causes have one headed trades
        if in_header and cell.word(start.name):
            # One of this table's columns, unless it is our own name and a header of its own follows.
            if cell.title.exact and titled_start(search, row, column):
                return True
        elif cell.title.exact or titled_start(search, row, column):
            return True
    return False


def _is_in_corner(search: Search, r: int, c: int, name: str) -> bool:
    """Whether the title stands in the corner of its own matrix."""
    beside, below = search.at(r, c + 1), search.at(r + 1, c)
    heads_columns = beside.axis or beside.word(name) in ("vol", "atm")
    return is_matrix(name) and bool(heads_columns and below.axis) and search.at(r + 1, c + 1).is_number


# Settings, and the parts of a result.


def _list_below(search: Search, r: int, c: int, title: Title) -> Start | None:
    """The settings, or the part of a result, that begins within three rows of its title."""
    first = next((row for row in range(r + 1, r + 4) if search.at(row, c).filled), None)
    if first is None or search.at(first, c).is_block_name:
        return None
    if title.name == "settings" and (row := _first_setting(search, first, c)) is not None:
        return Start(title, r, c, row, c, right=c + (3 if _values_stand_apart(search, row, c) else 2))
    if not title.exact or (title.name == "model" and search.at(first, c).squashed != "format"):
        return None
    # A lone word over a line of prose is only a heading.
    is_table = search.at(first, c + 1).filled or search.at(first, c + 2).filled
    return Start(title, r, c, first, c) if is_table or title.name == "notes" else None


def _first_setting(search: Search, row: int, c: int) -> int | None:
    """The row of the first key: this one, or one just below if this is a header such as `Key, Value` or a remark."""
    can_skip = search.at(row, c).squashed in _KEY_HEADERS or not search.at(row, c + 1).filled
    return next((each for each in range(row, row + (3 if can_skip else 1)) if search.at(each, c).setting), None)


def _values_stand_apart(search: Search, first: int, c: int) -> bool:
    """Whether the keys are merged over two columns, so that their values are in the third."""
    has_value = False
    for row in range(first, search.cells.depth):
        if (key := search.at(row, c).setting) is None:
            break
        if search.at(row, c + 1).filled:
            return False
        if (third := search.at(row, c + 2)).filled:
            with suppress(LmmError):
                has_value |= SETTINGS[key].read(third.value) is not None
    return has_value


# Tables with a header row.


def _table_below(search: Search, r: int, c: int, title: Title) -> Start | None:
    """Look down from the title for a header row, past any lines of caption."""
    fallback = None
    captions: list[TypedCell] = []
    for row in range(r + 1, min(r + REACH + 1, search.cells.height)):
        here, beside = search.at(row, c), search.at(row, c + 1)
        if not beside.filled and _outranks(here.title, title):
            break
        if title.name in _OF_PRODUCTS and is_blotter(_header_cells(search, r, c, row, c)):
            return Start(Title("trades", holds=_PRODUCT_TITLES.get((title.name, title.holds), "")), r, c, row, c)
        if start := _header_in_row(search, r, c, row, title):
            return replace(start, title=_with_captions(search, r, c, title, captions))
        if here.is_block_name:
            break
        # Under our own name, a table is the block whatever its header: its reader says what is wrong.
        is_table = here.filled and (beside.filled or search.at(row, c + 2).filled)
        is_next = row <= r + 3 and not any(caption.value for caption in captions)
        if title.exact and is_table and is_next and not fallback:
            fallback = Start(title, r, c, row, c)
        if _is_row_of_table(search, row, c, title.name):
            break
        captions.append(here if here.filled else beside)
    return fallback


def _dates_below(search: Search, r: int, c: int, title: Title) -> Start | None:
    """A list of dates needs no header, and may have any."""
    for row in (r, r + 1):
        is_named = row > r and any(search.at(row, k).word(title.name) == "date" for k in range(c, c + 3))
        if search.at(row + 1, c).is_date and not is_named:
            return Start(title, r, c, row, c, corner=(c, typed("date")))
    return None


def _outranks(lower: Title | None, upper: Title) -> bool:
    """Whether a second title takes the table from the one above it."""
    return lower is not None and (lower.exact or (not upper.exact and lower.name != upper.name))


def _is_row_of_table(search: Search, row: int, c: int, name: str) -> bool:
    """Whether a row holds quotes, a setting or some other header. The titles of a matrix's axes are still captions."""
    here = search.at(row, c)
    if not search.at(row, c + 1).filled or not (here.is_label or here.setting or here.is_header_word):
        return False
    titles_axes = is_matrix(name) and here.word(name) in LABELS and not search.at(row + 1, c).filled
    return not titles_axes


def _with_captions(search: Search, r: int, c: int, title: Title, below: Sequence[TypedCell]) -> Title:
    """The title, with what is said of units and contents beside it, below it, and in a like title above it."""
    above = [
        cell for row in (r - 1, r - 2) if (other := (cell := search.at(row, c)).title) and other.name == title.name
    ]
    captions = [search.at(r, c + 1), *below]
    qualifiers = [word for cell in (*above, *captions) for word in cell.caption_qualifiers]
    said = (cell.history_type for cell in captions if title.name == "history" and cell.history_type)
    return replace(title, qualifiers=(*title.qualifiers, *qualifiers), holds=title.holds or next(said, ""))


def _header_in_row(search: Search, r: int, c: int, row: int, title: Title) -> Start | None:
    """The start of the table, if its header is in this row: under the title, or a little to either side."""
    name = title.name
    left = _left_edge(search, row, c, name) if search.at(row, c).filled else _indented_edge(search, r, c, row, name)
    if left is None:
        return None
    cells = _header_cells(search, r, c, row, left)
    if not cells or not is_header(name, cells):
        return None
    start = Start(title, r, c, row, left)
    if not title.holds and any(not a.filled and b.filled for a, b in pairwise(cells)):
        # Empty columns may part the ones that it needs.
        widths = (width for width in range(2, len(cells) + 1) if is_complete(name, cells[:width]))
        start = replace(start, right=left + next(widths, 0))
    return replace(start, corner=_name_of_rows(search, start)) if is_matrix(name) else start


def _left_edge(search: Search, row: int, c: int, name: str) -> int:
    """Where a header that passes under the title begins. A title may be centred, or leave out the row numbers."""
    left = c
    if is_matrix(name) and search.at(row, c).axis and search.at(row + 1, c).axis == "number":
        corner = _corner_to_left(search, row, c, name)
        if corner is None:
            return c
        left = corner
    seen = {search.at(row, k).word(name) for k in range(left, c + 3)} - {ASIDE}
    while search.at(row, left).filled and not search.taken.has(row, left - 1):
        word = search.at(row, left - 1).word(name)
        if not word or word in seen or search.at(row - 1, left - 1).is_label:
            break
        if word == ASIDE and search.at(row, left - 2).filled:
            break  # a comment in the rows of a block to the left
        left -= 1
    return left


def _corner_to_left(search: Search, row: int, c: int, name: str) -> int | None:
    """The column of a matrix's corner, from a tenor or a strike in the middle of its header."""
    corner = c - 1
    while search.at(row, corner).axis == search.at(row, c).axis and not search.taken.has(row, corner):
        corner -= 1
    cell = search.at(row, corner)
    return corner if (not cell.filled or cell.word(name)) and search.at(row + 1, corner).axis else None


def _indented_edge(search: Search, r: int, c: int, row: int, name: str) -> int | None:
    """Where a header begins that has nothing under the title: up to two columns to the right, or at an empty corner."""
    left = next((k for k in (c + 1, c + 2) if search.at(row, k).filled), None)
    if left is None or (left == c + 2 and _is_another_table(search, r, row, left)):
        return None
    if is_matrix(name) and not any(search.at(row, k).word(name) in LABELS for k in range(left, left + 3)):
        return left - 1 if search.at(row + 1, left - 1).filled else c
    return left


def _header_cells(search: Search, r: int, c: int, row: int, left: int) -> list[TypedCell]:
    """The first cells of a header row, as far as two empty columns or another table."""
    cells: list[TypedCell] = []
    for column in range(left, min(left + GLANCE, search.cells.width)):
        if column > c and (cells[-2:] == [EMPTY, EMPTY] or _is_another_table(search, r, row - 1, column)):
            break
        cells.append(search.at(row, column))
    return cells


def _is_another_table(search: Search, top: int, bottom: int, column: int) -> bool:
    """Whether this column has one of our names in these rows, or is taken just below them."""
    titles = (search.at(row, column).title for row in range(top, bottom + 1))
    return any(title and title.exact for title in titles) or search.taken.has(bottom + 1, column)


def _name_of_rows(search: Search, start: Start) -> tuple[int, TypedCell] | None:
    """The corner of a matrix, if the titles of its axes stand elsewhere. A wrong guess here would transpose it."""
    at, name, r = search.at, start.name, start.header_row
    first = next((c for c in range(start.left + 1, start.left + 4) if at(r, c).axis), None)
    if first is None:
        return None
    corner = first - 1
    across = takewhile(lambda c: at(r, c).filled, range(first, first + GLANCE))
    has_expiries_across = any(at(r - 1, c).word(name) == "expiry" for c in across)
    if family(name) in ("swaptions", "weights"):
        names_of_rows = at(r + 1, corner), at(r + 1, corner - 1) if corner > start.title_column else EMPTY
        has_tenors_down = (
            any(cell.word(name) == "tenor" for cell in names_of_rows) and at(r, corner).word(name) != "tenor"
        )
        if has_tenors_down or (has_expiries_across and at(r, corner).word(name) != "expiry"):
            return corner, typed("tenor \\ expiry")
    # Under the corner, a word names the rows, and the corner then names the columns.
    if at(r + 1, corner).word(name) in LABELS and not at(r + 1, first).filled:
        return corner, at(r + 1, corner)
    if any(at(r, c).word(name) in LABELS for c in range(start.left, first)):
        return None
    # With no word in the corner, one above it or beside the rows names them.
    for cell in (at(r - 1, corner), at(r + 1, corner - 1) if corner > start.title_column else EMPTY):
        if cell.word(name) in LABELS:
            return corner, cell
    return None
