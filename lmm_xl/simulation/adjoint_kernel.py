"""The predictor-corrector under the spot measure, run backwards: all of a payoff's derivatives at once.

A block of paths is evolved again with its steps kept, and then undone step by step (Giles and Glasserman 2006).
Adjoints here are in the logs of rates, bonds and growth factors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats

from . import kernel, packs
from .jit import Fields, compiled, inlined, stamp
from .kernel import BITS, CHANGE, LANES, PACKS, START, Portfolios, Steps, aligned, pulled, step, zero_bonds
from .packs import Packs, packed, total


class Adjoint(NamedTuple):
    """A payoff's derivatives in each input of the simulation, summed over paths."""

    start: Floats  # the rates, then the numeraire's bond
    growth: Floats  # by period, a factor on its bond's growth
    roots: Floats  # 0 for a factor that a step leaves out, as its mean would be
    weights: Floats  # by claim and bond


def adjoint(steps: Steps, held: Portfolios, start: Floats, normals: Floats, slopes: Floats) -> Adjoint:
    """`normals` is by block, step, factor and lane, and the payoff's `slopes` by claim and path."""
    roots, count = steps.roots, len(steps.levels)
    found = Adjoint(np.zeros(count + 1), np.zeros(count), np.zeros(roots.shape), np.zeros((len(slopes), count + 1)))
    by_drift = np.zeros((*steps.drifts.shape, 1))
    _reverse(tuple(steps), tuple(held), start, normals, np.ascontiguousarray(slopes), tuple(found), by_drift[:, :, 0])
    # A loading is in its own forward's drift, and in those of all later forwards.
    live = (np.arange(count) >= steps.live[:, None])[:, :, None]
    later = np.cumsum((by_drift * roots)[:, ::-1], axis=1)[:, ::-1]
    return found._replace(roots=found.roots + by_drift * (np.cumsum(roots * live, axis=1) - roots) + later * live)


@inlined
def row_total(row: Packs) -> float:
    """The sum over a block's paths."""
    summed = row[0]
    for p in range(1, PACKS):
        summed += row[p]
    return float(total(summed))


@inlined
def _undo(
    steps: Steps, s: int, i: int, excess: Packs, bar: Packs, sums: Packs, back: Packs, early: Packs, by_root: Floats
) -> float:
    """One forward's move, backwards. Gives the derivative in its drift, and adds the others to `by_root`.

    `back` gathers the adjoints of the sums, from the last forward down, while those sums are taken apart. `early` is
    for the adjoint of the predictor's exponent, and for that of the log rate before the move.
    """
    root, factors = steps.roots[s, i], steps.factors[s]
    for p in range(PACKS):
        by_end = pulled(0.0, root, factors, bar[p], back[CHANGE, p]) / 2
        end = (excess[START, p] + excess[CHANGE, p]) * (1 / BITS)
        early[0, p], early[1, p] = bar[p] - by_end * end * (1 + end), by_end
    for p in range(PACKS):
        by_start = pulled(0.0, root, factors, early[0, p], back[START, p]) - early[1, p]
        start = excess[START, p] * (1 / BITS)
        early[1, p] = early[0, p] - by_start * start * (1 + start)
    for f in range(factors):
        loading, first, second = root[f], 0.0, 0.0
        for p in range(PACKS):
            start, change, u, v = excess[START, p], excess[CHANGE, p], sums[START, p, f], sums[CHANGE, p, f]
            first = first + early[0, p] * u + start * back[START, p, f]
            second = second + bar[p] * v + change * back[CHANGE, p, f]
            sums[START, p, f], sums[CHANGE, p, f] = u - loading * start, v - loading * change
        by_root[f] += total(first + second / 2) * (1 / BITS)
    for p in range(PACKS):
        bar[p] = early[1, p]
    return row_total(early[0])


@inlined
def _undo_gaussian(factors: int, bar: Packs, normals: Packs, by_root: Floats) -> float:
    """Likewise when the drift is the same on every path. The log rate's adjoint is then the same before the move."""
    for f in range(factors):
        summed = bar[0] * normals[f, 0]
        for p in range(1, PACKS):
            summed += bar[p] * normals[f, p]
        by_root[f] += total(summed)
    return row_total(bar)


