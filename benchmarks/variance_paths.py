"""The paths of `stochastic volatility`: their cost, and what a Bermudan gains by seeing the variance."""

import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from timing import best, fresh, machine

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.model import Model
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.pricing.engines import RULE_METHODS, Engine
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.pricer import price
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.products.trades import ResolvedTrade
from lmm_xl.simulation.paths import Simulation
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.real_size import screen

# Much as real cubes give: past normal at first, and a vol of variance that dips and then stays high.
SMILE = StochasticVolatility(
    0.3,
    np.array([0.0, 1.0, 3.0]),
    np.array([0.0, 3.0]),
    np.array([[-40.0, 10.0], [0.0, 10.0], [12.0, 10.0]]),
    np.array([0.0, 1.0, 5.0]),
    np.array([1.6, 1.0, 2.0]),
)


def calibrated(**values: object) -> Model:
    return Inputs([to_range(fresh("CALIBRATE", screen(horizon="30Y", **values)))]).model


def bermudan(model: Model, years: int, side: str = "payer") -> ResolvedTrade:
    terms = Terms("bermudan", Tenor(12), Tenor(12 * years), side=side, strike="ATM", notional=1e4)
    return resolve(terms, model.periods.timeline)[0]


def draw(simulation: Simulation) -> None:
    for chunk in simulation.chunks():
        simulation.values(chunk)


def costs(gaussian: Model, lognormal: Model) -> None:
    """A Bermudan's claims at default settings, with the making of the normals."""
    for years in (5, 10, 30):
        models = replace(gaussian, smile=SMILE), lognormal, gaussian
        claims = (payoff_of(each, bermudan(each, years)).claims for each in models)
        pairs = zip(models, claims, strict=True)
        tasks = [partial(draw, SharedPaths(each, [own], Sampling(2**15)).simulation) for each, own in pairs]
        ours, *others = best(*tasks, repeats=5, clock=time.process_time)
        ratios = "{:.2f} times a lognormal one and {:.2f} times a Gaussian one".format(*(ours / t for t in others))
        print(f"{years} years, {gaussian.periods.period}: a path takes {1e6 * ours / 2**15:.1f} microseconds, {ratios}")


def exercise(model: Model) -> None:
    print("\n| 1Y into 9Y, bp | Payer | Receiver |\n|---|---|---|")
    trades = [bermudan(model, 10, side) for side in ("payer", "receiver")]

    def show(name: str, method: str = RULE_METHODS[0], upper: bool = False) -> None:
        found = price(model, trades, Sampling(), Engine(exercise_method=method), upper)
        estimates = (each.upper_bound if upper else each.estimate for each in found)
        print(f"| {name} |", " | ".join(f"{each.value:.2f} ± {each.error:.2f}" for each in estimates), "|")

    show("The upper bound", upper=True)
    for method in RULE_METHODS:
        show(f"`{method}`", method)
    with patch.object(Model, "has_stochastic_vol", False):
        show("The default, blind to the variance")


if __name__ == "__main__":
    print(machine())
    for period in ("6M", "3M"):
        plain = calibrated(period=period)
        costs(plain, calibrated(period=period, model_shift=0.02))
    exercise(replace(plain, smile=SMILE))
