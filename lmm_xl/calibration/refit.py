"""A model's vols fitted again to another correlation, at a small part of the cost of a calibration."""

from dataclasses import replace

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl.model.volatility import Surface
from lmm_xl.numerics.arrays import Floats

from .methods.surface import SurfaceFit
from .problem import Problem
from .targets import SwaptionTargets

MOST_STEPS, SETTLED = 6, 5e-3  # the second is of a log vol


class SurfaceRefit(SurfaceFit):
    """For the method surface. Each step is Gauss and Newton's, with the derivatives of the model's own fit.

    The steps aim at the model's own residuals, so its own correlation gives it back exactly.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        super().__init__(problem)
        assert isinstance(model.volatility, Surface)
        if model.volatility.log_vols.shape != self._shape:
            raise ValueError("the model was not fitted to these quotes.")
        self._model, self._matrix = model, model.correlation
        self._x = np.append(model.volatility.log_vols, self.start[self._size :])
        self._quotes = len(problem.cap_targets + problem.swaption_targets + problem.off_grid_targets)
        self._own, slopes = self.residuals(self._x), self.jacobian(self._x)
        slopes[:, self._form] = 0.0  # the correlation is given, so its own unknowns stay where they are
        normal = slopes.T @ slopes
        self._slopes_at_fit, self._inverse = slopes, np.linalg.inv(normal + np.diag(1.0 * (normal.diagonal() == 0)))

    def _correlation(self, x: Floats) -> Floats:
        return self._matrix

    def fitted(self, model: Model) -> tuple[Model, Floats]:
        """A model that has another correlation, with new vols; and each quote's move, as a share of the usual vol."""
        self._matrix, x = model.correlation, self._x
        moves = self.residuals(x) - self._own
        for _ in range(MOST_STEPS):
            step = self._inverse @ (moves @ self._slopes_at_fit)
            if abs(step[: self._size]).max() < SETTLED:
                break
            after = self.residuals(x - step) - self._own
            if not after @ after < moves @ moves:
                break
            x, moves = x - step, after
        surface = Surface(*self._knots, x[: self._size].reshape(self._shape))
        return replace(model, volatility=surface), moves[-self._quotes :]


class HeldVols:
    """For vols that the caplets settle. Another correlation then moves only the swaptions."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self._targets = SwaptionTargets(problem) if problem.swaption_targets else None
        self._own = self._residuals(model)

    def _residuals(self, model: Model) -> Floats:
        targets = self._targets
        return targets.residuals(swaption_vols(model, targets.swaps)) if targets else np.zeros(1)

    def fitted(self, model: Model) -> tuple[Model, Floats]:
        """The same model, and each swaption's move, as a share of the usual vol."""
        return model, self._residuals(model) - self._own
