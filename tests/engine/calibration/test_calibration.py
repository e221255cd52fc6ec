import datetime as dt
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.calibration.methods.surface import SurfaceFit
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support import quantlib_oracle as oracle
from support.markets import block, changed, fit, flat_curve, notes, numbers, refusal, run, sample, settings, summary

EXACT_METHODS = ["constant", "time to maturity", "abcd", "abcd-g"]


def rms(rows):
    return np.sqrt(np.mean([row["error"] ** 2 for row in rows if row["error"] is not None]))


def vols(result):
    return numbers(run("VIEW", result, "volatilities"), 1)


@pytest.mark.parametrize(("name", "quotes", "left_out", "limit"), [("ZAR", 96, 0, 0.0035), ("EUR", 113, 0, 0.0018)])
def test_the_samples_fit_with_sane_vols(name, quotes, left_out, limit):
    result = run("CALIBRATE", sample(name))
    rows = fit(result)
    assert len(rows) == quotes and sum(row["model vol"] is None for row in rows) == left_out
    assert summary(result)["swaption rms error"] == pytest.approx(rms(fit(result, "swaption")))
    assert rms(fit(result, "swaption")) <= limit
    assert rms(fit(result, "cap", "caplet")) <= 0.005
    assert np.nanmin(vols(result)) >= 0.05 and np.nanmax(vols(result)) <= 0.45
    assert summary(result)["warnings"] == 0


# The corners of each market, which have the most leverage. benchmarks/calibration.py --stability moves every quote.
@pytest.mark.parametrize(
    ("name", "first", "column"),
    [
        ("ZAR", ["10Y", 0.1425], 8),
        ("ZAR", ["3M", 0.155], 8),
        ("ZAR", ["3M", 0.12518], 1),
        ("ZAR", ["10Y", 0.12677], 1),
        ("EUR", ["1Y", 0.1641], 1),
        ("EUR", ["20Y"], 1),
        ("EUR", ["1Y", 0.227], 1),
        ("EUR", ["10Y", 0.145], 10),
    ],
)
def test_a_small_move_in_a_quote_is_a_small_move_in_the_vols(name, first, column):
    moved = run("CALIBRATE", changed(sample(name), first, column, lambda vol: vol + 0.001))
    assert 0 < np.nanmax(abs(vols(moved) - vols(run("CALIBRATE", sample(name))))) <= 0.01


@cache
def abcd_market(a, b, c, d, period, long_run=0.5, decay=0.15):
    """Quotes from QuantLib's abcd covariance and a numerical derivative of the swap rate."""
    resets = np.arange(0, 20, period)
    forwards = 0.03 + 0.002 * resets * np.exp(-resets / 20)
    function = ql.AbcdFunction(a, b, c, d)
    correlation = long_run + (1 - long_run) * np.exp(-decay * abs(resets[:, None] - resets))

    def swap_rate(rates):
        factors = np.cumprod(1 / (1 + period * rates))
        return (1 - factors[-1]) / (period * factors.sum())

    def swaption(expiry, years):
        held = (resets >= expiry) & (resets < expiry + years)
        rates, times = forwards[held], resets[held]
        weights = np.array([swap_rate(rates * (1 + 1e-20j * u)).imag for u in np.eye(len(rates))]) / 1e-20
        covariance = np.array([[function.covariance(0, expiry, s, t) for s in times] for t in times])
        return np.sqrt(weights @ (covariance * correlation[np.ix_(held, held)]) @ weights / expiry) / swap_rate(rates)

    tenors = (1, 2, 5, 10)
    return (
        settings(period=period)
        + block("curve", ["start", "forward"], *zip(resets, forwards, strict=True))
        + block("caplets", ["expiry", "vol"], *([t, swaption(t, period)] for t in resets[1:] if t <= 10))
        + block(
            "swaptions", ["expiry", *tenors], *([e, *(swaption(e, t) for t in tenors)] for e in (1, 2, 3, 5, 7, 10))
        )
    )


SHAPES = [(-0.05, 0.47, 1.04, 0.11, 0.25), (-0.06, 0.17, 0.54, 0.17, 0.5), (0.2, 0.05, 0.8, 0.15, 1.0)]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_surface_fits_quotes_from_an_abcd_model(shape):
    assert max(abs(row["error"]) for row in fit(run("CALIBRATE", abcd_market(*shape)))) <= 0.001


