"""Swap rates and fixings as sums of the forwards' moves: what the stochastic volatility's formulas take from the vols.

A rate S has slopes w and second derivatives H in the forwards, frozen at today's curve. c(t) are the forwards' rates of
covariance with S, and v = w c is its own rate of variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Floats, Ints, Values

from .model import Model
from .smiles import StochasticVolatility
from .swaptions import Swaps
from .variance_transform import SLOWEST

CAPLETS_A_BLOCK = 12
TAIL_WIDTH = 3 / 7  # of a period: a level vol for this long meets as much change in z as one that decays through it


@dataclass(frozen=True, eq=False)
class Block:
    """Some options, with the `periods` that they hold. `weights` and annuity `shares` are by option and period.

    The rest are by piece of time, option and period. `covariances` is c over the piece, and `bends` is H c. The slope
    in a period's log growth, times that growth's local vol, drifts by `drifts` plus its skew times `skew_drifts`.
    """

    options: Ints
    periods: slice
    weights: Floats
    shares: Floats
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
        self._bases: dict[tuple[bytes, ...], tuple[Floats, ...]] = {}
        self.variances, self.blocks = np.zeros(alive.shape), []
        for options, held in _groups(slopes, expiries, len(swaps.rates)):
            weights, pieces = slopes[options, held], alive[:, options][: alive[:, options].any(axis=1).sum()]
            living, growths, own = weights * pieces[:, :, None], self.growths[held], shares[options, held]
            covariances = self.covariances_with(living, held)
            bends, drifts = _bends_and_drifts(weights / growths, own, covariances * growths)
            skew_drifts = own * covariances - self.covariances_with(living, held, np.tri(len(growths)))
            self.blocks.append(Block(options, held, weights, own, covariances, bends * growths, drifts, skew_drifts))
            self.variances[: len(pieces), options] = np.einsum("toi,oi->to", covariances, weights)
        self.deviations: Floats = np.sqrt(self.variances.sum(axis=0) + 1e-300)

    def covariances_with(self, weights: Floats, held: slice, counted: Values = 1.0) -> Floats:
        """Each held forward's covariance with a weighted sum of them. Both arrays are by piece, option and period.

        `counted`, by term of the sum and forward, may leave some pairs out.
        """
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

    def bases(self, smile: StochasticVolatility) -> tuple[Floats, ...]:
        """A smile's `skew_basis` and `eta_basis`, by piece. They are kept, as a fit asks at every step."""
        key = tuple(knots.tobytes() for knots in (smile.time_knots, smile.reset_knots, smile.variance_knots))
        if key not in self._bases:
            periods = self.model.periods
            self._bases[key] = tuple(
                each[self.steps] for each in (*smile.skew_basis(periods), smile.eta_basis(periods))
            )
        return self._bases[key]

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
