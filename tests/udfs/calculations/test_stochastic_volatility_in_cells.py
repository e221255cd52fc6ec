"""The method stochastic volatility in the views, the reports and the engines."""

import re
from dataclasses import replace

import numpy as np
import pytest

from lmm_xl_udfs.blocks.model import write_model
from lmm_xl_udfs.cells.ranges import NA, failure, to_range
from lmm_xl_udfs.reports.actions import ACTIONS, calibration_report
from lmm_xl_udfs.reports.dashboard import CHECK_ROWS, RESULT_ROWS
from support.markets import changed, model_of, notes, numbers, prices, refusal, run, settings, summary, trades, value
from support.models import CUBE
from support.real_size import cube

FEW = settings(paths=8192)
BERMUDAN, SWAPTION = ["bermudan", "payer", "2Y", "7Y", 0.04], ["swaption", "payer", "5Y", "10Y", 0.05]


@pytest.fixture(scope="module")
def result():
    return run("CALIBRATE", CUBE)


def test_the_views_give_the_skew_that_the_prices_have():
    """With no vol of variance, a normal vol rises with the strike by half as much as the rate's own vol does."""
    model = model_of(CUBE)
    smile = replace(model.smile, vols_of_variance=0 * model.smile.vols_of_variance)
    stored = [["model"], *write_model(replace(model, smile=smile)), []]
    (_, _, accrual, forward, discount, _), (reset, vol, skew, eta) = (
        run("VIEW", stored, name)[10] for name in ("grid", "smile parameters")
    )
    strikes = forward - 0.001, forward + 0.001
    found = prices(stored, trades(*(["cap", None, 5, 5.5, k] for k in strikes)), settings(engine="approximation"))[0]
    low, high = (
        value("IMPLIED_VOL", price / (accrual * discount), forward, k, 5, None, None, "normal")
        for price, k in zip(found, strikes, strict=True)
    )
    assert (reset, eta) == (5, 0) and (low + high) / 2 == pytest.approx(vol, rel=1e-4)
    assert 10 * (high - low) / vol == pytest.approx(skew, rel=0.01)
    by_step = numbers(run("VIEW", stored, "skews"), 1)[9]
    assert np.isnan(by_step[10:]).all() and by_step[:10].mean() == pytest.approx(skew, rel=0.1)


def test_views_that_another_model_has_are_refused(result):
    assert "one variance scales all" in refusal("VIEW", result, "vol correlation")
    assert "method stochastic volatility" in refusal("VIEW", run("CALIBRATE", plain()), "skews")


def plain():
    return changed(CUBE, ["method"], 1, "surface")


def test_the_default_method_names_it():
    assert "The method stochastic volatility fits them" in notes(run("CALIBRATE", plain()))
    assert "Use stochastic volatility" in run("PRICE", plain(), trades(BERMUDAN), FEW)[1][3]


def test_the_smile_button_and_the_calibrate_report(result):
    vols = numbers(run("SMILES", CUBE, "vols", "5Y x 5Y"))
    assert abs(vols[:, 2:4] - vols[:, 1:2]).max() < 1e-4 < np.ptp(vols[:, 1]) / 5
    rates, density, _ = numbers(run("SMILES", CUBE, "density", "5Y x 5Y")).T
    assert density.min() > 0 and 0.99 < np.trapezoid(density, rates) < 1
    assert ACTIONS["smile"].run([to_range(CUBE)])[3][2] == "stochastic volatility"
    report = calibration_report([to_range(CUBE)])
    assert not [part.title for part in report.parts() if failure(part.area.values)]
    shown = {part.heading: part.formula.cell for part in report.figures}
    assert shown["Smile rms error (bp)"] == pytest.approx(1e4 * summary(result)["smile rms error"])


@pytest.mark.parametrize("engine", ["tree", "markov functional"])
def test_a_lattice_refuses_it(result, engine):
    for row in run("PRICE", result, trades(BERMUDAN, SWAPTION), settings(engine=engine))[1:]:
        assert row[1] == NA and "cannot price on a model with stochastic vol" in row[3]


def test_the_cross_check_has_its_formula_and_no_lattice():
    rows = {row[1]: row for row in run("CROSS_CHECK", CUBE, trades(SWAPTION))[1:]}
    assert list(rows) == ["monte carlo", "approximation", "market"]
    assert abs(rows["approximation"][4]) < 4 * rows["monte carlo"][3]
    assert rows["approximation"][2] == pytest.approx(rows["market"][2], rel=0.005)


def test_the_engine_market_says_that_it_is_not_rescaled():
    note = run("PRICE", CUBE, trades(BERMUDAN), FEW, settings(engine="market"))[1][3]
    assert note.startswith("Warning: a smile model is not rescaled")


def test_the_range_over_correlations_is_much_as_the_default_methods(result):
    spread = trades(["cms spread cap", None, "1Y", "5Y", 0.002, "10Y", "2Y"], columns=("cms tenor", "second tenor"))
    own, stored, usual = (
        list(map(float, re.search(r"give ([\d.]+) to ([\d.]+)\.", run("PRICE", each, spread, FEW)[1][3]).groups()))
        for each in (CUBE, result, plain())
    )
    assert own == stored == pytest.approx(usual, abs=0.002) and own[1] > 2 * own[0]


def test_compare_shows_which_method_has_the_smile():
    header, *rows = run("COMPARE", CUBE, settings(horizon="5Y", refine="no"))
    errors = {row[0]: row[header.index("smile rms error")] for row in rows}
    assert errors["uncertain volatility"] == NA
    assert max(errors["stochastic volatility"], errors["sabr"]) < errors["surface"] / 5


def test_a_live_calibration_has_room_for_a_desks_cube():
    found = run("CALIBRATE", cube(caps=True, method="stochastic volatility"))
    assert 1000 < summary(found)["quotes"] < CHECK_ROWS - 20 and len(found) < RESULT_ROWS
