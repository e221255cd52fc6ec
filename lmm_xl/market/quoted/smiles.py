"""Smiles that pass through every quote: SABR, plus a smooth curve through what SABR misses."""

import numpy as np

from lmm_xl.market.smile.fitting import fit_smiles, least_quotes
from lmm_xl.market.smile.sabr import normal_vol
from lmm_xl.numerics.arrays import Floats, Ints

from .knots import neighbours_in_rows

LOWEST = 0.1  # of the lowest quote: a floor for a wing that falls steeply


class Smiles:
    """A smile for each row of `moneyness` and `vols`, [smile, strike]. NaN marks a missing quote.

    Beta is 0 for normal vols and 1 for lognormal ones. In both cases Hagan's vol is a level times one and the same
    function of the moneyness, so a smile does not depend on its forward. With under three strikes there is no SABR.
    """

    def __init__(self, expiries: Floats, moneyness: Floats, vols: Floats) -> None:
        missing = ~np.isfinite(moneyness + vols)
        order = np.where(missing, np.inf, moneyness).argsort(axis=1)
        self._knots, vols = (np.take_along_axis(np.where(missing, np.nan, a), order, 1) for a in (moneyness, vols))
        self._expiries, self._last = expiries, np.maximum((~missing).sum(axis=1) - 1, 0)
        self._floors = LOWEST * np.fmin.reduce(vols, axis=1)
        self._parameters = np.full((3, len(vols)), np.nan)
        if (rows := np.flatnonzero((self._last + 1 >= least_quotes(0.0)) & (expiries > 0))).size:
            fit = fit_smiles(np.zeros(len(rows)), expiries[rows], self._knots[rows], vols[rows], 0.0, normal=True)
            self._parameters[:, rows] = fit.alpha, fit.rho, fit.nu
        every, columns = np.arange(len(vols))[:, None], np.arange(vols.shape[1])
        self._misses = np.subtract(vols, self._sabr(every, self._knots))
        before, after = (every, np.maximum(columns - 1, 0)), (every, np.minimum(columns + 1, self._last[:, None]))
        with np.errstate(all="ignore"):
            slopes = (self._misses[after] - self._misses[before]) / (self._knots[after] - self._knots[before])
        self._slopes = np.nan_to_num(slopes)

    def vols(self, rows: Ints, moneyness: Floats) -> Floats:
        """The vol of each row's smile at a moneyness. Past the last strike, SABR's miss there is carried on."""
        pairs, weights = neighbours_in_rows(self._knots, rows, moneyness)
        knots, misses, slopes = (each[rows[:, None], pairs] for each in (self._knots, self._misses, self._slopes))
        width, rise = knots[:, 1] - knots[:, 0], misses[:, 1] - misses[:, 0]
        bend = (slopes[:, 0] * width - rise) * weights[:, 0] - (slopes[:, 1] * width - rise) * weights[:, 1]
        cubic = (misses * weights).sum(axis=1) + weights[:, 0] * weights[:, 1] * bend
        return np.asarray(np.maximum(self._sabr(rows, moneyness) + cubic, self._floors[rows]))

    def outside(self, rows: Ints, moneyness: Floats) -> Floats:
        """How far each moneyness lies outside the quoted strikes of its row."""
        return np.asarray(abs(moneyness - moneyness.clip(self._knots[rows, 0], self._knots[rows, self._last[rows]])))

    def _sabr(self, rows: Ints, moneyness: Floats) -> Floats:
        alpha, rho, nu = self._parameters[:, rows]
        return np.nan_to_num(normal_vol(0.0, moneyness, self._expiries[rows], alpha, 0.0, rho, nu))
