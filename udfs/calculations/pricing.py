"""The trades of some ranges, priced on their model block or on the calibration of their market."""

from dataclasses import fields, replace
from functools import cached_property

from lmm_xl import LmmError
from lmm_xl.diagnostics import BlockId, Note, Subject, info, warning, warnings_first, warnings_in
from lmm_xl.market.doubts import doubts_of
from lmm_xl.model.model import Model
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.calibration import Calibration

from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..blocks.trades import TradeRow, trade_rows
from ..settings.catalogue import PRICING_KEYS
from .calibration import calibration
from .memory import remembered


class Pricing:
    """The model and the trades of some ranges. `calibration` is there once the model has been fitted to a market."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.calibration: Calibration | None = None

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
        """With the fixings, and with every warning on the input."""
        model = self._stored_model() if self.inputs.blocks.named(BlockId.MODEL) else self._calibrated_model()
        return model.with_fixings(self.inputs.market.fixings_on(model.periods.timeline))

    def _calibrated_model(self) -> Model:
        inputs = self.inputs
        if not inputs.blocks.named(*VOL_BLOCKS):
            raise LmmError(
                "there is no 'model' block, nor vols to calibrate one to. Add LMM_CALIBRATE's result or input."
            )
        self.calibration = calibration(inputs)
        return self.calibration.model_with(inputs.market_notes())

    def _stored_model(self) -> Model:
        inputs, model, given = self.inputs, self.inputs.model, self.inputs.settings.given
        dated = model.periods.timeline.valuation_date
        if dated and given.get("valuation date", dated) != dated:
            raise LmmError(f"the model is of {dated}. Calibrate again, or remove this.", "settings, valuation date")
        market = BlockId.CURVE, BlockId.DISCOUNT_CURVE, BlockId.CORRELATION, BlockId.HISTORY, *VOL_BLOCKS
        unused = [block.name for block in inputs.blocks.named(*market)]
        own, idle = _settings_of(model), [key for key in given if key not in (*PRICING_KEYS, "valuation date")]
        unused += [key for key in idle if key not in own or given[key] != own[key]]
        if unused:
            text = f"it is priced on the model block, so these are not used: {', '.join(dict.fromkeys(unused))}."
            inputs.log.add(warning(Subject(BlockId.SETTINGS, label=""), text))
        inputs.market.fixings_on(model.periods.timeline)  # for their notes
        doubts = doubts_of(inputs.market_notes())
        inputs.log.add(*(doubt.note for doubt in model.doubts))
        # Before format 3, only a calibration's summary told that the quotes had a smile.
        smile = any(row[0] == "smile rms error" for block in inputs.blocks.named("summary") for row in block.rows)
        return replace(model.with_doubts(doubts), quotes_have_smile=model.quotes_have_smile or smile)

    @cached_property
    def rows(self) -> list[TradeRow]:
        log = self.inputs.log
        self.inputs.blocks.require(BlockId.TRADES)
        rows = trade_rows(self.inputs, self.model.periods.timeline)
        log.add(info(BlockId.TRADES, f"{len(rows)} read."))
        _ = self.engine, self.sampling  # so that their defaults are noted
        return rows

    def prices(self, sampling: Sampling, upper_bound: bool) -> list[tuple[TradeRow, Price | LmmError]]:
        trades = [row.trade for row in self.rows if isinstance(row.trade, ResolvedTrade)]
        content = "prices", self.inputs.content(), sampling, upper_bound
        found = iter(remembered(content, lambda: price(self.model, trades, sampling, self.engine, upper_bound)))
        return [(row, next(found) if isinstance(row.trade, ResolvedTrade) else row.trade) for row in self.rows]

    def notes(self, row: TradeRow, found: Price) -> list[Note]:
        """Those that bear on one trade, warnings first: on its terms, on the market and the model, and on its price."""
        assert isinstance(row.trade, ResolvedTrade)
        on_price = price_notes(self.model, row.trade, found, self.sampling, self.engine, self.upper_bound)
        own_warnings = warnings_in([*row.notes, *self._trades_notes])
        return warnings_first([*own_warnings, *on_price, *row.notes])

    @cached_property
    def _trades_notes(self) -> list[Note]:
        """Those on the trades block as a whole."""
        _ = self.rows
        notes = self.inputs.log.notes
        return [
            note for note in notes if note.subject.block == BlockId.TRADES and not isinstance(note.subject.item, int)
        ]


def _settings_of(model: Model) -> dict[str, object]:
    """The settings that a model is known to have been made with. To repeat one of them changes nothing."""
    conventions, scheme = model.periods.timeline.conventions, model.periods.curves.projection.scheme
    own = {f.name.replace("_", " "): getattr(each, f.name) for each in (conventions, scheme) for f in fields(each)}
    own |= {"conventions": conventions.name, "factors": model.loadings.shape[1], "model shift": model.shift}
    if model.cap_type == model.swaption_type:
        own |= {"vol type": model.cap_type.name, "shift": model.cap_type.shift}
    return own
