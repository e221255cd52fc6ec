"""From the dates and tenors that a trade is typed with to its start, end and expiry, with notes on what they became."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import IMM, Timeline
from lmm_xl.diagnostics import LmmError, Note, info, located, warning

from .catalogue import OPTIONS_ON_SWAPS
from .dates import EOM, AnchoredDate, Roll, Schedule, shown
from .exercise import all_exercise_dates, first_expiry, moved_calls
from .legs import WITH_FIXED_LEG, fixed_leg, floating_leg
from .trades import SAME_POINT, THIS_TRADE, ResolvedTrade

When = dt.date | Tenor


@dataclass(frozen=True)
class TypedDates:
    """A trade's dates as they were typed. A tenor counts from spot, but an `expiry` counts from the valuation date."""

    product: str
    start: When | None
    end: When | None
    tenor: Tenor | None
    expiry: When | None
    notice: int | None
    roll: Roll | None

    def resolve(self, timeline: Timeline) -> tuple[AnchoredDate, AnchoredDate, float | None]:
        """Its start, its end, and the point of its expiry if it gives one."""
        if self.tenor is not None and not isinstance(self.tenor, Tenor):
            raise LmmError(f"{self.tenor!r} is not a tenor. Give one.", "tenor")
        expiry = None
        if isinstance(self.expiry, Tenor):
            expiry = timeline.option_date(self.expiry)
        elif self.expiry is not None:
            expiry = anchored("expiry", self.expiry, timeline).point(timeline)
        if self.start is not None:
            start = anchored("start", self.start, timeline)
        elif expiry is not None:
            start = AnchoredDate(float(timeline.start_of(expiry, self.notice)))
        else:
            start = AnchoredDate(timeline.spot)
        return start, self._end(timeline, start), expiry

    def _end(self, timeline: Timeline, start: AnchoredDate) -> AnchoredDate:
        """From `end` or `tenor`, which must agree if both are given."""
        end = None if self.end is None else anchored("end", self.end, timeline)
        if length := self._length():
            # As in 5Y x 15Y, or an FRA of 3M to 9M, whose end counts from its own start as its index's does.
            start = AnchoredDate(start.point(timeline))
            end = start + length
        if self.tenor is None:
            assert end is not None
        else:
            # A start that was moved off a holiday may keep its old day of the month.
            others = [start.counted_from(AnchoredDate(timeline.spot), timeline) or start] if end else []
            ends = [self._on_roll(timeline, start, each + self.tenor) for each in (start, *others)]
            if end and min(abs(each.point(timeline) - end.point(timeline)) for each in ends) > SAME_POINT:
                raise LmmError("'end' is not 'tenor' after 'start'. Give only one of the two.")
            end = end or start + self.tenor
        return self._on_roll(timeline, start, end)

    def _length(self) -> Tenor | None:
        """The months from an FRA's start, or from an option's expiry, to an end, if both are tenors."""
        first = self.start if self.product == "fra" else self.expiry if self.start is None else None
        if not (isinstance(first, Tenor) and isinstance(self.end, Tenor)) or first.days != self.end.days:
            return None
        return Tenor(self.end.months - first.months) if self.end.months > first.months else None

    def _on_roll(self, timeline: Timeline, start: AnchoredDate, end: AnchoredDate) -> AnchoredDate:
        """A tenor from a start that lies on the trade's roll day ends on that day too."""
        if self.roll is None or end.is_typed or (end.anchor, end.tenor.days) != (start.anchor, start.tenor.days):
            return end
        months = np.array([0, end.tenor.months - start.tenor.months])
        first, last = Schedule(start, end, self.roll, "back").rolled(timeline, months).tolist()
        return AnchoredDate(last) if abs(first - start.point(timeline)) < SAME_POINT else end

    @property
    def has_tenor(self) -> bool:
        """Whether the start or the end follows from a tenor."""
        return isinstance(self.start, Tenor) or not isinstance(self.end, dt.date)


def anchored(name: str, date: When, timeline: Timeline) -> AnchoredDate:
    """A typed date, or a tenor from spot. `name` is the term's, for an error."""
    if isinstance(date, Tenor):
        return AnchoredDate(timeline.spot, date)
    if not isinstance(date, dt.date):
        raise LmmError(f"{date!r} is neither a tenor nor a date. Give one of those.", name)
    with located(name):
        return AnchoredDate(timeline.point(date.date() if isinstance(date, dt.datetime) else date))


