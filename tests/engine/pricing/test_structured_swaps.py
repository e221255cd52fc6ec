"""Structured swaps and flexi caps, from cells: against built-in products, closed forms, fixings and bumps."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.volatility import Constant
from lmm_xl.pricing.pricer import price
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs import CellError, read_range
from support.callables import TODAY, blotter, market, prices, records, trade
from support.markets import block, changed, flat_market, model_of, padded


def structured(name, coupon, **terms):
    return trade(name, "structured swap", **{"side": "receiver", "coupon": coupon} | terms)


def strip(name, product, **terms):
    return trade(name, product, side=None, **terms)


def values(rows, *trades, **more):
    found = prices(rows, *trades, **more)
    assert not [row["note"] for row in found.values() if row["note"].startswith("#LMM")]
    return {name: row["price"] for name, row in found.items()}


@pytest.mark.parametrize(("conventions", "period", "start"), [("EUR-6M", "6M", "1Y"), ("SOFR", "3M", "14M")])
def test_formulas_give_the_built_in_prices(conventions, period, start):
    """All are simulated on the same paths, so they agree to rounding. A coupon of RATE offsets the floating leg."""
    own = {"start": start, "end": None, "tenor": "3Y", "period": period}
    legs, target = own | {"fixed_period": period, "fixed_day_count": "ACT/360"}, {"strike": "8%", "target": "6%"}
    pairs = {
        "cms cap": ("RATE + MAX(CMS(5Y) - 3%, 0)", {"strike": "3%", "cms_tenor": "5Y"}),
        "ratchet cap": ("RATE + MAX(RATE - PREVIOUS_RATE - 10bp, 0)", {"spread": "10bp"}),
    }
    if conventions == "EUR-6M":  # off the grid, a compounded cap adds what the grid misses of its variance
        pairs["cap"] = "RATE + MAX(RATE - 3%, 0)", {"strike": "3%"}
        pairs["digital cap"] = "RATE + IF(RATE > 3%, 100%, 0)", {"strike": "3%"}
    held = [structured(f"{name} formula", coupon, **legs) for name, (coupon, _) in pairs.items()]
    held += [strip(name, name, **own, **terms) for name, (_, terms) in pairs.items()]
    held += [trade("tarn", "tarn", side="receiver", gearing=2, **own, **target)]
    held += [structured("tarn formula", "MAX(STRIKE - 2 * RATE, 0)", **own, **target)]
    held += [trade("swap", side="receiver", strike="3%", **own), structured("swap formula", 0.03, **own)]
    found = values(market(conventions=conventions, engine="monte carlo", control_variates="no"), *held)
    for name in (*pairs, "tarn"):
        assert found[f"{name} formula"] == pytest.approx(found[name], rel=1e-10)
    assert found["swap formula"] == pytest.approx(found["swap"], abs=0.05)


def test_a_formula_s_cap_digital_and_flexi_cap_have_their_closed_forms():
    held = strip("cap", "cap", strike="3%"), strip("digital", "digital cap", strike="3%")
    held += structured("formula", "RATE + MAX(RATE - 3%, 0)"), structured("jump", "RATE + 100% * (RATE > 3%)")
    held += tuple(strip(f"flexi {count}", "flexi cap", strike="3%", target=count) for count in (1, 2, 12))
    found = prices(market(paths=16_384), *held, strip("half", "flexi cap", strike="3%", target=2.5))
    value = {name: row["price"] for name, row in found.items()}
    assert found["cap"]["standard error"] == 0 and "not whole" in found["half"]["note"]
    assert [value["formula"], value["flexi 12"]] == pytest.approx([value["cap"]] * 2, rel=1e-9)
    assert abs(value["jump"] - value["digital"]) < 3 * found["jump"]["standard error"] < 0.005 * value["digital"]
    assert 0 < value["flexi 1"] < value["flexi 2"] < 0.5 * value["cap"]


def test_under_the_engine_market_a_formula_is_matched_to_its_own_caplets():
    dates = {"start": "9M", "end": "33M"}
    held = (
        strip("cap", "cap", strike="4.5%", **dates),
        structured("formula", "RATE + MAX(2 * RATE - 9%, 0) / 2", **dates),
    )
    on_quotes, on_model = (prices(market(engine=engine, paths=16_384), *held) for engine in ("market", "auto"))
    assert "Rescaled to 4 caplets." in on_quotes["formula"]["note"]
    assert on_quotes["formula"]["price"] == pytest.approx(on_quotes["cap"]["price"], rel=0.005)
    assert on_model["formula"]["price"] != pytest.approx(on_quotes["cap"]["price"], rel=0.005)


@pytest.mark.parametrize("fixing", ["advance", "arrears"])
def test_days_in_agrees_with_a_digital_on_every_day_of_a_gaussian_model(fixing):
    """In Ho and Lee's model, a rate at time t is normal under the measure of a later payment."""
    vol, rate, length, years = 0.01, 0.03, 0.25, 3
    model = model_of(flat_market(rate, horizon="4Y", factors=1, fixing=fixing))
    model = replace(model, shift=1 / length, volatility=Constant(np.full(15, vol * length)), first_vol=None)
    held = [
        resolve(
            Terms("structured swap", Tenor(), Tenor(12 * years), side="receiver", coupon=coupon, fixed_period=Tenor(6)),
            model.periods.timeline,
        )[0]
        for coupon in ("5% * DAYS_IN(RATE, 2%, 3.2%)", "0")
    ]
    accruing, nothing = price(model, held, Sampling(32_768))
    short, wanted, bounds = np.log1p(rate * length) / length, 0.0, np.array([[0.02], [0.032]])
    span = length if fixing == "advance" else 0.0
    for end in np.arange(1, 2 * years + 1) / 2:
        days = np.maximum(end - 0.5 + np.arange(182) / 365, 1e-12)
        means = short + vol**2 * days * (days + span / 2 - end)
        low, high = norm.cdf(((np.log1p(bounds * span) / span if span else bounds) - means) / (vol * np.sqrt(days)))
        wanted += 0.05 * 0.5 * np.exp(-short * end) * np.mean(high - low)
    assert accruing.estimate.value - nothing.estimate.value == pytest.approx(wanted, abs=1e-4)


