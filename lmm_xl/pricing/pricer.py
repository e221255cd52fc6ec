"""A list of trades, each priced by the engine that suits it. A trade that fails leaves the others priced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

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
from .engines import APPROXIMATION, CLOSED_FORM, SIMULATION, Engine, Price
from .payoff import Payoff
from .products import PRODUCTS
from .trades import Trade

DEFAULT = Engine()


def price(
    model: Model,
    trades: Sequence[Trade],
    sampling: Sampling,
    engine: Engine = DEFAULT,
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
            from .simulated import by_simulation  # Numba is slow to import

            results |= by_simulation(model, trades, waiting, sampling, engine, upper_bound, rules or {})
    return [results[i] for i in range(len(trades))]


def _mixed(
    model: Model, trades: Sequence[Trade], sampling: Sampling, engine: Engine, upper_bound: bool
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


def _by_formula(payoff: Payoff | Bermudan, trade: Trade, engine: Engine) -> Price | None:
    if isinstance(payoff, Payoff) and engine.name != SIMULATION:
        if payoff.exact is not None:
            return Price(Estimate(trade.notional * payoff.exact), CLOSED_FORM, payoff.strike)
        if engine.name == APPROXIMATION and payoff.approximate:
            return Price(Estimate(trade.notional * payoff.approximate()), APPROXIMATION, payoff.strike)
    if engine.name == APPROXIMATION:
        raise LmmError(f"a {trade.product} has no approximation. Set 'engine' to auto.")
    return None
