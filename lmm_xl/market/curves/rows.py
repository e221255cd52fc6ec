"""From a row of a curve's table to its instrument. Cells and Python both come this way.

A row says when its quote runs by a `tenor`, by a `start` and an `end`, or by both, which must then agree.
"""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Note, located, warning
from lmm_xl.numerics.arrays import Floats

from . import futures, instruments
from .contracts import contract, ticker_product
from .futures import FUTURES, FuturesTerms
from .instruments import Instrument
from .quotes import OVERNIGHT_INSTRUMENTS, as_quote

When: TypeAlias = Tenor | dt.date  # a tenor counts from spot

FORWARD = "forward"  # the kind of a row that has no instrument: a simple rate
WEEK = 7 / 365
_SAME = 1e-9  # of two points
_FRA = re.compile(r"(\d{1,4})m?[xv*\N{MULTIPLICATION SIGN}](\d{1,4})m?")
_FORWARD_SWAP = re.compile(r"(\d{1,3}[my])([x*\N{MULTIPLICATION SIGN}]?)(\d{1,3}[my])")


@dataclass(frozen=True)
class CurveRow:
    """One quote as it is given. `kind` is one of `INSTRUMENTS`, or `FORWARD`, and `label` names it in messages.

    `quote` is a decimal rate, or a future's price. `tenor` is the length from `start`; or the end, as a date; or a name
    such as `ON`, `3x6`, `5Y5Y`, `H27` or `SR3H7`. Only a future has a `convexity`, as a decimal.
    """

    kind: str
    label: str
    quote: float
    tenor: When | str | None = None
    start: When | None = None
    end: When | None = None
    convexity: float | None = None


def row_instruments(
    block: BlockId, rows: Sequence[CurveRow], timeline: Timeline, terms: FuturesTerms, notes: list[Note]
) -> list[Instrument]:
    """The instrument of each row. Where a row leaves a doubt, its quote gets a warning."""
    found = []
    for row in rows:
        with located(row.label):
            if row.kind in FUTURES:
                instrument, doubt = _future(row, timeline, terms)
            elif row.convexity:
                raise LmmError("only a future has a convexity adjustment. Leave it blank.")
            else:
                instrument = _cash_or_swap(row, timeline)
                doubt = _doubt_of_dates(row, instrument, timeline)
        if doubt:
            notes.append(warning(as_quote(block, timeline, instrument).subject, doubt))
        found.append(instrument)
    if adjusted := [row.convexity is not None for row in rows if row.kind in FUTURES]:
        notes.append(futures.futures_note(block, timeline, adjusted, terms.vol))
    return found


def overnight_kinds(block: str, rows: Iterable[tuple[object, object]]) -> list[str]:
    """The kinds of those rows, each a kind and a tenor, that make a curve an overnight one under a term rate."""

    def by_ticker(tenor: object) -> bool:
        return block == BlockId.DISCOUNT_CURVE and bool((product := ticker_product(tenor)) and product.is_overnight)

    return [str(kind) for kind, tenor in rows if kind in OVERNIGHT_INSTRUMENTS or by_ticker(tenor)]


def forward_swap_tenors(name: str) -> tuple[Tenor, Tenor] | None:
    """The start and the length in a name such as `5Y5Y`, `6M1Y` or `1Yx6M`. None for other text, and for `1Y6M`."""
    match = _FORWARD_SWAP.fullmatch(_compact(name))
    if not match or (not match[2] and (match[1][-1], match[3][-1]) == ("y", "m")):
        return None
    start, length = Tenor.parse(match[1]), Tenor.parse(match[3])
    return (start, length) if start and length else None


def _compact(name: str) -> str:
    return re.sub(r"[\s_\-]+", "", name).lower()


# Deposits, FRAs, forwards and swaps.


def _cash_or_swap(row: CurveRow, timeline: Timeline) -> Instrument:
    tenor, is_swap = row.tenor, row.kind in ("swap", "OIS")
    if isinstance(tenor, str):
        if named := _by_name(row, tenor, timeline):
            return named
        if row.start is None or row.end is None:
            raise LmmError(_not_a_tenor(row.kind, tenor))
        tenor = None  # only a label, such as a meeting's name
    if row.kind == "FRA" and (row.start is None or (tenor or row.end) is None):
        raise LmmError("an FRA needs a start and an end. Give its tenor in months, like 3x6, or 'start' and 'end'.")
    anchor, offset = _anchored(row.start, timeline)
    end = tenor if isinstance(tenor, dt.date) else row.end
    length = tenor if isinstance(tenor, Tenor) else None
    if length is None and end is None:
        if row.kind != FORWARD:
            raise LmmError("it has no tenor and no end. Give one of the two.")
        length = timeline.conventions.period
    if is_swap and length is not None and row.start is None:
        return instruments.swap(timeline, row.label, row.quote, length)
    first = anchor if row.start is None else timeline.after(anchor, offset)
    if length is None:
        last = timeline.after(*_anchored(end, timeline))
    elif row.kind == "FRA" or row.start is None:
        last = timeline.after(first, length)
    else:
        last = timeline.after(anchor, offset + length)
    if last < first + _SAME:
        raise LmmError("this period has no length, or ends before it starts. Check its dates and the valuation date.")
    if not is_swap:
        return instruments.forward_period(timeline, row.label, row.quote, first, last)
    return _swap_between(row, timeline, first, last)


