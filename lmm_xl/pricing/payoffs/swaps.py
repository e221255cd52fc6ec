"""Zero bonds, swaps and European swaptions."""

from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.analytic import formulas
from lmm_xl.pricing.analytic.approximations import Approximation, swaption_price
from lmm_xl.pricing.analytic.swap_rate import SwapRate
from lmm_xl.products.trades import SAME_POINT, ResolvedTrade, check_expiries, leg, swap_legs, unpaid_periods
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import ClaimValues, Payoff, Sample
from .strips import Strip, option_slopes


def zero_bond(model: Model, trade: ResolvedTrade) -> Payoff:
    """A payment of 1 at the trade's end."""
    bonds = Bonds(model.periods)
    end = trade.end.point(model.periods.timeline)
    if model.periods.timeline.curve_time(end) < model.periods.curves.since:
        raise LmmError("it has been paid. Remove it, or check 'end'.")
    bond = bonds.payments(np.array([end]), np.ones(1))
    claims = {"floating": Claims(bond.times, 0 * bond.weights), "annuity": bond}
    return Payoff(
        claims, lambda observed: Sample(observed["annuity"][0]), exact=float(bonds.today(bond)[0]), linear=True
    )


def swap(model: Model, trade: ResolvedTrade) -> Payoff:
    """A swap of the floating leg against the strike, without the payments that have been made."""
    bonds, timeline = Bonds(model.periods), model.periods.timeline
    floating, fixed = (unpaid_periods(model.periods.curves, each) for each in swap_legs(timeline, trade))
    coupons, annuity = bonds.strip(floating)[0], bonds.payments(fixed.points[1:], fixed.accruals, fixed.delayed)
    strike = bonds.rate(coupons, annuity) if trade.strike is None else trade.strike

    def value(floating: Floats, annuity: Floats) -> Floats:
        return np.asarray(trade.sign * (floating.sum(axis=0) - strike * annuity.sum(axis=0)))

    exact = float(value(bonds.today(coupons), bonds.today(annuity)))
    claims = {"floating": coupons, "annuity": annuity}
    return Payoff(
        claims, lambda observed: Sample(value(observed["floating"], observed["annuity"])), strike, exact, linear=True
    )


def swaption(model: Model, trade: ResolvedTrade) -> Payoff:
    """A European swaption, physically settled. Its price is exact if it expires now or is on one period of the grid."""
    bonds, timeline = Bonds(model.periods), model.periods.timeline
    legs = swap_legs(timeline, trade)
    check_expiries(timeline, legs[0].points[:1], timeline.spot + SAME_POINT)
    if legs[0].points[0] < timeline.spot - SAME_POINT:
        raise LmmError("it starts before spot, so it has expired. If it was exercised, price it as a swap.")
    floating, annuity = bonds.swap(*legs)
    rate, on_grid = bonds.rate(floating, annuity), bonds.indices(leg(timeline, trade.start, trade.end).points)
    strike = rate if trade.strike is None else trade.strike

    def value(deviation: Floats) -> float:
        return float(
            bonds.today(annuity) @ formulas.option_values(model, np.array([rate]), strike, deviation, trade.sign)
        )

    def linear() -> float:
        if on_grid is None:
            return value(formulas.rate_deviations(model, floating, annuity))
        return value(formulas.swaption_deviation(model, on_grid[0], on_grid[-1] - 1))

    def approximate(formula: str) -> Approximation:
        if model.smile:
            values = formulas.smile_swaption(model, on_grid, strike, trade.sign)
            return Approximation(float(bonds.today(annuity) @ values))
        return swaption_price(model, SwapRate.of(model, floating, annuity), strike, trade.sign, formula, linear)

    exact, variance_slopes = None, None
    if floating.times[0] == 0:
        exact = value(np.zeros(1))
    elif on_grid is not None and len(on_grid) == 2 and not model.periods.arrears:
        # A caplet, struck in the fixed leg's day count.
        strip, struck = Strip(model, trade), strike * legs[1].accruals[0] / legs[0].accruals[0]
        exact = strip.options(struck, trade.sign)
        values = partial(formulas.option_values, model, strip.forwards, struck, sign=trade.sign)
        variance_slopes = partial(strip.variance_slopes, values)

    def slopes(observed: ClaimValues) -> ClaimValues:
        return option_slopes(observed, strike, trade.sign)

    def sample(observed: ClaimValues) -> Sample:
        return Sample(np.maximum(trade.sign * (observed["floating"][0] - strike * observed["annuity"][0]), 0))

    return Payoff(
        {"floating": floating, "annuity": annuity},
        sample,
        strike,
        exact,
        approximate,
        in_the_money=(trade.sign, -trade.sign * strike),
        slopes=slopes,
        variance_slopes=variance_slopes,
    )
