"""A trade's own terms, under our headers and a desk's."""

import datetime as dt
from dataclasses import fields, replace

import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.products.terms import Terms
from lmm_xl_udfs.blocks.book.records import RECORD_TERMS
from lmm_xl_udfs.blocks.book.trades import MAX_TRADES
from lmm_xl_udfs.layout.vocabulary.blocks import BOOKED_COLUMNS, TRADE_COLUMNS
from support.blotters import HEADER, booked, fault, read, warnings
from support.markets import block, flat_market, refusal, run, settings

SWAP, CAP = ["swap", "payer", "2Y", "7Y", 0.03], ["cap", None, "2Y", "7Y", 0.03]
SWAPTION, BERMUDAN = ["swaption", *SWAP[1:]], ["bermudan", *SWAP[1:]]
FRA, JUNE = ["fra", "payer", "6M", "12M", 0.03], dt.date(2025, 6, 16)


@pytest.mark.parametrize(
    ("trade", "columns", "terms"),
    [
        (SWAP, {"spread": 0.004}, {"spread": 0.004}),
        (SWAP, {"Margin": "40bp"}, {"spread": 0.004}),
        (SWAP, {"Margin (bp)": 4}, {"spread": 0.0004}),
        (SWAP, {"Margin \uff08bp\uff09": 4}, {"spread": 0.0004}),
        (SWAP, {"Margin": 25}, {"spread": 0.0025}),
        (SWAP, {"Margin": 0.25, "strike": 3}, {"spread": 0.0025}),
        (SWAPTION, {"Float Spread %": "-0,15"}, {"spread": -0.0015}),
        (SWAP, {"spread": "0.4%", "Margin (bp)": 40}, {"spread": 0.004}),
        (SWAP, {"Fixed Freq": "S/A", "Float Freq": "6M"}, {"fixed_period": Tenor(6), "period": Tenor(6)}),
        (SWAP, {"fixed period": 0.25}, {"fixed_period": Tenor(3)}),
        (SWAP, {"Fixed frequency (months)": 6}, {"fixed_period": Tenor(6)}),
        (SWAP, {"day count": "Act/365 (Fixed)"}, {"day_count": "ACT/365F"}),
        (SWAP, {"Day count (fixed)": "Actual/Actual"}, {"fixed_day_count": "ACT/ACT"}),
        (SWAP, {"Day count (float)": "30/360"}, {"day_count": "30/360"}),
        (SWAP, {"Frequency": "Annual", "Basis": "30/360"}, {}),
        (SWAP, {"Basis": "ACT/360", "Float DCC": None}, {"fixed_day_count": "ACT/360"}),
        (SWAP, {"Basis": "A365", "Fixed basis": "30E/360"}, {"day_count": "ACT/365F", "fixed_day_count": "30E/360"}),
        (CAP, {"Frequency": "S", "Basis": "30/360"}, {"period": Tenor(6), "day_count": "30/360"}),
        (SWAP, {"Roll day": "17th"}, {"roll": 17}),
        (SWAP, {"Roll date": dt.date(2026, 7, 17)}, {"roll": 17}),
        (SWAP, {"Roll convention": "Mod. Following", "Stub": "None"}, {}),
        (SWAP, {"Stub type": "Long Final"}, {"stub": "long back"}),
        (SWAPTION, {"Settlement": "Par Yield Curve - Unadjusted"}, {"settlement": "par yield"}),
        (SWAPTION, {"Cash/Physical": "C"}, {"settlement": "cash"}),
        (SWAPTION, {"Expiry date": "16/06/2025"}, {"expiry": JUNE}),
        (SWAPTION, {"Option tenor (months)": 18}, {"expiry": Tenor(18)}),
        (SWAPTION, {"Expiry": 0, "Roll": 0, "Fixed Freq": 0, "Basis": 0}, {}),
        (SWAPTION, {"Notice days": "10BD"}, {"notice": 10}),
        (BERMUDAN, {"Non call": "NC3", "Call freq": "2Y"}, {"first_call": Tenor(36), "call_period": Tenor(24)}),
        (CAP, {"Premium": 5e4, "Premium date": JUNE}, {"premium": 5e4, "premium_date": JUNE}),
        (CAP, {"Premium (bp)": 50, "Premium date": JUNE}, {"premium": 5e4, "premium_date": JUNE}),
        (CAP, {"Premium": "0.5%", "Premium date": JUNE}, {"premium": 5e4, "premium_date": JUNE}),
        (SWAP, {"Premium": 0, "Premium date": "tbc"}, {}),
        (SWAPTION, {"Exercise style": "Bermudan"}, {"product": "bermudan"}),
        (SWAPTION, {"side": None, "Option type": "Receiver"}, {"side": "receiver"}),
        (SWAPTION, {"side": "-", "Payoff": "Straddle"}, {"product": "straddle", "side": None}),
        (CAP, {"Cap/Floor": "Floor"}, {"product": "floor"}),
        (CAP, {"Payoff": "Binary", "product": "Cap/Floor", "C/F": "F"}, {"product": "digital floor"}),
        (CAP, {"Settlement": "Cash", "Expiry": "7Y", "Fixed Freq": "n/a", "Lockout": "none", "cms tenor": "-"}, {}),
        (FRA, {"Frequency": "6M", "Roll": "EOM", "Margin": 0, "Fixed DCC": "A/365"}, {"day_count": "ACT/365F"}),
    ],
)
def test_cells_that_leave_no_doubt(trade, columns, terms):
    row = booked(trade, columns)
    assert not warnings(row) and row.terms == replace(booked(trade, {}).terms, **terms)


