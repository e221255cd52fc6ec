"""The compiled evolution. It knows no product: it values portfolios of zero bonds, in units of the numeraire.

Paths run in the innermost loop, LANES at a time, so that they fill the processor's vector lanes and stay in its cache.
A rate here is forward + shift. tests/support/plain_evolver.py states the same schemes readably.
"""

import math
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints

from .jit import Fields, compiled, inlined

LANES = 128
GROUP = 3  # factors handled in one pass over the paths
EULER, PREDICTOR_CORRECTOR, BRIDGE = range(3)
LARGEST_RATE = 1e100  # an exploded rate stops here, where it has long since wiped out every later bond
LARGEST_MOVE = 400.0  # of a log rate in one step; the caller sees to it
_SMALL = 2.0**-6  # up to here, seven terms of the exponential's series are exact to rounding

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
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the nearest integer, biased as an exponent, in the low bits

# Rows of the scratch array. One array with constant offsets spares the compiler from checking for overlap.
_START, _CHANGE, _EXPONENT, _SUMS = (row * LANES for row in range(4))


class Steps(NamedTuple):
    """The model over the time steps, as arrays. Period i's bond grows by `levels[i] + slopes[i] * rate`."""

    roots: Floats  # by step, period and factor, padded to whole groups; times its transpose, the covariance
    variances: Floats  # by step and period
    live: Ints  # by step, the first period that has not fixed
    first: Ints  # by step, the first period that moves: `live`, or the one before
    levels: Floats
    slopes: Floats
    factors: int
    scheme: int
    terminal: bool


class Portfolios(NamedTuple):
    """The claims, as sparse arrays. Those observed at the end of step s are `by_step[s]` up to `by_step[s + 1]`."""

    by_step: Ints
    reach: Ints  # by step, the last bond that they hold
    rows: Ints  # where each one's value goes
    by_portfolio: Ints  # likewise, its part of `bonds` and `weights`
    bonds: Ints
    weights: Floats


@inlined
def exp(x: float) -> float:
    """The exponential, to the rounding of x, for x within LARGEST_MOVE of 0. The library's does not vectorise."""
    x *= 1 / math.log(2)
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    c, s = _SERIES, r * r
    even = c[0] + s * (c[2] + s * (c[4] + s * (c[6] + s * (c[8] + s * c[10]))))
    odd = c[1] + s * (c[3] + s * (c[5] + s * (c[7] + s * c[9])))
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return float((1 + r * (even + r * odd)) * power)


@compiled
def aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    skip = (64 - np.int64(spare.ctypes.data) % 64) % 64 // 8
    return spare[skip : skip + size]


@inlined
def _add_factors(root: Floats, sign: float, weights: int, sums: int, w: Floats) -> None:
    """The factors beyond the first group: add their sums to the exponent, then this forward's weights to their sums."""
    for f in range(GROUP, len(root)):
        a, b, row = root[f], sign * root[f], w[sums + 2 * f * LANES :]
        for p in range(LANES):
            w[_EXPONENT + p] += a * row[p]
            row[p] += b * w[weights + p]


@inlined
def _move(
    rates: Floats, root: Floats, variance: float, pole: float, own: float, sign: float, scheme: int, w: Floats
) -> None:
    """One forward over one step. Its weight in the drift is rate / (rate + pole).

    For each factor `w` holds two running sums over the forwards moved so far: the normal plus loading x weight at the
    step's start, and loading x what the scheme then adds to that weight.
    """
    u0, u1, u2 = _SUMS, _SUMS + 2 * LANES, _SUMS + 4 * LANES
    v0, v1, v2 = u0 + LANES, u1 + LANES, u2 + LANES
    a0, a1, a2 = root[0], root[1], root[2]
    b0, b1, b2 = sign * a0, sign * a1, sign * a2
    ito, own = -variance / 2, own * variance
    for p in range(LANES):
        w[_START + p] = start = rates[p] / (rates[p] + pole)
        w[_EXPONENT + p] = ito + a0 * w[u0 + p] + a1 * w[u1 + p] + a2 * w[u2 + p] + own * start
        w[u0 + p] += b0 * start
        w[u1 + p] += b1 * start
        w[u2 + p] += b2 * start
    _add_factors(root, sign, _START, u0, w)
    if scheme == EULER:
        for p in range(LANES):
            rates[p] = min(rates[p] * exp(w[_EXPONENT + p]), LARGEST_RATE)
        return

    if scheme == PREDICTOR_CORRECTOR:
        for p in range(LANES):
            rates[p] = end = rates[p] * exp(w[_EXPONENT + p])
            w[_CHANGE + p] = (end / (end + pole) - w[_START + p]) / 2
    else:  # Simpson's rule, through the rate's expected value halfway
        bulge = exp(variance / 8)
        for p in range(LANES):
            half = exp(w[_EXPONENT + p] / 2)
            middle, end = rates[p] * half * bulge, rates[p] * half * half
            w[_CHANGE + p] = (4 * middle / (middle + pole) + end / (end + pole) - 5 * w[_START + p]) * (1 / 6)
            rates[p] = end
    large = 0
    for p in range(LANES):
        change = w[_CHANGE + p]
        w[_EXPONENT + p] = x = a0 * w[v0 + p] + a1 * w[v1 + p] + a2 * w[v2 + p] + own * change
        large += abs(x) > _SMALL
        w[v0 + p] += b0 * change
        w[v1 + p] += b1 * change
        w[v2 + p] += b2 * change
    _add_factors(root, sign, _CHANGE, v0, w)
    if large or len(root) > GROUP:
        for p in range(LANES):
            rates[p] = min(rates[p] * exp(w[_EXPONENT + p]), LARGEST_RATE)
    else:
        for p in range(LANES):
            x = w[_EXPONENT + p]
            growth = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
            rates[p] = min(rates[p] * growth, LARGEST_RATE)


