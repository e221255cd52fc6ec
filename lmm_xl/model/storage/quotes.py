"""A market's vol quotes as a few lines of text, so that they add only a few rows to a stored model.

A line names what its quotes share, and then lists them with their start, length, strike and vol:

    swaptions normal 0: 5Y 10Y atm 0.0085 | 5Y 15Y atm 0.0081

A strike that was quoted as an offset from the forward is followed by `@` and that offset.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId
from lmm_xl.market.vanilla.formulas import VOL_TYPES, VolType
from lmm_xl.market.vanilla.quotes import Quote

LONGEST_LINE = 240  # characters: a cell of an array holds 255
ATM = "atm"
_INSTRUMENTS: dict[str, str] = {
    BlockId.CAPLETS: "caplet",
    BlockId.CAPS: "cap",
    BlockId.SWAPTIONS: "swaption",
    BlockId.SMILES: "swaption",
}


def to_lines(quotes: Sequence[Quote]) -> Iterator[str]:
    """The quotes in their order, to ten digits."""
    for (block, kind), run in groupby(quotes, lambda quote: (quote.block, quote.vol_type)):
        head, line = f"{block} {kind.name} {kind.shift:.10g}: ", ""
        for quote in run:
            strike = ATM if quote.strike is None else f"{quote.strike:.10g}"
            offset = "" if quote.offset is None else f"@{quote.offset:.10g}"
            entry = f"{quote.start} {quote.length} {strike}{offset} {quote.vol:.10g}"
            if len(head + line + entry) + 3 > LONGEST_LINE:
                yield head + line
                line = ""
            line += f" | {entry}" if line else entry
        yield head + line


def from_lines(lines: Iterable[object]) -> Iterator[Quote]:
    """The quotes of `to_lines`. Raises ValueError for a line that is not one of those."""
    for line in lines:
        head, entries = str(line).split(":")
        block, kind, shift = head.split()
        if block not in _INSTRUMENTS or kind not in VOL_TYPES:
            raise ValueError(head)
        for entry in entries.split("|"):
            yield _quote(block, VolType(kind == "normal", float(shift)), entry)


def _quote(block: str, kind: VolType, entry: str) -> Quote:
    start, length, struck, vol = entry.split()
    strike, _, offset = struck.partition("@")
    first, span = Tenor.parse(start), Tenor.parse(length)
    if first is None or span is None or not 0 < float(vol) < float("inf"):
        raise ValueError(vol)
    dates = {BlockId.CAPS.value: f"{first + span}", BlockId.CAPLETS.value: start}.get(block, f"{start}, {length}")
    return Quote(
        _INSTRUMENTS[block],
        first,
        span,
        None if strike == ATM else float(strike),
        float(vol),
        kind,
        f"{block}, {dates}" + ("" if strike == ATM else f", {float(strike):.4%}"),
        offset=float(offset) if offset else None,
        in_cube=block == BlockId.SMILES,
    )
