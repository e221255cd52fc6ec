"""Parametric correlation between forwards. A new form is a row of the table at the end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.diagnostics import Hint, LmmError
from lmm_xl.numerics.arrays import Floats

from . import parameters as p
from .matrix import is_valid, least_eigenvalue
from .parameters import Axis, Parameter


@dataclass(frozen=True)
class Exponential:
    """long_run + (1 - long_run) exp(-decay |Ti - Tj|), on reset times in years (Klynsmith 2011, 6.3.5)."""

    long_run: float
    decay: float

    def matrix(self, resets: Floats) -> Floats:
        """The correlation matrix on these reset times."""
        return _exponential(resets[:, None], resets, resets[-1], self.long_run, self.decay)


@dataclass(frozen=True)
class Form:
    """A parametric form of correlation, in reset times or, if `by_index`, in the forwards' indices from 1.

    `formula` takes a column and a row of positions on the axis, the axis's end, and then the parameters in order.
    `least_end` is the least end that it is defined for. A form that has one says nothing past the end.
    """

    name: str
    formula: Callable[..., Floats]
    parameters: tuple[Parameter, ...]
    help: str
    by_index: bool = False
    least_end: int = 0

    def names(self, size: int) -> list[str]:
        """The names of the parameters, in order, for a matrix on `size` resets."""
        return [parameter.name for parameter in self.parameters]

    @property
    def order(self) -> str:
        """The order of the parameters, in words for a message."""
        return ", ".join(self.names(0))

    def axis(self, resets: Floats, at: Floats | None = None) -> Axis:
        """The positions at which the form is read, for a matrix on `resets` in years.

        With `at`, they are those of these other times, which may fall between the resets' indices or beyond them.
        """
        size = len(resets)
        end = float(size if self.by_index else resets[-1])
        if end < self.least_end:
            needs = f"at least {self.least_end} resets" if self.by_index else f"resets out to {self.least_end} years"
            raise LmmError(f"the form {self.name} needs {needs}. Use another form, such as exponential.")
        if not self.by_index:
            return Axis(resets if at is None else at, end, 1.0)
        step, indices = float(np.ptp(resets) / (size - 1) if size > 1 else resets[0]), np.arange(1.0, size + 1)
        if at is not None:
            beyond = (at - np.clip(at, resets[0], resets[-1])) / step
            indices = np.maximum(np.interp(at, resets, indices) + beyond, 0)
        return Axis(indices, end, step)

    def values(self, axis: Axis, coordinates: Mapping[str, float], fixed: Mapping[str, float]) -> dict[str, float]:
        """The parameters by name, from the `fixed` values and a search's `coordinates`. Any other is typical."""
        by_name = {parameter.name: parameter for parameter in self.parameters}

        def value(name: str) -> float:
            if name in fixed:
                return fixed[name]
            return coordinates.get(name, by_name[name].typical) * by_name[name].unit(value, axis)

        return {name: value(name) for name in by_name}

    def named(self, numbers: Sequence[float], size: int) -> dict[str, float]:
        """The parameters by name, from numbers in the form's order."""
        names = self.names(size)
        if len(numbers) != len(names):
            raise LmmError(
                f"the form {self.name} takes {len(names)} number(s), not {len(numbers)}. Give: {self.order}."
            )
        return dict(zip(names, numbers, strict=True))

    def entries(self, axis: Axis, values: Mapping[str, float]) -> Floats:
        """The formula's entries on an axis, unchecked: they may not be a valid matrix."""
        with np.errstate(all="ignore"):
            return self.formula(axis.points[:, None], axis.points, axis.end, *values.values())

    def matrix(self, resets: Floats, values: Mapping[str, float]) -> Floats:
        """The correlation matrix on `resets` in years. Parameters that give no valid matrix are refused."""
        matrix = self.entries(self.axis(resets), values)
        if is_valid(matrix):
            return np.clip(matrix, -1, 1)
        if not np.isfinite(matrix).all():
            fault = "is not defined"
        elif abs(matrix).max() > 1 + 1e-9:
            fault = f"gives a correlation of {matrix.flat[abs(matrix).argmax()]:.4g}"
        else:
            fault = f"has a negative eigenvalue, {least_eigenvalue(matrix):.3g},"
        raise LmmError(
            f"the form {self.name} {fault} with these parameters. Check their order and size.",
            hint=Hint.FIT_CORRELATION,
        )


