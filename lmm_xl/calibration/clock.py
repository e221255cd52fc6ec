"""Swaptions that expire between resets, fitted by letting variance come unevenly within a period.

The variance of each whole period stays as the method left it, and so does every quote on the grid.
"""

from dataclasses import replace

import numpy as np

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.model import Model
from lmm_xl.model.options import swaption_values
from lmm_xl.numerics.arrays import Floats

from .problem import Problem
from .targets import SwaptionTargets

PACE_COST = 0.02  # of a factor e in the pace, in relative errors of one quote
LARGEST_PACE = 3.0  # of its log


def with_clock(problem: Problem, model: Model) -> Model:
    """The model with its variance moved within periods, so that swaptions between resets fit too."""
    if not problem.off_grid_targets:
        return model
    from scipy.optimize import least_squares

    fit = ClockFit(problem, model)
    if not len(fit.times):
        return model
    bounds = -LARGEST_PACE, LARGEST_PACE
    return fit.model(least_squares(fit.residuals, np.zeros(len(fit.times)), bounds=bounds, ftol=1e-6).x)


class ClockFit:
    """The least-squares problem of the clock.

    For each of the `times` between resets, its unknown is the log of the pace just before that time, over the pace at
    the end of the period.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        self._model, self._resets, quotes = model, problem.periods.resets, problem.off_grid_targets
        self.targets = SwaptionTargets(replace(problem, corrections={}) if problem.corrections else problem, quotes)
        self.times = np.setdiff1d(self.targets.swaps.expiries, self._resets)
        self._edges = np.union1d(self._resets, self.times)
        self._inner, self._steps = self._edges.searchsorted(self.times), self._resets.searchsorted(self._edges[1:]) - 1
        self._corrections = problem.correction(quotes)
        if model.smile:  # its corrections are in the quotes' own types
            self._corrections = self._corrections * self.targets.model_vols / [quote.vol for quote in quotes]

    def model_times(self, x: Floats) -> Floats:
        """The model's time for each of the `times`, in years."""
        widths = np.diff(self._edges)
        widths[self._inner - 1] *= np.exp(x)
        widths *= (np.diff(self._resets) / np.bincount(self._steps, widths))[self._steps]
        return np.asarray(widths.cumsum()[self._inner - 1])

    def unknowns(self, model_times: Floats) -> Floats:
        """The inverse of `model_times`."""
        paces = np.log(np.diff(np.sort(np.append(self._resets, model_times))) / np.diff(self._edges))
        ends = self._steps.searchsorted(self._steps[self._inner - 1], side="right") - 1
        return np.asarray(paces[self._inner - 1] - paces[ends])

    def model(self, x: Floats) -> Model:
        """The model with the clock of these unknowns."""
        clock = zip(self.times.tolist(), self.model_times(x).tolist(), strict=True)
        return replace(self._model, periods=replace(self._model.periods, clock=tuple(clock)))

    def residuals(self, x: Floats) -> Floats:
        """The swaptions' misses, then the penalties."""
        swaps = self.targets.swaps
        values = swaption_values(self.model(x), swaps, swaps.rates)
        vols = VolType(shift=self._model.shift).implied(values, swaps.rates, swaps.rates, swaps.expiries)
        return np.append(np.nan_to_num(self.targets.residuals(vols + self._corrections), nan=1.0), PACE_COST * x)
