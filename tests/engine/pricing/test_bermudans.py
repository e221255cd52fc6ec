import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.pricing.exercise import regression as exercise
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from support.markets import flat_market, prices, run, sample, settings, trades
from support.models import gaussian_model, gaussian_price


@pytest.mark.parametrize(
    ("side", "strike"), [("payer", 0.05), ("receiver", 0.05), ("payer", 0.035), ("receiver", 0.03)]
)
@pytest.mark.parametrize("measure", ["spot", "terminal"])
def test_both_bounds_meet_quantlibs_price(side, strike, measure):
    trade = ResolvedTrade("bermudan", AnchoredDate(0, Tenor(12)), AnchoredDate(0, Tenor(120)), side, strike)
    (found,) = price(gaussian_model(), [trade], Sampling(measure=measure), upper_bound=True)
    for bound in (found.estimate, found.upper_bound):
        assert abs(bound.value - gaussian_price(side, strike, 0.01)) < 3 * bound.error + 0.2e-4


def test_the_upper_bound_holds_for_a_poor_rule(monkeypatch):
    fit = exercise.fit_rule
    monkeypatch.setattr(exercise, "fit_rule", lambda *arguments: [0.8 * part for part in fit(*arguments)])
    trade = ResolvedTrade("bermudan", AnchoredDate(0, Tenor(12)), AnchoredDate(0, Tenor(120)), "payer", 0.05)
    (found,) = price(gaussian_model(), [trade], Sampling(), upper_bound=True)
    true, bound = gaussian_price("payer", 0.05, 0.01), found.upper_bound
    assert found.estimate.value < true - 5e-4 and true - 2 * bound.error < bound.value < 1.1 * true


def test_the_bounds_of_a_ten_year_one_factor_case_are_within_a_percent():
    book = trades(["bermudan", "payer", "3M", "10Y", 0.05], ["bermudan", "receiver", "3M", "10Y", 0.05])
    for _, lower, _, _, upper in run("PRICE", flat_market(factors=1), book, settings(upper_bound="yes", paths=16384))[
        1:
    ]:
        assert lower <= upper < 1.01 * lower


@pytest.mark.parametrize("name", ["EUR", "ZAR"])
@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize("moneyness", [0.4, 1, 1.8])
def test_a_bermudan_is_worth_at_least_its_dearest_european(name, side, moneyness):
    strike = moneyness * {"EUR": 0.038, "ZAR": 0.09}[name]
    book = trades(
        ["bermudan", side, "1Y", "10Y", strike], *(["swaption", side, year, "10Y", strike] for year in range(1, 10))
    )
    values, errors = prices(sample(name), book, settings(paths=16384))
    assert (values[0] >= values[1:] - 3 * (errors[0] + errors[1:]) - 1e-7).all()


def test_one_exercise_date_makes_a_european():
    book = trades(*([product, "payer", "4Y", "5Y", 0.035] for product in ("bermudan", "swaption")))
    bermudan, european = prices(sample("EUR"), book, settings(control_variates="no"))[0]
    assert bermudan == pytest.approx(european, abs=1e-15)


def test_exercise_probabilities():
    market = flat_market(0.0001, horizon="5Y", period="1Y", factors=1, valuation_date="2024-01-15")
    book = [
        ["bermudan", "payer", "4Y", "5Y", 0.0001],
        ["bermudan", "payer", 0, "5Y", 0],
        ["bermudan", "payer", "1Y", "5Y", "ATM"],
    ]
    rows = run("EXERCISE", market, trades(*book))[1:]
    assert rows[0] == ["#1", 4, dt.date(2028, 1, 15), pytest.approx(ql.CumulativeNormalDistribution()(-0.2), abs=2e-3)]
    assert [row[3] for row in rows[1:6]] == [1, 0, 0, 0, 0]
    assert all(row[3] > 0.03 for row in rows[6:]) and 0.42 < sum(row[3] for row in rows[6:]) < 0.8


def test_a_one_factor_rule_holds_on_the_other_steps_of_a_neighbour():
    market = flat_market(0.12, 0.15, period="6M", factors=1)
    own, other = ["bermudan", "payer", "1Y", "5Y", 0.135], ["bermudan", "receiver", "3M", "3Y", 0.135]
    for seed in range(1, 5):
        alone, beside = (prices(market, trades(own, *more), settings(paths=16384, seed=seed)) for more in ([], [other]))
        assert abs(alone[0][0] - beside[0][0]) < 3 * np.hypot(alone[1][0], beside[1][0])
