import datetime as dt
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

from lmm_xl.conventions.calendars import business_days
from lmm_xl.conventions.day_counts import DAY_COUNTS
from support import quantlib_oracle as oracle
from support.markets import block, changed, flat_curve, numbers, refusal, run, sample, settings, value
from support.quantlib_oracle import to_ql

INTERPOLATIONS = ["log-linear", "linear zero", "hermite", "monotone convex", "linear discount"]
# Month ends and starts whose spot is one, leap days, the days round Easter and New Year, and a seeded sample.
AWKWARD = ["2024-01-29", "2024-01-31", "2024-02-27", "2024-02-29", "2023-02-24", "2024-03-26", "2024-03-28"]
AWKWARD += ["2024-04-26", "2024-04-30", "2025-04-17", "2025-05-28", "2025-12-23", "2025-12-29", "2026-12-31"]
SAMPLED = np.busday_offset(
    "2020-01-02", np.random.default_rng(1).integers(0, 1700, 20), busdaycal=business_days("TARGET")
)
DATES = [*map(dt.date.fromisoformat, AWKWARD), *SAMPLED.tolist()]


@pytest.mark.parametrize("name", oracle.MARKETS)
@pytest.mark.parametrize(
    ("interpolation", "build"), [("log-linear", ql.PiecewiseLogLinearDiscount), ("linear zero", ql.PiecewiseLinearZero)]
)
def test_bootstrap_agrees_with_quantlib(name, interpolation, build):
    for date in DATES:
        if (name, date.month, date.day) == ("ZAR", 2, 29):
            continue  # QuantLib counts back from 28 February, and so rolls on the 28th; we keep the start's day
        rows, curve = oracle.market(name, date, build, interpolation=interpolation)
        table = run("BOOTSTRAP", rows)[1:]
        assert [row[2] for row in table] == pytest.approx(
            [curve.discount(to_ql(row[1])) for row in table], abs=2e-11
        ), date
        index = oracle.MARKETS[name][0]()
        spot = index.valueDate(index.fixingCalendar().adjust(to_ql(date)))
        expected = [
            index.fixingCalendar().advance(spot, index.tenor() * k, ql.ModifiedFollowing, index.endOfMonth())
            for k in range(1, len(table) + 1)
        ]
        assert [to_ql(row[1]) for row in table] == expected
        assert value("DISCOUNT", rows, 36.0) == pytest.approx(curve.discount(36.0), abs=1e-9)


def test_a_projection_curve_over_a_discount_curve_agrees_with_quantlib():
    date = dt.date(2024, 3, 26)
    discounting = ql.YieldTermStructureHandle(ql.FlatForward(to_ql(date), 0.02, ql.Actual365Fixed()))
    rows, curve = oracle.market("EUR-6M", date, discounting=discounting)
    rows += block("discount curve", ["time", "zero rate"], [40, 0.02])
    table = run("BOOTSTRAP", rows)[1:]
    assert [row[2] for row in table] == pytest.approx([curve.discount(to_ql(row[1])) for row in table], abs=1e-10)
    assert value("DISCOUNT", rows, 5) == pytest.approx(np.exp(-0.1), abs=1e-14)


def test_futures_and_one_day_deposits_agree_with_quantlib():
    date = dt.date(2026, 12, 21)
    ql.Settings.instance().evaluationDate = to_ql(date)
    quotes = [["deposit", "O/N", 2.0], ["deposit", "TN", 2.01], ["deposit", "1W", 2.03], ["deposit", "3M", 2.1]]
    quotes += [["future", "H27", 97.8], ["future", "Jun27", 97.7], ["future", "U7", 97.55]]
    quotes += [["future", dt.date(2027, 12, 1), 97.4], ["swap", "2Y", 2.5]]
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(tenor), lag, ql.TARGET(), ql.Following, False, ql.Actual360())
        for rate, tenor, lag in [(0.02, "1D", 0), (0.0201, "1D", 1), (0.0203, "1W", 2), (0.021, "3M", 2)]
    ]
    for code, (_, _, price) in zip(["H7", "M7", "U7", "Z7"], quotes[4:], strict=False):
        helpers.append(ql.FuturesRateHelper(price, ql.IMM.date(code), ql.Euribor3M()))
    helpers.append(oracle.swap_helper("EUR-3M", 2, 0.025))
    curve = ql.PiecewiseLogLinearDiscount(to_ql(date), helpers, ql.Actual365Fixed())
    rows = settings(valuation_date=date, conventions="EUR-3M") + block(
        "curve", ["instrument", "tenor", "rate"], *quotes
    )
    for day in curve.dates():
        assert value("DISCOUNT", rows, day.to_date()) == pytest.approx(curve.discount(day), abs=1e-11)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("name", ["simple", *oracle.MARKETS])
