"""The typed interface gives the digits of the cells, for every form of table that it takes."""

import datetime as dt
import re
import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from lmm_xl import LmmError, LmmWarning, Market, Matrix, Model, Trade, calibrate, cash_flows, price, risk
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl_udfs import call, read_range, to_frame
from lmm_xl_udfs.cells.ranges import shorten
from lmm_xl_udfs.files.delimited import write_csv
from support.markets import block, run, settings
from support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::lmm_xl.LmmWarning")

TODAY = dt.date(2026, 6, 15)
CURVE = [("deposit", "6M", 0.024), ("swap", "2Y", 0.026), ("swap", "5Y", 0.029), ("swap", "10Y", 0.032)]
CAPS = {"2Y": 0.27, "5Y": 0.25, "10Y": 0.22}
TENORS = ["1Y", "2Y", "3Y"]
VOLS = np.array([[0.27, 0.26, 0.25], [0.26, 0.25, 0.24], [0.25, 0.24, 0.23]])
EUR = {"valuation_date": TODAY, "conventions": "EUR-6M", "vol_type": "lognormal"}


def matrix(name, corner, rows, columns, values):
    """With a blank column to its right, or it would be warned of as cut off."""
    return block(name, [corner, *columns, None], *([row, *each] for row, each in zip(rows, values, strict=True)))


CURVE_CELLS = block("curve", ["instrument", "tenor", "rate"], *map(list, CURVE))
CAP_CELLS = block("caps", ["maturity", "vol"], *map(list, CAPS.items()))
SWAPTION_CELLS = matrix("swaptions", "expiry", TENORS, TENORS, VOLS.tolist())
CELLS = CURVE_CELLS + CAP_CELLS + SWAPTION_CELLS


def market(**changes):
    usual = {"curve": CURVE, "caps": CAPS, "swaptions": Matrix(TENORS, TENORS, VOLS), **EUR}
    return Market(**usual | changes)


def assert_same(model, *ranges):
    result = run("CALIBRATE", *ranges)
    summary = to_frame(result, "summary")["value"].drop(["warnings", "version"]).to_dict()
    assert model.summary == summary
    np.testing.assert_array_equal(model.to_frame()["model vol"], to_frame(result, "fit")["model vol"])
    assert sum(note.is_warning for note in model.notes) == to_frame(result, "summary").loc["warnings", "value"]


@pytest.mark.parametrize("method", [name for name, each in METHODS.items() if not each.smile and name != "historical"])
def test_each_method_has_the_defaults_of_a_cell(method):
    chosen = {"method": method.upper(), "complex_vols": "nearest", "horizon": "5Y" if "maturity" in method else None}
    assert_same(calibrate(market(), **chosen), settings(**EUR, **chosen), CELLS)


@pytest.mark.parametrize(
    "forms",
    [
        {"curve": pd.DataFrame(CURVE[::-1], columns=["Instrument", "Tenor", "Rate"]), "caps": pd.Series(CAPS)},
        {"curve": dict(zip(["instrument", "tenor", "rate"], map(np.array, zip(*CURVE, strict=True)), strict=True))},
        {"caps": {"maturity": np.array([2, 5, 10]), "vol": np.array(list(CAPS.values()))}},
        {"caps": pd.DataFrame({"vol": CAPS}).rename_axis("maturity")},
        {"swaptions": pd.DataFrame(VOLS, index=[1, 2, 3], columns=TENORS).iloc[::-1]},
        {"swaptions": [(e, t, VOLS[i, j]) for j, t in enumerate(TENORS) for i, e in enumerate(TENORS)]},
    ],
)
def test_every_form_of_table_is_the_same_market(forms):
    assert calibrate(market(**forms), method="abcd").summary == calibrate(market(), method="abcd").summary


def test_normal_vols_on_two_curves_take_the_automatic_shift():
    ois = [("OIS", "1Y", 0.021), ("OIS", "5Y", 0.026), ("OIS", "12Y", 0.03)]
    quoted = market(discount_curve=ois, caps=None, swaptions=Matrix(TENORS, TENORS, VOLS / 32), vol_type="Normal")
    cells = block("discount curve", ["instrument", "tenor", "rate"], *map(list, ois)) + CURVE_CELLS
    cells += matrix("swaptions", "expiry", TENORS, TENORS, (VOLS / 32).tolist())
    assert_same(calibrate(quoted), settings(**EUR | {"vol_type": "normal"}), cells)
    assert quoted.discount("5Y") == run("DISCOUNT", settings(**EUR) + cells, "5Y")[0][0]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (["date", "discount factor"], [[dt.date(2027, 6, 15), 0.975], [dt.date(2037, 6, 15), 0.71]]),
        (["time", "zero rate"], [[1.0, 0.025], [11.0, 0.032]]),
        (["start", "forward"], [[f"{6 * i}M", 0.025 + i / 2000] for i in range(21)]),
        (
            ["instrument", "tenor", "rate"],
            [["deposit", "ON", 0.02], ["future", dt.date(2026, 9, 1), 97.5], ["FRA", "6x12", 0.026], list(CURVE[-1])],
        ),
    ],
)
def test_each_layout_of_a_curve(header, rows):
    curve, cells = pd.DataFrame(rows, columns=header), settings(**EUR, futures_vol=0.01) + block("curve", header, *rows)
    for when in ("9M", 7.3, dt.date(2030, 1, 2)):
        assert Market(curve, futures_vol=0.01, **EUR).discount(when) == run("DISCOUNT", cells, when)[0][0]


