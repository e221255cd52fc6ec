"""The cascades: one quadratic for each swaption, with correlation as an input (Klynsmith 2011, 10.3; Brigo).

The vols that a swaption is the first to depend on are set equal. That one rule gives the triangular, rectangular and
endogenous cascades, and lets them take holes, and periods shorter than the matrix's step.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import completed
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Cascade
from lmm_xl.numerics.arrays import Floats
from lmm_xl.settings import OneOf, Option

COMPLEX_VOLS = Option(
    "complex vols",
    "refuse",
    OneOf(("refuse", "nearest")),
    "For cascades and coterminal: nearest takes the real vol that misses least.",
)


def calibrate_cascade(problem: Problem) -> Model:
    """The model that gives every swaption of the filled matrix exactly, one vol for each in turn."""
    return _cascade(problem, completed(problem))


def calibrate_endogenous_cascade(problem: Problem) -> Model:
    """The cascade on the quoted swaptions alone, with no hole filled (Brigo)."""
    return _cascade(problem, completed(problem, fill=False))


def calibrate_locally_single_factor(problem: Problem) -> Model:
    """The cascade at a correlation of 1 (Gatarek, Bachert and Maksymiuk 2006, 8.4)."""
    return calibrate_cascade(replace(problem, options=replace(problem.options, factors=1)))


def calibrate_historical(problem: Problem) -> Model:
    """The cascade on a correlation that the user gives or estimates (Gatarek, Bachert and Maksymiuk 2006, 8.5)."""
    if problem.correlation is None:
        raise LmmError(
            "historical takes its correlation from the past. Add a 'history' or 'correlation' block, or use the "
            "method cascade.",
            "settings, method",
        )
    return calibrate_cascade(problem)


def larger_root(widths: Floats, known: Floats, unknown: Floats, variance: float) -> tuple[float, bool]:
    """The vol x at which a swap rate has this total variance, and whether x is real; if not, the nearest real one.

    The rate's exposures are known + x unknown, by step and factor. `widths` are the steps' lengths in years.
    """
    pairs = (unknown, unknown), (unknown, known), (known, known)
    a, b, c = (float(widths @ np.sum(left * right, axis=1)) for left, right in pairs)
    discriminant = b * b - a * (c - variance)
    if not a > 0:
        return 0.0, False
    return (max(discriminant, 0.0) ** 0.5 - b) / a, discriminant >= 0


def cells_label(problem: Problem, forwards: Sequence[int], steps: Sequence[int]) -> str:
    """A group of vols as a message names it: the resets of its forwards, then the ends of its steps."""
    names = [
        "-".join(dict.fromkeys(str(problem.periods.tenor(i + 1)) for i in (min(s), max(s)))) for s in (forwards, steps)
    ]
    return f"({names[0]}, {names[1]})"


def _cascade(problem: Problem, matrix: Problem) -> Model:
    targets, loadings = SwaptionTargets(matrix), Loadings(problem, fitted=False)
    factors, widths = loadings.at(loadings.start), np.diff(problem.resets, prepend=0)
    spans, quotes = matrix.spans(matrix.swaption_targets), matrix.swaption_targets
    order = sorted(range(len(spans)), key=spans.__getitem__)
    cells = np.full((len(widths), len(widths)), np.nan)
    vols, failures = [], []
    for index in order:
        first, last = spans[index]
        block = cells[first - 1 : last, :first]
        new, weights = np.isnan(block), (targets.elasticities[index, :, None] * factors)[first - 1 : last]
        variance = targets.model_vols[index] ** 2 * targets.swaps.expiries[index]
        vol, real = larger_root(widths[:first], np.where(new, 0, block).T @ weights, new.T @ weights, variance)
        block[new] = vol
        vols.append(vol)
        if not real:
            forwards, steps = np.nonzero(new)
            failures.append(
                (quotes[index].place, cells_label(problem, (forwards + first - 1).tolist(), steps.tolist()))
            )
    if failures and problem.options[COMPLEX_VOLS] == "refuse":
        listed = " ".join(label for _, label in failures[:3]) + f" and {len(failures) - 3} more" * (len(failures) > 3)
        first_try = "fewer 'factors', " * (factors.shape[1] > 1)
        raise LmmError(
            f"complex vol at (reset, period end) {listed}. Try {first_try}'matrix smoothing', the method "
            f"{'endogenous cascade' if len(quotes) > len(problem.swaption_targets) else 'surface'}, "
            "or 'complex vols' nearest.",
            failures[0][0],
        )
    firsts, lasts = np.array([spans[index] for index in order], dtype=np.float64).T
    return loadings.model(Cascade(firsts, lasts, np.array(vols)), loadings.start)
