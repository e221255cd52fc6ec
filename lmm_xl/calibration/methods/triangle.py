"""The upper triangle of a swaption matrix, which has a quote for each cell of a covariance matrix."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import matrix_step
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.rank import principal_axes
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats, Ints

LARGEST = 60


@dataclass(frozen=True, eq=False)
class Triangle:
    """A whole upper triangle of swaptions, with the forwards grouped in buckets of one step of the matrix.

    Quote q spans the buckets `cells[q]`, both included. Forwards before the first bucket count in it, and those after
    the last count in that.
    """

    quotes: list[Quote]
    targets: SwaptionTargets
    cells: list[tuple[int, int]]
    buckets: Ints
    periods_per_step: int

    @classmethod
    def of(cls, problem: Problem) -> "Triangle":
        """The largest whole triangle. Its quotes run diagonal by diagonal, so that each needs only those before it."""
        step = matrix_step(problem.swaption_targets)
        quotes = {(quote.start, quote.length): quote for quote in problem.swaption_targets}

        def key(i: int, j: int) -> tuple[Tenor, Tenor]:
            return Tenor((i + 1) * step), Tenor((j - i + 1) * step)

        size = 0
        while all(key(i, size) in quotes for i in range(size + 1)):
            size += 1
        if not size:
            raise LmmError(
                f"{problem.options.method} needs the matrix from {Tenor(step)} into {Tenor(step)} on, within the "
                "horizon. Add that quote, or use the method surface.",
                "swaptions",
            )
        if size > LARGEST:
            raise LmmError(
                f"the triangle has {size} rows; the limit is {LARGEST}. Set a shorter one.", "settings, horizon"
            )
        cells = [(i, i + gap) for gap in range(size) for i in range(size - gap)]
        each = step // problem.period.months
        buckets = np.clip(np.arange(1, len(problem.periods)) // each - 1, 0, size - 1)
        used = [quotes[key(*cell)] for cell in cells]
        return cls(used, SwaptionTargets(problem, used), cells, buckets, each)

    @property
    def size(self) -> int:
        """The number of buckets."""
        return self.cells[-1][1] + 1

    @property
    def weights(self) -> Floats:
        """The elasticity of each swap rate to each bucket, by swaption and bucket."""
        return np.asarray(self.targets.elasticities @ np.eye(self.size)[self.buckets])

    @property
    def variances(self) -> Floats:
        """Each swaption's total variance: its vol squared, in the model's type, times its expiry in years."""
        return self.targets.model_vols**2 * self.targets.swaps.expiries


def leading_vectors(covariance: Floats, factors: int) -> Floats:
    """Vol vectors from the largest positive eigenvalues, not rescaled."""
    values, vectors = np.linalg.eigh(covariance)
    kept = np.flatnonzero(values > 1e-12 * values[-1])[::-1][:factors]
    return np.asarray(vectors[:, kept] * np.sqrt(values[kept]))


def vols_and_loadings(vectors: Floats) -> tuple[Floats, Floats]:
    """Vol vectors, by forward and factor, split into their lengths and their directions."""
    vols = np.linalg.norm(vectors, axis=1)
    return vols, principal_axes(vectors / vols[:, None])
