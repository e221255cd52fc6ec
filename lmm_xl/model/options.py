"""Time values of caplets and swaptions at any strike, per unit of annuity, by the formulas of the model's kind."""

from dataclasses import replace

import numpy as np

from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.numerics.arrays import Floats, Ints, Values

from .model import Model
from .projected import projected_values
from .projection import Projection
from .rebonato_white import Parameters, caplet_parameters, implied_vols, swap_parameters
from .smiles import Mixture, Sabr, StochasticVolatility
from .swaptions import Swaps, swaption_vols
from .volatility import Abcd


def scenarios(model: Model) -> list[tuple[float, Model]]:
    """The models that a mixture draws from, with their probabilities. Any other model is its own."""
    smile, base = model.smile, model.volatility
    if not isinstance(smile, Mixture):
        return [(1.0, model)]
    assert isinstance(base, Abcd)
    return [
        (float(p), replace(model, shift=float(shift), volatility=replace(base, scales=base.scales * more), smile=None))
        for p, shift, more in zip(smile.probabilities, smile.shifts, smile.multiples.T, strict=True)
    ]


def time_values(shift: float, rates: Floats, strikes: Values, expiries: Floats, vols: Floats) -> Floats:
    """Black's time values for rates that are lognormal after a shift, per unit of annuity.

    Expiries are in years, and the rest in decimals. The value is 0 at a strike that no rate can reach.
    """
    with np.errstate(all="ignore"):
        return np.where(strikes + shift > 0, VolType(shift=shift).time_value(rates, strikes, expiries, vols), 0.0)


def sabr_values(
    shift: float, rates: Floats, strikes: Values, expiries: Floats, beta: float, given: Parameters
) -> Floats:
    """Time values by Hagan's vols for rate + shift, per unit of annuity; NaN where his expansion gives no vol."""
    vols = implied_vols(rates + shift, np.maximum(strikes + shift, 1e-12), expiries, beta, given)
    return time_values(shift, rates, strikes, expiries, vols)


def caplet_values(model: Model, periods: Ints, strikes: Values) -> Floats:
    """The time value of each given period's caplet at its strike, per unit of annuity.

    Each period must have a caplet. Period 0 takes the next one's smile.
    """
    terms = model.periods.forwards[periods], strikes
    if isinstance(model.smile, Sabr):
        given = Parameters(*(each[np.maximum(periods - 1, 0)] for each in caplet_parameters(model, model.smile)))
        return sabr_values(model.shift, *terms, model.periods.lives[periods], model.smile.beta, given)
    if isinstance(model.smile, StochasticVolatility):
        distinct, rows = np.unique(periods, return_inverse=True)
        return projected_values(Projection(model, caplets=distinct), rows.reshape(np.shape(periods)), strikes)
    if model.gaussian:  # with its own shift added to both, Black's formula needs none
        rates, struck = (each + model.shifts[periods] for each in terms)
        return time_values(0.0, rates, struck, np.ones(1), np.sqrt(model.fixing_variances[periods]))
    parts = ((p, one.shift, np.sqrt(one.fixing_variances[periods])) for p, one in scenarios(model))
    return np.asarray(sum(p * time_values(shift, *terms, np.ones(1), deviations) for p, shift, deviations in parts))


def cap_values(model: Model, caps: Caps) -> Floats:
    """The time value of each cap for a notional of 1: its caplets' time values, times their annuities."""
    rows, periods, annuities = caps.legs
    return np.asarray(np.bincount(rows, annuities * caplet_values(model, periods, caps.strikes[rows])), np.float64)


def swaption_values(model: Model, swaps: Swaps, strikes: Values) -> Floats:
    """The time value of an option on each swap at its strike, per unit of annuity."""
    terms = swaps.rates, strikes, swaps.expiries
    if isinstance(model.smile, Sabr):
        return sabr_values(model.shift, *terms, model.smile.beta, swap_parameters(model, model.smile, swaps))
    if isinstance(model.smile, StochasticVolatility):
        # A cube has each swap many times.
        keys = np.column_stack([swaps.expiries, swaps.rates, swaps.annuities])
        _, distinct, rows = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return projected_values(Projection(model, swaps.only(distinct.tolist())), rows.ravel(), strikes)
    return np.asarray(sum(p * time_values(one.shift, *terms, swaption_vols(one, swaps)) for p, one in scenarios(model)))
