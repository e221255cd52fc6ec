"""From the rows of a trade's schedule to its steps: amortising, accreting and step-up terms, and call dates."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.checks import check_number

from .catalogue import PRODUCTS
from .dates import shown
from .legs import WITH_FIXED_LEG, TradeLeg, cms_leg, coupon_leg, fixed_leg, floating_leg
from .trades import SAME_POINT, THIS_TRADE, Changes, ResolvedTrade, Steps
from .typed_dates import anchored

NEAR = 7  # days: weekends, holidays and the spot lag can put a date this far from the one that it stands for
LARGEST_RATE = 1.0


@dataclass(frozen=True)
class Step:
    """One row of a trade's schedule. Each value holds for the periods that start on or after `date`.

    `date` may be a tenor from spot. `notional` is an amount, and `strike` and `spread` are decimals. `call` makes the
    date one of the call dates of a Bermudan or a cancellable swap.
    """

    date: dt.date | Tenor
    notional: float | None = None
    strike: float | None = None
    spread: float | None = None
    call: bool = False


def period_start_at(timeline: Timeline, trade: ResolvedTrade, name: str, dates: Sequence[dt.date | Tenor]) -> Floats:
    """The point of each date. A tenor that falls within a week of the start of one of the trade's periods means it."""
    points = np.array([anchored(name, date, timeline).point(timeline) for date in dates])
    starts = np.concatenate([leg.starts for leg in _legs(timeline, trade).values()])
    nearest = starts[abs(starts - points[:, None]).argmin(axis=1)]
    is_near = abs(nearest - points) * timeline.days_per_point < NEAR
    return np.where(is_near & [isinstance(date, Tenor) for date in dates], nearest, points)


def with_steps(
    timeline: Timeline, trade: ResolvedTrade, rows: Sequence[Step], blank: Sequence[str], is_short: bool
) -> tuple[ResolvedTrade, list[Note]]:
    """The trade with its schedule, and notes on that. Terms that its own row leaves `blank` come from the schedule."""
    points = period_start_at(timeline, trade, "schedule", [row.date for row in rows]).tolist()
    changes = {term: _changes(timeline, trade, term, points, rows) for term in ("notional", "strike", "spread")}
    calls = tuple(sorted({point for point, row in zip(points, rows, strict=True) if row.call}))
    if calls and not trade.has_call_dates:
        remedy = "give it a 'call right'" if PRODUCTS[trade.product].uses("call right") else "make it a bermudan"
        raise LmmError(f"a {trade.product} has no call dates. Clear 'call', or {remedy}.", "schedule")
    if calls and trade.call_period:
        raise LmmError("it has both call dates in its schedule and a 'call period'. Give only one of the two.")
    start = trade.start.point(timeline)
    strike = _initial("strike", changes["strike"], start) if "strike" in blank else trade.strike
    if strike is None and changes["strike"]:
        raise LmmError("a strike that steps cannot be ATM. Give its first value.", "strike")
    notional = trade.notional
    if "notional" in blank and changes["notional"]:
        first = _initial("notional", changes["notional"], start)
        notional = -abs(first) if is_short else first
    notional, sizes = _sizes(notional, changes["notional"], start, is_short)
    steps = Steps(sizes, changes["strike"], changes["spread"], calls)
    stepped = replace(trade, notional=notional, strike=strike, schedule=steps)
    return stepped, list(_notes(timeline, stepped, changes))


def _changes(
    timeline: Timeline, trade: ResolvedTrade, term: str, points: Sequence[float], rows: Sequence[Step]
) -> Changes:
    values: dict[float, float] = {}
    for point, row in zip(points, rows, strict=True):
        if (value := getattr(row, term)) is None:
            continue
        place = f"schedule, {row.date}, {term}"
        check_number(place, value)
        if term != "notional" and not PRODUCTS[trade.product].uses(term):
            if value:
                raise LmmError(f"a {trade.product} has no '{term}'. Leave it out.", place)
        elif term != "notional" and abs(value) > LARGEST_RATE:
            raise LmmError(f"a {term} of {value:.0%} is not likely. Check its unit.", place)
        elif values.setdefault(point, float(value)) != value:
            raise LmmError(f"it has two values from {shown(timeline, point)}. Keep one.", place)
    return tuple(sorted(values.items()))


def _initial(term: str, changes: Changes, start: float) -> float:
    if not changes or changes[0][0] > start + SAME_POINT:
        raise LmmError(f"it has no '{term}' for its first period. Give one in its row, or from its start.", "schedule")
    return changes[0][1]


