"""Tables with no title, which start at a header that leaves no doubt. Its first cell is in row `r` and column `c`."""

from collections.abc import Sequence
from dataclasses import replace

from ...cells.words import suggestion
from ..cell_types import EMPTY, TypedCell
from ..vocabulary.blocks import NAMES, REUSABLE_RESULTS, is_matrix
from ..vocabulary.titles import UNTITLED_STRIP, Title, casts_doubt
from .header_rows import block_with_header
from .start import GLANCE, Search, Start


def untitled_start(search: Search, r: int, c: int) -> Start | None:
    """The start of a table at this cell, by the first rule that finds one."""
    return _opening_settings(search, r, c) or _pasted_result(search, r, c) or _known_header(search, r, c)


def _opening_settings(search: Search, r: int, c: int) -> Start | None:
    """A range that opens with a key and its value is a list of settings."""
    key, value = search.at(r, c), search.at(r, c + 1)
    if (r, c) != search.cells.first_filled or not key.setting or not value.filled:
        return None
    if key.squashed == "optionexpiry" and value.squashed not in ("fixing", "start"):
        return None  # that key is also the corner of a matrix
    return Start(Title("settings"), r, c, r, c)


def _pasted_result(search: Search, r: int, c: int) -> Start | None:
    """A curve, caplets or a model as our own functions give them. These count whatever stands around them."""
    if not search.at(r, c).is_corner_word:
        return None
    headings = tuple(search.at(r, c + k).heading for k in range(4))
    is_model = headings[0] == "format" and search.at(r, c + 1).number
    name = "model" if is_model else REUSABLE_RESULTS.get(headings)
    if name is None:
        return None
    return _start_at_header(search, r, c, name) or Start(Title(name), r, c, r, c)


def _known_header(search: Search, r: int, c: int) -> Start | None:
    """A row with nothing to its left, and a header word in one of its first two cells, or tenors in both."""
    first, second = search.at(r, c), search.at(r, c + 1)
    is_known = first.is_header_word or second.is_header_word or first.squashed in ("scenario", "key")
    if search.at(r, c - 1).filled or not (is_known or first.axis == second.axis == "tenor"):
        return None
    return _start_at_header(search, r, c, None)


def _start_at_header(search: Search, r: int, c: int, known: str | None) -> Start | None:
    """The start of the block that this header shows, unless its surroundings speak against it."""
    name, cells, right = _read_header(search, r, c, known)
    if not name or (name != "model" and _repeats_header(search, r, c)):
        return None
    if EMPTY in search.cells.rows[r][c : right - 1] and not _is_one_table(name, cells):
        return None
    title = _title_from_above(search, r, c, name)
    if title and name in ("caps", "caplets"):
        said = (*cells, *(search.at(row, c) for row in range(r - 3, r)))
        if not any("cap" in cell.squashed or cell.squashed == "stk" for cell in said):
            title = replace(title, holds=UNTITLED_STRIP)
    return Start(title, r, c, r, c, right) if title else None


def _read_header(search: Search, r: int, c: int, name: str | None) -> tuple[str | None, list[TypedCell], int]:
    """The block, its filled header cells, and where they end. It passes one empty column while the block is unknown."""
    right, cells = c, []
    while right < min(c + GLANCE, search.cells.width) and not search.taken.has(r, right):
        if (cell := search.at(r, right)).filled:
            cells.append(cell)
        elif (name := name or block_with_header(cells)) or not search.at(r, right + 1).filled:
            break
        right += 1
    return name or block_with_header(cells), cells, right


def _repeats_header(search: Search, r: int, c: int) -> bool:
    """Whether this is the header of the table above again, as at the top of a printed page."""
    last, rows = search.latest.get(c), search.cells.rows
    if last is None or not (search.at(r - 1, c).filled and search.at(r - 1, c + 1).filled):
        return False
    return rows[last.header_row][c : last.right] == rows[r][c : last.right]


def _is_one_table(name: str, cells: Sequence[TypedCell]) -> bool:
    """Across empty columns, words could add up to a header though they belong to several tables."""
    is_known = all(cell.word(name) or (is_matrix(name) and cell.axis) for cell in cells)
    return is_known and len(set(cells)) == len(cells)


def _title_from_above(search: Search, r: int, c: int, name: str) -> Title | None:
    """The block with what a line above its header says of it, or None if that line says that it is something else."""
    row = next((row for row in range(r - 1, r - 4, -1) if search.at(row, c).filled), None)
    if row is None or not (above := search.at(row, c)).is_text:
        return Title(name)
    is_alone, is_adjacent = not search.at(row, c + 1).filled, row == r - 1
    if not is_alone and (not is_adjacent or above.is_label):
        return Title(name)  # the last row of another table
    # One word on top of vols is more likely a name that we do not know than a caption.
    is_unknown_name = is_adjacent and is_matrix(name) and name != "history" and above.is_one_word
    is_misspelt_name = bool(suggestion(above.squashed, NAMES, 0.75))
    if is_unknown_name or is_misspelt_name or (is_alone and casts_doubt(above.tokens, name)):
        return None
    if not is_alone:
        return Title(name)
    return Title(name, above.caption_qualifiers, above.history_type if name == "history" else "")
