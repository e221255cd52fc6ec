"""Booked trades in files, against QuantLib 1.44's values or a payment worked out by hand."""

import datetime as dt

import pytest

from lmm_xl_udfs import read_range
from lmm_xl_udfs.cells.ranges import NA
from support.markets import block, run, settings, value
from support.paths import ROOT

QUICK = settings(paths=1024)


def files(*names):
    return [read_range(ROOT / "tests" / "cases" / f"{name}.csv") for name in names]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["float_spread"], 186_071),
        (["imm_roll"], -1_648_620),
        (["zar_2026", "roll_day"], 4_127_587),
        (["eur6m_fixings", "month_end"], 1_534_175),
    ],
)
def test_swaps(names, expected):
    ((_, price, _, note),) = run("PRICE", *files(*names))[1:]
    assert price == pytest.approx(expected, abs=0.5) and "Warning" not in note


def test_a_quoted_expiry_counts_from_the_valuation_date():
    header = ["trade", "product", "side", "expiry", "tenor", "strike", "notional"]
    book = block("trades", header, ["1Mx10Y", "swaption", "payer", "1M", "10Y", "ATM", 1e6])
    found = {row[0]: row[1] for row in run("PRICE", *files("one_month_expiry"), book, settings(engine="market"))}
    assert found["1Mx10Y"] == found["ByDate"] == pytest.approx(10_372, abs=0.5)


def test_a_swaption_shows_the_expiry_that_its_start_implies():
    first, second, third = run("PRICE", *files("eur6m_fixings", "expiry_as_start"), QUICK)[1:]
    assert "Expires 2026-12-18" in first[3] and "Expires 2026-12-22" in second[3]
    assert third[1] == NA and "If that 'start' is its expiry, give it as 'expiry'" in third[3]


def test_a_running_cms_period_pays_on_its_fixing():
    market, book = files("sofr", "running_cms")
    assert "needs the 10Y swap rate of 2026-09-18" in run("PRICE", market, book, QUICK)[1][3]
    # 91 days at ACT/360, paid two business days after the period's end.
    payment = 1e8 * 0.01 * 91 / 360 * value("DISCOUNT", market, dt.date(2026, 12, 24))
    for source in (market, run("CALIBRATE", market)):
        fixings = (block("fixings", ["date", "CMS 10Y"], [dt.date(2026, 9, 18), rate]) for rate in (0.03, 0.04))
        low, high = (run("PRICE", source, book, each, QUICK)[1][1] for each in fixings)
        assert high - low == pytest.approx(payment, rel=1e-9)


def test_a_desks_columns_give_the_trades_that_ours_do():
    header = ["product", "side", "start", "end", "strike", "notional", "spread", "first call", "expiry"]
    dates, longer = ["2028-12-19", "2036-12-19"], ["2027-12-17", "2036-12-17"]
    ours = [
        ["swaption", "payer", *dates, 0.035, -1e8],
        ["swap", "payer", *dates, 0.035, 1e8, 0.005],
        ["bermudan", "receiver", *longer, 0.04, 1e8, None, "2031-12-17"],
        ["swaption", "payer", *dates, 0.041, 1e8, None, None, "2027-06-15"],
        ["floor", None, *dates, 0.035, 1e8],
        ["bermudan", "receiver", *longer, 0.04, 1e8],
    ]
    market, theirs = files("sofr", "ignored_columns")
    found = run("PRICE", market, theirs, QUICK)[1:]
    assert "'EUR' is not USD" in found.pop(2)[3]
    expected = run("PRICE", market, block("trades", header, *ours), QUICK)[1:]
    assert [row[1] for row in found] == [row[1] for row in expected] and NA not in [row[1] for row in found]
