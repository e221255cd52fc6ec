"""The normal vol that a model gives an option on any rate, at any strike, with its derivatives in the model's vols.

The rate is taken as lognormal after a shift of its own. Its variance has the weights frozen at today's curve, and the
shift is the one that gives it the model's skew: how fast its vol grows as it rises. For a caplet both are exact.
A long swap's vol is then lowered for its convexity: by about 0.6% for 10 years into 20.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.steps import TimeGrid

STEP = 1e-5  # for a derivative, in units that are free of the rate's
LOWEST_STRIKE = 0.01  # of the rate, both after its own shift


@dataclass(frozen=True, eq=False)
class ForwardRates:
    """Some rates on today's curve, each a floating leg over an annuity.

    By rate and bond, `swaps` has the value of each holding of the par swap, and `shares` of the annuity, both over the
    annuity's value. `pulls` is by period: the fall in the log of every later bond for a unit rise in that log forward.
    """

    values: Floats
    annuities: Floats
    swaps: Floats
    shares: Floats
    pulls: Floats

    @classmethod
    def of(cls, model: Model, floating: Claims, annuity: Claims) -> "ForwardRates":
        """The rates of these legs, on the model's curves."""
        periods = model.periods
        annuities = annuity.weights @ periods.discounts
        coupons, shares = (each.weights * periods.discounts / annuities[:, None] for each in (floating, annuity))
        values = coupons.sum(axis=1)
        pulls = periods.accruals * (periods.forwards + model.shifts) / (1 + periods.accruals * periods.forwards)
        return cls(values, annuities, (coupons - values[:, None] * shares)[:, 1:], shares[:, 1:], pulls)

    @cached_property
    def slopes(self) -> Floats:
        """The derivative of each rate in each log forward."""
        return self._through_bonds(self.swaps)

    def _through_bonds(self, by_log_bond: Floats) -> Floats:
        return np.asarray(-self.pulls * np.cumsum(by_log_bond[:, ::-1], axis=1)[:, ::-1])

    def bends(self, moves: Floats) -> Floats:
        """Each rate's matrix of second derivatives in the log forwards, times its own move of them."""
        bonds = -np.cumsum(self.pulls * moves, axis=1)
        rates, annuities = (np.sum(each * bonds, axis=1, keepdims=True) for each in (self.swaps, self.shares))
        own = self.slopes * ((1 - self.pulls) * moves - annuities)
        return np.asarray(self._through_bonds(self.swaps * bonds - rates * self.shares) + own)


class Formula:
    """A model's covariance up to the fixings of some rates, under any further scale on its vols.

    A scale is by step of the grid and period, and has this `shape`.
    """

    def __init__(self, model: Model, floating: Claims, annuity: Claims) -> None:
        grid = TimeGrid.of(model, Claims.join([floating, annuity]), 1)
        self._covariances = np.array([grid.covariances.matrix(step) for step in range(len(grid.ends))])
        steps, periods = model.resets.searchsorted(grid.ends), np.arange(grid.periods)
        self.shape = int(steps[-1]) + 1, min(grid.periods + 1, len(model.periods))
        # A term rate that has fixed moves as the next one does.
        self._cells = np.ravel_multi_index((steps[:, None], np.maximum(periods, grid.live[:, None])), self.shape)
        held = (floating.weights != 0) | (annuity.weights != 0)
        firsts, ends = held.argmax(axis=1), held.shape[1] - 1 - held[:, ::-1].argmax(axis=1)
        lasts = grid.ends.searchsorted(floating.times, side="right")
        self._blocks = [(slice(last), slice(first, end)) for last, first, end in zip(lasts, firsts, ends, strict=True)]

    def _times(self, row: int, scales: Floats, weights: Floats) -> Floats:
        """Each step's scaled covariance times one rate's weights, by step and period of that rate."""
        steps, periods = self._blocks[row]
        own = scales[steps, periods]
        return np.asarray(
            own * (self._covariances[steps, periods, periods] @ (own * weights[periods])[..., None])[..., 0]
        )

    def covariances(self, rates: ForwardRates, scales: Floats) -> Floats:
        """The covariance of each rate with each of its log forwards, up to its fixing."""
        found, scales = np.zeros(rates.slopes.shape), scales.take(self._cells)
        for row, (_, periods) in enumerate(self._blocks):
            found[row, periods] = self._times(row, scales, rates.slopes[row]).sum(axis=0)
        return found

    def gradients(self, rates: ForwardRates, scales: Floats, by_covariance: Floats) -> Iterator[Floats]:
        """From each rate's derivatives in its `covariances`, those in the log of every scale."""
        scales, size = scales.take(self._cells), scales.size
        for row, (block, first, second) in enumerate(zip(self._blocks, rates.slopes, by_covariance, strict=True)):
            own = first[block[1]] * self._times(row, scales, second) + second[block[1]] * self._times(
                row, scales, first
            )
            yield np.asarray(np.bincount(self._cells[block].ravel(), own.ravel(), size), np.float64).reshape(self.shape)


