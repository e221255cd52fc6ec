"""The figures that a model implies, without a sheet."""

import csv

import pytest

from lmm_xl import LmmError
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.model import views
from lmm_xl.model.storage import from_rows
from support.markets import flat_market, model_of
from support.paths import ROOT


def stored(name):
    return from_rows(csv.reader((ROOT / "tests" / "stored_models" / f"{name}.csv").read_text().splitlines()))


@pytest.mark.parametrize(("time", "first_start", "caplets"), [(0.0, Tenor(3), 15), (1.0, Tenor(15), 11)])
def test_one_factor_with_a_flat_vol_shows_that_vol_at_any_time(time, first_start, caplets):
    model = model_of(flat_market(vol=0.2, horizon="4Y", factors=1))
    assert views.quoted_caplet_vols(model, time) == pytest.approx([0.2] * caplets)
    swaptions = views.quoted_swaption_vols(model, time)
    assert next(iter(swaptions)) == (first_start, Tenor(12))
    assert max(start.months + length.months for start, length in swaptions) == 48
    assert list(swaptions.values()) == pytest.approx([0.2] * len(swaptions))


def test_expiries_between_resets_show_only_today():
    model = stored("format_2_clock")
    assert views.quoted_swaption_vols(model)[Tenor(1), Tenor(12)] == pytest.approx(0.003941325731394596, abs=1e-12)
    assert all(start.months % 12 == 0 for start, _ in views.quoted_swaption_vols(model, model.resets[0]))
    with pytest.raises(LmmError, match="every forward has fixed by then"):
        views.quoted_swaption_vols(model, 20.0)


def test_only_a_sabr_model_has_sabr_parameters():
    model = stored("format_1_sabr")
    found, with_rates = views.forward_sabr(model), views.vol_correlations(model)[1]
    assert found.rho == pytest.approx(with_rates.diagonal()) and found.alpha.shape == model.resets.shape
    for view in (views.forward_sabr, views.vol_correlations):
        with pytest.raises(LmmError, match="not stochastic"):
            view(stored("format_1_abcd"))
