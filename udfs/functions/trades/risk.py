"""Risk in market quotes."""

from collections.abc import Iterable, Sequence

from lmm_xl import LmmError
from lmm_xl.model.model import Model
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.results import Price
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
from ...calculations.calibration import read_snapshot
from ...calculations.pricing import Pricing
from ...cells.notes import note_text
from ...cells.ranges import NA, Cell, Range, Table, message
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

    def warnings(self, row: TradeRow, price: Price | LmmError) -> list[str]:
        """What casts doubt on a trade's price does so on its risk."""
        notes = [] if isinstance(price, LmmError) else self._pricing.notes(row, price)
        return [note_text(note) for note in notes if note.is_warning]


def _figures(result: Estimate | LmmError, notes: Iterable[str] = ()) -> list[Cell]:
    """A value and its standard error, then a note if there is something to say."""
    failed = [message(result)] if isinstance(result, LmmError) else []
    cells: list[Cell] = [NA, NA] if isinstance(result, LmmError) else [result.value, result.error]
    return [*cells, note] if (note := " ".join([*failed, *notes])) else cells


def _with_header(header: Sequence[Cell], table: Table) -> Table:
    """The last column, `note`, appears only if some row has one."""
    return [list(header[: max(map(len, table))]), *table]


def risk(inputs: Inputs) -> Table:
    position, settings = Position(inputs), inputs.settings
    measures, method = settings.given.get("risk measures", DEFAULT_MEASURES), settings.get("risk method", "auto")
    table: Table = []
    for row, found in zip(position.rows, risk_table(position.snapshot, *position.book, measures, method), strict=True):
        notes = [*position.warnings(row, found.price), *map(note_text, found.notes)]
        for index, each in enumerate(found.sensitivities):
            table.append([row.name, each.measure, each.label, *_figures(each.result, () if index else notes)])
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
    found = scenario_table(position.snapshot, *position.book, list(scenarios.values()))
    table: Table = []
    for name, outcomes in zip(scenarios, found.outcomes, strict=True):
        for row, price, each in zip(position.rows, found.prices, outcomes, strict=True):
            if isinstance(each, LmmError):
                table.append([name, row.name, NA, *_figures(each)])
            else:
                table.append([name, row.name, each.price, *_figures(each.change, position.warnings(row, price))])
    return _with_header(("scenario", "trade", "price", "change", "standard error", "note"), table)


def _with_trades(market: Range, held: Inputs, name: str) -> Inputs:
    """One of a P&L's two markets. The ranges may overlap, so `held` gives only the trades and their settings."""
    inputs = Inputs([market])
    blocks = [block for block in inputs.blocks if block.name != "trades"]
    is_market = bool(held.blocks.named("curve"))
    given = {key: value for key, value in held.settings.given.items() if key in PRICING_KEYS or not is_market}
    found = inputs.variant(
        given, blocks + held.blocks.named("trades", *["fixings"] * (not is_market and name == "after"))
    )
    try:
        read_snapshot(found)
    except LmmError as error:
        raise LmmError(error.message, ", ".join(filter(None, (name, error.place))), error.hint) from error
    return found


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
    earlier = _with_trades(before, held, "before")
    position, later = Position(earlier), read_snapshot(_with_trades(after, held, "after"))
    each_quote = earlier.settings.get("pnl items", "block") == "quote"
    found = explain(position.snapshot, later, *position.book, each_quote)
    table: Table = []
    for row, price, (_, change) in zip(position.rows, found.prices, found.actual.items, strict=True):
        table.append(["actual", row.name, *_figures(change, position.warnings(row, price))])
    table.append(["actual", "total", *_figures(found.actual.total)])
    for method, each in found.methods.items():
        table += ([method, item, *_figures(amount)] for item, amount in (*each.items, ("total", each.total)))
    return _with_header(("method", "item", "value", "standard error", "note"), table)
