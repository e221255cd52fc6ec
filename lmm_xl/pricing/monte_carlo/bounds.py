"""The simulations that a Bermudan needs beside the one that prices it: for its rule, and for its upper bound.

Both run under the spot measure, whose values are bounded. Neither result depends on the measure.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Flags, Floats, Ints
from lmm_xl.numerics.parallel import in_order
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import ADDITIVE_NOISE, ANDERSEN, MESH
from lmm_xl.pricing.exercise.additive_noise import fit_additive_noise
from lmm_xl.pricing.exercise.boundary import Boundary
from lmm_xl.pricing.exercise.mesh import fit_mesh
from lmm_xl.pricing.exercise.rule import ExerciseRule, Method
from lmm_xl.pricing.exercise.rules import Rule, regression_rule
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.payoff import Exercisable
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.paths import Chunk
from lmm_xl.simulation.sampling import Sampling

from .shared_paths import SharedPaths

RULE_STREAM, DUAL_STREAM = 1, 2
FEWEST_RULE_PATHS, MOST_RULE_PATHS = 4096, 65_536
MOST_RULE_VALUES = 32_000_000  # of claims on all those paths, which are held at once
INNER_PATHS, FEWEST_OUTER_PATHS, MOST_OUTER_PATHS = 256, 256, 8192
BRANCHES = 16  # outer paths in one job
METHODS: dict[str, Method] = {ANDERSEN: Boundary.fit, MESH: fit_mesh, ADDITIVE_NOISE: fit_additive_noise}
LEAST_LOSS = 1e-5  # of notional: far from the money, a large share of the price is still nothing


class RuleFit:
    """The simulation that finds the exercise rule of a Bermudan or a cancellable swap.

    It has a quarter as many paths as the price, and is independent of those, so that the price is a lower bound. A
    method that has no rule of its own gets the default's.
    """

    def __init__(self, model: Model, option: Exercisable, sampling: Sampling, method: str) -> None:
        room = MOST_RULE_VALUES // sum(map(len, option.claims.values()))
        paths = min(max(min(sampling.paths // 4, room), FEWEST_RULE_PATHS), MOST_RULE_PATHS)
        self._option, self._method = option, method
        self._shared = SharedPaths(model, [option.claims], replace(sampling, paths=paths, measure="spot"), RULE_STREAM)
        self.work = (6 if method in METHODS else 1.5) * paths * self._shared.simulation.work()

    def run(self) -> Rule:
        """The fitted rule, with the share of the price that it loses to Longstaff and Schwartz's."""
        if self._method not in METHODS or not isinstance(self._option, Bermudan):
            return regression_rule(self._option, self._shared.every_path())
        stages = Stages(4)
        with stages.next(1):
            observed = self._shared.every_path()
        with stages.next(3):
            rule = ExerciseRule.fit(self._option, observed, METHODS[self._method])
        # A poor rule still gives a lower bound, and its standard error would not show how poor.
        own, usual = (
            payoff - gains
            for _, payoff, gains in (each.follow(observed) for each in (rule, ExerciseRule.fit(self._option, observed)))
        )
        loss = Estimate.of(usual - own)
        clear = loss.value > max(2 * loss.error, LEAST_LOSS)
        return replace(rule, shortfall=loss.value / max(usual.mean(), loss.value)) if clear else rule


class Stepper:
    """Takes pseudo-random paths from one exercise date to the next, so that others can branch off.

    Those dates are the times of the claims with this `name`.
    """

    def __init__(self, shared: SharedPaths, name: str = "floating") -> None:
        self._simulation = simulation = shared.simulation
        self.stops = shared.by_name(simulation.claim_steps.astype(float))[name].astype(int) + 1

    def _today(self, chunk: Chunk) -> Floats:
        return np.repeat(self._simulation.today[:, None], chunk.count, axis=1)

    def _step(self, chunk: Chunk, states: Floats, date: int, out: Floats) -> Floats:
        simulation, begin, end = self._simulation, self.stops[date - 1] if date else 0, self.stops[date]
        values, states = simulation.advance(chunk, states, begin, end)
        passed = (simulation.claim_steps >= begin) & (simulation.claim_steps < end)
        out[passed] = values[passed]
        return states

    def walk(self, chunk: Chunk) -> tuple[Floats, list[Floats]]:
        """The claims' values by claim and path, and the paths' states today and at each exercise date."""
        values, states = self._today(chunk), [self._simulation.start(chunk.count)]
        for date in range(len(self.stops)):
            states.append(self._step(chunk, states[-1], date, values))
        return values, states

    def forked(self, chunk: Chunk, other: Chunk) -> tuple[Floats, Floats]:
        """The claims' values by claim and path; and each date's, had the step to it used `other`'s normals."""
        values, others, states = self._today(chunk), self._today(chunk), self._simulation.start(chunk.count)
        for date in range(len(self.stops)):
            self._step(other, states, date, others)
            states = self._step(chunk, states, date, values)
        return values, others


