"""The engine approximation against simulation, limits and QuantLib's CMS pricers."""

from dataclasses import astuple, replace

import pytest
import QuantLib as ql

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.options import scenarios
from lmm_xl.model.smiles import Mixture
from lmm_xl.pricing.analytic.swap_rate import SwapRate
from lmm_xl.pricing.analytic.swaption_formulas import nonlinear_value, semilinear_variance
from lmm_xl.pricing.engines import APPROXIMATIONS, Engine
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from support.markets import block, flat_market, model_of, padded, prices, run, sample, settings, trades

CMS = ("cms tenor", "second tenor")
SIMULATED = settings(paths=16384)
SMILE = block("curve", ["start", "forward"], [0, 0.04], [30, 0.04]) + block(
    "caplets (decimal)",
    ["expiry", 0.02, 0.03, 0.04, 0.05, 0.07],
    *([expiry, 0.27, 0.225, 0.2, 0.195, 0.21] for expiry in (1, 3, 6, 9)),
    [None] * 7,
)
MARKETS = {
    "three factors": flat_market(period="6M"),
    "shifted": flat_market(-0.003, 0.15, vol_type="shifted", shift=0.03, period="6M"),
    "two curves": sample("EUR") + block("discount curve", ["time", "zero rate"], [1, 0.015], [30, 0.035]),
    "annual fixed leg": flat_market(fixed_period="1Y"),
    "arrears": flat_market(fixing="arrears", period="6M"),
    "mixture": settings(method="uncertain volatility", mixture_size=2, period="6M", horizon="10Y") + SMILE,
}


FIXED = {"correlation_parameters": "0.4; 0.1"}  # as assumed, but with no range over other correlations


def by(formula="linear"):
    return settings(engine="approximation", approximation=formula)


def notes_of(*ranges):
    return [row[3] for row in run("PRICE", *ranges)[1:]]


def swaption(start, end, strike="ATM", side="payer"):
    return ["swaption", side, start, end, strike, None, None]


def cms(product, start, end, strike, tenor, second=None):
    return [f"cms {product}", None, start, end, strike, tenor, second]


def book(*rows):
    return trades(*rows, columns=CMS)


def swap_rate(model, start, end):
    dates = (AnchoredDate(model.periods.timeline.spot, Tenor.parse(each)) for each in (start, end))
    claims = payoff_of(model, ResolvedTrade("swaption", *dates)).claims
    return SwapRate.of(model, claims["floating"], claims["annuity"])


@pytest.mark.parametrize("name", MARKETS)
def test_every_formula_is_near_simulation_on_the_grid_and_off_it(name):
    model = run("CALIBRATE", MARKETS[name])
    options = swaption("3Y", "9Y"), swaption("31M", "97M", side="receiver")
    strips = cms("cap", "0M", "4Y", "ATM", "5Y"), cms("floor", "7M", "43M", "ATM", "5Y")
    held = book(*options, *strips, cms("spread cap", "1Y", "3Y", "ATM", "5Y", "1Y"))
    wanted, errors = prices(model, held, SIMULATED)
    for formula, gap in zip(APPROXIMATIONS, (0.005, 0.001, 0.002), strict=True):
        found = prices(model, held, by(formula))[0]
        assert (abs(found - wanted) < 3 * errors + wanted * [gap, gap, 0.005, 0.005, 0.02]).all(), found / wanted


def test_the_finer_formulas_remove_most_of_the_gap_of_a_long_swap():
    market, held = flat_market(0.06, 0.2, "30Y", period="1Y"), book(swaption("10Y", "30Y"))
    (wanted,), (error,) = prices(market, held)
    linear, *finer = (abs(prices(market, held, by(formula))[0][0] - wanted) for formula in APPROXIMATIONS)
    assert linear > 10 * error and max(finer) < linear / 3


@pytest.mark.parametrize("strike", [0.02, 0.05, 0.12])
def test_one_period_is_black_s_formula(strike):
    rate = swap_rate(model_of(flat_market(vol=0.4, vol_type="shifted", shift=0.01)), "5Y", "5Y3M")
    wanted = ql.blackFormula(ql.Option.Call, strike, 0.05, 0.4 * 5**0.5, 0.25 * 1.0125**-21, 0.01)
    assert nonlinear_value(rate, strike, 1.0) == pytest.approx(wanted, rel=1e-8)
    assert semilinear_variance(rate) == pytest.approx(0.4**2 * 5, rel=1e-8)


@pytest.mark.parametrize("formula", APPROXIMATIONS)
@pytest.mark.parametrize("strike", ["-5%", "0.1%", "4%", "60%"])
def test_payer_less_receiver_is_the_swap(formula, strike):
    terms = "25M", "8Y", strike
    held = book(swaption(*terms), swaption(*terms, "receiver"), ["swap", "payer", *terms, None, None])
    payer, receiver, swap = prices(MARKETS["two curves"], held, by(formula))[0]
    assert payer - receiver == pytest.approx(swap, abs=1e-13) and min(payer, receiver) >= 0


def test_the_formulas_meet_as_vol_vanishes():
    market, held = flat_market(vol=0.01), book(swaption("2Y", "10Y"))
    linear, *finer = (prices(market, held, by(formula))[0][0] for formula in APPROXIMATIONS)
    assert finer == pytest.approx([linear] * 2, rel=2e-5)


def test_a_cms_rate_of_one_period_is_the_forward():
    held = book(cms("cap", "1Y", "6Y", 0.06, "3M"), ["cap", None, "1Y", "6Y", 0.06, None, None])
    found, wanted = prices(flat_market(), held, by())[0]
    assert found == pytest.approx(wanted, rel=1e-10)


