"""What the trades of some ranges can be valued on: their market, their model block, or under `market` both."""

from dataclasses import fields, replace
from functools import partial

from lmm_xl.calibration.options import AUTO
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Subject, warning
from lmm_xl.market.data import MarketData
from lmm_xl.market.doubts import doubts_of
from lmm_xl.model.model import GAUSSIAN, Model
from lmm_xl.pricing.engines import MARKET
from lmm_xl.workflow.calibration import Calibration
from lmm_xl.workflow.sources import Sources

from ..blocks.inputs import Inputs
from ..blocks.market import VOL_BLOCKS
from ..settings.catalogue import PRICING_KEYS
from .calibration import calibration, longer_calibration

NO_MODEL = "there is no 'model' block, nor vols to calibrate one to. Add LMM_CALIBRATE's result or input."
NO_QUOTES = "this moves the market's quotes, so it needs a curve and vols, and no 'model' block. Give those."


def pricing_sources(inputs: Inputs) -> Sources:
    """A model block stands in for the market, except that the engine market takes any curve and vols beside it."""
    has = inputs.blocks.named
    if not has(BlockId.MODEL):
        return _market_sources(inputs, NO_MODEL)
    if inputs.settings.given.get("engine") == MARKET and has(BlockId.CURVE) and has(*VOL_BLOCKS):
        return _both_sources(inputs)
    return Sources(None, stored=_stored_model(inputs))


def risk_sources(inputs: Inputs) -> Sources:
    """A market whose quotes can be moved."""
    if inputs.blocks.named(BlockId.MODEL):
        raise LmmError(NO_QUOTES)
    return _market_sources(inputs, NO_QUOTES)


def _market_sources(inputs: Inputs, no_vols: str) -> Sources:
    """`no_vols` is the error for a trade that needs a model, if there are no vols."""
    if inputs.blocks.named(*VOL_BLOCKS):
        market = inputs.market.data
    elif inputs.blocks.named(BlockId.CURVE):
        market = MarketData(inputs.market.curves, inputs.market.curve_quotes, [])
    else:
        raise LmmError(no_vols)
    return Sources(market, inputs.market_notes(), inputs.settings.choices, partial(_calibration, inputs, no_vols))


def _calibration(inputs: Inputs, no_vols: str, horizon: Tenor | None) -> Calibration:
    if not inputs.blocks.named(*VOL_BLOCKS):
        raise LmmError(no_vols)
    return longer_calibration(inputs, horizon) if horizon else calibration(inputs)


def _both_sources(inputs: Inputs) -> Sources:
    market, model = inputs.market.data, inputs.model
    if model.periods.timeline != market.curves.timeline:
        cause = "it has another valuation date or other conventions than the quotes beside it."
        raise LmmError(f"{cause} Calibrate again, or remove one of the two.", BlockId.MODEL)
    unused = warning(
        Subject(BlockId.MODEL, label=""), "it is priced on the model block, and not on the curve beside it."
    )
    model = model.with_doubts(doubts_of([unused])).with_fixings(market.curves.past_rates)
    return Sources(market, inputs.market_notes(), inputs.settings.choices, stored=model)


def _stored_model(inputs: Inputs) -> Model:
    """With the fixings, and with every warning on the input."""
    model, given = inputs.model, inputs.settings.given
    dated = model.periods.timeline.valuation_date
    if dated and given.get("valuation date", dated) != dated:
        raise LmmError(f"the model is of {dated}. Calibrate again, or remove this.", "settings, valuation date")
    market = BlockId.CURVE, BlockId.DISCOUNT_CURVE, BlockId.CORRELATION, BlockId.HISTORY, *VOL_BLOCKS
    unused = [block.name for block in inputs.blocks.named(*market, BlockId.SPREAD_OPTIONS)]
    own, idle = _settings_of(model), [key for key in given if key not in (*PRICING_KEYS, "valuation date")]
    unused += [key for key in idle if key not in own or given[key] != own[key]]
    if unused:
        text = f"it is priced on the model block, so these are not used: {', '.join(dict.fromkeys(unused))}."
        inputs.log.add(warning(Subject(BlockId.SETTINGS, label=""), text))
    model = model.with_fixings(inputs.market.fixings_on(model.periods.timeline))
    doubts = doubts_of(inputs.market_notes())
    inputs.log.add(*(doubt.note for doubt in model.doubts))
    # Before format 3, only a calibration's summary told that the quotes had a smile.
    smile = any(row[0] == "smile rms error" for block in inputs.blocks.named("summary") for row in block.rows)
    return replace(model.with_doubts(doubts), quotes_have_smile=model.quotes_have_smile or smile)


def _settings_of(model: Model) -> dict[str, object]:
    """The settings that a model is known to have been made with. To repeat one of them changes nothing."""
    conventions, scheme = model.periods.timeline.conventions, model.periods.curves.projection.scheme
    own = {f.name.replace("_", " "): getattr(each, f.name) for each in (conventions, scheme) for f in fields(each)}
    own |= {
        "conventions": conventions.name,
        "factors": AUTO if model.full_rank else model.loadings.shape[1],
        "model shift": GAUSSIAN if model.gaussian else model.shift,
    }
    if model.cap_type == model.swaption_type:
        own |= {"vol type": model.cap_type.name, "shift": model.cap_type.shift}
    return own