@inlined
def discount(steps: Steps, s: int, state: Floats) -> None:
    """Roll the spot numeraire over the period that has just fixed."""
    count, live = len(steps.levels), steps.live[s]
    if s and live > steps.live[s - 1] and not steps.terminal:
        level, slope, rates, deflator = steps.levels[live - 1], steps.slopes[live - 1], state[live - 1], state[count]
        for p in range(LANES):
            deflator[p] /= level + slope * rates[p]


@inlined
def _step(steps: Steps, s: int, normals: Floats, state: Floats, w: Floats) -> None:
    count, live = len(steps.levels), steps.live[s]
    discount(steps, s, state)
    for f in range(max(steps.factors, GROUP)):
        sums, normal = w[_SUMS + 2 * f * LANES :], normals[min(f, steps.factors - 1)]
        for p in range(LANES):
            sums[p], sums[LANES + p] = normal[p], 0.0
    for k in range(count - steps.first[s]):
        i = count - 1 - k if steps.terminal else steps.first[s] + k
        own = 0.0 if steps.terminal or i < live else 1.0
        pole, sign = steps.levels[i] / steps.slopes[i], -1.0 if steps.terminal else own
        _move(state[i], steps.roots[s, i], steps.variances[s, i], pole, own, sign, steps.scheme, w)


@inlined
def _bonds(steps: Steps, s: int, reach: int, state: Floats, bonds: Floats) -> None:
    """The last row of the state is the bond that is the numeraire."""
    count = len(steps.levels)
    known = count if steps.terminal else steps.live[s]
    target, source = bonds[known], state[count]
    for p in range(LANES):
        target[p] = source[p]
    for i in range(known, reach):
        level, slope, rates, source, target = steps.levels[i], steps.slopes[i], state[i], bonds[i], bonds[i + 1]
        for p in range(LANES):
            target[p] = source[p] / (level + slope * rates[p])
    for i in range(known - 1, steps.first[s] - 1, -1):
        level, slope, rates, source, target = steps.levels[i], steps.slopes[i], state[i], bonds[i + 1], bonds[i]
        for p in range(LANES):
            target[p] = source[p] * (level + slope * rates[p])


@inlined
def observe(steps: Steps, held: Portfolios, s: int, state: Floats, bonds: Floats, values: Floats, offset: int) -> None:
    """Write the values of the claims that are observed at the end of step s, from the path `offset` on."""
    if held.by_step[s] == held.by_step[s + 1]:
        return
    _bonds(steps, s, held.reach[s], state, bonds)
    for j in range(held.by_step[s], held.by_step[s + 1]):
        total = values[held.rows[j], offset:]
        for p in range(LANES):
            total[p] = 0.0
        for k in range(held.by_portfolio[j], held.by_portfolio[j + 1]):
            weight, bond = held.weights[k], bonds[held.bonds[k]]
            for p in range(LANES):
                total[p] += weight * bond[p]


@compiled
def evolve(
    step_fields: Fields, held_fields: Fields, begin: int, normals: Floats, states: Floats, values: Floats, offset: int
) -> None:
    """Move `states` (block, row, lane) from step `begin` through `normals` (block, step, factor, lane).

    The portfolios' values go to `values` (row, path), from the path `offset`.
    """
    steps, held = Steps(*step_fields), Portfolios(*held_fields)
    w = aligned(_SUMS + 2 * steps.roots.shape[2] * LANES)
    bonds = aligned((len(steps.levels) + 1) * LANES).reshape(-1, LANES)
    for block in range(len(states)):
        state = states[block]
        for s in range(begin, begin + normals.shape[1]):
            _step(steps, s, normals[block, s - begin], state, w)
            observe(steps, held, s, state, bonds, values, offset + block * LANES)
