"""Risk in market quotes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.calibration.quote_checks import curve_warnings, suspecting
from lmm_xl.diagnostics import BlockId, Note, warning, warnings_in
from lmm_xl.model.model import Model
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.notes import model_warnings
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.risks.book import Trades
from lmm_xl.risks.pnl import explain
from lmm_xl.risks.scenarios import scenario_table
from lmm_xl.risks.table import DEFAULT_MEASURES, risk_table
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from ...blocks.accounting import accounted
from ...blocks.inputs import Inputs
from ...blocks.scenarios import read_scenarios
from ...blocks.trades import TradeRow
from ...calculations.calibration import calibrated_model, read_snapshot
from ...calculations.pricing import Pricing
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ...layout.vocabulary.blocks import BOOK
from ...settings.catalogue import PRICING_KEYS
from ..registry import worksheet_function


class Position:
    """The market of some ranges, and the trades on it."""

    def __init__(self, inputs: Inputs) -> None:
        inputs.blocks.require("trades")
        self.snapshot, self._pricing = read_snapshot(inputs), Pricing(inputs)
        self.rows = self._pricing.rows

    @property
    def book(self) -> tuple[Model, Trades, list[str], Sampling, Engine]:
        """The arguments that each of the engine's risk functions takes after its markets."""
        trades, places = [row.trade for row in self.rows], [row.place for row in self.rows]
        return self._pricing.model, trades, places, self._pricing.sampling, self._pricing.engine

    def warnings(self, row: TradeRow, price: Price | LmmError) -> list[Note]:
        """What casts doubt on a trade's price does so on its risk."""
        return [] if isinstance(price, LmmError) else warnings_in(self._pricing.notes(row, price))


def _figures(result: Estimate | LmmError, notes: Iterable[Note] = ()) -> list[Cell]:
    """A value and its standard error, then a note if there is something to say."""
    if isinstance(result, LmmError):
        return [NA, NA, message(result)]
    return [result.value, result.error, note] if (note := row_note(notes)) else [result.value, result.error]


def _with_header(header: Sequence[Cell], table: Table) -> Table:
    """The last column, `note`, appears only if some row has one."""
    return [list(header[: max(map(len, table))]), *table]


def risk(inputs: Inputs) -> Table:
    position, settings = Position(inputs), inputs.settings
    measures, method = settings.given.get("risk measures", DEFAULT_MEASURES), settings.get("risk method", "auto")
    table: Table = []
    for row, found in zip(position.rows, risk_table(position.snapshot, *position.book, measures, method), strict=True):
        warnings = position.warnings(row, found.price)
        for index, each in enumerate(found.sensitivities):
            notes = warnings if index else [*warnings, *found.notes]
            table.append([row.name, each.measure, each.label, *_figures(each.result, notes)])
    return _with_header(("trade", "measure", "quote", "value", "standard error", "note"), table)


@worksheet_function("=LMM_RISK(A1:L100, N1:T20)", range="Ranges that hold a market, trades, and any settings")
def lmm_risk(*ranges: Range) -> Table:
    """Each trade's delta and vega to every market quote, with recalibration; and its gamma and theta."""
    return risk(Inputs(ranges))


@worksheet_function("=LMM_SCENARIOS(A1:L100, N1:T40)", range="Ranges that hold a market, trades and scenarios")
def lmm_scenarios(*ranges: Range) -> Table:
    """Each trade's price and its change under each scenario, after calibrating again."""
    inputs = Inputs(ranges)
    with accounted(inputs.blocks.require("scenarios"), inputs.settings) as blocks:
        scenarios = read_scenarios(blocks)
    position = Position(inputs)
    on_scenarios = [note for note in warnings_in(inputs.log.notes) if note.subject.block == BlockId.SCENARIOS]
    found = scenario_table(position.snapshot, *position.book, list(scenarios.values()))
    table: Table = []
    for name, outcomes in zip(scenarios, found.outcomes, strict=True):
        for row, price, each in zip(position.rows, found.prices, outcomes, strict=True):
            if isinstance(each, LmmError):
                table.append([name, row.name, NA, *_figures(each)])
            else:
                notes = [*on_scenarios, *position.warnings(row, price)]
                table.append([name, row.name, each.price, *_figures(each.change, notes)])
    return _with_header(("scenario", "trade", "price", "change", "standard error", "note"), table)


def _with_trades(market: Range, held: Inputs, name: str) -> Inputs:
    """One of a P&L's two markets. The ranges may overlap, so `held` gives only the trades and their settings."""
    inputs = Inputs([market])
    blocks = [block for block in inputs.blocks if block.name not in BOOK]
    is_market = bool(held.blocks.named("curve"))
    given = {key: value for key, value in held.settings.given.items() if key in PRICING_KEYS or not is_market}
    shared = [] if is_market else ["holidays", *["fixings"] * (name == "after")]
    found = inputs.variant(given, blocks + held.blocks.named(*BOOK, *shared))
    if any(block not in held.blocks for block in inputs.blocks.named(BlockId.SCHEDULES)):
        text = f"the 'schedules' block in the range '{name}' is not used. Give it in the range of the trades."
        found.log.add(warning(BlockId.TRADES, text))
    found.log.add(*inputs.market_notes())
    found.log.add(*(note for note in held.log.notes if not is_market or note.subject.block in BOOK))
    try:
        read_snapshot(found)
    except LmmError as error:
        raise LmmError(error.message, ", ".join(filter(None, (name, error.place))), error.hint) from error
    return found


def _only_later(model: Model, row: TradeRow, earlier: Sequence[Note]) -> list[Note]:
    """The later market's warnings on a trade that the earlier one lacks. Each says which market it is about."""
    assert isinstance(row.trade, ResolvedTrade)
    said = set(map(str, earlier))
    found = [note for note in model_warnings(model, row.trade) if str(note) not in said]
    subjects = (replace(note.subject, label=f"after, {note.subject}".removesuffix(", ")) for note in found)
    return [replace(note, subject=subject) for note, subject in zip(found, subjects, strict=True)]


@worksheet_function(
    "=LMM_PNL(Monday!A1:L100, Tuesday!A1:L100, N1:T20)",
    before="The range that holds the earlier market",
    after="The range that holds the later market, and any fixings since",
    trades="The range that holds the trades, and any settings for both markets",
)
def lmm_pnl(before: Range, after: Range, trades: Range) -> Table:
    """The change in the trades' value with what they paid, explained by prediction, waterfall, and bump and reset."""
    held = Inputs([trades])
    held.blocks.require("trades")
    earlier, later = _with_trades(before, held, "before"), _with_trades(after, held, "after")
    position, each_quote = Position(earlier), earlier.settings.get("pnl items", "block") == "quote"
    curves = earlier.market.curve_quotes
    with suspecting(curves if curve_warnings(curves) else later.market.curve_quotes):
        found = explain(position.snapshot, read_snapshot(later), *position.book, each_quote)
    table: Table = []
    later_model, every = calibrated_model(later), list[Note]()
    for row, price, (_, change) in zip(position.rows, found.prices, found.actual.items, strict=True):
        warnings = position.warnings(row, price)
        warnings += _only_later(later_model, row, warnings)
        table.append(["actual", row.name, *_figures(change, warnings)])
        every += warnings
    table.append(["actual", "total", *_figures(found.actual.total, every)])
    for method, each in found.methods.items():
        table += ([method, item, *_figures(amount)] for item, amount in each.items)
        table.append([method, "total", *_figures(each.total, every)])
    return _with_header(("method", "item", "value", "standard error", "note"), table)
