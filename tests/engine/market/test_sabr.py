"""SABR vols, densities and fits, against QuantLib, SciPy, simulation and Luo's numbers."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import least_squares

from lmm_xl.market.smile.fitting import PEAK, fit_smiles
from lmm_xl.market.smile.lambda_sabr import lambda_sabr_vol
from lmm_xl.market.smile.sabr import Expansion, lognormal_vol, normal_vol
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl_udfs import call
from lmm_xl_udfs.proofs.luo.sabr import PROOFS
from support.markets import fit, notes, refusal, run, summary, value
from support.sabr_samples import random_smiles

STRIKES = [0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1]


def column(values):
    return [[each] for each in values]


def smile(expiry=2.0, alpha=0.04, beta=0.5, rho=-0.3, nu=0.4):
    return [ql.sabrVolatility(strike, 0.05, expiry, alpha, beta, nu, rho) for strike in STRIKES]


def random_options(count):
    random = np.random.default_rng(7)
    forward, beta = random.uniform(0.002, 0.12, count), random.uniform(-0.1, 1.1, count).clip(0, 1)
    strike = forward * np.exp(random.normal(size=count) * random.choice([0, 1e-9, 1e-4, 0.2, 1], count))
    alpha, expiry = random.uniform(0.05, 0.8, count) * forward ** (1 - beta), random.uniform(0, 30, count)
    rho, nu = random.uniform(-0.99, 0.99, count), random.uniform(-0.1, 1.5, count).clip(0)
    return np.c_[forward, strike, expiry, alpha, beta, rho, nu].tolist()


@pytest.mark.parametrize("shift", [0.0, 0.03])
def test_vols_agree_with_quantlib_or_are_refused_where_its_are_negative(shift):
    refused = 0
    for forward, strike, expiry, alpha, beta, rho, nu in random_options(1000):
        forward, strike = forward - shift, strike - shift
        theirs = ql.shiftedSabrVolatility(strike, forward, expiry, alpha, beta, nu, rho, shift)
        arguments = "SABR_VOL", forward, strike, expiry, alpha, beta, rho, nu, None, shift
        if theirs > 0:
            assert abs(value(*arguments) - theirs) < 1e-10
        else:
            refused += "breaks down" in refusal(*arguments)
    assert refused > 20


def test_normal_vols_differ_from_quantlibs_only_in_z_and_a_series():
    for forward, strike, expiry, alpha, beta, rho, nu in random_options(500):

        def theirs(time, vol_of_vol, at=strike, terms=(forward, alpha, beta, rho)):
            return ql.sabrVolatility(at, terms[0], time, terms[1], terms[2], vol_of_vol, terms[3], ql.Normal)

        if (money := theirs(expiry, nu, forward)) > 0:
            assert abs(normal_vol(forward, forward, expiry, alpha, beta, rho, nu) - money) < 1e-10
        if 0 < abs(half := np.log(forward / strike) / 2) < 0.15 and theirs(expiry, nu) > 0:
            stretch = np.sinh((1 - beta) * half) / ((1 - beta) * half) if beta < 1 else 1
            expected = theirs(0, nu * stretch) * theirs(expiry, nu) / theirs(0, nu)
            assert normal_vol(forward, strike, expiry, alpha, beta, rho, nu) == pytest.approx(expected, rel=1e-8)


def test_normal_vols_at_beta_0_depend_on_the_gap_alone():
    below = value("SABR_VOL", -0.004, 0.0, 5, 0.006, 0, 0.2, 0.3, "normal")
    assert below == pytest.approx(ql.sabrVolatility(100.004, 100, 5, 0.006, 0, 0.3, 0.2, ql.Normal), abs=1e-10)
    assert value("SABR_VOL", -0.004, 0.0, 5, 0.006, 1e-12, 0.2, 0.3, "normal", 0.02) == pytest.approx(below)


@pytest.mark.parametrize("beta", [0, 0.5, 1])
@pytest.mark.parametrize("vol", [lognormal_vol, normal_vol, lambda *terms: lambda_sabr_vol(*terms, 0.2, 0.3)])
def test_vols_are_smooth_through_the_money(vol, beta):
    gaps = np.array([0, *(sign * 10.0**-power for power in range(5, 17) for sign in (1, -1))])
    vols = vol(0.05, 0.05 * (1 + gaps), 2, 0.2 * 0.05 ** (1 - beta), beta, -0.4, 0.5)
    assert np.allclose(vols, np.polyval(np.polyfit(gaps[:3], vols[:3], 2), gaps), rtol=1e-13, atol=0)


def simulated(strikes, expiry, alpha, beta, rho, nu, speed, level, paths=100_000, steps=100):
    """Euler steps of the rate from 5%, and split steps of its vol. A lognormal rate is the control variate."""
    random, step = np.random.default_rng(3), expiry / steps
    rate, vol = np.full(paths, 0.05), np.full(paths, alpha)
    flat, brownian = alpha * 0.05 ** (beta - 1), 0
    for _ in range(steps):
        half = random.standard_normal((2, paths // 2))
        first, second = np.c_[half, -half] * np.sqrt(step)
        local, brownian = vol * rate ** (beta - 1), brownian + first
        rate = np.maximum(rate * np.exp(local * first - local**2 * step / 2), 1e-9)
        vol = vol * np.exp(nu * (rho * first + np.sqrt(1 - rho**2) * second) - nu**2 * step / 2)
        vol = level + (vol - level) * np.exp(-speed * step)
    value, control = (
        np.maximum((each[:, None] * 0.05 / each.mean() - strikes) * np.where(strikes < 0.05, -1, 1), 0).mean(axis=0)
        for each in (rate, np.exp(flat * brownian))
    )
    return VolType().implied(value - control + VolType().time_value(0.05, strikes, expiry, flat), 0.05, strikes, expiry)


@pytest.mark.parametrize(("beta", "rho", "level"), [(0.5, -0.45, 1.6), (0.5, -0.45, 0.4), (1.0, 0.4, 0.4)])
def test_lambda_sabr_agrees_with_a_simulation_where_plain_sabr_does_not(beta, rho, level):
    strikes, alpha = np.array([0.038, 0.044, 0.05, 0.057, 0.065]), 0.16 * 0.05 ** (1 - beta)
    terms = 1.0, alpha, beta, rho, 0.335, 0.15, level * alpha
    expected = simulated(strikes, *terms)
    assert abs(np.array(run("LAMBDA_SABR_VOL", 0.05, [strikes], *terms)[0]) - expected).max() < 0.0015
    # In the low wing Hagan's own error, 0.0008 with no reversion, offsets part of a rising vol's effect.
    assert abs(lognormal_vol(0.05, strikes, *terms[:5]) - expected)[int(level > 1) :].min() > 0.005


def test_lambda_sabr_with_no_reversion_is_hagans_at_the_money_and_needs_no_vol_of_vol():
    assert value("LAMBDA_SABR_VOL", 0.05, 0.05, 2, 0.04, 0.5, -0.3, 0.4, 0, 0.1) == pytest.approx(smile()[3], abs=1e-14)
    # Only the drift is left: the root mean square of a vol that goes from 20% towards 30%.
    expected = np.sqrt(np.mean((0.3 - 0.1 * np.exp(-0.02 * np.linspace(0, 1, 999))) ** 2))
    assert value("LAMBDA_SABR_VOL", 0.05, 0.07, 1, 0.2, 1, 0, 0, 0.02, 0.3) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("build", PROOFS)
def test_luos_numbers(build):
    assert not build().failures


@pytest.mark.parametrize(
    ("kind", "beta", "alpha"), [("lognormal", 0.5, 0.04), ("normal", 0, 0.008), ("normal", 1, 0.2)]
)
def test_the_density_is_the_curvature_of_prices(kind, beta, alpha):
    terms, price = (3, alpha, beta, -0.3, 0.4, kind), "BLACK" if kind == "lognormal" else "BACHELIER"
    for strike in (0.01, 0.05, 0.09):
        at = [[strike - 1e-5, strike, strike + 1e-5]]
        low, middle, high = run(price, 0.05, at, 3, run("SABR_VOL", 0.05, at, *terms))[0]
        assert value("SABR_DENSITY", 0.05, strike, *terms) == pytest.approx((low - 2 * middle + high) / 1e-10, rel=1e-4)


@pytest.mark.parametrize("matched", [False, True])
@pytest.mark.parametrize("normal", [False, True])
@pytest.mark.parametrize("beta", [0.0, 0.5, 1.0, None])
def test_fits_recover_known_parameters(beta, normal, matched):
    known = random_smiles(600, beta, normal)
    found = fit_smiles(known.forwards, known.expiries, known.strikes, known.vols, beta, normal, matched)
    recovered = known.recovered(found)
    if beta == 1:  # past the cubic's peak, other parameters give the very same smile
        money = (Expansion.normal if normal else Expansion.lognormal)(known.forwards, known.forwards, beta)
        past = money.time_factor(known.expiries, known.alpha, known.rho, known.nu) < PEAK
        assert np.allclose(found.vols, known.vols, rtol=1e-8) and (found.time_factor > PEAK).all()
        recovered = recovered[~past]
    assert recovered.mean() >= 0.99


def test_fits_of_noisy_ragged_smiles_are_as_good_as_scipys_from_the_true_parameters():
    known, random = random_smiles(40, 0.5, seed=5), np.random.default_rng(5)
    vols = known.vols * (1 + 0.01 * random.normal(size=known.vols.shape))
    vols[::3, 0] = vols[::4, 5] = np.nan
    found = fit_smiles(known.forwards, known.expiries, known.strikes, vols)
    for i, quoted in enumerate(vols):

        def misses(x, i=i, quoted=quoted):
            model = lognormal_vol(known.forwards[i], known.strikes[i], known.expiries[i], x[0], 0.5, *x[1:])
            return np.nan_to_num(model - quoted)

        bounds = [0, -0.9999, 0], [9, 0.9999, 99]
        best = least_squares(misses, [known.alpha[i], known.rho[i], known.nu[i]], bounds=bounds)
        assert np.nansum((found.vols[i] - quoted) ** 2) <= 2 * best.cost * (1 + 1e-6)


@pytest.mark.parametrize("beta", [0.7, "fit"])
def test_a_shifted_fit_in_the_sheet(beta):
    strikes = [strike - 0.03 for strike in STRIKES]
    result = run("SABR_FIT", 0.02, 2, [[*strikes, 0.2]], column([*smile(beta=0.7), None]), beta, "shifted", 0.03)
    found = summary(result)
    assert [found[key] for key in ("alpha", "beta", "rho", "nu")] == pytest.approx([0.04, 0.7, -0.3, 0.4])
    assert found["rms error"] < 1e-12 and [row["strike"] for row in fit(result)] == strikes


def test_the_money_is_matched_on_request():
    vols, strikes = smile(), [*STRIKES[:3], "ATM", *STRIKES[4:]]
    vols[3] += 0.004
    free, matched = (run("SABR_FIT", 0.05, 2, [strikes], [vols], None, None, None, word) for word in ("no", "yes"))
    assert abs(fit(free)[3]["error"]) > 0.002 and abs(fit(matched)[3]["error"]) < 1e-15
    assert summary(free)["rms error"] < summary(matched)["rms error"] < 2 * summary(free)["rms error"]


def test_a_negative_density_beyond_the_quotes_is_located():
    assert summary(run("SABR_FIT", 0.05, 1, [STRIKES], [smile(1)]))["warnings"] == 0
    text = notes(run("SABR_FIT", 0.05, 15, [STRIKES], [smile(15)]))
    edge = float(text.split("negative at strikes from ")[1].split("% to ")[1].split("%")[0]) / 100

    def butterfly(strike):
        at = [strike * (1 + step) for step in (-0.01, 0, 0.01)]
        deviations = [ql.sabrVolatility(k, 0.05, 15, 0.04, 0.5, 0.4, -0.3) * 15**0.5 for k in at]
        return np.dot([1, -2, 1], [ql.blackFormula(-1, k, 0.05, s) for k, s in zip(at, deviations, strict=True)])

    assert edge < STRIKES[0] and butterfly(0.97 * edge) < 0 < butterfly(1.03 * edge)


@pytest.mark.parametrize("vols", [[0.2] * 7, [0.1, 0.2, 0.3, 0.35, 0.3, 0.2, 0.1], [4, 0.001, 3, 0.01, 2, 0.1, 1]])
@pytest.mark.parametrize("beta", [0, 1, "fit"])
def test_odd_smiles_fit_or_say_that_they_do_not(vols, beta):
    result = call("SABR_FIT", 0.05, 10, [STRIKES], [vols], beta, None, None, "yes")
    if len(result) == 1:
        assert "no positive vol" in result[0][0]
    else:
        assert all(abs(row["error"]) < 0.1 * row["market vol"] for row in fit(result)) or "missed" in notes(result)


@pytest.mark.parametrize(("kind", "vol"), [("lognormal", lognormal_vol), ("normal", normal_vol)])
def test_beta_from_a_history(kind, vol):
    from scipy.stats import linregress

    random = np.random.default_rng(1)
    forwards = 0.04 * np.exp(np.cumsum(0.03 * random.normal(size=300)))
    vols = vol(forwards, forwards, 0.25, 0.02 * np.exp(0.02 * random.normal(size=300)), 0.3, -0.2, 0.4)
    found = summary(run("SABR_BETA", column([*forwards, 0.05]), column([*vols, None]), kind))
    line = linregress(np.log(forwards), np.log(vols))
    assert (found["standard error"], found["r squared"]) == pytest.approx((line.stderr, line.rvalue**2))
    assert abs(found["beta"] - 0.3) < 3 * line.stderr and found["days"] == 300
    assert found["alpha"] == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("SABR_VOL", 0.05, 0.04, 1, 0, 0.5, 0, 0.4), "alpha: 0 is not positive"),
        (("SABR_VOL", 0.05, 0.04, 1, 0.04, 50, 0, 0.4), "beta"),
        (("SABR_VOL", 0.05, 0.04, 1, 0.04, 0.5, 1, 0.4), "rho"),
        (("SABR_VOL", 0.05, 0.04, 1, 0.04, 0.5, 0, 40), "nu"),
        (("SABR_VOL", 0.05, 0.04, 45000, 0.04, 0.5, 0, 0.4), "not a date"),
        (("SABR_VOL", 0.05, -0.01, 1, 0.04, 0.5, 0, 0.4, "normal"), "Give a shift, or use a beta of 0"),
        (("SABR_VOL", 0.05, 0.04, 1, 0.04, 0.5, 0, 0.4, "lognormal", 0.01), "no shift"),
        (("SABR_DENSITY", 0.05, 0.04, 0, 0.04, 0.5, 0, 0.4), "expiry"),
        (("LAMBDA_SABR_VOL", 0.05, 0.04, 5, 0.04, 0.5, 0, 0.4, 0.5, 0.04), "only up to 0.5"),
        (("LAMBDA_SABR_VOL", 0.05, 0.04, 5, 0.04, 0.5, 0, 0.4, -0.1, 0.04), "speed"),
        (("LAMBDA_SABR_VOL", 0.05, 0.04, 5, 0.04, 0.5, 0, 0.4, 0.1, 0.2), "unit of alpha"),
        (("SABR_FIT", 0.05, 2, [STRIKES], [smile()[1:]]), "one length"),
        (("SABR_FIT", 0.05, 2, [STRIKES[:3]], [smile()[:3]], "fit"), "needs 4"),
        (("SABR_FIT", 0.05, 2, [[3, 4, 5]], [smile()[:3]]), "strikes, cell 1"),
        (("SABR_FIT", 0.05, 2, [STRIKES[:3]], [[0.2, 19, 0.2]]), "vols, cell 2"),
        (("SABR_FIT", 0.05, 2, [STRIKES], [smile()], 0, "normal"), "60 bp is 0.006"),
        (("SABR_FIT", 0.05, 2, [[0.04, 0.04, 0.06]], [smile()[:3]]), "two quotes"),
        (("SABR_FIT", 0.05, 0, [STRIKES], [smile()]), "expired"),
        (("SABR_FIT", 0.055, 2, [STRIKES], [smile()], 0.5, None, None, "yes"), "no strike is at the forward"),
        (("SABR_BETA", [[0.05] * 3], [[0.2, 0.21, 0.22]]), "never moves"),
        (("SABR_BETA", [[0.01, -0.01, 0.02]], [[0.2, 0.21, 0.22]]), "larger shift"),
    ],
)
def test_bad_arguments(arguments, expected):
    assert expected in refusal(*arguments)
