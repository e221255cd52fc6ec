"""Structured and CMS swaps with a call right. Values are in basis points of the notional."""

import datetime as dt
import pickle

import numpy as np
import pytest

import lmm_xl
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.calculations.pricing import Pricing
from lmm_xl_udfs.cells.ranges import to_range
from support.callables import TODAY, blotter, market, prices, records, trade
from support.markets import block, padded


def callable_swap(name, coupon, **terms):
    return trade(name, "structured swap", coupon=coupon, **{"call_right": "ours", "first_call": "1Y"} | terms)


FLOATER = callable_swap("floater", "MAX(0, 6% - RATE)")
STEEPENER = callable_swap("steepener", "MIN(7%, MAX(0, 2% + 4 * (CMS(5Y) - CMS(2Y))))")
ACCRUAL = callable_swap("accrual", "5% * DAYS_IN(RATE, 2%, 4.5%)")
SNOWBALL = callable_swap("snowball", "MAX(0, PREVIOUS + STRIKE - RATE)", strike=0.03)
EXOTICS = FLOATER, STEEPENER, ACCRUAL, SNOWBALL
NAMES = [each["trade"] for each in EXOTICS]


def agree(first, second, column="price", least=0.0):
    error = np.hypot(first["standard error"], second["standard error"])
    return abs(first[column] - second["price"]) < least + 3 * error


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_a_fixed_coupon_gives_the_swap_plus_the_bermudan(conventions):
    terms = {"strike": 0.031, "notice": 20, "first_call": "1Y", "call_right": "theirs", "spread": "10bp"}
    steps = [["trade", "date", "notional"], ["formula", "3Y", 6000], ["plain", "3Y", 6000]]
    book = callable_swap("formula", "STRIKE", **terms), trade("plain", **terms)
    found = prices(market(conventions=conventions, paths=16384), *book, schedules=steps)
    assert agree(found["formula"], found["plain"]) and found["plain"]["call value"] < -100
    assert found["formula"]["without call"] == pytest.approx(found["plain"]["without call"], abs=0.05)


def test_a_cms_swap_keeps_its_own_legs():
    plain = trade("plain", "cms swap", cms_tenor="5Y", spread="30bp")
    found = prices(market(paths=16384), plain, plain | {"trade": "callable", "call right": "ours"})
    assert agree(found["callable"], found["plain"], "without call") and found["callable"]["call value"] > 10
    assert "First of 9 calls" in found["callable"]["note"]


@pytest.mark.parametrize("swap", EXOTICS, ids=NAMES)
def test_the_bounds_are_close_and_the_call_beats_its_dearest_european(swap):
    found = prices(market(upper_bound="yes", paths=8192), swap)[swap["trade"]]
    assert 0 <= found["upper bound"] - found["price"] < 2.5  # half of the 5 bp that ten years may have
    assert "bounds are" not in found["note"]
    years = "1Y", "2Y", "3Y", "4Y"
    once = [swap | {"trade": year, "first call": year} for year in years]
    steps = [["trade", "date", "call"], *([year, year, "yes"] for year in years)]
    europeans = prices(market(), *once, swap | {"call right": None, "first call": None}, schedules=steps)
    assert found["call value"] > max(europeans[year]["call value"] for year in years) > 10
    assert agree(found, europeans[swap["trade"]], "without call", least=1.0)


def test_between_the_models_dates_a_ratchet_keeps_its_value_and_says_that_its_call_may_not():
    swap = callable_swap("ratchet", "3% + 5 * MAX(0, RATE - PREVIOUS_RATE)", start="15M", end="51M", first_call=None)
    found = prices(market(), swap, swap | {"trade": "plain", "call right": None})
    assert agree(found["ratchet"], found["plain"], "without call") and "off its call" in found["ratchet"]["note"]
    vega = sum(row["value"] for row in records("RISK", market(risk_measures="vega"), blotter(swap)))
    down, up = (prices(market(vol=move, paths=16384), swap)["ratchet"]["price"] for move in (-8, 8))
    assert vega == pytest.approx((up - down) / 16, abs=0.08)


