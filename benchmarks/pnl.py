"""LMM_PNL at length. Give any of `days`, `seeds` and `book` to run only those parts.

`days` explains 250 seeded days on the default model. `seeds` holds a Bermudan's second order against its errors.
`book` times 1,000 vanillas off the quotes, on two curves of 40 quotes.
"""

import datetime as dt
import sys
import time
from itertools import pairwise

import numpy as np
import vanilla_book
from timing import fresh

MONDAY = dt.date(2026, 12, 14)
HOLIDAYS = ["2026-12-25", "2027-01-01", "2027-03-26", "2027-03-29"]
RATES, VOLS = np.array([0.4, 0.6, 0.8]), np.array([67.2, 64.4, 60.2, 67.2, 63.0, 64.4, 60.2])
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional"]
BERMUDAN = ["Bermudan", "bermudan", "payer", "1Y", "4Y", 0.007, 10_000_000]
STRIPS = [["Cap", "cap", None, "1Y", "4Y", 0.015, 10_000_000], ["Floor", "floor", None, "1Y", "4Y", -0.01, 10_000_000]]
SEEDS = 16


def market(day, rates, vols, *settings):
    rows = [["settings"], ["conventions", "EUR-6M"], ["valuation date", day], ["vol type", "normal"], *settings, []]
    swaps = (["swap", f"{years}Y", rate] for years, rate in zip((1, 2, 4), rates.tolist(), strict=True))
    rows += [["curve (%)"], ["instrument", "tenor", "rate"], *swaps, []]
    caps = ([f"{years}Y", vol] for years, vol in zip((1, 2, 5), vols.tolist(), strict=False))
    rows += [["caps (bp)"], ["maturity", "vol"], *caps, []]
    rows += [["swaptions (bp)"], ["expiry", "1Y", "2Y"], ["1Y", *vols[3:5].tolist()], ["2Y", *vols[5:].tolist()], []]
    return [[*row, *[None] * (4 - len(row))] for row in rows]


def seeded_days():
    """Rates drift down through zero, with daily moves of about 1.5 bp, and of 0.5% of each vol."""
    random, rates, vols = np.random.default_rng(1), RATES, VOLS
    for day in np.busday_offset(MONDAY, np.arange(251), holidays=HOLIDAYS).astype(dt.date):
        yield market(day, rates, vols)
        rates = rates - 0.004 + 0.015 * random.normal() + 0.002 * random.normal(size=len(rates))
        vols = vols * np.exp(0.005 * random.normal() + 0.001 * random.normal(size=len(vols)))


def predicted(before, after, held):
    return {row[1]: row[2:4] for row in fresh("PNL", before, after, [HEADER, *held]) if row[0] == "predict"}


def days():
    for name, held in (("A cap and a floor", STRIPS), ("A Bermudan", [BERMUDAN])):
        found = [predicted(*pair, held) for pair in pairwise(seeded_days())]
        print(f"{name}, over {len(found)} days:")
        for item in ("total", "time", "unexplained"):
            values, errors = np.array([day[item] for day in found]).T
            worst = abs(values).argmax()
            size = f"rms {np.sqrt(np.mean(values**2)):.2f}, rms error {np.sqrt(np.mean(errors**2)):.2f}"
            print(
                f"  {item}: {size}; at most {values[worst]:.2f} ± {errors[worst]:.2f}, on day {worst + 1}", flush=True
            )


def seeds():
    pairs = (
        (market(MONDAY, RATES + move / 20, VOLS + move, ["seed", seed]) for move in (0, 1)) for seed in range(SEEDS)
    )
    found = [predicted(*pair, [BERMUDAN]) for pair in pairs]
    for item in ("gamma", "volga", "vanna", "unexplained"):
        values, errors = np.array([each[item] for each in found]).T
        spread, reported = values.std(ddof=1), np.sqrt(np.mean(errors**2))
        print(
            f"{item}: {values.mean():.2f}, with a spread of {spread:.2f} over {SEEDS} seeds; it reports {reported:.2f}"
        )


def book():
    vanilla_book.CURVE_YEARS = (*range(1, 37), 40, 45, 50, 60)
    before, held = vanilla_book.market(), vanilla_book.trades(1000)
    after = [
        [cell + 2e-4 * (abs(cell) > 0.015) + 1e-4 if isinstance(cell, float) else cell for cell in row]
        for row in before
    ]
    after[1] = ["valuation date", vanilla_book.TODAY + dt.timedelta(1)]
    began = time.process_time()
    rows = fresh("PNL", before, after, held, held)
    seconds, found = time.process_time() - began, {row[1]: row[2] for row in rows if row[0] == "predict"}
    print(f"1,000 vanillas: {seconds:.1f} s of CPU. P&L {found['total']:,.0f}, unexplained {found['unexplained']:,.0f}")


if __name__ == "__main__":
    for part in (days, seeds, book):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
