"""The derivatives of anything on the curves, in the log discount factor of each pillar."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl.market.curves.curve import Curve, Curves
from lmm_xl.numerics.arrays import Floats

NUDGE = 1e-6  # of a pillar's zero rate, each way


@dataclass(frozen=True, eq=False)
class CurveResponse:
    """Some curves, each pillar of which can be moved alone. Of two curves, the discount curve's pillars come first."""

    curves: Curves

    @cached_property
    def _nudged(self) -> list[tuple[Curves, Curves, float]]:
        """For each pillar: the curves with it moved up, with it moved down, and the gap between the two."""
        curves, found = self.curves, []
        for own in dict.fromkeys([curves.discounting, curves.projection]):
            for move in NUDGE * np.diag(own.pillars):
                up, down = (replace(own, log_discounts=own.log_discounts + sign * move) for sign in (1, -1))
                found.append((self._with(own, up), self._with(own, down), 2 * float(move.sum())))
        return found

    def _with(self, old: Curve, new: Curve) -> Curves:
        projection, discounting = (new if c is old else c for c in (self.curves.projection, self.curves.discounting))
        return replace(self.curves, projection=projection, discounting=discounting)

    @property
    def pillars(self) -> int:
        """The number of pillars, of both curves together."""
        return len(self._nudged)

    def of(self, values: Callable[[Curves], Floats]) -> Floats:
        """The derivatives of some values, with a last axis for the pillars."""
        return np.stack([(values(up) - values(down)) / gap for up, down, gap in self._nudged], axis=-1)

    def of_logs(self, times: Floats, projection: bool) -> Floats:
        """The derivatives of one curve's log discount factors at some times in years, [time, pillar].

        Before the reference date, the curve has the rate of its first day.
        """

        def own(curves: Curves) -> Curve:
            return curves.projection if projection else curves.discounting

        day, slopes = min(1 / 365, own(self.curves).end), np.zeros((len(times), self.pillars))
        times, scales = np.where(times < 0, day, times), np.where(times < 0, times / day, 1.0)
        for pillar, (up, down, gap) in enumerate(self._nudged):
            if own(up) is not own(down):
                slopes[:, pillar] = np.log(own(up).discount(times) / own(down).discount(times)) * (scales / gap)
        return slopes
