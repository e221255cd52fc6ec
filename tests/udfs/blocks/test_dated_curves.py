"""Curves quoted by dates and by tickers, and the guesses that reading a curve could make."""

import datetime as dt
import math

import pytest
import QuantLib as ql

import lmm_xl
from lmm_xl_udfs import read_range
from support.markets import block, refusal, run, settings, trades, value
from support.quantlib_oracle import to_ql

D = dt.date.fromisoformat
SOFR = settings(valuation_date="2024-08-14", conventions="SOFR")
EUR = settings(valuation_date="2026-06-15", conventions="EUR-6M")
MEETINGS = [*map(D, ["2024-08-16", "2024-09-19", "2024-11-08", "2024-12-19", "2025-01-30", "2025-03-20"])]
PERIODS = list(zip(MEETINGS, MEETINGS[1:], [5.33, 4.98, 4.65, 4.32, 4.08], strict=False))
QUOTES = "curve|instrument,tenor,rate (%)"


def rows(text):
    def cell(word):
        try:
            return float(word)
        except ValueError:
            return word or None

    return [[cell(word) for word in line.split(",")] for line in text.split("|")] + [[]]


def warnings(*ranges):
    return [row[0] for row in run("NOTES", *ranges) if row[0].startswith("Warning")]


def factors(*ranges):
    return [row[2] for row in run("BOOTSTRAP", *ranges)[1:]]


def meeting_curve(header="instrument,start,end,rate (%)", first=("OIS",), periods=PERIODS):
    return block("curve", header.split(","), *([*first, *period] for period in periods))


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("instrument,start,end,rate (%)", ["OIS"]),
        ("instrument,start,end,rate (%)", ["FRA"]),
        ("instrument,start,end,rate (%)", ["deposit"]),
        ("Type,Term,Effective date,Maturity,Mid", ["OIS", "FOMC"]),
        ("start,end,forward (%)", []),
        ("Start date,End date,Rate", []),
    ],
)
def test_each_meeting_period_reprices(header, first):
    market = SOFR + meeting_curve(header, first)
    found = run("DISCOUNT", market, MEETINGS)[0]
    for (start, end, rate), near, far in zip(PERIODS, found, found[1:], strict=False):
        assert (near / far - 1) * 360 / (end - start).days == pytest.approx(rate / 100, abs=1e-11)
    assert value("FORWARD", market, 0, "3M") == pytest.approx(0.050898, abs=5e-7)
    assert not warnings(market)


def test_forward_and_broken_dated_swaps_agree_with_quantlib():
    ql.Settings.instance().evaluationDate = ql.Date(14, 8, 2024)
    dated = [
        ("2024-08-16", "2025-03-19", 0.05),
        ("2025-03-19", "2027-03-17", 0.037),
        ("2025-08-18", "2030-11-20", 0.034),
    ]
    helpers = [
        ql.OISRateHelper.forDates(to_ql(D(start)), to_ql(D(end)), rate, ql.Sofr(), paymentLag=2)
        for start, end, rate in dated[1:]
    ]
    helpers.append(ql.OISRateHelper.forDates(to_ql(D(dated[0][0])), to_ql(D(dated[0][1])), 0.05, ql.Sofr()))
    curve = ql.PiecewiseLogLinearDiscount(ql.Date(14, 8, 2024), helpers, ql.Actual365Fixed())
    market = SOFR + block("curve", ["instrument", "start", "end", "rate"], *(["OIS", *each] for each in dated))
    dates = [date.to_date() for date in curve.dates()]
    assert run("DISCOUNT", market, dates)[0] == pytest.approx([curve.discount(to_ql(d)) for d in dates], abs=1e-9)


@pytest.mark.parametrize("name", ["EUR-6M", "ESTR", "ZAR"])
@pytest.mark.parametrize("today", ["2026-06-15", "2024-02-27", "2025-05-28", "2026-12-29"])
def test_a_swap_by_its_maturity_date_has_its_own_schedule(name, today):
    market = settings(valuation_date=today, conventions=name, period="6M")
    quotes = {1: 2.4, 2: 2.55, 3: 2.7, 7: 2.9, 12: 3.0}
    by_tenor = run("BOOTSTRAP", market, block("Swaps", ["tenor", "rate"], *([f"{n}Y", r] for n, r in quotes.items())))
    by_date = block("Swaps", ["Maturity", "Mid"], *([by_tenor[2 * n][1], rate] for n, rate in quotes.items()))
    assert run("BOOTSTRAP", market, by_date) == by_tenor
    assert not warnings(market, by_date)


