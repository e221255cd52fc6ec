import numpy as np
import pytest

from lmm_xl.market.correlation.forms import FORMS, MAIN_FORMS
from lmm_xl.market.correlation.rank import REDUCTIONS
from support.markets import block, changed, flat_curve, model_of, notes, numbers, refusal, run, settings, summary

RESETS = np.arange(1, 34) / 4
MARKET = flat_curve() + block("caplets", ["expiry", "vol"], [8.25, 0.2]) + settings(method="constant")


def exponential(resets, long_run=0.2844, decay=0.2194):
    return long_run + (1 - long_run) * np.exp(-decay * abs(np.subtract.outer(resets, resets)))


def correlation(resets, matrix):
    return block("correlation", ["reset", *resets], *np.c_[resets, matrix].tolist())


def model_correlation(*ranges):
    return numbers(run("VIEW", run("CALIBRATE", MARKET, *ranges), "correlation"), 1)


# Klynsmith (2011), Table 10.9, prints the first two. The rest are proven optima, below the printed ones.
@pytest.mark.parametrize(
    ("factors", "least"),
    [(2, 18.21124), (3, 4.98499), (4, 2.02005), (6, 0.55644), (10, 0.11126), (20, 0.01169), (33, 0)],
)
def test_the_reduction_reaches_the_optimum(factors, least):
    reduced = model_correlation(correlation(RESETS, exponential(RESETS)), settings(factors=factors))
    assert np.sum((reduced - exponential(RESETS)) ** 2) == pytest.approx(least, abs=5e-5)
    assert np.linalg.matrix_rank(reduced, tol=1e-9) == factors


def test_one_triangle_and_a_rounded_low_rank_matrix_are_accepted():
    matrix = np.cos(np.subtract.outer(RESETS, RESETS) / 8)
    lower = [[reset, *row[: i + 1].round(3)] for i, (reset, row) in enumerate(zip(RESETS, matrix, strict=True))]
    given = block("correlation", ["reset", *RESETS], *lower)
    assert model_correlation(given, settings(factors=3)) == pytest.approx(matrix, abs=1e-3)
    # Kept whole, it has its rounding too, and differs from that by no more than its negative eigenvalues.
    assert abs(model_correlation(given) - matrix.round(3)).max() < -np.linalg.eigvalsh(matrix.round(3))[0]


def test_a_matrix_on_other_resets_is_carried_over():
    years = np.array([1.0, 2, 5, 10])
    result = run("CALIBRATE", MARKET, correlation(years, exponential(years)), settings(factors=33))
    assert numbers(run("VIEW", result, "correlation"), 1) == pytest.approx(exponential(RESETS), abs=1e-7)
    assert summary(result)["correlation decay"] == pytest.approx(0.2194) and "on other resets" in notes(result)


def test_an_assumed_correlation_is_reported():
    assert "is assumed to be 0.4" in notes(run("CALIBRATE", MARKET))


