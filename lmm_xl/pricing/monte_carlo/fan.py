"""How far each fixing may stray from its forward."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.simulation.sampling import Sampling

from .shared_paths import SharedPaths

MOST_PATHS = 8192  # quantiles need every path in memory


def fixing_quantiles(model: Model, levels: Sequence[float], sampling: Sampling) -> Floats:
    """By level and period, under the spot measure. Infinite where rates have exploded."""
    periods = model.periods
    floating, annuity = Bonds(periods).strip(periods.timeline.leg(periods.points))
    parts = []
    for number, (probability, scenario) in enumerate(scenarios(model)):
        paths = max(1, round(probability * min(sampling.paths, MOST_PATHS)))
        own = replace(sampling.for_scenario(number), paths=paths, measure="spot")
        with one_thread(), np.errstate(all="ignore"):
            observed = SharedPaths(scenario, [{"floating": floating, "annuity": annuity}], own).every_path()
            parts.append(
                np.where(observed["annuity"] > 1e-290, observed["floating"] / observed["annuity"], np.inf)[:, :paths]
            )
    return np.asarray(np.quantile(np.hstack(parts), levels, axis=1, method="nearest"))
