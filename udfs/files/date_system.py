"""Dates that are bare serial numbers, in a workbook that does not count from 1900."""

import datetime as dt
from dataclasses import replace

from lmm_xl import LmmError

from ..cells.ranges import Cell, Range
from ..cells.values import SERIAL_ZERO, SERIALS, bare_number
from ..layout.block import Block
from ..layout.cell_types import typed
from ..layout.passes import find_blocks
from ..layout.vocabulary.blocks import RESULTS
from ..layout.vocabulary.figures import figure
from ..layout.vocabulary.trade_terms import trade_term
from ..settings.catalogue import setting_key
from ..settings.history import DATE_KEYS

AMOUNTS = ("notional", "trade", "price", "standard error")


def convert_serials(given: Range, epoch: int) -> Range:
    """A number where a block takes a date becomes that date. One that only may be a date is refused."""
    serials = {
        given.address(r, c): (r, c)
        for r, row in enumerate(given.rows)
        for c, cell in enumerate(row)
        if cell and _is_serial(cell)
    }
    if not serials:
        return given
    blocks = find_blocks(replace(given, whole_sheet=True), given.name, [])
    rows, unclaimed = list(given.rows), dict(serials)
    for block in blocks:
        for cell in filter(_is_serial, block.header):
            raise _doubt(epoch, next((at for at, (r, c) in serials.items() if given.rows[r][c] == cell), block.name))
        for index, row in enumerate(block.rows):
            for column in (column for column, cell in enumerate(row) if _is_serial(cell)):
                address = block.address(index, column)
                unclaimed.pop(address, None)
                if _takes_date(block, row, column):
                    r, c = serials.get(address, (0, 0))
                    serial = given.rows[r][c]
                    # Text and a model's numbers may have been pasted from a workbook of the other system.
                    if address not in serials or not isinstance(serial, float) or block.name == "model":
                        raise _doubt(epoch, address)
                    rows[r] = (*rows[r][:c], SERIAL_ZERO + dt.timedelta(int(serial) + epoch), *rows[r][c + 1 :])
    if unclaimed and not (blocks and given.whole_sheet):
        raise _doubt(epoch, next(iter(unclaimed)))
    return replace(given, rows=tuple(rows))


def _is_serial(cell: Cell) -> bool:
    """Whether a cell is a number of the size of a date's serial number."""
    return SERIALS[0] <= (bare_number(cell) or 0) <= SERIALS[1]


def _takes_date(block: Block, row: tuple[Cell, ...], column: int) -> bool:
    """No rate, vol or time is as large as a serial number. An amount taken for a date is refused by its reader."""
    if block.name == "settings":
        return setting_key(row[0]) in ("valuation date", *DATE_KEYS)
    header = block.header[column] if block.header else None
    is_amount = typed(header).word(block.name) in AMOUNTS or figure(header) or trade_term(header) in ("premium", "fee")
    return block.name not in RESULTS and not is_amount


def _doubt(epoch: int, place: str) -> LmmError:
    """The error for a number that could be a date in either system."""
    year = (SERIAL_ZERO + dt.timedelta(epoch)).year
    return LmmError(
        f"this workbook counts dates from {year}, so this number could be either of two dates. "
        "Format it as a date, or write it like 2009-12-31.",
        place[-60:],  # a sheet's name may be of any length
    )
