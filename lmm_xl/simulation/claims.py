"""What a product asks of a simulation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lmm_xl.numerics.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Claims:
    """Portfolios of the grid's zero bonds: `weights` by claim and bond, each valued at its own time in years.

    A coupon, a floating leg and an annuity are all such portfolios, and a rate is the ratio of two. Along a path they
    come in units of the numeraire, scaled so that each one's mean is its price today.

    `linked` says that a payment depends on the rates of several of them together, as a ratchet's or a Bermudan's does.
    `of_variance` marks, by claim, those that are no portfolios: see `variance`.
    """

    times: Floats
    weights: Floats
    linked: bool = False
    of_variance: Flags | bool = False

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def join(cls, parts: Iterable["Claims"]) -> "Claims":
        """Several sets of claims as one, in order."""
        listed = list(parts)
        times, marks = np.concatenate([[part.times, part.marks] for part in listed], axis=1)
        return cls(times, np.vstack([part.weights for part in listed]), of_variance=marks > 0)

    @property
    def marks(self) -> Flags:
        """`of_variance`, for each claim."""
        return np.broadcast_to(self.of_variance, len(self))

    def variance(self) -> "Claims":
        """At these claims' times, the factor by which a stochastic vol has multiplied the variance of their rates.

        It is 1 today, and is not in units of the numeraire. Where each forward has a vol of its own, it is the mean
        over the periods that end at these claims' bonds, weighted as those are.
        """
        sizes = abs(self.weights)
        return Claims(self.times, sizes / (sizes.sum(axis=1, keepdims=True) + 1e-300), of_variance=True)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """A rate, as one claim over another, that stays finite where the second is 0.

    Where an exploded path has discounted the bottom to nothing, every later payment is worthless too.
    """
    return top / (bottom + 1e-300)
