"""How they may have booked a trade otherwise than the blotter says: usual confusions, and slips of the hand."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from lmm_xl.conventions.day_counts import DAY_COUNTS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import IMM, Timeline
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS, PRODUCTS, SWAPS
from lmm_xl.products.dates import EOM, SHORTEST_STUB, STUBS, Roll
from lmm_xl.products.legs import floating_leg, floating_period
from lmm_xl.products.terms import Terms
from lmm_xl.products.trades import PAR_YIELD, PHYSICAL, SIDES, ResolvedTrade

from .slips import date_slips, decimals_of, number_slips
from .valuation import Valuation
from .variant import Variant

_PERIODS = Tenor(1), Tenor(3), Tenor(6), Tenor(12)
_FACTORS = 2.0, 0.5, 10.0, 0.1, 100.0, 0.01, 1e3, 1e-3, 1e6, 1e-6
_OPPOSITES = {"cap": "floor", "floor": "cap", "digital cap": "digital floor", "digital floor": "digital cap"}
_SPREADS = (*range(1, 50), *range(50, 305, 5), 0.5, 2.5, 7.5, 12.5, 17.5, 22.5, 37.5, 62.5, 87.5)  # basis points


def sizes(trade: ResolvedTrade) -> Iterator[Variant]:
    """The sign, and a round factor in the notional. These need no new price, so they serve any product."""
    if trade.product in SWAPS:
        yield Variant("their mark has the other sign: pay and receive are swapped", "side", factor=-1.0)
    else:
        yield Variant("their mark has the other sign: bought and sold are swapped", "position", factor=-1.0)
    for factor in _FACTORS:
        size = f"{factor:,.0f} times" if factor > 1 else f"1/{1 / factor:,.0f} of"
        yield Variant(f"their notional is {size} the blotter's", "notional", factor=factor)


def notional_slips(trade: ResolvedTrade) -> Iterator[Variant]:
    """A slip in the notional's leading digits."""
    size = abs(trade.notional)
    leading = float(f"{size:.11e}".split("e")[0])
    for slip in number_slips(leading, max(1, min(decimals_of(leading), 6))) if size else ():
        if slip > 0 and (factor := round(slip / leading, 12)) not in _FACTORS:
            yield Variant(f"their notional is {size * factor:,.12g}, not {size:,.12g}", "notional", factor=factor)


def confusions(timeline: Timeline, terms: Terms, trade: ResolvedTrade) -> Iterator[Variant]:
    """Another side, day count, frequency, stub, roll, spread, expiry or settlement."""
    if trade.product == "swaption":
        other = SIDES[trade.side == SIDES[0]]
        yield Variant(f"they value it as a {other}", "side", replace(terms, side=other))
    if opposite := _OPPOSITES.get(trade.product):
        yield Variant(f"they value it as a {opposite}", "product", replace(terms, product=opposite))
        yield from _first_period(timeline, terms, trade)
    if trade.spread:
        yield Variant("they leave out the spread", "spread", replace(terms, spread=None), habit=True)
        yield Variant("their spread has the other sign", "spread", replace(terms, spread=-trade.spread))
    yield from _legs(timeline, terms, trade)
    if PRODUCTS[trade.product].uses("stub"):
        yield from _schedules(timeline, terms, trade)
    if trade.product in OPTIONS_ON_SWAPS:
        yield from _exercises(timeline, terms, trade)


def _legs(timeline: Timeline, terms: Terms, trade: ResolvedTrade) -> Iterator[Variant]:
    market, uses = timeline.conventions, PRODUCTS[trade.product].uses
    day_counts = () if market.textbook else tuple(DAY_COUNTS)
    now = {"day count": trade.day_count or market.day_count, "period": floating_period(market, trade)}
    now |= {"fixed day count": trade.fixed_day_count or market.fixed_day_count}
    now |= {"fixed period": trade.fixed_period or market.fixed_period}
    for term, verb, choices in (("day count", "accrue", day_counts), ("period", "pay every", _PERIODS)):
        fixed, field = f"fixed {term}", term.replace(" ", "_")
        one = verb.replace("accrue", "accrues").replace("pay", "pays")
        for choice in choices if uses(term) else ():
            on_floating: dict[str, Any] = {field: choice}
            on_fixed: dict[str, Any] = {f"fixed_{field}": choice}
            if choice != now[term]:
                text = f"their floating leg {one} {choice}" if uses(fixed) else f"their periods {verb} {choice}"
                yield Variant(text, term, replace(terms, **on_floating), habit=term == "day count")
            if uses(fixed) and choice != now[fixed]:
                kept: dict[str, Any] = {field: now[term]}
                changed = replace(terms, **kept, **on_fixed)
                yield Variant(f"their fixed leg {one} {choice}", fixed, changed, habit=True)
            if uses(fixed) and choice not in (now[term], now[fixed]):
                yield Variant(f"both their legs {verb} {choice}", fixed, replace(terms, **on_floating, **on_fixed))


