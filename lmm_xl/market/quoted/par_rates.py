"""The par rates of many swaps at once, on any curves."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.conventions.timeline import Timeline
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.curves.instruments import Coupons, Instrument
from lmm_xl.numerics.arrays import Floats


class ParRates:
    """Some instruments whose dates are laid out once, so that they can be priced on one moved curve after another."""

    def __init__(self, timeline: Timeline, instruments: Sequence[Instrument]) -> None:
        self._coupons = coupons = Coupons(instruments)
        dates = [coupons.starts, coupons.ends, coupons.payments, *(each.fixed.payments for each in instruments)]
        points, index = np.unique(np.concatenate(dates), return_inverse=True)
        self._times = np.maximum(timeline.curve_time(points), 0)
        self._dates = np.split(index, len(coupons.starts) * np.arange(1, 4))
        self._accruals = np.concatenate([each.fixed.accruals for each in instruments])
        self._first = np.cumsum([0, *(len(each.fixed.accruals) for each in instruments[:-1])])

    def on(self, curves: Curves) -> Floats:
        """Each instrument's par rate, as a decimal. No fixing is used."""
        growth, discounts = curves.projection.discount(self._times), curves.discounting.discount(self._times)
        starts, ends, paid, fixed = self._dates
        floating = self._coupons.summed((growth[starts] / growth[ends] - 1) * discounts[paid])
        return np.asarray(floating / np.add.reduceat(self._accruals * discounts[fixed], self._first))
