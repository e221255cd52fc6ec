"""How a vanilla's value follows its rate and its vol. That gives its tolerance, and what a mark implies."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmm_xl.market.quoted.caplets import CapletVols
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.quoted.swaptions import SwaptionVols
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.numerics.tape import Traced
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.market.batch import options
from lmm_xl.pricing.market.caps import SPREAD_WIDTH, variance_years
from lmm_xl.pricing.market.legs import FloatingLegs, Legs, fixed_of, floating_of
from lmm_xl.pricing.results import Price
from lmm_xl.products.catalogue import LINEAR, OPTIONS_ON_SWAPS
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.settlement import fra_discount
from lmm_xl.products.trades import ResolvedTrade

# What two sound systems may differ by. A screen rounds rates to 0.1 bp, and normal vols too, which each system then
# interpolates in its own way.
RATE_SLACK, VOL_SLACK = 0.05e-4, 0.2e-4
NORMAL = VolType(normal=True)
HIGHEST_VOL = 0.1


class Implied(NamedTuple):
    """The rate or the normal vol that gives their mark, and the one that gives our price, as decimals."""

    name: str
    theirs: float
    ours: float


@dataclass(frozen=True)
class Linear:
    """A swap, an FRA or a zero bond. It gains `per_rate` times any rise in its par or zero `rate`."""

    rate: float
    per_rate: float

    @property
    def slack(self) -> float:
        return abs(self.per_rate) * RATE_SLACK

    def implied(self, difference: float) -> Implied | None:
        return Implied("rate", self.rate + difference / self.per_rate, self.rate) if self.per_rate else None


@dataclass(frozen=True, eq=False)
class Options:
    """A swaption, or the periods of a cap. `amounts` are annuities times the notional; `calls` is as in `options`."""

    forwards: Floats
    strikes: Floats
    years: Floats
    amounts: Floats
    calls: float
    vol_type: VolType
    vols: Floats
    is_digital: bool = False

    def value(self, vol_type: VolType, vols: Values, rate_move: float = 0.0) -> float:
        forwards, spread = Traced(self.forwards + rate_move), Traced(vols * np.ones(len(self.years)))

        def at(strikes: Floats) -> float:
            return float(options(vol_type, forwards, strikes, self.years, spread, self.calls).value @ self.amounts)

        if self.is_digital:
            return (
                (at(self.strikes - SPREAD_WIDTH) - at(self.strikes + SPREAD_WIDTH)) * (self.calls - 0.5) / SPREAD_WIDTH
            )
        return at(self.strikes)

    def move(self, vol_type: VolType, vols: Values) -> float:
        """What it gains at other vols."""
        return self.value(vol_type, vols) - self.value(self.vol_type, self.vols)

    @property
    def slack(self) -> float:
        kind = self.vol_type
        step = VOL_SLACK / (1.0 if kind.normal else self.forwards + kind.shift)
        by_rate = self.value(kind, self.vols, RATE_SLACK) - self.value(kind, self.vols)
        return float(np.nan_to_num(abs(by_rate) + abs(self.move(kind, self.vols + step))))

    def implied(self, difference: float) -> Implied | None:
        """One normal vol for all its periods. None if no vol gives their mark."""
        from scipy.optimize import brentq  # slow to import

        def vol(value: float) -> float:
            return float(brentq(lambda vol: self.value(NORMAL, vol) - value, 1e-8, HIGHEST_VOL, xtol=1e-12))

        own = self.value(self.vol_type, self.vols)
        with suppress(ValueError):
            return Implied("normal vol", vol(own + difference), vol(own))
        return None


def exposure(market: QuotedMarket, trade: ResolvedTrade, price: Price) -> Linear | Options:
    """Of a vanilla that has this price off the quotes."""
    if trade.product in LINEAR:
        return _linear(market, trade, price)
    return _swaption(market, trade, price) if trade.product in OPTIONS_ON_SWAPS else _strip(market, trade, price)


def _linear(market: QuotedMarket, trade: ResolvedTrade, price: Price) -> Linear:
    curves = market.curves
    value = price.estimate.value - known_value(curves, trade)
    if price.strike is None:
        end = trade.end.point(curves.timeline)
        years = max(float(curves.timeline.curve_time(end)), 1e-9)
        return Linear(-float(np.log(curves.discount(end))) / years, -years * value)
    fixed = Legs(curves, [fixed_of(curves, trade)])
    annuity = float(fixed.annuities.value.sum())
    if trade.product == "fra" and not curves.timeline.conventions.arrears:
        rates = FloatingLegs(curves, [floating_of(curves, trade, [])]).forwards.value
        annuity = float(fixed.accruals * fra_discount(fixed.accruals, rates) @ curves.discount(fixed.starts))
    per_rate = trade.sign * trade.notional * annuity
    return Linear(price.strike + value / (per_rate or 1.0), per_rate)


def _swaption(market: QuotedMarket, trade: ResolvedTrade, price: Price) -> Options:
    curves, surface = market.curves, market.swaptions
    assert isinstance(surface, SwaptionVols) and price.strike is not None and price.time_value is not None
    floating, fixed = FloatingLegs(curves, [floating_of(curves, trade, [])]), Legs(curves, [fixed_of(curves, trade)])
    annuity, is_straddle = fixed.annuities.value.sum(), trade.product == "straddle"
    net = (floating.forwards.value + floating.spreads) @ floating.annuities.value
    forwards, strikes = np.array([net - fixed.step_ups @ fixed.annuities.value]) / annuity, np.array([price.strike])
    years = np.maximum(curves.timeline.option_time(exercise_dates(curves.timeline, trade).expiries), 0)
    amounts = np.array([annuity * trade.notional * (1 + is_straddle)])
    vols = np.nan_to_num(surface.vol_type.implied(price.time_value / amounts, forwards, strikes, years), posinf=0.0)
    calls = 0.5 if is_straddle else float(trade.side == "payer")
    return Options(forwards, strikes, years, amounts, calls, surface.vol_type, vols)


def _strip(market: QuotedMarket, trade: ResolvedTrade, price: Price) -> Options:
    curves, surface = market.curves, market.caplets
    assert isinstance(surface, CapletVols) and price.strike is not None
    legs = FloatingLegs(curves, [floating_of(curves, trade, [])])
    strikes, years = price.strike + legs.step_ups, variance_years(curves.timeline, legs, 0.0)
    vols, amounts = surface.at(surface.times(legs.starts, legs.ends), strikes), legs.annuities.value * trade.notional
    calls, is_digital = float(trade.product.endswith("cap")), trade.product.startswith("digital")
    return Options(legs.forwards.value, strikes, years, amounts, calls, surface.vol_type, vols, is_digital)
