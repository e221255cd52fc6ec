"""What a calibration says about where its correlation came from."""

from collections.abc import Mapping

import numpy as np

from lmm_xl.calibration.loadings import Loadings, form_of, given_on_grid, has_free_loadings
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import BlockId, Hint, Log, info, setting, warning
from lmm_xl.market.correlation.fitting import carried_miss
from lmm_xl.market.correlation.forms import Deltas, Form
from lmm_xl.market.correlation.matrix import ROUNDING, least_eigenvalue
from lmm_xl.market.correlation.parameters import DECAY, LONG_RUN
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Sabr
from lmm_xl.numerics.arrays import Floats
from lmm_xl.workflow.choices import CORRELATION_CHECKS, Choices

CORRELATION = BlockId.CORRELATION
FIXING = LONG_RUN, DECAY, "correlation parameters"  # the settings that fix a form's parameters
POOR_FORM = 0.1  # the largest miss of a form that stands in for the user's matrix


def note_correlation(problem: Problem, model: Model, choices: Choices, log: Log) -> None:
    """Whether the correlation is the user's, a form's or implied, and which settings had no say in it."""
    if choices.method.correlation == "implied":
        _note_implied(problem, model, choices, log)
    elif has_free_loadings(problem):
        _note_free(problem, choices, log)
    else:
        whole = _note_source(problem, model, choices, log)
        _note_unused(problem, model, choices, log)
        _note_rank(problem, model, whole, choices, log)
        return
    _note_negative(model, log)


def _note_rank(problem: Problem, model: Model, whole: Floats, choices: Choices, log: Log) -> None:
    if model.full_rank:
        log.add(info(CORRELATION, "it is kept whole. A simulation takes as many factors as its trades need."))
        if "rank reduction" in choices.given:
            log.add(info(setting("rank reduction"), "'rank reduction' is not used unless 'factors' is a number."))
        return
    choices.value("rank reduction", problem.options.correlation.rank_reduction, log)
    factors, change = model.loadings.shape[1], abs(model.correlation - whole).max()
    log.add(info(CORRELATION, f"reduced to {factors} factor(s), which moves it by up to {change:.3f}."))


def _note_implied(problem: Problem, model: Model, choices: Choices, log: Log) -> None:
    method, factors = choices.method, model.loadings.shape[1]
    unused = [f"'{key}'" for key in CORRELATION_CHECKS if key in choices.given]
    if problem.correlation is not None:
        unused.append("your correlation")
    if method.defaults.get("factors") == 1 and problem.options.factors > 1:
        unused.append("'factors'")
    if unused:
        text = f"the method {problem.options.method} has its own, and does not use {' or '.join(unused)}."
        log.add(warning(CORRELATION, text))
    if method.correlation_note:
        log.add(info(CORRELATION, method.correlation_note.format(factors=factors)))


def _note_free(problem: Problem, choices: Choices, log: Log) -> None:
    choices.value("correlation form", problem.options.correlation.form, log)
    log.add(info(CORRELATION, "the loadings are fitted freely to the swaptions."))
    for key in FIXING:
        if key in choices.given:
            log.add(warning(setting(key), f"'{key}' only starts that fit. To fix it, set 'correlation form' too."))


def _note_negative(model: Model, log: Log) -> None:
    least = model.correlation.min()
    if least < 0:
        pair = " and ".join(str(model.periods.tenor(i + 1)) for i in np.argwhere(model.correlation == least)[0])
        text = f"the fit gives the forwards from {pair} a correlation of {least:.2f}."
        log.add(warning(CORRELATION, text, Hint.VIEW_CORRELATION))


def _note_source(problem: Problem, model: Model, choices: Choices, log: Log) -> Floats:
    """Says where the matrix came from, and gives it as it was before its reduction to the model's factors."""
    given, on_grid = problem.correlation, given_on_grid(problem)
    if on_grid is not None:
        log.add(info(CORRELATION, "your matrix is used as it is."))
        return on_grid
    choices.value("correlation form", problem.options.correlation.form, log)
    form, parameters = form_of(problem), dict(model.correlation_parameters)
    whole = form.entries(form.axis(model.resets), parameters)
    if (least := least_eigenvalue(whole)) < -ROUNDING:
        text = (
            f"the form {form.name} has a negative eigenvalue here, {least:.2g}. "
            "The model takes a valid matrix close to it. The form exponential avoids this."
        )
        log.add(warning(CORRELATION, text))
    if given is None:
        _note_parameters(problem, model, form, choices, log)
    elif parameters:
        miss = carried_miss(form, parameters, given.resets, given.matrix, model.resets)
        text = (
            f"your matrix is on other resets than the model's, so the {form.name} form fitted to it is used. "
            f"It differs from your matrix by up to {miss:.3f}."
        )
        log.add(info(CORRELATION, text, warn=miss > POOR_FORM))
    return whole


def _note_unused(problem: Problem, model: Model, choices: Choices, log: Log) -> None:
    keys = FIXING if given_on_grid(problem) is None else (*FIXING, "correlation form")
    for key in (key for key in keys if key in choices.given):
        if problem.correlation is not None:
            text = f"'{key}' is not used, as there is a correlation block."
            log.add(info(setting(key), text, warn=key in FIXING))
        elif key in (LONG_RUN, DECAY) and key not in model.correlation_parameters:
            text = f"'{key}' is not used, as the form {form_of(problem).name} has no such parameter."
            log.add(warning(setting(key), text))


def _note_parameters(problem: Problem, model: Model, form: Form, choices: Choices, log: Log) -> None:
    if problem.options.correlation.parameters is not None:
        return
    fitted = choices.method.correlation == "fitted"
    free, parameters = Loadings(problem, fitted).free, model.correlation_parameters
    why = "there is no swaption to fit it to" if fitted else "this method takes it as an input"
    if isinstance(form, Deltas):
        how = "fitted to the swaptions" if free else f"assumed, as {why}"
        log.add(info(CORRELATION, f"the deltas lie on a straight line, but for the last. The shape is {how}."))
        return
    for name, value in parameters.items():
        if name in free:
            bound = ", and is at its bound" if _at_bound(form, name, parameters, model) else ""
            text = f"'{name}' is fitted to the swaptions{bound}."
            log.add(info(CORRELATION, text, warn=bool(bound) and isinstance(model.smile, Sabr)))
        elif name not in choices.given and model.loadings.shape[1] > 1:
            log.add(info(CORRELATION, f"{why}, so '{name}' is assumed to be {value:g}."))


def _at_bound(form: Form, name: str, values: Mapping[str, float], model: Model) -> bool:
    parameter = next(each for each in form.parameters if each.name == name)
    bounds = np.array(parameter.sane)
    unit = parameter.unit(values.__getitem__, form.axis(model.resets))
    return bool(unit and (abs(values[name] / unit - bounds) < 1e-3 * np.where(bounds, bounds, 1)).any())
