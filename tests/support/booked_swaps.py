"""Random swaps with every term varied: each as a row of cells, and as QuantLib's legs."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import QuantLib as ql

from lmm_xl.conventions.calendars import business_days
from support.markets import block, padded, settings
from support.quantlib_oracle import BOND_BASIS, to_ql

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": BOND_BASIS,
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
RULE = ql.ModifiedFollowing
PILLARS = (0, 30, 200, 500, 1100, 2500, 4000, 7000, 13000)  # days


def from_ql(date):
    return dt.date(date.year(), date.month(), date.dayOfMonth())


def their_calendar(name):
    """With our holidays, which the tests of the calendars compare with QuantLib's own."""
    calendar = ql.BespokeCalendar(name)
    calendar.addWeekend(ql.Saturday)
    calendar.addWeekend(ql.Sunday)
    for day in business_days(name, ()).holidays.tolist():
        calendar.addHoliday(to_ql(day))
    return calendar


class Desk:
    """One market on one day, with two curves and three years of fixings."""

    def __init__(self, conventions, today, rng):
        self.conventions, self.today = conventions, today
        ql.Settings.instance().evaluationDate = to_ql(today)
        self.calendar = their_calendar(conventions.calendar)
        dates, self.rows = [today + dt.timedelta(days) for days in PILLARS], []
        handles = []
        for name in ("curve", "discount curve"):
            factors = np.exp(-np.cumsum(np.diff(PILLARS, prepend=0) / 365 * rng.uniform(0.01, 0.05, len(dates))))
            self.rows += block(name, ["date", "discount factor"], *zip(dates[1:], factors[1:].tolist(), strict=True))
            curve = ql.DiscountCurve([*map(to_ql, dates)], factors.tolist(), ql.Actual365Fixed())
            handles.append(ql.YieldTermStructureHandle(curve))
        self.projection, self.discounting = handles
        day_count, fixing_calendar = DAY_COUNTS[conventions.day_count], their_calendar(conventions.fixing_calendar)
        if conventions.arrears:
            self.index = ql.OvernightIndex("own", 0, ql.EURCurrency(), self.calendar, day_count, self.projection)
        else:
            terms = conventions.fixing_lag, ql.EURCurrency(), fixing_calendar, RULE, False, day_count
            self.index = ql.IborIndex("own", ql.Period(conventions.period.months, ql.Months), *terms, self.projection)
        past = (today - dt.timedelta(days) for days in range(1100, 0, -1))
        rates = {day: round(rng.uniform(0.028, 0.032), 6) for day in past if self.index.isValidFixingDate(to_ql(day))}
        self.index.addFixings([*map(to_ql, rates)], [*rates.values()])
        self.rows += block("fixings (decimal)", ["date", "rate"], *rates.items())
        self.rows = padded(settings(valuation_date=today, conventions=conventions.name) + self.rows)


@dataclass
class Booked:
    """`terms` are its cells by header, `steps` its rows of `schedules`, and `legs` are by name, with a sign each."""

    terms: dict
    steps: list
    legs: dict


