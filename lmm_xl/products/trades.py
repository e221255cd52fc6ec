"""A trade as the engine prices it, and the schedules of its legs."""

from dataclasses import dataclass, field

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import BlockId, LmmError, Subject, located
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.vanilla.portfolios import SAME_POINT as SAME_POINT
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.checks import check_choice, check_number

from .catalogue import PRODUCTS, SPECIAL_TERMS

SIDES = ("payer", "receiver")
THIS_TRADE = Subject(BlockId.TRADES, label="")  # of a note that stands beside its trade, and need not name it
SHORTEST_STUB = 7  # days; a shorter one joins the next period


@dataclass(frozen=True)
class AnchoredDate:
    """A trade's date, as a tenor after a point on the timeline.

    Schedules count from the anchor, and not from a date that was moved off a holiday, so such moves do not build up.
    """

    anchor: float
    tenor: Tenor = field(default_factory=Tenor)

    def __add__(self, tenor: Tenor) -> "AnchoredDate":
        return AnchoredDate(self.anchor, self.tenor + tenor)

    def months_later(self, timeline: Timeline, months: list[int]) -> Floats:
        """The business day at each number of months after this date, as points on the timeline."""
        return timeline.roll(self.anchor, self.tenor.months + np.array(months), self.tenor.days)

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


@dataclass(frozen=True)
class ResolvedTrade:
    """A trade as the engine prices it, with its dates on one timeline. `terms.resolve` makes one from typed terms.

    `strike`, `spread` and `target` are decimals, and no `strike` means at the money. A payer pays the fixed or
    structured leg. A short position has a negative notional. A term that the product does not use keeps its default.
    """

    product: str
    start: AnchoredDate
    end: AnchoredDate
    side: str = "payer"
    strike: float | None = None
    notional: float = 1.0
    spread: float = 0.0
    cms_tenor: Tenor | None = None
    second_tenor: Tenor | None = None
    target: float = 0.0
    gearing: float = 1.0

    def __post_init__(self) -> None:
        check_choice("product", self.product, PRODUCTS)
        check_choice("side", self.side, SIDES)
        for name, date in (("start", self.start), ("end", self.end)):
            if not isinstance(date, AnchoredDate):
                raise LmmError(f"{date!r} is not on a timeline. Resolve the trade's terms first.", name)
        for name in ("notional", "spread", "target", "gearing"):
            check_number(name, getattr(self, name))
        if self.strike is not None:
            check_number("strike", self.strike)
        self._check_product_terms()

    def _check_product_terms(self) -> None:
        product = PRODUCTS[self.product]
        for term in ("side", "strike", *SPECIAL_TERMS):
            name = term.replace(" ", "_")
            if not product.uses(term) and getattr(self, name) != getattr(ResolvedTrade, name):
                raise LmmError(f"a {self.product} has no '{term}'. Leave it out.")
        for term, tenor in (("cms tenor", self.cms_tenor), ("second tenor", self.second_tenor)):
            if product.uses(term):
                with located(term):
                    check_swap_tenor(tenor)
        if product.uses("target"):
            with located("target"):
                check_target(self.target)

    @property
    def sign(self) -> float:
        """1 for a payer, and -1 for a receiver."""
        return 1.0 if self.side == "payer" else -1.0


def check_swap_tenor(tenor: object, shown: str = "") -> None:
    """Refuse a CMS rate's tenor that is not a whole number of months. `shown` is how the user wrote it."""
    if not isinstance(tenor, Tenor) or tenor.days or not tenor.months:
        raise LmmError(f"{shown or tenor} is not a whole number of months. Write it like 2Y or 10Y.")


def check_target(target: float) -> None:
    """Refuse a TARN's target that is reached before any coupon is paid."""
    if target <= 0:
        raise LmmError("a target must be above 0. Give the sum of coupons at which the trade ends, such as 15%.")


def schedule(timeline: Timeline, start: AnchoredDate, end: AnchoredDate, period: Tenor) -> list[AnchoredDate]:
    """The dates of a leg, from its start to its end.

    They count back from the end, so a stub comes first. A date of the model's grid rolls as the grid does.
    """
    spot = AnchoredDate(timeline.spot)
    start = start.counted_from(spot, timeline) or start
    end = end.counted_from(start, timeline) or end.counted_from(spot, timeline) or end
    first, last = start.point(timeline), end.point(timeline)
    if last <= first + SAME_POINT:
        raise LmmError("it does not end after it starts. Check 'start', and 'end' or 'tenor'.")
    years = float(timeline.accrual(first, last, "ACT/365F"))
    months = [-count * period.months for count in range(int(years / period.years) + 1, 0, -1)]
    points = end.months_later(timeline, months)
    gaps = timeline.accrual(first, points, "ACT/365F") * 365
    inner = [
        AnchoredDate(end.anchor, Tenor(end.tenor.months + back, end.tenor.days))
        if end.tenor.months + back >= 0
        else AnchoredDate(point)
        for back, point, gap in zip(months, points, gaps, strict=True)
        if gap >= SHORTEST_STUB
    ]
    return [start, *inner, end]


def leg(
    timeline: Timeline, start: AnchoredDate, end: AnchoredDate, period: Tenor | None = None, fixed: bool = False
) -> Leg:
    """A floating or fixed leg between two dates, with its accruals. `period` defaults to that of the model's grid."""
    dates = schedule(timeline, start, end, period or timeline.conventions.period)
    points = np.empty(len(dates))
    for anchor, days in {(date.anchor, date.tenor.days) for date in dates}:
        rows = [row for row, date in enumerate(dates) if (date.anchor, date.tenor.days) == (anchor, days)]
        points[rows] = timeline.roll(anchor, np.array([dates[row].tenor.months for row in rows]), days)
    return timeline.leg(points, fixed)


def swap_legs(timeline: Timeline, trade: ResolvedTrade) -> tuple[Leg, Leg]:
    """The floating leg and the fixed leg of the trade's swap, on the market's conventions."""
    conventions, dates = timeline.conventions, (timeline, trade.start, trade.end)
    return leg(*dates, conventions.swap_period), leg(*dates, conventions.fixed_period, fixed=True)


def periods_of(whole: Leg, first: int, end: int | None = None) -> Leg:
    """The part of a leg from the period `first` up to, but not including, the period `end`."""
    used = slice(first, end)
    points = whole.points[first : None if end is None else end + 1]
    return Leg(points, whole.accruals[used], None if whole.delayed is None else whole.delayed[used])


def unpaid_periods(curves: Curves, whole: Leg) -> Leg:
    """The part of a leg that is still to be paid. It is an error if nothing is."""
    paid = int(curves.paid(whole.payments).sum())
    if paid == len(whole.accruals):
        raise LmmError("it has made its last payment. Remove it, or check 'end'.")
    return periods_of(whole, paid)


def check_expiries(timeline: Timeline, starts: Floats, until: float) -> None:
    """Refuse an option that is still alive on a swap that starts before the point `until`.

    The model's first step starts at spot, so it cannot hold an expiry within the spot lag.
    """
    early = starts[(starts < until) & (starts >= timeline.today)]
    if len(early) and timeline.conventions.option_expiry == "start" and timeline.option_time(timeline.spot) > 0:
        raise LmmError("it expires within the spot lag, before the model's grid. Set 'spot lag' to 0 to price it.")
