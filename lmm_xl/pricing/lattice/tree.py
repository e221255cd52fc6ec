"""The LIBOR market model with one factor, on a tree (Gatarek, Bachert and Maksymiuk 2006, 10.5 to 10.13).

A forward's drift depends on the path. At a node it is replaced by its mean over the paths that lead there. What is
carried forward is each such mean times the node's chance, as that follows the same recursion as the chances do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.simulation import kernel, packs
from lmm_xl.simulation.jit import Fields, compiled, inlined, stamp
from lmm_xl.simulation.kernel import exp

from .lattice import Forwards, Lattice, Nodes

LARGEST_EXPONENT = 60.0
_DRIFT, _BOND, _COUPON = range(3)
_RATE, _INVERSE, _VOL, _BEND, _COUPON_VOL, _COUPON_BEND = range(6)
_PAD = 2  # nodes of no chance, either side of a step's


class Estimator(NamedTuple):
    """How a tree estimates at a node what depends on the path to it.

    `multiplicative` takes the mean of exp(-drift), Gatarek's D, in place of the mean of the drift, Gatarek's A.

    With `annuities`, bonds have a recursion of their own, and are not products of the forwards. With `coupons`, so has
    each period's coupon, and the first bond at a step is the second plus that.
    """

    multiplicative: bool = False
    annuities: bool = True
    coupons: bool = False


def tree_nodes(lattice: Lattice, forwards: Forwards, vols: Floats, stops: Ints, firsts: Ints, how: Estimator) -> Nodes:
    """The tree's forwards and bonds at the rising steps `stops`, each from its period in `firsts`.

    The log of a shifted forward moves by its vol times the Brownian motion.
    """
    count, width = len(vols), lattice.width
    nodes = Nodes(np.zeros((len(stops), count, width)), np.zeros((len(stops), count + 1, width)))
    # By the step's parity, the period, what is held, and the node.
    held, bonds = np.zeros((2, count, 3, width + 3 * _PAD)), forwards.bonds()
    starts = np.full(count, float(how.multiplicative)), bonds[:-1], bonds[1:] * forwards.slopes * forwards.rates
    held[0, :, :, _PAD] = np.transpose(starts)
    nodes.bonds[:, count] = np.arange(width) < lattice.sizes[stops, None]
    shape = (
        lattice.moves,
        lattice.lows,
        lattice.sizes,
        lattice.variances,
        lattice.chances,
        lattice.spacing,
        lattice.centre,
    )
    _grow(shape, (*forwards, vols), stops, firsts, tuple(how), held, np.zeros((6, held.shape[3])), tuple(nodes))
    return nodes


@inlined
def _bounded_exp(x: float) -> float:
    return float(exp(min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT)))


@inlined
def _growth(vol: float, slope: float, shock: float, variance: float, most: float) -> float:
    """Over one move, of what has that vol, and that slope of its vol in the motion. The second term is Milstein's, and
    is 0 on a binomial lattice."""
    vol = min(max(vol, -most), most)
    return 1 + vol * shock + (vol * vol + min(slope, most * most / 2)) * (shock * shock - variance) / 2


def _compile(version: int) -> Callable[..., None]:
    @compiled
    def grow(
        shape: Fields,
        forwards: Fields,
        stops: Ints,
        firsts: Ints,
        how: Fields,
        held: Floats,
        work: Floats,
        nodes: Fields,
    ) -> None:
        """The loops over nodes are short. Slices would cost more than they do, and signed indices do not vectorise."""
        assert version
        moves, lows, sizes, variances, chances, spacing, centre = shape
        today, floors, slopes, vols = forwards
        multiplicative, annuities, coupons = how
        rates, bonds = nodes
        pad, one, two, stop = np.uint64(_PAD), np.uint64(1), np.uint64(2), 0
        down, level, up = -centre * spacing, (1 - centre) * spacing, (2 - centre) * spacing
        # At far nodes a trinomial step could turn a bond negative. The binomial one is as Gatarek has it.
        most = 1.2 / spacing if centre == 1 else np.inf
        for m in range(stops[-1] + 1):
            size, now, later, observed = np.uint64(sizes[m]), m % 2, min(m + 1, stops[-1]), stop
            while stop < len(stops) and stops[stop] == m:
                stop += 1
            lowest, step = (lows[m] - centre * m) * spacing, variances[later] - variances[m]
            for node in range(size):
                work[_INVERSE, node], work[_VOL, pad + node], work[_BEND, pad + node] = 1 / chances[m, node], 0.0, 0.0
            for n in range(len(today) - 1, firsts[observed] - 1, -1):
                vol, start, floor, slope = vols[n], today[n], floors[n], slopes[n]
                base, rise = vol * lowest - vol * vol * variances[m] / 2, vol * spacing
                for node in range(size if multiplicative else 0):
                    drift = held[now, n, _DRIFT, pad + node]
                    work[_RATE, node] = start * _bounded_exp(base + rise * node) * drift * work[_INVERSE, node]
                    held[now, n, _DRIFT, pad + node] = drift * _bounded_exp(-vol * work[_VOL, pad + node] * step)
                for node in range(0 if multiplicative else size):
                    drift = held[now, n, _DRIFT, pad + node]
                    work[_RATE, node] = start * _bounded_exp(base + rise * node - drift * work[_INVERSE, node])
                    held[now, n, _DRIFT, pad + node] = drift + chances[m, node] * vol * work[_VOL, pad + node] * step
                for node in range(size if coupons else 0):
                    work[_COUPON_VOL, pad + node] = work[_VOL, pad + node] + vol
                    work[_COUPON_BEND, pad + node] = work[_BEND, pad + node]
                for node in range(size):
                    share = slope * work[_RATE, node] / (floor + slope * work[_RATE, node])
                    work[_VOL, pad + node] += vol * share
                    work[_BEND, pad + node] += vol * vol * share * (1 - share)
                for row in range(observed, stop):
                    for node in range(size if n >= firsts[row] else 0):
                        rates[row, n, node], after = work[_RATE, node], bonds[row, n + 1, node]
                        if not annuities:
                            bonds[row, n, node] = after * (floor + slope * work[_RATE, node])
                        elif coupons and n == firsts[row]:
                            bonds[row, n, node] = (
                                after * floor + held[now, n, _COUPON, pad + node] * work[_INVERSE, node]
                            )
                        else:
                            bonds[row, n, node] = held[now, n, _BOND, pad + node] * work[_INVERSE, node]
                if m == later:
                    continue
                born, skip = np.uint64(sizes[later]), np.uint64(lows[later] - lows[m])
                falls, stays, rises = moves[m, 0], moves[m, 1], moves[m, 2]
                for node in range(born):
                    held[1 - now, n, _DRIFT, pad + node] = (
                        rises * held[now, n, _DRIFT, skip + node]
                        + stays * held[now, n, _DRIFT, skip + node + one]
                        + falls * held[now, n, _DRIFT, skip + node + two]
                    )
                for kind in range(_BOND, _BOND + annuities * (1 + coupons)):
                    own = _VOL if kind == _BOND else _COUPON_VOL
                    for node in range(born):
                        a, b, c = skip + node, skip + node + one, skip + node + two
                        held[1 - now, n, kind, pad + node] = (
                            rises * held[now, n, kind, a] * _growth(work[own, a], work[own + 1, a], up, step, most)
                            + stays * held[now, n, kind, b] * _growth(work[own, b], work[own + 1, b], level, step, most)
                            + falls * held[now, n, kind, c] * _growth(work[own, c], work[own + 1, c], down, step, most)
                        )
                for kind in range(3):  # a binomial lattice's width goes up and down
                    held[1 - now, n, kind, pad + born] = 0.0

    return grow


_grow = _compile(stamp(kernel, packs))
