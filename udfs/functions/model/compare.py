"""Every method on one market, side by side."""

from lmm_xl import LmmError
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.diagnostics import BlockId, warnings_in
from lmm_xl.model.ageing import homogeneity_error, terminal_correlation
from lmm_xl.numerics.progress import Stages, report

from ...blocks.inputs import Inputs
from ...calculations.calibration import calibration
from ...cells.notes import note_text, warning_count
from ...cells.ranges import NA, Cell, Range, Table, with_hint
from ..registry import worksheet_function

FROM_SUMMARY = "cap rms error", "swaption rms error", "smallest vol", "largest vol"
AGEING = "time homogeneity error", "terminal correlation", "at"
SMILE = "smile rms error"
HEADER: list[Cell] = ["method", *FROM_SUMMARY, *AGEING, "horizon", "quotes left out", "warnings", "note", SMILE]
LATER_MONTHS = 60
REFUSED = "Refused: "  # a finding of the comparison, and not its failure


@worksheet_function("=LMM_COMPARE(A1:L100)", range="Ranges that hold a market, as for LMM_CALIBRATE")
def lmm_compare(*ranges: Range) -> Table:
    """Calibrate by every method, and show errors, extreme vols, time homogeneity and terminal correlation."""
    inputs = Inputs(ranges)
    usual = inputs.variant({"method": "surface"}).setup.problem
    steps = min(LATER_MONTHS // usual.period.months, len(usual.resets) // 2)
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
        return [name, *[NA] * (len(HEADER) - 3), with_hint(f"{REFUSED}{error}", error.hint), NA]
    model, found = done.model, done.summary()
    ageing: list[Cell] = [None] * len(AGEING)
    short = f"The horizon is too short to show the model in {done.problem.period * steps}. Set a shorter one for all."
    if fits := 0 < 2 * steps <= len(model.resets):
        correlation = terminal_correlation(model, model.resets[steps - 1])[0, steps]
        ageing = [homogeneity_error(model, steps), float(correlation), str(model.periods.tenor(steps))]
    warnings = warnings_in(inputs.notes())
    # Those about the model tell the methods apart; those about the quotes are the same for all.
    warnings.sort(key=lambda note: note.subject.block not in (BlockId.MODEL, BlockId.CORRELATION))
    horizon = str(model.periods.tenor(len(model.periods)))
    return [
        name,
        *map(found.get, FROM_SUMMARY),
        *ageing,
        horizon,
        found["quotes left out"],
        warning_count(warnings),
        next(map(note_text, warnings), None if fits else short),
        found.get(SMILE),
    ]
