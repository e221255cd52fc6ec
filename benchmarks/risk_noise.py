"""The errors and the bias of a 10-year Bermudan's gamma, theta and one day's time, at default paths.

Give any of `errors`, `seeds`, `tree` and `prices` to run only those parts.
"""

import datetime as dt
import sys

import numpy as np
from timing import fresh

MONDAY, TUESDAY = dt.date(2026, 12, 14), dt.date(2026, 12, 15)
SWAPS = {"6M": 3.5, "2Y": 3.7, "4Y": 3.9, "7Y": 4.1, "12Y": 4.2}
SEEDS, MANY_PATHS, MOVE = 10, 2**20, 0.25  # the last in percent


def market(date=MONDAY, conventions="EUR-6M", vol_type="normal", move=0.0, **more):
    chosen = {"valuation_date": date, "conventions": conventions, "vol_type": vol_type} | more
    scale, unit = (4, "bp") if vol_type == "normal" else (1, "%")
    rows = [["settings"], *([key.replace("_", " "), value] for key, value in chosen.items()), []]
    rows += [["curve (%)"], ["instrument", "tenor", "rate"], *(["swap", t, r + move] for t, r in SWAPS.items()), []]
    caps = ([maturity, scale * vol] for maturity, vol in (("2Y", 24), ("5Y", 23), ("10Y", 21.5)))
    swaptions = ([expiry, scale * vol, scale * (vol - 1.5)] for expiry, vol in (("1Y", 24), ("3Y", 23), ("5Y", 22)))
    rows += [[f"caps ({unit})"], ["maturity", "vol"], *caps, []]
    rows += [[f"swaptions ({unit})"], ["expiry", "1Y", "5Y"], *swaptions, []]
    return [[*row, *[None] * (4 - len(row))] for row in rows]


def bermudan(strike=0.042):
    header = ["trade", "product", "side", "start", "end", "strike", "notional"]
    return [header, ["B", "bermudan", "payer", "1Y", "10Y", strike, 10_000_000]]


def figures(strike=0.042, **more):
    """Gamma, theta and time, each with its standard error."""
    found = [row[3:5] for row in fresh("RISK", market(risk_measures="gamma, theta", **more), bermudan(strike))[1:]]
    more |= {"lattice_steps": 64} if more.get("engine") == "tree" else {}  # risk takes a finer lattice by itself
    explained = fresh("PNL", market(**more), market(TUESDAY, **more), bermudan(strike))
    return np.array(found + [row[2:4] for row in explained if row[:2] == ["waterfall", "time"]])


def show(label, pairs):
    named = zip(("gamma", "theta", "time"), pairs, strict=False)
    print(f"{label}:", "; ".join(f"{name} {value:.2f} ± {error:.2f}" for name, (value, error) in named), flush=True)


def errors():
    for conventions in ("EUR-6M", "SOFR"):
        for vol_type in ("normal", "lognormal"):
            for strike in (0.032, 0.042, 0.062):
                show(
                    f"{conventions}, {vol_type}, {strike:.1%}",
                    figures(strike, conventions=conventions, vol_type=vol_type),
                )


def seeds():
    found = np.array([figures(seed=seed) for seed in range(1, SEEDS + 1)])
    means = found[:, :, 0].mean(axis=0)
    show(f"The mean of {SEEDS} seeds, with their spread", zip(means, found[:, :, 0].std(axis=0, ddof=1), strict=True))
    show("and with the errors that they report", zip(means, np.sqrt(np.mean(found[:, :, 1] ** 2, axis=0)), strict=True))


def tree():
    for vol_type in ("normal", "lognormal"):
        for engine in ("monte carlo", "tree"):
            show(f"One factor, {vol_type}, {engine}", figures(vol_type=vol_type, factors=1, engine=engine))


def prices():
    markets = (market(move=sign * MOVE, paths=MANY_PATHS) for sign in (-1, 0, 1))
    values, sizes = np.array([fresh("PRICE", each, bermudan())[1][1:3] for each in markets]).T
    weights = np.array([1, -2, 1]) / (100 * MOVE) ** 2
    show(f"From three prices on {MANY_PATHS:,} paths", [(weights @ values, np.linalg.norm(weights * sizes))])


if __name__ == "__main__":
    for part in (errors, seeds, tree, prices):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
