"""Hagan's expansions of the implied vol of dF = a F^beta dW, da = nu a dZ, with a starting at alpha.

Every argument broadcasts, and rates are already shifted. Where there is no positive vol the result is NaN.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from lmm_xl.numerics.arrays import Floats, Values


def z_over_x(z: Values, rho: Values) -> Floats:
    """Hagan's z / x(z), the factor that makes the smile. It keeps its digits through z = 0, where it is 1."""
    size, lean = np.abs(z), np.where(np.less(z, 0), np.negative(rho), rho)  # x(-z, -rho) = -x(z, rho)
    gap = size - lean
    root = np.sqrt(gap * gap + (1 - lean) * (1 + lean))
    x = np.log1p(size * ((root + gap) / (1 - lean) + 1) / (root + 1))
    return np.where(size < 1e-100, 1.0, size / x)


@dataclass(frozen=True)
class Expansion:
    """The parts of a vol that alpha, rho and nu leave alone. With z = distance nu / alpha, the vol is

    scale alpha z / x(z) (1 + expiry (curvature alpha^2 + slope rho nu alpha + (2 - 3 rho^2) nu^2 / 24)).
    """

    scale: Floats
    distance: Floats
    curvature: Floats
    slope: Floats

    @classmethod
    def lognormal(cls, forward: Values, strike: Values, beta: Values) -> "Expansion":
        """The parts of Hagan's lognormal vol."""
        log_ratio = np.log(forward) - np.log(strike)
        mean = np.multiply(forward, strike) ** ((1 - beta) / 2)
        square = ((1 - beta) * log_ratio) ** 2
        scale = 1 / (mean * (1 + square / 24 + square * square / 1920))
        return cls(scale, mean * log_ratio, ((1 - beta) / mean) ** 2 / 24, beta / (4 * mean))

    @classmethod
    def normal(cls, forward: Values, strike: Values, beta: Values) -> "Expansion":
        """The parts of Hagan's normal vol.

        z has the whole integral of rate^-beta, and not its series, so that at beta 0 it holds for rates of any sign.
        """
        gap = np.subtract(forward, strike)
        level = np.equal(beta, 0)
        forward, strike = np.where(level, 1.0, forward), np.where(level, 1.0, strike)
        log_ratio, mean = np.log(forward) - np.log(strike), np.sqrt(forward * strike)
        scale = strike**beta * exprel(log_ratio) / exprel((1 - beta) * log_ratio)
        local = mean ** (beta - 1)
        return cls(scale, gap / scale, beta * (beta - 2) * local * local / 24, beta * local / 4)

    def time_factor(self, expiry: Values, alpha: Values, rho: Values, nu: Values) -> Floats:
        """The correction for the expiry, which the expansion takes to be near 1."""
        rate = (self.curvature * alpha + self.slope * (rho * nu)) * alpha + (2 - 3 * rho * rho) * nu * nu / 24
        return 1 + expiry * rate

    def vol(self, expiry: Values, alpha: Values, rho: Values, nu: Values) -> Floats:
        """The vol that the formula gives, even if it is negative. `expiry` is in years."""
        smile = z_over_x(self.distance * np.divide(nu, alpha), rho)
        return self.scale * alpha * smile * self.time_factor(expiry, alpha, rho, nu)


def positive(vol: Floats) -> Floats:
    """The vols, with NaN for each that is not positive and finite."""
    return np.where((vol > 0) & (vol < np.inf), vol, np.nan)


def lognormal_vol(
    forward: Values, strike: Values, expiry: Values, alpha: Values, beta: Values, rho: Values, nu: Values
) -> Floats:
    """Hagan's lognormal vol of SABR, as a decimal. `expiry` is in years."""
    with np.errstate(all="ignore"):
        vol = Expansion.lognormal(forward, strike, beta).vol(expiry, alpha, rho, nu)
        return positive(np.where(np.greater(alpha, 0), vol, np.nan))


def normal_vol(
    forward: Values, strike: Values, expiry: Values, alpha: Values, beta: Values, rho: Values, nu: Values
) -> Floats:
    """Hagan's normal vol of SABR, as a decimal. `expiry` is in years."""
    with np.errstate(all="ignore"):
        vol = Expansion.normal(forward, strike, beta).vol(expiry, alpha, rho, nu)
        return positive(np.where(np.greater(alpha, 0), vol, np.nan))