def _anchored(when: When | None, timeline: Timeline) -> tuple[float, Tenor]:
    """A point, and the tenor that follows it."""
    return (timeline.point(when), Tenor()) if isinstance(when, dt.date) else (timeline.spot, when or Tenor())


def _by_name(row: CurveRow, name: str, timeline: Timeline) -> Instrument | None:
    """The instrument whose tenor is a name such as `ON`, `3x6` or `5Y5Y`, if it is one that its kind can have."""
    compact = _compact(name)
    if row.kind not in ("swap", "FRA") and (day := compact.replace("/", "").upper()) in ("ON", "TN", "SN"):
        return instruments.one_day_deposit(timeline, row.label, row.quote, day)
    if row.kind in ("FRA", FORWARD) and (fra := _FRA.fullmatch(compact)) and int(fra[1]) < int(fra[2]):
        return instruments.fra(timeline, row.label, row.quote, Tenor(int(fra[1])), Tenor(int(fra[2]) - int(fra[1])))
    # Between months, 3Mx6M may end after 6 months, as an FRA does, or after 9.
    if row.kind in ("swap", "OIS") and not _FRA.fullmatch(compact) and (tenors := forward_swap_tenors(name)):
        return _cash_or_swap(replace(row, start=tenors[0], tenor=tenors[1]), timeline)
    return None


def _not_a_tenor(kind: str, name: str) -> str:
    if kind == "FRA":
        return f"'{name[:40]}' is not an FRA's tenor. Give its start and end in months, like 3x6, or in two columns."
    return f"'{name[:40]}' is not a tenor. Write it like 3M, 18M or 10Y, or as a date; or give 'start' and 'end'."


def _swap_between(row: CurveRow, timeline: Timeline, first: float, last: float) -> Instrument:
    """A swap between two business days. If a tenor gives those days, it has that tenor's own schedule."""
    legs = _regular_legs(timeline, first, last)
    if legs is None:
        conventions = timeline.conventions
        periods = conventions.swap_period, conventions.fixed_period
        if (once := conventions.pays_once_up_to) and last <= timeline.after(first, once):
            periods = once, once
        floating, fixed = (_back_from(timeline, first, last, period) for period in periods)
        legs = timeline.leg(floating), timeline.leg(fixed, fixed=True)
    elif abs(first - timeline.spot) < _SAME:
        return Instrument(row.label, row.quote, *legs)
    if len(legs[0].accruals) == 1 and np.array_equal(legs[0].accruals, legs[1].accruals):
        # Both legs pay once, on one day, so a payment lag does not move the rate. Without it the pillar is at the end,
        # and the forward steps on the day of a central bank's meeting.
        return instruments.forward_period(timeline, row.label, row.quote, first, last)
    return Instrument(row.label, row.quote, *legs)


def _regular_legs(timeline: Timeline, first: float, last: float) -> tuple[Leg, Leg] | None:
    """The legs of the swap whose start and end are whole months from spot, or whose end is that from its start."""
    for anchor in (timeline.spot, first):
        start, end = (_months_between(timeline, anchor, point) for point in (first, last))
        if 0 <= start < end and abs(timeline.roll(anchor, np.array([start, end])) - [first, last]).max() < _SAME:
            return instruments.quoted_legs(timeline, anchor, Tenor(start), Tenor(end - start))
    if timeline.conventions.arrears and abs(first - timeline.spot) < _SAME:
        weeks = Tenor(days=7 * round(_years(timeline, first, last) / WEEK))
        if 0 < weeks.days < 28 and abs(timeline.weeks_later(first, weeks) - last) < _SAME:
            return timeline.swap_legs(first, Tenor(), weeks)
    return None


