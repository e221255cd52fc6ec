"""Henry-Labordere's lognormal vol for SABR with da = speed (level - a) dt + nu a dZ (Luo 2016, 3.4.3, corrected).

Luo's angles divide by zero at the money, at nu 0 and at beta 1. Here the same derivative of the parallel transport
is its value at the end of the geodesic plus the curvature along it, which does not.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import exprel

from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats, Values

from .sabr import positive, z_over_x

MOST_REVERSION = 0.5  # speed times expiry: the expansion is of first order in it
MOST_PULL = 1.0  # that, times the gap from alpha to the level, over alpha

_NODES, _WEIGHTS = leggauss(32)


def check_reversion(expiry: float, alpha: float, speed: float, level: float) -> None:
    """Raise an error if the vol reverts too fast or too far for the expansion. `speed` is per year."""
    if speed * expiry > MOST_REVERSION * (1 + 1e-12):
        raise LmmError(
            f"speed times expiry is {speed * expiry:.4g}, and the expansion holds only up to {MOST_REVERSION:g}. "
            "Use a lower speed, or price by simulation with the method lambda sabr."
        )
    if speed * expiry * (level - alpha) > MOST_PULL * alpha:
        raise LmmError(
            f"the drift to a level of {level:g} would more than double alpha by the expiry, which is beyond the "
            "expansion. Give the level in the unit of alpha, or use a lower speed."
        )


def lambda_sabr_vol(
    forward: Values,
    strike: Values,
    expiry: Values,
    alpha: Values,
    beta: Values,
    rho: Values,
    nu: Values,
    speed: Values,
    level: Values,
) -> Floats:
    """The lognormal vol of SABR with a vol that reverts to `level` at `speed` per year, or NaN if not positive.

    Rates are already shifted, `expiry` is in years, and every argument broadcasts. It does not `check_reversion`.
    """
    with np.errstate(all="ignore"):
        log_ratio = np.log(strike) - np.log(forward)
        leading = alpha / (np.power(forward, 1 - beta) * exprel((1 - beta) * log_ratio))
        smile = z_over_x(-nu * log_ratio / leading, rho)
        middle = np.add(forward, strike) / 2
        rate = _first_order(*np.broadcast_arrays(forward, middle, alpha, beta, rho, nu, speed, level))
        return positive(np.where(np.greater(alpha, 0), leading * smile * (1 + expiry * rate), np.nan))


def _sinhc(x: Floats) -> Floats:
    return np.asarray((exprel(x) + exprel(-x)) / 2)


def _first_order(
    forward: Floats, middle: Floats, alpha: Floats, beta: Floats, rho: Floats, nu: Floats, speed: Floats, level: Floats
) -> Floats:
    """Luo's sigma_1, at the rate `middle`."""
    log_ratio, start = np.log(middle / forward), forward ** (1 - beta)
    q = start * log_ratio * exprel((1 - beta) * log_ratio)
    reach = q / alpha / z_over_x(-nu * q / alpha, rho)
    d = nu * reach  # the geodesic's length, with the sign of q
    end_vol = alpha * (np.cosh(d) + rho * np.sinh(d))  # Luo's a_m
    local = middle ** (beta - 1)
    vol_slope = nu * (alpha * rho + nu * q) / end_vol
    diffusion = (((1 - beta) * end_vol * local) ** 2 + 2 * nu * nu - 3 * vol_slope**2) / 24

    # Along the geodesic, on a new first axis: the share of the way still to go, the vol, and rate^(1 - beta).
    left = ((1 + _NODES) / 2).reshape(-1, *[1] * d.ndim)
    back = left * d
    vols = end_vol / (np.cosh(back) + rho * np.sinh(back))
    powers = start + (1 - beta) * (q - vols * left * reach * (_sinhc(back) + rho * back * _sinhc(back / 2) ** 2 / 2))
    flux = np.tensordot(_WEIGHTS / 2, np.where(powers > 0, vols / powers, np.nan) ** 2 * np.sinh(d - back), 1)
    backbone = np.where(beta > 0, alpha * beta * rho * (nu * local * _sinhc(d) + (1 - beta) * flux / end_vol) / 4, 0.0)

    share = level / end_vol
    bend = d * _sinhc(d / 2) ** 2 / 2 - share * (np.sinh(d) + rho * (np.cosh(d) - _sinhc(d)))
    reversion = -speed * alpha / (2 * end_vol) * ((1 - share) * _sinhc(d) + rho * bend)
    return np.asarray(diffusion + backbone + reversion)
