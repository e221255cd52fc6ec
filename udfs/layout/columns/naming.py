"""A table's header in our own words, with its column of labels first."""

from collections import Counter
from dataclasses import replace

from lmm_xl.diagnostics import LmmError, Note, Subject, info

from ...cells.ranges import show
from ...cells.values import label
from ...cells.words import with_qualifiers
from ..block import NOT_USED, SpareColumn
from ..cell_types import EMPTY, TypedCell, TypedRow, typed
from ..tables.table import TypedTable
from ..vocabulary.blocks import BOOK, FLOWS, is_matrix
from ..vocabulary.figures import CURRENCY_SIGNS
from ..vocabulary.headers import ASIDE, LABELS, SWAP_RATE, Column
from .blotters import with_clear_headers
from .curves import compounding_guess, with_its_instrument, with_unit_column
from .meanings import Columns, column_meanings

STRIPPING_NOTE = "caplets", "note"  # the one aside that a matrix keeps, as it carries warnings back in


def name_columns(table: TypedTable, compounding: str, notes: list[Note]) -> TypedTable:
    """Rename and reorder the columns. Where two could be the zero rate, `compounding` picks one."""
    if table.name == "history":
        table = _with_history_header(table)
    table = with_clear_headers(table, notes) if table.name == "trades" else with_unit_column(with_its_instrument(table))
    columns = _one_of_each(table, column_meanings(table, notes), compounding or "continuous")
    notes += compounding_guess(table, columns, is_set=bool(compounding))
    table = replace(table, header=_our_header(table, columns, notes))
    return _with_currency_signs(table.select(_order(table, columns)))


def _with_currency_signs(table: TypedTable) -> TypedTable:
    """The signs in notionals such as `$1,000`, set aside as a column of currencies before the text becomes numbers."""
    c = next((c for c, cell in enumerate(table.header) if cell.heading == "notional"), None)
    if table.name not in BOOK or c is None:
        return table
    codes = [
        next((code for sign, code in CURRENCY_SIGNS.items() if sign in str(row[c].value)), None) for row in table.rows
    ]
    column = SpareColumn.of("notional currency", codes, lambda r: table.address(r, c))
    return replace(table, set_aside=(*table.set_aside, column)) if any(codes) else table


def _with_history_header(table: TypedTable) -> TypedTable:
    """A history has a tenor at the front of each header, and no date there."""
    if dates := sum(cell.is_date for cell in table.header):
        cause = "its dates run along the top. Transpose it" if dates > 1 else "it has no header row. Add one"
        raise LmmError(f"{cause}: date, then the tenors, with a day on each row.", table.name)
    return replace(table, header=tuple(cell.as_history_header() for cell in table.header))


def _one_of_each(table: TypedTable, columns: Columns, compounding: str) -> Columns:
    """Where several columns mean the same, all but the best lose their meaning."""
    # Of several named rates among fixings, only the reader knows which is the market's.
    named = [c for c, cell in enumerate(table.header) if table.name == "fixings" and _names_series(cell)]
    counts = Counter(_role(each) for c, each in enumerate(columns) if each and each.word != ASIDE and c not in named)
    has_discount_factors = ("discount factor", "") in counts
    for role in (role for role, count in counts.items() if count > 1):
        rivals = {c: each for c, each in enumerate(columns) if each and _role(each) == role and c not in named}
        is_needed = not (has_discount_factors and role[0] in ("zero rate", "forward"))
        kept = _best(table, rivals, compounding, is_needed)
        columns = [None if c in rivals and c != kept else each for c, each in enumerate(columns)]
    return columns


def _names_series(header: TypedCell) -> bool:
    return header.names_series or header.word("fixings") == SWAP_RATE


def _role(column: Column) -> tuple[str, str]:
    """What two columns cannot share. A mid is the same as a quote with no side."""
    return column.word, column.side.replace("mid", "")


def _best(table: TypedTable, rivals: dict[int, Column], compounding: str, is_needed: bool) -> int | None:
    """The column to keep: the right compounding, then our own word, then a mid. A tie that matters is refused."""

    def rank(column: Column) -> tuple[bool, ...]:
        agrees = {"zero rate": compounding, "forward": "simple"}.get(column.word) in column.qualifiers
        return agrees, column.exact, column.side == "mid"

    def both(columns: list[int]) -> str:
        return " and ".join(f"'{label(table.header[c].value)}'" for c in columns[:2])

    highest = max(map(rank, rivals.values()))
    best = [c for c, each in rivals.items() if rank(each) == highest]
    word = rivals[best[0]].word
    if len(best) > 1 and not is_needed:
        return None
    # Of a trade's `id` and its `name`, either will do. Its `direction` and its `pay/rec` are both read.
    if len(best) > 1 and (word not in ("trade", "side") or rivals[best[0]].exact):
        raise LmmError(f"there are two columns for the {word}, {both(best)}. Keep or rename one.", table.name)
    if word == "rate" and any(row[best[0]] is EMPTY and any(row[c].value for c in rivals) for row in table.rows):
        raise LmmError(f"its quotes are split over {both(list(rivals))}. Put them in one column.", table.name)
    return best[0]


def _our_header(table: TypedTable, columns: Columns, notes: list[Note]) -> TypedRow:
    """Each synonym gives way to our word, and a known word that lost its meaning is marked as not used."""
    header = list(table.header)
    for c, (cell, column) in enumerate(zip(table.header, columns, strict=True)):
        if column and column.word != ASIDE and not column.exact:
            ours = with_qualifiers(column.word, (*column.qualifiers, *filter(None, [column.side])))
            header[c] = typed(ours)
            if cell is not EMPTY and not column.side:
                text = f"the column under {show(cell.value)} is read as {ours}."
                notes.append(info(Subject(table.name, column.word), text))
        elif column is None and cell.word(table.name) not in ("", ASIDE):
            header[c] = typed(f"{cell.value}{NOT_USED}")
    return tuple(header)


def _order(table: TypedTable, columns: Columns) -> list[int]:
    """The columns to keep, with the main label first. A matrix loses its asides and its empty columns."""
    words = [each.word if each else "" for each in columns]
    order = list(range(len(words)))
    if is_matrix(table.name):
        order = [c for c in order if words[c] != ASIDE or (table.name, table.header[c].heading) == STRIPPING_NOTE]
        order = [c for c in order if table.header[c] is not EMPTY or table.under(c)]
    labels = [c for c in order if words[c] in (("trade",) if table.name in (*BOOK, FLOWS) else LABELS)]
    if not labels:
        return order
    first = next((c for c in labels if words[c] == "instrument"), labels[0])
    return [first, *(c for c in order if c != first)]
