"""The swaption and joint methods, on markets made from known vols. The published tables are in `lmm-xl verify`."""

import re

import numpy as np
import pytest

from lmm_xl.calibration.loadings import Loadings
from lmm_xl.calibration.methods.catalogue import METHODS
from lmm_xl.calibration.methods.joint import FreeLoadings, JointFit
from lmm_xl.calibration.methods.shapes import AbcdShape, PiecewiseShape
from lmm_xl_udfs import CellError
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import block, changed, fit, model_of, notes, numbers, refusal, run, sample, settings, summary

SIZE = 6
YEARS = np.arange(1.0, SIZE + 1)
FORWARDS = 0.03 + 0.003 * np.arange(SIZE + 1)
CORRELATION = 0.5 + 0.5 * np.exp(-0.2 * abs(YEARS[:, None] - YEARS))
ROOT = np.linalg.cholesky(CORRELATION)
GIVEN = block("correlation", ["reset", *YEARS], *np.column_stack([YEARS, CORRELATION]).tolist())
CURVE = block("curve", ["start", "forward"], *enumerate(FORWARDS.tolist()))


def triangle(vector):
    """Rebonato's formula, written out, for the vol vector of a forward in a year, both counted from 0."""
    factors = np.cumprod(1 / (1 + FORWARDS))[1:]
    rows = []
    for first in range(SIZE):
        rows.append([first + 1])
        for end in range(first + 1, SIZE + 1):
            shares = (factors * FORWARDS[1:])[first:end]
            years = [shares @ [vector(i, year) for i in range(first, end)] / shares.sum() for year in range(first + 1)]
            rows[-1].append(float(np.sqrt(np.sum(np.square(years)) / (first + 1))))
    return settings(period="1Y", factors=SIZE) + CURVE + block("swaptions", ["expiry", *YEARS], *rows) + [[None] * 9]


def vols_of(result):
    return np.nan_to_num(numbers(run("VIEW", result, "volatilities"), 1))


def errors(result, *instruments):
    return np.array([row["error"] for row in fit(result, *instruments) if row["error"] is not None])


ROUGH = np.tril(np.random.default_rng(1).uniform(0.12, 0.25, (SIZE, SIZE)))
LEVELS = np.array([0.22, 0.24, 0.2, 0.18, 0.17, 0.16])


@pytest.mark.parametrize("method", ["cascade", "endogenous cascade", "historical"])
def test_a_cascade_recovers_any_vols(method):
    result = run("CALIBRATE", triangle(lambda i, year: ROUGH[i, year] * ROOT[i]), GIVEN, settings(method=method))
    assert vols_of(result) == pytest.approx(ROUGH, abs=1e-12)


def test_locally_single_factor_recovers_one_factor_and_says_what_it_ignores():
    market = triangle(lambda i, year: [ROUGH[i, year]])
    result = run("CALIBRATE", market, GIVEN, settings(method="locally single factor"))
    assert vols_of(result) == pytest.approx(ROUGH, abs=1e-12)
    assert "does not use your correlation or 'factors'" in notes(result)


@pytest.mark.parametrize(
    ("scale", "rises"), [("linear", np.ones(SIZE)), ("square root", np.diff(np.sqrt(np.arange(SIZE + 1))))]
)
def test_separated_recovers_vols_and_correlation(scale, rises):
    market = triangle(lambda i, year: np.sqrt(rises[year]) * LEVELS[i] * ROOT[i])
    result = run("CALIBRATE", market, settings(method="separated", time_scale=scale))
    assert vols_of(result) == pytest.approx(np.tril(np.outer(LEVELS, np.sqrt(rises))), abs=1e-10)
    assert numbers(run("VIEW", result, "correlation"), 1) == pytest.approx(CORRELATION, abs=1e-10)


def test_separated_finds_a_clock_that_fits():
    rises = [1, 0.5, 2, 0.4, 1.5, 0.7]
    market = triangle(lambda i, year: np.sqrt(rises[year]) * LEVELS[i] * ROOT[i])
    linear, fitted = (run("CALIBRATE", market, settings(method="separated", time_scale=s)) for s in ("linear", "fit"))
    assert abs(errors(linear)).max() > 0.01 and abs(errors(fitted)).max() < 1e-5