@pytest.mark.parametrize(
    "curve",
    [
        "curve|instrument,tenor,rate (%)|swap,2Y,2.5|swap,2Y3Y,3",
        "curve|instrument,tenor,rate (%)|swap,2Y,2.5|swap,2Yx3Y,3",
        "curve|instrument,start,tenor,rate (%)|swap,,2Y,2.5|swap,2Y,3Y,3",
        "curve|instrument,start,end,rate (%)|swap,,2Y,2.5|swap,2Y,5Y,3",
        "curve|instrument,start,end,rate (%)|swap,2026-06-17,2028-06-17,2.5|swap,2028-06-19,2031-06-17,3",
    ],
)
def test_a_forward_starting_swap_reprices(curve):
    assert run("SWAP_RATE", EUR + rows(curve), [0, "2Y"], ["2Y", "3Y"])[0] == pytest.approx([0.025, 0.03], abs=1e-11)


def test_risk_and_profit_and_loss_on_a_meeting_curve():
    def market(today, moved=0.0):
        periods = [*PERIODS[1:2], (*PERIODS[2][:2], PERIODS[2][2] + moved), *PERIODS[3:]]
        periods = [(None, MEETINGS[1], 5.33), *periods, (MEETINGS[-1], D("2026-09-16"), 3.8)]
        given = settings(valuation_date=today, conventions="SOFR", vol_type="normal", method="constant", horizon="1Y")
        return given + meeting_curve(periods=periods) + rows("caplets (bp)|expiry,vol|6M,100")

    swap = trades(["swap", "payer", "2024-11-08", "2025-02-08", 0.04, 1e8], columns=["notional"])
    change = run("PRICE", market("2024-08-14", 0.01), swap)[1][1] - run("PRICE", market("2024-08-14"), swap)[1][1]
    (risk,) = [row for row in run("RISK", market("2024-08-14"), swap) if "2024-11-08 to 2024-12-19" in str(row)][:1]
    assert any(cell == pytest.approx(change, rel=1e-3) for cell in risk if isinstance(cell, float)), risk
    explained = run("PNL", market("2024-08-14"), market("2024-08-15", 0.01), swap)
    unexplained = [row[2] for row in explained if row[1] == "unexplained"]
    assert unexplained and max(map(abs, unexplained)) < 0.01 * change


def test_python_takes_dates_and_tickers():
    table = [{"instrument": "OIS", "start": a, "end": b, "rate": rate / 100} for a, b, rate in PERIODS]
    table += [{"instrument": "future", "tenor": "SR3H5", "rate": 96.1}]
    table += [{"instrument": "OIS", "tenor": "2026-08-17", "rate": 0.04}]
    market = lmm_xl.Market(table, valuation_date="2024-08-14", conventions="SOFR")
    cells = rows("curve|instrument,tenor,rate (%)|future,H25,96.1|OIS,2Y,4") + meeting_curve()
    assert market.discount("18M") == pytest.approx(value("DISCOUNT", SOFR + cells, "18M"), abs=1e-14)


@pytest.mark.parametrize(
    ("name", "plain", "tickers"),
    [
        ("SOFR", "future,H27", ["SR3H7", "SFRH27", "SFRH7 Comdty", "SRAH7", "/SR3H27", "sr3 h7"]),
        ("SOFR", "1M future,F27", ["SR1F7", "SERF7", "SERF27 Comdty"]),
        ("EUR-3M", "future,H27", ["ERH7", "FEIH7", "FEU3H27"]),
        ("ESTR", "future,H27", ["ESRH7", "ER3H7", "KTRH7 Comdty"]),
        ("SONIA", "future,Z26", ["SFIZ6", "SO3Z26"]),
    ],
)
def test_futures_by_ticker(name, plain, tickers):
    market = settings(valuation_date="2026-06-15", conventions=name) + rows(f"{QUOTES}|deposit,3M,3")
    expected = factors(market, rows(f"{QUOTES}|{plain},96.5"))
    for ticker in tickers:
        for table in (f"{QUOTES}|future,{ticker}", f"Futures|Ticker,Last|{ticker}", f"curve|Contract,Price|{ticker}"):
            assert factors(market, rows(f"{table},96.5")) == expected, (ticker, table)
    beside = rows(f"curve|instrument,tenor,ticker,rate|future,{plain[-3:]},{tickers[0]},96.5")
    assert factors(market, beside) == expected


