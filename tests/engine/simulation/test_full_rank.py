"""`factors` auto: the whole correlation in the model, and few factors in a simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from lmm_xl.calibration.methods.surface import SurfaceFit
from lmm_xl.market.correlation.forms import Exponential
from lmm_xl.market.correlation.rank import triangular_root
from lmm_xl.model.storage import from_rows, to_rows
from lmm_xl.numerics import normal_equations
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.bonds import Bonds
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, flat_market, model_of, notes, prices, run, settings, summary, trades
from support.models import market
from support.real_size import screen

FIXED = {"correlation_parameters": "0.5; 0.065"}
COLUMNS = "spread", "cms tenor", "second tenor", "target"
SPREAD_CAP = ["cms spread cap", None, "1Y", "5Y", 0.0025, None, "10Y", "2Y"]
QUICK = settings(paths=16384)


def test_a_spread_cap_depends_on_neither_the_horizon_nor_the_other_trades():
    models = [run("CALIBRATE", screen(horizon=horizon, **FIXED)) for horizon in ("20Y", "60Y")]
    alone, others = trades(SPREAD_CAP, columns=COLUMNS), [["bermudan", "payer", "1Y", "7Y", 0.04]]
    found = [prices(model, alone, QUICK)[0, 0] for model in models]
    found.append(
        prices(
            models[1], trades(SPREAD_CAP, ["swaption", "payer", "3Y", "33Y", 0.04], *others, columns=COLUMNS), QUICK
        )[0, 0]
    )
    formula = prices(models[1], alone, settings(engine="approximation"))[0, 0]
    assert np.ptp([*found, formula]) < 0.02 * formula
    assert prices(screen(factors=3, **FIXED), alone, settings(engine="approximation"))[0, 0] < 0.7 * formula


@pytest.mark.parametrize(
    "row",
    [
        ["bermudan", "payer", "1Y", "6Y", 0.05],
        ["ratchet cap", None, "1Y", "6Y", None, 0.001],
        ["sticky cap", None, "1Y", "6Y", None, 0.001],
        ["tarn", "receiver", "0M", "6Y", 0.06, 0, None, None, 0.06],
        ["cms spread cap", None, "1Y", "3Y", 0.001, None, "3Y", "1Y"],
    ],
    ids=lambda row: row[0],
)
def test_few_factors_give_the_price_of_all(row):
    held, steep = trades(row, columns=COLUMNS), {"correlation_parameters": "0.2; 0.3", "horizon": "6Y"}
    (few, error), (every, other) = (
        prices(flat_market(factors=factors, **steep), held, QUICK)[:, 0] for factors in ("auto", 23)
    )
    assert few == pytest.approx(every, abs=3 * np.hypot(error, other))


def coterminals(model):
    line, bonds = model.periods.timeline, Bonds(model.periods)
    swaps = [bonds.swap(*line.swap_legs(line.spot, *map(model.periods.tenor, (i, 40 - i)))) for i in range(4, 40, 4)]
    floating, annuity = (type(legs[0]).join(legs) for legs in zip(*swaps, strict=True))
    return {"floating": replace(floating, linked=True), "annuity": annuity}


@pytest.mark.parametrize("more", [{}, {"conventions": "SOFR", "valuation_date": "2025-03-18"}], ids=["term", "arrears"])
def test_the_reduction_keeps_each_forward_its_neighbour_and_the_swap_rates(more):
    model = model_of(flat_market(**FIXED, **more))
    claims = coterminals(model)
    grid = SharedPaths(model, [claims], Sampling()).simulation.grid
    reduced, whole = (roots @ roots.swapaxes(1, 2) for roots in (grid.roots, grid.covariances.roots()))
    assert grid.roots.shape[2] <= 8
    for offset in (0, 1):
        assert reduced.diagonal(offset, 1, 2) == pytest.approx(whole.diagonal(offset, 1, 2), abs=1e-10)
    slopes = Bonds(model.periods).slopes(claims["floating"].weights, claims["annuity"].weights)[1]
    alive = grid.ends[:, None] <= claims["floating"].times
    found, wanted = (np.einsum("sq,qi,sij,qj->q", alive, slopes, each, slopes) for each in (reduced, whole))
    assert found == pytest.approx(wanted, rel=0.002)


def test_the_paths_move_smoothly_as_factors_are_added():
    base, counts, values = model_of(flat_market(**FIXED)), set(), []
    claims = coterminals(base)
    for decay in np.geomspace(0.03, 0.09, 25):
        model = replace(base, loadings=triangular_root(Exponential(0.5, decay).matrix(base.resets)))
        shared = SharedPaths(model, [claims], Sampling(paths=4096))
        counts.add(shared.simulation.factors)
        seen = shared.by_name(shared.simulation.values(shared.simulation.chunks()[0]))
        values.append(seen["floating"] / seen["annuity"])
    assert len(counts) > 1
    assert (np.diff(values, axis=0).std(axis=2) / np.std(values[0], axis=1)).max() < 0.05  # new numbers would give 1.4


@pytest.mark.parametrize("method", ["surface", "abcd"])
def test_formulas_and_lattices_use_the_whole_matrix(method):
    held = trades(
        ["swaption", "payer", "14M", "50M", 0.04], ["cms cap", None, "1Y", "3Y", 0.04, None, "2Y"], columns=COLUMNS
    )
    auto, every = (run("CALIBRATE", market(method=method, factors=factors, **FIXED)) for factors in ("auto", 400))
    bermudan = trades(["bermudan", "payer", "1Y", "5Y", 0.04])
    for book, engine in ((held, "approximation"), (bermudan, "markov functional")):
        found, wanted = (prices(model, book, settings(engine=engine))[0] for model in (auto, every))
        assert found == pytest.approx(wanted, rel=1e-5)


def test_a_method_that_needs_few_factors_says_so():
    for given in ({}, {"factors": "auto"}):
        result = run("CALIBRATE", market(method="joint piecewise", **given))
        assert summary(result)["factors"] == 3 and "factors = 3" in notes(result)
    result = run("CALIBRATE", market())
    assert summary(result)["factors"] == summary(result)["forwards"] and "factors = auto" in notes(result)


def test_a_form_is_stored_as_its_parameters_and_a_matrix_as_a_triangle():
    long = {"horizon": "30Y", **FIXED}
    assert len(to_rows(model_of(flat_market(**long)))) < len(to_rows(model_of(flat_market(factors=1, **long))))
    resets, random = [f"{3 * i}M" for i in range(1, 12)], np.random.default_rng(1)
    given = np.corrcoef(random.standard_normal((11, 40)) + random.standard_normal(40))
    matrix = block(
        "correlation", ["reset", *resets], *([name, *row] for name, row in zip(resets, given.tolist(), strict=True))
    )
    for rows, wanted in (
        (flat_market(horizon="3Y") + matrix, given),
        (flat_market(horizon="3Y", **FIXED), Exponential(0.5, 0.065).matrix(np.arange(1, 12) / 4)),
        (flat_market(horizon="3Y", correlation_parameters="1; 0.1"), np.ones((11, 11))),
    ):
        model = model_of(rows)
        assert model.full_rank and model.correlation == pytest.approx(wanted, abs=1e-11)
        assert np.array_equal(from_rows(to_rows(model)).loadings, model.loadings)


@pytest.mark.parametrize("highest", [0.9, 0.3], ids=["inside", "at a bound"])
def test_the_quick_solver_finds_what_scipy_does(highest):
    fit = SurfaceFit(Inputs([to_range(market())]).setup.problem)
    bounds = fit.bounds[0], np.where(fit.bounds[1] == 0.9, highest, fit.bounds[1])
    start = np.clip(fit.start, *bounds)
    wanted = least_squares(fit.residuals, start, fit.jacobian, bounds, ftol=1e-15, xtol=1e-15, gtol=1e-15).x
    assert (bounds[1] == highest).sum() == 1
    assert normal_equations.solve(fit.residuals, fit.jacobian, start, bounds) == pytest.approx(wanted, abs=1e-5)
