"""The predictor-corrector under the spot measure, run backwards: all of a payoff's derivatives at once.

A block of paths is evolved again with its steps kept, and then undone step by step (Giles and Glasserman 2006).
Adjoints here are in the logs of rates, bonds and growth factors.
"""

from collections.abc import Callable
from typing import NamedTuple

from lmm_xl.numerics.arrays import Floats

from . import kernel
from .jit import Fields, compiled, inlined, stamp
from .kernel import LANES, LARGEST_RATE, Portfolios, Steps, aligned, exp

_RATE, _START, _CHANGE = range(3)  # kept by step and period: the rate after it, its weight before, and the correction
_A, _B, _C, _TERM = (row * LANES for row in range(4))


class Adjoint(NamedTuple):
    """A payoff's derivatives in each input of the simulation, summed over paths."""

    start: Floats  # the rates, then the numeraire's bond
    growth: Floats  # by period, a factor on its bond's growth
    roots: Floats
    weights: Floats  # by claim and bond


@inlined
def _total(w: Floats) -> float:
    """Of the row _TERM, which it spoils. Folding it in halves vectorises, and fixes the order of the sum."""
    for p in range(LANES // 2):
        w[_TERM + p] += w[_TERM + LANES // 2 + p]
    for p in range(LANES // 8):
        w[_TERM + p] += (w[_TERM + LANES // 8 + p] + w[_TERM + LANES // 4 + p]) + w[_TERM + 3 * LANES // 8 + p]
    a, b = 0.0, 0.0
    for p in range(LANES // 16):
        a, b = a + w[_TERM + p], b + w[_TERM + LANES // 16 + p]
    return a + b


@inlined
def _forward(steps: Steps, roots: Floats, s: int, kept: Floats, rates: Floats, sums: Floats, w: Floats) -> None:
    """`sums` holds the step's normals, then zeros. It is left with the drifts of all the forwards added."""
    factors = roots.shape[2]
    for i in range(steps.first[s], len(steps.levels)):
        own, pole = 1.0 if i >= steps.live[s] else 0.0, steps.levels[i] / steps.slopes[i]
        rate, start, change, after = rates[i], kept[i, _START], kept[i, _CHANGE], kept[i, _RATE]
        for p in range(LANES):
            start[p] = rate[p] / (rate[p] + pole)
            w[_A + p], w[_B + p] = -steps.variances[s, i] / 2, 0.0
        for f in range(factors):
            a, row = roots[s, i, f], sums[f]
            for p in range(LANES):
                row[p] += own * a * start[p]
                w[_A + p] += a * row[p]
        for p in range(LANES):
            w[_A + p] = end = rate[p] * exp(w[_A + p])
            change[p] = (end / (end + pole) - start[p]) / 2
        for f in range(factors):
            a, row = roots[s, i, f], sums[factors + f]
            for p in range(LANES):
                row[p] += own * a * change[p]
                w[_B + p] += a * row[p]
        for p in range(LANES):
            rate[p] = after[p] = min(w[_A + p] * exp(w[_B + p]), LARGEST_RATE)


@inlined
def _backward(
    steps: Steps, roots: Floats, s: int, kept: Floats, bars: Floats, sums: Floats, back: Floats, out: Floats, w: Floats
) -> None:
    """`back` gathers the adjoints of the sums, from the last forward down, while those sums are taken apart."""
    factors = roots.shape[2]
    back[:] = 0.0
    for i in range(len(steps.levels) - 1, steps.first[s] - 1, -1):
        own, bar, start, change = 1.0 if i >= steps.live[s] else 0.0, bars[i], kept[i, _START], kept[i, _CHANGE]
        for p in range(LANES):
            w[_A + p] = 0.0  # of the correction
        for f in range(factors):
            a, row = roots[s, i, f], back[factors + f]
            for p in range(LANES):
                row[p] += a * bar[p]
                w[_A + p] += own * a * row[p]
        for p in range(LANES):
            end = start[p] + 2 * change[p]
            w[_B + p] = bar[p] + w[_A + p] / 2 * end * (1 - end)  # of the predictor's exponent
            w[_C + p] = -w[_A + p] / 2  # of the weight at the start
        for f in range(factors):
            a, first, second, first_bar, second_bar = (
                roots[s, i, f],
                sums[f],
                sums[factors + f],
                back[f],
                back[factors + f],
            )
            for p in range(LANES):
                first_bar[p] += a * w[_B + p]
                w[_C + p] += own * a * first_bar[p]
            for p in range(LANES):
                drifts = start[p] * first_bar[p] + change[p] * second_bar[p]
                w[_TERM + p] = w[_B + p] * (first[p] - a) + bar[p] * second[p] + own * drifts
            for p in range(LANES):
                first[p] -= own * a * start[p]
                second[p] -= own * a * change[p]
            out[i, f] += _total(w)
        for p in range(LANES):
            bar[p] = w[_B + p] + w[_C + p] * start[p] * (1 - start[p])


@inlined
def _grow(steps: Steps, i: int, rate: Floats, bar: Floats, growth: Floats, w: Floats) -> None:
    """The row _A is the adjoint of period i's growth."""
    pole = steps.levels[i] / steps.slopes[i]
    for p in range(LANES):
        bar[p] += w[_A + p] * rate[p] / (rate[p] + pole)
        w[_TERM + p] = w[_A + p]
    growth[i] += _total(w)


@inlined
def _observed(
    steps: Steps,
    held: Portfolios,
    s: int,
    kept: Floats,
    bonds: Floats,
    bars: Floats,
    slopes: Floats,
    offset: int,
    found: Adjoint,
    w: Floats,
) -> None:
    """`bonds[0]` has the numeraire's bond in its place. `bonds[1]` is for their adjoints."""
    values, owed, live, first, reach = bonds[0], bonds[1], steps.live[s], steps.first[s], held.reach[s]
    for i in range(live, reach):
        level, slope, rate, source, target = steps.levels[i], steps.slopes[i], kept[i, _RATE], values[i], values[i + 1]
        for p in range(LANES):
            target[p] = source[p] / (level + slope * rate[p])
    for i in range(live - 1, first - 1, -1):
        level, slope, rate, source, target = steps.levels[i], steps.slopes[i], kept[i, _RATE], values[i + 1], values[i]
        for p in range(LANES):
            target[p] = source[p] * (level + slope * rate[p])
    owed[first : max(reach, live) + 1] = 0.0
    for j in range(held.by_step[s], held.by_step[s + 1]):
        by_path = slopes[held.rows[j], offset:]
        for k in range(held.by_portfolio[j], held.by_portfolio[j + 1]):
            weight, bond, bar = held.weights[k], values[held.bonds[k]], owed[held.bonds[k]]
            for p in range(LANES):
                w[_TERM + p] = by_path[p] * bond[p]
                bar[p] += weight * w[_TERM + p]
            found.weights[held.rows[j], held.bonds[k]] += _total(w)
    numeraire = bars[len(steps.levels)]
    for p in range(LANES):
        w[_A + p] = 0.0
    for i in range(reach - 1, live - 1, -1):
        for p in range(LANES):
            w[_A + p] -= owed[i + 1, p]
        _grow(steps, i, kept[i, _RATE], bars[i], found.growth, w)
    for p in range(LANES):
        numeraire[p] += owed[live, p] - w[_A + p]
        w[_A + p] = 0.0
    for i in range(first, live):
        for p in range(LANES):
            w[_A + p] += owed[i, p]
        _grow(steps, i, kept[i, _RATE], bars[i], found.growth, w)
    for p in range(LANES):
        numeraire[p] += w[_A + p]


def _compile(version: int) -> Callable[..., int]:
    @compiled
    def reverse(
        step_fields: Fields,
        held_fields: Fields,
        roots: Floats,
        start: Floats,
        normals: Floats,
        slopes: Floats,
        found_fields: Fields,
    ) -> int:
        """Adds to an Adjoint. `normals` is by block, step, factor and lane, and `slopes` by claim and path."""
        steps, held, found = Steps(*step_fields), Portfolios(*held_fields), Adjoint(*found_fields)
        length, count, factors = roots.shape
        w = aligned(_TERM + LANES)
        kept = aligned(length * count * 3 * LANES).reshape(length, count, 3, LANES)
        sums = aligned((length + 1) * 2 * factors * LANES).reshape(length + 1, 2 * factors, LANES)
        numeraires = aligned(length * LANES).reshape(length, LANES)
        work = aligned(4 * (count + 1) * LANES).reshape(4, count + 1, LANES)
        state, bars, bonds = work[0], work[1], work[2:]
        for block in range(len(normals)):
            for i in range(count + 1):
                state[i], bars[i] = start[i], 0.0
            for s in range(length):
                kernel.discount(steps, s, state)
                for p in range(LANES):
                    numeraires[s, p] = state[count, p]
                for f in range(factors):
                    for p in range(LANES):
                        sums[s, f, p], sums[s, factors + f, p] = normals[block, s, f, p], 0.0
                _forward(steps, roots, s, kept[s], state, sums[s], w)
            for s in range(length - 1, -1, -1):
                live = steps.live[s]
                if held.by_step[s] < held.by_step[s + 1]:
                    for p in range(LANES):
                        bonds[0, live, p] = numeraires[s, p]
                    _observed(steps, held, s, kept[s], bonds, bars, slopes, block * LANES, found, w)
                _backward(steps, roots, s, kept[s], bars, sums[s], sums[length], found.roots[s], w)
                if s and live > steps.live[s - 1]:
                    for p in range(LANES):
                        w[_A + p] = -bars[count, p]
                    _grow(steps, live - 1, kept[s - 1, live - 1, _RATE], bars[live - 1], found.growth, w)
            for i in range(count + 1):
                for p in range(LANES):
                    w[_TERM + p] = bars[i, p]
                found.start[i] += _total(w)
        return version

    return reverse


reverse = _compile(stamp(kernel))
