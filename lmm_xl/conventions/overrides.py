"""From a market's name, and the conventions that the user sets otherwise, to a timeline."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Log, info, located, setting, warning

from .calendars import business_days, calendar_name
from .day_counts import DAY_COUNTS
from .markets import CAPLET_VARIANCES, FIXINGS, MARKETS, OPTION_EXPIRIES, REFERENCE_DATES, Conventions
from .tenor import Tenor
from .timeline import Timeline, timeline

LONGEST_LAG = 10  # business days
LONGEST_CLOSURE = 10  # business days in a row

CHOICES: dict[str, Collection[str]] = {
    "day count": DAY_COUNTS,
    "fixed day count": DAY_COUNTS,
    "reference date": REFERENCE_DATES,
    "curve day count": DAY_COUNTS,
    "option day count": DAY_COUNTS,
    "option expiry": OPTION_EXPIRIES,
    "fixing": FIXINGS,
    "caplet variance": CAPLET_VARIANCES,
}
_NEED_DATES = ("calendar", "spot lag", "payment lag", "day count", "fixed day count")
_OVERNIGHT_ONLY = ("fixing", "payment lag", "caplet variance")


@dataclass(frozen=True)
class ConventionOverrides:
    """The conventions that the user sets in place of a market's own. None keeps the market's.

    Each field is the one of that name in `Conventions`, and is the setting of that name with spaces.
    """

    period: Tenor | None = None
    fixed_period: Tenor | None = None
    calendar: str | None = None
    spot_lag: int | None = None
    day_count: str | None = None
    fixed_day_count: str | None = None
    end_of_month: bool | None = None
    reference_date: str | None = None
    curve_day_count: str | None = None
    option_day_count: str | None = None
    option_expiry: str | None = None
    fixing: str | None = None
    payment_lag: int | None = None
    caplet_variance: str | None = None

    def __post_init__(self) -> None:
        if self.calendar is not None:
            with located("settings, calendar"):
                object.__setattr__(self, "calendar", calendar_name(self.calendar))
        for name, value in self.by_setting().items():
            if value is not None and name != "calendar" and (wanted := _unmet(name, value)):
                raise LmmError(f"{value!r} is not allowed. Give {wanted}.", f"settings, {name}")

    def by_setting(self) -> dict[str, Any]:
        """Every field's value, by the name of its setting."""
        return {field.name.replace("_", " "): getattr(self, field.name) for field in fields(self)}


def _unmet(name: str, value: object) -> str | None:
    """What the setting takes, if the value is something else."""
    if name in CHOICES:
        is_known = isinstance(value, str) and value in CHOICES[name]
        return None if is_known else f"one of {', '.join(CHOICES[name])}"
    if name in ("period", "fixed period"):
        is_period = isinstance(value, Tenor) and not value.days and 1 <= value.months <= 12
        return None if is_period else "a Tenor of 1 to 12 whole months"
    if name in ("spot lag", "payment lag"):
        return None if type(value) is int and 0 <= value <= LONGEST_LAG else f"0 to {LONGEST_LAG} business days"
    return None if isinstance(value, bool) else "True or False"


def market_timeline(
    market: str | None,
    valuation_date: dt.date | None,
    overrides: ConventionOverrides,
    log: Log,
    holidays: Collection[dt.date] = (),
) -> Timeline:
    """The timeline of a market of `MARKETS`, with the user's overrides and holidays. The default is `simple`.

    A calendar, a lag or a leg's day count puts `simple` on real dates, which need a valuation date. The log gets each
    convention that was left to the market and has an effect, and a warning for an override that has none.
    """
    name = log.chosen("conventions", market, "simple")
    if name not in MARKETS:
        raise LmmError(f"{name!r} is not a known market. Give one of {', '.join(MARKETS)}.", "settings, conventions")
    given = overrides.by_setting()
    usual = _usual_conventions(MARKETS[name], overrides)
    for key in _in_effect(usual, overrides):
        log.chosen(key, given[key], getattr(usual, key.replace(" ", "_")))
    for key in ("curve day count", "option day count"):
        if usual.textbook and given[key]:
            log.add(warning(setting(key), f"'{key}' has no effect under the simple conventions, where 3M is 0.25."))
    conventions = replace(usual, **{key.replace(" ", "_"): value for key, value in given.items() if value is not None})
    if holidays:
        conventions = _with_holidays(conventions, holidays, log)
    with located("settings"):
        return timeline(conventions, valuation_date)


def new_holidays(conventions: Conventions, days: Iterable[dt.date]) -> tuple[dt.date, ...]:
    """Those of some days that are business days under these conventions, in order."""
    dates = np.unique(np.array(list(days), "M8[D]"))
    is_open = np.is_busday(dates, busdaycal=business_days(conventions.calendar, conventions.holidays))
    return tuple(dates[is_open].tolist())


def _with_holidays(conventions: Conventions, days: Collection[dt.date], log: Log) -> Conventions:
    """A day that the calendar has already is left out, so a New York holiday does not stop Libor from fixing."""
    if conventions.textbook:
        text = "they are not used, as the simple conventions have no business days. Set 'conventions' or 'calendar'."
        log.add(warning(BlockId.HOLIDAYS, text))
        return conventions
    added = new_holidays(conventions, days)
    for first, last in zip(added, added[LONGEST_CLOSURE:], strict=False):
        if np.busday_count(first, last, busdaycal=business_days(conventions.calendar)) == LONGEST_CLOSURE:
            cause = f"they close every business day from {first} to {last}, which is not likely."
            raise LmmError(f"{cause} List only the holidays.", BlockId.HOLIDAYS)
    known = len(set(days)) - len(added)
    text = f"{len(added)} added to the calendar {conventions.calendar}"
    log.add(info(BlockId.HOLIDAYS, f"{text}; {known} more are closed already." if known else f"{text}."))
    return replace(conventions, holidays=added)


def _usual_conventions(market: Conventions, overrides: ConventionOverrides) -> Conventions:
    """The defaults. Under `simple`, the fixed leg follows the floating one."""
    if not market.textbook:
        return market
    given = overrides.by_setting()
    return replace(
        market,
        fixed_period=overrides.period or market.period,
        fixed_day_count=overrides.day_count or market.day_count,
        textbook=all(given[key] in (None, 0, "none") for key in _NEED_DATES),
    )


def _in_effect(usual: Conventions, overrides: ConventionOverrides) -> list[str]:
    """The settings whose defaults are worth reporting."""
    keys = ["period", "fixed period"] if usual.textbook else list(overrides.by_setting())
    is_term_rate = (overrides.fixing or usual.fixing) == "advance"
    return [key for key in keys if not (is_term_rate and key in _OVERNIGHT_ONLY)]
