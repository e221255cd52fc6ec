"""The paths of the method `stochastic volatility`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError
from lmm_xl.model.volatility import Constant
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.pricer import price
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.simulation.claims import Claims
from lmm_xl.simulation.paths import Chunk, Simulation
from lmm_xl.simulation.sampling import MEASURES, SCHEMES, Sampling
from support.markets import flat_market, model_of, sample, settings
from support.models import TWO_CURVES, constant_sabr, every_bond, with_variance
from support.plain_evolver import deflated_bonds, evolve_skewed, evolve_variance, normals_of

RATE, VOL = 0.04, 0.009


@cache
def plain(name):
    if name == "arrears":
        return model_of(sample("SOFR"), settings(horizon="3Y", model_shift="gaussian"))
    return model_of(sample("EUR"), settings(horizon="4Y", model_shift=name, factors=3), TWO_CURVES)


@cache
def flat(period, horizon, vol=VOL):
    """Gaussian, with one normal vol."""
    model = model_of(flat_market(RATE, horizon=horizon, period=period, factors=2))
    shift = 1 / model.periods.accruals[0]
    return replace(
        model, shift=shift, gaussian=True, volatility=Constant(np.full(len(model.resets), vol / (RATE + shift)))
    )


def means_and_errors(simulation, payoff=np.asarray):
    runs = np.zeros((simulation.sampling.runs, len(payoff(simulation.today[:, None]))))
    for chunk in simulation.chunks():
        runs[chunk.run] += payoff(simulation.values(chunk)).sum(axis=1) / simulation.sampling.paths_per_run
    return runs.mean(axis=0), runs.std(axis=0, ddof=1) / np.sqrt(len(runs))


@pytest.mark.parametrize(("name", "k"), [("gaussian", (-60, 10)), ("gaussian", 0), (0.02, (50, -20))])
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_kernel_agrees_with_the_plain_evolver_path_by_path(name, k, measure, scheme, monkeypatch):
    monkeypatch.setattr("lmm_xl.simulation.skewed.HIGHEST_RISE", 0.02)  # so that some paths pass it
    model = with_variance(plain(name), k, (2.5, 0.5))
    pairs, bonds = every_bond(model, model.resets)
    claims = Claims.join([bonds, bonds.variance()])
    simulation = Simulation(model, claims, Sampling(measure=measure, scheme=scheme, steps=2, sequence="pseudo"))
    grid, ends = simulation.grid, simulation.motions[1].ends
    found, variances = np.split(simulation.values(Chunk(0, 0, 256)), 2)
    means, last = evolve_variance(model, grid, ends, normals_of(simulation, 256, motion=1))
    assert (last == 0).mean() > 0.1
    np.testing.assert_allclose(variances, last[grid.ends.searchsorted(bonds.times)], rtol=1e-3, atol=1e-3)
    forwards = evolve_skewed(model, grid, normals_of(simulation, 256), means, measure, scheme)
    at = dict(zip(grid.ends, forwards, strict=True))
    np.testing.assert_allclose(
        found, [deflated_bonds(model, at[time], measure)[bond] for time, bond in pairs], rtol=1e-4
    )

    # With no table to look up, they agree to rounding.
    simulation = Simulation(model := with_variance(model, k, 0.0), bonds, simulation.sampling)
    forwards = evolve_skewed(model, grid, normals_of(simulation, 256), np.ones(means.shape), measure, scheme)
    at = dict(zip(grid.ends, forwards, strict=True))
    expected = [deflated_bonds(model, at[time], measure)[bond] for time, bond in pairs]
    np.testing.assert_allclose(simulation.values(Chunk(0, 0, 256)), expected, rtol=1e-11 if k else 1e-8)


@pytest.mark.parametrize(("name", "shift"), [("gaussian", None), (0.02, None), ("arrears", None), ("gaussian", 0.03)])
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("age", [0.0, 0.7])
def test_with_no_vol_of_variance_the_paths_are_a_shifted_models(name, shift, measure, age):
    """With no skew, those of the model itself. With a `shift`, the skew turns a Gaussian model into that one."""
    shifted = model = replace(plain(name), age=age)
    smile = replace(with_variance(model, eta=0.0).smile, skews=np.zeros((2, 2)))
    if shift:
        model = replace(flat("6M", "4Y"), age=age)
        smile, vols = with_variance(model, 1 / (RATE + shift), 0.0).smile, np.full(7, VOL / (RATE + shift))
        shifted = replace(model, gaussian=False, shift=shift, volatility=Constant(vols))
    between = Claims(np.full(3, 1.1), np.eye(len(model.periods) + 1)[[model.resets.searchsorted(1.1), 6, -1]])
    claims, sampling = Claims.join([every_bond(model, model.resets)[1], between]), Sampling(measure=measure)
    ours, theirs = (Simulation(each, claims, sampling) for each in (replace(model, smile=smile), shifted))
    np.testing.assert_allclose(ours.values(Chunk(1, 0, 200)), theirs.values(Chunk(1, 0, 200)), rtol=1e-11)


def heston(k, eta, expiry, moneyness):
    """The option that is out of the money, by QuantLib. 1 + k (F - F0) is a stock with no correlation to its vol."""
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 1, 2024)
    curve, variance = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual360())), (k * VOL) ** 2
    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    process = ql.HestonProcess(curve, curve, spot, variance, 0.3, variance, eta * abs(k) * VOL, 0.0)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if k * moneyness > 0 else ql.Option.Put, 1 + k * moneyness)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(360 * expiry)))
    option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-10, 100_000))
    return option.NPV() / abs(k)


def caplet_misses(period, expiry, k, eta, paths=2**17):
    """At five strikes, the simulated normal vol less QuantLib's, and its standard error, in basis points."""
    model = with_variance(flat(period, "11Y"), k, eta)
    start, accrual = round(expiry / model.periods.accruals[0]), model.periods.accruals[0]
    ends = np.eye(len(model.periods) + 1)[[start, start + 1]]
    claims = Claims(np.full(2, expiry), np.array([(ends[0] - ends[1]) / accrual, ends[1]]))
    moneyness = min(0.02, 2 * VOL * np.sqrt(expiry)) * np.array([-1, -0.5, 0, 0.5, 1])
    signs, annuity = np.where(moneyness > 0, 1, -1)[:, None], model.periods.discounts[start + 1]

    def payoff(values):
        return np.maximum(signs * (values[0] - (RATE + moneyness[:, None]) * values[1]), 0) / annuity

    def vols(prices):
        pairs = zip(abs(moneyness), prices, strict=True)
        return 1e4 * np.array([ql.bachelierBlackFormulaImpliedVol(1, m, 0.0, expiry, p) for m, p in pairs])

    prices, errors = means_and_errors(Simulation(model, claims, Sampling(paths)), payoff)
    return vols(prices) - vols([heston(k, eta, expiry, each) for each in moneyness]), vols(prices + errors) - vols(
        prices
    )


