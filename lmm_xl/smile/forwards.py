"""The forwards and expiries of quoted options, on or off the period grid."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ..conventions.tenor import Tenor
from ..curves.curve import Curves
from ..errors import LmmError


def expiry_time(curves: Curves, start: Tenor) -> float:
    timeline = curves.timeline
    return float(timeline.expiry(timeline.after(timeline.spot, start)))


def caplet_forward(curves: Curves, start: Tenor) -> float:
    timeline = curves.timeline
    return float(curves.forwards(timeline.swap_legs(timeline.spot, start, timeline.conventions.period)[0])[0])


class SwapRates:
    """Forward swap rates. Of the swaps announced, those with one start and no stub share the legs of the longest."""

    def __init__(self, curves: Curves, swaps: Iterable[tuple[Tenor, Tenor]]) -> None:
        self._curves = curves
        self._rates: dict[tuple[Tenor, Tenor], float] = {}
        conventions, by_start = curves.timeline.conventions, defaultdict(list)
        for start, length in swaps:
            if length.count(conventions.period) and length.count(conventions.fixed_period):
                by_start[start].append(length)
        for start, lengths in by_start.items():
            with suppress(LmmError):  # each swap then has its own turn to fail
                self._add(start, lengths)

    def _add(self, start: Tenor, lengths: list[Tenor]) -> None:
        curves, timeline = self._curves, self._curves.timeline
        floating, fixed = timeline.swap_legs(timeline.spot, start, max(lengths, key=lambda length: length.months))
        values = np.cumsum(curves.forwards(floating) * floating.accruals * curves.discount(floating.points[1:]))
        annuities = np.cumsum(fixed.accruals * curves.discount(fixed.points[1:]))
        period, fixed_period = timeline.conventions.period.months, timeline.conventions.fixed_period.months
        for length in lengths:
            rate = values[length.months // period - 1] / annuities[length.months // fixed_period - 1]
            self._rates[start, length] = float(rate)

    def __call__(self, start: Tenor, length: Tenor) -> float:
        if (start, length) not in self._rates:
            timeline = self._curves.timeline
            self._rates[start, length] = self._curves.swap_rate(*timeline.swap_legs(timeline.spot, start, length))
        return self._rates[start, length]
