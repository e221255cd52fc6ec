"""Option prices without simulation: exact for one period of the grid, and approximate otherwise."""

import numpy as np
from scipy.special import ndtr

from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.portfolios import Portfolios
from lmm_xl.model.model import Model
from lmm_xl.model.options import caplet_values, swaption_values
from lmm_xl.model.swaptions import Swaps, swaption_vols
from lmm_xl.numerics.arrays import Floats, Ints, Values
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.steps import TimeGrid

BUMP = 1e-6


def option_values(model: Model, rates: Floats, strikes: Values, deviations: Floats, sign: float) -> Floats:
    """Black's value of calls (`sign` 1) or puts (-1) on shifted lognormal rates, per unit of annuity.

    `deviations` are those of the log of each shifted rate at expiry: vol times the root of the years. An option has no
    time value once it has fixed, or at a strike that no rate can reach.
    """
    uncertain = (deviations > 0) & (strikes + model.shift > 0) & (rates + model.shift > 0)
    with np.errstate(all="ignore"):
        time_values = np.where(uncertain, model.vol_type.time_value(rates, strikes, 1.0, deviations), 0.0)
    return np.asarray(time_values + np.maximum(sign * (rates - strikes), 0))


def digital_values(model: Model, rates: Floats, strike: Values, deviations: Floats, sign: float = 1.0) -> Floats:
    """The probability that each shifted lognormal rate fixes above the strike, or with a `sign` of -1 that it does not.

    It is under the measure of the rate's own payment.
    """
    uncertain = (deviations > 0) & (strike + model.shift > 0) & (rates + model.shift > 0)
    with np.errstate(all="ignore"):
        chances = ndtr(sign * (np.log((rates + model.shift) / (strike + model.shift)) / deviations - deviations / 2))
    return np.asarray(np.where(uncertain, chances, (rates > strike) == (sign > 0)))


def caplet_deviations(model: Model, indices: Ints) -> Floats:
    """The standard deviation of the log of the fixing plus its own shift, for each of these periods of the grid."""
    return np.asarray(np.sqrt(model.fixing_variances[indices]))


def smile_caplets(model: Model, indices: Ints | None, strike: Values, sign: float, digital: bool = False) -> Floats:
    """The caplets or floorlets between these dates of the grid, on a model with a smile, per unit of annuity.

    SABR's are by Hagan's formula. A digital is the slope of the call in its strike.
    """
    if digital:
        low, high = (smile_caplets(model, indices, strike + move, sign) for move in (-BUMP, BUMP))
        return sign * (low - high) / (2 * BUMP)
    periods, first = _on_grid(indices)[:-1], model.periods.first
    values = np.where(periods >= first, caplet_values(model, np.maximum(periods, first), strike), 0.0)
    return _checked(values + np.maximum(sign * (model.periods.forwards[periods] - strike), 0))


def smile_swaption(model: Model, indices: Ints | None, strike: float, sign: float) -> Floats:
    """A swaption over these dates of the grid, on a model with a smile, per unit of annuity."""
    first, *_, end = _on_grid(indices)
    swaps = Swaps.on(model.periods, [(first, end - 1)], model.swaption_formula)
    return _checked(swaption_values(model, swaps, strike) + np.maximum(sign * (swaps.rates - strike), 0))


def _on_grid(indices: Ints | None) -> Ints:
    if indices is None:
        raise LmmError(
            "with stochastic vol, the approximation needs dates on the model's grid, and the market's own terms. "
            "Set 'engine' to auto."
        )
    return indices


def _checked(values: Floats) -> Floats:
    if np.isnan(values).any():
        raise LmmError("Hagan's expansion gives no vol at this expiry and strike. Set 'engine' to auto.")
    return values


def swaption_deviation(model: Model, first: int, last: int) -> Floats:
    """The standard deviation of the log of a shifted swap rate at expiry, by the calibration's own formula.

    The swap runs over the grid's periods from `first` to `last`.
    """
    swaps = Swaps.on(model.periods, [(first, last)], model.swaption_formula)
    return np.asarray(swaption_vols(model, swaps) * np.sqrt(swaps.expiries))


def rate_deviations(model: Model, floating: Claims, annuity: Claims) -> Floats:
    """The standard deviation of the log of each shifted rate at its fixing, for rates on any dates.

    It comes from their exact derivatives in the forwards, frozen at today's curve.
    """
    periods, grid = model.periods, TimeGrid.of(model, Claims.join([floating, annuity]), 1)
    rates, slopes = Portfolios(periods).slopes(floating.weights, annuity.weights)
    elasticities = slopes * (periods.forwards + model.shifts) / (rates + model.shift)[:, None]
    held = (floating.weights != 0) | (annuity.weights != 0)
    spans = map(slice, held.argmax(axis=1), held.shape[1] - 1 - held[:, ::-1].argmax(axis=1))
    rows = zip(elasticities, grid.ends.searchsorted(floating.times, side="right").tolist(), spans, strict=True)
    variances = [own[span] @ grid.covariances.total(steps, span) @ own[span] for own, steps, span in rows]
    return np.asarray(np.sqrt(np.maximum(variances, 0)))
