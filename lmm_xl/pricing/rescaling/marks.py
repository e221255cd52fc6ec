"""What the market says of a trade's Europeans: the strikes at which they are matched, and their prices there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.quoted.black import common_type
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.pricing.results import Price

from .europeans import Europeans
from .formula import ForwardRates

# Further from the money an option says nothing about a vol, so its strike is brought in to the nearer of these.
FURTHEST_DEVIATIONS, FURTHEST_LOG = 3.0, 1.5


@dataclass(frozen=True, eq=False)
class Marks:
    """By European: its price at the money, the strike that is matched, and its price there, out of the money.

    `wanted` are the trade's own strikes. Under the market's vols and the model's, no rate falls below minus `shift`.
    """

    wanted: Floats
    shift: float
    at_money: Floats
    strikes: Floats
    calls: Flags
    results: Sequence[Price | LmmError]

    @classmethod
    def of(cls, model: Model, market: QuotedMarket, europeans: Europeans, rates: ForwardRates) -> "Marks":
        """Off this market's quotes. `rates` are those of the Europeans."""
        kind = common_type(market.swaption_quotes if europeans.prefixes else market.cap_quotes)
        shift = model.shift if kind.normal else min(model.shift, kind.shift)
        at_money = values_of(market_prices(market, europeans.struck(rates.values, np.ones(len(rates.values), bool))))
        strikes = matched_strikes(europeans.strikes, shift, rates, at_money)
        calls = strikes >= rates.values
        return cls(
            europeans.strikes, shift, at_money, strikes, calls, market_prices(market, europeans.struck(strikes, calls))
        )

    @property
    def prices(self) -> Floats:
        """For a notional of 1, or NaN where there is none."""
        return values_of(self.results)

    @property
    def brought_in(self) -> Flags:
        """Whether each is matched nearer the money than the trade's strike."""
        return np.asarray(abs(self.strikes - self.wanted) > 0)


def values_of(results: Sequence[Price | LmmError]) -> Floats:
    """The value of each price, and NaN for an error."""
    return np.array([each.estimate.value if isinstance(each, Price) else np.nan for each in results])


def matched_strikes(wanted: Floats, shift: float, rates: ForwardRates, at_money: Floats) -> Floats:
    """The wanted strikes, each kept within reach of the money. Arguments broadcast."""
    levels, deviations = rates.values + shift, math.sqrt(2 * math.pi) * at_money / rates.annuities
    reach = np.where(
        (levels > 0) & (deviations > 0), np.minimum(FURTHEST_DEVIATIONS * deviations / levels, FURTHEST_LOG), 0
    )
    lowest, highest = (rates.values + levels * np.expm1(sign * reach) for sign in (-1, 1))
    return np.asarray(np.clip(np.where(np.isnan(wanted), rates.values, wanted), lowest, highest))


def implied_logs(rates: ForwardRates, strikes: Floats, calls: Flags, prices: Floats) -> Floats:
    """The log of the normal vol, times the root of the expiry, that gives each price; NaN where none does."""
    time_values = prices / rates.annuities - np.maximum(np.where(calls, 1, -1) * (rates.values - strikes), 0)
    return np.asarray(np.log(VolType(normal=True).implied(time_values, rates.values, strikes, 1.0)))
