"""A user's correlation matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats

ROUNDING = 1e-6
PROJECTIONS = 100


@dataclass(frozen=True, eq=False)
class Correlation:
    """A matrix on increasing reset times, valid but for rounding. Its labels name the rows in messages."""

    resets: Floats
    matrix: Floats
    labels: tuple[str, ...]

    def __post_init__(self) -> None:
        matrix = self.matrix
        for place, fault in cell_faults(matrix, self.labels):
            raise LmmError(f"{fault}. Correct the cell.", place)
        values, vectors = np.linalg.eigh(matrix)
        if not _rounds_a_valid_matrix(matrix):
            rows = " and ".join(self.labels[i] for i in sorted(np.argsort(-abs(vectors[:, 0]))[:2]))
            raise LmmError(
                f"this is not a correlation matrix: it has a negative eigenvalue, {values[0]:.3g}. "
                f"Check the rows {rows} first. LMM_CORR_REPAIR gives the nearest valid matrix.",
                "correlation",
            )

    @property
    def least_eigenvalue(self) -> float:
        return least_eigenvalue(self.matrix)


def cell_faults(matrix: Floats, labels: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The place and the cause, for the first cell with each kind of fault."""
    faults = {
        "is on the diagonal, which must be 1": np.diag(abs(np.diag(matrix) - 1) > ROUNDING),
        "is outside -1 to 1": abs(matrix) > 1 + ROUNDING,
        "differs from its mirror image, and a correlation matrix is symmetric": abs(matrix - matrix.T) > ROUNDING,
    }
    for fault, cells in faults.items():
        for i, j in np.argwhere(cells)[:1]:
            yield f"correlation, {labels[i]}, {labels[j]}", f"{matrix[i, j]:g} {fault}"


def least_eigenvalue(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def is_valid(matrix: Floats) -> bool:
    """Of a computed matrix, which is symmetric with a unit diagonal. Only the arithmetic's own rounding is allowed."""
    return bool(np.isfinite(matrix).all()) and least_eigenvalue(matrix) > -1e-14 * len(matrix)


def _rounds_a_valid_matrix(matrix: Floats) -> bool:
    """Whether moving each cell by half of its last digit can mend it. At least two decimals are taken as shown.

    The size of the eigenvalue alone cannot tell: in a large matrix, one mistyped cell does no more than rounding.
    """
    digits = next((d for d in range(2, 10) if np.allclose(matrix, matrix.round(d), 0, 1e-13)), 10)
    half = 0.5 * 10.0**-digits
    slack, trial = half * (1 - np.eye(len(matrix))), matrix
    for _ in range(PROJECTIONS):
        values, vectors = np.linalg.eigh(trial)
        if values[0] > -half / 2:
            return True
        if values[0] < -2 * half * len(matrix):  # beyond the reach of any rounding
            return False
        # Overshooting the projection on the valid matrices converges much faster.
        trial = trial - 1.9 * (vectors * np.minimum(values, 0)) @ vectors.T
        trial = np.clip(trial, matrix - slack, matrix + slack)
    return False
