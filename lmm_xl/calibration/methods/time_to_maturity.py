"""Vols that depend only on the periods left to the reset (Klynsmith 2011, 9.1.1). Exact, where it is possible."""

import numpy as np

from lmm_xl.calibration.loadings import with_correlation
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import TimeToMaturity


def calibrate_time_to_maturity(problem: Problem) -> Model:
    """The model with one vol for each number of periods to the reset, which gives every caplet exactly."""
    caplets, widths = problem.caplet_vols, np.diff(problem.resets, prepend=0)
    squares = np.full(len(widths), caplets[-1] ** 2)  # past the quotes, this keeps the caplet vols level
    for i, vol in enumerate(caplets):
        squares[i] = (vol**2 * problem.resets[i] - widths[1 : i + 1] @ squares[:i][::-1]) / widths[0]
        if squares[i] < 0:
            raise LmmError(
                f"a vol of {_shown(problem, i)} after {_shown(problem, i - 1)} makes total variance fall, so "
                "'time to maturity' would need an imaginary vol. Use the method surface or abcd, or a shorter "
                "'horizon'.",
                f"caplets, {problem.periods.tenor(i + 1)}",
            )
    return with_correlation(problem, TimeToMaturity(np.sqrt(squares)))


def _shown(problem: Problem, forward: int) -> str:
    """A caplet's vol. A Gaussian model's own is a fraction of a percent, so it is shown as a normal one."""
    vol, level = problem.caplet_vols[forward], problem.periods.forwards[forward + 1] + problem.options.shift
    return f"{1e4 * vol * level:.1f} bp" if problem.options.gaussian else f"{vol:.2%}"