def _sizes(notional: float, changes: Changes, start: float, is_short: bool) -> tuple[float, Changes]:
    """The trade's notional, and the schedule's as multiples of it. The trade's own row says which way it goes."""
    if not changes:
        return notional, ()
    amounts = [amount for _, amount in changes]
    if min(amounts) < 0 and (max(amounts) > 0 or notional > 0):
        raise LmmError("its notional changes sign. Give amounts of one sign, as 'position' sets the way.", "schedule")
    if not notional:  # it accretes from nothing
        changes = changes if changes[0][0] < start + SAME_POINT else ((start, 0.0), *changes)
        notional = max(amounts, key=abs)
        notional = -abs(notional) if is_short else notional
    return notional, tuple((point, abs(amount / (notional or 1))) for point, amount in changes)


def _legs(timeline: Timeline, trade: ResolvedTrade) -> dict[str, TradeLeg]:
    legs = {"floating": floating_leg(timeline, trade)}
    if trade.product in WITH_FIXED_LEG:
        legs["fixed"] = fixed_leg(timeline, trade)
    elif trade.product == "cms swap":
        legs["CMS"] = cms_leg(timeline, trade)
    elif trade.coupon:
        legs["coupon"] = coupon_leg(timeline, trade)
    return legs


def _notes(timeline: Timeline, trade: ResolvedTrade, changes: dict[str, Changes]) -> Iterator[Note]:
    """Which terms step, and a warning for each whose dates or values may not be what was meant."""
    legs = _legs(timeline, trade)
    touched = {"notional": list(legs), "strike": list(legs)[-1:], "spread": ["floating"]}
    for term, steps in changes.items():
        points = np.array([point for point, _ in steps])
        if doubt := steps and _date_doubt(timeline, points, {name: legs[name] for name in touched[term]}):
            yield warning(THIS_TRADE, f"its {term} {doubt}")
    # Amounts in millions, or repayments in place of balances, would show as a jump.
    sizes = np.array([1.0, *(size for _, size in trade.schedule.sizes if size)][:2])
    if not 0.2 < sizes[-1] < 5:
        text = f"its schedule's first notional is {sizes[-1]:.3g} times its own. Give balances there, in the same unit."
        yield warning(THIS_TRADE, text)
    if stepping := [term for term, steps in changes.items() if steps]:
        yield info(THIS_TRADE, f"Scheduled: {', '.join(stepping)}.")


def _date_doubt(timeline: Timeline, points: Floats, legs: dict[str, TradeLeg]) -> str | None:
    end = legs[next(iter(legs))].ends[-1]
    if points[-1] > end + NEAR / timeline.days_per_point:
        return f"steps on {shown(timeline, points[-1])}, after its end. Check the schedule's dates."
    points = points[points < end - SAME_POINT]
    taken = {name: leg.periods.points[leg.starts.searchsorted(points - SAME_POINT)] for name, leg in legs.items()}
    earliest = np.min(list(taken.values()), axis=0)
    for name, leg in legs.items():
        index = leg.starts.searchsorted(points + SAME_POINT) - 1
        late = np.where(index < 0, 0.0, points - leg.starts[index]) * timeline.days_per_point
        for point in points[(late > 1e-6) & ((late < NEAR) | (taken[name] > earliest + SAME_POINT))][:1]:
            return f"steps on {shown(timeline, point)}, inside a {name} period, so that leg steps only at its next."
    if len(points) and earliest[0] > end - SAME_POINT:
        return f"first steps on {shown(timeline, points[0])}, inside its last period, so it never changes."
    return None


def tenor_doubts(
    timeline: Timeline, trade: ResolvedTrade, name: str, dates: Sequence[dt.date | Tenor], is_dated: bool
) -> list[Note]:
    """A warning if a tenor, which counts from spot, looks meant to count from the trade's start.

    It does if that start `is_dated` and is not spot, or if the tenor falls before it.
    """
    start, near = trade.start.point(timeline), NEAR / timeline.days_per_point
    for tenor in (date for date in dates if isinstance(date, Tenor) and date.years):
        point = timeline.after(timeline.spot, tenor)
        if abs(start - timeline.spot) >= near and (is_dated or point <= start - near):
            cause = f"{tenor} in its {name} counts from spot, to {shown(timeline, point)}, and not from its start."
            return [warning(THIS_TRADE, f"{cause} Give a date.")]
    return []
