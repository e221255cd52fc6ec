"""A swap that one side may cancel: whose call it is, and what is left once it has been called."""

from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, warning
from lmm_xl.numerics.checks import check_choice

from .dates import AnchoredDate
from .exercise import all_exercise_dates, first_expiry, usual_calls
from .legs import coupon_leg, floating_leg
from .trades import CALL_RIGHTS, OURS, SAME_POINT, SIDES, THIS_TRADE, ResolvedTrade


def with_call_right(timeline: Timeline, trade: ResolvedTrade, right: str) -> tuple[ResolvedTrade, list[Note]]:
    """A cancellable swap as the side that holds the call sees it, so that we are short where the call is theirs.

    By default it is first called as its first coupon period ends.
    """
    check_choice("call right", right, CALL_RIGHTS)
    notes = []
    if trade.notional < 0:
        text = f"it is short, which reverses its legs, but the call stays {right}. To be sure, make it long."
        notes.append(warning(THIS_TRADE, text))
    if trade.first_call is None and not trade.schedule.calls:
        if len(starts := usual_calls(timeline, trade)) < 2:
            raise LmmError("it has only one period, so no date to be called on. Give a 'first call'.", "call right")
        trade = replace(trade, first_call=float(starts[1]))
    if (trade.notional < 0) == (right == OURS):
        trade = replace(reversed_side(trade), notional=-trade.notional, premium=-trade.premium)
    return trade, notes


def reversed_side(trade: ResolvedTrade) -> ResolvedTrade:
    """A payer as a receiver, or the reverse."""
    return replace(trade, side=SIDES[1 - SIDES.index(trade.side)])


def has_call_left(timeline: Timeline, trade: ResolvedTrade) -> bool:
    """Whether a trade is a cancellable swap whose last choice has not passed."""
    return trade.call_right and all_exercise_dates(timeline, trade).expiries[-1] > first_expiry(timeline) - SAME_POINT


def without_call(trade: ResolvedTrade) -> ResolvedTrade:
    """The same swap, with no right to cancel it."""
    schedule = replace(trade.schedule, calls=())
    return replace(trade, call_right=False, first_call=None, call_period=None, notice=None, schedule=schedule)


def called_on(timeline: Timeline, trade: ResolvedTrade, date: float) -> ResolvedTrade:
    """The swap that is left of one that was called for a date after its start. Its periods stay as they were."""
    swap = without_call(trade)
    months = round((trade.end.point(timeline) - date) * timeline.days_per_point * 12 / 365.25)
    ends = [AnchoredDate(date)]
    if (left := trade.end.tenor.months - months) >= 0:
        ends.append(AnchoredDate(trade.end.anchor, Tenor(left, trade.end.tenor.days)))
    rolls = (trade.roll, *([day.day] if (day := timeline.date(trade.dates.origin.anchor)) else []))
    for rest in (replace(swap, end=e, roll=r, stub=s) for s in (trade.stub, "back") for r in rolls for e in ends):
        pairs = ((leg(timeline, swap).starts, leg(timeline, rest).starts) for leg in (floating_leg, coupon_leg))
        is_same = all(np.array_equal(was[was < date - SAME_POINT], now) for was, now in pairs)
        if is_same and abs(rest.end.point(timeline) - date) < SAME_POINT:
            return rest
    raise LmmError("what is left of it has irregular periods. Book that as a swap that ends on the call date.")
