"""Quotes at every strike as least-squares residuals: the log price error, scaled to a relative vol error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats

from .problem import Problem

MONEY_WEIGHT = 4.0  # of the quote nearest the money in each smile: it is the most liquid, and hedges the most
TINY = 1e-250


class SmileTargets:
    """The prices that a smile model aims at: of caps and caplets, or of swaptions, less any corrections.

    A quote whose strike is under minus the shift is left out, as the model gives it no time value. `deviations`
    are roughly how many standard deviations each strike lies from its `money`.
    """

    def __init__(self, problem: Problem, quotes: Sequence[Quote], shift: float) -> None:
        self.quotes = quotes = [q for q in quotes if q.weight > 0 and (q.strike is None or q.strike + shift > 0)]
        if not quotes:
            raise LmmError("every strike is below what the model can reach. Set a larger one.", "settings, model shift")
        aims = np.array([quote.vol for quote in quotes])
        aims = np.maximum(aims - problem.correction(quotes), aims / 2)
        self.values, vegas, levels = np.zeros((3, len(quotes)))
        if quotes[0].instrument == "swaption":
            self.swaps = problem.swaps(quotes)
            self.strikes, money = problem.swaption_strikes(quotes, self.swaps), self.swaps.rates
        else:
            self.caps = problem.caps(quotes)
            self.strikes = self.caps.strikes
            money = problem.caps([replace(quote, strike=None) for quote in quotes]).strikes
        for kind in {quote.vol_type for quote in quotes}:
            rows = np.array([quote.vol_type == kind for quote in quotes])
            with np.errstate(all="ignore"):
                if quotes[0].instrument == "swaption":
                    value, vega = kind.value_and_vega(money, self.strikes, self.swaps.expiries, aims)
                else:
                    value, vega = (part.sum(axis=1) for part in self.caps.values_and_vegas(kind, aims[:, None]))
            self.values[rows], vegas[rows], levels[rows] = value[rows], vega[rows], aims[rows].mean()

        self.nearest: dict[tuple[Tenor, Tenor], int] = {}  # by start and length, the row nearest the money
        distances = abs(self.strikes - money)
        for row, span in enumerate((quote.start, quote.length) for quote in quotes):
            if distances[row] <= distances[self.nearest.get(span, row)]:
                self.nearest[span] = row
        weights = np.array([quote.weight for quote in quotes])
        weights[list(self.nearest.values())] *= MONEY_WEIGHT
        self._roots = np.sqrt(weights / weights.mean())
        self._scales = (self.values > TINY) * self._roots * self.values / (vegas + TINY) / levels
        # A time value's elasticity in the vol is 1 at the money, and grows as the square of the distance.
        self.money, self.deviations = money, np.sqrt(np.maximum(vegas * aims / (self.values + TINY) - 1, 0))

    def residuals(self, values: Floats) -> Floats:
        """Each quote's miss, as a share of the usual vol, for the model's time values. A NaN counts as a wide miss."""
        return np.asarray(self._scales * np.log(np.fmax(values, TINY) / np.maximum(self.values, TINY)))

    def misses(self, values: Floats) -> Floats:
        """The residuals without their weights."""
        return np.asarray(self.residuals(values) / self._roots)

    def slopes(self, values: Floats) -> Floats:
        """The derivative of each residual in its time value."""
        return np.asarray(self._scales * (values > TINY) / np.fmax(values, TINY))
