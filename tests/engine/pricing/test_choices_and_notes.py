"""The engine checks its own options, and gives a price's notes as data."""

import re
from dataclasses import fields, replace

import numpy as np
import pytest

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import Level
from lmm_xl.pricing.cross_check import engines_for
from lmm_xl.pricing.engines import Engine
from lmm_xl.pricing.notes import price_notes
from lmm_xl.pricing.pricer import price
from lmm_xl.products.trades import THIS_TRADE, AnchoredDate, ResolvedTrade
from lmm_xl.simulation.sampling import Sampling
from support.markets import flat_market, padded, run, settings, trades
from support.models import gaussian_model

CAP = ResolvedTrade("cap", AnchoredDate(0, Tenor(12)), AnchoredDate(0, Tenor(60)), strike=0.05)


@pytest.mark.parametrize("kind", [Engine, Sampling])
def test_every_option_refuses_what_is_not_its_own(kind):
    for field in fields(kind):
        wrong = [field.default.title()] if isinstance(field.default, str) else []
        for value in [*wrong, "no", -1, 1.5] if field.name != "laid_out_for" else []:
            with pytest.raises(LmmError) as caught:
                kind(**{field.name: value})
            assert caught.value.place == {"name": "engine"}.get(field.name, field.name.replace("_", " "))


@pytest.mark.parametrize("given", [{"paths": 99}, {"paths": 10**8 + 1}, {"steps": 65}, {"threads": 0}, {"seed": True}])
def test_a_count_out_of_range_is_refused(given):
    with pytest.raises(LmmError, match="is not an integer from"):
        Sampling(**given)


def test_numpy_values_are_taken():
    assert Sampling(paths=np.int64(100), control_variates=np.False_).total_paths == 128


def test_a_price_that_overflows_is_an_error_in_its_place():
    huge = replace(CAP, strike=-1.0, notional=1e308)
    bad, good = price(gaussian_model(), [huge, CAP], Sampling())
    assert isinstance(bad, LmmError) and "not a finite number" in bad.message and good.estimate.value > 0


def test_notes_have_a_level_and_a_subject_and_warnings_come_first():
    model, options = replace(gaussian_model(), doubts=()), (Sampling(), Engine(approximation="nonlinear"))
    (found,) = price(model, [CAP], *options)
    notes = price_notes(replace(model, quotes_have_smile=True), CAP, found, *options)
    assert [note.level for note in notes] == [Level.WARNING, Level.INFO, Level.INFO]
    assert {note.subject for note in notes} == {THIS_TRADE}
    assert notes[1:] == price_notes(model, CAP, found, *options) == [notes[1], *found.notes]
    assert str(notes[0]).startswith("Warning: the quotes have a smile") and str(notes[1]) == "Closed form."


def test_the_engines_that_apply_start_with_the_best():
    def labels(trade):
        return list(engines_for(gaussian_model(), trade, Engine()))

    assert labels(CAP) == ["closed form", "monte carlo", "tree", "markov functional"]
    assert labels(replace(CAP, product="swap")) == ["closed form", "monte carlo"]
    assert labels(replace(CAP, product="bermudan")) == ["monte carlo", "tree", "markov functional"]


@pytest.mark.parametrize(("period", "start", "end", "opening"), [("3M", 61, 64, "Its"), ("1Y", 66, 78, "Warning: its")])
def test_a_caplet_between_grid_dates_says_how_much_vol_it_loses(period, start, end, opening):
    """On flat vols, an option at the money goes by its vol and the root of its expiry."""
    model = run("CALIBRATE", padded(flat_market(rate=0.01, vol=0.1, period=period)))
    held = trades(["cap", None, "5Y", f"{60 + end - start}M", "ATM"], ["cap", None, f"{start}M", f"{end}M", "ATM"])
    on_grid, between = run("PRICE", model, padded(held), settings(paths=262144))[1:]
    said = re.search(f"{opening} rates fix between the model's dates, which takes about (.*?)% off", between[3])
    loss = 1 - between[1] / on_grid[1] / (start / 60) ** 0.5 * np.exp(0.01 * (start - 60) / 12)
    assert float(said[1]) == pytest.approx(100 * loss, abs=0.1) and "fix between" not in on_grid[3]