@pytest.mark.parametrize("shape", SHAPES)
def test_abcd_recovers_its_parameters_and_prices_the_swaptions(shape):
    known = settings(method="abcd", factors=100, long_run_correlation=0.5, correlation_decay=0.15)
    result = run("CALIBRATE", abcd_market(*shape), known)
    assert [summary(result)[key] for key in "abcd"] == pytest.approx(shape[:4], abs=1e-7)
    assert max(abs(row["error"]) for row in fit(result)) < 1e-9
    fitted = run("CALIBRATE", abcd_market(*shape), settings(method="abcd", factors=100))
    assert max(abs(row["error"]) for row in fit(fitted)) <= 0.001


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_caplet_methods_are_exact(method):
    result = run("CALIBRATE", sample("ZAR"), settings(method=method))
    assert max(abs(row["error"]) for row in fit(result, "caplet")) < 1e-12
    assert "the last caplet expires at 10Y" in notes(result)
    assert np.nanmin(vols(result)) > 0


@pytest.mark.parametrize("method", ["constant", "abcd"])
@pytest.mark.parametrize(
    "quotes", [{}, {"vol_type": "normal", "model_shift": 0.02}, {"vol_type": "shifted", "shift": 0.01}]
)
def test_caps_reprice_through_the_stripping_in_any_vol_type(method, quotes):
    scale = 0.035 if quotes.get("vol_type") == "normal" else 1
    caps = [[row[0], row[1] * scale] for row in sample("EUR", "caps")[2:-1]]
    rows = sample("EUR", "settings", "curve") + block("caps", ["maturity", "vol"], *caps)
    assert max(abs(row["error"]) for row in fit(run("CALIBRATE", rows, settings(method=method, **quotes)))) < 1e-11


def test_time_to_maturity_on_real_dates_reprices():
    rows = changed(sample("ZAR", "settings", "curve", "caplets"), ["conventions"], 1, "ZAR")
    assert rms(fit(run("CALIBRATE", rows, settings(method="time to maturity")))) < 1e-12


def test_the_jacobian_is_the_derivative_of_the_residuals():
    problem = SurfaceFit(Inputs([to_range(sample("EUR"))]).setup.problem)
    random = np.random.default_rng(6)
    x = problem.start + 0.1 * random.normal(size=len(problem.start))
    for last_two, tolerance in [(0, 1e-7), (1, 1e-3)]:  # the correlation's columns are bumped
        direction = random.normal(size=len(x)) * np.r_[np.full(len(x) - 2, 1 - last_two), [last_two] * 2]
        numeric = (problem.residuals(x + 1e-4 * direction) - problem.residuals(x - 1e-4 * direction)) / 2e-4
        assert problem.jacobian(x) @ direction == pytest.approx(numeric, abs=tolerance)


def test_swap_rates_and_their_derivatives_use_the_real_fixed_leg():
    """With one factor and one vol, a swaption's vol is that vol times the swap rate's elasticity to all forwards."""
    rows, curve = oracle.market("EUR-6M", dt.date(2024, 2, 27), method="constant", factors=1)
    rows += block("caplets", ["expiry", "vol"], ["1Y", 0.2]) + block("swaptions", ["expiry", "10Y"], ["5Y", 0.2])
    coupons = [ql.as_floating_rate_coupon(flow) for flow in oracle.cap("EUR-6M", curve, 180, 0.03).floatingLeg()][9:]
    dates = [coupons[0].accrualStartDate(), *(coupon.date() for coupon in coupons[1::2])]
    fixed = np.array([oracle.BOND_BASIS.yearFraction(dates[i], dates[i + 1]) for i in range(10)])

    def swap_rate(scale):
        factors = np.cumprod([1 / (1 + scale * coupon.amount()) for coupon in coupons])
        return (1 - factors[-1]) / (fixed @ factors[1::2])

    (exact,) = fit(run("CALIBRATE", rows), "swaption")
    assert exact["strike"] == pytest.approx(swap_rate(1), abs=1e-11)
    assert exact["model vol"] == pytest.approx(0.2 * swap_rate(1 + 1e-20j).imag / 1e-20 / swap_rate(1), abs=1e-10)
    (frozen,) = fit(run("CALIBRATE", rows, settings(swaption_formula="frozen")), "swaption")
    assert frozen["model vol"] == pytest.approx(0.2, abs=1e-12)


def test_caps_alone_swaptions_alone_and_holes():
    assert rms(fit(run("CALIBRATE", sample("EUR", "settings", "curve", "caps")))) < 0.002
    swaptions = sample("EUR", "settings", "curve", "swaptions")
    full = fit(run("CALIBRATE", swaptions))
    assert rms(full) < 0.001
    result = run("CALIBRATE", changed(changed(swaptions, ["5Y"], 5, None), ["2Y"], 1, None))
    assert len(fit(result)) == 98
    matrix = {row[0]: row for row in run("VIEW", result, "swaptions")}
    assert matrix["5Y"][5] == pytest.approx(0.151, abs=0.003)


