"""All deltas and vegas of a 10-year Bermudan on the EUR 2005 market, beside one price and beside bumping.

With `agreement`, it compares every adjoint of four trades with its bump instead, on both samples.
"""

import sys
import time

from timing import best, fresh, machine, peak_megabytes

from lmm_xl_udfs.blocks.samples import sample

HEADER = ["trade", "product", "side", "start", "end", "strike"]
FIRST_ORDER = [["settings"], ["risk measures", "delta, vega"]]


def bermudans(count: int) -> list[list[object]]:
    return [HEADER, *([f"b{i}", "bermudan", "payer", "1Y", "10Y", 0.04 + 0.001 * i] for i in range(count))]


def adjoint(count: int = 1) -> list[list[object]]:
    return fresh("RISK", sample("EUR"), bermudans(count), FIRST_ORDER)


def agreement(name: str, strike: float) -> None:
    trades = [
        [*HEADER, "cms tenor", "second tenor"],
        ["cap", "cap", None, "3M", "10Y", strike],
        ["swaption", "swaption", "payer", "5Y", "10Y", strike],
        ["bermudan", "bermudan", "payer", "1Y", "10Y", strike],
        ["cms spread cap", "cms spread cap", None, "1Y", "10Y", 0.003, "10Y", "2Y"],
    ]
    quick, bumped = (
        fresh("RISK", sample(name), trades, [*FIRST_ORDER, ["risk method", way]])[1:] for way in ("auto", "bump")
    )
    for key in dict.fromkeys(tuple(row[:2]) for row in quick):
        pairs = [(a[3:5], b[3:5]) for a, b in zip(quick, bumped, strict=True) if tuple(a[:2]) == key]
        largest = max(abs(b[0]) for _, b in pairs)
        gap, error = max((abs(a[0] - b[0]), b[1]) for a, b in pairs)
        print(
            f"{name}, {key[0]}, {key[1]}: {gap / largest:.2%} of the largest; that bump's error {error / largest:.2%}"
        )


def main() -> None:
    print(machine())
    market, one = sample("EUR"), bermudans(1)
    model, found = fresh("CALIBRATE", market), adjoint()
    price, priced, risk, whole, ten = best(
        lambda: fresh("PRICE", market, one),
        lambda: fresh("PRICE", model, one),
        adjoint,
        lambda: fresh("RISK", market, one),
        lambda: adjoint(10),
        repeats=3,
    )
    print(f"One price: {price:.2f} s from the quotes, {priced:.2f} s on a calibrated model")
    print(f"{len(found) - 1} deltas and vegas: {risk:.2f} s, {risk / price:.1f} times the price from the quotes")
    print(f"  less the calibration, {(risk - price + priced) / priced:.1f} times the price on a model")
    print(f"  with gamma and theta: {whole:.2f} s")
    print(f"Ten Bermudans: {ten:.2f} s, {ten / risk:.1f} times one")
    sizes = [peak_megabytes(f"from risk import adjoint\nadjoint({count})") for count in (1, 10)]
    print(f"Peak memory: {sizes[0]:.0f} MB for one, {sizes[1]:.0f} MB for ten")
    start = time.perf_counter()
    bumped = fresh("RISK", market, one, [*FIRST_ORDER, ["risk method", "bump"]])
    seconds = time.perf_counter() - start
    print(f"By bumping: {seconds:.0f} s, {seconds / price:.0f} times the price")
    for measure in ("delta", "vega"):
        pairs = [(a[3], b[3]) for a, b in zip(found, bumped, strict=True) if a[1] == measure]
        gap = max(abs(a - b) for a, b in pairs) / max(abs(b) for _, b in pairs)
        print(f"  the {measure}s differ by up to {gap:.1%} of the largest")


if __name__ == "__main__":
    if "agreement" in sys.argv:
        agreement("EUR", 0.04)
        agreement("ZAR", 0.085)
    else:
        main()
