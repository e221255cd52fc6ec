"""The cash flows behind each price."""

import math
from collections.abc import Iterator

from lmm_xl import LmmError
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import warnings_in
from lmm_xl.pricing.cash_flows import cash_flows
from lmm_xl.pricing.known_flows import Flows
from lmm_xl.products.trades import ResolvedTrade

from ...blocks.inputs import Inputs
from ...calculations.pricing import Pricing
from ...cells.notes import row_note
from ...cells.ranges import NA, Cell, Range, Table, message
from ..registry import worksheet_function
from .pricing import RANGES

DATES = ("fixing date", "start", "end", "payment date")
FIGURES = ("accrual", "notional", "rate", "amount", "discount factor", "value")
MOST_ROWS = 1_000_000  # a sheet holds little more


@worksheet_function("=LMM_CASHFLOWS(N1:T600, V1:AB20)", range=RANGES)
def lmm_cashflows(*ranges: Range) -> Table:
    """Each trade's unpaid cash flows, by leg and period. Their values add up to its price."""
    pricing = Pricing(Inputs(ranges))
    curves = pricing.model.periods.curves
    table: Table = [["trade", "leg", *DATES, *FIGURES, "note"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, LmmError):
            fault = message(LmmError(found.message, found.place or row.place))
            table.append([row.name, None, *[NA] * len((*DATES, *FIGURES)), fault])
            continue
        assert isinstance(row.trade, ResolvedTrade)
        note = row_note(warnings_in(pricing.notes(row, found))) or None
        for flows in cash_flows(curves, row.trade, found):
            table += ([row.name, flows.leg, *cells, note] for cells in _rows(curves.timeline, flows))
        if len(table) > MOST_ROWS:
            raise LmmError(f"they have over {MOST_ROWS:,} cash flows. Give fewer trades at a time.", "trades")
    return table if any(row[-1] for row in table[1:]) else [row[:-1] for row in table]


def _rows(timeline: Timeline, flows: Flows) -> Iterator[tuple[Cell, ...]]:
    """With no valuation date, a date is given in years. What does not apply to a flow is blank."""
    days = flows.fixings, flows.starts, flows.ends, flows.payments
    figures = flows.accruals, flows.notionals, flows.rates, flows.amounts, flows.discounts, flows.values
    dates = ([None if math.isnan(at) else timeline.date(at) or at for at in column.tolist()] for column in days)
    numbers = ([None if math.isnan(each) else each + 0.0 for each in column.tolist()] for column in figures)
    return zip(*dates, *numbers, strict=True)
