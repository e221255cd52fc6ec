"""The ways to exercise a simulated Bermudan."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss, hermeval
from scipy.special import factorial
from scipy.stats import norm

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model.volatility import Constant
from lmm_xl.pricing.engines import EXERCISE_METHODS, RULE_METHODS, Engine
from lmm_xl.pricing.exercise import mesh
from lmm_xl.pricing.exercise.additive_noise import hermite_means
from lmm_xl.pricing.exercise.boundary import Boundary, best_level
from lmm_xl.pricing.exercise.two_variable_state import Step
from lmm_xl.pricing.monte_carlo import bounds
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from support.markets import flat_market, model_of, prices, run, sample, settings, trades
from support.models import DISCOUNTING, constant_sabr, gaussian_model, gaussian_price, market, with_variance

RULES, VARIANTS = RULE_METHODS[1:], EXERCISE_METHODS[len(RULE_METHODS) :]
FEW = Sampling(paths=16384)
SHORT = trades(["bermudan", "payer", "1Y", "4Y", 0.04])


def bermudan(side="payer", start=12, end=120, strike=0.05):
    return ResolvedTrade("bermudan", AnchoredDate(0, Tenor(start)), AnchoredDate(0, Tenor(end)), side, strike)


def priced(model, trade, method, sampling=FEW, **more):
    return price(model, [trade], sampling, Engine(exercise_method=method), **more)[0]


def test_the_names_stay():
    assert EXERCISE_METHODS[:8] == (
        *("longstaff-schwartz", "andersen", "stochastic mesh", "additive noise"),
        *("in-sample", "fitted values", "resampled values", "resampled decisions"),
    )


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize(("side", "strike", "measure"), [("payer", 0.05, "spot"), ("receiver", 0.03, "terminal")])
def test_both_bounds_meet_quantlibs_price(method, side, strike, measure):
    sampling = replace(FEW, measure=measure)
    found = priced(gaussian_model(), bermudan(side, strike=strike), method, sampling, upper_bound=side == "payer")
    for bound in filter(None, (found.estimate, found.upper_bound)):
        assert abs(bound.value - gaussian_price(side, strike, 0.01)) < 3 * bound.error + 0.2e-4
    assert list(map(str, found.notes)) == [f"Exercise by {method}."]


@pytest.mark.parametrize("method", RULES)
def test_the_books_bermudan(method):
    """Its tree gives 2.95%, and approximates the drift."""
    rows = flat_market(0.05, 0.3, "8Y", period="6M", factors=1, exercise_method=method, paths=16384)
    assert prices(rows, trades(["bermudan", "payer", "4Y6M", "7Y6M", 0.05]))[0] == pytest.approx(0.0295, rel=0.01)


@cache
def harder(name):
    """A model, a trade, and the default's price."""
    model, trade = {
        "quarterly, one factor": lambda: (model_of(flat_market(horizon="6Y", factors=1)), bermudan("receiver", 12, 72)),
        "30 years": lambda: (model_of(flat_market(horizon="30Y", period="1Y")), bermudan(end=360)),
        "two curves": lambda: (model_of(market(), DISCOUNTING), bermudan("receiver", 12, 60, 0.04)),
        "arrears, from today": lambda: (model_of(sample("SOFR")), bermudan("payer", 0, 60, None)),
        "sabr": lambda: (constant_sabr(horizon="5Y", period="6M"), bermudan("receiver", 12, 60, None)),
        "variance": lambda: (with_variance(gaussian_model(), -10, (2.0, 1.0)), bermudan()),
    }[name]()
    spot = model.periods.timeline.spot
    trade = replace(trade, start=replace(trade.start, anchor=spot), end=replace(trade.end, anchor=spot))
    return model, trade, priced(model, trade, RULE_METHODS[0]).estimate


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize("name", ["quarterly, one factor", "30 years", "two curves", "arrears, from today"])
def test_a_rule_earns_what_the_regressions_does(name, method):
    model, trade, usual = harder(name)
    assert priced(model, trade, method).estimate.value == pytest.approx(usual.value, rel=0.005)


@pytest.mark.parametrize("name", ["sabr", "variance"])
def test_with_stochastic_vol_a_rule_sees_the_variance_or_says_what_it_loses(name):
    model, trade, usual = harder(name)
    assert priced(model, trade, "andersen").estimate.value == pytest.approx(usual.value, rel=0.005)
    for method in ("stochastic mesh", "additive noise"):
        blind = priced(model, trade, method)
        assert 0.9 < blind.estimate.value / usual.value < 0.99
        assert "does not see the variance" in blind.notes[0].text and "its rule earns about" in blind.notes[1].text


def test_a_blind_rule_keeps_its_price_however_much_it_loses():
    model = constant_sabr(nu=0.6, period="6M")
    found = priced(model, bermudan(strike=0.04), "additive noise")
    assert float(re.search(r"earns about (.*)% less", found.notes[-1].text)[1]) > 5


def test_under_stochastic_volatility_a_10_year_bermudans_bounds_are_within_1_percent():
    model, trade, _ = harder("variance")
    found = priced(model, trade, RULE_METHODS[0], Sampling(), upper_bound=True)
    assert 1 < found.upper_bound.value / found.estimate.value < 1.01


def test_a_poor_rule_is_flagged_and_a_hopeless_one_refused(monkeypatch):
    def late(by):
        def fit(paths, hedged):
            found = Boundary.fit(paths, hedged)
            return replace(found, levels=found.levels + by)

        monkeypatch.setitem(bounds.METHODS, "andersen", fit)
        return priced(gaussian_model(), bermudan(), "andersen")

    assert str(late(0.004).notes[-1]).startswith("Warning: its rule earns about")
    assert "to longstaff-schwartz" in late(0.03).message


