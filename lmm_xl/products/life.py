"""What is left of a booked trade on a given day: all of it, nothing, the swap that it became, or an amount of cash.

Whatever is left is a trade again, so prices, risk and cash flows need know nothing of this.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Flags, Floats

from .calls import called_on
from .catalogue import OPTIONS_ON_SWAPS
from .coupon_history import CouponHistory
from .dates import AnchoredDate, shown
from .delivery import NEAR, BookedSwaps, swap_from
from .exercise import ExerciseDates, all_exercise_dates, exercise_dates, first_expiry
from .legs import cms_leg, coupon_leg, fixed_leg, floating_leg
from .trades import PHYSICAL, SAME_POINT, THIS_TRADE, ResolvedTrade

SAY_WHICH = "Put exercised or expired under 'status'."
SAY_AMOUNT = "Give its 'settlement amount', or put expired under 'status'."


class Stage(StrEnum):
    """Where a trade is in its life. It is `UNDECIDED` if it has expired, and nothing says what came of it."""

    UNTRADED = "untraded"
    LIVE = "live"
    EXERCISED = "exercised"
    EXPIRED = "expired"
    CANCELLED = "cancelled"
    MATURED = "matured"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Record:
    """What a blotter says has happened to a trade. The holder gets the `settlement_amount` as the swap would start."""

    status: Stage = Stage.LIVE
    exercised_on: dt.date | None = None
    settlement_amount: float | None = None
    trade_date: dt.date | None = None


class Booked(NamedTuple):
    """A row of a blotter: its name, its trade as it was dealt or the error in its terms, and its record."""

    name: str
    trade: ResolvedTrade | LmmError
    record: Record = Record()


class Standing(NamedTuple):
    """What is left of a trade. `swap` is the index of the trade that it was exercised into, if the book has that."""

    stage: Stage
    trade: ResolvedTrade | LmmError
    notes: Sequence[Note] = ()
    swap: int | None = None


def standings(curves: Curves, book: Sequence[Booked], dealt_only: bool = True) -> list[Standing]:
    """Each trade of a book on the day of these curves. An exercised option is its swap, unless the book has that.

    With `dealt_only`, as in a P&L, nothing is left of a trade before its trade date. Otherwise that is only a warning.
    """
    early = [each.record.status != Stage.CANCELLED and _is_untraded(curves.timeline, each.record) for each in book]
    held = {
        index: trade
        for index, (_, trade, record) in enumerate(book)
        if isinstance(trade, ResolvedTrade) and record.status != Stage.CANCELLED and not (dealt_only and early[index])
    }
    swaps, found = BookedSwaps(curves.timeline, held, [each.name for each in book]), []
    for booked, is_early in zip(book, early, strict=True):
        try:
            found.append(_early(curves, booked, swaps, dealt_only) if is_early else _standing(curves, booked, swaps))
        except LmmError as error:
            found.append(Standing(Stage.LIVE, error.at("")))
    return found


def payment_points(timeline: Timeline, trade: ResolvedTrade) -> Floats:
    """When a trade pays, apart from any premium. For an option on a swap, when that swap does."""
    if trade.product == "zero bond":
        return np.array([trade.end.point(timeline)])
    legs = [floating_leg(timeline, trade)]
    if trade.product == "fra" and not timeline.conventions.arrears:
        return legs[0].starts
    if trade.product == "swap" or trade.cms_tenor:
        legs.append((cms_leg if trade.cms_tenor else fixed_leg)(timeline, trade))
    elif trade.coupon:
        legs.append(coupon_leg(timeline, trade))
    return np.concatenate([leg.periods.payments for leg in legs])


def is_paid(curves: Curves, trade: ResolvedTrade, points: Floats) -> Flags:
    """Whether a trade's price leaves out its payment at each point. A zero bond still counts on its own day."""
    if trade.product == "zero bond":
        return np.asarray(curves.timeline.curve_time(points) < curves.since)
    return curves.paid(points)


def only_cash(timeline: Timeline, trade: ResolvedTrade, amount: float = 0.0, at: float | None = None) -> ResolvedTrade:
    """A zero bond that pays us this amount at a point, with the trade's premium, which may still be due."""
    premium = trade.premium if (amount < 0) == (trade.notional < 0) else -trade.premium
    start, end = AnchoredDate(timeline.spot), AnchoredDate(timeline.spot if at is None else at)
    return ResolvedTrade("zero bond", start, end, notional=amount, premium=premium, premium_date=trade.premium_date)


