"""The quotes that may be mistyped: how each moves the book, its cell, and the values that it may have had."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId
from lmm_xl.numerics.arrays import Floats
from lmm_xl.risks.market_greeks import market_slopes
from lmm_xl.risks.snapshot import Item, Snapshot

from ...blocks.inputs import Inputs
from ...calculations.sources import pricing_sources
from ..changes import Change, apply
from ..typos import Quoted, quoted_cells
from .slips import decimals_of, number_slips
from .valuation import Valuation

MOST_CELLS = 60  # that are nudged to find the one that gives a quote
UNLIKE_A_SLIP = 2.0  # the log of the odds against a wrong quote that no one slip gives


@dataclass(frozen=True, eq=False)
class Suspect:
    """A quote's cell. `per_unit` is the quote's move, as a decimal, when the cell rises by 1."""

    column: int
    quoted: Quoted
    per_unit: float
    decimals: int

    def change(self, value: float) -> Change:
        quoted = self.quoted
        text = f"their quote for {quoted.name} is {value:.10g}{quoted.suffix}, not {quoted.value:.10g}{quoted.suffix}"
        return replace(quoted.changed(value), text=text)

    @cached_property
    def slips(self) -> list[float]:
        return number_slips(self.quoted.value, self.decimals)

    def surprise(self, value: float) -> float:
        """The log of the number of values that are as plausible as this one, and about as far from the sheet's."""
        move = value - self.quoted.value
        if value in self.slips:
            return float(np.log(sum(0.5 < (slip - self.quoted.value) / move < 2 for slip in self.slips)))
        return float(np.log1p(1.5 * abs(move) * 10.0 ** max(decimals_of(value), self.decimals))) + UNLIKE_A_SLIP


class Quotes:
    """`slopes` is the change in each trade's value for a rise of 1 in each quote, as a decimal: [trade, quote]."""

    def __init__(self, inputs: Inputs, valuation: Valuation) -> None:
        self._inputs, self._suspects = inputs, dict[int, Suspect | None]()
        self._items: list[Item] = []
        self.slopes: Floats = np.zeros((len(valuation.values), 0))
        sources, rows = pricing_sources(inputs), np.flatnonzero(np.isfinite(valuation.values)).tolist()
        if sources.market:
            snapshot = Snapshot.of_market(sources.market, sources.plan)
            self._items, self._values = snapshot.items, snapshot.values
            self.slopes = np.zeros((len(valuation.values), len(self._items)))
            found = market_slopes(snapshot, valuation.market, [valuation.priced(row)[0] for row in rows])
            self.slopes[rows] = np.nan_to_num(found / [item.unit for item in self._items])

    def suspect(self, column: int) -> Suspect | None:
        """None if no one cell gives that quote."""
        if column not in self._suspects:
            self._suspects[column] = self._find(column)
        return self._suspects[column]

    def _find(self, column: int) -> Suspect | None:
        """Only the readers know the layout, so the likeliest cells are nudged until the quote moves."""
        item, value = self._items[column], self._values[column]
        cells, forms = list(quoted_cells(self._inputs, item.block)), np.array([value, 100 * value, 1e4 * value])
        forms = np.append(forms, 100 - 100 * value)  # a future's price
        cells.sort(key=lambda cell: (cell.name != item.label, abs(forms - cell.value).min() / (abs(cell.value) or 1)))
        decimals = min(int(np.quantile([decimals_of(cell.value) for cell in cells] or [0], 0.9)), 8)
        before = _read(self._inputs, item)
        for cell in cells[:MOST_CELLS]:
            step = 1e-6 * (abs(cell.value) or 1)
            if move := np.nan_to_num(_read(apply(self._inputs, (cell.changed(cell.value + step),)), item) - before):
                return Suspect(column, cell, move / step, max(decimals, min(decimals_of(cell.value), 8)))
        return None


def _read(inputs: Inputs, item: Item) -> float:
    try:
        if item.block in (BlockId.CURVE, BlockId.DISCOUNT_CURVE):
            rates = (
                quote.rate for curve in inputs.market.curve_quotes for quote in curve.listed() if quote.id == item.id
            )
            return next(rates, np.nan)
        return next((quote.vol for quote in inputs.market.all_quotes if quote.id == item.id), np.nan)
    except LmmError:  # it cannot change alone, as when a quote is given twice
        return np.nan
