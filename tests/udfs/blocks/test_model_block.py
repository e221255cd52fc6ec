import numpy as np
import pytest
import QuantLib as ql

from lmm_xl_udfs import CellError, read_range
from lmm_xl_udfs.functions.model.views import VIEWS
from support.markets import changed, fit, numbers, prices, refusal, run, sample, settings, summary, trades, value
from support.models import CUBE
from support.paths import ROOT

STORED = ROOT / "tests" / "stored_models"


def model_of(*ranges):
    return run("PART", run("CALIBRATE", *ranges), "model")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ZAR", {}),
        ("EUR", {"factors": 12}),
        ("EUR", {"method": "abcd"}),
        ("ZAR", {"method": "abcd-g"}),
        ("ZAR", {"method": "time to maturity", "swaption_formula": "frozen"}),
        ("EUR", {"model_shift": 0.02}),
    ],
)
def test_the_stored_model_gives_the_vols_of_the_fit(name, options):
    result = run("CALIBRATE", sample(name), settings(**options))
    model = run("PART", result, "model")
    assert model[0][:2] == ["format", 3] and model[-1][0] == "end of model"
    header, *rows = run("VIEW", model, "swaptions")
    seen = {(row[0], tenor): vol for row in rows for tenor, vol in zip(header[1:], row[1:], strict=True)}
    seen |= {(expiry, "3M"): vol for expiry, vol in run("VIEW", model, "caplets")[1:]}
    quotes = [row for row in fit(result, "swaption", "caplet") if row["model vol"]]
    assert [seen[row["expiry"], row["tenor"]] for row in quotes] == pytest.approx(
        [row["model vol"] for row in quotes], abs=1e-12
    )


@pytest.mark.parametrize("path", sorted(STORED.glob("format_*.csv")), ids=lambda path: path.stem)
def test_models_stored_by_a_release_still_give_their_fit(path):
    stored = read_range(path)
    header, *rows = run("VIEW", stored, "swaptions")
    seen = {(row[0], tenor): vol for row in rows for tenor, vol in zip(header[1:], row[1:], strict=True)}
    quotes = [row for row in fit(stored, "swaption") if row["model vol"]]
    assert quotes
    assert [seen[row["expiry"], row["tenor"]] for row in quotes] == pytest.approx(
        [row["model vol"] for row in quotes], abs=1e-12
    )


@pytest.mark.parametrize("what", VIEWS)
def test_every_view_survives_the_padding_of_a_fixed_array(what):
    smile = settings(method="sabr", vol_of_vol=0.3, rate_vol_correlation=-0.2, refine="no", horizon="5Y")
    market = (
        [CUBE] if what == "skews" else [sample("EUR"), *[smile] * (what in ("vol correlation", "cross correlation"))]
    )
    result = run("CALIBRATE", *market)
    padded = [row + [CellError("#N/A")] * 2 for row in result] + [[CellError("#N/A")] * 9] * 5
    time = 2 if VIEWS[what].takes_time else None
    assert run("VIEW", padded, what, time) == run("VIEW", result, what, time)


def test_views_of_an_abcd_model_agree_with_quantlib():
    result = run("CALIBRATE", sample("ZAR", "settings", "curve", "caplets"), settings(method="abcd"))
    function = ql.AbcdFunction(*(summary(result)[key] for key in "abcd"))
    grid = numbers(run("VIEW", result, "grid"))
    resets = grid[:, 0]
    assert grid[:, [1, 4, 3]] == pytest.approx(np.array([row[0::2] for row in run("BOOTSTRAP", sample("ZAR"))[2:42]]))
    scales = numbers(run("VIEW", result, "caplets"), 1)[:, 0] / [function.volatility(0, t, t) for t in resets]

    vols = numbers(run("VIEW", result, "volatilities"), 1)
    assert vols[20, 7] == pytest.approx(scales[20] * function.volatility(1.75, 2, 5.25), abs=1e-12)
    assert np.isnan(vols[7, 8]) and not np.isnan(vols[7, 7])
    for time in (2, 2.1):
        later = run("VIEW", result, "caplets", time)
        expected = [
            scale * function.volatility(time, t, t) for scale, t in zip(scales, resets, strict=True) if t > time
        ]
        assert numbers(later, 1)[:, 0] == pytest.approx(expected, abs=1e-12)
        assert later[1][0] == ("3M" if time == 2 else pytest.approx(0.15))

    terminal = run("VIEW", result, "terminal correlation", "5Y")
    overlap = function.covariance(0, 5, 5, 10) / np.sqrt(function.variance(0, 5, 5) * function.variance(0, 5, 10))
    assert terminal[1][0] == 5 and terminal[1][-1] == pytest.approx(
        overlap * run("VIEW", result, "correlation")[20][-1]
    )


