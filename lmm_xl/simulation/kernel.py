"""The compiled evolution. It knows no product: it values portfolios of zero bonds, in units of the numeraire.

Paths run LANES at a time, so that they stay in the processor's cache, and in packs that fill its vector registers.
A rate here is forward + shift. tests/support/plain_evolver.py states the same schemes readably.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from . import packs
from .jit import Fields, compiled, inlined, stamp
from .packs import WIDTH, Pack, Packs, beyond, doubled, packed

LANES = 128
PACKS = LANES // WIDTH
EULER, PREDICTOR_CORRECTOR, BRIDGE = range(3)
START, CHANGE = range(2)
LARGEST_RATE = 1e100  # an exploded rate stops here, where it has long since wiped out every later bond
LARGEST_MOVE = 400.0  # of a log rate in one step; the caller sees to it
_ROUNDING = 1e-15  # of a level, which is 1 less accrual x shift
BITS = 1 / math.log(2)  # turns a natural log into one to base 2

# The Chebyshev fit of (e^x - 1) / x for x within _SMALL of 0, which gives e^x to rounding.
_SMALL = 0.012
_SHORT_SERIES = (1.0, 1 / 2 - _SMALL**4 / 2304, 1 / 6, 1 / 24 + _SMALL**2 / 576, 1 / 120)

# The Chebyshev fit of (2^r - 1) / r for r within a half of 0.
_SERIES = (
    0.6931471805599453,
    0.24022650695910097,
    0.0555041086648216,
    0.009618129107606888,
    0.0013333558146416936,
    0.0001540353044173605,
    1.525273382983612e-05,
    1.321544258792169e-06,
    1.0178062445845774e-07,
    7.072585949269223e-09,
    4.4549605981865186e-10,
)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits


class Steps(NamedTuple):
    """The model over the time steps, as arrays. Period i's bond grows by `levels[i] + slopes[i] * rate`.

    A rate's weight in the drift is 1 plus its excess, -pole / (rate + pole). In a Gaussian model every pole is 0.
    """

    roots: Floats  # by step, period and factor; times its transpose, the covariance
    variances: Floats  # by step and period
    drifts: Floats  # likewise, of the log rate, if every weight were 1
    live: Ints  # by step, the first period that has not fixed
    first: Ints  # by step, the first period that moves: `live`, or the one before
    factors: Ints  # by step; the later ones move nothing in it
    levels: Floats
    slopes: Floats
    poles: Floats
    scheme: int
    terminal: bool
    gaussian: bool

    @classmethod
    def of(
        cls, roots: Floats, live: Ints, first: Ints, levels: Floats, slopes: Floats, scheme: int, terminal: bool
    ) -> "Steps":
        """These fields, with the others worked out from them."""
        periods, variances = np.arange(len(levels)), np.sum(roots**2, axis=2)
        used = np.any(roots, axis=1, where=(periods >= first[:, None])[:, :, None])
        factors = np.max(used * np.arange(1, roots.shape[2] + 1), axis=1, initial=0)
        sums = np.cumsum(roots * (periods >= live[:, None])[:, :, None], axis=1)
        drifts = np.sum(roots * (sums - terminal * sums[:, -1:]), axis=2) - variances / 2
        no_level = abs(levels) < _ROUNDING
        poles = np.where(no_level, 1 / LARGEST_RATE, levels / slopes)  # not 0, which a rate of 0 would make 0 / 0
        gaussian = bool(no_level[first.min(initial=len(levels)) :].all())
        roots = np.ascontiguousarray(roots)
        return cls(roots, variances, drifts, live, first, factors, levels, slopes, poles, scheme, terminal, gaussian)


class Portfolios(NamedTuple):
    """The claims, as sparse arrays. Those observed at the end of step s are `by_step[s]` up to `by_step[s + 1]`."""

    by_step: Ints
    reach: Ints  # by step, the last bond that they hold
    rows: Ints  # where each one's value goes
    by_portfolio: Ints  # likewise, its part of `bonds` and `weights`
    bonds: Ints
    weights: Floats


@inlined
def _series(r: Pack) -> Pack:
    c, s = _SERIES, r * r
    even = c[0] + s * (c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * c[10]))))
    odd = c[1] + s * (c[3] + s * (c[5] + s * (c[7] + s * c[9])))
    return even + r * odd


@inlined
def _exp2(x: Pack) -> Pack:
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    return doubled(1 + r * _series(r), rounded)


@inlined
def expm1(x: Pack) -> Pack:
    """`exp` less 1, which keeps its digits where x is small."""
    rounded = x * BITS + _ROUNDER
    r, whole = x * BITS - (rounded - _ROUNDER), doubled(1.0, rounded)
    return whole * r * _series(r) + (whole - 1)


@inlined
def exp(x: Pack) -> Pack:
    """The exponential, to the rounding of x, for x within LARGEST_MOVE of 0. The library's does not vectorise."""
    return _exp2(x * BITS)


