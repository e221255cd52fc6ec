"""Normal vols, negative rates, and swaptions that expire between resets."""

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.calibration.methods.surface import SurfaceFit
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, fit, notes, prices, run, settings, summary, trades

EXPIRIES = {"2W": 38, "1M": 40, "3M": 46, "6M": 50, "1Y": 56, "18M": 61, "2Y": 63, "3Y": 66}
SWAPTIONS = block("swaptions (bp)", ["expiry", "1Y", "2Y", "4Y"], *([t, v, v + 3, v + 7] for t, v in EXPIRIES.items()))
CAPS = block("caps (bp, strikes)", ["maturity", "-0.5%", "0%", "1%"], ["2Y", 57, 55, 62], ["5Y", 66, 65, 70])


def market(**more):
    rows = settings(conventions="EUR-6M", valuation_date="2016-09-30", vol_type="normal", period="1Y", **more)
    return rows + block("curve (%)", ["time", "zero rate"], [1, -0.4], [10, 0.3])


@pytest.mark.parametrize(
    "more", [{}, {"fixing": "arrears"}, {"method": "endogenous cascade"}, {"method": "joint abcd"}]
)
def test_expiries_between_resets_are_fitted_and_simulate_to_their_fit(more):
    given = market(swaption_formula="exact", **more) + SWAPTIONS + CAPS * (more.get("method") == "joint abcd")
    result = run("CALIBRATE", given)
    assert summary(result)["quotes left out"] == 0 and "15 lie off the 1Y grid" in notes(result)
    errors = np.reshape([row["error"] for row in fit(result, "swaption")], (-1, 3))
    assert abs(errors[[0, 1, 2, 3, 5]].mean(axis=1)).max() < 0.5e-4
    header, *rows = run("PART", run("REPRICE", given), "repricing")
    assert max(abs(row[header.index("difference")]) for row in rows) < 0.4e-4


def test_they_leave_an_exact_method_exact_on_the_grid():
    rows = fit(run("CALIBRATE", market(method="endogenous cascade"), SWAPTIONS))
    assert max(abs(row["error"]) for row in rows if row["expiry"].endswith("Y")) < 1e-12


def test_a_one_month_swaption_prices_at_its_quote():
    given = market() + block("swaptions (bp)", ["expiry", "2Y"], ["1M", 40])
    spot = ql.Date(4, 10, 2016)
    dates = [ql.TARGET().advance(spot, months, ql.Months, ql.ModifiedFollowing) for months in (1, 13, 25)]
    factors = [run("DISCOUNT", given, date.ISO())[0][0] for date in dates[1:]]
    annuity = np.dot([*map(ql.Thirty360(ql.Thirty360.BondBasis).yearFraction, dates, dates[1:])], factors)
    wanted = annuity * 0.004 * np.sqrt(33 / 365 / 2 / np.pi)  # to 2 November
    assert prices(given, trades(["swaption", "payer", "1M", "25M", "ATM"]))[0] == pytest.approx(wanted, rel=0.002)


@pytest.mark.parametrize("fixing", ["advance", "arrears"])
def test_the_surface_s_jacobian(fixing):
    given = Inputs(
        [to_range(market(fixing=fixing, long_run_correlation=0.5, correlation_decay=0.1) + SWAPTIONS + CAPS)]
    ).setup.problem
    problem = SurfaceFit(given)
    x = problem.start + 0.05 * np.random.default_rng(0).standard_normal(len(problem.start))
    bumped = [(problem.residuals(x + step) - problem.residuals(x - step)) / 2e-5 for step in 1e-5 * np.eye(len(x))]
    assert problem.jacobian(x) == pytest.approx(np.transpose(bumped), abs=1e-7)


def test_a_shift_is_chosen_for_normal_quotes_and_its_skew_is_shown():
    result = run("CALIBRATE", market(), CAPS)
    assert "no 'model shift' is set, so it is taken as 7%" in notes(result) and "100 bp below" in notes(result)
    assert run("VIEW", result, "grid")[1][-1] == 0.07
    for key in ("shift", "model_shift"):
        result = run("CALIBRATE", market(**{key: 0.02}), CAPS)
        assert run("VIEW", result, "grid")[1][-1] == 0.02 and "is taken as" not in notes(result)
    low = trades(["floor", None, "1Y", "5Y", -0.015], ["bermudan", "receiver", "1Y", "5Y", -0.015])
    floor, bermudan = (row[3] for row in run("PRICE", result, low, settings(paths=4096))[1:])
    assert floor.startswith("Warning: the quotes, extended, suggest") and "depends on 'model shift'" in bermudan
