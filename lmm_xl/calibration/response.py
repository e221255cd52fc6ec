"""How the fitted surface answers a change of the quotes: the gradient of its objective stays at zero."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import Swaps, swaption_vols
from lmm_xl.model.volatility import Surface
from lmm_xl.numerics.arrays import Flags, Floats

from .clock import LARGEST_PACE, ClockFit
from .methods.spans import Spans
from .methods.surface import SurfaceFit
from .nearby import Nearby
from .problem import Problem
from .targets import by_vol_type

CURVATURE_BUMP = 0.01
VOL_NUDGE = 1e-6  # of the vol itself
PACE_NUDGE = 1e-4


class SurfaceResponse(SurfaceFit):
    """The derivatives of a fitted surface in the quotes, by the implicit function theorem.

    A push is what a move of the market does while the unknowns stand still: the change in the objective's gradient,
    followed by the changes in the residuals of the swaptions off the grid, which move the clock.
    """

    def __init__(self, problem: Problem, model: Model) -> None:
        super().__init__(problem)
        assert model.unknowns is not None
        self._x = x = model.unknowns
        self._problem = problem
        self._base = self.residuals(x), self.jacobian(x)
        self._fitted_vols = self._vols(x)
        self._base_pull = self._pull()
        self.loading_slopes = self._loadings.slopes(x[self._form], model.loadings)

    def _moved(self, problem: Problem) -> "SurfaceResponse":
        other = copy(self)
        other.aim_at(problem)
        if other._swaptions:
            other._spans = Spans(problem, other._swaptions.swaps, len(self._widths))
        return other

    def _sizes(self) -> Floats:
        """By target, its residual's scale and the vol level in that."""
        caps, swaptions = self._caps, self._swaptions
        parts = [(caps.scales, caps.levels)] if caps else []
        return np.hstack(parts + ([(swaptions.slopes, swaptions.levels)] if swaptions else []))

    def push(self, problem: Problem) -> Floats:
        """The push when the market becomes that of a nudged problem."""
        return self._moved(problem)._pull() - self._base_pull

    def _pull(self) -> Floats:
        """The quotes' part of the objective's gradient, and then the residuals of the swaptions off the grid.

        It sums over the quotes first, so it costs a fraction of a Jacobian.
        """
        x, vols = self._x, self._fitted_vols
        gradient, by_log_vol, misses = np.zeros(len(x)), np.zeros(vols.shape), np.zeros(0)
        if self._caps:
            caplets, count = self._caplet_vols(vols), self._caps.count
            own, slopes = self._caps.residuals(caplets)
            by_log_vol[:, :count] = self._shares[:, :count] * vols[:, :count] ** 2 * (own @ slopes / caplets[:count])
        if self._swaptions and self._spans:
            spans, correlation, shares = self._spans, self._correlation(x), self._paced(x)
            model_vols, products = self._swaption_vols(x, vols)
            misses, by_correlation = self._swaptions.residuals(model_vols), np.zeros(correlation.shape)
            sizes = misses * self._swaptions.slopes / model_vols
            for block, product in zip(spans.blocks, products, strict=True):
                steps, forwards, first = block.steps, block.forwards, block.swaptions[0]
                pairs, own = block.weights.T * sizes[block.swaptions] @ block.weights, vols[steps, forwards]
                own = shares[steps, first, None] * own * (own @ (pairs * correlation[forwards, forwards]))
                by_log_vol[steps, forwards] += own
                by_correlation[forwards, forwards] += pairs * product
                gradient[self._form.stop :] += spans.cut[steps, first] @ own.sum(axis=1) * spans.rows[first] / 2
            gradient[self._form] = [np.vdot(by_correlation, each) / 2 for each in self._slopes or ()]
        gradient[: self._size] = self._to_knots(by_log_vol[:, None] @ self._by_reset)[0]
        return np.append(gradient, misses[len(misses) - len(self._problem.off_grid_targets) :])

    def target_pushes(self, nearby: Nearby) -> tuple[Floats, Floats]:
        """For a unit more in each target's vol, caps first: the pushes, by column, and the moves of the log first vol.

        One nudge of them all will do, as a vol moves only its own residual, the mean level that scales the others, and
        perhaps the first vol.
        """
        base = nearby.base
        caps, swaptions = base.cap_targets, base.swaption_targets + base.off_grid_targets
        nudged = [replace(quote, vol=quote.vol * (1 + VOL_NUDGE)) for quote in caps + swaptions]
        other, vols = self._moved(replace(base, quotes=nudged)), np.array([quote.vol for quote in caps + swaptions])
        scales, levels = other._sizes() / self._sizes()
        residuals, jacobian, moved = (each[-len(vols) :] for each in (*self._base, other.residuals(self._x)))
        gradients = jacobian.T * ((moved * scales * levels**2 - residuals) / (VOL_NUDGE * vols))
        for first, quotes in ((0, caps), (len(caps), swaptions)):
            for rows in (first + np.array(each) for each in by_vol_type(quotes).values()):
                gradients[:, rows] -= 2 * (residuals[rows] @ jacobian[rows])[:, None] / vols[rows].sum()
        misses = np.diag((moved * levels - residuals) / (VOL_NUDGE * vols))[len(vols) - len(base.off_grid_targets) :]
        pushes, log_first_vols = np.vstack([gradients, misses]), np.zeros(len(vols))
        if base.first_vol:
            for row in range(len(caps)):
                first_vol = nearby.first_vol(base.periods, [*caps[:row], nudged[row], *caps[row + 1 :]]) or 0.0
                log_first_vols[row] = (first_vol / base.first_vol - 1) / (VOL_NUDGE * vols[row])
            push = self.push(replace(base, given_first_vol=base.first_vol * (1 + VOL_NUDGE)))
            pushes += np.outer(push / VOL_NUDGE, log_first_vols)
        return pushes, log_first_vols

    def responses(self, pushes: Floats) -> tuple[Floats, Floats]:
        """How the fit moves for each column of `pushes`.

        It gives the log vols, by time knot, reset knot and column; and the correlation's coordinates, by column.
        """
        x, (residuals, jacobian) = self._x, self._base
        hessian = jacobian.T @ jacobian + self._curvature(x, residuals, jacobian)
        moves = restoring(hessian, pushes[: len(x)], (x > self.bounds[0] + 1e-6) & (x < self.bounds[1] - 1e-6))
        return moves[: self._size].reshape(*self._shape, -1), moves[self._form]

    def basis(self) -> tuple[Floats, Floats]:
        """The knots' weights in the log vols: by step and time knot, and by step, forward and reset knot."""
        return Surface(*self._knots, np.zeros(self._shape)).basis(self._resets)

    def clock_responses(self, model: Model, pushes: Floats, carry: Callable[[Floats, Floats], Floats]) -> Floats:
        """How the clock's model times move, by time and column of `pushes`.

        `carry` takes derivatives in the model's log vols and in the correlation's coordinates to those by column.
        """
        assert self._swaptions
        fit = ClockFit(self._problem, model)
        targets, x = fit.targets, fit.unknowns(np.array(model.periods.clock)[:, 1])
        swaps, count = targets.swaps, len(targets.slopes)
        vols, residuals, jacobian = swaption_vols(model, swaps), fit.residuals(x), _slopes(fit.residuals, x)
        moved = (replace(model, loadings=model.loadings + VOL_NUDGE * each) for each in self.loading_slopes)
        by_coordinate = np.reshape(
            [np.log(swaption_vols(each, swaps) / vols) / VOL_NUDGE for each in moved], (-1, count)
        )
        log_vols, log_last_vols = (carry(each, by_coordinate.T) for each in _log_vol_slopes(model, swaps))
        direct = pushes[len(self._x) :] * (targets.slopes / self._swaptions.slopes[-count:])[:, None]
        # A residual's slope in the pace goes by the variance just before its expiry, over its vol.
        steeper = residuals[:count, None] * (2 * log_last_vols - log_vols)
        push = jacobian[:count].T @ (direct + (targets.slopes * vols)[:, None] * log_vols + steeper)
        hessian = jacobian.T @ jacobian + _slopes(lambda each: residuals @ _slopes(fit.residuals, each), x)
        return np.asarray(_slopes(fit.model_times, x) @ restoring(hessian, push, abs(x) < LARGEST_PACE - 1e-3))

    def _curvature(self, x: Floats, residuals: Floats, jacobian: Floats) -> Floats:
        """Each residual times its second derivatives. It is small, but so is the smoothing that it competes with."""
        vols, size = self._vols(x), self._size
        by_reset, outer = np.zeros((len(vols), self._shape[1], self._shape[1])), np.zeros(len(residuals))
        own_terms = np.zeros(vols.shape)  # the second derivatives in one log vol, by step and forward
        knots, end = np.zeros((size, size)), len(residuals)
        if self._swaptions and self._spans:
            rows = slice(end - len(self._swaptions.slopes), end)
            model_vols, end = self._swaption_vols(x, vols)[0], rows.start
            shares, sizes = self._paced(x), residuals[rows] * self._swaptions.slopes / model_vols
            for block in self._spans.blocks:
                held, forwards = (block.steps, block.forwards), block.forwards
                pairs = block.weights.T * sizes[block.swaptions] @ block.weights
                pairs *= self._correlation(x)[forwards, forwards]
                share, loaded = (
                    shares[block.steps][:, block.swaptions[:1]],
                    vols[held][:, :, None] * self._by_reset[held],
                )
                by_reset[block.steps] += share[:, :, None] * (np.swapaxes(loaded, 1, 2) @ (pairs @ loaded))
                own_terms[held] += share * vols[held] * (vols[held] @ pairs)
            outer[rows] = residuals[rows] / self._swaptions.slopes / model_vols
        if self._caps:
            caplets, count = self._caplet_vols(vols), self._caps.count
            own, slopes = self._caps.residuals(caplets)
            shares, sizes = self._shares[:, :count] * vols[:, :count] ** 2 / caplets[:count], own @ slopes
            own_terms[:, :count] += 2 * sizes * shares
            by_knot = self._to_knots(shares[:, :, None] * self._by_reset[:, :count])
            knots -= by_knot.T * (sizes / caplets[:count]) @ by_knot
            outer[end - len(own) : end] = own / self._caps.scales
        by_reset += np.swapaxes(self._by_reset, 1, 2) * own_terms[:, None] @ self._by_reset
        by_time = self._by_time[:, :, None] * self._by_time[:, None, :]
        knots += np.tensordot(by_time, by_reset, (0, 0)).transpose(0, 2, 1, 3).reshape(size, size)
        found = np.pad(knots - jacobian[:, :size].T * outer @ jacobian[:, :size], (0, len(x) - size))
        for i in range(size, len(x)):
            moved = self.jacobian(x + CURVATURE_BUMP * np.eye(len(x))[i])
            found[i] = found[:, i] = residuals @ (moved - jacobian) / CURVATURE_BUMP
        return found


