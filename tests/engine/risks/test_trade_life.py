"""A blotter through five days: what expires, is exercised, matures, is dealt, amended or cancelled."""

import datetime as dt
from itertools import pairwise

import pytest
import QuantLib as ql

from support.markets import block, flat_curve, padded, refusal, run, settings

DAYS = [dt.date(2027, 3, day) for day in (11, 12, 15, 16, 17)]  # Thursday to Wednesday
THU, FRI, MON, TUE, WED = DAYS
ZEROS = dict(zip(DAYS, (0.0300, 0.0304, 0.0299, 0.0307, 0.0310), strict=True))
FIXINGS = {dt.date(2026, 3, 12): 0.026, dt.date(2026, 9, 11): 0.028, THU: 0.0302, FRI: 0.0305}
COLUMNS = ["trade", "product", "side", "start", "end", "strike", "notional", "expiry", "settlement", "status"]
COLUMNS += ["premium", "premium date", "settlement amount", "exercised on", "trade date", "target"]
MILLION = 1e6


def market(day, engine="market"):
    rows = settings(conventions="EUR-6M", valuation_date=day, vol_type="normal", engine=engine, paths=2048)
    rows += settings(reference_date="valuation", curve_day_count="ACT/365F", compounding="continuous")
    rows += block("curve (decimal)", ["time", "zero rate"], [1, ZEROS[day]], [8, ZEROS[day]])
    rows += block("caps (bp)", ["maturity", "vol"], ["2Y", 80], ["5Y", 85])
    rows += block("swaptions (bp)", ["expiry", "1Y", "3Y"], ["1Y", 82, 84], ["2Y", 84, 85])
    return padded(
        rows + block("fixings (decimal)", ["date", "rate"], *(each for each in FIXINGS.items() if each[0] <= day))
    )


def trade(name, product, side=None, start=None, end=None, strike=None, notional=MILLION, **more):
    terms = {"trade": name, "product": product, "side": side, "start": start, "end": end, "strike": strike}
    return terms | {"notional": notional} | {key.replace("_", " "): value for key, value in more.items()}


def blotter(*held):
    return padded(block("trades", COLUMNS, *([each.get(column) for column in COLUMNS] for each in held)))


def march(year, day=15):
    return dt.date(year, 3, day)


RUNNING = trade("running", "swap", "payer", march(2025), march(2030), 0.025)
LAST = trade("last", "swap", "receiver", march(2025), MON, 0.035)
CAP = trade("cap", "cap", None, march(2025), MON, 0.02)
OPTION = trade("option", "swaption", "payer", None, march(2030, 16), 0.028, expiry=FRI)
ITS_SWAP = trade("its swap", "swap", "payer", TUE, march(2030, 16), 0.028)
EXERCISED = OPTION | {"status": "exercised"}


def quantlib_swap(day, side, start, end, strike):
    """Its value, with a payment on the day itself left out."""
    today = ql.Date.from_date(day)
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, ZEROS[day], ql.Actual365Fixed()))
    index = ql.Euribor6M(curve)
    index.clearFixings()
    for date, rate in FIXINGS.items():
        if date <= day:
            index.addFixing(ql.Date.from_date(date), rate)
    rule = ql.TARGET(), ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
    fixed, floating = (
        ql.Schedule(*map(ql.Date.from_date, (start, end)), ql.Period(each), *rule) for each in ("1Y", "6M")
    )
    kind, basis = ql.Swap.Payer if side == "payer" else ql.Swap.Receiver, ql.Thirty360(ql.Thirty360.BondBasis)
    swap = ql.VanillaSwap(kind, MILLION, fixed, strike, basis, floating, index, 0, ql.Actual360())
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve, False))
    value = swap.NPV()
    index.clearFixings()
    return value


def priced(day, *held, engine="market"):
    return {row[0]: row[1:] for row in run("PRICE", market(day, engine), blotter(*held))[1:]}


def pnl(before, after, held, later=None, engine="market"):
    """By method and item, the rest of each row by its header. Every method must add up."""
    books = [blotter(*each) for each in (held, later) if each]
    header, *rows = run("PNL", market(before, engine), market(after, engine), *books)
    found = {}
    for row in rows:
        found.setdefault(row[0], {})[row[1]] = dict(zip(header[2:], row[2:], strict=True))
    whole = found["actual"]["total"]
    assert whole["value"] == pytest.approx(whole["value after"] - whole["value before"] + whole["cash"], abs=1e-6)
    for items in found.values():
        values = [each["value"] for each in items.values() if isinstance(each["value"], float)]
        assert [sum(values[:-1]), values[-1]] == pytest.approx([whole["value"]] * 2, abs=1e-6)
    return found


