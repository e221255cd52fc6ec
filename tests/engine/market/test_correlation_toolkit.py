"""The correlation functions, against plain calculations, QuantLib and the published tables."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import differential_evolution

from lmm_xl.market.correlation.forms import FORMS
from lmm_xl_udfs.cells.ranges import NA, to_range
from lmm_xl_udfs.proofs.brigo.correlation import historical_matrix
from lmm_xl_udfs.reports.actions import ACTIONS
from support.markets import block, notes, numbers, refusal, run, settings, summary

BRIGO = historical_matrix()
HISTORICAL = numbers(BRIGO[1:], 1)
YEARS = np.arange(1, 13) / 2
HIGHAM = [[1, 1, 0], [1, 1, 1], [0, 1, 1]]


def matrix_of(result):
    matrix = numbers(run("PART", result, "correlation"), 1)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12 and (np.diag(matrix) == 1).all()
    assert matrix == pytest.approx(matrix.T, abs=1e-15)
    return matrix


def form(name, parameters, resets=YEARS):
    return numbers(run("CORR", name, resets, parameters), 1)


def labelled(resets, matrix):
    return [["reset", *resets], *np.c_[resets, matrix].tolist()]


@pytest.mark.parametrize("power", [1, 0.5, 0.2])
def test_the_power_form_is_quantlibs(power):
    theirs = ql.ExponentialForwardCorrelation([*YEARS, 7], 0.3, 0.2, power)
    elapsed = 0 if power == 1 else YEARS[0] / 2  # it looks from the middle of the first step
    expected = np.array([list(row) for row in theirs.correlation(0)])
    assert form("power", [0.3, 0.2, power], np.round(YEARS - elapsed, 12)) == pytest.approx(expected, abs=1e-14)
    if power > 0.2:
        assert form("exponential" if power == 1 else "square root", [0.3, 0.2], YEARS - elapsed) == pytest.approx(
            expected
        )


def test_schoenmakers_and_coffeys_forms_follow_from_their_deltas():
    size = len(YEARS)

    def plain(deltas):
        delta = dict(enumerate(deltas, 2))
        logs = [
            sum((j - 1) * delta[j] for j in range(2, i + 1)) + sum((i - 1) * delta[j] for j in range(i + 1, size + 1))
            for i in range(1, size + 1)
        ]
        assert form("sc general", deltas) == pytest.approx(np.exp(-abs(np.subtract.outer(logs, logs))), abs=1e-14)
        return form("sc general", deltas)

    equal = plain([0.01] * (size - 2) + [0.03])
    assert form("sc2 simple", [equal[0, -1], 0.01 * (size - 1) * (size - 2) / 2]) == pytest.approx(equal, abs=1e-14)
    assert form("sc3", [0.03, 0.02, 0.005]) == pytest.approx(plain([*np.linspace(0.02, 0.005, size - 2), 0.03]))
    falling = plain([*np.linspace(0.02, 0, size - 2), 0.03])
    assert form("sc2", [falling[0, -1], 0.02 * (size - 1) * (size - 2) / 6]) == pytest.approx(falling, abs=1e-14)


def test_the_index_and_time_readings_differ_by_the_tenor():
    assert form("square root by index", [0.2, 0.3]) == pytest.approx(form("square root", [0.2, 0.3 * 2**0.5]))
    assert form("min decay by index", [0.2, 0.1, 0.02]) == pytest.approx(form("min decay", [0.2, 0.2, 0.04]))
    assert form("rebonato 3", [0.2, 0.1, 0.002]) == pytest.approx(form("max decay", [0.2, 0.204, 0.008]))
    assert form("max decay", [0.2, 0.2, 0.01])[1, 5] == pytest.approx(0.2 + 0.8 * np.exp(-2 * (0.2 - 0.03)))


@pytest.mark.parametrize("name", FORMS)
def test_a_fit_recovers_its_own_form_and_its_summary_gives_the_matrix_back(name):
    chosen = FORMS[name]
    coordinates = {each.name: 1.4 * each.typical for each in chosen.parameters}
    values = chosen.values(chosen.axis(YEARS), coordinates, {})
    result = run("CORR_FIT", run("CORR", name, YEARS, list(values.values())), name)
    assert {key: summary(result)[key] for key in values} == pytest.approx(values, rel=1e-5)
    assert form(name, result) == pytest.approx(matrix_of(result), abs=1e-15)


def test_a_fit_stays_valid_where_the_nearest_matrix_of_the_form_is_not():
    target = np.cos(3 * np.subtract.outer(YEARS**0.5, YEARS**0.5))

    def error(x):
        matrix = x[0] + (1 - x[0]) * np.exp(-x[1] * abs(np.subtract.outer(YEARS ** x[2], YEARS ** x[2])))
        return np.sum((matrix - target) ** 2) + 1e3 * (np.linalg.eigvalsh(matrix)[0] < 0)

    result = run("CORR_FIT", labelled(YEARS, target), "power")
    assert summary(result)["sse"] == pytest.approx(np.sum((matrix_of(result) - target) ** 2))
    best = differential_evolution(error, [(-1, 1), (0, 9), (0.01, 3)], seed=1, tol=1e-4, polish=False).fun
    assert summary(result)["sse"] <= best * (1 + 1e-5) and "held to a valid matrix" in notes(result)


def test_no_move_of_one_delta_improves_the_general_fit():
    result = run("CORR_FIT", BRIGO, "sc general", "relative")
    deltas = np.array([value for key, value in summary(result).items() if "delta" in key])
    least = np.sum((matrix_of(result) / HISTORICAL - 1) ** 2)
    for moved in np.maximum(deltas + 1e-4 * np.vstack([np.eye(18), -np.eye(18)]), 0):
        assert np.sum((form("sc general", moved, np.arange(1, 20)) / HISTORICAL - 1) ** 2) >= least - 1e-9


def test_pivots_are_morinis_closed_form():
    first, corner, last = np.log([HISTORICAL[0, 1], HISTORICAL[0, -1], HISTORICAL[-2, -1]])
    found = summary(run("CORR_FIT", BRIGO, "sc3", "pivots"))
    assert found["correlation decay"] == pytest.approx(-last, abs=1e-9)
    assert found["correlation alpha 1"] == pytest.approx((corner / 3 - 2 * last - 4 * first) / 17, abs=1e-9)


def test_the_reductions_in_order_of_their_errors():
    given = run("CORR", "power", YEARS, [0.2, 0.6, 0.5])
    methods = "optimum", "angles", "eigenvalue zeroing", "principal components"
    results = [run("CORR_RANK", given, 3, method) for method in methods]
    for result in results:
        loadings = numbers(run("PART", result, "loadings"), 1)
        assert loadings.shape == (12, 3) and loadings @ loadings.T == pytest.approx(matrix_of(result), abs=1e-14)
        assert summary(result)["sse"] == pytest.approx(np.sum((matrix_of(result) - numbers(given, 1)) ** 2))
    best, angles, zeroed, principal = (summary(result)["sse"] for result in results)
    assert best == pytest.approx(angles, rel=1e-9) and best < zeroed < principal
    assert [summary(result)["proven optimal"] for result in results] == ["yes", "yes", "no", "no"]
    assert run("CORR_SCAN", given, 3)[3][1] == best


def test_one_factor_takes_the_best_signs():
    target = np.corrcoef(np.random.default_rng(3).normal(size=(8, 10)))
    signs = 1 - 2 * (np.arange(256)[:, None] >> np.arange(8) & 1)
    least = min(np.sum((np.outer(s, s) - target) ** 2) for s in signs)
    assert summary(run("CORR_RANK", target, 1))["sse"] == pytest.approx(least)


def test_the_repair_of_highams_examples():
    """N. J. Higham, Computing the nearest correlation matrix, IMA Journal of Numerical Analysis 22 (2002)."""
    result = run("CORR_REPAIR", HIGHAM)
    assert matrix_of(result)[0] == pytest.approx([1, 0.7607, 0.1573], abs=5e-5)
    assert summary(result)["sse"] ** 0.5 == pytest.approx(0.5278, abs=5e-5)
    result = run("CORR_REPAIR", 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    assert matrix_of(result)[0] == pytest.approx([1, -0.8084, 0.1916, 0.1068], abs=5e-5)
    assert "Warning: correlation, 1, 1: 2 is on the diagonal" in notes(result)


def quantlib_repair(matrix):
    found = ql.pseudoSqrt(ql.Matrix(matrix), ql.SalvagingAlgorithm.Higham)
    root = np.array([list(row) for row in found])
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def test_the_repair_is_the_nearest_matrix():
    noise = np.triu(np.random.default_rng(0).normal(0, 0.08, HISTORICAL.shape), 1)
    broken = np.clip(HISTORICAL + noise + noise.T, -1, 1)
    ours = matrix_of(run("CORR_REPAIR", broken))
    # At the optimum, the change plus some diagonal is positive semidefinite, and orthogonal to the result.
    slack = ours - broken - np.diag(np.diag((ours - broken) @ ours))
    assert abs(slack @ ours).max() < 1e-6 and np.linalg.eigvalsh(slack)[0] > -1e-6
    # QuantLib stops before its diagonal is 1 here, so it only gives a valid matrix to beat.
    assert np.sum((ours - broken) ** 2) <= np.sum((quantlib_repair(broken.tolist()) - broken) ** 2)
    assert matrix_of(run("CORR_REPAIR", HIGHAM)) == pytest.approx(quantlib_repair(HIGHAM), abs=1e-5)
    assert (matrix_of(run("CORR_REPAIR", BRIGO)) == HISTORICAL).all()


def test_a_matrix_is_read_however_it_is_given():
    expected = summary(run("CORR_RANK", BRIGO, 2))["sse"]
    lower = [[*row[: i + 1], *[None] * (18 - i)] for i, row in enumerate(HISTORICAL.tolist())]
    padded = [[*row, NA] for row in HISTORICAL.tolist()] + [[NA] * 20]
    percent = block("correlation (%)", *labelled(np.arange(1, 20), 100 * HISTORICAL))
    blank_corner = [[None, *BRIGO[1][1:]], *BRIGO[2:]]
    for given in (HISTORICAL, lower, padded, percent, blank_corner, BRIGO[1:], run("CORR_REPAIR", BRIGO)):
        assert summary(run("CORR_RANK", given, 2))["sse"] == pytest.approx(expected)
    assert "taken as 1, 2, 3" in notes(run("CORR_FIT", HISTORICAL))
    assert "Warning: correlation: your matrix is not valid" in notes(run("CORR_RANK", HIGHAM, 2))


def test_aggregation_is_the_correlation_of_sums_on_a_models_grid():
    moves = np.random.default_rng(0).normal(size=(11, 200)).cumsum(axis=0)
    moves /= moves.std(axis=1, keepdims=True)
    for resets in (np.arange(1, 12) / 4, np.arange(1, 12) / 4 * 365.25 / 360):
        result = run("CORR_TENOR", labelled(resets, np.corrcoef(moves)), "1Y")
        assert run("PART", result, "correlation")[0] == ["reset", "1Y", "2Y"]
        assert matrix_of(result) == pytest.approx(np.corrcoef(moves[3:7].sum(axis=0), moves[7:].sum(axis=0)))


@pytest.mark.parametrize(("period", "resets"), [("3M", np.arange(1, 26) / 4), ("1Y", np.arange(1, 6))])
def test_a_form_changes_the_tenor_either_way(period, resets):
    result = run("CORR_TENOR", run("CORR", "square root", YEARS, [0.1, 0.4]), period, "square root")
    assert matrix_of(result) == pytest.approx(form("square root", [0.1, 0.4], resets), abs=1e-7)


def test_the_factor_shapes_rebuild_the_matrix():
    shapes = numbers(run("PART", run("CORR_PCA", BRIGO, 19), "loadings"), 1)
    assert shapes @ shapes.T == pytest.approx(HISTORICAL, abs=1e-12)


def test_the_button_takes_a_matrix_or_a_history():
    def press(*ranges):
        cells = ACTIONS["correlation"].run([to_range(cells) for cells in ranges])
        assert not any(str(cell).startswith("#LMM") for row in cells for cell in row)
        return {row[0]: row[1] for row in cells}

    assert (
        press(settings(factors=2, correlation_form="sc2"), BRIGO)["sse"] == summary(run("CORR_RANK", BRIGO, 2))["sse"]
    )
    assert press(HISTORICAL)["form"] == "exponential"
    rates = 0.04 + 2e-4 * np.random.default_rng(0).normal(size=(120, 24)).cumsum(axis=1).cumsum(axis=0) / 5
    days = [45_000 + day for day in range(170) if (45_000 + day) % 7 > 1][:120]
    history = block("history", ["date", *(f"{3 * k}M" for k in range(1, 25))], *np.c_[days, rates].tolist())
    assert press(settings(history_type="forward") + history)["changes"] == 119


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("CORR", "exponentail", YEARS, [0.3, 0.1]), "Did you mean 'exponential'?"),
        (("CORR", "min decay by index", YEARS, [0.3, 0.1]), "takes 3 number(s), not 2. Give: long run correlation,"),
        (("CORR", "min decay by index", np.arange(1, 41), [0, 0.3, 0.2]), "negative eigenvalue, -0.088"),
        (("CORR", "exponential", YEARS, [0.3, -0.1]), "parameters: the form exponential gives a correlation of 1.5"),
        (("CORR", "sc2", YEARS, [-0.3, 0.1]), "is not defined"),
        (("CORR", "sc2", [1, 2, 3], [0.3, 0.1]), "resets: the form sc2 needs at least 4 resets"),
        (("CORR", "exponential", ["1Y", "12M"], [0.3, 0.1]), "resets: 12M follows 1Y"),
        (("CORR", "exponential", YEARS, [["decay", 0.1]]), "'long run correlation' is missing"),
        (("CORR", "one parameter", YEARS, [["long run", 0.3], ["decay", 0.1]]), "has no 'long run correlation'"),
        (("CORR", "max decay", YEARS, [["form", "min decay"]]), "parameters of 'min decay'"),
        (("CORR", "sc2", YEARS, [["resets", 19]]), "fitted on 19 resets"),
        (("CORR_FIT", HIGHAM, None, "relative"), "correlation, 1, 3: it is 0"),
        (("CORR_FIT", HIGHAM, "exponential", "pivots"), "no valid matrix of the form exponential passes"),
        (("CORR_FIT", [[1, 0.5], [0.6, 1]]), "correlation, 1, 2: 0.5 differs from its mirror image"),
        (("CORR_FIT", HISTORICAL[:5]), "matrix: it is 5 by 19 cells"),
        (("CORR_FIT", "a word"), "there is no matrix here"),
        (("CORR_RANK", HIGHAM, 0), "factors: 0 is not a whole number"),
        (("CORR_REPAIR", 100 * HISTORICAL), "correlation, 1, 1: 100 is far outside"),
        (("CORR_TENOR", BRIGO, "6M", "aggregate"), "a period that is a multiple"),
        (("CORR_TENOR", BRIGO, "2Y", None, "6M"), "do not start on the matrix's resets"),
        (("CORR_TENOR", BRIGO, "10Y"), "fewer than two forwards"),
        (("CORR_MAP", BRIGO, HIGHAM), "its resets are not those"),
    ],
)
def test_bad_input_is_refused(arguments, expected):
    assert expected in refusal(*arguments)


def test_a_matrix_of_another_kind_is_named():
    valid = np.array([[1, 0.9], [0.9, 1]])
    assert "covariance" in refusal("CORR_FIT", 0.04 * valid) and "percent" in refusal("CORR_FIT", 100 * valid)
    assert "seems to be a covariance" in notes(run("CORR_REPAIR", 0.04 * valid))
    assert "negative eigenvalue" in str(run("CORR_PCA", [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]))