def restoring(hessian: Floats, pushes: Floats, free: Flags) -> Floats:
    """The moves of the unknowns that bring a gradient back to zero. Those that are not `free` stay on their bounds."""
    moves = np.zeros(pushes.shape)
    moves[free] = -np.linalg.solve(hessian[np.ix_(free, free)], pushes[free])
    return moves


def _log_vol_slopes(model: Model, swaps: Swaps) -> Floats:
    """The derivatives of the log vols of swaptions off the grid in the model's, by swaption, step and period.

    There are two sets: for the vols over their whole lives, and for those just before they expire.
    """
    times, weights = model.periods.model_time(swaps.expiries), swaps.by_period(model.shift, model.shifts)
    ends = np.union1d(model.resets[model.resets < times.max()], times)
    covariances, steps = model.over_steps(ends, stubs=True), model.resets.searchsorted(ends)
    shares = np.zeros((2, len(weights), steps[-1] + 1, len(model.periods)))
    for piece, (end, step) in enumerate(zip(ends, steps, strict=True)):
        counted = np.array([end <= times, end == times])[:, :, None]
        shares[:, :, step] += counted * weights * (weights @ covariances.matrix(piece))
    return np.asarray(shares / shares.sum(axis=(2, 3), keepdims=True))


def _slopes(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """By value and unknown, for a function of the clock's few unknowns."""
    base = function(x)
    return np.column_stack([function(x + move) - base for move in PACE_NUDGE * np.eye(len(x))]) / PACE_NUDGE