class Deltas(Form):
    """Schoenmakers and Coffey's general form, with a parameter for each reset after the first.

    A search starts with three coordinates that shape them all.
    """

    def names(self, size: int) -> list[str]:
        """The names of the deltas, from the second reset to the last of `size`."""
        return [f"correlation delta {j}" for j in range(2, size + 1)]

    @property
    def order(self) -> str:
        """The order of the deltas, in words for a message."""
        return "correlation delta 2, and so on: one for each reset after the first"

    def values(self, axis: Axis, coordinates: Mapping[str, float], fixed: Mapping[str, float]) -> dict[str, float]:
        """The deltas by name: the `fixed` ones, or else a straight line and a last one from three coordinates."""
        if fixed:
            return dict(fixed)
        last, near, far = super().values(axis, coordinates, {}).values()
        deltas = [*np.linspace(near, far, round(axis.end) - 2).tolist(), last]
        return self.named(deltas, round(axis.end))


def delta_weights(points: Floats, count: int) -> Floats:
    """The weights, [position, delta], that turn `count` deltas into ln c at each position.

    Klynsmith (6.3.4) and Packham (4.4) print a weight of j for j - 1.
    """
    return np.asarray(np.minimum(points[:, None], [*range(2, count + 1), np.inf]) - 1)


def _fall(distance: Floats, long_run: float = 0.0) -> Floats:
    """A search may stray to where the distance is negative, and must not overflow there."""
    return np.asarray(long_run + (1 - long_run) * np.exp(-np.maximum(distance, -20)))


def _one_parameter(i: Floats, j: Floats, m: float, decay: float) -> Floats:
    return _fall(decay * abs(i - j))


def _exponential(i: Floats, j: Floats, m: float, long_run: float, decay: float) -> Floats:
    return _fall(decay * abs(i - j), long_run)


def _power(i: Floats, j: Floats, m: float, long_run: float, decay: float, power: float = 0.5) -> Floats:
    return _fall(decay * abs(i**power - j**power), long_run)


def _max_decay(i: Floats, j: Floats, m: float, long_run: float, decay: float, alpha: float) -> Floats:
    """Klynsmith prints 6.3.7 with alpha outside the bracket, which takes the diagonal away from 1."""
    return _fall(abs(i - j) * (decay - alpha * np.maximum(i, j)), long_run)


def _rebonato_3(i: Floats, j: Floats, m: float, long_run: float, decay: float, alpha: float) -> Floats:
    return _max_decay(i - 1, j - 1, m, long_run, decay, alpha)


def _min_decay(i: Floats, j: Floats, m: float, long_run: float, decay: float, alpha: float) -> Floats:
    return _fall(abs(i - j) * decay * np.exp(-alpha * np.minimum(i, j)), long_run)


def _sc2_simple(i: Floats, j: Floats, m: float, corner: float, eta: float) -> Floats:
    """Klynsmith prints m - 1 for m + 1, which misses the corner."""
    return _fall(abs(i - j) / (m - 1) * (eta * (m + 1 - (i + j)) / (m - 2) - np.log(corner)))


def _sc2(i: Floats, j: Floats, m: float, corner: float, eta: float) -> Floats:
    bend = (i**2 + j**2 + i * j - 3 * (m - 1) * (i + j) + 2 * m**2 - m - 4) / ((m - 2) * (m - 3))
    return _fall(abs(i - j) / (m - 1) * (eta * bend - np.log(corner)))


