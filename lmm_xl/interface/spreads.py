"""The table of spread options, as a Python caller gives it."""

from typing import Any

from lmm_xl.diagnostics import BlockId, LmmError, located
from lmm_xl.market.correlation.spread_options import SpreadQuote, distinct_spreads
from lmm_xl.settings import as_tenor

from .tables import Row, named_rows, require
from .values import as_number

_COLUMNS = ("maturity", "expiry", "cms tenor", "second tenor", "strike", "price", "vol")


def spread_quotes(table: Any) -> tuple[SpreadQuote, ...]:
    """Each row is a cap, with a maturity and a price; or a single look, with an expiry and a vol."""
    with located(BlockId.SPREAD_OPTIONS):
        return () if table is None else distinct_spreads([_quote(row) for row in named_rows(table, _COLUMNS)])


def _quote(row: Row) -> SpreadQuote:
    is_cap = "maturity" in row or "price" in row
    if is_cap and ("expiry" in row or "vol" in row):
        raise LmmError("a row mixes a cap with a single look. Give maturity and price, or else expiry and vol.")
    when, quoted = ("maturity", "price") if is_cap else ("expiry", "vol")
    term, first, second, strike, value = require(row, when, "cms tenor", "second tenor", "strike", quoted)
    struck = None if str(strike).strip().upper() == "ATM" else as_number(strike)
    values = (as_number(value), None) if is_cap else (None, as_number(value))
    return SpreadQuote(is_cap, as_tenor(term), as_tenor(first), as_tenor(second), struck, *values)
