"""What each button does: input ranges in, the values of a results sheet out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from lmm_xl import LmmError
from lmm_xl.calibration.loadings import FREE_FORM
from lmm_xl.calibration.options import AUTO, CorrelationOptions, Options
from lmm_xl.numerics.progress import Stages

from ..blocks.correlation_arguments import as_block
from ..blocks.figures import has_marks
from ..blocks.inputs import Inputs
from ..cells.ranges import PREFIX, Cell, Range, Table, failure, is_message, rectangle, to_range
from ..functions import call
from ..functions.formulas import Formula, constant
from ..functions.smile.smiles import TABLES, smile_tables
from .comparison import ComparisonReport
from .correlation import COLUMNS as CORRELATION_COLUMNS
from .correlation import CorrelationReport
from .dashboard import COLUMNS, Dashboard
from .marks import MarksReport, result_blocks
from .pnl import PnlReport
from .prices import PriceReport
from .risk import RiskReport
from .smile import CHOICE, SmileReport, chosen_smile
from .smile import COLUMNS as SMILE_COLUMNS
from .two_markets import TwoMarkets, has_both_headings, two_markets
from .validation import ValidationReport
from .vol_units import MARK, in_bp


@dataclass(frozen=True)
class Action:
    """`run` gives the cells of `sheet` from A1, with a title in row 1 and row 2 left for the host's stamp."""

    label: str
    help: str
    sheet: str
    run: Callable[[Sequence[Range]], Table]
    # By its title, the sheet for a result that has another layout. Hosts look only at names that start with `sheet`.
    other_sheets: Mapping[Cell, str] = field(default_factory=dict, compare=False)


def checked_call(function: str, ranges: Sequence[Range]) -> Table:
    table = call(function, *ranges)
    if text := failure(table):
        raise LmmError(text.removeprefix(PREFIX))
    return table


def calibration_report(ranges: Sequence[Range]) -> Dashboard:
    result = Formula("", checked_call("LMM_CALIBRATE", ranges))
    check = Formula("", call("LMM_REPRICE", *ranges))
    return Dashboard(result, check, (Dashboard.sheet, 0), (Dashboard.sheet, COLUMNS + 1))


def price_report(ranges: Sequence[Range]) -> PriceReport:
    stages = Stages(4)
    with stages.next(3):
        checked_call("LMM_PRICE", ranges)
    with stages.next(1):
        return PriceReport([Formula("", cells) for cells in ranges], (PriceReport.sheet, 0), (PriceReport.sheet, 6))


def _with_trades(market: Range, given: TwoMarkets) -> list[Range]:
    return [market] if given.trades is given.before or given.trades is given.after else [market, given.trades]


def risk_report(ranges: Sequence[Range], fitted: bool = False) -> RiskReport:
    """Of a sheet that is laid out for P&L, it takes the market `before`."""
    chosen: Table = []
    if has_both_headings(ranges):
        given, chosen = two_markets(ranges), [["The input has two markets. This is the risk on 'before'."]]
        if given.trades is given.after:
            raise LmmError("risk is on the market 'before', and the trades are with 'after'. Move them ahead of both.")
        ranges = _with_trades(given.before, given)
    has_scenarios = bool(Inputs(ranges).blocks.named("scenarios"))
    stages = Stages(1 + has_scenarios)
    with stages.next(has_scenarios):  # first, as a slip in its block should not wait for the risk
        scenarios: Table = checked_call("LMM_SCENARIOS", ranges) if has_scenarios else [["There are no scenarios."]]
    with stages.next(1):
        risk = checked_call("LMM_RISK", ranges)
    header, *notes = call("LMM_NOTES", *ranges)
    return RiskReport.kept([Formula("", table) for table in (risk, scenarios, [header, *chosen, *notes])], fitted)


def pnl_report(given: TwoMarkets, fitted: bool = False) -> PnlReport:
    result = checked_call("LMM_PNL", [each for each in given if each is not None])
    notes = [call("LMM_NOTES", *_with_trades(market, given)) for market in given[:2]]
    return PnlReport.kept([Formula("", table) for table in (result, *notes)], fitted)


def validation_report(ranges: Sequence[Range], keeps_sheet: bool = False) -> ValidationReport | MarksReport:
    """With `keeps_sheet`, `expected prices` stay on the sheet that earlier workbooks have laid out for them."""
    result = checked_call("LMM_VALIDATE", ranges)
    if "marks" in result_blocks(result) and (not keeps_sheet or has_marks(Inputs(ranges).blocks)):
        return MarksReport(result)
    return ValidationReport(Formula("", result), (ValidationReport.sheet, 0))


