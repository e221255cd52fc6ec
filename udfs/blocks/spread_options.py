"""The spread options block: caps on a spread by their price, or single looks by their normal vol."""

from collections.abc import Sequence
from math import inf

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, located
from lmm_xl.market.correlation.spread_options import SpreadQuote, distinct_spreads

from ..cells.qualifiers import check_qualifiers
from ..cells.ranges import is_blank
from ..cells.units import NORMAL_VOL, Entry, Quantity, declared_unit, read_quantities
from ..cells.values import label, read_tenor
from ..cells.words import heading, split_qualifiers, squash
from ..layout.block import Block
from ..layout.vocabulary.blocks import LAYOUTS

SPREADS = BlockId.SPREAD_OPTIONS
# A bare 0.25 may be percent or basis points, and so may 25. Only what is too small for either is taken as a decimal.
STRIKE = Quantity("strikes", 0.03, inf, 0.0, 0.0, 0.1, near_zero=inf)
PRICE = Quantity("prices", 0.0, inf, 0.0, 0.0, 1.0, near_zero=inf)
_SHARED = ("cmstenor", "secondtenor", "strike")
_CAPS, _SINGLE_LOOKS = ("maturity", *_SHARED, "price"), ("expiry", *_SHARED, "vol")


def read_spread_options(blocks: Sequence[Block], notes: list[Note]) -> tuple[SpreadQuote, ...]:
    """The quotes of all the blocks. A row with no price or vol is no quote."""
    return distinct_spreads([quote for block in blocks for quote in _quotes(block, notes)])


def _quotes(block: Block, notes: list[Note]) -> list[SpreadQuote]:
    words = [heading(cell) for cell in block.header]
    layouts = [layout for layout in (_CAPS, _SINGLE_LOOKS) if all(words.count(word) == 1 for word in layout)]
    if len(layouts) != 1:
        raise LmmError(f"the header row is not known. Use {LAYOUTS[SPREADS].header}.", SPREADS)
    is_cap, columns = layouts[0] is _CAPS, [words.index(word) for word in layouts[0]]
    block.use(*columns)
    said = [split_qualifiers(block.header[c])[1] for c in columns]
    check_qualifiers(
        [*block.qualifiers, *(word for own in said for word in own)], SPREADS, () if is_cap else ["normal"]
    )
    rows = [r for r, row in enumerate(block.rows) if not is_blank(row[columns[-1]])]
    if not rows:
        raise LmmError("it has no quotes. Add rows under its header.", SPREADS)
    with located(SPREADS):  # a unit after the block's name is that of its quotes, and not of its strikes
        strike_unit, unit = declared_unit(said[-2]), declared_unit(said[-1]) or declared_unit(block.qualifiers)

    def entry(r: int, c: int, unit: str | None = None) -> Entry:
        place = f"{SPREADS}, {block.address(r, c)}"
        if is_blank(block.rows[r][c]):
            raise LmmError(f"this row has no {label(block.header[c])}. Give one, or clear the row.", place)
        return Entry(block.rows[r][c], place, unit)

    def tenor(r: int, c: int) -> Tenor:
        with located((own := entry(r, c)).place):
            return read_tenor(own.cell)

    struck = {r: entry(r, columns[-2], strike_unit) for r in rows if squash(block.rows[r][columns[-2]]) != "atm"}
    strikes = dict(zip(struck, _numbers(list(struck.values()), STRIKE, notes), strict=True))
    values = _numbers([entry(r, columns[-1], unit) for r in rows], PRICE if is_cap else NORMAL_VOL, notes)
    quotes = []
    for r, value in zip(rows, values, strict=True):
        term, first, second = (tenor(r, c) for c in columns[:3])
        quoted = (value, None) if is_cap else (None, value)
        quotes.append(SpreadQuote(is_cap, term, first, second, strikes.get(r), *quoted))
    return quotes


def _numbers(entries: Sequence[Entry], quantity: Quantity, notes: list[Note]) -> list[float]:
    """As decimals. Prices and strikes may differ a hundredfold from row to row, so no row is judged by the next."""
    if quantity is NORMAL_VOL:
        return read_quantities(entries, quantity, SPREADS, notes)
    return [read_quantities([entry], quantity, SPREADS, notes if entry.unit else [])[0] for entry in entries]
