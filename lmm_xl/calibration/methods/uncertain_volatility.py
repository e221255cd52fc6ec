"""A mixture of shifted lognormal models, fitted to caplet smiles (Gatarek, Bachert and Maksymiuk 2006, 5.3).

Each scenario has a probability, a shift, and a vol for each forward. The shifts give skew, and the mixing curvature.
"""

import numpy as np

from lmm_xl.calibration.problem import Problem
from lmm_xl.calibration.shift import LARGEST_SHIFT
from lmm_xl.calibration.smile_targets import SmileTargets
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.options import time_values
from lmm_xl.model.smiles import Mixture
from lmm_xl.numerics.arrays import Floats
from lmm_xl.settings import Count, Option

from .caplet_smiles import Unknown, fit_caplet_smiles, rough_vols
from .smile_model import extended, most_strikes, smile_model

MIXTURE_SIZE = Option("mixture size", 3, Count(2, 5), "For uncertain volatility: the models in the mixture.")

# In relative errors of one quote. Many mixtures give one smile, and these choose the plainest.
VOL_COST, SPREAD_COST, SHARED_COST = 0.001, 0.01, 0.002
SPREAD = 0.5  # between the log vols of one scenario and the next, at the start
FEWEST_STRIKES = 3


def calibrate_uncertain_volatility(problem: Problem) -> Model:
    """The mixture of shifted lognormal models that best fits the caps' smiles, and then the swaptions."""
    if most_strikes(problem.cap_quotes) < FEWEST_STRIKES:
        other = " For swaption smiles, use the method stochastic volatility." * bool(problem.smile_quotes)
        raise LmmError(
            f"uncertain volatility needs a smile of caps or caplets, at {FEWEST_STRIKES} strikes or more.{other}",
            "settings, method",
        )
    count, shift, forwards = problem.options[MIXTURE_SIZE], problem.options.shift, problem.periods.forwards[1:]
    targets = SmileTargets(problem, problem.cap_quotes, shift)
    lowest = float(problem.periods.forwards[problem.periods.first :].min())

    def unpack(own: Floats, shared: Floats, rates: Floats) -> tuple[Floats, Floats, Floats]:
        """The vols' unknowns are in the model's type, so that a change of shift leaves the level alone."""
        odds, shifts = np.exp(np.append(0.0, shared[count:])), np.exp(shared[:count]) - lowest
        vols = np.exp(np.cumsum(own, axis=1)) * (rates[:, None] + shift) / (rates[:, None] + shifts)
        return odds / odds.sum(), shifts, vols

    def pricer(own: Floats, shared: Floats, rates: Floats, strikes: Floats, expiries: Floats) -> Floats:
        probabilities, shifts, vols = unpack(own, shared, rates)
        return probabilities @ [
            time_values(s, rates, strikes, expiries, v) for s, v in zip(shifts, vols.T, strict=True)
        ]

    start = np.log(rough_vols(problem, targets)) - SPREAD * (count - 1) / 3
    own = [Unknown(start, np.log(1e-3), np.log(5.0), VOL_COST)] + [Unknown(SPREAD, 0, 2.5, SPREAD_COST)] * (count - 1)
    room = lowest + shift + float(np.mean(forwards + shift))
    shared = [Unknown(np.log(room), np.log((lowest + shift) / 2), np.log(lowest + LARGEST_SHIFT), SHARED_COST)] * count
    shared += [Unknown(-0.7 * scenario, -4, 4, SHARED_COST) for scenario in range(1, count)]
    found = fit_caplet_smiles(problem, targets, pricer, own, shared)[:2]

    rates, expiries = forwards[: len(found[0])], problem.periods.lives[1:][: len(found[0])]
    vols = problem.vol_type.implied(pricer(*found, rates, rates, expiries), rates, rates, expiries)
    if np.isnan(vols).any():
        raise LmmError("no vol of this shift gives the mixture's prices. Set a larger one.", "settings, model shift")
    probabilities, shifts, scenario_vols = unpack(*found, rates)
    # Past the last caplet, the scenarios keep the ratios of their normal vols.
    in_normal_terms = (forwards[:, None] + shifts) / (forwards[:, None] + shift)
    multiples = extended(scenario_vols / vols[:, None] * in_normal_terms[: len(rates)], len(forwards)) / in_normal_terms
    mixture = Mixture(probabilities, shifts, multiples)
    return smile_model(problem, vols, lambda volatility: mixture)
