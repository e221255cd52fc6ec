"""The Bermudan swaption as claims: the swap that each exercise date gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims, ratio

from .payoff import ClaimValues, Exercisable
from .underlying import Underlying


@dataclass(frozen=True, eq=False)
class Bermudan(Exercisable):
    """A Bermudan swaption before it has an exercise rule.

    At each exercise date, the claims `floating` and `annuity` are of the swap that starts then, and `next` is the value
    of the swap that starts at the next date. `starts` are those swaps' start dates, as points on the timeline. With
    stochastic vol there is also the claim `variance`.

    `strike` is the trade's, and `plain_strike` the one that goes with those claims: see `Underlying`.
    """

    claims: Mapping[str, Claims]
    starts: Floats
    strike: float
    sign: float
    plain_strike: float

    def swaps(self, observed: ClaimValues) -> Floats:
        """The value to the holder of each date's swap, per unit of notional, by date and path."""
        return np.asarray(self.sign * (observed["floating"] - self.plain_strike * observed["annuity"]))

    @property
    def times(self) -> Floats:
        """The model's time of each choice, in years."""
        return self.claims["floating"].times

    def outcomes(self, observed: ClaimValues) -> Floats:
        """Each date's swap, and then nothing."""
        return np.pad(self.swaps(observed), ((0, 1), (0, 0)))

    def rates(self, observed: ClaimValues) -> Floats:
        """The rate of each date's swap, by date and path."""
        return ratio(observed["floating"], observed["annuity"])


def bermudan(model: Model, trade: ResolvedTrade) -> Bermudan:
    """The Bermudan swaption that can be exercised on each of its dates that has not passed."""
    swaps = Underlying(model, trade)
    values = trade.sign * (swaps.floating.weights - swaps.plain_strike * swaps.annuity.weights)
    later = Claims(swaps.floating.times, np.pad(values[1:], ((0, 1), (0, 0))))
    claims = swaps.claims | {"next": later}
    if model.has_stochastic_vol:
        claims["variance"] = swaps.annuity.variance()
    return Bermudan(claims, swaps.dates.starts, swaps.strike, trade.sign, swaps.plain_strike)