@pytest.mark.parametrize("method", EXERCISE_METHODS[1:])
def test_with_nothing_to_decide(method):
    model = gaussian_model()
    european = priced(model, replace(last := bermudan(start=108), product="swaption"), method).estimate.value
    found = priced(model, last, method).estimate
    assert abs(found.value - european) < 4 * found.error
    still, sure = replace(model, volatility=Constant(np.full(9, 1e-14))), 0.01 * np.sum(1.05 ** -np.arange(2, 11))
    assert priced(still, bermudan(strike=0.04), method).estimate.value == pytest.approx(sure)
    assert priced(still, bermudan(strike=0.06), method).estimate.value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [
        ("in-sample", 1, 1.03),
        ("fitted values", 1, 1.03),
        ("resampled values", 1.05, 1.3),
        ("resampled decisions", 0.8, 0.97),
    ],
)
def test_a_variant_errs_as_its_note_says(method, low, high):
    long = priced(gaussian_model(), bermudan(), method, upper_bound=True)
    short = priced(gaussian_model(), replace(bermudan(end=36), notional=-1.0), method)
    true, bound = gaussian_price("payer", 0.05, 0.01), long.upper_bound
    assert low < long.estimate.value / true < high and short.estimate.value < 0
    assert ("biased high" in long.notes[0].text) == ("biased low" in short.notes[0].text) == (low >= 1)
    assert abs(bound.value - true) < 3 * bound.error + 0.2e-4
    assert 0.4 < sum(long.exercises.values()) < 0.9


@pytest.mark.parametrize(("method", "sequence"), [("fitted values", "sobol"), ("resampled values", "pseudo")])
def test_a_variants_error_is_the_spread_over_seeds(method, sequence):
    model, samplings = gaussian_model(), [replace(FEW, seed=seed, sequence=sequence, threads=1) for seed in range(16)]
    found = [priced(model, bermudan(end=36), method, sampling).estimate for sampling in samplings]
    spread = np.std([each.value for each in found], ddof=1)
    assert 0.55 < spread / np.mean([each.error for each in found]) < 1.5  # 99% of a chi with 15 degrees of freedom


@pytest.mark.parametrize("method", EXERCISE_METHODS)
def test_only_a_bound_is_called_one(method):
    given = market(), SHORT, settings(exercise_method=method)
    given = [[[16384 if cell == 8192 else cell for cell in row] for row in rows] for rows in given]
    note = run("PRICE", *given)[1][3]
    assert ("Lower bound" in note) == ("Warning: biased" not in note) == (method in RULE_METHODS)
    assert len(run("EXERCISE", *given)) == 4
    if method in VARIANTS:
        said = run("RISK", *given, settings(risk_measures="theta"))[1][5]
        assert "Warning: biased" in said


def test_too_few_paths_for_a_variant_leave_the_other_trades_priced():
    book = trades(["bermudan", "payer", "1Y", "4Y", 0.04], ["swaption", "payer", "1Y", "4Y", 0.04])
    _, refused, other = run("PRICE", market(exercise_method="in-sample"), book)
    assert "16,384 'paths'" in refused[3] and other[1] > 0


@cache
def vega_and_theta(method):
    """One by the adjoint, and one by repricing with the exercise dates kept."""
    rows = run("RISK", market(exercise_method=method, risk_measures="vega, theta"), SHORT)[1:]
    return sum(row[3] for row in rows if row[1] == "vega"), *rows[-1][3:5]


@pytest.mark.parametrize("method", RULES)
def test_risk_is_the_defaults(method):
    (vega, theta, error), (usual_vega, usual_theta, usual_error) = map(vega_and_theta, (method, RULE_METHODS[0]))
    assert vega == pytest.approx(usual_vega, rel=0.02)
    assert abs(theta - usual_theta) < 3 * np.hypot(error, usual_error)


def test_the_threads_change_nothing():
    model, trade = gaussian_model(), bermudan(end=48)
    one, two = (priced(model, trade, "resampled decisions", replace(FEW, threads=count)) for count in (1, 2))
    assert one.estimate == two.estimate


def test_the_best_level():
    assert best_level(np.array([1.0, 4, 2, 3]), np.array([-5.0, 1, 2, -1])) == (2, 1.5)
    assert best_level(np.array([1.0, 1]), np.array([1.0, -2])) == best_level(np.empty(0), np.empty(0)) == (0, np.inf)


def test_hermite_means_against_quadrature():
    means, covariance = np.array([[0.7], [-0.4]]), np.array([[0.5, 0.2], [0.2, 0.3]])
    nodes, weights = hermegauss(12)
    x, y = means + np.linalg.cholesky(covariance) @ np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    across, down = (hermeval(z, np.diag(factorial(np.arange(count)) ** -0.5)) for z, count in ((x, 7), (y, 5)))
    expected = (across * np.outer(weights, weights).ravel()) @ down.T / (2 * np.pi)
    assert hermite_means(means, covariance, (6, 4))[:, :, 0] == pytest.approx(expected, abs=1e-12)


def test_the_meshs_means_against_bacheliers():
    before, noise = np.random.default_rng(1).standard_normal((2, 2, 2048))
    step, after = Step(0.8 * np.eye(2, 6, 1), 0.36 * np.eye(2), np.eye(6)[0]), 0.8 * before + 0.6 * noise
    found = mesh.expectations(step, before, np.ones(2048), after, np.ones(2048), np.maximum(after[0], 0))
    d = 0.8 * before[0] / 0.6
    assert abs(found - 0.6 * (d * norm.cdf(d) + norm.pdf(d))).mean() < 0.005
