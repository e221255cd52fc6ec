"""The derivatives of projected laws in the model's vols and forwards, for risk."""

from collections.abc import Iterator

import numpy as np

from lmm_xl.numerics.arrays import Floats

from .projected import Projected, over_time
from .projection import Block, Projection
from .volatility import Surface


class VolSlopes:
    """For the laws of one projection, whose model has a `Surface`, under any smile.

    The inputs are the log vols at the surface's knots; then the log vol of each period while it accrues; and then each
    forward, as far as it moves its own normal vol and its own k.
    """

    def __init__(self, projection: Projection) -> None:
        self._projection, model, steps = projection, projection.model, projection.steps
        assert isinstance(model.volatility, Surface)
        by_time, by_reset = model.volatility.basis(model.resets)
        self._levels = model.periods.forwards + model.shifts
        self._accruing = steps[:, None] == np.arange(len(self._levels))
        self._by_time = np.pad(by_time, ((0, 1), (0, 0)))[steps]
        self._by_reset = np.pad(by_reset, ((0, 1), (1, 0), (0, 0)))[steps] * ~self._accruing[:, :, None]
        self._count = model.volatility.log_vols.size + 2 * len(self._levels)

    def of(self, projected: Projected) -> tuple[Floats, Floats]:
        """The laws' slopes, by option, entry and input; and those of the frozen log deviations alone."""
        by_variance = _by_variance(projected)
        found = np.zeros((*by_variance.shape[:2], self._count))
        for block, by_log_vol, by_k in self._of_ks(projected):
            own = self._by_input(block, 2 * block.weights * block.covariances, 0.0)
            found[block.options] = by_variance[block.options, :, : len(by_k)] @ own
            found[block.options, 1] += self._by_input(block, by_log_vol, by_k).sum(axis=1)
        frozen = found[:, 0].copy()
        found[:, 0] *= 1 - 2 * projected.drifts[:, None]
        for block, by_log_vol, by_k in self._of_drifts(projected):
            found[block.options, 0] += self._by_input(block, by_log_vol, by_k).sum(axis=1)
        return found, frozen

    def of_sum(self, projected: Projected, weights: Floats) -> Floats:
        """By input, the slopes of a sum of the frozen laws' entries. Its weights are by option and entry."""
        by_variance = np.einsum("oe,oet->to", weights, _by_variance(projected))
        by_log_vol, by_k = np.zeros((2, *self._accruing.shape))
        for block, of_vols, of_ks in self._of_ks(projected):
            held, own = (slice(len(of_ks)), block.periods), weights[block.options, 1]
            by_log_vol[held] += (2 * by_variance[held[0], None, block.options] @ (block.weights * block.covariances))[
                :, 0
            ]
            by_log_vol[held] += own @ of_vols
            by_k[held] += own @ of_ks
        return np.asarray(self._by_input(None, by_log_vol[:, None], by_k[:, None]).sum(axis=(0, 1)))

    def _by_input(self, block: Block | None, by_log_vol: Floats, by_k: Floats | float) -> Floats:
        """From slopes by piece, option and period to those by option, piece and input."""
        pieces, held = len(by_log_vol), block.periods if block else slice(None)
        by_knot = self._by_time[:pieces, None, :, None] * (by_log_vol @ self._by_reset[:pieces, held])[:, :, None]
        own = (by_log_vol @ self._accruing[:pieces, held, None]) * self._accruing[:pieces, None]
        by_forward, levels = np.zeros(own.shape), self._levels[held]
        by_forward[:, :, held] = (by_log_vol - by_k / levels) / levels
        return np.concatenate([by_knot.reshape(*own.shape[:2], -1), own, by_forward], axis=2).swapaxes(0, 1)

    def _through_covariances(self, block: Block, by_covariance: Floats) -> Floats:
        """From slopes in c to those in the log vols."""
        by_covariance = by_covariance * self._alive(block)
        back = self._projection.covariances_with(by_covariance, block.periods)
        return np.asarray(by_covariance * block.covariances + block.weights * back)

    def _alive(self, block: Block) -> Floats:
        return np.asarray(np.sign(self._projection.widths[: len(block.bends), block.options, None]))

    def _of_ks(self, projected: Projected) -> Iterator[tuple[Block, Floats, Floats]]:
        """For each block, its options' k's slopes in the forwards' log vols and own k's, with the variances held."""
        for block, own, pulls, earlier in projected.parts:
            by_covariance = (
                own * earlier + over_time(projected.means, block.bends) + over_time(projected.means.T, pulls)
            )
            norms, by_k = projected.norms[block.options, None], block.weights * block.covariances * earlier
            yield block, self._through_covariances(block, by_covariance) / norms, by_k / norms

    def _of_drifts(self, projected: Projected) -> Iterator[tuple[Block, Floats, Floats]]:
        """The same for their drifts."""
        projection, means = self._projection, projected.money_means
        for block, covariances, skews, so_far in projected.drift_parts():
            later = over_time(means.T, covariances * skews) * self._alive(block)
            both_ways = over_time(means + means.T, block.drifts) + skews * so_far
            found = self._through_covariances(
                block, both_ways * projection.growths[block.periods] + block.shares * later
            )
            found -= later * (block.shares * block.covariances - block.skew_drifts)
            found -= block.weights * projection.covariances_with(later, block.periods, np.tri(later.shape[2]).T)
            totals = projection.deviations[block.options, None] ** 2
            yield block, found / totals, covariances * so_far / totals


def _by_variance(projected: Projected) -> Floats:
    """The frozen laws' slopes in their rates' own variances, by option, entry and piece."""
    laws, variances = projected.frozen, projected.projection.variances
    by_share, totals = projected.riccati.slopes[0], laws.deviations[:, None, None] ** 2
    by_psi = (by_share - by_share @ variances.T[:, :, None] / totals) / totals
    by_k = -((projected.means + projected.means.T) @ variances * laws.ks / projected.norms).T[:, None]
    return np.concatenate([np.broadcast_to(0.5 / totals, by_k.shape), by_k, by_psi], axis=1)