def book_on(day):
    held = [RUNNING | ({"notional": 2 * MILLION} if day == WED else {}), LAST, CAP]
    held += [trade("bond", "zero bond", end=MON), trade("fra", "fra", "payer", TUE, dt.date(2027, 9, 16), 0.03)]
    held += [EXERCISED if day > FRI else OPTION]
    held += [OPTION | {"trade": "lapses", "side": "receiver", "status": "expired" if day > FRI else None}]
    for_cash = {"trade": "for cash", "settlement": "cash", "notional": -MILLION, "strike": 0.027}
    held += [OPTION | for_cash | ({"settlement amount": 11_000} if day > FRI else {})]
    held += [trade("unwound", "swap", "payer", march(2028), march(2031), 0.02)] * (day < TUE)
    dealt = trade("dealt", "swaption", "payer", march(2028), march(2030), 0.03, premium=6000, premium_date=TUE)
    return held + [dealt] * (day > THU)


@pytest.mark.parametrize("engine", ["market", "auto"])
def test_five_days_add_up_to_the_change_in_value_plus_the_cash(engine):
    days = [pnl(a, b, book_on(a), book_on(b), engine) for a, b in pairwise(DAYS)]
    first, last = (sum(row[0] for row in priced(day, *book_on(day), engine=engine).values()) for day in (THU, WED))
    coupon = MILLION * 0.028 * 181 / 360  # from 15 September to 15 March
    fra = MILLION * (0.0305 - 0.03) * 184 / 360 / (1 + 0.0305 * 184 / 360)
    wanted = {"running": coupon - 25_000 * 359 / 360, "last": 35_000 * 359 / 360 - coupon, "cap": coupon * 8 / 28}
    wanted |= {"bond": MILLION, "fra": fra, "for cash": -11_000, "dealt": -6000, "option": 0, "lapses": 0, "unwound": 0}
    cash = {name: sum(day["actual"].get(name, {"cash": 0})["cash"] for day in days) for name in wanted}
    assert cash == pytest.approx(wanted, abs=1e-6)
    total = sum(day["actual"]["total"]["value"] for day in days)
    assert total == pytest.approx(last - first + sum(wanted.values()), abs=1e-6)
    assert [{name: row["event"] for name, row in day["actual"].items() if row["event"]} for day in days] == [
        {"dealt": "new"},
        {"last": "matured", "cap": "matured", "option": "exercised", "lapses": "expired", "for cash": "exercised"},
        {"bond": "matured", "fra": "matured", "for cash": "matured", "unwound": "cancelled"},
        {"running": "amended"},
    ]
    assert all(abs(day["predict"]["unexplained"]["value"]) < 10 for day in days[1:])
    assert engine == "auto" or not any("noise" in day["predict"] for day in days)
    amendment = quantlib_swap(TUE, "payer", march(2025), march(2030), 0.025)
    assert days[3]["waterfall"]["amendments"]["value"] == pytest.approx(amendment, abs=1e-4)


@pytest.mark.parametrize(
    "later",
    [[EXERCISED], [EXERCISED, ITS_SWAP], [OPTION, ITS_SWAP], [ITS_SWAP], [OPTION], None],
    ids=["said", "said and booked", "booked", "replaced", "inferred", "one blotter"],
)
def test_an_exercise_counts_once_however_it_is_booked(later):
    before, after = (quantlib_swap(day, "payer", TUE, march(2030, 16), 0.028) for day in (FRI, MON))
    found = pnl(FRI, MON, [OPTION], later)
    whole = found["actual"]["total"]
    assert [whole["value before"], whole["value after"]] == pytest.approx([before, after], abs=1e-4)
    assert found["predict"]["exercises"]["value"] == pytest.approx(0, abs=1e-4)  # it had no time value left
    assert found["predict"]["curve"]["value"] == pytest.approx(after - before, rel=0.15)
    assert ("taken as exercised" in str(whole["note"])) == (later in ([OPTION], None))


