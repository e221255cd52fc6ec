"""What a product asks of a simulation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Claims:
    """Portfolios of the grid's zero bonds: `weights` by claim and bond, each valued at its own time in years.

    A coupon, a floating leg and an annuity are all such portfolios, and a rate is the ratio of two. Along a path they
    come in units of the numeraire, scaled so that each one's mean is its price today.

    `linked` says that a payment depends on the rates of several of them together, as a ratchet's or a Bermudan's does.
    """

    times: Floats
    weights: Floats
    linked: bool = False

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def join(cls, parts: Iterable["Claims"]) -> "Claims":
        """Several sets of claims as one, in order."""
        listed = list(parts)
        return cls(np.concatenate([part.times for part in listed]), np.vstack([part.weights for part in listed]))


def ratio(top: Floats, bottom: Floats) -> Floats:
    """A rate, as one claim over another, that stays finite where the second is 0.

    Where an exploded path has discounted the bottom to nothing, every later payment is worthless too.
    """
    return top / (bottom + 1e-300)
