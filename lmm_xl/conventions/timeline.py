"""Conventions on a valuation date: schedules, accruals and times.

A *point* is a date held as a float, so that one piece of code serves markets with and without a calendar. On a
`DatedTimeline` it is a day number, counted from 1970-01-01. On a `TextbookTimeline` it is years from today. Points can
be compared and sorted, but only their timeline can turn them into dates, accruals or times. A *time* is in years.
"""

import datetime as dt
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats, Ints, Values

from .calendars import FIRST_YEAR, LAST_YEAR, Dates, add_months, business_days, calendar_name
from .day_counts import ACTUAL, DAY_COUNTS
from .markets import Conventions
from .monthly import business_day, month_and_day, on_day_of_month, on_day_of_months
from .tenor import Tenor

_EPOCH = dt.date(1970, 1, 1)
IMM = "IMM"  # the third Wednesday of a month


@dataclass(frozen=True)
class Leg:
    """The periods of a swap's leg.

    Period i runs from `points[i]` to `points[i + 1]`, and accrues `accruals[i]` years. `delayed` has the points of the
    payments if there is a payment lag. An overnight rate is that of `lookback` business days earlier, and for a
    period's last `lockout` business days it stays as it was on the day before them.
    """

    points: Floats
    accruals: Floats
    delayed: Floats | None = None
    lookback: int = 0
    lockout: int = 0

    def part(self, first: int, end: int | None = None) -> "Leg":
        """Its periods from the index `first` up to, but not including, the index `end`."""
        used, points = slice(first, end), self.points[first : None if end is None else end + 1]
        delayed = None if self.delayed is None else self.delayed[used]
        return Leg(points, self.accruals[used], delayed, self.lookback, self.lockout)

    @property
    def payments(self) -> Floats:
        """The point on which each period is paid."""
        return self.points[1:] if self.delayed is None else self.delayed


