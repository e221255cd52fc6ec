"""A market as one vector of quotes, from which its curves and its model are built again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lmm_xl.calibration.grid import Grid
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.options import Options
from lmm_xl.calibration.problem import Problem
from lmm_xl.conventions.timeline import Timeline
from lmm_xl.diagnostics import BlockId, LmmError
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.correlation.spread_options import SpreadQuote
from lmm_xl.market.curves.bootstrap import bootstrap
from lmm_xl.market.curves.curve import Curve, Curves, Scheme
from lmm_xl.market.curves.fixings import SwapFixings
from lmm_xl.market.curves.instruments import Instrument
from lmm_xl.market.curves.interpolation import log_discount, zero_rate
from lmm_xl.market.curves.quotes import CurveQuoteId, CurveQuotes
from lmm_xl.market.data import MarketData
from lmm_xl.market.quoted.grid import placed
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.smile.forwards import SwapRates
from lmm_xl.market.vanilla.quotes import Quote, QuoteId
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.workflow.plan import Plan, Setup

BASIS_POINT, VOL_POINT = 1e-4, 0.01


@dataclass(frozen=True)
class Item:
    """One quote that risk moves. Its risk is for a move of `unit`, a decimal. `label` is only for display.

    `years` is a rate's maturity, a cap's, or another option's expiry. A vol that `follows_money` was quoted as a
    spread over the swaption matrix.
    """

    id: CurveQuoteId | QuoteId | SpreadQuote
    label: str
    years: float
    unit: float
    follows_money: bool = False

    @classmethod
    def of(cls, quote: Quote) -> "Item":
        """For a vol. A swaption's label has its expiry first, whichever way its matrix lies."""
        label = f"{quote.block}, {quote.start}, {quote.length}" if quote.block == BlockId.SWAPTIONS else quote.place
        years = quote.start.years + (quote.length.years if quote.instrument == "cap" else 0)
        return cls(quote.id, label, years, BASIS_POINT if quote.vol_type.normal else VOL_POINT, quote.follows_money)

    @classmethod
    def of_spread(cls, quote: SpreadQuote) -> "Item":
        """For a spread option's flat normal vol. It is in a table of risk, but not among a snapshot's items."""
        label = quote.place if quote.is_cap else f"{quote.place}, {quote.instrument}"
        return cls(quote, label, quote.term.years, BASIS_POINT)

    @property
    def block(self) -> BlockId:
        """The block that it is quoted in."""
        return BlockId.SPREAD_OPTIONS if isinstance(self.id, SpreadQuote) else self.id.block

    @property
    def is_vol(self) -> bool:
        """Whether it is a vol, and not a curve's rate."""
        return not isinstance(self.id, CurveQuoteId)


