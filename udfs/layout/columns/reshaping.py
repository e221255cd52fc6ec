"""Tables whose columns are named, brought to the shape that their readers know."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from lmm_xl.diagnostics import LmmError, Note, Subject, info
from lmm_xl.market.curves.quotes import INSTRUMENTS

from ...cells.qualifiers import TERM_RATES
from ...cells.ranges import Cell, show
from ...cells.values import label
from ..cell_types import EMPTY, TypedCell, typed
from ..tables.table import TypedTable
from ..vocabulary.blocks import family
from ..vocabulary.rates import rate_name
from .blotters import with_plain_cells
from .curves import with_tenor_units


def reshape(table: TypedTable, notes: list[Note]) -> TypedTable:
    """Put our words in the rows, fill in labels that were merged, and turn a list of swaptions into a matrix."""
    step = _STEPS.get(family(table.name))
    return step(table, [cell.heading for cell in table.header], notes) if step else table


def _schedules(table: TypedTable, words: Sequence[str], notes: list[Note]) -> TypedTable:
    """Each row has its trade."""
    return _filled_down(table, 0, notes) if words[0] == "trade" else table


def _curve(table: TypedTable, words: Sequence[str], notes: list[Note]) -> TypedTable:
    """Each row of quotes starts with its instrument."""
    table = table if table.name.startswith("expected") else with_tenor_units(table)
    when = next((words.index(word) for word in ("tenor", "end", "start", "ticker") if word in words), None)
    if "rate" not in words or when is None:
        return table
    if "instrument" in words:
        return _with_our_instruments(table, when, notes)
    if table.holds in INSTRUMENTS:
        return _with_instrument(table, table.holds)
    return _with_instrument(table, "future") if all(row[when].is_ticker for row in table.rows) else table


def _swaptions(table: TypedTable, words: Sequence[str], notes: list[Note]) -> TypedTable:
    """A list becomes a matrix."""
    if not {"expiry", "tenor", "vol"} <= set(words):
        return table
    if "strike" in words:
        raise LmmError("swaptions are at the money. Name the block smiles, or remove its strikes.", table.name)
    if "shift" in words and table.name == "swaptions":  # a matrix has no room for a shift beside each vol
        return _filled_down(table, 0, notes).select([words.index(w) for w in ("expiry", "tenor", "vol", "shift")])
    table = _filled_down(table, 0, notes).select([words.index(word) for word in ("expiry", "tenor", "vol")])
    return _as_matrix(table, 0, 1, 2)


def _caplets(table: TypedTable, words: Sequence[str], notes: list[Note]) -> TypedTable:
    """In a list by strike, each row has its expiry."""
    return _filled_down(table, 0, notes) if "strike" in words else table


def _smiles(table: TypedTable, words: Sequence[str], notes: list[Note]) -> TypedTable:
    """Each row has its expiry and its tenor."""
    if "expiry" not in words or "tenor" not in words:
        return table
    table = _filled_down(table, 0, notes)
    is_list = "strike" in words or "offset" in words  # else each row has a swap of its own
    return _filled_down(table, words.index("tenor") or words.index("expiry"), notes) if is_list else table


_STEPS: dict[str, Callable[[TypedTable, Sequence[str], list[Note]], TypedTable]] = {
    "trades": lambda table, words, notes: with_plain_cells(table, notes),
    "schedules": _schedules,
    "cash flows": _schedules,
    "caps": _caplets,
    "curve": _curve,
    "swaptions": _swaptions,
    "caplets": _caplets,
    "smiles": _smiles,
}


def _ours(word: str | None, cell: TypedCell) -> TypedCell:
    """Our word, or else the user's cell, for its reader to refuse."""
    return typed(word) if word else cell


def _with_instrument(table: TypedTable, kind: str) -> TypedTable:
    """Add the column of instruments that a title such as `Deposits`, or a column of tickers, stands for."""
    instrument, address = typed(kind), table.address
    return replace(
        table,
        header=(typed("instrument"), *table.header),
        rows=tuple(
            (typed("deposit") if kind == "swap" and _is_fixing(row) else instrument, *row) for row in table.rows
        ),
        address=lambda r, c: address(r, max(c - 1, 0)),
    )