@dataclass(frozen=True)
class Timeline(ABC):
    """A market's conventions on a valuation date. It makes points, and turns them into dates and years."""

    conventions: Conventions
    valuation_date: dt.date | None
    days_per_point: ClassVar[float] = 1.0

    @property
    @abstractmethod
    def today(self) -> float:
        """The point of the valuation date."""

    @property
    @abstractmethod
    def spot(self) -> float:
        """The point on which a trade made today starts: the spot lag after today."""

    @abstractmethod
    def roll(self, start: float, months: Ints, days: float = 0.0) -> Floats:
        """The points of the business days that lie each number of months, and some calendar days, after `start`."""

    @abstractmethod
    def on_day(self, point: float, months: Ints, day: int | str | None = None) -> Floats:
        """The business day for a day of the month, or for `IMM`, each number of months after a point's month.

        The default day is the point's own. No end-of-month rule applies.
        """

    @abstractmethod
    def accrual(self, starts: Values, ends: Values, day_count: str) -> Floats:
        """The years from each start to each end, which are points, under a day count of `DAY_COUNTS`."""

    @abstractmethod
    def curve_time(self, points: Values) -> Floats:
        """The years from the reference date to each point, in the curve's day count."""

    @abstractmethod
    def option_time(self, points: Values) -> Floats:
        """The years from the reference date to each point, in the day count of options and of the model."""

    @abstractmethod
    def expiry(self, starts: Values) -> Floats:
        """Years to the expiry of an option on a rate that starts at each point."""

    @abstractmethod
    def offset(self, points: Values, days: int) -> Floats:
        """The points that lie `days` business days later, or earlier if that is negative."""

    @abstractmethod
    def point(self, date: dt.date) -> float:
        """The point of a date."""

    @abstractmethod
    def date(self, point: float) -> dt.date | None:
        """The date of a point, or None if there is no valuation date."""

    def fixing_offset(self, points: Values, days: int) -> Floats:
        """As `offset`, but in the business days of the calendar on which the rate fixes."""
        return self.offset(points, days)

    def fixing_of(self, starts: Values) -> Floats:
        """The point on which the term rate fixes for a period that starts at each point."""
        return self.fixing_offset(starts, -self.conventions.fixing_lag)

    def spot_of(self, points: Values) -> Floats:
        """The point on which a swap starts that is agreed, or exercised into, at each point."""
        return self.offset(self.fixing_offset(points, self.conventions.spot_lag), 0)

    def after(self, start: float, tenor: Tenor) -> float:
        """The point of the business day that lies a tenor after `start`."""
        return float(self.roll(start, np.array([tenor.months]), tenor.days)[0])

    @property
    def notice(self) -> int:
        """The business days from an option's expiry to the start of its swap, unless the trade gives its own."""
        return 0 if self.conventions.option_expiry == "start" else self.conventions.spot_lag

    def expiry_of(self, starts: Values, notice: int | None = None) -> Floats:
        """The point on which an option expires, for a swap that starts at each point. `notice` is in business days."""
        return self.fixing_offset(starts, -self.notice) if notice is None else self.offset(starts, -notice)

    def start_of(self, expiries: Values, notice: int | None = None) -> Floats:
        """The point on which a swap starts, for an option that expires at each point. `notice` is in business days."""
        if notice is None:
            return self.offset(self.fixing_offset(expiries, self.notice), 0)
        return self.offset(expiries, notice)

    def option_date(self, tenor: Tenor) -> float:
        """The point on which an option expires, if it is quoted by this tenor. That counts from the valuation date.

        Where options are taken to expire as their swaps start, it counts from spot.
        """
        origin = self.spot if self.conventions.option_expiry == "start" else self.today
        return self.after(origin, tenor) if tenor.days else float(self.on_day(origin, np.array([tenor.months]))[0])

    def weeks_later(self, start: float, length: Tenor) -> float:
        """The point on which an overnight swap ends, if its length is not in whole months."""
        return self.after(start, length)

    def schedule(self, periods: int) -> Floats:
        """The points of spot and of the ends of the first `periods` floating periods."""
        return self.roll(self.spot, np.arange(periods + 1) * self.conventions.period.months)

    def leg(self, points: Floats, fixed: bool = False, day_count: str | None = None) -> Leg:
        """The floating or fixed leg whose periods run between these points, with its accruals and payment lag."""
        day_count = day_count or (self.conventions.fixed_day_count if fixed else self.conventions.day_count)
        lag = self.conventions.payment_lag
        return Leg(
            points, self.accrual(points[:-1], points[1:], day_count), self.offset(points[1:], lag) if lag else None
        )

    def swap_legs(self, anchor: float, start: Tenor, length: Tenor) -> tuple[Leg, Leg]:
        """The floating and fixed legs of a swap that begins `start` after `anchor`. A stub comes first."""

        def points(period: Tenor) -> Floats:
            if length.days and self.conventions.arrears and length.years < period.years:
                first = self.after(anchor, start)
                return np.array([first, self.weeks_later(first, length)])
            if length.days:
                raise LmmError(f"a swap of {length} is not a whole number of months. Give a tenor such as 18M or 5Y.")
            months = np.append(0, np.arange(length.months, 0, -period.months)[::-1])
            return self.roll(anchor, start.months + months, start.days)

        period, fixed_period = self.conventions.swap_period, self.conventions.fixed_period
        floating = points(period)
        return self.leg(floating), self.leg(floating if fixed_period == period else points(fixed_period), fixed=True)