def test_cms_convexity_and_caplet_against_quantlib_s_hagan_pricer():
    """With one factor and one vol the curve moves in parallel, as Hagan's standard model has it."""
    today, count, calendar = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    year, fixing = ql.Period("1Y"), today + ql.Period("5Y")
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, count, ql.Compounded, ql.Annual))
        libor = ql.IborIndex("", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, count, curve)
        index = ql.SwapIndex("", ql.Period("10Y"), 0, ql.EURCurrency(), calendar, year, ql.Unadjusted, count, libor)
        vols = ql.ConstantSwaptionVolatility(today, calendar, ql.Unadjusted, 0.15, count)
        pricer = ql.AnalyticHaganPricer(
            ql.SwaptionVolatilityStructureHandle(vols), ql.GFunctionFactory.Standard, ql.makeQuoteHandle(0.0)
        )
        coupon = ql.CmsCoupon(fixing + year, 1.0, fixing, fixing + year, 0, index, dayCounter=count)
        coupon.setPricer(pricer)
        adjustment, caplet = coupon.rate() - 0.05, pricer.capletRate(0.06)
    held = book(*(cms("cap", "5Y", "6Y", strike, "10Y") for strike in (0.0, 0.06)))
    rate, found = prices(flat_market(0.05, 0.15, "15Y", period="1Y", factors=1), held, by())[0] * 1.05**6
    assert [rate - 0.05, found] == pytest.approx([adjustment, caplet], rel=1e-6)


def test_a_spread_cap_that_is_sure_to_pay_is_the_difference_of_two_cms_legs():
    legs = (cms("cap", "0M", "4Y", "-50%", tenor) for tenor in ("5Y", "1Y"))
    held = book(
        *legs, cms("spread cap", "0M", "4Y", "-50%", "5Y", "1Y"), cms("spread cap", "0M", "4Y", "-50%", "1Y", "1Y")
    )
    long, short, spread, strike = prices(MARKETS["shifted"], held, by())[0]
    assert spread - strike == pytest.approx(long - short, rel=1e-8)


def test_a_poor_approximation_has_a_warning_and_a_good_one_has_none():
    good = swaption("2Y", "7Y"), cms("cap", "1Y", "3Y", "ATM", "5Y"), cms("spread cap", "1Y", "2Y", "ATM", "5Y", "1Y")
    poor = swaption("10Y", "30Y", 0.12), cms("cap", "9Y", "10Y", "ATM", "20Y")
    poor += cms("spread cap", "9Y", "10Y", "ATM", "20Y", "2Y"), swaption("1Y", "20Y", 0.15)
    market = run("CALIBRATE", padded(flat_market(0.05, 0.35, "30Y", period="1Y", **FIXED)))
    held = book(*good, *poor)
    for formula in APPROXIMATIONS:
        assert ["Warning:" in note for note in notes_of(market, held, by(formula))] == [False] * 3 + [True] * 4
    gaps = abs(prices(market, held, by())[0] / prices(market, held, SIMULATED)[0] - 1)
    assert gaps[:3].max() < 0.02 < gaps[3:].min(), gaps


def test_a_cms_floor_warns_of_the_skew_that_it_misses():
    model, held = run("CALIBRATE", sample("EUR 2000")), book(cms("floor", "3Y", "4Y", "4.95%", "15Y"))
    assert "has a skew" in notes_of(model, held, by())[0]
    assert abs(prices(model, held, by())[0] / prices(model, held, SIMULATED)[0] - 1) > 0.03


def test_a_mixture_keeps_the_warning_of_any_scenario():
    model = model_of(MARKETS["mixture"])
    dates = (AnchoredDate(model.periods.timeline.spot, Tenor(months)) for months in (12, 60))
    terms = [ResolvedTrade("swaption", *dates, strike=0.06)], Sampling(), Engine("approximation")
    first, second = (price(scenario, *terms)[0].notes for _, scenario in scenarios(model))
    assert first != second
    for smile in model.smile, Mixture(*(each[..., ::-1] for each in astuple(model.smile))):
        assert price(replace(model, smile=smile), *terms)[0].notes == [*first, *second]


def test_what_has_no_approximation_is_refused():
    sabr = settings(method="sabr", period="6M", horizon="10Y", refine="no") + SMILE
    cap, option = notes_of(sabr, book(cms("cap", "1Y", "2Y", "ATM", "5Y"), swaption("1Y", "5Y")), by("nonlinear"))
    assert cap.startswith("#LMM") and "stochastic vol" in cap and "'approximation' is not used" in option
    (wild,) = notes_of(flat_market(0.05, 0.5, "30Y", period="1Y"), book(cms("cap", "1Y", "20Y", "ATM", "10Y")), by())
    assert wild.startswith("#LMM") and "convexity" in wild and "auto" in wild


def test_a_formula_that_is_not_used_is_said_to_be():
    others = ["cap", None, "1Y", "2Y", "ATM", None, None], ["cap", None, "1M", "2Y", "ATM", None, None]
    held = book(swaption("1Y", "3Y"), *others, cms("cap", "1Y", "2Y", "ATM", "2Y"))
    used, *unused = notes_of(flat_market(**FIXED), held, by("semilinear"))
    unused += notes_of(flat_market(**FIXED), held, settings(approximation="semilinear", paths=1024))
    assert "By the semilinear formula" in used and all("'approximation' is not used" in note for note in unused)
    assert not any("'approximation'" in note for note in notes_of(flat_market(), held, by()))
