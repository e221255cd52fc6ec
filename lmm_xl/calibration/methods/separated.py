"""One covariance matrix, run on a clock of its own (Gatarek, Bachert and Maksymiuk 2006, 4.5, 8.2 and 8.3).

The covariance up to expiry k is Lambda_k Phi. Given Lambda, the triangle of swaptions settles Phi exactly. Its negative
eigenvalues are then dropped, and those past `factors`, which is where the errors come from.
"""

from itertools import product

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import completed, filled_linearly
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Separated
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import report
from lmm_xl.settings import OneOf, Option

from .triangle import Triangle, leading_vectors, vols_and_loadings

POWERS = {"linear": 1.0, "square root": 0.5}
TIME_SCALE = Option(
    "time scale",
    "linear",
    OneOf((*POWERS, "fit")),
    "For separated: how covariance grows with expiry, Gatarek's Lambda.",
)
STARTS = (1.0, 0.5, 0.25)  # powers of time
FEW = (3, 4, 5)  # a small positive eigenvalue can offset a negative one, so dropping it too may fit better
SLOWEST = 0.01  # of the first step's variance: Lambda must rise, or some step would have a negative variance


class Separation:
    """The covariance Phi that a triangle of swaptions implies, as a function of the clock Lambda."""

    def __init__(self, triangle: Triangle) -> None:
        self.triangle, self._weights = triangle, triangle.weights
        self._expiries = np.array([i for i, _ in triangle.cells])
        # Phi is linear in 1 / Lambda, so it is solved once for the quotes of each expiry alone.
        self._parts = parts = np.zeros((triangle.size,) * 3)
        for (i, j), weights, variance in zip(triangle.cells, self._weights, triangle.variances, strict=True):
            held = slice(i, j + 1)
            missing = variance * (np.arange(triangle.size) == i) - parts[:, held, held] @ weights[held] @ weights[held]
            parts[:, i, j] = parts[:, j, i] = missing / (weights[i] * weights[j] * (1 + (i != j)))

    def covariance(self, clock: Floats) -> Floats:
        """Phi, before any eigenvalue is dropped, for Lambda at each expiry."""
        return np.tensordot(1 / clock, self._parts, 1)

    def vols(self, clock: Floats, factors: int) -> Floats:
        """The triangle's swaption vols, as decimals, when Phi keeps this many eigenvalues."""
        exposures = self._weights @ leading_vectors(self.covariance(clock), factors)
        variances = clock[self._expiries] * np.sum(exposures**2, axis=1)
        return np.asarray(np.sqrt(variances / self.triangle.targets.swaps.expiries))

    def fitted_clock(self, factors: int) -> tuple[Floats, int]:
        """The Lambda and the rank that fit the triangle best.

        Lambda starts at 1, as its scale changes nothing. The unknowns are the logs of its rises.
        """
        from scipy.optimize import OptimizeResult, least_squares

        def clock(x: Floats) -> Floats:
            return np.cumsum(np.append(1.0, np.exp(x)))

        def residuals(x: Floats, rank: int) -> Floats:
            return self.triangle.targets.residuals(self.vols(clock(x), rank))

        counts, bounds = np.arange(1.0, self.triangle.size + 1), np.log([SLOWEST, 1 / SLOWEST])
        if len(counts) == 1:
            return counts, 1
        trials = list(product(sorted({min(rank, factors) for rank in (*FEW, factors)}), STARTS))
        found: list[tuple[OptimizeResult, int]] = []
        for rank, power in trials:
            report(len(found) / len(trials))
            start = np.clip(np.log(np.diff(counts**power)), *bounds)
            found.append((least_squares(residuals, start, bounds=bounds, max_nfev=60, args=(rank,)), rank))
        best, rank = min(found, key=lambda trial: trial[0].cost)
        return clock(best.x), rank


def fitted_triangle(problem: Problem) -> list[Quote]:
    """The quoted swaptions that the method fits: those in the largest whole triangle of the filled matrix."""
    spans = set(problem.spans(Triangle.of(filled_linearly(problem)).quotes))
    return [quote for quote in problem.swaption_targets if quote.span(problem.period) in spans]


def calibrate_separated(problem: Problem) -> Model:
    """The model whose covariance up to each expiry is one matrix times a number for that expiry."""
    triangle, options = Triangle.of(completed(problem)), problem.options
    separation = Separation(triangle)
    # Lambda goes by the expiry's label, as in Gatarek, whatever the day count.
    steps, counts = np.arange(len(problem.periods)) / triangle.periods_per_step, np.arange(triangle.size + 1.0)
    if options[TIME_SCALE] == "fit":
        fitted, rank = separation.fitted_clock(options.factors)
        knots = np.append(0.0, fitted)
        clock = np.interp(steps, counts, knots) + np.maximum(steps - counts[-1], 0) * (knots[-1] - knots[-2])
    else:
        rank = options.factors
        knots, clock = counts ** POWERS[options[TIME_SCALE]], steps ** POWERS[options[TIME_SCALE]]
    vectors = leading_vectors(separation.covariance(knots[1:]), rank)
    vols, loadings = vols_and_loadings(vectors[triangle.buckets])
    paces = np.sqrt(np.diff(clock) / np.diff(problem.periods.resets))
    return problem.model(Separated(vols, paces), loadings)
