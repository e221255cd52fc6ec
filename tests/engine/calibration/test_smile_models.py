"""The SABR market models, the mixture, and the fitted shift."""

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.model.rebonato_white import caplet_parameters
from lmm_xl.products.catalogue import PRODUCTS
from lmm_xl.risks.snapshot import Snapshot
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import MEASURES, Sampling
from lmm_xl.workflow.refine import simulated_vols
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.blocks.model import write_model
from lmm_xl_udfs.calculations.calibration import calibration
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import (
    block,
    changed,
    fit,
    flat_market,
    model_of,
    notes,
    numbers,
    prices,
    refusal,
    run,
    settings,
    summary,
    trades,
    value,
)
from support.models import CUBE, MULTIPLES, RATE, TWO_CURVES, constant_sabr, every_bond
from support.plain_evolver import deflated_bonds, evolve_sabr, normals_of

STRIKES = [RATE * multiple for multiple in MULTIPLES]
CURVE = block("curve", ["start", "forward"], [0, RATE], [30, RATE])
SIMULATED = settings(engine="monte carlo")


def hagan(strike, expiry, nu=None, forward=RATE):
    return ql.sabrVolatility(strike, forward, expiry, 0.25 * forward**0.5, 0.5, nu or 0.5 - 0.02 * expiry, -0.3)


def smiles(vol=hagan, expiries=(1, 2, 3, 5, 7, 10), name="caplets (decimal)", **options):
    rows = ([expiry, *(vol(strike, expiry) for strike in STRIKES)] for expiry in expiries)
    given = settings(**{"period": "6M", "method": "sabr"} | options)
    return [*given, *CURVE, *block(name, ["expiry", *STRIKES], *rows), [None] * 9]


def stored(model):
    return [["model"], *write_model(model), []]


def simulated_caplet_vols(model, expiry, period, *more):
    found, errors = prices(
        model, trades(*(["cap", None, expiry, expiry + period, k] for k in STRIKES)), SIMULATED, *more
    )
    annuity = period * (1 + period * RATE) ** -(expiry / period + 1)
    vols = [
        [value("IMPLIED_VOL", p / annuity, RATE, k, expiry) for p, k in zip(row, STRIKES, strict=True)]
        for row in (found, found + errors)
    ]
    return np.array(vols[0]), np.subtract(vols[1], vols[0])


@pytest.mark.parametrize("scheme", ["predictor-corrector", "euler"])
@pytest.mark.parametrize("measure", MEASURES)
def test_the_kernel_agrees_with_the_plain_evolver_path_by_path(measure, scheme):
    market = smiles(expiries=(1, 2, 4), method="lambda sabr", model_shift=0.01, refine="no", beta=0.3, factors=4)
    model = model_of(market, TWO_CURVES)
    pairs, claims = every_bond(model, model.resets)
    simulation = Simulation(model, claims, Sampling(measure=measure, scheme=scheme, steps=2, sequence="pseudo"))
    forwards = evolve_sabr(model, simulation.grid, normals_of(simulation, 256), measure, scheme)
    at = dict(zip(simulation.grid.ends, forwards, strict=True))
    expected = [deflated_bonds(model, at[time], measure)[bond] for time, bond in pairs]
    np.testing.assert_allclose(simulation.values(Chunk(0, 0, 200)), np.array(expected)[:, :200], rtol=1e-11)


