"""Swap rates under the measure of a single payment, and options on one or on the spread of two.

A rate is lognormal under its annuity's measure. The ratio of the payment's bond to the annuity is taken as linear in
it, with the slope that the model's covariance gives. That mixes two lognormals. The frozen drift of Gatarek, Bachert
and Maksymiuk (2006, 6.2) is the same to first order, but it leaves out the variance that the change of measure adds.
"""

from dataclasses import dataclass

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.claims import ratio

from .formulas import option_values
from .swap_rate import SwapRate

# Even, as at a correlation near 1 the integrand has a kink that Gauss-Hermite nodes would miss.
NODES = np.linspace(-8, 8, 1601)


@dataclass(frozen=True, eq=False)
class PaidRates:
    """A CMS leg's swap rates, by period, as they behave under the measure of that period's payment.

    `levels` are the shifted forward swap rates, and `variances` those of their logs up to the fixing. `slopes` is the
    elasticity, in the shifted rate, of the payment's bond over the annuity.
    """

    rates: list[SwapRate]
    levels: Floats
    variances: Floats
    slopes: Floats

    @classmethod
    def of(cls, rates: list[SwapRate], payments: Floats) -> "PaidRates":
        """Those of some swap rates. `payments` has the portfolio of each one's payment, by period and bond."""
        drifts = [
            (rate.forwards.gradient(paid) - rate.forwards.gradient(rate.annuity)) @ rate.covariances
            for rate, paid in zip(rates, payments, strict=True)
        ]
        levels, variances = np.array([(rate.level, rate.variance) for rate in rates]).T
        return cls(rates, levels, variances, ratio(np.array(drifts), variances))

    @property
    def convexities(self) -> Floats:
        """Each rate's convexity adjustment, as a share of its shifted level."""
        return np.asarray(self.slopes * np.expm1(self.variances))

    def lognormal(self) -> tuple[Floats, Floats]:
        """The lognormal that has each shifted rate's first two moments: its mean, and the deviation of its log."""
        first, second = 1 + self.convexities, 1 + self.slopes * np.expm1(2 * self.variances)
        return self.levels * first, np.sqrt(np.maximum(self.variances + np.log(second / first**2), 0))


def cms_values(model: Model, paid: PaidRates, strike: float, sign: float) -> Floats:
    """The value of each CMS caplet (`sign` 1) or floorlet (-1), per unit of its payment's annuity."""
    plain, tilted = (
        option_values(model, paid.levels * growth - model.shift, strike, np.sqrt(paid.variances), sign)
        for growth in (1.0, np.exp(paid.variances))
    )
    return np.asarray(np.maximum(plain + paid.slopes * (tilted - plain), 0))


def _covariances(first: PaidRates, second: PaidRates) -> Floats:
    return np.array([a.covariances @ b.elasticities for a, b in zip(first.rates, second.rates, strict=True)])


def correlations(first: PaidRates, second: PaidRates) -> Floats:
    """By period, the correlation between the logs of two shifted swap rates at their fixing."""
    return np.clip(ratio(_covariances(first, second), np.sqrt(first.variances * second.variances)), -1, 1)


def spread_deviations(first: PaidRates, second: PaidRates) -> Floats:
    """By period, the standard deviation of the spread between two swap rates, in decimals and to first order."""
    apart = first.levels**2 * first.variances + second.levels**2 * second.variances
    return np.asarray(np.sqrt(np.maximum(apart - 2 * first.levels * second.levels * _covariances(first, second), 0)))


def spread_values(model: Model, first: PaidRates, second: PaidRates, strike: float) -> Floats:
    """By period, the value of a call on the first rate less the second, per unit of annuity.

    Given the second rate, each is Black's formula. That is integrated over the second.
    """
    (mean, deviation), (other_mean, other_deviation) = first.lognormal(), second.lognormal()
    shared = correlations(first, second) * deviation
    nodes = NODES[:, None] + shared / 2  # between the peaks of the two terms of the formula
    rates = mean * np.exp(shared * (nodes - shared / 2)) - model.shift
    strikes = other_mean * np.exp(other_deviation * (nodes - other_deviation / 2)) - model.shift + strike
    values = option_values(model, rates, strikes, np.sqrt(deviation**2 - shared**2), 1.0)
    return np.asarray(np.average(values, axis=0, weights=np.exp(-(nodes**2) / 2)))