def test_time_homogeneous_recovers_vectors_that_roll():
    market = triangle(lambda i, year: LEVELS[i - year] * ROOT[i - year])
    result = run("CALIBRATE", market, settings(method="time homogeneous"))
    assert vols_of(result)[:, 0] == pytest.approx(LEVELS, abs=1e-10) and abs(errors(result)).max() < 1e-12
    # With a correlation that differs along its diagonals, a later year must repeat today's, one row down.
    angles = np.array([0, 0.5, 0.8, 0.9, 0.95, 1])
    vectors = LEVELS[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    model = model_of(triangle(lambda i, year: vectors[i - year]), settings(method="time homogeneous"))
    expected = np.zeros((SIZE, SIZE))
    expected[1:, 1:] += 0.5 * (vectors @ vectors.T)[:-1, :-1]
    expected[2:, 2:] += 0.25 * (vectors @ vectors.T)[:-2, :-2]
    assert model.covariance(1.5, 2.25) == pytest.approx(expected, abs=1e-10)
    roots = model.covariance_roots(np.array([1, 1.5, 2, 2.25]))[2:]
    assert np.einsum("kif,kjf->ij", roots, roots) == pytest.approx(expected, abs=1e-10)


def test_time_homogeneous_falls_back_on_least_squares_for_a_matrix_with_holes():
    market = changed(triangle(lambda i, year: LEVELS[i - year] * ROOT[i - year]), [2], 3, None)
    assert abs(errors(run("CALIBRATE", market, settings(method="time homogeneous", smoothing=0.01)))).max() < 1e-5


def test_coterminal_recovers_constant_vols():
    result = run("CALIBRATE", triangle(lambda i, year: LEVELS[i] * ROOT[i]), GIVEN, settings(method="coterminal"))
    assert vols_of(result)[:, 0] == pytest.approx(LEVELS, abs=1e-12)
    assert "fits 6 of them" in notes(result) and "horizon is 7Y" in notes(result)


@pytest.mark.parametrize("formula", ["Rebonato", "Hull-White"])
@pytest.mark.parametrize("method", ["cascade", "endogenous cascade"])
def test_cascades_are_exact_on_quarters_with_holes_and_normal_quotes(method, formula):
    rows = [["expiry", "1Y", "2Y", "5Y"], ["6M", 60, 62, 63], ["1Y", 63, None, 64], ["3Y", 66, 66, 65]]
    market = [*sample("EUR", "settings", "curve"), *block("swaptions (normal) (bp)", *rows), [None] * 12]
    result = run("CALIBRATE", market, settings(method=method, swaption_formula=formula, model_shift=0.02))
    assert len(errors(result)) == 8 and abs(errors(result)).max() < 1e-14
    assert ("filled in" in notes(result)) == (method == "cascade")


def test_a_hole_in_the_triangle_is_filled_from_a_quote_past_it():
    whole = sample("EUR")  # its 6Y row is the mean of its neighbours
    holed = [row for row in whole if row[:2] != ["6Y", 0.1746]]
    assert len(holed) < len(whole)
    method = settings(method="separated")
    assert vols_of(run("CALIBRATE", holed, method)) == pytest.approx(vols_of(run("CALIBRATE", whole, method)))


def test_negative_vols_are_shown_and_named():
    vols = ROUGH.copy()
    vols[3, 1] = -0.02
    result = run("CALIBRATE", triangle(lambda i, year: vols[i, year] * ROOT[i]), GIVEN, settings(method="cascade"))
    assert vols_of(result) == pytest.approx(vols, abs=1e-12) and summary(result)["smallest vol"] == pytest.approx(-0.02)
    assert "Warning: model: negative vols at (reset, period end) (4Y, 2Y). Try" in notes(result)


def test_complex_vols_are_refused_or_named():
    market = changed(triangle(lambda i, year: LEVELS[i] * ROOT[i]), [6], 1, 0.1) + GIVEN + settings(method="cascade")
    assert refusal("CALIBRATE", market).startswith(
        "#LMM: swaptions, 6, 1: complex vol at (reset, period end) (6Y, 6Y)."
    )
    result = run("CALIBRATE", market, settings(complex_vols="nearest"))
    assert "1 would need a complex vol, and take the nearest real one: 6Yx1Y" in notes(result)
    assert errors(result)[-1] == pytest.approx(0.16 * np.sqrt(5 / 6) - 0.1)


@pytest.mark.parametrize(
    ("blocks", "options", "needs"),
    [
        (["caps"], {"method": "cascade"}, "Add a 'swaptions' block"),
        (["caps"], {"method": "time homogeneous"}, "Add a 'swaptions' block"),
        (["caps"], {"method": "joint abcd"}, "Add a 'swaptions' block"),
        (["swaptions"], {"method": "joint piecewise"}, "Add a 'caps' or 'caplets' block"),
        (["swaptions"], {"method": "historical"}, "Add a 'history' or 'correlation' block"),
        (["swaptions"], {"method": "coterminal", "horizon": "7Y6M"}, "no swaption ends at 7Y6M"),
        (["caps", "swaptions"], {"method": "joint abcd", "factors": 79}, "unknowns; the limit is"),
    ],
)
def test_a_method_says_what_it_needs(blocks, options, needs):
    assert needs in refusal("CALIBRATE", sample("EUR", "settings", "curve", *blocks), settings(**options))


def test_separated_needs_the_corner_of_the_matrix():
    market = changed(triangle(lambda i, year: LEVELS[i] * ROOT[i]), [1], 1, None)
    assert "needs the matrix from 1Y into 1Y on" in refusal("CALIBRATE", market, settings(method="separated"))


@pytest.mark.parametrize("free", [True, False])
@pytest.mark.parametrize("shape", [PiecewiseShape, AbcdShape])
def test_the_joint_jacobian_against_differences(shape, free):
    market = Inputs([to_range(sample("ZAR")), to_range(settings(horizon="15Y", factors=2))]).setup.problem
    loadings = FreeLoadings(market) if free else Loadings(market)
    joint, rng = JointFit(market, shape(market), loadings), np.random.default_rng(2)
    x = joint.start + rng.uniform(0, 0.05, len(joint.start))
    move = rng.normal(size=len(x)) * 1e-5
    difference = (joint.residuals(x + move) - joint.residuals(x - move)) / 2
    assert joint.jacobian(x) @ move == pytest.approx(difference, abs=1e-11 if free else 1e-8)


@pytest.mark.parametrize("method", ["separable", "joint piecewise", "joint abcd"])
def test_caplets_are_exact_and_a_time_homogeneous_market_keeps_its_shape(method):
    shape = 0.14 + (0.03 + 0.1 * (YEARS - 0.5)) * np.exp(-0.7 * (YEARS - 0.5))
    caplets = block("caplets", ["expiry", "vol"], *zip(YEARS, np.sqrt(np.cumsum(shape**2) / YEARS), strict=True))
    market = triangle(lambda i, year: shape[i - year] * ROOT[i])
    result = run(
        "CALIBRATE", market, caplets, GIVEN, settings(method=method, swaption_formula="frozen", smoothing=0.01)
    )
    assert abs(errors(result, "caplet")).max() < 1e-13 and abs(errors(result, "swaption")).max() < 2e-4
    assert vols_of(result)[-1, ::-1] == pytest.approx(shape, abs=0.002)


SHORT = sample("ZAR") + settings(horizon="7Y", complex_vols="nearest", paths=2**14)
NEW = [
    name for name, method in METHODS.items() if (method.fits != "caplets" and not method.smile) or name == "separable"
]


@pytest.mark.parametrize("method", NEW)
def test_simulation_gives_the_vols_of_the_fit(method):
    given = block("correlation", ["reset", 1, 5], [1, 1, 0.8], [5, 0.8, 1]) * (method == "historical")
    result = run("REPRICE", SHORT + given, settings(method=method, swaption_formula="exact"))
    header, *rows = run("PART", result, "repricing")
    found = [dict(zip(header, row, strict=True)) for row in rows]
    assert len(found) > 40
    for row in found:
        approximation = 5e-4 * (row["instrument"] == "swaption")
        assert abs(row["simulated vol"] - row["model vol"]) < 4 * row["standard error"] + approximation + 5e-5, row


def test_compare_shows_what_each_calibration_gives():
    header, *rows = run("COMPARE", SHORT, settings(horizon="4Y"))
    found = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    assert list(found) == list(METHODS)
    assert found["historical"]["largest vol"] == CellError("#N/A") and "'history'" in found["historical"]["note"]
    assert (
        found["time to maturity"]["time homogeneity error"]
        < 1e-15
        < 0.005
        < found["constant"]["time homogeneity error"]
    )

    result, row = run("CALIBRATE", SHORT, settings(horizon="4Y", method="cascade")), found["cascade"]
    assert [row[key] for key in header[1:5]] == [summary(result)[key] for key in header[1:5]] and row["at"] == "1Y9M"
    assert row["terminal correlation"] == pytest.approx(run("VIEW", result, "terminal correlation", 1.75)[1][8])
    now, later = (numbers(run("VIEW", result, "caplets", time), 1)[:7] for time in (0, 1.75))
    assert row["time homogeneity error"] == pytest.approx(np.sqrt(np.mean((later - now) ** 2)))


def test_frozen_weights_say_how_far_prices_will_be_from_the_fit():
    given = sample("EUR"), settings(method="cascade")
    said = float(re.search(r"by about (\S+)% of the vol", notes(run("CALIBRATE", *given)))[1])
    header, *rows = run("PART", run("REPRICE", *given), "repricing")
    gaps = [row[header.index("difference")] / row[header.index("model vol")] for row in rows if row[0] == "swaption"]
    assert said == pytest.approx(100 * max(gaps, key=abs), abs=0.5) and abs(said) > 1
    assert "frozen weights" not in notes(run("CALIBRATE", *given, settings(swaption_formula="exact")))
