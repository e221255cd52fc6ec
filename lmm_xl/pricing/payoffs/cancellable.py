"""A swap with exotic coupons that its holder may cancel: its flows, and the rates that bear on that choice."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.formulas.tree import RATE, Name
from lmm_xl.products.legs import TradeLeg, coupon_leg, floating_leg
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade
from lmm_xl.simulation.claims import Claims, ratio

from .blended_swap import swap_flows
from .bonds import Bonds
from .payoff import ClaimValues, Exercisable
from .structured import StructuredSwap

LEVEL = "call "  # the prefix of the floating rate's claims on the call dates


@dataclass(frozen=True, eq=False)
class Cancellable(Exercisable):
    """A swap that its holder may cancel, before it has a rule for that. `starts` are the call dates, as points.

    Beside the swap's own claims it has some that are observed at each choice. There is a prefix for the floating rate,
    and one for each swap rate that the coupons read. Its `floating` over its `annuity` is that rate's mean forward over
    the periods that the call would cancel. Its `next` and `next size` are the same two from the next call date on.
    `today` has today's values of the first two, for the first call date. Those rates are on the discount curve, and
    `bases` are what the floating rate adds to each, by date.

    By date, `strikes` has the next coupon's strike, and `horizons` the years to the next call date and to the end.
    """

    swap: StructuredSwap
    claims: Mapping[str, Claims]
    starts: Floats
    strike: float | None
    prefixes: Mapping[Name, str]
    bases: Mapping[Name, Floats]
    today: Mapping[str, float]
    strikes: Floats
    horizons: Floats

    PARTS: ClassVar = ("floating", "annuity", "next", "next size")

    @property
    def times(self) -> Floats:
        """The model's time of each choice, in years."""
        return self.claims[LEVEL + "floating"].times

    @cached_property
    def spans(self) -> Ints:
        """For each of the swap's flows, the number of call dates that would cancel it."""
        return self.starts.searchsorted(self.swap.starts + SAME_POINT)

    def by_span(self, flows: Floats) -> Floats:
        """Flows by row and path, added up before the first call date, and then from each to the next or to the end."""
        return np.asarray((self.spans == np.arange(len(self.starts) + 1)[:, None]) @ flows)

    def outcomes(self, observed: ClaimValues) -> Floats:
        """All that the swap pays if it is cancelled on each date, and last if it never is."""
        return self.by_span(self.swap.flows(observed)).cumsum(axis=0)

    def rates(self, observed: ClaimValues) -> Floats:
        """The mean floating rate of what is left, by call date and path."""
        return ratio(observed[LEVEL + "floating"], observed[LEVEL + "annuity"])


def cancellable(model: Model, trade: ResolvedTrade) -> Cancellable:
    """A structured swap with the right to cancel it on each of the trade's call dates that has not passed."""
    swap, bonds, timeline = swap_flows(model, trade), Bonds(model.periods), model.periods.timeline
    dates = exercise_dates(timeline, trade)
    times, grid = bonds.exercise_times(dates.expiries, dates.starts), model.periods.points
    floating, coupons = (leg(timeline, trade).after(dates.starts[0]) for leg in (floating_leg, coupon_leg))
    # How much of each period of the grid each rate runs over, by call date.
    prefixes: dict[Name, str] = {RATE: LEVEL}
    shares = {LEVEL: _shares(grid, dates.starts, floating, floating.ends)}
    last = max(int(np.flatnonzero(each.weights.any(axis=0)).max(initial=0)) for each in swap.claims.values())
    for tenor in swap.tenors:
        ends = coupons.starts + tenor.years * 365.25 / timeline.days_per_point
        ends = grid[np.minimum(abs(grid - ends[:, None]).argmin(axis=1), last)]
        prefixes[tenor] = f"{LEVEL}{tenor} "
        shares[prefixes[tenor]] = _shares(grid, dates.starts, coupons, np.maximum(ends, coupons.ends))
    # These only guide and hedge the choice, so they need no basis, and they stay as they are when the curves move.
    rolls, payments = -np.diff(np.eye(len(grid)), axis=0), np.eye(len(grid))[1:] * model.periods.accruals[:, None]
    claims, today = dict(swap.claims), {}
    for prefix, held in shares.items():
        for name, later, bond_weights in (("floating", "next", rolls), ("annuity", "next size", payments)):
            claims[prefix + name] = own = Claims(times, _rounded(held @ bond_weights), linked=prefix == LEVEL)
            claims[prefix + later] = Claims(times, np.pad(own.weights[1:], ((0, 1), (0, 0))))
            today[prefix + name] = float(bonds.today(own)[0])
    front = shares[LEVEL] * np.cumsum(shares[LEVEL][:, ::-1], axis=1)[:, ::-1]
    claims[LEVEL + "front"] = Claims(times, _rounded(front / (front.sum(axis=1, keepdims=True) + 1e-300) @ rolls))
    if model.has_stochastic_vol:
        claims[LEVEL + "variance"] = Claims(times, sum(shares.values()) @ payments).variance()
    annuities, periods = payments @ model.periods.discounts, model.periods
    margins = periods.forwards * annuities - rolls @ periods.discounts
    bases = {name: ratio(shares[prefix] @ margins, shares[prefix] @ annuities) for name, prefix in prefixes.items()}
    strikes = swap.history.strike + coupons.step_ups[coupons.starts.searchsorted(dates.starts - SAME_POINT)]
    years = timeline.curve_time(np.append(dates.starts, coupons.ends[-1]))
    horizons = np.array([np.diff(years), years[-1] - years[:-1]])
    return Cancellable(swap, claims, dates.starts, swap.strike, prefixes, bases, today, strikes, horizons)


def _shares(grid: Floats, calls: Floats, leg: TradeLeg, ends: Floats) -> Floats:
    """By call date and period of the grid, the weight of that period in the rates of a leg from that date on.

    Each rate runs from its period's start to one of `ends`.
    """
    overlaps = np.diff(np.clip(grid, leg.starts[:, None], ends[:, None])) / np.diff(grid)
    weights = leg.sizes * (leg.ends - leg.starts) / (ends - leg.starts)
    return np.asarray((leg.starts > calls[:, None] - SAME_POINT) * weights @ overlaps)


def _rounded(weights: Floats) -> Floats:
    """Bonds that cancel but for rounding are not held, which keeps the simulation quick."""
    return np.where(abs(weights) < 1e-12, 0.0, weights)
