"""Strips whose coupons depend on earlier fixings: ratchets, sticky caps and TARNs."""

from dataclasses import replace

import numpy as np

from lmm_xl.conventions.timeline import Leg, Timeline
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Values
from lmm_xl.products.dates import Schedule
from lmm_xl.products.legs import floating_period
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.claims import Claims

from .bonds import Bonds
from .payoff import ClaimValues, Payoff
from .strips import SMOOTHING, Strip, fixings_of


def ratchet_cap(model: Model, trade: ResolvedTrade, bonds: Bonds, sticky: bool = False) -> Payoff:
    """A cap whose strike is the previous fixing plus the spread; or if `sticky`, the previous capped rate plus that."""
    curves, strip = model.periods.curves, Strip(model, trade, bonds=bonds)
    before = _period_before(curves.timeline, trade)

    def next_rate(fixing: Floats, previous: Floats, spread: float) -> Floats:
        return np.minimum(fixing, previous + spread) if sticky else fixing

    claims: dict[str, Claims] = {}
    if not curves.paid(before.payments[0]):
        claims["first floating"], claims["first annuity"] = strip.bonds.strip(before)
    elif sticky or not len(strip.paid):
        known = curves.forwards(before)
        for fixing, spread in zip(strip.past_rates(), strip.paid.spreads, strict=True):
            known = next_rate(fixing, known, spread)
    else:
        known = curves.forwards(strip.paid.periods.part(len(strip.paid) - 1))

    def rates(observed: ClaimValues) -> Floats:
        previous, paid = fixings_of(observed, "first ")[0] if claims else known, fixings_of(observed)
        for period, (fixing, spread) in enumerate(zip(paid.copy(), strip.leg.spreads, strict=True)):
            paid[period] = np.maximum(fixing - (previous + spread), 0)
            previous = next_rate(fixing, previous, spread)
        return paid

    def rates_and_slopes(observed: ClaimValues) -> tuple[Floats, ClaimValues]:
        paid = rates(observed)
        own, later = (paid > 0) * observed["annuity"], np.zeros(paid.shape[1])  # the slope in the next strike
        slopes = own.copy()
        for period in reversed(range(len(paid))):
            passed = later * (paid[period] > 0) * sticky  # a capped rate is the previous strike, not the fixing
            slopes[period] += later - passed
            later = passed - own[period]
        return paid, {"": slopes} | ({"first ": later[None]} if claims else {})

    return strip.payoff(rates, rates_and_slopes, strip.strike, 1.0, **claims, **_linked(strip))


def _period_before(timeline: Timeline, trade: ResolvedTrade) -> Leg:
    """The whole period that ends as a trade starts. Its rate sets a ratchet's first strike."""
    months = np.array([-floating_period(timeline.conventions, trade).months])
    first = Schedule(trade.start, trade.end, trade.roll, "back").rolled(timeline, months)
    periods = timeline.leg(np.append(first, trade.start.point(timeline)))
    return replace(periods, lookback=trade.lookback, lockout=trade.lockout)


def tarn(model: Model, trade: ResolvedTrade, bonds: Bonds) -> Payoff:
    """A swap of max(strike - gearing x fixing, 0) for fixing + spread, which ends when those coupons reach the target.

    The last coupon is cut to the target, and a shortfall at maturity is not made up.
    """
    strip = Strip(model, trade, bonds=bonds)
    leg, past = strip.leg, np.maximum(strip.strike + strip.paid.step_ups - trade.gearing * strip.past_rates(), 0)
    accruals, strikes, spreads = (each[:, None] for each in (leg.accruals, strip.strike + leg.step_ups, leg.spreads))
    target = trade.target - strip.paid.accruals @ past
    if target <= 1e-12:
        raise LmmError("its past coupons have reached the target, so it has ended. Remove it.")

    def rates(observed: ClaimValues) -> Floats:
        fixings = fixings_of(observed)
        coupons = accruals * np.maximum(strikes - trade.gearing * fixings, 0)
        left = target - (coupons.cumsum(axis=0) - coupons)
        return np.asarray(trade.sign * (left > 1e-12) * [-np.minimum(coupons, left) / accruals, fixings + spreads])

    def rates_and_slopes(observed: ClaimValues) -> tuple[Floats, ClaimValues]:
        fixings, weights = fixings_of(observed), trade.sign * observed["annuity"]
        coupons = accruals * np.maximum(strikes - trade.gearing * fixings, 0)
        left = target - (coupons.cumsum(axis=0) - coupons)
        alive, edge = _ramp(left, np.minimum(SMOOTHING * left.std(axis=1, keepdims=True), target) + 1e-12)
        whole = coupons < left
        by_left = weights * (edge * (fixings + spreads) - (~whole & (left > 0)) / accruals)
        by_coupon = by_left - np.cumsum(by_left[::-1], axis=0)[::-1] - weights * whole / accruals
        paid = alive * (fixings + spreads) - np.clip(left, 0, coupons) / accruals
        return trade.sign * paid, {"": weights * alive - by_coupon * (coupons > 0) * accruals * trade.gearing}

    payoff = strip.payoff(rates, rates_and_slopes, strip.strike / (trade.gearing or 1), -1.0, **_linked(strip))
    return replace(payoff, strike=strip.strike)


def _linked(strip: Strip) -> dict[str, Claims]:
    """The strip's floating claims, marked so that a simulation keeps the correlations between its fixings."""
    return {"floating": replace(strip.floating, linked=True)}


def _ramp(x: Floats, width: Values) -> tuple[Floats, Floats]:
    """A step at 0, spread over that width, and its slope."""
    return np.clip(x / width + 0.5, 0, 1), (abs(x) < width / 2) / width
