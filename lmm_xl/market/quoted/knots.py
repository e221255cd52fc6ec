"""Linear interpolation as weights on knots, which give both a value and its derivatives. It is flat past the ends."""

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

SAME = 1e-10  # in years, or in a rate


def neighbours(knots: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The knots on either side of each value, and their weights, both as [value, 2]. The knots increase."""
    upper = np.minimum(knots.searchsorted(values - SAME), len(knots) - 1)
    pairs = np.stack([np.maximum(upper - 1, 0), upper], axis=-1)
    return pairs, _weights(knots[pairs], values)


def neighbours_in_rows(knots: Floats, rows: Ints, values: Floats) -> tuple[Ints, Floats]:
    """As `neighbours`, with each value in its own row of `knots`. A short row ends with infinities or NaNs."""
    upper = np.zeros(len(values), np.int64)
    for column in knots.T:
        upper += column[rows] < values - SAME
    upper = np.minimum(upper, np.maximum(np.isfinite(knots).sum(axis=1) - 1, 0)[rows])
    pairs = np.stack([np.maximum(upper - 1, 0), upper], axis=-1)
    return pairs, _weights(knots[rows[:, None], pairs], values)


def _weights(ends: Floats, values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        inside = (values < ends[:, 1] - SAME) & (ends[:, 0] < ends[:, 1])
        lower = np.where(inside, (ends[:, 1] - values) / (ends[:, 1] - ends[:, 0]), 0.0)
    return np.stack([lower, 1 - lower], axis=-1)


def summed(shape: tuple[int, int], rows: Ints, columns: Ints, values: Floats) -> Floats:
    """A matrix in which each value is added to its row and column. The three arrays broadcast."""
    cells, values = np.broadcast_arrays(rows * shape[1] + columns, values)
    return np.asarray(np.bincount(cells.ravel(), values.ravel(), shape[0] * shape[1]), np.float64).reshape(shape)
