"""The market's notes and errors carry subjects and hints, and name no worksheet function."""

import numpy as np
import pytest

from lmm_xl.conventions.overrides import ConventionOverrides, market_timeline
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import BlockId, Hint, LmmError, Log
from lmm_xl.market.correlation.forms import FORMS
from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl.market.correlation.repair import repaired
from lmm_xl.market.curves.curve import Curve, Curves
from lmm_xl.market.smile.cube import OptionKey, build_cube
from lmm_xl.market.smile.cube_fit import fit_cube
from lmm_xl.market.smile.sabr import lognormal_vol
from lmm_xl.market.vanilla.formulas import VolType
from lmm_xl.market.vanilla.quotes import Quote

RESETS, LABELS = np.array([1.0, 2.0, 3.0]), ("1Y", "2Y", "3Y")


def test_an_invalid_matrix_points_to_the_repair_by_a_hint():
    with pytest.raises(LmmError) as caught:
        Correlation(RESETS, np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]), LABELS)
    assert caught.value.hint is Hint.REPAIR_CORRELATION
    assert "LMM_" not in str(caught.value)


def test_bad_parameters_point_to_the_fit_by_a_hint():
    form = FORMS["exponential"]
    with pytest.raises(LmmError) as caught:
        form.matrix(RESETS, form.named([0.4, -1.0], 3))
    assert caught.value.hint is Hint.FIT_CORRELATION
    assert "LMM_" not in str(caught.value)


def test_a_repair_warns_of_the_entry_at_fault():
    notes = []
    repaired(np.array([[1, 0.5, 0.5], [0.5, 1, 1.2], [0.5, 1.2, 1]]), LABELS, notes)
    assert [(n.subject.block, n.subject.item) for n in notes if n.is_warning] == [(BlockId.CORRELATION, (1, 2))]


def test_a_cube_is_fitted_with_no_cells_and_a_doubt_names_its_smile():
    log, key = Log(), OptionKey("caplet", Tenor(24), Tenor(3))
    curve = Curve(np.array([10.0]), np.array([-0.4]))
    curves, forward = Curves(market_timeline(None, None, ConventionOverrides(), log), curve, curve), 4 * np.expm1(0.01)
    quotes = [
        Quote(*key, strike, float(lognormal_vol(forward, strike, 2.0, 0.04, 0.5, -0.3, 0.4)), VolType(), "", "2Y")
        for strike in (0.02, 0.03, 0.05, 0.06)
    ]
    found = fit_cube(build_cube(curves, quotes, None, None, log), log, match_atm=True)
    fit = found.fits[key]
    assert (fit.alpha, fit.rho, fit.nu) == pytest.approx((0.04, -0.3, 0.4), rel=1e-6)
    assert [note.subject.item for note in found.doubts[fit]] == [key]
    assert log.defaults["beta"] == 0.5
    assert "match atm" not in log.defaults
