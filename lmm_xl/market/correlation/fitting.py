"""A form fitted to a matrix, with no starting guess. What comes back is always a valid matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import BlockId, LmmError, Note, Subject, info
from lmm_xl.numerics.arrays import Floats

from .forms import Deltas, Form, delta_weights
from .matrix import Distance, entry_subject, is_valid
from .parameters import LONG_RUN, Axis

FIT_METHODS = ("absolute", "relative", "pivots")
# Morini's pivots, as in Brigo's lectures: a form with n parameters passes through the first n.
PIVOTS = (0, -1), (0, 1), (-2, -1)
SAMPLES, DESCENTS = 40, 3  # for each of three regions
POPULATION = 30
EXACT = 1e-8
NEAR_ZERO = 1e-9  # an entry that has no relative error
FIT = Subject(BlockId.CORRELATION, label="fit")


@dataclass(frozen=True, eq=False)
class FormFit:
    """A form's fitted parameters, by name, and its matrix.

    `held` is whether a closer matrix of the form was passed over as not valid. `at_bound` names the parameters that are
    at an end of their range.
    """

    values: dict[str, float]
    matrix: Floats
    held: bool = False
    at_bound: tuple[str, ...] = ()

    def notes(self, form: Form) -> list[Note]:
        """How to read the parameters of this fit of `form`, and which limits it met."""
        reading = "by index, so its parameters belong to this number of resets" if form.by_index else "by years"
        texts = [f"the form {form.name} goes {reading}."]
        texts += [f"'{parameter}' is at the end of the range searched." for parameter in self.at_bound]
        texts += ["a closer one has a negative eigenvalue, so this is held to a valid matrix."] * self.held
        return [info(FIT, text) for text in texts]


def check_relative_errors(target: Floats, labels: Sequence[str]) -> None:
    """Refuse a matrix with an entry of 0, by which a relative fit would divide."""
    for i, j in np.argwhere(abs(target) < NEAR_ZERO):
        raise LmmError(
            "it is 0, so it has no relative error. Use the method absolute.", str(entry_subject(labels, i, j))
        )


def relative_rms_error(matrix: Floats, target: Floats) -> float | None:
    """The root mean square of the errors as shares of the target's entries, or None if one of those is 0."""
    return None if (abs(target) < NEAR_ZERO).any() else Distance.between(matrix / target, np.ones(1)).rms


def fit_form(form: Form, resets: Floats, target: Floats, method: str = "absolute") -> FormFit:
    """The form's valid matrix that is nearest a target on `resets` in years, by a method of `FIT_METHODS`.

    A relative fit divides by every entry, so none may be 0: see `check_relative_errors`.
    """
    if method == "pivots":
        return _through_pivots(form, resets, target)
    weights = 1 / abs(target) if method == "relative" else np.ones_like(target)
    return _Search(form, resets, form.axis(resets), target, np.triu(weights, 1)).best()


def carry_over(form: Form, given: Floats, target: Floats, resets: Floats) -> FormFit:
    """The form fitted to a target on the resets `given`, with its matrix on other `resets`. Both are in years.

    The parameters refer to the new resets. The long-run correlation is kept from going negative, as it is extrapolated.
    """
    axis, target = _overlap(form, given, target, resets)
    return _Search(form, resets, axis, target, np.triu(np.ones_like(target), 1), least_floor=0.0).best()


def carried_miss(form: Form, values: dict[str, float], given: Floats, target: Floats, resets: Floats) -> float:
    """The largest difference from the target that the parameters of `carry_over` leave."""
    axis, target = _overlap(form, given, target, resets)
    return float(abs(form.entries(axis, values) - target).max())


def _overlap(form: Form, given: Floats, target: Floats, resets: Floats) -> tuple[Axis, Floats]:
    count = max(3, int(given.searchsorted(resets[-1])) + 1) if form.least_end else len(given)
    return form.axis(resets, given[:count]), target[:count, :count]


def _through_pivots(form: Form, resets: Floats, target: Floats) -> FormFit:
    if isinstance(form, Deltas) or len(target) < 3:
        raise LmmError("pivots need three resets, and a form of at most three parameters. Use the method absolute.")
    weights = np.zeros_like(target)
    for pivot in PIVOTS[: len(form.parameters)]:
        weights[pivot] = 1.0
    fit = _Search(form, resets, form.axis(resets), target, weights).best()
    if abs(weights * (fit.matrix - target)).max() > 100 * EXACT:
        pivots = ", ".join(f"{target[pivot]:.3g}" for pivot in PIVOTS[: len(form.parameters)])
        raise LmmError(
            f"no valid matrix of the form {form.name} passes through the pivots ({pivots}). "
            "Use the method absolute, or another form."
        )
    return fit