def _is_untraded(timeline: Timeline, record: Record) -> bool:
    return bool(record.trade_date and timeline.valuation_date and record.trade_date > timeline.valuation_date)


def _early(curves: Curves, booked: Booked, swaps: BookedSwaps, dealt_only: bool) -> Standing:
    """A trade before its trade date."""
    cause = f"its trade date, {booked.record.trade_date}, is after the valuation date"
    if dealt_only and isinstance(booked.trade, ResolvedTrade):
        nothing = only_cash(curves.timeline, replace(booked.trade, premium=0.0))
        return Standing(Stage.UNTRADED, nothing, [warning(THIS_TRADE, f"{cause}, so it counts as 0. Check both.")])
    found = _standing(curves, booked, swaps)
    return found._replace(notes=[warning(THIS_TRADE, f"{cause}. It is priced all the same."), *found.notes])


def _standing(curves: Curves, booked: Booked, swaps: BookedSwaps) -> Standing:
    _, trade, record = booked
    if isinstance(trade, LmmError):
        return Standing(Stage.LIVE, trade)
    if record.status == Stage.CANCELLED:
        return _ended(curves, Stage.CANCELLED, replace(trade, premium=0.0), "It is cancelled")
    if trade.product in OPTIONS_ON_SWAPS:
        return _option(curves, trade, record, swaps)
    if trade.call_right and record.status == Stage.EXERCISED:
        return _called(curves, trade, record)
    return _matured(curves, trade) or Standing(Stage.LIVE, trade)


def _called(curves: Curves, trade: ResolvedTrade, record: Record) -> Standing:
    """A swap that has been called goes on until its call date."""
    timeline = curves.timeline
    if not len(dates := _chosen(timeline, all_exercise_dates(timeline, trade), record)):
        text = "its status is called, but that date has not come, so it is priced with its call."
        return Standing(Stage.LIVE, trade, [warning(THIS_TRADE, text)])
    date = _only(dates)
    cause = f"It was called for {shown(timeline, date)}"
    if date < trade.start.point(timeline) + SAME_POINT or _matured(curves, rest := called_on(timeline, trade, date)):
        return _ended(curves, Stage.EXERCISED, trade, cause)
    if trade.strike is None and trade.product == "swap":
        raise LmmError("it has been called, so its strike is no longer ATM. Give the strike that it was booked at.")
    return Standing(Stage.EXERCISED, rest, [info(THIS_TRADE, f"{cause}, so it ends then.")])


def _ended(curves: Curves, stage: Stage, trade: ResolvedTrade, cause: str) -> Standing:
    is_due = trade.premium and trade.premium_date is not None and not curves.paid(trade.premium_date)
    text = f"{cause}, so {'only its premium is left' if is_due else 'it is worth 0'}."
    return Standing(stage, only_cash(curves.timeline, trade), [info(THIS_TRADE, text)])


def _matured(curves: Curves, trade: ResolvedTrade) -> Standing | None:
    timeline, can_end_early = curves.timeline, trade.product == "fra" or trade.target
    if (trade.start if can_end_early else trade.end).point(timeline) > timeline.spot:
        return None
    points = payment_points(timeline, trade)
    if is_paid(curves, trade, points).all():
        return _ended(curves, Stage.MATURED, trade, f"It made its last payment on {shown(timeline, points.max())}")
    if trade.target and trade.start.point(timeline) < timeline.spot:
        history = CouponHistory(curves, trade)
        if history.paid_count and (trade.coupon or trade.strike is not None) and history.has_ended(history.memory()):
            cause = "Its caplets are used up" if trade.product == "flexi cap" else "Its coupons have reached the target"
            return _ended(curves, Stage.MATURED, trade, cause)
    return None


def _option(curves: Curves, trade: ResolvedTrade, record: Record, swaps: BookedSwaps) -> Standing:
    """An option lives through its last exercise date, unless the blotter says what came of it."""
    timeline = curves.timeline
    every = all_exercise_dates(timeline, trade)
    chosen = _chosen(timeline, every, record)
    is_last_due = every.expiries[-1] < first_expiry(timeline) + SAME_POINT
    is_exercised = record.status == Stage.EXERCISED and len(chosen) > 0
    if record.status == Stage.EXPIRED and is_last_due:
        return _ended(curves, Stage.EXPIRED, trade, f"It expired on {shown(timeline, every.expiries[-1])}")
    if is_exercised or is_last_due:
        if settled := _settled(curves, trade, record, swaps, chosen, is_exercised):
            return settled
        if every.expiries[-1] < timeline.today - SAME_POINT:
            try:
                exercise_dates(timeline, trade, SAY_WHICH if trade.settlement == PHYSICAL else SAY_AMOUNT)
            except LmmError as error:
                return Standing(Stage.UNDECIDED, error.at(""))
    if record.status != Stage.LIVE:
        text = f"its status is {record.status}, but that date has not come, so it is priced as a live option."
        return Standing(Stage.LIVE, trade, [warning(THIS_TRADE, text)])
    if len(chosen) and (alike := [i for i, swap in swaps.alike(trade, chosen).items() if _same_way(trade, swap)]):
        text = f"'{swaps.names[alike[0]]}' looks like its swap. If it was exercised, say so under 'status'."
        return Standing(Stage.LIVE, trade, [warning(THIS_TRADE, text)])
    return Standing(Stage.LIVE, trade)