@pytest.mark.parametrize(
    ("trade", "columns", "terms", "doubt"),
    [
        (SWAP, {"Basis": "ACT/360"}, {"day_count": "ACT/360"}, "taken for the floating leg's day count"),
        (SWAP, {"Basis": "ACT/365"}, {"fixed_day_count": "ACT/365F"}, "taken for the fixed leg's day count"),
        (SWAP, {"Frequency": "Q"}, {"fixed_period": Tenor(3)}, "taken for the fixed leg's period"),
        (SWAP, {"day count": "30/360"}, {"day_count": "30/360"}, "though it is usual for the fixed leg"),
        (SWAP, {"Margin": 1.5, "strike": 3}, {"spread": 0.015}, "1.5 is read in percent, as the strikes are"),
        (SWAP, {"Stub": "none", "end": "87M"}, {"end": Tenor(87)}, "its dates leave a stub"),
        (SWAPTION, {"Notice": "30 days"}, {"notice": 30}, "is read as business days"),
        (SWAP, {"Upfront": 5e4, "Fee date": JUNE}, {"premium": 5e4, "premium_date": JUNE}, "the long side pays"),
        (CAP, {"Premium": 45, "Premium date": JUNE}, {"premium": 45, "premium_date": JUNE}, "read as an amount"),
        (SWAPTION, {"Call/Put": "Call"}, {}, "'Call/Put' is not read"),
    ],
)
def test_a_guess_is_a_warning(trade, columns, terms, doubt):
    row = booked(trade, columns)
    assert doubt in warnings(row) and row.terms == replace(booked(trade, {}).terms, **terms)


@pytest.mark.parametrize(
    ("trade", "columns", "expected"),
    [
        (SWAP, {"Margin": 0.25}, "Margin: the unit of 0.25 is in doubt"),
        (SWAP, {"Margin": 10, "strike": 3}, "Margin: the unit of 10 is in doubt"),
        (SWAP, {"spread": 0.004, "Margin (bp)": 4}, "its spread is both"),
        (SWAP, {"Fixed Freq": 2}, "2 is not a frequency"),
        (SWAP, {"fixed period": "28D"}, "4W is not a whole number of months"),
        (SWAP, {"Fixed DCC": "ACT/ACT ICMA"}, "is not a day count"),
        (SWAP, {"Basis": "A365", "Fixed DCC": "30/360", "Float DCC": "A360"}, "the day count of neither leg"),
        (SWAP, {"Spread (fixed)": "10bp"}, "cannot be given for the leg (fixed)"),
        (SWAP, {"Day count (pay leg)": "30/360"}, "cannot be given for the leg (payleg)"),
        (SWAP, {"Roll": 32}, "32 is not a roll"),
        (SWAP, {"Stub": "both"}, "Use one of: front, back, long front, long back"),
        (SWAP, {"Lookback": 5}, "only an overnight rate has a lookback"),
        (SWAPTION, {"Notice": "1M"}, "not a count of business days"),
        (SWAPTION, {"Notice": "1.5D"}, "not a count of business days"),
        (SWAPTION, {"Notice (calendar days)": 30}, "(calendardays) is not understood"),
        (SWAPTION, {"product": "European swaption", "Style": "Bermudan"}, "by its other cells it is a swaption"),
        (CAP, {"product": "Cap/Floor"}, "could be a cap or a floor"),
        (CAP, {"Premium (k)": 50}, "(k) is not understood"),
        (CAP, {"Premium (USD)": 5e4}, "'USD' is not EUR"),
        (CAP, {"Premium": "45bp", "notional": None}, "a share of the notional"),
        (FRA, {"Frequency": "3M"}, "an FRA has one period"),
        (FRA, {"Buy/Sell": "Sell"}, "an FRA that is sold is a receiver"),
        (FRA, {"tenor": "3x9"}, "not that of a 3x9"),
        (FRA, {"start": "9x3", "end": None}, "not the months of one FRA"),
    ],
)
def test_what_fails_a_row(trade, columns, expected):
    text = fault(booked(trade, columns))
    assert text.startswith("trades, A") and expected in text


