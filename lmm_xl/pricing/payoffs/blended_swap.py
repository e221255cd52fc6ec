"""The flows of a structured swap that `neighbours.py` blends, period by period, so that a call can cancel them."""

from collections.abc import Callable, Sequence

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats, Values
from lmm_xl.products.trades import ResolvedTrade

from .neighbours import LATER, Neighbours, offset_of
from .payoff import ClaimValues
from .structured import StructuredSwap, is_blended


class BlendedSwap(StructuredSwap):
    """A swap on the grid's earlier periods, with a share `offset` of it replaced by one on the later periods."""

    def __init__(self, model: Model, trade: ResolvedTrade, offset: float) -> None:
        super().__init__(model, trade, Neighbours(model.periods, offset, 0))
        self._later, self._offset = StructuredSwap(model, trade, Neighbours(model.periods, offset, 1)), offset
        self.claims |= {LATER + name: each for name, each in self._later.claims.items()}

    def _of_later(self, observed: ClaimValues) -> ClaimValues:
        return {name: observed[LATER + name] for name in self._later.claims}

    def flows(self, observed: ClaimValues) -> Floats:
        """The blend of the two swaps' flows."""
        return (1 - self._offset) * super().flows(observed) + self._offset * self._later.flows(self._of_later(observed))

    def slopes(self, observed: ClaimValues, weights: Values = 1.0) -> ClaimValues:
        """Each swap's, for its share of the weights."""
        later = self._later.slopes(self._of_later(observed), self._offset * weights)
        return {**super().slopes(observed, (1 - self._offset) * weights), **{LATER + k: v for k, v in later.items()}}

    def state(self, observed: ClaimValues, times: Floats) -> Floats:
        """The blend of the two swaps' states."""
        later = self._later.state(self._of_later(observed), times)
        return (1 - self._offset) * super().state(observed, times) + self._offset * later

    def running(self, observed: ClaimValues, times: Floats) -> Flags:
        """Where either is."""
        return super().running(observed, times) | self._later.running(self._of_later(observed), times)

    def controls(self) -> Callable[[ClaimValues], Sequence[Floats]]:
        """None, as no formula prices a cap on these periods."""
        return lambda _: ()


def swap_flows(model: Model, trade: ResolvedTrade) -> StructuredSwap:
    """A structured swap's flows, which add up to what it pays without a call."""
    offset = offset_of(model, trade) if is_blended(trade) else None
    return StructuredSwap(model, trade) if offset is None else BlendedSwap(model, trade, offset)
