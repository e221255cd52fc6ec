"""Where one backward sweep over traced arrays gathers every trade's risk.

Each entry of an array belongs to one trade. So the derivative of the sum of all the trades' values in an entry is that
of its own trade's value.
"""

from collections.abc import Sequence

import numpy as np

from lmm_xl.market.quoted.response import CurveResponse
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Ints


class Slopes:
    """The derivatives of some trades' values, as the backward sweep gathers them.

    `by_pillar` is [trade, pillar]. `by_vol` has some quotes, each list with its derivatives as [trade, quote].
    """

    def __init__(self, response: CurveResponse, trades: int) -> None:
        self.response, self.trades = response, trades
        self.by_pillar = np.zeros((trades, response.pillars))
        self.by_vol: list[tuple[Sequence[Quote], Floats]] = []

    def add_logs(self, owners: Ints, times: Floats, slopes: Floats, projection: bool) -> None:
        """Take in derivatives in one curve's log discount factors at some times, each for the trade that owns it."""
        from scipy.sparse import coo_array  # slow to import

        distinct, columns = np.unique(times, return_inverse=True)
        by_time = coo_array((slopes, (owners, columns)), shape=(self.trades, len(distinct))).tocsr()
        self.by_pillar += by_time @ self.response.of_logs(distinct, projection)

    def add_vols(self, quotes: Sequence[Quote], by_pillar: Floats, by_vol: Floats) -> None:
        """Take in the derivatives that come through some vols."""
        self.by_pillar += by_pillar
        self.by_vol.append((quotes, by_vol))
