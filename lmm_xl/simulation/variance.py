"""The square-root variance of the method `stochastic volatility`: its own time steps, and its compiled scheme.

It is independent of the rates, which need only its mean over each of their steps. So it takes shorter steps than they.

Over a step it moves to m max(a + b N, 0)^2, where N is normal, m is its exact mean, and a and b give it its exact
variance. Far from zero this is the quadratic half of Andersen's (2008) QE scheme. Near zero it has a mass at zero and
a long tail, as the other half has. But there is no switch between the two, so a path is smooth in the vol of variance.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtr

from lmm_xl.model.model import Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.numerics.arrays import Flags, Floats, Ints

from .jit import inlined
from .kernel import LANES

# A mean over n steps lacks 1 / (4 n^2) of its variance. Neither number is a round one, which a day would tip over.
FEWEST_STEPS, LONGEST_STEP = 5.45, 0.53  # up to any date; and in years
SLIVER, SLIVER_SHARE = 0.02, 0.2  # a step under these years, and this share of its neighbour
CELLS = 1024
SMALLEST = 1e-30  # a variance of 0 would have no root to divide by


class Variance(NamedTuple):
    """The variance z over its own steps. Those within the rates' step s are `firsts[s]` up to `firsts[s + 1]`.

    A step of the rates that has none shares the mean of the one before it: see `span_ends`.
    """

    firsts: Ints
    ends: Floats  # in years
    periods: Ints  # the step of the model's grid that each is in
    decays: Floats  # of z - 1
    spreads: Floats  # by step: the variance of the next z is eta^2 x (the first x z + the second)
    etas: Floats
    shares: Floats  # by step: those of z at its start and at its end, in the mean over their span
    shapes: Floats  # see `_shapes`

    @classmethod
    def of(cls, model: Model, smile: StochasticVolatility, ends: Floats, lasts: Flags) -> "Variance":
        """The steps within those of the rates, which end at `ends` years. `lasts` is from `span_ends`."""
        stops = ends[lasts]
        lengths = np.diff(stops, prepend=0)
        counts = np.ceil(lengths * np.maximum(FEWEST_STEPS / stops, 1 / LONGEST_STEP)).astype(np.int64)
        owners, by_step = np.repeat(np.arange(len(stops)), counts), np.zeros(len(ends) + 1, np.int64)
        by_step[1:][np.roll(lasts, 1)] = counts
        own_ends = stops[owners] - (counts.cumsum()[owners] - 1 - np.arange(len(owners))) * (lengths / counts)[owners]
        widths = np.diff(np.maximum(own_ends, model.age), prepend=model.age)  # an aged model keeps its steps
        pulls = smile.speed * widths
        decays, mean_decays = np.exp(-pulls), exprel(-pulls)
        spreads = (widths * mean_decays)[:, None] * np.column_stack([decays, (1 - decays) / 2])
        late = np.where(pulls > 1e-5, (1 - mean_decays) / np.maximum(1 - decays, 1e-6), 0.5)  # keeps the exact mean
        parts = widths / (np.bincount(owners, widths)[owners] + SMALLEST)
        shares = parts[:, None] * np.column_stack([1 - late, late])
        periods = model.resets.searchsorted(own_ends - (lengths / counts)[owners] / 2)
        etas = smile.step_etas(model.periods)[periods]
        return cls(by_step.cumsum(), own_ends, periods, decays, spreads, etas, shares, _shapes())

    @property
    def timings(self) -> Floats:
        """By step, the three numbers through which its length acts."""
        return np.column_stack([self.decays, self.spreads])

    def deviations(self) -> Floats:
        """The standard deviation of z at the end of each of the rates' steps."""
        found = [0.0]
        for decay, added in zip(self.decays, self.etas**2 * self.spreads.sum(axis=1), strict=True):
            found.append(found[-1] * decay**2 + added)
        return np.sqrt(found)[self.firsts[1:]]


def span_ends(ends: Floats, observed: Flags) -> Flags:
    """Which of the rates' steps end a span, over which the variance has one mean. Those that are `observed` do.

    A date a few days off the grid cuts a sliver from a step, and the two make one span. So the variance takes the same
    steps whether a trade's dates are on the grid or a day off it, and the two days' paths stay together.
    """
    lengths = np.diff(ends, prepend=0)
    short, long = np.sort([lengths[:-1], lengths[1:]], axis=0)
    return np.append(observed[:-1] | (short > np.minimum(SLIVER, SLIVER_SHARE * long)), True)[: len(ends)]


