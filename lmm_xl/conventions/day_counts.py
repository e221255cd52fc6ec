"""Year fractions, as section 4.16 of the 2006 ISDA Definitions gives them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from .calendars import Dates

ACTUAL = {"ACT/365F": 365, "ACT/360": 360}  # the days in a year
_CYCLE = 146_097  # days: the calendar repeats every 400 years


def _actual(basis: int) -> Callable[[Dates, Dates], Floats]:
    return lambda start, end: np.asarray((end - start).astype(np.float64) / basis)


@cache
def _days_of_month() -> Ints:
    """The day of the month for each day of the cycle from 1970. A lookup is much quicker than NumPy's conversion."""
    firsts = np.arange(4801).astype("M8[M]").astype("M8[D]").astype(np.int64)
    return np.arange(1, _CYCLE + 1) - np.repeat(firsts[:-1], np.diff(firsts))


def _thirty(european: bool) -> Callable[[Dates, Dates], Floats]:
    def fraction(start: Dates, end: Dates) -> Floats:
        starts, ends = start.view(np.int64), end.view(np.int64)
        first, last = _days_of_month().take(starts, mode="wrap"), _days_of_month().take(ends, mode="wrap")
        months = np.rint((ends - last - starts + first) / (_CYCLE / 4800))
        last = np.minimum(last, 30 if european else 30 + (first < 30))
        return np.asarray((30 * months + (last - np.minimum(first, 30))) / 360)

    return fraction


def _actual_actual(start: Dates, end: Dates) -> Floats:
    def part_of_year(dates: Dates) -> Floats:
        year = dates.astype("M8[Y]")
        return np.asarray((dates - year) / ((year + 1).astype("M8[D]") - year))

    years = (end.astype("M8[Y]") - start.astype("M8[Y]")).astype(np.float64)
    return np.asarray(years + part_of_year(end) - part_of_year(start))


DAY_COUNTS: dict[str, Callable[[Dates, Dates], Floats]] = {
    **{name: _actual(basis) for name, basis in ACTUAL.items()},
    "30/360": _thirty(european=False),
    "30E/360": _thirty(european=True),
    "ACT/ACT": _actual_actual,
}
