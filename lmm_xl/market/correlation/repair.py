"""The valid correlation matrix that is nearest in the sum of squares."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.diagnostics import BlockId, Note, Subject, info, warning
from lmm_xl.numerics.arrays import Floats

from .matrix import entry_faults, is_valid
from .rank import correlation_of, unit_rows


def repaired(matrix: Floats, labels: Sequence[str], notes: list[Note]) -> Floats:
    """The nearest valid matrix, with notes of the entries that may be slips and of the largest change."""
    for entry, fault in entry_faults(matrix, labels):
        notes.append(warning(entry, f"{fault}. If it is a slip, correct it: a repair moves the other entries too."))
    nearest = nearest_valid(matrix)
    change, text = abs(nearest - matrix), "your matrix is valid as it is."
    if change.max() > 1e-12:
        i, j = divmod(int(change.argmax()), len(change))
        text = f"the largest change is at {labels[i]}, {labels[j]}: from {matrix[i, j]:.4g} to {nearest[i, j]:.4g}."
    notes.append(info(Subject(BlockId.CORRELATION, label="repair"), text))
    return nearest


def nearest_valid(matrix: Floats) -> Floats:
    """The valid correlation matrix that is nearest in the sum of squares.

    It is the positive part of the matrix plus some diagonal. Finding that is the dual problem, which is smooth, convex
    and has only one unknown for each row.
    """
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    if is_valid(matrix):
        return np.clip(matrix, -1, 1)
    from scipy.optimize import minimize

    def root(diagonal: Floats) -> Floats:
        values, vectors = np.linalg.eigh(matrix + np.diag(diagonal))
        return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))

    def dual(diagonal: Floats) -> tuple[float, Floats]:
        squares = root(diagonal) ** 2
        return float(np.sum(squares.sum(axis=0) ** 2) / 2 - diagonal.sum()), squares.sum(axis=1) - 1

    options = {"ftol": 0.0, "gtol": 1e-11, "maxiter": 2000, "maxcor": 30}
    found = minimize(dual, np.zeros(len(matrix)), jac=True, method="L-BFGS-B", options=options)
    return correlation_of(unit_rows(root(found.x)))
