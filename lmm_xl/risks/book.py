"""Trades that are priced again and again, on the same paths."""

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
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling

# What makes a model. It runs wherever the job does.
Maker = Callable[[], Model]


class Book:
    """Strikes at the money are fixed at those of the first model. A trade that fails there is in `faults`."""

    def __init__(
        self, model: Model, trades: Sequence[ResolvedTrade], names: Sequence[str], sampling: Sampling, engine: Engine
    ) -> None:
        self.model, self.engine, self.names, self.given = model, engine, names, sampling
        found = price(model, trades, sampling, engine)
        self.faults = {i: each for i, each in enumerate(found) if isinstance(each, LmmError)}
        self.prices = {i: each for i, each in enumerate(found) if isinstance(each, Price)}
        self.trades = {i: replace(trades[i], strike=each.strike) for i, each in self.prices.items()}
        # A step more or less would change the paths.
        steps = max((each.steps for each in self.prices.values()), default=0)
        self.base = np.array([each.estimate.parts * np.ones(SCRAMBLINGS) for each in self.prices.values()])
        sampling = replace(sampling, laid_out_for=model)
        self.sampling = sampling if model.smile or not steps else replace(sampling, steps=steps)

    def values(self, model: Model, chosen: Sequence[int], refit: bool = False) -> Floats:
        """By trade and independent run. Bermudans keep each path's exercise date, which is right to first order. With
        `refit` they find new rules."""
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
                raise LmmError(each.message, each.place or self.names[chosen[row]])
            values[row] = each.estimate.parts
        return values

    def _same_exercise(self, model: Model, index: int) -> Floats | None:
        from .same_exercise import same_exercise  # Numba is slow to import

        rule = self.prices[index].rule
        return same_exercise(self.model, model, self.trades[index], rule, self.sampling) if rule else None

    def revalued(self, makers: Sequence[Maker], chosen: Sequence[int], refit: bool = False) -> Floats:
        """By model, trade and run. Each is one job. On one machine they take turns, as a fit holds Python's lock."""
        task = partial(_revalue, self, chosen, refit)
        return np.array(list(in_order(task, makers, 1))).reshape(len(makers), -1, SCRAMBLINGS)

    def totals(self, makers: Sequence[Maker]) -> Floats:
        """By model and run, the sum of the prices, with nothing kept from the first model but the strikes."""
        return np.array(list(in_order(partial(_total, self), makers, 1))).reshape(-1, SCRAMBLINGS)


def _total(book: Book, maker: Maker) -> Floats:
    other = Book(maker(), list(book.trades.values()), book.names, book.given, book.engine)
    for index, fault in other.faults.items():
        raise LmmError(fault.message, fault.place or book.names[index])
    return np.asarray(other.base.sum(axis=0))


def _revalue(book: Book, chosen: Sequence[int], refit: bool, maker: Maker) -> Floats:
    return book.values(maker(), chosen, refit=refit)
