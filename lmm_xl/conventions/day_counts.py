"""Year fractions, as section 4.16 of the 2006 ISDA Definitions gives them."""

from collections.abc import Callable

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .calendars import Dates


def _actual(basis: int) -> Callable[[Dates, Dates], Floats]:
    return lambda start, end: np.asarray((end - start).astype(np.float64) / basis)


def _thirty(european: bool) -> Callable[[Dates, Dates], Floats]:
    def fraction(start: Dates, end: Dates) -> Floats:
        months = start.astype("M8[M]"), end.astype("M8[M]")
        first = np.minimum((start - months[0]).astype(np.int64) + 1, 30)
        last = (end - months[1]).astype(np.int64) + 1
        last = np.where(european | (first == 30), np.minimum(last, 30), last)
        return np.asarray((30 * (months[1] - months[0]).astype(np.int64) + last - first) / 360)

    return fraction


def _actual_actual(start: Dates, end: Dates) -> Floats:
    def part_of_year(dates: Dates) -> Floats:
        year = dates.astype("M8[Y]")
        return np.asarray((dates - year) / ((year + 1).astype("M8[D]") - year))

    years = (end.astype("M8[Y]") - start.astype("M8[Y]")).astype(np.float64)
    return np.asarray(years + part_of_year(end) - part_of_year(start))


DAY_COUNTS: dict[str, Callable[[Dates, Dates], Floats]] = {
    "ACT/365F": _actual(365),
    "ACT/360": _actual(360),
    "30/360": _thirty(european=False),
    "30E/360": _thirty(european=True),
    "ACT/ACT": _actual_actual,
}
