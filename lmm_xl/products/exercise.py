"""When an option on a swap may be exercised, and when the swap then starts. A call stops a swap on such dates."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

from .dates import shown
from .legs import coupon_leg, coupon_period, floating_leg, floating_period
from .trades import SAME_POINT, ResolvedTrade

AS_A_SWAP = "If it was exercised, price it as a swap."
LONGEST_TYPED_NOTICE = 45  # days: a call date this little before a period starts is the day of the choice


@dataclass(frozen=True, eq=False)
class ExerciseDates:
    """In order, the points on which the holder chooses, and those on which each choice starts the swap."""

    expiries: Floats
    starts: Floats


def exercise_dates(timeline: Timeline, trade: ResolvedTrade, remedy: str = AS_A_SWAP) -> ExerciseDates:
    """Those of an option's exercise dates that have not passed. It is an error if all have."""
    every = all_exercise_dates(timeline, trade)
    expiries, is_bermudan = every.expiries, trade.has_call_dates
    if timeline.conventions.option_expiry == "start":
        # The model's first step starts at spot, so it cannot hold an expiry within the spot lag.
        early = expiries < timeline.spot + (-SAME_POINT if is_bermudan else SAME_POINT)
        if (early & (expiries >= timeline.today)).any() and timeline.option_time(timeline.spot) > 0:
            raise LmmError("it expires within the spot lag, before the model's grid. Set 'spot lag' to 0 to price it.")
    alive = expiries > first_expiry(timeline) - SAME_POINT
    if alive.any():
        return ExerciseDates(expiries[alive], every.starts[alive])
    if is_bermudan:
        raise LmmError(f"its last exercise date has passed. {remedy}")
    if trade.expiry is not None or every.starts[0] < timeline.today:
        raise LmmError(f"it has expired, on {shown(timeline, expiries[0])}. {remedy}")
    raise LmmError(
        f"its swap starts on {shown(timeline, every.starts[0])}, so it has expired, on {shown(timeline, expiries[0])}. "
        f"If that 'start' is its expiry, give it as 'expiry'. {remedy}"
    )


def first_expiry(timeline: Timeline) -> float:
    """The earliest point on which an option that is still alive can expire."""
    return timeline.spot if timeline.conventions.option_expiry == "start" else timeline.today


def all_exercise_dates(timeline: Timeline, trade: ResolvedTrade) -> ExerciseDates:
    """Every exercise date of a swaption, a straddle, a Bermudan or a cancellable swap, past ones too."""
    if not trade.has_call_dates:
        starts = np.array([trade.start.point(timeline)])
        expiries = timeline.expiry_of(starts, trade.notice) if trade.expiry is None else np.array([trade.expiry])
        return ExerciseDates(expiries, starts)
    calls, starts = _calls(timeline, trade)
    expiries = timeline.expiry_of(starts, trade.notice)
    if trade.notice is None:
        days = (starts - calls) * timeline.days_per_point
        expiries = np.where((days > 1e-6) & (days <= LONGEST_TYPED_NOTICE), calls, expiries)
    return ExerciseDates(expiries, starts)


def moved_calls(timeline: Timeline, trade: ResolvedTrade) -> list[tuple[float, float]]:
    """Each call date of a Bermudan on which no period starts, with the start that stands for it."""
    pairs = zip(*(each.tolist() for each in _calls(timeline, trade)), strict=True)
    return [(call, start) for call, start in pairs if abs(start - call) > SAME_POINT]


def usual_calls(timeline: Timeline, trade: ResolvedTrade) -> Floats:
    """The points on which both legs start a period, and some notional is left."""
    return _among(_floating_starts(timeline, trade), coupon_leg(timeline, trade).starts)


def _floating_starts(timeline: Timeline, trade: ResolvedTrade) -> Floats:
    """Nothing is left of a swap that has amortised, so its later periods do not count."""
    floating = floating_leg(timeline, trade)
    last = floating.starts[np.flatnonzero(floating.sizes)[-1]] if floating.sizes.any() else -np.inf
    return np.asarray(floating.starts[floating.starts <= last])


def _calls(timeline: Timeline, trade: ResolvedTrade) -> tuple[Floats, Floats]:
    """A Bermudan's call dates, and for each the first start of a period on or after it.

    A swap can start on any floating period, and a fixed period that is then running accrues from that day. Any
    other coupon is paid whole or not at all.
    """
    possible = _floating_starts(timeline, trade)
    usual = _among(possible, coupon_leg(timeline, trade).starts)
    if trade.product not in ("bermudan", "swap"):
        possible = usual
    if trade.schedule.calls:
        calls = np.array(trade.schedule.calls)
        starts = np.array([_start_for(timeline, call, possible, usual) for call in calls])
        if (twice := np.flatnonzero(np.diff(starts) < SAME_POINT)).size:
            dates = " and ".join(shown(timeline, call) for call in calls[twice[0] : twice[0] + 2])
            raise LmmError(f"its call dates {dates} both stand for the same period. Remove one.")
        return calls, starts
    call = trade.start.point(timeline) if trade.first_call is None else trade.first_call
    first = _start_for(timeline, call, possible, usual)
    # Calls as often as the fixed leg pays are on its dates, even if it starts with a stub.
    periods = (period(timeline.conventions, trade) for period in (coupon_period, floating_period))
    own = max(periods, key=lambda period: period.months) if first in usual else None
    later = usual if trade.call_period in (None, own) else _by_call_period(timeline, trade, first, possible)
    later = later[later > first + SAME_POINT]
    return np.append(call, later), np.append(first, later)


def _by_call_period(timeline: Timeline, trade: ResolvedTrade, first: float, possible: Floats) -> Floats:
    """The starts of periods that lie whole call periods after the first call.

    If a stub at the front leaves no periods there, the call dates count back from the end.
    """
    assert trade.call_period
    per_month = 365.25 / 12 / timeline.days_per_point
    step = trade.call_period.months * per_month
    choices = [first + step * np.arange(1, (possible[-1] - first) / step + 1)]
    if abs(first - possible[0]) < SAME_POINT:
        choices.append(trade.dates.points(timeline, trade.call_period)[1:-1])
    for dates in choices:
        wanted = dates[dates < possible[-1] + per_month / 3]
        nearest = possible[abs(possible - wanted[:, None]).argmin(axis=1)]
        if (abs(nearest - wanted) <= per_month / 3).all():
            return np.asarray(nearest)
    raise LmmError(
        f"its periods do not start every {trade.call_period} from its first call. Give a whole number of them, "
        "or list the call dates in 'schedules'.",
        "call period",
    )


def _start_for(timeline: Timeline, call: float, possible: Floats, usual: Floats) -> float:
    """A call date's own period start; or that which soon follows it; or else the next start of a fixed period."""
    soon = possible[possible > call - SAME_POINT][:1]
    if len(soon) and (soon[0] - call) * timeline.days_per_point <= LONGEST_TYPED_NOTICE:
        return float(soon[0])
    if not len(later := usual[usual > call]):
        raise LmmError(f"no period starts after its call date of {shown(timeline, call)}. Check that, and 'end'.")
    return float(later[0])


def _among(points: Floats, others: Floats) -> Floats:
    return np.asarray(points[(abs(points[:, None] - others) < SAME_POINT).any(axis=1)])
