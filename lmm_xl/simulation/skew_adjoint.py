"""The predictor-corrector of `skew_kernel` under the spot measure, run backwards, and then the variance's scheme.

Only the states are kept. Each step is made again just before it is undone, while its parts are in the cache.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lmm_xl.numerics.arrays import Floats

from . import adjoint_kernel, kernel, packs, skew_kernel
from . import variance as square_root
from .adjoint_kernel import Adjoint, copy_rows, row_total, undo_growth, undo_observation
from .jit import Fields, compiled, inlined, stamp
from .kernel import CHANGE, LANES, LARGEST_RATE, PACKS, START, Portfolios, Steps, aligned, pulled
from .packs import Pack, Packs, below, packed, total
from .skew_kernel import (
    END_WEIGHT,
    GAIN,
    INVERSE,
    KEPT,
    LAST_GAIN,
    LAST_SHOCK,
    POWER,
    SHOCK,
    WEIGHT,
    Forward,
    Skews,
    step,
)
from .skewed import Skewed
from .variance import Variance, move_variance, undo_variance

BY_SHOCK, BY_LAST_SHOCK, BY_WEIGHT, BY_STEP_POWER, PULL, CHANGE_OF_PULL = range(6)


class SmileAdjoint(NamedTuple):
    """A payoff's derivatives in the inputs of the smile, summed over paths."""

    skews: Floats  # by step of the simulation, and period
    etas: Floats  # by the variance's own step
    timings: Floats  # likewise, in `Variance.timings`


class _Found(NamedTuple):
    """The derivatives that the plain `Adjoint` has no place for."""

    powers: Floats
    variances: Floats  # by step and period, in the variance of a rate whose weight is 1
    variance: Floats  # by the variance's own step: in eta, and in its timings


def adjoint(
    skewed: Skewed,
    held: Portfolios,
    watched: Portfolios,
    start: Floats,
    normals: Floats,
    shocks: Floats,
    slopes: Floats,
) -> tuple[Adjoint, SmileAdjoint]:
    """As `adjoint_kernel.adjoint`, and in the same inputs: the model's own shifted rates and their covariance roots."""
    steps, (powers, anchors, *_), shifted = skewed.steps, skewed.skews, skewed.shifted
    count = len(anchors)
    found = Adjoint(
        np.zeros(count + 1), np.zeros(count), np.zeros(steps.roots.shape), np.zeros((len(slopes), count + 1))
    )
    more = _Found(np.zeros(powers.shape), np.zeros(powers.shape), np.zeros((len(skewed.variance.ends), 4)))
    fields = map(tuple, (skewed.skews, skewed.variance, steps, held, watched, found, more))
    _reverse(*fields, start, normals, shocks, np.ascontiguousarray(slopes))
    by_root = found.roots + 2 * more.variances[:, :, None] * steps.roots
    # Today's forward is also in the scale of the kernel's roots, and in the powers.
    by_scale, scales = np.sum(by_root * steps.roots, axis=(0, 2)), shifted / anchors
    through_powers = np.sum(more.powers * (powers * scales - 1 / scales), axis=0)
    found.start[:count] = (found.start[:count] - by_scale) * scales + by_scale + through_powers
    smile = SmileAdjoint(more.powers * anchors, more.variance[:, 0], more.variance[:, 1:])
    return found._replace(roots=by_root * scales[:, None]), smile


@inlined
def _undo_move(own: Forward, kept: Packs, p: int, shock: Pack, gain: Pack, rate: Pack, end: Pack, bar: Pack) -> Pack:
    """From the adjoint of the log of `end`: those of the log rate, the weight, the shock and the step's power."""
    bar = bar * below(own.floor, end) * below(end, LARGEST_RATE)
    by_gain, slope = bar * rate / end, 1 + kept[POWER, p] * gain
    scaled = by_gain * kept[WEIGHT, p]
    return bar, by_gain * gain, scaled * slope, scaled * (shock * slope - gain) * kept[INVERSE, p]


@inlined
def _undo_weight(own: Forward, anchor: float, rate: Pack, weight: Pack, bar: Pack) -> Pack:
    """From the adjoint of a weight: that of the power, and that of the log anchor, which is minus the log rate's."""
    bar = bar * below(own.least, weight) * below(weight, own.most)
    return bar * (1 - anchor / min(rate, own.ceiling)), bar * (weight - own.power) * below(rate, own.ceiling)


