"""The vols and smile parameters that a model implies, in the terms in which the market quotes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.numerics.arrays import Floats

from .model import Model
from .options import caplet_values, swaption_values
from .projected import Projected
from .projection import Projection
from .rebonato_white import caplet_parameters
from .smiles import Sabr, StochasticVolatility
from .swaptions import Swaps, swaption_vols

SWAP_YEARS = (*range(1, 11), 12, 15, 20, 25, 30)
SKEW_MOVE = 0.01  # a skew is shown as the share by which a forward's normal vol rises when it rises this much
EXPIRY_MONTHS = (1, 2, 3, 6, 9, 18, *(12 * years for years in SWAP_YEARS))


def at_the_money_vols(source: VolType, target: VolType, vols: Floats, rates: Floats, expiries: Floats) -> Floats:
    """Vols of one type as those of another that give the same at-the-money prices; NaN where there is none."""
    if source == target:
        return vols
    with np.errstate(invalid="ignore"):
        return target.implied(source.time_value(rates, rates, expiries, vols), rates, rates, expiries)


def current_period(model: Model, time: float) -> int:
    """The last period that has fixed by `time`, in years. Raises LmmError if no later one is left."""
    resets = model.periods.resets
    now = int(np.searchsorted(resets, time, side="right")) - 1
    if now == len(resets) - 1:
        raise LmmError(f"every forward has fixed by then. Give a time before {resets[-1]:.4g} years.")
    return now


def remaining_caplet_vols(model: Model, time: float) -> Floats:
    """The caplet vols that the covariance after `time`, in years, gives the forwards that fix later.

    They are at the money on today's forwards, in the model's `cap_type`. A smile is left out.
    """
    alive = model.resets > time
    variances = np.diag(model.covariance(time, model.resets[-1])) + (model.tail_vols**2 * model.periods.tails)[1:]
    expiries = model.periods.expiries[1:][alive] - time
    vols = np.sqrt(variances[alive] / expiries) / model.shift_scales[1:][alive]
    return at_the_money_vols(model.vol_type, model.cap_type, vols, model.periods.forwards[1:][alive], expiries)


def quoted_caplet_vols(model: Model, time: float = 0.0) -> Floats:
    """The at-the-money caplet vols as seen at `time`, in years, for the forwards that fix later.

    They are `remaining_caplet_vols`, except that today's come from a smile model's own prices.
    """
    if time or not model.smile:
        return remaining_caplet_vols(model, time)
    rates = model.periods.forwards[1:]
    values = caplet_values(model, np.arange(1, len(rates) + 1), rates)
    return model.cap_type.implied(values, rates, rates, model.periods.expiries[1:])


def quoted_swaption_vols(model: Model, time: float = 0.0) -> dict[tuple[Tenor, Tenor], float]:
    """The at-the-money swaption vols as seen at `time`, in years, by the swap's start from today's spot and its length.

    They are for the usual expiries and tenors that fit in the model's horizon, in rising order. They are on today's
    forwards, in the model's `swaption_type`, and NaN where no vol of that type gives the price.
    """
    quotes = _usual_swaptions(model, time)
    swaps = Swaps.of(model.periods, quotes, model.swaption_formula)
    if model.smile and not time:
        values = swaption_values(model, swaps, swaps.rates)
        vols = model.swaption_type.implied(values, swaps.rates, swaps.rates, swaps.expiries)
    else:
        own = swaption_vols(model, swaps, time)
        vols = at_the_money_vols(model.vol_type, model.swaption_type, own, swaps.rates, swaps.expiries - time)
    return {(quote.start, quote.length): vol for quote, vol in zip(quotes, vols.tolist(), strict=True)}


def _usual_swaptions(model: Model, time: float) -> Sequence[Quote]:
    periods, period, now = model.periods, model.periods.period, current_period(model, time)
    starts = [periods.tenor(i) for i in range(now + 1, len(periods)) if (period * (i - now)).months in EXPIRY_MONTHS]
    if not time and periods.clock:  # as quotes between resets were fitted
        starts += [Tenor(months) for months in EXPIRY_MONTHS if months % period.months]
    starts.sort(key=lambda start: start.months)
    lengths = [Tenor(12 * years) for years in SWAP_YEARS if 12 * years % period.months == 0]
    quotes = [Quote("swaption", start, length, None, 0.0, model.vol_type, "") for start in starts for length in lengths]
    if not (quotes := [quote for quote in quotes if quote.span(period)[1] < len(periods)]):
        raise LmmError("the model's horizon leaves no room for a swaption. Calibrate with a longer 'horizon'.")
    return quotes


class ForwardSabr(NamedTuple):
    """Hagan's parameters for each forward that has yet to fix, as a smile of forward + shift."""

    alpha: Floats
    beta: Floats
    rho: Floats
    nu: Floats


def forward_sabr(model: Model) -> ForwardSabr:
    """The SABR parameters that a stochastic vol model gives each forward. Raises LmmError for any other model."""
    smile = _sabr(model)
    found = caplet_parameters(model, smile)
    alphas = found.vol * (model.periods.forwards[1:] + model.shift) ** (1 - smile.beta)
    return ForwardSabr(alphas, np.full(len(alphas), smile.beta), found.rho, found.nu)


def vol_correlations(model: Model) -> tuple[Floats, Floats]:
    """The correlations of the forwards' stochastic vols: with each other, and (rows) with the forwards (columns)."""
    return _sabr(model).correlations(model.correlation)


def _sabr(model: Model) -> Sabr:
    if not isinstance(model.smile, Sabr):
        if isinstance(model.smile, StochasticVolatility):
            raise LmmError("one variance scales all of this model's vols, and it is independent of the rates.")
        raise LmmError("this model's vols are not stochastic. Calibrate with the method sabr or lambda sabr.")
    return model.smile


def step_skews(model: Model) -> Floats:
    """Each forward's skew in each step, as `SKEW_MOVE` defines it; NaN once the forward has fixed.

    It includes that of the model's shift, so 0 is a normal rate under any shift.
    """
    if not isinstance(model.smile, StochasticVolatility):
        raise LmmError("this model has no surface of skews. Calibrate with the method stochastic volatility.")
    skews = model.smile.step_skews(model.periods) + 1 / (model.periods.forwards + model.shifts)
    return np.where(np.tri(len(model.resets), dtype=bool), SKEW_MOVE * skews[:-1, 1:].T, np.nan)


def forward_smiles(model: Model, smile: StochasticVolatility) -> dict[str, Floats]:
    """By name, for each forward that has yet to fix: its caplet's normal vol at the money, its mean skew as in
    `step_skews`, and the vol of variance in the step before its reset.
    """
    periods, caplets = model.periods, np.arange(1, len(model.periods))
    rates, laws = periods.forwards[1:], Projected(Projection(model, caplets=caplets), smile).laws
    vols = VolType(normal=True).implied(laws.values(caplets - 1, 0 * rates), rates, rates, periods.expiries[1:])
    return {"normal vol": vols, "skew": SKEW_MOVE * laws.ks, "vol of variance": smile.step_etas(periods)[:-1]}
