"""Spread options set the correlation; and without them, a row shows how far the correlation can move its price."""

import datetime as dt
import re
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import lmm_xl
from lmm_xl.workflow import ranges
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, changed, fit, notes, padded, refusal, run, settings, summary

CURVE = [["OIS", "1Y", 0.035], ["OIS", "3Y", 0.036], ["OIS", "6Y", 0.038], ["OIS", "12Y", 0.04]]
CAPS = [["2Y", 0.0086], ["5Y", 0.0091], ["10Y", 0.0089]]
TENORS = ["1Y", "2Y", "5Y"]
SWAPTIONS = [["1Y", 0.0088, 0.0089, 0.0085], ["2Y", 0.0093, 0.0092, 0.0086], ["5Y", 0.0092, 0.009, 0.0084]]
TODAY, KNOWN = dt.date(2026, 12, 15), (0.25, 0.2)
FIXED = {"correlation_parameters": "0.25; 0.2"}
HEADER = ["trade", "product", "side", "start", "end", "strike", "notional", "cms tenor", "second tenor"]
SPREAD_CAP = ["cs", "cms spread cap", None, "1Y", "5Y", 0.003, 1e8, "5Y", "1Y"]
BERMUDAN = ["b", "bermudan", "payer", "1Y", "10Y", "ATM", 1e8]
CAP_TERMS = [(end, first, "1Y", strike) for end in ("3Y", "5Y") for first, strike in (("5Y", 0.003), ("2Y", 0.001))]


def market(*more, **chosen):
    rows = settings(conventions="SOFR", period="1Y", valuation_date=TODAY, vol_type="normal", **chosen)
    rows += block("curve", ["instrument", "tenor", "rate"], *CURVE) + block("caps", ["maturity", "vol"], *CAPS)
    rows += block("swaptions", ["expiry", *TENORS], *SWAPTIONS)
    return padded([*rows, *(row for each in more for row in each)])


def book(*rows):
    return padded(block("trades", HEADER, *rows))


def priced(*ranges, function="PRICE"):
    header, *rows = run(function, *ranges)
    return [dict(zip(header, row, strict=True)) for row in rows]


def range_in(note):
    found = re.search(r"about as well give (\S+) to (\S+)\.", note or "")
    return found and tuple(float(each.replace(",", "")) for each in found.groups())


def caps_priced(rows, **chosen):
    caps = [[f"c{i}", "cms spread cap", None, "1Y", end, k, 1, a, b] for i, (end, a, b, k) in enumerate(CAP_TERMS)]
    found = priced(rows, book(*caps), settings(**chosen))
    return np.array([(row["price"], row["standard error"]) for row in found]).T


@cache
def known_caps():
    """By simulation, on other paths than those of the calibration's correction."""
    prices, errors = caps_priced(market(**FIXED), seed=7)
    rows = [[*terms, 1e4 * price] for terms, price in zip(CAP_TERMS, prices.tolist(), strict=True)]
    return (
        block("spread options", ["maturity", "cms tenor", "second tenor", "strike", "price (bp)"], *rows),
        prices,
        errors,
    )


def single_looks(vols):
    terms = [(expiry, first, "1Y", "ATM") for expiry in ("1Y", "4Y") for first in ("5Y", "2Y")]
    rows = [[*each, vol] for each, vol in zip(terms, vols, strict=True)]
    return block("spread options", ["expiry", "cms tenor", "second tenor", "strike", "vol"], *rows)


def parameters(result):
    return summary(result)["long run correlation"], summary(result)["correlation decay"]


def test_the_range_holds_the_prices_of_full_calibrations_that_fit_as_well_and_no_others():
    (row,) = priced(market(), book(SPREAD_CAP))
    low, high = range_in(row["note"])
    assert row["note"].startswith("Warning") and 0 <= low < row["price"] < high

    def vols(**chosen):
        return np.array([each["model vol"] for each in fit(run("CALIBRATE", market(**chosen)))])

    for given, fits in (("0.8; 0.02", True), ("0.35; 0.15", True), ("0; 1", False)):
        moved = np.sqrt(np.mean((vols(correlation_parameters=given) / vols() - 1) ** 2))
        (other,) = priced(market(correlation_parameters=given), book(SPREAD_CAP))
        assert (moved < 0.01) == fits == (low <= other["price"] <= high), given
        assert not range_in(other["note"])


def test_a_short_trade_has_the_opposite_range():
    long, short = priced(market(), book(SPREAD_CAP, ["short", *SPREAD_CAP[1:6], -1e8, *SPREAD_CAP[7:]]))
    assert range_in(short["note"]) == tuple(-each for each in reversed(range_in(long["note"])))


