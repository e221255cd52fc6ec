"""What a calibration says about where its correlation came from."""

from lmm_xl.calibration.loadings import PARAMETERS, Loadings, given_on_grid
from lmm_xl.calibration.market import Market
from lmm_xl.correlation.forms import Exponential
from lmm_xl.model.model import Model

from ..grid.inputs import Inputs


def note_correlation(inputs: Inputs, market: Market, model: Model, fitted: bool) -> None:
    given, full, parameters = market.correlation, given_on_grid(market), model.correlation_parameters
    if full is not None:
        inputs.note("correlation: your matrix is used as it is.")
    else:
        inputs.settings.get("correlation form", "exponential")
        form = Exponential(*parameters.values())
        full = form.matrix(model.resets)
    if given is not None and parameters:
        miss = abs(form.matrix(given.resets) - given.matrix).max()
        inputs.note(
            f"{'Warning: ' * bool(miss > 0.1)}correlation: your matrix is on other resets than the model's, so the "
            f"exponential form fitted to it is used. It differs from your matrix by up to {miss:.3f}."
        )
    free = Loadings(market, fitted).free
    why = "there is no swaption to fit it to" if fitted else "this method takes it as an input"
    for name, value in parameters.items() if given is None else []:
        _, lower, upper = PARAMETERS[name]
        if name in free:
            at_bound = min(value / lower - 1 if lower else value, 1 - value / upper) < 1e-3
            inputs.note(f"correlation: '{name}' is fitted to the swaptions{', and is at its bound' * at_bound}.")
        elif name not in inputs.settings.given and model.loadings.shape[1] > 1:
            inputs.note(f"correlation: {why}, so '{name}' is assumed to be {value:g}.")
    for name in PARAMETERS:
        if given is not None and name in inputs.settings.given:
            inputs.note(f"Warning: settings: '{name}' is not used, as there is a correlation block.")
    change = abs(model.correlation - full).max()
    inputs.note(f"correlation: reduced to {model.loadings.shape[1]} factor(s), which moves it by up to {change:.3f}.")
