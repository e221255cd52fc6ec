"""Trades on several models that differ only in vols and correlation, valued on the same few paths, to compare them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.engines import LONGSTAFF_SCHWARTZ
from lmm_xl.pricing.exercise.rules import Rule, under_rule
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.payoffs.payoff import Exercisable, Payoff
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.sampling import Sampling

from .bounds import RuleFit
from .shared_paths import SharedPaths, Simulated, simulate


def payoff_runs(models: Sequence[Model], trades: Sequence[ResolvedTrade], sampling: Sampling) -> list[Floats | None]:
    """Each trade's value per unit of notional, by model and run; or None if it fails on any. None has calls."""
    runs: list[list[Floats]] = [[] for _ in trades]
    for model in models:
        payoffs: dict[int, Payoff] = {}
        for index, trade in enumerate(trades):
            with suppress(LmmError):
                if isinstance(payoff := payoff_of(model, trade), Payoff):
                    payoffs[index] = payoff
        with suppress(LmmError):
            shared = SharedPaths(model, [payoff.claims for payoff in payoffs.values()], sampling)
            sampling = replace(sampling, steps=shared.simulation.grid.steps_per_period)
            for index, found in zip(payoffs, simulate(model, shared, list(payoffs.values())), strict=True):
                if isinstance(found, Simulated):
                    runs[index].append(np.broadcast_to(found.estimate.parts, sampling.runs))
    return [np.array(each) if len(each) == len(models) else None for each in runs]


def exercised_runs(
    models: Sequence[Model], trade: ResolvedTrade, rule: Rule | None, sampling: Sampling
) -> Floats | None:
    """The same for a trade with calls, under one `rule`: the first model's, which is found here if it is not given."""
    try:
        if rule is None:
            option = payoff_of(models[0], trade)
            assert isinstance(option, Exercisable)
            rule = RuleFit(models[0], option, sampling, LONGSTAFF_SCHWARTZ).run()
        payoff, runs = under_rule(models[0], rule), []
        for model in models:
            shared = SharedPaths(model, [payoff.claims], sampling)
            sampling = replace(sampling, steps=shared.simulation.grid.steps_per_period)
            sample = payoff.sample(shared.every_path())
            if not np.isfinite(rows := np.array([sample.payoff, *sample.controls])).all():
                return None
            spread = np.cov(rows)
            hedged = rows[0] - np.linalg.lstsq(spread[1:, 1:], spread[1:, 0])[0] @ rows[1:]
            runs.append(hedged.reshape(sampling.runs, -1).mean(axis=1))
    except LmmError:
        return None
    return np.array(runs)
