"""The default method: one smooth, positive vol surface fitted to caps and swaptions together."""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.clock import PACE_COST
from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.options import FULL_RANK, SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.targets import CapTargets, SwaptionTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.volatility import Surface
from lmm_xl.numerics import normal_equations
from lmm_xl.numerics.arrays import Floats

from .spans import Spans

# Knots crowd where quotes do: markets quote the first years densely and the long end every five or ten.
TIME_KNOTS = (0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 75, 100, 150)
RESET_KNOTS = (0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 75, 100, 150)

# What roughness costs, in relative errors of one quote. Change over calendar time costs most, which makes the vol
# curve of a later year look like today's unless the quotes say otherwise.
DRIFT_COST = 0.07
BEND_COST = 0.009
SLOPE_COST = 0.02


def calibrate_surface(problem: Problem, fixed: Loadings | None = None) -> Model:
    """The model whose vols, by calendar time and time to reset, best fit the caps and swaptions while smooth.

    `fixed` are the problem's loadings if it leaves none of their parameters free, for several fits to share.
    """
    from scipy.optimize import least_squares

    fit = SurfaceFit(problem, fixed)
    near = problem.near.unknowns if problem.near else None
    start = near if near is not None and len(near) == len(fit.start) else fit.start
    # A rank reduction is itself a search, and too rough for the quicker solver.
    quick = problem.options.factors == FULL_RANK or fixed is not None
    if quick and (x := normal_equations.solve(fit.residuals, fit.jacobian, start, fit.bounds)) is not None:
        return fit.model(x)
    found = least_squares(fit.residuals, start, fit.jacobian, fit.bounds, ftol=1e-9, xtol=1e-9, gtol=1e-9, max_nfev=200)
    if not found.success:
        raise LmmError("the fit did not converge. Look for a mistyped quote, or raise 'smoothing'.", "method surface")
    return fit.model(found.x)


def knots_to(candidates: tuple[float, ...], last: float, step: float) -> Floats:
    """Up to the first knot at or past `last`, and none closer together than the grid can tell apart."""
    knots = np.array([knot for knot in candidates if knot % step == 0 or knot >= 4 * step], dtype=np.float64)
    return knots[: max(2, int(np.searchsorted(knots, last * 0.97)) + 1)]


def operators(knots: Floats) -> tuple[Floats, Floats, Floats]:
    """Three matrices. Times the values at the knots, their squares sum to the integrated size, slope and bend."""
    gaps = np.diff(np.log1p(knots))
    slope = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
    shares = (np.append(gaps, 0) + np.append(0, gaps)) / 2
    bend = np.diff(slope, axis=0) / np.sqrt(shares[1:-1, None])
    return np.diag(np.sqrt(shares)), slope * np.sqrt(gaps)[:, None], bend


def _roughness(time_knots: Floats, reset_knots: Floats) -> Floats:
    """Residuals, linear in the log vols, whose squares sum to the integrated roughness.

    Distance is measured in log(1 + years), as a year matters less the further away it is.
    """
    time_level, time_slope, _ = operators(time_knots)
    reset_level, reset_slope, reset_bend = operators(reset_knots)
    return np.vstack(
        [
            DRIFT_COST * np.kron(time_slope, reset_level),
            BEND_COST * np.kron(time_level, reset_bend),
            SLOPE_COST * np.kron(time_level, reset_slope),
        ]
    )