def _same_way(option: ResolvedTrade, swap: ResolvedTrade) -> bool:
    return option.sign * option.notional * swap.sign * swap.notional > 0


def _chosen(timeline: Timeline, every: ExerciseDates, record: Record) -> Floats:
    """The starts of the swaps that an option may have been exercised into by today."""
    is_due = every.expiries < first_expiry(timeline) + SAME_POINT
    if record.exercised_on is None or timeline.valuation_date is None:
        return every.starts[is_due]
    day, near = timeline.point(record.exercised_on), NEAR / timeline.days_per_point
    is_meant = (every.expiries - near <= day) & (day <= every.starts + SAME_POINT)
    if not is_meant.any():
        nearest = shown(timeline, every.expiries[abs(every.expiries - day).argmin()])
        raise LmmError(f"'exercised on' is not one of its exercise dates. The nearest is {nearest}.")
    return every.starts[is_meant & (is_due | (day < timeline.today + SAME_POINT))][:1]


def _settled(
    curves: Curves, trade: ResolvedTrade, record: Record, swaps: BookedSwaps, starts: Floats, is_exercised: bool
) -> Standing | None:
    """An option that was exercised, or may have been, into a swap with one of these starts. None if that is open."""
    timeline = curves.timeline
    if not len(starts):
        return None
    if trade.settlement != PHYSICAL:
        if curves.paid(starts[-1]) and (is_exercised or _has_gone(timeline, trade)):
            stage = Stage.EXERCISED if is_exercised else Stage.EXPIRED
            return _ended(curves, stage, trade, f"Any cash was settled by {shown(timeline, starts[-1])}")
        if not is_exercised:
            return None
        if record.settlement_amount is None:
            raise LmmError(
                f"it was exercised for cash, on {shown(timeline, starts[-1])}. Give its 'settlement amount'."
            )
        start = _only(starts)
        left = only_cash(timeline, trade, float(np.sign(trade.notional)) * abs(record.settlement_amount), start)
        text = f"Exercised: it is its settlement amount, due on {shown(timeline, start)}."
        return Standing(Stage.EXERCISED, left, [info(THIS_TRADE, text)])
    if (is_exercised or _has_gone(timeline, trade)) and (index := swaps.take(trade, starts)) is not None:
        cause = f"It was exercised into '{swaps.names[index]}'"
        return _ended(curves, Stage.EXERCISED, trade, cause)._replace(swap=index)
    if trade.end.point(timeline) <= timeline.spot and curves.paid(payment_points(timeline, trade)).all():
        return _ended(curves, Stage.MATURED, trade, f"Its swap ended on {shown(timeline, trade.end.point(timeline))}")
    if not is_exercised:
        return None
    if trade.product == "straddle":
        raise LmmError("an exercised straddle may be either swap. Book that swap as a trade of its own.")
    start = _only(starts)
    notes = [info(THIS_TRADE, f"Exercised: it is priced as its swap from {shown(timeline, start)}.")]
    for index in [*swaps.alike(trade, starts), *swaps.nearly(trade, start)][:1]:
        text = f"it is priced as its swap, and '{swaps.names[index]}' is nearly that swap."
        notes.append(warning(THIS_TRADE, f"{text} If they are one trade, it counts twice: make their terms agree."))
    return Standing(Stage.EXERCISED, swap_from(timeline, trade, start), notes)


def _has_gone(timeline: Timeline, option: ResolvedTrade) -> bool:
    return bool(all_exercise_dates(timeline, option).expiries[-1] < timeline.today - SAME_POINT)


def _only(starts: Floats) -> float:
    if len(starts) > 1:
        raise LmmError(f"{len(starts)} of its exercise dates have passed. Give the one taken, under 'exercised on'.")
    return float(starts[0])
