"""The typed interface refuses what it cannot use, says what it doubts, and prints readably."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest

import lmm_xl
from lmm_xl import Level, LmmError, LmmWarning, Market, Matrix, Model, Trade, calibrate, price, risk
from lmm_xl.diagnostics import Hint
from lmm_xl.interface import arguments, display
from lmm_xl_udfs.cells.ranges import HINTS
from lmm_xl_udfs.settings.catalogue import SETTINGS
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("error::lmm_xl.LmmWarning")

CURVE = [("swap", f"{years}Y", 0.03 + years / 2000) for years in (1, 2, 3, 4, 5, 7)]
CAPS = {"2Y": 0.25, "5Y": 0.22}
SWAP = {"start": "0M", "end": "5Y", "strike": 0.02, "notional": 1e6}


def market(**changes):
    return Market(**{"curve": CURVE, "caps": CAPS, "vol_type": "lognormal"} | changes)


@pytest.fixture(scope="module")
def model():
    return calibrate(market())


def test_a_side_and_an_engine_are_understood_in_any_case(model):
    payer, receiver = price(model, [Trade("Swap", side=side, **SWAP) for side in ("Payer", "RECEIVER")])
    assert payer.value == -receiver.value > 0
    option = Trade("swaption", side="Payer", start="1Y", tenor="3Y", strike="atm")
    assert price(model, option, engine="Tree") == price(model, option, engine="tree")
    assert price(model, option, engine="Markov_Functional") != price(model, option, engine="tree")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vol_type": None}, "vol_type: the type of the caps' vols is not given"),
        ({"vol_type": "shifted"}, "shift: shifted vols need their shift"),
        ({"shift": 0.03}, "shift: no vol is shifted"),
        ({"vol_type": "normal"}, "caps, 2Y: 0.25 is not a likely normal vol"),
        ({"caps": {"2Y": 25}}, "caps, 2Y: 25 is not a likely lognormal vol"),
        ({"caps": {"2Y": "0.25"}}, "caps, 2Y: '0.25' is not a number"),
        ({"caps": {"two": 0.25}}, "caps, two: 'two' is not a tenor"),
        ({"caps": [("2Y", 0.25), (2, 0.26)]}, "there are two quotes"),
        ({"caps": {"maturity": ["2Y"], "vol": [0.25], "shift": [0.03]}}, "caps: the column 'shift' is not known"),
        ({"caps": {"maturity": ["2Y"], "vol": [0.25, 0.2]}}, "caps: its columns differ in length"),
        ({"caps": pd.DataFrame({"maturity": ["2Y"], "vols": [0.25]})}, "has no labels in its index"),
        ({"caps": []}, "caps: it has no rows"),
        ({"swaptions": np.full((2, 2), 0.2)}, "is not a row of it"),
        ({"swaptions": Matrix(["1Y"], ["1Y", "2Y"], [[0.2], [0.2]])}, "swaptions: its values have the shape"),
        ({"smiles": [{"expiry": 1, "tenor": 1, "vol": 0.2}]}, "smiles, 1, 1: a vol needs a strike or an offset"),
        ({"curve": [("swap", "5Y", 3.2)]}, "curve, swap 5Y: 3.2 would be a rate of 320%"),
        ({"curve": [("swap", "5Y", np.nan)]}, "has no 'rate'"),
        ({"curve": [("bond", "5Y", 0.03)]}, "curve: 'bond' is not known"),
        ({"curve": "curve.csv"}, "curve: a str is not a table"),
        ({"curve": [{"time": 1, "rate": 0.03}]}, "curve: the columns rate, time do not go together"),
        ({"conventions": "EUR-6M"}, "valuation date"),
        ({"conventions": "EUR6M"}, "Did you mean 'EUR-6M'"),
        ({"valuation_date": "15/06/2026"}, "valuation_date: '15/06/2026' is not a date"),
        ({"end_of_month": "no"}, "end_of_month: 'no' is not allowed"),
        ({"history_window": "1Y"}, "history_window: there is no history"),
        ({"correlation": np.eye(2)}, "correlation: a ndarray has no labels"),
        ({"correlation": Matrix([1, 2], [1, 2], [[1, 2], [2, 1]])}, "correlation, "),
        ({"method": "abcd"}, "settings: 'method' is not known"),
    ],
)
def test_a_bad_market_is_refused_with_its_place(changes, words):
    with pytest.raises(LmmError, match=words):
        market(**changes)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda _: Trade("swap", side="long", **SWAP), "side: 'long' is not known"),
        (lambda _: Trade("swap", **SWAP), "a swap needs a 'side'"),
        (lambda _: Trade("cap", side="receiver", **SWAP), "a cap has no side"),
        (lambda _: Trade("cap", **SWAP | {"strike": 3}), "strike: 3 would be a rate of 300%"),
        (lambda _: Trade("cap", **SWAP, spread=0.01), "a cap has no 'spread'"),
        (lambda _: Trade("swaptoin", **SWAP), "Did you mean 'swaption'"),
        (lambda _: calibrate(CURVE), "market: a list is not a market"),
        (lambda _: calibrate(Market(CURVE)), "market: it has no vols"),
        (lambda _: calibrate(market(), factor=2), "Did you mean 'factors'"),
        (lambda _: calibrate(market(), factors=2.5), "factors: 2.5 is not allowed"),
        (lambda _: calibrate(market(), model_shift=3), "model_shift: 3 is not allowed"),
        (lambda _: calibrate(market(), refine="no"), "refine: 'no' is not allowed"),
        (lambda model: price(model, Trade("cap", **SWAP), engine="trees"), "engine: 'trees' is not known"),
        (lambda model: price(model, Trade("cap", **SWAP), upper_bound="no"), "upper_bound: 'no'"),
        (lambda model: price(model, Trade("cap", **SWAP | {"end": "30Y"}, name="Long")), "trades, Long"),
        (lambda model: price(model, pd.DataFrame([{"product": "cap", **SWAP, "margin": 0.01}])), "'margin'"),
        (lambda model: price(model, []), "trades: it has no rows"),
        (lambda model: price([Trade("cap", **SWAP)], model), "model: a list is not a model"),
        (lambda model: price(model, Trade("cap", **SWAP))["other"], "has 0 by the name 'other'"),
        (lambda model: risk(model, Trade("cap", **SWAP), risk_measures="rho"), "risk measures"),
        (lambda model: risk(model, Trade("cap", **SWAP), risk_measures="delta").total("vega"), "'vega'"),
        (lambda model: model.save(ROOT / "no such folder" / "model.csv"), "cannot be written"),
        (lambda _: Model.load(ROOT / "no such file.csv"), "cannot be read"),
        (lambda _: Model.load(ROOT / "workbooks" / "risk.xlsm"), "not a CSV file"),
    ],
)
def test_a_bad_argument_is_refused(model, attempt, words):
    with pytest.raises(LmmError, match=words):
        attempt(model)


def test_a_warning_is_issued_once_and_travels_to_the_price_as_data():
    quoted = market(curve=[*CURVE[:2], ("swap", "3Y", 0.0351), *CURVE[3:]])
    with pytest.warns(LmmWarning, match="curve, swap 3Y: its rate of 3.510%") as issued:
        model = calibrate(quoted)
    assert issued[0].filename == __file__
    note = price(model, Trade("swap", side="payer", **SWAP))[0].notes[0]
    assert (note.level, note.subject.block, note.subject.item.end) == (Level.WARNING, "curve", 3.0)
    assert str(note) in repr(model)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"caps": {"2Y": 0.007}}, "0.700%, read as lognormal"),
        ({"curve": [("swap", "5Y", 0.45)]}, "0.45 is read as 45%"),
    ],
)
def test_a_doubtful_unit_warns(changes, words):
    with pytest.warns(LmmWarning, match=words):
        market(**changes)


def test_results_print_as_tables_and_a_name_stays_text(model):
    found = price(model, Trade("cap", **SWAP, name="<b>A & B</b>"))
    assert f"<b>A & B</b>  {found.total:,.0f}" in repr(found)
    assert "&lt;b&gt;A &amp; B" in found._repr_html_()
    assert "caps" in repr(market()) and "cap rms error" in model._repr_html_()
    assert model.defaults["method"] == "surface" and model.defaults["horizon"] == "5Y"
    assert model.volatilities().shape == model.correlation().shape == (len(model.resets),) * 2
    assert market().to_frame()["value"].tolist() == [*(rate for *_, rate in CURVE), *CAPS.values()]


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "stored_models").glob("format_*.csv")), ids=lambda p: p.stem)
def test_every_stored_model_loads_and_saves_whole(path, tmp_path):
    with warnings.catch_warnings(action="ignore", category=LmmWarning):
        stored = Model.load(path)
        stored.save(saved := tmp_path / "model.csv")
        again = Model.load(saved)
    assert again.volatilities().equals(stored.volatilities())
    assert list(map(str, again.notes)) == list(map(str, stored.notes))


def test_a_loaded_model_has_no_risk_and_a_cut_file_is_refused(model, tmp_path):
    model.save(path := tmp_path / "model.csv")
    with pytest.raises(LmmError, match="loaded without its market"):
        risk(Model.load(path), Trade("cap", **SWAP))
    rows = list(csv.reader(path.read_text().splitlines()))
    path.write_text("\n".join(map(",".join, rows[:-5])))
    with pytest.raises(LmmError, match="Load the whole file"):
        Model.load(path)


@pytest.mark.parametrize(
    ("typed", "checks"),
    [
        (arguments.MarketSettings, arguments.MARKET_CHECKS),
        (arguments.CalibrationSettings, arguments.CALIBRATION_CHECKS),
        (arguments.PricingSettings, arguments.PRICING_CHECKS),
    ],
)
def test_the_typed_keywords_are_the_checked_ones_and_are_settings(typed, checks):
    assert {name.replace("_", " ") for name in typed.__annotations__} == set(checks) <= set(SETTINGS)


def test_every_public_name_resolves_and_every_hint_has_words():
    assert all(getattr(lmm_xl, name) is not None for name in lmm_xl.__all__) and callable(lmm_xl.risk)
    assert set(display.HINTS) == set(HINTS) == set(Hint)
