"""Options on the stochastic volatility model by Laplace transform, and the derivatives of their laws."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote
from lmm_xl.model.law_slopes import VolSlopes
from lmm_xl.model.options import caplet_values, swaption_values
from lmm_xl.model.projected import Projected
from lmm_xl.model.projection import Projection
from lmm_xl.model.smiles import StochasticVolatility
from lmm_xl.model.swaptions import Swaps
from lmm_xl.simulation.sampling import Sampling
from lmm_xl.workflow.refine import simulated_vols
from support.markets import block, flat_market, model_of
from support.quoted import curves, swaptions
from support.rescaled import screen, sources_of

KNOTS, RATE = np.array([0.0, 3.0, 10.0]), 0.04
SLOPING = StochasticVolatility(
    0.3, KNOTS, KNOTS, np.array([[-15.0, 5, 10], [12, 8, 2], [15, 5, 0]]), KNOTS, np.array([1.5, 0.7, 1.4])
)


def level_smile(skew=0.0, eta=0.0, speed=0.3):
    return StochasticVolatility(speed, KNOTS, KNOTS, np.full((3, 3), skew), KNOTS, np.full(3, eta))


@cache
def lognormal():
    return model_of(flat_market(RATE, 0.25, period="1Y", horizon="21Y"))


def heston(strike, years, vol, eta, speed):
    """The time value of an option on a forward of 1."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(curve, curve, ql.QuoteHandle(ql.SimpleQuote(1.0)), vol**2, speed, vol**2, eta * vol, 0)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= 1 else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 365 * years))
    option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-12, 100_000))
    return option.NPV()


@pytest.mark.parametrize("k", [25.0, 8.0, -12.0])
@pytest.mark.parametrize(("years", "eta", "speed"), [(1, 2.0, 0.3), (5, 1.0, 0.05), (20, 2.5, 0.3)])
def test_a_caplet_agrees_with_quantlibs_heston(k, years, eta, speed):
    """1 + k (F - F0) is Heston's asset, with k times the normal vol."""
    model, gaps = replace(lognormal(), smile=level_smile(k - 1 / RATE, eta, speed)), np.array([-0.02, 0, 0.01, 0.03])
    expected = [heston(1 + k * gap, years, abs(k) * 0.25 * RATE, eta, speed) / abs(k) for gap in gaps]
    assert caplet_values(model, np.full(4, years), RATE + gaps) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
@pytest.mark.parametrize("shift", ["gaussian", 0.02])
def test_with_no_vol_of_variance_caplets_are_the_shifted_models(conventions, shift):
    model = sources_of(screen(conventions, model_shift=shift)).model()
    periods = np.arange(model.periods.first, len(model.periods))
    for strike in (0.015, 0.03, 0.045):
        found = caplet_values(replace(model, smile=level_smile(speed=0.0)), periods, strike)
        assert found == pytest.approx(caplet_values(model, periods, strike), rel=1e-7, abs=1e-12)


def test_nothing_is_singular_at_normal():
    periods, strikes = np.full(3, 5), np.array([-0.01, RATE, 0.07])
    normal = caplet_values(replace(lognormal(), smile=level_smile(-1 / RATE)), periods, strikes)
    assert normal == pytest.approx(VolType(normal=True).time_value(RATE, strikes, 5.0, 0.01), rel=1e-8)


def swaption(start, length, strike=None):
    return Quote("swaption", Tenor.parse(start), Tenor.parse(length), strike, 0.007, VolType(normal=True), "")


def test_swaptions_agree_with_simulation():
    """The longest is 2 bp out with its slopes frozen."""
    matrix = swaptions(("3M", "1Y", "5Y", "20Y"), (2, 10, 30))
    done = sources_of(curves("EUR-6M", (2, 10, 30, 51)) + matrix + block("settings")).calibration()
    model = replace(done.model, smile=SLOPING)
    terms = [("9M", "10Y", 0.01), ("5Y", "2Y", 0.02), ("5Y", "10Y", 0.02), ("20Y", "30Y", 0.02)]
    rates = Swaps.of(model.periods, [swaption(*each[:2]) for each in terms], "exact").rates
    quotes = [
        swaption(*each[:2], rate + side * each[2])
        for each, rate in zip(terms, rates, strict=True)
        for side in (-1, 0, 1)
    ]
    swaps, strikes = Swaps.of(model.periods, quotes, "exact"), np.array([quote.strike for quote in quotes])
    formula = VolType(normal=True).implied(swaption_values(model, swaps, strikes), swaps.rates, strikes, swaps.expiries)
    for vol, simulated in zip(formula, simulated_vols(done.problem, model, quotes, Sampling()), strict=True):
        assert abs(vol - simulated.value) < 0.5e-4 + 3 * simulated.error


@pytest.mark.parametrize("conventions", ["EUR-6M", "SOFR"])
def test_the_slopes_of_prices_agree_with_differences(conventions):
    model, random = sources_of(screen(conventions)).model(), np.random.default_rng(1)
    swaps = Swaps.of(model.periods, [swaption("4M", "5Y"), swaption("2Y", "1Y"), swaption("3Y", "6Y")], "exact")
    caplets, options, gaps = np.array([1, 2, 9]), np.repeat(np.arange(6), 3), np.tile([-0.012, 0.0, 0.015], 6)
    projected = Projected(Projection(model, swaps, caplets), SLOPING)
    by_law = projected.laws.values_and_slopes(options, gaps)[1]

    def check(law_slopes, moved):
        up, down = (
            Projected(Projection(each, swaps, caplets), smile).laws.values(options, gaps)
            for each, smile in map(moved, (1e-5, -1e-5))
        )
        assert np.sum(by_law * law_slopes[options], axis=1) == pytest.approx((up - down) / 2e-5, rel=1e-4, abs=1e-11)

    skews, etas = 10 * random.normal(size=(3, 3)), random.normal(size=3)
    check(
        projected.smile_slopes(with_drifts=True) @ np.append(skews, etas),
        lambda h: (
            model,
            replace(SLOPING, skews=SLOPING.skews + h * skews, vols_of_variance=SLOPING.vols_of_variance + h * etas),
        ),
    )

    def on_surface(h):
        return replace(
            model, volatility=replace(model.volatility, log_vols=model.volatility.log_vols + h * knots)
        ), SLOPING

    knots, count = random.normal(size=model.volatility.log_vols.shape), len(model.periods)
    # A compounded rate accrues with its last vol, and a stub moves as the next forward does.
    own = np.log(on_surface(1.0)[0].tail_vols / model.tail_vols)
    own = own if model.periods.arrears else np.append(own[1:], 0.0)
    check(
        VolSlopes(projected.projection).of(projected)[0] @ np.concatenate([knots.ravel(), own, np.zeros(count)]),
        on_surface,
    )