def test_weights_are_relative_and_zero_only_reports():
    def error(*weights, market=sample("ZAR")):  # noqa: B008
        result = run("CALIBRATE", market, *weights)
        return next(row["error"] for row in fit(result) if (row["expiry"], row["tenor"]) == ("5Y", "1Y")), result

    assert abs(error(block("weights", ["expiry", "1Y"], ["5Y", 1000]))[0]) < 0.1 * abs(error()[0])
    header, *rows = sample("ZAR", "swaptions")[1:-1]
    assert error(block("weights", header, *([row[0]] + [7] * 8 for row in rows)))[0] == pytest.approx(
        error()[0], abs=1e-7
    )
    _, ignored = error(
        block("weights", ["expiry", "1Y"], ["5Y", 0]), market=changed(sample("ZAR"), ["5Y", 0.1425], 1, 0.4)
    )
    assert vols(ignored) == pytest.approx(
        vols(run("CALIBRATE", changed(sample("ZAR"), ["5Y", 0.1425], 1, None))), nan_ok=True
    )


def test_normal_quotes_on_negative_rates():
    rows = settings(period="1Y", vol_type="normal", shift=0.03) + flat_curve(-0.004)
    rows += block(
        "swaptions (bp)", ["expiry", "1Y", "5Y", "10Y"], ["1Y", 30, 40, 48], ["5Y", 52, 55, 57], ["10Y", 60, 60, 59]
    )
    assert rms(fit(run("CALIBRATE", rows))) < 0.5e-4
    assert "set a larger 'model shift'" in refusal("CALIBRATE", rows, settings(model_shift=0.001))


def test_caps_by_strike_are_fitted_at_the_money():
    caps = block("caps", ["maturity", "3%", "5%"], ["2Y", 0.24, 0.2], ["5Y", 0.24, 0.2])
    result = run("CALIBRATE", flat_curve(4 * np.log1p(0.01)), caps)
    assert [row["model vol"] for row in fit(result)] == pytest.approx([0.22] * 4, abs=1e-8)
    assert summary(result)["smile rms error"] == pytest.approx(0.02) and "it has no smile" in notes(result)


def test_a_mistyped_quote_is_pointed_out():
    result = run("CALIBRATE", changed(sample("EUR"), ["5Y", 0.182], 5, 0.251))
    assert notes(result).startswith("Warning: swaptions, 5Y, 5Y:") and summary(result)["warnings"] >= 1


def test_a_horizon_leaves_out_longer_quotes_and_says_so():
    result = run("CALIBRATE", sample("EUR"), settings(horizon="10Y"))
    assert summary(result)["forwards"] == 39 and summary(result)["quotes left out"] == 58
    assert "caps: 3 left out, as it ends after the horizon of 10Y: 12Y, 15Y, 20Y." in notes(result)


SWAPTION = block("swaptions", ["expiry", "5Y"], ["5Y", 0.2])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (SWAPTION, "there is no 'curve' block. Add one"),
        (flat_curve(), "there is no 'caplets' or 'caps' or 'swaptions' or 'smiles' block"),
        (flat_curve() + changed(SWAPTION, ["5Y"], 1, "tbc"), "swaptions, 5Y, 5Y: 'tbc' is not a number"),
        (flat_curve() + changed(SWAPTION, ["5Y"], 1, "#N/A"), "swaptions, 5Y, 5Y: #N/A is not a number"),
        (flat_curve() + changed(SWAPTION, ["5Y"], 1, -0.2), "swaptions, 5Y, 5Y: a vol of -0.2 is not positive"),
        (flat_curve(years=7) + SWAPTION, "swaptions, 5Y, 5Y: no quote can be used: it ends past the curve's reach"),
        (flat_curve(-0.01) + SWAPTION, "swaptions, 5Y, 5Y: a lognormal vol needs a forward swap rate above 0"),
        (flat_curve(-0.01) + sample("EUR", "caps"), "caps, 1Y: a lognormal vol needs a forward"),
        (flat_curve() + SWAPTION + settings(method="abcd"), "settings, method: abcd fits caplets"),
        (flat_curve() + SWAPTION + settings(method="magic"), "settings, method: 'magic' is not a choice"),
        (flat_curve() + SWAPTION + settings(factors=0), "settings, factors: 0 is not a whole number from 1"),
        (flat_curve() + SWAPTION + settings(shift=0.02), "'shift' is set, but not 'vol type'"),
        (flat_curve() + SWAPTION + block("weights", ["expiry", "5Y"], ["5Y", -1]), "weights, 5Y, 5Y: a weight of -1"),
        (flat_curve() + SWAPTION + block("weights", ["expiry", "5Y"], ["5Y", 0]), "nothing to fit"),
        (flat_curve() + changed(SWAPTION, ["5Y"], 0, "2D"), "no quote can be used"),
        (sample("EUR") + settings(method="time to maturity"), "caplets, 2Y: a vol of 22.13% after 25.50%"),
    ],
)
def test_bad_markets_are_refused(rows, expected):
    assert expected in refusal("CALIBRATE", rows)
