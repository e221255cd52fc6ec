"""The tables behind Sobol paths: direction numbers, and the order of a Brownian bridge."""

from collections import deque
from functools import cache
from importlib.resources import files

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .normals import Bridge, Words

DIMENSIONS = 1024  # later ones carry next to no variance


@cache
def directions() -> Words:
    """Joe and Kuo's (2008) direction numbers, by dimension and bit of the path number, each with its bits reversed.

    They grow from the initial numbers in `joe_kuo.txt`, by the recurrence of each dimension's polynomial. SciPy's
    generator has the same ones, but it cannot jump to a path, and is slow to import.
    """
    with (files("lmm_xl.simulation") / "joe_kuo.txt").open(encoding="ascii") as file:
        table = np.loadtxt(file, np.int64)
    polynomials, odd = table[:, 0], np.pad(table[:, 1:], ((0, 0), (0, 32)))[:, :32]
    degrees = np.log2(polynomials).astype(np.int64)
    for j in range(32):
        new = odd[np.arange(DIMENSIONS), j - degrees]
        for k in range(1, min(j, degrees.max()) + 1):
            new = new ^ ((k <= degrees) * (polynomials >> np.maximum(degrees - k, 0) & 1) * (odd[:, j - k] << k))
        odd[:, j] = np.where(j < degrees, odd[:, j], new)
    odd[0] = 1
    aligned = odd << np.arange(31, -1, -1)
    return np.asarray(np.sum([(aligned >> bit & 1) << (31 - bit) for bit in range(32)], axis=0), np.uint32)


@cache
def first_points(count: int) -> Words:
    """The first `count` Sobol points, with their bits reversed, by dimension and point. `count` is a power of two."""
    points = np.zeros((DIMENSIONS, 1), np.uint32)
    for bit in range(count.bit_length() - 1):
        points = np.hstack([points, points ^ directions()[:, bit, None]])
    return points


def brownian_bridge(ends: Floats, factor_variances: Floats) -> Bridge:
    """The order and weights of a Brownian bridge over steps that end at these times, in years.

    The pieces that carry most variance get the first Sobol dimensions.
    """
    times, last = np.append(ends, 0.0), len(ends) - 1  # step -1 ends at 0
    targets, sides, weights, sizes = [last], [(-1, -1)], [(0.0, 0.0, np.sqrt(ends[-1]))], [4 * ends[-1]]
    gaps = deque([(-1, last)])
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle, width = (left + right) // 2, times[right] - times[left]
            share = (times[middle] - times[left]) / width
            targets.append(middle)
            sides.append((left, right))
            weights.append((1 - share, share, np.sqrt(share * (1 - share) * width)))
            sizes.append(width)
            gaps += [(left, middle), (middle, right)]
    importance = np.outer(np.square(sizes), factor_variances)
    # Rounded, so that the last digit of an input cannot swap two equals and move a price by a standard error.
    ranks = np.argsort(np.argsort(-np.log2(importance + 1e-300).round().ravel(), kind="stable"))
    scales = np.diff(ends, prepend=0) ** -0.5
    return Bridge(np.array(targets), np.array(sides), np.array(weights), scales, ranks.reshape(importance.shape))
