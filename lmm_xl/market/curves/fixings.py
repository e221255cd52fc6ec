"""Rates that are known, wholly or in part, from past fixings."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.markets import MARKET_RATES, Conventions, overnight
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Note, info, warning
from lmm_xl.numerics.arrays import Floats, Ints

Fixings = Mapping[float, float]
SwapFixings = Mapping[tuple[float, Tenor], float]
LONGEST_TERM_RATE = 12  # months. A published rate of a longer tenor is a swap's
Discount = Callable[[Floats], Floats]  # of the projection curve, at points


class PastRates(NamedTuple):
    """What a market's fixings hold: its own rate, and swap rates for CMS periods that have begun."""

    own: Fixings
    swaps: SwapFixings


def own_rate(conventions: Conventions) -> str:
    """The name of a market's floating rate, such as SOFR or EURIBOR. It is empty under the simple conventions."""
    market = overnight(conventions) if conventions.arrears else conventions
    return MARKET_RATES.get(market.name, ("", ""))[1]


@dataclass(frozen=True)
class Nights:
    """The overnight rates of one period.

    Rate i runs from the point `days[i]` to the next, and `accruals[i]` years of it lie in the period.
    """

    days: Floats
    accruals: Floats
    past: int  # how many were fixed before today

    @property
    def fixed_on(self) -> list[float]:
        """The points of the days whose rates were fixed before today."""
        return list(self.days[: self.past].tolist())

    def interest(self, fixings: Fixings) -> Floats:
        """The interest that a unit earned over each past night: its fixing times its accrual."""
        return np.asarray(self.accruals[: self.past] * [fixings[day] for day in self.fixed_on])


def nights(timeline: Timeline, start: float, end: float) -> Nights:
    """The nights between two points. A start on a holiday takes the rate of the business day before."""
    if timeline.conventions.textbook:
        raise LmmError(
            "daily overnight rates need a calendar, and the simple conventions have none. "
            "Set 'conventions' to an overnight rate such as SOFR, or set 'calendar'."
        )
    days = np.unique(timeline.offset(np.arange(float(timeline.offset(start + 1, -1)), end + 1), 0))
    inside = days.clip(start, end)
    accruals = timeline.accrual(inside[:-1], inside[1:], timeline.conventions.day_count)
    return Nights(days, accruals, int(days[:-1].searchsorted(timeline.today)))


def require(timeline: Timeline, fixings: Fixings, days: Sequence[float]) -> None:
    """Raise an error, naming the first date, if any of these points has no fixing."""
    if missing := sorted(set(days) - fixings.keys()):
        more = len(missing) - 1
        rest = f", and {more} more up to {timeline.date(missing[-1])}. Add them" if more else ". Add it"
        raise LmmError(f"the fixing of {timeline.date(missing[0])} is missing{rest} to the 'fixings' block.")


def period_rates(timeline: Timeline, fixings: Fixings, leg: Leg, discount: Discount) -> Floats:
    """The rate of each period: from the fixings as far as it is known, and from the curve for the rest."""
    rates = (_overnight if timeline.conventions.arrears else _term)(timeline, fixings, leg, discount)
    if len(rates) == len(leg.accruals):
        return np.array(rates)
    factors = discount(leg.points[len(rates) :])
    return np.append(rates, (factors[:-1] / factors[1:] - 1) / leg.accruals[len(rates) :])


def _term(timeline: Timeline, fixings: Fixings, leg: Leg, discount: Discount) -> list[float]:
    """The term rates of the first periods, which have fixed. Today's fixing may be yet to come."""
    days = timeline.fixing_of(leg.points[:-1]).tolist()
    if timeline.conventions.textbook:  # its months and days need not add up to a point that is a date
        days = [timeline.point(date) if day < 0.01 and (date := timeline.date(day)) else day for day in days]
    known = [day for day in days if day < timeline.today or (day == timeline.today and day in fixings)]
    if known and timeline.valuation_date is None:
        raise LmmError("a past fixing needs a valuation date. Add 'valuation date' to the settings.")
    require(timeline, fixings, known)
    return [fixings[day] for day in known]


def _overnight(timeline: Timeline, fixings: Fixings, leg: Leg, discount: Discount) -> list[float]:
    """The compounded rates of the periods that began before today. Today's rate is not published until tomorrow."""
    begun = int(leg.points[:-1].searchsorted(timeline.today - 1e-9))
    periods = [nights(timeline, leg.points[i], leg.points[i + 1]) for i in range(begun)]
    require(timeline, fixings, [day for period in periods for day in period.fixed_on])
    rates = []
    for period, end, accrual in zip(periods, leg.points[1:], leg.accruals, strict=False):
        growth = np.prod(1 + period.interest(fixings))
        if period.days[period.past] < end:
            first, last = discount(np.array([period.days[period.past], end]))
            growth *= first / last
        rates.append(float((growth - 1) / accrual))
    return rates


