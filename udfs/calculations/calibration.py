"""The engine's pipeline from quotes to a model, run on some ranges."""

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import warnings_in
from lmm_xl.numerics.blas import one_thread
from lmm_xl.workflow.calibration import Calibration, calibrate
from lmm_xl.workflow.horizons import calibrate_to

from ..blocks.inputs import Inputs
from .memory import remembered


@one_thread()
def calibration(inputs: Inputs) -> Calibration:
    """The calibration of the inputs' market. It leaves its notes and defaults with them."""
    _ = inputs.market.data  # read even if the result is remembered, for the readers' notes
    sampling = inputs.sampling if inputs.settings.choices.refines else None
    done = remembered(("calibration", inputs.content(pricing=False), sampling), lambda: calibrate(inputs.setup))
    inputs.log.extend(done.log)
    return done


@one_thread()
def longer_calibration(inputs: Inputs, horizon: Tenor) -> Calibration:
    """The same to a horizon past the default. It leaves only its warnings, as its defaults are not the others'."""
    market, choices = inputs.market.data, inputs.settings.choices
    sampling = inputs.sampling if choices.refines else None
    content = "calibration", inputs.content(pricing=False), sampling, horizon
    done = remembered(content, lambda: calibrate_to(market, choices, horizon, sampling))
    inputs.log.add(*warnings_in(done.log.notes))
    return done
