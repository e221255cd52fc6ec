"""Arrays that remember how they were made, so that one backward sweep gives every trade's risk.

Each entry of an array belongs to one trade. So the derivative of the sum of all the trades' values in an entry is that
of its own trade's value.
"""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from lmm_xl.market.quoted.response import CurveResponse
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Ints, Values

_SERIALS = count()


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


class Traced:
    """An array, with each array that it was made from and a function that carries a derivative back to that.

    One that is read from the market has a `source`, which turns the derivatives in it into `Slopes`.
    """

    __array_ufunc__ = None  # so that NumPy refuses it, and does not lose the trace

    def __init__(
        self,
        value: Floats,
        *parents: "tuple[Traced, Callable[[Floats], Floats]]",
        source: Callable[[Floats, Slopes], None] | None = None,
    ) -> None:
        self.value, self._parents, self._source, self._serial = value, parents, source, next(_SERIALS)

    @classmethod
    def of(cls, value: Floats, *partials: "tuple[Traced | Values, Values]") -> "Traced":
        """A function of some arrays, entry by entry, with its derivative in each. Plain arrays are constants."""
        return cls(value, *((each, _times(slope)) for each, slope in partials if isinstance(each, Traced)))

    def __add__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value + value_of(other), (self, 1.0), (other, 1.0))

    def __sub__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value - value_of(other), (self, 1.0), (other, -1.0))

    def __mul__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value * value_of(other), (self, value_of(other)), (other, self.value))

    def __truediv__(self, other: "Traced") -> "Traced":
        ratio = self.value / other.value
        return Traced.of(ratio, (self, 1 / other.value), (other, -ratio / other.value))

    def __getitem__(self, indices: Ints) -> "Traced":
        return Traced(self.value[indices], (self, lambda slopes: sums(slopes, indices, len(self.value))))

    def sums(self, groups: Ints, size: int) -> "Traced":
        """The sum of the entries in each of `size` groups."""
        return Traced(sums(self.value, groups, size), (self, lambda slopes: slopes[groups]))

    def clip(self, low: float, high: float) -> "Traced":
        """The entries, kept between two bounds."""
        clipped = self.value.clip(low, high)
        return Traced.of(clipped, (self, 1.0 * (clipped == self.value)))

    def sweep(self, slopes: Slopes) -> None:
        """Add the derivatives of this array, which has an entry for each trade, to `slopes`."""
        waiting = {self._serial: (self, np.ones(len(self.value)))}
        while waiting:
            array, own = waiting.pop(max(waiting))  # whatever uses it was made later, and so has had its turn
            if array._source:
                array._source(own, slopes)
            for parent, back in array._parents:
                so_far = waiting[parent._serial][1] if parent._serial in waiting else 0.0
                waiting[parent._serial] = parent, so_far + back(own)


def value_of(array: Traced | Values) -> Values:
    """The numbers of an array, whether it is traced or not."""
    return array.value if isinstance(array, Traced) else array


def sums(values: Floats, groups: Ints, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def _times(factor: Values) -> Callable[[Floats], Floats]:
    return lambda slopes: slopes * factor
