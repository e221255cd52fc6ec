"""Each forward keeps its caplet vol for life: exact, but the vol curve ages badly (Klynsmith 2011, 9.1.2)."""

import numpy as np

from lmm_xl.calibration.loadings import with_correlation
from lmm_xl.calibration.problem import Problem
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Constant


def calibrate_constant(problem: Problem) -> Model:
    """The model in which each forward's vol is its caplet's. Later forwards take the last caplet's."""
    vols = problem.caplet_vols
    return with_correlation(problem, Constant(np.pad(vols, (0, len(problem.resets) - len(vols)), mode="edge")))