def _schedules(timeline: Timeline, terms: Terms, trade: ResolvedTrade) -> Iterator[Variant]:
    for stub in (stub for stub in STUBS if stub != trade.stub):
        text = f"they have a {stub if 'long' in stub else f'short {stub}'} stub"
        yield Variant(text, "stub", replace(terms, stub=stub))
    if timeline.conventions.textbook:
        return
    days = [date.day for date in (terms.start, terms.end) if isinstance(date, dt.date)]
    for roll in (roll for roll in dict.fromkeys(list[Roll]([EOM, IMM, *days])) if roll != trade.roll):
        on = {EOM: "the month's end", IMM: "IMM dates"}.get(str(roll), f"day {roll}")
        yield Variant(f"their periods roll on {on}", "roll", replace(terms, roll=roll))


def _first_period(timeline: Timeline, terms: Terms, trade: ResolvedTrade) -> Iterator[Variant]:
    leg, period = floating_leg(timeline, trade), floating_period(timeline.conventions, trade)
    end = terms.end or timeline.date(float(leg.ends[-1]))
    if leg.starts[0] == timeline.spot:
        text, start = "leave out", period
    elif leg.starts[0] == timeline.after(timeline.spot, period):
        text, start = "include", Tenor()
    else:
        return
    changed = replace(terms, start=start, end=end, tenor=None)
    yield Variant(f"their caps and floors {text} the period from spot", "start", changed, habit=True)


def _exercises(timeline: Timeline, terms: Terms, trade: ResolvedTrade) -> Iterator[Variant]:
    settlement = PHYSICAL if trade.settlement == PAR_YIELD else PAR_YIELD
    text = "they settle in cash, at par yield" if settlement == PAR_YIELD else "they settle by delivering the swap"
    yield Variant(text, "settlement", replace(terms, settlement=settlement), habit=True)
    start, end = (timeline.date(each.point(timeline)) for each in (trade.start, trade.end))
    if timeline.conventions.textbook or not (start and end):
        return
    dated = replace(terms, start=start, end=terms.end if isinstance(terms.end, dt.date) else end, tenor=None)
    text = "their option runs to the swap's start, and not to its expiry"
    yield Variant(text, "start", replace(dated, expiry=start, notice=None), habit=True)
    length = Tenor(round((end - start).days * 12 / 365.25))
    if terms.expiry is None:
        changed = replace(terms, expiry=start, start=None, end=None, tenor=length)
        yield Variant("they take the start date for the expiry", "start", changed, habit=True)
    elif trade.expiry is not None:
        changed = replace(terms, expiry=None, start=timeline.date(trade.expiry), end=None, tenor=length)
        yield Variant("they take the expiry for the swap's start", "expiry", changed, habit=True)


def term_slips(valuation: Valuation, index: int) -> Iterator[Variant]:
    """A mistyped strike, date or tenor, and a round spread that the blotter does not show."""
    terms, (trade, price) = valuation.terms[index], valuation.priced(index)
    if terms is None:
        return
    if trade.strike is not None:
        percent = round(100 * trade.strike, 10)
        rounded = [round(4 * percent + step) / 4 for step in range(-4, 5)]
        for slip in sorted({*number_slips(percent, max(2, min(decimals_of(percent), 6))), *rounded} - {percent}):
            yield Variant(
                f"their strike is {slip:.8g}%, not {percent:.8g}%", "strike", replace(terms, strike=slip / 100)
            )
    for term in ("start", "end", "expiry", "tenor"):
        yield from _other_dates(terms, term)
    if trade.product == "swap" and trade.strike is not None:  # its value is linear in the spread
        per_point = valuation.values_of([replace(terms, spread=trade.spread + 1e-4)])[0] - price.estimate.value
        own = round(1e4 * trade.spread, 8)
        for spread in (sign * size for size in _SPREADS for sign in (1, -1) if sign * size not in (own, -own)):
            text = f"their floating leg has a spread of {spread:g} bp" + f", not {own:g} bp" * bool(own)
            yield Variant(text, "spread", move=(spread - own) * per_point)


def _other_dates(terms: Terms, term: str) -> Iterator[Variant]:
    typed = getattr(terms, term)
    slips: list[Any] = date_slips(typed) if isinstance(typed, dt.date) else []
    if isinstance(typed, Tenor) and typed.months and not typed.days:
        unit = 1 if typed.months % 12 else 12
        counts = {*number_slips(typed.months // unit, 0), typed.months // unit + 1, typed.months // unit - 1}
        slips = [Tenor(int(n) * unit) for n in sorted(counts) if n == int(n) and 0 < n * unit <= 720]
    for slip in slips:
        text, changed = f"their {term} is {slip}, not {typed}", replace(terms, **{term: slip})
        yield Variant(text, term, changed)
        is_near = isinstance(slip, dt.date) and abs((slip - typed).days) < SHORTEST_STUB + 4
        if is_near and term != "expiry" and terms.stub is None and PRODUCTS[terms.product].uses("stub"):
            yield Variant(text, term, replace(changed, stub="front"))  # a stub of a few days need not be joined
