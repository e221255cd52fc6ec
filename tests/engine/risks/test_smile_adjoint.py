"""Risk along the paths of `stochastic volatility`: adjoints against differences, and the passing of a day."""

import datetime as dt
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.market.vanilla.periods import Periods
from lmm_xl.pricing.engines import APPROXIMATION, SIMULATION, Engine
from lmm_xl.pricing.exercise.rule import ExerciseRule
from lmm_xl.pricing.monte_carlo.shared_paths import SharedPaths
from lmm_xl.pricing.payoffs.bermudan import Bermudan
from lmm_xl.pricing.payoffs.catalogue import payoff_of
from lmm_xl.pricing.pricer import price
from lmm_xl.products.terms import Terms, resolve
from lmm_xl.risks.book import PricedBook
from lmm_xl.risks.common_paths import Side, change
from lmm_xl.risks.greeks import theta
from lmm_xl.risks.path_adjoint import simulated_slopes
from lmm_xl.risks.quote_response import CLOCK_NUDGE, NUDGE
from lmm_xl.simulation.estimates import Estimate
from lmm_xl.simulation.sampling import Sampling
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import to_range
from support.markets import model_of
from support.models import DISCOUNTING, MONDAY, TUESDAY, market, with_variance

INPUTS = {"curve": 1e-3} | dict.fromkeys(("vols", "correlation", "skews", "etas", "clock"), 1e-6)  # with their bumps
SAMPLING = Sampling(1024, steps=2)


def rows(conventions, **more):
    return [*market(conventions=conventions, **more), *DISCOUNTING * (conventions != "SOFR")]


@cache
def plain(conventions, shift, factors):
    model = model_of(rows(conventions, model_shift=shift, **({"factors": factors} if factors else {})))
    return replace(model, periods=replace(model.periods, clock=((0.1, 0.09),)))


def moved(model, name, size):
    """The model with one kind of input moved, by more in some places than in others."""
    periods, smile, random = model.periods, model.smile, np.random.default_rng(1)
    if name == "curve":
        conventions = "SOFR" if periods.arrears else "EUR-6M"
        curves = Inputs([to_range(rows(conventions, rates=size / 100))]).market.curves
        return replace(model, periods=replace(Periods.on(curves, len(periods)), clock=periods.clock))
    if name == "vols":  # by step, as a period that has fixed takes the next one's
        return replace(model, scales=np.exp(size * random.uniform(0, 1, (len(periods), 1)) * np.ones(len(periods))))
    if name == "correlation":
        return replace(model, loadings=model.loadings + size * turn(model.loadings))
    if name == "clock":
        return replace(model, periods=replace(periods, clock=((0.1, 0.09 + size),)))
    field, scale = ("skews", 10) if name == "skews" else ("vols_of_variance", 1)
    values = getattr(smile, field)
    return replace(model, smile=replace(smile, **{field: values + size * scale * random.uniform(0, 1, values.shape)}))


def turn(loadings):
    """A change that keeps each row's length, and its zeros."""
    first = np.eye(1, loadings.shape[1])
    return first - loadings * loadings[:, :1]


def response_of(model):
    """Stands in for a calibration, with one quote for each kind of input."""
    count, unit, periods = len(model.periods), dict(zip(INPUTS, np.eye(len(INPUTS)), strict=True)), model.periods
    log_vols = np.log(moved(model, "vols", 1.0).scales)
    skews = moved(model, "skews", 1.0).smile.step_skews(periods) - model.smile.step_skews(periods)
    etas = moved(model, "etas", 1.0).smile.step_etas(periods) - model.smile.step_etas(periods)

    def along(slopes, change, name):
        return np.outer(np.sum(slopes * change[:, : slopes.shape[2]], axis=(1, 2)), unit[name])

    return SimpleNamespace(
        quote_count=len(INPUTS),
        curve_moves=[moved(model, "curve", NUDGE)],
        log_tail_vols=np.outer(log_vols[:count, 0], unit["vols"]),
        coordinates=[unit["correlation"]],
        loading_slopes=[turn(model.loadings)],
        clock=[unit["clock"]],
        through_vols=lambda slopes: along(slopes, log_vols, "vols"),
        through_smile=lambda by_skew, by_eta: along(by_skew, skews, "skews") + np.outer(by_eta @ etas, unit["etas"]),
    )


