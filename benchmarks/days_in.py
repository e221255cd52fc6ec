"""The error of DAYS_IN in docs/exotics.md: against the rates of every day, observed on the same paths.

Give a market's file to use that in place of the made-up one.
"""

import sys
from pathlib import Path

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.model import Model
from lmm_xl.pricing.payoffs.daily_rates import rate_claims
from lmm_xl.pricing.payoffs.structured import StructuredSwap
from lmm_xl.products.coupons import COUPON
from lmm_xl.products.dates import AnchoredDate
from lmm_xl.products.formulas.evaluation import Days
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.paths import Simulation
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs import call, read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range

CUBE = Path(__file__).parents[1] / "workbooks" / "markets" / "made_up_cube.csv"
YEARS, PATHS = 5, 32_768
COUPONS = (  # each with its target
    ("5% * DAYS_IN(RATE, 0, 3%)", None),
    ("5% * DAYS_IN(CMS(10Y), 0, 3%)", None),
    ("5% * DAYS_IN(CMS(10Y) - CMS(2Y), 0, 2%)", None),
    ("5% * DAYS_IN(RATE, RATE - 0.25%, RATE + 0.25%)", None),
    ("MAX(2%, 5% * DAYS_IN(RATE, 0, 3%))", None),
    ("(PREVIOUS + 0.25%) * DAYS_IN(RATE, 0, 3%)", None),
    ("5% * DAYS_IN(RATE, 0, 3%)", 0.1),
)


def error(model: Model, coupon: str, target: float | None) -> tuple[float, float, float]:
    """The coupons' value by daily observation, ours less that, and its standard error, in basis points."""
    terms = Terms(
        "structured swap", Tenor(), Tenor(12 * YEARS), side="receiver", strike=0.04, coupon=coupon, target=target
    )
    swap = StructuredSwap(model, resolve(terms, model.periods.timeline)[0])
    by_period = [swap.history.days(period) for period in range(len(swap.leg))]
    days, claims, names = np.unique(np.concatenate(by_period)), dict(swap.claims), swap.rule.formula.daily_rates
    starts = list(map(AnchoredDate, model.periods.timeline.spot_of(days).tolist()))
    for name in names:
        claims[f"{name} top"], claims[f"{name} bottom"] = rate_claims(swap.bonds, starts, name)
    simulation = Simulation(
        model, Claims.join(claims.values()), Sampling(PATHS, sequence="pseudo"), trades=[swap.claims]
    )
    found = []
    for chunk in simulation.chunks():
        edges = np.cumsum([len(each) for each in claims.values()])[:-1]
        seen = dict(zip(claims, np.split(simulation.values(chunk), edges), strict=True))
        ours = list(swap.periods(lambda name, row, seen=seen: seen[name][row]))  # type: ignore[misc]
        values, total = swap.history.memory(), np.zeros((2, chunk.count))
        for period, own in enumerate(by_period):
            rows = days.searchsorted(own)
            rates = {name: seen[f"{name} top"][rows] / seen[f"{name} bottom"][rows] for name in names}
            given = {name: ours[period][name] for name in swap.rule.period_rates}
            every = [Days(np.full(len(own), 1 / len(own)), rates)]
            values = swap.rule.apply({**values, **swap.history.terms(period), **given}, every)
            total += np.array([values[COUPON], ours[period][COUPON]]) * seen["payments"][period]
        found.append(total)
    daily, approximate = 1e4 * np.hstack(found)
    return daily.mean(), (approximate - daily).mean(), (approximate - daily).std() / np.sqrt(len(daily))


def main() -> None:
    market = read_range(Path(sys.argv[1]) if sys.argv[1:] else CUBE).rows
    block = call("CALIBRATE", market, [["settings"], ["horizon", "20Y"], []])
    model = Inputs([to_range(block)]).model
    print("| `coupon` | Coupons, bp | Error, bp |\n|---|---|---|")
    for coupon, target in COUPONS:
        daily, miss, noise = error(model, coupon, target)
        print(f"| `{coupon}`{', with a target' * bool(target)} | {daily:,.0f} | {miss:.1f} ± {noise:.1f} |")


if __name__ == "__main__":
    main()
