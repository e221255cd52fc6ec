"""Which way a swaption matrix lies. Its corner may name the rows or the columns, so its labels have a say too."""

from collections.abc import Sequence

from lmm_xl.diagnostics import Note, Subject, info, warning

from ...cells.ranges import show
from ..cell_types import TypedCell
from ..tables.table import TypedTable
from ..vocabulary.headers import names_both_axes, rows_by_arrows

SHORTEST_SWAP = 0.25  # years: a label under this can only be an expiry, and one under a year most likely is
_ROWS = {"expiry": "expiries", "tenor": "swap tenors"}


def rows_of_matrix(table: TypedTable, corner: int, said: str, notes: list[Note]) -> str:
    """Whether the rows are by `expiry` or by `tenor`. `said` is which of the two the corner has, if either."""
    down = _shortest([row[corner] for row in table.rows])
    across = _shortest([cell.split_side()[0] for c, cell in enumerate(table.header) if c != corner and cell.axis])
    by_labels = "expiry" if down < 1 <= across else "tenor" if across < 1 <= down else ""
    is_proved = bool(by_labels) and min(down, across) < SHORTEST_SWAP
    subject, header = Subject(table.name, "expiry"), table.header[corner].value
    if rows := rows_by_arrows(header):
        if is_proved and by_labels != rows:
            text = f"the rows are read as {_ROWS[rows]}, as {show(header)} says, but their labels disagree. Check it."
            notes.append(warning(subject, text))
        return rows
    if names_both_axes(header) or (said == "expiry" and not (is_proved and by_labels == "tenor")):
        return said or "expiry"
    rows = by_labels if is_proved or (said == "tenor" and by_labels) else said or "expiry"
    if is_proved or by_labels == rows == (said or "expiry"):
        if rows != said:
            against = f", though the corner is {show(header)}" if said else ""
            notes.append(info(subject, f"the rows are read as {_ROWS[rows]}, by their labels{against}."))
    else:
        text = f"the rows are read as {_ROWS[rows]}. To be sure, put Expiry \\ Tenor or Tenor \\ Expiry in the corner."
        notes.append(warning(subject, text))
    return rows


def _shortest(labels: Sequence[TypedCell]) -> float:
    """In years. With no tenor among the labels, it is 1, which proves nothing."""
    return min((cell.tenor.years for cell in labels if cell.tenor and cell.tenor.years), default=1.0)