@inlined
def _undo(
    steps: Steps,
    skews: Skews,
    s: int,
    i: int,
    paths: tuple[Packs, ...],
    work: tuple[Packs, ...],
    found: Adjoint,
    more: _Found,
) -> None:
    """One forward's move, backwards.

    `paths` has the mean variance, the rate before and after, and what the move kept. `work` has the adjoints of the
    mean variance and of the log rate, and scratch. Then come the sums, which are taken apart, and their adjoints.
    """
    (means, rates, ends, kept), (by_mean, bar, each, sums, back) = paths, work
    root, factors, variance = steps.roots[s, i], steps.factors[s], steps.variances[s, i]
    own, anchor, sign = skew_kernel.forward(skews, s, i), skews.anchors[i], 1.0 if i >= steps.live[s] else 0.0
    by_power = by_anchor = by_variance = 0.0
    for p in range(PACKS):
        rate, mean, weight, late = rates[p], means[p], kept[WEIGHT, p], kept[END_WEIGHT, p]
        last = _undo_move(own, kept, p, kept[LAST_SHOCK, p], kept[LAST_GAIN, p], rate, ends[p], bar[p])
        by_change = sign / 2 * pulled(0.0, root, factors, last[2], back[CHANGE, p])
        predicted = skew_kernel.moved(own, rate, weight, kept[GAIN, p])
        in_power, in_anchor = _undo_weight(own, anchor, predicted, late, by_change * mean)
        first = _undo_move(own, kept, p, kept[SHOCK, p], kept[GAIN, p], rate, predicted, 0 - in_anchor)
        bar[p], by_mean[p] = last[0] + first[0], by_mean[p] + by_change * (late - weight)
        each[BY_WEIGHT, p], each[BY_STEP_POWER, p] = last[1] + first[1] - by_change * mean, last[3] + first[3]
        each[BY_LAST_SHOCK, p], each[BY_SHOCK, p] = last[2], last[2] + first[2]
        each[PULL, p], each[CHANGE_OF_PULL, p] = sign * mean * weight, sign / 2 * mean * (late - weight)
        by_power, by_anchor = by_power + in_power, by_anchor + in_anchor
    for p in range(PACKS):
        by_shock, mean, weight = each[BY_SHOCK, p], means[p], kept[WEIGHT, p]
        by_step_power = each[BY_STEP_POWER, p] - variance / 2 * mean * by_shock
        strain = max(own.strain * variance * (mean * weight), 1.0)
        left = 1 / strain  # of the model's power in the step's
        by_strain = by_step_power * (weight - own.power) * left * left * below(1.0, strain)
        by_product = by_strain * own.strain * weight - kept[POWER, p] / 2 * by_shock  # of mean x variance
        by_pull = sign * pulled(0.0, root, factors, by_shock, back[START, p])
        by_weight = (
            each[BY_WEIGHT, p] + by_step_power * (1 - left) + (by_pull + by_strain * own.strain * variance) * mean
        )
        in_power, in_anchor = _undo_weight(own, anchor, rates[p], weight, by_weight)
        bar[p], by_mean[p] = bar[p] - in_anchor, by_mean[p] + by_pull * weight + by_product * variance
        by_power = by_power + in_power + by_step_power * left + 2 * own.inverse * by_strain * strain
        by_anchor, by_variance = by_anchor + in_anchor, by_variance + by_product * mean
    for f in range(factors):
        loading, summed = root[f], 0.0
        for p in range(PACKS):
            pull, change, u, v = each[PULL, p], each[CHANGE_OF_PULL, p], sums[START, p, f], sums[CHANGE, p, f]
            early = each[BY_SHOCK, p] * u + pull * back[START, p, f]
            summed = summed + (early + each[BY_LAST_SHOCK, p] * v + change * back[CHANGE, p, f])
            sums[START, p, f], sums[CHANGE, p, f] = u - loading * pull, v - loading * change
        found.roots[s, i, f] += total(summed)
    more.powers[s, i] += total(by_power)
    more.variances[s, i] += total(by_variance)
    found.start[i] += total(by_anchor)


