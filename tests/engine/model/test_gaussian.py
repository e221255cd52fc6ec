"""The Gaussian model, which normal quotes get by default: its exact formulas, and its likeness to Bachelier's."""

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import norm

from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.pricer import price
from lmm_xl.products.legs import fixed_leg
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.simulation.sampling import Sampling
from support.markets import block, fit, model_of, padded, prices, refusal, run, settings, trades

TODAY, VOL = dt.date(2026, 12, 15), 95.0
EXPIRIES, TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y"), ("1Y", "2Y", "3Y", "5Y", "10Y")
RATES = {"1Y": 3.3, "2Y": 3.4, "5Y": 3.6, "10Y": 3.9, "20Y": 4.1}


def market(conventions="EUR-3M", vols=None, **more):
    rows = settings(conventions=conventions, valuation_date=TODAY, vol_type="normal", **more)
    rows += block("curve (%)", ["instrument", "tenor", "rate"], *(["swap", *quote] for quote in RATES.items()))
    rows += block("caps (bp)", ["maturity", "vol"], *([maturity, VOL] for maturity in ("2Y", "5Y", "10Y", "20Y")))
    matrix = ([expiry, *(vols or [VOL] * len(TENORS))] for expiry in EXPIRIES)
    return padded(rows + block("swaptions (bp)", ["expiry", *TENORS], *matrix))


def value(model, terms, engine):
    (found,) = price(model, [resolve(terms, model.periods.timeline)[0]], Sampling(), Engine(engine))
    return found.estimate


def test_a_caplet_is_an_option_on_a_lognormal_bond():
    model = model_of(market())
    periods, index, strike = model.periods, 18, 0.02
    accrual, deviation = periods.accruals[index], np.sqrt(model.fixing_variances[index])
    growth, struck = 1 + accrual * periods.forwards[index], 1 + accrual * strike
    expected = ql.blackFormula(ql.Option.Put, struck, growth, deviation, periods.discounts[index + 1])
    floorlet = Terms("floor", Tenor(3 * index), Tenor(3 * index + 3), strike=strike)
    assert accrual != 0.25 and value(model, floorlet, "auto").value == pytest.approx(expected, rel=1e-10)
    simulated = value(model, floorlet, "monte carlo")
    assert simulated.value == pytest.approx(expected, abs=3 * simulated.error) and simulated.error < 2e-3 * expected


def test_a_period_s_length_does_not_move_its_normal_vol():
    model = model_of(market(method="constant"))
    normal = model.caplet_vols * (model.periods.forwards + model.shifts)[1:]
    assert np.ptp(model.periods.accruals) > 0.01 and normal == pytest.approx(VOL / 1e4, rel=1e-3)


@pytest.mark.parametrize("strike", [0.02, 0.04, 0.06])
def test_a_one_factor_swaption_is_jamshidian_s_sum_of_bond_options(strike):
    model, first = model_of(market(method="constant", factors=1)), 20
    periods, terms = model.periods, Terms("swaption", Tenor(60), Tenor(120), side="payer", strike=strike)
    leg = fixed_leg(periods.timeline, resolve(terms, periods.timeline)[0])
    ends = periods.points.searchsorted(leg.ends)
    amounts = (strike * leg.accruals + (ends == ends[-1])) * periods.discounts[ends] / periods.discounts[first]
    deviations = np.cumsum(model.caplet_vols[first - 1 :])[ends - first - 1] * np.sqrt(periods.resets[first])
    edge = brentq(lambda x: amounts @ np.exp(-deviations * x - deviations**2 / 2) - 1, -10, 10)
    expected = periods.discounts[first] * (norm.cdf(-edge) - amounts @ norm.cdf(-edge - deviations))
    simulated = value(model, terms, "auto")
    assert simulated.value == pytest.approx(expected, abs=3 * simulated.error) and simulated.error < 1e-3 * expected
    trade = resolve(terms, periods.timeline)[0]
    (formula,) = price(model, [trade], Sampling(), Engine("approximation", "nonlinear"))
    assert formula.estimate.value == pytest.approx(expected, rel=1e-9)
    assert value(model, terms, "tree").value == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_on_flat_normal_quotes_the_wings_and_the_deltas_are_bachelier_s(conventions):
    given, rows = market(conventions), []
    for start, end, length in (("5Y", "10Y", "5Y"), ("10Y", "20Y", "10Y")):
        ((rate,),) = run("SWAP_RATE", given, start, length)
        sides = ("receiver", -0.02), ("payer", 0), ("payer", 0.02)
        rows += (["swaption", side, start, end, rate + offset] for side, offset in sides)
    engines = [settings(engine=name, risk_measures="delta") for name in ("auto", "market")]
    ours, theirs = (prices(given, trades(*rows), engine)[0] for engine in engines)
    assert ours == pytest.approx(theirs, rel=0.05)
    ours, theirs = (
        np.reshape([row[3] for row in run("RISK", given, trades(*rows[1::3]), engine)[1:]], (2, -1)).sum(axis=1)
        for engine in engines
    )
    assert ours == pytest.approx(theirs, rel=0.02)


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if not each.smile and name != "historical"])
def test_every_method_fits_it_as_well_as_it_fits_a_large_shift(method):
    def error(shift):
        given = market("EUR-6M", [97, 96, 95, 93, 90], method=method, model_shift=shift, period="1Y", horizon="6Y")
        errors = [row["error"] for row in fit(run("CALIBRATE", given)) if isinstance(row["error"], float)]
        return np.sqrt(np.mean(np.square(errors)))

    assert error("gaussian") < 1.1 * error(0.2) + 0.2e-4


