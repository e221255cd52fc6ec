"""The method stochastic volatility: what it gives back, how steady it is, and what it says."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lmm_xl.calibration.fit_report import fit_report
from lmm_xl.calibration.methods.catalogue import run_method
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.model.options import swaption_values
from lmm_xl.model.swaptions import Swaps
from lmm_xl_udfs.blocks.model import write_model
from support.cubes import ALL, EXPIRIES, OFFSETS, TENORS, falling, flat, hyperbola, level, market
from support.markets import changed, fit, notes, refusal, run, settings, summary, trades
from support.rescaled import sources_of


@cache
def calibrated(conventions="EUR-6M", parts=ALL):
    return sources_of(market(conventions, parts=parts)).calibration()


def rms(fits, which=lambda quote: True):
    """As a share of the quotes."""
    return np.sqrt(np.mean([(each.error / each.quote.vol) ** 2 for each in fits if which(each.quote)]))


CASES = {
    "a cube": {},
    "in arrears, with caps": {"conventions": "SOFR", "parts": ALL},
    "caps alone": {"parts": ("caps",)},
    "smiles alone": {"parts": ("smiles",)},
    "one smile": {"smiles": [("2Y", 5)]},
    "past normal": {"shape": falling},
    "flat": {"shape": flat},
    "lognormal": {"lognormal": True},
    "a shift": {"model_shift": 0.03},
    "three factors": {"factors": 3},
}


@pytest.mark.parametrize("case", CASES)
def test_it_fits_markets_of_many_kinds(case):
    done = sources_of(market(**CASES[case])).calibration()
    assert len(done.fits) >= len(done.problem.quotes)
    fits = [done.fits[quote] for quote in done.problem.quotes]
    assert rms(fits, lambda quote: quote.end.years > 1.5 and (quote.start.years >= 1 or not quote.offset)) < 0.015


@pytest.mark.parametrize(("conventions", "parts"), [("EUR-6M", ALL), ("SOFR", ("caps", "smiles"))])
def test_a_known_models_quotes_give_back_its_prices(conventions, parts):
    done = calibrated(conventions, parts)
    smile = done.model.smile
    skews = 12 - 4 * np.log1p(smile.reset_knots) + 2 * np.log1p(smile.time_knots)[:, None]
    etas = 1.3 - 0.2 * np.log1p(smile.variance_knots)
    known = replace(done.model, smile=replace(smile, skews=skews, vols_of_variance=etas))
    vols = {each.quote: each.model_vol for each in fit_report(done.problem, known)}
    problem = replace(done.problem, quotes=[replace(quote, vol=vols[quote]) for quote in done.problem.quotes])
    found, quoted = run_method(problem), set(problem.quotes)
    assert rms(fit_report(problem, found), quoted.__contains__) < 0.003
    # Options that were not quoted.
    year = 12 // problem.period.months
    swaps = Swaps.on(known.periods, [(4 * year, 7 * year - 1), (2 * year, 6 * year - 1)], "exact")
    for offset in (-0.01, 0.0, 0.02):
        terms = swaps.rates, swaps.rates + offset, swaps.expiries
        ours, its = (VolType(normal=True).implied(swaption_values(m, swaps, terms[1]), *terms) for m in (found, known))
        assert ours == pytest.approx(its, abs=0.5e-4)  # the surface's smoothing takes 0.2 bp of this


@pytest.mark.parametrize("move", ["a wing", "the money", "the date"])
def test_a_small_move_leaves_the_parameters_as_they_were(move):
    rows = market(parts=ALL)
    moved = {
        "a wing": lambda: changed(rows, ["3Y", "5Y"], 7, lambda vol: vol + 0.1),
        "the money": lambda: changed(rows, ["3Y", float(level(3, 1))], 2, lambda vol: vol + 0.1),
        "the date": lambda: changed(rows, ["valuation date"], 1, lambda date: date + dt.timedelta(1)),
    }[move]()
    before, after = calibrated().model, sources_of(moved).calibration().model
    assert 0 < abs(after.smile.skews - before.smile.skews).max() < 0.5  # 0.2 bp of vol, 100 bp from the money
    assert abs(after.smile.vols_of_variance - before.smile.vols_of_variance).max() < 0.01
    assert abs(after.volatility.log_vols - before.volatility.log_vols).max() < 0.01


def test_settings_fix_the_vol_of_variance_and_the_speed():
    found = summary(run("CALIBRATE", market(vol_of_vol=0.4, reversion_speed=0)))
    assert {value for key, value in found.items() if key.startswith("vol of variance")} == {0.8}
    assert found["reversion speed"] == 0


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"parts": ("swaptions",)}, "needs a smile"),
        ({"vol_of_vol": 2}, "at most 1.25"),
        ({"model_shift": "fit"}, "has a skew of its own"),
    ],
)
def test_refusals(more, message):
    assert message in refusal("CALIBRATE", market(**more))


def test_a_missed_wing_is_said_in_the_rows_that_it_bears_on():
    def steep(expiry, tenor, offset):
        return hyperbola(expiry, tenor, offset) + (25 if expiry < 0.5 and offset > 1 else 0)

    rows = market(shape=steep)
    result = run("CALIBRATE", rows)
    assert len(fit(result)) == len(EXPIRIES) * len(TENORS) * (1 + len(OFFSETS))
    assert "smiles, 3M" in notes(result)
    book = trades(*(["swaption", "payer", start, "5Y", k] for start, k in [("3M", 0.04), ("3M", "ATM"), ("2Y", 0.04)]))
    stored = [["model"], *write_model(sources_of(rows).model()), []]
    for source in (rows, stored):
        found = run("PRICE", source, book, settings(engine="monte carlo", paths=1024))[1:]
        assert ["smile misses this vol" in row[3] for row in found] == [True, False, False]


def test_a_parameter_at_its_bound_and_an_extended_smile_are_noted():
    def deep(expiry, tenor, offset):
        return level(expiry, tenor) + 30 * abs(offset)

    said = notes(run("CALIBRATE", market(shape=deep, smiles=[("2Y", 2), ("3Y", 2)])))
    assert "the vol of variance is at its bound" in said
    assert "no smile expires after 3Y or reaches past 5Y" in said
