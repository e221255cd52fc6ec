"""A portfolio that is priced on one market, and then again and again on moved ones: off the quotes, or on a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Final, Literal, Self

import numpy as np

from lmm_xl.diagnostics import LmmError, warning
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import Mixture, Sabr
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.pricing.exercise.call_rule import CallRule
from lmm_xl.pricing.exercise.rules import is_regression
from lmm_xl.pricing.market.pricer import market_prices
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling

from .snapshot import Snapshot

if TYPE_CHECKING:
    from .common_paths import Side

RULES_BY_RUN: Final = "by run"
Refit = bool | Literal["by run"]
RULE_NOISE = warning(
    THIS_TRADE,
    "the error of a second derivative leaves out the noise of the exercise rule. It may be half the true one.",
)


class Book(ABC):
    """Trades and their prices on a base market. A trade is known by its index among those given.

    `results` has each trade's price or error, and `prices` and `faults` have the same by index. `trades` are those
    that could be priced, with at-the-money strikes fixed at the base market's. `base` is their values, by trade and
    independent run, of which there are `runs`. `names` are the places that errors give.
    """

    runs: int

    def __init__(
        self, trades: Sequence[ResolvedTrade], names: Sequence[str], found: Sequence[Price | LmmError]
    ) -> None:
        self.names = names
        self.results = [each.at(names[i]) if isinstance(each, LmmError) else each for i, each in enumerate(found)]
        self.faults = {i: each for i, each in enumerate(self.results) if isinstance(each, LmmError)}
        self.prices = {i: each for i, each in enumerate(self.results) if isinstance(each, Price)}
        self.trades = {i: _struck(trades[i], each) for i, each in self.prices.items()}
        self.base = self._by_run([each.estimate.parts for each in self.prices.values()])

    @abstractmethod
    def on(self, snapshot: Snapshot, trades: Sequence[ResolvedTrade] | None = None) -> Self:
        """The priced trades on a new base market, keeping only their strikes. `trades`, one for each, replaces them."""

    @abstractmethod
    def repriced(self, snapshot: Snapshot, chosen: Sequence[int], refit: Refit = True) -> list[Values | LmmError]:
        """Each chosen trade's value by run on a moved market, or its error.

        Bermudans find new rules. Without `refit` they keep each path's exercise date, which is right to first order.
        With `RULES_BY_RUN` they take the mean change at the old and the new dates, which is right to second order, and
        each run finds its own rules, so that their noise is in the spread of the runs.
        """

    def hides_rule_noise(self, index: int) -> bool:
        """Whether a trade's runs share one exercise rule even with `RULES_BY_RUN`, so that they lack its noise."""
        rule = self.prices[index].rule
        return rule is not None and (isinstance(rule, CallRule) or not is_regression(rule))

    def changes_to(self, later: Self) -> Floats:
        """The change in value, by trade and run, to a book that was made by `on`."""
        return later.base - self.base

    def moved(self, snapshot: Snapshot, move: Floats) -> Snapshot:
        """The book's market with a small `move` added to its quotes, in decimals."""
        return snapshot.at(snapshot.values + move)

    def raise_first_fault(self) -> None:
        """Raise the error of the first trade that has no price, as a total without it would mislead."""
        for fault in self.faults.values():
            raise fault

    def revalued(self, snapshots: Sequence[Snapshot], chosen: Sequence[int], refit: Refit = False) -> Floats:
        """`repriced` on several markets, by market, trade and run. An error is raised.

        Each market is one job. On one machine they take turns, as a fit holds Python's lock.
        """
        task = partial(_revalue, self, chosen, refit)
        return np.array(list(in_order(task, snapshots, 1))).reshape(len(snapshots), len(chosen), self.runs)

    def for_large_moves(self) -> Self:
        """The same book, for markets that may be far from its own."""
        return self

    def totals(self, snapshots: Sequence[Snapshot]) -> Floats:
        """The whole book's value, by market and run. Nothing is kept from the base market but the strikes."""
        return np.array(list(in_order(partial(_total, self), snapshots, 1))).reshape(-1, self.runs)

    def _priced(self, trades: Sequence[ResolvedTrade] | None) -> tuple[Sequence[ResolvedTrade], list[str]]:
        return list(self.trades.values()) if trades is None else trades, [self.names[i] for i in self.trades]

    def _placed(self, found: Sequence[Price | LmmError], chosen: Sequence[int]) -> list[Values | LmmError]:
        pairs = zip(chosen, found, strict=True)
        return [each.at(self.names[i]) if isinstance(each, LmmError) else each.estimate.parts for i, each in pairs]

    def _by_run(self, values: Sequence[Values | LmmError]) -> Floats:
        table = np.empty((len(values), self.runs))
        for row, each in enumerate(values):
            if isinstance(each, LmmError):
                raise each
            table[row] = each
        return table


class QuotedBook(Book):
    """Trades that are valued on the curves and the vol quotes, with no model and no noise."""

    runs = 1

    def __init__(self, market: QuotedMarket, trades: Sequence[ResolvedTrade], names: Sequence[str]) -> None:
        self.market = market
        super().__init__(trades, names, market_prices(market, trades))

    def on(self, snapshot: Snapshot, trades: Sequence[ResolvedTrade] | None = None) -> Self:
        """The priced trades on another market's quotes."""
        return type(self)(snapshot.market, *self._priced(trades))

    def repriced(self, snapshot: Snapshot, chosen: Sequence[int], refit: Refit = True) -> list[Values | LmmError]:
        """Each chosen trade's value off a moved market's quotes, or its error."""
        return self._placed(market_prices(snapshot.market, [self.trades[index] for index in chosen]), chosen)


