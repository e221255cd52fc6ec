"""Caplets exactly, swaptions by least squares (Brigo; Gatarek, Bachert and Maksymiuk 2006, chapter 9).

The vol is a shape in the time to reset, times a scale for each forward that makes its caplet exact. The shape and the
correlation are fitted. Without swaptions, this is the separable structure of Klynsmith 2011, 5.3.4.
"""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.loadings import Loadings, has_free_loadings, with_correlation
from lmm_xl.calibration.options import SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.swaption_matrix import needs_swaptions
from lmm_xl.calibration.targets import SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.correlation.rank import principal_axes
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Volatility, quadrature
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.progress import report

from .exposures import check_size, roughness, swaption_slopes, yearly_knots
from .shapes import AbcdShape, PiecewiseShape, Shape

# In relative errors of one swaption. Scales far from 1 make the vol curve age badly, and unrestrained angles give
# correlations that swing from one forward to the next.
SCALE_COST = 0.05
TURN_COST = 0.03
LONE_SCALE_COST = 0.1  # with no swaptions, where it is weighed against the shape's roughness alone
MOST_TRIALS = 150


def calibrate_separable(problem: Problem) -> Model:
    """The model whose vols are a smooth shape in the time to reset, scaled to each caplet."""
    fit = JointFit(problem, PiecewiseShape(problem), None)
    return with_correlation(problem, fit.volatility(fit.solve()))


def calibrate_joint_piecewise(problem: Problem) -> Model:
    """The model with exact caplets whose piecewise shape and correlation best fit the swaptions."""
    return _joint(problem, PiecewiseShape(problem))


def calibrate_joint_abcd(problem: Problem) -> Model:
    """The model with exact caplets whose abcd shape and correlation best fit the swaptions."""
    return _joint(problem, AbcdShape(problem))


def _joint(problem: Problem, shape: Shape) -> Model:
    needs_swaptions(problem)
    loadings = FreeLoadings(problem) if has_free_loadings(problem) else Loadings(problem)
    fit = JointFit(problem, shape, loadings)
    x = fit.solve()
    return loadings.model(fit.volatility(x), fit.split(x)[2])


class FreeLoadings:
    """Loadings that are fitted directly, at yearly knots. With two factors, these are the sources' angles."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        knots, self._spread = yearly_knots(problem)
        options = replace(problem.options, correlation=replace(problem.options.correlation, form="exponential"))
        usual = Loadings(replace(problem, options=options), fitted=False)
        self._usual = usual.at(usual.start)[self._spread.argmax(axis=0)]
        factors = self._usual.shape[1]
        check_size(self._usual.size)
        self.start = self._usual.ravel() if factors > 1 else np.empty(0)
        self.lower, self.upper = np.full(len(self.start), -np.inf), np.full(len(self.start), np.inf)
        turns = np.vstack(
            [np.diff(np.eye(len(knots)), axis=0) / np.sqrt(np.diff(knots))[:, None], np.eye(len(knots)) / 3]
        )
        self._penalty = problem.options[SMOOTHING] * TURN_COST * np.kron(turns, np.eye(factors))[:, : len(self.start)]

    def _rows(self, x: Floats) -> tuple[Floats, Floats]:
        rows = self._spread @ (x.reshape(self._usual.shape) if len(x) else self._usual)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        return rows / lengths, lengths

    def at(self, x: Floats) -> Floats:
        """The loadings at `x`, by forward and factor, each row of unit length."""
        return self._rows(x)[0]

    def chain(self, x: Floats, slopes: Floats) -> Floats:
        """The swaptions' derivatives in `x`, from their derivatives in the loadings by swaption, forward and factor."""
        unit, lengths = self._rows(x)
        across = (slopes - unit * np.sum(slopes * unit, axis=2, keepdims=True)) / lengths
        return np.asarray((self._spread.T @ across).reshape(len(slopes), -1)[:, : len(x)])

    def pull(self, x: Floats) -> tuple[Floats, Floats]:
        """Residuals that draw the loadings to the usual correlation and to unit length, and their derivatives."""
        if not len(x):
            return np.empty(0), np.empty((0, 0))
        rows = x.reshape(self._usual.shape)
        lengths = np.linalg.norm(rows, axis=1)
        slopes = (np.eye(len(rows))[:, :, None] * rows / lengths[:, None]).reshape(len(rows), -1)
        residuals = np.append(self._penalty @ (x - self.start), SCALE_COST * (lengths - 1))
        return residuals, np.vstack([self._penalty, SCALE_COST * slopes])

    def model(self, volatility: Volatility, x: Floats) -> Model:
        """The model with these vols, and with the loadings at `x`."""
        return self._problem.model(volatility, principal_axes(self.at(x)))