@pytest.mark.parametrize(("expiry", "beta", "rho"), [(1, 0.5, -0.3), (8, 0.5, -0.3), (5, 0.9, -0.6), (5, 0.2, 0.3)])
def test_simulated_caplets_agree_with_quantlib_s_finite_differences(expiry, beta, rho):
    """Those absorb the rate at zero. The simulation is under the spot measure, so this tests both drifts too."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    engine = ql.FdSabrVanillaEngine(1.0, 0.25, beta, 0.4, rho, curve, 30, 300, 40)
    expected = []
    for multiple in MULTIPLES:
        side = "put" if multiple < 1 else "call"
        payoff = ql.PlainVanillaPayoff(getattr(ql.Option, side.title()), multiple)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365 * expiry))
        option.setPricingEngine(engine)
        expected.append(value("IMPLIED_VOL", option.NPV(), 1.0, multiple, expiry, side))
    vols, errors = simulated_caplet_vols(
        stored(constant_sabr(beta, rho=rho, period="1Y")), expiry, 1, settings(paths=2**18)
    )
    assert (abs(vols - expected) < 3 * errors + 0.001).all(), vols - expected


def test_reversion_against_luo_s_expansion():
    vols, errors = simulated_caplet_vols(stored(constant_sabr(speed=0.3, horizon="3Y")), 1, 0.25, settings(paths=2**18))
    expected, plain = (
        [value("LAMBDA_SABR_VOL", RATE, k, 1, 0.05, 0.5, -0.3, 0.4, speed, 0.05) for k in STRIKES] for speed in (0.3, 0)
    )
    assert (abs(vols - expected) < 3 * errors + 0.002).all() and abs(vols - plain).max() > 0.005


def test_rebonato_white_returns_constant_parameters_and_is_near_simulation_for_a_swaption():
    model = constant_sabr(nu=0.3, horizon="7Y", period="6M")
    found = caplet_parameters(model, model.smile)
    assert found.nu == pytest.approx(0.3) and found.vol == pytest.approx(0.25)
    options = trades(*(["swaption", "payer", "2Y", "7Y", strike] for strike in (0.03, 0.04, 0.06)))
    annuity = 0.5 * sum(1.02**-period for period in range(5, 15))
    simulated, formula = (
        [
            value("IMPLIED_VOL", p / annuity, RATE, k, 2)
            for p, k in zip(prices(stored(model), options, engine)[0], (0.03, 0.04, 0.06), strict=True)
        ]
        for engine in (SIMULATED, settings(engine="approximation"))
    )
    assert formula == pytest.approx(simulated, abs=0.003) and simulated[0] > simulated[1] + 0.02


@pytest.mark.parametrize("method", ["sabr", "lambda sabr"])
def test_the_simulated_model_reprices_sabr_smiles_and_bonds(method):
    result = run("CALIBRATE", smiles(method=method))
    reported = np.reshape([row["model vol"] for row in fit(result)], (6, 6))
    own_errors = numbers(run("PART", run("REPRICE", smiles(method=method)), "repricing"), 7)[:, 0].reshape(6, 6)
    for row, own, expiry in zip(reported, own_errors, (1, 2, 3, 5, 7, 10), strict=True):
        vols, errors = simulated_caplet_vols(result, expiry, 0.5, settings(seed=5))  # not the paths of the fit
        misses = vols - [hagan(strike, expiry) for strike in STRIKES]
        assert abs(misses[2]) < 0.003 and abs(misses).max() < 0.0075, (expiry, misses)
        assert (abs(vols - row) < 4 * np.hypot(errors, own)).all()
    bonds = trades(*(["zero bond", None, None, years, None] for years in (2, 5, 10)))
    found, errors = prices(result, bonds, SIMULATED, settings(seed=5))
    assert (abs(found - prices(result, bonds)[0]) < 3 * errors).all()


def test_the_formula_fits_its_own_smiles_and_warns_that_simulation_differs():
    result = run("CALIBRATE", smiles(refine="no", beta="fit"))
    assert summary(result)["smile rms error"] < 1e-4 and summary(result)["beta"] == pytest.approx(0.5, abs=0.01)
    parameters = numbers(run("VIEW", result, "smile parameters"))
    assert parameters[9] == pytest.approx([5, 0.05, 0.5, -0.3, 0.4], abs=0.005)
    assert "without 'refine'" in notes(result)
    assert run("VIEW", result, "caplets")[10] == ["5Y", pytest.approx(hagan(RATE, 5), abs=1e-4)]
    rates, vols, cross = (numbers(run("VIEW", result, f"{name}correlation"), 1) for name in ("", "vol ", "cross "))
    assert np.linalg.eigvalsh(np.block([[rates, cross.T], [cross, vols]])).min() > -1e-12
    assert np.diag(cross) == pytest.approx(parameters[:, 3]) and np.diag(vols) == pytest.approx(1)


def test_caps_by_strike_in_normal_vols():
    """The caps are priced caplet by caplet with QuantLib's formulas."""

    def flat_vol(strike, maturity):
        times = np.arange(0.5, maturity, 0.5)
        weights = 1.02 ** -(2 * times)
        total = weights @ [ql.blackFormula(ql.Option.Call, strike, RATE, hagan(strike, t, 0.4) * t**0.5) for t in times]
        return ql.Brent().solve(
            lambda v: (
                weights @ [ql.bachelierBlackFormula(ql.Option.Call, strike, RATE, v * t**0.5) for t in times] - total
            ),
            1e-12,
            0.01,
            1e-3,
            0.1,
        )

    market = smiles(flat_vol, (2, 3, 5), "caps (normal) (decimal)", refine="no", model_shift=0)
    parameters = numbers(run("VIEW", run("CALIBRATE", changed(market, ["expiry"], 0, "maturity")), "smile parameters"))
    assert parameters[:, 1:] == pytest.approx(np.tile([0.05, 0.5, -0.3, 0.4], (9, 1)), abs=2e-3)


