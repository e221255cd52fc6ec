"""What every product comes down to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.analytic.approximations import Approximation
from lmm_xl.simulation.claims import Claims

ClaimValues = Mapping[str, Floats]  # by the name of some claims: their values, by row and path
TAIL = "tail"  # among a payoff's slopes: those in the log of each period's tail vol, where it uses that directly
SKEW = "skew"  # likewise, in each period's skew while it accrues


@dataclass(frozen=True)
class Sample:
    """A payoff on some paths, per unit of notional, with control variates whose mean is 0.

    `counts` are not by path: they are added up as they are. Those of a strip are its `flows`, as in `Price`.
    A swap that may be cancelled also has a sample `without_call`.
    """

    payoff: Floats
    controls: Sequence[Floats] = ()
    counts: Floats = field(default_factory=lambda: np.empty(0))
    without_call: "Sample | None" = None


@dataclass(frozen=True)
class Payoff:
    """What a trade pays per unit of notional, as a function of some claims, with any formula for its price.

    The claims `floating` and `annuity` are the trade's own legs. Their true values are known, so they check the
    simulation, and unless the trade is `linear` they are its control variates. `in_the_money` is what an option pays
    for each of the two if it is sure to be exercised. `approximate` takes the name of a swaption formula.

    For risk, `slopes` gives the payoff's derivative in each claim, by name, row and path, with any jump smoothed. An
    `exact` price has `variance_slopes` instead: its derivative in the variance of each period's fixing.

    `flows` splits a strip's `exact` price by period. An option on a swap has a `plain_strike`: see `Underlying`.
    """

    claims: Mapping[str, Claims]
    sample: Callable[[ClaimValues], Sample]
    strike: float | None = None
    exact: float | None = None
    approximate: Callable[[str], Approximation] | None = None
    linear: bool = False
    in_the_money: tuple[float, float] = (0.0, 0.0)
    slopes: Callable[[ClaimValues], ClaimValues] | None = None
    variance_slopes: Callable[[], Floats] | None = None
    flows: Floats | None = None
    plain_strike: float | None = None


class Exercisable(ABC):
    """A Bermudan or a cancellable swap, which has a `Payoff` only under a rule for its holder's choices.

    `starts` are the points on which each choice would take effect.
    """

    claims: Mapping[str, Claims]
    starts: Floats
    strike: float | None

    @property
    @abstractmethod
    def times(self) -> Floats:
        """The model's time of each choice, in years."""

    @abstractmethod
    def outcomes(self, observed: ClaimValues) -> Floats:
        """By date and path, all that the trade pays if it is exercised then; and in a last row, if it never is."""

    @abstractmethod
    def rates(self, observed: ClaimValues) -> Floats:
        """By date and path, the swap rate over what is left."""