def test_ours_and_theirs_mirror_each_other():
    theirs = SNOWBALL | {"trade": "theirs", "side": "receiver", "call right": "theirs"}
    found = prices(market(upper_bound="yes"), SNOWBALL, theirs)
    for column in ("price", "upper bound", "without call", "call value"):
        assert found["theirs"][column] == pytest.approx(-found["snowball"][column])
    assert "this is an upper bound, and 'upper bound' a lower" in found["theirs"]["note"]


def test_cash_flows_add_up_with_and_without_the_call_and_follow_its_probabilities():
    book = blotter(callable_swap("fixed", "4%", call_right="theirs", side="receiver", premium=50, premium_date="1Y"))
    (price,), flows, calls = (records(name, market(), book) for name in ("PRICE", "CASHFLOWS", "EXERCISE"))
    assert sum(row["value"] for row in flows) == pytest.approx(price["price"])
    assert sum(row["value"] for row in flows if "call" not in row["leg"]) == pytest.approx(price["without call"])
    cancelled = [row for row in flows if row["leg"] == "call on structured"]
    assert [row["start"] for row in cancelled] == [row["start"] for row in calls]
    # It is called where rates are low, so what it cancels is discounted less than is usual.
    shares = np.array([row["rate"] / 0.04 for row in cancelled]) / np.cumsum([row["probability"] for row in calls])
    assert ((shares > 1) & (shares < 1.04)).all()


@pytest.mark.parametrize(("conventions", "notice"), [("EUR-6M", None), ("EUR-6M", 150), ("SOFR", None), ("SOFR", 10)])
def test_no_choice_sees_what_is_observed_after_it(conventions, notice):
    coupon = "MAX(0, PREVIOUS + 3% - RATE - PAID / 9) * DAYS_IN(CMS(2Y), 0, 5%)"
    swap = callable_swap("all", coupon, strike=0.03, target="14%", notice=notice, fixed_period="6M")
    pricing = Pricing(Inputs([to_range(market(conventions=conventions)), to_range(blotter(swap))]))
    rule = pickle.loads(pickle.dumps(pricing.prices(pricing.sampling, False)[0][1].rule))  # as a cluster would
    observed = SharedPaths(pricing.model, [rule.option.claims], Sampling(1024, seed=5)).every_path()
    dates = rule.exercise_dates(observed)
    for date in (0, 3):
        later = {name: claims.times[:, None] > rule.option.times[date] for name, claims in rule.option.claims.items()}
        other = rule.exercise_dates({k: np.where(later[k], np.roll(v, 1, axis=1), v) for k, v in observed.items()})
        assert (np.minimum(other, date + 1) == np.minimum(dates, date + 1)).all() and (other != dates).any()


def test_a_swap_that_has_reached_its_target_is_not_called():
    book = blotter(callable_swap("tarn", "MAX(3%, 8% - RATE)", target="5%", first_call="2Y", side="payer"))
    assert [row["probability"] for row in records("EXERCISE", market(), book)] == [0] * 6


@pytest.mark.parametrize("swap", [ACCRUAL, SNOWBALL, STEEPENER], ids=["accrual", "snowball", "steepener"])
def test_vegas_agree_with_repricing(swap):
    rows = records("RISK", market(risk_measures="vega", paths=16384), blotter(swap))
    down, up = (prices(market(vol=move, paths=16384), swap)[swap["trade"]]["price"] for move in (-8, 8))
    vega = sum(row["value"] for row in rows if row["quote"].startswith(("caps", "swaptions")))
    assert vega == pytest.approx((up - down) / 16, rel=0.04, abs=0.04) and abs(vega) > 0.3


def test_each_delta_and_vega_agrees_with_its_bump():
    found = (records("RISK", market(risk_measures="delta, vega", risk_method=way), blotter(FLOATER)) for way in WAYS)
    adjoint, bumped = ([row["value"] for row in rows] for rows in found)
    assert adjoint == pytest.approx(bumped, rel=0.01, abs=0.005) and max(map(abs, adjoint)) > 1


WAYS = "auto", "bump"


def test_only_gamma_says_that_its_error_lacks_the_noise_of_the_rule():
    gamma, theta = records("RISK", market(risk_measures="gamma, theta"), blotter(FLOATER))
    assert "noise of the exercise rule" in gamma["note"] and "noise" not in (theta["note"] or "")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"engine": "tree"}, "tree cannot price a cancellable structured swap"),
        ({"engine": "approximation"}, "approximation cannot price a cancellable structured swap"),
        ({"exercise_method": "andersen"}, "Set 'exercise method' to longstaff-schwartz"),
        ({"engine": "market"}, "co-terminals, which are not matched"),
    ],
)
def test_other_engines_say_what_they_do(settings, words):
    assert words in prices(market(**settings), FLOATER)["floater"]["note"]


