"""A trade's own terms and its schedule, from Python."""

import datetime as dt
from dataclasses import fields, replace

import pandas as pd
import pytest

from lmm_xl import LmmError, Market, Model, Trade, calibrate, price
from lmm_xl.products.terms import Terms
from support.markets import block, padded, run, settings

pytestmark = pytest.mark.filterwarnings("ignore::lmm_xl.LmmWarning")

SOFR = {"valuation_date": dt.date(2026, 6, 15), "conventions": "SOFR", "vol_type": "lognormal"}
CURVE, CAPS = [("OIS", "1Y", 0.034), ("OIS", "5Y", 0.036), ("OIS", "10Y", 0.038)], [("2Y", 0.27), ("10Y", 0.22)]
FIXINGS = {"date": [dt.date(2026, 6, 11)], "CMS 2Y": [0.041]}
SWAP = {"side": "payer", "start": "1Y", "end": "5Y", "strike": 0.035, "notional": 1e6}
STEPS = [{"date": "2Y", "notional": 8e5, "call": True}, {"date": "3Y", "strike": 0.04, "spread": 0.001, "call": True}]
BOOK = {
    "swap": SWAP | {"spread": 0.002, "period": "3M", "day_count": "ACT/365F", "lookback": 5, "lockout": 2},
    "cms swap": SWAP | {"start": "2026-06-15", "end": "2029-06-15", "strike": None, "cms_tenor": "2Y", "roll": 15},
    "swaption": SWAP | {"start": None, "expiry": "18M", "fixed_period": "6M", "settlement": "par yield"},
    "straddle": SWAP | {"side": None, "end": "63M", "fixed_day_count": "30/360", "stub": "long back"},
    "bermudan": SWAP | {"notice": 10, "premium": 5e3, "premium_date": "2026-07-01", "schedule": STEPS},
    "fra": {"tenor": "3x6", "position": "sell", "strike": 0.035, "notional": 1e6},
    "digital floor": SWAP | {"side": None, "start": "2027-06-16", "end": "2029-06-20", "roll": "IMM"},
}


@pytest.fixture(scope="module")
def model():
    return calibrate(Market(CURVE, caps=CAPS, fixings=FIXINGS, **SOFR))


def test_a_trade_takes_every_term():
    assert {field.name for field in fields(Trade)} == {"name", *(field.name for field in fields(Terms))}


def test_keywords_and_frames_give_the_digits_of_cells(model):
    rows = [{"trade": name, "product": name} | terms for name, terms in BOOK.items()]
    header = [key for key in dict.fromkeys(key for row in rows for key in row) if key != "schedule"]
    columns = ["date", "notional", "strike", "spread", "call"]
    cells = settings(**SOFR, paths=1024) + block("curve", ["instrument", "tenor", "rate"], *CURVE)
    cells += block("caps", ["maturity", "vol"], *CAPS) + block(
        "fixings", FIXINGS, [each[0] for each in FIXINGS.values()]
    )
    cells += block("trades", header, *([row.get(key) for key in header] for row in rows))
    cells += block("schedules", ["trade", *columns], *(["bermudan", *map(step.get, columns)] for step in STEPS))
    expected = [row[1] for row in run("PRICE", padded(cells))[1:]]
    as_columns = {key: [row.get(key) for row in rows] for key in (*header, "schedule")}
    for trades in ([Trade(name, **terms) for name, terms in BOOK.items()], pd.DataFrame(rows), as_columns):
        assert list(price(model, trades, paths=1024).to_frame()["price"]) == expected


def test_a_schedule_may_be_any_table_and_is_copied():
    trade = Trade("bermudan", **SWAP, schedule=STEPS)
    for table in (pd.DataFrame(STEPS), pd.DataFrame(STEPS).set_index("date"), iter(STEPS)):
        assert {Trade("bermudan", **SWAP, schedule=table)} == {trade}
    assert replace(trade, strike=0.04).schedule == trade.schedule


def test_swap_rates_may_come_by_tenor_and_serve_a_stored_model(model, tmp_path):
    trade, day = Trade("cms swap", **BOOK["cms swap"]), "2026-06-11"
    model.save(path := tmp_path / "model.csv")
    tables = {"date": [day], "2Y": [0.041]}, [{"date": day, "tenor": "2Y", "rate": 0.041}]
    first, second = (price(Model.load(path, fixings=table), trade, paths=1024).total for table in tables)
    assert first == second
    with pytest.raises(LmmError, match="needs the 2Y swap rate of 2026-06-11"):
        price(Model.load(path), trade, paths=1024)


@pytest.mark.parametrize(
    ("product", "terms", "expected"),
    [
        ("swap", {"day_count": "ACT/364"}, "day_count: 'ACT/364' is not known"),
        ("swap", {"period": "28D"}, "not a whole number of months"),
        ("swap", {"roll": 0}, "roll: 0 is not a whole number from 1 to 31"),
        ("swap", {"lookback": 2.5}, "lookback: 2.5 is not a whole number"),
        ("swap", {"lockout": True}, "lockout: True is not a whole number"),
        ("swap", {"settlement": "cash"}, "a swap has no 'settlement'"),
        ("swaption", {"first_call": "2Y"}, "a swaption has no 'first call'"),
        ("swap", {"schedule": [{"date": "2Y", "notionl": 1}]}, "Did you mean 'notional'"),
        ("swap", {"schedule": [{"notional": 1}]}, "has no 'date'"),
        ("swap", {"schedule": [{"date": "2Y", "strike": 3.5}]}, "would be a rate of 350%"),
        ("bermudan", {"schedule": [{"date": "2Y", "call": False}]}, "no notional, strike, spread or call date"),
        ("fra", {"tenor": "3x6"}, "gives its start and its end"),
        ("fra", {"position": "sell"}, "an FRA that is sold is a receiver"),
    ],
)
def test_a_bad_term_is_refused_at_once(product, terms, expected):
    with pytest.raises(LmmError, match=expected):
        Trade(product, **SWAP | terms)
