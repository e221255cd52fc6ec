"""Quotes as least-squares residuals: price error over vega, which is the vol error in the quote's own type."""

from collections.abc import Sequence

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats

from .problem import Problem


def by_vol_type(quotes: Sequence[Quote]) -> dict[VolType, list[int]]:
    """The indices of the quotes of each type."""
    rows: dict[VolType, list[int]] = {}
    for row, quote in enumerate(quotes):
        rows.setdefault(quote.vol_type, []).append(row)
    return rows


def _levels(quotes: Sequence[Quote]) -> Floats:
    """The usual vol of each quote's type. Dividing by it makes the fit free of units."""
    levels = np.array([quote.vol for quote in quotes])
    for rows in by_vol_type(quotes).values():
        levels[rows] = levels[rows].mean()
    return levels


def _scales(quotes: Sequence[Quote], vegas: Floats, levels: Floats) -> Floats:
    """From price error to residual."""
    for quote, vega in zip(quotes, vegas, strict=True):
        if not vega > 1e-200:
            raise LmmError("at this strike and vol the option has no vega. Remove the quote.", quote.place)
    weights = np.array([quote.weight for quote in quotes])
    return np.asarray(np.sqrt(weights / weights.mean()) / vegas / levels)


class CapTargets:
    """The cap and caplet prices that a model with no smile aims at."""

    def __init__(self, problem: Problem) -> None:
        quotes = problem.cap_targets
        self._vol_type, self._first_vol = problem.vol_type, problem.first_vol or 0.0
        self._caps = problem.caps(quotes)
        self._values, vegas = np.zeros((2, len(quotes)))
        for kind in {quote.vol_type for quote in quotes}:
            rows = np.array([quote.vol_type == kind for quote in quotes])
            value, vega = self._caps.values_and_vegas(kind, np.array([[quote.vol] for quote in quotes]))
            self._values[rows], vegas[rows] = value[rows].sum(axis=1), vega[rows].sum(axis=1)
        self.levels = _levels(quotes)
        self.scales = _scales(quotes, vegas, self.levels) * self._values
        self.count = int(self._caps.last.max())

    @property
    def model_vols(self) -> Floats:
        """The flat vols, in the model's type."""
        return self._caps.flat_vols(self._vol_type, self._values)

    def residuals(self, caplet_vols: Floats) -> tuple[Floats, Floats]:
        """Each cap's miss, as a share of the usual vol; and its derivatives in the first `count` caplet vols."""
        periods = self._caps.periods
        used = slice(periods.first, self.count + 1)
        quoted = np.sqrt(periods.lives[used] / periods.expiries[used])
        vols = np.append(self._first_vol, caplet_vols)[used]
        values, vegas = self._caps.values_and_vegas(self._vol_type, vols * quoted)
        # In logs: the same near the fit, and still well scaled for a cap far from the money.
        totals = np.maximum(values.sum(axis=1), 1e-300)
        scales = self.scales
        slopes = (vegas * quoted)[:, 1 - periods.first :] * (scales / totals)[:, None]
        return scales * np.log(totals / self._values), slopes


class SwaptionTargets:
    """The at-the-money swaptions that a method aims at. `model_vols` give their prices in the model's vol type."""

    def __init__(self, problem: Problem, quotes: Sequence[Quote] | None = None) -> None:
        quotes = quotes or problem.swaption_targets
        self.swaps = swaps = problem.swaps(quotes)
        self.elasticities = swaps.elasticities(problem.options.shift)
        values, vegas = np.zeros((2, len(quotes)))
        vols = np.array([quote.vol for quote in quotes])
        for kind, rows in by_vol_type(quotes).items():
            rates = swaps.rates[rows]
            values[rows], vegas[rows] = kind.value_and_vega(rates, rates, swaps.expiries[rows], vols[rows])
        at_the_money = swaps.rates, swaps.rates, swaps.expiries
        self.model_vols = problem.vol_type.implied(values, *at_the_money)
        for index in np.flatnonzero(np.isnan(self.model_vols)):
            raise LmmError(
                "no vol of the model gives this price. Check the quote's unit, or set a larger 'model shift'.",
                quotes[int(index)].place,
            )
        self.levels, own_vegas = _levels(quotes), problem.vol_type.value_and_vega(*at_the_money, self.model_vols)[1]
        self.slopes = _scales(quotes, vegas, self.levels) * own_vegas
        self.model_vols = self.model_vols - problem.correction(quotes)

    def residuals(self, vols: Floats) -> Floats:
        """Each swaption's weighted miss, as a share of the usual vol, for vols of the model's type."""
        return self.slopes * (vols - self.model_vols)
