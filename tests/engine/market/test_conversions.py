import numpy as np
import pytest

from support.markets import block, fit, flat_market, notes, numbers, refusal, run, sample, settings, summary

QUARTERS = [*flat_market(horizon="5Y"), [None] * 4]


def test_annual_caplets_agree_with_the_model_s_vol_of_the_same_rate():
    """An annual swap of one payment is the annual forward, and the model differentiates it by another road."""
    market = sample("ZAR", "settings", "curve", "caplets")
    one_factor = settings(method="constant", factors=1, fixed_period="1Y")
    curve = block("curve", *([row[0], row[2]] for row in run("BOOTSTRAP", market)))
    model = run("CALIBRATE", curve, sample("ZAR", "caplets"), one_factor)
    expected = {row[0]: row[1] for row in run("VIEW", model, "swaptions")[1:]}
    converted = dict(run("PART", run("CONVERT_CAPLETS", market, "1Y"), "caplets")[1:])
    assert len(converted) == 9 and converted == pytest.approx({key: expected[key] for key in converted}, abs=1e-10)


@pytest.mark.parametrize("correlation", [1, 0.7])
def test_there_and_back(correlation):
    annual = run("CONVERT_CAPLETS", QUARTERS, "1Y", correlation)
    curve = block("curve", ["time", "zero rate"], [30, 4 * np.log(1.0125)])
    back = run("CONVERT_CAPLETS", settings(period="1Y") + curve + annual, "3M", correlation)
    rows = run("PART", back, "caplets")
    assert (rows[1][0], rows[-1][0]) == ("1Y", "4Y9M") and numbers(rows, 1) == pytest.approx(0.2)
    model = run("CALIBRATE", settings(period="1Y", method="constant") + curve, annual)
    assert [row["model vol"] for row in fit(model)] == pytest.approx(numbers(run("PART", annual, "caplets"), 1)[:, 0])


def test_swaptions_imply_the_infra_correlation():
    vol = run("PART", run("CONVERT_CAPLETS", QUARTERS, "1Y", 0.6), "caplets")[1][1]
    result = run("CONVERT_CAPLETS", QUARTERS + block("swaptions", ["expiry", "1Y"], ["1Y", vol], ["3Y", 0.25]), "1Y")
    implied = [row[4] for row in run("PART", result, "conversion")[1:]]
    assert implied[0] == pytest.approx(0.6) and implied[1] is None and "outside -1 to 1 at 3Y" in notes(result)


@pytest.mark.parametrize(
    ("arguments", "text"), [(["3M"], "quotes are on 3M"), (["4M"], "quotes are on 3M"), (["1Y", 1.5], "out of range")]
)
def test_bad_conversions(arguments, text):
    assert text in refusal("CONVERT_CAPLETS", QUARTERS, *arguments)


def power_matrix(*expiries):
    rows = ([expiry, 0.2 * expiry**-0.2, 0.17 * expiry**-0.1] for expiry in expiries)
    return [*block("swaptions", ["expiry", "1Y", "3Y"], *rows), [None] * 5]


def test_filling():
    linear = numbers(run("PART", run("FILL_SWAPTIONS", power_matrix(1, 2, 4)), "swaptions"), 1)
    assert linear[2] == pytest.approx(linear[[1, 3]].mean(axis=0)) and linear[:, 1] == pytest.approx(
        linear.mean(axis=1)
    )
    result = run("FILL_SWAPTIONS", power_matrix(1, 2, 4), settings(matrix_filling="power law"))
    assert numbers(run("PART", result, "swaptions"), 1)[:, ::2] == pytest.approx(
        numbers(power_matrix(1, 2, 3, 4)[1:6], 1)
    )
    assert (summary(result)["filled"], summary(result)["3Y power"]) == (6, pytest.approx(-0.1))
    assert "needs 16 quotes" in refusal(
        "FILL_SWAPTIONS", power_matrix(1, 2, 4), settings(matrix_smoothing="parametric")
    )


def test_a_cascade_fits_the_smoothed_matrix_that_the_function_shows():
    market, smoothing = sample("EUR", "settings", "curve", "swaptions"), settings(matrix_smoothing="power law")
    smoothed = numbers(run("PART", run("FILL_SWAPTIONS", market, smoothing), "swaptions"), 1)
    result = run("CALIBRATE", market, smoothing, settings(method="cascade"))
    assert [row["model vol"] for row in fit(result)] == pytest.approx(smoothed.ravel(), abs=1e-12)
    assert summary(result)["swaption rms error"] > 0.001 and "the fit is to the smoothed matrix" in notes(result)
