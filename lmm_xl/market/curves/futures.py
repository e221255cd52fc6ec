"""Futures on a term rate or an overnight one. Each becomes a quote for the part of its period that is yet to fix."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lmm_xl.conventions.markets import MARKET_TABLE
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError, Note, info

from .fixings import Fixings, Nights, nights, require
from .instruments import Instrument, forward_period

LARGEST_CONVEXITY = 0.02
NEEDS_DATE = "a future needs a valuation date. Add 'valuation date' to the settings."
EXPIRED = "this future has expired. Remove it, or check the valuation date."


@dataclass(frozen=True)
class FuturesTerms:
    """What turns a future's rate into a forward rate.

    `vol` is the short rate's normal vol in Ho and Lee's model, as a decimal. `fixings` is None where the market's
    fixings are of another rate.
    """

    vol: float = 0.0
    fixings: Fixings | None = field(default_factory=dict)


def third_wednesday(year: int, month: int) -> dt.date:
    """The IMM date of a month."""
    return dt.date(year, month, 15 + (2 - dt.date(year, month, 15).weekday()) % 7)


def second_friday(year: int, month: int) -> dt.date:
    """The day of a month on which Australia's bank bill futures start."""
    return dt.date(year, month, 8 + (4 - dt.date(year, month, 8).weekday()) % 7)


FUTURES_STARTS = {"third Wednesday": third_wednesday, "second Friday": second_friday}


def quarter_end(year: int, month: int) -> dt.date:
    """The IMM date three months after that of this month."""
    return third_wednesday(year + (month + 2) // 12, (month + 2) % 12 + 1)


def three_month(timeline: Timeline, label: str, rate: float, year: int, month: int, terms: FuturesTerms) -> Instrument:
    """The forward that a three-month future implies, net of convexity. `rate` is 1 less its price over 100.

    It runs from the month's third Wednesday: a term rate, or the overnight rate compounded to the next such date.
    A market may have another day for its term rate.
    """
    start = timeline.point(third_wednesday(year, month))
    if timeline.conventions.arrears:
        end = timeline.point(quarter_end(year, month))
    else:
        if row := MARKET_TABLE.get(timeline.conventions.name):
            start = timeline.point(FUTURES_STARTS[row.futures_start](year, month))
        start = timeline.after(start, Tenor())
        end = timeline.after(start, Tenor(3))
    if end <= timeline.today or (start < timeline.spot and not timeline.conventions.arrears):
        raise LmmError(EXPIRED)
    growth, whole = 1 + rate * _accrual(timeline, start, end), _accrual(timeline, start, end)
    if start < timeline.today:
        period, fixings = _running(timeline, start, end, terms)
        growth /= float(np.prod(1 + period.interest(fixings)))
        start = float(period.days[period.past])
    elif not terms.vol:
        return forward_period(timeline, label, rate, start, end)
    first, length = _years(timeline, start, end)
    # The log of the expected growth over the forward's. A compounded rate moves on through its period.
    excess = first * length * (length + first / 2)
    if timeline.conventions.arrears:
        excess += length**3 / 3
    forward = (growth * np.exp(-(terms.vol**2) * excess) - 1) / _accrual(timeline, start, end)
    gearing = (forward + 1 / _accrual(timeline, start, end)) / (rate + 1 / whole)
    return replace(forward_period(timeline, label, float(forward), start, end), gearing=float(gearing))


def one_month(timeline: Timeline, label: str, rate: float, year: int, month: int, terms: FuturesTerms) -> Instrument:
    """The quote that a one-month future implies for the rest of its month, net of convexity.

    `rate` is 1 less its price over 100: the overnight rate, averaged over the days of the calendar month.
    """
    start, end = (timeline.point(dt.date(year + m // 12, m % 12 + 1, 1)) for m in (month - 1, month))
    period, fixings = _running(timeline, start, end, terms)
    days, accruals = period.days[period.past :], period.accruals[period.past :]
    first, length = _years(timeline, max(start, days[0]), end)
    interest = rate * period.accruals.sum() - period.interest(fixings).sum()
    interest -= terms.vol**2 * ((first + length) ** 3 - first**3) / 6
    whole = timeline.accrual(days[:-1], days[1:], timeline.conventions.day_count)
    floating = Leg(days, whole, np.full(len(whole), days[-1]))
    fixed = Leg(days[[0, -1]], accruals.sum(keepdims=True))
    shares = np.divide(accruals, whole, out=np.zeros(len(whole)), where=whole > 0)
    gearing = float(period.accruals.sum() / accruals.sum())
    return Instrument(label, float(interest / accruals.sum()), floating, fixed, shares, gearing)


FUTURES = {"future": three_month, "1M future": one_month}


def future(
    kind: str,
    timeline: Timeline,
    label: str,
    price: float,
    month: tuple[int, int],
    terms: FuturesTerms,
    convexity: float | None = None,
) -> Instrument:
    """The quote for a future of a kind in `FUTURES`, whose period starts in `month`, a year and a month.

    `price` is 100 less its rate in percent. A `convexity`, as a decimal, comes off that rate in place of the model's.
    """
    if not 50 <= price <= 110:
        raise LmmError(f"{price:.10g} is not a futures price. Quote it as 100 less the rate, such as 96.75.")
    if convexity is not None and not 0 <= convexity <= LARGEST_CONVEXITY:
        raise LmmError(
            f"a convexity of {1e4 * convexity:g} bp is not likely. Give what is taken off the future's rate, "
            f"from 0 to {1e4 * LARGEST_CONVEXITY:g} bp, and check its unit."
        )
    if timeline.valuation_date is None:
        raise LmmError(NEEDS_DATE)
    own = terms if convexity is None else replace(terms, vol=0.0)
    return FUTURES[kind](timeline, label, (100 - price) / 100 - (convexity or 0), *month, own)


def futures_note(block: str, timeline: Timeline, adjusted: Sequence[bool], vol: float) -> Note:
    """What a curve's futures are taken to be. `adjusted` says of each whether it came with its own convexity."""
    what = "three-month rates"
    if timeline.conventions.arrears:
        what = "overnight rates, compounded over three months or averaged over one"
    how = f"Ho and Lee's convexity adjustment at a vol of {1e4 * vol:g} bp" if vol else "no convexity adjustment"
    if any(adjusted):
        how = "the convexity adjustments given" + ("" if all(adjusted) else f"; {adjusted.count(False)} have {how}")
    return info(block, f"futures are {what}, with {how}.")


def _running(timeline: Timeline, start: float, end: float, terms: FuturesTerms) -> tuple[Nights, Fixings]:
    period = nights(timeline, start, end)
    if period.past == len(period.accruals):
        raise LmmError(EXPIRED)
    if period.past and terms.fixings is None:
        raise LmmError("this future has begun, and 'fixings' holds the term rate, not the overnight one. Remove it.")
    require(timeline, terms.fixings or {}, period.fixed_on)
    return period, terms.fixings or {}


def _accrual(timeline: Timeline, start: float, end: float) -> float:
    return float(timeline.accrual(start, end, timeline.conventions.day_count))


def _years(timeline: Timeline, start: float, end: float) -> tuple[float, float]:
    """From today to the start, and from there to the end."""
    first, last = timeline.accrual(timeline.today, np.array([start, end]), "ACT/365F").tolist()
    return first, last - first