@inlined
def undo_growth(steps: Steps, i: int, rates: Packs, sign: float, owed: Packs, bars: Packs, found: Adjoint) -> None:
    """`owed`, with that sign, is the adjoint of period i's growth."""
    for p in range(PACKS):
        each = sign * owed[p]
        bars[i, p] += each if steps.gaussian else each * rates[i, p] / (rates[i, p] + steps.poles[i])
    found.growth[i] += sign * row_total(owed)


@inlined
def undo_observation(
    steps: Steps,
    held: Portfolios,
    s: int,
    state: Packs,
    work: Packs,
    slopes: Packs,
    block: int,
    found: Adjoint,
) -> None:
    """Carry the slopes in the claims of step s to the state. `work` has its adjoints, and room for bonds and theirs."""
    bars, bonds, owed, live, first, reach = work[0], work[1], work[2], steps.live[s], steps.first[s], held.reach[s]
    zero_bonds(steps, s, reach, state, bonds)
    for i in range(first, max(reach, live) + 1):
        for p in range(PACKS):
            owed[i, p] = 0.0
    for j in range(held.by_step[s], held.by_step[s + 1]):
        row = held.rows[j]
        for k in range(held.by_portfolio[j], held.by_portfolio[j + 1]):
            weight, bond, summed = held.weights[k], held.bonds[k], 0.0
            for p in range(PACKS):
                term = slopes[row, block * PACKS + p] * bonds[bond, p]
                owed[bond, p] += weight * term
                summed += term
            found.weights[row, bond] += total(summed)
    # Each bond hands its adjoint on to the one that it was made from, and so all reach the numeraire's.
    later = max(reach - live, 0)
    for k in range(later + live - first):
        i = reach - 1 - k if k < later else first + k - later
        made, source = (i + 1, i) if k < later else (i, i + 1)
        undo_growth(steps, i, state, -1.0 if k < later else 1.0, owed[made], bars, found)
        for p in range(PACKS):
            owed[source, p] += owed[made, p]
    for p in range(PACKS):
        bars[len(steps.levels), p] += owed[live, p]


@inlined
def copy_rows(source: Packs, target: Packs, first: int) -> None:
    """Copy a state, from one row on."""
    for i in range(first, len(source)):
        for p in range(PACKS):
            target[i, p] = source[i, p]


def _compile(version: int) -> Callable[..., int]:
    @compiled
    def reverse(
        step_fields: Fields,
        held_fields: Fields,
        start: Floats,
        normals: Floats,
        slopes: Floats,
        found_fields: Fields,
        by_drift: Floats,
    ) -> int:
        steps, held, found = Steps(*step_fields), Portfolios(*held_fields), Adjoint(*found_fields)
        length, count, factors = steps.roots.shape
        kept = 1 if steps.gaussian else length
        states = packed(aligned(length * (count + 1) * LANES).reshape(length, count + 1, LANES))
        excesses = packed(aligned(kept * count * 2 * LANES).reshape(kept, count, 2, LANES))
        sums = packed(aligned((kept + 1) * 2 * factors * LANES).reshape(kept + 1, 2, PACKS, -1))
        work = packed(aligned(3 * (count + 1) * LANES).reshape(3, count + 1, LANES))
        state, bars, back = work[1], work[0], sums[kept]
        for block in range(len(normals)):
            shocks = packed(normals[block])
            for i in range(count + 1):
                for p in range(PACKS):
                    state[i, p], bars[i, p] = start[i], 0.0
            for s in range(length):
                step(steps, s, shocks[s], state, sums[s % kept], excesses[s % kept])
                copy_rows(state, states[s], steps.first[s])
            for s in range(length - 1, -1, -1):
                live, used = steps.live[s], steps.factors[s]
                if held.by_step[s] < held.by_step[s + 1]:
                    undo_observation(steps, held, s, states[s], work, packed(slopes), block, found)
                for f in range(used):
                    for p in range(PACKS):
                        back[START, p, f] = back[CHANGE, p, f] = 0.0
                for i in range(count - 1, steps.first[s] - 1, -1):
                    by_root = found.roots[s, i]
                    if steps.gaussian:
                        by_drift[s, i] += _undo_gaussian(used, bars[i], shocks[s], by_root)
                    else:
                        by_drift[s, i] += _undo(steps, s, i, excesses[s, i], bars[i], sums[s], back, work[2], by_root)
                if s and live > steps.live[s - 1]:
                    undo_growth(steps, live - 1, states[s - 1], -1.0, bars[count], bars, found)
            for i in range(count + 1):
                found.start[i] += row_total(bars[i])
        return version

    return reverse


_reverse = _compile(stamp(kernel, packs))
