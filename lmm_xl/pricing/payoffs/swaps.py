"""Zero bonds, swaps and FRAs."""

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.products.legs import fixed_leg, floating_leg
from lmm_xl.products.settlement import fra_discount
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import Payoff, Sample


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
    """A swap or an FRA: the floating leg and its spread against the strike, without the payments that are made."""
    bonds, curves = Bonds(model.periods), model.periods.curves
    floating, fixed = (leg(curves.timeline, trade) for leg in (floating_leg, fixed_leg))
    early = 1.0
    if trade.product == "fra" and not model.periods.arrears:
        if curves.paid(floating.starts[0]):
            raise LmmError("it has been settled, at its start. Remove it, or check 'start'.")
        first, last = curves.discount(floating.starts)[0], curves.discount(floating.periods.payments)[0]
        early = float(fra_discount(floating.accruals, curves.forwards(floating.periods))[0] * first / last)
    floating, fixed = floating.unpaid(curves), fixed.unpaid(curves)
    plain, margins = bonds.strip(floating.periods)
    with_spreads = plain.weights + floating.spreads[:, None] * margins.weights
    coupons = Claims(plain.times, (early * floating.weights)[:, None] * with_spreads)
    annuity = bonds.payments(fixed.ends, early * fixed.sizes * fixed.accruals, fixed.periods.delayed)
    if trade.strike is None and not fixed.sizes.any():
        raise LmmError("it has no notional left, so it has no ATM rate. Remove it, or check its schedule.")
    strike = bonds.rate(coupons, annuity) if trade.strike is None else trade.strike

    def value(floating: Floats, annuity: Floats) -> Floats:
        return np.asarray(trade.sign * (floating.sum(axis=0) - strike * annuity.sum(axis=0) - fixed.step_ups @ annuity))

    exact = float(value(bonds.today(coupons), bonds.today(annuity)))
    claims = {"floating": coupons, "annuity": annuity}
    return Payoff(
        claims, lambda observed: Sample(value(observed["floating"], observed["annuity"])), strike, exact, linear=True
    )
