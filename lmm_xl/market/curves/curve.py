"""A discount curve, and the pair of curves that projects and discounts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Flags, Floats, Values

from .fixings import PastRates, SwapFixings, period_rates, rates_day_by_day
from .interpolation import INTERPOLATIONS

EXTRAPOLATIONS = ("flat forward", "none")
REACH = 1.25  # how far a curve may be extended, as a multiple of its length
DATE_SLACK = 14 / 365  # years more, so that a 40-year curve reaches 50 years on every day, wherever the weekends fall
TIME_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Scheme:
    """How a curve is read between and beyond its pillars, and how its zero rates compound."""

    interpolation: str = "log-linear"
    compounding: str = "continuous"
    extrapolation: str = "flat forward"


@dataclass(frozen=True, eq=False)
class Curve:
    """A discount curve: log discount factors at `pillars`, which are increasing times in years after 0."""

    pillars: Floats
    log_discounts: Floats
    scheme: Scheme = Scheme()

    @property
    def end(self) -> float:
        """The time of the last pillar, in years."""
        return float(self.pillars[-1])

    @property
    def reach(self) -> float:
        """The last time, in years, to which it may be extended."""
        if self.scheme.extrapolation == "none":
            return self.end
        return REACH * self.end + min(DATE_SLACK, 0.02 * self.end)

    def extrapolates(self, time: float) -> bool:
        """Whether a time in years lies past the last pillar."""
        return time > self.end + TIME_TOLERANCE

    def discount(self, times: Values) -> Floats:
        """The discount factor at each time in years. Past the last pillar, the forward rate is flat."""
        times = np.asarray(times, dtype=np.float64)
        self._check(times)
        logs = self._interpolate(np.minimum(times, self.end).ravel()).reshape(times.shape)
        if times.max() > self.end:
            step = 1e-5
            last = self._interpolate(self.end - step * np.arange(3.0))
            logs = logs + np.maximum(times - self.end, 0) * (3 * last[0] - 4 * last[1] + last[2]) / (2 * step)
        return np.exp(logs)

    def _interpolate(self, times: Floats) -> Floats:
        interpolate = INTERPOLATIONS[self.scheme.interpolation]
        return interpolate(self.pillars, self.log_discounts, times, self.scheme.compounding)

    def _check(self, times: Floats) -> None:
        if times.min() < -TIME_TOLERANCE:
            raise LmmError("this lies before the curve's reference date. Give a later date or tenor.")
        last = float(times.max())
        needs = f"this needs the curve at {last:.4g} years, but it ends at {self.end:.4g}"
        if self.scheme.extrapolation == "none" and self.extrapolates(last):
            raise LmmError(f"{needs}. Add longer curve quotes, or set 'extrapolation' to flat forward.")
        if last > self.reach + TIME_TOLERANCE:
            raise LmmError(f"{needs} and can be extended only by a quarter. Add longer curve quotes, or drop this.")


@dataclass(frozen=True)
class Curves:
    """The curves of a market on its timeline. Their methods take points, and not times.

    Forwards come from `projection` and discount factors from `discounting`, which may be the same curve. `fixings` are
    past rates, by the point on which each was fixed. Payments after `since`, an earlier time of the curve in years,
    count in a price at their face value. `swap_fixings` are past swap rates, by that point and the swap's tenor.
    """

    timeline: Timeline
    projection: Curve
    discounting: Curve
    fixings: Mapping[float, float] = field(default_factory=dict)
    since: float = 0.0
    swap_fixings: SwapFixings = field(default_factory=dict)

    @property
    def past_rates(self) -> PastRates:
        """All its fixings."""
        return PastRates(self.fixings, self.swap_fixings)

    @property
    def shorter(self) -> Curve:
        """Whichever of the two curves ends first."""
        return min(self.projection, self.discounting, key=lambda curve: curve.end)

    def discount(self, points: Values) -> Floats:
        """The discount factor at each point."""
        times = self.timeline.curve_time(points)
        return self.discounting.discount(np.maximum(times, 0) if self.since else times)

    def paid(self, points: Values) -> Flags:
        """Whether a payment at each point has been made. One on the reference date has."""
        return np.asarray(self.timeline.curve_time(points) <= self.since + TIME_TOLERANCE)

    def projected(self, leg: Leg) -> Floats:
        """The projection curve's simple forward for each period of a leg, as a decimal. It ignores fixings."""
        growth = self.projection.discount(self.timeline.curve_time(leg.points))
        return np.asarray((growth[:-1] / growth[1:] - 1) / leg.accruals)

    def forwards(self, leg: Leg) -> Floats:
        """The rate of each period of a leg, as a decimal: from the fixings as far as known, then from the curve."""
        if leg.lookback or leg.lockout:
            return rates_day_by_day(self.timeline, self.fixings, leg, self._from_today)
        start, spot = leg.points[0], self.timeline.spot
        if start > spot or (start == spot and not self.fixings):
            return self.projected(leg)
        return period_rates(self.timeline, self.fixings, leg, self._from_today)

    def _from_today(self, points: Floats) -> Floats:
        """A curve whose reference date is spot is carried back to today at the rate of its first day."""
        times, day = self.timeline.curve_time(points), min(1 / 365, self.projection.end)
        early = self.projection.discount(day) ** (np.minimum(times, 0) / day)
        return np.asarray(self.projection.discount(np.maximum(times, 0)) * early)

    def swap_rate(self, floating: Leg, fixed: Leg) -> float:
        """The fixed rate, as a decimal, at which the two legs have the same value."""
        value = (self.forwards(floating) * floating.accruals) @ self.discount(floating.payments)
        return float(value / (fixed.accruals @ self.discount(fixed.payments)))
