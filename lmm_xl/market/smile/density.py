"""The density of the rate at expiry that a SABR smile implies, and where it is negative. Rates are already shifted."""

import math

import numpy as np

from lmm_xl.numerics.arrays import Floats, Values

from .fitting import Sabr
from .sabr import lognormal_vol, normal_vol

STEP = 1e-3  # of the differences, in standard deviations
POINTS = 81
DEVIATIONS = 8.0
LOWEST, HIGHEST = 1e-3, 10.0  # the search's limits, as multiples of the forward
LEAST_MASS = 1e-6  # less negative probability than this moves no price


def _factors(
    forward: Values, strike: Values, expiry: Values, alpha: Values, beta: Values, rho: Values, nu: Values, normal: bool
) -> tuple[Floats, Floats]:
    """The density under a flat smile, and the factor for the smile's slope and curvature, which alone has a sign.

    Differences of the vol keep their digits in the tails, as those of the price would not.
    """

    def deviation(at: Values) -> Floats:
        vol = (normal_vol if normal else lognormal_vol)(forward, at, expiry, alpha, beta, rho, nu)
        return np.asarray(vol * np.sqrt(expiry))

    middle = deviation(strike)
    if normal:
        step = STEP * np.where(np.equal(beta, 0), middle, np.minimum(middle, strike))
        gap, below, above = np.subtract(strike, forward), deviation(strike - step), deviation(strike + step)
    else:
        step = STEP * np.minimum(middle, 1.0)
        gap = np.log(np.divide(strike, forward))
        below, above = deviation(strike * np.exp(-step)), deviation(strike * np.exp(step))
    slope, curvature = (above - below) / (2 * step), (above - 2 * middle + below) / step**2
    factor = (1 - gap * slope / middle) ** 2 + middle * curvature - (0 if normal else (middle * slope / 2) ** 2)
    score = gap / middle + (0 if normal else middle / 2)
    return np.exp(-score * score / 2) / (math.sqrt(2 * math.pi) * middle * (1 if normal else strike)), factor


def density(
    forward: Values,
    strike: Values,
    expiry: Values,
    alpha: Values,
    beta: Values,
    rho: Values,
    nu: Values,
    normal: bool = False,
) -> Floats:
    """The density at a strike that Hagan's vols imply, or NaN where there is no vol. `expiry` is in years.

    It is the second derivative in the strike of the undiscounted price.
    """
    with np.errstate(all="ignore"):
        flat, factor = _factors(forward, strike, expiry, alpha, beta, rho, nu, normal)
        return flat * factor


def negative_ranges(
    forwards: Floats, expiries: Floats, fitted: Sabr, strikes: Floats, normal: bool = False
) -> list[list[tuple[float, float]]]:
    """By smile, the ranges of strikes where the density is negative, or the formula has no vol.

    The search covers each row of `strikes`, which may hold NaN, and the tails beyond them.
    """
    forward, expiry = forwards[:, None], expiries[:, None]
    alpha, beta, rho, nu = (each[:, None] for each in (fitted.alpha, fitted.beta, fitted.rho, fitted.nu))
    with np.errstate(all="ignore"):
        unbounded = normal & (beta == 0)
        width = alpha * np.sqrt(expiry) * np.where(unbounded, 1.0, forward ** (beta - 1))
        reach = DEVIATIONS * width * (1 + nu * np.sqrt(expiry))
        quoted = np.where(unbounded, strikes - forward, np.log(strikes / forward))
        low = np.fmin(np.where(unbounded, -reach, math.log(LOWEST)), np.fmin.reduce(quoted, axis=1, keepdims=True))
        high = np.where(unbounded, reach, np.minimum(reach, math.log(HIGHEST)))
        high = np.fmax(high, np.fmax.reduce(quoted, axis=1, keepdims=True))
        low, high = np.arcsinh(low / width), np.arcsinh(high / width)
        gaps = width * np.sinh(low + (high - low) * np.linspace(0, 1, POINTS))  # closest together at the money
        grid = np.where(unbounded, forward + gaps, forward * np.exp(gaps))
        flat, factor = _factors(forward, grid, expiry, alpha, beta, rho, nu, normal)
        mass = -flat * factor * np.gradient(grid, axis=1)
    mass = np.where(np.isnan(mass), abs(gaps) < DEVIATIONS / 2 * width, mass)  # having no vol matters only nearby
    bad = ~(factor >= 0) & ~np.isnan(alpha)
    found: list[list[tuple[float, float]]] = [[] for _ in forwards]
    rows, edges = np.nonzero(np.diff(bad, axis=1, prepend=False, append=False))
    for row, first, end in zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        if mass[row, first:end].sum() > LEAST_MASS:
            found[row].append((_crossing(grid[row], factor[row], first), _crossing(grid[row], factor[row], end)))
    return found


def _crossing(grid: Floats, factor: Floats, index: int) -> float:
    """Where the factor is 0, between this point and the one before."""
    if index in (0, len(grid)):
        return float(grid[min(index, len(grid) - 1)])
    before, after = float(factor[index - 1]), float(factor[index])
    share = before / (before - after) if before * after < 0 else 0.5
    return float(grid[index - 1] + share * (grid[index] - grid[index - 1]))
