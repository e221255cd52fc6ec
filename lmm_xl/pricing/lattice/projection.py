"""A trade's European options, and the one-factor model that is nearest to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.jit import Fields, compiled
from lmm_xl.simulation.steps import TimeGrid

from .lattice import Forwards

LOWEST_CORRELATION = 0.1
NEARNESS = 3  # the holder chooses between rates that move alike: a pair weighs as this power of their nearness


class _Step(NamedTuple):
    """The options that have yet to expire in a time step, the periods that they depend on, and their covariance."""

    options: slice
    periods: slice
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """A trade's European options as the model sees them, which is what its lattice is fitted to.

    Each row of `floating` and `annuity` is one option's, in order of expiry. Of a Bermudan, these are its co-terminal
    swaptions. The last bond is that after `count` periods.
    """

    model: Model
    floating: Claims
    annuity: Claims
    count: int

    @property
    def times(self) -> Floats:
        """Each option's expiry, in years."""
        return self.floating.times

    @cached_property
    def forwards(self) -> Forwards:
        """Today's shifted forwards, up to the last bond."""
        periods, used, shift = self.model.periods, slice(self.count), self.model.shifts[: self.count]
        slopes = (periods.basis * periods.accruals)[used]
        return Forwards(periods.forwards[used] + shift, periods.basis[used] - shift * slopes, slopes)

    @cached_property
    def firsts(self) -> Ints:
        """The first period that each option, or a later one, depends on."""
        own = ((self.floating.weights != 0) | (self.annuity.weights != 0)).argmax(axis=1)
        return np.asarray(np.minimum.accumulate(own[::-1])[::-1])

    @cached_property
    def _rates(self) -> tuple[Floats, Floats]:
        return Bonds(self.model.periods).slopes(self.floating.weights, self.annuity.weights)

    @property
    def rates(self) -> Floats:
        """Each option's forward rate today, in decimals."""
        return self._rates[0]

    @cached_property
    def annuities(self) -> Floats:
        """Each option's annuity today, per unit of notional."""
        return self.annuity.weights @ self.model.periods.discounts

    @cached_property
    def elasticities(self) -> Floats:
        """The derivative of the log of each shifted rate in the log of each shifted forward, by option and period."""
        return self._rates[1][:, : self.count] * self.forwards.rates / (self.rates + self.model.shift)[:, None]

    @cached_property
    def _grid(self) -> TimeGrid:
        last = Claims(np.zeros(1), np.eye(1, len(self.model.periods) + 1, self.count))
        return TimeGrid.of(self.model, Claims.join([self.floating, self.annuity, last]), 1)

    @cached_property
    def _steps(self) -> list[_Step]:
        covariances, options = self._grid.covariances, self.times.searchsorted(self._grid.ends).tolist()
        pairs = enumerate(zip(options, self.firsts[options].tolist(), strict=True))
        return [
            _Step(np.s_[option:], np.s_[first:], covariances.matrix(step, first)) for step, (option, first) in pairs
        ]

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviation of the log of each shifted rate at its expiry, by the linear formula."""
        covariances = np.zeros(self.elasticities.shape)
        for options, periods, covariance in self._steps:
            covariances[options, periods] += self.elasticities[options, periods] @ covariance
        return np.asarray(np.sqrt(np.maximum(np.sum(covariances * self.elasticities, axis=1), 0)))

    def deviations_at(self, strikes: Floats) -> Floats:
        """The deviations at these strikes, with the skew that a sum of lognormal rates has.

        Each step's weights are those of the forwards that are expected halfway through it, if the rate is to end at the
        strike.
        """
        forwards, shift = tuple(self.forwards), self.model.shift
        pulls = np.log((strikes + shift) / (self.rates + shift)) / np.maximum(self.deviations**2, 1e-300)
        pulls = self.elasticities * pulls[:, None]  # times a step's covariance, the forwards' expected move in it
        legs = np.ascontiguousarray(np.stack([self.floating.weights, self.annuity.weights], 1)[:, :, : self.count + 1])
        rates, variances = np.tile(self.forwards.rates, (len(legs), 1)), np.zeros(len(legs))
        for options, periods, covariance in self._steps:
            moves = pulls[options, periods] @ covariance
            weights = _weights_halfway(moves, rates[options], legs[options], forwards, shift)
            variances[options] += np.einsum("qi,qi->q", weights @ covariance, weights)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))

    def correlations(self, drifts: bool) -> Floats:
        """The correlation matrix of the options' rates, each taken at its own expiry.

        With `drifts`, an early shock also moves the later drift, which acts as a mean reversion. A lattice has no
        memory for that, and without it a 10-year payer at 30% vol and 8% rates would be 2% too cheap.
        """
        shares, held = self.forwards.shares(), self.elasticities.copy()
        in_drifts = np.tri(self.count, k=-1).T * shares * (1 - shares) * drifts
        found = np.zeros((len(held), len(held)))
        # From the last step back, each rate's weights on the forwards lose what that step's drift passes on to them.
        for options, periods, covariance in reversed(self._steps):
            lost = held[options, periods] @ (covariance * in_drifts[periods, periods])
            weights = held[options, periods] - lost / 2
            found[options, options] += weights @ covariance @ weights.T
            held[options, periods] -= lost
        sizes = np.sqrt(np.maximum(found.diagonal(), 0)) + 1e-150
        return np.asarray(found / sizes / sizes[:, None])

    def clock(self, drifts: bool) -> tuple[Floats, float]:
        """The one factor's variance at each expiry, and the rms error in the correlations that it gives the rates.

        Those and the options' own prices are what a Bermudan's value rests on. With constant vols and no drifts, the
        clock is time.
        """
        from scipy.optimize import nnls

        live = self.deviations > 0
        count, clock = int(live.sum()), np.where(live, self.times[-1], 0.0)
        if count < 2:
            return clock, 0.0
        wanted = np.clip(self.correlations(drifts)[np.ix_(live, live)], LOWEST_CORRELATION, 1)
        sizes = (self.annuities * (self.rates + self.model.shift) * self.deviations)[live]
        distances, pairs = -np.log(wanted), np.triu(np.outer(sizes, sizes), 1)
        weights = pairs / (distances + 0.05 * np.diag(distances, 1).mean() + 1e-9) ** NEARNESS

        def spanning(values: Floats) -> Floats:
            """At k, l >= k: the sum over the pairs that span the gaps from k to l."""
            return np.asarray(values.cumsum(axis=0)[:-1, :0:-1].cumsum(axis=1)[:, ::-1])

        # The distance between two dates is the sum of the gaps between them, and no gap is negative.
        normal, wanted_sums = np.triu(spanning(weights)), np.diag(spanning(weights * distances))
        scales = np.sqrt(np.diag(normal))
        root = np.linalg.cholesky(
            (normal + np.triu(normal, 1).T) / np.outer(scales, scales) + 1e-12 * np.eye(count - 1)
        )
        gaps = nnls(root.T, np.linalg.solve(root, wanted_sums / scales), maxiter=50 * count)[0] / scales
        places = np.append(0.0, gaps.cumsum())
        clock[live] *= np.exp(2 * (places - places[-1]))
        errors = np.exp(-abs(places[:, None] - places)) - wanted
        return clock, float(np.sqrt(np.sum(pairs * errors**2) / pairs.sum()))

    @cached_property
    def owners(self) -> Ints:
        """By period, the last option that covers most of it."""
        weights = abs(self.floating.weights)
        own, rows = (weights != 0).argmax(axis=1), np.arange(len(weights))
        # A swap that starts between two grid dates has its first bond split between them.
        starts = own + (weights[rows, own] < np.maximum(self.floating.weights[rows, own + 1], 0))
        return np.asarray(np.maximum(starts.searchsorted(np.arange(self.count), side="right") - 1, 0))

    def vols(self, clock: Floats) -> Floats:
        """The forwards' vols on a clock, such that each has the model's variance up to its option's expiry."""
        before = self._grid.ends[:, None] <= self.times[self.owners]
        variances = np.sum(before * self._grid.covariances.diagonals, axis=0)
        return np.asarray(np.sqrt(variances / (clock[self.owners] + 1e-300)))