def test_every_instrument_reprices(name, interpolation):
    random = np.random.default_rng(2)
    for case, date in enumerate(DATES[:18]):
        level, slope, noise = [(0.07, 0.01, 2e-4), (-0.004, 0.012, 1e-4), (0.03, 0.0, 0.0)][case % 3]

        def rate(years, level=level, slope=slope, noise=noise):
            return level + slope * (1 - np.exp(-years / 4)) + noise * random.normal()

        quotes = [["deposit", "3M", rate(0.25)], *(["FRA", f"{m}x{m + 3}", rate(m / 6)] for m in range(3, 22, 3))]
        quotes += [["swap", f"{y}Y", rate(y)] for y in (3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)]
        compounding = ["continuous", "annual", "simple"][case // 6]
        rows = settings(valuation_date=date, conventions=name, interpolation=interpolation, compounding=compounding)
        rows += block("curve", ["instrument", "tenor", "rate"], *quotes)
        forwards = run("FORWARD", rows, [f"{m}M" for m in range(0, 22, 3)], "3M")[0]
        swaps = run("SWAP_RATE", rows, 0, [quote[1] for quote in quotes[8:]])[0]
        assert forwards + swaps == pytest.approx([quote[2] for quote in quotes], abs=1e-10)


PILLARS = np.array([0.5, 1, 2, 3, 5, 7, 10, 20])


def zero_curve(zeros, interpolation):
    return settings(interpolation=interpolation) + block(
        "curve", ["time", "zero rate"], *zip(PILLARS, zeros, strict=True)
    )


def test_hermite_agrees_with_quantlib():
    zeros = [0.02, 0.023, 0.03, 0.029, 0.033, 0.036, 0.037, 0.034]
    spline = ql.Parabolic([0.0, *PILLARS], [zeros[0], *zeros])
    times = np.linspace(0.01, 20, 200)
    expected = [np.exp(-time * spline(time)) for time in times]
    assert run("DISCOUNT", zero_curve(zeros, "hermite"), times)[0] == pytest.approx(expected, abs=1e-14)


def test_monotone_convex_agrees_with_quantlib():
    random = np.random.default_rng(3)
    times = np.linspace(0.01, 19.99, 200)
    for _ in range(30):
        forwards = random.uniform(0.03, 0.05, len(PILLARS))
        zeros = np.cumsum(forwards * np.diff(PILLARS, prepend=0)) / PILLARS
        spline = ql.ConvexMonotoneInterpolation([0.0, *PILLARS], [0.0, *forwards], 0.0, 1.0, False)
        areas = [quad(spline, start, end, epsabs=1e-13)[0] for start, end in pairwise([0, *times])]
        expected = np.exp(-np.cumsum(areas))
        assert run("DISCOUNT", zero_curve(zeros, "monotone convex"), times)[0] == pytest.approx(expected, abs=1e-9)


def test_monotone_convex_keeps_forwards_positive():
    forwards = np.array([0.05, 0.05, 0.001, 0.05, 0.06, 0.002, 0.05, 0.05])
    zeros = np.cumsum(forwards * np.diff(PILLARS, prepend=0)) / PILLARS
    factors = run("DISCOUNT", zero_curve(zeros, "monotone convex"), np.linspace(0, 20, 2000))[0]
    assert np.diff(factors).max() < 0


@pytest.mark.parametrize(
    ("name", "counter"),
    [
        ("ACT/360", ql.Actual360()),
        ("ACT/365F", ql.Actual365Fixed()),
        ("30/360", oracle.BOND_BASIS),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_day_counts_agree_with_quantlib(name, counter):
    starts = np.datetime64("2023-12-20") + np.arange(500)
    ends = starts + np.random.default_rng(4).choice([30, 31, 59, 60, 61, 92, 182, 365, 366, 3653], 500)
    expected = [counter.yearFraction(to_ql(s), to_ql(e)) for s, e in zip(starts.tolist(), ends.tolist(), strict=True)]
    assert DAY_COUNTS[name](starts, ends) == pytest.approx(expected, abs=1e-14)


def test_linear_discount_is_linear_in_the_factor_from_one():
    times, factors = [0.5, 2.0, 5.0, 20.0], [1.002, 0.95, 0.84, 0.5]
    rows = settings(interpolation="linear discount")
    rows += block("curve", ["time", "discount factor"], *zip(times, factors, strict=True))
    wanted = np.linspace(0.01, 20, 41)
    assert run("DISCOUNT", rows, wanted.tolist())[0] == pytest.approx(
        np.interp(wanted, [0, *times], [1, *factors]), abs=1e-14
    )
    last_forward = (0.84 - 0.5) / 15 / 0.5
    assert value("DISCOUNT", rows, 24.0) == pytest.approx(0.5 * np.exp(-4 * last_forward), abs=1e-9)


@pytest.mark.parametrize("name", ["ZAR", "EUR"])
def test_a_bootstrap_is_a_curve(name):
    first = run("BOOTSTRAP", sample(name))
    again = run("BOOTSTRAP", sample(name, "settings"), first)
    assert [row[:2] for row in again] == [row[:2] for row in first]
    assert numbers(again, 2) == pytest.approx(numbers(first, 2), abs=1e-13)


def test_factors_zero_rates_and_forwards_give_one_curve():
    base = run("BOOTSTRAP", sample("ZAR"))
    layouts = [
        [["date", "discount factor"], *(row[1:3] for row in base[1:])],
        [["time", "zero rate"], *([row[0], row[3]] for row in base[1:])],
        [["start", "forward"], *([row[0] - 0.25, row[4]] for row in base[1:])],
    ]
    for rows in layouts:
        table = run("BOOTSTRAP", sample("ZAR", "settings") + block("curve", *rows))
        assert numbers(table, 2) == pytest.approx(numbers(base, 2), abs=1e-12)


def test_a_day_count_puts_the_simple_conventions_on_real_dates():
    rows = settings(valuation_date="2024-01-15", day_count="ACT/360")
    rows += block("curve", ["instrument", "tenor", "rate"], ["deposit", "3M", 0.04])
    assert value("DISCOUNT", rows, "3M") == pytest.approx(1 / (1 + 0.04 * 91 / 360), abs=1e-15)


def test_extrapolation_stops_at_a_quarter_of_the_length():
    assert value("DISCOUNT", flat_curve(0.04, 20), 25) == pytest.approx(np.exp(-1), abs=1e-9)
    assert "ends at 20" in refusal("DISCOUNT", flat_curve(0.04, 20), 25.1)
    assert "'extrapolation'" in refusal("DISCOUNT", settings(extrapolation="none") + flat_curve(0.04, 20), 20.1)


@pytest.mark.parametrize(
    ("first", "column", "new", "expected"),
    [
        (["swap", "5Y"], 2, "n/a", "curve, swap 5Y, rate: 'n/a' is not a number"),
        (["swap", "5Y"], 2, "#REF!", "curve, swap 5Y, rate: #REF! is not a number"),
        (["swap", "5Y"], 2, 0.0852, "curve, swap 5Y, rate: 0.0852 is in another unit"),
        (["swap", "5Y"], 2, 85.2, "no curve with positive discount factors"),
        (["swap", "5Y"], 1, "6Y", "curve, swap 6Y: there are two quotes"),
        (["swap", "5Y"], 1, "2Y", "ends on the same date"),
        (["swap", "5Y"], 1, "5X", "'5X' is not a tenor"),
        (["swap", "5Y"], 0, "bond", "'bond' is not a choice"),
        (["FRA", "3x6"], 1, "6x3", "not an FRA's tenor"),
        (["conventions"], 0, "convention", "Did you mean 'conventions'?"),
        (["valuation date"], 1, "03/04/2005", "could be 2005-03-04 or 2005-04-03"),
    ],
)
def test_bad_curves_are_refused(first, column, new, expected):
    assert expected in refusal("BOOTSTRAP", changed(sample("ZAR", "settings", "curve"), first, column, new))


def test_real_conventions_need_a_valuation_date():
    assert "'valuation date'" in refusal("BOOTSTRAP", settings(conventions="ZAR") + flat_curve())
