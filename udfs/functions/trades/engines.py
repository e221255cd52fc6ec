"""The engines side by side, and the inside of a lattice."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import located
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.cross_check import lattice_of
from lmm_xl.pricing.engines import MARKET, SIMULATION
from lmm_xl.pricing.results import Price
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.every_engine import every_engine, model_for
from lmm_xl.workflow.routing import Routing

from ...blocks.book.trades import TradeRow
from ...blocks.inputs import Inputs
from ...calculations.pricing import Pricing
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ..registry import worksheet_function
from .pricing import RANGES

MOST_NODE_ROWS = 100_000
_WARM: set[str] = set()  # the engines that this process has run


def _timed(routing: Routing, sampling: Sampling, upper_bound: bool) -> tuple[Price | LmmError, float]:
    name = routing.engine.name
    if name not in _WARM and routing.needs_model:  # loading its compiled code is not pricing
        routing.prices(replace(sampling, paths=1024))
        _WARM.add(name)
    start = time.perf_counter()
    (found,) = routing.prices(sampling, upper_bound and name == SIMULATION)
    return found, time.perf_counter() - start


def _needs_model(routing: Routing | LmmError) -> bool:
    return isinstance(routing, Routing) and routing.needs_model


def _rows(pricing: Pricing, row: TradeRow) -> Iterator[list[Cell]]:
    def failed(label: str | None, fault: LmmError) -> list[Cell]:
        return [row.name, label, NA, NA, NA, NA, message(fault.at(row.place))]

    engines = row.trade if isinstance(row.trade, LmmError) else every_engine(pricing.sources, row.trade, pricing.engine)
    if isinstance(engines, LmmError):
        yield failed(None, engines)
        return
    slow = {SIMULATION} | {label for label, each in engines.items() if label == MARKET and _needs_model(each)}
    base, stages = None, Stages(len(slow))
    for label, routing in engines.items():
        if isinstance(routing, LmmError):
            yield failed(label, routing)
            continue
        with stages.next(label in slow):
            found, seconds = _timed(routing, pricing.sampling, pricing.upper_bound)
        if isinstance(found, LmmError):
            yield failed(label, found)
            continue
        notes = pricing.with_row_notes(row, routing.notes(0, found, pricing.sampling, pricing.upper_bound))
        value, note = found.estimate.value, row_note(notes)
        base = value if label == next(iter(engines)) else base
        yield [row.name, label, value, found.estimate.error, NA if base is None else value - base, seconds, note]
        if (bound := found.upper_bound) and base is not None:
            yield [row.name, f"{label}, upper bound", bound.value, bound.error, bound.value - base, seconds, None]


@worksheet_function("=LMM_CROSS_CHECK(N1:T600, V1:AB20)", range=RANGES)
def lmm_cross_check(*ranges: Range) -> Table:
    """Each trade's price on every engine that applies, with its difference from the first and the time that it took."""
    pricing = Pricing(Inputs(ranges))
    table: Table = [["trade", "engine", "price", "standard error", "difference", "seconds", "note"]]
    stages = Stages(len(pricing.rows))
    for row in pricing.rows:
        with stages.next(1):
            table += _rows(pricing, row)
    return table


@worksheet_function(
    "=LMM_LATTICE(N1:T600, V1:AB2)", range="Ranges that hold a model or a market, one trade, and settings"
)
def lmm_lattice(*ranges: Range) -> Table:
    """Every node of one trade's tree, or of its Markov-functional lattice, with a row for each period."""
    pricing = Pricing(Inputs(ranges))
    if len(pricing.rows) != 1:
        raise LmmError(f"it has {len(pricing.rows)} trades, and each has its own lattice. Give one.", "trades")
    (row,) = pricing.rows
    table: Table = [["step", "level", "probability", "start", "forward", "drift factor", "bond", "digital"]]
    with located(row.place), one_thread(), np.errstate(all="ignore"):
        if isinstance(trade := row.trade, LmmError):
            raise trade
        model = model_for(pricing.sources, trade)
        found = lattice_of(model, trade, pricing.engine)
        if found.size > MOST_NODE_ROWS:
            raise LmmError(
                f"its lattice would fill {found.size:,} rows. Use fewer 'lattice steps', or a shorter trade."
            )
        for each in found.slices():
            digitals = each.digitals(found.numeraire)
            figures = np.stack([each.rates, each.drifts, each.bonds[:-1], digitals]).T.tolist()
            for level, chance, periods in zip(each.levels.tolist(), each.chances.tolist(), figures, strict=True):
                for period, cells in enumerate(periods, each.first):
                    table.append([each.step, level, chance, str(model.periods.tenor(period)), *cells])
    return table