def test_a_smile_model_cannot_be_gaussian():
    assert "sabr has a skew of its own" in refusal("CALIBRATE", market(method="sabr", model_shift="gaussian"))


def test_a_stored_model_is_the_same_model():
    given, held = market(), trades(["cap", None, "1Y", "5Y", 0.02], ["bermudan", "payer", "1Y", "5Y", 0.04])
    assert prices(run("CALIBRATE", given), held) == pytest.approx(prices(given, held), rel=1e-9)
    assert model_of(given).gaussian and not model_of(market(model_shift=0.1)).gaussian


def caps_by_strike(*strikes, vols=(30.0, 30.0), **more):
    rows = settings(conventions="EUR-6M", valuation_date=TODAY, vol_type="normal", paths=1024, **more)
    rows += block("curve (%)", ["instrument", "tenor", "rate"], *(["swap", *quote] for quote in RATES.items()))
    quotes = ([end, strike, vol] for end, vol in zip(("1Y", "2Y"), vols, strict=True) for strike in ("3.3%", *strikes))
    return padded(rows + block("caps (bp)", ["maturity", "strike", "vol"], *quotes))


def test_a_wing_too_far_out_to_have_a_vol_puts_no_warning_on_the_model():
    notes = [row[0] for row in run("PART", run("CALIBRATE", caps_by_strike("13%")), "notes")]
    assert any("1 quote(s) are too far from the money" in note for note in notes)
    assert not any("are missing" in note for note in notes)


def test_a_cap_that_pays_on_every_path_has_no_simulated_vol():
    strikes = "-2%", "-1.5%", "-1%", "-0.5%", "0%", "0.5%"
    summary = dict(run("PART", run("REPRICE", caps_by_strike(*strikes)), "summary"))
    assert summary["not repriced"] == 2 * len(strikes) and abs(summary["largest difference"]) < 1e-4


@pytest.mark.parametrize("level", [0.02, -0.005])
def test_a_history_takes_the_default_shift_as_it_takes_a_typed_one(level):
    rates = level + np.random.default_rng(1).normal(0, 3e-4, (120, 4)).cumsum(axis=1).cumsum(axis=0) / 2
    days = np.busday_offset(TODAY, np.arange(-len(rates), 0)).tolist()
    rows = ([day, *each] for day, each in zip(days, (100 * rates).tolist(), strict=True))
    history = padded(block("history (%)", ["date", "1Y", "2Y", "5Y", "10Y"], *rows))
    default, typed = (
        run("CALIBRATE", market("EUR-6M", horizon="5Y", history_type="zero rate", **more), history)
        for more in ({}, {"model_shift": "gaussian"})
    )
    assert run("VIEW", default, "correlation") == run("VIEW", typed, "correlation")
    assert any("model shift = gaussian" in row[0] for row in run("PART", default, "notes"))


def test_wild_vols_are_shown_as_normal_ones():
    result = run("CALIBRATE", caps_by_strike(vols=(10.0, 100.0), method="constant"))
    (note,) = (row[0] for row in run("PART", result, "notes") if "vols range in size" in row[0])
    low, high = (float(words.split()[-1]) for words in note.split(" bp")[:2])
    assert low == pytest.approx(10, rel=0.02) and 100 < high < 200


def test_a_falling_variance_is_refused_in_normal_vols():
    message = refusal("CALIBRATE", caps_by_strike(vols=(100.0, 55.0), method="time to maturity"))
    assert 50 < float(message.split(" bp after ")[1].split()[0]) <= 100.5