def outer_paths(sampling: Sampling) -> int:
    """How many paths an upper bound's inner simulations branch off."""
    return min(max(sampling.paths // 64, FEWEST_OUTER_PATHS), MOST_OUTER_PATHS)


class DualityGap:
    """The simulation of what a perfect rule could add to a Bermudan's price (Andersen and Broadie 2004).

    Inner simulations branch off outer paths. They branch only where exercise could be right (Broadie and Cao 2008).
    Their noise can only raise the bound.
    """

    def __init__(self, model: Model, option: Bermudan, sampling: Sampling) -> None:
        self._outer = outer_paths(sampling)
        sampling = replace(sampling, sequence="pseudo", measure="spot")
        self._shared = SharedPaths(model, [option.claims], sampling, DUAL_STREAM)
        simulation = self._shared.simulation
        self._stops = Stepper(self._shared).stops
        self.work = 0.4 * self._outer * INNER_PATHS * sum(map(simulation.work, self._stops[:-1]))

    def run(self, rule: ExerciseRule) -> Estimate:
        """The gap between the upper bound and this rule's price, per unit of notional."""
        shared, count = self._shared, self._outer
        outer, states = Stepper(shared).walk(Chunk(0, 0, count))
        swaps = rule.option.swaps(shared.by_name(outer))
        possible, chosen = rule.decisions(shared.by_name(outer))
        jobs = _branchings(possible)
        found = in_order(partial(self._continuation, rule, outer, states), jobs, shared.simulation.sampling.threads)
        surplus = np.zeros(swaps.shape)  # of exercising over holding on
        for held, (date, paths) in zip(found, jobs, strict=True):
            surplus[date, paths] = swaps[date, paths] - held
        possible[-1] = True
        regrets = np.where(
            possible, ~chosen * surplus - (np.cumsum(chosen * surplus, axis=0) - chosen * surplus), -np.inf
        )
        gaps = regrets.max(axis=0)
        return Estimate(float(gaps.mean()), float(gaps.std(ddof=1) / np.sqrt(count)))

    def _continuation(self, rule: ExerciseRule, outer: Floats, states: list[Floats], job: tuple[int, Ints]) -> Floats:
        """The value of holding on at one date, on each of some outer paths, by inner paths that follow the rule."""
        (date, paths), simulation = job, self._shared.simulation
        chunk = Chunk(0, ((date + 1) * self._outer + int(paths[0])) * INNER_PATHS, len(paths) * INNER_PATHS)
        start = np.repeat(states[date + 1][:, paths], INNER_PATHS, axis=1)
        values = simulation.advance(chunk, start, self._stops[date], self._stops[-1], keep=False)[0]
        past = simulation.claim_steps < self._stops[date]
        values[past] = np.repeat(outer[np.ix_(past, paths)], INNER_PATHS, axis=1)
        _, payoff, gains = rule.follow(self._shared.by_name(values), date)
        return np.asarray((payoff - gains).reshape(len(paths), -1).mean(axis=1))


def _branchings(possible: Flags) -> list[tuple[int, Ints]]:
    """The jobs: a date, and some outer paths on which exercise could be right then.

    Early and late dates alternate, so that progress is even.
    """
    branching = [np.flatnonzero(row) for row in possible[:-1]]
    firsts = range(0, possible.shape[1], BRANCHES)
    return [(date, paths[i : i + BRANCHES]) for i in firsts for date, paths in enumerate(branching) if i < len(paths)]
