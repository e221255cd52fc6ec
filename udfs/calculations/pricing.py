"""The trades of some ranges, priced on their market's quotes, on its calibration, or on their model block."""

from functools import cached_property

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, info, warnings_first, warnings_in
from lmm_xl.market.curves.curve import Curves
from lmm_xl.model.model import Model
from lmm_xl.pricing.engines import MARKET, Engine
from lmm_xl.pricing.results import Price
from lmm_xl.products.life import standings
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing
from lmm_xl.workflow.sources import Sources

from ..blocks.book.trades import TradeRow, trade_rows
from ..blocks.inputs import Inputs
from .memory import remembered
from .sources import pricing_sources


class Pricing:
    """The trades of some ranges, and what they are valued on. Nothing is calibrated until a model is needed.

    With `dealt_only`, a trade is worth 0 before its trade date.
    """

    def __init__(self, inputs: Inputs, sources: Sources | None = None, dealt_only: bool = False) -> None:
        self.inputs, self.sources, self._dealt_only = inputs, sources or pricing_sources(inputs), dealt_only

    @property
    def sampling(self) -> Sampling:
        return self.inputs.sampling

    @property
    def engine(self) -> Engine:
        settings = self.inputs.settings
        engine: Engine = settings.fill(Engine(settings.get("engine", "auto")), ())
        return engine

    @property
    def upper_bound(self) -> bool:
        return self.inputs.settings.get("upper bound", False)

    @property
    def curves(self) -> Curves:
        """With the fixings."""
        return self.sources.curves

    @property
    def model(self) -> Model:
        """The stored one, or that of the usual horizon. It has the fixings, and every warning on the input."""
        return self.sources.model()

    @cached_property
    def rows(self) -> list[TradeRow]:
        log = self.inputs.log
        self.inputs.blocks.require(BlockId.TRADES)
        rows = trade_rows(self.inputs, self.curves.timeline)
        left = standings(self.curves, [row.booked for row in rows], self._dealt_only)
        for row, standing in zip(rows, left, strict=True):
            row.keep(standing)
        log.add(info(BlockId.TRADES, f"{len(rows)} read."))
        _ = self.engine, self.sampling  # so that their defaults are noted
        return rows

    @cached_property
    def routing(self) -> Routing:
        """What each row is valued on. This runs the calibrations that they need."""
        return Routing(self.sources, [row.trade for row in self.rows], self.engine)

    @property
    def is_model_free(self) -> bool:
        """Whether there are trades and none needs a model, on a market that has no vols or is priced off its quotes."""
        market = None if self.sources.stored else self.sources.market
        if not market or not self.inputs.blocks.named(BlockId.TRADES) or (market.quotes and self.engine.name != MARKET):
            return False
        return not self.routing.needs_model

    def prices(self, sampling: Sampling, upper_bound: bool) -> list[tuple[TradeRow, Price | LmmError]]:
        routing = self.routing
        if not routing.needs_model:  # as quick to find again as to look up
            return list(zip(self.rows, routing.prices(sampling), strict=True))
        content = "prices", self.inputs.content(), sampling, upper_bound, self._dealt_only
        return list(zip(self.rows, remembered(content, lambda: routing.prices(sampling, upper_bound)), strict=True))

    def notes(self, row: TradeRow, found: Price) -> list[Note]:
        """Those that bear on one trade, warnings first: on its terms, on the market and the model, and on its price."""
        return self.with_row_notes(
            row, self.routing.notes(self._index[id(row)], found, self.sampling, self.upper_bound)
        )

    @cached_property
    def _index(self) -> dict[int, int]:
        return {id(row): index for index, row in enumerate(self.rows)}

    def with_row_notes(self, row: TradeRow, on_price: list[Note]) -> list[Note]:
        """The notes on a trade's price, joined by those from reading its row."""
        own_warnings = warnings_in([*row.notes, *self._trades_notes])
        return warnings_first([*own_warnings, *row.life_notes, *on_price, *row.notes])

    @cached_property
    def _trades_notes(self) -> list[Note]:
        """Those on the trades block as a whole."""
        _ = self.rows
        notes = self.inputs.log.notes
        return [
            note for note in notes if note.subject.block == BlockId.TRADES and not isinstance(note.subject.item, int)
        ]
