"""The Brownian motions that drive a simulation. Two simulations can share one, though their steps differ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from lmm_xl.numerics.arrays import Floats, Ints

from . import kernel, sobol
from .jit import Fields
from .normals import Words, pseudo_normals, sobol_normals

Keys = NDArray[np.unsignedinteger]
Tables = tuple[Words, Words, Fields]  # the direction numbers, the first block of points, and the order of the bridge
Layout = Callable[[Ints], Ints]  # from the ranks of a motion's normals to their Sobol dimensions
VARIANCE_DIMENSIONS = np.arange(1, 97, 3)  # a variance's first normals take these, and the rest are pseudo-random


def of_variance(ranks: Ints) -> Ints:
    """The Sobol dimensions of a variance's normals."""
    return np.append(VARIANCE_DIMENSIONS, sobol.DIMENSIONS + np.arange(ranks.size))[ranks]


def beside_variance(ranks: Ints) -> Ints:
    """The Sobol dimensions that a variance leaves to the rates."""
    return np.delete(np.arange(ranks.max() + VARIANCE_DIMENSIONS[-1] + 1), VARIANCE_DIMENSIONS)[ranks]


@dataclass(eq=False)
class Motion:
    """Independent standard normals for steps that end at `ends` years: `needed` in each, of at most `factors`.

    `importance` is roughly the variance that each factor brings, and `keys` scramble or seed the runs.
    """

    ends: Floats
    needed: Ints
    factors: int
    importance: Floats
    keys: Keys
    on_sobol_points: bool
    layout: Layout = np.asarray

    def __post_init__(self) -> None:
        self._tables = self._sobol_tables() if self.on_sobol_points and len(self.ends) else None
        self._common: Callable[[int, int, Floats], None] | None = None

    def _sobol_tables(self) -> Tables:
        # In coarse steps, so that a small change of the model leaves every path its numbers.
        coarse = 4 ** np.round(np.log(self.importance / (self.importance.max() or 1) + 1e-12) / np.log(4))
        bridge = sobol.brownian_bridge(self.ends, coarse)
        bridge = bridge._replace(dimensions=np.ascontiguousarray(self.layout(bridge.dimensions)[:, : self.factors]))
        return sobol.directions(), sobol.first_points(kernel.LANES), tuple(bridge)

    def room(self, blocks: int, steps: int) -> Floats:
        """An empty array for the normals of some blocks of paths, by block, step, factor and lane."""
        shape = blocks, steps, self.factors, kernel.LANES
        return kernel.aligned(blocks * steps * self.factors * kernel.LANES).reshape(shape)

    def fill(self, run: int, first_path: int, begin: int, out: Floats) -> Floats:
        """Fill `out` with one run's normals, from a path number and a step on, and return it."""
        if self._common:
            self._common(run, first_path, out)
        elif self._tables:
            sobol_normals(self.keys[run], first_path, *self._tables, out, self.needed)
        else:
            pseudo_normals(self.keys[run], first_path, begin, out, self.needed)
        return out

    def lend(self, other: "Motion") -> None:
        """From now on, give another motion of as many steps and factors this one's normals, step for step."""
        other._tables, other.keys = self._tables, self.keys

    def share(self, other: "Motion", anchors: Floats) -> None:
        """From now on, take both from one motion on Sobol points, over the steps of the two together.

        `anchors` pair the times of the same events in the two, as in `retimed`: the motion is stretched to meet them.
        """
        pair = (self, self.ends), (other, retimed(other.ends, anchors))
        if not all(len(own) and np.diff(own, prepend=0).all() for _, own in pair):
            return
        ends, factors = np.union1d(pair[0][1], pair[1][1]), max(self.factors, other.factors)
        needed = np.max([np.append(each.needed, 0)[own.searchsorted(ends)] for each, own in pair], axis=0)
        importance = max(self.importance, other.importance, key=len)
        common = Motion(ends, needed, factors, importance, self.keys, True, self.layout)
        for each, own in pair:
            each._common = partial(common._fill_coarser, own)

    def _fill_coarser(self, own_ends: Floats, run: int, first_path: int, out: Floats) -> None:
        """Fill `out` with the standardised moves over longer steps, which end at `own_ends`."""
        blocks, steps, factors, _ = out.shape
        fine = self.fill(run, first_path, 0, self.room(blocks, len(self.ends)))
        owners = own_ends.searchsorted(self.ends[self.ends <= own_ends[-1]])
        shares = np.sqrt(np.diff(self.ends[: len(owners)], prepend=0) / np.diff(own_ends, prepend=0)[owners])
        firsts = owners.searchsorted(np.arange(steps))
        np.multiply(fine[:, firsts, :factors], shares[firsts, None, None], out=out)
        for piece in np.flatnonzero(np.diff(owners) == 0) + 1:
            out[:, owners[piece]] += shares[piece] * fine[:, piece, :factors]


def retimed(times: Floats, anchors: Floats) -> Floats:
    """The times of a second simulation, in years, on the clock of a first.

    Each row of `anchors` has the two times of one event, the first's and the second's. Events out of order are dropped.
    """
    kept = [(0.0, 0.0)]
    for first, second in sorted(anchors.tolist()):
        if first > kept[-1][0] + 1e-9 and second > kept[-1][1] + 1e-9:
            kept.append((first, second))
    firsts, seconds = np.array(kept).T
    return np.asarray(np.interp(times, seconds, firsts) + np.maximum(times - seconds[-1], 0))
