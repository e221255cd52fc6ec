"""Where the money lies among an option's strikes, and whether its vol is in line with theirs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Note, Span, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.periods import MAX_PERIODS, Periods
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.market.vanilla.reach import reaches

from .forwards import SwapRates, caplet_terms

# The vol at the money, as a share of the lower and of the higher vol beside it. A smile may dip sharply, but not peak.
BETWEEN_STRIKES, BEYOND_STRIKES = (0.5, 1.3), (0.3, 3.0)
LISTED = 3  # warnings; more than these become one


def money_strikes(quotes: Sequence[Quote], curves: Curves, first_caplet: bool = False) -> dict[Quote, float]:
    """Each option's at-the-money strike. One past the curves' reach has none, nor has a cap off the grid."""
    period, arrears = curves.timeline.conventions.period, curves.timeline.conventions.arrears
    quotes = [quote for quote in quotes if reaches(curves, quote.end)]
    swaptions = [quote for quote in quotes if quote.instrument == "swaption"]
    rates = SwapRates(curves, ((quote.start, quote.length) for quote in swaptions))
    found = {quote: rates(quote.start, quote.length) for quote in swaptions}
    found |= {quote: caplet_terms(curves, quote.start)[0] for quote in quotes if quote.instrument == "caplet"}
    caps = [quote for quote in quotes if quote.instrument == "cap" and not quote.off_grid(period, arrears)]
    if 0 < (count := max((cap.span(period)[1] + 1 for cap in caps), default=0)) <= MAX_PERIODS:
        periods = replace(Periods.on(curves, count), first_caplet=first_caplet)
        found |= {cap: cap_strike(replace(cap, strike=None), periods) for cap in caps}
    return found


def money_vol_warnings(quotes: Sequence[Quote], curves: Callable[[], Curves]) -> list[Note]:
    """Warnings of one block's at-the-money vols that are far out of line with the strikes beside them."""
    struck: dict[tuple[Tenor, Tenor], list[Quote]] = defaultdict(list)
    for quote in quotes:
        if quote.strike is not None:
            struck[quote.start, quote.length].append(quote)
    at_money = [quote for quote in quotes if quote.strike is None and (quote.start, quote.length) in struck]
    money: dict[Quote, float] = {}
    with suppress(LmmError):  # with no curve, the whole row is compared; a faulty one is refused elsewhere
        money = money_strikes(at_money, curves()) if at_money else {}
    found = {}
    for quote in at_money:
        row = [each for each in struck[quote.start, quote.length] if each.vol_type == quote.vol_type]
        vols = [each.vol for each in (_beside(row, money[quote]) if quote in money else row)]
        least, most = BETWEEN_STRIKES if quote in money and len(vols) == 2 else BEYOND_STRIKES
        if vols and not least * min(vols) <= quote.vol <= most * max(vols):
            nearest = min(vols, key=lambda vol: abs(vol - quote.vol))
            found[quote] = (
                f"the at-the-money vol of {100 * quote.vol:.4g}% is far from those at the strikes beside it, such as "
                f"{100 * nearest:.4g}%. Check it; if it is a strike, head its column ATM strike."
            )
    if len(found) <= LISTED:
        return [warning(quote.subject, text) for quote, text in found.items()]
    first, text = next(iter(found.items()))
    return [warning(replace(first.subject, item=Span()), f"{text} There are {len(found) - 1} more like it.")]


def _beside(row: Sequence[Quote], money: float) -> list[Quote]:
    """The nearest quote on each side of the money that has one."""
    ordered = sorted(row, key=lambda quote: quote.strike or 0.0)
    below = sum((quote.strike or 0.0) <= money for quote in ordered)
    return ordered[max(below - 1, 0) : below + 1]
