"""The smallest smooth scale on a model's vols that gives some Europeans their vols, found by Newton's method.

Each European has one unknown, which multiplies a shape in the log of the scale: its own forwards up to its own expiry,
blurred over a few years, plus a level. So misses that are all alike move every vol alike. Others are met both in time
and across the forwards, which takes far less than either alone: a co-terminal shares most of both with its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats

from .europeans import Europeans
from .formula import Formula, ForwardRates, deviation_slopes, log_deviations

BLUR = 2.0  # years
LEVEL = 10.0  # its weight in each shape, whose own part is at most 1
# An unknown leaves this much of itself as a miss. So Europeans that are all but the same option cannot tear the scale.
LEAST_SLACK, MOST_SLACK = 1e-5, 1e4
LARGEST_SCALE = 3.0  # either way; the slack grows to keep every vol within it
LONGEST_STEP, MOST_STEPS, SOLVED = 0.5, 20, 1e-10  # in the log of the scale


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each European's shape is `LEVEL` plus its row of `by_step` times its row of `by_period`."""

    by_step: Floats
    by_period: Floats

    @classmethod
    def of(cls, model: Model, europeans: Europeans) -> "Shapes":
        """They depend on dates alone, so no quote moves them."""
        starts = model.periods.resets
        blur = np.exp(-abs(starts - starts[:, None]) / BLUR)
        lives = np.diff(np.minimum(np.append(starts, np.inf), europeans.expiries[:, None]))
        by_step, by_period = (each / each.sum(axis=1, keepdims=True) @ blur for each in (lives, europeans.notionals))
        return cls(by_step, by_period)

    def within(self, steps: int, periods: int) -> "Shapes":
        """The same over the first steps and periods alone."""
        return Shapes(self.by_step[:, :steps], self.by_period[:, :periods])

    def logs(self, unknowns: Floats) -> Floats:
        """The log of the scale, by step and period."""
        return np.asarray(LEVEL * unknowns.sum() + (self.by_step.T * unknowns) @ self.by_period)

    def slopes(self, by_log: Floats) -> Floats:
        """From derivatives in the logs of the first steps and periods, those in the unknowns."""
        own = self.within(*by_log.shape)
        return np.asarray(LEVEL * by_log.sum() + np.sum(own.by_step @ by_log * own.by_period, axis=1))


@dataclass(frozen=True, eq=False)
class Scale:
    """A scale by step and period, and the log of each European's vol under it over that which was wanted.

    `answers` is the change in each unknown for a unit more in each miss. `is_held` says that it reached its limit.
    """

    values: Floats
    misses: Floats
    shapes: Shapes
    answers: Floats
    is_held: bool


class ScaleFit:
    """The search for a scale. `targets` are the `log_deviations` that are wanted at the strikes."""

    def __init__(self, formula: Formula, shapes: Shapes, rates: ForwardRates, strikes: Floats, targets: Floats) -> None:
        self._formula, self._whole, self._shapes = formula, shapes, shapes.within(*formula.shape)
        self._rates, self._strikes, self._targets = rates, strikes, targets
        self._unknowns = np.zeros(len(targets))  # the last solution, from which the next search starts

    def run(self) -> Scale | None:
        """The scale with the least slack that keeps it within its limit, or None if there is none."""
        slack = LEAST_SLACK
        if is_held := self._excess(slack) > 0:
            from scipy.optimize import brentq

            self._unknowns = 0 * self._unknowns
            if self._excess(MOST_SLACK) > 0:
                return None
            slack = np.exp(brentq(lambda log: self._excess(np.exp(log)), *np.log([slack, MOST_SLACK]), xtol=1e-8))
            self._excess(slack)
        unknowns, count = self._unknowns, len(self._unknowns)
        misses, jacobian = self._linearised(unknowns)
        matrix = jacobian + slack * np.eye(count)
        if is_held:  # the slack then moves too, so that the furthest scale stays at the limit
            sizes = self._sizes(unknowns)
            furthest = self._shapes.slopes(1.0 * (sizes == sizes.max()))
            matrix = np.block([[matrix, unknowns[:, None]], [furthest, 0.0]])
        answers = np.asarray(-np.linalg.inv(matrix)[:count, :count], np.float64)
        return Scale(np.exp(self._whole.logs(unknowns)), misses, self._whole, answers, is_held)

    def _sizes(self, unknowns: Floats) -> Floats:
        """Of the log of the scale, for the forwards that are still moving."""
        return np.triu(abs(self._shapes.logs(unknowns)))

    def _linearised(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The misses, and their derivatives in the unknowns."""
        rates, scales = self._rates, np.exp(self._shapes.logs(unknowns))
        terms = rates, self._formula.covariances(rates, scales), self._strikes
        gradients = self._formula.gradients(rates, scales, deviation_slopes(*terms))
        return log_deviations(*terms) - self._targets, np.array(list(map(self._shapes.slopes, gradients)))

    def _excess(self, slack: float) -> float:
        """Solve with this slack, and give how far the log of the scale passes its limit: 1 if there is no solution."""
        unknowns = self._unknowns
        for _ in range(MOST_STEPS):
            misses, jacobian = self._linearised(unknowns)
            matrix = jacobian + slack * np.eye(len(misses))
            step = np.asarray(np.linalg.solve(matrix, misses + slack * unknowns), np.float64)
            size = self._sizes(step).max()
            unknowns = unknowns - step / max(1.0, size / LONGEST_STEP)
            excess = float(self._sizes(unknowns).max() - np.log(LARGEST_SCALE))
            if not excess < 1:
                break
            if size**2 < SOLVED:  # the next step would be about its square
                self._unknowns = unknowns
                return excess
        return 1.0
