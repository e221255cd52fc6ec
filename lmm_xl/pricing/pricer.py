"""A list of trades, each priced by the engine that suits it. A trade that fails leaves the others priced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..blas import one_thread
from ..errors import LmmError
from ..model.model import Model
from ..model.options import scenarios
from ..model.smiles import Mixture
from ..progress import Stages
from ..simulation.estimates import Estimate
from ..simulation.sampling import Sampling
from .bermudan import Bermudan, Rule
from .bonds import Bonds
from .payoff import Payoff
from .products import PRODUCTS
from .trades import Trade

ENGINES = ("auto", "monte carlo", "approximation")
CLOSED_FORM, SIMULATION, APPROXIMATION = "closed form", "monte carlo", "approximation"


@dataclass(frozen=True)
class Price:
    """`exercises` maps the start of each swap of a Bermudan to the share of paths that exercise into it."""

    estimate: Estimate
    engine: str
    strike: float | None
    paying_paths: int = 0
    heavy_tailed: bool = False
    steps: int = 0
    upper_bound: Estimate | None = None
    exercises: Mapping[float, float] = field(default_factory=dict)
    rule: Rule | None = None


def price(
    model: Model,
    trades: Sequence[Trade],
    sampling: Sampling,
    engine: str = "auto",
    upper_bound: bool = False,
    rules: Mapping[int, Rule] | None = None,
) -> list[Price | LmmError]:
    """`rules` are exercise rules to keep, by the trade's place in the list."""
    if isinstance(model.smile, Mixture):
        return _mixed(model, trades, sampling, engine, upper_bound)
    results: dict[int, Price | LmmError] = {}
    waiting: dict[int, Payoff | Bermudan] = {}
    with one_thread(), np.errstate(all="ignore"):
        for i, trade in enumerate(trades):
            try:
                payoff = PRODUCTS[trade.product].build(model, trade)
                if found := _by_formula(payoff, trade, engine):
                    results[i] = found
                else:
                    waiting[i] = payoff
            except LmmError as error:
                results[i] = error
        if waiting:
            results |= _by_simulation(model, trades, waiting, sampling, upper_bound, rules or {})
    return [results[i] for i in range(len(trades))]


def _mixed(
    model: Model, trades: Sequence[Trade], sampling: Sampling, engine: str, upper_bound: bool
) -> list[Price | LmmError]:
    """The mean over the scenarios, each on paths of its own. A Bermudan's holder knows which one was drawn."""
    parts = scenarios(model)
    stages, found, probabilities = Stages(len(parts)), [], np.array([p for p, _ in parts])
    for number, (_, scenario) in enumerate(parts):
        with stages.next(1):
            found.append(price(scenario, trades, sampling.for_scenario(number), engine, upper_bound))

    def mean(estimates: Sequence[Estimate]) -> Estimate:
        values, errors = probabilities * np.array([(each.value, each.error) for each in estimates]).T
        runs = sum(p * each.parts for p, each in zip(probabilities, estimates, strict=True))
        return Estimate(float(values.sum()), float(np.linalg.norm(errors)), runs)

    def mix(results: Sequence[Price | LmmError]) -> Price | LmmError:
        prices = [each for each in results if isinstance(each, Price)]
        if len(prices) < len(results):
            return next(each for each in results if isinstance(each, LmmError))
        bounds = [each.upper_bound for each in prices if each.upper_bound]
        shares = probabilities @ np.array([list(each.exercises.values()) for each in prices])
        return replace(
            max(prices, key=lambda each: each.estimate.error),  # the one that the error rests on
            estimate=mean([each.estimate for each in prices]),
            heavy_tailed=any(each.heavy_tailed for each in prices),
            rule=None,
            upper_bound=mean(bounds) if bounds else None,
            exercises=dict(zip(prices[0].exercises, shares.tolist(), strict=True)),
        )

    return [mix(results) for results in zip(*found, strict=True)]


def _by_formula(payoff: Payoff | Bermudan, trade: Trade, engine: str) -> Price | None:
    if isinstance(payoff, Payoff) and engine != SIMULATION:
        if payoff.exact is not None:
            return Price(Estimate(trade.notional * payoff.exact), CLOSED_FORM, payoff.strike)
        if engine == APPROXIMATION and payoff.approximate:
            return Price(Estimate(trade.notional * payoff.approximate()), APPROXIMATION, payoff.strike)
    if engine == APPROXIMATION:
        raise LmmError(f"a {trade.product} has no approximation. Set 'engine' to auto.")
    return None


def _by_simulation(
    model: Model,
    trades: Sequence[Trade],
    waiting: Mapping[int, Payoff | Bermudan],
    sampling: Sampling,
    dual: bool,
    kept: Mapping[int, Rule],
) -> dict[int, Price | LmmError]:
    from .bounds import DualityGap, RuleFit
    from .monte_carlo import HOPELESS_DRIFT, Observer, simulate

    options = {i: option for i, option in waiting.items() if isinstance(option, Bermudan)}
    try:
        observer = Observer(model, [payoff.claims for payoff in waiting.values()], sampling)
        fits = {i: RuleFit(model, option, sampling) for i, option in options.items() if i not in kept}
        duals = {i: DualityGap(model, option, sampling) for i, option in options.items() if dual}
    except LmmError as fault:
        return dict.fromkeys(waiting, fault)
    if observer.drift > HOPELESS_DRIFT:  # without the longest trades, the numeraire is a nearer bond
        last = observer.simulation.grid.roots.shape[1]
        shorter = {i: p for i, p in waiting.items() if not any(c.weights[:, last].any() for c in p.claims.values())}
        refusal = LmmError("at these vols it is too long for the terminal measure. Use the spot 'measure'.")
        return dict.fromkeys(waiting, refusal) | (
            _by_simulation(model, trades, shorter, sampling, dual, kept) if shorter else {}
        )
    rows = sum(len(claims) for payoff in waiting.values() for claims in payoff.claims.values())
    work = sampling.paths * (observer.simulation.work() + rows)
    stages = Stages(work + sum(fit.work for fit in fits.values()) + sum(gap.work for gap in duals.values()))

    rules, payoffs = {}, []
    for i, payoff in waiting.items():
        if isinstance(payoff, Bermudan):
            with stages.next(fits[i].work if i in fits else 0):
                rules[i] = fits[i].run() if i in fits else replace(kept[i], option=payoff)
            today = {name: Bonds(model.periods).today(claims) for name, claims in payoff.claims.items()}
            payoff = rules[i].payoff(float(payoff.swaps(today)[0]))
        payoffs.append(payoff)
    with stages.next(work):
        simulated = simulate(model, observer, payoffs)

    results: dict[int, Price | LmmError] = {}
    for i, found in zip(waiting, simulated, strict=True):
        if isinstance(found, LmmError):
            results[i] = found
            continue
        notional, (value, error), bound = trades[i].notional, (found.estimate.value, found.estimate.error), None
        if i in duals:
            with stages.next(duals[i].work):
                gap = duals[i].run(rules[i])
            bound = Estimate(notional * (value + gap.value), abs(notional) * float(np.hypot(error, gap.error)))
        results[i] = Price(
            Estimate(notional * value, abs(notional) * error, notional * found.estimate.runs),
            SIMULATION,
            waiting[i].strike,
            found.paying,
            found.heavy_tailed,
            observer.simulation.grid.steps_per_period,
            bound,
            dict(zip(options[i].starts, found.frequencies, strict=True)) if i in options else {},
            rules.get(i),
        )
    return results
