"""European swaptions and straddles."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lmm_xl.diagnostics import warnings_first
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.pricing.analytic import formulas
from lmm_xl.pricing.analytic.approximations import Approximation, swaption_price
from lmm_xl.pricing.analytic.swap_rate import SwapRate
from lmm_xl.products.legs import has_market_legs
from lmm_xl.products.settlement import cash_annuity
from lmm_xl.products.trades import PAR_YIELD, ResolvedTrade
from lmm_xl.simulation.claims import ratio

from .payoff import ClaimValues, Payoff, Sample
from .strips import Strip, fixings_of, option_slopes
from .underlying import Underlying

RATE_NUDGE = 1e-6


def swaption(model: Model, trade: ResolvedTrade) -> Payoff:
    """A European swaption, or a straddle. Its price is exact if it expires now or is on one period of the grid.

    Settled in cash at the collateralised price, it is worth what it would be if the swap were delivered.
    """
    swap = Underlying(model, trade)
    signs, strike = (1.0, -1.0) if trade.product == "straddle" else (trade.sign,), swap.plain_strike
    if trade.settlement == PAR_YIELD:
        return _at_par_yield(model, trade, swap, signs)
    on_grid = _quoted_form(model, trade, swap)

    def sample(observed: ClaimValues) -> Sample:
        gains = observed["floating"][0] - strike * observed["annuity"][0]
        return Sample(np.sum([np.maximum(sign * gains, 0) for sign in signs], axis=0))

    def slopes(observed: ClaimValues) -> ClaimValues:
        sides = [option_slopes(observed, strike, sign) for sign in signs]
        return {name: np.sum([side[name] for side in sides], axis=0) for name in sides[0]}

    def approximate(formula: str) -> Approximation:
        sides = [_approximation(model, swap, on_grid, formula, sign) for sign in signs]
        notes = warnings_first(dict.fromkeys(note for side in sides for note in side.notes))
        return Approximation(sum(side.value for side in sides), sides[0].formula, notes)

    exact, variance_slopes = None, None
    if swap.floating.times[0] == 0:
        exact = sum(_black(model, swap, np.zeros(1), sign) for sign in signs)
    elif on_grid is not None and len(on_grid) == 2 and not model.periods.arrears:
        exact, variance_slopes = _as_caplet(model, trade, swap, signs)
    return Payoff(
        swap.claims,
        sample,
        swap.strike,
        exact,
        approximate,
        in_the_money=(signs[0], -signs[0] * strike) if len(signs) == 1 else (0.0, 0.0),
        slopes=slopes,
        variance_slopes=variance_slopes,
        plain_strike=strike,
    )


def _quoted_form(model: Model, trade: ResolvedTrade, swap: Underlying) -> Ints | None:
    """The indices of the swap's dates on the grid, if it is an option such as the model is calibrated to."""
    timeline, bonds = model.periods.timeline, swap.bonds
    is_usual = swap.floating.times[0] == bonds.fixing_times(swap.dates.starts)[0]
    if not (is_usual and has_market_legs(timeline.conventions, trade)):
        return None
    return bonds.indices(trade.dates.points(timeline, model.periods.period))


def _black(model: Model, swap: Underlying, deviation: Floats, sign: float) -> float:
    values = formulas.option_values(model, np.array([swap.rate]), swap.plain_strike, deviation, sign)
    return float(swap.bonds.today(swap.annuity) @ values)


def _approximation(model: Model, swap: Underlying, on_grid: Ints | None, formula: str, sign: float) -> Approximation:
    if model.smile:
        values = formulas.smile_swaption(model, on_grid, swap.plain_strike, sign)
        return Approximation(float(swap.bonds.today(swap.annuity) @ values))

    def linear() -> float:
        if on_grid is None:
            return _black(model, swap, formulas.rate_deviations(model, swap.floating, swap.annuity), sign)
        return _black(model, swap, formulas.swaption_deviation(model, on_grid[0], on_grid[-1] - 1), sign)

    rate = SwapRate.of(model, swap.floating, swap.annuity)
    return swaption_price(model, rate, swap.plain_strike, sign, formula, linear)


def _as_caplet(
    model: Model, trade: ResolvedTrade, swap: Underlying, signs: tuple[float, ...]
) -> tuple[float | None, Callable[[], Floats]]:
    """An option on one period of the grid is a caplet, struck in the fixed leg's day count: its price and slopes."""
    strip = Strip(model, trade)
    struck = swap.plain_strike * swap.fixed_leg.accruals[0] / swap.floating_leg.accruals[0]

    def values(deviations: Floats) -> Floats:
        terms = strip.forwards + strip.own_shifts, struck + strip.own_shifts, deviations
        sides = [formulas.option_values(model, *terms, sign) for sign in signs]
        return np.asarray(np.sum(sides, axis=0))

    exact = None if strip.deviations is None else float(strip.annuities @ values(strip.deviations))
    return exact, partial(strip.variance_slopes, values)


def _at_par_yield(model: Model, trade: ResolvedTrade, swap: Underlying, signs: tuple[float, ...]) -> Payoff:
    """It pays, as the swap would start, the gain in the swap rate times the annuity at that rate as a flat yield."""
    claims = swap.claims | {"settlement": swap.settlement()}

    def paid(rates: Floats) -> Floats:
        gains = np.sum([np.maximum(sign * (rates - swap.plain_strike), 0) for sign in signs], axis=0)
        return np.asarray(gains * cash_annuity(model.periods.timeline.conventions, trade, swap.fixed_leg, rates))

    def sample(observed: ClaimValues) -> Sample:
        return Sample((paid(fixings_of(observed)) * observed["settlement"])[0])

    def slopes(observed: ClaimValues) -> ClaimValues:
        rates = fixings_of(observed)
        by_rate = (paid(rates + RATE_NUDGE) - paid(rates - RATE_NUDGE)) / (2 * RATE_NUDGE) * observed["settlement"]
        by_floating = ratio(by_rate, observed["annuity"])
        return {"floating": by_floating, "annuity": -by_floating * rates, "settlement": paid(rates)}

    today = {name: swap.bonds.today(each)[:, None] for name, each in claims.items()}
    exact = float(sample(today).payoff[0]) if swap.floating.times[0] == 0 else None
    return Payoff(claims, sample, swap.strike, exact, slopes=slopes)
