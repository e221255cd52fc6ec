"""The holidays block: days that are closed on top of those of the calendar."""

import datetime as dt
from collections.abc import Sequence

from lmm_xl.diagnostics import BlockId, LmmError, located

from ..cells.qualifiers import check_qualifiers
from ..cells.ranges import is_blank
from ..cells.values import label, read_date
from ..cells.words import heading, split_qualifiers
from ..layout.block import Block

HOLIDAYS = BlockId.HOLIDAYS


def read_holidays(blocks: Sequence[Block]) -> tuple[dt.date, ...]:
    """The dates of all the blocks, as they are listed."""
    return tuple(date for block in blocks for date in _dates(block))


def _dates(block: Block) -> list[dt.date]:
    words = [heading(cell) for cell in block.header]
    if "date" not in words:
        shown = ", ".join(label(block.typed_as(c)) for c in range(len(words)))[:80]
        raise LmmError(f"the header row, {shown}, is not known. Use date.", HOLIDAYS)
    column = words.index("date")
    block.use(column)
    check_qualifiers((*block.qualifiers, *split_qualifiers(block.header[column])[1]), HOLIDAYS)
    dates = []
    for r, row in enumerate(block.rows):
        with located(f"holidays, {block.address(r, column)}"):
            if is_blank(row[column]):
                raise LmmError("this row has no date. Give one, or clear the row.")
            dates.append(read_date(row[column]))
    return dates