@pytest.mark.parametrize(
    ("period", "expiry", "k", "eta"),
    [
        ("3M", 0.25, -25, 2.5),
        ("1Y", 1.0, 40, 2.5),
        ("1Y", 2.0, -25, 2.5),
        ("6M", 5.0, -10, 1.5),
        ("1Y", 10.0, 20, 2.5),
        ("1Y", 10.0, 2, 0.7),
    ],
)
def test_a_caplet_agrees_with_quantlibs_heston_pricer_at_the_default_steps(period, expiry, k, eta):
    misses, errors = caplet_misses(period, expiry, k, eta)
    assert errors.max() < 0.5 and (abs(misses) < 3 * errors + 0.15).all(), (misses, errors)


def bond_misses(k, eta, period="1Y", paths=2**16, seed=1):
    """Each bond's relative miss of today's price, and its standard error."""
    model = with_variance(flat(period, "50Y", 0.006), k, eta)
    bonds = Claims(model.resets, np.eye(len(model.periods) + 1)[2:])
    simulation = Simulation(model, bonds, Sampling(paths, seed))
    means, errors = means_and_errors(simulation)
    return means / simulation.today - 1, errors / simulation.today


@pytest.mark.parametrize(("k", "eta"), [((-10, 10), (1.5, 0.6)), (60, 2.5), (10, 2.5)])
def test_zero_bonds_to_50_years_reprice(k, eta):
    misses, errors = bond_misses(k, eta)
    assert errors.max() < 0.01 and (abs(misses) < 3 * errors).all()