@cache
def _shapes() -> Floats:
    """By cell: a and b at its start, and their changes across it. The cells divide deviation / (deviation + mean)."""
    place = np.arange(1, CELLS) / CELLS
    wanted, low, high = 1 + (place / (1 - place)) ** 2, np.full(CELLS - 1, -8.0), np.full(CELLS - 1, 4.0 * CELLS)
    for _ in range(60):  # bisect for x = a / b
        x = (low + high) / 2
        above, density = ndtr(x), np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
        second = (x**2 + 1) * above + x * density
        fourth = (x**4 + 6 * x**2 + 3) * above + (x**3 + 5 * x) * density
        low, high = np.where(fourth > wanted * second**2, [x, high], [low, x])
    table = np.vstack([[1.0, 0.0], np.column_stack([x, np.ones(len(x))]) / np.sqrt(second)[:, None]])
    return np.hstack([table, np.diff(table, axis=0, append=table[-1:])])


@inlined
def _moments(variance: Variance, j: int, z: float) -> tuple[float, float]:
    """The mean of the next z, and its standard deviation for an eta of 1."""
    mean = z * variance.decays[j] + (1 - variance.decays[j])
    return mean + SMALLEST, math.sqrt(variance.spreads[j, 0] * z + variance.spreads[j, 1])


@inlined
def _root(shapes: Floats, place: float, normal: float) -> tuple[float, float]:
    """max(a + b N, 0), and the slope of a + b N across the cell."""
    cell = np.uint32(place)
    slope = shapes[cell, 2] + shapes[cell, 3] * normal
    return max(shapes[cell, 0] + shapes[cell, 1] * normal + (place - cell) * slope, 0.0), slope


@inlined
def _place(mean: float, deviation: float) -> float:
    return min(CELLS * deviation / (deviation + mean), CELLS - 1.0)


@inlined
def move_variance(variance: Variance, j: int, normals: Floats, z: Floats, means: Floats, work: Floats) -> None:
    """Move z over its own step j, and add that step's part to `means`. `work` has two rows of scratch."""
    eta, early, late = variance.etas[j], variance.shares[j, 0], variance.shares[j, 1]
    expected, places = work[0], work[1]
    for p in range(LANES):
        mean, deviation = _moments(variance, j, z[p])
        expected[p], places[p] = mean, _place(mean, eta * deviation)
    for p in range(LANES):  # apart, as its look-ups would keep the other two loops from vectorising
        places[p] = _root(variance.shapes, places[p], normals[p])[0]
    for p in range(LANES):
        end = expected[p] * places[p] * places[p]
        means[p] += early * z[p] + late * end
        z[p] = end


@inlined
def undo_variance(
    variance: Variance, j: int, normals: Floats, z: Floats, by_mean: Floats, by_z: Floats, found: Floats
) -> None:
    """That move backwards, from the z at its start, to which it takes `by_z`.

    It adds to `found` the derivatives in eta and in the step's `timings`.
    """
    eta, decay, spread = variance.etas[j], variance.decays[j], variance.spreads[j, 0]
    by_eta = by_decay = by_first = by_second = 0.0
    for p in range(LANES):
        mean, unit = _moments(variance, j, z[p])
        deviation = eta * unit
        root, slope = _root(variance.shapes, _place(mean, deviation), normals[p])
        by_end = by_z[p] + variance.shares[j, 1] * by_mean[p]
        by_place = by_end * 2 * mean * root * slope * CELLS / (deviation + mean) ** 2
        by_expected, by_square = (
            by_end * root * root - by_place * deviation,
            by_place * mean * eta / (2 * unit + SMALLEST),
        )
        by_eta, by_decay = by_eta + by_place * mean * unit, by_decay + by_expected * (z[p] - 1)
        by_first, by_second = by_first + by_square * z[p], by_second + by_square
        by_z[p] = variance.shares[j, 0] * by_mean[p] + by_expected * decay + by_square * spread
    for column, summed in enumerate((by_eta, by_decay, by_first, by_second)):
        found[column] += summed