def test_vanillas_and_a_given_correlation_cost_no_search(monkeypatch):
    monkeypatch.setattr(ranges, "rivals_of", None)
    run(
        "PRICE",
        market(),
        book(["s", "swaption", "payer", "2Y", "7Y", "ATM", 1], ["c", "cap", None, "1Y", "5Y", 0.04, 1]),
    )
    matrix = block("correlation", ["reset", "1Y", "3Y", "9Y"], ["1Y", 1], ["3Y", 0.9, 1], ["9Y", 0.7, 0.8, 1])
    for rows in (market(matrix), market(factors=1), market(long_run_correlation=0.5, correlation_decay=0.1)):
        assert "correlation" not in priced(rows, book(SPREAD_CAP))[0]["note"].replace("correlation:", "")


def test_a_usual_bermudan_has_the_range_of_full_calibrations(monkeypatch):
    found, search = [], ranges.rivals_of
    monkeypatch.setattr(ranges, "rivals_of", lambda *given: found.extend(search(*given)) or found)
    (row,) = priced(market(), book(BERMUDAN))
    given = ("; ".join(map(str, each.correlation_parameters.values())) for each in found)
    prices = [priced(market(correlation_parameters=each), book(BERMUDAN))[0]["price"] for each in given]
    assert range_in(row["note"]) == pytest.approx((min(prices), max(prices)), abs=0.007 * row["price"])
    assert "Warning" not in row["note"]


def test_a_trade_that_hardly_depends_on_it_has_no_range():
    (row,) = priced(market(), book(["c", "cms cap", None, "1Y", "5Y", 0.038, 1e8, "2Y"]))
    assert not range_in(row["note"])


@pytest.mark.parametrize("chosen", [{}, {"factors": 3}, {"method": "abcd"}, {"correlation_decay": 0.2}])
def test_a_stored_model_gives_the_same_range(chosen):
    stored = run("CALIBRATE", market(**chosen))
    direct, later = (range_in(priced(rows, book(SPREAD_CAP))[0]["note"]) for rows in (market(**chosen), stored))
    assert direct and direct == later


def test_the_row_still_warns_where_there_is_no_range():
    older = [row for row in run("CALIBRATE", market()) if row[:1] != ["left open"]]
    for rows in (older, market(method="joint abcd")):
        assert "Warning: it depends on the correlation" in priced(rows, book(SPREAD_CAP))[0]["note"]


@pytest.mark.parametrize("method", ["joint abcd", "cascade"])
def test_a_bermudan_says_that_it_depends_on_it_where_there_is_no_range(method):
    short = [*BERMUDAN[:4], "3Y", *BERMUDAN[5:]]
    bermudan, cap = priced(market(method=method, paths=1024), book(short, ["c", "cap", None, "1Y", "3Y", 0.04, 1]))
    assert "It depends on the correlation" in bermudan["note"] and "It depends" not in cap["note"]


def test_risk_and_pnl_show_the_range():
    wanted, few = range_in(priced(market(), book(SPREAD_CAP))[0]["note"]), settings(paths=8192, risk_measures="vega")
    rows = priced(market(), book(SPREAD_CAP), few, function="RISK")
    rows += priced(market(), market(), [*few, *book(SPREAD_CAP)], function="PNL")[:1]
    assert all(range_in(row["note"]) == pytest.approx(wanted, abs=0.05 * wanted[1]) for row in rows)


def test_caps_from_a_known_correlation_give_it_back_and_reprice_by_simulation():
    quotes, prices, errors = known_caps()
    result = run("CALIBRATE", market(quotes))
    assert [row["tenor"] for row in fit(result, "spread cap")] == ["5Y-1Y", "2Y-1Y"] * 2
    assert parameters(result) == pytest.approx(KNOWN, abs=0.02) and "Warning: spread" not in notes(result)
    again, more = caps_priced(result, seed=11)
    # Three simulations lie between the two: the quote's, this one, and the correction's, with four times the paths.
    assert (abs(again - prices) < 3 * np.sqrt(errors**2 + 1.25 * more**2)).all()


def test_a_look_at_long_rates_gives_back_the_correlation_from_its_vol_about_the_true_mean():
    """The formula's convexity is off here, so a vol about the formula's mean would give another correlation."""
    curve = block("curve", ["instrument", "tenor", "rate"], ["OIS", "1Y", 0.035], ["OIS", "45Y", 0.035])
    rows = settings(conventions="SOFR", period="1Y", valuation_date=TODAY, vol_type="normal", correlation_decay=0.1)
    rows += curve + block("caps", ["maturity", "vol"], ["5Y", 0.008], ["40Y", 0.008])
    trades = [[kind, f"cms spread {kind}", None, "10Y", "11Y", 0.002, 1, "30Y", "10Y"] for kind in ("cap", "floor")]
    trades.append(["z", "zero bond", None, None, "11Y", None, 365 / 360])
    known = settings(long_run_correlation=0.3, seed=7, paths=2**18)
    call, put, annuity = (row["price"] for row in priced(padded(rows), known, book(*trades)))
    gap = (call - put) / annuity
    deviation = brentq(lambda s: gap * norm.cdf(gap / s) + s * norm.pdf(gap / s) - call / annuity, 1e-4, 0.1)
    header = ["expiry", "cms tenor", "second tenor", "strike", "vol"]
    look = block("spread options", header, ["10Y", "30Y", "10Y", 0.002, deviation / np.sqrt(10)])
    assert parameters(run("CALIBRATE", padded(rows + look)))[0] == pytest.approx(0.3, abs=0.005)