@pytest.mark.parametrize("right", ["ours", "theirs"])
def test_wide_bounds_are_named_in_the_row(right):
    swap = callable_swap("narrow", "IF(ABS(CMS(2Y) - RATE) < 10bp, 40%, -10%)", call_right=right)
    found = prices(market(upper_bound="yes", paths=1024), swap)["narrow"]
    assert f"its bounds are {abs(found['upper bound'] - found['price']):.0f} bp of the notional apart" in found["note"]


def test_the_vol_of_a_far_floor_does_not_price_the_call():
    """A floor can only add to what the receiver gets. Matched at its strike, it took tens of basis points away."""
    vols = ["maturity", "2%", "3%", "4%", "6%"], ["2Y", 85, 80, 90, 120], ["5Y", 90, 85, 95, 125]
    rows = market(engine="market")
    first = [row[0] for row in rows].index("caps (bp)")
    rows = padded(rows[:first] + block("caps (bp)", *vols) + rows[first + 6 :])
    floored = FLOATER | {"side": "receiver", "call right": "theirs"}
    found = prices(rows, floored, floored | {"trade": "bare", "coupon": "6% - RATE"})
    assert found["floater"]["price"] > found["bare"]["price"]


def test_a_call_within_a_coupon_period_is_refused():
    assert "do not start every 6M" in prices(market(), STEEPENER | {"call period": "6M"})["steepener"]["note"]


def test_a_seasoned_snowball_is_called_on_the_day_and_then_pays_its_last_coupon():
    fixings = [(dt.date(2026, 3, 12), 0.02), (dt.date(2026, 9, 11), 0.02), (TODAY, 0.027)]
    swap = SNOWBALL | {"start": dt.date(2026, 3, 16), "end": dt.date(2030, 3, 15), "first call": None}
    before, after = (market(day, fixings=fixings) for day in (TODAY, dt.date(2027, 3, 16)))
    assert records("EXERCISE", before, blotter(swap))[0]["probability"] == 1
    actual, *_ = records("PNL", before, after, blotter(swap), blotter(swap | {"called on": TODAY}))
    # Its coupons were 4% and then 5%, against a fixing of 2%.
    assert actual["cash"] == pytest.approx((0.02 - 0.05) * 181 / 360 * 10_000)
    assert actual["event"] == "exercised" and actual["value after"] == 0 and abs(actual["value"]) < 0.5


def test_a_scenario_finds_a_new_rule():
    up = padded(block("scenarios", ["scenario", "block", "shift"], ["up", "caps", "20bp"], ["up", "swaptions", "20bp"]))
    row, *_ = records("SCENARIOS", market(), blotter(FLOATER), up)
    assert row["price"] == pytest.approx(prices(market(vol=20), FLOATER)["floater"]["price"], abs=3)
    assert row["change"] > 20


def test_python_gives_the_call_and_its_value():
    curve, caps = [("swap", "1Y", 0.027), ("swap", "6Y", 0.03)], {"2Y": 0.008, "5Y": 0.0085}
    quotes = lmm_xl.Market(curve=curve, caps=caps, vol_type="normal", valuation_date=TODAY, conventions="EUR-6M")
    terms = {"side": "receiver", "start": "0Y", "end": "5Y", "notional": 10_000, "coupon": "MAX(0, 6% - RATE)"}
    steps = [{"date": "2Y", "call": True}]
    trades = [lmm_xl.Trade("structured swap", **terms, call_right="theirs", schedule=each) for each in (None, steps)]
    found = lmm_xl.price(lmm_xl.calibrate(quotes, factors=1), trades, paths=4096)
    assert found[0].call_value < found[1].call_value < -100
    assert found[0].without_call == pytest.approx(found[1].without_call, abs=0.1)
    assert list(found.to_frame().columns[-2:]) == ["without call", "call value"]
    with pytest.raises(lmm_xl.LmmError, match="without a 'call right'"):
        lmm_xl.Trade("structured swap", **terms, first_call="2Y")
