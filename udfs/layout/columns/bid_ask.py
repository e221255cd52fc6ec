"""A bid and an ask as one quote, whether they are two columns or two tables."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from lmm_xl.diagnostics import LmmError, Note, Subject, info, located, warning

from ...cells.notes import UNREAD
from ...cells.qualifiers import UNITS
from ...cells.ranges import show
from ...cells.units import declared_unit
from ...cells.values import not_a_number
from ...cells.words import with_qualifiers
from ..cell_types import EMPTY, TypedCell, TypedRow, typed
from ..tables.table import TypedTable
from ..vocabulary.headers import SIDES

UNMARKED = "unmarked"  # the side of a column whose header gives none
_MIDS_TAKEN = "each quote is the mid of its bid and ask."


def mid(bid: TypedCell, ask: TypedCell) -> TypedCell:
    """Their average, in decimal arithmetic, so that it is the number that a person would have typed."""
    if bid is EMPTY and ask is EMPTY:
        return EMPTY
    if bid is EMPTY or ask is EMPTY:
        raise LmmError(f"it has no {'bid' if bid is EMPTY else 'ask'}. Give both sides, or clear the other.")
    if bid.number is None or ask.number is None:
        raise LmmError(not_a_number((ask if bid.number else bid).value))
    (low, has_unit), (high, ask_has_unit) = bid.number, ask.number
    if has_unit != ask_has_unit or 20 * abs(low) < abs(high) > 1 + abs(low):
        raise LmmError(f"the bid {show(bid.value)} and the ask {show(ask.value)} are not in one unit. Type them alike.")
    if low > high:
        raise LmmError(f"the bid {show(bid.value)} is above the ask {show(ask.value)}. Correct the crossed quote.")
    middle = (Decimal(f"{low:.15g}") + Decimal(f"{high:.15g}")) / 2
    return typed(f"{(100 * middle).normalize():f}%" if has_unit else float(middle))


def take_mids(table: TypedTable, notes: list[Note]) -> TypedTable:
    """Leave one column for each quote: its own mid, or else the mid of its bid and ask, or else its only side."""
    header, spare, unread = list(table.header), set[int](), set[int]()
    mids: dict[int, list[TypedCell]] = {}
    for quote, sides in _columns_by_side(table).items():
        if sides.keys() == {"bid", "ask", UNMARKED}:  # a close or a last is no mid
            spare.add(sides.pop(UNMARKED))
            text = "there are a bid and an ask, so the quote beside them is not used."
            notes.append(warning(Subject(table.name, UNREAD), text))
        if (kept := sides.get("mid", sides.get(UNMARKED))) is not None:
            if len(sides) == 2:  # one side alone, which the accounting reports
                unread |= set(sides.values()) - {kept}
            elif len(sides) > 2:
                notes += _notes_on_mid(table, kept, sides["bid"], sides["ask"])
        elif len(sides) == 1:
            ((side, kept),) = sides.items()
            notes.append(warning(table.name, f"there is only the {side} side, so it is used as the mid."))
        else:
            kept = sides["bid"]
            header[kept] = _joint_header(table, quote, kept, sides["ask"])
            mids[kept] = [_mid_at(table, r, kept, row[sides["ask"]]) for r, row in enumerate(table.rows)]
            notes.append(info(table.name, _MIDS_TAKEN))
        if quote.axis:
            header[kept] = quote  # `5Y mid` as `5Y`
        spare |= set(sides.values()) - {kept}
    table = replace(table, header=tuple(header)).with_columns(mids)
    return table.select([c for c in range(len(header)) if c not in spare], merged=spare - unread)


def _notes_on_mid(table: TypedTable, middle: int, bid: int, ask: int) -> list[Note]:
    """A bid and an ask beside a mid only check it."""
    for r, row in enumerate(table.rows):
        low, value, high = (row[c].number for c in (bid, middle, ask))
        if low and value and high and not min(low[0], high[0]) - 1e-12 <= value[0] <= max(low[0], high[0]) + 1e-12:
            cause = f"the mid at {table.address(r, middle)} is used, but it is not between its bid and ask."
            return [warning(table.name, f"{cause} Check that row.")]
    return [info(table.name, "the mid is used, and the bid and ask are not.")]


def _columns_by_side(table: TypedTable) -> dict[TypedCell, dict[str, int]]:
    """For each header without its side, such as `vol` or `5Y`, the column of each side. An unmarked one is its mid."""
    quotes: dict[TypedCell, dict[str, int]] = {}
    for c, cell in enumerate(table.header):
        column = cell.column(table.name)
        quote, side = (typed(column.word), column.side) if column else cell.split_side()
        if not (column or (side and cell.axis)):
            continue
        sides = quotes.setdefault(quote, {})
        rivals = (side,) if side in ("bid", "ask") else ("mid", UNMARKED)
        if sides.keys().isdisjoint(rivals):
            sides[side or UNMARKED] = c
        elif side:
            raise LmmError(f"there are two columns {show(cell.value)}. Keep one.", table.name)
    return quotes


def _joint_header(table: TypedTable, quote: TypedCell, bid: int, ask: int) -> TypedCell:
    """The header of a mid has the qualifiers of both sides, whose units must agree."""
    of_bid, of_ask = (_without_sides(table.header[c].qualifiers) for c in (bid, ask))
    with located(table.name):
        declared_unit((*of_bid, *of_ask))
    words = [*of_bid, *(word for word in of_ask if word not in of_bid or word not in UNITS)]
    return typed(with_qualifiers(str(quote.value), words))


def _without_sides(qualifiers: Sequence[str]) -> list[str]:
    return [word for word in qualifiers if word not in SIDES]


def _mid_at(bids: TypedTable, r: int, c: int, ask: TypedCell) -> TypedCell:
    """The mid of an ask and the bid in this row and column, where any error is placed."""
    try:
        return mid(bids.rows[r][c], ask)
    except LmmError as error:
        raise error.at(bids.place(r, c)) from None


def pair_tables(tables: Sequence[TypedTable], notes: list[Note]) -> list[TypedTable]:
    """Join each table whose title says bid to the one of the same block whose title says ask."""
    tables = list(tables)
    while pair := _next_pair(tables):
        bids, asks = pair
        mids = _mid_table(bids, asks)
        notes.append(info(bids.name, _MIDS_TAKEN))
        tables = [mids if table is bids else table for table in tables if table is not asks]
    return tables


def _next_pair(tables: Sequence[TypedTable]) -> tuple[TypedTable, TypedTable] | None:
    """The first table of bids of some block, and its last table of asks."""
    asks = {table.name: table for table in tables if table.header and {"ask", "offer"} & set(table.qualifiers)}
    for table in tables:
        if "bid" in table.qualifiers and (other := asks.pop(table.name, table)) is not table:
            return table, other
    return None


def _mid_table(bids: TypedTable, asks: TypedTable) -> TypedTable:
    """One table of mids from two that have the same labels and units."""
    qualifiers = set(_without_sides(bids.qualifiers))
    second_labels = ("tenor", "expiry", "strike", "offset")
    keys = [c for c, cell in enumerate(bids.header) if c == 0 or cell.heading in second_labels]

    def labels(table: TypedTable) -> tuple[TypedRow, list[TypedRow]]:
        return table.header, [row[c : c + 1] for row in table.rows for c in keys]

    if qualifiers != set(_without_sides(asks.qualifiers)) or labels(bids) != labels(asks):
        raise LmmError("its bids and asks differ in labels or units. Lay the two out alike.", bids.name)
    rows = tuple(
        tuple(bid if c == 0 or bid == offered[c] else _mid_at(bids, r, c, offered[c]) for c, bid in enumerate(row))
        for r, (row, offered) in enumerate(zip(bids.rows, asks.rows, strict=True))
    )
    return replace(bids, qualifiers=tuple(sorted(qualifiers)), rows=rows, set_aside=bids.set_aside + asks.set_aside)