RANGE = "5% * DAYS_IN(CMS(2Y), 3%, 5%)"
EXOTICS = trades(
    *(
        [name, "payer" if "side" in product.needs else None, *(["1Y"] if "start" in product.needs else [None]), "3Y"]
        + [0.045 if "strike" in product.needs else None]
        + [
            cell if term in product.needs else None
            for term, cell in (("cms tenor", "2Y"), ("second tenor", "1Y"), ("target", 0.02), ("coupon", RANGE))
        ]
        for name, product in PRODUCTS.items()
    ),
    columns=("cms tenor", "second tenor", "target", "coupon"),
)
EXOTICS = changed(EXOTICS, [f"#{list(PRODUCTS).index('flexi cap') + 1}"], 8, 2)
EXOTICS = changed(EXOTICS, [f"#{list(PRODUCTS).index('cms spread cap') + 1}"], 5, 0.0)


def test_without_vol_of_vol_and_with_beta_1_it_is_the_lognormal_model():
    market = flat_market(RATE, 0.25, "6Y", period="6M", factors=3)  # as many as sabr keeps
    sabr = run("CALIBRATE", market, settings(method="sabr", beta=1, vol_of_vol=0, refine="no"))
    ours, errors = prices(sabr, EXOTICS, SIMULATED, settings(control_variates="no"))
    lognormal = prices(market, EXOTICS, SIMULATED, settings(control_variates="no"))[0]
    assert (abs(ours - lognormal) < 0.3 * errors + 1e-7).all(), (ours - lognormal) / errors  # on the same paths
    cap = trades(["cap", None, "1Y", "5Y", 0.05])
    assert prices(sabr, cap, settings(engine="approximation"))[0] == pytest.approx(prices(market, cap)[0], rel=1e-7)


@pytest.mark.parametrize("method", ["sabr", "uncertain volatility"])
def test_every_product_on_the_stored_model(method):
    market, few = smiles(expiries=(1, 2, 5), method=method, refine="no"), settings(paths=2**13, upper_bound="yes")
    model = run("PART", run("CALIBRATE", market), "model")
    table = run("PRICE", model, EXOTICS, few)
    assert [row[1:3] for row in table] == [row[1:3] for row in run("PRICE", market, EXOTICS, few)]
    found = dict(zip(PRODUCTS, table[1:], strict=True))
    assert all(isinstance(row[1], float) for row in found.values())
    assert found["swaption"][1] < found["bermudan"][1] <= found["bermudan"][4] < 1.03 * found["bermudan"][1]
    assert (
        abs(found["cap"][1] - found["floor"][1] - found["swap"][1]) < 4 * (found["cap"][2] + found["floor"][2]) + 1e-15
    )
    assert numbers(run("FAN", model))[-1, 2] < RATE < numbers(run("FAN", model))[-1, -1]
    assert "the row 'smile' is missing" in refusal("VIEW", [row for row in model if row[0] != "smile"], "grid")


