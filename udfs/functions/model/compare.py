"""Every method on one market, side by side."""

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.model.ageing import homogeneity_error, terminal_correlation
from lmm_xl.numerics.progress import Stages, report

from ...blocks.inputs import Inputs
from ...cells.ranges import NA, Cell, Range, Table
from ..registry import worksheet_function
from .calibration import calibration, summary

FROM_SUMMARY = "cap rms error", "swaption rms error", "smallest vol", "largest vol"
AGEING = "time homogeneity error", "terminal correlation", "at"
HEADER: list[Cell] = ["method", *FROM_SUMMARY, *AGEING, "horizon", "quotes left out", "warnings", "note"]
LATER_MONTHS = 60
REFUSED = "Refused: "  # a finding of the comparison, and not its failure


@worksheet_function("=LMM_COMPARE(A1:L100)", range="Ranges that hold a market, as for LMM_CALIBRATE")
def lmm_compare(*ranges: Range) -> Table:
    """Calibrate by every method, and show errors, extreme vols, time homogeneity and terminal correlation."""
    inputs = Inputs(ranges)
    market = inputs.variant({"method": "surface"}).market
    steps = min(LATER_MONTHS // market.period.months, len(market.resets) // 2)
    rows, stages = [HEADER], Stages(len(METHODS))
    for name in METHODS:
        with stages.next(1):
            rows.append(_row(inputs.variant({"method": name}), steps))
            report(1)  # a run that was stopped fails here too, and so does not pass for a method's refusal
    return rows


def _row(inputs: Inputs, steps: int) -> list[Cell]:
    """A method that cannot take the market says what it needs."""
    name = inputs.settings.given["method"]
    try:
        done = calibration(inputs)
    except LmmError as error:
        return [name, *[NA] * (len(HEADER) - 2), f"{REFUSED}{error}"]
    model, found = done.model, summary(inputs, done)
    ageing: list[Cell] = [None] * len(AGEING)
    short = f"The horizon is too short to show the model in {inputs.market.period * steps}. Set a shorter one for all."
    if fits := 0 < 2 * steps <= len(model.resets):
        correlation = terminal_correlation(model, model.resets[steps - 1])[0, steps]
        ageing = [homogeneity_error(model, steps), float(correlation), str(model.periods.tenor(steps))]
    warnings = [note for note in inputs.notes() if note.startswith("Warning")]
    # Those about the model tell the methods apart; those about the quotes are the same for all.
    warnings.sort(key=lambda note: not note.startswith(("Warning: model", "Warning: correlation")))
    horizon = str(model.periods.tenor(len(model.periods)))
    return [
        name,
        *map(found.get, FROM_SUMMARY),
        *ageing,
        horizon,
        found["quotes left out"],
        found["warnings"],
        *[*warnings, *[short] * (not fits)][:1],
    ]
