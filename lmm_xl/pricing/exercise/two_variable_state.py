"""A Bermudan's state cut down to two variables with normal steps, for the mesh and for additive noise.

With fewer factors than forwards, the forwards have no transition density. These two variables are given one by a fit to
simulated paths. It only shapes the rule: the price comes from the model's own paths.

Both methods work on the right to wait, Q = option - swap, over the swap's annuity. Holding on is worth the next swap,
which is known exactly, plus the mean of the next Q. So exercise is right where the first period is worth more than that
mean, and only this small part is estimated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lmm_xl.numerics.arrays import Floats, Ints

from .rule import ExercisePaths

REACH = 3.5  # standard deviations; beyond, too few paths say anything
SCORES = np.linspace(-REACH, REACH, 29)
LEAST_SLOPE = 0.15  # with one factor the slope is all but fixed, and its noise must not be blown up
LEAST_VARIANCE = 1e-3  # of a step in any direction, so that it has a density
LEVELS, SLOPES = np.linspace(-REACH, REACH, 57), np.linspace(-REACH, REACH, 15)
GRID = np.array(np.meshgrid(LEVELS, SLOPES, indexing="ij")).reshape(2, -1)


def _quantiles(values: Floats, weights: Floats) -> Floats:
    order = np.argsort(values)
    return np.asarray(np.interp(ndtr(SCORES), np.cumsum(weights[order]) - weights[order] / 2, values[order]))


def _scores(rates: Floats, quantiles: Floats) -> Floats:
    if quantiles[-1] - quantiles[0] < 1e-12:  # known today
        return np.zeros(len(rates))
    return np.asarray(np.interp(rates, quantiles, SCORES))


@dataclass(frozen=True, eq=False)
class State:
    """The map from one date's rates to the two state variables, level and slope.

    The level is the normal score of the swap's rate, and the slope is what is left of the score of its first period's.
    Under the annuity's measure, both are close to standard normal.
    """

    quantiles: Floats
    correlation: float

    @classmethod
    def fit(cls, rates: Floats, annuities: Floats) -> "State":
        """The map for one date's `ExercisePaths.rates`, with each path weighed by its annuity."""
        weights = annuities / annuities.sum()
        quantiles = np.array([_quantiles(row, weights) for row in rates])
        swap, first = map(_scores, rates, quantiles)
        return cls(quantiles, float(np.clip(weights @ (swap * first) / (weights @ swap**2 + 1e-300), -1, 1)))

    @property
    def _rest(self) -> float:
        return max(float(np.sqrt(1 - self.correlation**2)), LEAST_SLOPE)

    def of(self, rates: Floats) -> Floats:
        """The level and the slope for some rates, by variable and path."""
        swap, first = map(_scores, rates, self.quantiles)
        return np.array([swap, np.clip((first - self.correlation * swap) / self._rest, -REACH, REACH)])

    def first_period(self, states: Floats) -> Floats:
        """In each state, the value of the swap's first period over the swap's annuity."""
        return np.asarray(np.interp(self.correlation * states[0] + self._rest * states[1], SCORES, self.quantiles[1]))


def _terms(states: Floats) -> Floats:
    x, y = states
    return np.array([np.ones_like(x), x, y, x * x, x * y, x * x * x])


def _regress(terms: Floats, values: Floats, weights: Floats) -> Floats:
    """A light ridge keeps a variable that hardly varies from taking a huge coefficient."""
    weighted = terms * (weights / weights.sum())
    ridge = np.diag([0.0] + [1e-4] * (len(terms) - 1))
    return np.asarray(np.linalg.solve(weighted @ terms.T + ridge, weighted @ values.T).T)


@dataclass(frozen=True, eq=False)
class Step:
    """The state's move to the next date: mean(state) plus normal noise (Gatarek 12.8).

    It holds under the measure of the next date's annuity.
    """

    drift: Floats
    covariance: Floats
    growth: Floats

    @classmethod
    def fit(cls, states: Sequence[Floats], annuities: Floats) -> "Step":
        """The step that regression finds, from the states and the annuities of the two dates."""
        terms = _terms(states[0])
        drift = _regress(terms, states[1], annuities[1])
        noise = states[1] - drift @ terms
        variances, axes = np.linalg.eigh((noise * annuities[1]) @ noise.T / annuities[1].sum())
        growth = _regress(terms, annuities[1] / (annuities[0] + 1e-300), annuities[0])
        return cls(drift, (axes * np.maximum(variances, LEAST_VARIANCE)) @ axes.T, growth)

    def mean(self, states: Floats) -> Floats:
        """The expected next state from each of these, by variable and path."""
        return np.asarray(self.drift @ _terms(states))

    def shrinkage(self, states: Floats) -> Floats:
        """In each state, the expected annuity of the next swap over that of this one."""
        return np.asarray(np.clip(self.growth @ _terms(states), 1e-3, 1))


def fit_states(paths: ExercisePaths) -> tuple[list[State], list[Step]]:
    """The map to the state at each exercise date, and the steps between those dates, fitted to some paths."""
    dates = range(len(paths.swaps))
    states = [State.fit(paths.rates(date), paths.annuities[date]) for date in dates]
    observed = [states[date].of(paths.rates(date)) for date in dates]
    return states, [Step.fit(observed[date : date + 2], paths.annuities[date : date + 2]) for date in dates[:-1]]


@dataclass(frozen=True, eq=False)
class Tabulated:
    """An exercise policy as a table: by date, the mean of the next right to wait at each state of `GRID`.

    A table makes a new path cheap to decide.
    """

    states: Sequence[State]
    waiting: Floats

    def stops(self, paths: ExercisePaths, date: int) -> Ints:
        """The indices of the paths that exercise at a date, by bilinear interpolation in its table."""
        among = np.flatnonzero(paths.worth_exercising(date))
        rates = paths.rates(date, among)
        places = (np.nan_to_num(self.states[date].of(rates)) + REACH) / (2 * REACH)
        cells = np.array([[len(LEVELS) - 1], [len(SLOPES) - 1]])
        i, j = corners = np.minimum((places * cells).astype(int), cells - 1)
        (u, v), table = places * cells - corners, self.waiting[date].reshape(len(LEVELS), -1)
        low, high = ((1 - v) * table[row, j] + v * table[row, j + 1] for row in (i, i + 1))
        return np.asarray(among[rates[1] > (1 - u) * low + u * high])
