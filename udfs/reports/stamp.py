"""The line in A2 of a results sheet, by which the button knows its own work and sees that nobody has edited it."""

import datetime as dt
import hashlib
import re
from collections.abc import Sequence

from ..cells.ranges import Cell, CellError, Table, rectangle

_STAMP = re.compile(r"From .* \[lmm-xl (\d+)x(\d+) ([0-9a-f]{12})\]", re.DOTALL)
_EPOCH = dt.date(1899, 12, 30)

Rows = Sequence[Sequence[Cell]]


def serial(day: dt.date) -> float:
    return float((day - _EPOCH).days)


def stamped(table: Table, source: str) -> Table:
    """`table` with A2 saying where its input was, how large it is and what it holds.

    Booleans become text, as Calc has none. Write dates as dates or serial numbers, and #N/A as =NA().
    """
    rows = rectangle([*table, []] if len(table) < 2 else table)
    rows = [[str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in rows]
    height, width = len(rows), len(rows[0])
    rows[1][0] = f"From {source[:150]} [lmm-xl {height}x{width} {_fingerprint(rows, height, width)}]"
    return rows


def stamped_area(rows: Rows) -> tuple[int, int] | None:
    """The height and width that the stamp of a sheet claims, if it has one."""
    match = _match(rows)
    return (int(match[1]), int(match[2])) if match else None


def is_intact(rows: Rows) -> bool:
    """Whether a sheet, read from A1, still holds what its stamp says."""
    match = _match(rows)
    return match is not None and match[3] == _fingerprint(rows, int(match[1]), int(match[2]))


def _match(rows: Rows) -> re.Match[str] | None:
    cell = rows[1][0] if len(rows) > 1 else None
    return _STAMP.fullmatch(cell) if isinstance(cell, str) else None


def _fingerprint(rows: Rows, height: int, width: int) -> str:
    cells = [
        (r, c, _lasting_form(cell))
        for r, row in enumerate(rows[:height])
        for c, cell in enumerate(row[:width])
        if cell is not None and (r, c) != (1, 0)
    ]
    return hashlib.sha256(ascii((height, width, cells)).encode()).hexdigest()[:12]


def _lasting_form(cell: Cell) -> str:
    """What is left of a cell after any host has saved and reopened it."""
    if isinstance(cell, dt.date):
        cell = serial(cell)
    if isinstance(cell, float):
        # Files keep 15 to 17 digits. Rounding to 15 first makes them all agree, ties included.
        return f"{float(f'{cell:.14e}') + 0.0:.8e}"
    return "error" if isinstance(cell, CellError) else f"'{cell}"
