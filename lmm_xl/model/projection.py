"""Swap rates and fixings of the stochastic volatility model, each as one displaced rate with the model's variance.

A rate S has slopes w and second derivatives H in the forwards, frozen at today's curve. Let c(t) be the forwards' rates
of covariance with S, and v = w c. Its k is the one that gives S its third moment, to first order (Piterbarg's average):

    k = sum over s < t of m(s, t) c(t) (w k(t) + H) c(s), over the same sum of m(s, t) v(t) v(s)

with m(s, t) the mean of z(s) z(t). The term in H is the skew that long swaps have even when the forwards are normal.

The variance of S is taken to second order. Its slopes drift, as the curve steepens under the annuity's measure, and
that takes 2 or 3 bp off the vol of a 30-year option on a 30-year swap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints, Values

from .model import Model
from .smiles import StochasticVolatility
from .swaptions import Swaps
from .variance_transform import SLOWEST, Laws, Riccati

CAPLETS_A_BLOCK = 12
TAIL_WIDTH = 3 / 7  # of a period: a level vol for this long meets as much change in z as one that decays through it


@dataclass(frozen=True, eq=False)
class Block:
    """Some options, with the `periods` that they hold. `weights` are by option and period.

    The rest are by piece of time, option and period. `covariances` is c over the piece, and `bends` is H c. The slope
    in a period's log growth, times that growth's local vol, drifts by `drifts` plus its skew times `skew_drifts`.
    """

    options: Ints
    periods: slice
    weights: Floats
    covariances: Floats
    bends: Floats
    drifts: Floats
    skew_drifts: Floats


class Projection:
    """What a model's vols and correlation say of options on some swaps, followed by some periods' caplets.

    Time is cut into pieces at the resets and the expiries. `steps` has each piece's step of the grid. `variances`, in
    units of rate, and `widths`, in years, are by piece and option. Nothing here depends on the model's smile.
    """

    def __init__(self, model: Model, swaps: Swaps | None = None, caplets: Ints | None = None) -> None:
        self.model, periods = model, model.periods
        swaps = swaps or Swaps.of(periods, [], model.swaption_formula)
        caplets = np.zeros(0, np.int64) if caplets is None else caplets
        every = np.arange(len(periods))
        self.rates = np.append(swaps.rates, periods.forwards[caplets])
        slopes = np.vstack([swaps.slopes, every == caplets[:, None]])
        shares = np.vstack([swaps.annuity_shares, every <= caplets[:, None]])
        expiries = np.where(swaps.between, periods.model_time(swaps.expiries), swaps.expiries)
        expiries = np.append(expiries, periods.edges[caplets + periods.arrears])
        ends = np.union1d(periods.edges[(periods.edges > 0) & (periods.edges < expiries.max())], expiries)
        self.steps, self._edges = model.resets.searchsorted(ends), np.maximum(np.append(0.0, ends), model.age)
        self._over, self._levels = model.over_steps(ends, stubs=True), periods.forwards + model.shifts
        self.growths = periods.accruals / (1 + periods.accruals * periods.forwards)  # the slope of each log growth
        alive = ends[:, None] <= expiries
        self.widths = alive * np.diff(self._edges)[:, None]
        self.widths[:, len(swaps.rates) :][self.steps[:, None] == caplets] *= TAIL_WIDTH
        self.variances, self.blocks = np.zeros(alive.shape), []
        for options, held in _groups(slopes, expiries, len(swaps.rates)):
            weights, pieces = slopes[options, held], alive[:, options][: alive[:, options].any(axis=1).sum()]
            living, growths, own = weights * pieces[:, :, None], self.growths[held], shares[options, held]
            covariances = self.covariances_with(living, held)
            bends, drifts = _bends_and_drifts(weights / growths, own, covariances * growths)
            skew_drifts = own * covariances - self.covariances_with(living, held, onwards=True)
            self.blocks.append(Block(options, held, weights, covariances, bends * growths, drifts, skew_drifts))
            self.variances[: len(pieces), options] = np.einsum("toi,oi->to", covariances, weights)
        self.deviations: Floats = np.sqrt(self.variances.sum(axis=0) + 1e-300)

    def covariances_with(self, weights: Floats, held: slice, onwards: bool = False) -> Floats:
        """Each held forward's covariance with a weighted sum of them all, or of those from itself `onwards`.

        Both arrays are by piece, option and period.
        """
        counted = np.tri(weights.shape[2]) if onwards else 1.0
        over, levels = self._over, self._levels[held]
        vols, rows = over.vols[: len(weights), held] * levels[:, None], over.rows[: len(weights), held]
        usual, sizes = over.correlation[np.ix_(rows[0], rows[0])] * counted, vols[:, None, :, 0]
        found: Floats = ((weights * sizes).reshape(-1, len(levels)) @ usual).reshape(weights.shape) * sizes
        for piece in np.flatnonzero((rows != rows[0]).any(axis=1) | (vols.shape[2] > 1)):
            correlation = over.correlation[rows[piece]].take(rows[piece], axis=1) * counted
            found[piece] = weights[piece] @ (vols[piece] @ vols[piece].T * correlation)
        if over.own is not None and (own := over.own[: len(weights), held]).any():
            found += weights * (own * levels)[:, None] ** 2
        return found

    def memory(self, speed: float) -> tuple[Floats, Floats]:
        """By piece and earlier piece: the share of a move of z that lasts, and z's variance from a unit of eta squared.

        Both are for the pieces' middles.
        """
        speed, edges = max(speed, SLOWEST), self._edges
        middles = (edges[:-1] + edges[1:]) / 2
        lasting = np.tril(np.exp(-speed * abs(middles[:, None] - middles))) - np.eye(len(middles)) / 2
        left = np.expm1(-2 * speed * np.maximum(middles[:, None] - edges, 0))
        return lasting, np.diff(left, axis=1) / (2 * speed)


def _groups(slopes: Floats, expiries: Floats, swaps: int) -> Iterator[tuple[Ints, slice]]:
    """Swaps of one expiry, with the short ones apart as the work goes by the length squared; and runs of caplets."""
    held = abs(slopes) > 1e-13 * abs(slopes).max(axis=1, keepdims=True)
    firsts, ends = held.argmax(axis=1), held.shape[1] - held[:, ::-1].argmax(axis=1)
    groups = []
    for expiry in np.unique(expiries[:swaps]):
        own = np.flatnonzero(expiries[:swaps] == expiry)
        short = 3 * (ends - firsts)[own] <= (ends - firsts)[own].max()
        groups += [own[short], own[~short]]
    caplets = np.arange(swaps, len(slopes))
    for own in filter(len, groups + np.split(caplets, caplets[::CAPLETS_A_BLOCK][1:] - swaps)):
        yield own, slice(int(firsts[own].min()), int(ends[own].max()))


def _bends_and_drifts(slopes: Floats, shares: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """For the covariances of the periods' log growths with S: H times them, and each annuity share's with S.

    A swap rate is a ratio of two portfolios of bonds. So for slopes s and annuity shares a, its second derivative in
    the log growths i and j is s_i a_j + s_j a_i - s_max(i, j), and the slope of a_i in j is a_i a_j - a_max(i, j).
    """
    weighted = slopes * moves
    so_far, of_annuity = weighted.cumsum(axis=2), (shares * moves).cumsum(axis=2)
    total, rest = so_far[:, :, -1:], of_annuity[:, :, -1:] - moves.cumsum(axis=2)
    # The last term takes it from the log growth to the forward itself.
    bends = slopes * rest + (shares - 1) * total + so_far - weighted
    return bends, shares * rest + of_annuity - of_annuity[:, :, -1:]


class Projected:
    """A projection's options under a smile: their `laws`, and how those move with the model.

    `frozen` are the laws without the second order of the variance. A law's slopes are by option and then by its log
    deviation, its k, and its psi at each node.
    """

    def __init__(self, projection: Projection, smile: StochasticVolatility) -> None:
        self._projection, self._smile, model, steps = projection, smile, projection.model, projection.steps
        self._etas = smile.step_etas(model.periods)[steps]
        self._ks = ks = smile.step_skews(model.periods)[steps] + 1 / (model.periods.forwards + model.shifts)
        self._lasting, self._built = projection.memory(smile.speed)
        before, spread = np.tri(len(steps)) - np.eye(len(steps)) / 2, self._lasting * (self._built @ self._etas**2)
        # A price at the money weighs the paths by their deviation, so it sees half of z's covariance.
        self._means, self._money_means = before + spread, before + spread / 2
        variances = projection.variances
        self._norms = np.sum(variances * (self._means @ variances), axis=0) + 1e-300
        found, self._parts = np.zeros(len(self._norms)), []
        for block in projection.blocks:
            own = block.weights * ks[: len(block.bends), None, block.periods]
            pulls, earlier = own * block.covariances + block.bends, _over_time(self._means, block.covariances)
            found[block.options] = np.einsum("toi,toi->o", pulls, earlier)
            self._parts.append((block, own, pulls, earlier))
        self._shares = variances / projection.deviations**2
        self._riccati = Riccati(self._shares, projection.widths, self._etas**2, smile.speed)
        self.frozen = Laws(projection.deviations, found / self._norms, self._riccati.psi)

    def _drift_parts(self) -> Iterator[tuple[Block, Floats, Floats, Floats]]:
        """For each block: the log growths' covariances with S, their skews, and their `skew_drifts` so far."""
        for block in self._projection.blocks:
            growths = self._projection.growths[block.periods]
            skews = self._ks[: len(block.bends), None, block.periods] - growths
            yield block, block.covariances * growths, skews, _over_time(self._money_means, block.skew_drifts)

    @cached_property
    def drifts(self) -> Floats:
        """By option, the log of its deviation over the frozen one."""
        found = np.zeros(len(self._norms))
        for block, covariances, skews, so_far in self._drift_parts():
            drifts = _over_time(self._money_means, block.drifts) + skews * so_far
            found[block.options] = np.einsum("toi,toi->o", covariances, drifts)
        return found / self._projection.deviations**2

    @cached_property
    def laws(self) -> Laws:
        """Those that price the options."""
        return replace(self.frozen, deviations=self.frozen.deviations * np.exp(self.drifts))

    def smile_slopes(self) -> Floats:
        """The laws' slopes, and last by unknown: the skews at the knots, then the vols of variance."""
        projection, smile, laws = self._projection, self._smile, self.frozen
        periods, variances = projection.model.periods, projection.variances
        by_time, by_reset = (each[projection.steps] for each in smile.skew_basis(periods))
        by_skew = np.zeros((len(laws.ks), *smile.skews.shape))
        by_spread = -laws.ks * variances * (self._lasting.T @ variances)  # in z's variance, by piece and option
        for block, _, pulls, earlier in self._parts:
            count = len(pulls)
            by_knot = block.weights * block.covariances * earlier @ by_reset[:count, block.periods]
            by_skew[block.options] = np.tensordot(by_time[:count], by_knot, (0, 0)).swapaxes(0, 1)
            later = _over_time(self._lasting.T, pulls)
            by_spread[:count, block.options] += np.einsum("toi,toi->to", later, block.covariances)
        squares = 2 * self._etas[:, None] * smile.eta_basis(periods)[projection.steps]
        found = np.zeros((len(laws.ks), 2 + laws.psi.shape[1], smile.skews.size + squares.shape[1]))
        found[:, 1] = np.hstack([by_skew.reshape(len(found), -1), by_spread.T @ self._built @ squares])
        found[:, 1] /= self._norms[:, None]
        found[:, 2:, smile.skews.size :] = self._riccati.slopes()[1] @ squares
        return found

    def vol_slopes(self) -> Iterator[tuple[Block, Floats, Floats, Floats]]:
        """For each block, the parts of its laws' slopes in the forwards' log vols.

        First come the slopes in each piece's variance, by option, entry of the law and piece. Then, by piece, option
        and period: the derivatives of those variances, and what k has beyond that.
        """
        projection, laws = self._projection, self.laws
        by_share, totals = self._riccati.slopes()[0], projection.deviations[:, None, None] ** 2
        by_psi = (by_share - by_share @ self._shares.T[:, :, None]) / totals
        by_k = -((self._means + self._means.T) @ projection.variances * laws.ks / self._norms).T[:, None]
        by_variance = np.concatenate([np.broadcast_to(0.5 / totals, by_k.shape), by_k, by_psi], axis=1)
        for block, own, pulls, earlier in self._parts:
            by_covariance = own * earlier + _over_time(self._means, block.bends) + _over_time(self._means.T, pulls)
            by_covariance *= (projection.widths[: len(own), block.options] > 0)[:, :, None]
            back = projection.covariances_with(by_covariance, block.periods)
            by_vol = (by_covariance * block.covariances + block.weights * back) / self._norms[block.options, None]
            yield block, by_variance[block.options, :, : len(own)], 2 * block.weights * block.covariances, by_vol


def _over_time(weights: Floats, values: Floats) -> Floats:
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
