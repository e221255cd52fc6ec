"""What a calibration says about where its correlation came from."""

from collections.abc import Mapping

import numpy as np

from lmm_xl.calibration.loadings import FREE_FORM, Loadings, form_of, given_on_grid
from lmm_xl.calibration.problem import Market
from lmm_xl.market.correlation.fitting import carried_miss
from lmm_xl.market.correlation.forms import Deltas, Form
from lmm_xl.market.correlation.matrix import ROUNDING, least_eigenvalue
from lmm_xl.market.correlation.parameters import DECAY, LONG_RUN
from lmm_xl.model.model import Model
from lmm_xl_udfs.blocks.inputs import Inputs

FIXING = LONG_RUN, DECAY, "correlation parameters"


def note_correlation(inputs: Inputs, market: Market, model: Model, fitted: bool) -> None:
    options, given, full = market.options, market.correlation, given_on_grid(market)
    fixing = [key for key in FIXING if key in inputs.settings.given]
    if full is None:
        inputs.settings.get("correlation form", options.correlation_form)
    if given is None and options.correlation_form == FREE_FORM:
        inputs.note("correlation: the loadings are fitted freely to the swaptions.")
        for key in fixing:
            inputs.note(f"Warning: settings: '{key}' only starts that fit. To fix it, set 'correlation form' too.")
        return
    form, parameters = form_of(market), dict(model.correlation_parameters)
    if full is not None:
        inputs.note("correlation: your matrix is used as it is.")
        fixing += ["correlation form"] * ("correlation form" in inputs.settings.given)
    else:
        full = form.cells(form.axis(model.resets), parameters)
        if (least := least_eigenvalue(full)) < -ROUNDING:
            inputs.note(
                f"Warning: correlation: the form {form.name} has a negative eigenvalue here, {least:.2g}. "
                "The model takes a valid matrix close to it. The form exponential avoids this."
            )
    if given is None:
        _note_parameters(inputs, market, model, form, fitted)
    elif parameters:
        miss = carried_miss(form, parameters, given.resets, given.matrix, model.resets)
        inputs.note(
            f"{'Warning: ' * (miss > 0.1)}correlation: your matrix is on other resets than the model's, so the "
            f"{form.name} form fitted to it is used. It differs from your matrix by up to {miss:.3f}."
        )
    for key in fixing:
        if given is not None:
            warning = "Warning: " * (key in FIXING)
            inputs.note(f"{warning}settings: '{key}' is not used, as there is a correlation block.")
        elif key in (LONG_RUN, DECAY) and key not in parameters:
            inputs.note(f"Warning: settings: '{key}' is not used, as the form {form.name} has no such parameter.")
    inputs.settings.get("rank reduction", options.rank_reduction)
    change = abs(model.correlation - full).max()
    inputs.note(f"correlation: reduced to {model.loadings.shape[1]} factor(s), which moves it by up to {change:.3f}.")


def _note_parameters(inputs: Inputs, market: Market, model: Model, form: Form, fitted: bool) -> None:
    if market.options.correlation_parameters is not None:
        return
    free, parameters = Loadings(market, fitted).free, model.correlation_parameters
    why = "there is no swaption to fit it to" if fitted else "this method takes it as an input"
    if isinstance(form, Deltas):
        how = "fitted to the swaptions" if free else f"assumed, as {why}"
        inputs.note(f"correlation: the deltas lie on a straight line, but for the last. The shape is {how}.")
        return
    for name, value in parameters.items():
        if name in free:
            bound = ", and is at its bound" * _at_bound(form, name, parameters, model)
            inputs.note(f"correlation: '{name}' is fitted to the swaptions{bound}.")
        elif name not in inputs.settings.given and model.loadings.shape[1] > 1:
            inputs.note(f"correlation: {why}, so '{name}' is assumed to be {value:g}.")


def _at_bound(form: Form, name: str, values: Mapping[str, float], model: Model) -> bool:
    parameter = next(each for each in form.parameters if each.name == name)
    bounds = np.array(parameter.sane)
    unit = parameter.unit(values.__getitem__, form.axis(model.resets))
    return bool(unit and (abs(values[name] / unit - bounds) < 1e-3 * np.where(bounds, bounds, 1)).any())
