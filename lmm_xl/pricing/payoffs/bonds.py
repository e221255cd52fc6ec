"""Legs as claims: portfolios of the grid's zero bonds, each with the time at which it is observed."""

from collections.abc import Callable, Sequence

import numpy as np

from lmm_xl.conventions.timeline import Leg
from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.numerics.arrays import Floats
from lmm_xl.simulation.claims import Claims

NODES = np.linspace(0, 1, 257)


class Bonds(Portfolios):
    """Turns legs and payments on any dates into claims on one grid, per unit of notional."""

    def payments(self, points: Floats, amounts: Floats, delayed: Floats | None = None) -> Claims:
        """Claims to fixed amounts at these points, each observed at the last reset before it."""
        return Claims(self.periods.resets[self.locate(points)[0] - 1], amounts[:, None] * self.zeros(points, delayed))

    def strip(self, leg: Leg) -> tuple[Claims, Claims]:
        """Each period's floating coupon and its annuity, as two sets of claims, observed once its rate is known."""
        coupons = self.coupons(leg)
        times = self.compounded_observations(leg)[0] if self.periods.arrears else self.fixing_times(leg.points[:-1])
        return Claims(times, coupons), Claims(times, self.annuities(leg))

    def compounded_observations(self, leg: Leg) -> tuple[Floats, Floats]:
        """When to observe each compounded rate, in years, and the years of its variance that are still missing by then.

        Off the grid, a rate is a mix of rates whose vols decay on other dates than its own. Where they would give it
        too much variance, it is observed early.
        """
        periods = self.periods
        if (indices := self.indices(leg.points)) is not None:
            return periods.edges[indices[1:]], np.zeros(len(leg.accruals))
        grid, times, missing = periods.times, *np.zeros((2, len(leg.accruals)))
        own = np.maximum(periods.timeline.option_time(leg.points), grid[0])
        for row in np.flatnonzero(np.diff(own) > 0):
            start, end = own[row : row + 2]
            shares = np.diff(np.clip(grid, start, end)) / (end - start)
            held = np.flatnonzero(shares)
            nodes = grid[held[0]] + NODES * (end - grid[held[0]])
            middles = (nodes[1:] + nodes[:-1])[:, None] / 2
            exposures = np.clip((grid[held + 1] - middles) / np.diff(grid)[held], 0, 1) @ shares[held]
            variances = np.append(0.0, np.cumsum(exposures**2 * np.diff(nodes)))
            wanted = start - nodes[0] + (end - start) / 3
            times[row], missing[row] = np.interp(wanted, variances, nodes), max(0.0, wanted - variances[-1])
        return np.minimum(periods.model_time(times), periods.edges[-1]), missing

    def swap(self, floating: Leg, fixed: Leg) -> tuple[Claims, Claims]:
        """A swap's whole floating leg and its annuity, as one claim each, observed at the first fixing."""
        coupons, time = self.coupons(floating), self.fixing_times(floating.points[:1])
        return Claims(time, coupons.sum(axis=0)[None]), Claims(time, self.annuities(fixed).sum(axis=0)[None])

    def swaps(self, legs: Sequence[tuple[Leg, Leg]]) -> tuple[Claims, Claims]:
        """`swap` for each of several floating and fixed legs, in order of their starts."""
        if len(legs) > 1 and legs[0][0].points[0] <= self.periods.timeline.spot:  # it may have a fixing
            floating, annuity = map(Claims.join, zip(self.swap(*legs[0]), self.swaps(legs[1:]), strict=True))
            return floating, annuity
        coupons, fixed = zip(*legs, strict=True)
        times = self.fixing_times(np.array([leg.points[0] for leg in coupons]))
        return Claims(times, _by_leg(self.coupons, coupons)), Claims(times, _by_leg(self.annuities, fixed))

    def exercise_times(self, expiries: Floats, starts: Floats) -> Floats:
        """The model's time, in years, of each choice to enter a swap. None is later than the swap's first fixing."""
        periods, fixings = self.periods, self.fixing_times(starts)
        own = periods.timeline.option_time(expiries)
        is_earlier = own < periods.timeline.expiry(starts) - 1e-12
        return np.where(is_earlier, np.minimum(periods.model_time(np.maximum(own, 0)), fixings), fixings)

    def today(self, claims: Claims) -> Floats:
        """Today's value of each claim."""
        return claims.weights @ self.periods.discounts

    def rate(self, floating: Claims, annuity: Claims) -> float:
        """The par rate of a floating leg against an annuity, in decimals."""
        return float(self.today(floating).sum() / self.today(annuity).sum())


def _by_leg(portfolios: Callable[[Leg], Floats], legs: Sequence[Leg]) -> Floats:
    """The sum of each leg's portfolios. The legs are joined, for speed, by periods that are then left out."""
    points = np.concatenate([leg.points for leg in legs])
    accruals = np.concatenate([np.append(1.0, leg.accruals) for leg in legs])[1:]
    delayed = np.concatenate([np.append(leg.points[0], leg.payments) for leg in legs])[1:]
    rows = portfolios(Leg(points, accruals, None if legs[0].delayed is None else delayed))
    ends = np.cumsum([len(leg.points) for leg in legs])
    return np.array([rows[end - len(leg.points) : end - 1].sum(axis=0) for leg, end in zip(legs, ends, strict=True)])