def check_expiry(timeline: Timeline, trade: ResolvedTrade) -> None:
    """Refuse an `expiry` that is at odds with the trade's start, its notice or its first call."""
    if trade.expiry is None:
        return
    if trade.product == "bermudan" or trade.notice is not None:
        dates = all_exercise_dates(timeline, replace(trade, expiry=None))
        implied, start = dates.expiries[0], timeline.start_of(trade.expiry, trade.notice)
        if min(abs(implied - trade.expiry), abs(start - dates.starts[0])) > SAME_POINT:
            notice = timeline.notice if trade.notice is None else trade.notice
            cause = f"with {notice} business days of notice, it is first exercised on {shown(timeline, implied)}."
            raise LmmError(f"{cause} Correct 'expiry' or 'notice', or clear one.", "expiry")
    elif trade.expiry > trade.start.point(timeline) + SAME_POINT:
        cause = f"it expires on {shown(timeline, trade.expiry)}, after its swap starts."
        raise LmmError(f"{cause} Correct 'expiry' or 'start', or clear 'start'.", "expiry")


def date_notes(timeline: Timeline, typed: TypedDates, trade: ResolvedTrade) -> Iterator[Note]:
    """Doubts about how the trade's dates were meant, and then the dates that were used."""
    if not timeline.conventions.textbook and trade.product != "zero bond":
        yield from (warning(THIS_TRADE, text) for text in _roll_doubts(timeline, typed, trade))
    if trade.schedule.calls or trade.first_call is not None:
        for call, start in moved_calls(timeline, trade)[:1]:
            effect = "it is called" if trade.call_right else "that swap starts"
            text = f"no period starts on its call date of {shown(timeline, call)}, so {effect} on"
            yield warning(THIS_TRADE, f"{text} {shown(timeline, start)}. Give period starts, and any 'notice'.")
    if not timeline.conventions.textbook and (used := _dates_used(timeline, typed, trade)):
        yield info(THIS_TRADE, used)
    if trade.call_right:
        yield info(THIS_TRADE, _calls_used(timeline, trade))


def _calls_used(timeline: Timeline, trade: ResolvedTrade) -> str:
    dates = all_exercise_dates(timeline, trade)
    count, passed = len(dates.starts), int(np.sum(dates.expiries < first_expiry(timeline) - SAME_POINT))
    if passed == count:
        return "Its call dates have passed."
    lead = f"{passed} of {count} calls passed. Next:" if passed else f"First of {count} calls:"
    start, expiry = (shown(timeline, each[passed]) for each in (dates.starts, dates.expiries))
    return f"{lead if count > 1 else 'One call:'} {start}{f', chosen on {expiry}' * (expiry != start)}."


def _dates_used(timeline: Timeline, typed: TypedDates, trade: ResolvedTrade) -> str | None:
    is_option = trade.product in OPTIONS_ON_SWAPS
    if not (is_option or typed.has_tenor):
        return None
    end = shown(timeline, trade.end.point(timeline))
    if trade.product == "zero bond":
        return None if isinstance(typed.end, dt.date) else f"Paid on {end}."
    if not is_option:
        return f"From {shown(timeline, trade.start.point(timeline))} to {end}."
    dates = all_exercise_dates(timeline, trade)
    count = len(dates.starts)
    passed = min(int(np.sum(dates.expiries < first_expiry(timeline) - SAME_POINT)), count - 1)
    lead = f"{passed} of {count} exercises passed. Next:" if passed else f"First of {count} exercises:"
    expiry, start = (shown(timeline, each[passed]) for each in (dates.expiries, dates.starts))
    return f"{lead if count > 1 else 'Expires'} {expiry}, into {start} to {end}."


def _roll_doubts(timeline: Timeline, typed: TypedDates, trade: ResolvedTrade) -> Iterator[str]:
    dates = trade.dates
    name, origin = ("start", typed.start) if dates.counts_forward else ("end", typed.end)
    if trade.roll is not None:
        if abs(dates.rolled(timeline, np.zeros(1, np.int64))[0] - dates.origin.point(timeline)) > SAME_POINT:
            yield f"its '{name}' is not on its roll day, so the period there is irregular. Check 'roll' and 'stub'."
        return
    other = typed.end if dates.counts_forward else typed.start
    if trade.product == "fra" or not (isinstance(origin, dt.date) and isinstance(other, dt.date)):
        return
    if origin.day == other.day or abs(origin.day - other.day) > 6:
        return
    # The origin may be the other date's day of the month, moved off a holiday or cut short by the month's end.
    # Or both may be third Wednesdays.
    for roll in (other.day, EOM, IMM):
        meant = replace(trade, roll=roll)
        months = np.array([0, (other.year - origin.year) * 12 + other.month - origin.month])
        wanted = [dates.origin.point(timeline), anchored(name, other, timeline).point(timeline)]
        if meant.dates.rolled(timeline, months).tolist() == wanted and _differ(timeline, trade, meant):
            yield f"its periods roll on day {origin.day}, as its '{name}' does. If {roll} is meant, set 'roll'."
            return


def _differ(timeline: Timeline, one: ResolvedTrade, other: ResolvedTrade) -> bool:
    legs = (floating_leg, fixed_leg) if one.product in WITH_FIXED_LEG else (floating_leg,)
    return not all(np.array_equal(leg(timeline, one).ends, leg(timeline, other).ends) for leg in legs)
