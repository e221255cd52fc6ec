"""Exercise by regression, for any option (Gatarek, Bachert and Maksymiuk 2006, 12.4 and 13.1)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lmm_xl.numerics.arrays import Floats, Ints, Values

Decisions = NDArray[np.bool_]


@dataclass(frozen=True)
class Regressors:
    """One date's regression: the paths on which exercise could be right, and their basis functions by term and path.

    The regression takes its errors relative to `sizes`. `ridge` is what a coefficient's square costs on each path.
    """

    paths: Ints
    basis: Floats
    sizes: Values = 1.0
    ridge: float = 0.0

    def fit(self, values: Floats) -> Floats:
        """The least-squares coefficients of the basis functions. `values` has an entry for every path."""
        basis = self.basis / self.sizes
        products = basis @ basis.T + self.ridge * len(self.paths) * np.eye(len(basis))
        return np.asarray(np.linalg.lstsq(products, basis @ (values[self.paths] / self.sizes), rcond=1e-13)[0])

    def continuation(self, coefficients: Floats) -> Floats:
        """The fitted value of holding on, for each of the regression's own paths."""
        return coefficients @ self.basis

    def stops(self, exercise: Floats, coefficients: Floats) -> Ints:
        """The indices of the paths on which the exercise value is above the fitted value of holding on."""
        return self.paths[exercise[self.paths] > self.continuation(coefficients)]


def fit_rule(
    exercise: Floats, regressors: Callable[[int], Regressors], hedged: Callable[[int, Floats], Floats] | None = None
) -> list[Floats]:
    """The coefficients of the continuation value at each date but the last. `exercise` is by date and path.

    `hedged` may take noise of mean 0 out of the values that holding on from a date goes on to earn.
    """
    values, rule = np.maximum(exercise[-1], 0), []
    for date in reversed(range(len(exercise) - 1)):
        values = hedged(date, values) if hedged else values
        here = regressors(date)
        rule.append(here.fit(values))
        stopping = here.stops(exercise[date], rule[-1])
        values[stopping] = exercise[date, stopping]
    return rule[::-1]


@dataclass(frozen=True)
class Rolled:
    """The result of `roll_back`, by date and path: the option's value, the value of holding on, and the decision."""

    values: Floats
    holding: Floats
    chosen: Decisions


def roll_back(
    exercise: Floats,
    regressors: Callable[[int], Regressors],
    realised: bool,
    redrawn: Callable[[int], tuple[Floats, Regressors]] | None = None,
    possible: Decisions | None = None,
) -> Rolled:
    """An option's values by a regression that prices on its own paths (Gatarek's algorithms 13.1 and 13.3 to 13.5).

    A path that holds on is worth what it goes on to earn if `realised` (13.1, 13.5), and otherwise the estimate that
    decided (13.3, 13.4). That is the regression, or with `redrawn` (13.4, 13.5) the value after one new step from each
    path: it gives the exercise values and regressors at the date that the step leads to. Only 13.1 can do with
    regressors on some of the paths.
    """
    values, holding, chosen = np.maximum(exercise, 0), np.zeros(exercise.shape), exercise > 0
    later = None
    for date in reversed(range(len(exercise) - 1)):
        here = regressors(date)
        coefficients = here.fit(values[date + 1])
        if redrawn:
            swap, there = redrawn(date + 1)
            holding[date] = np.maximum(swap, 0 if later is None else there.continuation(later))
        else:
            holding[date] = np.inf
            holding[date, here.paths] = here.continuation(coefficients)
        chosen[date] = (exercise[date] > holding[date]) & (True if possible is None else possible[date])
        values[date] = np.where(chosen[date], exercise[date], values[date + 1] if realised else holding[date])
        later = coefficients
    return Rolled(values, holding, chosen)


def decisions(stops: Callable[[int], Ints], exercise: Floats, first: int = 0) -> Decisions:
    """By date and path, whether the rule exercises if it has not yet. It may not before the date `first`."""
    chosen = np.zeros(exercise.shape, bool)
    chosen[-1] = exercise[-1] > 0
    for date in range(first, len(exercise) - 1):
        chosen[date, stops(date)] = True
    return chosen


def stop(chosen: Decisions, exercise: Floats) -> tuple[Ints, Floats]:
    """Each path's first date of exercise, and its payoff. A path that never exercises has the date after the last."""
    dates, paths = chosen.argmax(axis=0), np.arange(exercise.shape[1])
    return np.where(chosen[dates, paths], dates, len(exercise)), np.where(
        chosen[dates, paths], exercise[dates, paths], 0
    )