def test_a_floor_that_never_binds_leaves_a_range_accrual_as_it_is():
    """The floored one is observed on other dates, as its price could depend on the share's spread."""
    share = "5% * DAYS_IN(RATE, 2%, 3.5%)"
    held = structured("plain", share, end="2Y"), structured("floored", f"MAX(0, {share})", end="2Y")
    found = prices(market(paths=16_384), *held)
    assert found["floored"]["price"] == pytest.approx(found["plain"]["price"], abs=2.5)
    assert ["approximate" in row["note"] for row in found.values()] == [False, True]


START, END = dt.date(2025, 11, 17), dt.date(2029, 11, 17)
RUNNING = {"start": START, "end": END, "fixed_period": "6M", "fixed_day_count": "30/360"}


def fixed(day):
    """The floating rate, and the 2-year swap rate."""
    return 0.02 + 1e-4 * (day.toordinal() % 101), 0.025 + 1e-4 * (day.toordinal() % 53)


def with_fixings(day=TODAY, first=dt.date(2025, 5, 1), swap_rates=True, **more):
    days = (first + dt.timedelta(count) for count in range((day - first).days))
    rows = [[each, *fixed(each)][: 2 + swap_rates] for each in days if each.weekday() < 5]
    header = ["date", "rate", "CMS 2Y"][: 2 + swap_rates]
    return padded(market(day, calendar="weekends", **more) + block("fixings (decimal)", header, *rows))


def coupons(rows, *trades):
    flows = records("CASHFLOWS", rows, blotter(*trades))
    return [[row for row in flows if (row["trade"], row["leg"]) == (each["trade"], "structured")] for each in trades]