def _compile(version: int) -> Callable[..., int]:
    @compiled
    def reverse(
        skew_fields: Fields,
        variance_fields: Fields,
        step_fields: Fields,
        held_fields: Fields,
        watched_fields: Fields,
        found_fields: Fields,
        more_fields: Fields,
        start: Floats,
        normals: Floats,
        shocks: Floats,
        slopes: Floats,
    ) -> int:
        skews, variance, steps = Skews(*skew_fields), Variance(*variance_fields), Steps(*step_fields)
        held, watched = Portfolios(*held_fields), Portfolios(*watched_fields)
        found, more = Adjoint(*found_fields), _Found(*more_fields)
        length, count, factors = steps.roots.shape
        states = packed(aligned((length + 1) * (count + 1) * LANES).reshape(length + 1, count + 1, LANES))
        kept = packed(aligned(count * KEPT * LANES).reshape(count, KEPT, LANES))
        sums = packed(aligned(4 * factors * LANES).reshape(2, 2, PACKS, -1))
        work = packed(aligned(3 * (count + 1) * LANES).reshape(3, count + 1, LANES))
        scales, rows = aligned(2 * length * LANES).reshape(length, 2, LANES), aligned(11 * LANES).reshape(11, LANES)
        zs, each = aligned(shocks.shape[1] * LANES).reshape(-1, LANES), packed(rows[5:])
        state, bars, back, z, by_z, by_mean = work[1], work[0], sums[1], rows[2], rows[3], rows[4]
        by_means = packed(by_mean)
        for block in range(len(normals)):
            own_normals = packed(normals[block])
            for i in range(count + 1):
                for p in range(PACKS):
                    states[0, i, p] = state[i, p] = start[i]
                    bars[i, p] = 0.0
            for p in range(LANES):
                z[p], by_z[p] = 1.0, 0.0
            for turn in range(2 * length):  # there and back in one loop, so that the step is compiled once
                backwards, s = turn >= length, min(turn, 2 * length - 1 - turn)
                if backwards:
                    copy_rows(states[s], state, 0)
                else:
                    for p in range(LANES):
                        scales[s, 0, p] = 0.0 if variance.firsts[s] < variance.firsts[s + 1] else scales[s - 1, 0, p]
                    for j in range(variance.firsts[s], variance.firsts[s + 1]):
                        for p in range(LANES):
                            zs[j, p] = z[p]
                        move_variance(variance, j, shocks[block, j, 0], z, scales[s, 0], rows)
                places = kept[: count if backwards else 1]
                step(steps, skews, s, own_normals[s], scales[s], state, sums[0], places)
                if not backwards:
                    copy_rows(state, states[s + 1], 0)
                    continue
                if held.by_step[s] < held.by_step[s + 1]:
                    undo_observation(steps, held, s, states[s + 1], work, packed(slopes), block, found)
                if s == length - 1 or variance.firsts[s + 1] < variance.firsts[s + 2]:  # a span ends here
                    for p in range(LANES):
                        by_mean[p] = 0.0
                for j in range(watched.by_step[s], watched.by_step[s + 1]):
                    for p in range(LANES):
                        by_z[p] += slopes[watched.rows[j], block * LANES + p]
                for f in range(steps.factors[s]):
                    for p in range(PACKS):
                        back[START, p, f] = back[CHANGE, p, f] = 0.0
                means, deviations = packed(scales[s, 0]), packed(scales[s, 1])
                for i in range(count - 1, steps.first[s] - 1, -1):
                    paths = means, states[s, i], states[s + 1, i], kept[i]
                    _undo(steps, skews, s, i, paths, (by_means, bars[i], each, sums[0], back), found, more)
                if s and steps.live[s] > steps.live[s - 1]:
                    undo_growth(steps, steps.live[s] - 1, states[s], -1.0, bars[count], bars, found)
                for p in range(PACKS):
                    by_deviation = 0.0
                    for f in range(steps.factors[s]):
                        by_deviation += back[START, p, f] * own_normals[s, f, p]
                    by_means[p] += by_deviation / (2 * deviations[p])
                for j in range(variance.firsts[s + 1] - 1, variance.firsts[s] - 1, -1):
                    undo_variance(variance, j, shocks[block, j, 0], zs[j], by_mean, by_z, more.variance[j])
            for i in range(count + 1):
                found.start[i] += row_total(bars[i])
        return version

    return reverse


_reverse = _compile(stamp(adjoint_kernel, kernel, packs, skew_kernel, square_root))
