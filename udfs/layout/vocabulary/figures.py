"""What a desk has worked out beside its trades: marks, accrued interest, Greeks and totals. None changes a price."""

import re
from functools import lru_cache
from typing import NamedTuple

from ...cells.qualifiers import CURRENCIES
from ...cells.ranges import Cell
from ...cells.values import rescale
from ...cells.words import tokens

MARK, DIRTY, CLEAN, ACCRUED, OTHER = "mark", "dirty", "clean", "accrued", "other"
CURRENCY_SIGNS = {"$": "USD", "\N{EURO SIGN}": "EUR", "\N{POUND SIGN}": "GBP"}
# The power of ten that each word stands for.
SCALES = {
    **dict.fromkeys(("k", "000", "000s", "1000s", "thousand", "thousands", "tsd"), 3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "mln", "million", "millions"), 6),
    **dict.fromkeys(("bn", "billion", "billions"), 9),
}

_PHRASES = {
    r"mark(ed)? to market|m t m|(net )?present value|market val(ue)?|mkt val(ue)?|fair value": "mtm",
    r"p (and |n )?l": "pnl",
    r"(t|cob|d) [1-9]": "previous",
    r"accrued (interest|int|coupon)|accr int|accrued": "accrued",
    r"(ex|excl|excluding|less) accrued": "clean",
    r"(incl|including|with|plus) accrued|all in": "dirty",
}
_MARKS = frozenset({"mark", "marks", "mtm", "mtms", "pv", "pvs", "npv", "npvs"})
_VAGUE_MARKS = frozenset({"value", "valuation", "mv", "fv", "clean", "dirty"})  # only with no unknown word
_PLAIN = frozenset({"in", "of", "amount", "total", "net", "full", "mid", "trade", "deal", "ccy", "currency", "local"})
_PLAIN |= {"eod", "cob", "t", "t0", "today", "current", "closing", "official", "s", "r"}  # R'000 is in rand
_GREEKS = frozenset({"dv01", "pv01", "ir01", "bpv", "pvbp", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga"})
_GREEKS |= {"pnl", "cva", "dva", "fva", "xva"}
# Beside a word for a mark, these make it another day's, a part of it, a change in it, or no amount.
_NOT_THE_MARK = frozenset({"previous", "prev", "prior", "yesterday", "yday", "opening", "sod", "old", "last"})
_NOT_THE_MARK |= {"change", "chg", "diff", "difference", "move", "leg", "fixed", "float", "floating", "pay", "rec"}
_NOT_THE_MARK |= {"receive", "premium", "fee", "%", "bp", "bps", "pct", "date", "time", "source", "error", "bid", "ask"}
_TERMS = frozenset({"up", "reset", "resets", "resetting", "break", "threshold", "hedge", "exchange", "strike"})
_TOTAL = re.compile(r"\b(sub ?|grand ?)?totals?\b|^(sum|net)\b", re.IGNORECASE)
_SCALED = re.compile(r"(-?\d{1,9}(?:\.\d{1,2})?) ?(k|mm?|mn|mio|bn)", re.IGNORECASE)
_JOINED = re.compile(rf"\b(?:({'|'.join(CURRENCIES)}|r)(k|mm?|mn|bn|000s?)|([km])({'|'.join(CURRENCIES)}))\b")


class Figure(NamedTuple):
    """What a header says of a column of results. `scale` is a power of ten. `owner` is any word that says whose."""

    kind: str
    scale: int = 0
    currency: str = ""
    owner: str = ""


def amount_words(text: str) -> list[str]:
    """The words of a header of amounts, with `$k`, `EURm` and `kEUR` taken apart."""
    for sign, code in CURRENCY_SIGNS.items():
        text = text.replace(sign, f" {code} ")
    return _JOINED.sub(lambda match: " ".join(filter(None, match.groups())), " ".join(tokens(text))).split()


def amount_with_scale(cell: Cell) -> float | None:
    """The amount that text such as `50m` or `1.2bn` stands for."""
    match = _SCALED.fullmatch(cell) if isinstance(cell, str) else None
    return rescale(float(match[1]), SCALES[match[2].lower()]) if match else None


def figure(header: Cell) -> Figure | None:
    """The result that stands under this header of a blotter, or None if it is not a result."""
    return _figure(header) if isinstance(header, str) and len(header) <= 60 else None


@lru_cache(256)
def _figure(header: str) -> Figure | None:
    text = " ".join(amount_words(header))
    for pattern, word in _PHRASES.items():
        text = re.sub(rf"\b({pattern})\b", word, text)
    words = set(text.split())
    rest = words - {*_MARKS, *_VAGUE_MARKS, *_PLAIN, *SCALES, *CURRENCIES, ACCRUED}
    if words & _TERMS:
        return None
    if words & _GREEKS or (words & _MARKS and words & _NOT_THE_MARK):
        return Figure(OTHER)
    if not (words & _MARKS or (words & {*_VAGUE_MARKS, ACCRUED} and not rest)):
        return None
    kind = next((each for each in (CLEAN, DIRTY, ACCRUED) if each in words), MARK)
    scale = max((SCALES.get(word, 0) for word in words), default=0)
    return Figure(kind, scale, min(words & CURRENCIES, default="").upper(), " ".join(sorted(rest)))


def scale_of_marks(caption: str) -> int:
    """The power of ten in a line such as `MTM in EUR thousands`, which speaks of the marks and no other amount."""
    words = amount_words(caption)
    if _MARKS.isdisjoint(words) or any(word.startswith(("notional", "nominal", "amount")) for word in words):
        return 0
    return max((SCALES.get(word, 0) for word in words if word != "000" or "'000" in caption), default=0)


def says_total(cell: Cell) -> bool:
    """Whether a cell labels a sum, as `Total` and `Subtotal EUR-OPT` do."""
    return isinstance(cell, str) and len(cell) <= 80 and _TOTAL.search(cell) is not None
