"""The SABR parameters that the market model gives a forward or a swap rate (Klynsmith 2011, 11.3.2 and 11.4.1).

The printed formulas are corrected: alpha is squared, and the weights of rho hold the correlation of vol with vol.
With reversion, what vol of vol has built up decays at twice its speed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lmm_xl.market.smile.sabr import lognormal_vol
from lmm_xl.numerics.arrays import Floats, Values

from .model import Model
from .smiles import Sabr
from .swaptions import Swaps, swaption_vols


class Parameters(NamedTuple):
    """SABR parameters, one of each for a rate. `vol` is alpha in lognormal terms: alpha rate ** (beta - 1)."""

    vol: Floats
    rho: Floats
    nu: Floats


def implied_vols(rates: Floats, strikes: Values, expiries: Floats, beta: float, given: Parameters) -> Floats:
    """Hagan's lognormal vols, for rates and strikes that are shifted already."""
    return lognormal_vol(rates, strikes, expiries, given.vol * rates ** (1 - beta), beta, given.rho, given.nu)


def _built_up(widths: Floats, speed: float, products: Iterator[Floats]) -> Iterator[Floats]:
    """By step, the integral over it of the covariance of the log vols, given what each year of it adds."""
    level: Values = 0.0
    for width, rate in zip(widths, products, strict=False):
        x = 2 * speed * width
        mean = -np.expm1(-x) / x if x > 1e-5 else 1 - x / 2
        rise = (1 - mean) / x if x > 1e-5 else 0.5
        yield width * (level * mean + rate * width * rise)
        level = level * np.exp(-x) + rate * width * mean


def caplet_nus(resets: Floats, vols: Floats, vol_of_vols: Floats, speed: float) -> Floats:
    """Each forward's SABR nu, from its vols and its vols of vol, both by forward and step.

    Resets are in years, and the reversion `speed` is per year.
    """
    widths, squares = np.diff(resets, prepend=0), np.tril(vols).T ** 2
    built = np.array(list(_built_up(widths, speed, iter(vol_of_vols.T**2))))
    return np.asarray(np.sqrt(2 * np.sum(squares * built, axis=0) / (widths @ squares * resets)))


def caplet_parameters(model: Model, smile: Sabr) -> Parameters:
    """The SABR parameters of each forward that has yet to fix."""
    resets = model.resets
    nus = caplet_nus(resets, model.volatility.at(resets, resets), smile.vol_of_vol.at(resets, resets), smile.speed)
    return Parameters(model.caplet_vols, smile.rhos, nus)


def swap_parameters(model: Model, smile: Sabr, swaps: Swaps) -> Parameters:
    """The SABR parameters of each swap rate, with its weights on the forwards frozen at today's."""
    resets, weights = model.resets, swaps.elasticities(model.shift)
    widths, vols = np.diff(resets, prepend=0), model.volatility.at(resets, resets).T
    with_vols, with_rates = smile.correlations(model.correlation)
    built = _built_up(widths, smile.speed, (np.outer(h, h) for h in smile.vol_of_vol.at(resets, resets).T))
    variance, spread = np.zeros((2, len(resets), len(resets)))
    sums = np.zeros((3, len(weights)))
    for step in range(swaps.first.max()):
        products = np.outer(vols[step], vols[step]) * model.correlation
        variance += widths[step] * products
        spread += products * with_vols * next(built)
        if (rows := swaps.first == step + 1).any():
            held = weights[rows]
            sums[:, rows] = [np.sum(held @ each * held, axis=1) for each in (variance, spread, spread * with_rates)]
    rhos = np.divide(sums[2], sums[1], out=np.zeros(len(weights)), where=sums[1] > 0)
    whole = model.periods.resets[swaps.first]  # between grid dates, rho and nu are those of the next one
    nus = np.sqrt(2 * np.maximum(sums[1], 0) / (sums[0] * whole))
    vols = swaption_vols(model, swaps) if swaps.between.any() else np.sqrt(sums[0] / whole)
    return Parameters(vols, np.clip(rhos, -0.999, 0.999), nus)
