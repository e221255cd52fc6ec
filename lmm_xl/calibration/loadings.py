"""The model's factor loadings: from the user's matrix, or from a form whose free parameters a method fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError, located
from lmm_xl.market.correlation.fitting import carry_over
from lmm_xl.market.correlation.forms import FORMS, Form
from lmm_xl.market.correlation.parameters import DECAY, LONG_RUN
from lmm_xl.market.correlation.rank import REDUCTIONS, principal_axes, triangular_root
from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl.model.volatility import Volatility
from lmm_xl.numerics.arrays import Floats

from .options import FULL_RANK
from .problem import Problem
from .targets import SwaptionTargets

FREE_FORM = "angles"  # no form at all: the joint methods fit the loadings themselves
# Swaptions say little about correlation: left alone, a fit buys a sliver of accuracy by making every forward move as
# one. A step of 0.3 from a typical coordinate, or of a factor e, costs as much as one quote missed by PULL.
PULL = 0.02
RESET_TOLERANCE = 1e-4
BUMP, FULL_RANK_BUMP = 1e-3, 1e-6  # of a coordinate; a reduction is a search, and so is less exact


def given_on_grid(problem: Problem) -> Floats | None:
    """The user's matrix on the model's resets, if it has a row for each."""
    given = problem.correlation
    if given is None:
        return None
    rows = abs(given.resets - problem.resets[:, None]).argmin(axis=1)
    if abs(given.resets[rows] - problem.resets).max() > RESET_TOLERANCE:
        return None
    return np.asarray(given.matrix[np.ix_(rows, rows)])


def has_free_loadings(problem: Problem) -> bool:
    """Whether the loadings themselves are to be fitted, with neither a form nor a matrix behind them."""
    return problem.options.correlation.form == FREE_FORM and problem.correlation is None


def form_of(problem: Problem) -> Form:
    """The correlation form in use. Free loadings cannot carry a matrix to other resets, so exponential does that."""
    name = problem.options.correlation.form
    if has_free_loadings(problem):
        raise LmmError(
            f"{FREE_FORM} needs the method joint piecewise or joint abcd, or else a correlation block. "
            "Change the method, or use a form such as exponential.",
            "settings, correlation form",
        )
    return FORMS["exponential" if name == FREE_FORM else name]


def with_parameters(problem: Problem, values: Sequence[float]) -> Problem:
    """The problem with every parameter of its form fixed."""
    correlation = replace(problem.options.correlation, parameters=tuple(values), long_run=None, decay=None)
    return replace(problem, options=replace(problem.options, correlation=correlation))


def _chosen(problem: Problem, form: Form) -> dict[str, float]:
    """The parameters that the settings fix."""
    options, size = problem.options, len(problem.resets)
    single = {LONG_RUN: options.correlation.long_run, DECAY: options.correlation.decay}
    chosen = {name: value for name, value in single.items() if value is not None and name in form.names(size)}
    if options.correlation.parameters is None:
        return chosen
    with located("settings, correlation parameters"):
        for name in chosen:
            raise LmmError(f"it fixes every parameter, and '{name}' is set too. Keep one of the two.")
        return form.named(options.correlation.parameters, size)


class Loadings:
    """Loadings as a function of the free parameters, of which there may be none.

    `x` holds their coordinates, as `correlation.parameters` defines them, and `free` their names.
    """

    def __init__(self, problem: Problem, fitted: bool = True) -> None:
        options, given, resets = problem.options, problem.correlation, problem.resets
        self._problem, self._full_rank = problem, options.factors == FULL_RANK
        self._matrix = given_on_grid(problem)
        self._last: Floats | None = None
        self._form = form = form_of(problem)
        self._fixed: dict[str, float] = {}
        if self._matrix is None:
            with located("settings, correlation form"):
                self._axis = form.axis(resets)
                self._fixed = carry_over(form, given.resets, given.matrix, resets).values if given else self._checked()
        fits = fitted and given is None and problem.swaption_targets and min(options.factors, len(resets)) > 1
        fits = fits and options.correlation.parameters is None
        self._free = [each for each in form.parameters if fits and each.name not in self._fixed]
        self.free = [each.name for each in self._free]
        table = [each.encode(each.typical, *each.sane) for each in self._free]
        self.start, self.lower, self.upper = np.array(table, dtype=np.float64).reshape(-1, 3).T

    def _checked(self) -> dict[str, float]:
        """What the settings fix must give a valid matrix, with the other parameters at their typical values."""
        if chosen := _chosen(self._problem, self._form):
            key = "correlation parameters" if self._problem.options.correlation.parameters else next(iter(chosen))
            with located(f"settings, {key}"), np.errstate(all="ignore"):
                self._form.matrix(self._problem.resets, self._form.values(self._axis, {}, chosen))
        return chosen

    def parameters(self, x: Floats) -> Mapping[str, float]:
        """The form's parameters at the coordinates `x`, by name. A user's matrix on the grid has none."""
        if self._matrix is not None:
            return {}
        coordinates = {each.name: each.decode(value) for each, value in zip(self._free, x, strict=True)}
        return self._form.values(self._axis, coordinates, self._fixed)

    def at(self, x: Floats) -> Floats:
        """The loadings at `x`, by forward and factor.

        Each rank reduction starts from the last, so that nearby parameters give nearby loadings.
        """
        if self._last is None or self.free:
            options = self._problem.options
            matrix = self._form.entries(self._axis, self.parameters(x)) if self._matrix is None else self._matrix
            reduce = REDUCTIONS[options.correlation.rank_reduction]
            self._last = triangular_root(matrix) if self._full_rank else reduce(matrix, options.factors, self._last)
        return self._last

    def matrix_slopes(self, x: Floats, loadings: Floats) -> list[Floats]:
        """The derivative of the correlation matrix in each parameter, where `loadings` are those at `x`."""
        if self._full_rank and self.free:
            points = x, *(x + FULL_RANK_BUMP * np.eye(len(x)))
            base, *bumped = (self._form.entries(self._axis, self.parameters(each)) for each in points)
            if abs(loadings @ loadings[-1] - base[-1]).max() < 1e-12:  # so the form's matrix is valid as it is
                return [(each - base) / FULL_RANK_BUMP for each in bumped]
        halves = [slope @ loadings.T for slope in self.slopes(x, loadings)]
        return [half + half.T for half in halves]

    def slopes(self, x: Floats, loadings: Floats) -> list[Floats]:
        """The derivative of the loadings in each parameter. The reduction has no closed form, so this is a bump."""
        slopes, size = [], FULL_RANK_BUMP if self._full_rank else BUMP
        for unit in np.eye(len(x)):
            self._last = loadings
            bumped = self.at(x + size * unit)
            if not self._full_rank:  # less any rotation, which changes nothing
                left, _, right = np.linalg.svd(bumped.T @ loadings)
                bumped = bumped @ left @ right
            slopes.append((bumped - loadings) / size)
        self._last = loadings
        return slopes

    def pull(self, x: Floats) -> tuple[Floats, Floats]:
        """Residuals that draw the parameters to their typical values, and the residuals' derivatives in `x`."""
        slopes = PULL / np.array([1.0 if each.log else 0.3 for each in self._free])
        return slopes * (x - self.start), np.diag(slopes)

    def model(self, volatility: Volatility, x: Floats) -> Model:
        """The model with these vols, and with the correlation at `x`."""
        if not self._full_rank:
            return self._problem.model(volatility, principal_axes(self.at(x)), self.parameters(x))
        model = self._problem.model(volatility, self.at(x), self.parameters(x))
        return replace(model, full_rank=True, correlation_form=self._form.name if self._matrix is None else None)


def with_correlation(problem: Problem, volatility: Volatility) -> Model:
    """The model for vols that the caplets have settled. The swaptions then choose the free correlation parameters."""
    loadings = Loadings(problem)
    if not loadings.free:
        return loadings.model(volatility, loadings.start)
    from scipy.optimize import least_squares

    targets = SwaptionTargets(problem)

    def residuals(x: Floats) -> Floats:
        vols = swaption_vols(problem.model(volatility, loadings.at(x)), targets.swaps)
        return np.append(targets.residuals(vols), loadings.pull(x)[0])

    def jacobian(x: Floats) -> Floats:
        base = residuals(x)
        return np.column_stack([(residuals(x + 1e-3 * unit) - base) / 1e-3 for unit in np.eye(len(x))])

    found = least_squares(residuals, loadings.start, jacobian, (loadings.lower, loadings.upper), ftol=1e-7, max_nfev=50)
    return loadings.model(volatility, found.x)