def test_they_narrow_the_range_in_a_stored_model_too():
    rows = market(known_caps()[0])
    for each in (rows, run("CALIBRATE", rows)):
        (row,) = priced(each, book(SPREAD_CAP))
        low, high = range_in(row["note"]) or (0, 0)
        assert "Warning" not in row["note"] and high - low < 0.05 * row["price"]


def test_a_single_look_has_the_price_of_its_vol_by_bachelier():
    rows = market(single_looks([0.0045, None, None, None]))
    (look,) = fit(run("CALIBRATE", rows), "single look")
    (row,) = priced(rows, book(["l", "cms spread cap", None, "1Y", "2Y", look["strike"], 1, "5Y", "1Y"]))
    (bond,) = priced(rows, book(["z", "zero bond", None, None, "2Y", None, 1]))
    assert row["price"] == pytest.approx(bond["price"] * 365 / 360 * 0.0045 / np.sqrt(2 * np.pi), rel=0.006)


@pytest.mark.parametrize("chosen", [{"method": "abcd"}, {"factors": 3}, {"long_run_correlation": 0.3}])
def test_other_methods_and_settings_fit_them_too(chosen):
    result = run("CALIBRATE", market(single_looks([0.0045, None, None, None]), **chosen))
    assert abs(summary(result)["spread option largest error"]) < 1e-6
    assert parameters(result)[0] == chosen.get("long_run_correlation", parameters(result)[0])


@pytest.mark.parametrize("chosen", [FIXED, {"factors": 1}, {"method": "joint abcd"}, {"horizon": "5Y"}])
def test_what_cannot_use_them_warns_in_the_row(chosen):
    rows = market(single_looks([0.0045, None, None, None]), **chosen)
    trade = ["c", "cms cap", None, "1Y", "3Y", 0.04, 1, "2Y"]
    assert re.search("Warning: spread options: .* not used", priced(rows, book(trade))[0]["note"])
    assert fit(run("CALIBRATE", rows), "single look")[0]["model vol"] is None


def test_quotes_that_no_correlation_fits_are_warned_of():
    assert "missed by over 3%" in notes(run("CALIBRATE", market(single_looks([0.002, 0.005, None, None]))))


def test_scenarios_hold_their_vols_and_say_so():
    """A quoted cap keeps its vol as the swaptions move, and still has its delta though it was quoted by price."""
    one = block("spread options", *known_caps()[0][1:2], known_caps()[0][4])
    moves = block(
        "scenarios", ["scenario", "block", "shift", "from"], ["v", "vols", "5bp"], ["r", "curves", "10bp", "6Y"]
    )
    held, free = (
        priced(rows, book(SPREAD_CAP), padded(moves), settings(paths=8192), function="SCENARIOS")
        for rows in (market(one), market(**FIXED))
    )
    assert abs(held[0]["change"]) < 0.3 * free[0]["change"]
    assert held[1]["change"] == pytest.approx(free[1]["change"], rel=0.05)
    assert all("held at their normal vols" in row["note"] for row in held)


def risk_of(rows, *trades, **chosen):
    return priced(
        rows, book(*trades), settings(**{"paths": 2048, "risk_measures": "delta, vega"} | chosen), function="RISK"
    )


def test_adjoints_through_their_fit_match_bumps_where_the_model_misses_them():
    quotes = [list(row) for row in known_caps()[0]]
    for row, factor in zip(quotes[2:6], (1.02, 0.99, 0.98, 1.01), strict=True):
        row[4] *= factor
    quick, bumped = (risk_of(market(quotes), SPREAD_CAP, risk_method=method) for method in ("auto", "bump"))
    assert "bumped" not in quick[0]["note"] and "keep their normal vols" in quick[0]["note"]
    assert quick[-1]["quote"] == "spread options, 5Y, 2Y-1Y, 0.1%"
    for measure in ("delta", "vega"):
        ours, theirs = ([row["value"] for row in rows if row["measure"] == measure] for rows in (quick, bumped))
        assert ours == pytest.approx(theirs, abs=0.02 * max(map(abs, theirs)))


