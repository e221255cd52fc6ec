"""The fields of a text file that name a trade or a scenario. A name such as 00123 or 12E3 is not a number."""

import re
from collections.abc import Iterator, Mapping

from ..cells.ranges import Cell
from ..layout.cell_types import typed
from .sheets import Sheet

_SAME_AS_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,14}")  # as a number, it is shown with the same digits


def name_fields(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """The row and column of each name that must stay as it was typed."""
    names: list[int] = []
    product, when, previous, is_unbroken = None, None, -1, False
    for r in sorted(sheet.rows):
        row = sheet.rows[r]
        is_trade = product is not None and typed(row.get(product)).is_product
        if not is_trade and (columns := _name_columns(row)):
            names, is_unbroken = columns, True
            product = next((c for c, cell in row.items() if typed(cell).word("trades") == "product"), None)
            when = _date_of_steps(row) if product is None else None
        elif when is not None and _opens_table(row):
            names, when = [], None
        elif names:
            # The table ends at an empty line or a title, but trades and their steps may go on after those.
            is_unbroken &= r == previous + 1 and len(row) > 1
            if is_unbroken or is_trade or (when is not None and _is_step(row, when, names)):
                yield from ((r, c) for c in names if c in row and not _SAME_AS_NUMBER.fullmatch(str(row[c])))
        previous = r


def _date_of_steps(row: Mapping[int, Cell]) -> int | None:
    """If this is the header of schedules: its column of dates."""
    words = {typed(cell).word("schedules"): c for c, cell in row.items()}
    return words.get("date") if words.keys() & {"notional", "strike", "spread", "call"} else None


def _opens_table(row: Mapping[int, Cell]) -> bool:
    """Whether a row is the title of another block, or a header."""
    cells = [typed(cell) for cell in row.values()]
    return cells[0].title is not None if len(cells) == 1 else sum(cell.is_header_word for cell in cells[:2]) > 1


def _is_step(row: Mapping[int, Cell], when: int, names: list[int]) -> bool:
    """Whether a row of schedules has a date or a tenor, or only a name."""
    cell = typed(row.get(when))
    return cell.is_date or cell.axis == "tenor" or list(row) == names


def _name_columns(row: Mapping[int, Cell]) -> list[int]:
    """If this is the header of trades, of their schedules or prices, or of scenarios: its columns of names."""
    cells = {c: typed(cell) for c, cell in row.items() if isinstance(cell, str) and cell[0].isalpha()}
    names = [c for c, cell in cells.items() if len(cells) > 1 and cell.word("trades") == "trade"]
    if names and any(cell.word("trades") == "product" or cell.word("prices") == "price" for cell in cells.values()):
        return names
    if names and _date_of_steps(row) is not None:
        return names
    return [c for c, cell in cells.items() if len(cells) > 2 and cell.heading == "scenario"]
