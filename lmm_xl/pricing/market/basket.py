"""The swap under an option as a basket of the swaps that the market quotes, all of which start at its expiry.

A plain swap is one of those. An amortising one is a sum of them, and a swap that starts long after the expiry is a
long one less a short one.
"""

from typing import NamedTuple

import numpy as np

from lmm_xl.market.curves.curve import Curves
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.products.dates import SHORTEST_STUB, AnchoredDate
from lmm_xl.products.legs import floating_leg, has_market_legs
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade

from .legs import Outline, fixed_of, floating_of

DECORRELATION = 0.05  # with it the 2Y and 10Y rates have a correlation of 0.88, and the 5Y and 10Y of 0.98


class Basket(NamedTuple):
    """The legs of the longest quoted swap. Each swap of the basket has its first so many periods, and a size."""

    floating: Outline
    fixed: Outline
    floating_counts: Ints
    fixed_counts: Ints
    sizes: Floats


def basket_of(curves: Curves, trade: ResolvedTrade, expiry: float) -> Basket | None:
    """The basket with the notionals of the trade's floating leg, or None if its swap is plain."""
    timeline, start = curves.timeline, trade.start
    if trade.expiry is not None or trade.notice is not None:
        usual = float(timeline.start_of(expiry))
        if (start.point(timeline) - usual) * timeline.days_per_point >= SHORTEST_STUB:
            start = AnchoredDate(usual)
    if start is trade.start and has_market_legs(timeline.conventions, trade):
        return None
    own, plain = floating_leg(timeline, trade), ResolvedTrade("swap", start, trade.end, roll=trade.roll)
    floating, fixed, points = floating_of(curves, plain, []), fixed_of(curves, plain), own.periods.points
    held = np.interp(fixed.points, points, np.append(0.0, np.cumsum(own.weights * np.diff(points))))
    sizes = -np.diff(np.diff(held) / np.diff(fixed.points), append=0.0)
    used = np.flatnonzero(abs(sizes) > 1e-9 * abs(sizes).max())
    counts = floating.points[1:].searchsorted(fixed.points[used + 1] + SAME_POINT)
    return Basket(floating, fixed, counts, used + 1, sizes[used])


def correlation_doubt(deviations: Floats, tenors: Floats) -> float:
    """The share by which a basket's vol would change if its rates had usual correlations, and did not move as one."""
    correlations = np.exp(-DECORRELATION * np.log(tenors / tenors[:, None]) ** 2)
    return float(abs(np.sqrt(max(deviations @ correlations @ deviations, 0)) / abs(deviations.sum()) - 1))
