"""Arrays that remember how they were made, so that one backward sweep gives every derivative of a result."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from .arrays import Flags, Floats, Ints, Values

_SERIALS = count()


class Traced:
    """An array, with each array that it was made from and a function that carries a derivative back to that.

    An input has a `source`, which adds the derivatives in it to whatever the sweep gathers them in.
    """

    __array_ufunc__ = None  # so that NumPy leaves arithmetic to this class, and does not lose the trace

    def __init__(
        self,
        value: Floats,
        *parents: "tuple[Traced, Callable[[Floats], Floats]]",
        source: Callable[[Floats, Any], None] | None = None,
    ) -> None:
        self.value, self._parents, self._source, self._serial = value, parents, source, next(_SERIALS)

    @classmethod
    def of(cls, value: Floats, *partials: "tuple[Traced | Values, Values | Flags]") -> "Traced":
        """A function of some arrays, entry by entry, with its derivative in each. Plain arrays are constants."""
        return cls(value, *((each, _times(slope)) for each, slope in partials if isinstance(each, Traced)))

    def __add__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value + value_of(other), (self, 1.0), (other, 1.0))

    def __sub__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value - value_of(other), (self, 1.0), (other, -1.0))

    def __rsub__(self, other: Values) -> "Traced":
        return Traced.of(other - self.value, (self, -1.0))

    def __mul__(self, other: "Traced | Values") -> "Traced":
        return Traced.of(self.value * value_of(other), (self, value_of(other)), (other, self.value))

    __radd__, __rmul__ = __add__, __mul__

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

    def sweep(self, gathered: object) -> None:
        """Give each input's source the derivatives of the sum of this array's entries, to add to `gathered`."""
        waiting, order = {self._serial: (self, np.ones(len(self.value)))}, [-self._serial]
        while order:
            array, own = waiting.pop(-heappop(order))  # whatever uses it was made later, and so has had its turn
            if array._source:
                array._source(own, gathered)
            for parent, back in array._parents:
                slopes = back(own)
                if slopes.ndim > parent.value.ndim:  # it was broadcast over a first axis
                    slopes = slopes.sum(axis=0)
                if parent._serial in waiting:
                    slopes = waiting[parent._serial][1] + slopes
                else:
                    heappush(order, -parent._serial)
                waiting[parent._serial] = parent, slopes


def value_of(array: Traced | Values) -> Values:
    """The numbers of an array, whether it is traced or not."""
    return array.value if isinstance(array, Traced) else array


def sums(values: Floats, groups: Ints, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def _times(factor: Values | Flags) -> Callable[[Floats], Floats]:
    return np.asarray if isinstance(factor, float) and factor == 1 else lambda slopes: slopes * factor
