"""The engine's pipeline from quotes to a model, run on some ranges."""

from lmm_xl import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.blas import one_thread
from lmm_xl.risks.snapshot import Snapshot
from lmm_xl.workflow.calibration import Calibration, calibrate

from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from .memory import remembered


@one_thread()
def calibration(inputs: Inputs) -> Calibration:
    """The calibration of the inputs' market. It leaves its notes and defaults with them."""
    _ = inputs.market.data  # read even if the result is remembered, for the readers' notes
    sampling = inputs.sampling if inputs.settings.choices.refines else None
    done = remembered(("calibration", inputs.content(pricing=False), sampling), lambda: calibrate(inputs.setup))
    inputs.log.extend(done.log)
    return done


def calibrated_model(inputs: Inputs) -> Model:
    """The calibration's model, with every warning on its market and its fit."""
    return calibration(inputs).model_with(inputs.market_notes())


def read_snapshot(inputs: Inputs) -> Snapshot:
    """The inputs' market as quotes that risk can move."""
    if inputs.blocks.named("model") or not inputs.blocks.named(*VOL_BLOCKS):
        raise LmmError(
            "this moves the market's quotes, so it needs a curve and vols, and no 'model' block. Give those."
        )
    return Snapshot.of(inputs.setup)
