"""The steps of pass 2: find where each table starts, cut it out, and check what is left over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lmm_xl.diagnostics import Note, Subject, info, warning

from ...cells.notes import AT_EDGE
from ...cells.qualifiers import VOL_WORDS
from ...cells.values import label
from ..cell_types import TypedRange
from ..vocabulary.blocks import HEADLESS, LAYOUTS, RESULTS, is_matrix
from .extent import Tops, own_rows
from .heading import with_heading
from .leftovers import check_leftovers
from .margins import beside_settings, columns_beside
from .search import find_starts
from .start import Places, Search, Start
from .table import TypedTable
from .units_row import has_units_row, with_units
from .width import right_edge


@dataclass(frozen=True)
class _Outline:
    """Where a table lies: its start, its rows of data, and one past its last column."""

    start: Start
    rows: Sequence[int]
    right: int
    has_units: bool  # in the row under its header


def find_tables(cells: TypedRange, where: str, notes: list[Note]) -> list[TypedTable]:
    """The tables of a range, stacked or side by side. `where` names the range in messages."""
    search = find_starts(cells)
    claimed, tops = Places(), _tops(search)
    outlines = []
    # By header row, so that the rows beside a header are claimed before it looks for its columns.
    for start in sorted(search.starts, key=lambda start: (start.header_row, start.left)):
        if claimed.has(start.title_row, start.title_column):
            continue
        right = right_edge(search, start, claimed)
        has_units = has_units_row(cells, start, right)
        rows = [r for r in own_rows(cells, start, right, tops) if r > start.header_row + 1 or not has_units]
        outline = _Outline(start, rows, right, has_units)
        _claim(cells, outline, claimed)
        notes += [*_footnote_warnings(cells, outline), *_title_notes(cells, start)]
        outlines.append(outline)
    notes += _edge_warnings(cells, outlines, where)
    tables = [_with_margins(cells, outline, claimed, notes) for outline in outlines]
    tables = with_heading(cells, tables, [outline.start for outline in outlines], claimed)
    check_leftovers(cells, claimed, tables, where, notes)
    return tables


def _tops(search: Search) -> Tops:
    """The top edge of each table, at which a table above it must end."""
    tops: dict[int, dict[int, Start]] = {}
    for start in search.starts:
        columns = range(start.left, right_edge(search, start, Places()))
        tops.setdefault(start.title_row, {}).update(dict.fromkeys(columns, start))
    return tops


def _claim(cells: TypedRange, outline: _Outline, claimed: Places) -> None:
    """Claim a table's cells, its title and captions, any date among those, and row numbers to its left."""
    start, rows = outline.start, outline.rows
    claimed.add([start.header_row, *rows], start.left, outline.right)
    for r in range(start.title_row, start.header_row):
        dates = (c for c in range(start.left, start.right) if cells.at(r, c).is_date)
        for c in (start.title_column, start.left, *dates):
            claimed.add([r], c, c + 1)
    for c in (start.left - 1, start.left - 2):
        if _numbers_rows(cells, rows, c):
            claimed.add(rows, c, c + 1)


def _numbers_rows(cells: TypedRange, rows: Sequence[int], c: int) -> bool:
    """Whether a column counts these rows, from 0 or 1."""
    first = cells.at(rows[0], c).bare_number if len(rows) > 1 else None
    if first is None or first not in (0, 1):
        return False
    return all(cells.at(r, c).bare_number == first + index for index, r in enumerate(rows))


def _with_margins(cells: TypedRange, outline: _Outline, claimed: Places, notes: list[Note]) -> TypedTable:
    """The table, with the columns that stand beside it set aside."""
    table, around = _cut_out(cells, outline), (cells, outline.start, outline.rows, outline.right, claimed)
    if table.name == "settings":
        notes += beside_settings(*around)
    is_read = table.name in LAYOUTS and table.header and not table.name.startswith("expected")
    return replace(table, set_aside=tuple(columns_beside(*around))) if is_read else table


def _cut_out(cells: TypedRange, outline: _Outline) -> TypedTable:
    """The table that lies in this outline."""
    start, rows, title = outline.start, outline.rows, outline.start.title
    step = 2 if start.name == "settings" and outline.right - start.left > 2 else 1  # keys merged over two columns
    columns = slice(start.left, outline.right, step)
    header = () if start.name in HEADLESS else cells.rows[start.header_row][columns]
    if outline.has_units:
        header = with_units(header, cells.rows[start.header_row + 1][columns])
    if start.corner:
        index = start.corner[0] - start.left
        header = (*header[:index], start.corner[1], *header[index + 1 :])
    address, left = cells.source.address, start.left
    return TypedTable(
        title.name,
        title.qualifiers,
        header,
        tuple([cells.rows[r][columns] for r in rows]),
        address=lambda r, c: address(rows[r], left + step * c),
        gaps=frozenset(index for index in range(1, len(rows)) if rows[index] > rows[index - 1] + 1),
        holds=title.holds,
        named=title.exact,
        captions=_captions(cells, start),
    )


def _captions(cells: TypedRange, start: Start) -> tuple[str, ...]:
    """The title and the lines of text under it. A table with no title may have one line on top of its header."""
    rows = range(start.title_row, start.header_row)
    if not rows and not cells.at(start.header_row - 1, start.left + 1).filled:
        rows = range(start.header_row - 1, start.header_row)
    columns = sorted({start.left, start.title_column, start.title_column + 1})
    lines = ([cell for c in columns if (cell := cells.at(r, c)).filled and not cell.is_block_name] for r in rows)
    return tuple(" ".join(str(cell.value) for cell in line) for line in lines if line)


def _title_notes(cells: TypedRange, start: Start) -> Iterator[Note]:
    """Say which table was taken for a block, if its title is not our own name."""
    if not start.title.exact and start.title_row < start.header_row:
        title = label(cells.at(start.title_row, start.title_column).value)
        yield info(start.name, f"read from the table under '{title}'.")


def _footnote_warnings(cells: TypedRange, outline: _Outline) -> Iterator[Note]:
    """A line under a matrix that says `normal` or `bp` may be about the next table: it is pointed out, not obeyed."""
    start = outline.start
    if not outline.rows or not is_matrix(start.name):
        return
    for r in (outline.rows[-1] + 1, outline.rows[-1] + 2):
        cell = cells.at(r, start.left)
        if not cell.title and _normal_marks(cell.caption_qualifiers) - _normal_marks(start.title.qualifiers):
            remedy = "If it should be, put it in brackets after the block's name."
            yield warning(start.name, f"'{label(cell.value)}' under it is not applied. {remedy}")


def _normal_marks(qualifiers: Sequence[str]) -> set[str]:
    return {VOL_WORDS.get(word, word) for word in qualifiers} & {"normal", "bp"}


def _edge_warnings(cells: TypedRange, outlines: Sequence[_Outline], where: str) -> Iterator[Note]:
    """A range drawn around several tables may have been drawn too small."""
    if len(outlines) < 2 or cells.source.complete or cells.source.whole_sheet:
        return
    for outline in outlines:
        name, rows = outline.start.name, outline.rows
        last = rows[-1] if rows else outline.start.header_row  # it may have been cut just under its header
        edges = (last == cells.height - 1) + (is_matrix(name) and outline.right == cells.width)
        # A square matrix that is cut off at one edge alone would not be square.
        is_square = name == "correlation" and len(rows) == outline.right - outline.start.left - 1
        if name not in ("model", *RESULTS) and edges > is_square:
            remedy = "Add a row and a column."
            yield warning(Subject(name, AT_EDGE), f"it runs to the edge of {where}, and may be cut off. {remedy}")
