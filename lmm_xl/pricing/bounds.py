"""The simulations that a Bermudan needs beside the one that prices it: for its rule, and for its upper bound.

Both run under the spot measure, whose values are bounded. Neither result depends on the measure.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..model.model import Model
from ..parallel import in_order
from ..simulation.estimates import Estimate
from ..simulation.paths import Chunk
from ..simulation.sampling import Sampling
from .bermudan import Bermudan, Rule
from .monte_carlo import Observer

RULE_STREAM, DUAL_STREAM = 1, 2
FEWEST_RULE_PATHS, MOST_RULE_PATHS = 4096, 65_536
INNER_PATHS, FEWEST_OUTER_PATHS, MOST_OUTER_PATHS = 256, 256, 8192
BRANCHES = 16  # outer paths in one job


class RuleFit:
    """On a quarter as many paths as the price has, and independent of those, so that the price is a lower bound."""

    def __init__(self, model: Model, option: Bermudan, sampling: Sampling) -> None:
        paths = min(max(sampling.paths // 4, FEWEST_RULE_PATHS), MOST_RULE_PATHS)
        self._option = option
        self._observer = Observer(model, [option.claims], replace(sampling, paths=paths, measure="spot"), RULE_STREAM)
        self.work = 1.5 * paths * self._observer.simulation.work()

    def run(self) -> Rule:
        return Rule.fit(self._option, self._observer.every_path())


class DualityGap:
    """What a perfect rule could add (Andersen and Broadie 2004), by simulations that branch off outer paths.

    They branch only where exercise could be right (Broadie and Cao 2008). Their noise can only raise the bound.
    """

    def __init__(self, model: Model, option: Bermudan, sampling: Sampling) -> None:
        self._outer = min(max(sampling.paths // 64, FEWEST_OUTER_PATHS), MOST_OUTER_PATHS)
        sampling = replace(sampling, sequence="pseudo", measure="spot")
        self._observer = Observer(model, [option.claims], sampling, DUAL_STREAM)
        simulation = self._observer.simulation
        self._stops = self._observer.seen(simulation.claim_steps.astype(float))["floating"].astype(int) + 1
        self.work = 0.4 * self._outer * INNER_PATHS * sum(map(simulation.work, self._stops[:-1]))

    def run(self, rule: Rule) -> Estimate:
        observer, simulation, count = self._observer, self._observer.simulation, self._outer
        outer, states = np.repeat(simulation.today[:, None], count, axis=1), [simulation.start(count)]
        for begin, end in zip([0, *self._stops], self._stops, strict=False):
            values, state = simulation.advance(Chunk(0, 0, count), states[-1], begin, end)
            passed = (simulation.claim_steps >= begin) & (simulation.claim_steps < end)
            outer[passed] = values[passed]
            states.append(state)
        swaps = rule.option.swaps(observer.seen(outer))
        possible, chosen = rule.decisions(observer.seen(outer))

        def continuation(job: tuple[int, Ints]) -> Floats:
            date, paths = job
            chunk = Chunk(0, ((date + 1) * count + int(paths[0])) * INNER_PATHS, len(paths) * INNER_PATHS)
            start = np.repeat(states[date + 1][:, paths], INNER_PATHS, axis=1)
            values = simulation.advance(chunk, start, self._stops[date], self._stops[-1], keep=False)[0]
            past = simulation.claim_steps < self._stops[date]
            values[past] = np.repeat(outer[np.ix_(past, paths)], INNER_PATHS, axis=1)
            _, payoff, gains = rule.follow(observer.seen(values), date)
            return np.asarray((payoff - gains).reshape(len(paths), -1).mean(axis=1))

        branching = [np.flatnonzero(row) for row in possible[:-1]]
        # Early and late dates alternate, so that progress is even.
        firsts = range(0, count, BRANCHES)
        jobs = [
            (date, paths[i : i + BRANCHES]) for i in firsts for date, paths in enumerate(branching) if i < len(paths)
        ]
        surplus = np.zeros(swaps.shape)  # of exercising over holding on
        for held, (date, paths) in zip(in_order(continuation, jobs, simulation.sampling.threads), jobs, strict=True):
            surplus[date, paths] = swaps[date, paths] - held
        possible[-1] = True
        regrets = np.where(
            possible, ~chosen * surplus - (np.cumsum(chosen * surplus, axis=0) - chosen * surplus), -np.inf
        )
        gaps = regrets.max(axis=0)
        return Estimate(float(gaps.mean()), float(gaps.std(ddof=1) / np.sqrt(count)))
