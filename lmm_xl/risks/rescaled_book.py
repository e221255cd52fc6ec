"""A book under the engine `market`, in which each trade has the model rescaled to its own Europeans."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Values
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.rescaling.rescaled import rescaled
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import Sampling

from .book import Book, PricedBook, Refit
from .snapshot import Snapshot


class RescaledBook(PricedBook):
    """`model` is the calibrated one. Each trade has its own of the `rescaled` models, and a book on that in `parts`.

    A moved market is calibrated once, and rescaled again for each trade. A moved model keeps each trade's scale.
    """

    def __init__(
        self,
        model: Model,
        trades: Sequence[ResolvedTrade],
        names: Sequence[str],
        sampling: Sampling,
        engine: Engine,
        market: QuotedMarket,
    ) -> None:
        self.model, self.market, self.engine, self.sampling = model, market, engine, sampling
        self.rescaled, self.parts, stages = [], [], Stages(len(trades))
        for trade in trades:
            with stages.next(1):
                self.rescaled.append(own := rescaled(model, market, trade))
                self.parts.append(PricedBook(own.model, [trade], [""], sampling, engine))
        found = [own.noted(part.results[0]) for own, part in zip(self.rescaled, self.parts, strict=True)]
        Book.__init__(self, trades, names, found)

    def on(self, snapshot: Snapshot, trades: Sequence[ResolvedTrade] | None = None) -> Self:
        """The priced trades on another market's calibration and quotes."""
        return type(self)(snapshot.calibrated(), *self._priced(trades), self.sampling, self.engine, snapshot.market)

    def repriced(self, snapshot: Snapshot, chosen: Sequence[int], refit: Refit = True) -> list[Values | LmmError]:
        """Each chosen trade's value by run on a moved market, or its error."""
        model, market = snapshot.calibrated(), snapshot.market
        return [self._value(index, rescaled(model, market, self.trades[index]).model, refit) for index in chosen]

    def part(self, index: int) -> tuple[PricedBook, int]:
        """The book on a trade's own model, in which it is the only trade."""
        return self.parts[index], 0

    def _on_model(self, model: Model, chosen: Sequence[int], refit: Refit) -> list[Values | LmmError]:
        return [self._value(index, self._holding_scale(index, model), refit) for index in chosen]

    def _holding_scale(self, index: int, model: Model) -> Model:
        own = self.parts[index].model
        return own if model is self.model else replace(model, scales=own.scales)

    def _value(self, index: int, model: Model, refit: Refit) -> Values | LmmError:
        (found,) = self.parts[index]._on_model(model, [0], refit)
        return found.at(self.names[index]) if isinstance(found, LmmError) else found