def test_a_running_coupon_follows_from_the_fixings():
    fixings = [fixed(day) for day in (dt.date(2025, 11, 13), dt.date(2026, 5, 14), dt.date(2026, 11, 13))]
    previous, paid = 0.04, 0.0
    for (rate, swap_rate), days in zip(fixings, (181, 179, 180), strict=True):
        previous = max(0, previous + swap_rate - rate) + paid / 10
        paid += previous * days / 360
    held = structured("snowball", "MAX(0, PREVIOUS + CMS(2Y) - RATE) + PAID / 10", strike="4%", **RUNNING)
    (flows,) = coupons(with_fixings(), held)
    assert (flows[0]["start"], flows[0]["rate"]) == (dt.date(2026, 11, 17), pytest.approx(previous, abs=1e-14))
    total = sum(row["value"] for row in records("CASHFLOWS", with_fixings(), blotter(held)))
    assert total == pytest.approx(values(with_fixings(), held)["snowball"], abs=1e-9)


def test_the_elapsed_days_of_a_range_count_as_they_fixed():
    """No day to come can fall in so narrow a range."""
    days = [dt.date(2026, 11, 17) + dt.timedelta(count) for count in range(181)]
    rates = [fixed(day - dt.timedelta(max(0, day.weekday() - 4)))[1] for day in days if day < TODAY]
    level = max(rates, key=rates.count)
    (flows,) = coupons(with_fixings(), structured("range", f"DAYS_IN(CMS(2Y), {level:.2%}, {level:.2%})", **RUNNING))
    assert rates.count(level) > 3 and flows[0]["rate"] == pytest.approx(rates.count(level) / 181, rel=1e-3)
    (flows,) = coupons(with_fixings(), structured("always", "5% * DAYS_IN(RATE, -50%, 50%)", **RUNNING))
    assert [row["rate"] for row in flows] == pytest.approx([0.05] * 6, abs=2e-6)


def test_a_row_says_which_fixings_it_lacks_and_needs_no_others():
    cases = {
        "PAID + RATE": "the fixing of 2025-11-13 is missing",
        "CMS(2Y)": "the 2Y swap rate of 2026-11-13. Add it to the 'fixings' block, in a column headed CMS 2Y.",
        "DAYS_IN(CMS(2Y), 0, 3%)": "2Y swap rate of 2026-11-17, and 81 more up to 2027-03-10",
        "MAX(RATE, 3% * DAYS_IN(RATE, 0, 3%))": "Simulated",
    }
    rows = with_fixings(first=dt.date(2026, 11, 1), swap_rates=False)
    found = prices(rows, *(structured(coupon, coupon, **RUNNING) for coupon in cases))
    assert all(words in found[coupon]["note"] for coupon, words in cases.items()), found


