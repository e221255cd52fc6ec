"""The abcd curve that describes a model's vols."""

from dataclasses import replace

import numpy as np
import pytest

from lmm_xl.model.nearest_abcd import nearest_abcd
from lmm_xl.model.volatility import SteppedAbcd
from support.markets import flat_market, model_of


def with_vols(scales):
    model = model_of(flat_market())
    return replace(model, volatility=SteppedAbcd(-0.02, 0.15, 0.7, 0.12, scales(model.resets)))


def test_vols_that_are_an_abcd_curve_give_it_back():
    found, miss = nearest_abcd(with_vols(np.ones_like))
    assert list(found.parameters().values()) == pytest.approx([-0.02, 0.15, 0.7, 0.12], rel=0.01) and miss < 1e-3


def test_the_scales_keep_the_caplets_and_the_miss_is_the_vols():
    model = with_vols(lambda resets: 1 + resets / 10)
    found, miss = nearest_abcd(model)
    other = replace(model, volatility=found)
    assert other.caplet_vols == pytest.approx(model.caplet_vols)
    gaps = other.step_vols - model.step_vols
    assert miss == pytest.approx(np.sqrt(np.nanmean(gaps**2)) / np.nanmean(model.step_vols), rel=0.01) and miss > 0.01