def test_an_overnight_leg():
    row = booked(SWAP, {"Lookback days": "5BD", "Rate cutoff": 2, "Reset frequency": "Daily"}, "SOFR")
    assert not warnings(row) and (row.trade.lookback, row.trade.lockout, row.trade.period) == (5, 2, None)
    row = booked(SWAP, {"Frequency": "Quarterly"}, "SOFR")
    assert row.trade.period == row.trade.fixed_period == Tenor(3) and "the period of both legs" in warnings(row)
    assert "does not shift" in fault(booked(SWAP, {"Lookback": 5, "Observation shift": "Y"}, "SOFR"))


def test_one_large_spread_shows_its_column_to_be_in_basis_points():
    rows, _ = read(block("trades", [*HEADER, "Margin"], *(["A", *SWAP, 1, cell] for cell in (45, -8, 0.25, "0.1%"))))
    assert [rows[r].trade.spread for r in (0, 1, 3)] == [0.0045, -0.0008, 0.001]
    assert "the unit of 0.25 is in doubt" in fault(rows[2])


@pytest.mark.parametrize("columns", [{"Expiry": "5Y", "Swap tenor": "10Y"}, {"Tenor": "5Y x 10Y"}, {"Tenor": "5y10y"}])
def test_a_swaption_by_its_expiry_and_tenor(columns):
    row = booked(["swaption", "payer", None, None, 0.03], columns)
    assert "Expires 2029-01-15, into 2029-01-17 to 2039-01-17." in map(str, row.notes)


@pytest.mark.parametrize(
    ("columns", "side"),
    [
        ({"tenor": "3x9", "side": "Buy"}, "payer"),
        ({"start": "3X9", "Buy/Sell": "Sell"}, "receiver"),
        ({"product": "FRA 3x9", "side": "Rec", "B/S": "S"}, "receiver"),
        ({"product": "3v9 FRA", "position": "short"}, "receiver"),
        ({"product": "Forward rate agreement", "start": "3M", "tenor": "3x9", "side": "Pay"}, "payer"),
    ],
)
def test_an_fra_as_it_is_dealt(columns, side):
    row = booked(["fra", None, None, None, 0.03], columns)
    assert not warnings(row) and row.trade == booked(["fra", side, "3M", "9M", 0.03], {}).trade


def test_an_fra_with_dates_takes_only_its_length_from_its_name():
    dated = ["fra", "payer", dt.date(2024, 2, 12), dt.date(2024, 8, 12), 0.03]
    assert booked(dated, {"tenor": "3x9"}).trade == booked(dated, {}).trade
    assert booked(dated, {"tenor": "3x9", "end": None}).terms.tenor == Tenor(6)
    assert "not the 3 months of a 3x6" in fault(booked(dated, {"tenor": "3x6"}))


def test_a_sold_fra_with_a_negative_notional_is_sold_once():
    trade = booked(["fra", "Sell", "3M", "9M", 0.03], {"notional": -1e7}).trade
    assert trade.sign * trade.notional == -1e7


def test_every_term_has_a_column_and_a_line_of_help():
    terms = {field.name.replace("_", " ") for field in fields(Terms)} - {"schedule"}
    assert terms == {*TRADE_COLUMNS[1:], *BOOKED_COLUMNS, "position", "currency", "index"}
    assert {row[0] for row in run("HELP", "terms")[1:]} == {"trade", "status", "trade date", *RECORD_TERMS, *terms}


def test_too_many_trades_are_refused(monkeypatch):
    assert MAX_TRADES >= 50_000
    monkeypatch.setattr("lmm_xl_udfs.blocks.book.trades.MAX_TRADES", 2)
    book = block("trades", HEADER, *[["A", *CAP, 1]] * 3)
    assert "it has 3 trades. Price at most 2 at a time" in refusal("PRICE", flat_market(), book, settings(seed=5))


def test_a_cms_swap_with_a_fixed_rate_warns_that_it_is_against_floating():
    for strike, warns in ((0.03, True), (0, False), ("n/a", False)):
        row = booked(["cms swap", "payer", "1Y", "5Y", strike], {"cms tenor": "10Y"})
        assert ("has no fixed leg" in warnings(row)) == warns
