"""A correlation form with the parameters that the user has left open, as a box of coordinates to search."""

from collections.abc import Collection, Mapping

import numpy as np

from lmm_xl.market.correlation.forms import Form
from lmm_xl.market.correlation.parameters import DECAY, LONG_RUN
from lmm_xl.model.unsettled import Unsettled
from lmm_xl.numerics.arrays import Floats

from .loadings import form_of, has_free_loadings
from .methods.catalogue import METHODS
from .options import SMOOTHING
from .problem import Problem


def unsettled(problem: Problem) -> Unsettled:
    """What a problem leaves open. One factor leaves nothing, as every correlation is then 1."""
    options, given = problem.options, problem.options.correlation
    if min(options.factors, len(problem.resets)) == 1:
        return Unsettled()
    if METHODS[options.method].correlation == "implied" or has_free_loadings(problem):
        return Unsettled(options.method)
    if problem.correlation is not None or given.parameters is not None:
        return Unsettled()
    form, fixed = form_of(problem), fixed_parameters(problem)
    names = tuple(each.name for each in form.parameters if each.name not in fixed)
    return Unsettled(options.method, float(options[SMOOTHING]), form.name, names) if names else Unsettled()


def fixed_parameters(problem: Problem) -> dict[str, float]:
    """Those that have a setting of their own, where it is given."""
    given = problem.options.correlation
    return {name: value for name, value in ((LONG_RUN, given.long_run), (DECAY, given.decay)) if value is not None}


class OpenForm:
    """A form on some resets, as a function of the coordinates of the parameters that `names` lists.

    The others have their values in `known`. The box from `lower` to `upper` is that of a fit to swaptions.
    """

    def __init__(self, form: Form, resets: Floats, names: Collection[str], known: Mapping[str, float]) -> None:
        self.form, self._axis = form, form.axis(resets)
        self._open = [each for each in form.parameters if each.name in names]
        self._fixed = {each.name: known[each.name] for each in form.parameters if each not in self._open}
        self.typical, self.lower, self.upper = np.array(
            [each.encode(each.typical, *each.sane) for each in self._open]
        ).T

    def values(self, x: Floats) -> dict[str, float]:
        """Every parameter by name, in the form's order."""
        coordinates = {each.name: each.decode(value) for each, value in zip(self._open, x, strict=True)}
        return self.form.values(self._axis, coordinates, self._fixed)

    def matrix(self, x: Floats) -> Floats:
        """The form's entries, which may not be a valid matrix."""
        return self.form.entries(self._axis, self.values(x))

    def coordinates(self, values: Mapping[str, float]) -> Floats | None:
        """Those that give these parameters. None for a form whose coordinates only shape its parameters."""
        if not all(each.name in values for each in self._open):
            return None
        found = [each.encode(values[each.name] / each.unit(values.__getitem__, self._axis)) for each in self._open]
        return np.clip(np.concatenate(found), self.lower, self.upper)
