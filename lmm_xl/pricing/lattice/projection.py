"""A trade's European options, and the one-factor model that is nearest to them."""

from dataclasses import dataclass
from functools import cached_property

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
    def _roots(self) -> tuple[Floats, Floats]:
        """The model's, by step, period and factor; and by option and step, whether it comes before expiry."""
        last = Claims(np.zeros(1), np.eye(1, len(self.model.periods) + 1, self.count))
        grid = TimeGrid.of(self.model, Claims.join([self.floating, self.annuity, last]), 1)
        return grid.roots, (grid.ends <= self.times[:, None]).astype(float)

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviation of the log of each shifted rate at its expiry, by the linear formula."""
        roots, before = self._roots
        return np.asarray(np.sqrt(np.sum(before.T * np.sum((self.elasticities @ roots) ** 2, axis=2), axis=0)))

    def deviations_at(self, strikes: Floats) -> Floats:
        """The deviations at these strikes, with the skew that a sum of lognormal rates has.

        Each step's weights are those of the forwards that are expected halfway through it, if the rate is to end at the
        strike.
        """
        (roots, before), forwards, shift = self._roots, self.forwards, self.model.shift
        variances = np.maximum(self.deviations**2, 1e-300)
        pulls = np.log((strikes + shift) / (self.rates + shift)) / variances
        bonds = np.stack([self.floating.weights, self.annuity.weights])[:, :, : self.count + 1]
        given = np.ascontiguousarray(roots), before.sum(axis=1).astype(np.int64), self.elasticities * pulls[:, None]
        return np.asarray(np.sqrt(_variances_on_the_way(*given, np.ascontiguousarray(bonds), tuple(forwards), shift)))

    def correlations(self, drifts: bool) -> Floats:
        """The correlation matrix of the options' rates, each taken at its own expiry.

        With `drifts`, an early shock also moves the later drift, which acts as a mean reversion. A lattice has no
        memory for that, and without it a 10-year payer at 30% vol and 8% rates would be 2% too cheap.
        """
        (roots, before), forwards = self._roots, self.forwards
        weights = np.multiply(self.elasticities, before.T[:, :, None], order="C")
        if drifts:
            shares = forwards.shares()
            _pull_back(weights, np.ascontiguousarray(roots), shares * (1 - shares))
        exposures = (weights @ roots).swapaxes(0, 1).reshape(len(before), -1)
        exposures /= np.linalg.norm(exposures, axis=1, keepdims=True) + 1e-300
        return np.asarray(exposures @ exposures.T)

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
        roots, before = self._roots
        variances = np.sum(before[self.owners] * np.sum(roots**2, axis=2).T, axis=1)
        return np.asarray(np.sqrt(variances / (clock[self.owners] + 1e-300)))


@compiled
def _pull_back(weights: Floats, roots: Floats, slopes: Floats) -> None:
    """From the last step back, each rate's weights on the forwards lose what that step's drift passes on to them."""
    steps, rates, count = weights.shape
    lost, change = np.zeros(count), np.zeros(count)
    for rate in range(rates):
        lost[:] = 0.0
        for step in range(steps - 1, -1, -1):
            change[:] = 0.0
            for factor in range(roots.shape[2]):
                earlier = 0.0
                for n in range(count):
                    change[n] += earlier * roots[step, n, factor] * slopes[n]
                    earlier += (weights[step, rate, n] - lost[n]) * roots[step, n, factor]
            for n in range(count):
                weights[step, rate, n] -= lost[n] + change[n] / 2
                lost[n] += change[n]


@compiled
def _variances_on_the_way(
    roots: Floats, steps: Ints, pulls: Floats, legs: Floats, forwards: Fields, shift: float
) -> Floats:
    """`pulls` times the forwards' covariance over a step is their expected move in it."""
    today, floors, slopes = forwards
    count, factors = roots.shape[1:]
    variances, moves, rates, bonds = np.zeros(len(steps)), np.zeros(count), np.zeros(count), np.ones(count + 1)
    for option in range(len(steps)):
        first = 0
        while first < count and legs[0, option, first] == 0 and legs[1, option, first] == 0:
            first += 1
        rates[:] = today
        for step in range(steps[option]):
            moves[:] = 0.0
            for factor in range(factors):
                pull = 0.0
                for n in range(first, count):
                    pull += pulls[option, n] * roots[step, n, factor]
                for n in range(first, count):
                    moves[n] += pull * roots[step, n, factor] / 2
            floating, annuity = legs[0, option, count], legs[1, option, count]
            for n in range(count - 1, first - 1, -1):
                moves[n] = 1 + moves[n] * (1 + moves[n] / 2 * (1 + moves[n] / 3 * (1 + moves[n] / 4)))
                rates[n] *= moves[n]
                bonds[n] = bonds[n + 1] * (floors[n] + slopes[n] * rates[n])
                floating += legs[0, option, n] * bonds[n]
                annuity += legs[1, option, n] * bonds[n]
            rate = floating / annuity
            for factor in range(factors):
                held, exposure = 0.0, 0.0
                for n in range(first, count):
                    held += (legs[0, option, n] - rate * legs[1, option, n]) * bonds[n]
                    exposure += held * slopes[n] * rates[n] * bonds[n + 1] / bonds[n] * roots[step, n, factor]
                variances[option] += (exposure / (floating + shift * annuity)) ** 2
            for n in range(first, count):
                rates[n] *= moves[n]
    return variances