def correlation_report(ranges: Sequence[Range]) -> CorrelationReport:
    """Of a matrix, or else of the estimate from a history."""
    inputs = Inputs([as_block(cells, []) for cells in ranges])
    is_estimate = inputs.blocks.require("correlation", "history")[0].name == "history"
    if is_estimate:
        matrix: Table | Range = checked_call("LMM_CORR_HISTORY", ranges)
    else:
        inputs.blocks.one("correlation")
        matrix = next(cells for cells in ranges if Inputs([as_block(cells, [])]).blocks.named("correlation"))
    given = inputs.settings.given
    form = given.get("correlation form", FREE_FORM)
    form = CorrelationOptions.form if form == FREE_FORM else form
    factors = Options.factors if given.get("factors", AUTO) == AUTO else given["factors"]
    reduction = given.get("rank reduction", CorrelationOptions.rank_reduction)
    checked_call("LMM_CORR_FIT", [to_range(matrix), to_range(form)])
    choices = [constant(choice) for choice in (form, factors, reduction)]
    sheet = CorrelationReport.sheet
    return CorrelationReport(Formula("", matrix), choices, (sheet, 0), (sheet, CORRELATION_COLUMNS + 1), is_estimate)


def smile_report(ranges: Sequence[Range]) -> SmileReport:
    # LMM_SMILES takes one range, so this goes round `call`, which would pass on a message in the input.
    if upstream := next((cell for cells in ranges for row in cells.rows for cell in row if is_message(cell)), None):
        raise LmmError(str(upstream).removeprefix(PREFIX))
    tables = smile_tables(ranges, TABLES, chosen_smile(ranges), CHOICE)
    formulas = {name: Formula("", table) for name, table in tables.items()}
    return SmileReport(formulas, (SmileReport.sheet, 0), (SmileReport.sheet, SMILE_COLUMNS + 8))


def _caplets(ranges: Sequence[Range]) -> Table:
    header, *rows = checked_call("LMM_STRIP_CAPLETS", ranges)
    if not Inputs(ranges).market.quotes("caplets", "caps")[-1].vol_type.normal:
        return [header, *rows]
    vols = [column in (2, 3) for column in range(len(header))]  # cap vol and caplet vol
    return [[f"{name} {MARK}" if vol else name for name, vol in zip(header, vols, strict=True)], *in_bp(rows, vols)]


def _with_notes(table: Callable[[Sequence[Range]], Table], title: str) -> Callable[[Sequence[Range]], Table]:
    def run(ranges: Sequence[Range]) -> Table:
        rows = rectangle([[title], [], [], *table(ranges)])
        notes = call("LMM_NOTES", *ranges)
        notes = rectangle([[], [], [], ["Notes"], *notes[1:]]) if not failure(notes) else []
        rows += [[None] * len(rows[0]) for _ in range(len(notes) - len(rows))]
        return rectangle([*row, None, *(notes[r] if r < len(notes) else [])] for r, row in enumerate(rows))

    return run


ACTIONS = {
    "bootstrap": Action(
        "Bootstrap",
        "Build the curve from its quotes",
        "Curve",
        _with_notes(partial(checked_call, "LMM_BOOTSTRAP"), "Curve"),
    ),
    "strip": Action(
        "Strip caplets", "Strip caplet vols from cap vols", "Caplets", _with_notes(_caplets, "Caplet vols")
    ),
    "calibrate": Action(
        "Calibrate",
        "Calibrate the model to the market",
        Dashboard.sheet,
        lambda ranges: calibration_report(ranges).values(),
    ),
    "compare": Action(
        "Compare",
        "Calibrate by every method, and compare them",
        ComparisonReport.sheet,
        lambda ranges: ComparisonReport(
            Formula("", checked_call("LMM_COMPARE", ranges)), (ComparisonReport.sheet, 0)
        ).values(),
    ),
    "correlation": Action(
        "Correlation",
        "Fit, reduce and chart a correlation matrix, or the estimate from a history",
        CorrelationReport.sheet,
        lambda ranges: correlation_report(ranges).values(),
    ),
    "smile": Action(
        "Smile",
        "Calibrate a smile model, and show market, formula and simulated smiles",
        SmileReport.sheet,
        lambda ranges: smile_report(ranges).values(),
    ),
    "price": Action(
        "Price",
        "Price the trades on a model or a market",
        PriceReport.sheet,
        lambda ranges: price_report(ranges).values(),
    ),
    "risk": Action(
        "Risk",
        "Delta, vega, gamma and theta of the trades, and any scenarios",
        RiskReport.sheet,
        lambda ranges: risk_report(ranges).values(),
    ),
    "pnl": Action(
        "P&L",
        "Explain the change in the trades' value, from the market headed 'before' to that headed 'after'",
        PnlReport.sheet,
        lambda ranges: pnl_report(two_markets(ranges)).values(),
    ),
    "validate": Action(
        "Validate",
        "Recompute the marks or the expected blocks, and explain the differences",
        ValidationReport.sheet,
        lambda ranges: validation_report(ranges, keeps_sheet=True).values(),
        {MarksReport.title: MarksReport.sheet},
    ),
}
