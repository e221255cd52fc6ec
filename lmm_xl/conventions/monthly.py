"""The business day for any day of any month, from tables, since a book has thousands of legs to lay out.

A month is counted from January 1970, and a day number from its first day. A day of the month that a month lacks means
its last, and any text means its third Wednesday. A holiday rolls by modified following.
"""

import datetime as dt
from functools import lru_cache

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from .calendars import month_end

_TABULATED = 12 * 140  # months; the others are worked out each time
_EPOCH = dt.date(1970, 1, 1).toordinal()


def month_and_day(point: float) -> tuple[int, int]:
    """The month of a day number, and its day of that month."""
    cycles, rest = divmod(int(point), 146_097)  # the calendar repeats every 400 years, and Python's ends in 9999
    date = dt.date.fromordinal(rest + _EPOCH)
    return 4800 * cycles + 12 * (date.year - 1970) + date.month - 1, date.day


def business_day(calendar: np.busdaycalendar, point: float) -> float:
    """The day number of the business day that a day number rolls to."""
    if 0 <= point < len(days := _every_day(calendar)):
        return days.item(int(point))
    return on_day_of_month(calendar, *month_and_day(point))


def on_day_of_month(calendar: np.busdaycalendar, month: int, day: int | str) -> float:
    """The day number for a day of one month."""
    if 0 <= month < _TABULATED:
        return _table(calendar, day).item(month)
    return _rolled(calendar, np.array([month]), day).item()


def on_day_of_months(calendar: np.busdaycalendar, months: Ints, day: int | str) -> Floats:
    """The day numbers for one day of several months."""
    listed = months.tolist()
    if listed and min(listed) >= 0 and max(listed) < _TABULATED:
        return _table(calendar, day)[months]
    return _rolled(calendar, months, day)


@lru_cache(16)
def _every_day(calendar: np.busdaycalendar) -> Floats:
    days = np.arange(30 * _TABULATED).astype("M8[D]")
    return np.asarray(np.busday_offset(days, 0, "modifiedfollowing", busdaycal=calendar), np.float64)


@lru_cache(256)
def _table(calendar: np.busdaycalendar, day: int | str) -> Floats:
    return _rolled(calendar, np.arange(_TABULATED), day)


def _rolled(calendar: np.busdaycalendar, months: Ints, day: int | str) -> Floats:
    firsts = months.astype("M8[M]").astype("M8[D]")
    if isinstance(day, str):
        dates = np.busday_offset(firsts, 2, "following", weekmask="Wed")
    else:
        dates = np.minimum(firsts + (day - 1), month_end(firsts))
    return np.asarray(np.busday_offset(dates, 0, "modifiedfollowing", busdaycal=calendar), np.float64)
