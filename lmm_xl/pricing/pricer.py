"""A list of trades, each priced by the engine that suits it. A trade that fails leaves the others priced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from lmm_xl.diagnostics import LmmError, Note, info, warnings_first, warnings_in
from lmm_xl.market.quoted.market import QuotedMarket
from lmm_xl.model.model import Model
from lmm_xl.model.options import scenarios
from lmm_xl.model.smiles import Mixture, Sabr, StochasticVolatility
from lmm_xl.numerics.arrays import Floats
from lmm_xl.numerics.blas import one_thread
from lmm_xl.numerics.checks import check_flag
from lmm_xl.numerics.progress import Stages
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.products.trades import PAR_YIELD, THIS_TRADE, ResolvedTrade
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling

from .call_parts import as_priced
from .engines import APPROXIMATION, CLOSED_FORM, LINEAR, LONGSTAFF_SCHWARTZ, MARKOV, SIMULATION, TREE, Engine
from .known_flows import known_value
from .payoffs.bermudan import Bermudan
from .payoffs.catalogue import payoff_of
from .payoffs.payoff import Exercisable, Payoff
from .rescaling.rescaled import rescaled
from .results import Price

DEFAULT = Engine()
ON_LATTICES = ("bermudan", "swaption", "cap", "floor")
NOT_FINITE = "the price is not a finite number. Check the size of its terms."


def price(
    model: Model,
    trades: Sequence[ResolvedTrade],
    sampling: Sampling,
    engine: Engine = DEFAULT,
    upper_bound: bool = False,
) -> list[Price | LmmError]:
    """Today's price of each trade, or the error that stands in its place. Simulated trades share their paths.

    With `upper_bound`, a simulated Bermudan or cancellable swap also gets its dual bound.
    """
    check_flag("upper bound", upper_bound)
    if isinstance(model.smile, Mixture):
        return _mixture_prices(model, trades, sampling, engine, upper_bound)
    results: dict[int, Price | LmmError] = {}
    to_simulate: dict[int, Payoff | Exercisable] = {}
    known = [0.0] * len(trades)
    with one_thread(), np.errstate(all="ignore"):
        for i, trade in enumerate(trades):
            try:
                known[i] = known_value(model.periods.curves, trade)
                payoff = payoff_of(model, trade)
                if found := _without_simulation(model, as_priced(model.periods.curves, trade), payoff, engine):
                    results[i] = found
                else:
                    to_simulate[i] = payoff
            except LmmError as error:
                results[i] = error
        if to_simulate:
            from .monte_carlo.simulated import by_simulation  # Numba is slow to import

            results |= by_simulation(model, trades, to_simulate, sampling, engine, upper_bound)
    return [_finished(_split(results[i], trade), known[i], engine) for i, trade in enumerate(trades)]


def rescaled_prices(
    model: Model,
    market: QuotedMarket,
    trades: Sequence[ResolvedTrade],
    sampling: Sampling,
    engine: Engine = DEFAULT,
    upper_bound: bool = False,
) -> list[Price | LmmError]:
    """As `price`, with the model rescaled for each trade so that its Europeans have this market's prices."""
    stages, found = Stages(len(trades)), []
    for trade in trades:
        with stages.next(1):
            own = rescaled(model, market, trade)
            found.append(own.noted(price(own.model, [trade], sampling, engine, upper_bound)[0]))
    return found


def obstacles(model: Model, trade: ResolvedTrade, payoff: Payoff | Exercisable) -> dict[str, str]:
    """By engine, the words for why it cannot price this trade, or an empty string if it can."""
    found = dict.fromkeys((SIMULATION, TREE, MARKOV, APPROXIMATION), "")
    if isinstance(payoff, Payoff) and payoff.linear:
        return found
    exact = isinstance(payoff, Payoff) and payoff.exact is not None
    name, term = f"a {'cancellable ' * trade.call_right}{trade.product}", ""
    if trade.settlement == PAR_YIELD:
        term = " that is settled at par yield"
    elif trade.schedule.strikes and not PRODUCTS[trade.product].uses("side"):
        term = " whose strike steps"
    if not exact and not (isinstance(payoff, Payoff) and payoff.approximate):
        found[APPROXIMATION] = name + term
    if trade.product not in ON_LATTICES or term:
        found[TREE] = found[MARKOV] = name + term * (trade.product in ON_LATTICES)
    elif isinstance(model.smile, Sabr | StochasticVolatility):
        found[TREE] = found[MARKOV] = "on a model with stochastic vol"
    elif not exact and trade.product not in ("bermudan", "swaption"):
        found[TREE] = found[MARKOV] = f"a {trade.product} whose dates are not the model's"
    return found


def _check_engine(name: str, cannot: Mapping[str, str]) -> None:
    if cannot.get(name):
        able = " or ".join(other for other, obstacle in cannot.items() if not obstacle)
        raise LmmError(f"the engine {name} cannot price {cannot[name]}. Set 'engine' to {able}.")


