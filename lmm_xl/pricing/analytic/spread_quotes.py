"""Quoted spread options on a model: their prices by formula, and the flat normal vol of any price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.claims import Claims

from .convexity import PaidRates, spread_values
from .swap_rate import Forwards, SwapRate

NORMAL = VolType(normal=True)
LEAST_VOL, MOST_VOL = 1e-6, 0.2

# A strip's two swap rates, each as floating legs and annuities; and then its payments. All are by period.
SpreadClaims = tuple[Sequence[tuple[Claims, Claims]], Claims]


@dataclass(frozen=True, eq=False)
class SpreadCap:
    """A cap on a spread, by period. The `means` are with their convexity, and `values` are per unit of notional."""

    strike: float
    annuities: Floats
    means: Floats
    expiries: Floats
    values: Floats

    def first(self, count: int) -> "SpreadCap":
        """The cap on only the first periods."""
        return SpreadCap(self.strike, *(x[:count] for x in (self.annuities, self.means, self.expiries, self.values)))

    def vol_of(self, price: float) -> float:
        """The one normal vol of the spread that gives this price by Bachelier's formula; NaN if none does."""
        from scipy.optimize import brentq

        wanted = price - self.annuities @ np.maximum(self.means - self.strike, 0)

        def miss(vol: float) -> float:
            return float(self.annuities @ NORMAL.time_value(self.means, self.strike, self.expiries, vol) - wanted)

        return float(brentq(miss, LEAST_VOL, MOST_VOL, xtol=1e-14)) if miss(LEAST_VOL) < 0 < miss(MOST_VOL) else np.nan

    def vega_shares(self) -> Floats:
        """By period, its share of the cap's vega at the flat vol. They add up to 1."""
        vol = float(np.nan_to_num(self.vol_of(self.values.sum()), nan=MOST_VOL))
        vegas = self.annuities * NORMAL.value_and_vega(self.means, self.strike, self.expiries, vol)[1]
        return np.asarray(vegas / vegas.sum())


class SpreadStrips:
    """Some strips of spread fixings on a model that has no smile. They share one covariance."""

    def __init__(self, model: Model, strips: Sequence[SpreadClaims]) -> None:
        held = [claims for swaps, _ in strips for swap in swaps for claims in swap]
        held += [Claims(swaps[0][0].times, paid.weights) for swaps, paid in strips]
        self._model, forwards = model, Forwards.of(model, Claims.join(held))
        self._strips: list[tuple[Floats, list[PaidRates]]] = []
        for swaps, paid in strips:
            payments, rates = forwards.portfolios(paid), []
            for floating, fixed in swaps:
                rows = zip(forwards.portfolios(floating), forwards.portfolios(fixed), floating.times, strict=True)
                rates.append(PaidRates.of([SwapRate(forwards, *row) for row in rows], payments))
            self._strips.append((payments.sum(axis=1), rates))

    def means(self, strip: int) -> Floats:
        """By period, the spread's mean under the measure of its payment."""
        first, second = self._strips[strip][1]
        return np.asarray(first.lognormal()[0] - second.lognormal()[0])

    def log_deviation_slopes(self, strip: int) -> Floats:
        """The derivatives of the log of each spread's deviation in the model's log vols, by fixing, step and period.

        The spread is taken as linear in the log forwards.
        """
        (first, second), model = self._strips[strip][1], self._model
        forwards = first.rates[0].forwards
        steps = model.resets.searchsorted(forwards.ends)
        found = np.zeros((len(first.rates), steps[-1] + 1, len(forwards.shifted)))
        pairs = zip(first.rates, second.rates, strict=True)
        weights = np.array([one.level * one.elasticities - other.level * other.elasticities for one, other in pairs])
        lives = np.array([rate.steps for rate in first.rates])
        for piece, step in enumerate(steps):
            found[:, step] += (piece < lives)[:, None] * weights * (weights @ forwards.covariances.matrix(piece))
        return np.asarray(found / found.sum(axis=(1, 2), keepdims=True))

    def cap(self, strip: int, strike: float, expiries: Floats) -> SpreadCap:
        """The cap on one of the strips. `expiries` are in years of real time."""
        annuities, (first, second) = self._strips[strip]
        values = annuities * spread_values(self._model, first, second, strike)
        return SpreadCap(strike, annuities, self.means(strip), expiries, values)
