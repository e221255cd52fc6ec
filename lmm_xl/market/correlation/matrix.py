"""A user's correlation matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import BlockId, Hint, LmmError, Note, Subject, warning
from lmm_xl.numerics.arrays import Floats

ROUNDING = 1e-6
PROJECTIONS = 100


@dataclass(frozen=True, eq=False)
class Correlation:
    """A correlation matrix on increasing reset times in years. It is refused unless valid but for rounding.

    `labels` name its rows in messages.
    """

    resets: Floats
    matrix: Floats
    labels: tuple[str, ...]

    def __post_init__(self) -> None:
        matrix = self.matrix
        for entry, fault in entry_faults(matrix, self.labels):
            raise LmmError(f"{fault}. Correct the entry.", str(entry))
        values, vectors = np.linalg.eigh(matrix)
        if not _rounds_a_valid_matrix(matrix):
            rows = " and ".join(self.labels[i] for i in sorted(np.argsort(-abs(vectors[:, 0]))[:2]))
            raise LmmError(
                f"this is not a correlation matrix: it has a negative eigenvalue, {values[0]:.3g}. "
                f"Check the rows {rows} first.",
                "correlation",
                Hint.REPAIR_CORRELATION,
            )

    @property
    def least_eigenvalue(self) -> float:
        """The matrix's smallest eigenvalue, which rounding can make slightly negative."""
        return least_eigenvalue(self.matrix)

    def notes(self) -> list[Note]:
        """A warning if rounding has left the matrix with a negative eigenvalue."""
        if (least := self.least_eigenvalue) >= -ROUNDING:
            return []
        text = (
            f"it has a negative eigenvalue, {least:.2g}, which the rounding of its entries explains. The model takes a "
            "valid matrix close to it. Give more decimals to avoid this."
        )
        return [warning(BlockId.CORRELATION, text)]


@dataclass(frozen=True)
class Distance:
    """How far one matrix is from another, over the diagonal and both triangles. `sse` is the sum of squares."""

    sse: float
    rms: float
    largest: float

    @classmethod
    def between(cls, matrix: Floats, target: Floats) -> "Distance":
        """The sizes of the differences between the two matrices' entries."""
        misses = matrix - target
        return cls(float(np.sum(misses**2)), float(np.sqrt(np.mean(misses**2))), float(abs(misses).max()))


def entry_subject(labels: Sequence[str], row: int, column: int) -> Subject:
    """One entry of a matrix, as the subject of a note or the place of an error. Its id is its row and column."""
    return Subject(BlockId.CORRELATION, (int(row), int(column)), f"correlation, {labels[row]}, {labels[column]}")


def entry_faults(matrix: Floats, labels: Sequence[str]) -> Iterator[tuple[Subject, str]]:
    """For each kind of fault that no correlation matrix has, the first entry with it, and the cause in words."""
    faults = {
        "is on the diagonal, which must be 1": np.diag(abs(np.diag(matrix) - 1) > ROUNDING),
        "is outside -1 to 1": abs(matrix) > 1 + ROUNDING,
        "differs from its mirror image, and a correlation matrix is symmetric": abs(matrix - matrix.T) > ROUNDING,
    }
    for fault, entries in faults.items():
        for i, j in np.argwhere(entries)[:1]:
            yield entry_subject(labels, i, j), f"{matrix[i, j]:g} {fault}"


def least_eigenvalue(matrix: Floats) -> float:
    """The smallest eigenvalue of a symmetric matrix."""
    return float(np.linalg.eigvalsh(matrix)[0])


def is_valid(matrix: Floats) -> bool:
    """Whether a symmetric matrix with a unit diagonal has no negative eigenvalue, beyond the arithmetic's rounding."""
    return bool(np.isfinite(matrix).all()) and least_eigenvalue(matrix) > -1e-14 * len(matrix)


def _rounds_a_valid_matrix(matrix: Floats) -> bool:
    """Whether moving each entry by half of its last digit can mend it. At least two decimals are taken as shown.

    The size of the eigenvalue alone cannot tell: in a large matrix, one mistyped entry does no more than rounding.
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