class PricedBook(Book):
    """Trades that are valued on a model, always with the same paths.

    The paths are Sobol's, whose scramblings are the runs that give a difference its standard error.
    """

    runs = SCRAMBLINGS

    def __init__(
        self, model: Model, trades: Sequence[ResolvedTrade], names: Sequence[str], sampling: Sampling, engine: Engine
    ) -> None:
        self.model, self.engine = model, engine
        self._given_sampling = sampling = replace(sampling, sequence="sobol")
        super().__init__(trades, names, price(model, trades, sampling, engine))
        # A step more or less would change the paths.
        steps = max((each.steps for each in self.prices.values()), default=0)
        sampling = replace(sampling, laid_out_for=model)
        self.sampling = (
            sampling if isinstance(model.smile, Sabr | Mixture) or not steps else replace(sampling, steps=steps)
        )

    def on(self, snapshot: Snapshot, trades: Sequence[ResolvedTrade] | None = None) -> Self:
        """The priced trades on another market's calibration."""
        return type(self)(snapshot.calibrated(), *self._priced(trades), self._given_sampling, self.engine)

    def for_large_moves(self) -> Self:
        """At full rank each market then chooses its own factors, as the base market's might not keep its variances."""
        book = copy(self)
        book.sampling = replace(self.sampling, laid_out_for=None) if self.model.full_rank else self.sampling
        return book

    def moved(self, snapshot: Snapshot, move: Floats) -> Snapshot:
        """Its calibration starts from the book's model."""
        return snapshot.at(snapshot.values + move, self.model)

    def repriced(self, snapshot: Snapshot, chosen: Sequence[int], refit: Refit = True) -> list[Values | LmmError]:
        """Each chosen trade's value by run on a moved market's calibration, or its error."""
        return self._on_model(snapshot.calibrated(), chosen, refit)

    def values(self, model: Model, chosen: Sequence[int], refit: Refit = False) -> Floats:
        """The chosen trades' values on a moved model, by trade and run. An error is raised."""
        return self._by_run(self._on_model(model, chosen, refit))

    def _on_model(self, model: Model, chosen: Sequence[int], refit: Refit) -> list[Values | LmmError]:
        found: dict[int, Values | LmmError] = {}
        for index in () if refit else chosen:
            if (runs := self._same_exercise(model, index)) is not None:
                found[index] = runs
        for index in chosen if refit == RULES_BY_RUN else ():
            if (runs := self._called_anew(model, index)) is not None:
                found[index] = self.prices[index].estimate.parts + runs
        left = [index for index in chosen if index not in found]
        prices = price(model, [self.trades[index] for index in left], self.sampling, self.engine)
        found.update(zip(left, self._placed(prices, left), strict=True))
        for index, moved in zip(left, prices, strict=True):
            if refit == RULES_BY_RUN and isinstance(moved, Price) and moved.rule:
                from .common_paths import change  # Numba is slow to import

                first = self._side(index)
                runs = change(first, first._replace(model=model, rule=moved.rule), rules_by_run=True)
                if runs is not None:
                    found[index] = self.prices[index].estimate.parts + runs
        return [found[index] for index in chosen]

    def changes_to(self, later: Self) -> Floats:
        """A simulated trade's is taken on paths that the two books share, unless that is the noisier."""
        changes = super().changes_to(later)
        for row, (index, found) in enumerate(self.prices.items()):
            if found.engine == later.prices[row].engine == SIMULATION and not self._is_mixture(later):
                from .common_paths import change  # Numba is slow to import

                runs = change(self._side(index), later._side(row))
                if runs is not None and (found.rule or runs.std() < changes[row].std()):
                    changes[row] = runs
        return changes

    def _is_mixture(self, other: Self) -> bool:
        return any(isinstance(book.model.smile, Mixture) for book in (self, other))

    def part(self, index: int) -> tuple["PricedBook", int]:
        """The book that a trade was priced in, and its index there."""
        return self, index

    def _side(self, index: int) -> "Side":
        from .common_paths import Side

        book, own = self.part(index)
        return Side(book.model, book.trades[own], book.sampling, book.prices[own].rule)

    def _called_anew(self, model: Model, index: int) -> Floats | None:
        """The change in a cancellable swap, with a rule for the moved model. It needs no price on that model."""
        if not isinstance(self.prices[index].rule, CallRule):
            return None
        from .common_paths import change_with_new_rule  # Numba is slow to import

        return change_with_new_rule(self._side(index), model)

    def _same_exercise(self, model: Model, index: int) -> Floats | None:
        from .same_exercise import same_exercise  # Numba is slow to import

        rule = self.prices[index].rule
        return same_exercise(self.model, model, self.trades[index], rule, self.sampling) if rule else None


AnyBook = QuotedBook | PricedBook


def estimate_of(runs: Floats) -> Estimate:
    """The mean of independent runs, and its standard error, which is exactly 0 where they all agree."""
    if len(runs) == 1:
        return Estimate(float(runs[0]))
    found = Estimate.of(runs)
    return found if np.ptp(runs) else replace(found, error=0.0)


def _struck(trade: ResolvedTrade, found: Price) -> ResolvedTrade:
    return trade if trade.strike == found.strike else replace(trade, strike=found.strike)


def _total(book: Book, snapshot: Snapshot) -> Floats:
    other = book.on(snapshot)
    other.raise_first_fault()
    return np.asarray(other.base.sum(axis=0))


def _revalue(book: Book, chosen: Sequence[int], refit: Refit, snapshot: Snapshot) -> Floats:
    return book._by_run(book.repriced(snapshot, chosen, refit))