def test_a_quoted_look_has_bacheliers_vega_on_its_own_quote_and_little_on_others():
    rows = market(single_looks([0.0045, None, None, None]))
    (look,) = fit(run("CALIBRATE", rows), "single look")
    trade = ["l", "cms spread cap", None, "1Y", "2Y", look["strike"], 1e8, "5Y", "1Y"]
    found = risk_of(rows, trade, ["swap", "swap", "payer", "1Y", "5Y", 0.03, 1e8], risk_measures="vega", paths=32768)
    (*others, own), swap = ([row["value"] for row in found if row["trade"] == name] for name in ("l", "swap"))
    (bond,) = priced(rows, book(["z", "zero bond", None, None, "2Y", None, 1e8]))
    assert own == pytest.approx(bond["price"] * 365 / 360 * 1e-4 / np.sqrt(2 * np.pi), rel=0.03)
    assert max(map(abs, others)) < 0.05 * own and swap == [0] * (len(others) + 1)


def test_they_have_vegas_under_another_method_and_none_where_they_are_not_used():
    looks = single_looks([0.0045, None, None, None])
    bumped, unused = (risk_of(market(looks, **each), SPREAD_CAP)[-1] for each in ({"method": "constant"}, FIXED))
    assert bumped["quote"] == unused["quote"] == "spread options, 1Y, 5Y-1Y, ATM, single look"
    assert bumped["value"] > 1e4 and unused["value"] == 0


def test_a_pnl_predicts_a_move_of_the_vols_with_them_held():
    before = market(single_looks([0.0045, None, None, None]))
    after = changed(before, ["2Y", 0.0093], 3, 0.0087)
    rows = priced(before, after, [*settings(paths=4096), *book(SPREAD_CAP)], function="PNL")
    found = {row["item"]: row["value"] for row in rows if row["method"] == "predict"}
    assert abs(found["unexplained"]) < 0.1 * abs(found["total"]) and "held at their normal vols" in rows[0]["note"]


def test_python_gives_the_digits_of_cells():
    quotes = {"expiry": ["1Y"], "cms tenor": ["5Y"], "second tenor": ["1Y"], "strike": ["ATM"], "vol": [0.0045]}
    swaptions = [(row[0], tenor, vol) for row in SWAPTIONS for tenor, vol in zip(TENORS, row[1:], strict=True)]
    given = {"conventions": "SOFR", "period": "1Y", "valuation_date": TODAY, "vol_type": "normal"}
    given |= {"caps": CAPS, "swaptions": swaptions}
    model = lmm_xl.calibrate(lmm_xl.Market(CURVE, spread_options=quotes, **given))
    result = run("CALIBRATE", market(single_looks([0.0045, None, None, None])))
    assert (model.summary["long run correlation"], model.summary["correlation decay"]) == parameters(result)
    assert model.to_frame()["instrument"].iloc[-1] == "single look"
    trade = lmm_xl.Trade(
        "cms spread cap", start="1Y", end="5Y", strike=0.003, notional=1e8, cms_tenor="5Y", second_tenor="1Y"
    )
    with pytest.warns(lmm_xl.LmmWarning, match="about as well") as said:
        lmm_xl.price(lmm_xl.Market(CURVE, **given), [trade])
    assert range_in(str(said[-1].message)) == range_in(priced(market(), book(SPREAD_CAP))[0]["note"])


def test_units_are_read_or_refused():
    def read(title, strike, price, *cells):
        rows = padded(
            block(title, ["maturity", "cms tenor", "second tenor", strike, price], ["5Y", "5Y", "1Y", *cells])
        )
        (quote,) = Inputs([to_range(rows)]).market.spreads
        return quote.strike, quote.price

    assert read("spread options", "strike (%)", "price (bp)", 0.25, 40) == (0.0025, 0.004)
    assert read("CMS spread options (bp)", "strike", "Premium", 0.0025, 40) == (0.0025, 0.004)
    assert read("spread options", "strike", "price", "25bp", "0.4%") == (0.0025, 0.004)
    for cells in ((0.25, "40bp"), ("25bp", 0.4)):
        with pytest.raises(lmm_xl.LmmError, match="more than one unit"):
            read("spread options", "strike", "price", *cells)


def test_bad_quotes_are_refused_with_their_place():
    rows = market(known_caps()[0])
    assert "two tenors are the same" in refusal("CALIBRATE", changed(rows, ["5Y", "2Y"], 2, "2Y"))
    assert "has no second tenor" in refusal("CALIBRATE", changed(rows, ["5Y", "2Y"], 2, None))
    assert "5Y, 2Y-1Y, -2%: no vol gives" in refusal("CALIBRATE", changed(rows, ["5Y", "2Y"], 3, "-2%"))
