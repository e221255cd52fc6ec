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
    product, previous, is_unbroken = None, -1, False
    for r in sorted(sheet.rows):
        row = sheet.rows[r]
        if columns := _name_columns(row):
            names, is_unbroken = columns, True
            product = next((c for c, cell in row.items() if typed(cell).word("trades") == "product"), None)
        elif names:
            # The table ends at an empty line or a title, but trades may go on after those.
            is_unbroken &= r == previous + 1 and len(row) > 1
            if is_unbroken or (product is not None and typed(row.get(product)).is_product):
                yield from ((r, c) for c in names if c in row and not _SAME_AS_NUMBER.fullmatch(str(row[c])))
        previous = r


def _name_columns(row: Mapping[int, Cell]) -> list[int]:
    """If this is the header of trades, of their prices or of scenarios: its columns of names."""
    cells = {c: typed(cell) for c, cell in row.items() if isinstance(cell, str) and cell[0].isalpha()}
    names = [c for c, cell in cells.items() if len(cells) > 1 and cell.word("trades") == "trade"]
    if names and any(cell.word("trades") == "product" or cell.word("prices") == "price" for cell in cells.values()):
        return names
    return [c for c, cell in cells.items() if len(cells) > 2 and cell.heading == "scenario"]
