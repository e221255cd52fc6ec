"""The vanillas of a book, valued off the quotes of one version of its market."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from lmm_xl import LmmError
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.market.pricer import batches, market_prices
from lmm_xl.pricing.results import Price
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.products.trades import ResolvedTrade

from .exposure import Linear, Options, exposure


class Valuation:
    """A trade is known by its index. Values are dirty, and `clean` are the trades whose marks are headed clean.

    A trade that has been exercised or has ended is no longer what its terms say, so it has None for those.
    """

    def __init__(
        self,
        market: QuotedMarket,
        terms: Sequence[Terms | None],
        trades: Sequence[ResolvedTrade | LmmError],
        clean: Sequence[int] = (),
    ) -> None:
        self.market, self.timeline = market, market.curves.timeline
        self.terms, self.trades, self.clean = terms, trades, clean
        self._exposures: dict[int, Linear | Options] = {}

    def on(self, market: QuotedMarket) -> "Valuation":
        """The same trades on another market, with their dates worked out again if its conventions differ."""
        other = Valuation(market, self.terms, self.trades, self.clean)
        if other.timeline != self.timeline:
            pairs = zip(self.terms, self.trades, strict=True)
            other.trades = [other._resolved(terms) if terms else trade for terms, trade in pairs]
        return other

    def _resolved(self, terms: Terms) -> ResolvedTrade | LmmError:
        try:
            return resolve(terms, self.timeline)[0]
        except LmmError as error:
            return error.at("")

    @cached_property
    def prices(self) -> list[Price | LmmError]:
        found = iter(market_prices(self.market, [each for each in self.trades if isinstance(each, ResolvedTrade)]))
        return [next(found) if isinstance(each, ResolvedTrade) else each for each in self.trades]

    @cached_property
    def values(self) -> Floats:
        """NaN for a trade that has no price."""
        return np.array([each.estimate.value if isinstance(each, Price) else np.nan for each in self.prices])

    def values_of(self, terms: Sequence[Terms]) -> Floats:
        """Of other trades on the same market, all in one batch."""
        trades = {i: trade for i, each in enumerate(terms) if isinstance(trade := self._resolved(each), ResolvedTrade)}
        places, values, faults = np.array(list(trades), int), np.full(len(terms), np.nan), dict[int, LmmError]()
        for batch in batches(self.market, list(trades.values()), faults):
            values[places[batch.rows]] = batch.amounts.value
        values[places[list(faults)]] = np.nan
        return values

    def priced(self, index: int) -> tuple[ResolvedTrade, Price]:
        """Of a trade that has a value."""
        trade, price = self.trades[index], self.prices[index]
        assert isinstance(trade, ResolvedTrade) and isinstance(price, Price)
        return trade, price

    def exposure(self, index: int) -> Linear | Options:
        if index not in self._exposures:
            self._exposures[index] = exposure(self.market, *self.priced(index))
        return self._exposures[index]

    @cached_property
    def without_smiles(self) -> "Valuation | None":
        """With only the swaption vols at the money. None if there are no others, or none of those."""
        quotes = self.market.swaption_quotes
        money = [quote for quote in quotes if quote.strike is None and not quote.offset]
        if len(money) in (0, len(quotes)):
            return None
        return self.on(replace(self.market, quotes=money))