class TextbookTimeline(Timeline):
    """A timeline with no calendar and no lag, on which a point is years from today.

    A month is a twelfth of a year, also where a date has to be read or shown.
    """

    days_per_point = 365.0

    @property
    def today(self) -> float:
        """The point of today, which is 0."""
        return 0.0

    @property
    def spot(self) -> float:
        """The point of spot, which is today."""
        return 0.0

    def roll(self, start: float, months: Ints, days: float = 0.0) -> Floats:
        """The points that lie each number of months, and some days, after `start`. A year has 365 days."""
        return start + months / 12 + days / 365

    def on_day(self, point: float, months: Ints, day: int | str | None = None) -> Floats:
        """The points that lie each number of months after a point. These months have no days to choose from."""
        if day is not None:
            raise LmmError("the simple conventions have no real dates. Clear it, or set 'conventions'.", "roll")
        return self.roll(point, months)

    def accrual(self, starts: Values, ends: Values, day_count: str) -> Floats:
        """The years from each start to each end, whatever the day count."""
        return np.asarray(np.subtract(ends, starts))

    def curve_time(self, points: Values) -> Floats:
        """The years to each point, which are the points themselves."""
        return np.asarray(points, dtype=np.float64)

    def option_time(self, points: Values) -> Floats:
        """The years to each point, which are the points themselves."""
        return self.curve_time(points)

    def expiry(self, starts: Values) -> Floats:
        """The years to each option's expiry, which is its rate's start."""
        return self.curve_time(starts)

    def offset(self, points: Values, days: int) -> Floats:
        """The points that lie `days` days later. Every day is a business day."""
        return self.curve_time(points) + days / 365

    def _month(self, count: int) -> dt.date:
        if self.valuation_date is None:
            raise LmmError("a date needs a valuation date. Add 'valuation date' to the settings, or use a tenor.")
        later = add_months(np.array(self.valuation_date, "M8[D]"), np.array(count))
        return _EPOCH + dt.timedelta(int(later.astype(np.int64)))

    def point(self, date: dt.date) -> float:
        """The years from the valuation date to a date: whole months, and the share of the next that has passed."""
        first = self._month(0)
        count = (date.year - first.year) * 12 + date.month - first.month
        count -= self._month(count) > date
        return (count + (date - self._month(count)) / (self._month(count + 1) - self._month(count))) / 12

    def date(self, point: float) -> dt.date | None:
        """The date nearest a point, or None if there is no valuation date."""
        if self.valuation_date is None:
            return None
        count, part = divmod(round(point * 12, 9), 1)
        first, last = self._month(int(count)), self._month(int(count) + 1)
        return first + dt.timedelta(round(part * (last - first).days))


