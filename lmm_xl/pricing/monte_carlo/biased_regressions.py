"""The regressions that price on their own paths, and so give no bound (Gatarek's algorithms 13.1 and 13.3 to 13.5).

The paths of one regression are not independent, so their spread would understate the error. The whole algorithm is
run on independent batches instead, and the error is the spread of those.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, warning
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.engines import FITTED_VALUES, IN_SAMPLE, LONGSTAFF_SCHWARTZ, RESAMPLED_DECISIONS, RESAMPLED_VALUES
from lmm_xl.pricing.exercise import regression as exercise
from lmm_xl.pricing.exercise.rule import ExercisePaths
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.products.trades import THIS_TRADE
from lmm_xl.simulation.estimates import Estimate, Moments
from lmm_xl.simulation.paths import Chunk
from lmm_xl.simulation.sampling import SCRAMBLINGS, Sampling

from .bounds import Stepper
from .shared_paths import LEGS, SharedPaths

BATCH_STREAM = 3
FEWEST_BATCH_PATHS, MOST_BATCH_PATHS = 512, 8192


@dataclass(frozen=True)
class BiasedRegression:
    """One of the biased exercise methods, and the cause of its bias.

    `realised` and `redrawn` are as in `roll_back`. `high` says whether it overvalues the option for its holder.
    """

    realised: bool
    redrawn: bool
    high: bool
    cause: str

    def note(self, notional: float) -> Note:
        """The warning that goes with its price, for a long or a short position."""
        way = "high" if self.high == (notional >= 0) else "low"
        return warning(THIS_TRADE, f"biased {way}, and no bound: {self.cause}.")


BIASED_REGRESSIONS = {
    IN_SAMPLE: BiasedRegression(True, False, True, "the rule has seen the paths that it prices"),
    FITTED_VALUES: BiasedRegression(
        False, False, True, "it keeps the noise of its fits, and their shape can err either way"
    ),
    RESAMPLED_VALUES: BiasedRegression(False, True, True, "each decision sees a step ahead, which often adds over 10%"),
    RESAMPLED_DECISIONS: BiasedRegression(
        True, True, False, "each decision rests on one draw, which often costs over 5%"
    ),
}


class Batches:
    """One Bermudan's simulation by a biased regression, in independent batches of paths."""

    def __init__(self, model: Model, option: Bermudan, sampling: Sampling, variant: BiasedRegression) -> None:
        self._option, self._variant, self._paths = option, variant, -(-sampling.paths // SCRAMBLINGS)
        if self._paths < FEWEST_BATCH_PATHS:
            raise LmmError(
                f"this 'exercise method' needs {SCRAMBLINGS * FEWEST_BATCH_PATHS:,} 'paths' or more. "
                f"Raise them, or use {LONGSTAFF_SCHWARTZ}."
            )
        if variant.redrawn:  # Sobol paths cannot branch
            sampling = replace(sampling, sequence="pseudo")
        self._shared = SharedPaths(model, [option.claims], sampling, BATCH_STREAM)
        self.work = (4 if variant.redrawn else 2) * sampling.paths * self._shared.simulation.work()

    def _roll(self, chunk: Chunk, scale: float) -> tuple[Floats, Floats]:
        """One batch's sums of the value and of its controls, and its exercises by date."""
        shared, simulation, variant = self._shared, self._shared.simulation, self._variant
        if variant.redrawn:
            values, others = Stepper(shared).forked(
                chunk, replace(chunk, first=chunk.first + SCRAMBLINGS * self._paths)
            )
            ahead = ExercisePaths(self._option, shared.by_name(others), scale)
        else:
            values = simulation.values(chunk)
        observed, today = shared.by_name(values), shared.by_name(simulation.today)
        paths = ExercisePaths(self._option, observed, scale)
        rolled = exercise.roll_back(
            paths.swaps,
            paths.regressors if variant.realised and not variant.redrawn else paths.regressors_on_all_paths,
            variant.realised,
            (lambda date: (ahead.swaps[date], ahead.regressors_on_all_paths(date))) if variant.redrawn else None,
            paths.possible(),
        )
        legs = [observed[name].sum() - chunk.count * today[name].sum() for name in LEGS]
        first = np.sum(paths.swaps[0] - self._option.swaps(today)[0])
        counts = np.bincount(exercise.stop(rolled.chosen, paths.swaps)[0], minlength=len(paths.swaps) + 1)[:-1]
        return np.array([rolled.values[0].sum(), *legs, first]), counts.astype(float)

    def run(self, scale: float) -> tuple[Estimate, Floats]:
        """The price per unit of notional, and the share of paths that exercise at each date."""
        sampling, paths = self._shared.simulation.sampling, self._paths
        edges = np.linspace(0, paths, -(-paths // MOST_BATCH_PATHS) + 1).astype(int).tolist()
        jobs = [
            (run, Chunk(run, begin, end - begin) if sampling.runs > 1 else Chunk(0, run * paths + begin, end - begin))
            for run in range(SCRAMBLINGS)
            for begin, end in pairwise(edges)
        ]
        moments, counts = Moments(SCRAMBLINGS, paths, 4), np.zeros(len(self._option.starts))
        found = in_order(lambda job: self._roll(job[1], scale), jobs, sampling.threads)
        for (sums, count), (run, _) in zip(found, jobs, strict=True):
            moments.add(run, sums, np.outer(sums, sums))
            counts += count
        return moments.controlled() if sampling.control_variates else moments.plain(), counts / (SCRAMBLINGS * paths)
