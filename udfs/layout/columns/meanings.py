"""What each column of a table means, where its header alone does not settle it."""

from collections.abc import Sequence
from dataclasses import replace

from lmm_xl.diagnostics import LmmError, Note, Subject, info, warning
from lmm_xl.market.curves.quotes import INSTRUMENTS

from ...cells.ranges import show
from ..tables.table import TypedTable
from ..vocabulary.blocks import family, is_matrix
from ..vocabulary.headers import ASIDE, LABELS, QUOTE, TICKER_HEADERS, WHEN, Column
from .curves import holds_tickers, nearly_factors
from .orientation import rows_of_matrix

Columns = list[Column | None]  # None for a tenor or a strike along the top, and for a header that is not understood

PILLAR_VALUES = ("discount factor", "zero rate", "forward")
# What the rows of each matrix are, unless its header says otherwise.
ROW_LABELS = {
    **dict.fromkeys(("caplets", "swaptions", "smiles", "weights"), "expiry"),
    "caps": "maturity",
    "correlation": "reset",
    "history": "date",
}


def column_meanings(table: TypedTable, notes: list[Note]) -> Columns:
    """A meaning for each column. Vague headers, such as `Term` and `Value`, are settled by the rest of the table."""
    columns = [cell.column(table.name) for cell in table.header]
    if is_matrix(table.name):
        return _of_matrix(table, columns, notes)
    if family(table.name) == "curve":
        return _of_curve_quotes(table, columns) if _holds_quotes(table, columns) else _of_curve_pillars(table, columns)
    # A trade's maturity is its end if it is a date. A tenor could run from today or from the start.
    return [
        _renamed(each, [WHEN], "end" if _holds_dates(table, c) else "") if _word(each) == WHEN else each
        for c, each in enumerate(columns)
    ]


def _word(column: Column | None) -> str:
    return column.word if column else ""


def _renamed(column: Column | None, old: Sequence[str], new: str) -> Column | None:
    """A column that has one of the `old` words takes the `new` one. With an empty one, it loses its meaning."""
    if column is None or column.word not in old or column.word == new:
        return column
    return replace(column, word=new, exact=False) if new else None


def _holds_dates(table: TypedTable, c: int) -> bool:
    cells = table.under(c)
    return bool(cells) and all(cell.is_date for cell in cells)


def _holds_numbers(table: TypedTable, c: int) -> bool:
    return any(row[c].is_number for row in table.rows)


def _counts_rows(table: TypedTable, c: int) -> bool:
    """Whether a column holds 1, 2, 3 and so on."""
    return len(table.rows) > 2 and all(row[c].value == index for index, row in enumerate(table.rows, 1))


# Curves.


def _holds_quotes(table: TypedTable, columns: Columns) -> bool:
    """Whether a curve is given by the rates of instruments, which a column, the title or their tickers name."""
    words = set(map(_word, columns))
    if table.name.startswith("expected") or not words & {"rate", QUOTE}:
        return False
    if "instrument" in words or table.holds in INSTRUMENTS or ({"start", "end"} <= words and not table.holds):
        return True
    return any(holds_tickers(table, c) for c in range(len(columns)))


def _of_curve_quotes(table: TypedTable, columns: Columns) -> Columns:
    """A quote is the rate. With no `tenor`, another column of maturities is that. A further one of dates is the end."""
    columns = [_renamed(each, [QUOTE], "rate") for each in columns]
    words = [_word(each) for each in columns]
    maturities = [c for c, word in enumerate(words) if word in (WHEN, "time", "date")]
    undated = [c for c in maturities if not _holds_dates(table, c)]
    tenors = [] if "tenor" in words else undated or ([] if "end" in words else maturities)
    # One date on every row is that of the quotes.
    ends = [c for c in maturities if c not in (*undated, *tenors) and len(set(table.under(c))) > 1]
    for c, each in enumerate(columns):
        if c in tenors or (c in ends[:1] and "end" not in words):
            columns[c] = _renamed(each, [words[c]], "tenor" if c in tenors else "end")
        elif words[c] in ("", ASIDE) and "ticker" not in map(_word, columns) and holds_tickers(table, c):
            columns[c] = Column("ticker") if table.header[c].heading in TICKER_HEADERS else each
        else:
            columns[c] = _renamed(each, [WHEN], "")
    return columns