def log_deviations(rates: ForwardRates, covariances: Floats, strikes: Floats) -> Floats:
    """The log of each option's normal vol times the root of its expiry, from the formula's `covariances`."""
    variances, skews = _variances_and_skews(rates, covariances)
    return _expansion(variances, skews, _convexities(rates, covariances)[0], strikes - rates.values)


def largest_convexity(rates: ForwardRates, covariances: Floats) -> float:
    """The most that the formula takes off the log of a vol at the money for convexity. Its error grows with that."""
    return float(_convexities(rates, covariances)[0].max() / 2)


def deviation_slopes(rates: ForwardRates, covariances: Floats, strikes: Floats) -> Floats:
    """The derivatives of `log_deviations` in the covariances."""
    variances, skews = _variances_and_skews(rates, covariances)
    convexities, convexity_slopes = _convexities(rates, covariances)
    terms, steps = np.array([variances, skews, convexities]), STEP * variances ** np.array([[1], [-0.5], [0]])
    up, down = (
        np.array(
            [_expansion(v, s, c, strikes - rates.values) for v, s, c in terms + sign * np.eye(3)[:, :, None] * steps]
        )
        for sign in (1, -1)
    )
    by_variance, by_skew, by_convexity = ((up - down) / (2 * steps))[:, :, None]
    skew_slopes = 2 * (rates.bends(covariances) - (skews * variances)[:, None] * rates.slopes) / variances[:, None] ** 2
    return np.asarray(by_variance * rates.slopes + by_skew * skew_slopes + by_convexity * convexity_slopes)


def _variances_and_skews(rates: ForwardRates, covariances: Floats) -> tuple[Floats, Floats]:
    """A skew is one over the rate plus its own shift, so it is 0 for a normal rate."""
    variances = np.sum(rates.slopes * covariances, axis=1)
    return variances, np.sum(covariances * rates.bends(covariances), axis=1) / variances**2


def _convexities(rates: ForwardRates, covariances: Floats) -> tuple[Floats, Floats]:
    """How unevenly each swap's periods are discounted as its rate moves, and the derivatives of that.

    It is the variance, across the periods, of the move in their log bonds for one deviation of the rate.
    """
    parts, pulled = rates.slopes * covariances, rates.pulls * covariances
    variances, bonds = parts.sum(axis=1, keepdims=True), np.cumsum(pulled, axis=1) - pulled / 2
    bonds -= np.sum(parts * bonds, axis=1, keepdims=True) / variances
    convexities = np.sum(parts * bonds**2, axis=1, keepdims=True) / variances**2
    later = np.cumsum((parts * bonds)[:, ::-1], axis=1)[:, ::-1] - parts * bonds / 2
    slopes = (rates.slopes * (bonds**2 - 2 * convexities * variances) + 2 * rates.pulls * later) / variances**2
    return convexities[:, 0], slopes


def _expansion(variances: Floats, skews: Floats, convexities: Floats, gaps: Floats) -> Floats:
    """Hagan's normal vol of a shifted lognormal rate, as a log deviation. `gaps` are the strikes less the rates.

    Half of the convexity comes off it, as that is at the geometric mean of the shifted rate and strike.
    """
    logs, lognormal = np.log1p(np.maximum(skews * gaps, LOWEST_STRIKE - 1)), variances * skews**2
    aged = 1 + (1 - logs**2 / 120) * lognormal / 24 + lognormal**2 / 5760
    return np.asarray(np.log(np.sqrt(variances) * exprel(logs) / aged) - convexities * np.exp(logs) / 2)
