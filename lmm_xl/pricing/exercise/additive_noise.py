"""Dynamic programming on Hermite polynomials, whose means under normal noise are known (Gatarek 12.5 and 12.6).

The polynomials are the probabilists', scaled to a norm of 1.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats

from .rule import ExercisePaths, Hedged, earned
from .two_variable_state import GRID, REACH, Tabulated, fit_states

DEGREES = (48, 12)  # in the level and in the slope


def hermite_means(means: Floats, covariance: Floats, degrees: tuple[int, int] = DEGREES) -> Floats:
    """The means E[h_i(X) h_j(Y)] of products of Hermite polynomials of normal X and Y, by i, j and column of `means`.

    The recurrence comes from differentiating the generating function, and sums Wick's pairings (12.18, 12.20) without
    listing them. Its last row and column stay 0, as degree -1.
    """
    (xx, xy), (_, yy) = covariance - np.eye(2)
    found, roots = np.zeros((degrees[0] + 2, degrees[1] + 2, means.shape[1])), np.sqrt(np.arange(max(degrees) + 1))
    found[0, 0] = 1
    for j in range(degrees[1]):
        found[0, j + 1] = (means[1] * found[0, j] + yy * roots[j] * found[0, j - 1]) / roots[j + 1]
    for i in range(degrees[0]):
        found[i + 1] = means[0] * found[i] + xx * roots[i] * found[i - 1]
        found[i + 1, 1:-1] += xy * roots[1 : degrees[1] + 1, None] * found[i, :-2]
        found[i + 1] /= roots[i + 1]
    return found[:-1, :-1]


def _quadrature(degree: int) -> tuple[Floats, Floats]:
    """Gauss's nodes, and the matrix from a function's values there to its coefficients (12.14)."""
    nodes, weights = hermegauss(2 * degree)
    polynomials = hermite_means(np.array([nodes, nodes]), np.zeros((2, 2)), (degree, 0))[:, 0]
    return nodes, polynomials * weights / weights.sum()


def fit_additive_noise(paths: ExercisePaths, hedged: Hedged) -> Tabulated:
    """The exercise policy of the additive noise method, fitted to these paths (Gatarek 12.5 and 12.6)."""
    states, steps = fit_states(paths)
    (levels, by_level), (slopes, by_slope) = map(_quadrature, DEGREES)
    # Beyond reach a value stays as it is there, so most nodes share theirs.
    nodes = np.clip(np.array(np.meshgrid(levels, slopes, indexing="ij")).reshape(2, -1), -REACH, REACH)
    nodes, places = np.unique(nodes, axis=1, return_inverse=True)
    origins, count = np.hstack([nodes, GRID]), nodes.shape[1]
    values, tables = np.maximum(-states[-1].first_period(nodes), 0), np.zeros((len(steps), GRID.shape[1]))
    for date, step in reversed(list(enumerate(steps))):
        coefficients = by_level @ values[places].reshape(len(levels), -1) @ by_slope.T
        means = hermite_means(np.clip(step.mean(origins), -REACH, REACH), step.covariance)
        # A cut series overshoots in the tails, but no mean lies outside the values.
        waiting = step.shrinkage(origins) * np.clip(np.tensordot(coefficients, means, 2), values.min(), values.max())
        values, tables[date] = np.maximum(waiting[:count] - states[date].first_period(nodes), 0), waiting[count:]
        progress.report(1 - date / len(steps))
    policy = Tabulated(states, tables)
    earned(policy, paths, hedged)
    return policy