def mixed(strike, expiry):
    parts = (0.7, 0.02, 0.12), (0.3, 0.06, 0.16)
    total = sum(
        p * ql.blackFormula(ql.Option.Call, strike, RATE, vol * expiry**0.5, 1, shift) for p, shift, vol in parts
    )
    return value("IMPLIED_VOL", total, RATE, strike, expiry)


def test_the_mixture_fits_a_mixture_s_smiles_and_simulates_to_them():
    result = run("CALIBRATE", smiles(mixed, (1, 3, 5), method="uncertain volatility", mixture_size=2, smoothing=0.01))
    assert abs(summary(result)["smile largest error"]) < 1e-4
    assert summary(result)["probability 1"] == pytest.approx(0.7, abs=0.05)
    vols, errors = simulated_caplet_vols(result, 3, 0.5)
    assert (abs(vols - [mixed(strike, 3) for strike in STRIKES]) < 4 * errors + 1e-4).all()


def shifted(strike, expiry, forward=RATE):
    price = ql.blackFormula(ql.Option.Call, strike, forward, 0.15 * expiry**0.5, 1, 0.025)
    return value("IMPLIED_VOL", price, forward, strike, expiry)


def swaption_smiles(vol, *swaps):
    rows = (
        [expiry, tenor, strike, vol(strike, expiry)]
        for expiry, tenor in swaps
        for strike in (0.025, 0.035, 0.05, 0.065)
    )
    return [*block("smiles (decimal)", ["expiry", "tenor", "strike", "vol"], *rows), [None] * 9]


@pytest.mark.parametrize("quotes", ["caplets", "smiles"])
def test_the_shift_is_recovered_from_a_skew(quotes):
    market = smiles(shifted, (2, 5), method="surface", model_shift="fit")
    if quotes == "smiles":
        market = settings(model_shift="fit") + CURVE + swaption_smiles(shifted, (2, 2), (2, 5), (5, 2))
    result = run("CALIBRATE", market)
    assert summary(result)["model shift"] == pytest.approx(0.025, abs=1e-6) and len(fit(result)) == 12
    assert abs(summary(result)["smile largest error"]) < (1e-5 if quotes == "caplets" else 0.003)


def test_swaption_smiles_give_the_smile_that_the_caps_lack():
    caplets = block("caplets (decimal)", ["expiry", "vol"], [1, 0.27], [5, 0.27])
    market = settings(period="1Y", method="sabr") + CURVE + caplets + swaption_smiles(hagan, (1, 2), (3, 2), (3, 4))
    result = run("CALIBRATE", market)
    assert len(fit(result, "swaption")) == 12
    assert summary(result)["smile rms error"] < 0.005 and summary(result)["cap rms error"] < 0.001
    header, *rows = run("PART", run("REPRICE", market), "repricing")
    assert all(abs(row[header.index("difference")]) < 5 * row[header.index("standard error")] + 2e-4 for row in rows)


@pytest.mark.parametrize(
    ("options", "needs"),
    [
        ({"method": "sabr"}, "sabr needs a smile"),
        ({"method": "uncertain volatility"}, "needs a smile"),
        ({"model_shift": "fit"}, "fitting it needs a skew"),
        ({"method": "sabr", "model_shift": "fit"}, "has a skew of its own"),
    ],
)
def test_a_market_without_a_smile(options, needs):
    assert needs in refusal("CALIBRATE", flat_market(), settings(**options))


def test_a_step_too_long_for_the_vol_of_vol_is_refused():
    model = stored(constant_sabr(nu=0.8, period="1Y"))
    assert "a step is too long" in run("PRICE", model, trades(["cap", None, 1, 3, RATE]), settings(steps=1))[1][3]


def test_a_result_with_a_failed_row_can_still_be_taken_apart():
    market = settings(method="constant", period="1Y", paths=4096) + block("curve", ["time", "zero rate"], [10, 0.04])
    market += block("caplets (%)", ["expiry", 4, 40], ["1Y", 20, 20], ["2Y", 20, 20])
    result = run("REPRICE", market)
    assert dict(run("PART", result, "summary"))["not repriced"] == 2
    assert refusal("PART", [["#LMM: upstream", None]], "summary") == "#LMM: upstream"


