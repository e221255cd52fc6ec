"""The SABR parameters that the market model gives a forward or a swap rate (Klynsmith 2011, 11.3.2 and 11.4.1).

The printed formulas are corrected: alpha is squared, and the weights of rho hold the correlation of vol with vol.
With reversion, what vol of vol has built up decays at twice its speed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmm_xl.market.smile.sabr import lognormal_vol
from lmm_xl.numerics.arrays import Floats, Ints, Values

from .model import Model
from .smiles import Sabr
from .swaptions import Swaps, swaption_vols
from .volatility import SteppedAbcd


class Parameters(NamedTuple):
    """SABR parameters, one of each for a rate. `vol` is alpha in lognormal terms: alpha rate ** (beta - 1)."""

    vol: Floats
    rho: Floats
    nu: Floats


def implied_vols(rates: Floats, strikes: Values, expiries: Floats, beta: float, given: Parameters) -> Floats:
    """Hagan's lognormal vols, for rates and strikes that are shifted already."""
    return lognormal_vol(rates, strikes, expiries, given.vol * rates ** (1 - beta), beta, given.rho, given.nu)


def _reversion(width: float, speed: float) -> tuple[float, float, float]:
    """Over a step: the mean of what is left of a covariance, the mean share of what the step adds, and what is left."""
    x = 2 * speed * width
    mean = -math.expm1(-x) / x if x > 1e-5 else 1 - x / 2
    return mean, (1 - mean) / x if x > 1e-5 else 0.5, math.exp(-x)


def _built_up(widths: Floats, speed: float, products: Iterator[Floats]) -> Iterator[Floats]:
    """By step, the integral over it of the variance of the log vols, given what each year of it adds."""
    level: Values = 0.0
    for width, rate in zip(widths, products, strict=False):
        mean, rise, decay = _reversion(width, speed)
        yield width * (level * mean + rate * width * rise)
        level = level * decay + rate * width * mean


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
    rates = SwapRates(model, swaps)
    return rates.parameters(smile, rates.spreads(smile.vol_of_vol, smile.speed))


class SwapRates:
    """The work of `swap_parameters` in three parts, so that a fit repeats only what its unknowns move.

    The swaps of one expiry form a block, whose matrices hold only the forwards under those swaps.
    """

    def __init__(self, model: Model, swaps: Swaps) -> None:
        resets, weights = model.resets, swaps.elasticities(model.shift)
        self._model, self._widths = model, np.diff(resets, prepend=0)
        self._vols = model.volatility.at(resets, resets[: swaps.first.max()]).T
        self._blocks: list[tuple[Ints, slice, Floats]] = []
        variances = np.zeros(len(weights))
        for first in np.unique(swaps.first).tolist():
            rows = np.flatnonzero(swaps.first == first)
            held = slice(first - 1, max(first, int(np.flatnonzero(weights[rows].any(axis=0))[-1]) + 1))
            own, vols = weights[rows, held], self._vols[:first, held]
            covariance = vols.T * self._widths[:first] @ vols * model.correlation[held, held]
            variances[rows] = np.sum(own @ covariance * own, axis=1)
            self._blocks.append((rows, held, own))
        whole = model.periods.resets[swaps.first]  # between grid dates, rho and nu are those of the next one
        self._sizes = variances * whole
        self._swap_vols = swaption_vols(model, swaps) if swaps.between.any() else np.sqrt(variances / whole)

    def spreads(self, vol_of_vol: SteppedAbcd, speed: float) -> list[Floats]:
        """By block and pair of forwards: their covariance times that of their log vols, summed over the steps.

        The scales of the vol of vol and the correlation of the vols are left out.
        """
        resets, found = self._model.resets, []
        shape = replace(vol_of_vol, scales=np.ones(len(resets))).at(resets, resets[: len(self._vols)]).T
        wanted = {held.start: held for _, held, _ in self._blocks}
        level, total = np.zeros((2, *[max(held.stop for held in wanted.values())] * 2))
        for step, width in enumerate(self._widths[: len(self._vols)]):
            alive, (mean, rise, decay) = slice(step, len(total)), _reversion(width, speed)
            vols, added = self._vols[step, alive], np.outer(width * shape[step, alive], shape[step, alive])
            total[alive, alive] += np.outer(width * vols, vols) * (level[alive, alive] * mean + added * rise)
            level[alive, alive] = level[alive, alive] * decay + added * mean
            if held := wanted.get(step):
                found.append(total[held, held] * self._model.correlation[held, held])
        return found

    def parameters(self, smile: Sabr, spreads: Sequence[Floats]) -> Parameters:
        """Each swap rate's SABR parameters, given the `spreads` of this smile's vol of vol."""
        with_vols, with_rates = smile.correlations(self._model.correlation)
        sums = np.zeros((2, len(self._sizes)))
        for (rows, held, own), unit in zip(self._blocks, spreads, strict=True):
            scaled, spread = own * smile.scales[held], unit * with_vols[held, held]
            for total, matrix in zip(sums, (spread, spread * with_rates[held, held]), strict=True):
                total[rows] = np.sum(scaled @ matrix * scaled, axis=1)
        rhos = np.divide(sums[1], sums[0], out=np.zeros(len(self._sizes)), where=sums[0] > 0)
        nus = np.sqrt(2 * np.maximum(sums[0], 0) / self._sizes)
        return Parameters(self._swap_vols, np.clip(rhos, -0.999, 0.999), nus)