def _of_curve_pillars(table: TypedTable, columns: Columns) -> Columns:
    """The title says what a bare rate or value is, and the cells say whether a maturity is a date or a time."""
    promised = table.holds if table.holds in PILLAR_VALUES and table.holds not in map(_word, columns) else ""
    columns = [_renamed(each, [QUOTE, "rate"] if promised else [QUOTE], promised) for each in columns]
    near = [c for c, each in enumerate(columns) if each is None and nearly_factors(table, c)]
    if len(near) == 1 and "discount factor" not in map(_word, columns):
        columns[near[0]] = Column("discount factor")
    words = set(map(_word, columns))
    if {"start", "forward"} <= words and not table.name.startswith("expected"):
        # Each row is a period, and so a tenor is its length, and any other date its end.
        dated = [c for c, each in enumerate(columns) if _word(each) in (WHEN, "date") and _holds_dates(table, c)]
        for c in () if "end" in words else dated[:1]:
            columns[c] = _renamed(columns[c], [WHEN, "date"], "end")
        return [_renamed(each, [WHEN], "") for each in columns]
    vague = (WHEN, "tenor", *(() if "date" in words else ("end",)))
    return [
        _renamed(each, vague, "date" if _holds_dates(table, c) else "time") if _word(each) in vague else each
        for c, each in enumerate(columns)
    ]


# Matrices.


def _of_matrix(table: TypedTable, columns: Columns, notes: list[Note]) -> Columns:
    """Find the column that labels the rows, and then set aside those that hold neither labels nor quotes."""
    kind, header = family(table.name), table.header
    labels = [c for c, each in enumerate(columns) if _word(each) in LABELS]
    known = [c for c, each in enumerate(columns) if (each.word != ASIDE if each else c > 0 and header[c].axis)]
    if labels:
        corner = next((c for c in labels if _word(columns[c]) != WHEN), labels[0])
    else:
        corner = _unheaded_labels(table, columns, known)
        columns[corner] = Column(WHEN, header[corner].qualifiers)
    if kind in ("swaptions", "weights") and any(cell.axis for c, cell in enumerate(header) if c != corner):
        said = _word(columns[corner])
        rows = rows_of_matrix(table, corner, "" if said == WHEN else said, notes)
        columns[corner] = _renamed(columns[corner], [said], rows)
    if _word(columns[corner]) == WHEN:
        columns[corner] = _renamed(columns[corner], [WHEN], ROW_LABELS[kind])
        notes += _guess_at_rows(table, corner, is_headed=bool(labels))
    # A list has a row for each swaption, and so two labels.
    has_axis = any(cell.axis for cell in header)
    is_list = len(labels) == 2 and (kind == "smiles" or (kind == "swaptions" and not has_axis))
    for c, each in enumerate(columns):
        if is_list and _word(each) == WHEN:
            columns[c] = _renamed(each, [WHEN], "expiry" if "tenor" in map(_word, columns) else "tenor")
        elif c in labels and c != corner and not is_list:
            # A spare label. Last of all and with numbers, it could be a quote, so it is left for the reader to refuse.
            columns[c] = None if c == known[-1] and _holds_numbers(table, c) else Column(ASIDE)
        elif each is None and not header[c].axis and (not _holds_numbers(table, c) or _counts_rows(table, c)):
            columns[c] = Column(ASIDE)
    return columns


def _unheaded_labels(table: TypedTable, columns: Columns, known: Sequence[int]) -> int:
    """The column of labels, where no header names it: the last one of tenors or numbers before the quotes."""
    kind, header = family(table.name), table.header
    is_strip, wanted = kind in ("caps", "caplets"), ROW_LABELS[kind]
    if header[0].axis and header[0].value != 0:
        rest = "vol" if is_strip else "the tenors"
        raise LmmError(f"it has no header row. Add one: {wanted}, then {rest}.", table.name)
    if is_strip and header[0].names_strikes:
        raise LmmError("the strikes run down the side. Transpose it, so that they run along the top.", table.name)
    before = range(known[0] if known else 1)
    corner = next((c for c in reversed(before) if any(row[c].axis for row in table.rows)), 0)
    corner = next((c for c in range(corner) if _are_other_tenors(table, c, corner)), corner)
    if columns[corner] and corner in known:
        raise LmmError(f"it has no column of labels. Add one, headed {wanted}.", table.name)
    if header[corner].names_other_times:
        raise LmmError(f"{show(header[corner].value)} is not known. Head tenors like 6M with {wanted}.", kind)
    return corner


def _are_other_tenors(table: TypedTable, c: int, later: int) -> bool:
    """Whether a column holds tenors, and a later one holds numbers that are not those tenors in years."""
    pairs = [(row[c].tenor, row[later].number) for row in table.rows if row[c].axis == "tenor"]
    return any(tenor and number and abs(tenor.years - number[0]) > 0.1 + 0.02 * tenor.years for tenor, number in pairs)


def _guess_at_rows(table: TypedTable, corner: int, is_headed: bool) -> list[Note]:
    """What to tell the user when rows with a vague header, or none, are taken for expiries."""
    subject = Subject(table.name, "expiry")
    if table.name == "caplets" and is_headed:
        guess = f"{show(table.header[corner].value)} is read as the start of each period, not its end."
        return [warning(subject, f"{guess} If that is right, head the column expiry.")]
    return [info(subject, "the rows are read as expiries.")] if family(table.name) == "swaptions" else []