@pytest.mark.parametrize("dates", ["start|future,2024-09-18", "end|future,2024-12-18", "end|future,2024-12-17"])
def test_a_future_by_its_dates(dates):
    market = SOFR + rows(f"{QUOTES}|OIS,1W,5.3")
    assert factors(market, rows(f"curve|rate,instrument,{dates.replace('|', '|95,')}")) == factors(
        market, rows(f"{QUOTES}|future,U24,95")
    )


def test_tickers_make_a_discount_curve_an_overnight_one():
    market = EUR + rows(f"{QUOTES}|swap,1Y,3|discount curve|instrument,tenor,rate (%)|deposit,3M,2|future,ESRH7,97.9")
    assert "all its rows follow ESTR" in str(run("NOTES", market))


@pytest.mark.parametrize(
    ("market", "curve", "words"),
    [
        (SOFR, f"{QUOTES}|future,ERH5,96", "on EURIBOR, and the curve is of SOFR"),
        (SOFR, f"{QUOTES}|future,ZQH5,96", "on EFFR"),
        (EUR, f"{QUOTES}|future,ERH7,96", "on 3M EURIBOR, and the curve is of the 6M rate"),
        (EUR, f"{QUOTES}|future,ESRH7,96", "on ESTR"),
        (SOFR, f"{QUOTES}|1M future,SR3H5,96", "three-month future"),
        (SOFR, f"{QUOTES}|future,XYZH5,96", "not a futures month"),
        (SOFR, "curve|instrument,tenor,ticker,rate|future,M25,SR3H5,96", "of another month"),
        (SOFR, "curve|instrument,start,end,rate|OIS,2025-03-01,2025-01-02,4", "ends before it starts"),
        (SOFR, "curve|instrument,start,rate|OIS,2025-03-03,4", "no tenor and no end"),
        (SOFR, "curve|start,end,rate|0,1Y,4|0,5Y,4", "par, zero or forward"),
        (EUR, "curve,,,,|,,3m,6m,12m|,2026-06-15,,,|,2026-09-15,2.2,2.3,2.4", "header row of 'curve', 3m, 6m, 12m"),
    ],
)
def test_refusals(market, curve, words):
    assert words in refusal("BOOTSTRAP", market, rows(curve))


