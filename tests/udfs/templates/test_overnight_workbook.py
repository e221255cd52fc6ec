"""The overnight template: its markets, normal vols in its reports, and a JIBAR cap's move to ZARONIA."""

import datetime as dt

import numpy as np
import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.reports.actions import ACTIONS, calibration_report
from support.jibar_bridge import CAP, bridge
from support.markets import numbers, prices, run, sample, settings, summary, trades
from support.paths import ROOT

WORKBOOK, SHEET = ROOT / "workbooks" / "overnight.xlsm", "JIBAR cap"


@pytest.mark.parametrize("name", ["SOFR", "ZARONIA"])
def test_the_samples_are_labelled_and_fit_with_no_warning(name):
    market = read_range(ROOT / "workbooks" / "markets" / f"made_up_{name.lower()}.csv")
    found = summary(run("CALIBRATE", market))
    assert market.rows[0][0].startswith("Made-up") and found["warnings"] == found["quotes left out"] == 0
    assert max(found["cap rms error"], found["swaption rms error"]) < 0.5e-4


def test_the_stored_bridge_is_a_bachelier_sum_and_is_in_the_docs():
    stored = [row[6] for row in read_range(f"{WORKBOOK}!{SHEET}").rows[4:8]]
    assert stored == pytest.approx(bridge(**CAP), rel=1e-9)
    page = (ROOT / "docs" / "jibar.md").read_text("utf-8")
    assert all(f"{amount:,.0f}" in page for amount in (*stored, *np.diff(stored), stored[-1] - stored[0]))


def test_the_model_agrees_once_it_is_nearly_normal_and_pays_on_the_same_day():
    start = dt.date(2027, 2, 17)
    market = sample("ZARONIA", "settings", "curve", "caps")
    market += settings(method="constant", model_shift=0.45, payment_lag=0, engine="approximation", horizon="5Y")
    (found,), _ = prices(market, trades(["cap", None, start, CAP["end"], CAP["strike"] - 0.0016]))
    assert 1e8 * found == pytest.approx(bridge(**CAP | {"start": start})[-1], rel=0.01)


def test_each_type_of_quote_is_reported_in_its_own_unit():
    market = [*sample("ZARONIA", "settings", "curve", "swaptions"), *settings(horizon="4Y", paths=1024)]
    market += [["caps (lognormal) (%)"], *sample("JIBAR", "caps")[1:]]
    found, rows = summary(run("CALIBRATE", market)), calibration_report([to_range(market)]).values()
    figures = dict(zip(rows[3], rows[4], strict=True))
    assert figures["Swaption rms error (bp)"] == 1e4 * found["swaption rms error"]
    assert figures["Cap rms error"] == found["cap rms error"]


def test_stripped_normal_vols_are_in_basis_points_and_read_back():
    table = [row[:4] for row in ACTIONS["strip"].run([to_range(sample("SOFR"))])[3:]]
    assert table[0][2:] == ["cap vol (bp)", "caplet vol (bp)"] and table[1][3] == pytest.approx(71)
    again = run("STRIP_CAPLETS", sample("SOFR", "settings", "curve"), [["caplets"], *table, []])
    assert numbers(again)[:, 3] == pytest.approx(numbers(run("STRIP_CAPLETS", sample("SOFR")))[:, 3])
