"""Svensson curves, against QuantLib's formula, curves of known parameters, and the published tables."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl_udfs.proofs.klynsmith import history as klynsmith_history
from lmm_xl_udfs.proofs.packham import curves as packham_curves
from support.markets import block, fit, notes, refusal, run, sample, settings, summary, value

NAMES = "beta0", "beta1", "beta2", "beta3", "tau1", "tau2"
KNOWN = 0.045, -0.025, -0.03, 0.02, 1.5, 8.0
YEARS = np.array([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30])


def given(parameters=KNOWN, **more):
    return settings(**{f"svensson_{name}": each for name, each in zip(NAMES, parameters, strict=True)}, **more)


def quantlib_factors(parameters, years):
    """It takes decay rates in place of the taus."""
    today, values = ql.Date(1, 2, 2005), ql.Array([*parameters[:4], 1 / parameters[4], 1 / parameters[5]])
    curve = ql.FittedBondDiscountCurve(today, ql.SvenssonFitting(), values, today + 15_000, ql.Actual365Fixed())
    return np.array([curve.discount(float(each)) for each in years])


def curve_of(result):
    times, _, factors, *_ = np.array(run("PART", result, "curve")[1:]).T
    return times.astype(float), factors.astype(float)


def test_given_parameters_give_the_curve_of_quantlib():
    times, factors = curve_of(run("SVENSSON", given()))
    assert times[-1] == 30
    assert factors == pytest.approx(quantlib_factors(KNOWN, times), abs=1e-13)


@pytest.mark.parametrize("compounding", ["continuous", "annual", "simple"])
def test_a_fit_needs_no_starting_guess(compounding):
    generator = np.random.default_rng(len(compounding))
    for _ in range(8):
        parameters = [*generator.uniform([0.02, -0.03, -0.05, -0.05], 0.05), *np.exp(generator.uniform(-1, 2.7, 2))]
        rows = zip(YEARS, quantlib_factors(parameters, YEARS), strict=True)
        result = run("SVENSSON", settings(compounding=compounding) + block("curve", ["time", "discount factor"], *rows))
        assert summary(result)["rms error"] < 2e-7


@pytest.mark.parametrize("discounting", [[], block("discount curve", ["time", "zero rate"], [40, 0.01])])
def test_quotes_on_real_dates_give_back_their_parameters(discounting):
    market = {"conventions": "EUR-6M", "valuation_date": dt.date(2021, 3, 15)}
    points = np.arange(1, 11_200) / 365
    rows = list(zip(points, quantlib_factors(KNOWN, points), strict=True))
    rows = rows[:400] + rows[400::7]
    true = (
        settings(**market, interpolation="hermite") + block("curve", ["time", "discount factor"], *rows) + discounting
    )
    swaps = ["2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
    quotes = [["deposit", "6M", value("FORWARD", true, 0, "6M")], ["FRA", "6x12", value("FORWARD", true, "6M", "6M")]]
    quotes += [["swap", *pair] for pair in zip(swaps, run("SWAP_RATE", true, 0, swaps)[0], strict=True)]
    found = summary(
        run("SVENSSON", settings(**market) + block("curve", ["instrument", "tenor", "rate"], *quotes) + discounting)
    )
    assert [found[name] for name in NAMES] == pytest.approx(KNOWN, rel=1e-3)


def test_with_given_taus_the_betas_are_a_regression():
    rates = 0.03 + 0.01 * np.sin(YEARS)
    curve = block("curve", ["time", "zero rate"], *zip(YEARS, rates, strict=True))
    result = run("SVENSSON", settings(svensson_tau1=2, svensson_tau2=9) + curve)
    design = np.array([-np.log(quantlib_factors([*unit, 2, 9], YEARS)) / YEARS for unit in np.eye(4)]).T
    assert [summary(result)[name] for name in NAMES[:4]] == pytest.approx(np.linalg.lstsq(design, rates)[0], rel=1e-6)
    assert "misses it by" in notes(result)


def test_the_result_is_a_curve_that_gives_its_own_fit():
    result, rest = run("SVENSSON", sample("ZAR", "settings", "curve")), sample("ZAR", "settings", "caplets")
    model = {row["quote"]: row["model rate"] for row in fit(result)}
    assert value("SWAP_RATE", [*result, [], *rest], 0, "10Y") == pytest.approx(model["swap 10Y"], abs=1e-13)
    assert "cut off" not in notes(run("CALIBRATE", result, rest, settings(method="constant")))


def test_what_cannot_be_fitted_is_refused():
    assert "needs as many quotes, not 1" in refusal("SVENSSON", block("curve", ["time", "zero rate"], [5, 0.03]))
    assert "'svensson tau2' is missing" in refusal("SVENSSON", settings(svensson_tau1=2))
    assert "as decimals" in refusal("SVENSSON", given([4.5, -2.5, -3, 2, 1.5, 8]))
    assert "no 'curve' block" in refusal("SVENSSON", settings(period="6M"))


@pytest.mark.parametrize("make", [*packham_curves.PROOFS, *klynsmith_history.PROOFS])
def test_published_tables(make):
    proof = make()
    assert proof.checks and not proof.failures


def test_packhams_quotes_reach_the_best_known_fit():
    (check,) = packham_curves.table_3_2().checks
    assert check.computed.cell < 0.00525