@pytest.mark.parametrize(
    ("market", "curve", "words"),
    [
        (EUR, "curve|instrument,tenor,end,rate|swap,5Y,2031-06-17,3", None),
        (EUR, "curve|Type,Term,Maturity,Mid|swap,2Y,2028-06-19,3|swap,5Y,2031-07-17,3", "its row says 2031-07-17"),
        (EUR, f"{QUOTES}|swap,2031-06-19,3", "a 5Y swap ends on 2031-06-17"),
        (EUR, "curve|date,instrument,tenor,rate|2026-06-15,swap,2Y,3|2026-06-15,swap,5Y,3", None),
        (EUR, "curve|date,instrument,tenor,rate|2026-05-15,swap,2Y,3|2026-05-15,swap,5Y,3", "not the valuation date"),
        (EUR, f"{QUOTES}|deposit,3,2|swap,10,3", "long for a deposit"),
        (EUR, "Swaps|tenor,rate|6M,2|5Y,3", "usually a deposit"),
        (EUR, "Deposits|tenor,rate|6M,2|5Y,3", "usually a swap"),
        (EUR, "curve|instrument,tenor,rate|swap,2Y,0.15", "may be low ones in percent"),
        (SOFR, f"{QUOTES}|OIS,1W,5|future,2024-09-18,95", "not their end"),
        (SOFR, f"{QUOTES}|OIS,1W,5|future,V24,95", "make it a '1M future'"),
        (SOFR, "curve|instrument,tenor,start,rate|OIS,1W,,5|future,Z24,2024-09-18,95", "runs from 2024-12-18"),
        (SOFR, f"{QUOTES}|future,Z24,95", "no quote covers the time before 2024-12-18"),
        (SOFR, "curve|instrument,start,end,rate|OIS,2024-08-01,2024-09-19,5|OIS,,1Y,4", "left out"),
        (SOFR, "curve|start,forward|2024-08-16,5.3|2024-10-01,5|2024-11-15,4.6", "Add 'end'"),
        ([], "curve|time,zero rate|3,4|6,4|12,4|24,4", "may be months"),
        ([], "curve|time (years),zero rate|3,4|6,4|12,4|24,4", None),
        ([], "curve|term,spot rate|1,4|5,4", "Set 'compounding'"),
        (settings(compounding="annual"), "curve|term,spot rate|1,4|5,4", None),
        ([], "curve|time,df,zero rate (%)|1,0.9615,4|2,0.9246,4|5,0.8219,4", None),
        ([], "curve|time,df,zero rate (%)|1,0.9615,4|2,0.9246,4.2|5,0.8219,4", "curve, 2: its zero rate, 4.2"),
        ([], "curve|time,df,forward|1,0.9615,.04|2,0.9246,.05|3,0.8890,.04", "its forward, 0.05"),
        (EUR, "curve|time,date,df|1,2027-06-15,0.96|2,2029-06-15,0.92", "its time is 2"),
    ],
)
def test_a_guess_is_a_warning_unless_the_data_settles_it(market, curve, words):
    found = warnings(market + rows(curve))
    assert len(found) == bool(words) and all(words in text and len(text) < 255 for text in found), found


@pytest.mark.parametrize("header", ["discounts", "Discount Fctr", "OIS DF", "discout factor", "P(0,T)"])
def test_a_near_miss_of_discount_factors_beats_the_zero_rates(header):
    curve = block("curve", ["tenor", "spot rates", header], [1, 0.04, 0.96098034], [10, 0.04, 0.67165314])
    assert value("DISCOUNT", curve, 10) == pytest.approx(0.67165314, abs=1e-14) and not warnings(curve)


@pytest.mark.parametrize(
    ("curve", "years", "factor"),
    [
        ("Payment Date,Term[day],Discount|15 June 2026,0,1|15 December 2026,183,0.9887", 0.5, 0.9887),
        ("curve|Term (days),DF|365,0.97|730,0.94", 2, 0.94),
        ("curve|time (months),zero rate|6,4|24,4", 2, math.exp(-0.08)),
        ("curve|instrument,tenor (months),rate|deposit,6,4", 0.5, 1 / 1.02),
        ("curve|instrument,tenor,rate|Depo.,6M,\uff14\uff0e\uff15 %", 0.5, 1 / 1.0225),
        ("curve|time,zero rate (annual)|2,4", 2, 1.04**-2),
        ("curve|time,zero rate (semi-annual)|2,4", 2, 1.02**-4),
        ("curve|time,zero rate|1,-0.45|2,0.05", 1, math.exp(0.0045)),
    ],
)
def test_what_has_one_reading_is_read(curve, years, factor):
    assert value("DISCOUNT", rows(curve), years) == pytest.approx(factor, abs=1e-12) and not warnings(rows(curve))


@pytest.mark.parametrize(("delimiter", "mark"), [("\t", "."), (";", ","), (";", "."), ("\t", ",")])
def test_a_rate_with_three_decimals_is_not_thousands(tmp_path, delimiter, mark):
    def read(text):
        (path := tmp_path / "quotes.csv").write_text(text.replace(",", delimiter).replace(".", mark).replace("|", "\n"))
        return read_range(path)

    curve = "instrument,tenor,rate (%)|deposit,6M,2.305|swap,5Y,2.903"
    expected = factors(EUR, rows(curve))
    assert factors(EUR, read(curve)) == expected
    assert factors(EUR, [[cell.replace(".", mark) for cell in row.split(",")] for row in curve.split("|")]) == expected
    assert read("caps|maturity,vol|5Y,20.125").rows[-1][1] == 20.125
    with pytest.raises(lmm_xl.LmmError, match=r"could be 1\.234 or 1234"):
        read(f"{curve}||trade,product,end,strike,notional|a,cap,2Y,2.125,1.234")