class DatedTimeline(Timeline):
    """A timeline of real dates, on which a point is a day number.

    Months roll by modified following, and days and weeks by following.
    """

    @property
    def _calendar(self) -> np.busdaycalendar:
        """Not kept on the timeline, as NumPy's calendars cannot be pickled for a cluster."""
        return business_days(self.conventions.calendar, self.conventions.holidays)

    @cached_property
    def today(self) -> float:
        """The day number of the valuation date."""
        assert self.valuation_date is not None
        return self.point(self.valuation_date)

    @cached_property
    def spot(self) -> float:
        """The day number of spot."""
        return float(self.spot_of(self.today))

    @cached_property
    def _reference(self) -> float:
        return self.spot if self.conventions.reference_date == "spot" else self.today

    def offset(self, points: Values, days: int) -> Floats:
        """The day numbers that lie `days` business days later. A holiday first rolls forward."""
        return np.asarray(np.busday_offset(_dates(points), days, "following", busdaycal=self._calendar), np.float64)

    def fixing_offset(self, points: Values, days: int) -> Floats:
        """The day numbers that lie `days` business days later on the calendar on which the rate fixes."""
        calendar = business_days(self.conventions.fixing_calendar, self.conventions.holidays)
        return np.asarray(np.busday_offset(_dates(points), days, "following", busdaycal=calendar), np.float64)

    def after(self, start: float, tenor: Tenor) -> float:
        """The day number of the business day that lies a tenor after `start`."""
        if tenor.days:
            return super().after(start, tenor)
        if not tenor.months:
            return self._known(business_day(self._calendar, start))
        month, day = self._rolls_from(start)
        return self._known(on_day_of_month(self._calendar, month + tenor.months, day))

    def roll(self, start: float, months: Ints, days: float = 0.0) -> Floats:
        """The day numbers of the business days that lie each number of months, and some days, after `start`."""
        if days:
            dates = add_months(_dates(start), months) + round(days)
            points = np.asarray(np.busday_offset(dates, 0, "following", busdaycal=self._calendar), np.float64)
        else:
            month, day = self._rolls_from(start)
            points = on_day_of_months(self._calendar, month + months, day)
        self._known(max(points.tolist()))
        return points

    def _rolls_from(self, start: float) -> tuple[int, int]:
        """The month of a start, and the day of the month on which tenors from it end."""
        month, day = month_and_day(start)
        is_last = self.conventions.end_of_month and start >= on_day_of_month(self._calendar, month, 31)
        return month, 31 if is_last else day

    def _known(self, point: float) -> float:
        if point >= _HOLIDAYS_END and self.conventions.calendar not in ("none", "weekends"):
            raise LmmError(f"holidays are known only to {LAST_YEAR}. Shorten the tenor, or set 'calendar' to weekends.")
        return point

    def on_day(self, point: float, months: Ints, day: int | str | None = None) -> Floats:
        """The day numbers for a day of the month, or its last if it is shorter, by modified following."""
        month, own = month_and_day(point)
        return on_day_of_months(self._calendar, month + months, own if day is None else day)

    def weeks_later(self, start: float, length: Tenor) -> float:
        """The day number on which an overnight swap of some weeks ends, by modified following."""
        date = add_months(_dates(start), np.array(length.months)) + round(length.days)
        end = float(np.busday_offset(date, 0, "modifiedfollowing", busdaycal=self._calendar).astype(np.float64))
        return end if end > start else self.after(start, length)

    def accrual(self, starts: Values, ends: Values, day_count: str) -> Floats:
        """The years from each start to each end, which are day numbers, under a day count."""
        if basis := ACTUAL.get(day_count):
            return np.asarray(np.subtract(ends, starts) / basis)
        return DAY_COUNTS[day_count](_dates(starts), _dates(ends))

    def curve_time(self, points: Values) -> Floats:
        """The years from the reference date to each day number, in the curve's day count."""
        return self.accrual(self._reference, points, self.conventions.curve_day_count)

    def option_time(self, points: Values) -> Floats:
        """The years from the reference date to each day number, in the options' day count."""
        return self.accrual(self._reference, points, self.conventions.option_day_count)

    def expiry(self, starts: Values) -> Floats:
        """The years to the expiry of an option on a rate that starts on each day: its fixing, or its start."""
        if self.conventions.option_expiry == "start":
            return self.option_time(starts)
        return self.option_time(self.fixing_offset(starts, -self.conventions.spot_lag))

    def point(self, date: dt.date) -> float:
        """The day number of a date."""
        return float((date - _EPOCH).days)

    def date(self, point: float) -> dt.date:
        """The date of a day number."""
        return _EPOCH + dt.timedelta(round(point))


_HOLIDAYS_END = (dt.date(LAST_YEAR + 1, 1, 1) - _EPOCH).days


def _dates(points: Values) -> Dates:
    return np.asarray(points, np.int64).view("M8[D]")


def timeline(conventions: Conventions, valuation_date: dt.date | None) -> Timeline:
    """The timeline of some conventions on a valuation date, which only textbook conventions can do without."""
    if valuation_date is not None and not FIRST_YEAR - 40 <= valuation_date.year <= LAST_YEAR:
        raise LmmError(f"{valuation_date} is not a likely valuation date. Check the year.")
    calendar_name(conventions.calendar)  # refuses an unknown one
    if conventions.textbook:
        return TextbookTimeline(conventions, valuation_date)
    if valuation_date is None:
        raise LmmError("these conventions use real dates. Add 'valuation date' to the settings.")
    if conventions.calendar not in ("none", "weekends") and valuation_date.year < FIRST_YEAR:
        raise LmmError(f"holidays are known only from {FIRST_YEAR}. Set 'calendar' to weekends.")
    return DatedTimeline(conventions, valuation_date)
