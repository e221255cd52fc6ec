"""Business days, on NumPy's dates."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]

CALENDARS = ("none", "weekends", "TARGET", "Johannesburg", "SOFR", "London")
FIRST_YEAR, LAST_YEAR = 1990, 2100  # the holiday lists end in 2100


@cache
def business_days(name: str) -> np.busdaycalendar:
    """The business days of a calendar in `CALENDARS`. Holidays are known from 1990 to 2100."""
    if name == "none":
        return np.busdaycalendar(weekmask="1111111")
    if name == "weekends":
        return np.busdaycalendar()
    if name == "SOFR":
        return np.busdaycalendar(holidays=_sofr_holidays())
    import holidays

    years = range(FIRST_YEAR, LAST_YEAR + 1)
    if name == "TARGET":
        return np.busdaycalendar(holidays=sorted(holidays.financial_holidays("XECB", years=years)))
    if name == "London":
        return np.busdaycalendar(holidays=sorted(holidays.country_holidays("GB", subdiv="ENG", years=years)))
    return np.busdaycalendar(holidays=sorted(holidays.country_holidays("ZA", years=years)))


def _full_moon(years: NDArray[np.int64]) -> NDArray[np.int64]:
    """Days from 21 March to the full moon before Easter, from 1900 to 2199."""
    days = (19 * (years % 19) + 24) % 30
    return np.asarray(days - (days >= 28))


def _sofr_holidays() -> Dates:
    """The US government bond market's closures, and every Good Friday, on which SOFR is never published."""
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    januaries = (years - 1970).astype("M8[Y]").astype("M8[M]")

    def day(month: int, number: int | NDArray[np.int64]) -> Dates:
        return np.asarray((januaries + month - 1).astype("M8[D]") + number - 1)

    def weekday(month: int, earliest: int | NDArray[np.int64], name: str = "Mon") -> Dates:
        return np.busday_offset(day(month, earliest), 0, "following", weekmask=name)

    def observed(dates: Dates, on_friday: bool = True) -> Dates:
        """A Sunday's holiday is kept on the Monday, and most Saturdays' on the Friday."""
        saturday, sunday = (np.is_busday(dates, weekmask=name).astype(np.int64) for name in ("Sat", "Sun"))
        return np.asarray(dates + sunday - saturday * on_friday)

    return np.concatenate(
        [
            observed(day(1, 1), on_friday=False),
            weekday(1, 15),  # Martin Luther King
            weekday(2, 15),  # Washington
            weekday(3, 22 + _full_moon(years), "Sun") - 2,  # Good Friday
            weekday(5, 25),  # Memorial Day
            observed(day(6, 19))[years >= 2022],
            observed(day(7, 4)),
            weekday(9, 1),  # Labor Day
            weekday(10, 8),  # Columbus Day
            observed(day(11, 11), on_friday=False),
            weekday(11, 22, "Thu"),  # Thanksgiving
            observed(day(12, 25)),
            np.array(["2004-06-11", "2012-10-30", "2018-12-05"], "M8[D]"),  # two state funerals, and a hurricane
        ]
    )


def month_end(dates: Dates) -> Dates:
    """The last calendar day of each date's month."""
    ends: Dates = (dates.astype("M8[M]") + 1).astype("M8[D]") - 1
    return ends


def add_months(date: Dates, months: NDArray[np.int64]) -> Dates:
    """The same day of the month, each number of months later, or that month's last day if it is shorter."""
    month = date.astype("M8[M]")
    first = (month + months).astype("M8[D]")
    later: Dates = np.minimum(first + (date - month.astype("M8[D]")), month_end(first))
    return later
