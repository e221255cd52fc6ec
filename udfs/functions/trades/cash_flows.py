"""The cash flows behind each price."""

from lmm_xl import LmmError
from lmm_xl.diagnostics import warnings_in
from lmm_xl.pricing.cash_flows import DATES, FIGURES, cash_flows, flow_rows
from lmm_xl.products.trades import ResolvedTrade

from ...blocks.inputs import Inputs
from ...calculations.pricing import Pricing
from ...cells.notes import row_note
from ...cells.ranges import NA, Range, Table, message
from ..registry import worksheet_function
from .pricing import RANGES

MOST_ROWS = 1_000_000  # a sheet holds little more


@worksheet_function("=LMM_CASHFLOWS(N1:T600, V1:AB20)", range=RANGES)
def lmm_cashflows(*ranges: Range) -> Table:
    """Each trade's unpaid cash flows, by leg and period. Their values add up to its price."""
    pricing = Pricing(Inputs(ranges))
    curves = pricing.curves
    table: Table = [["trade", "leg", *DATES, *FIGURES, "note"]]
    for row, found in pricing.prices(pricing.sampling, pricing.upper_bound):
        if isinstance(found, LmmError):
            fault = message(LmmError(found.message, found.place or row.place))
            table.append([row.name, None, *[NA] * len((*DATES, *FIGURES)), fault])
            continue
        assert isinstance(row.trade, ResolvedTrade)
        note = row_note(warnings_in(pricing.notes(row, found))) or None
        for flows in cash_flows(curves, row.trade, found):
            table += ([row.name, flows.leg, *cells, note] for cells in flow_rows(curves.timeline, flows))
        if len(table) > MOST_ROWS:
            raise LmmError(f"they have over {MOST_ROWS:,} cash flows. Give fewer trades at a time.", "trades")
    return table if any(row[-1] for row in table[1:]) else [row[:-1] for row in table]
