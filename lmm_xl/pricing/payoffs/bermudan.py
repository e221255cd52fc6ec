"""The Bermudan swaption as claims: the swap that each exercise date gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade, check_expiries, periods_of, swap_legs
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import ClaimValues


@dataclass(frozen=True, eq=False)
class Bermudan:
    """A Bermudan swaption before it has an exercise rule.

    At each exercise date, the claims `floating` and `annuity` are of the swap that starts then, and `next` is the value
    of the swap that starts at the next date. `starts` are those swaps' start dates, as points on the timeline.
    """

    claims: Mapping[str, Claims]
    starts: Floats
    strike: float
    sign: float

    def swaps(self, observed: ClaimValues) -> Floats:
        """The value to the holder of each date's swap, per unit of notional, by date and path."""
        return np.asarray(self.sign * (observed["floating"] - self.strike * observed["annuity"]))


def bermudan(model: Model, trade: ResolvedTrade) -> Bermudan:
    """The Bermudan swaption that can be exercised at the start of each fixed period from spot on."""
    bonds, timeline = Bonds(model.periods), model.periods.timeline
    legs = swap_legs(timeline, trade)
    check_expiries(timeline, legs[1].points[:-1], timeline.spot - SAME_POINT)
    past = [int(np.sum(each.points[:-1] < timeline.spot - SAME_POINT)) for each in legs]
    if past[1] == len(legs[1].accruals):
        raise LmmError("its last exercise date has passed. If it was exercised, price it as a swap.")
    floating, fixed = map(periods_of, legs, past)
    starts = fixed.points[:-1]
    coupons = (floating.points[:-1] > starts[:, None] - SAME_POINT) @ bonds.coupons(floating)
    annuities = np.cumsum(bonds.annuities(fixed)[::-1], axis=0)[::-1]
    times = bonds.fixing_times(starts)
    claims = {"floating": Claims(times, coupons), "annuity": Claims(times, annuities)}
    par = float(bonds.today(claims["floating"])[0] / bonds.today(claims["annuity"])[0])
    strike = par if trade.strike is None else trade.strike
    later = np.pad(trade.sign * (coupons - strike * annuities)[1:], ((0, 1), (0, 0)))
    return Bermudan(claims | {"next": Claims(times, later)}, starts, strike, trade.sign)
