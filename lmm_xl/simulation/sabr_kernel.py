"""The compiled evolution of the SABR market model. tests/support/plain_evolver.py states the same scheme readably.

A step is of weak order 2: the log rate moves by a quadratic in its own normal and its vol's, less the exact log of that
move's mean. So a rate stays positive, and is a martingale under its own measure however low it falls. The change of
measure is a drift in the normal, which the rate and its vol share.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats

from . import kernel, normals, packs
from .jit import Fields, compiled, inlined, stamp
from .kernel import EULER, LANES, LARGEST_RATE, Portfolios, Steps, aligned, discount, exp, observe
from .normals import log
from .packs import packed

# With beta under 1, a rate near zero has a lognormal vol without bound. Held to this in one step, it dies away there.
LARGEST_DEVIATION = 1.0
LARGEST_JUMP = 30.0  # of a log in one step
SMALLEST = 1e-100

_DEVIATION, _PULL, _NORMAL, _OWN_NORMAL, _MOVE, _VOL, _SUMS = (row * LANES for row in range(7))


class Vols(NamedTuple):
    """The stochastic vols over the time steps, as arrays.

    After the numeraire, the state has a row of k for each period, then one of (x / x0) ** (beta - 1).
    """

    deviations: Floats  # of log k, by step and period
    rhos: Floats
    loadings: Floats  # by period and vol factor
    decays: Floats  # of k - 1, over half of each step
    beta: float


@inlined
def _clip(x: float, limit: float) -> float:
    return max(min(x, limit), -limit)


@inlined
def _normals(root: Floats, size: float, own: Floats, shocks: Floats, factors: int, w: Floats) -> None:
    """The forward's normal, with the drift from the forwards moved so far; and the rest of its vol's."""
    for p in range(LANES):
        w[_NORMAL + p], w[_OWN_NORMAL + p] = 0.0, 0.0
    for f in range(factors):
        a, row = root[f] / size, w[_SUMS + f * LANES :]
        for p in range(LANES):
            w[_NORMAL + p] += a * row[p]
    for f in range(len(own)):
        a, row = own[f], shocks[factors + f]
        for p in range(LANES):
            w[_OWN_NORMAL + p] += a * row[p]


@inlined
def _move(
    rates: Floats,
    ks: Floats,
    powers: Floats,
    terms: tuple[float, float, float, float, float, float],
    own: float,
    late: float,
    w: Floats,
) -> None:
    """Leaves in `w` its pull on the other forwards' normals. `late` is the weight of the step's end in that."""
    size, eta, rho, beta, decay, pole = terms
    gamma, rest = beta - 1, np.sqrt(1 - rho * rho)
    a0, a1, a2 = 1 + (eta * rest) ** 2 / 8, (gamma - 1) * rho * eta / 2, gamma * (gamma - 3) / 4
    for p in range(LANES):
        w[_VOL + p] = k = 1 + (ks[p] - 1) * decay
        w[_DEVIATION + p] = s = min(size * k * powers[p], LARGEST_DEVIATION)
        weight, z = rates[p] / (rates[p] + pole), w[_NORMAL + p]
        w[_PULL + p] = weight * s
        growth = eta * (rho * z + rest * w[_OWN_NORMAL + p]) + (beta - weight) * s * z
        w[_NORMAL + p] = z + own * weight * s * max(1 + late * growth, 0.0)
    for p in range(LANES):
        s, z = w[_DEVIATION + p], w[_NORMAL + p]
        a, b, c = s * (a0 + s * (a1 + s * a2)), s * (gamma * s + eta * rho), s * (eta * rest / 2)
        room, slope = 1 - b - c * c, a - c * c * s
        log_mean = (slope * slope / room - log(room) + (c * s) ** 2) / 2
        w[_MOVE + p] = _clip(z * (a + b * z / 2) + c * w[_OWN_NORMAL + p] * (z - s) - log_mean, LARGEST_JUMP)
    for p in range(LANES):
        shock = eta * (rho * w[_NORMAL + p] + rest * w[_OWN_NORMAL + p] - eta / 2)
        w[_VOL + p] = min(w[_VOL + p] * exp(_clip(shock, LARGEST_JUMP)), LARGEST_RATE)
    for p in range(LANES):
        rates[p] = max(min(rates[p] * exp(w[_MOVE + p]), LARGEST_RATE), SMALLEST)
    if gamma:
        for p in range(LANES):
            powers[p] = max(min(powers[p] * exp(gamma * w[_MOVE + p]), LARGEST_RATE), SMALLEST)
    for p in range(LANES):
        end = rates[p] / (rates[p] + pole) * min(size * w[_VOL + p] * powers[p], LARGEST_DEVIATION)
        w[_PULL + p] += late * (end - w[_PULL + p])
    for p in range(LANES):
        ks[p] = max(w[_VOL + p] * decay + (1 - decay), SMALLEST)


@inlined
def _step(steps: Steps, vols: Vols, s: int, shocks: Floats, state: Floats, w: Floats) -> None:
    count, late = len(steps.levels), 0.0 if steps.scheme == EULER else 0.5
    factors = steps.roots.shape[2]
    discount(steps, s, packed(state))
    for f in range(factors):
        row, shock = w[_SUMS + f * LANES :], shocks[f]
        for p in range(LANES):
            row[p] = shock[p]
    for k in range(count - steps.first[s]):
        i = count - 1 - k if steps.terminal else steps.first[s] + k
        own = 0.0 if steps.terminal or i < steps.live[s] else 1.0
        root, size = steps.roots[s, i], np.sqrt(steps.variances[s, i]) + SMALLEST
        _normals(root, size, vols.loadings[i], shocks, factors, w)
        terms = size, vols.deviations[s, i], vols.rhos[i], vols.beta, vols.decays[s], steps.poles[i]
        _move(state[i], state[count + 1 + i], state[2 * count + 1 + i], terms, own, late, w)
        for f in range(factors):
            a, row = (-1.0 if steps.terminal else own) * root[f] / size, w[_SUMS + f * LANES :]
            for p in range(LANES):
                row[p] += a * w[_PULL + p]


@inlined
def _watch(watched: Portfolios, s: int, ks: Floats, values: Floats, offset: int) -> None:
    """Write the claims to the variance at the end of step s: means of k squared, from the path `offset` on."""
    for j in range(watched.by_step[s], watched.by_step[s + 1]):
        row = values[watched.rows[j], offset:]
        for p in range(LANES):
            row[p] = 0.0
        for n in range(watched.by_portfolio[j], watched.by_portfolio[j + 1]):
            weight, k = watched.weights[n], ks[max(watched.bonds[n] - 1, 0)]
            for p in range(LANES):
                row[p] += weight * k[p] * k[p]


def _compile(version: int) -> tuple[Callable[..., int], Callable[..., int]]:
    @compiled
    def evolve(
        vol_fields: Fields,
        watched_fields: Fields,
        step_fields: Fields,
        held_fields: Fields,
        begin: int,
        shocks: Floats,
        states: Floats,
        values: Floats,
        offset: int,
    ) -> int:
        """As `kernel.evolve`. The vols' factors follow the rates' in `shocks`."""
        vols, steps, held = Vols(*vol_fields), Steps(*step_fields), Portfolios(*held_fields)
        watched = Portfolios(*watched_fields)
        w = aligned(_SUMS + steps.roots.shape[2] * LANES)
        bonds = packed(aligned((len(steps.levels) + 1) * LANES).reshape(-1, LANES))
        for block in range(len(states)):
            for s in range(begin, begin + shocks.shape[1]):
                _step(steps, vols, s, shocks[block, s - begin], states[block], w)
                observe(steps, held, s, packed(states[block]), bonds, packed(values), offset + block * LANES)
                _watch(watched, s, states[block, len(steps.levels) + 1 :], values, offset + block * LANES)
        return version

    @compiled
    def alone(
        sizes: Floats, etas: Floats, rho: float, beta: float, decays: Floats, shocks: Floats, rates: Floats
    ) -> int:
        """Fill `rates` with one that starts at 1, after these steps in its own measure, where it has no drift."""
        w, ks, powers = aligned(_SUMS), aligned(LANES), aligned(LANES)
        for block in range(len(shocks)):
            mine = rates[block * LANES :]
            for p in range(LANES):
                mine[p], ks[p], powers[p] = 1.0, 1.0, 1.0
            for s in range(len(sizes)):
                for p in range(LANES):
                    w[_NORMAL + p], w[_OWN_NORMAL + p] = shocks[block, s, 0, p], shocks[block, s, 1, p]
                _move(mine, ks, powers, (sizes[s], etas[s], rho, beta, decays[s], 1.0), 0.0, 0.0, w)
        return version

    return evolve, alone


evolve, alone = _compile(stamp(kernel, normals, packs))
