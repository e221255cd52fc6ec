"""Gamma, theta and the P&L's time have little noise and no bias, and nothing jumps from one day to the next."""

import datetime as dt
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest

from lmm_xl.simulation.motion import retimed
from lmm_xl_udfs.files.sources import read_range
from support.markets import block, changed, run, settings, trades
from support.models import MONDAY, TUESDAY

RATES = np.array([3.5, 3.7, 3.9, 4.1, 4.2])
VOLS = np.array([96.0, 92, 86, 96, 90, 92, 86])


def quoted(date, rates=RATES, vols=VOLS, years=(1, 2, 4, 7, 12), caps=(2, 5, 10), conventions="EUR-6M", **more):
    rows = settings(conventions=conventions, valuation_date=date, vol_type="normal", **more)
    swaps = (["swap", f"{tenor}Y", rate] for tenor, rate in zip(years, rates.tolist(), strict=True))
    rows += block("curve (%)", ["instrument", "tenor", "rate"], *swaps)
    rows += block(
        "caps (bp)", ["maturity", "vol"], *([f"{n}Y", vol] for n, vol in zip(caps, vols.tolist(), strict=False))
    )
    return rows + block(
        "swaptions (bp)", ["expiry", "1Y", "2Y"], ["1Y", *vols[3:5].tolist()], ["2Y", *vols[5:].tolist()]
    )


def gamma_theta_and_time(held, **more):
    """Their values, and their standard errors."""
    before, after = quoted(MONDAY, **more), quoted(TUESDAY, **more)
    found = [row[3:5] for row in run("RISK", before, settings(risk_measures="gamma, theta"), held)[1:]]
    found += [row[2:4] for row in run("PNL", before, after, held) if row[:2] == ["waterfall", "time"]]
    return np.array(found).T


@pytest.mark.parametrize(("conventions", "side", "strike"), [("EUR-6M", "payer", "ATM"), ("SOFR", "receiver", 0.03)])
def test_a_bermudan_s_errors_are_under_a_tenth_even_with_a_quarter_of_the_paths(conventions, side, strike):
    held = trades(["bermudan", side, "1Y", "10Y", strike])
    values, errors = gamma_theta_and_time(held, conventions=conventions, paths=16384)
    assert (errors > 0).all() and (errors < 0.1 * abs(values)).all()


def test_they_agree_with_a_tree_at_one_factor():
    held, terms = trades(["bermudan", "payer", "1Y", "5Y", "ATM"]), {"factors": 1, "period": "1Y"}
    values, errors = gamma_theta_and_time(held, conventions="SOFR", paths=32768, **terms)
    wanted = gamma_theta_and_time(held, conventions="SOFR", engine="tree", **terms)[0]
    assert (abs(values - wanted) < 3 * errors + 0.03 * abs(wanted)).all()


def test_a_european_s_time_agrees_with_its_formula():
    held = trades(["swaption", "payer", "2Y", "4Y", "ATM"])
    values, errors = gamma_theta_and_time(held, paths=8192)
    wanted = gamma_theta_and_time(held, engine="approximation")[0]
    assert errors[2] < 0.03 * abs(values[2]) and abs(values[2] - wanted[2]) < 3 * errors[2] + 0.01 * abs(wanted[2])


def test_a_second_clock_is_stretched_to_meet_the_events_that_are_in_order():
    anchors = np.array([[2.0, 1.5], [1.0, 0.5], [1.0, 0.5], [0.2, 0.0], [1.5, 0.4]])
    assert retimed(np.array([0.25, 0.5, 1.0, 1.5, 1.75]), anchors) == pytest.approx([0.5, 1, 1.5, 2, 2.25])


def seeded_days(**more):
    """A small market on each business day, whose rates drift down through zero. Its caps end at the curve's reach."""
    random, rates, vols = np.random.default_rng(1), RATES[:3] - 3.1, 0.7 * VOLS
    holidays = ["2026-12-25", "2027-01-01", "2027-03-26", "2027-03-29"]
    for day in np.busday_offset(MONDAY, np.arange(251), holidays=holidays).astype(dt.date):
        yield quoted(day, rates, vols, (1, 2, 4), (1, 2, 5), **more)
        rates = rates - 0.004 + 0.015 * random.normal() + 0.002 * random.normal(size=len(rates))
        vols = vols * np.exp(0.005 * random.normal() + 0.001 * random.normal(size=len(vols)))


def test_as_rates_go_through_zero_the_unexplained_part_never_jumps():
    """Each day's defaults are chosen afresh. `benchmarks/pnl.py` runs all 250 days."""
    held = trades(["cap", None, "1Y", "4Y", 0.015], ["floor", None, "1Y", "4Y", -0.01])
    for before, after in pairwise(islice(seeded_days(paths=4096), 54, 65)):
        found = {tuple(row[:2]): row[2:4] for row in run("PNL", before, after, held)[1:]}
        value, error = found["predict", "unexplained"]
        assert abs(value) < 1e-6 + 4 * error < 2e-5 and abs(found["predict", "time"][0]) < 5e-5


def test_nor_does_a_bermudan_s_over_a_weekend():
    held = trades(["bermudan", "payer", "1Y", "4Y", 0.007])
    for before, after in pairwise(islice(seeded_days(paths=8192), 3, 7)):
        found = {tuple(row[:2]): row[2:4] for row in run("PNL", before, after, held)[1:]}
        value, error = found["predict", "unexplained"]
        assert abs(value) < 4 * error < 3e-5 and abs(found["waterfall", "other changes"][0]) < 1e-6


def test_two_vols_1_bp_lower_move_a_floor_only_through_the_fit_and_smoothly():
    """It reads neither vol. The model's vols near them give a little, which is worth 2% of a 1 bp move in its own."""
    before = [list(row) for row in read_range(str(Path(__file__).parents[2] / "cases" / "sofr.csv")).rows]
    after = changed(changed(before, ["3Y"], 1, 94), ["3Y"], 2, 94)
    held = trades(["floor", None, "0M", "10Y", 0.02, 1e8], columns=("notional",))
    assert run("PNL", before, after, settings(engine="market") + held)[1][2] == 0
    found = {row[1]: row[2] for row in run("PNL", before, after, held) if row[0] == "predict"}
    assert -1000 < found["total"] < 0 and abs(found["unexplained"]) < 0.01 * abs(found["total"])
