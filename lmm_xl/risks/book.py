"""A portfolio that is priced on one model, and then again and again on moved ones, with the same paths."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.pricer import price
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling

# Makes a model, usually by calibrating. It runs wherever the job does.
ModelMaker = Callable[[], Model]
# An error holds the place of a trade that could not be resolved, and comes back as that trade's result.
Trades = Sequence[ResolvedTrade | LmmError]


class PricedBook:
    """Trades and their prices on a base model. A trade is known by its index among those given.

    `results` has each trade's price or error, and `prices` and `faults` have the same by index. `trades` are those
    that could be priced, with at-the-money strikes fixed at the base model's. `base` is their values, by trade and
    independent run. `names` are the places that errors give.

    The paths are always Sobol's, whose scramblings are the runs that give a difference its standard error.
    """

    def __init__(self, model: Model, trades: Trades, names: Sequence[str], sampling: Sampling, engine: Engine) -> None:
        if len(names) != len(trades):
            raise LmmError(f"there are {len(trades)} trades and {len(names)} names. Give a name for each trade.")
        self.model, self.engine, self.names = model, engine, names
        self._given_sampling = sampling = replace(sampling, sequence="sobol")
        resolved = {i: trade for i, trade in enumerate(trades) if not isinstance(trade, LmmError)}
        found = iter(price(model, list(resolved.values()), sampling, engine))
        results = [trade if isinstance(trade, LmmError) else next(found) for trade in trades]
        self.results = [each.at(names[i]) if isinstance(each, LmmError) else each for i, each in enumerate(results)]
        self.faults = {i: each for i, each in enumerate(self.results) if isinstance(each, LmmError)}
        self.prices = {i: each for i, each in enumerate(self.results) if isinstance(each, Price)}
        self.trades = {i: replace(resolved[i], strike=each.strike) for i, each in self.prices.items()}
        self.base = np.array([each.estimate.parts * np.ones(SCRAMBLINGS) for each in self.prices.values()])
        # A step more or less would change the paths.
        steps = max((each.steps for each in self.prices.values()), default=0)
        sampling = replace(sampling, laid_out_for=model)
        self.sampling = sampling if model.smile or not steps else replace(sampling, steps=steps)

    def raise_first_fault(self) -> None:
        """Raise the error of the first trade that has no price, as a total without it would mislead."""
        for fault in self.faults.values():
            raise fault

    def on_model(self, model: Model, trades: Sequence[ResolvedTrade] | None = None) -> "PricedBook":
        """The priced trades on a new base model, keeping only their strikes. `trades`, one for each, replaces them."""
        trades = list(self.trades.values()) if trades is None else trades
        return PricedBook(model, trades, [self.names[i] for i in self.trades], self._given_sampling, self.engine)

    def values(self, model: Model, chosen: Sequence[int], refit: bool = False) -> Floats:
        """The chosen trades' values on a moved model, by trade and run.

        Bermudans keep each path's exercise date, which is right to first order. With `refit` they find new rules.
        """
        values, left = np.empty((len(chosen), SCRAMBLINGS)), []
        for row, i in enumerate(chosen):
            found = None if refit else self._same_exercise(model, i)
            if found is None:
                left.append(row)
            else:
                values[row] = found
        prices = price(model, [self.trades[chosen[row]] for row in left], self.sampling, self.engine)
        for row, each in zip(left, prices, strict=True):
            if isinstance(each, LmmError):
                raise each.at(self.names[chosen[row]])
            values[row] = each.estimate.parts
        return values

    def _same_exercise(self, model: Model, index: int) -> Floats | None:
        from .same_exercise import same_exercise  # Numba is slow to import

        rule = self.prices[index].rule
        return same_exercise(self.model, model, self.trades[index], rule, self.sampling) if rule else None

    def revalued(self, makers: Sequence[ModelMaker], chosen: Sequence[int], refit: bool = False) -> Floats:
        """`values` on several models, by model, trade and run.

        Each model is one job. On one machine they take turns, as a fit holds Python's lock.
        """
        task = partial(_revalue, self, chosen, refit)
        return np.array(list(in_order(task, makers, 1))).reshape(len(makers), -1, SCRAMBLINGS)

    def totals(self, makers: Sequence[ModelMaker]) -> Floats:
        """The whole book's value, by model and run. Nothing is kept from the base model but the strikes."""
        return np.array(list(in_order(partial(_total, self), makers, 1))).reshape(-1, SCRAMBLINGS)


def estimate_of(runs: Floats) -> Estimate:
    """The mean of independent runs, and its standard error, which is exactly 0 where they all agree."""
    found = Estimate.of(runs)
    return found if np.ptp(runs) else replace(found, error=0.0)


def _total(book: PricedBook, maker: ModelMaker) -> Floats:
    other = book.on_model(maker())
    other.raise_first_fault()
    return np.asarray(other.base.sum(axis=0))


def _revalue(book: PricedBook, chosen: Sequence[int], refit: bool, maker: ModelMaker) -> Floats:
    return book.values(maker(), chosen, refit=refit)
