"""Inputs that could be read in two ways: each is read rightly or refused, and its honest neighbours still pass."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lmm_xl.market.correlation.matrix import Correlation
from lmm_xl_udfs import CellError, read_range
from support.markets import block, flat_curve, notes, numbers, refusal, run, sample, settings, value


def rows(text):
    def cell(word):
        try:
            return float(word)
        except ValueError:
            return word or None

    return [[cell(word) for word in line.split(",")] for line in text.split("|")]


def reading(*ranges):
    return "\n".join(row[0] for row in run("NOTES", *ranges))


CURVE = rows("curve|time,zero rate|1,0.03|10,0.04|40,0.04")
LOW = rows("curve|time,zero rate|1,0.001|10,0.001")


def caplet_vols(*ranges):
    return numbers(run("VIEW", run("CALIBRATE", *ranges), "caplets"), 1)


@pytest.mark.parametrize("name", ["caps|maturity", "caplets|expiry"])
@pytest.mark.parametrize("blanks", [[(2, 2)], [(0, 2)], [(3, 2)], [(2, 1), (2, 2)], [(1, 2), (2, 2)], [(2, 2), (2, 3)]])
def test_a_blank_strike_is_filled_along_maturity(name, blanks):
    head = rows(f"{name},2%,4%,6%")
    matrix = [[years, *(level * np.array([0.3, 0.2, 0.25]))] for years, level in [(1, 1), (2, 1.1), (3, 1.08), (5, 1)]]
    whole = caplet_vols(CURVE, head + matrix)
    for row, column in blanks:
        matrix[row][column] = None
    assert caplet_vols(CURVE, head + matrix) == pytest.approx(whole, abs=1e-6)
    assert f"{len(blanks)} blank(s) among the strikes" in reading(CURVE, head + matrix)


def test_a_blank_at_the_money_is_filled_too():
    caps = "caps|maturity,ATM,2%,6%|1Y,.2,.3,.25|2Y,.2,.3,.25|3Y,,.3,.25|5Y,.2,.3,.25"
    assert caplet_vols(CURVE, rows(caps)) == pytest.approx(0.2, abs=0.01)


def test_lone_quotes_at_differing_strikes_have_no_blanks():
    caplets = rows("caplets|expiry,strike,vol|3M,.03,.2|6M,.031,.3|9M,.03,.2")
    assert caplet_vols(CURVE, caplets, settings(method="constant")).ravel() == pytest.approx([0.2, 0.3, 0.2])
    assert "blank" not in reading(CURVE, caplets)


def test_a_bootstrap_on_real_dates_needs_its_settings():
    table = run("BOOTSTRAP", sample("EUR"))
    for call in [("SWAP_RATE", table, 0, "5Y"), ("DISCOUNT", table, "5Y"), ("BOOTSTRAP", table)]:
        assert "Give the settings" in refusal(*call)
    assert value("DISCOUNT", table, table[9][0]) == pytest.approx(table[9][2], abs=1e-15)
    rate = value("SWAP_RATE", sample("EUR", "settings") + table, 0, "5Y")
    assert rate == pytest.approx(value("SWAP_RATE", sample("EUR"), 0, "5Y"), abs=1e-6)
    assert "the dates are not" in reading([row[:3] for row in table])
    run("BOOTSTRAP", [table[0], *([row[0], None, *row[2:]] for row in table[1:])])
    run("BOOTSTRAP", run("BOOTSTRAP", sample("ZAR")))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("curve|time (quarters),zero rate|12,0.03", "curve, time (quarters): (quarters) is not understood"),
        ("curve|instrument,tenor,rate (annual)|swap,1Y,0.03", "Set 'compounding'"),
        ("curve (per mille)|time,zero rate|1,30", "curve: (permille) is not understood"),
        ("curve|start,forward (6M)|0,0.03", "set 'period'"),
        ("swaptions|expiry (months),1Y|12,0.2", "swaptions, expiry (months): (months)"),
        ("caps|maturity,vol (daily)|2Y,0.2", "(daily)"),
        ("caplets|expiry,strike (offset),vol|1Y,0.01,0.2", "caplets, strike: (offset)"),
        ("caps (Black)|maturity,vol|2Y,0.2||settings|shift,0.02", "Write (lognormal) or (shifted)"),
        (f"caps|maturity,vol ({'x' * 300})|2Y,0.2", "remove it."),
    ],
)
def test_an_unknown_qualifier_is_refused(text, expected):
    assert expected in refusal("NOTES", rows(text), *([] if text.startswith("curve") else [CURVE]))


@pytest.mark.parametrize(
    "text",
    [
        "curve|time (years),zero rate (basis points)|1,300",
        "curve (EUR 3M) (31 Dec 2009)|time (y),zero rate (mid) (% p.a.)|1,3",
        "curve|time (ACT/365),zero rate (continuous),source (page)|1,0.03,broker",
        f"settings|compounding,annual||curve|time,zero rate (annual)|1,{np.expm1(0.03)}",
    ],
)
def test_harmless_qualifiers_are_accepted(text):
    assert value("DISCOUNT", rows(text), 1) == pytest.approx(np.exp(-0.03))


def test_other_spellings_of_a_vol_type():
    assert "1 quotes, normal" in reading(rows("swaptions (ATM normal bp)|expiry (years),1Y|1,60"))
    assert "1 quotes, lognormal" in reading(settings(vol_type="normal"), rows("caps (Black)|maturity,vol|2Y,0.2"))


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("curve|instrument,tenor,rate|deposit,3M,.031|deposit,6M,.032|swap,2Y,3.4|swap,3Y,3.5", "swap 2Y, rate: 3.4"),
        ("swaptions|expiry,1Y,2Y,3Y|1Y,20,.2,21|2Y,21,.21,22|3Y,21,.21,22", "swaptions, 3Y, 2Y: 0.21"),
        ("swaptions (normal) (bp)|expiry,1Y,2Y|1Y,60,.0061|2Y,62,.0063", "swaptions, 2Y, 2Y"),
    ],
)
def test_a_run_in_another_unit_is_refused(text, place):
    message = refusal("NOTES", rows(text))
    assert place in message and "another unit" in message


@pytest.mark.parametrize("rates", [(0.002, 0.003, 0.3, 0.5), (0.03, 0.05, 1.6, 2.5), (-0.02, -0.01, 1.1, 1.4)])
def test_a_real_climb_from_near_zero_is_accepted(rates):
    run("BOOTSTRAP", block("curve (%)", ["time", "zero rate"], *zip((0.25, 0.5, 5, 10), rates, strict=True)))


@pytest.mark.parametrize(
    ("setting", "qualifier", "vol", "header"),
    [
        ("lognormal", "(shifted)", 0.12, "caplet vol (shifted)"),
        ("lognormal", "(normal)", 0.006, "caplet vol (normal)"),
        ("shifted", "(lognormal)", 0.2, "caplet vol (lognormal)"),
        (None, "(lognormal)", 0.2, "caplet vol (lognormal)"),
        ("normal", "(normal)", 0.006, "caplet vol"),
        ("shifted", "", 0.12, "caplet vol"),
    ],
)
def test_a_stripping_keeps_its_vol_type(setting, qualifier, vol, header):
    market = settings(shift=0.02, vol_type=setting, method="constant") + CURVE
    caps = rows(f"caps {qualifier}|maturity,vol|1Y,{vol}|5Y,{vol}")
    stripped = run("STRIP_CAPLETS", market, caps)
    assert stripped[0] == ["expiry", "strike", "cap vol", header]
    assert f"caplets: 19 quotes, {qualifier.strip('()') or setting}" in reading(market, stripped)
    assert caplet_vols(market, stripped).mean() == pytest.approx(caplet_vols(market, caps).mean(), rel=0.02)
    if "shifted" in header:
        assert "'shift' is not set" in refusal("CALIBRATE", CURVE, stripped)


def test_a_bootstrap_of_two_curves_says_whose_factors_it_shows():
    assert "only projects" in reading(CURVE, rows("discount curve|time,zero rate|40,0.03"))
    assert "only projects" not in reading(CURVE)
    assert "projection curve" in str(run("HELP", "LMM_BOOTSTRAP"))


@pytest.mark.parametrize(
    "head",
    [
        "caps (%)|maturity,0.1,0.2",
        "caps|maturity,0.1 (%),0.2 (%)",
        "caps (bp) (normal)|maturity,-0.125,0.125",
        "caps (bp) (normal)|maturity,0.25,0.5",
        "caps (bp) (normal)|maturity,25,50",
        "caps (%)|maturity,100,150",
    ],
)
def test_strikes_in_doubt_are_asked_for(head):
    assert "as text with its unit" in refusal("STRIP_CAPLETS", LOW, rows(f"{head}|1Y,80,75|2Y,80,75"))


@pytest.mark.parametrize(
    ("head", "strikes"),
    [
        ("caps (%)|maturity,0.03,0.04", [0.03, 0.04]),
        ("caps (%)|maturity,0.08,0.1", [0.08, 0.1]),
        ("caps (%)|maturity,0.1%,20bp", [0.001, 0.002]),
        ("caps (%)|maturity,0.25,0.5", [0.0025, 0.005]),
        ("caps (bp) (normal)|maturity,2,3", [0.02, 0.03]),
        ("caps (bp) (normal)|maturity,0,0.01", [0, 0.01]),
    ],
)
def test_clear_strikes_are_read(head, strikes):
    assert [row[1] for row in run("STRIP_CAPLETS", CURVE, rows(f"{head}|1Y,80,75|2Y,80,75"))[1:3]] == strikes


def test_a_correlation_rounded_to_two_decimals_is_accepted_with_a_warning():
    resets = np.arange(1, 20) / 4
    matrix = (0.5 + 0.5 * np.exp(-0.2 * abs(resets[:, None] - resets))).round(2)
    caps = rows("caps|maturity,vol|5Y,0.2")

    def given():
        return block("correlation", ["reset", *resets], *np.c_[resets, matrix].tolist())

    result = run("CALIBRATE", CURVE, caps, given(), settings(factors=19))
    assert "Warning: correlation: it has a negative eigenvalue" in notes(result)
    assert numbers(run("VIEW", result, "correlation"), 1) == pytest.approx(matrix, abs=0.006)
    matrix[4, 5] = matrix[5, 4] = 0.89
    assert "not a correlation matrix" in refusal("CALIBRATE", CURVE, caps, given())


@pytest.mark.parametrize("size", [3, 10, 40, 120])
@pytest.mark.parametrize("digits", [2, 3, 6, 15])
def test_any_rounded_correlation_is_accepted(size, digits):
    resets = np.arange(1.0, size + 1)
    gaps = resets[:, None] - resets
    loadings = np.random.default_rng(size).normal(size=(size, 3))
    smooth = [0.5 + 0.5 * np.exp(-decay * abs(gaps)) for decay in (0.002, 0.01, 0.05)]
    for matrix in [*smooth, np.cos(gaps / 30), np.cos(gaps / 300), np.corrcoef(loadings)]:
        Correlation(resets, ((matrix + matrix.T) / 2).round(digits), tuple(map(str, resets)))


def test_a_1904_workbook_counts_its_serial_dates_from_1904(tmp_path):
    def read(valuation, pillar):
        book = openpyxl.Workbook()
        book.epoch = CALENDAR_MAC_1904
        curve = block("curve", ["date", "zero rate"], ["Long end"], [pillar, 0.03])
        for row in settings(valuation_date=valuation) + curve + [["notional", "desk"], [50000, "rates"]]:
            book.active.append(row)
        book.save(tmp_path / "mac.xlsx")
        return read_range(tmp_path / "mac.xlsx")

    today, later = dt.date(2009, 12, 31), dt.date(2010, 12, 31)
    assert run("BOOTSTRAP", read(today, later))[-1][1] == later
    for cells in [(38716, later), (today, 39081)]:
        assert run("BOOTSTRAP", read(*cells)) == run("BOOTSTRAP", read(today, later))


def test_a_strike_that_cannot_be_stripped_spoils_only_its_rows():
    table = run("STRIP_CAPLETS", CURVE, rows("caps|maturity,3%,4%|1Y,.2,.38|2Y,.2,.4|3Y,.2,.1"))
    alone = run("STRIP_CAPLETS", CURVE, rows("caps|maturity,3%|1Y,.2|2Y,.2|3Y,.2"))
    assert table[0] == [*alone[0], "note"]
    assert table[1::2] == [[*row, None] for row in alone[1:]]
    for _, strike, *vols, note in table[2::2]:
        assert (strike, vols) == (0.04, [CellError("#N/A")] * 2) and note.startswith("#LMM: caps, 3Y, 4%: a vol")
    assert refusal("CALIBRATE", CURVE, table) == table[2][4]
    assert "#N/A" in refusal("CALIBRATE", CURVE, [row[:4] for row in table])


def test_a_footnote_that_gives_the_vol_type_is_pointed_out():
    rows = [*flat_curve(), ["swaptions"], ["expiry", "1Y"], ["1Y", 60], ["Vols are normal, in bp"], [None] * 3]
    assert "'Vols are normal, in bp' under it is not applied" in str(run("NOTES", rows))
