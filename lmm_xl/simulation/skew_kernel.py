"""The compiled evolution of the method `stochastic volatility`. tests/support/plain_evolver.py states it readably.

A rate here is forward + 1 / accrual, whatever the model's shift, and so is in proportion to its bond's growth. Its
weight is its lognormal vol over today's: it scales both the rate's own move and its pull on the others. Given the
step's mean variance and its drift, a rate makes the exact move of a displaced lognormal one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats

from . import kernel, packs
from . import variance as square_root
from .jit import Fields, compiled, inlined, stamp
from .kernel import (
    BRIDGE,
    CHANGE,
    EULER,
    LANES,
    LARGEST_RATE,
    PACKS,
    START,
    Portfolios,
    Steps,
    aligned,
    discount,
    expm1,
    observe,
    pulled,
)
from .packs import Pack, Packs, beyond, packed
from .variance import SMALLEST, Variance, move_variance

# Past normal, a falling rate's vol would grow until a bond's growth turned negative. Its weight stops here.
LARGEST_WEIGHT = 5.0
LOWEST_RATE = 0.01  # of today's; only a step with a vast variance can reach it
LARGEST_JUMP = 200.0  # of the log of a displaced rate in one step
SMALLEST_POWER = 1e-6  # stands in for 0, by which the move is divided

# What a move leaves behind, for the adjoint: its power, the predictor's weight, shock and gain, and the corrector's.
POWER, INVERSE, WEIGHT, SHOCK, GAIN, END_WEIGHT, LAST_SHOCK, LAST_GAIN = range(8)
KEPT = 8


class Skews(NamedTuple):
    """A rate's normal vol is in proportion to anchor + power x (rate - anchor). A power of 1 is the Gaussian model.

    Past normal, one step could take a rate far beyond where its weight stops. Its strain is its weight times the
    variance of the displaced rate's log. Over `largest_strain`, the step's power fades; any power keeps the mean.
    """

    powers: Floats  # by step and period
    anchors: Floats  # today's rates
    largest_strain: float
    ceilings: Floats  # in proportion to the anchors. Above its own, a rate's weight rises no further


class Forward(NamedTuple):
    """One forward's numbers for one step."""

    power: float
    inverse: float
    rest: float
    least: float
    most: float
    floor: float
    ceiling: float
    strain: float  # over the largest, for a weight and a variance of 1


@inlined
def forward(skews: Skews, s: int, i: int) -> Forward:
    """Period i's numbers for step s."""
    power, anchor = skews.powers[s, i], skews.anchors[i]
    least, most = min(power, -LARGEST_WEIGHT), max(power, LARGEST_WEIGHT)  # a rising rate's weight tends to the power
    strain = -power * abs(power) / skews.largest_strain
    return Forward(power, 1 / power, (1 - power) * anchor, least, most, LOWEST_RATE * anchor, skews.ceilings[i], strain)


@inlined
def _weight(own: Forward, rate: Pack) -> Pack:
    return max(min(own.power + own.rest / min(rate, own.ceiling), own.most), own.least)


@inlined
def _gain(kept: Packs, p: int, shock: Pack) -> Pack:
    """The relative move of a rate whose weight is 1."""
    return expm1(max(min(kept[POWER, p] * shock, LARGEST_JUMP), -LARGEST_JUMP)) * kept[INVERSE, p]


@inlined
def moved(own: Forward, rate: Pack, weight: Pack, gain: Pack) -> Pack:
    """The rate after a move of weight x gain, in proportion to itself."""
    return max(min(rate + rate * weight * gain, LARGEST_RATE), own.floor)


