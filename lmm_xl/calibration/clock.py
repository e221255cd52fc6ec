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
    resets = problem.periods.resets
    if not problem.off_grid_targets:
        return model
    from scipy.optimize import least_squares

    uncorrected = replace(problem, corrections={}) if problem.corrections else problem
    targets = SwaptionTargets(uncorrected, problem.off_grid_targets)
    swaps, times = targets.swaps, np.setdiff1d(targets.swaps.expiries, resets)
    if not len(times):
        return model
    edges = np.union1d(resets, times)
    inner, steps = edges.searchsorted(times), resets.searchsorted(edges[1:]) - 1
    terms, corrections = (swaps.rates, swaps.rates, swaps.expiries), problem.correction(problem.off_grid_targets)
    if model.smile:  # its corrections are in the quotes' own types
        corrections = corrections * targets.model_vols / [quote.vol for quote in problem.off_grid_targets]

    def clocked(x: Floats) -> Model:
        widths = np.diff(edges)
        widths[inner - 1] *= np.exp(x)
        widths *= (np.diff(resets) / np.bincount(steps, widths))[steps]
        clock = zip(times.tolist(), widths.cumsum()[inner - 1].tolist(), strict=True)
        return replace(model, periods=replace(model.periods, clock=tuple(clock)))

    def residuals(x: Floats) -> Floats:
        vols = VolType(shift=model.shift).implied(swaption_values(clocked(x), swaps, swaps.rates), *terms)
        return np.append(np.nan_to_num(targets.residuals(vols + corrections), nan=1.0), PACE_COST * x)

    return clocked(least_squares(residuals, np.zeros(len(times)), bounds=(-LARGEST_PACE, LARGEST_PACE), ftol=1e-6).x)
