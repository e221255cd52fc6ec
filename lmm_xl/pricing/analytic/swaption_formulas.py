"""Two swaption formulas beyond frozen weights (Gatarek, Bachert and Maksymiuk 2006, 4.8 and 4.10)."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from lmm_xl.numerics.arrays import Floats

from .swap_rate import Forwards, SwapRate, later_shares

BUMP = 1e-4  # of a log forward, for a third derivative
REACHES = np.array([0, 1, 2, 4, 8, 16])  # in deviations: beyond the last, exercise is certain or impossible
TURNS = 3  # of the direction in which exercise is decided


def semilinear_variance(rate: SwapRate) -> float:
    """The variance of a shifted swap rate's log up to its fixing, by the semilinear formula.

    It is the mean, under the annuity's measure, of the variance that the log rate gathers. Each step's is expanded to
    second order in the moves of the log forwards up to the middle of that step.
    """
    own, pulls, shares = rate.periods, rate.forwards.pulls(), later_shares(rate.annuity)
    drifts = (pulls * (np.tri(len(pulls)) - shares))[own, own]  # times a covariance, and summed by row

    def hessian_after(move: Floats) -> Floats:
        return rate.hessian(np.pad(move, (own.start, 0)))[own, own]

    hessian, variance = hessian_after(np.zeros(len(drifts))), rate.variance
    before, bent_before = np.zeros((2, *drifts.shape))
    for index in range(rate.steps):
        step = rate.forwards.covariances.matrix(index, own.start)
        lean, bent = step @ rate.elasticities[own], hessian @ step
        spread, bent_spread = before + step / 2, bent_before + bent / 2
        before += step
        bent_before += bent
        if size := abs(lean).max():
            mean = np.sum(spread * drifts, axis=1) - np.diag(spread) / 2
            third = (hessian_after(BUMP * lean / size) - hessian_after(-BUMP * lean / size)) * size / (2 * BUMP)
            variance += 2 * lean @ hessian @ mean + np.sum(bent * bent_spread.T) + np.sum(third * spread)
    return float(variance)


def nonlinear_value(rate: SwapRate, strike: float, sign: float) -> float:
    """A swaption's value per unit of notional, by the nonlinear formula. `sign` is 1 for a payer.

    It is each payment times the chance of exercise under its own measure, with drifts frozen at today's curve.

    Exercise is decided by one normal variable: the swap's move, to first order about the likeliest curve on which it is
    worth nothing. Each forward loads on that by its covariance, so other factors are averaged over, not dropped.
    """
    forwards, inside, swap = rate.forwards, rate.inside, rate.floating - strike * rate.annuity
    covariance = rate.covariance() * np.outer(inside, inside)
    # A bond is the next one and a coupon. Taking the coupons out makes each lognormal, and a caplet exact.
    bonds = np.cumsum(rate.floating / forwards.discounts)[:-1] * inside * forwards.discounts[:-1]
    coupons = bonds * forwards.pulls()
    rest = swap - np.append(bonds, 0.0) + np.append(0.0, bonds - coupons)
    slopes, value = rate.elasticities, max(sign * float(swap.sum()), 0.0)
    for _ in range(TURNS):
        loads = covariance @ slopes / np.sqrt(slopes @ covariance @ slopes)
        offsets = np.append(0.0, np.cumsum(forwards.pulls() * loads))  # of that variable, by each bond's measure
        centres = offsets[1:] - loads / 2
        if (edge := _break_even(forwards, swap, loads, centres)) is None:
            break
        chances = ndtr(-sign * (edge + offsets)), ndtr(-sign * (edge + offsets[1:] - loads))
        value = max(value, sign * float(rest @ chances[0] + coupons @ chances[1]))  # a poor rule can only lose
        move = loads * (edge + centres)
        slopes = -forwards.pulls(move) * np.cumsum(forwards.moved(swap, move)[:0:-1])[::-1]
        slopes /= abs(slopes).max()
    return value


def _break_even(forwards: Forwards, swap: Floats, loads: Floats, centres: Floats) -> float | None:
    """The nearest value of the normal variable at which the swap turns to the payer's favour."""
    from scipy.optimize import brentq

    def value(normal: float) -> float:
        return float(forwards.moved(swap, loads * (normal + centres)).sum())

    side = -1.0 if value(0.0) > 0 else 1.0
    for near, far in pairwise(side * REACHES):
        if side * value(far) >= 0:
            return float(brentq(value, near, far, xtol=1e-13))
    return None
