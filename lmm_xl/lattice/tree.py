"""The LIBOR market model with one factor, on a tree (Gatarek, Bachert and Maksymiuk 2006, 10.5 to 10.13).

A forward's drift depends on the path. At a node it is replaced by its mean over the paths that lead there. What is
carried forward is each such mean times the node's chance, as that follows the same recursion as the chances do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..simulation import kernel
from ..simulation.jit import Fields, compiled, inlined, stamp
from ..simulation.kernel import exp
from .lattice import Forwards, Lattice, Nodes

LARGEST_EXPONENT = 60.0
_DRIFT, _BOND, _COUPON = range(3)
_PAD = 2  # nodes of no chance, either side of a step's


class Estimator(NamedTuple):
    """`multiplicative` takes the mean of exp(-drift), the book's D, in place of the drift's, its A.

    With `annuities`, bonds have a recursion of their own, and are not products of the forwards. With `coupons`, so has
    each period's coupon, and the first bond at a step is the second plus that.
    """

    multiplicative: bool = False
    annuities: bool = True
    coupons: bool = False


def tree_nodes(lattice: Lattice, forwards: Forwards, vols: Floats, stops: Ints, firsts: Ints, how: Estimator) -> Nodes:
    """At each of those rising steps, from its first period on. A forward's log moves by its vol times the motion."""
    shape = lattice.moves, lattice.lows, lattice.sizes, lattice.variances, lattice.chances
    return Nodes(*_grow(shape, lattice.spacing, lattice.centre, tuple(forwards), vols, stops, firsts, tuple(how)))


@inlined
def _bounded_exp(x: float) -> float:
    return exp(min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT))


@inlined
def _carry(held: Floats, vols: Floats, moves: Floats, shocks: Floats, skip: int, size: int, spare: Floats) -> None:
    """A step on. `vols` has the vol at each node, and then its slope in the motion, for Milstein's term. That is 0 on
    a binomial lattice."""
    variance = moves[0] * shocks[0] ** 2 + moves[1] * shocks[1] ** 2 + moves[2] * shocks[2] ** 2
    # At the far nodes a trinomial step could otherwise turn a bond negative. The binomial one is as the book has it.
    most = 1.2 / shocks[2] if moves[2] else np.inf
    for node in range(len(held)):
        spare[node], held[node] = held[node], 0.0
    for move in range(3):
        chance, shock, bend = moves[move], shocks[move], (shocks[move] ** 2 - variance) / 2
        parents, children = spare[skip - move :], held[_PAD:]
        vol, slope = vols[0, skip - move :], vols[1, skip - move :]
        for node in range(size if chance else 0):
            bounded = min(max(vol[node], -most), most)
            growth = 1 + bounded * (shock + bend * bounded) + bend * min(slope[node], most * most / 2)
            children[node] += chance * parents[node] * growth


def _compile(version: int) -> Callable[..., tuple[Floats, Floats]]:
    @compiled
    def grow(
        shape: Fields,
        spacing: float,
        centre: float,
        forwards: Fields,
        vols: Floats,
        stops: Ints,
        firsts: Ints,
        how: Fields,
    ) -> tuple[Floats, Floats]:
        assert version
        moves, lows, sizes, variances, chances = shape
        today, floors, slopes = forwards
        multiplicative, annuities, coupons = how
        count, width = len(today), chances.shape[1]
        rates, bonds = np.zeros((len(stops), count, width)), np.zeros((len(stops), count + 1, width))
        held, bond = np.zeros((count, 3, width + 3 * _PAD)), 1.0
        for n in range(count - 1, -1, -1):
            held[n, _DRIFT, _PAD], held[n, _COUPON, _PAD] = 1.0 * multiplicative, bond * slopes[n] * today[n]
            bond *= floors[n] + slopes[n] * today[n]
            held[n, _BOND, _PAD] = bond
        work = np.zeros((9, width + 3 * _PAD))
        rate, inverse, spare, bond_vol, coupon_vol, no_vol = work[0], work[1], work[2], work[3:5], work[5:7], work[7:]
        later, bends = bond_vol[0, _PAD:], bond_vol[1, _PAD:]
        shocks, stop = (np.arange(3) - centre) * spacing, 0
        for m in range(stops[-1] + 1):
            size, chance, last = sizes[m], chances[m], m == stops[-1]
            seen = stop
            while stop < len(stops) and stops[stop] == m:
                bonds[stop, count, :size] = 1.0
                stop += 1
            end = max(size, sizes[m + 1 - last]) + 3 * _PAD
            lowest, step = (lows[m] - centre * m) * spacing, variances[m + 1 - last] - variances[m]
            bond_vol[:] = 0.0
            for node in range(size):
                inverse[node] = 1 / chance[node]
            for n in range(count - 1, firsts[seen] - 1, -1):
                vol, start, floor, slope, drift = vols[n], today[n], floors[n], slopes[n], held[n, _DRIFT, _PAD:]
                base, rise = vol * lowest - vol * vol * variances[m] / 2, vol * spacing
                if multiplicative:
                    for node in range(size):
                        rate[node] = start * _bounded_exp(base + rise * node) * drift[node] * inverse[node]
                        drift[node] *= _bounded_exp(-vol * later[node] * step)
                else:
                    for node in range(size):
                        rate[node] = start * _bounded_exp(base + rise * node - drift[node] * inverse[node])
                        drift[node] += chance[node] * vol * later[node] * step
                for node in range(size if coupons else 0):
                    coupon_vol[0, _PAD + node], coupon_vol[1, _PAD + node] = later[node] + vol, bends[node]
                for node in range(size):
                    share = slope * rate[node] / (floor + slope * rate[node])
                    later[node] += vol * share
                    bends[node] += vol * vol * share * (1 - share)
                for row in range(seen, stop):
                    for node in range(size if n >= firsts[row] else 0):
                        rates[row, n, node], after = rate[node], bonds[row, n + 1, node]
                        if not annuities:
                            bonds[row, n, node] = after * (floor + slope * rate[node])
                        elif coupons and n == firsts[row]:
                            bonds[row, n, node] = after * floor + held[n, _COUPON, _PAD + node] * inverse[node]
                        else:
                            bonds[row, n, node] = held[n, _BOND, _PAD + node] * inverse[node]
                if not last:
                    skip, born = _PAD + lows[m + 1] - lows[m], sizes[m + 1]
                    _carry(held[n, _DRIFT, :end], no_vol, moves[m], shocks, skip, born, spare)
                    if annuities:
                        _carry(held[n, _BOND, :end], bond_vol, moves[m], shocks, skip, born, spare)
                    if annuities and coupons:
                        _carry(held[n, _COUPON, :end], coupon_vol, moves[m], shocks, skip, born, spare)
        return rates, bonds

    return grow


_grow = _compile(stamp(kernel))
