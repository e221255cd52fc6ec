"""The quotes that a curve is built from. Each is a floating leg against a fixed one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

ONE_DAY = Tenor(days=1)


@dataclass(frozen=True)
class Instrument:
    """A curve quote: the decimal `rate` at which a fixed leg is worth a floating one. `label` names it in messages.

    `shares` are the parts of the floating periods that count, where not all do. `gearing` is the move of `rate` for a
    unit move of the quote, which is over 1 for a future that has partly fixed.
    """

    label: str
    rate: float
    floating: Leg
    fixed: Leg
    shares: Floats | None = None
    gearing: float = 1.0

    @property
    def pillar(self) -> float:
        """The point of its last payment, where it gives the curve a pillar."""
        return float(self.floating.payments[-1])


class Coupons:
    """The floating periods of several instruments, end to end, and where each instrument's begin."""

    def __init__(self, instruments: Sequence[Instrument]) -> None:
        legs = [instrument.floating for instrument in instruments]
        self.starts = np.concatenate([leg.points[:-1] for leg in legs])
        self.ends = np.concatenate([leg.points[1:] for leg in legs])
        self.payments = np.concatenate([leg.payments for leg in legs])
        self.counts = [len(leg.accruals) for leg in legs]
        self.first = np.cumsum([0, *self.counts[:-1]])
        self.shares = np.ones(len(self.starts))
        for first, instrument in zip(self.first, instruments, strict=True):
            if instrument.shares is not None:
                self.shares[first : first + len(instrument.shares)] = instrument.shares

    def summed(self, values: Floats) -> Floats:
        """The sum for each instrument of `values`, which has every coupon on its last axis."""
        return np.asarray(np.add.reduceat(values * self.shares, self.first, axis=-1))


def forward_period(timeline: Timeline, label: str, rate: float, start: float, end: float) -> Instrument:
    """A quote of the simple rate between two points, paid at the second."""
    points = np.array([start, end])
    leg = Leg(points, timeline.accrual(points[:-1], points[1:], timeline.conventions.day_count))
    if leg.accruals[0] <= 0:
        raise LmmError("this period has no length. Check its tenor.")
    return Instrument(label, rate, leg, leg)


def deposit(timeline: Timeline, label: str, rate: float, tenor: Tenor) -> Instrument:
    """A deposit from spot, at a simple decimal rate."""
    return forward_period(timeline, label, rate, timeline.spot, timeline.after(timeline.spot, tenor))


def one_day_deposit(timeline: Timeline, label: str, rate: float, name: str) -> Instrument:
    """A deposit for one day: overnight (`ON`), tomorrow to the next day (`TN`), or spot to the next (`SN`)."""
    start = {"ON": timeline.today, "TN": timeline.after(timeline.today, ONE_DAY), "SN": timeline.spot}[name]
    return forward_period(timeline, label, rate, start, timeline.after(start, ONE_DAY))


def fra(timeline: Timeline, label: str, rate: float, start: Tenor, length: Tenor) -> Instrument:
    """An FRA that starts `start` after spot. Its end is counted from its own start, as the index's is."""
    point = timeline.after(timeline.spot, start)
    return forward_period(timeline, label, rate, point, timeline.after(point, length))


def swap(timeline: Timeline, label: str, rate: float, tenor: Tenor) -> Instrument:
    """A swap from spot, at a decimal par rate."""
    if not tenor.years:
        raise LmmError("this swap has no length. Check its tenor.")
    return Instrument(label, rate, *_legs_from_spot(timeline, tenor))


@lru_cache(1024)  # quotes tick all day, and their schedules stay
def _legs_from_spot(timeline: Timeline, tenor: Tenor) -> tuple[Leg, Leg]:
    return quoted_legs(timeline, timeline.spot, Tenor(), tenor)


def quoted_legs(timeline: Timeline, anchor: float, start: Tenor, length: Tenor) -> tuple[Leg, Leg]:
    """As `Timeline.swap_legs`, but in some markets a short swap is quoted with a single period."""
    once = timeline.conventions.pays_once_up_to
    if once and length.years <= once.years:
        timeline = replace(timeline, conventions=replace(timeline.conventions, fixed_period=once))
    return timeline.swap_legs(anchor, start, length)
