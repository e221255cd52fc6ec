"""abcd-g on short strips of caplets, where its search for g has least to go on."""

import pytest

from support.markets import block, notes, run, settings, summary


def calibrated(count, method="abcd-g", noise=0.0):
    caplets = [[year, (0.225 - 0.005 * year) * (1 + noise * (year == 2))] for year in range(1, count + 1)]
    return run(
        "CALIBRATE",
        settings(period="1Y", method=method)
        + block("curve", ["start", "forward"], [0, 0.04], [30, 0.04])
        + block("caplets", ["expiry", "vol"], *caplets)
        + block("swaptions", ["expiry", "1Y", "2Y"], ["1Y", 0.22, 0.208], ["2Y", 0.215, 0.204]),
    )


@pytest.mark.parametrize("count", [4, 6, 7])
def test_a_quotes_last_digit_does_not_move_the_fit(count):
    exact, noisy = (summary(calibrated(count, noise=noise))["swaption rms error"] for noise in (0.0, 1e-15))
    assert noisy == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize(("count", "is_abcd"), [(6, True), (7, False)])
def test_too_few_caplets_for_g_give_abcd_and_a_note(count, is_abcd):
    result = calibrated(count)
    own, plain = (summary(each)["swaption rms error"] for each in (result, calibrated(count, "abcd")))
    same = own == pytest.approx(plain, rel=1e-6)
    assert "epsilon 6" in summary(result) and run("VIEW", result, "volatilities")
    assert same == is_abcd == ("at least 7 caplets" in str(notes(result)))
