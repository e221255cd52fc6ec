"""Reduction of a correlation matrix to a few factors. Each way gives loadings B with unit rows, for a matrix B B'."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lmm_xl.diagnostics import BlockId, Note, Subject, info
from lmm_xl.numerics.arrays import Floats

DESCENT = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 2000}
RESTARTS = 8
ZEROINGS = 5000


def unit_rows(loadings: Floats) -> Floats:
    """The loadings, [reset, factor], with each row scaled to a length of 1."""
    return np.asarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))


def correlation_of(loadings: Floats) -> Floats:
    """The correlation matrix B B' of loadings B with unit rows."""
    matrix: Floats = np.clip(loadings @ loadings.T, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def squared_error(loadings: Floats, matrix: Floats) -> float:
    """The sum of squares of B B' less the matrix, for loadings B."""
    return float(np.sum((loadings @ loadings.T - matrix) ** 2))


def triangular_root(matrix: Floats) -> Floats:
    """Lower triangular loadings of the whole matrix. One that is not quite valid has its eigenvalues raised first."""
    try:
        return np.asarray(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return unit_rows(np.asarray(np.linalg.cholesky(_lifted(matrix))))


def _lifted(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-14 * len(matrix)) @ vectors.T)


def _leading(matrix: Floats, factors: int) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :factors].copy())


def _rescaled(loadings: Floats) -> Floats:
    # A forward that the leading factors miss altogether has no direction to scale.
    loadings[np.linalg.norm(loadings, axis=1) < 1e-12, 0] = 1.0
    return unit_rows(loadings)


def principal_loadings(matrix: Floats, factors: int, start: Floats | None = None) -> Floats:
    """The leading eigenvectors, scaled so that each row has unit length."""
    return _rescaled(_leading(matrix, factors))


def zeroed_loadings(matrix: Floats, factors: int, start: Floats | None = None) -> Floats:
    """Loadings by eigenvalue zeroing: zero the smaller ones, put 1 back on the diagonal, and repeat until settled."""
    from scipy.linalg import eigh

    loadings, size = _leading(matrix, factors), len(matrix)
    for _ in range(ZEROINGS):
        matrix = loadings @ loadings.T
        if abs(np.diag(matrix) - 1).max() < 1e-9:
            break
        np.fill_diagonal(matrix, 1.0)
        values, vectors = eigh(matrix, subset_by_index=(size - loadings.shape[1], size - 1), check_finite=False)
        loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    return _rescaled(loadings)


def optimal_loadings(matrix: Floats, factors: int, start: Floats | None = None) -> Floats:
    """Unit rows B that minimise the sum of squares of B B' - matrix, by descent from the principal components."""
    loadings = principal_loadings(matrix, factors) if start is None or factors >= len(matrix) else start
    if np.abs(loadings @ loadings.T - matrix).max() < 1e-13:
        return loadings
    if factors == 1:
        return _best_signs(matrix, loadings)
    from scipy.optimize import minimize

    def error(flat: Floats) -> tuple[float, Floats]:
        rows = flat.reshape(loadings.shape)
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]
        unit = rows / lengths
        misses = unit @ unit.T - matrix
        slope = 4 * misses @ unit
        slope -= unit * np.einsum("ij,ij->i", slope, unit)[:, None]
        return float(np.vdot(misses, misses)), (slope / lengths).ravel()

    found = minimize(error, loadings.ravel(), jac=True, method="L-BFGS-B", options=DESCENT)
    return unit_rows(found.x.reshape(loadings.shape))


def _best_signs(matrix: Floats, loadings: Floats) -> Floats:
    """With one factor a row is 1 or -1, so descent is turning over one at a time."""
    signs = loadings[:, 0].copy()
    while (support := signs * (matrix @ signs) - np.diag(matrix)).min() < -1e-12:
        signs[support.argmin()] *= -1
    return signs[:, None]


def angle_loadings(matrix: Floats, factors: int, start: Floats | None = None) -> Floats:
    """Loadings by least squares in Rebonato's angles on the sphere (Packham 2005, Definition 4.11)."""
    # With the largest factor last, the angles stay clear of the poles, where the later ones have no effect.
    rows = (principal_loadings(matrix, factors) if start is None else start)[:, ::-1]
    if rows.shape[1] == 1:
        return rows
    from scipy.optimize import minimize

    tails = np.sqrt(np.cumsum(rows[:, ::-1] ** 2, axis=1))[:, -2::-1]
    tails[:, -1] = rows[:, -1]
    angles = np.arctan2(tails, rows[:, :-1])

    def sphere(flat: Floats) -> tuple[Floats, Floats, Floats]:
        turns, ones = flat.reshape(angles.shape), np.ones(len(rows))
        return np.sin(turns), np.c_[np.cos(turns), ones], np.c_[ones, np.cumprod(np.sin(turns), axis=1)]

    def error(flat: Floats) -> tuple[float, Floats]:
        sines, cosines, products = sphere(flat)
        unit = cosines * products
        misses = unit @ unit.T - matrix
        pull, slope = 4 * misses @ unit, np.empty_like(angles)
        later = pull[:, -1]
        for k in reversed(range(angles.shape[1])):
            slope[:, k] = products[:, k] * (cosines[:, k] * later - sines[:, k] * pull[:, k])
            later = cosines[:, k] * pull[:, k] + sines[:, k] * later
        return float(np.vdot(misses, misses)), slope.ravel()

    _, cosines, products = sphere(minimize(error, angles.ravel(), jac=True, method="L-BFGS-B", options=DESCENT).x)
    return np.asarray((cosines * products)[:, ::-1])


