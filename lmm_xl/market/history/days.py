"""Which days of a history are used, and which changes between them count."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.conventions.calendars import Dates, business_days
from lmm_xl.conventions.markets import Conventions
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Flags, Floats, Ints

DAILY = Tenor(days=1)
INTERVALS = {"daily": DAILY, "weekly": Tenor(days=7), "monthly": Tenor(1)}
MISSING_DAYS = ("skip", "scale", "fill")
HOLIDAYS = 3  # with no calendar, this many weekdays in a row may be holidays: Christmas can take three


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of a history that are used.

    `lengths` has the number of intervals from each row to the next, or 0 where that change is left out.
    """

    rows: Ints
    lengths: Floats


def _calendar_days(interval: Tenor) -> float:
    return interval.days + interval.months * 365.25 / 12


def is_interval(tenor: Tenor) -> bool:
    """Whether changes can be taken over this tenor: one day, whole weeks or whole months."""
    return tenor == DAILY or (tenor.days % 7 == 0 and bool(tenor.days) != bool(tenor.months))


def usual_interval(dates: Dates) -> Tenor:
    """The interval at which the dates are spaced: daily, unless they are clearly further apart."""
    gap = float(np.median(np.diff(dates).astype(np.int64)))
    choices = (Tenor(days=7), Tenor(days=14), Tenor(1), Tenor(3), Tenor(6), Tenor(12))
    return DAILY if gap < 5 else min(choices, key=lambda choice: abs(np.log(_calendar_days(choice) / gap)))


def intervals_a_year(interval: Tenor, trading_days: float) -> float:
    """The number of intervals in a year. Only a daily interval uses `trading_days`."""
    if interval == DAILY:
        return trading_days
    return 12 / interval.months if interval.months else 52 * 7 / interval.days


def sample(dates: Dates, whole: Flags, interval: Tenor, conventions: Conventions, scale: bool) -> Sample:
    """The rows that lie an interval apart, among the days that are `whole`, with no rate missing.

    A change over a missing day is left out, or with `scale` counts for its length.
    """
    rows = np.flatnonzero(whole)
    if interval == DAILY:
        is_known = conventions.calendar != "none"
        open_days = business_days(conventions.calendar if is_known else "weekends", conventions.holidays)
        spanned = np.busday_count(dates[rows[:-1]], dates[rows[1:]], busdaycal=open_days)
        lengths = np.maximum(spanned, np.diff(rows))
        if not (is_known or scale):
            lengths = np.where(spanned <= 1 + HOLIDAYS, np.diff(rows), lengths)
    else:
        # Counted back from the last day, so that the latest curve is used and no interval is a stub.
        ago = (dates[rows[-1]] - dates[rows]).astype(np.int64) / _calendar_days(interval)
        nearest_first = np.argsort(abs(ago - ago.round()), kind="stable")
        nearest_first = nearest_first[abs(ago - ago.round())[nearest_first] <= 0.3]
        steps, chosen = np.unique(-ago.round()[nearest_first], return_index=True)
        rows, lengths = rows[nearest_first[chosen]], np.diff(steps)
    return Sample(rows, np.where(scale | (lengths == 1), lengths, 0).astype(np.float64))


def filled(rates: Floats, years: Floats) -> Floats:
    """The rates, [day, tenor], with each hole set to the day before's rate plus the move of the tenors beside it.

    After Gatarek et al. 2006, 8.5, who take the mean relative move of all tenors: that fails near a rate of zero.
    """
    rates = rates.copy()
    for day in 1 + np.flatnonzero(np.isnan(rates[1:]).any(axis=1)):
        moves, holes = rates[day] - rates[day - 1], np.isnan(rates[day])
        if (known := ~np.isnan(moves)).any():
            rates[day, holes] = rates[day - 1, holes] + np.interp(years[holes], years[known], moves[known])
    return rates


def spells(dates: Dates, length: Tenor) -> Ints:
    """For each change, the row that ends its spell: the `length` of time for which forwards keep their dates.

    Spells are counted back from the last day.
    """
    ends, last = np.arange(1, len(dates)), len(dates) - 1
    longest = np.timedelta64(int(_calendar_days(length)) + 1, "D")
    while last > 0:
        first = min(int(dates.searchsorted(dates[last] - longest)), last - 1)
        ends[first:last] = last
        last = first
    return ends
