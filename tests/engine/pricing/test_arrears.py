"""Overnight rates compounded in arrears: the forward market model, from quotes to prices."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.calibration.methods.catalogue import METHODS
from support.markets import block, fit, flat_market, notes, numbers, prices, refusal, run, settings, summary, trades

ARREARS, SIMULATED = settings(fixing="arrears"), settings(engine="monte carlo")
RATE, VOL = 0.05, 0.2
TODAY = dt.date(2026, 12, 21)


def flat(**more):
    return flat_market(RATE, VOL, "4Y", fixing="arrears", **more)


def black(forward, strike, variance):
    return ql.blackFormula(ql.Option.Call, strike, forward, np.sqrt(variance))


def sofr(**more):
    rows = settings(conventions="SOFR", valuation_date=TODAY, vol_type="normal", **more)
    rates = {"1M": 3.9, "6M": 3.7, "1Y": 3.6, "2Y": 3.55, "5Y": 3.7, "10Y": 3.95}
    rows += block("curve", ["instrument", "tenor", "rate (%)"], *(["OIS", *each] for each in rates.items()))
    caps = {"1Y": 70, "2Y": 84, "3Y": 90, "4Y": 92, "6Y": 93}
    rows += block("caps (bp)", ["maturity", 3, 3.75, 4.5], *([t, v + 1, v, v + 5] for t, v in caps.items()))
    vols = {"1M": 72, "3M": 75, "1Y": 88, "2Y": 92, "3Y": 93}
    return rows + block("swaptions (bp)", ["expiry", "1Y", "2Y", "3Y"], *([t, v, v + 1, v] for t, v in vols.items()))


@pytest.mark.parametrize(("period", "start"), [("3M", 0), ("3M", 2), ("1Y", 0), ("1Y", 3)])
@pytest.mark.parametrize("sampling", [{}, {"measure": "terminal"}, {"steps": 3, "scheme": "bridge"}])
def test_a_caplet_has_the_variance_of_start_plus_a_third_of_its_accrual(period, start, sampling):
    accrual = {"3M": 0.25, "1Y": 1.0}[period]
    annuity = accrual * (1 + RATE * accrual) ** -(1 + start / accrual)
    wanted = annuity * black(RATE, 0.052, VOL**2 * (start + accrual / 3))
    caplet = trades(["cap", None, start, start + accrual, 0.052])
    assert prices(flat(period=period), caplet)[0] == pytest.approx(wanted, rel=1e-9)
    (found,), (error,) = prices(flat(period=period), caplet, SIMULATED, settings(control_variates="no", **sampling))
    assert abs(found - wanted) < 3.5 * error < 0.005 * wanted
    assert wanted > prices(flat_market(RATE, VOL, "4Y", period=period), caplet)[0][0]


@pytest.mark.parametrize("start", [1 / 12, 13 / 12, 14 / 12])
def test_so_has_one_between_grid_dates(start):
    growth = 1 + RATE / 4
    wanted = 0.25 * growth ** -(1 + 4 * start) * black(RATE, RATE, VOL**2 * (start + 0.25 / 3))
    caplet = trades(["cap", None, start, start + 0.25, RATE])
    market = flat(factors=1)  # it is a mix of two of the grid's rates, which has their vol only if they move as one
    assert prices(market, caplet)[0] == pytest.approx(wanted, rel=0.003)
    assert prices(market, caplet, settings(engine="approximation"))[0] == pytest.approx(wanted, rel=0.003)


def test_a_stub_inside_the_first_period():
    """At a low rate, as a stub has less vol than its period by about the interest over the rest of it."""
    forward = 12 * ((1 + 0.005 / 4) ** (1 / 3) - 1)
    wanted = black(forward, forward, VOL**2 / 36) / 12 / (1 + forward / 12)
    market = flat_market(0.005, VOL, "4Y", fixing="arrears")
    assert prices(market, trades(["cap", None, 0, "1M", "ATM"]))[0] == pytest.approx(wanted, rel=0.003)


@pytest.mark.parametrize("measure", ["spot", "terminal"])
def test_bonds_and_swaps_are_martingales_on_real_dates(measure):
    held = [["zero bond", None, None, end, None] for end in ("1M", "2Y", "6Y")]
    held = trades(*held, ["swap", "payer", 0, "5Y", 0.03], ["swap", "payer", "7M", "4Y7M", 0.03])
    found, errors = prices(sofr(), held, SIMULATED, settings(measure=measure))
    assert (abs(found - prices(sofr(), held)[0]) < 3.5 * errors + 1e-12).all()


def test_a_swap_at_its_quote_is_worth_nothing():
    assert prices(sofr(), trades(["swap", "payer", 0, "5Y", 0.037]))[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("rule", ["decay", "end", "start"])
@pytest.mark.parametrize("stripping", ["interpolated", "piecewise constant", "smooth", "spline"])
def test_stripped_caplets_reprice_caps_with_their_first_period(rule, stripping):
    market = settings(fixing="arrears", caplet_variance=rule, stripping=stripping, period="6M")
    market += block("curve", ["start", "forward"], [0, RATE], [10, RATE])
    quotes = {1: 0.2, 2: 0.24, 4: 0.23}
    caps = block("caps (decimal)", ["maturity", 0.055], *quotes.items())
    stripped = run("STRIP_CAPLETS", market, caps)
    starts, vols = numbers(stripped)[:, 0], numbers(stripped)[:, 3]
    assert starts == pytest.approx(np.arange(8) / 2)
    times = {"decay": starts + 1 / 6, "end": starts + 0.5, "start": np.maximum(starts, 1 / 6)}[rule]

    def cap(years, vols):
        terms = zip(vols[: 2 * years], times, strict=False)
        return sum(0.5 * 1.025 ** -(i + 1) * black(RATE, 0.055, vol**2 * time) for i, (vol, time) in enumerate(terms))

    held = trades(*(["cap", None, 0, years, 0.055] for years in quotes))
    wanted = [cap(years, [vol] * 8) for years, vol in quotes.items()]
    assert [cap(years, vols) for years in quotes] == pytest.approx(wanted, rel=1e-9)
    for given in (caps, stripped):
        assert prices(market, given, settings(method="constant"), held)[0] == pytest.approx(wanted, rel=1e-8)


def test_caplets_agree_with_quantlib_s_overnight_pricer():
    ql.Settings.instance().evaluationDate = today = ql.Date(21, 12, 2026)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    index, calendar = ql.Sofr(curve), ql.UnitedStates(ql.UnitedStates.SOFR)
    start, end = (calendar.advance(calendar.advance(today, 2, ql.Days), months, ql.Months) for months in (24, 27))
    coupon = ql.CappedFlooredOvernightIndexedCoupon(ql.OvernightIndexedCoupon(end, 1, start, end, index), 0.045)
    vol = ql.ConstantOptionletVolatility(today, calendar, ql.Following, VOL, ql.Actual365Fixed())
    coupon.setPricer(ql.BlackCompoundingOvernightIndexedCouponPricer(ql.OptionletVolatilityStructureHandle(vol)))
    wanted = (coupon.underlying().amount() - coupon.amount()) * curve.discount(end)
    market = settings(conventions="SOFR", valuation_date=TODAY, vol_type="lognormal", payment_lag=0, method="constant")
    market += block("curve", ["time", "zero rate"], [10, 0.04]) + block("caps (%)", ["maturity", "vol"], ["3Y", 20])
    # Its decay ends at the last fixing, a day before ours.
    assert prices(market, trades(["cap", None, "2Y", "27M", 0.045]))[0] == pytest.approx(wanted, rel=0.001)


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("historical", "lambda sabr")])
def test_every_method_reprices_an_overnight_market_as_its_fit_says(name):
    market = sofr(method=name, complex_vols="nearest", swaption_formula="exact", paths=16384, horizon="4Y")
    market += settings(stripping="smooth") * (name == "time to maturity")
    result = run("CALIBRATE", market)
    if METHODS[name].beyond_caplets:
        # A method solves with one shift, so a Gaussian model's own shifts leave a trace.
        assert abs(summary(run("CALIBRATE", market + settings(model_shift=0.1)))["cap largest error"]) < 1e-9
        assert abs(summary(result)["cap largest error"]) < 1e-7
    assert "a cap includes its first period" in notes(result)
    header, *rows = run("PART", run("REPRICE", market), "repricing")
    found = np.array([[row[header.index(key)] for key in ("difference", "standard error")] for row in rows])
    assert (abs(found[:, 0]) < 0.5e-4 + 4 * found[:, 1]).all(), found


def test_the_default_method_fits_it_and_the_stored_model_keeps_the_fit():
    result = run("CALIBRATE", sofr())
    assert summary(result)["quotes left out"] == 0
    assert max(abs(summary(result)[f"{name} rms error"]) for name in ("cap", "swaption")) < 1.5e-4
    held = trades(["cap", None, 0, "1Y", 0.0375], ["swaption", "payer", "1M", "25M", "ATM"])
    assert np.array_equal(prices(run("PART", result, "model"), held), prices(sofr(), held))
    header, *rows = run("VIEW", result, "swaptions")
    seen = {(row[0], tenor): vol for row in rows for tenor, vol in zip(header[1:], row[1:], strict=True)}
    quotes = fit(result, "swaption")
    assert [seen[row["expiry"], row["tenor"]] for row in quotes] == pytest.approx([row["model vol"] for row in quotes])


def test_a_bermudan_lies_between_its_best_european_and_its_dual_bound():
    europeans = [["swaption", "payer", start, "5Y", 0.038] for start in ("1Y", "2Y", "3Y", "4Y")]
    held = trades(["bermudan", "payer", "1Y", "5Y", 0.038], *europeans)
    (_, price, _, _, bound), *others = run("PRICE", sofr(upper_bound="yes", paths=16384), held)[1:]
    assert max(row[1] for row in others) < price <= bound < 1.01 * price < sum(row[1] for row in others)


def test_path_dependent_products_tend_to_those_in_advance_as_the_period_shrinks():
    columns = ("spread", "cms tenor", "target")
    held = trades(
        ["cms cap", None, "1Y", "2Y", RATE, None, "2Y", None],
        ["tarn", "receiver", "1Y", "3Y", 0.1, 0.0, None, 0.08],
        ["digital cap", None, "1Y", "3Y", RATE, None, None, None],
        columns=columns,
    )
    monthly = flat_market(RATE, VOL, "4Y", period="1M", paths=8192)
    assert prices(monthly, ARREARS, held)[0] == pytest.approx(prices(monthly, held)[0], rel=0.02, abs=5e-5)


def test_a_ratchet_sees_two_thirds_of_the_variance_between_fixings():
    """As the difference of two successive means of a Brownian motion has."""
    held, market = trades(["ratchet cap", None, "1Y", "3Y", None]), flat_market(0.005, 0.05, "4Y", factors=1)
    assert prices(market, ARREARS, held)[0] / prices(market, held)[0] == pytest.approx((2 / 3) ** 0.5, rel=0.003)


def test_a_cube_s_caplets_have_the_quoted_expiry():
    market = settings(conventions="SOFR", valuation_date=TODAY, vol_type="normal", beta=0, caplet_variance="end")
    market += block("curve", ["time", "zero rate"], [10, 0.04])
    market += block("caps (bp)", ["maturity", "3.5%", "4%", "4.5%"], ["1Y", 80, 80, 80], ["2Y", 80, 80, 80])
    caps = [row for row in run("PART", run("SABR_CUBE", market), "fit") if row[0] == "cap"]
    assert len(caps) == 6 and max(abs(row[-1]) for row in caps) < 1e-6


def test_tenor_conversion_is_refused():
    assert "term rates only" in refusal("CONVERT_CAPLETS", flat(), "1Y")


def test_sabr_finds_its_own_steps_on_annual_periods():
    assert (
        prices(sofr(method="sabr", period="1Y", refine="no", paths=1024), trades(["cap", None, 0, "6Y", 0.04]))[0] > 0
    )


def test_validation_finds_the_caplet_variance():
    market = settings(fixing="arrears") + block("curve", ["time", "zero rate"], [10, 0.04])
    market += block("caps (%)", ["maturity", "vol"], ["1Y", 20], ["2Y", 25], ["3Y", 24])
    header, *rows = run("STRIP_CAPLETS", market, settings(caplet_variance="end"))
    result = run("VALIDATE", market, block("expected caplets", header, *rows))
    assert summary(result)["verdict"] == "explained" and "caplet variance is end" in str(result)
