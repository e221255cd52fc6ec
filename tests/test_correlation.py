import numpy as np
import pytest
from markets import block, changed, flat_curve, notes, numbers, refusal, run, settings, summary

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
    assert model_correlation(block("correlation", ["reset", *RESETS], *lower)) == pytest.approx(matrix, abs=1e-3)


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
