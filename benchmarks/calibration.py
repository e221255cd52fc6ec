"""Bootstrap and stripping beside QuantLib's Python package, and the cost and stability of a calibration.

Both sides build every schedule anew, and give the same numbers. Ours is the whole worksheet function, from cells to
cells, so it also finds and checks the blocks.
"""

import argparse
import datetime as dt
from dataclasses import replace

import numpy as np
import QuantLib as ql
from timing import best, fresh, machine, peak_megabytes

from lmm_xl.calibration.methods.catalogue import run_method
from lmm_xl_udfs import call
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.samples import SAMPLES, sample, sample_blocks

DATE = dt.date(2025, 8, 12)
QUOTES = sample_blocks("ZAR", "curve")[2:]
SETTINGS = [["settings"], ["valuation date", DATE], ["conventions", "ZAR"], ["vol type", "lognormal"], []]
CURVE = [*SETTINGS, *sample_blocks("ZAR", "curve")]
YEARS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20]
STRIKES = np.linspace(0.05, 0.11, 13)
VOLS = np.array([0.17 + 0.04 * np.exp(-years / 6) + 0.03 * np.log(STRIKES / 0.085) ** 2 for years in YEARS])
CAPS = [["settings"], ["stripping", "spline"], [], ["caps"], ["maturity", *STRIKES], *np.c_[YEARS, VOLS].tolist()]
QUARTER = ql.Period(3, ql.Months)


def quantlib_curve() -> ql.YieldTermStructure:
    index, helpers = ql.Jibar(QUARTER), []
    for kind, tenor, percent in QUOTES:
        if kind == "deposit":
            helpers.append(ql.DepositRateHelper(percent / 100, index))
        elif kind == "FRA":
            helpers.append(ql.FraRateHelper(percent / 100, int(tenor.split("x")[0]), index))
        else:
            fixed_leg = ql.SouthAfrica(), ql.Quarterly, ql.ModifiedFollowing, ql.Actual365Fixed()
            helpers.append(ql.SwapRateHelper(percent / 100, ql.Period(tenor), *fixed_leg, index))
    return ql.PiecewiseLogLinearDiscount(ql.Date.from_date(DATE), helpers, ql.Actual365Fixed())


def quantlib_bootstrap(dates: list[dt.date]) -> list[float]:
    """The discount factors at the ends of the periods. Our side also works out those dates, zero rates and forwards."""
    curve = quantlib_curve()
    return [curve.discount(ql.Date.from_date(date)) for date in dates]


def quantlib_stripping() -> list[float]:
    index = ql.Jibar(QUARTER, ql.YieldTermStructureHandle(quantlib_curve()))
    tenors = [ql.Period(years, ql.Years) for years in YEARS]
    surface = ql.CapFloorTermVolSurface(0, ql.SouthAfrica(), ql.ModifiedFollowing, tenors, list(STRIKES), VOLS.tolist())
    stripper = ql.OptionletStripper1(surface, index)
    return [vol for row in range(79) for vol in stripper.optionletVolatilities(row)]


def speed() -> None:
    ql.Settings.instance().evaluationDate = ql.Date.from_date(DATE)
    print(f"{machine()}, QuantLib {ql.__version__}")
    _, dates, factors, *_ = zip(*fresh("BOOTSTRAP", CURVE)[1:], strict=True)
    np.testing.assert_allclose(factors, quantlib_bootstrap(dates), rtol=0, atol=1e-10)
    by_expiry = sorted(fresh("STRIP_CAPLETS", CURVE, CAPS)[1:], key=lambda row: row[:2])
    np.testing.assert_allclose([row[3] for row in by_expiry], quantlib_stripping(), rtol=0, atol=1e-5)
    races = {
        f"Bootstrap, {len(QUOTES)} instruments": (lambda: fresh("BOOTSTRAP", CURVE), lambda: quantlib_bootstrap(dates)),
        "Stripping, 20 years by 13 strikes": (lambda: fresh("STRIP_CAPLETS", CURVE, CAPS), quantlib_stripping),
    }
    for name, tasks in races.items():
        ours, theirs = best(*tasks, repeats=30)
        print(f"{name}: {1e3 * ours:.1f} ms, QuantLib {1e3 * theirs:.1f} ms: {theirs / ours:.1f} times as fast")
    for name in SAMPLES:
        market = sample(name)
        warm, cached = best(lambda m=market: fresh("CALIBRATE", m), lambda m=market: call("CALIBRATE", m), repeats=5)
        memory = peak_megabytes(f"from calibration import fresh, sample\nfresh('CALIBRATE', sample('{name}'))")
        print(f"Calibration, {name}: {warm:.2f} s warm, {1e3 * cached:.1f} ms from the cache, {memory:.0f} MB at peak")


def stability() -> None:
    for name in SAMPLES:
        market = Inputs([sample(name)]).setup.problem
        base, moves = run_method(market).step_vols, []
        for quote in market.quotes:
            for step in (0.001, -0.001):
                quotes = [replace(q, vol=q.vol + step) if q is quote else q for q in market.quotes]
                moves.append((np.nanmax(abs(run_method(replace(market, quotes=quotes)).step_vols - base)), quote.place))
        move, place = max(moves)
        print(f"{name}: 0.1 on one quote moves an instantaneous vol by at most {100 * move:.2f} points ({place})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stability", action="store_true", help="move every quote up and down in turn, instead")
    stability() if parser.parse_args().stability else speed()