def _without_simulation(
    model: Model, trade: ResolvedTrade, payoff: Payoff | Exercisable, engine: Engine
) -> Price | None:
    """The price on a lattice or by a formula, or None if the trade is to be simulated."""
    _check_engine(engine.name, obstacles(model, trade, payoff))
    if trade.call_right and engine.exercise_method != LONGSTAFF_SCHWARTZ:
        cause = (
            f"{engine.exercise_method} needs the value of what is left of a swap, and a {trade.product}'s is not known."
        )
        raise LmmError(f"the method {cause} Set 'exercise method' to {LONGSTAFF_SCHWARTZ}.")
    if engine.name in (TREE, MARKOV) and trade.product in ON_LATTICES:
        from .lattice.one_factor import on_lattice  # Numba is slow to import

        assert isinstance(payoff, Payoff | Bermudan)
        return on_lattice(model, trade, payoff, engine)
    if isinstance(payoff, Payoff) and engine.name != SIMULATION:
        if payoff.exact is not None:
            return Price(Estimate(trade.notional * payoff.exact), CLOSED_FORM, payoff.strike, flows=payoff.flows)
        if engine.name == APPROXIMATION and payoff.approximate:
            found = payoff.approximate(engine.approximation)
            notes = [*found.notes, *_approximation_notes(engine, APPROXIMATION, found.formula)]
            estimate = Estimate(trade.notional * found.value)
            return Price(estimate, APPROXIMATION, payoff.strike, notes=notes, flows=found.flows)
    return None


def _split(found: Price | LmmError, trade: ResolvedTrade) -> Price | LmmError:
    """Say how much of an engine's price is not a call's: none for a plain swap, and all if no call is left."""
    if isinstance(found, LmmError) or not trade.call_right or found.without_call is not None:
        return found
    return replace(found, without_call=0.0 if found.exercises else found.estimate.value)


def _finished(found: Price | LmmError, known: float, engine: Engine) -> Price | LmmError:
    """Add the known flows. Refuse a price that is not finite, and say if `approximation` played no part."""
    if isinstance(found, LmmError):
        return found
    if known:
        bound = found.upper_bound and _plus(found.upper_bound, known)
        without = None if found.without_call is None else found.without_call + known
        found = replace(found, estimate=_plus(found.estimate, known), upper_bound=bound, without_call=without)
    if not (isfinite(found.estimate.value) and isfinite(found.estimate.error)):
        return LmmError(NOT_FINITE)
    if found.engine == APPROXIMATION:
        return found
    return replace(found, notes=[*found.notes, *_approximation_notes(engine, found.engine)])


def _plus(estimate: Estimate, amount: float) -> Estimate:
    return Estimate(estimate.value + amount, estimate.error, estimate.runs + amount)


def _approximation_notes(chosen: Engine, used: str, formula: str | None = None) -> list[Note]:
    """What became of the setting `approximation`, for a price by the engine `used` and that swaption formula."""
    if chosen.approximation == LINEAR:
        return []
    if formula:
        return [info(THIS_TRADE, f"By the {formula} formula.")]
    if chosen.name != APPROXIMATION:
        why = "it needs 'engine' approximation"
    else:
        why = "this price is exact" if used == CLOSED_FORM else "it is for swaptions without stochastic vol"
    return [info(THIS_TRADE, f"'approximation' is not used: {why}.")]


def _mixture_prices(
    model: Model, trades: Sequence[ResolvedTrade], sampling: Sampling, engine: Engine, upper_bound: bool
) -> list[Price | LmmError]:
    """The mean over the scenarios, each on paths of its own. A Bermudan's holder knows which one was drawn."""
    parts = scenarios(model)
    stages, found, probabilities = Stages(len(parts)), [], np.array([p for p, _ in parts])
    for number, (_, scenario) in enumerate(parts):
        with stages.next(1):
            found.append(price(scenario, trades, sampling.for_scenario(number), engine, upper_bound))
    return [_mean_price(results, probabilities) for results in zip(*found, strict=True)]


def _mean_price(results: Sequence[Price | LmmError], probabilities: Floats) -> Price | LmmError:
    """One trade's price from those in each scenario. It keeps the warnings of them all."""
    prices = [each for each in results if isinstance(each, Price)]
    if len(prices) < len(results):
        return next(each for each in results if isinstance(each, LmmError))
    estimate = _mean_estimate([each.estimate for each in prices], probabilities)
    if not (isfinite(estimate.value) and isfinite(estimate.error)):
        return LmmError(NOT_FINITE)
    bounds = [each.upper_bound for each in prices if each.upper_bound]
    shares = probabilities @ np.array([list(each.exercises.values()) for each in prices])
    main = max(prices, key=lambda each: each.estimate.error)  # the one that the error rests on
    warnings = warnings_in(note for each in prices for note in each.notes)
    return replace(
        main,
        notes=warnings_first([*warnings, *main.notes]),
        estimate=estimate,
        heavy_tailed=any(each.heavy_tailed for each in prices),
        rule=None,
        without_call=main.without_call and float(probabilities @ np.array([each.without_call for each in prices])),
        flows=None if main.flows is None else probabilities @ np.array([each.flows for each in prices]),
        upper_bound=_mean_estimate(bounds, probabilities) if bounds else None,
        exercises=dict(zip(prices[0].exercises, shares.tolist(), strict=True)),
    )


def _mean_estimate(estimates: Sequence[Estimate], probabilities: Floats) -> Estimate:
    values, errors = probabilities * np.array([(each.value, each.error) for each in estimates]).T
    runs = sum(p * each.parts for p, each in zip(probabilities, estimates, strict=True))
    return Estimate(float(values.sum()), float(np.linalg.norm(errors)), runs)