def _sc3(i: Floats, j: Floats, m: float, decay: float, alpha_1: float, alpha_2: float) -> Floats:
    squares = i**2 + j**2 + i * j
    near = squares - 3 * (m - 1) * (i + j) + 3 * m**2 - 6 * m + 2
    far = squares - 6 * (i + j) - 3 * m**2 + 15 * m - 7
    return _fall(abs(i - j) * (decay + (alpha_1 * near - alpha_2 * far) / (6 * m - 18)))


def _sc_general(i: Floats, j: Floats, m: float, *deltas: float) -> Floats:
    logs = delta_weights(j, len(deltas)) @ deltas
    return _fall(np.sign(i - j) * (logs[:, None] - logs))


_SC = "Schoenmakers and Coffey"
_MAX, _MIN = (p.FLOOR, p.RATE, p.MAX_SLOPE), (p.FLOOR, p.RATE, p.MIN_SLOPE)
_DELTAS = p.END_RATE, replace(p.NEAR_BEND, wide=(0.0, 50.0)), replace(p.FAR_BEND, wide=(0.0, 50.0))
_IN_YEARS = (
    Form("exponential", _exponential, (p.FLOOR, p.RATE), "L + (1 - L) exp(-decay abs(Ti - Tj))"),
    Form("one parameter", _one_parameter, (p.SLOW_RATE,), "exp(-decay abs(Ti - Tj))"),
    Form("square root", _power, (p.FLOOR, p.ROOT_RATE), "L + (1 - L) exp(-decay abs(sqrt Ti - sqrt Tj))"),
    Form("power", _power, (p.FLOOR, p.POWER_RATE, p.EXPONENT), "L + (1 - L) exp(-decay abs(Ti^power - Tj^power))"),
    Form("max decay", _max_decay, _MAX, "L + (1 - L) exp(-abs(Ti - Tj) (decay - alpha max(Ti, Tj)))"),
    Form("min decay", _min_decay, _MIN, "L + (1 - L) exp(-abs(Ti - Tj) decay exp(-alpha min(Ti, Tj)))"),
)
_IN_INDICES = (
    Form("rebonato 3", _rebonato_3, _MAX, "L + (1 - L) exp(-abs(i - j) (decay - alpha (max(i, j) - 1)))", True),
    Form("sc2 simple", _sc2_simple, (p.CORNER, p.BEND), f"{_SC} with equal deltas. L is the corner entry", True, 3),
    Form("sc2", _sc2, (p.CORNER, p.BEND), f"{_SC}'s improved two parameters. L is the corner entry", True, 4),
    Form("sc3", _sc3, (p.END_RATE, p.NEAR_BEND, p.FAR_BEND), f"{_SC}'s three parameters", True, 4),
    Deltas(
        "sc general", _sc_general, _DELTAS, f"{_SC}: c_i / c_j, with ln c_i the sum of (min(i, k) - 1) delta k", True, 2
    ),
)
# Packham (2005) reads his forms both ways.
_OTHER_READINGS = (
    *(replace(f, name=f"{f.name} by index", help=f"{f.name}, with i for Ti", by_index=True) for f in _IN_YEARS),
    *(
        replace(f, name=f"{f.name} by time", help=f"{f.name}, with reset times for indices and count", by_index=False)
        for f in _IN_INDICES
        if f.name in ("sc2 simple", "sc2")
    ),
)
FORMS = {form.name: form for form in (*_IN_YEARS, *_IN_INDICES, *_OTHER_READINGS)}
MAIN_FORMS = tuple(form.name for form in (*_IN_YEARS, *_IN_INDICES))


def parameter_names(size: int) -> list[str]:
    """The names of the parameters of every form, for a matrix on `size` resets."""
    return list(dict.fromkeys(name for form in FORMS.values() for name in form.names(size)))
