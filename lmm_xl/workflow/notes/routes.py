"""What a trade's row says about its route: off the quotes, on a longer model, or on a model that misses the market."""

from collections.abc import Sequence

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, LmmError, Note, Span, info, warning, warnings_first, warnings_in
from lmm_xl.market.curves.curve import Curves
from lmm_xl.market.doubts import Depends, Doubt, bearing_on
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.pricing.market.pricer import is_linear
from lmm_xl.pricing.notes import price_details, span_of
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import OPTIONS_ON_SWAPS
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.workflow.horizons import horizon_of, years_needed

MISS = 0.01  # of the time value
ERRORS = 3.0  # standard errors that may be noise
LEAST_MISS = 1e-7  # of the notional: a thousandth of a basis point, so that a worthless option draws no warning
SLACK = 0.05  # years by which a trade may end after a quote of the same tenor
_ON_CURVES, _OFF_QUOTES = info(THIS_TRADE, "Closed form."), info(THIS_TRADE, "Off the quotes.")
_STRIP_QUOTES, _SWAPTION_QUOTES = (BlockId.CAPS, BlockId.CAPLETS), (BlockId.SWAPTIONS, BlockId.SMILES)


def quoted_warnings(curves: Curves, doubts: Sequence[Doubt], trade: ResolvedTrade) -> list[Note]:
    """Those of a market's warnings that bear on a price off its quotes. A cap reads no swaption, nor the reverse."""
    if not doubts:
        return []
    depends = Depends.RATES if is_linear(trade) else Depends.VOLS
    unread = _STRIP_QUOTES if trade.product in OPTIONS_ON_SWAPS else _SWAPTION_QUOTES
    read = (doubt for doubt in doubts if doubt.note.subject.block not in unread)
    return bearing_on(read, depends, span_of(curves.timeline, trade))


def quoted_notes(curves: Curves, doubts: Sequence[Doubt], trade: ResolvedTrade, price: Price) -> list[Note]:
    """Every note on a price that used no model, with the warnings first."""
    details = (info(THIS_TRADE, text) for text in price_details(curves.timeline, trade, price))
    method = _ON_CURVES if is_linear(trade) else _OFF_QUOTES
    return warnings_first([*quoted_warnings(curves, doubts, trade), method, *price.notes, *details])


def off_market_note(trade: ResolvedTrade) -> Note:
    """Why a vanilla is on the model under the engine market."""
    kind = "swaption" if trade.product in OPTIONS_ON_SWAPS else "cap or caplet"
    return warning(THIS_TRADE, f"the market quotes no {kind}, so this is the model's price. Add some quotes.")


def horizon_notes(model: Model, default: Tenor, trade: ResolvedTrade, said: Sequence[Note]) -> list[Note]:
    """That a trade is on a longer model; and a warning if it needs vols past the last quote, unless `said` has one."""
    notes = [info(THIS_TRADE, f"On a model with a 'horizon' of {horizon_of(model)}, as the default is {default}.")]
    last = max((quote.end for quote in model.quotes.vols), key=lambda tenor: tenor.years)
    is_past = years_needed(model.periods.curves, trade)[1] > last.years + SLACK
    subjects = (note.subject for note in warnings_in(said))
    is_said = any(each.block == BlockId.MODEL and isinstance(each.item, Span) for each in subjects)
    if is_past and not is_said and not is_linear(trade):
        notes.append(warning(THIS_TRADE, f"no quote reaches past {last}; later vols are extended."))
    return notes


def miss_notes(market: QuotedMarket, trade: ResolvedTrade, price: Price, mark: Price | LmmError | None) -> list[Note]:
    """A warning if a vanilla's price on a model misses its `mark`, the price off the quotes; or why it is not compared.

    There is no mark where the market does not quote that kind of option. One that has a warning of its own is a guess.
    """
    if mark is None:
        unknown = "Not compared with the market, as this model block holds no quotes."
        return [] if market.quotes else [info(THIS_TRADE, unknown)]
    if isinstance(mark, LmmError):
        return [info(THIS_TRADE, f"Not compared with the market: {mark}")]
    value, gap = mark.estimate.value, price.estimate.value - mark.estimate.value
    time_value = abs(mark.time_value or 0.0)
    allowed = max(MISS * time_value, LEAST_MISS * abs(trade.notional))
    if abs(gap) <= allowed + ERRORS * price.estimate.error:
        return []
    miss = f"{abs(gap) / time_value:.1%} of its time value" if abs(gap) < 10 * time_value else _amount(abs(gap))
    source = "the quotes, extended, suggest" if warnings_in(mark.notes) else "'engine' market gives"
    return [warning(THIS_TRADE, f"{source} {_amount(value)}, which this misses by {miss}.")]


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
