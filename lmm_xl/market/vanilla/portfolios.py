"""Cash flows on any dates, as portfolios of the grid's zero bonds.

A bond between two grid dates is a mix of those two, linear in days, and scaled to the curve's discount factor.
As a fixed portfolio it admits no arbitrage. A payment lag, and the days before spot, are discounted on today's curve.
"""

from dataclasses import dataclass

import numpy as np

from lmm_xl.conventions.timeline import Leg
from lmm_xl.diagnostics import LmmError
from lmm_xl.numerics.arrays import Floats, Ints

from .periods import Periods

SAME_POINT = 1e-9
PAST_GRID = 7  # days: a date this little past the grid, as one counted from an expiry may be, moves as the last bond


class PastHorizonError(LmmError):
    """A trade needs a model with a longer grid."""


@dataclass(frozen=True)
class Portfolios:
    """Cash flows as holdings of the zero bonds that mature on the periods' points, [cash flow, grid date]."""

    periods: Periods

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """For each point, the index of the grid date at or after it, and the weight of the grid date before."""
        grid = self.periods.points
        if points.max() > grid[-1] + PAST_GRID / self.periods.timeline.days_per_point:
            years = float(self.periods.timeline.accrual(grid[0], points.max(), "ACT/365F"))
            raise PastHorizonError(
                f"it needs rates up to {years:.4g} years, and the model's horizon is "
                f"{self.periods.tenor(len(self.periods))}. Calibrate with a longer 'horizon'."
            )
        later = np.clip(grid.searchsorted(points - SAME_POINT), 1, len(grid) - 1)
        shares = (grid[later] - points) / (grid[later] - grid[later - 1])
        return later, np.where(shares < SAME_POINT, 0.0, np.minimum(shares, 1.0))

    def indices(self, points: Floats) -> Ints | None:
        """The points' indices on the grid, or None unless they are successive dates of it."""
        later, shares = self.locate(points)
        indices = later - (shares == 1)
        on_grid = (abs(points - self.periods.points[indices]) < 2 * SAME_POINT).all()
        return indices if on_grid and (np.diff(indices) == 1).all() else None

    def zeros(self, points: Floats, payments: Floats | None = None) -> Floats:
        """The portfolio for a payment of 1 at each point, [point, grid date].

        With `payments`, each still moves as the bond to its point, but is worth a payment on that later date.
        """
        later, shares = self.locate(points)
        paid = points if payments is None else payments
        before, after = self.periods.discounts[later - 1], self.periods.discounts[later]
        scales = self.periods.curves.discount(paid) / (before * shares + after * (1 - shares))
        inside = (points >= self.periods.points[0]) & (points < self.periods.points[-1] + SAME_POINT)
        scales[np.isin(shares, (0, 1)) & (paid == points) & inside] = 1.0
        weights, rows = np.zeros((len(points), len(self.periods.points))), np.arange(len(points))
        weights[rows, later - 1], weights[rows, later] = scales * shares, scales * (1 - shares)
        return weights

    def coupons(self, leg: Leg) -> Floats:
        """The portfolio for each floating coupon of a leg, [period, grid date]. It holds until the fixing."""
        curves, discounts = self.periods.curves, self.periods.discounts
        zeros = self.zeros(np.maximum(leg.points, self.periods.points[0]))
        is_plain = leg.delayed is None and not curves.fixings and leg.points[0] >= self.periods.points[0]
        if is_plain and curves.projection is curves.discounting and not (leg.lookback or leg.lockout):
            return zeros[:-1] - zeros[1:]
        ends = self.zeros(leg.points[1:], leg.payments)
        ratios = (1 + leg.accruals * curves.forwards(leg)) * (ends @ discounts) / (zeros[:-1] @ discounts)
        return np.asarray(zeros[:-1] * ratios[:, None] - ends)

    def annuities(self, leg: Leg) -> Floats:
        """The portfolio for each period of a leg at a fixed rate of 1, [period, grid date]."""
        return leg.accruals[:, None] * self.zeros(leg.points[1:], leg.payments)

    def fixing_times(self, starts: Floats) -> Floats:
        """The model's time, in years, at which a rate that starts at each point fixes."""
        edges = self.periods.edges
        later, shares = self.locate(starts)
        if later.max() >= len(edges):
            raise PastHorizonError("it has a fixing after the model's last. Calibrate with a longer 'horizon'.")
        between = np.clip(self.periods.timeline.expiry(starts), edges[later - 1], edges[later])
        return np.select([shares == 0, shares == 1], [edges[later], edges[later - 1]], self.periods.model_time(between))

    def slopes(self, floating: Floats, annuity: Floats) -> tuple[Floats, Floats]:
        """The swap rate of each floating portfolio over its annuity, and its derivatives, [swap, forward]."""
        periods = self.periods
        annuities = annuity @ periods.discounts
        rates = floating @ periods.discounts / annuities
        payments = (floating - rates[:, None] * annuity) * periods.discounts
        later = np.cumsum(payments[:, :0:-1], axis=1)[:, ::-1]
        return rates, -later * periods.accruals / (1 + periods.accruals * periods.forwards) / annuities[:, None]
