"""A cube whose vols are given as spreads over the vol at the money."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Note, Subject, info, warning
from lmm_xl.market.vanilla.quotes import Quote

from ..cells.units import EXPONENTS, UNIT_NAMES, Entry
from ..cells.values import not_a_number, parse_number, rescale
from ..layout.block import Block

SPREAD_MARKS = frozenset({"spread", "spreads"})
LIKELY_SHARES = 0.005, 3.0  # of the vol at the money, for the largest spread of a cube
SMALL_SHARE = 0.5  # a typical spread is less than this share of the vol at the money, and a typical whole vol more

Money = Mapping[tuple[Tenor, Tenor], Quote]  # the quotes at the money, by expiry and tenor


def _numbers(entries: Sequence[Entry]) -> list[float]:
    return [number[0] for entry in entries if (number := parse_number(entry.cell))]


def are_spreads(block: Block, at_money: Sequence[Entry], away: Sequence[Entry]) -> bool:
    """Whether a cube is marked as spreads, or has entries that no whole vols could be. One stray minus is a typo."""
    if not SPREAD_MARKS.isdisjoint(block.qualifiers):
        return True
    money, others = _numbers(at_money), _numbers(away)
    if money and not any(money):
        return any(others)
    if not any(number < 0 for number in others):
        return False
    return not money or median(map(abs, others)) < SMALL_SHARE * median(money)


def add_spreads(
    block: Block, spreads: Sequence[tuple[Quote, Entry]], money: Money, is_marked: bool, notes: list[Note]
) -> list[Quote]:
    """Each quote with its whole vol, which is its spread plus the vol at the money, and with that vol's type."""
    parsed = []
    for quote, entry in spreads:
        if (number := parse_number(entry.cell)) is None:
            raise LmmError(not_a_number(entry.cell, "Put a number there, or clear the cell."), entry.place)
        if (base := money.get((quote.start, quote.length))) is None:
            if not is_marked:
                _refuse_negative(spreads)
            raise LmmError("a spread needs the vol at the money. Add this swaption to 'swaptions'.", entry.place)
        parsed.append((base, *number))
    bare = [
        abs(n) / base.vol for (base, n, typed), (_, e) in zip(parsed, spreads, strict=True) if not (typed or e.unit)
    ]
    if not is_marked and bare and not any(_is_likely(median(bare), unit, SMALL_SHARE) for unit in EXPONENTS):
        _refuse_negative(spreads)
    unit = _unit_of(block, max(bare), notes) if any(bare) else "decimal"
    quotes, shares = [], []
    for (quote, entry), (base, spread, typed) in zip(spreads, parsed, strict=True):
        vol = base.vol + (spread if typed else rescale(spread, EXPONENTS[entry.unit or unit]))
        shares.append(abs(vol / base.vol - 1))
        follows = base.block == BlockId.SWAPTIONS
        quotes.append(replace(quote, vol=round(vol, 15), vol_type=base.vol_type, follows_money=follows))
    if shares and not is_marked and median(shares) >= SMALL_SHARE:
        _refuse_negative(spreads)
    for quote, share in zip(quotes, shares, strict=True):
        if quote.vol <= 0 or share > 10 * LIKELY_SHARES[1]:
            raise LmmError(
                f"with the vol at the money, this spread gives {quote.vol:.2%}. Check its unit.", quote.place
            )
    if shares and 0 < max(shares) < LIKELY_SHARES[0]:
        text = "the spreads are tiny beside the vols. Check the unit; cells formatted as percent hold decimals."
        notes.append(warning(Subject(block.name, "spreads"), text))
    text = "each vol is a spread, added to the vol at the money. The fit and the risk are in whole vols."
    notes.append(info(block.name, text))
    return quotes


def _is_likely(share: float, unit: str, most: float) -> bool:
    return LIKELY_SHARES[0] < share * 10.0 ** EXPONENTS[unit] <= most


def _unit_of(block: Block, share: float, notes: list[Note]) -> str:
    """The one unit in which the largest bare spread is a likely share of its vol."""
    units = [unit for unit in EXPONENTS if _is_likely(share, unit, LIKELY_SHARES[1])]
    if len(units) != 1:
        raise LmmError(
            "its spreads could be in more than one unit. Put (%), (bp) or (decimal) after its name.", block.name
        )
    notes.append(info(Subject(block.name, "spreads"), f"spreads are in {UNIT_NAMES[units[0]]}, by their size."))
    return units[0]


def _refuse_negative(spreads: Sequence[tuple[Quote, Entry]]) -> None:
    """Where only a minus sign suggested spreads and nothing bears that out, it is more likely a typo."""
    for _, entry in spreads:
        if (number := parse_number(entry.cell)) and number[0] < 0:
            raise LmmError(
                f"a vol of {number[0]:g} is not positive. Correct it; or for spreads over the money, give the vols at "
                "the money in 'swaptions' and put (spreads) after the block's name.",
                entry.place,
            )


def small_vol_notes(quotes: Sequence[Quote], money: Money) -> list[Note]:
    """A warning if most of a cube's vols are so far below the money's that they may be spreads."""
    bases = ((quote, money.get((quote.start, quote.length))) for quote in quotes if quote.strike is not None)
    shares = [quote.vol / base.vol for quote, base in bases if base and base.vol_type == quote.vol_type]
    if not shares or median(shares) >= SMALL_SHARE:
        return []
    text = "its vols are far below those at the money. If they are spreads, put (spreads) after its name."
    return [warning(Subject(BlockId.SMILES, "spreads"), text)]