def _back_from(timeline: Timeline, first: float, last: float, period: Tenor) -> Floats:
    """The points of a leg that rolls back from its end. A stub comes first, and one under a week joins the next."""
    months = np.arange(period.months, _months_between(timeline, first, last) + period.months + 1, period.months)
    inner = timeline.roll(last, -months[::-1])
    return np.concatenate([[first], inner[timeline.accrual(first, inner, "ACT/365F") > WEEK - _SAME], [last]])


def _months_between(timeline: Timeline, first: float, last: float) -> int:
    return round(12 * float(timeline.accrual(first, last, "30/360")))


def _years(timeline: Timeline, first: float, last: float) -> float:
    return float(timeline.accrual(first, last, "ACT/365F"))


def _doubt_of_dates(row: CurveRow, instrument: Instrument, timeline: Timeline) -> str:
    """What to say if a row's dates are not those of its tenor, or just miss those of a standard swap."""
    if row.start is None and row.end is None and not isinstance(row.tenor, dt.date):
        return ""
    first, last = instrument.floating.points[[0, -1]].tolist()
    slack = 3 / 365 if timeline.conventions.textbook else _SAME  # it has no weekends, and the dates may have
    paid = float(timeline.offset(last, timeline.conventions.payment_lag))
    for word, given, earliest, latest in (("start", row.start, first, first), ("end", row.end, last, paid)):
        if given is not None and not earliest - slack < timeline.after(*_anchored(given, timeline)) < latest + slack:
            used = timeline.date(earliest) or f"{earliest:.4g} years"
            return (
                f"its tenor makes it {word} on {used}, which is used, but its row says {given}. Check 'valuation date' "
                "and 'conventions', or clear the tenor to use the dates."
            )
    years = round(_years(timeline, first, last))
    if row.kind in ("swap", "OIS") and row.start is None and years and not isinstance(row.tenor, Tenor | str):
        usual = timeline.after(first, Tenor(12 * years))
        if _SAME < abs(_years(timeline, usual, last)) < WEEK:
            return (
                f"it is read as ending on that day, but a {years}Y swap ends on {timeline.date(usual)}. Check "
                f"'valuation date' and 'conventions', or write {years}Y; or give its 'start' if the day is right."
            )
    return ""


# Futures.


def _future(row: CurveRow, timeline: Timeline, terms: FuturesTerms) -> tuple[Instrument, str]:
    """A future by its name, by a date in its month, or by the dates of its period. With it comes any doubt."""
    if timeline.valuation_date is None:
        raise LmmError(futures.NEEDS_DATE)
    named, kind = contract(row.tenor), row.kind
    if named:
        kind = named.kind(kind)
        month = named.start(kind, timeline)
    elif isinstance(row.tenor, dt.date):
        month = row.tenor.year, row.tenor.month
    elif isinstance(row.start, dt.date):
        month = _month_of(row.start + dt.timedelta(4))
    elif isinstance(row.end, dt.date) and row.tenor is None:
        month = _month_of(row.end - dt.timedelta(91 if kind == "future" else 15))
    else:
        raise LmmError(
            "its tenor is not a futures month, or a ticker that is known. Write it as H27, which a spreadsheet keeps "
            "as text."
        )
    instrument = futures.future(kind, timeline, row.label, row.quote, month, terms, row.convexity)
    if doubt := _doubt_of_period(row, kind, month):
        if not named and not isinstance(row.tenor, dt.date):
            raise LmmError(f"{doubt} Correct its dates, or give it as an FRA.")
        return instrument, f"{doubt} The contract's own dates are used. Check its name and its dates."
    is_unsettled = not (named and named.product) and row.end is None
    if is_unsettled and kind == "future" and month[1] % 3 and timeline.conventions.arrears:
        doubt = "it is read as a three-month future, though not of a quarterly month. If it is for one month, make it "
        doubt += "a '1M future'; if not, give its ticker or its 'end'."
    return instrument, doubt


def _month_of(date: dt.date) -> tuple[int, int]:
    return date.year, date.month


def _doubt_of_period(row: CurveRow, kind: str, month: tuple[int, int]) -> str:
    """What to say if a future's dates are not its contract's. Screens may give its last trading day as its end."""
    if kind == "future":
        first, last = futures.third_wednesday(*month), futures.quarter_end(*month)
    else:
        first, last = dt.date(*month, 1), dt.date(month[0] + month[1] // 12, month[1] % 12 + 1, 1)
    ends = [last, first] if row.tenor is not None and kind == "future" else [last]
    for given, allowed in ((row.start, [first]), (row.end, ends)):
        if isinstance(given, dt.date) and all(abs((given - date).days) > 9 for date in allowed):
            return f"this future runs from {first} to {last}, but its row says {given}."
    return ""