def _is_fixing(row: Sequence[TypedCell]) -> bool:
    """Whether a row among swaps is the term rate itself, as its ticker `EUR006M Index` or its name shows."""
    named = (rate_name(cell.value) for cell in row if isinstance(cell.value, str) and "swap" not in cell.squashed)
    tenor = next((cell.tenor for cell in row if cell.axis == "tenor"), None)
    return any(each and each.rate in TERM_RATES and each.tenor and each.tenor == tenor for each in named)


def _with_our_instruments(table: TypedTable, tenor: int, notes: list[Note]) -> TypedTable:
    """Our word for each instrument. One that is merged over several rows, or that heads them, is filled down."""
    instruments, above, filled = [], EMPTY, 0
    for r, row in enumerate(table.rows):
        kind = _ours(row[0].instrument, row[0])
        if kind is EMPTY and row[tenor].is_ticker:
            kind = typed("future")
        elif kind is EMPTY and r not in table.gaps and row[tenor] is not EMPTY and _could_be(above.value, row[tenor]):
            kind, filled = above, filled + 1
        elif kind.value == "deposit" and not _could_be("deposit", row[tenor]):
            kind = row[0]  # Euribor 5Y is a swap
        instruments.append(kind)
        above = kind
    if filled:
        text = f"{filled} blank instrument(s) are read as the one above."
        notes.append(info(Subject(table.name, "instrument"), text))
    return table.with_columns({0: instruments})


def _could_be(instrument: Cell, term: TypedCell) -> bool:
    """Whether an instrument can have this term. A deposit runs from spot, for a year at most."""
    if instrument == "deposit":
        return not term.is_fra and (term.tenor is None or term.tenor.years <= 1)
    return instrument in INSTRUMENTS


def _filled_down(table: TypedTable, c: int, notes: list[Note]) -> TypedTable:
    """Fill the blanks in a column of labels from above. A second label is filled while the first stays the same."""
    rows = table.rows
    labels = [row[c] for row in rows]
    blanks = [
        r
        for r in range(1, len(rows))
        if labels[r] is EMPTY and r not in table.gaps and (c == 0 or rows[r][0] == rows[r - 1][0])
    ]
    if not blanks:
        return table
    for r in blanks:
        labels[r] = labels[r - 1]
    header = table.header[c]
    notes.append(info(Subject(table.name, header.heading), f"a blank {label(header.value)} is read as the one above."))
    return table.with_columns({c: labels})


def _as_matrix(table: TypedTable, expiry: int, tenor: int, vol: int) -> TypedTable:
    """A list with these three columns as a matrix. A repeated quote gets a row of its own, for the reader to judge."""
    columns: dict[TypedCell, int] = {}  # by tenor
    lines: dict[tuple[TypedCell, int], dict[int, int]] = {}  # by expiry and repeat, the list's row for each column
    repeats: Counter[tuple[TypedCell, TypedCell]] = Counter()
    for r, row in enumerate(table.rows):
        if row[vol] is EMPTY:
            continue
        if row[tenor].tenor is None:
            raise LmmError(f"{show(row[tenor].value)} is not a tenor. Write it like 5Y.", table.place(r, tenor))
        repeats[row[expiry], row[tenor]] += 1
        line = lines.setdefault((row[expiry], repeats[row[expiry], row[tenor]]), {})
        line[columns.setdefault(row[tenor], len(columns) + 1)] = r
    if len(lines) * len(columns) > 100 * len(table.rows) + 10_000:
        raise LmmError("its expiries and tenors form no grid. Check the two columns.", table.name)
    sources, in_list = list(lines.values()), table.address

    def address(r: int, c: int) -> str:
        return in_list(sources[r][c], vol) if c in sources[r] else in_list(min(sources[r].values()), expiry)

    rows = tuple(
        (name, *(table.rows[line[c]][vol] if c in line else EMPTY for c in columns.values()))
        for (name, _), line in lines.items()
    )
    qualifiers = (*table.qualifiers, *(word for c in (expiry, tenor, vol) for word in table.header[c].qualifiers))
    return replace(table, qualifiers=qualifiers, header=(typed("expiry"), *columns), rows=rows, address=address)