class JointFit:
    """The least-squares problem of a joint method.

    Its unknowns are the shape's, the log scales of the forwards past the last caplet, and the correlation's.
    """

    def __init__(self, problem: Problem, shape: Shape, loadings: Loadings | FreeLoadings | None) -> None:
        self._problem, self._shape, self._loadings = problem, shape, loadings
        self._targets = SwaptionTargets(problem) if loadings else None
        self._times, self._weights = quadrature(problem.periods.resets, shape.nodes)
        self._capped = capped = len(problem.caplet_vols)
        self._variances = problem.caplet_vols**2 * problem.resets[:capped]
        knots, spread = yearly_knots(problem)
        beyond = spread[capped:].any(axis=0) & (loadings is not None)
        self._spread = spread[capped:, beyond]
        self._scale_cost = (problem.options[SMOOTHING] * SCALE_COST if loadings else LONE_SCALE_COST) * np.sqrt(
            np.diff(problem.periods.resets)
        )
        self._penalty = (
            problem.options[SMOOTHING] * SCALE_COST * roughness(knots)[0][np.flatnonzero(beyond)[:-1]][:, beyond]
        )
        free = np.zeros(self._spread.shape[1])
        self.start, *self._bounds = (
            np.concatenate([getattr(self._shape, name), free + edge, getattr(loadings, name, [])])
            for name, edge in (("start", 0), ("lower", -np.inf), ("upper", np.inf))
        )

    def split(self, x: Floats) -> list[Floats]:
        """The three groups of unknowns."""
        return np.split(x, np.cumsum([len(self._shape.start), self._spread.shape[1]]))

    def solve(self) -> Floats:
        """The unknowns that minimise the residuals."""
        from scipy.optimize import least_squares

        trials = iter(range(MOST_TRIALS))

        def residuals(x: Floats) -> Floats:
            report(next(trials, MOST_TRIALS) / MOST_TRIALS)
            return self.residuals(x)

        found = least_squares(residuals, self.start, self.jacobian, self._bounds, ftol=1e-5, max_nfev=MOST_TRIALS)
        if not np.isfinite(found.cost):
            raise LmmError("the fit failed. Look for a mistyped quote, or use the method surface.", "settings, method")
        return np.asarray(found.x)

    def volatility(self, x: Floats) -> Volatility:
        """The vol structure at `x`, with every caplet exact."""
        own, beyond, _ = self.split(x)
        return self._shape.volatility(own, np.exp(self._spread @ beyond))

    def _vols(self, x: Floats) -> tuple[Floats, Floats]:
        """The shape by time and forward, and the scales."""
        own, beyond, _ = self.split(x)
        shape = self._shape.at(own, self._times)
        exact = np.sqrt(self._variances / (self._weights @ shape[:, : self._capped] ** 2))
        return shape, np.append(exact, np.exp(self._spread @ beyond))

    def _swaptions(self, targets: SwaptionTargets, vols: Floats, loadings: Floats) -> tuple[Floats, Floats]:
        used = self._times < targets.swaps.expiries.max()
        exposures = targets.elasticities @ (vols[used, :, None] * loadings)
        return swaption_slopes(targets, self._times[used], self._weights[used], exposures)

    def residuals(self, x: Floats) -> Floats:
        """The penalties, and then the swaptions' misses."""
        (own, beyond, angles), (shape, scales) = self.split(x), self._vols(x)
        parts = [self._scale_cost * np.log(scales), self._shape.penalty(own)[0], self._penalty @ beyond]
        if self._targets and self._loadings:
            parts.append(self._loadings.pull(angles)[0])
            parts.append(self._swaptions(self._targets, shape * scales, self._loadings.at(angles))[0])
        return np.concatenate(parts)

    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of the residuals, by residual and unknown."""
        from scipy.linalg import block_diag

        (own, _, angles), (shape, scales) = self.split(x), self._vols(x)
        changes, capped = self._shape.slopes(own, self._times), slice(self._capped)
        shares = self._weights[:, None] * shape[:, capped] / (self._weights @ shape[:, capped] ** 2)
        log_scales = block_diag(-np.einsum("ti,tip->ip", shares, changes[:, capped]), self._spread)
        log_scales = np.pad(log_scales, ((0, 0), (0, len(angles))))
        rows, penalties = [self._scale_cost[:, None] * log_scales], [self._shape.penalty(own)[1], self._penalty]
        if not (self._targets and self._loadings):
            return np.vstack([*rows, block_diag(*penalties)])

        loadings, weights = self._loadings.at(angles), self._targets.elasticities
        slopes = self._swaptions(self._targets, shape * scales, loadings)[1]
        by_loading = weights[:, :, None] * np.einsum(
            "ti,tqf->qif", (shape * scales)[: len(slopes)], slopes, optimize=True
        )
        swaptions = np.sum(by_loading * loadings, axis=2) @ log_scales
        for slope, change in zip(slopes, changes, strict=False):
            swaptions[:, : len(own)] += (slope @ loadings.T * weights * scales) @ change
        if isinstance(self._loadings, FreeLoadings):
            swaptions[:, len(x) - len(angles) :] = self._loadings.chain(angles, by_loading)
        else:
            for column, change in enumerate(self._loadings.slopes(angles, loadings), len(x) - len(angles)):
                swaptions[:, column] = np.sum(by_loading * change, axis=(1, 2))
        return np.vstack([*rows, block_diag(*penalties, self._loadings.pull(angles)[1]), swaptions])
