"""A market's own quotes priced by simulation: to show the error of the swaption approximation, or to remove it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.calibration.clock import with_clock
from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.methods.catalogue import METHODS, run_method
from lmm_xl.calibration.methods.sabr import SabrFit
from lmm_xl.calibration.methods.sabr_surface import SabrSurfaceFit, calibrate_sabr, fits_swaptions
from lmm_xl.calibration.problem import Problem
from lmm_xl.diagnostics import LmmError
from lmm_xl.market.vanilla.formulas import VolType, intrinsic
from lmm_xl.market.vanilla.periods import Caps
from lmm_xl.market.vanilla.quotes import Quote, cap_strike
from lmm_xl.model.model import Model
from lmm_xl.model.options import swaption_values
from lmm_xl.model.smiles import Sabr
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
ROUGH_SHARE = 8  # sabr's first corrections take an eighth of the paths
CAP_ROUNDS = 2  # more corrections of sabr's caps, which are quick to simulate and have the widest smiles
NOISY = 0.02  # of a vol: a standard error that halves its correction
FEW_PAYING = 20  # paths that end beyond the strike: likewise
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
    paths, layout = max(sampling.paths, Sampling.paths), sampling.laid_out_for
    layout = layout if layout and len(layout.periods) == len(problem.periods) else None
    sampling = Sampling(paths, sampling.seed, sampling.threads, steps=sampling.steps, laid_out_for=layout)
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
    """A smile model's swaptions are corrected at every strike. The problem comes back with the last model's errors."""
    if METHODS[problem.options.method].calibrate is calibrate_sabr:
        with one_thread():
            return (_refine_sabr_surface if fits_swaptions(problem) else _refine_sabr_caps)(problem, sampling)
    plain, stages = problem, Stages(2)
    for _ in range(1 + any(quote.instrument == "swaption" for quote in problem.quotes)):
        model = run_method(problem)
        with stages.next(1):
            problem = _corrected(plain, model, sampling)
    return problem, model


def _refine_sabr_caps(problem: Problem, sampling: Sampling) -> tuple[Problem, Model]:
    """Caps alone are fitted by simulation outright, which reaches smiles where Hagan's formula is far out."""
    from lmm_xl.pricing.monte_carlo.sabr_caplets import CapletSimulation

    fit = SabrFit(problem)
    model = fit.matched(fit.model(), partial(CapletSimulation, seed=sampling.seed))
    return _corrected(problem, model, sampling), model


def _refine_sabr_surface(problem: Problem, sampling: Sampling) -> tuple[Problem, Model]:
    """The formula's errors are measured on few paths for the smile, and then on all of them for the money.

    The paths are laid out for the first fit. That comes back as the problem's `near`, for bumps to be given the same.
    """
    fit, rounds = SabrSurfaceFit(problem), CAP_ROUNDS * (len(problem.cap_quotes) > len(problem.cap_targets))
    stages = Stages(6 + rounds)
    with stages.next(2):
        fit.fit(problem)
        first = with_clock(problem, fit.model)
        sampling = replace(sampling, laid_out_for=sampling.laid_out_for or first)
        rough = replace(sampling, paths=sampling.paths // ROUGH_SHARE)
        corrected = _corrected(problem, first, rough)
        fit.fit(corrected)
    for _ in range(rounds):
        with stages.next(1):
            of_caps = _corrected(replace(problem, quotes=problem.cap_quotes), fit.model, rough).corrections
            corrected = replace(corrected, corrections={**corrected.corrections, **of_caps})
            fit.fit(corrected)
    with stages.next(3):
        corrected = _corrected(problem, with_clock(corrected, fit.model), sampling)
    with stages.next(1):
        fit.fit_money(corrected)
        model = with_clock(corrected, fit.model)
        caps = _simulated_caps(problem, model, sampling.seed + 2)
    return replace(corrected, simulated=caps, near=sampling.laid_out_for), model


def _corrected(problem: Problem, model: Model, sampling: Sampling) -> Problem:
    """The problem with this smile model's simulated less formula vols as its corrections."""
    formula = {each.quote: each.model_vol for each in fit_report(problem, model)}
    quotes = [quote for quote in formula if quote.instrument == "swaption"]
    simulated = simulated_vols(problem, model, quotes, sampling) if quotes else []
    caps = _simulated_caps(problem, model, sampling.seed + 1)  # on other paths than a fit to caps alone takes
    corrections = {quote: vol - formula[quote] for quote, vol in caps.items() if np.isfinite(vol - formula[quote])}
    paying = sampling.paths * _chances(problem, model, quotes) if quotes else np.empty(0)
    for quote, vol, count in zip(quotes, simulated, paying, strict=True):
        if isinstance(vol, Estimate) and np.isfinite(formula[quote]):
            # Far from the money the formula is the better guess: few paths pay, and so even the error is unsure.
            doubt = (vol.error / (NOISY * quote.vol)) ** 4 + (FEW_PAYING / max(count, 1e-9)) ** 2
            corrections[quote] = (vol.value - formula[quote]) / (1 + doubt)
        elif isinstance(vol, LmmError) and not isinstance(vol, TooFarError):
            raise LmmError(f"'refine' fails here: {vol.message}", quote.place)
    return replace(problem, corrections=corrections, simulated=caps)


def _chances(problem: Problem, model: Model, quotes: Sequence[Quote]) -> Floats:
    """Roughly the chance that each swap rate ends beyond its quote's strike, at the model's normal vol there."""
    from scipy.special import ndtr

    swaps = problem.swaps(quotes)
    strikes = problem.swaption_strikes(quotes, swaps)
    with np.errstate(all="ignore"):
        deviations = VolType(normal=True).implied(swaption_values(model, swaps, strikes), swaps.rates, strikes, 1.0)
        return np.asarray(np.nan_to_num(ndtr(-abs(strikes - swaps.rates) / deviations)))


def _simulated_caps(problem: Problem, model: Model, seed: int) -> dict[Quote, float]:
    """The caps' vols under SABR. Other smile models price caps by a formula that needs no correction."""
    from lmm_xl.pricing.monte_carlo.sabr_caplets import CapletSimulation

    if not (problem.cap_quotes and isinstance(model.smile, Sabr)):
        return {}
    return _cap_vols(problem, CapletSimulation(model, seed).caps)


def _cap_vols(problem: Problem, values: Callable[[Caps], Floats]) -> dict[Quote, float]:
    found: dict[Quote, float] = {}
    every = dict.fromkeys(problem.cap_quotes + problem.cap_targets)
    for kind in {quote.vol_type for quote in problem.cap_quotes}:
        caps = problem.caps(quotes := [quote for quote in every if quote.vol_type == kind])
        with np.errstate(invalid="ignore", divide="ignore"):
            found |= zip(quotes, map(float, caps.flat_vols(kind, values(caps))), strict=True)
    return found
