"""The SABR market model: its kernel beside the lognormal one, its fit to SABR smiles, and the error of its formulas."""

import time

import numpy as np
import QuantLib as ql
from timing import best, fresh, machine

from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.paths import Simulation
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import Table, to_range

RATE, EXPIRIES = 0.04, (1, 2, 3, 5, 7, 10)
STRIKES = [RATE * multiple for multiple in (0.5, 0.75, 1, 1.25, 1.5, 2)]
MONEY = 2
NUS = {"0.5 falling to 0.3": lambda t: 0.5 - 0.02 * t, "0.3": lambda t: 0.3, "0.4": lambda t: 0.4, "0.5": lambda t: 0.5}


def market(nu: str = "0.5 falling to 0.3", **values: object) -> Table:
    """Hagan's smiles at beta 0.5, rho -0.3 and 25% at the money."""
    given = {"period": "6M", "method": "sabr"} | values
    vols = [[t, *(ql.sabrVolatility(k, RATE, t, 0.05, 0.5, NUS[nu](t), -0.3) for k in STRIKES)] for t in EXPIRIES]
    rows: Table = [["settings"], *([key.replace("_", " "), value] for key, value in given.items()), []]
    rows += [["curve"], ["start", "forward"], [0, RATE], [30, RATE], []]
    return [*rows, ["caplets (decimal)"], ["expiry", *STRIKES], *vols, [None] * 9]


def kernels() -> None:
    """The same 40 forwards, 3 rate factors and steps, with the making of the normals."""
    tasks = []
    for method in ("constant", "sabr", "lambda sabr"):
        given = market(period="3M", method=method, refine="no", factors=3)
        model = Inputs([to_range(fresh("CALIBRATE", given))]).model
        bonds = Claims(model.resets, np.eye(len(model.periods) + 1)[2:])
        simulation = Simulation(model, bonds, Sampling(steps=1, sequence="pseudo", paths=200_000))
        tasks.append(lambda simulation=simulation: [simulation.values(chunk)[0, 0] for chunk in simulation.chunks()])
    lognormal, *others = best(*tasks, repeats=7, clock=time.process_time)
    ratios = " and ".join(f"{seconds / lognormal:.2f}" for seconds in others)
    print(f"A path of sabr and lambda sabr costs {ratios} times the lognormal one's {5 * lognormal:.1f} microseconds")


def misses(given: Table) -> np.ndarray:
    """Simulated less market vol, in points, by expiry and strike."""
    quoted = [row[4] for row in fresh("PART", fresh("CALIBRATE", given), "fit")[1:]]
    header, *rows = fresh("PART", fresh("REPRICE", given), "repricing")
    return 100 * (np.array([row[header.index("simulated vol")] for row in rows]) - quoted).reshape(len(EXPIRIES), -1)


def fits() -> None:
    cases = [(nu, {}) for nu in NUS] + [("0.5", {"model_shift": 0.02})]
    cases += [(next(iter(NUS)), {"method": method}) for method in ("lambda sabr", "uncertain volatility")]
    for nu, values in cases:
        (seconds,) = best(lambda nu=nu, values=values: fresh("CALIBRATE", market(nu, **values)), repeats=2)
        found = abs(misses(market(nu, paths=2**19, **values)))
        print(f"nu {nu} {values}: {found[:, MONEY].max():.2f} at the money, {found.max():.2f} in all, {seconds:.1f} s")


def formula() -> None:
    """Unrefined, the formula gives the quotes, so the miss is its error."""
    print("Simulated less formula vol at half, once and twice the forward:")
    for expiry, row in zip(EXPIRIES, misses(market(refine="no", paths=2**20)), strict=True):
        print(f"  {expiry}Y: {row[0]:.2f}, {row[MONEY]:.2f}, {row[-1]:.2f}")


if __name__ == "__main__":
    print(machine())
    for part in (kernels, fits, formula):
        part()
