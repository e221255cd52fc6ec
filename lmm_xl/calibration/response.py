"""How the fitted surface answers a change of the quotes: the gradient of its objective stays at zero."""

from copy import copy

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Surface
from lmm_xl.numerics.arrays import Floats

from .methods.spans import Spans
from .methods.surface import SurfaceFit
from .problem import Problem
from .targets import CapTargets, SwaptionTargets

CURVATURE_BUMP = 0.01


class SurfaceResponse(SurfaceFit):
    """The derivatives of a fitted surface in the quotes, by the implicit function theorem."""

    def __init__(self, problem: Problem, model: Model) -> None:
        super().__init__(problem)
        assert model.unknowns is not None
        self._x = x = model.unknowns
        self._base = self.residuals(x), self.jacobian(x)
        self.loading_slopes = self._loadings.slopes(x[self._form], model.loadings)

    def _moved(self, problem: Problem) -> "SurfaceResponse":
        other = copy(self)
        other._caps = CapTargets(problem) if self._caps else None
        if self._swaptions:
            other._swaptions = SwaptionTargets(problem, problem.swaption_targets + problem.off_grid_targets)
            other._spans = Spans(problem, other._swaptions.swaps, len(self._widths))
        return other

    def _sizes(self) -> Floats:
        """By target, its residual's scale and the vol level in that."""
        caps, swaptions = self._caps, self._swaptions
        parts = [(caps.scales, caps.levels)] if caps else []
        return np.hstack(parts + ([(swaptions.slopes, swaptions.levels)] if swaptions else []))

    def push(self, problem: Problem) -> Floats:
        """The change in the objective's gradient, at the fitted point, when the quotes become those of `problem`."""
        other, (residuals, jacobian) = self._moved(problem), self._base
        return np.asarray(other.residuals(self._x) @ other.jacobian(self._x) - residuals @ jacobian)

    def pushes(self, problem: Problem) -> Floats:
        """The same change split by target, caps first, for a problem in which only vols have moved.

        Moving a vol also moves the mean level that scales every residual. Each target takes its share of that.
        """
        other = self._moved(problem)
        scales, levels = other._sizes() / self._sizes()
        residuals, jacobian, moved = (each[-len(scales) :] for each in (*self._base, other.residuals(self._x)))
        own = moved * scales * levels**2 - residuals
        shared = (moved * scales - residuals - own) @ jacobian
        return np.asarray(own[:, None] * jacobian + np.outer(abs(own) / (abs(own).sum() or 1), shared))

    def responses(self, pushes: Floats) -> tuple[Floats, Floats]:
        """How the fit moves for each column of `pushes`.

        It gives the log vols, by step, forward and column; and the correlation's coordinates, by column.
        """
        x, (residuals, jacobian) = self._x, self._base
        free = (x > self.bounds[0] + 1e-6) & (x < self.bounds[1] - 1e-6)
        hessian, moves = jacobian.T @ jacobian + self._curvature(x, residuals, jacobian), np.zeros(pushes.shape)
        moves[free] = -np.linalg.solve(hessian[np.ix_(free, free)], pushes[free])
        knots = moves[: self._size].reshape(*self._shape, -1)
        by_time, by_reset = Surface(*self._knots, np.zeros(self._shape)).basis(self._resets)
        return by_reset @ np.tensordot(by_time, knots, 1), moves[self._form]

    def _curvature(self, x: Floats, residuals: Floats, jacobian: Floats) -> Floats:
        """Each residual times its second derivatives. It is small, but so is the smoothing that it competes with."""
        vols, size, every = self._vols(x), self._size, np.arange(len(self._resets))
        by_vols, outer = np.zeros((len(vols), len(every), len(every))), np.zeros(len(residuals))
        knots, end = np.zeros((size, size)), len(residuals)
        if self._swaptions and self._spans:
            rows = slice(end - len(self._swaptions.slopes), end)
            model_vols, end = self._swaption_vols(x, vols)[0], rows.start
            sizes = self._paced(x) * residuals[rows] * self._swaptions.slopes / model_vols
            for block in self._spans.blocks:
                weighted = block.weights.T * sizes[block.steps, None, block.swaptions]
                by_vols[block.steps, block.forwards, block.forwards] += weighted @ block.weights
            by_vols *= self._correlation(x)
            by_vols *= vols[:, :, None] * vols[:, None, :]
            by_vols[:, every, every] += by_vols.sum(axis=2)
            outer[rows] = residuals[rows] / self._swaptions.slopes / model_vols
        if self._caps:
            caplets, count = self._caplet_vols(vols), self._caps.count
            own, slopes = self._caps.residuals(caplets)
            shares, sizes = self._shares[:, :count] * vols[:, :count] ** 2 / caplets[:count], own @ slopes
            by_vols[:, every[:count], every[:count]] += 2 * sizes * shares
            by_knot = self._to_knots(shares[:, :, None] * self._by_reset[:, :count])
            knots -= by_knot.T * (sizes / caplets[:count]) @ by_knot
            outer[end - len(own) : end] = own / self._caps.scales
        by_reset = np.swapaxes(self._by_reset, 1, 2) @ by_vols @ self._by_reset
        by_time = self._by_time[:, :, None] * self._by_time[:, None, :]
        knots += np.tensordot(by_time, by_reset, (0, 0)).transpose(0, 2, 1, 3).reshape(size, size)
        found = np.pad(knots - jacobian[:, :size].T * outer @ jacobian[:, :size], (0, len(x) - size))
        for i in range(size, len(x)):
            moved = self.jacobian(x + CURVATURE_BUMP * np.eye(len(x))[i])
            found[i] = found[:, i] = residuals @ (moved - jacobian) / CURVATURE_BUMP
        return found