def test_without_a_status_the_money_decides_on_that_day_alone():
    for_cash, straddle = OPTION | {"settlement": "cash"}, OPTION | {"product": "straddle", "side": None, "strike": 0.04}
    held = [for_cash, straddle | {"trade": "straddle"}, OPTION | {"trade": "out", "side": "receiver"}]
    found, before = pnl(FRI, WED, held)["actual"], priced(FRI, *held)
    assert found["option"]["cash"] == pytest.approx(before["option"][0] * (1 + 0.0304 * 4 / 365), rel=1e-6)
    assert found["straddle"]["value after"] == pytest.approx(quantlib_swap(WED, "receiver", TUE, march(2030, 16), 0.04))
    assert (found["out"]["event"], found["out"]["value"]) == ("expired", 0)
    # Between Thursday and Monday the forward went through this strike, and nothing gives Friday's cash amount.
    assert "under 'status'" in refusal("PNL", market(THU), market(MON), blotter(OPTION | {"strike": 0.0305}))
    assert "'settlement amount'" in refusal("PNL", market(THU), market(MON), blotter(for_cash))


def test_a_trade_that_has_ended_is_worth_nothing_and_says_so():
    ended = {"last payment on 2027-03-15": LAST, "cancelled": RUNNING | {"status": "Cancelled"}}
    ended |= {"expired on 2027-03-12": OPTION | {"status": "Lapsed"}, "was settled": OPTION | {"settlement": "cash"}}
    ended |= {"reached the target": trade("t", "tarn", "receiver", march(2026, 16), march(2030), 0.07, target=0.03)}
    for said, held in ended.items():
        ((price, _, note),) = priced(WED, held).values()
        assert price == 0 and said in note and "Warning" not in note
        rows = run("RISK", market(WED), blotter(held))[1:]
        assert {row[3] for row in rows} == {0} and said in rows[0][5]
        row = pnl(TUE, WED, [held])["actual"][held["trade"]]
        assert (row["value"], row["event"]) == (0, None) and said in row["note"]


def test_a_premium_outlives_its_option():
    held = OPTION | {"status": "expired", "notional": -MILLION, "premium": 500, "premium date": TUE}
    assert priced(MON, held)["option"][0] == pytest.approx(500 * (1 - 0.0299 / 365))
    assert pnl(MON, TUE, [held])["actual"]["option"]["cash"] == 500


def test_a_trade_that_fails_is_left_out_of_every_total():
    found, alone = pnl(MON, TUE, [OPTION, RUNNING]), pnl(MON, TUE, [RUNNING])
    assert "Put exercised or expired under 'status'" in found["actual"]["option"]["note"]
    for method, items in found.items():
        assert items["total"]["value"] == alone[method]["total"]["value"]
        assert items["total"]["note"].startswith("Warning: this leaves out 1 trade: option.")


def test_a_trade_date_in_between_makes_a_new_trade():
    dealt = RUNNING | {"start": TUE, "trade date": FRI, "premium": 300, "premium date": FRI}
    found = pnl(THU, FRI, [dealt, LAST])
    row = found["actual"]["running"]
    assert row["value before"] == 0 and "had not been dealt" in row["note"]
    assert found["predict"]["new trades"]["value"] == pytest.approx(priced(FRI, dealt)["running"][0] - 300)


def test_a_trade_is_priced_before_its_trade_date_as_in_the_release_with_a_warning():
    early = ITS_SWAP | {"trade date": WED}
    price, _, note = priced(THU, early)["its swap"]
    assert price == pytest.approx(quantlib_swap(THU, "payer", TUE, march(2030, 16), 0.028), abs=1e-4)
    risks = [run("RISK", market(THU), blotter(each))[1:] for each in (early, ITS_SWAP)]
    assert [row[3] for row in risks[0]] == [row[3] for row in risks[1]]
    assert all("Warning" in text and "after the valuation date" in text for text in (note, risks[0][0][5]))
    row = pnl(THU, FRI, [early])["actual"]["its swap"]
    assert row["value"] == 0 and "counts as 0" in row["note"]


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({"strike": 0.02801}, True),
        ({"strike": 0.0208}, True),
        ({"end": march(2031, 17)}, True),
        ({"start": march(2027, 30), "end": dt.date(2030, 4, 1), "strike": 0.0281}, True),
        ({"strike": 0.031, "end": march(2032, 16)}, False),
        ({"strike": 0.0281, "side": "receiver"}, False),
    ],
)
def test_an_exercised_option_warns_of_a_booked_swap_that_is_nearly_its_own(change, warns):
    later = [EXERCISED, ITS_SWAP | change]
    notes = priced(MON, *later)["option"][2], pnl(FRI, MON, [OPTION], later)["actual"]["total"]["note"]
    assert ["counts twice" in str(note) for note in notes] == [warns] * 2


