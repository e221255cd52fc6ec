"""The method stochastic volatility on a made-up cube of a desk's size: its time, its memory, its fit and its risk.

Times are CPU seconds on one thread. With `caps` as an argument, the market has caps by strike too.
"""

import runpy
import sys
import time
from pathlib import Path

import numpy as np
from timing import best, fresh, machine, peak_megabytes

from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.refine import simulated_vols
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.calibration import calibration
from lmm_xl_udfs.cells.ranges import to_range

MAKER = Path(__file__).resolve().parent.parent / "tests" / "support" / "real_size.py"
cube, BERMUDAN = map(runpy.run_path(str(MAKER)).get, ("cube", "BERMUDAN"))
METHOD = "stochastic volatility"
ONE_THREAD = [["settings"], ["threads", 1], []]
FIRST_ORDER = [["settings"], ["risk measures", "delta, vega"], []]


def calibrate(caps: bool, method: str = METHOD) -> None:
    fresh("CALIBRATE", cube(caps=caps, method=method))


def risk(caps: bool) -> int:
    return len(fresh("RISK", cube(caps=caps, method=METHOD), BERMUDAN, FIRST_ORDER, ONE_THREAD)) - 1


def times(caps: bool) -> None:
    ours, default = best(
        lambda: calibrate(caps), lambda: calibrate(caps, "surface"), repeats=3, clock=time.process_time
    )
    megabytes = peak_megabytes(f"import cube; cube.calibrate({caps})")
    print(f"Calibration: {ours:.2f} s, {ours / default:.1f} times the default's {default:.2f} s, in {megabytes:.0f} MB")
    count = risk(caps)
    tasks = lambda: risk(caps), lambda: fresh("PRICE", cube(caps=caps, method=METHOD), BERMUDAN, ONE_THREAD)
    slopes, price = best(*tasks, repeats=1, clock=time.process_time)
    print(f"A 10-year Bermudan's price with calibration: {price:.2f} s")
    print(f"Its {count} deltas and vegas: {slopes:.2f} s, {slopes / price:.1f} times that")


def fit(caps: bool) -> None:
    """Simulated less quoted vols, and simulated less the formula's. A strike that no path reaches has neither."""
    done = calibration(Inputs([to_range(cube(caps=caps, method=METHOD))]))
    quotes = [quote for quote in done.problem.quotes if quote.instrument == "swaption"]
    groups: dict[str, list[tuple[float, float]]] = {}
    for quote, vol in zip(quotes, simulated_vols(done.problem, done.model, quotes, Sampling()), strict=True):
        name = f"{'From' if quote.start.years >= 1 else 'Under'} 1Y, {'the wings' if quote.offset else 'at the money'}"
        if isinstance(vol, Estimate):
            groups.setdefault(name, []).append((vol.value - quote.vol, vol.value - done.fits[quote].model_vol))
    for name, errors in sorted(groups.items()):
        quoted, formula = 1e4 * np.sqrt(np.nanmean(np.square(errors), axis=0))
        print(f"{name}: {len(errors)} vols are {quoted:.2f} bp rms from the quotes, {formula:.2f} from the formula")


if __name__ == "__main__":
    print(machine())
    times("caps" in sys.argv)
    fit("caps" in sys.argv)
