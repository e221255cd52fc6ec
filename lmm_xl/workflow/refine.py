"""A market's own quotes priced by simulation: to show the error of the swaption approximation, or to remove it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.calibration.clock import with_clock
from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.methods.catalogue import METHODS, run_method
from lmm_xl.calibration.methods.sabr import SabrFit, calibrate_sabr
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import intrinsic
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.model.model import Model
from lmm_xl.model.swaptions import swaption_vols
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import SIMULATION, Engine
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

REFITS = 2  # the correction changes so little with the vols that the second leaves nothing to see
NOISY = 0.02  # of a vol: a standard error that halves its correction
ROUNDING = 1e-11  # of a cap's intrinsic value: a simulated time value below this is only rounding
TOO_FAR = "no vol gives the simulated price, as the strike is too far from the money. Raise 'paths'."


class TooFarError(LmmError):
    """Too few paths end in the money for a simulated price to have an implied vol."""


def simulated_vols(
    problem: Problem, model: Model, quotes: Sequence[Quote], sampling: Sampling
) -> list[Estimate | LmmError]:
    """Each quote's vol by simulation on the model, as a decimal of the quote's own type, or why there is none."""
    spot = problem.periods.timeline.spot

    def trade(quote: Quote) -> ResolvedTrade:
        dates = AnchoredDate(spot, quote.start), AnchoredDate(spot, quote.start + quote.length)
        if quote.instrument == "swaption":
            return ResolvedTrade("swaption", *dates, strike=quote.strike)
        return ResolvedTrade("cap", *dates, strike=cap_strike(quote, problem.periods))

    prices = price(model, [trade(quote) for quote in quotes], sampling, Engine(SIMULATION))
    return [p if isinstance(p, LmmError) else _vol(problem, q, p.estimate) for q, p in zip(quotes, prices, strict=True)]


def _vol(problem: Problem, quote: Quote, found: Estimate) -> Estimate | LmmError:
    values = found.value + np.array([0, found.error])
    if quote.instrument == "swaption":
        swap = problem.swaps([quote])
        strike = problem.swaption_strikes([quote], swap)
        time_values = values / swap.annuities - intrinsic(swap.rates, strike, call=True)
        vols = quote.vol_type.implied(time_values, swap.rates, strike, swap.expiries)
    else:
        caps = problem.caps([quote, quote])
        held = slice(caps.first[0], caps.last[0] + 1)
        floor = problem.periods.annuities[held] @ intrinsic(problem.periods.forwards[held], caps.strikes[0], call=True)
        if values[0] - floor < ROUNDING * floor:  # every path ends in the money
            return TooFarError(TOO_FAR)
        vols = caps.flat_vols(quote.vol_type, values - floor)
    if np.isnan(vols).any():
        return TooFarError(TOO_FAR)
    return Estimate(float(vols[0]), float(vols[1] - vols[0]))


def refine(problem: Problem, sampling: Sampling) -> tuple[Problem, Model]:
    """Calibrate, measure the formulas' errors by simulation, and fit again to the quotes less those errors.

    The problem comes back with the last model's errors as its `corrections`.
    """
    # Its noise stays in the model, so it is never sampled worse than by default.
    sampling = Sampling(max(sampling.paths, Sampling.paths), sampling.seed, sampling.threads, steps=sampling.steps)
    if METHODS[problem.options.method].smile:
        return _refine_smile(problem, sampling)
    model, quotes, stages = run_method(problem), problem.swaption_quotes, Stages(REFITS + 1)
    in_model_type = [replace(quote, vol_type=problem.vol_type) for quote in quotes]
    for refit in range(REFITS + 1 if quotes else 0):
        model = run_method(problem) if refit else model
        with stages.next(1):
            simulated = simulated_vols(problem, model, in_model_type, sampling)
        corrections = {}
        for quote, vol, approximate in zip(quotes, simulated, swaption_vols(model, problem.swaps(quotes)), strict=True):
            if isinstance(vol, LmmError):
                raise LmmError(f"'refine' fails here: {vol.message}", quote.place)
            corrections[quote] = vol.value - float(approximate)
        problem = replace(problem, corrections=corrections)
    return problem, model


def _refine_smile(problem: Problem, sampling: Sampling) -> tuple[Problem, Model]:
    """Hagan's formula can be too far out to be corrected by adding its error, so SABR's caplets are fitted by
    simulation outright. Swaptions are corrected as ever. The market comes back with the last model's errors."""
    from lmm_xl.pricing.monte_carlo.sabr_caplets import CapletSimulation

    fit = SabrFit(problem) if METHODS[problem.options.method].calibrate is calibrate_sabr else None
    has_swaptions = any(quote.instrument == "swaption" for quote in problem.quotes)
    plain, stages = problem, Stages(1 + 3 * has_swaptions)
    for _ in range(1 + has_swaptions):
        with stages.next(1), one_thread():
            model = fit.model(problem) if fit else run_method(problem)
            if fit:
                model = with_clock(problem, fit.matched(model, partial(CapletSimulation, seed=sampling.seed)))
        formula = {each.quote: each.model_vol for each in fit_report(plain, model)}
        quotes = [quote for quote in formula if quote.instrument == "swaption"]
        with stages.next(has_swaptions):
            simulated = simulated_vols(plain, model, quotes, sampling) if quotes else []
        # On other paths than the fit's. A mixture's caps are exact.
        caps = _cap_vols(plain, CapletSimulation(model, sampling.seed + 1).caps) if fit else {}
        corrections = {quote: vol - formula[quote] for quote, vol in caps.items() if np.isfinite(vol - formula[quote])}
        for quote, vol in zip(quotes, simulated, strict=True):
            if isinstance(vol, Estimate) and np.isfinite(formula[quote]):
                # Far from the money few paths pay, and there the formula is the better guess.
                corrections[quote] = (vol.value - formula[quote]) / (1 + (vol.error / (NOISY * quote.vol)) ** 4)
            elif isinstance(vol, LmmError) and not isinstance(vol, TooFarError):
                raise LmmError(f"'refine' fails here: {vol.message}", quote.place)
        problem = replace(problem, corrections=corrections, simulated=caps)
    return problem, model


def _cap_vols(problem: Problem, values: Callable[[Caps], Floats]) -> dict[Quote, float]:
    found: dict[Quote, float] = {}
    every = dict.fromkeys(problem.cap_quotes + problem.cap_targets)
    for kind in {quote.vol_type for quote in problem.cap_quotes}:
        caps = problem.caps(quotes := [quote for quote in every if quote.vol_type == kind])
        with np.errstate(invalid="ignore", divide="ignore"):
            found |= zip(quotes, map(float, caps.flat_vols(kind, values(caps))), strict=True)
    return found
