"""Trades priced together on one set of paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.numerics.progress import Stages
from lmm_xl.pricing.engines import LONGSTAFF_SCHWARTZ, SIMULATION, Engine
from lmm_xl.pricing.exercise.rule import ExerciseRule
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.pricing.payoffs.payoff import Payoff
from lmm_xl.pricing.results import Price
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from .biased_regressions import BIASED_REGRESSIONS, Batches
from .bounds import DualityGap, RuleFit
from .shared_paths import HOPELESS_DRIFT, SharedPaths, simulate

WILD_VARIANCE = 3.0  # of a log fixing: 32% vol over 30 years, or 55% over 10
DOUBTFUL_SHORTFALL, HOPELESS_SHORTFALL = 0.005, 0.05


def _notes(model: Model, rule: ExerciseRule, method: str) -> list[str]:
    notes = [] if method == LONGSTAFF_SCHWARTZ else [f"Exercise by {method}."]
    if model.fixing_variances[model.periods.resets <= rule.option.claims["floating"].times[-1]].max() > WILD_VARIANCE:
        notes.append("Warning: at these vols a rule can lose several percent. Check 'upper bound'.")
    if rule.shortfall > DOUBTFUL_SHORTFALL:
        notes.append(f"Warning: its rule earns about {rule.shortfall:.1%} less than that of {LONGSTAFF_SCHWARTZ}.")
    return notes


def _times(notional: float, estimate: Estimate) -> Estimate:
    return Estimate(notional * estimate.value, abs(notional) * estimate.error, notional * estimate.runs)


def by_simulation(
    model: Model,
    trades: Sequence[ResolvedTrade],
    waiting: Mapping[int, Payoff | Bermudan],
    sampling: Sampling,
    engine: Engine,
    dual: bool,
) -> dict[int, Price | LmmError]:
    options = {i: option for i, option in waiting.items() if isinstance(option, Bermudan)}
    try:
        shared = SharedPaths(model, [payoff.claims for payoff in waiting.values()], sampling)
        fits = {i: RuleFit(model, option, sampling, engine.exercise_method) for i, option in options.items()}
        duals = {i: DualityGap(model, option, sampling) for i, option in options.items() if dual}
    except LmmError as fault:
        return dict.fromkeys(waiting, fault)
    if shared.drift > HOPELESS_DRIFT:  # without the longest trades, the numeraire is a nearer bond
        last = shared.simulation.grid.roots.shape[1]
        shorter = {i: p for i, p in waiting.items() if not any(c.weights[:, last].any() for c in p.claims.values())}
        refusal = LmmError("at these vols it is too long for the terminal measure. Use the spot 'measure'.")
        return dict.fromkeys(waiting, refusal) | (
            by_simulation(model, trades, shorter, sampling, engine, dual) if shorter else {}
        )
    variant = BIASED_REGRESSIONS.get(engine.exercise_method)
    try:
        batches = {i: Batches(model, option, sampling, variant) for i, option in options.items()} if variant else {}
    except LmmError as fault:
        others = {i: payoff for i, payoff in waiting.items() if i not in options}
        return dict.fromkeys(waiting, fault) | (
            by_simulation(model, trades, others, sampling, engine, dual) if others else {}
        )
    rows = sum(len(claims) for payoff in waiting.values() for claims in payoff.claims.values())
    work = sampling.paths * (shared.simulation.work() + rows)
    stages = Stages(work + sum(part.work for parts in (fits, duals, batches) for part in parts.values()))

    rules, payoffs = {}, []
    for i, payoff in waiting.items():
        if isinstance(payoff, Bermudan):
            with stages.next(fits[i].work):
                rules[i] = fits[i].run()
            today = {name: Bonds(model.periods).today(claims) for name, claims in payoff.claims.items()}
            payoff = rules[i].payoff(float(payoff.swaps(today)[0]))
        payoffs.append(payoff)
    with stages.next(work):
        simulated = simulate(model, shared, payoffs)

    results: dict[int, Price | LmmError] = {}
    for i, found in zip(waiting, simulated, strict=True):
        if isinstance(found, LmmError):
            results[i] = found
            continue
        if i in rules and rules[i].shortfall > HOPELESS_SHORTFALL:
            results[i] = LmmError(
                f"the rule of {engine.exercise_method} loses {rules[i].shortfall:.0%} of its value. "
                f"Set 'exercise method' to {LONGSTAFF_SCHWARTZ}."
            )
            continue
        notional, (value, error), bound = trades[i].notional, (found.estimate.value, found.estimate.error), None
        if i in duals:
            with stages.next(duals[i].work):
                gap = duals[i].run(rules[i])
            bound = Estimate(notional * (value + gap.value), abs(notional) * float(np.hypot(error, gap.error)))
        priced = Price(
            _times(notional, found.estimate),
            SIMULATION,
            waiting[i].strike,
            found.paying,
            found.heavy_tailed,
            shared.simulation.grid.steps_per_period,
            bound,
            dict(zip(options[i].starts, found.frequencies, strict=True)) if i in options else {},
            rules.get(i),
            _notes(model, rules[i], engine.exercise_method) if i in rules else (),
        )
        if variant and i in batches:  # the default's run has checked the simulation, and gives the upper bound
            with stages.next(batches[i].work):
                estimate, shares = batches[i].run(rules[i].scale)
            priced = replace(
                priced,
                estimate=_times(notional, estimate),
                exercises=dict(zip(options[i].starts, shares, strict=True)),
                rule=None,
                notes=[variant.note(notional)],
            )
        results[i] = priced
    return results
