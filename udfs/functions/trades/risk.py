"""Risk in market quotes."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, info, warning, warnings_in
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.risks.scenarios import scenario_table
from lmm_xl.risks.table import DEFAULT_MEASURES, MOST_ROWS, Ladder, RiskTable, risk_table
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing

from ...blocks.accounting import accounted
from ...blocks.book.trades import TradeRow
from ...blocks.inputs import Inputs
from ...blocks.scenarios import read_scenarios
from ...calculations.pricing import Pricing
from ...calculations.sources import risk_sources
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message, shorten
from ...cells.values import label
from ..registry import worksheet_function

NETTED = "netted trades"  # the name in the rows that stand for many trades


class Position(Pricing):
    """The market of some ranges, whose quotes are to be moved, and the trades on it."""

    def __init__(self, inputs: Inputs, dealt_only: bool = False) -> None:
        inputs.blocks.require("trades")
        super().__init__(inputs, risk_sources(inputs), dealt_only)

    @property
    def book(self) -> tuple[Routing, list[str], Sampling]:
        """The arguments that the engine's risk functions start with."""
        return self.routing, [row.place for row in self.rows], self.sampling

    def warnings(self, row: TradeRow, price: Price | LmmError, moves_spreads: bool = False) -> list[Note]:
        """What casts doubt on a trade's price does so on its risk. So do spread options, unless they are moved."""
        if isinstance(price, LmmError):
            return []
        held = [] if moves_spreads else self.routing.held_notes(self._index[id(row)])
        return warnings_in([*self.notes(row, price), *held])


def figures(result: Estimate | LmmError, notes: Iterable[Note] = ()) -> list[Cell]:
    """A value, its standard error and any note."""
    if isinstance(result, LmmError):
        return [NA, NA, message(result)]
    return [result.value, result.error, _note(notes)]


def _note(notes: Iterable[Note]) -> str | None:
    return shorten(row_note(notes)) or None


def _with_header(header: Sequence[Cell], table: Table) -> Table:
    """The last column, `note`, appears only if some row has one."""
    table.insert(0, list(header))
    if not any(row[-1] for row in table[1:]):
        for row in table:
            row.pop()
    return table


def _ladder_rows(found: RiskTable, name: Cell, ladder: Ladder, notes: Iterable[Note]) -> Table:
    note = _note(notes)
    return [[name, measure, quote, value, error, note] for measure, quote, value, error in found.rows(ladder)]


@contextmanager
def _uncollected() -> Iterator[None]:
    """Python would search the rows for cycles as they pile up. They have none, and it takes longer than making them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _to_net(found: RiskTable) -> dict[int, Ladder]:
    """If a sheet cannot hold even the deltas and vegas that are not zero: by trade, those that have no noise."""
    ladders = {index: each.ladder for index, each in enumerate(found.trades) if each.ladder}
    rows = sum(len(each.figures) for each in found.trades) + sum(len(each.places) for each in ladders.values())
    if rows <= MOST_ROWS:
        return {}
    exact = {index: ladder for index, ladder in ladders.items() if not ladder.errors.any()}
    if rows - sum(len(each.places) for each in exact.values()) + len(found.quotes) > MOST_ROWS:
        raise LmmError(f"their risk would fill {rows:,} rows, which no sheet holds. Give fewer at a time.", "trades")
    return exact


def _netted_rows(found: RiskTable, netted: dict[int, Ladder], warned: Sequence[tuple[Cell, Sequence[Note]]]) -> Table:
    """`warned` has the name and the warnings of each of those trades that has any."""
    text = f"The sum over {len(netted):,} trades, as a sheet has too few rows for each. Give fewer to see each."
    notes = [info(THIS_TRADE, text)]
    for name, (first, *_) in warned[:1]:
        example = ": ".join(filter(None, (label(name), str(first.subject), first.text)))
        text = f"{len(warned):,} of these trades have warnings in LMM_PRICE, such as {example}"
        notes.append(warning(THIS_TRADE, text))
    return _ladder_rows(found, NETTED, found.netted(netted.values()), notes)


@_uncollected()
def _risk_rows(found: RiskTable, names: Sequence[Cell], warnings: Sequence[Sequence[Note]]) -> Table:
    """A trade's warnings are in each of its rows, and its other notes only in the first."""
    netted = _to_net(found)
    warned = [(names[index], warnings[index]) for index in netted if warnings[index]]
    table = _netted_rows(found, netted, warned) if netted else []
    for index, (name, own, each) in enumerate(zip(names, warnings, found.trades, strict=True)):
        rows = _ladder_rows(found, name, each.ladder, own) if each.ladder and index not in netted else []
        on_first = each.figures[0].notes if each.figures and not rows else ()
        rows += ([name, one.measure, one.label, *figures(one.result, [*own, *one.notes])] for one in each.figures)
        if rows and each.notes:
            rows[0][-1] = _note([*own, *on_first, *each.notes])
        table += rows
    if table and not netted and not found.shows_zeros:
        table[0][-1] = f"{table[0][-1] or ''} Rows of zero are left out, to keep the sheet small.".lstrip()
    return table


def risk(inputs: Inputs) -> Table:
    position, settings = Position(inputs), inputs.settings
    measures, method = settings.given.get("risk measures", DEFAULT_MEASURES), settings.get("risk method", "auto")
    found = risk_table(*position.book, measures, method)
    pairs = list(zip(position.rows, found.trades, strict=True))
    warnings = [position.warnings(row, each.price, moves_spreads=True) for row, each in pairs]
    found = replace(found, trades=[replace(each, notes=[*row.life_notes, *each.notes]) for row, each in pairs])
    table = _risk_rows(found, [row.name for row in position.rows], warnings)
    return _with_header(("trade", "measure", "quote", "value", "standard error", "note"), table)


@worksheet_function("=LMM_RISK(A1:L100, N1:T20)", range="Ranges that hold a market, trades, and any settings")
def lmm_risk(*ranges: Range) -> Table:
    """Each trade's delta and vega to every market quote, through any calibration; and its gamma and theta."""
    return risk(Inputs(ranges))


@worksheet_function("=LMM_SCENARIOS(A1:L100, N1:T40)", range="Ranges that hold a market, trades and scenarios")
def lmm_scenarios(*ranges: Range) -> Table:
    """Each trade's price and its change under each scenario, after calibrating any model again."""
    inputs = Inputs(ranges)
    with accounted(inputs.blocks.require("scenarios"), inputs.settings) as blocks:
        scenarios = read_scenarios(blocks)
    position = Position(inputs)
    on_scenarios = [note for note in warnings_in(inputs.log.notes) if note.subject.block == BlockId.SCENARIOS]
    found = scenario_table(*position.book, list(scenarios.values()))
    warnings = [position.warnings(row, price) for row, price in zip(position.rows, found.prices, strict=True)]
    table: Table = []
    for name, outcomes in zip(scenarios, found.outcomes, strict=True):
        for row, own, each in zip(position.rows, warnings, outcomes, strict=True):
            if isinstance(each, LmmError):
                table.append([name, row.name, NA, *figures(each)])
            else:
                table.append([name, row.name, each.price, *figures(each.change, [*on_scenarios, *own])])
    return _with_header(("scenario", "trade", "price", "change", "standard error", "note"), table)