def normal_cube(rho=-0.2, nu=lambda expiry: 0.55 * expiry**-0.3):
    """Hagan's smiles by QuantLib, in normal vols. The money has a hump that no abcd curve follows."""

    def vol(expiry, tenor, offset):
        level = 0.009 * (1 + 0.1 * np.sin(expiry)) * (1 - 0.02 * tenor)
        terms = RATE + offset + 0.03, RATE + 0.03, expiry, level / 0.07**0.5, 0.5, nu(expiry), rho
        return 1e4 * ql.sabrVolatility(*terms, ql.Normal)

    expiries, tenors, offsets = (1, 2, 3, 5, 7), (1, 2, 5), (-0.01, -0.005, 0.005, 0.01)
    money = block(
        "swaptions (normal) (bp)", ["expiry", *tenors], *([e, *(vol(e, t, 0) for t in tenors)] for e in expiries)
    )
    wings = ([e, t, *(vol(e, t, offset) for offset in offsets)] for e in expiries for t in tenors[1:])
    header = ["expiry", "tenor", *(f"{1e4 * offset:g}bp" for offset in offsets)]
    return [
        *settings(period="6M"),
        *CURVE,
        *money,
        *block("smiles (normal) (bp) (offsets)", header, *wings),
        [None] * 9,
    ]


@pytest.mark.parametrize("method", ["sabr", "lambda sabr"])
def test_a_cube_alone_is_repriced_on_other_paths(method):
    market = normal_cube(), settings(method=method)
    result = run("CALIBRATE", *market)
    header, *rows = run("PART", run("REPRICE", *market), "repricing")
    misses = 1e4 * np.array([row[header.index("simulated vol")] for row in rows])
    misses -= [1e4 * row["market vol"] for row in fit(result)]
    money, wings = misses[:15].reshape(5, 3), misses[15:].reshape(5, 2, 4)
    by_default = 1e4 * summary(run("CALIBRATE", normal_cube()))["swaption rms error"]
    assert np.sqrt(np.mean(money**2)) < by_default + 0.3
    assert np.sqrt(np.mean((wings - money[:, 1:, None]) ** 2)) < 0.6
    assert "Warning" not in notes(result)
    assert "the row 'smile' is missing" in refusal("VIEW", [row for row in result if row[0] != "smile"], "grid")


def test_a_parameter_at_its_bound_is_a_warning_unless_it_is_set():
    market = normal_cube(rho=-0.99), settings(method="sabr", refine="no", beta=1)
    assert "Warning: model: rho is at its bound, -0.95" in notes(run("CALIBRATE", *market))
    assert "rho is at" not in notes(run("CALIBRATE", *market, settings(rate_vol_correlation=-0.95)))


def test_the_mixture_sends_a_cube_alone_to_the_method_for_it():
    assert "use the method stochastic volatility" in refusal(
        "CALIBRATE", normal_cube(), settings(method="uncertain volatility")
    )


def test_a_bump_is_refined_and_priced_on_the_same_steps():
    """Over this range of one quote the default steps change, which by itself would move the price by ten bumps."""
    market = changed(CUBE, ["method"], 1, "sabr")
    done = calibration(Inputs([to_range(market)]))
    snapshot, quote = Snapshot.of(done.setup), done.problem.smile_quotes[86]  # 5Y x 5Y, 100 bp up
    move = np.zeros(len(snapshot.values))
    move[len(move) - len(snapshot.quotes) + snapshot.quotes.index(quote)] = 1e-4
    sampling = Sampling(4096, laid_out_for=done.model)
    models = [snapshot.at(snapshot.values + size * move).calibrated() for size in (-1, 1)]
    low, middle, high = (
        simulated_vols(done.problem, model, [quote], sampling)[0].value for model in (models[0], done.model, models[1])
    )
    assert high - middle == pytest.approx(middle - low, rel=0.1) and high > low
