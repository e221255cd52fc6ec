"""Headers of columns that change no number in any block. Every other column is read, or draws a warning."""

import re

from ...cells.ranges import Cell
from ...cells.words import heading, squash


def _words(text: str) -> frozenset[str]:
    return frozenset(map(squash, text.split(",")))


HARMLESS_HEADERS = _words(
    "#, no, nr, n, num, number, row, line, item, id, name, label, ref, reference, "  # names for a row
    "ticker, bloomberg ticker, bbg ticker, bbg, ric, isin, cusip, figi, uti, usi, "
    "comment, comments, note, notes, remark, remarks, description, memo, holiday, holiday name, "
    "source, data source, broker, contributor, venue, interpolated, timestamp, updated, last update, "
    "counterparty, counterparty name, counterparty id, cpty, cpty name, cp, client, customer, lei, "  # who holds it
    "book, portfolio, folder, desk, trader, dealer, sales, strategy, account, entity, legal entity, netting set"
)
# What a vendor's screen shows beside a curve's quote.
SCREEN_HEADERS = _words(
    "chg, change, net chg, net change, chg %, change %, % chg, % change, pct chg, high, low, open, close, prev, "
    "previous, prev close, previous close, volume, open interest, update time"
)
# These do no harm while they agree with the conventions.
CURRENCY_HEADERS = _words("currency, ccy, curr, cur, crncy, currency code, notional currency, notional ccy")
INDEX_HEADERS = _words(
    "index, index name, rate index, floating index, float index, floating rate index, floating rate option, "
    "reference rate, ref rate, benchmark, underlying index"
)


def header_key(header: Cell) -> str:
    """A header as these lists hold it: without case, spacing, qualifiers, or the marks that may end it."""
    return re.sub(r"[.:?*]", "", heading(header))


def is_harmless(header: Cell) -> bool:
    """Whether a column under this header is known to change no number."""
    return header_key(header) in HARMLESS_HEADERS
