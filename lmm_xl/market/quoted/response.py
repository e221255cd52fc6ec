"""The derivatives of anything on the curves, in the log discount factor of each pillar."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl.market.curves.curve import Curve, Curves
from lmm_xl.numerics.arrays import Floats

NUDGE = 1e-6  # of a pillar's zero rate


@dataclass(frozen=True, eq=False)
class CurveResponse:
    """Some curves, each pillar of which can be moved alone. Of two curves, the discount curve's pillars come first."""

    curves: Curves

    @cached_property
    def _nudged(self) -> list[tuple[Curves, float]]:
        curves = self.curves
        if curves.projection is curves.discounting:
            return [(replace(curves, projection=c, discounting=c), size) for c, size in _nudges(curves.projection)]
        return [
            *((replace(curves, discounting=curve), size) for curve, size in _nudges(curves.discounting)),
            *((replace(curves, projection=curve), size) for curve, size in _nudges(curves.projection)),
        ]

    @property
    def pillars(self) -> int:
        """The number of pillars, of both curves together."""
        return len(self._nudged)

    def of(self, values: Callable[[Curves], Floats]) -> Floats:
        """The derivatives of some values, with a last axis for the pillars."""
        base = values(self.curves)
        return np.stack([(values(curves) - base) / size for curves, size in self._nudged], axis=-1)

    def of_logs(self, times: Floats, projection: bool) -> Floats:
        """The derivatives of one curve's log discount factors at some times in years, [time, pillar].

        Before the reference date, the curve has the rate of its first day.
        """
        own = [(curves.projection if projection else curves.discounting, size) for curves, size in self._nudged]
        curve = self.curves.projection if projection else self.curves.discounting
        day = min(1 / 365, curve.end)
        times, scales = np.where(times < 0, day, times), np.where(times < 0, times / day, 1.0)
        base, slopes = curve.discount(times), np.zeros((len(times), len(own)))
        for pillar, (nudged, size) in enumerate(own):
            if nudged is not curve:
                slopes[:, pillar] = np.log(nudged.discount(times) / base) * (scales / size)
        return slopes


def _nudges(curve: Curve) -> list[tuple[Curve, float]]:
    moves = NUDGE * np.diag(curve.pillars)
    return [(replace(curve, log_discounts=curve.log_discounts + move), float(move.sum())) for move in moves]
