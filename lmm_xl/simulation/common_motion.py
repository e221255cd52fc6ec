"""One Brownian motion that drives two simulations whose steps differ, as those of two days do."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmm_xl.numerics.arrays import Floats, Ints

from . import kernel
from .jit import Fields
from .normals import Words, sobol_normals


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


@dataclass(frozen=True, eq=False)
class CommonMotion:
    """A Brownian motion on Sobol points, over the steps of both simulations together, which end at `ends`.

    `needed` is the number of factors in each of those steps, and `keys` scramble the runs.
    """

    ends: Floats
    needed: Ints
    factors: int
    keys: NDArray[np.unsignedinteger]
    tables: tuple[Words, Words, Fields]

    def fill_normals(self, own_ends: Floats, run: int, first_path: int, out: Floats) -> None:
        """Fill `out` (block, step, factor, lane) with the standardised moves over steps that end at `own_ends`."""
        blocks, steps, factors, lanes = out.shape
        fine = kernel.aligned(blocks * len(self.ends) * self.factors * lanes).reshape(blocks, -1, self.factors, lanes)
        sobol_normals(self.keys[run], first_path, *self.tables, fine, self.needed)
        owners = own_ends.searchsorted(self.ends[self.ends <= own_ends[-1]])
        shares = np.sqrt(np.diff(self.ends[: len(owners)], prepend=0) / np.diff(own_ends, prepend=0)[owners])
        firsts = owners.searchsorted(np.arange(steps))
        np.multiply(fine[:, firsts, :factors], shares[firsts, None, None], out=out)
        for piece in np.flatnonzero(np.diff(owners) == 0) + 1:
            out[:, owners[piece]] += shares[piece] * fine[:, piece, :factors]
