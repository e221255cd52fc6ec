"""How far to the right a table runs."""

from ..cell_types import TypedCell
from ..vocabulary.blocks import BOOK, HEADLESS, MODEL_WIDTH, RESULTS, is_matrix
from ..vocabulary.headers import ASIDE, LABELS, Column
from .start import Places, Search, Start
from .titled import has_neighbour

Seen = set[Column | str]  # of each header cell so far: its meaning, or else its kind of axis


def right_edge(search: Search, start: Start, claimed: Places) -> int:
    """One past the table's last column. `claimed` are the cells of the tables that are already cut out."""
    if start.name == "model":
        return min(start.left + MODEL_WIDTH, search.cells.width)
    run = range(start.left + 1, min(start.right, search.cells.width))
    right = next((c for c in run if claimed.has(start.header_row, c)), run.stop)
    return right if start.name in HEADLESS or start.name in RESULTS else _past_gaps(search, start, right, claimed)


def _past_gaps(search: Search, start: Start, right: int, claimed: Places) -> int:
    """Widen a table over empty columns and single columns of comments, while more of its own columns follow."""
    name, r = start.name, start.header_row
    seen: Seen = {cell.column(name) or cell.axis for cell in search.cells.rows[r][start.left : right]}
    after_comment = False
    for c in range(right, search.cells.width):
        if (r, c) in search.corners or claimed.has(r, c) or has_neighbour(search, start, c):
            break
        cell = search.at(r, c)
        if not cell.filled:
            continue
        meaning = cell.column(name)
        if meaning and meaning.word != ASIDE:
            belongs = _is_new_column(name, meaning, seen)
        elif is_matrix(name) and cell.axis:
            belongs = _continues_axis(name, cell, seen) and not _is_among_labels(search, r, c)
        elif cell.is_text and not after_comment and not search.at(r + 1, c).is_number:
            after_comment = True
            continue
        else:
            belongs = False
        if not belongs:
            break
        seen.add(meaning or cell.axis)
        right, after_comment = c + 1, False
    return right


def _is_new_column(name: str, meaning: Column, seen: Seen) -> bool:
    """A repeated column begins another table, and so does a second label once the quotes have begun."""
    is_second_label = meaning.word in LABELS and any(isinstance(each, Column) and each.word in LABELS for each in seen)
    return meaning not in seen and (not is_second_label or _awaits_quotes(name, seen))


def _continues_axis(name: str, cell: TypedCell, seen: Seen) -> bool:
    """Past a gap, only more of the same: a stray number is not a strike."""
    return cell.axis in seen or cell.ends_in_unit or _awaits_quotes(name, seen)


def _is_among_labels(search: Search, r: int, c: int) -> bool:
    """Whether a tenor above or below shows this to be the label of a row in another table."""
    return "tenor" in (search.at(r - 1, c).axis, search.at(r + 1, c).axis)


def _awaits_quotes(name: str, seen: Seen) -> bool:
    """Whether the header has only labels and asides so far. A trade's columns come in any order."""
    return name in BOOK or all(each.word in (*LABELS, ASIDE) if isinstance(each, Column) else not each for each in seen)
