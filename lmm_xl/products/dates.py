"""A trade's dates, and the dates between them on which a leg's periods end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import IMM, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.portfolios import SAME_POINT
from lmm_xl.numerics.arrays import Floats, Ints

EOM = "EOM"
ROLLS = (*range(1, 32), EOM, IMM)
STUBS = ("front", "back", "long front", "long back")
SHORTEST_STUB = 7  # days; a shorter one joins the next period, unless the trade gives its `stub`

Roll = int | str  # one of `ROLLS`
_NO_TENOR = Tenor()


@dataclass(frozen=True)
class AnchoredDate:
    """A trade's date, as a tenor after a point on the timeline. A date that was typed as one has no tenor.

    Schedules count from the anchor, and not from a date that was moved off a holiday, so such moves do not build up.
    """

    anchor: float
    tenor: Tenor = _NO_TENOR

    def __add__(self, tenor: Tenor) -> "AnchoredDate":
        return AnchoredDate(self.anchor, self.tenor + tenor)

    @property
    def is_typed(self) -> bool:
        """Whether it is a date of its own, and not a tenor after another."""
        return not (self.tenor.months or self.tenor.days)

    def months_later(self, timeline: Timeline, months: Ints) -> Floats:
        """The business day at each number of months after this date, as points on the timeline."""
        return timeline.roll(self.anchor, self.tenor.months + months, self.tenor.days)

    def point(self, timeline: Timeline) -> float:
        """The business day that it falls on, as a point on the timeline."""
        return timeline.after(self.anchor, self.tenor)

    def counted_from(self, other: "AnchoredDate", timeline: Timeline) -> "AnchoredDate | None":
        """The same date, written as a whole number of months after another; or None if it is not that."""
        months = self.tenor.months - other.tenor.months
        if (self.anchor, self.tenor.days) == (other.anchor, other.tenor.days) and months >= 0:
            return self
        point = self.point(timeline)
        years = float(timeline.accrual(other.point(timeline), point, "ACT/365F"))
        later = other + Tenor(max(0, round(12 * years)))
        return later if abs(later.point(timeline) - point) < SAME_POINT else None


class Schedule(NamedTuple):
    """What settles the dates of a trade's legs, but for their periods."""

    start: AnchoredDate
    end: AnchoredDate
    roll: Roll | None = None
    stub: str | None = None

    @property
    def counts_forward(self) -> bool:
        """Whether periods count from the start, so that any stub comes last."""
        return self.stub in ("back", "long back")

    @property
    def origin(self) -> AnchoredDate:
        """The date that periods count from."""
        return self.start if self.counts_forward else self.end

    def rolled(self, timeline: Timeline, months: Ints) -> Floats:
        """The business day on which a period would end, each number of months after the origin.

        A typed date rolls on its own day of the month. A tenor rolls as the market's quotes do, with any end-of-month
        rule.
        """
        origin = self.origin
        if self.roll is not None:
            day = 31 if self.roll == EOM else self.roll
            return timeline.on_day(origin.anchor if origin.is_typed else origin.point(timeline), months, day)
        if origin.is_typed and self.start.anchor != self.end.anchor:
            return timeline.on_day(origin.anchor, months)
        return origin.months_later(timeline, months)

    def points(self, timeline: Timeline, period: Tenor) -> Floats:
        """The points of a leg's start and of the end of each of its periods."""
        first, last = self.start.point(timeline), self.end.point(timeline)
        check_order(first, last)
        step, days = period.months, timeline.days_per_point
        way = 1 if self.counts_forward else -1
        reach = step * (int((last - first) * days / 365 / period.years) + 2)
        # From the origin towards the stub. Only the last few can fall on or past the far date.
        inner = self.rolled(timeline, np.arange(way * step, way * reach, way * step)).tolist()
        near, far = (first, last)[::way]
        has_stub, shortest = True, 1e-6 if self.stub else SHORTEST_STUB
        while inner and (gap := way * (far - inner[-1]) * days) < shortest:
            has_stub &= abs(gap) > 1e-6
            inner.pop()
        if self.stub in ("long front", "long back") and has_stub:
            del inner[-1:]
        return np.array([near, *inner, far][::way])


def check_order(first: float, last: float) -> None:
    """Refuse a trade whose end, as a point, is not after its start."""
    if last <= first + SAME_POINT:
        raise LmmError("it does not end after it starts. Check 'start', and 'end' or 'tenor'.")


def shown(timeline: Timeline, point: float) -> str:
    """A point as a message gives it: as a date, or in years if there is no valuation date."""
    return str(timeline.date(point) or f"{point:.4g}Y")