def test_on_its_expiry_day_an_option_lives_beside_a_swap_like_its_own_and_warns():
    price, _, note = priced(FRI, OPTION, ITS_SWAP)["option"]
    assert price == priced(FRI, OPTION)["option"][0] > 0 and "looks like its swap" in note
    assert priced(FRI, EXERCISED, ITS_SWAP)["option"][0] == 0


def test_a_running_trade_that_is_new_warns_of_a_coupon_in_its_cash():
    notes = [pnl(*days, [LAST], [LAST, RUNNING])["actual"]["running"]["note"] for days in ((FRI, TUE), (MON, TUE))]
    assert ["Check that this was ours" in str(note) for note in notes] == [True, False]


def test_a_trade_that_is_dropped_as_it_matures_keeps_its_last_payment():
    row = pnl(FRI, MON, [LAST, RUNNING], [RUNNING])["actual"]["last"]
    assert row["event"] == "matured" and row["cash"] == pytest.approx(35_000 * 359 / 360 - 28_000 * 181 / 360)


def test_a_cancelled_trade_loses_its_value_and_warns_of_a_payment_that_fell_due():
    found = pnl(FRI, MON, [RUNNING], [RUNNING | {"status": "cancelled"}])
    value = quantlib_swap(FRI, "payer", march(2025), march(2030), 0.025)
    assert found["predict"]["cancellations"]["value"] == pytest.approx(-value, abs=1e-4)
    assert "fell due in between" in found["actual"]["running"]["note"]


def test_a_bermudan_becomes_the_rest_of_its_swap():
    held = trade("b", "bermudan", "payer", march(2026, 16), march(2030, 16), 0.02)
    assert "under 'exercised on'" in priced(MON, held | {"status": "exercised"})["b"][2]
    found = pnl(FRI, MON, [held], [held | {"exercised on": FRI}])
    row = found["actual"]["b"]
    assert row["value after"] == pytest.approx(quantlib_swap(MON, "payer", TUE, march(2030, 16), 0.02), abs=1e-4)
    assert row["event"] == "exercised" and abs(found["predict"]["exercises"]["value"]) < 0.01 * row["value before"]


def test_a_simulated_trade_s_cash_is_exact_and_its_noise_is_an_item():
    held = trade("r", "tarn", "receiver", march(2026, 16), march(2029), 0.06, target=0.2)
    found = pnl(FRI, MON, [held], [held], engine="auto")
    row, prices = found["actual"]["r"], [priced(day, held, engine="auto")["r"][0] for day in (FRI, MON)]
    assert [row["value before"], row["value after"]] == pytest.approx(prices, abs=1e-9)
    assert row["cash"] == pytest.approx(MILLION * (0.06 - 2 * 0.028) * 181 / 360, abs=1e-6)
    noise = found["predict"].get("noise", {"value": 0, "standard error": 0})
    assert abs(noise["value"]) <= 4 * noise["standard error"]


def test_one_blotter_has_the_released_rows_and_says_what_noise_it_leaves_out():
    held = blotter(trade("r", "tarn", "receiver", march(2028), march(2030), 0.08, target=0.04))
    _, row, total, *items = run("PNL", market(MON, "auto"), market(TUE, "auto"), held)
    moves = ["time", "curve", "caps", "swaptions"]
    released = [*moves, "gamma", "volga", "vanna", "unexplained", "total", *moves, "other changes", "total"]
    assert [each[1] for each in items] == [*released, *moves, "unexplained", "total"]
    assert [each[2] for each in items if each[1] == "total"] == pytest.approx([total[2]] * 3)
    noise = float(row[4].split("leaves out ")[1].split()[0].replace(",", ""))
    assert row[7] - row[6] + row[8] - row[2] == pytest.approx(noise, rel=0.01) != 0


def test_a_tenor_in_two_blotters_is_struck_afresh_and_says_so():
    held = [trade("s", "swap", "payer", "1Y", "3Y", "ATM")]
    row = pnl(THU, FRI, held, held)["actual"]["s"]
    assert row["event"] == "amended" and "count from each day afresh" in row["note"]


def test_the_simple_conventions_take_one_blotter_and_lose_no_payment():
    days = [settings(valuation_date=day) + flat_curve() for day in (FRI, MON, TUE, WED)]
    held = blotter(trade("bond", "zero bond", end=MON))
    assert [run("PNL", *pair, held)[1][8] for pair in pairwise(days)] in ([MILLION, 0, 0], [0, MILLION, 0])
    assert "need real dates" in refusal("PNL", *days[:2], held, held)
