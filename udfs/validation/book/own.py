"""The variants that are tried on each trade by itself, and those of them that fit."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.market.pricer import is_linear
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.trades import ResolvedTrade

from ..changes import Guess
from .booking import notional_slips, sizes, term_slips
from .comparison import usual_variants
from .marked import Book
from .matching import Mark
from .one_trade import SIMULATED, Finding, findings
from .valuing import old_nights, premiums
from .variant import Variant, moves


def vanilla_findings(book: Book, guess: Guess, leeway: Values = 0.0) -> dict[int, Finding]:
    """`leeway` is added to each mark's tolerance."""
    comparison, marks = book.vanillas.compare(guess).widened(leeway), book.vanillas.marks
    if not comparison.differs.any():
        return {}
    valuation = book.vanillas.valuation(guess)
    applied = {change.text for change in guess}

    def priced(usual: bool, rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
        pairs = []
        for row in rows:
            trade, _ = valuation.priced(row)
            if usual:
                own = (*sizes(trade), *usual_variants(valuation, row))
            else:
                own = (*notional_slips(trade), *term_slips(valuation, row), *old_nights(valuation, row))
            pairs += [(row, variant) for variant in own if variant.text not in applied]
        return ((*pair, move) for pair, move in zip(pairs, moves(valuation, pairs).tolist(), strict=True))

    kinds = [_kind(mark.trade) for mark in marks]
    return findings(comparison, kinds, _premiums(book, marks), partial(priced, True), partial(priced, False))


def model_findings(book: Book, guess: Guess, leeway: Values = 0.0) -> dict[int, Finding]:
    """Only the variants that need no new price."""
    marks, curves = book.modelled, book.pricing.curves

    def usual(rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
        for row in rows:
            trade = marks[row].trade
            yield from ((row, each, each.move) for each in (*sizes(trade), *premiums(curves, trade)))

    def slips(rows: Sequence[int]) -> Iterator[tuple[int, Variant, float]]:
        return ((row, each, 0.0) for row in rows for each in notional_slips(marks[row].trade))

    comparison = book.on_model(guess).widened(leeway)
    return findings(comparison, [SIMULATED] * len(marks), _premiums(book, marks), usual, slips)


def _premiums(book: Book, marks: Sequence[Mark]) -> Floats:
    trades = (mark.row.trade for mark in marks)
    is_plain = (t if isinstance(t, ResolvedTrade) and not (t.cms_tenor or t.call_right) else None for t in trades)
    return np.array([known_value(book.pricing.curves, trade) if trade else 0.0 for trade in is_plain])


def _kind(trade: ResolvedTrade) -> str:
    return "linear" if is_linear(trade) else "swaption" if trade.product in OPTIONS_ON_SWAPS else "cap"