@compiled
def aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    skip = (64 - np.int64(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + size]


@inlined
def _grown(rate: Pack, x: Pack, unit: float) -> Pack:
    """The rate times the exponential of x units, which is usually small."""
    if beyond(x, _SMALL / unit):
        growth = _exp2(x * (unit * BITS))
    else:
        c, square = _SHORT_SERIES, unit * unit
        late = c[2] * unit * square + x * (c[3] * square * square + x * (c[4] * unit * square * square))
        growth = 1 + x * (c[0] * unit + x * (c[1] * square + x * late))
    return min(rate * growth, LARGEST_RATE)


@inlined
def pulled(x: Pack, root: Floats, factors: int, weight: Pack, sums: Packs) -> Pack:
    """Add loading x weight to each factor's sum, and then loading x sum to x."""
    for f in range(factors):
        sums[f] = running = sums[f] + root[f] * weight
        x += root[f] * running
    return x


@inlined
def _move(steps: Steps, s: int, i: int, rates: Packs, sums: Packs, excess: Packs) -> None:
    """One forward over one step. It leaves in `excess` that of the step's start, and twice what the scheme adds to it.

    `sums` holds two running sums over the forwards moved so far, by pack and factor: the normal plus loading x the
    first of those, and loading x the second. All four are times BITS. Multiplications set the pace here, and the
    exponentials then need fewer.
    """
    root, factors, pole, variance = steps.roots[s, i], steps.factors[s], steps.poles[i], steps.variances[s, i]
    # Under the terminal measure a forward pulls the others the other way, and its pull on itself is taken back.
    top, drift = BITS * (pole if steps.terminal else -pole if i >= steps.live[s] else 0.0), BITS * steps.drifts[s, i]
    for p in range(PACKS):
        excess[START, p] = start = top / (rates[p] + pole)
        x = pulled(drift, root, factors, start, sums[START, p])
        excess[CHANGE, p] = x - variance * start if steps.terminal else x  # the predictor's exponent, for now
    if steps.scheme == BRIDGE:  # Simpson's rule, through the rate's expected value halfway
        bulge = exp(variance / 8)
        for p in range(PACKS):
            half = _exp2(excess[CHANGE, p] / 2)
            middle, end = rates[p] * half * bulge, rates[p] * half * half
            excess[CHANGE, p] = (4 * top / (middle + pole) + top / (end + pole) - 5 * excess[START, p]) * (1 / 3)
            rates[p] = end
    else:
        for p in range(PACKS):
            rates[p] = end = rates[p] * _exp2(excess[CHANGE, p])
            if steps.scheme == EULER:
                rates[p] = min(end, LARGEST_RATE)
            else:
                excess[CHANGE, p] = top / (end + pole) - excess[START, p]
    if steps.scheme != EULER:
        for p in range(PACKS):
            change = excess[CHANGE, p]
            x = pulled(0.0, root, factors, change, sums[CHANGE, p])
            rates[p] = _grown(rates[p], x - variance * change if steps.terminal else x, 1 / (2 * BITS))


@inlined
def _move_gaussian(steps: Steps, s: int, i: int, rates: Packs, normals: Packs) -> None:
    """Likewise when the drift is the same on every path. Each scheme is then exact."""
    root, factors, drift = steps.roots[s, i], steps.factors[s], steps.drifts[s, i]
    for p in range(PACKS):
        x = drift
        for f in range(factors):
            x += root[f] * normals[f, p]
        rates[p] = _grown(rates[p], x, 1.0)


@inlined
def discount(steps: Steps, s: int, state: Packs) -> None:
    """Roll the spot numeraire over the period that has just fixed."""
    count, live = len(steps.levels), steps.live[s]
    if s and live > steps.live[s - 1] and not steps.terminal:
        for p in range(PACKS):
            state[count, p] /= steps.levels[live - 1] + steps.slopes[live - 1] * state[live - 1, p]


@inlined
def step(steps: Steps, s: int, normals: Packs, state: Packs, sums: Packs, excesses: Packs) -> None:
    """Move the state over step s. `excesses` keeps each period's, or has one place that they all use in turn."""
    count, first = len(steps.levels), steps.first[s]
    discount(steps, s, state)
    if steps.gaussian:
        for i in range(first, count):
            _move_gaussian(steps, s, i, state[i], normals)
        return
    for f in range(steps.factors[s]):
        for p in range(PACKS):
            sums[START, p, f], sums[CHANGE, p, f] = BITS * normals[f, p], 0.0
    for k in range(count - first):
        i = count - 1 - k if steps.terminal else first + k
        _move(steps, s, i, state[i], sums, excesses[min(i, len(excesses) - 1)])


@inlined
def zero_bonds(steps: Steps, s: int, reach: int, state: Packs, bonds: Packs) -> None:
    """The bonds at the end of step s, up to `reach`. The last row of the state is the one that is the numeraire."""
    count = len(steps.levels)
    known = count if steps.terminal else steps.live[s]
    for p in range(PACKS):
        bonds[known, p] = state[count, p]
    for i in range(known, reach):
        for p in range(PACKS):
            bonds[i + 1, p] = bonds[i, p] / (steps.levels[i] + steps.slopes[i] * state[i, p])
    for i in range(known - 1, steps.first[s] - 1, -1):
        for p in range(PACKS):
            bonds[i, p] = bonds[i + 1, p] * (steps.levels[i] + steps.slopes[i] * state[i, p])


@inlined
def observe(steps: Steps, held: Portfolios, s: int, state: Packs, bonds: Packs, values: Packs, offset: int) -> None:
    """Write the values of the claims that are observed at the end of step s, from the path `offset` on."""
    if held.by_step[s] == held.by_step[s + 1]:
        return
    zero_bonds(steps, s, held.reach[s], state, bonds)
    for j in range(held.by_step[s], held.by_step[s + 1]):
        for p in range(PACKS):
            value = 0.0
            for k in range(held.by_portfolio[j], held.by_portfolio[j + 1]):
                value += held.weights[k] * bonds[held.bonds[k], p]
            values[held.rows[j], offset // WIDTH + p] = value


def _compile(version: int) -> Callable[..., int]:
    @compiled
    def evolve(
        step_fields: Fields,
        held_fields: Fields,
        begin: int,
        normals: Floats,
        states: Floats,
        values: Floats,
        offset: int,
    ) -> int:
        """Move `states` (block, row, lane) from step `begin` through `normals` (block, step, factor, lane).

        The portfolios' values go to `values` (row, path), from the path `offset`.
        """
        steps, held = Steps(*step_fields), Portfolios(*held_fields)
        excesses = packed(aligned(2 * LANES).reshape(1, 2, LANES))
        bonds = packed(aligned((len(steps.levels) + 1) * LANES).reshape(-1, LANES))
        sums = packed(aligned(2 * steps.roots.shape[2] * LANES).reshape(2, PACKS, -1))
        for block in range(len(states)):
            state = packed(states[block])
            for s in range(begin, begin + normals.shape[1]):
                step(steps, s, packed(normals[block, s - begin]), state, sums, excesses)
                observe(steps, held, s, state, bonds, packed(values), offset + block * LANES)
        return version

    return evolve


evolve = _compile(stamp(packs))
