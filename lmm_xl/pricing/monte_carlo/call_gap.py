"""The upper bound of a swap that may be cancelled."""

from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats, Ints
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.exercise.call_rule import CallRule
from lmm_xl.pricing.payoffs.cancellable import LEVEL, Cancellable
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.paths import CHUNK_PATHS, CHUNK_VALUES, Chunk
from lmm_xl.simulation.sampling import Sampling

from .bounds import DUAL_STREAM, Stepper, outer_paths
from .shared_paths import SharedPaths

INNER_PATHS, FEW_INNER_PATHS = 512, 64  # few will do far from the boundary, where their noise cannot turn the choice
FAR = 1.0  # widths of the rule's band near the boundary

Job = tuple[int, Ints, int]  # a date, some outer paths, and the number of inner paths from each


class CallGap:
    """The simulation of what a perfect rule could add to a cancellable swap's price (Andersen and Broadie 2004).

    Cancelling is worth nothing, and inner paths that follow the rule give the value of holding on, coupons included.
    Their noise can only raise the bound. No choice is obvious, so they branch off every outer path at every date.
    """

    def __init__(self, model: Model, option: Cancellable, sampling: Sampling) -> None:
        self._outer = outer_paths(sampling)
        sampling = replace(sampling, sequence="pseudo", measure="spot")
        self._shared = SharedPaths(model, [option.claims], sampling, DUAL_STREAM)
        self._stepper = Stepper(self._shared, LEVEL + "floating")
        self.work = 0.3 * self._outer * INNER_PATHS * sum(map(self._shared.simulation.work, self._stepper.stops))

    def run(self, rule: CallRule) -> Estimate:
        """The gap between the upper bound and this rule's price, per unit of notional."""
        shared, option = self._shared, rule.option
        outer, states = self._stepper.walk(Chunk(0, 0, self._outer))
        observed = shared.by_name(outer)
        margins, running = rule.margins(observed), option.swap.running(observed, option.times)
        jobs = self._jobs(np.where(abs(margins) < FAR, INNER_PATHS, FEW_INNER_PATHS) * running)
        found = in_order(partial(self._holding, rule, outer, states), jobs, shared.simulation.sampling.threads)
        holding = np.zeros(margins.shape)
        for values, (date, paths, _) in zip(found, jobs, strict=True):
            holding[date, paths] = values
        # What one would gain on the rule by cancelling on each date, or never: the holding values that it gave up
        # until then, less that date's if it holds on.
        is_called = margins <= 0
        given_up = np.cumsum(is_called * holding, axis=0)
        gaps = np.maximum((given_up - holding).max(axis=0), given_up[-1])
        return Estimate.of(gaps)

    def _jobs(self, counts: Ints) -> list[Job]:
        """From the number of inner paths by date and outer path. The dates take turns, so that progress is even."""
        most, jobs = min(CHUNK_PATHS, CHUNK_VALUES // len(self._shared.simulation.today)), []
        for date, row in enumerate(counts):
            for count in (INNER_PATHS, FEW_INNER_PATHS):
                paths, size = np.flatnonzero(row == count), max(1, most // count)
                jobs += [(date, paths[first : first + size], count) for first in range(0, len(paths), size)]
        return sorted(jobs, key=lambda job: int(job[1][0]))

    def _holding(self, rule: CallRule, outer: Floats, states: list[Floats], job: Job) -> Floats:
        """The value of holding on at one date, on each of some outer paths."""
        (date, paths, count), simulation, option = job, self._shared.simulation, rule.option
        first = ((2 * date + 1 + (count < INNER_PATHS)) * self._outer + int(paths[0])) * INNER_PATHS
        begin, start = self._stepper.stops[date], np.repeat(states[date + 1][:, paths], count, axis=1)
        chunk, past = Chunk(0, first, len(paths) * count), simulation.claim_steps < begin
        values = simulation.advance(chunk, start, begin, len(simulation.grid.ends), keep=False)[0]
        values[past] = np.repeat(outer[np.ix_(past, paths)], count, axis=1)
        observed = self._shared.by_name(values)
        (dates, gains), rows = rule.follow(observed, date), option.spans > date
        earned = np.sum(option.swap.flows(observed)[rows] * (dates >= option.spans[rows, None]), axis=0)
        return np.asarray((earned - gains).reshape(len(paths), -1).mean(axis=1))
