"""The calibration, and the evidence for it."""

import numpy as np

from lmm_xl import __version__
from lmm_xl.calibration.fit_report import Fit
from lmm_xl.market.vanilla.quotes import Quote

from ...blocks.inputs import Inputs
from ...blocks.model import write_model
from ...calculations.calibration import calibration
from ...cells.notes import notes_block, warning_count
from ...cells.ranges import NA, Cell, Range, Table
from ..registry import worksheet_function

FIT_HEADER: list[Cell] = ["instrument", "expiry", "tenor", "strike", "market vol", "model vol", "error"]


@worksheet_function("=LMM_CALIBRATE(A1:L100)", range="Ranges that hold settings, a curve, and cap or swaption vols")
def lmm_calibrate(*ranges: Range) -> Table:
    """Calibrate a LIBOR market model. The result has the blocks summary, fit, notes and model."""
    inputs = Inputs(ranges)
    done = calibration(inputs)
    figures, notes = done.summary(), inputs.notes()
    summary: dict[str, Cell] = {"method": figures["method"], "warnings": warning_count(notes), **figures}
    return [
        ["summary"],
        *([key, value] for key, value in summary.items()),
        ["version", f"lmm-xl {__version__}"],
        [],
        ["fit"],
        FIT_HEADER,
        *(_fit_row(quote, done.fits.get(quote)) for quote in done.setup.market.quotes),
        *(list[Cell](fit.row) for fit in done.spread_fits),
        [],
        *notes_block(notes),
        [],
        ["model"],
        *write_model(done.model_with(inputs.market_notes())),
    ]


def _fit_row(quote: Quote, fit: Fit | None) -> list[Cell]:
    labels: list[Cell] = [quote.instrument, quote.expiry, quote.tenor]
    if fit is None:
        return [*labels, quote.strike, quote.vol]
    if np.isnan(fit.model_vol):
        return [*labels, fit.strike, quote.vol, NA, NA]
    return [*labels, fit.strike, quote.vol, fit.model_vol, fit.error]
