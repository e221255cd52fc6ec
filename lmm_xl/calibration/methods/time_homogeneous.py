"""Vol vectors that depend only on the periods left to the reset (Gatarek, Bachert and Maksymiuk 2006, 4.4).

Gatarek's recursion gives one period's covariance from a triangle of swaptions. On market quotes that is seldom a
covariance at all, and then the same structure is fitted by least squares.
"""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.options import SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import needs_swaptions
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.forms import Exponential
from lmm_xl.market.correlation.rank import principal_loadings
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Homogeneous, quadrature
from lmm_xl.numerics.arrays import Floats

from .exposures import check_size, roughness, swaption_slopes, yearly_knots
from .triangle import Triangle, leading_vectors, vols_and_loadings

# What roughness costs, in relative errors of one quote: as in the method surface.
SLOPE_COST = 0.02
BEND_COST = 0.009


def calibrate_time_homogeneous(problem: Problem) -> Model:
    """The model whose vol vectors depend only on the periods left: exact where that is possible, or else fitted."""
    aim = replace(problem, quotes=needs_swaptions(problem))
    vectors = _exact(aim)
    vols, loadings = vols_and_loadings(_fitted(aim) if vectors is None else vectors)
    return problem.model(Homogeneous(vols), loadings)


def _exact(problem: Problem) -> Floats | None:
    count = len(problem.resets)
    if len(problem.swaption_targets) != count * (count + 1) // 2:
        return None
    try:
        triangle = Triangle.of(problem)
    except LmmError:
        return None
    widths, covariance = np.diff(problem.periods.resets), np.zeros((count, count))
    for (i, j), weights, variance in zip(triangle.cells, triangle.weights, triangle.variances, strict=True):
        held = weights[i : j + 1]
        known = sum(widths[k] * held @ covariance[i - k : j - k + 1, i - k : j - k + 1] @ held for k in range(i + 1))
        covariance[i, j] = covariance[j, i] = (variance - known) / (widths[0] * held[0] * held[-1] * (1 + (i != j)))
    vectors = leading_vectors(covariance, problem.options.factors)
    return vectors if abs(vectors @ vectors.T - covariance).max() < 1e-8 * covariance.max() else None


def _fitted(problem: Problem) -> Floats:
    from scipy.optimize import least_squares

    targets, (knots, spread) = SwaptionTargets(problem), yearly_knots(problem)
    level = float(np.median(targets.model_vols))
    start = principal_loadings(Exponential(0.4, 0.1).matrix(knots), problem.options.factors)
    check_size(start.size)
    steps = int(targets.swaps.first.max())
    times, weights = quadrature(problem.periods.resets[: steps + 1], 1)
    # By step, swaption and knot: the swap rate's exposure to the knot's vector.
    basis = level * np.array([targets.elasticities[:, k:] @ spread[: len(spread) - k] for k in range(steps)])
    slope, bend = roughness(knots)
    penalty = problem.options[SMOOTHING] * np.kron(
        np.vstack([SLOPE_COST * slope, BEND_COST * bend]), np.eye(start.shape[1])
    )

    def misses(x: Floats) -> tuple[Floats, Floats]:
        return swaption_slopes(targets, times, weights, basis @ x.reshape(start.shape))

    def residuals(x: Floats) -> Floats:
        # Roughness is measured from the start, or the fit would buy smoothness with a correlation of 1.
        return np.append(misses(x)[0], penalty @ (x - start.ravel()))

    def jacobian(x: Floats) -> Floats:
        return np.vstack([np.einsum("tqk,tqf->qkf", basis, misses(x)[1]).reshape(-1, len(x)), penalty])

    found = least_squares(residuals, start.ravel(), jacobian, ftol=1e-6, max_nfev=200)
    return np.asarray(level * spread @ found.x.reshape(start.shape))
