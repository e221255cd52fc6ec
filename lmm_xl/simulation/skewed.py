"""A model of the method `stochastic volatility`, as its kernel takes it."""

from dataclasses import dataclass

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.model.smiles import HIGHEST_RISE, StochasticVolatility
from lmm_xl.numerics.arrays import Flags, Floats, Ints

from .kernel import Steps
from .skew_kernel import SMALLEST_POWER, Skews
from .steps import LARGEST_STRAIN, TimeGrid
from .variance import Variance, span_ends


@dataclass(frozen=True, eq=False)
class Skewed:
    """The steps of the rates, which here are forward + 1 / accrual, with their skews and the variance's own steps.

    `shifted` is today's forward + the model's own shift. By step, each period has the skew of its `sources`.
    `lasts` marks the steps that end a span of the variance.
    """

    steps: Steps
    skews: Skews
    variance: Variance
    lasts: Flags
    shifted: Floats
    sources: Ints

    @classmethod
    def of(cls, model: Model, smile: StochasticVolatility, grid: TimeGrid, plain: Steps, observed: Flags) -> "Skewed":
        """From the steps that the model would have without its smile, and whether a claim is `observed` after each."""
        count, periods = grid.periods, model.periods
        shifted, anchors = ((periods.forwards + each)[:count] for each in (model.shifts, 1 / periods.accruals))
        # A period that has fixed but still moves does so as the next one.
        sources = np.minimum(np.maximum(np.arange(count), grid.live[:, None]), len(periods) - 1)
        skews = smile.step_skews(periods)[model.resets.searchsorted(grid.ends)[:, None], sources]
        powers = anchors * (1 / shifted + skews)
        powers[abs(powers) < SMALLEST_POWER] = SMALLEST_POWER
        roots = plain.roots * (shifted / anchors)[:, None]
        steps = Steps.of(roots, plain.live, plain.first, np.zeros(count), plain.slopes, plain.scheme, plain.terminal)
        lasts = span_ends(grid.ends, observed)
        variance = Variance.of(model, smile, grid.ends, lasts)
        rise = HIGHEST_RISE if smile.vols_of_variance.any() else np.inf  # without any, it is the shifted model
        ceilings = anchors * (1 + rise * periods.accruals[:count])
        return cls(steps, Skews(powers, anchors, LARGEST_STRAIN, ceilings), variance, lasts, shifted, sources)

    def timings_on(self, model: Model, ends: Floats) -> Floats:
        """`Variance.timings`, were the rates' steps to end at these times, in years."""
        assert isinstance(model.smile, StochasticVolatility)
        return Variance.of(model, model.smile, ends, self.lasts).timings

    @property
    def drift(self) -> float:
        """As `Simulation.drift`, with the variance a standard deviation above its mean."""
        roots, high = self.steps.roots, 1 + self.variance.deviations()
        pulls = np.einsum("sif,sf->si", roots, roots.sum(axis=1)) * np.maximum(self.skews.powers, 1)
        return float((high @ pulls).max(initial=0))