def test_a_time_homogeneous_model_shows_the_same_vols_later():
    rows = settings(method="time to maturity", factors=1) + [["curve"], ["time", "zero rate"], [11, 0.05], []]  # noqa: RUF005
    result = run("CALIBRATE", rows, sample("ZAR", "caplets"))
    now, later = (numbers(run("VIEW", result, "swaptions", time), 1) for time in (0, 3))
    assert later[:5, :4] == pytest.approx(now[:5, :4], abs=1e-12)


@pytest.mark.parametrize("name", ["ZAR", "EUR"])
def test_views_are_inputs(name):
    model = model_of(sample(name))
    views = [run("VIEW", model, what) for what in ("caplets", "swaptions", "correlation")]
    result = run("CALIBRATE", sample(name, "settings", "curve"), *views)
    assert summary(result)["swaption rms error"] < 0.001
    assert numbers(run("VIEW", result, "correlation")) == pytest.approx(numbers(views[2]), abs=1e-9)


def test_a_damaged_model_is_refused():
    model = model_of(sample("ZAR"))
    assert "cut off before its closing row" in refusal("VIEW", model[:-1], "grid")
    assert "too narrow" in refusal("VIEW", [row[:4] for row in model], "grid")
    assert "Use the whole block" in refusal("VIEW", [row[:6] for row in model], "grid")
    assert "model" in refusal("VIEW", model[:60] + model[61:], "grid")
    assert "Upgrade" in refusal("VIEW", changed(model, ["format"], 1, 99), "grid")
    rounded = [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in model]
    assert "rounded" in refusal("VIEW", rounded, "grid")
    assert "no 'model' block" in refusal("VIEW", sample("ZAR"), "grid")


def test_bad_views_are_refused():
    model = model_of(sample("ZAR"))
    assert "what: 'vega' is not a choice" in refusal("VIEW", model, "vega")
    assert "the model runs from 0 to 29.75" in refusal("VIEW", model, "caplets", 31)
    assert "Give one" in refusal("VIEW", model, "terminal correlation")
    assert "Leave the time out" in refusal("VIEW", model, "grid", 2)


def test_part_finds_a_value_wherever_it_has_moved():
    result = run("CALIBRATE", sample("ZAR"))
    moved = [["My run"], [], *([None, None, *row] for row in result)]
    assert value("PART", moved, "Summary", "Swaption_RMS_error") == summary(result)["swaption rms error"]
    assert "Did you mean 'cap rms error'?" in refusal("PART", moved, "summary", "caps rms eror")
    assert "Use one of: summary, fit, notes, model" in refusal("PART", moved, "prices")


@pytest.mark.parametrize("row", (STORED / "prices.csv").read_text().splitlines()[1:], ids=lambda row: row.split(",")[0])
def test_stored_models_price_as_they_did(row, monkeypatch):
    name, *wanted = row.split(",")
    held = [["cap", None, "1Y"], ["swaption", "payer", "1Y"], ["bermudan", "receiver", "1Y"], ["cap", None, "13M"]]
    book = trades(*([*each, "3Y", 0.04] for each in held))
    ranges, wanted = (read_range(STORED / f"{name}.csv"), book, settings(paths=4096)), np.array(wanted, float)
    found, errors = prices(*ranges)
    if "sabr" in name:  # the exercise rule now sees the vol, so only the Bermudan may move, and only noise may lower it
        assert found[[0, 1, 3]] == pytest.approx(wanted[[0, 1, 3]], rel=1e-7)
        assert wanted[2] - errors[2] / 10 < found[2] < 1.03 * wanted[2]
        monkeypatch.setattr("lmm_xl.model.model.Model.has_stochastic_vol", False)
        found = prices(*ranges[:2], settings(paths=4096, measure="spot"))[0]  # the same, but not a remembered call
    assert found == pytest.approx(wanted, rel=1e-7)
