"""Which numbers a warning bears on, so that it shows beside those and no others."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from lmm_xl.diagnostics import BlockId, Note, Span, warnings_in

from .curves.curve import TIME_TOLERANCE, Scheme
from .curves.quotes import CurveQuoteId, CurveQuotes
from .history.options import SETTING_NAMES
from .vanilla.quotes import Quote, QuoteId

SLACK = 0.03  # years: a 5Y option's dates lie a few days past 5 years, by the spot lag and the holidays
# Under these, a pillar moves nothing past its neighbours. Under the others it moves little.
LOCAL_INTERPOLATIONS = ("log-linear", "linear zero", "linear discount")


class Depends(IntEnum):
    """How much of a market a number depends on. Each level includes those before it."""

    RATES = 1
    VOLS = 2
    CORRELATION = 3


_BLOCKS: dict[str, Depends] = {
    BlockId.CAPLETS: Depends.VOLS,
    BlockId.CAPS: Depends.VOLS,
    BlockId.SWAPTIONS: Depends.VOLS,
    BlockId.SMILES: Depends.VOLS,
    BlockId.WEIGHTS: Depends.VOLS,
    BlockId.MODEL: Depends.VOLS,
    BlockId.FIT: Depends.VOLS,
    BlockId.CORRELATION: Depends.CORRELATION,
    BlockId.SPREAD_OPTIONS: Depends.CORRELATION,
    BlockId.HISTORY: Depends.CORRELATION,
}
_CORRELATION_SETTINGS = {
    *SETTING_NAMES.values(),
    *("correlation form", "correlation parameters", "long run correlation", "correlation decay", "rank reduction"),
}
_EVERY_YEAR = Span()


class Wings(NamedTuple):
    """As a subject's item: the vols of some years, but only at strikes below `low` or above `high`."""

    span: Span
    low: float
    high: float


@dataclass(frozen=True)
class Doubt:
    """A warning, with the part of the market that it puts in doubt and the years in which it does."""

    note: Note
    part: Depends = Depends.RATES
    span: Span = _EVERY_YEAR

    def spares(self, strike: float | None) -> bool:
        """Whether it is about wings alone, and this strike lies between them. None is at the money."""
        wings = self.note.subject.item
        if not isinstance(wings, Wings):
            return False
        return wings.low < wings.high if strike is None else wings.low <= strike <= wings.high

    def bears_on(self, depends: Depends, span: Span) -> bool:
        """Whether it can move a number that depends on so much of the market, over those years."""
        slack = TIME_TOLERANCE if self.part == Depends.RATES else min(SLACK, (self.span.end - self.span.start) / 4)
        ends_later = self.span.start <= 0 or span.end > self.span.start + slack
        return self.part <= depends and ends_later and span.start < self.span.end - slack


def bearing_on(doubts: Iterable[Doubt], depends: Depends, span: Span = _EVERY_YEAR) -> list[Note]:
    """The warnings that can move a number which depends on so much of the market, over those years."""
    return warnings_in(doubt.note for doubt in doubts if doubt.bears_on(depends, span))


def doubts_of(
    notes: Iterable[Note],
    curves: Sequence[CurveQuotes] = (),
    quotes: Sequence[Quote] = (),
    scheme: Scheme | None = None,
) -> list[Doubt]:
    """The warnings among some notes, each with its reach, which follows from its subject and the quotes around that.

    A subject that says nothing narrower puts its whole block in doubt, and an unknown block the whole market.
    Those that name one quote come first, as a bad quote is the likely cause of the rest.
    """
    is_local = (scheme or Scheme()).interpolation in LOCAL_INTERPOLATIONS
    found = []
    for note in sorted(warnings_in(notes), key=lambda note: not _names_a_quote(note)):
        block, item = note.subject.block, note.subject.item
        part = Depends.CORRELATION if item in _CORRELATION_SETTINGS else _BLOCKS.get(block, Depends.RATES)
        if isinstance(item, CurveQuoteId):
            span = _reach_of_rate(item, curves, is_local)
        elif isinstance(item, QuoteId):
            span = reach_of_vol(item, quotes)
        elif isinstance(item, Wings):
            span = item.span
        elif block == BlockId.FIXINGS:
            span = Span(0.0, SLACK)  # only what has started, or starts at spot
        else:
            span = item if isinstance(item, Span) else _EVERY_YEAR
        found.append(Doubt(note, part, span))
    return found


def _names_a_quote(note: Note) -> bool:
    return isinstance(note.subject.item, CurveQuoteId | QuoteId) and note.subject.label is not None


def _reach_of_rate(quote: CurveQuoteId, curves: Sequence[CurveQuotes], is_local: bool) -> Span:
    """A bootstrap carries a quote's error into every later discount factor. A zero rate's ends at the next pillar."""
    ends = sorted(each.id.end for curve in curves if curve.block == quote.block for each in curve.listed())
    index, reach = bisect_left(ends, quote.end), 1 if is_local else 3
    before = ends[index - reach] if index >= reach else 0.0
    # The last two pillars set the extrapolation too.
    fades = quote.kind == "zero rate" and index + reach < len(ends) - 1
    return Span(before, ends[index + reach] if fades else math.inf)


def reach_of_vol(quote: QuoteId, quotes: Sequence[Quote]) -> Span:
    """The years of the rates whose vols a quote moves: as far as its neighbours, since a fit is smooth between quotes.

    A cap's are the maturities on either side, and a swaption's the same tenor from the expiries on either side.
    """
    start, end = quote.start.years, (quote.start + quote.length).years
    if quote.block in (BlockId.SWAPTIONS, BlockId.SMILES):
        expiries = _either_side(start, [each.start.years for each in quotes if each.instrument == "swaption"])
        return Span(expiries.start, expiries.end + quote.length.years)
    return _either_side(end, [(each.start + each.length).years for each in quotes if each.instrument != "swaption"])


def _either_side(time: float, times: Sequence[float]) -> Span:
    before = max((each for each in times if each < time), default=0.0)
    return Span(before, min((each for each in times if each > time), default=math.inf))
