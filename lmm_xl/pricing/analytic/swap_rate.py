"""A swap rate on any dates, as a function of the log forwards, with their covariance up to its fixing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.steps import TimeGrid


@dataclass(frozen=True, eq=False)
class Forwards:
    """The forwards that some claims depend on, and the roots of their covariance by step, period and factor.

    A portfolio is given by what each of its bonds is worth today. A `move` is of each log(forward + shift).
    """

    shift: float
    accruals: Floats
    shifted: Floats
    discounts: Floats
    ends: Floats
    roots: Floats

    @classmethod
    def of(cls, model: Model, claims: Claims) -> "Forwards":
        periods, grid = model.periods, TimeGrid.of(model, claims, 1)
        count = grid.roots.shape[1]
        shifted, discounts = periods.forwards[:count] + model.shift, periods.discounts[: count + 1]
        return cls(model.shift, periods.accruals[:count], shifted, discounts, grid.ends, grid.roots)

    def portfolios(self, claims: Claims) -> Floats:
        return claims.weights[:, : len(self.discounts)] * self.discounts

    def until(self, time: float) -> Floats:
        return self.roots[self.ends <= time]

    def growth(self, move: Floats | float = 0.0) -> Floats:
        return 1 + self.accruals * (self.shifted * np.exp(move) - self.shift)

    def pulls(self, move: Floats | float = 0.0) -> Floats:
        """The fall in the log of every later bond, for a rise in each log forward."""
        return np.asarray(self.accruals * self.shifted * np.exp(move) / self.growth(move))

    def moved(self, portfolio: Floats, move: Floats) -> Floats:
        """In units of the grid's first bond."""
        return np.asarray(portfolio * np.append(1.0, np.cumprod(self.growth() / self.growth(move))))

    def gradient(self, portfolio: Floats) -> Floats:
        """Of the log of its value."""
        return -self.pulls() * later_shares(portfolio)

    def hessian(self, portfolio: Floats, move: Floats) -> Floats:
        pulls, shares = self.pulls(move), later_shares(self.moved(portfolio, move))
        both = shares[np.maximum.outer(*[np.arange(len(shares))] * 2)]
        return np.asarray(
            np.outer(pulls, pulls) * (both - np.outer(shares, shares)) - np.diag(pulls * (1 - pulls) * shares)
        )


def later_shares(portfolio: Floats) -> Floats:
    """By period, the share of the value that is paid at its end or after."""
    return np.asarray(np.cumsum(portfolio[:0:-1])[::-1] / portfolio.sum())


@dataclass(frozen=True, eq=False)
class SwapRate:
    """The ratio of two portfolios, fixed at `time`. With the shift it is `level`, and that must be positive."""

    forwards: Forwards
    floating: Floats
    annuity: Floats
    time: float

    @classmethod
    def of(cls, model: Model, floating: Claims, annuity: Claims) -> "SwapRate":
        forwards = Forwards.of(model, Claims.join([floating, annuity]))
        return cls(forwards, forwards.portfolios(floating)[0], forwards.portfolios(annuity)[0], floating.times[0])

    @property
    def top(self) -> Floats:
        return self.floating + self.forwards.shift * self.annuity

    @property
    def level(self) -> float:
        return float(self.top.sum() / self.annuity.sum())

    @cached_property
    def inside(self) -> Flags:
        """By period, whether it is one of the swap's."""
        held, index = np.flatnonzero(abs(self.floating) + abs(self.annuity)), np.arange(len(self.forwards.shifted))
        return np.asarray((index >= held[0]) & (index < held[-1]))

    @cached_property
    def roots(self) -> Floats:
        return self.forwards.until(self.time)

    @cached_property
    def elasticities(self) -> Floats:
        return self.forwards.gradient(self.top) - self.forwards.gradient(self.annuity)

    @cached_property
    def exposures(self) -> Floats:
        """Of the log of its level, by step and factor, frozen at today's curve."""
        return self.elasticities @ self.roots

    @property
    def variance(self) -> float:
        return float(np.sum(self.exposures**2))

    @cached_property
    def covariances(self) -> Floats:
        """Of the log of its level with each log forward."""
        return np.asarray(np.einsum("spf,sf->p", self.roots, self.exposures))

    def hessian(self, move: Floats) -> Floats:
        return self.forwards.hessian(self.top, move) - self.forwards.hessian(self.annuity, move)
