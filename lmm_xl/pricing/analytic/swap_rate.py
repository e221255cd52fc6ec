"""A swap rate on any dates, as a function of the log forwards, with their covariance up to its fixing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.step_covariances import StepCovariances
from lmm_xl.numerics.arrays import Flags, Floats
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.steps import TimeGrid


@dataclass(frozen=True, eq=False)
class Forwards:
    """The forwards that some claims depend on, and their covariance over the steps that finish at `ends`, in years.

    A portfolio is given by what each of its bonds is worth today. A `move` is of each log(forward + shift).
    `shifts` are the forwards' own, and `shift` is for swap rates.
    """

    shift: float
    shifts: Floats
    accruals: Floats
    shifted: Floats
    discounts: Floats
    ends: Floats
    covariances: StepCovariances

    @classmethod
    def of(cls, model: Model, claims: Claims) -> "Forwards":
        """The model's forwards up to the last bond that these claims hold."""
        periods, grid = model.periods, TimeGrid.of(model, claims, 1)
        count = grid.periods
        shifts, discounts = model.shifts[:count], periods.discounts[: count + 1]
        shifted = periods.forwards[:count] + shifts
        return cls(model.shift, shifts, periods.accruals[:count], shifted, discounts, grid.ends, grid.covariances)

    def portfolios(self, claims: Claims) -> Floats:
        """What each claim's holding of each bond is worth today, by claim and bond."""
        return claims.weights[:, : len(self.discounts)] * self.discounts

    def growth(self, move: Floats | float = 0.0) -> Floats:
        """By period, 1 + accrual x forward, after a move."""
        return 1 + self.accruals * (self.shifted * np.exp(move) - self.shifts)

    def pulls(self, move: Floats | float = 0.0) -> Floats:
        """By period, the fall in the log of every later bond for a unit rise in that log forward."""
        return np.asarray(self.accruals * self.shifted * np.exp(move) / self.growth(move))

    def moved(self, portfolio: Floats, move: Floats) -> Floats:
        """What a portfolio's bonds are worth after a move, with the grid's first bond held at today's value."""
        return np.asarray(portfolio * np.append(1.0, np.cumprod(self.growth() / self.growth(move))))

    def gradient(self, portfolio: Floats) -> Floats:
        """The derivative of the log of a portfolio's value in each log forward, on today's curve."""
        return -self.pulls() * later_shares(portfolio)

    def hessian(self, portfolio: Floats, move: Floats) -> Floats:
        """The second derivatives of the log of a portfolio's value in the log forwards, after a move."""
        pulls, shares = self.pulls(move), later_shares(self.moved(portfolio, move))
        both = shares[np.maximum.outer(*[np.arange(len(shares))] * 2)]
        return np.asarray(
            np.outer(pulls, pulls) * (both - np.outer(shares, shares)) - np.diag(pulls * (1 - pulls) * shares)
        )


def later_shares(portfolio: Floats) -> Floats:
    """By period, the share of a portfolio's value that is paid at that period's end or after."""
    return np.asarray(np.cumsum(portfolio[:0:-1])[::-1] / portfolio.sum())


@dataclass(frozen=True, eq=False)
class SwapRate:
    """A swap rate, as the ratio of two portfolios of bonds, which fixes in `time` years.

    The rate plus the shift is its `level`, and that must be positive.
    """

    forwards: Forwards
    floating: Floats
    annuity: Floats
    time: float

    @classmethod
    def of(cls, model: Model, floating: Claims, annuity: Claims) -> "SwapRate":
        """The rate of the first of these floating legs over the first of these annuities."""
        forwards = Forwards.of(model, Claims.join([floating, annuity]))
        return cls(forwards, forwards.portfolios(floating)[0], forwards.portfolios(annuity)[0], floating.times[0])

    @property
    def top(self) -> Floats:
        """The numerator of the level, as a portfolio: the floating leg plus the shift times the annuity."""
        return self.floating + self.forwards.shift * self.annuity

    @property
    def level(self) -> float:
        """Today's forward swap rate plus the model's shift, in decimals."""
        return float(self.top.sum() / self.annuity.sum())

    @cached_property
    def inside(self) -> Flags:
        """By period of the grid, whether the swap runs over it."""
        held, index = np.flatnonzero(abs(self.floating) + abs(self.annuity)), np.arange(len(self.forwards.shifted))
        return np.asarray((index >= held[0]) & (index < held[-1]))

    @property
    def periods(self) -> slice:
        """Those from the swap's first on. No earlier forward moves its rate."""
        return slice(int(self.inside.argmax()), None)

    @property
    def steps(self) -> int:
        """The number of time steps up to the fixing."""
        return int(self.forwards.ends.searchsorted(self.time, side="right"))

    def covariance(self) -> Floats:
        """The covariance of the log forwards of its `periods` up to the fixing, and 0 for the others."""
        found = np.zeros((len(self.inside),) * 2)
        found[self.periods, self.periods] = self.forwards.covariances.total(self.steps, self.periods)
        return found

    @cached_property
    def elasticities(self) -> Floats:
        """The derivative of the log of the level in each log forward, on today's curve."""
        return self.forwards.gradient(self.top) - self.forwards.gradient(self.annuity)

    @property
    def variance(self) -> float:
        """The variance of the log of the level up to the fixing, with its elasticities frozen."""
        return max(float(self.elasticities @ self.covariances), 0.0)

    @cached_property
    def covariances(self) -> Floats:
        """The covariance of the log of the level with each log forward of its `periods`, up to the fixing."""
        return self.covariance() @ self.elasticities

    def hessian(self, move: Floats) -> Floats:
        """The second derivatives of the log of the level in the log forwards, after a move."""
        return self.forwards.hessian(self.top, move) - self.forwards.hessian(self.annuity, move)
