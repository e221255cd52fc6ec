"""The swap that each exercise date of an option gives, as claims."""

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.products.exercise import exercise_dates
from lmm_xl.products.legs import fixed_leg, floating_leg
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds


class Underlying:
    """By exercise date, two claims such that a payer's swap is worth `floating` less `plain_strike` times `annuity`.

    `plain_strike` is the trade's `strike` with its mean step-up, less its mean spread. What those two differ from their
    means goes into `floating`. So every engine sees a plain swap, whose rate is close to the market's swap rate.
    """

    def __init__(self, model: Model, trade: ResolvedTrade) -> None:
        self.bonds, timeline = Bonds(model.periods), model.periods.timeline
        self.dates = exercise_dates(timeline, trade)
        bonds, starts = self.bonds, self.dates.starts
        self.floating_leg, self.fixed_leg = legs = [
            leg(timeline, trade).after(starts[0]) for leg in (floating_leg, fixed_leg)
        ]
        floating, fixed = legs
        held, fixed_held = (leg.shares_after(timeline, starts) * leg.weights for leg in legs)
        if not fixed_held[0].any():
            raise LmmError("its swap has no notional left. Check its 'notional' in the schedule.")
        payments = bonds.annuities(fixed.periods)
        coupons, annuities, offset = held @ bonds.coupons(floating.periods), fixed_held @ payments, 0.0
        if floating.spreads.any() or fixed.step_ups.any():
            spreads, step_ups = held * floating.spreads, fixed_held * fixed.step_ups
            # Not discounted, so that it stays as it is when risk moves the curves.
            offset = float(step_ups[0] @ fixed.accruals - spreads[0] @ floating.periods.accruals)
            offset /= fixed_held[0] @ fixed.accruals
            coupons += spreads @ bonds.annuities(floating.periods) - step_ups @ payments + offset * annuities
        times = bonds.exercise_times(self.dates.expiries, starts)
        self.floating, self.annuity = Claims(times, coupons, linked=True), Claims(times, annuities)
        self.rate = float(bonds.today(self.floating)[0] / bonds.today(self.annuity)[0])
        self.strike = self.rate - offset if trade.strike is None else trade.strike
        self.plain_strike = self.strike + offset

    @property
    def claims(self) -> dict[str, Claims]:
        """Its two legs, under the names that every payoff gives them."""
        return {"floating": self.floating, "annuity": self.annuity}

    def settlement(self) -> Claims:
        """A payment of 1 as each swap starts."""
        starts = np.maximum(self.dates.starts, self.bonds.periods.timeline.today)
        return Claims(self.floating.times, self.bonds.zeros(starts))
