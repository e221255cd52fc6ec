"""Words around a table that would change a number are followed, or draw a warning."""

import datetime as dt

import pytest

from lmm_xl_udfs import call
from support.markets import run, settings

SETTINGS = settings(conventions="EUR-6M", valuation_date=dt.date(2026, 6, 15), vol_type="lognormal", method="constant")
SWAPS = [["instrument", "tenor", "rate (%)"], ["swap", "1Y", 2.4], ["swap", "10Y", 2.5]]
ZEROS = [["time", "zero rate (%)"], [1, 2.4], [10, 2.5]]
CAPS = [["maturity", "vol (%)"], ["2Y", 23], ["5Y", 24]]
BY_STRIKE = [["maturity", "0.5%", "1%", "2%"], ["2Y", "23%", "23%", "23%"], ["5Y", "24%", "24%", "24%"]]
TRADE = [["product", "side", "start", "end", "strike"], ["swaption", "payer", "1Y", "3Y", "3%"]]


def warnings(curve=(["curve"], *SWAPS), caps=(["caps"], *CAPS), trades=(["trades"], *TRADE)):
    ranges = [[[*row, *[None] * (8 - len(row))] for row in each] for each in (curve, caps, trades)]
    note = run("LMM_PRICE", SETTINGS, *ranges)[1]
    return " ".join(cell for cell in note if isinstance(cell, str) and cell.startswith(("Warning", "#LMM")))


@pytest.mark.parametrize(
    ("name", "lines", "table", "said"),
    [
        ("caps", ["caps", "Shift 3%"], CAPS, "'3%'"),
        ("caps", ["caps", "Caplet vols"], CAPS, "'caplet vols'"),
        ("caps", ["caps", "Premiums"], CAPS, "'premiums'"),
        ("caps", ["USD cap vols"], CAPS, "says USD"),
        ("caps", ["EUR cap vols", "Source: a broker, 15 June 2026"], CAPS, ""),
        ("curve", ["curve", "Annually compounded"], ZEROS, "'annually'"),
        ("curve", ["curve", "Continuously compounded, ACT/365"], ZEROS, ""),
        ("curve", ["curve", "Swap rates semi-annual ACT/365"], SWAPS, "'semi-annual'"),
        ("curve", ["Swap rates semi-annual ACT/365"], SWAPS, "'semi-annual'"),
        ("curve", ["curve", "Annual 30/360 against Euribor"], SWAPS, ""),
        ("curve", ["curve", "Swaps against 3M Euribor"], SWAPS, "'3m euribor'"),
        ("curve", ["curve", "Swaps against Euribor 6M"], SWAPS, ""),
        ("caps", ["caps", "3M Euribor to 1Y, then 6M Euribor"], CAPS, ""),
        ("caps", ["caps", "Strikes are offsets from ATM"], BY_STRIKE, "'offsets'"),
        ("caps", ["caps", "From the broker's closing screen of Monday, with a shift of 3%"], CAPS, "'3%'"),
        ("curve", ["curve (USD)"], SWAPS, "says USD"),
        ("curve", ["curve (ESTR)"], SWAPS, "says ESTR"),
        ("curve", ["USD SOFR swap curve"], SWAPS, "says USD"),
        ("curve", ["curve"], [["instrument", "tenor", "rate (SONIA)"], *SWAPS[1:]], "says SONIA"),
        ("curve", ["curve"], [[*SWAPS[0], "Chg", "High", "Time"], *([*r, 0.1, 2.6, "10:31"] for r in SWAPS[1:])], ""),
        ("trades", ["trades", "Notionals in millions"], TRADE, "'millions'"),
        ("trades", ["trades"], [[*TRADE[0], "Strategy"], [*TRADE[1], "Straddle"]], "Straddle"),
        ("trades", ["trades"], [[*TRADE[0], "Strategy"], [*TRADE[1], "Payer"]], ""),
        ("trades", ["trades"], [[*TRADE[0], "notional"], [*TRADE[1], "$1,000,000"]], "'USD' is not EUR"),
        ("trades", ["trades"], [[*TRADE[0], "notional"], [*TRADE[1], "€1,000,000"]], ""),
        ("curve", ["curve"], [["Term", "Unit", "Type", "Mid"], [6, "MO", "Cash", 2.4], [9, "YR", "Swap", 2.5]], ""),
    ],
)
def test_words_at_odds_with_the_reading_reach_the_price(name, lines, table, said):
    found = warnings(**{name: [*([line] for line in lines), *table]})
    assert said in found if said else not found


def test_a_ticker_of_fed_funds_is_not_taken_for_sofr():
    fixings = [["fixings", None, None], ["date", "Ticker", "Last"], [dt.date(2026, 6, 12), "FEDL01 Index", 3.9]]
    sofr = settings(conventions="SOFR", valuation_date=dt.date(2026, 6, 15))
    curve = [SWAPS[0], ["OIS", "1Y", 3.5]]
    assert "they are of EFFR" in call("LMM_BOOTSTRAP", [*sofr, [], ["curve"], *curve, [], *fixings])[0][0]