def random_swap(desk, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    market = desk.conventions
    terms = {"product": "swap", "side": pick("payer", "receiver"), "notional": pick(1e6, 2.5e7, -1e8)}
    terms |= {"strike": round(rng.uniform(0.005, 0.06), 5), "spread": pick(None, 0.0025, -0.001)}
    terms |= {"period": pick(None, None, "1M", "3M", "6M", "12M"), "fixed period": pick(None, "3M", "6M", "12M")}
    terms |= {"day count": pick(None, None, *DAY_COUNTS), "fixed day count": pick(None, *DAY_COUNTS)}
    if market.arrears:
        terms |= {"lookback": pick(None, None, 2, 5), "lockout": pick(None, None, 2, 4)}
    schedule = _dates(desk, rng, pick, terms)
    fixed_months = int(terms["fixed period"][:-1]) if terms["fixed period"] else market.fixed_period.months
    months = int(terms["period"][:-1]) if terms["period"] else fixed_months if market.arrears else market.period.months
    fixed, floating = schedule(fixed_months), schedule(months)
    if terms["stub"] in ("front", "back"):
        terms["lockout"] = None  # QuantLib refuses one that is as long as a stub
    steps = []
    if rng.random() < 0.5:
        for day in sorted({pick(*list(fixed)[:-1]) + pick(0, 0, 40) for _ in range(4)}):
            size, strike = abs(terms["notional"]) * round(rng.uniform(0.3, 1.8), 2), round(rng.uniform(0.01, 0.06), 4)
            steps.append([from_ql(day), pick(size, None), pick(strike, None), pick(None, 0.004, -0.002)])
    sign = np.sign(terms["notional"]) * (1 if terms["side"] == "payer" else -1)
    legs = {"fixed": (-sign, _fixed_leg(desk, fixed, terms, steps))}
    legs["floating"] = sign, _floating_leg(desk, floating, terms, steps)
    if rng.random() < 0.2:
        day = desk.today + dt.timedelta(pick(-20, 5, 400))
        terms |= {"premium": pick(12_500.0, -4_000.0), "premium date": day}
        paid = ql.SimpleCashFlow(terms["premium"], desk.calendar.adjust(to_ql(day), RULE))
        legs["premium"] = -np.sign(terms["notional"]), [paid]
    return Booked(terms, steps, legs)


def _dates(desk, rng, pick, terms):
    """Choose the start, the end, the roll and the stub. Gives QuantLib's schedule as a function of the period."""
    calendar, years = desk.calendar, pick(3, 3, 4, 5, 7, 10, 10, 25)
    roll, stub = pick(None, None, "EOM", "IMM", "day"), pick(None, "front", "back", "long front", "long back")
    start = to_ql(desk.today) + int(rng.integers(-500, 1500))
    end = start + ql.Period(years, ql.Years)
    is_forward, rule = stub in ("back", "long back"), None
    if stub and roll != "IMM":
        end += pick(0, int(rng.integers(1, 330)))
    if roll == "IMM":
        start, rule = ql.IMM.nextDate(start), ql.DateGeneration.ThirdWednesday
        end = ql.Date.nthWeekday(3, ql.Wednesday, start.month(), start.year() + years)
    elif roll == "EOM":
        start = ql.Date.endOfMonth(start) if is_forward or not stub else start
        end = end if is_forward else ql.Date.endOfMonth(end)
    typed = start, end
    if roll == "day":  # as a system exports it: the dates are moved off holidays, and the roll says from where
        roll, typed = (start if is_forward else end).dayOfMonth(), [calendar.adjust(day, RULE) for day in typed]
    terms |= {"start": from_ql(typed[0]), "end": from_ql(typed[1]), "roll": roll, "stub": stub}
    rule = rule or (ql.DateGeneration.Forward if is_forward else ql.DateGeneration.Backward)

    def schedule(months):
        period = ql.Period(months, ql.Months)
        made = ql.Schedule(start, end, period, calendar, RULE, RULE, rule, roll == "EOM")
        dates, odd = list(made), len(made) - 1 if is_forward else 1
        if stub in ("long front", "long back") and roll != "IMM" and not made.isRegular(odd):
            # QuantLib calls a period irregular even where its date is the regular one, moved off a holiday.
            away = (len(dates) - 1) * months * (1 if is_forward else -1)
            origin = start if is_forward else end
            regular = ql.NullCalendar().advance(origin, away, ql.Months, ql.Unadjusted, roll == "EOM")
            if calendar.adjust(regular, RULE) != dates[-1 if is_forward else 0]:
                del dates[-2 if is_forward else 1]
        return ql.Schedule(dates, calendar, RULE)

    return schedule


def _by_period(desk, schedule, initial, steps, column):
    changes = [(desk.calendar.adjust(to_ql(row[0]), RULE), row[column]) for row in steps if row[column] is not None]
    return [[initial, *(value for day, value in changes if day <= start)][-1] for start in list(schedule)[:-1]]


def _fixed_leg(desk, schedule, terms, steps):
    day_count = DAY_COUNTS[terms["fixed day count"] or desk.conventions.fixed_day_count]
    notionals = _by_period(desk, schedule, abs(terms["notional"]), steps, 1)
    rates = _by_period(desk, schedule, terms["strike"], steps, 2)
    return ql.FixedRateLeg(schedule, day_count, notionals, rates, paymentLag=desk.conventions.payment_lag)


def _floating_leg(desk, schedule, terms, steps):
    market = desk.conventions
    day_count = DAY_COUNTS[terms["day count"] or market.day_count]
    notionals = _by_period(desk, schedule, abs(terms["notional"]), steps, 1)
    spreads = _by_period(desk, schedule, terms["spread"] or 0.0, steps, 3)
    if not market.arrears:
        return ql.IborLeg(notionals, schedule, desk.index, day_count, spreads=spreads)
    lags = {"paymentLag": market.payment_lag, "lookbackDays": terms["lookback"] or 0}
    return ql.OvernightLeg(
        notionals, schedule, desk.index, day_count, spreads=spreads, lockoutDays=terms["lockout"] or 0, **lags
    )