def years(count):
    return Tenor(round(12 * count))


BERMUDAN = Terms("bermudan", years(1), years(5), side="receiver", strike=0.04)
CASES = {
    "bermudan": (("EUR-6M", "gaussian", None), (-25, 30), BERMUDAN),
    "capped weights": (("EUR-6M", 0.01, 3), (-150, 80), BERMUDAN),
    "a low ceiling": (("EUR-6M", "gaussian", 3), 40, replace(BERMUDAN, side="payer")),
    "normal": (("SOFR", "gaussian", None), 0, Terms("cms cap", years(1), years(3), strike=0.04, cms_tenor=years(2))),
    "on the clock": (("EUR-6M", "gaussian", 3), 40, Terms("straddle", Tenor(1), tenor=years(2), strike=0.03)),
    "with slivers": (("EUR-6M", "gaussian", 3), 20, replace(BERMUDAN, notice=5)),
    "between resets": (("SOFR", "gaussian", 3), 10, Terms("cap", Tenor(7), Tenor(31), strike=0.04)),
}


@pytest.mark.parametrize("case", CASES)
def test_each_derivative_agrees_with_a_difference(case, monkeypatch):
    if case == "a low ceiling":  # which many paths pass
        monkeypatch.setattr("lmm_xl.simulation.skewed.HIGHEST_RISE", 0.01)
    kind, k, terms = CASES[case]
    model = with_variance(plain(*kind), k, (2.5, 0.8))
    trade = resolve(terms, model.periods.timeline)[0]
    payoff = base = payoff_of(model, trade)
    if isinstance(base, Bermudan):
        observed = SharedPaths(model, [base.claims], SAMPLING).every_path()
        rule = ExerciseRule.fit(base, observed)
        payoff, dates = rule.payoff(0.0), rule.exercise_dates(observed)

    def value(other):
        own = payoff_of(other, trade)
        seen = SharedPaths(
            other, [own.claims], replace(SAMPLING, laid_out_for=model), unbumped=[base.claims]
        ).every_path()
        if isinstance(own, Bermudan):
            return np.mean(np.sum(own.swaps(seen) * (dates == np.arange(len(own.starts))[:, None]), axis=0))
        return own.sample(seen).payoff.mean()

    response, later = response_of(model), moved(model, "clock", CLOCK_NUDGE)
    on_curves, reclocked = [payoff_of(response.curve_moves[0], trade)], [(later, payoff_of(later, trade))]
    found = simulated_slopes(model, response, payoff, on_curves, reclocked, SAMPLING)[0].mean(axis=1)
    wanted = [(value(moved(model, name, h)) - value(moved(model, name, -h))) / (2 * h) for name, h in INPUTS.items()]
    np.testing.assert_allclose(found, wanted, rtol=1e-4, atol=1e-10)


def test_a_day_that_takes_a_bermudan_off_the_grid_changes_it_with_little_noise():
    sides, sampling = [], Sampling(16384)
    terms = Terms("bermudan", dt.date(2027, 12, 16), dt.date(2031, 12, 16), side="payer", strike=0.04)
    for date in (MONDAY, TUESDAY):
        model = with_variance(model_of(market(date=date, model_shift="gaussian")), 10, 1.8)
        trade = resolve(terms, model.periods.timeline)[0]
        sides.append(Side(model, trade, sampling, price(model, [trade], sampling)[0].rule))
    runs = change(*sides)
    assert runs.std() / np.sqrt(len(runs)) < 0.1 * abs(runs.mean())


def test_theta_agrees_with_the_formulas():
    model = with_variance(plain("EUR-6M", "gaussian", None), 10, 1.8)
    trade = resolve(Terms("swaption", years(2), years(5), side="payer", strike=0.04), model.periods.timeline)[0]
    books = (PricedBook(model, [trade], ["A"], Sampling(16384), Engine(name)) for name in (SIMULATION, APPROXIMATION))
    found, wanted = (Estimate.of(theta(book)[0]) for book in books)
    assert abs(found.value - wanted.value) < 3 * found.error < 0.2 * abs(wanted.value)
