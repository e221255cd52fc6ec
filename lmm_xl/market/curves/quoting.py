"""Markets whose swaps are quoted on other terms at some lengths, as the table of markets records."""

from lmm_xl.conventions.markets import MARKET_TABLE
from lmm_xl.diagnostics import BlockId, Note, Span, Subject, info, warning

from .quotes import CurveQuoteId, CurveQuotes

_SLACK = 0.04  # years: a 3Y swap is a few days longer or shorter than that


def quoting_notes(quotes: CurveQuotes, has_fixed_period: bool) -> list[Note]:
    """What to say of a curve's swaps. To set `fixed period` is to say how they are all quoted."""
    conventions = quotes.timeline.conventions
    row = MARKET_TABLE.get(conventions.name)
    if row is None or not (row.pays_once_up_to or row.quoted_over or row.quoted_up_to):
        return []
    if once := conventions.pays_once_up_to:
        text = f"a quoted swap of up to {once} pays once, at its end. Others pay every {conventions.fixed_period}."
        return [info(quotes.block, text)] if quotes.instruments else []
    if quotes.block == BlockId.DISCOUNT_CURVE:  # these habits are those of swaps against the term rate
        return []
    listed = [quote.id for quote in quotes.listed()]
    odd: list[CurveQuoteId] = []
    for quote in (quote for quote in listed if quote.kind.endswith("swap") and not has_fixed_period):
        years = quote.end - quote.start - _SLACK
        if row.quoted_up_to and years > row.quoted_up_to.years:
            odd, which = [*odd, quote], f"over {row.quoted_up_to}"
        elif row.quoted_over and years <= row.quoted_over.years:
            odd, which = [*odd, quote], f"of up to {row.quoted_over}"
    if not odd:
        return []
    period = conventions.fixed_period
    text = (
        f"{row.currency} swaps {which} are usually quoted with another period, but are read as {period} fixed against "
        f"{conventions.period} {row.rate}. Convert them if need be, then set 'fixed period' to {period}."
    )
    since = max((quote.end for quote in listed if quote.end < odd[0].end), default=0.0)
    return [warning(Subject(quotes.block, Span(since)), text)]