class SurfaceFit:
    """The least-squares problem of the method surface.

    Its unknowns are the log vols at the knots, then the correlation's. Last comes, for each expiry between resets, the
    log of the rate at which variance accrues in its final step. So those quotes shape the surface, but the level of a
    one-month row does not drag that of its whole period along.
    """

    def __init__(self, problem: Problem, loadings: Loadings | None = None) -> None:
        self._caps = CapTargets(problem) if problem.cap_targets else None
        quotes = problem.swaption_targets + problem.off_grid_targets
        self._swaptions = SwaptionTargets(problem, quotes) if quotes else None
        self._loadings = loadings or Loadings(problem)
        self._resets = resets = problem.resets
        steps = max(self._caps.count if self._caps else 0, self._swaptions.swaps.first.max() if self._swaptions else 0)
        if not steps and self._caps:
            raise LmmError("they cover only the first period. Add a longer cap, or set a shorter 'period'.", "caps")
        if not steps:
            raise LmmError("every weight is zero, so there is nothing to fit. Give some quotes weight.", "weights")
        period = problem.periods.timeline.conventions.period.years
        reach = max(last for _, last in problem.spans(problem.cap_targets + quotes))
        # By whole periods, not by dates, so that no knot comes and goes from one day to the next.
        self._knots = knots_to(TIME_KNOTS, steps * period, period), knots_to(RESET_KNOTS, reach * period, period)
        self._shape = len(self._knots[0]), len(self._knots[1])
        self._size = self._shape[0] * self._shape[1]
        by_time, by_reset = Surface(*self._knots, np.zeros(self._shape)).basis(resets)
        self._by_time, self._by_reset = by_time[:steps], by_reset[:steps]
        self._widths = np.diff(resets, prepend=0)[:steps]
        self._alive = np.arange(steps)[:, None] <= np.arange(len(resets))
        # By step and forward, the share of a caplet's life that the step's vol fills.
        tails = np.eye(steps, len(resets)) * problem.periods.tails[1:]
        self._shares = (self._widths[:, None] + tails) / problem.periods.lives[1:]
        self._spans = Spans(problem, self._swaptions.swaps, steps) if self._swaptions else None
        paces = np.zeros(self._spans.rows.shape[1] if self._spans else 0)
        self._form = slice(self._size, self._size + len(self._loadings.start))
        # The triangular factor has the same sum of squares in a third of the rows.
        self._roughness = problem.options[SMOOTHING] * np.linalg.qr(_roughness(*self._knots)).R

        level = np.median(np.concatenate([t.model_vols for t in (self._caps, self._swaptions) if t]))
        self.start = np.concatenate([np.full(self._size, np.log(level)), self._loadings.start, paces])
        free = np.full(self._size, np.inf)
        self.bounds = (
            np.concatenate([-free, self._loadings.lower, paces - np.inf]),
            np.concatenate([free, self._loadings.upper, paces + np.inf]),
        )
        self._known = self._correlation_at(self._loadings.start)
        self._slopes: list[Floats] | None = None

    def model(self, x: Floats) -> Model:
        """The model at the unknowns `x`, which it keeps, so that a nearby fit can start from them."""
        surface = Surface(*self._knots, x[: self._size].reshape(self._shape))
        return replace(self._loadings.model(surface, x[self._form]), unknowns=x)

    def aim_at(self, problem: Problem) -> None:
        """Take the targets of a problem that differs only in their vols, or a little in its curves."""
        self._caps = CapTargets(problem) if self._caps else None
        if self._swaptions:
            self._swaptions = SwaptionTargets(problem, problem.swaption_targets + problem.off_grid_targets)

    def _paced(self, x: Floats) -> Floats:
        assert self._spans
        return np.asarray(self._spans.shares * np.exp(self._spans.cut * (self._spans.rows @ x[self._form.stop :])))

    def residuals(self, x: Floats) -> Floats:
        """The penalties, then the caps' misses, then the swaptions'."""
        vols = self._vols(x)
        parts = [self._roughness @ x[: self._size], self._loadings.pull(x[self._form])[0]]
        parts.append(PACE_COST * x[self._form.stop :])
        if self._caps:
            parts.append(self._caps.residuals(self._caplet_vols(vols))[0])
        if self._swaptions:
            parts.append(self._swaptions.residuals(self._swaption_vols(x, vols)[0]))
        return np.concatenate(parts)

    def jacobian(self, x: Floats) -> Floats:
        """The derivatives of the residuals, by residual and unknown."""
        vols, extra = self._vols(x), len(x) - self._size
        rows = [
            np.pad(self._roughness, ((0, 0), (0, extra))),
            np.pad(self._loadings.pull(x[self._form])[1], ((0, 0), (self._size, len(x) - self._form.stop))),
            PACE_COST * np.eye(len(x) - self._form.stop, len(x), self._form.stop),
        ]
        if self._caps:
            caplets, count = self._caplet_vols(vols), self._caps.count
            shares = self._shares[:, :count] * vols[:, :count] ** 2 / caplets[:count]
            slopes = self._to_knots(shares[:, :, None] * self._by_reset[:, :count])
            rows.append(np.pad(self._caps.residuals(caplets)[1] @ slopes, ((0, 0), (0, extra))))
        if self._swaptions:
            rows.append(self._swaption_rows(self._swaptions, x, vols))
        return np.vstack(rows)

    def _vols(self, x: Floats) -> Floats:
        """By step and forward."""
        logs = self._by_reset @ (self._by_time @ x[: self._size].reshape(self._shape))[:, :, None]
        return np.asarray(np.exp(logs[:, :, 0]) * self._alive)

    def _correlation_at(self, coordinates: Floats) -> tuple[Floats, Floats, Floats]:
        loadings = self._loadings.at(coordinates)
        return coordinates.copy(), loadings, loadings @ loadings.T

    def _correlation(self, x: Floats) -> Floats:
        """The matrix at `x`. The last one is kept, with its coordinates and loadings."""
        if not np.array_equal(self._known[0], x[self._form]):
            self._known, self._slopes = self._correlation_at(x[self._form]), None
        return self._known[2]

    def _caplet_vols(self, vols: Floats) -> Floats:
        return np.asarray(np.sqrt(np.sum(self._shares * vols**2, axis=0)))

    def _swaption_vols(self, x: Floats, vols: Floats) -> tuple[Floats, list[Floats]]:
        """The vols; and for each block, its forwards' mean covariance over the option's life at a correlation of 1."""
        assert self._spans
        correlation, shares = self._correlation(x), self._paced(x)
        variances, products = np.zeros(shares.shape[1]), []
        for block in self._spans.blocks:
            own, forwards = vols[block.steps, block.forwards], block.forwards
            products.append(own.T * shares[block.steps, block.swaptions[0]] @ own)
            variances[block.swaptions] += block.variances(products[-1] * correlation[forwards, forwards])
        return np.sqrt(variances), products

    def _swaption_rows(self, targets: SwaptionTargets, x: Floats, vols: Floats) -> Floats:
        """Half of each variance's derivatives are gathered first: those over the vol are the vol's."""
        assert self._spans
        correlation, shares, (model_vols, products) = self._correlation(x), self._paced(x), self._swaption_vols(x, vols)
        if self._slopes is None:
            self._slopes = self._loadings.matrix_slopes(*self._known[:2])
        by_knot, by_form = np.zeros((*shares.shape, self._shape[1])), np.zeros((len(model_vols), len(self._slopes)))
        for block, product in zip(self._spans.blocks, products, strict=True):
            steps, forwards = block.steps, block.forwards
            exposures = vols[steps, None, forwards] * block.weights
            exposures *= (exposures.reshape(-1, len(product)) @ correlation[forwards, forwards]).reshape(
                exposures.shape
            )
            by_knot[steps, block.swaptions] = exposures @ self._by_reset[steps, forwards]
            for column, slope in enumerate(self._slopes):
                by_form[block.swaptions, column] += block.variances(product * slope[forwards, forwards]) / 2
        by_knot *= shares[:, :, None]
        by_pace = by_knot[self._spans.cut.argmax(axis=0), np.arange(len(model_vols))].sum(axis=1) / 2
        columns = self._to_knots(by_knot), by_form, by_pace[:, None] * self._spans.rows
        return np.asarray((targets.slopes / model_vols)[:, None] * np.hstack(columns))

    def _to_knots(self, slopes: Floats) -> Floats:
        """From slopes by step, row and reset knot to slopes by row and knot of the surface."""
        return np.tensordot(self._by_time, slopes, (0, 0)).transpose(1, 0, 2).reshape(-1, self._size)