@dataclass(frozen=True, eq=False)
class QuotedCurve:
    """A curve as the rates that risk moves, as decimals: those of its instruments, or else zero rates at `times`.

    A future is held as its rate over its gearing, so that it moves one for one with its price.
    """

    block: BlockId
    items: Sequence[Item]
    times: Floats
    rates: Floats
    instruments: Sequence[Instrument] = ()

    @classmethod
    def of(cls, quotes: CurveQuotes, curve: Curve) -> "QuotedCurve":
        """From a curve and the quotes that it was built from."""
        listed = zip(quotes.listed(), curve.pillars.tolist(), strict=True)
        items = [Item(quote.id, quote.place, time, BASIS_POINT) for quote, time in listed]
        if instruments := sorted(quotes.instruments, key=lambda each: each.pillar):
            rates = np.array([each.rate / each.gearing for each in instruments])
        else:
            rates = zero_rate(curve.log_discounts, curve.pillars, curve.scheme.compounding)
        return cls(quotes.block, items, curve.pillars, rates, instruments)

    def build(self, timeline: Timeline, scheme: Scheme, discounting: Curve | None) -> Curve:
        """The curve that gives back these rates."""
        if not self.instruments:
            return Curve(self.times, log_discount(self.rates, self.times, scheme.compounding), scheme)
        moved = zip(self.instruments, self.rates.tolist(), strict=True)
        return bootstrap(timeline, [replace(i, rate=rate * i.gearing) for i, rate in moved], scheme, discounting)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A market's quotes with the plan of its calibration, so that both can be run again on moved quotes.

    `quoted` has any discount curve first. The fixings and `since` are as in Curves, and `near` as in Problem.
    """

    timeline: Timeline
    scheme: Scheme
    quoted: Sequence[QuotedCurve]
    quotes: Sequence[Quote]
    plan: Plan
    fixings: Mapping[float, float] = field(default_factory=dict)
    since: float = 0.0
    near: Model | None = None
    swap_fixings: SwapFixings = field(default_factory=dict)

    @classmethod
    def of(cls, setup: Setup) -> "Snapshot":
        """The market of a calibration that is set up."""
        return cls.of_market(setup.market, setup.plan)

    @classmethod
    def of_market(cls, market: MarketData, plan: Plan) -> "Snapshot":
        """A market that need not be calibrated, and may have no vols."""
        curves = market.curves
        quoted = [
            QuotedCurve.of(quotes, curves.projection if quotes.block == BlockId.CURVE else curves.discounting)
            for quotes in market.curve_quotes
        ]
        terms = curves.timeline, curves.projection.scheme, quoted, market.quotes, plan
        return cls(*terms, curves.fixings, swap_fixings=curves.swap_fixings)

    @property
    def options(self) -> Options:
        """Those of its calibration."""
        return self.plan.options

    @cached_property
    def items(self) -> list[Item]:
        """Every quote: the curves' rates, and then the vols."""
        return [*(item for curve in self.quoted for item in curve.items), *map(Item.of, self.quotes)]

    @cached_property
    def values(self) -> Floats:
        """The value of each item, as a decimal."""
        return np.concatenate([*(curve.rates for curve in self.quoted), [quote.vol for quote in self.quotes]])

    def at(self, values: Floats, near: Model | None = None) -> "Snapshot":
        """The same market with other values for its items. Its calibration starts from the model `near`, if given."""
        *rates, vols = np.split(values, np.cumsum([len(curve.rates) for curve in self.quoted]))
        quoted = [replace(curve, rates=own) for curve, own in zip(self.quoted, rates, strict=True)]
        quotes = [q if q.vol == vol else replace(q, vol=vol) for q, vol in zip(self.quotes, vols.tolist(), strict=True)]
        for quote in (quote for quote in quotes if quote.vol <= 0):
            raise LmmError("this move takes the vol to zero or below. Make it smaller.", quote.place)
        return replace(self, quoted=quoted, quotes=quotes, near=near)

    def with_correlation(self, correlation: Correlation) -> "Snapshot":
        """The same market with this matrix, to be calibrated afresh."""
        return replace(self, plan=replace(self.plan, correlation=correlation), near=None)

    @cached_property
    def curves(self) -> Curves:
        """The curves, bootstrapped again."""
        built: list[Curve] = []
        for curve in self.quoted:
            built.append(curve.build(self.timeline, self.scheme, built[0] if built else None))
        return Curves(self.timeline, built[-1], built[0], self.fixings, self.since, self.swap_fixings)

    @property
    def market(self) -> QuotedMarket:
        """The curves and the quotes, for prices that need no model."""
        return self.plan.quoted_market(self.curves, self.quotes)

    @cached_property
    def problem(self) -> Problem:
        """What the calibration method is given."""
        grid = self.plan.grid(self.curves, self.quotes)
        if METHODS[self.options.method].smile and any(quote.offset for quote in grid.quotes):
            grid = self.plan.grid(self.curves, _struck_afresh(self.quotes, grid))
        return self.plan.problem(grid, self.near)

    def calibrated(self) -> Model:
        """The model, calibrated again."""
        return self.holding(self.plan.solve(self.problem)[1])

    def holding(self, model: Model) -> Model:
        """A model's vols and correlations on these curves."""
        return replace(model, periods=replace(self.problem.periods, curves=self.curves, clock=model.periods.clock))


def _struck_afresh(quotes: Sequence[Quote], grid: Grid) -> list[Quote]:
    """Each of the grid's quotes at an offset goes with its forward, as it would were the curve's cells edited."""
    moving = {quote for quote in grid.quotes if quote.offset}
    swaps = dict.fromkeys((quote.start, quote.length) for quote in moving if quote.instrument == "swaption")
    rates = SwapRates(grid.periods.curves, swaps)

    def struck(quote: Quote) -> Quote:
        if quote.instrument != "swaption":
            return placed(quote, grid.periods)
        return replace(quote, strike=rates(quote.start, quote.length) + (quote.offset or 0.0))

    return [struck(quote) if quote in moving else quote for quote in quotes]
