"""The trades of some ranges, priced on their model block or on the calibration of their market."""

from functools import cached_property

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, info, warning, warnings_first, warnings_in
from lmm_xl.model.model import Model
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.calibration import Calibration

from ..blocks.accounting import accounted
from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..blocks.trades import TradeRow, read_trades
from ..cells.notes import warning_count
from ..settings.catalogue import PRICING_KEYS
from .calibration import calibration
from .memory import remembered


class Pricing:
    """The model and the trades of some ranges. `calibration` is there once the model has been fitted to a market."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.calibration: Calibration | None = None
        self._doubt: Note | None = None  # about the input as a whole, so it goes beside every price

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

    @cached_property
    def model(self) -> Model:
        model = self._stored_model() if self.inputs.blocks.named(BlockId.MODEL) else self._calibrated_model()
        return model.with_fixings(self.inputs.market.fixings_on(model.periods.timeline))

    def _calibrated_model(self) -> Model:
        inputs = self.inputs
        if not inputs.blocks.named(*VOL_BLOCKS):
            raise LmmError(
                "there is no 'model' block, nor vols to calibrate one to. Add LMM_CALIBRATE's result or input."
            )
        self.calibration = calibration(inputs)
        if count := warning_count(inputs.notes()):
            self._doubt = warning(THIS_TRADE, f"the input or its calibration has {count:g} warning(s): see LMM_NOTES.")
        return self.calibration.model

    def _stored_model(self) -> Model:
        inputs, model, given = self.inputs, self.inputs.model, self.inputs.settings.given
        dated = model.periods.timeline.valuation_date
        if dated and given.get("valuation date", dated) != dated:
            raise LmmError(f"the model is of {dated}. Calibrate again, or remove this.", "settings, valuation date")
        market = BlockId.CURVE, BlockId.DISCOUNT_CURVE, BlockId.CORRELATION, BlockId.HISTORY, *VOL_BLOCKS
        unused = [block.name for block in inputs.blocks.named(*market)]
        unused += [key for key in given if key not in (*PRICING_KEYS, "valuation date")]
        if unused:
            self._doubt = warning(THIS_TRADE, f"priced on the model block, so '{unused[0]}' is not used.")
            inputs.log.add(warning(BlockId.MODEL, f"as there is one, these are not used: {', '.join(unused)}."))
        return model

    @cached_property
    def rows(self) -> list[TradeRow]:
        log = self.inputs.log
        with accounted(self.inputs.blocks.require(BlockId.TRADES), self.inputs.settings) as blocks:
            rows = read_trades(blocks, self.model.periods.timeline, log.notes)
        log.add(info(BlockId.TRADES, f"{len(rows)} read."))
        _ = self.engine, self.sampling  # so that their defaults are noted
        if not self._doubt and warnings_in(self.inputs.notes()):
            self._doubt = warning(THIS_TRADE, "the input has a warning: see LMM_NOTES.")
        return rows

    def prices(self, sampling: Sampling, upper_bound: bool) -> list[tuple[TradeRow, Price | LmmError]]:
        trades = [row.trade for row in self.rows if isinstance(row.trade, ResolvedTrade)]
        content = "prices", self.inputs.content(), sampling, upper_bound
        found = iter(remembered(content, lambda: price(self.model, trades, sampling, self.engine, upper_bound)))
        return [(row, next(found) if isinstance(row.trade, ResolvedTrade) else row.trade) for row in self.rows]

    @cached_property
    def _has_smile(self) -> bool:
        """Whether the quotes have one that the model lacks."""
        if self.model.smile:
            return False
        if self.calibration:
            return self.calibration.problem.has_smile
        return any(row[0] == "smile rms error" for block in self.inputs.blocks.named("summary") for row in block.rows)

    def notes(self, row: TradeRow, found: Price) -> list[Note]:
        """Those on the input, on the price and on the trade's terms, with the warnings first."""
        assert isinstance(row.trade, ResolvedTrade)
        on_input = [self._doubt] if self._doubt else []
        on_price = price_notes(
            self.model, row.trade, found, self.sampling, self.engine, self.upper_bound, self._has_smile
        )
        return warnings_first([*on_input, *on_price, *row.notes])
