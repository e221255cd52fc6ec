"""A list of trades, each priced by the engine that suits it. A trade that fails leaves the others priced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lmm_xl.diagnostics import LmmError
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.model.smiles import Mixture, Sabr
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.progress import Stages
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from .engines import APPROXIMATION, CLOSED_FORM, MARKOV, SIMULATION, TREE, Engine
from .payoffs.bermudan import Bermudan
from .payoffs.catalogue import payoff_of
from .payoffs.payoff import Payoff
from .results import Price

DEFAULT = Engine()
ON_LATTICES = ("bermudan", "swaption", "cap", "floor")


def price(
    model: Model,
    trades: Sequence[ResolvedTrade],
    sampling: Sampling,
    engine: Engine = DEFAULT,
    upper_bound: bool = False,
) -> list[Price | LmmError]:
    if isinstance(model.smile, Mixture):
        return _mixed(model, trades, sampling, engine, upper_bound)
    results: dict[int, Price | LmmError] = {}
    waiting: dict[int, Payoff | Bermudan] = {}
    with one_thread(), np.errstate(all="ignore"):
        for i, trade in enumerate(trades):
            try:
                payoff = payoff_of(model, trade)
                _check_engine(engine.name, obstacles(model, trade, payoff))
                if engine.name in (TREE, MARKOV) and trade.product in ON_LATTICES:
                    from .lattice.one_factor import on_lattice  # Numba is slow to import

                    results[i] = on_lattice(model, trade, payoff, engine)
                elif found := _by_formula(payoff, trade, engine):
                    results[i] = found
                else:
                    waiting[i] = payoff
            except LmmError as error:
                results[i] = error
        if waiting:
            from .monte_carlo.simulated import by_simulation  # Numba is slow to import

            results |= by_simulation(model, trades, waiting, sampling, engine, upper_bound)
    return [_noted(results[i], engine) for i in range(len(trades))]


def obstacles(model: Model, trade: ResolvedTrade, payoff: Payoff | Bermudan) -> dict[str, str]:
    """By engine, what it cannot price here, if anything."""
    found = dict.fromkeys((SIMULATION, TREE, MARKOV, APPROXIMATION), "")
    if isinstance(payoff, Payoff) and payoff.linear:
        return found
    exact = isinstance(payoff, Payoff) and payoff.exact is not None
    if not exact and not (isinstance(payoff, Payoff) and payoff.approximate):
        found[APPROXIMATION] = f"a {trade.product}"
    if trade.product not in ON_LATTICES:
        found[TREE] = found[MARKOV] = f"a {trade.product}"
    elif isinstance(model.smile, Sabr):
        found[TREE] = found[MARKOV] = "on a model with stochastic vol"
    elif not exact and trade.product not in ("bermudan", "swaption"):
        found[TREE] = found[MARKOV] = f"a {trade.product} whose dates are not the model's"
    return found


def _check_engine(name: str, cannot: Mapping[str, str]) -> None:
    if cannot.get(name):
        able = " or ".join(other for other, obstacle in cannot.items() if not obstacle)
        raise LmmError(f"the engine {name} cannot price {cannot[name]}. Set 'engine' to {able}.")


def _noted(found: Price | LmmError, engine: Engine) -> Price | LmmError:
    if isinstance(found, LmmError) or found.engine == APPROXIMATION:
        return found
    return replace(found, notes=[*found.notes, *engine.approximation_notes(found.engine)])


def _mixed(
    model: Model, trades: Sequence[ResolvedTrade], sampling: Sampling, engine: Engine, upper_bound: bool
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
        main = max(prices, key=lambda each: each.estimate.error)  # the one that the error rests on
        warnings = [note for each in prices for note in each.notes if note.startswith("Warning")]
        return replace(
            main,
            notes=list(dict.fromkeys([*warnings, *main.notes])),
            estimate=mean([each.estimate for each in prices]),
            heavy_tailed=any(each.heavy_tailed for each in prices),
            rule=None,
            upper_bound=mean(bounds) if bounds else None,
            exercises=dict(zip(prices[0].exercises, shares.tolist(), strict=True)),
        )

    return [mix(results) for results in zip(*found, strict=True)]


def _by_formula(payoff: Payoff | Bermudan, trade: ResolvedTrade, engine: Engine) -> Price | None:
    if isinstance(payoff, Payoff) and engine.name != SIMULATION:
        if payoff.exact is not None:
            return Price(Estimate(trade.notional * payoff.exact), CLOSED_FORM, payoff.strike)
        if engine.name == APPROXIMATION and payoff.approximate:
            found = payoff.approximate(engine.approximation)
            notes = [*found.notes, *engine.approximation_notes(APPROXIMATION, found.formula)]
            return Price(Estimate(trade.notional * found.value), APPROXIMATION, payoff.strike, notes=notes)
    return None