def observed_nights(timeline: Timeline, leg: Leg) -> tuple[Floats, Floats, Ints]:
    """For each night of a leg, the day whose rate it earns and its own accrual; and where each period's nights begin.

    The last of those indices is the number of nights.
    """
    whole = nights(timeline, leg.points[0], leg.points[-1])
    firsts = whole.days.searchsorted(leg.points)
    last_free = np.repeat(np.maximum(firsts[1:] - 1 - leg.lockout, firsts[:-1]), np.diff(firsts))
    observed = timeline.offset(whole.days[np.minimum(np.arange(len(last_free)), last_free)], -leg.lookback)
    return observed, whole.accruals, firsts


def rates_day_by_day(timeline: Timeline, fixings: Fixings, leg: Leg, discount: Discount) -> Floats:
    """The compounded rate of each period of a leg with a lookback or a lockout.

    Each night has its own accrual but another day's rate, so the product is not a ratio of two discount factors.
    """
    observed, accruals, firsts = observed_nights(timeline, leg)
    past = int(observed.searchsorted(timeline.today))
    require(timeline, fixings, observed[:past].tolist())
    rates = np.array([fixings[day] for day in observed[:past].tolist()])
    if len(days := observed[past:]):
        following = timeline.offset(days, 1)
        interest = discount(days) / discount(following) - 1
        rates = np.append(rates, interest / timeline.accrual(days, following, timeline.conventions.day_count))
    return np.asarray(np.expm1(np.add.reduceat(np.log1p(rates * accruals), firsts[:-1])) / leg.accruals)


def unit_warnings(timeline: Timeline, fixings: Fixings, short_rate: float) -> list[Note]:
    """A warning if the last fixing is recent, yet so far from the curve's first rate that one is in another unit."""
    day = max(fixings)
    low, high = sorted((abs(fixings[day]), abs(short_rate)))
    if timeline.accrual(day, timeline.today, "ACT/365F") > 0.5 or high < 0.01 or high < 20 * low:
        return []
    text = (
        f"the last one is read as {fixings[day]:.4%}, but the curve starts at {short_rate:.4%}. Check the unit of each."
    )
    return [warning(BlockId.FIXINGS, text)]


def swap_unit_warnings(timeline: Timeline, fixings: SwapFixings, level: Callable[[float], float]) -> list[Note]:
    """Likewise for the last swap rate of each tenor. `level` gives the curve's zero rate for so many years."""
    notes = []
    for tenor, day in {tenor: day for day, tenor in sorted(fixings, key=lambda key: key[0])}.items():
        rate, today = fixings[day, tenor], level(tenor.years)
        low, high = sorted((abs(rate), abs(today)))
        if timeline.accrual(day, timeline.today, "ACT/365F") <= 1 and high >= max(0.01, 20 * low):
            text = f"the last {tenor} swap rate is read as {rate:.4%}, but the curve is at {today:.2%} there."
            notes.append(warning(BlockId.FIXINGS, f"{text} Check its unit."))
    return notes


def swap_fixings_by_point(
    rates: Mapping[Tenor, Mapping[dt.date, float]], timeline: Timeline, notes: list[Note]
) -> dict[tuple[float, Tenor], float]:
    """Past swap rates, as `Curves` holds them."""
    by_tenor = {tenor: fixings_by_point(own, timeline, notes, f"{tenor} swap") for tenor, own in rates.items()}
    return {(point, tenor): rate for tenor, own in by_tenor.items() for point, rate in own.items()}


def fixings_by_point(
    rates: Mapping[dt.date, float], timeline: Timeline, notes: list[Note], kind: str = ""
) -> dict[float, float]:
    """Past rates, as decimals, by the timeline's point for each date. None may be later than the valuation date.

    `kind` names the rate, if it is not the market's own.
    """
    if not rates:
        return {}
    today, dates = timeline.valuation_date, sorted(rates)
    if today is None:
        raise LmmError("they need a valuation date. Add 'valuation date' to the settings.", BlockId.FIXINGS)
    for date in (date for date in dates if date > today):
        raise LmmError(f"this is after the valuation date, {today}. Remove it, or check both.", f"fixings, {date}")
    points = np.array([timeline.point(date) for date in dates])
    kind = kind or ("overnight" if timeline.conventions.arrears else str(timeline.conventions.period))
    notes.append(info(BlockId.FIXINGS, f"{len(rates)} of the {kind} rate, from {dates[0]} to {dates[-1]}."))
    if closed := np.flatnonzero(timeline.fixing_offset(points, 0) != points).tolist():
        text = f"{len(closed)} not used, as they are on weekends or holidays, such as {dates[closed[0]]}."
        notes.append(warning(BlockId.FIXINGS, f"{text} Check the dates and 'calendar'."))
    return {point: rates[date] for point, date in zip(points.tolist(), dates, strict=True)}