def test_a_smile_by_strike_and_by_offset_with_a_fitted_shift():
    strikes, caps = [0.02, 0.03, 0.04], [[0.31, 0.27, 0.25], [0.29, 0.25, np.nan]]
    smiles = [["2Y", "2Y", offset, vol] for offset, vol in ((-0.01, 0.28), (0.0, 0.25), (0.01, 0.235))]
    header = ["expiry", "tenor", "offset", "vol"]
    quoted = market(caps=Matrix(["2Y", "5Y"], strikes, caps), smiles=pd.DataFrame(smiles, columns=header))
    cells = CURVE_CELLS + SWAPTION_CELLS + block("smiles", header, *smiles)
    cells += matrix("caps", "maturity", ["2Y", "5Y"], strikes, [caps[0], [*caps[1][:2], None]])
    assert_same(calibrate(quoted, model_shift="Fit"), settings(**EUR, model_shift="fit"), cells)
    chosen = {"method": "sabr", "refine": False, "beta": 0.7}
    assert_same(calibrate(quoted, **chosen), settings(**EUR, **chosen), cells)


def test_a_correlation_that_is_given_or_estimated():
    resets = ["1Y", "3Y", "8Y"]
    given = [[1.0, 0.9, 0.7], [0.9, 1.0, 0.85], [0.7, 0.85, 1.0]]
    model = calibrate(market(correlation=pd.DataFrame(given, resets, resets)), method="abcd")
    assert_same(model, settings(**EUR, method="abcd"), CELLS, matrix("correlation", "reset", resets, resets, given))
    days, tenors = pd.bdate_range(end=TODAY, periods=120), ["6M", "2Y", "5Y", "10Y"]
    rates = 0.03 + np.random.default_rng(1).normal(0, 1e-4, (120, 4)).cumsum(axis=0).cumsum(axis=1)
    model = calibrate(market(history=pd.DataFrame(rates, days, tenors), history_window="3M"), method="historical")
    history = matrix("history", "date", list(days.date), tenors, rates.tolist())
    assert_same(model, settings(**EUR, method="historical", history_window="3M"), CELLS, history)


def test_a_refined_model():
    chosen = {"method": "constant", "refine": True, "seed": 3, "horizon": "6Y"}
    assert_same(calibrate(market(), **chosen), settings(**EUR, **chosen), CELLS)


BOOK = pd.DataFrame(
    [
        ("Cap", "cap", None, "6M", "5Y", 0.03, 1e7),
        ("Berm", "Bermudan", "Receiver", "1Y", "6Y", "ATM", -1e7),
        ("Old", "swap", "Payer", dt.date(2026, 3, 17), dt.date(2031, 3, 17), 0.03, 1e7),
    ],
    columns=["trade", "product", "side", "start", "end", "strike", "notional"],
)
FIXINGS = {dt.date(2026, 3, 13): 0.023}
FIXING_CELLS = block("fixings", ["date", "rate", None], *map(list, FIXINGS.items()))


@pytest.mark.parametrize("chosen", [{"paths": 2048, "upper_bound": True}, {"engine": "Tree", "lattice_steps": 8}])
def test_prices_with_their_notes(chosen):
    theirs = to_frame(run("PRICE", settings(**EUR, **chosen), CELLS, FIXING_CELLS, BOOK_CELLS))
    ours = price(market(fixings=FIXINGS), BOOK, **chosen).to_frame()
    ours["note"] = ours["note"].map(shorten)  # a cell holds 255 characters
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


BOOK_CELLS = block("trades", [*BOOK, None], *BOOK.astype(object).where(BOOK.notna(), None).values.tolist())


def test_a_saved_model_prices_the_same_in_python_and_in_a_cell(tmp_path):
    model, path = calibrate(market(fixings=FIXINGS), method="abcd"), tmp_path / "model.csv"
    model.save(path)
    wanted = [each.value for each in price(model, BOOK, paths=1024)]
    assert [each.value for each in price(Model.load(path, fixings=FIXINGS), BOOK, paths=1024)] == wanted
    in_cells = run("PRICE", read_range(str(path)), settings(paths=1024), FIXING_CELLS, BOOK_CELLS)
    assert [row[1] for row in in_cells[1:]] == wanted
    path.write_text(write_csv(call("CALIBRATE", settings(**EUR, method="abcd"), CELLS)))
    assert [each.value for each in price(Model.load(path, fixings=FIXINGS), BOOK, paths=1024)] == wanted


