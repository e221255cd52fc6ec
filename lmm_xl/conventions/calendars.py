"""Business days, on NumPy's dates. A new calendar is one more row of `CENTRES`."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from lmm_xl.diagnostics import LmmError

Dates = NDArray[np.datetime64]
Day = dt.date | tuple[int, int] | int

FIRST_YEAR, LAST_YEAR = 1990, 2100  # the holiday lists end in 2100
GOOD_FRIDAY, EASTER_MONDAY = -2, 1  # days from Easter Sunday


@dataclass(frozen=True)
class Centre:
    """Where the `holidays` package has a calendar, and how the banks' days differ from that list.

    `code` is a country's, of two letters, or a market's. `closed` and `open` are days: each is a date, or else
    one in every year, as a month and a day or as a number of days from Easter Sunday.
    """

    other_names: str
    code: str
    subdivision: str | None = None
    categories: tuple[str, ...] = ("public",)
    closed: tuple[Day, ...] = ()
    open: tuple[Day, ...] = ()


CENTRES = {
    "TARGET": Centre("EUTA TARGET2 TGT", "XECB"),
    "Johannesburg": Centre("ZAJO JHB SouthAfrica", "ZA"),
    # The bond market opens on some Good Fridays, but SOFR is never published on one. It closed on the day in 2001,
    # which stays open as it is in QuantLib and in our stored models. SOFR began only in 2018.
    "SOFR": Centre("USGS SIFMA", "XSIF", closed=(GOOD_FRIDAY,), open=(dt.date(2001, 9, 12),)),
    "London": Centre("GBLO LON LDN", "GB", "ENG"),
    "New York": Centre("USNY NYC NY", "XFED"),
    "Zurich": Centre("CHZU ZUR Z\N{LATIN SMALL LETTER U WITH DIAERESIS}rich", "CH", "ZH", closed=((1, 2),)),
    "Tokyo": Centre("JPTO TKY TYO", "JP", categories=("public", "bank")),
    "Toronto": Centre("CATO TOR", "CA", "ON", ("public", "government", "optional"), open=(EASTER_MONDAY,)),
    "Sydney": Centre("AUSY SYD", "AU", "NSW", ("public", "bank")),
}
CALENDARS = ("none", "weekends", *CENTRES)


def _plain(name: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff\u2010-\u2013]+", "", name).casefold()


_BY_SPELLING = {_plain(name): name for name in CALENDARS}
_BY_SPELLING |= {_plain(other): name for name, centre in CENTRES.items() for other in centre.other_names.split()}


def calendar_name(text: object) -> str:
    """The standard name of a calendar, or of several that are joined with `+`, such as `London+New York`."""
    named = set()
    for part in text.split("+") if isinstance(text, str) else [str(text)]:
        if not isinstance(text, str) or _plain(part) not in _BY_SPELLING:
            cause = f"{part.strip()[:30]!r} is not a choice here."
            raise LmmError(f"{cause} Use one of: {', '.join(CALENDARS)}. Join several with +.")
        named.add(_BY_SPELLING[_plain(part)])
    return "+".join(name for name in CENTRES if name in named) or ("weekends" if "weekends" in named else "none")


@lru_cache(256)
def business_days(name: str, holidays: tuple[dt.date, ...] = ()) -> np.busdaycalendar:
    """The days on which every centre of a calendar is open, less some more `holidays`."""
    name = calendar_name(name)
    closed = [_holidays(centre) for centre in name.split("+") if centre in CENTRES]
    days = np.concatenate([np.array(holidays, "M8[D]"), *closed])
    return np.busdaycalendar(weekmask="1111111" if name == "none" else "1111100", holidays=days)


@cache
def _holidays(name: str) -> Dates:
    """A centre's holidays from `FIRST_YEAR` to `LAST_YEAR`."""
    import holidays

    centre, years = CENTRES[name], range(FIRST_YEAR, LAST_YEAR + 1)
    find = holidays.country_holidays if len(centre.code) == 2 else holidays.financial_holidays
    listed = find(centre.code, subdiv=centre.subdivision, categories=centre.categories)
    if name != "TARGET":  # which had no holidays before it opened
        # Outside its own years the package lists nothing, so its rules are carried to ours.
        listed.start_year, listed.end_year = FIRST_YEAR, LAST_YEAR
    for year in years:
        listed.get(dt.date(year, 1, 1))  # fills in that year

    closed, open_ = ({_in_year(day, year) for day in days for year in years} for days in (centre.closed, centre.open))
    return np.array(sorted({*listed, *closed} - open_), "M8[D]")


def _in_year(day: Day, year: int) -> dt.date:
    from dateutil.easter import easter

    if isinstance(day, int):
        sunday: dt.date = easter(year)
        return sunday + dt.timedelta(day)
    return day if isinstance(day, dt.date) else dt.date(year, *day)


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
