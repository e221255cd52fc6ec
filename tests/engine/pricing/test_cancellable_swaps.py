"""A plain swap with a call right: its value, its terms, and its life."""

import datetime as dt

import pytest

from support.callables import TODAY, blotter, market, prices, records, trade

SWAP = trade("swap", strike=0.03)
OURS = SWAP | {"trade": "ours", "call right": "ours"}
THEIRS = SWAP | {"trade": "theirs", "call right": "theirs"}


def test_it_is_the_swap_plus_our_bermudan_or_less_theirs():
    terms = {"strike": 0.03, "first_call": "2Y", "call_period": "6M", "notice": 10, "spread": "10bp"}
    found = prices(
        market(),
        trade("swap", strike=0.03, spread="10bp"),
        *(trade(right, call_right=right, **terms) for right in ("ours", "theirs")),
        *(trade(side, "bermudan", side=side, **terms) for side in ("payer", "receiver")),
    )
    swap = found["swap"]["price"]
    assert found["ours"]["price"] == pytest.approx(swap + found["receiver"]["price"], abs=1e-8)
    assert found["theirs"]["price"] == pytest.approx(swap - found["payer"]["price"], abs=1e-8)
    assert found["theirs"]["without call"] == pytest.approx(swap)
    assert found["ours"]["call value"] == pytest.approx(found["receiver"]["price"])
    assert found["swap"]["without call"] is None and found["receiver"]["price"] > 50
    assert "Lower bound" in found["ours"]["note"] and "theirs, so this is an upper bound" in found["theirs"]["note"]


def test_a_short_position_reverses_the_legs_and_the_premium_but_not_whose_call_it_is():
    paid = {"premium": 100, "premium date": "1Y"}
    short = OURS | paid | {"trade": "short", "position": "short"}
    found = prices(market(), short, OURS | {"side": "receiver"}, THEIRS, THEIRS | paid | {"trade": "paid"})
    premium = found["theirs"]["price"] - found["paid"]["price"]
    assert 95 < premium < 100 and found["short"]["price"] == pytest.approx(found["ours"]["price"] + premium)
    assert "the call stays ours" in found["short"]["note"]


def test_at_the_money_is_the_whole_swaps_rate_and_the_first_call_ends_the_first_period():
    row = prices(market(), OURS | {"strike": "ATM"})["ours"]
    assert row["without call"] == pytest.approx(0, abs=1e-8) and "First of 4 calls: 2028-03-15" in row["note"]


@pytest.mark.parametrize("engine", ["tree", "market"])
def test_the_engines_of_a_bermudan_price_it(engine):
    option = trade("option", "bermudan", strike=0.03, first_call="1Y")
    found = prices(market(engine=engine), THEIRS, option)
    assert found["theirs"]["call value"] == pytest.approx(-found["option"]["price"])


def test_its_cash_flows_and_its_risk_are_those_of_its_parts():
    book = blotter(THEIRS, SWAP, trade("option", "bermudan", strike=0.03, first_call="1Y", notional=-10_000))
    flows = [row for row in records("CASHFLOWS", market(), book) if row["trade"] == "theirs"]
    assert {row["leg"] for row in flows} == {"fixed", "floating", "call"}
    assert sum(row["value"] for row in flows) == pytest.approx(records("PRICE", market(), book)[0]["price"])
    risk = {}
    for row in records("RISK", market(risk_measures="delta, vega, gamma, theta"), book):
        risk.setdefault((row["measure"], row["quote"]), {})[row["trade"]] = row["value"]
    assert {"delta", "vega", "gamma", "theta"} <= {measure for measure, _ in risk}
    for each in risk.values():
        assert each.get("theirs", 0) == pytest.approx(each.get("swap", 0) + each.get("option", 0), abs=2e-3)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"first call": "2Y"}, "without a 'call right'"),
        ({"call right": "yes"}, "Write ours or theirs"),
        ({"call right": "ours", "end": "1Y"}, "only one period"),
        ({"call right": "ours", "product": "cap", "side": None}, "a cap cannot be called"),
        ({"call right": "ours", "first call": "7Y"}, "no period starts after its call date"),
    ],
)
def test_terms_that_make_no_call_fail_their_row(terms, words):
    assert words in prices(market(), SWAP | terms)["swap"]["note"]


def march(year, day=15):
    return dt.date(year, 3, day)


FIXINGS = [(march(2026, 12), 0.026), (dt.date(2026, 9, 11), 0.028), (TODAY, 0.027), (march(2027, 12), 0.027)]
SEASONED = OURS | {"start": march(2025, 17), "end": march(2030), "strike": 0.045}


def on(day):
    return market(day, fixings=[each for each in FIXINGS if each[0] <= day])


def test_a_call_is_an_event_and_the_swap_pays_until_its_date():
    called = SEASONED | {"status": "called", "exercised on": TODAY}
    ended = SEASONED | {"trade": "ended", "end": march(2027), "call right": None}
    friday, tuesday = on(march(2027, 12)), on(march(2027, 16))
    found = prices(friday, called, ended)
    assert found["ours"]["price"] == pytest.approx(found["ended"]["price"]) and found["ours"]["price"] < -100
    assert prices(tuesday, called)["ours"]["price"] == 0
    actual, *_ = records("PNL", on(TODAY), tuesday, blotter(SEASONED), blotter(called))
    assert actual["event"] == "exercised" and actual["value after"] == 0 and abs(actual["value"]) < 1
    assert actual["cash"] == pytest.approx(found["ended"]["price"], rel=1e-3)
    silent, *_ = records("PNL", on(TODAY), friday, blotter(SEASONED))
    assert "taken as not called in between" in silent["note"]


def test_once_its_calls_have_passed_it_is_a_swap():
    schedules = [["trade", "date", "call"], ["ours", march(2026, 16), "yes"]]
    found = prices(on(TODAY), SEASONED, SEASONED | {"trade": "swap", "call right": None}, schedules=schedules)
    assert found["ours"]["price"] == pytest.approx(found["swap"]["price"]) and found["ours"]["call value"] == 0
    assert "Taken as not called" in found["ours"]["note"]
