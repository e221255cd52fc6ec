"""Swap rates and fixings of the stochastic volatility model, each as one displaced rate with the model's variance.

In the terms of `projection`, a rate's k is the one that gives it its third moment, to first order. That is Piterbarg's
average, with m(s, t) the mean of z(s) z(t):

    k = sum over s < t of m(s, t) c(t) (w k(t) + H) c(s), over the same sum of m(s, t) v(t) v(s)

The term in H is the skew that long swaps have even when the forwards are normal.

A swap rate's variance is taken to second order. Its slopes drift, as the curve steepens under the annuity's measure,
and that takes 2 or 3 bp off the vol of a 30-year option on a 30-year swap.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints, Values

from .projection import Block, Projection
from .smiles import StochasticVolatility
from .variance_transform import Laws, Riccati


class Projected:
    """A projection's options under a smile: their `laws`, and how those move with the model.

    `frozen` are the laws without the second order of the variance. A law's slopes are by option and then by its log
    deviation, its k, and its psi at each node.

    `means` is m by piece and earlier piece, and `norms` are the sums that k is over. For each block, `parts` has w k,
    (w k + H) c, and the sum of m c over the earlier pieces.
    """

    def __init__(self, projection: Projection, smile: StochasticVolatility) -> None:
        self.projection, self._smile, model, steps = projection, smile, projection.model, projection.steps
        by_time, by_reset, by_eta = projection.bases(smile)
        self._etas = by_eta @ smile.vols_of_variance
        self._ks = ks = (by_reset @ (by_time @ smile.skews)[:, :, None])[:, :, 0]
        ks += 1 / (model.periods.forwards + model.shifts)
        self._lasting, self._built = projection.memory(smile.speed)
        before, spread = np.tri(len(steps)) - np.eye(len(steps)) / 2, self._lasting * (self._built @ self._etas**2)
        # A price at the money weighs the paths by their deviation, so it sees half of z's covariance.
        self.means, self.money_means = before + spread, before + spread / 2
        variances = projection.variances
        self.norms = np.sum(variances * (self.means @ variances), axis=0) + 1e-300
        found, self.parts = np.zeros(len(self.norms)), []
        for block in projection.blocks:
            own = block.weights * ks[: len(block.bends), None, block.periods]
            pulls, earlier = own * block.covariances + block.bends, over_time(self.means, block.covariances)
            found[block.options] = np.einsum("toi,toi->o", pulls, earlier)
            self.parts.append((block, own, pulls, earlier))
        self.riccati = Riccati(variances / projection.deviations**2, projection.widths, self._etas**2, smile.speed)
        self.frozen = Laws(projection.deviations, found / self.norms, self.riccati.psi)

    def drift_parts(self) -> Iterator[tuple[Block, Floats, Floats, Floats]]:
        """For each block: the log growths' covariances with S, their skews, and their `skew_drifts` so far."""
        for block in self.projection.blocks:
            growths = self.projection.growths[block.periods]
            skews = self._ks[: len(block.bends), None, block.periods] - growths
            yield block, block.covariances * growths, skews, over_time(self.money_means, block.skew_drifts)

    @cached_property
    def drifts(self) -> Floats:
        """By option, the log of its deviation over the frozen one."""
        found = np.zeros(len(self.norms))
        for block, covariances, skews, so_far in self.drift_parts():
            drifts = over_time(self.money_means, block.drifts) + skews * so_far
            found[block.options] = np.einsum("toi,toi->o", covariances, drifts)
        return found / self.projection.deviations**2

    @cached_property
    def laws(self) -> Laws:
        """Those that price the options."""
        return replace(self.frozen, deviations=self.frozen.deviations * np.exp(self.drifts))

    def smile_slopes(self, with_drifts: bool = False) -> Floats:
        """The frozen laws' slopes, or the laws' own, and last by unknown: the skews at the knots, then each eta."""
        projection, smile, laws = self.projection, self._smile, self.frozen
        variances, (by_time, by_reset, by_eta) = projection.variances, projection.bases(smile)
        # For the log deviations and for k: their slopes in the skews, and by piece in the variance of z.
        by_skew, by_spread = np.zeros((len(laws.ks), 2, *smile.skews.shape)), np.zeros((2, *variances.shape))
        by_spread[1] = -laws.ks * variances * (self._lasting.T @ variances)

        def add(entry: int, block: Block, by_k: Floats, later: Floats, earlier: Floats) -> None:
            count = len(by_k)
            by_knot = np.tensordot(by_time[:count], by_k @ by_reset[:count, block.periods], (0, 0))
            by_skew[block.options, entry] += by_knot.swapaxes(0, 1)
            by_spread[entry][:count, block.options] += _dots(over_time(self._lasting.T, later), earlier)

        for block, _, pulls, earlier in self.parts:
            add(1, block, block.weights * block.covariances * earlier, pulls, block.covariances)
        for block, covariances, skews, so_far in self.drift_parts() if with_drifts else ():
            add(0, block, covariances * so_far, covariances * skews / 2, block.skew_drifts)
            by_spread[0][: len(skews), block.options] += (
                _dots(over_time(self._lasting.T, covariances), block.drifts) / 2
            )
        squares = 2 * self._etas[:, None] * by_eta
        found = np.zeros((len(laws.ks), 2 + laws.psi.shape[1], smile.skews.size + squares.shape[1]))
        by_etas = by_spread.transpose(2, 0, 1) @ (self._built @ squares)
        found[:, :2] = np.concatenate([by_skew.reshape(len(found), 2, -1), by_etas], axis=2)
        found[:, :2] /= np.column_stack([laws.deviations**2, self.norms])[:, :, None]
        found[:, 2:, smile.skews.size :] = self.riccati.slopes[1] @ squares
        return found


def _dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("toi,toi->to", first, second))


def over_time(weights: Floats, values: Floats) -> Floats:
    """Weighted sums over the first axis, which is the pieces'."""
    return (weights[: len(values), : len(values)] @ values.reshape(len(values), -1)).reshape(values.shape)


def projected_values(projection: Projection, options: Ints, strikes: Values) -> Floats:
    """The time values, per unit of annuity, of some of a projection's options at these strikes. The two broadcast."""
    smile = projection.model.smile
    assert isinstance(smile, StochasticVolatility)
    options, gaps = np.broadcast_arrays(options, strikes - projection.rates[options])
    distinct, rows = np.unique(options.ravel() + 1j * gaps.ravel(), return_inverse=True)  # caps share their caplets
    values = Projected(projection, smile).laws.values(distinct.real.astype(np.int64), distinct.imag)
    return values[rows].reshape(gaps.shape)
