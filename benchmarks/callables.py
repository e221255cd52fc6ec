"""Ten-year callable exotics. Give any of `bounds`, `bumps` and `times` to run only those parts.

`bounds` gives the gap between the two bounds, with annual and semiannual calls. `bumps` holds deltas and vegas against
full repricing. `times` compares each price with a plain Bermudan's, and its risk with its price, in CPU time on one
thread. The market is a made-up screen of a desk's size, unless the path of a file is given too.
"""

import runpy
import sys
import time
from functools import partial
from pathlib import Path

from timing import best, fresh, machine, peak_megabytes

from lmm_xl_udfs import call
from lmm_xl_udfs.files.sources import read_range

screen = runpy.run_path(str(Path(__file__).resolve().parent.parent / "tests" / "support" / "real_size.py"))["screen"]
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional"]
HEADER += ["coupon", "spread", "fixed period", "call right", "first call", "call period"]
NOTIONAL = 10_000  # so that values are in basis points
COUPONS = {
    "steepener": "MIN(7%, MAX(0, 4 * (CMS(10Y) - CMS(2Y))))",
    "range accrual": "5% * DAYS_IN(CMS(10Y) - CMS(2Y), 0, 2%)",
    "range accrual on the rate": "5% * DAYS_IN(RATE, 1%, 4%)",
    "inverse floater": "MAX(0, 2 * STRIKE - RATE)",
    "snowball": "MAX(0, PREVIOUS + STRIKE - RATE)",
}
ONE_THREAD = [["settings"], ["threads", 1], []]
FIRST_ORDER = [["settings"], ["risk measures", "delta, vega"], []]
REPEATS = 2


def blotter(*rows):
    return [["trades"], HEADER, *([*row, *[None] * (len(HEADER) - len(row))] for row in rows), []]


def exotics(market, call_period):
    """Each as its issuer holds it. The spread makes it worth nothing without its call, so that the call matters."""
    swap = ["", "swap", "payer", "0Y", "10Y"]
    at_0, at_1 = (row[1] for row in call("PRICE", market, blotter([*swap, 0, 1], [*swap, 0.01, 1]))[1:])
    par, annuity = 0.01 * at_0 / (at_0 - at_1), 100 * (at_0 - at_1)
    for name, coupon in COUPONS.items():
        row = [name, "structured swap", *swap[2:], round(par, 4) if "STRIKE" in coupon else None, NOTIONAL, coupon]
        value = call("PRICE", market, blotter([*row, None, "6M"]))[1][1]
        yield name, blotter([*row, f"{-value / annuity:.0f}bp", "6M", "ours", "1Y", call_period])


def bounds(market):
    for period in ("1Y", "6M"):
        for name, trade in exotics(market, period):
            _, price, error, _, bound, _, worth = call("PRICE", market, trade, [["upper bound", "yes"]])[1]
            called = sum(row[3] for row in call("EXERCISE", market, trade, [["upper bound", "yes"]])[1:])
            figures = f"{price:.1f} ± {error:.2f}; the call is worth {worth:.0f}, and taken on {called:.0%} of paths"
            print(f"{name}, calls every {period}: gap {bound - price:.2f} bp. Price {figures}", flush=True)


def moved(market, heading, size):
    """The market with every number in the blocks of these headings moved by `size` basis points."""
    rows, step = [], 0.0
    for row in market:
        title = str(row[0]).lower()
        if not any(cell is not None for cell in row[1:]):
            step = size * (1 if "(bp)" in title else 0.01) * title.startswith(heading)
        is_quote = step and any(character.isdigit() for character in f"{row[0]}{row[1]}"[:12]) and title != "maturity"
        rows.append([cell + step if is_quote and isinstance(cell, int | float) else cell for cell in row])
    return rows


def bumps(market):
    """The moves are small, as over 10 bp the fitted correlation bends enough to show in a spread's delta."""
    for name, trade in exotics(market, "1Y"):
        risk = call("RISK", market, trade, [["risk measures", "delta, vega"]])[1:]
        for measure, heading, size in (("delta", ("curve", "discount"), 3), ("vega", ("caps", "swaptions"), 1)):
            total = sum(row[3] for row in risk if row[0] == name and row[1] == measure and row[2] != "total")
            down, up = (call("PRICE", moved(market, heading, each), trade)[1][1] for each in (-size, size))
            print(
                f"{name}: {measure} {total:.3f}; by repricing at ±{size} bp, {(up - down) / 2 / size:.3f}", flush=True
            )


def times(market):
    """A price is timed on a model that is given, and from the quotes. Risk is held against the second."""
    model = call("PART", call("CALIBRATE", market), "model")
    for period in ("1Y", "6M"):
        terms = [None, None, period, None, None, period]
        bermudan = blotter(["B", "bermudan", "receiver", "1Y", "10Y", "ATM", NOTIONAL, *terms])
        assert call("PRICE", model, bermudan)[1][1] > 0  # a refusal would be timed in its place
        for name, trade in exotics(market, period):
            tasks = [
                partial(fresh, "PRICE", on, each, ONE_THREAD) for on in (model, market) for each in (bermudan, trade)
            ]
            tasks += [partial(fresh, "RISK", market, trade, ONE_THREAD, *more) for more in ([FIRST_ORDER], [])]
            plain, own, plain_whole, whole, ladders, risk = best(*tasks, repeats=REPEATS, clock=time.process_time)
            print(
                f"{name}, calls every {period}: {own:.2f} s, {own / plain:.1f} Bermudans; from the quotes "
                f"{whole:.2f} s, {whole / plain_whole:.1f} Bermudans. Deltas and vegas take {ladders / whole:.1f} "
                f"such prices, and with gamma and theta {risk / whole:.1f}",
                flush=True,
            )
    book = blotter(*(trade[2] for _, trade in exotics(market, "6M")))
    code = f"import datetime\nfrom timing import fresh\nfresh('RISK', {market!r}, {book!r})"
    print(f"The risk of all {len(COUPONS)} peaks at {peak_megabytes(code):.0f} MB")


PARTS = {"bounds": bounds, "bumps": bumps, "times": times}

if __name__ == "__main__":
    files = [word for word in sys.argv[1:] if word not in PARTS]
    given = [list(row) for row in read_range(files[0]).rows] if files else screen()
    print(machine())
    for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        PARTS[part](given)
