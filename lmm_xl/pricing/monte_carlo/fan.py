"""How far each fixing may stray from its forward."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.sampling import FEWEST_PATHS, Sampling

from .shared_paths import SharedPaths

MOST_PATHS = 8192  # quantiles need every path in memory


def fixing_quantiles(model: Model, levels: Sequence[float], sampling: Sampling) -> Floats:
    """Quantiles of each period's fixing under the spot measure, in decimals, by level and period.

    `levels` lie between 0 and 1. A quantile is infinite where rates have exploded.
    """
    periods = model.periods
    floating, annuity = Bonds(periods).strip(periods.timeline.leg(periods.points))
    claims, parts = {"floating": floating, "annuity": annuity}, []
    for number, (probability, scenario) in enumerate(scenarios(model)):
        paths = max(1, round(probability * min(sampling.paths, MOST_PATHS)))
        parts.append(_fixings(scenario, claims, sampling.for_scenario(number), paths))
    return np.asarray(np.quantile(np.hstack(parts), levels, axis=1, method="nearest"))


def _fixings(model: Model, claims: Mapping[str, Claims], sampling: Sampling, paths: int) -> Floats:
    """By period and path. An unlikely scenario of a mixture takes fewer paths than a simulation can draw."""
    sampling = replace(sampling, paths=max(paths, FEWEST_PATHS), measure="spot")
    with one_thread(), np.errstate(all="ignore"):
        observed = SharedPaths(model, [claims], sampling).every_path()
        fixings = np.where(observed["annuity"] > 1e-290, observed["floating"] / observed["annuity"], np.inf)
    by_run = fixings.reshape(len(fixings), sampling.runs, -1)[:, :, : -(-paths // sampling.runs)]
    return by_run.reshape(len(fixings), -1)[:, :paths]
