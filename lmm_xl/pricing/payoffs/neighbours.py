"""A strip whose dates lie between the grid's, as a blend of the two strips on the grid that lie either side of it.

Between grid dates, a rate is a mix of two of the model's. That is good for its own vol, but it averages away some of
the difference between one fixing and the next, which is what a ratchet pays on. So a path-dependent trade is valued
twice, with its own forwards moving as the earlier and as the later periods of the grid do, and the values are blended.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lmm_xl.conventions.timeline import Leg
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.legs import coupon_leg, coupon_period
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import ClaimValues, Payoff, Sample

REGULAR = 0.2  # of a period: holidays move a regular period's dates against the grid by less than this
LATER = "later "  # before the names of the second strip's claims


@dataclass(frozen=True)
class Neighbours(Bonds):
    """Claims that have their own values today, but move as a period of the grid does.

    The trade's periods start a share `offset` of the way through the grid's. `side` is 0 for the period in which each
    starts, and 1 for the next. A stub, and a period that has begun, move as they are.
    """

    offset: float
    side: int

    def strip(self, leg: Leg) -> tuple[Claims, Claims]:
        """Each period's floating coupon and its annuity, as two sets of claims."""
        floating, annuity = super().strip(leg)
        periods, places = self.periods, _places(self, leg.points) - self.offset
        nearest = np.rint(places).astype(np.int64)
        regular = (abs(places - nearest) < REGULAR) & (leg.points > periods.points[0])
        rows = np.flatnonzero(regular[:-1] & regular[1:] & (nearest[:-1] + self.side < len(periods)))
        index = np.maximum(nearest[rows] + self.side, 0)
        on_grid = super().strip(periods.timeline.leg(periods.points[: index.max(initial=0) + 2]))
        coupons, payments = (claims.weights[index] for claims in on_grid)
        own_coupons, own_payments = self.today(floating)[rows], self.today(annuity)[rows]
        scales = (own_payments / (payments @ periods.discounts))[:, None]
        margins = (own_coupons / own_payments - (coupons @ periods.discounts) / (payments @ periods.discounts))[:, None]
        times = floating.times.copy()
        times[rows] = on_grid[0].times[index]
        floating.weights[rows], annuity.weights[rows] = scales * (coupons + margins * payments), scales * payments
        return Claims(times, floating.weights), Claims(times, annuity.weights)


def _places(bonds: Bonds, points: Floats) -> Floats:
    """Each point's place on the grid, in periods from spot."""
    later, shares = bonds.locate(points)
    return np.asarray(later - shares)


def has_neighbours(model: Model, trade: ResolvedTrade) -> bool:
    """Whether a trade's coupon periods are as long as the grid's."""
    return coupon_period(model.periods.timeline.conventions, trade) == model.periods.period


def offset_of(model: Model, trade: ResolvedTrade) -> float | None:
    """How far through the grid's periods a trade's start. None if they are the grid's own, or of another length."""
    bonds, points = Bonds(model.periods), coupon_leg(model.periods.timeline, trade).periods.points
    regular = points[1:-1][points[1:-1] > model.periods.points[0]]  # either end may be a stub's
    if not len(regular) or not has_neighbours(model, trade) or bonds.indices(regular) is not None:
        return None
    places = _places(bonds, regular)
    return float(np.mean(places - np.rint(places - places[-1])) % 1)


def blended(payoff_on: Callable[[Bonds], Payoff], model: Model, trade: ResolvedTrade) -> Payoff:
    """A path-dependent payoff: on its own periods if they are the grid's, and otherwise a blend of two."""
    if (offset := offset_of(model, trade)) is None:
        return payoff_on(Bonds(model.periods))
    earlier, later = (payoff_on(Neighbours(model.periods, offset, side)) for side in (0, 1))

    def of_later(observed: ClaimValues) -> ClaimValues:
        return {name: observed[LATER + name] for name in later.claims}

    def sample(observed: ClaimValues) -> Sample:
        first, second = earlier.sample(observed), later.sample(of_later(observed))
        return Sample(
            (1 - offset) * first.payoff + offset * second.payoff,
            counts=(1 - offset) * first.counts + offset * second.counts,
        )

    def slopes(observed: ClaimValues) -> ClaimValues:
        assert earlier.slopes and later.slopes
        found = {name: (1 - offset) * slope for name, slope in earlier.slopes(observed).items()}
        return found | {LATER + name: offset * slope for name, slope in later.slopes(of_later(observed)).items()}

    claims = {**earlier.claims, **{LATER + name: each for name, each in later.claims.items()}}
    return replace(earlier, claims=claims, sample=sample, slopes=slopes)