def test_the_docs_script_is_typed_stands_alone_and_gives_the_cells_digits(tmp_path):
    script = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)[1]
    (tmp_path / "script.py").write_text(script)
    options = "--strict", "--follow-imports", "silent", "--cache-dir", str(ROOT / ".mypy_cache" / "script")
    typed = subprocess.run([sys.executable, "-m", "mypy", *options, tmp_path / "script.py"], cwd=ROOT, check=False)
    assert typed.returncode == 0
    shown = "import sys; print(value, *(row.value for row in greeks), *{'lmm_xl_udfs', 'pandas'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", script + shown], check=True, capture_output=True, text=True)
    swaptions = matrix("swaptions", "expiry", ["1Y", "5Y"], ["1Y", "5Y"], [[0.27, 0.23], [0.22, 0.20]])
    header = ["product", "side", "start", "end", "strike", "notional"]
    cells = settings(**EUR, factors=3, risk_measures="delta, vega") + CURVE_CELLS + CAP_CELLS + swaptions
    cells += block("trades", header, ["bermudan", "payer", "1Y", "10Y", 0.0325, 1e7])
    wanted = [run("PRICE", cells)[1][1], *(row[3] for row in run("RISK", cells)[1:])]
    assert done.stdout.split() == list(map(repr, wanted))


def test_every_measure_of_risk():
    theirs = to_frame(run("RISK", settings(**EUR, risk_measures="all", paths=512), CELLS, FIXING_CELLS, BOOK_CELLS))
    ours = risk(market(fixings=FIXINGS), BOOK, risk_measures="ALL", paths=512).to_frame()
    pd.testing.assert_frame_equal(ours.iloc[:, :5], theirs.iloc[:, :5], check_exact=True)


def test_a_sold_trade_in_the_markets_own_currency():
    model, terms = calibrate(market()), {"start": "1Y", "end": "4Y", "strike": 0.03}
    sold = Trade("cap", position="Sell", currency="EUR", index="EURIBOR 6M", **terms)
    bought, short = price(model, [Trade("cap", **terms), sold])
    assert short.value == -bought.value
    with pytest.raises(ValueError, match="currency: 'USD' is not EUR"):
        price(model, Trade("cap", currency="USD", **terms))


MIXED = [
    ("swap", "payer", "0M", "7Y", 0.03),
    ("cap", None, "1Y", "4Y", 0.03),
    ("swaption", "receiver", "2Y", "5Y", 0.03),
    ("bermudan", "payer", "1Y", "12Y", 0.03),
]


def both_books(rows):
    terms = ["product", "side", "start", "end", "strike"]
    cells = block("trades", ["trade", *terms, "notional", None], *([row[0], *row, 1e7] for row in rows))
    return [Trade(**dict(zip(terms, row, strict=True)), notional=1e7, name=row[0]) for row in rows], cells


@pytest.mark.parametrize("engine", ["auto", "market"])
def test_each_trade_takes_the_route_that_it_takes_in_a_cell(engine):
    (held, cells), chosen = both_books(MIXED), {"engine": engine, "paths": 1024}
    for given in (market(), calibrate(market())):
        found = price(given, held, **chosen)
        wanted = run("PRICE", settings(**EUR, **chosen), CELLS, cells)[1:]
        assert [[row.trade, row.value, row.standard_error] for row in found] == [row[:3] for row in wanted]
        assert [row.notes[0].is_warning for row in found] == [row[3].startswith("Warning") for row in wanted]
    for function, name, width in ((risk, "RISK", 5), (cash_flows, "CASHFLOWS", 12)):
        header, *wanted = run(name, settings(**EUR, **chosen), CELLS, cells)
        found = function(given, held, **chosen)
        assert [list(astuple(row)) for row in found] == [row[:width] for row in wanted]
        assert list(found.to_frame()) == header


def test_a_swap_needs_no_vols_and_an_option_says_that_it_does():
    bare, (held, cells) = market(caps=None, swaptions=None, vol_type=None), both_books(MIXED[:1])
    assert price(bare, held).total == run("PRICE", settings(**EUR), CURVE_CELLS, cells)[1][1]
    assert risk(bare, held).total("delta") == risk(market(), held).total("delta") > 5000
    assert sum(flow.value for flow in cash_flows(bare, held)) == pytest.approx(price(bare, held).total)
    with pytest.raises(LmmError, match="no vols"):
        price(bare, both_books(MIXED)[0])


def test_a_miss_of_the_market_is_warned_of_on_a_model_that_was_saved(tmp_path):
    calibrate(market(), method="constant", correlation_parameters=[0.1, 2.0]).save(tmp_path / "model.csv")
    held = both_books(MIXED[2:3])[0]
    mark = price(market(), held, engine="market").total
    with pytest.warns(LmmWarning, match=f"swaption: 'engine' market gives {mark:,.0f}"):
        price(Model.load(tmp_path / "model.csv"), held, engine="approximation")
    with pytest.raises(LmmError, match="needs the market's vol quotes"):
        price(Model.load(tmp_path / "model.csv"), held, engine="market")