@inlined
def _move(steps: Steps, skews: Skews, s: int, i: int, means: Packs, rates: Packs, sums: Packs, kept: Packs) -> None:
    """One forward over one step, in which the variance has these `means`.

    `sums` holds two running sums over the forwards moved so far, by pack and factor: the scaled normal plus loading x
    pull at the step's start, and loading x what the scheme adds to that pull.
    """
    root, factors, variance, own = steps.roots[s, i], steps.factors[s], steps.variances[s, i], forward(skews, s, i)
    # Under the terminal measure a forward pulls the others the other way, and its pull on itself is taken back.
    sign = -1.0 if steps.terminal else 1.0 if i >= steps.live[s] else 0.0
    for p in range(PACKS):
        kept[WEIGHT, p] = weight = _weight(own, rates[p])
        scaled = means[p] * weight
        strain, pull = max(own.strain * variance * scaled, 1.0), sign * scaled
        if beyond(strain, 1.0):  # towards the weight, at which a rate is lognormal
            kept[POWER, p] = power = own.power + (weight - own.power) * (1 - 1 / strain)
            kept[INVERSE, p] = 1 / power
        else:
            kept[POWER, p], kept[INVERSE, p] = own.power, own.inverse
        shock = pulled(-variance / 2 * kept[POWER, p] * means[p], root, factors, pull, sums[START, p])
        kept[SHOCK, p] = shock - variance * pull if steps.terminal else shock
    for p in range(PACKS):
        kept[GAIN, p] = _gain(kept, p, kept[SHOCK, p])
    if steps.scheme == EULER:
        for p in range(PACKS):
            rates[p] = moved(own, rates[p], kept[WEIGHT, p], kept[GAIN, p])
        return
    for p in range(PACKS):
        kept[END_WEIGHT, p] = _weight(own, moved(own, rates[p], kept[WEIGHT, p], kept[GAIN, p]))
    if steps.scheme == BRIDGE:  # Simpson's rule, through the rate's expected value halfway
        for p in range(PACKS):
            weight, half = (
                kept[WEIGHT, p],
                _gain(kept, p, kept[SHOCK, p] / 2 + variance / 8 * kept[POWER, p] * means[p]),
            )
            middle = _weight(own, moved(own, rates[p], weight, half))
            kept[END_WEIGHT, p] = (4 * middle + kept[END_WEIGHT, p] - 2 * weight) * (1 / 3)
    for p in range(PACKS):
        change = sign / 2 * means[p] * (kept[END_WEIGHT, p] - kept[WEIGHT, p])
        shock = pulled(kept[SHOCK, p], root, factors, change, sums[CHANGE, p])
        kept[LAST_SHOCK, p] = shock - variance * change if steps.terminal else shock
    for p in range(PACKS):
        kept[LAST_GAIN, p] = gain = _gain(kept, p, kept[LAST_SHOCK, p])
        rates[p] = moved(own, rates[p], kept[WEIGHT, p], gain)


@inlined
def step(
    steps: Steps, skews: Skews, s: int, normals: Packs, scales: Floats, state: Packs, sums: Packs, kept: Packs
) -> None:
    """Move the rates over step s. The first row of `scales` is the mean variance, and the second gets its root.

    `kept` has a place for each period, or one that they all use in turn.
    """
    count, first = len(steps.levels), steps.first[s]
    for p in range(LANES):
        scales[1, p] = np.sqrt(scales[0, p] + SMALLEST)
    means, deviations = packed(scales[0]), packed(scales[1])
    discount(steps, s, state)
    for f in range(steps.factors[s]):
        for p in range(PACKS):
            sums[START, p, f], sums[CHANGE, p, f] = deviations[p] * normals[f, p], 0.0
    for k in range(count - first):
        i = count - 1 - k if steps.terminal else first + k
        _move(steps, skews, s, i, means, state[i], sums, kept[min(i, len(kept) - 1)])


def _compile(version: int) -> Callable[..., int]:
    @compiled
    def evolve(
        skew_fields: Fields,
        variance_fields: Fields,
        watched_fields: Fields,
        step_fields: Fields,
        held_fields: Fields,
        begin: int,
        normals: Floats,
        shocks: Floats,
        states: Floats,
        values: Floats,
        offset: int,
    ) -> int:
        """As `kernel.evolve`. `shocks` are the normals of the variance, which is the state's last row."""
        skews, variance, watched = Skews(*skew_fields), Variance(*variance_fields), Portfolios(*watched_fields)
        steps, held = Steps(*step_fields), Portfolios(*held_fields)
        kept = packed(aligned(KEPT * LANES).reshape(1, KEPT, LANES))
        bonds = packed(aligned((len(steps.levels) + 1) * LANES).reshape(-1, LANES))
        sums = packed(aligned(2 * steps.roots.shape[2] * LANES).reshape(2, PACKS, -1))
        scales, work = aligned(2 * LANES).reshape(2, LANES), aligned(2 * LANES).reshape(2, LANES)
        for block in range(len(states)):
            state, z, first_path = packed(states[block]), states[block, -1], offset + block * LANES
            for s in range(begin, begin + normals.shape[1]):
                if variance.firsts[s] < variance.firsts[s + 1]:
                    for p in range(LANES):
                        scales[0, p] = 0.0
                for j in range(variance.firsts[s], variance.firsts[s + 1]):
                    move_variance(variance, j, shocks[block, j - variance.firsts[begin], 0], z, scales[0], work)
                step(steps, skews, s, packed(normals[block, s - begin]), scales, state, sums, kept)
                observe(steps, held, s, state, bonds, packed(values), first_path)
                for j in range(watched.by_step[s], watched.by_step[s + 1]):
                    for p in range(LANES):
                        values[watched.rows[j], first_path + p] = z[p]
        return version

    return evolve


evolve = _compile(stamp(kernel, packs, square_root))
