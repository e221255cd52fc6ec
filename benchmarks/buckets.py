"""Every delta and vega of a 10-year Bermudan: its adjoint against its bump, under the engines `auto` and `market`.

It takes `normal` or `lognormal` for a made-up market, or else a market's csv file and perhaps a horizon.
"""

import datetime as dt
import math
import random
import sys
from pathlib import Path

import numpy as np

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.numerics.arrays import Floats
from lmm_xl.pricing.engines import AUTO, MARKET, Engine
from lmm_xl.pricing.rescaling.rescaled import rescaled
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.risks import greeks
from lmm_xl.risks.routes import book_of, snapshot_of
from lmm_xl.risks.snapshot import Item
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.routing import Routing
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.sources import risk_sources
from lmm_xl_udfs.cells.ranges import to_range

ENGINES, PATHS = (AUTO, MARKET), 4096
EXPIRIES = {"1M": 1 / 12, "6M": 0.5, **{f"{n}Y": n for n in (1, 2, 3, 5, 7, 10)}}
TENORS, STRIKES = (1, 2, 3, 5, 7, 10), (2, 3, 4, 5, 6)


def made_up(vol_type: str) -> list[list[object]]:
    """Caps by strike, and swaptions with 0.5% of seeded noise: normal on SOFR, or lognormal on two EUR curves."""
    noise, is_normal = random.Random(1), vol_type == "normal"

    def rate(years: float) -> float:
        return 3.6 + 0.8 * math.exp(-years / 2)

    def vol(expiry: float, tenor: float, strike: float | None = None) -> float:
        normal = (70 + 35 * math.exp(-expiry / 9) - 20 * math.exp(-2 * expiry) - tenor) * noise.gauss(1, 0.005)
        normal += (strike - 4) * (strike - 3) / math.sqrt(1 + expiry) if strike else 0
        return normal if is_normal else normal / math.sqrt(rate(2 * expiry + tenor) * (strike or 3.7))

    def curve(name: str, instrument: str, spread: float) -> list[list[object]]:
        quotes = ([instrument, f"{n}Y", rate(n) + spread] for n in (*TENORS, 15, 20))
        return [[name], ["instrument", "tenor", "rate (%)"], *quotes, []]

    rows = [
        ["settings"],
        ["valuation date", dt.date(2025, 3, 18)],
        ["conventions", "SOFR" if is_normal else "EUR-6M"],
        [],
    ]
    rows += curve("curve", "OIS", 0) if is_normal else curve("curve", "swap", 0) + curve("discount curve", "OIS", -0.2)
    unit = "(normal) (bp)" if is_normal else "(lognormal) (%)"
    rows += [[f"caps {unit}"], ["maturity", *(f"{k}%" for k in STRIKES)]]
    rows += [[f"{n}Y", *(vol(n / 2, 0, k) for k in STRIKES)] for n in TENORS]
    rows += [[], [f"swaptions {unit}"], ["expiry", *(f"{n}Y" for n in TENORS)]]
    return rows + [[label, *(vol(expiry, n) for n in TENORS)] for label, expiry in EXPIRIES.items()]


def compared(*ranges: list[list[object]]) -> tuple[list[Item], Floats, Floats]:
    """The quotes, the adjoints and the bumps: by engine, quote and run. The engines share each calibration."""
    sources = risk_sources(Inputs([to_range(each) for each in ranges]))
    terms = Terms("bermudan", side="payer", start=Tenor(months=12), end=Tenor(months=120), strike=0.04, notional=1e7)
    trade, books = resolve(terms, sources.quoted.curves.timeline)[0], []
    for engine in ENGINES:
        routing = Routing(sources, [trade], Engine(engine))
        (route,) = routing.groups
        books.append(book_of(routing, route, [""], Sampling(paths=PATHS, threads=1)))
    snapshot, (plain, own) = snapshot_of(sources, route), books
    found = [greeks.by_quote(snapshot, book) for book in books]
    assert not any(bumped for _, bumped in found)

    def difference(item: Item, move: Floats) -> Floats:
        """Up less down. A move that changes no target of the fit, or no scale, is not calibrated or simulated."""
        markets, found = [plain.moved(snapshot, sign * move) for sign in (1, -1)], np.zeros((2, plain.runs))
        up, down = (each.problem.cap_targets + each.problem.swaption_quotes for each in markets)
        is_fitted = not item.is_vol or [quote.vol for quote in up] != [quote.vol for quote in down]
        models = [each.calibrated() if is_fitted else plain.model for each in markets]
        scaled = [rescaled(model, each.market, trade).model for model, each in zip(models, markets, strict=True)]
        if is_fitted:
            found[0] = np.subtract(*(plain.values(model, [0])[0] for model in models))
        if is_fitted or not np.array_equal(*(model.scales for model in scaled)):
            found[1] = np.subtract(*(own.parts[0].values(model, [0])[0] for model in scaled))
        return found

    bumps = []
    for item, direction in zip(snapshot.items, np.eye(len(snapshot.items)), strict=True):
        size = greeks.BUMPS[item.unit]
        bumps.append(difference(item, size * item.unit * direction) / (2 * size))
    return snapshot.items, np.array([slopes[0] for slopes, _ in found]), np.stack(bumps, axis=1)


def report(name: str, labels: list[str], adjoints: Floats, bumps: Floats) -> None:
    """A gap's error is that of two independent figures, from the standard errors that LMM_RISK would show."""
    ours, theirs = adjoints.mean(axis=1), bumps.mean(axis=1)
    errors = np.sqrt((adjoints.var(axis=1, ddof=1) + bumps.var(axis=1, ddof=1)) / bumps.shape[1])
    gaps, largest = abs(ours - theirs), abs(theirs).max()
    live = np.flatnonzero(np.maximum(abs(ours), abs(theirs)) > 1e-6 * largest)
    ratios = gaps[live] / errors[live]
    print(f"{name}: {len(labels)} buckets, of which {len(live)} are over a millionth of the largest")
    print(
        "  gap over error: median {:.2f}, 90% {:.2f}, largest {:.2f};".format(*np.quantile(ratios, (0.5, 0.9, 1))),
        end=" ",
    )
    print(f"{np.sum(ratios > 2)} over 2, {np.sum(ratios > 3)} over 3")
    print(f"  largest gap: {gaps.max() / largest:.3%} of the largest bucket, {largest:.1f}")
    print(
        "  gap as a share of its own bucket: median {:.2%}, 90% {:.2%}".format(
            *np.quantile(gaps[live] / abs(theirs[live]), (0.5, 0.9))
        )
    )
    for i in live[np.argsort(-ratios)][: min(5, np.sum(ratios > 2))]:
        print(f"  {labels[i]}: adjoint {ours[i]:.4g}, bump {theirs[i]:.4g}, error {errors[i]:.2g}")


def ranges_of(market: str, horizon: str | None = None) -> list[list[list[object]]]:
    if market in ("normal", "lognormal"):
        return [made_up(market)]
    rows = [line.split(",") for line in Path(market).read_text(encoding="utf-8").splitlines()]
    return [rows, *[[["settings"], ["horizon", horizon]]] * bool(horizon)]


def summary(items: list[Item], adjoints: Floats, bumps: Floats) -> None:
    for engine, ours, theirs in zip(ENGINES, adjoints, bumps, strict=True):
        for measure in ("delta", "vega"):
            own = [i for i, item in enumerate(items) if item.is_vol == (measure == "vega")]
            report(f"{engine}, {measure}", [items[i].label for i in own], ours[own], theirs[own])


if __name__ == "__main__":
    summary(*compared(*ranges_of(*sys.argv[1:] or ["normal"])))
