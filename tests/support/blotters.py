"""Reading trades with no model behind them, to see the terms that cells give."""

import datetime as dt

from lmm_xl_udfs.blocks.book.trades import trade_rows
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range

from .markets import block, padded, settings

TODAY = dt.date(2024, 1, 15)
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional"]


def read(*ranges, conventions="EUR-6M"):
    """The rows of the trades, and the warnings on whole blocks."""
    given = settings(conventions=conventions, valuation_date=TODAY)
    inputs = Inputs([to_range(padded(each) if isinstance(each, list) else each) for each in (given, *ranges)])
    rows = trade_rows(inputs, inputs.market.timeline)
    return rows, [str(note) for note in inputs.log.notes if note.is_warning]


def booked(trade, columns, conventions="EUR-6M"):
    """The row of one trade, as product, side, start, end and strike, with further cells by their headers."""
    cells = dict(zip(HEADER, ["A", *trade, 1e7], strict=True)) | columns
    (row,), on_blocks = read(block("trades", cells, cells.values()), conventions=conventions)
    assert not on_blocks
    return row


def warnings(row):
    assert not isinstance(row.trade, Exception), row.trade
    return " ".join(str(note) for note in row.notes if note.is_warning)


def fault(row):
    """The message of a row that failed, which must fit in a cell."""
    assert isinstance(row.trade, Exception), row.terms
    assert len(f"#LMM: {row.trade}") <= 255
    return str(row.trade)
