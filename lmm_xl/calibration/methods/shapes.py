"""Vol shapes in the time to reset, as a joint fit varies them. Arrays run by time, forward and unknown."""

from dataclasses import replace

import numpy as np

from lmm_xl.calibration.options import SMOOTHING
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.volatility import Abcd, Separable, abcd
from lmm_xl.numerics.arrays import Floats

from .abcd import LARGEST_DECAY, SHORT_VOL_FLOOR, SMALLEST, fit_abcd, scaled_to_caplets
from .exposures import roughness, yearly_knots

SLOPE_COST = 0.01
BEND_COST = 0.003
TROUGH = 0.1  # of the mean caplet vol: an abcd curve is pushed back up from here, before it can change sign


class PiecewiseShape:
    """One vol for each number of periods left. After the first year, its log is linear between whole years."""

    nodes = 1

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        knots, self._spread = yearly_knots(problem)
        self.start = np.full(len(knots), np.log(problem.caplet_vols.mean()))
        self.lower, self.upper = np.full(len(knots), -np.inf), np.full(len(knots), np.inf)
        slope, bend = roughness(knots)
        self._penalty = problem.options[SMOOTHING] * np.vstack([SLOPE_COST * slope, BEND_COST * bend])
        self._left = np.arange(len(problem.resets)) - np.arange(len(problem.resets))[:, None]

    def at(self, x: Floats, times: Floats) -> Floats:
        """The shape's vol at the unknowns `x`, by time and forward; 0 once a forward has fixed."""
        return np.where(self._left >= 0, np.exp(self._spread @ x)[self._left], 0.0)

    def slopes(self, x: Floats, times: Floats) -> Floats:
        """The derivatives of `at`, by time, forward and unknown."""
        return np.asarray(self.at(x, times)[:, :, None] * self._spread[self._left])

    def penalty(self, x: Floats) -> tuple[Floats, Floats]:
        """Residuals that keep the shape smooth, and their derivatives in `x`."""
        return self._penalty @ x, self._penalty

    def volatility(self, x: Floats, beyond: Floats) -> Separable:
        """The vol structure at `x`, scaled to the caplets, with the scales `beyond` for later forwards."""
        scaled = scaled_to_caplets(self._problem, Separable(np.exp(self._spread @ x), np.ones(len(self._spread))))
        return replace(scaled, scales=np.append(scaled.scales[: len(self._problem.caplet_vols)], beyond))


class AbcdShape:
    """An abcd curve. Its unknowns are a + d, b, c and d; all but c as multiples of the mean caplet vol."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._level = problem, float(problem.caplet_vols.mean())
        self.nodes = 4 if problem.period.months <= 6 else 8
        self._units = np.array([self._level, self._level, 1, self._level])
        floor = max(problem.options[SHORT_VOL_FLOOR], SMALLEST)
        self.lower = np.array([floor, -np.inf, SMALLEST, SMALLEST]) / self._units
        self.upper = np.array([np.inf, np.inf, LARGEST_DECAY, np.inf])
        first = fit_abcd(replace(problem, options=problem.options.with_own({SHORT_VOL_FLOOR: floor})))
        self.start = np.clip([first.a + first.d, first.b, first.c, first.d] / self._units, self.lower, self.upper)
        self._everywhere = np.linspace(0, np.sqrt(problem.resets[-1]), 60) ** 2

    def _curve(self, x: Floats, left: Floats) -> Floats:
        return abcd(x[0] - x[3], x[1], x[2], x[3], left)

    def _slopes(self, x: Floats, left: Floats) -> Floats:
        decay = np.exp(-x[2] * left)
        return np.stack([decay, left * decay, -left * (self._curve(x, left) - x[3]), 1 - decay], axis=-1)

    def at(self, x: Floats, times: Floats) -> Floats:
        """The shape's vol at the unknowns `x`, by time and forward; 0 once a forward has fixed."""
        left = self._problem.resets - times[:, None]
        return np.asarray(self._level * self._curve(x, np.maximum(left, 0)) * (left > 0))

    def slopes(self, x: Floats, times: Floats) -> Floats:
        """The derivatives of `at`, by time, forward and unknown."""
        left = self._problem.resets - times[:, None]
        return np.asarray(self._level * self._slopes(x, np.maximum(left, 0)) * (left > 0)[:, :, None])

    def penalty(self, x: Floats) -> tuple[Floats, Floats]:
        """Residuals that keep the curve above zero, and their derivatives in `x`."""
        lack = np.minimum(self._curve(x, self._everywhere) - TROUGH, 0)
        return lack, self._slopes(x, self._everywhere) * (lack < 0)[:, None]

    def volatility(self, x: Floats, beyond: Floats) -> Abcd:
        """The vol structure at `x`, scaled to the caplets, with the scales `beyond` for later forwards."""
        if self._curve(x, np.linspace(0, self._problem.resets[-1], 1000)).min() <= 0:
            raise LmmError("no positive abcd curve fits these quotes. Use the method surface.", "settings, method")
        short, b, c, d = map(float, x * self._units)
        scaled = scaled_to_caplets(self._problem, Abcd(short - d, b, c, d, np.ones(len(self._problem.resets))))
        return replace(scaled, scales=np.append(scaled.scales[: len(self._problem.caplet_vols)], beyond))


Shape = PiecewiseShape | AbcdShape