def test_a_trade_that_has_reached_its_target_is_worth_nothing():
    held = structured("swap", "RATE + 3%", target="4%", **RUNNING), structured("live", "4%", target="5%", **RUNNING)
    held += (strip("flexi", "flexi cap", start=START, end=END, strike="1%", target=2),)
    found = prices(with_fixings(), *held)
    assert [found[name]["price"] for name in ("swap", "flexi")] == [0, 0] and "used up" in found["flexi"]["note"]
    assert [row["amount"] for row in coupons(with_fixings(), held[1])[0]] == pytest.approx([100, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_a_day_s_pnl_has_the_coupon_as_cash(conventions):
    """The coupon of 17 May is paid between the two days."""
    held = [structured("range", "5% * DAYS_IN(RATE, 0, 2.5%) + CMS(2Y)", period="6M", **RUNNING)]
    held += [structured("snowball", "MAX(0, PREVIOUS + 2.5% - RATE)", strike="3%", period="6M", **RUNNING)]
    before, after = (with_fixings(dt.date(2027, 5, day), conventions=conventions) for day in (14, 20))
    due = records("CASHFLOWS", before, blotter(*held))
    cash = sum(row["amount"] for row in due if row["payment date"] <= dt.date(2027, 5, 20))
    rows = records("PNL", before, after, blotter(*held))
    (whole,) = (row for row in rows if (row["method"], row["item"]) == ("actual", "total"))
    assert abs(cash) > 20 and whole["cash"] == pytest.approx(cash, abs=4)  # a few days were yet to fix
    wanted = [sum(values(each, *held).values()) for each in (before, after)]
    assert [whole["value before"], whole["value after"]] == pytest.approx(wanted, abs=2)


def test_a_target_ends_both_legs_though_their_periods_differ():
    shorter = trade("swap", side="receiver", strike="4%", spread="20bp", end="2Y")
    held = [structured(text, text, target="8%", spread="20bp") for text in ("4%", "4% + 0 * CMS(2Y)")]
    found = values(market(), shorter, *held)
    assert [found[each["trade"]] for each in held] == pytest.approx([found["swap"]] * 2, abs=0.05)


def test_a_day_s_fixing_in_the_range_is_explained_as_a_fixing():
    """The curve is at 2.7%, so only a fixing can fall in so narrow a range."""
    day, held = dt.date(2027, 3, 10), blotter(structured("a", "DAYS_IN(RATE, 1%, 1%)", **RUNNING))
    after = changed(with_fixings(), [day], 1, 0.01)
    rows = {(row["method"], row["item"]): row["value"] for row in records("PNL", with_fixings(day), after, held)}
    assert rows["waterfall", "fixings"] == pytest.approx(10_000 / 2 / 181, rel=0.01)


def test_a_formula_s_swap_rate_lengthens_the_model():
    found = prices(market(), structured("range", "4% * DAYS_IN(CMS(10Y), 0, 4%)"), structured("far", "CMS(30Y)"))
    assert "'horizon' of 15Y" in found["range"]["note"] or "no quote reaches" in found["range"]["note"]
    assert isinstance(found["range"]["price"], float) and found["far"]["note"].startswith("#LMM")


@pytest.mark.parametrize(
    ("separator", "coupon"),
    [
        (",", '"=MAX(0, 8.5% - RATE)"'),
        (",", "MAX(0;8.5%-RATE)"),
        (";", '"MAX(0; 8,5% - RATE)"'),
        (";", "MAX(0, 8.5% - RATE)"),
    ],
)
def test_a_formula_comes_through_a_csv_file(tmp_path, separator, coupon):
    lines = ["trades", "trade,product,side,start,end,coupon,notional", "a,structured swap,receiver,0Y,5Y,{},10000"]
    (path := tmp_path / "trades.csv").write_text("\n".join(lines).replace(",", separator).format(coupon))
    (row,) = records("PRICE", market(), read_range(path))
    assert row["price"] == values(market(), structured("a", "MAX(0, 8.5% - RATE)"))["a"]


@pytest.mark.parametrize("columns", ["coupon,notional", "notional,coupon"])
def test_a_formula_that_a_csv_file_splits_fails_its_own_row(tmp_path, columns):
    rows = [columns.replace("notional", "10000").replace("coupon", text) for text in ("MAX(0, 8% - RATE)", "RATE + 1%")]
    lines = [f"{name},structured swap,receiver,0Y,5Y,{row}" for name, row in zip("ab", rows, strict=True)]
    (path := tmp_path / "trades.csv").write_text(
        "\n".join(["trades", f"trade,product,side,start,end,{columns}", *lines])
    )
    split, whole = records("PRICE", market(), read_range(path))
    assert "put the formula in quotes" in split["note"] and whole["price"] > 400


def test_a_number_under_coupon_is_a_fixed_rate_in_any_unit():
    wanted = values(market(), trade("swap", side="receiver", strike="3%"))["swap"]
    for cell in (0.03, 3, "3%", "300bp"):
        assert values(market(), structured("a", cell))["a"] == pytest.approx(wanted, rel=1e-12)
    assert "only a structured swap" in prices(market(), trade("a", strike="3%", coupon="RATE"))["a"]["note"]


def test_a_formula_that_is_a_header_s_word_or_that_the_spreadsheet_tried_stays_in_its_row():
    held = [structured(text, text, strike="3%") for text in ("STRIKE", "rate", "CMS(2Y)", "PAID", "-RATE")]
    found = prices(market(), *held, structured("tried", CellError("#NAME?")))
    assert all(isinstance(found[each["trade"]]["price"], float) for each in held)
    assert "as text" in found["tried"]["note"]


def test_a_divisor_of_0_on_some_paths_fails_its_own_row():
    found = prices(
        market(), structured("a", "1bp / MAX(RATE - 2%, 0)"), structured("b", "IF(RATE > 2%, 1bp / MAX(RATE, 2%), 0)")
    )
    assert "divisor" in found["a"]["note"] and found["a"]["note"].startswith("#LMM") and found["b"]["price"] < 0
