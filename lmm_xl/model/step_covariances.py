"""The covariance of the log forwards over each of some time steps, kept as vols and a correlation."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class StepCovariances:
    """A step's covariance is its `vols` times their transpose, times the correlation, plus `own` on the diagonal.

    `vols` are deviations over the step, by step, period and shape: vols that change within a step take several shapes.
    `rows`, by step and period, index the model's `loadings` and `correlation`. `own`, by step and period, is the
    deviation of an accruing rate that moves no other rate; it is None for term rates.
    """

    vols: Floats
    rows: Ints
    own: Floats | None
    loadings: Floats
    correlation: Floats
    full_rank: bool

    def of_first(self, count: int) -> "StepCovariances":
        """The same for the first `count` periods alone."""
        own, rows = None if self.own is None else self.own[:, :count], self.rows[:, :count]
        # At full rank the loadings are triangular, so later periods' columns are not needed.
        loadings = self.loadings[:, : rows.max(initial=0) + 1] if self.full_rank else self.loadings
        return replace(self, vols=self.vols[:, :count], rows=rows, own=own, loadings=loadings)

    def moving_as(self, periods: Ints, others: Ints) -> "StepCovariances":
        """The same, but that in each step one period moves as another does."""
        vols, rows, every = self.vols.copy(), self.rows.copy(), np.arange(len(periods))
        vols[every, periods], rows[every, periods] = vols[every, others], rows[every, others]
        return replace(self, vols=vols, rows=rows)

    def matrix(self, step: int, first: int = 0) -> Floats:
        """One step's covariance, among the periods from `first` on."""
        vols, rows = self.vols[step, first:], self.rows[step, first:]
        matrix: Floats = vols @ vols.T * self.correlation[rows].take(rows, axis=1)
        if self.own is not None:
            matrix.flat[:: len(rows) + 1] += self.own[step, first:] ** 2
        return matrix

    def total(self, steps: int, periods: slice) -> Floats:
        """The covariance over the first steps together, among some periods."""
        if not self.full_rank:
            return _squared(self._few_roots[:steps, periods])
        vols, rows = self.vols[:steps, periods], self.rows[:steps, periods]
        found, changes = np.zeros((rows.shape[1],) * 2), np.flatnonzero(np.diff(rows, axis=0, prepend=-1).any(axis=1))
        for start, end in pairwise([*changes, steps]):  # steps that have one correlation
            found += _squared(vols[start:end]) * self.correlation[rows[start]].take(rows[start], axis=1)
        if self.own is not None:
            found.flat[:: len(found) + 1] += np.sum(self.own[:steps, periods] ** 2, axis=0)
        return found

    @cached_property
    def _few_roots(self) -> Floats:
        return self.roots()

    @property
    def diagonals(self) -> Floats:
        """The variance of each log forward, by step and period."""
        return np.asarray(np.sum(self.vols**2, axis=2) + (0.0 if self.own is None else self.own**2))

    def roots(self) -> Floats:
        """For each step, a matrix that times its transpose is the covariance: by step, period and factor."""
        steps, count, shapes = self.vols.shape
        if self.full_rank and shapes > 1:
            return np.array([_square_root(self.matrix(step)) for step in range(steps)])
        size = shapes * self.loadings.shape[1]
        roots = np.zeros((steps, count, size + (self.own is not None)))
        for root, vols, rows in zip(roots, self.vols, self.rows, strict=True):  # in turn, as all at once is large
            root[:, :size] = (vols[:, :, None] * self.loadings[rows][:, None]).reshape(count, size)
        if self.own is not None:
            roots[:, :, -1] = self.own
        return roots

    def variances(self, weights: Floats) -> Floats:
        """The variance of each weighted sum of the log forwards, by step and sum. `weights` are by sum and period."""
        if not self.full_rank:
            return np.asarray(np.sum((weights @ self.roots()) ** 2, axis=2))
        usual = np.maximum(np.arange(weights.shape[1]) - 1, 0)
        steps, periods = np.nonzero(self.rows != usual)  # a stub, which takes the next period's row
        changes = self.loadings[self.rows[steps, periods]] - self.loadings[usual[periods]]
        variances = np.zeros((len(self.vols), len(weights))) if self.own is None else self.own**2 @ weights.T**2
        for vols in np.moveaxis(self.vols, 2, 0):
            sizes = vols[:, None] * weights
            exposures = (sizes.reshape(-1, len(usual)) @ self.loadings[usual]).reshape(
                *variances.shape, changes.shape[1]
            )
            np.add.at(exposures, steps, sizes[steps, :, periods][:, :, None] * changes[:, None])
            variances += np.einsum("sqf,sqf->sq", exposures, exposures)
        return variances


def _squared(roots: Floats) -> Floats:
    """The sum over the steps of each one's matrix times its transpose."""
    side_by_side = roots.swapaxes(0, 1).reshape(roots.shape[1], len(roots) * roots.shape[2])
    return np.asarray(side_by_side @ side_by_side.T)


def _square_root(covariance: Floats) -> Floats:
    """By Cholesky's method with pivots, which takes the zero rows of forwards that have fixed."""
    from scipy.linalg.lapack import dpstrf

    factor, order, rank, _ = dpstrf(covariance, lower=True)
    root = np.zeros(covariance.shape)
    root[order - 1, :rank] = np.tril(factor)[:, :rank]
    return root