class _Search:
    """Least squares in the form's coordinates. The target lies on `axis`, and the result must be valid on `resets`."""

    def __init__(
        self, form: Form, resets: Floats, axis: Axis, target: Floats, weights: Floats, least_floor: float = -1.0
    ) -> None:
        self._form, self._axis, self._home = form, axis, form.axis(resets)
        self._target, self._weights, self._used = target, weights / weights.max(), np.nonzero(weights)
        self._bounds = np.array([each.encode(*each.wide) for each in form.parameters]).T
        if form.parameters[0].name == LONG_RUN:
            self._bounds[0, 0] = max(self._bounds[0, 0], least_floor)

    def best(self) -> FormFit:
        groups = self._samples()
        starts = [x for group in groups for x in sorted(group, key=self._error)[:DESCENTS]]
        x = self._descend(min((self._descend(x, rough=True) for x in starts), key=self._error))
        if held := not self._is_valid(x):
            x = self._best_valid(x, np.vstack(groups))
        values = self._values(x)
        if isinstance(self._form, Deltas):
            deltas = _refined_deltas(np.array(list(values.values())), self._axis.points, self._target, self._weights)
            values = dict(zip(values, deltas.tolist(), strict=True))
        at_bound = abs(x - self._bounds).min(axis=0) < 1e-6
        names = [each.name for each, at in zip(self._form.parameters, at_bound, strict=True) if at]
        matrix = np.clip(self._form.entries(self._home, values), -1, 1)
        return FormFit(values, matrix, held, tuple(name for name in names if name in values))

    def _samples(self) -> list[Floats]:
        """Seeded, so that a fit repeats: from where markets usually are, from around there, and from anywhere."""
        sane = np.array([each.encode(*each.sane) for each in self._form.parameters]).T
        random = np.random.default_rng(0)
        boxes = (sane + reach * (self._bounds - sane) for reach in (0.0, 0.2, 1.0))
        return [random.uniform(low, high, (SAMPLES, len(low))) for low, high in boxes]

    def _values(self, x: Floats) -> dict[str, float]:
        coordinates = {each.name: each.decode(v) for each, v in zip(self._form.parameters, x, strict=True)}
        return self._form.values(self._home, coordinates, {})

    def _residuals(self, x: Floats, penalty: float = 0.0) -> Floats:
        values = self._values(x)
        misses = (self._weights * (self._form.entries(self._axis, values) - self._target))[self._used]
        if not penalty:
            return np.asarray(misses)
        negative = np.minimum(np.linalg.eigvalsh(self._form.entries(self._home, values)), 0)
        return np.append(misses, penalty * negative.sum())

    def _error(self, x: Floats) -> float:
        return float(np.sum(self._residuals(x) ** 2))

    def _is_valid(self, x: Floats) -> bool:
        return is_valid(self._form.entries(self._home, self._values(x)))

    def _descend(self, x: Floats, penalty: float = 0.0, rough: bool = False) -> Floats:
        from scipy.optimize import least_squares

        limits = {"ftol": 1e-6 if rough else 1e-13, "xtol": 1e-13, "gtol": 1e-15, "max_nfev": 40 if rough else 200}
        return np.asarray(least_squares(self._residuals, x, bounds=self._bounds, args=(penalty,), **limits).x)

    def _best_valid(self, invalid: Floats, samples: Floats) -> Floats:
        """The edge of validity has corners, so an evolving population finds the place, and descent only finishes."""
        from scipy.optimize import differential_evolution

        population = sorted(filter(self._is_valid, samples), key=self._error)[:POPULATION]
        safe, worst = population[0], self._error(population[-1])

        def cost(x: Floats) -> float:
            error = self._error(x)
            return error if error > worst or self._is_valid(x) else np.inf

        search = {"init": np.array(population), "maxiter": 100, "tol": 1e-7, "polish": False, "seed": 0}
        evolved = differential_evolution(cost, self._bounds.T, **search).x
        finished = (self._made_valid(x, safe, first) for x, first in ((evolved, 100.0), (invalid, 1.0)))
        return min(filter(self._is_valid, (evolved, *finished)), key=self._error)

    def _made_valid(self, x: Floats, safe: Floats, first_penalty: float) -> Floats:
        """A rising cost on negative eigenvalues leaves a sliver of one, which a step towards `safe` removes."""
        for penalty in np.geomspace(first_penalty, 3000, 3):
            x = self._descend(x, penalty, rough=True)
        trials = (x + share * (safe - x) for share in (0, *np.logspace(-9, 0, 28)))
        return next(filter(self._is_valid, trials), safe)


def _refined_deltas(deltas: Floats, points: Floats, target: Floats, weights: Floats) -> Floats:
    """The deltas improved by damped Gauss-Newton, and kept from going negative.

    In ln c the normal matrix is a graph's Laplacian, so the Jacobian, with a row for each entry, is never formed.
    """
    from scipy.optimize import nnls

    basis, squares = delta_weights(points, len(deltas)), weights**2

    def evaluate(deltas: Floats) -> tuple[float, Floats]:
        logs = basis @ deltas
        entries = np.exp(-abs(logs[:, None] - logs))
        return float(np.sum(squares * (entries - target) ** 2)), entries

    (error, entries), damping = evaluate(deltas), 1e-8
    for _ in range(100):
        pulls, links = squares * entries * (entries - target), squares * entries**2
        slope = basis.T @ (pulls.sum(axis=1) - pulls.sum(axis=0))
        normal = basis.T @ (np.diag((links + links.T).sum(axis=1)) - links - links.T) @ basis
        root = np.linalg.cholesky(normal + (damping * np.trace(normal) + 1e-30) * np.eye(len(deltas)))
        trial = nnls(root.T, root.T @ deltas - np.linalg.solve(root, slope), maxiter=50 * len(deltas))[0]
        new_error, new_entries = evaluate(trial)
        if abs(new_error - error) <= 1e-12 * error + 1e-24:
            break
        if new_error < error:
            deltas, error, entries, damping = trial, new_error, new_entries, max(damping / 30, 1e-14)
        else:
            damping *= 30
    return deltas