THREE = correlation([1, 2, 3], [[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (changed(THREE, [2], 2, 0.99), "correlation, 2, 2: 0.99 is on the diagonal"),
        (changed(THREE, [1], 2, 1.2), "correlation, 1, 2: 1.2 is outside -1 to 1"),
        (changed(THREE, [1], 3, 0.7), "correlation, 1, 3: 0.7 differs from its mirror image"),
        (changed(changed(THREE, [1], 3, 0.5), [3], 1, 0.5), "negative eigenvalue"),
        (changed(changed(THREE, [1], 3, None), [3], 1, None), "correlation, 1, 3: the cell is blank"),
        (changed(THREE, [1], 3, "high"), "correlation, 1, 3: 'high' is not a number"),
    ],
)
def test_a_matrix_that_is_not_a_correlation_is_refused(rows, expected):
    assert expected in refusal("CALIBRATE", MARKET, rows)


def test_the_refusal_of_an_invalid_matrix_points_to_the_repair():
    broken = changed(changed(THREE, [1], 3, 0.5), [3], 1, 0.5)
    assert "LMM_CORR_REPAIR" in refusal("CALIBRATE", MARKET, broken)
    run("CALIBRATE", MARKET, run("CORR_REPAIR", broken))


def test_each_result_is_a_correlation_block_on_real_dates():
    dated = settings(conventions="EUR-3M", valuation_date="2025-08-12", factors=33)
    given = run("CORR", "power", [f"{3 * k}M" for k in range(1, 34)], [0.2, 0.5, 0.5])
    viewed = run("VIEW", run("CALIBRATE", MARKET, dated, given), "correlation")
    assert numbers(viewed, 1) == pytest.approx(numbers(given, 1), abs=1e-12)
    halves = run("CORR", "exponential", np.arange(1, 17) / 2, [0.3, 0.1])
    results = [run("CORR_FIT", given), run("CORR_RANK", viewed, 4), run("CORR_REPAIR", viewed)]
    for result in (*results, run("CORR_TENOR", halves, "3M")):
        model = run("CALIBRATE", MARKET, dated, result)
        assert "used as it is" in notes(model) and "Warning: correlation" not in notes(model)
        assert numbers(run("VIEW", model, "correlation"), 1) == pytest.approx(
            numbers(run("PART", result, "correlation"), 1), abs=1e-7
        )


SWAPTIONS = block("swaptions", ["expiry", "1Y", "3Y"], ["1Y", 0.192, 0.18], ["2Y", 0.194, 0.185])
SHORT = flat_curve() + block("caplets", ["expiry", "vol"], [4.5, 0.2]) + settings(method="constant", period="6M")


@pytest.mark.parametrize("form", [*MAIN_FORMS, "power by index", "sc2 by time"])
def test_each_form_is_assumed_fitted_fixed_and_carried_over(form):
    chosen, resets = settings(correlation_form=form, factors=9), np.arange(1, 10) / 2
    assert "assumed" in notes(run("CALIBRATE", SHORT, chosen))
    result = run("CALIBRATE", SHORT, SWAPTIONS, chosen)
    matrix = numbers(run("VIEW", result, "correlation"), 1)
    assert "fitted to the swaptions" in notes(result)
    assert numbers(run("CORR", form, resets, run("PART", result, "summary")), 1) == pytest.approx(matrix, abs=1e-9)

    values = model_of(SHORT, SWAPTIONS, chosen).correlation_parameters
    assert values == {name: summary(result)[name] for name in FORMS[form].names(9)}
    fixed = settings(correlation_parameters="; ".join(map(repr, values.values())))
    assert model_of(SHORT, chosen, fixed).correlation == pytest.approx(matrix, abs=1e-9)

    carried = model_of(SHORT, chosen, correlation(resets[::2], matrix[::2, ::2]))
    assert carried.correlation == pytest.approx(matrix, abs=1e-6)


@pytest.mark.parametrize("way", REDUCTIONS)
def test_a_calibration_reduces_as_the_function_does(way):
    given = correlation(RESETS, exponential(RESETS))
    expected = numbers(run("PART", run("CORR_RANK", given, 3, way), "correlation"), 1)
    assert model_correlation(given, settings(rank_reduction=way, factors=3)) == pytest.approx(expected, abs=1e-12)
    fitted = summary(run("CALIBRATE", SHORT, SWAPTIONS, settings(rank_reduction=way, factors=3)))["swaption rms error"]
    assumed = settings(rank_reduction=way, factors=3, correlation_parameters="0,4 0,1")
    assert fitted < summary(run("CALIBRATE", SHORT, SWAPTIONS, assumed))["swaption rms error"]


def test_a_setting_that_has_no_effect_gets_a_warning():
    result = run("CALIBRATE", MARKET, settings(correlation_form="sc2", correlation_decay=0.1))
    assert "Warning: settings: 'correlation decay' is not used, as the form sc2" in notes(result)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (settings(correlation_form="angles"), "correlation form: angles needs the method joint piecewise"),
        (settings(correlation_parameters=0.3), "correlation parameters: the form exponential takes 2 number(s)"),
        (settings(correlation_parameters="-1, 2"), "correlation parameters: the form exponential has a negative"),
        (settings(correlation_parameters="0.3, high"), "correlation parameters: 'high' is not a number"),
        (settings(correlation_parameters="0.3,0.1", correlation_decay=0.2), "'correlation decay' is set too"),
        (settings(correlation_form="sc2", long_run_correlation=0), "long run correlation: the form sc2 is not defined"),
    ],
)
def test_bad_settings_are_refused(given, expected):
    assert expected in refusal("CALIBRATE", MARKET, given)
