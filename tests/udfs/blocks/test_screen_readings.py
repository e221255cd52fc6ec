"""Screens that could be read in two ways, each against the same quotes in their plain layout."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import lmm_xl
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, flat_curve, prices, refusal, run, settings, trades

CURVE = settings(period="1Y", method="constant", paths=1024) + flat_curve(0.03)
DEAL = trades(["cap", None, "1Y", "5Y", 0.035])
PYTHON_CURVE = {"time": [10], "zero rate": [0.03]}


def quotes(*blocks):
    found = Inputs([to_range(rows) for rows in (CURVE, *blocks)]).market.all_quotes
    return [(q.instrument, q.start, q.length, q.strike and round(q.strike, 9), q.vol) for q in found]


def warnings(*blocks):
    return "\n".join(row[0] for row in run("NOTES", CURVE, *blocks) if row[0].startswith("Warning"))


def screen(title, labels):
    corner = "expiry" if "caplets" in title else "Tenor"
    rows = ([tenor, *range(vol, vol + len(labels))] for tenor, vol in (("2Y", 70), ("5Y", 75)))
    return block(f"{title} (normal) (bp)", [corner, *labels], *rows)


@pytest.mark.parametrize("name", ["caps", "caplets"])
@pytest.mark.parametrize(
    ("mark", "labels", "offsets"),
    [
        ("", ["-100bp", "-50bp", "0bp", "+50bp", "+100bp", "+300bp"], [-100, -50, 0, 50, 100, 300]),
        ("", ["ATM", "+50bp", "+100bp"], [0, 50, 100]),
        ("", ["ATM", "+0.5%", "+1%"], [0, 50, 100]),
        ("", ["ATM-50", "ATM", "ATM+50"], [-50, 0, 50]),
        ("", ["ATM - 50bp", "ATM + 100bp"], [-50, 100]),
        ("", [-100, 0, 100, 200], [-100, 0, 100, 200]),
        ("", ["-1%", "ATM", "1%", "2%"], [-100, 0, 100, 200]),
        (" (offsets)", ["0%", "1%"], [0, 100]),
    ],
)
def test_offsets_are_added_to_the_money(name, mark, labels, offsets):
    money = run("STRIP_CAPLETS", CURVE, screen("caps", ["ATM"]))[1][1]  # the curve is flat
    plain = screen(f"{name} (strikes)", [f"{100 * money + bp / 100:.10f}%" if bp else "ATM" for bp in offsets])
    assert quotes(screen(name + mark, labels)) == quotes(plain)
    assert not warnings(screen(name + mark, labels))


def test_caps_by_offset_give_prices_and_risk_but_no_stripping():
    by_offset, plain = screen("caps", ["ATM", "+50bp", "+100bp"]), screen("caps", ["ATM"])
    assert prices(CURVE, by_offset, DEAL)[0] == pytest.approx(prices(CURVE, plain, DEAL)[0])
    risk, plain_risk = ({row[2]: row[3] for row in run("RISK", CURVE, each, DEAL)} for each in (by_offset, plain))
    assert risk["caps, 5Y"] == pytest.approx(plain_risk["caps, 5Y"])
    for function in ("STRIP_CAPLETS", "SABR_CUBE"):
        assert "Quote them by strike" in refusal(function, CURVE, by_offset)
    assert "looks like a strike" in refusal("NOTES", CURVE, screen("caps", ["ATM+50", "3%"]))


@pytest.mark.parametrize("labels", [["-1%", "0%", "1%", "4%"], ["ATM", "50bp", "100bp"], ["-0.5%", "+0.5%", "+1%"]])
def test_labels_that_could_be_either_are_a_warning(labels):
    assert "(offsets)" in warnings(screen("caps", labels))
    assert "(offsets)" not in warnings(screen("caps (strikes)", labels)) + warnings(screen("caps (offsets)", labels))


def test_real_negative_strikes_stay_strikes():
    given = screen("caps", ["-1.5%", "-1%", "0%", "1%", "3%", "5%", "10%"])
    assert quotes(given)[0][3] == -0.015 and not warnings(given)


@pytest.mark.parametrize("title", ["caps (lognormal) (%)", "caps (normal) (bp)", "caplets (normal) (bp)"])
@pytest.mark.parametrize("strikes", [(3.02, 3.05), ("3.02%", "3.05%"), (0.0302, 0.0305)])
def test_a_column_headed_atm_may_hold_strikes(title, strikes):
    corner = "expiry" if "caplets" in title else "Tenor"
    rows = [[corner, "ATM", "2%", "4%"], ["2Y", strikes[0], 29, 25], ["5Y", strikes[1], 30, 26]]
    assert quotes(block(title, *rows)) == quotes(block(title, *([row[0], *row[2:]] for row in rows)))
    assert not warnings(block(title, *rows))


@pytest.mark.parametrize(("vol", "is_far"), [(6, True), (45, True), (24, False)])
def test_a_vol_at_the_money_far_from_its_row_is_a_warning(vol, is_far):
    caps = block("caps (lognormal) (%)", ["Tenor", "ATM", "2%", "4%"], ["2Y", 27, 29, 25], ["5Y", vol, 30, 26])
    cube = block("smiles (lognormal) (%)", ["expiry", "tenor", "ATM", "2%", "4%"], ["2Y", "5Y", vol, 30, 26])
    assert ["the at-the-money vol" in warnings(each) for each in (caps, cube)] == [is_far] * 2


@pytest.mark.parametrize(
    ("corner", "plain"),
    [
        *((each, "Tenor \\ Expiry") for each in ("Expiry →", "Tenor ↓", "Expiry -> / Tenor ↓", "↓ Tenor → Expiry")),
        *((each, "Expiry \\ Tenor") for each in ("Tenor →", "Expiry ↓", "Swap tenor → Option expiry ↓")),
    ],
)
def test_arrows_say_which_way_a_matrix_lies(corner, plain):
    given, right = (block("swaptions (%)", [c, "1Y", "3Y"], ["2Y", 20, 21], ["5Y", 22, 23]) for c in (corner, plain))
    assert quotes(given) == quotes(right) and not warnings(given)


def market(**tables):
    terms = {"valuation_date": dt.date(2023, 4, 25), "conventions": "EUR-6M", "vol_type": "normal"}
    return lmm_xl.Market(PYTHON_CURVE, **tables, **terms)


@pytest.mark.parametrize(
    ("name", "down", "across", "labels"),
    [("swaptions", "Option expiry", "swap_tenor", ["2Y", "5Y"]), ("caps", "tenor", "strike", [0.02, 0.04])],
)
def test_a_frame_is_turned_by_the_names_of_its_axes(name, down, across, labels):
    plain = pd.DataFrame([[0.007, 0.0071], [0.0072, 0.0073]], ["1Y", "3Y"], labels)
    for index, columns in ((down, across), (down, None), (None, across)):
        named = plain.rename_axis(index=index, columns=columns)
        assert market(**{name: named.T})._data.quotes == market(**{name: named})._data.quotes
        assert market(**{name: named})._data.quotes == market(**{name: plain})._data.quotes
    with pytest.raises(lmm_xl.LmmError, match="both named"):
        market(**{name: plain.rename_axis(index=down, columns=down)})


def test_a_history_is_turned_by_the_names_of_its_axes():
    rates = 0.03 + np.random.default_rng(1).normal(0, 1e-3, (40, 3))
    plain = pd.DataFrame(rates, pd.bdate_range("2023-01-02", periods=40, name="date"), ["1Y", "2Y", "5Y"])
    turned, right = (market(caps={"2Y": 0.007}, history=each)._data.history.history for each in (plain.T, plain))
    np.testing.assert_equal(vars(turned), vars(right))


def test_python_leaves_out_and_counts_smiles_past_the_curve():
    cube = [{"expiry": e, "tenor": "2Y", "offset": k, "vol": 0.007} for e in ("2Y", "30Y") for k in (-0.01, 0, 0.01)]
    with pytest.warns(Warning, match="smiles: 3 left out"):
        model = lmm_xl.calibrate(market(caps={"5Y": 0.007}, smiles=cube), method="constant")
    assert (model.summary["quotes"], model.summary["quotes left out"]) == (7, 3)
