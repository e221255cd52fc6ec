"""The change in a simulated trade's value from one model to a nearby one, path by path.

The second model may be a later day's, with other steps. A Bermudan is exercised on both sides at the same dates, so a
path that changes its mind adds no noise. By the first model's dates the change comes out too low, and by the second's
too high, in each case by what the other side loses with dates that are not its own. Those losses are equal to second
order, so the mean of the two changes is right, gamma included. What the rules lose anyway cancels.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics import progress
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.parallel import in_order
from lmm_xl.pricing.engines import LONGSTAFF_SCHWARTZ
from lmm_xl.pricing.exercise.rule import ExerciseRule
from lmm_xl.pricing.exercise.rules import Rule, is_regression, regression_rule
from lmm_xl.pricing.known_flows import known_value
from lmm_xl.pricing.monte_carlo.bounds import RULE_STREAM, RuleFit
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import ClaimValues, Exercisable, Payoff
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.paths import Chunk
from lmm_xl.simulation.sampling import Sampling

from .same_exercise import SAME_PATHS, paths_alike

FEWEST_RULE_PATHS, MOST_RULE_PATHS = 2048, 8192  # for the rule of one run


class Side(NamedTuple):
    """A trade as it was priced on one model. Only one with calls has a `rule`."""

    model: Model
    trade: ResolvedTrade
    sampling: Sampling
    rule: Rule | None


def change(first: Side, second: Side, rules_by_run: bool = False) -> Floats | None:
    """The second's value less the first's, by run. None for a Bermudan whose paths or exercise dates do not match.

    A gamma owes as much noise to the rules as to the paths. With `rules_by_run`, each run finds regressions of its own,
    so that the spread of the runs shows that noise too. A cancellable swap's regression has too many terms for that.
    """
    with one_thread(), np.errstate(all="ignore"):
        old, new = (side.rule.option if side.rule else payoff_of(side.model, side.trade) for side in (first, second))
        rules = [side.rule for side in (first, second) if side.rule]
        if _date_count(old) != _date_count(new) or (isinstance(old, Exercisable) and len(rules) < 2):
            return None
        before = SharedPaths(first.model, [old.claims], first.sampling)
        after = SharedPaths(second.model, [new.claims], second.sampling)
        before.simulation.share_paths(after.simulation, _anchors(old, new))

        pairs = [rules] * first.sampling.runs
        if rules_by_run and rules and all(isinstance(rule, ExerciseRule) and is_regression(rule) for rule in rules):
            pairs = _rules_by_run(first, second, [rule.option for rule in rules])

        def sums(chunk: Chunk) -> tuple[float, Floats]:
            was, now = (each.by_name(each.simulation.values(chunk)) for each in (before, after))
            if isinstance(old, Payoff) and isinstance(new, Payoff):
                return float(np.sum(new.sample(now).payoff - old.sample(was).payoff)), np.array([chunk.count])
            one, other = pairs[chunk.run]
            return _at_both_dates(one, other, was, now), paths_alike(one.option.rates(was), other.option.rates(now))

        chunks, sampling = before.simulation.chunks(), first.sampling
        totals, alike = zip(*in_order(sums, chunks, sampling.threads), strict=True)
    runs = np.bincount([chunk.run for chunk in chunks], totals) / sampling.paths_per_run
    if np.sum(alike, axis=0).min() < SAME_PATHS * sampling.total_paths or not np.isfinite(runs).all():
        return None
    known = [known_value(side.model.periods.curves, side.trade) for side in (first, second)]
    return np.asarray(first.trade.notional * runs + known[1] - known[0])


def change_with_new_rule(first: Side, model: Model) -> Floats | None:
    """`change` to a moved model, on which regression finds the trade a rule. None if that cannot be simulated."""
    try:
        with one_thread(), np.errstate(all="ignore"):
            option = payoff_of(model, first.trade)
            assert isinstance(option, Exercisable)
            rule = RuleFit(model, option, first.sampling, LONGSTAFF_SCHWARTZ).run()
        return change(first, first._replace(model=model, rule=rule))
    except LmmError:
        progress.report(0.0)  # if the run was stopped, this stops the rest too
        return None


def _date_count(payoff: Payoff | Exercisable) -> int:
    return len(payoff.starts) if isinstance(payoff, Exercisable) else 0


def _rules_by_run(first: Side, second: Side, options: list[Exercisable]) -> list[list[Rule]]:
    """For each run, the two sides' rules. They are found on paths that they share, and that no run is priced on."""
    runs, count = first.sampling.runs, min(max(first.sampling.paths_per_run, FEWEST_RULE_PATHS), MOST_RULE_PATHS)
    shared = [
        SharedPaths(
            side.model, [option.claims], replace(side.sampling, paths=runs * count, measure="spot"), RULE_STREAM
        )
        for side, option in zip((first, second), options, strict=True)
    ]
    shared[0].simulation.share_paths(shared[1].simulation, _anchors(options[0], options[1]))

    def fit(chunk: Chunk) -> list[Rule]:
        sides = zip(options, shared, strict=True)
        return [regression_rule(option, each.by_name(each.simulation.values(chunk))) for option, each in sides]

    return list(in_order(fit, [Chunk(run, 0, count) for run in range(runs)], first.sampling.threads))


def _anchors(old: Payoff | Exercisable, new: Payoff | Exercisable) -> Floats:
    """The times of each claim on the two sides. They are matched from the last, as the first may have passed."""
    names = old.claims.keys() & new.claims.keys()
    pairs = (zip(old.claims[name].times[::-1], new.claims[name].times[::-1], strict=False) for name in names)
    return np.array([pair for each in pairs for pair in each])


def _at_both_dates(old: Rule, new: Rule, was: ClaimValues, now: ClaimValues) -> float:
    """The change in what is paid, summed over the paths: the mean of that at each side's exercise dates."""
    changes = new.option.outcomes(now) - old.option.outcomes(was)
    dates = np.array([old.exercise_dates(was), new.exercise_dates(now)])
    return float(np.take_along_axis(changes, dates, axis=0).sum() / 2)
