"""Approximate prices of swaptions and CMS options, each with a warning where it is known to be poor.

The limits are where the gaps against simulation grow: see docs/approximations.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info, warning
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.engines import LINEAR, NONLINEAR
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.simulation.claims import Claims, ratio

from .convexity import PaidRates, cms_values, spread_deviations, spread_values
from .formulas import option_values
from .swap_rate import Forwards, SwapRate
from .swaption_formulas import nonlinear_value, semilinear_variance

VOL_GAP, PRICE_GAP = 0.01, 0.001  # as shares of each: two formulas disagree if they differ by more than both
SWAPTION_CONVEXITY, CMS_CONVEXITY, SPREAD_CONVEXITY = 0.3, 0.15, 0.05  # of the rate, and scaled up in the wings
MOST_CONVEXITY = 1.0  # beyond this a CMS price can be several times too high
SWAPTION_WING, CMS_WING, SPREAD_WING = 2.0, 1.5, 0.75  # in deviations out of the money
SKEW_GAP = 0.02  # of the price of the swaption behind a CMS caplet

CHECK = "Check it with 'engine' auto."
DISAGREE = warning(THIS_TRADE, f"the swaption formulas differ here by over {VOL_GAP:.0%} of the vol. {CHECK}")
STRAINED = warning(
    THIS_TRADE, f"at this vol, length and strike the approximation may be out by several percent or more. {CHECK}"
)
SKEWED = warning(
    THIS_TRADE, f"the model's swap rate has a skew at this strike, which the approximation leaves out. {CHECK}"
)
WING = warning(THIS_TRADE, f"so far out of the money, the approximation may miss a large share of the price. {CHECK}")


@dataclass(frozen=True)
class Approximation:
    """An approximate price, per unit of notional. `formula` is the swaption formula that gave it, if one did.

    `flows` splits a strip's price by period.
    """

    value: float
    formula: str | None = None
    notes: Sequence[Note] = ()
    flows: Floats | None = None


def swaption_price(
    model: Model, rate: SwapRate, strike: float, sign: float, formula: str, linear: Callable[[], float]
) -> Approximation:
    """A swaption's price by one of the three formulas, with a warning where a second formula disagrees.

    `sign` is 1 for a payer and -1 for a receiver. `linear` gives the price by the linear formula.
    """
    _check_levels([rate])
    if not rate.variance:
        return Approximation(linear(), formula)
    black = partial(_black, model, rate, strike, sign)
    nonlinear = nonlinear_value(rate, strike, sign)
    if formula == LINEAR:
        lognormal = linear()
    elif (variance := semilinear_variance(rate)) > 0:
        lognormal = black(variance)
    else:
        raise LmmError(f"at these vols the {formula} formula breaks down. Set 'engine' to auto.")
    value, notes = nonlinear if formula == NONLINEAR else lognormal, []
    vol_gap = black(rate.variance * (1 + VOL_GAP) ** 2) - black(rate.variance)
    above = _distances(np.array([rate.level]), np.array([rate.variance]), strike + model.shift)[0]
    convexity = rate.forwards.gradient(rate.annuity) @ (rate.covariances * rate.inside)
    if sign * above > SWAPTION_WING and strike + model.shift > 0:
        notes.append(WING)
    elif abs(convexity) * (1 + max(above, 0)) ** 2 > SWAPTION_CONVEXITY and vol_gap > VOL_GAP * PRICE_GAP * value:
        notes.append(STRAINED)
    elif abs(nonlinear - lognormal) > max(vol_gap, PRICE_GAP * value, 1e-12):
        notes.append(DISAGREE)
    if formula != LINEAR and model.swaption_formula == "frozen":
        notes.append(
            info(THIS_TRADE, f"The {formula} formula takes exact derivatives, whatever 'swaption formula' is.")
        )
    return Approximation(value, formula, notes)


def cms_price(
    model: Model, swaps: Sequence[tuple[Claims, Claims]], annuity: Claims, strike: float, sign: float
) -> Approximation:
    """The convexity-adjusted price of a cap (`sign` 1) or floor (-1) on a CMS rate or spread.

    `swaps` has the floating legs and annuities of one swap rate, or of two for an option on their spread. `annuity` has
    each period's payment.
    """
    if model.smile:
        raise LmmError("with stochastic vol, a CMS rate has no approximation. Set 'engine' to auto.")
    held = Claims.join(claims for swap in swaps for claims in swap)
    forwards = Forwards.of(model, Claims.join([held, Claims(swaps[0][0].times, annuity.weights)]))
    payments, paid = forwards.portfolios(annuity), []
    for floating, fixed in swaps:
        rows = zip(forwards.portfolios(floating), forwards.portfolios(fixed), floating.times, strict=True)
        _check_levels(rates := [SwapRate(forwards, *row) for row in rows])
        paid.append(PaidRates.of(rates, payments))
    if not all((abs(each.convexities) <= MOST_CONVEXITY).all() for each in paid):
        raise LmmError("its convexity adjustment exceeds the rate, so it has no approximation. Set 'engine' to auto.")
    if len(paid) == 1:
        values = cms_values(model, paid[0], strike, sign)
    else:  # a floor on the spread is a cap on its opposite
        first, second = paid[:: int(sign)]
        values = spread_values(model, first, second, sign * strike)
    values = values * payments.sum(axis=1)
    return Approximation(float(values.sum()), notes=_cms_warnings(model, paid, strike, sign, values), flows=values)


def _cms_warnings(model: Model, paid: Sequence[PaidRates], strike: float, sign: float, values: Floats) -> list[Note]:
    """Each period counts by its value. The skew is tried on the dearest."""
    if not values.any():
        return []
    first, second = paid[0], paid[-1]
    if len(paid) == 1:
        limit, wing = CMS_CONVEXITY, CMS_WING
        out = np.clip(sign * _distances(first.levels, first.variances, strike + model.shift), 0, 10)
    else:
        limit, wing = SPREAD_CONVEXITY, SPREAD_WING
        out = np.clip(ratio(sign * (strike - first.levels + second.levels), spread_deviations(first, second)), 0, 10)
    if np.average(out, weights=values) > wing:
        return [WING]
    if np.average(np.maximum(abs(first.convexities), abs(second.convexities)) * (1 + out) ** 2, weights=values) > limit:
        return [STRAINED]
    return [SKEWED] if len(paid) == 1 and _is_skewed(model, first.rates[values.argmax()], strike, sign) else []


def _black(model: Model, rate: SwapRate, strike: float, sign: float, variance: float) -> float:
    forward = np.array([rate.level - model.shift])
    return float(rate.annuity.sum() * option_values(model, forward, strike, np.sqrt([variance]), sign)[0])


def _is_skewed(model: Model, rate: SwapRate, strike: float, sign: float) -> bool:
    lognormal = _black(model, rate, strike, sign, rate.variance)
    return rate.variance > 0 and abs(nonlinear_value(rate, strike, sign) - lognormal) > SKEW_GAP * lognormal


def _distances(levels: Floats, variances: Floats, strike: float) -> Floats:
    """How many deviations a shifted strike is above each level."""
    return np.asarray(np.log(max(strike, 1e-300) / levels) / np.sqrt(np.maximum(variances, 1e-24)))


def _check_levels(rates: Sequence[SwapRate]) -> None:
    if not all(rate.level > 0 for rate in rates):
        raise LmmError(
            "its swap rate plus 'model shift' is not positive, so it is not lognormal. Set 'engine' to auto."
        )