@compiled
def _weights_halfway(moves: Floats, rates: Floats, legs: Floats, forwards: Fields, shift: float) -> Floats:
    """The options' elasticities in the last forwards, halfway through their log `moves`. It moves `rates` all the way.

    `legs` are by option, leg and bond, and the rest by option and period.
    """
    _, floors, slopes = forwards
    count, first = len(floors), len(floors) - moves.shape[1]
    weights, growths, bonds = np.zeros(moves.shape), np.ones(count), np.ones(count + 1)
    for option in range(len(moves)):
        own, floating, annuity = first, legs[option, 0, count], legs[option, 1, count]
        while own < count and legs[option, 0, own] == 0 and legs[option, 1, own] == 0:
            own += 1
        for n in range(count - 1, own - 1, -1):
            half = moves[option, n - first] / 2
            growths[n] = 1 + half * (1 + half / 2 * (1 + half / 3 * (1 + half / 4)))
            rates[option, n] *= growths[n]
            bonds[n] = bonds[n + 1] * (floors[n] + slopes[n] * rates[option, n])
            floating += legs[option, 0, n] * bonds[n]
            annuity += legs[option, 1, n] * bonds[n]
        rate, held, scale = floating / annuity, 0.0, 1 / (floating + shift * annuity)
        for n in range(own, count):
            held += (legs[option, 0, n] - rate * legs[option, 1, n]) * bonds[n]
            weights[option, n - first] = scale * held * slopes[n] * rates[option, n] * bonds[n + 1] / bonds[n]
            rates[option, n] *= growths[n]
    return weights