def test_a_long_trade_is_warned_of_where_low_rates_carry_value_that_no_path_reaches():
    model = with_variance(flat("1Y", "50Y", 0.006), -10, 2.5)
    floors = [
        resolve(Terms("floor", Tenor(12), Tenor(12 * end), strike=0.02), model.periods.timeline)[0] for end in (10, 40)
    ]
    short, long = price(model, floors, Sampling(4096))
    assert not short.notes and "too rare to be drawn" in long.notes[0].text
    assert not price(with_variance(model, 10, 2.5), floors[1:], Sampling(4096))[0].notes


def test_where_a_bond_does_not_reprice_its_price_says_why():
    model = with_variance(flat("1Y", "50Y", 0.006), (-25, 20), 2.5)
    bond = resolve(Terms("zero bond", end=Tenor(600)), model.periods.timeline)[0]
    (found,) = price(model, [bond], Sampling(), Engine("monte carlo"))
    assert "too rare to be drawn" in (found.message if isinstance(found, LmmError) else found.notes[0].text)


@pytest.mark.parametrize("speed", [0.0, 0.3, 5.0])
@pytest.mark.parametrize("age", [0.0, 1.4])
def test_the_variance_has_its_exact_mean_and_variance(speed, age):
    model = with_variance(replace(flat("1Y", "11Y"), age=age), 10, 1.5, speed)
    claims = Claims(np.array([0.0, 1.0, 2.5, 6.0]), np.eye(12)[[8] * 4]).variance()
    lives = np.maximum(claims.times - age, 0)
    variances = 1.5**2 * (-np.expm1(-2 * speed * lives) / (2 * speed) if speed else lives)
    found, errors = means_and_errors(Simulation(model, claims, Sampling()), lambda z: np.vstack([z - 1, (z - 1) ** 2]))
    assert (abs(found - np.append(0 * lives, variances)) <= 3.5 * errors + 1e-12).all()


def test_under_sabr_a_claim_sees_the_mean_square_vol_factor_and_otherwise_1():
    model = constant_sabr(beta=1.0, nu=0.3, rho=0.0, horizon="4Y")
    annuity = Claims(np.array([0.0, 2.0]), np.tile(np.arange(17) > 8, (2, 1)) / 4)
    found, errors = means_and_errors(Simulation(model, annuity.variance(), Sampling(2**14)))
    assert found[0] == 1 and abs(found[1] - np.exp(0.3**2 * 2)) < 3 * errors[1] < 0.01
    shared = SharedPaths(replace(model, smile=None), [{"a": annuity, "z": annuity.variance()}], Sampling(128))
    assert (shared.every_path()["z"] == 1).all()


def test_paths_that_branch_go_on_as_the_whole_ones_do():
    model = with_variance(plain("gaussian"), -10, 2.0)
    simulation = Simulation(model, every_bond(model, model.resets)[1], Sampling(sequence="pseudo"))
    chunk, late = Chunk(0, 0, 200), simulation.claim_steps >= 3
    states = simulation.advance(chunk, simulation.start(200), 0, 3)[1]
    rest = simulation.advance(chunk, states, 3, len(simulation.grid.ends))[0]
    assert (rest[late] == simulation.values(chunk)[late]).all()


def test_simulations_with_other_steps_share_the_variances_path_too():
    model = with_variance(plain("gaussian"), 10, 1.0)
    bond = Claims(np.array([2.2]), np.eye(len(model.periods) + 1)[[-1]])
    claims = Claims.join([bond, bond.variance()])
    pair = [Simulation(model, claims, Sampling(steps=steps)) for steps in (1, 3)]
    pair[0].share_paths(pair[1], np.array([[2.2, 2.2]]))
    for ours, theirs in zip(*(each.values(Chunk(0, 0, 2048)) for each in pair), strict=True):
        assert np.corrcoef(ours, theirs)[0, 1] > 0.97
