"""A formula that cannot spill has only its own cells. If its result needs more, it says so."""

import re

from ..cells.notes import shows_warning
from ..cells.ranges import Table, column_name, is_message, message
from ..files.sheets import parse_area

_CALL = re.compile(r"\{?=[\s+]*(?:(?:'[^']*'|[\w.]+)!)?(LMM_\w+)\((.*)\)\s*\}?", re.IGNORECASE | re.DOTALL)
_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")


def lone_call(formula: str) -> tuple[str, list[str]] | None:
    """The function and the text of each argument, if the formula is one LMM call and nothing else.

    Only then are the formula's cells the result's. In INDEX(LMM_VIEW(...),2,2) a table is wanted whole.
    """
    found = _CALL.fullmatch(formula)
    if not found:
        return None
    name, inside = found[1].upper(), found[2]
    bare = _QUOTED.sub(lambda text: " " * len(text[0]), inside)
    if f"{name}(" in bare.upper():
        return None  # the inner call could not be told from the outer
    arguments, depth, start = [], 0, 0
    for place, character in enumerate(bare):
        depth += (character in "({[") - (character in ")}]")
        if depth < 0:
            return None
        if character in ",;" and not depth:
            arguments.append(inside[start:place].strip())
            start = place + 1
    return name, [*arguments, inside[start:].strip()] if inside.strip() else []


def fitted(result: Table, address: str) -> Table:
    """The result for a formula that fills `address`. If some of it would be hidden, a message takes one cell.

    Headed columns may be left out, as when only a price is wanted, unless they hold a warning or a message.
    """
    area = parse_area(address)
    assert area, address
    height, width = area.bottom - area.top, area.right - area.left
    hidden = [cell for r, row in enumerate(result) for cell in row[width if r < height else 0 :]]
    if all(cell in (None, "") for cell in hidden):
        return result
    has_every_row = 1 < len(result) <= height and all(isinstance(cell, str) and cell for cell in result[0])
    if has_every_row and not any(shows_warning(cell) or is_message(cell) for cell in hidden):
        return result
    rows, columns = len(result), len(result[0])
    last = f"{column_name(area.left + max(columns, width) - 1)}{area.top + max(rows, height)}"
    # Calc ignores an entry that has not been edited, hence the space.
    way = f"Select {column_name(area.left)}{area.top + 1}:{last}, then press F2, Space and Ctrl+Shift+Enter."
    size = f"{rows} row{'s' * (rows > 1)} by {columns} column{'s' * (columns > 1)}"
    said = f"the result is a table of {size}." if height == width == 1 else f"the result is cut off: it is {size}."
    spare: Table = [[None] * columns]
    shown = [row[:width] for row in (result + spare)[:height]]
    shown[-1][0] = message(f"{said} {way}")
    return shown