class Reduction(Protocol):
    """A way to find loadings, [reset, factor]. `start` are those of a matrix nearby, for a way that can use them."""

    def __call__(self, matrix: Floats, factors: int, start: Floats | None = None) -> Floats:
        """The loadings, with unit rows, of a matrix of rank `factors` near this one."""


REDUCTIONS: dict[str, Reduction] = {
    "optimum": optimal_loadings,
    "principal components": principal_loadings,
    "eigenvalue zeroing": zeroed_loadings,
    "angles": angle_loadings,
}


def is_global(loadings: Floats, matrix: Floats) -> bool:
    """Whether no matrix of this rank is nearer, by weak duality.

    With multipliers on the unit diagonal, the problem is solved by the leading eigenvalues of the matrix plus those
    multipliers. That bounds the least error from below, and the multipliers that the loadings imply may close the gap.
    """
    fitted = loadings @ loadings.T
    multipliers = np.einsum("ij,ij->i", fitted - matrix, fitted)
    leading = np.maximum(np.linalg.eigvalsh(matrix + np.diag(multipliers))[-loadings.shape[1] :], 0)
    bound = np.sum(matrix**2) - np.sum(leading**2) + 2 * multipliers.sum()
    error = squared_error(loadings, matrix)
    return bool(error - bound <= 1e-7 * error + 1e-12 * matrix.size)


def reduced(matrix: Floats, factors: int, method: str) -> Floats:
    """The loadings, [reset, factor], by a method of `REDUCTIONS`, on their principal axes.

    An optimum that is not proven is tried again from seeded starts.
    """
    loadings, random = REDUCTIONS[method](matrix, factors), np.random.default_rng(0)
    for _ in range(RESTARTS if method == "optimum" else 0):
        if is_global(loadings, matrix):
            break
        start = unit_rows(loadings + random.standard_normal(loadings.shape))
        loadings = min(loadings, optimal_loadings(matrix, factors, start), key=lambda b: squared_error(b, matrix))
    return principal_axes(loadings)


@dataclass(frozen=True, eq=False)
class ReducedRank:
    """A correlation with few factors: its loadings, [reset, factor], its matrix, and whether it is proven nearest."""

    loadings: Floats
    matrix: Floats
    proven: bool


def reduce_rank(matrix: Floats, factors: int, method: str, notes: list[Note]) -> ReducedRank:
    """The matrix with this many factors, by a method of `REDUCTIONS`, with a note of whether it is the nearest."""
    loadings, rank = reduced(matrix, factors, method), Subject(BlockId.CORRELATION, label="rank")
    if factors > len(loadings):
        notes.append(info(rank, f"the matrix has only {len(loadings)} rows, so it keeps that many factors."))
    if proven := is_global(loadings, matrix):
        verdict = "the error meets a lower bound, so no valid matrix with this many factors is closer."
    elif method == "optimum":
        verdict = "this is the best of several starts, but the lower bound does not prove it optimal."
    else:
        verdict = "the method optimum may come closer."
    notes.append(info(rank, verdict))
    return ReducedRank(loadings, correlation_of(loadings), proven)


def eigenvalue_shares(matrix: Floats) -> tuple[Floats, Floats]:
    """A correlation matrix's eigenvalues from the largest, and each one's share of the total variance."""
    values = np.asarray(np.linalg.eigvalsh(matrix)[::-1], np.float64)
    return values, values / len(matrix)


def principal_axes(loadings: Floats) -> Floats:
    """The loadings rotated so that the first factor explains the most, with signs fixed by the last row."""
    turned = loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
    return np.asarray(turned * np.where(turned[-1] < 0, -1, 1))


def factor_shapes(matrix: Floats, factors: int) -> Floats:
    """The leading eigenvectors times the roots of their eigenvalues, with signs fixed by the last row."""
    shapes = _leading(matrix, factors)
    return np.asarray(shapes * np.where(shapes[-1] < 0, -1, 1))
