"""All deltas and vegas of a 10-year Bermudan on the EUR 2005 market, beside one price and beside bumping."""

import sys
import time

from timing import best, fresh, machine, peak_megabytes

from lmm_xl_udfs.grid.samples import sample

HEADER = ["trade", "product", "side", "start", "end", "strike"]
FIRST_ORDER = [["settings"], ["risk measures", "delta, vega"]]


def bermudans(count: int) -> list[list[object]]:
    return [HEADER, *([f"b{i}", "bermudan", "payer", "1Y", "10Y", 0.04 + 0.001 * i] for i in range(count))]


def adjoint(count: int = 1) -> list[list[object]]:
    return fresh("RISK", sample("EUR"), bermudans(count), FIRST_ORDER)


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
    if "--no-bumps" in sys.argv:
        return
    start = time.perf_counter()
    bumped = fresh("RISK", market, one, [*FIRST_ORDER, ["risk method", "bump"]])
    seconds = time.perf_counter() - start
    print(f"By bumping: {seconds:.0f} s, {seconds / price:.0f} times the price")
    for measure in ("delta", "vega"):
        pairs = [(a[3], b[3]) for a, b in zip(found, bumped, strict=True) if a[1] == measure]
        gap = max(abs(a - b) for a, b in pairs) / max(abs(b) for _, b in pairs)
        print(f"  the {measure}s differ by up to {gap:.1%} of the largest")


if __name__ == "__main__":
    main()
