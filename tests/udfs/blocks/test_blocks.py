import datetime as dt

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from lmm_xl_udfs import CellError, call
from lmm_xl_udfs.calculations import calibration
from lmm_xl_udfs.functions import FUNCTIONS
from lmm_xl_udfs.functions.calling import CACHE
from support.desk_sheets import beside, reading, trimmed
from support.markets import block, changed, flat_curve, refusal, run, sample, settings, value

NAMES = ("settings", "curve", "caplets", "swaptions")
BLOCKS = [sample("ZAR", name)[:-1] for name in NAMES]
NA = CellError("#N/A")


CLEAN = reading(sample("ZAR"))


@given(
    st.permutations(BLOCKS),
    st.lists(st.tuples(st.booleans(), st.integers(0, 2), st.integers(0, 4)), min_size=3, max_size=3),
    st.booleans(),
)
@hypothesis_settings(max_examples=300)
def test_any_arrangement_reads_the_same(blocks, joins, paired):
    def join(first, second, side_by_side, gap, drop):
        return beside(first, second, gap, drop) if side_by_side else [*first, *[[]] * gap, *second]

    first = join(blocks[0], blocks[1], *joins[0])
    if paired:
        rows = join(first, join(blocks[2], blocks[3], *joins[1]), *joins[2])
    else:
        rows = join(join(first, blocks[2], *joins[1]), blocks[3], *joins[2])
    assert reading(rows) == CLEAN


def test_titles_comments_gaps_and_spelling_do_not_count():
    setting, curve, caplets, swaptions = BLOCKS
    curve = [
        ["CURVE (%)"],
        ["Instrument", "Tenor", "Rate", "source"],
        *([*r[:3], "broker"] for r in curve[2:10]),
        [],
        ["Swaps"],
        *curve[10:],
    ]
    swaptions = [swaptions[0], *([*row[:4], None, *row[4:]] for row in swaptions[1:])]
    setting = changed(changed(setting, ["valuation date"], 1, 40178), ["valuation date"], 0, "Valuation_Date")
    caplets = [caplets[0], [], caplets[1], *([row[0].lower(), f"{100 * row[1]:.3f}%"] for row in caplets[:1:-1])]
    rows = [
        ["ZAR market"],
        ["Curve"],
        ["Checked by the desk"],
        [],
        *setting,
        [],
        *curve,
        [],
        *caplets,
        [],
        *swaptions,
        ["End"],
    ]
    assert reading(rows) == CLEAN


def test_a_transposed_matrix_and_an_empty_corner():
    matrix = BLOCKS[3][1:]
    transposed = changed(zip(*matrix, strict=True), ["expiry"], 0, "tenor")
    assert reading(*BLOCKS[:3], block("swaptions", *transposed)) == CLEAN
    assert reading(*BLOCKS[:3], block("swaptions", *changed(matrix, ["expiry"], 0, None))) == CLEAN


def test_a_later_range_wins_a_setting_and_repeated_quotes_must_agree():
    assert reading(settings(period="6M"), sample("ZAR"), BLOCKS[1], BLOCKS[3]) == CLEAN
    assert "caplets, 1Y: there are two quotes" in refusal(
        "CALIBRATE", sample("ZAR"), block("caplets", ["expiry", "vol"], ["1Y", 0.2])
    )
    assert "set twice" in refusal("BOOTSTRAP", sample("ZAR") + settings(period="6M"))


def test_padding_is_ignored_but_a_failed_lookup_is_not():
    padded = [[*row, NA] for row in trimmed(BLOCKS[1])] + [[NA] * 4] * 3
    assert reading(BLOCKS[0], padded, *BLOCKS[2:]) == CLEAN
    assert "holds only #N/A" in refusal("BOOTSTRAP", [*BLOCKS[1][:5], [NA] * 3, *BLOCKS[1][6:]])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (changed(sample("ZAR"), ["swaptions"], 0, "swaptoins"), "Did you mean 'swaptions'?"),
        (changed(sample("ZAR"), ["caplets"], 0, "vols"), "no block claims the numbers"),
        (changed(sample("ZAR"), ["settings"], 0, "setup"), "'conventions' is outside a settings block"),
        (changed(sample("ZAR"), ["expiry", "1Y"], 8, None), "no block claims the numbers"),
        (changed(sample("ZAR"), ["expiry", "1Y"], 8, "20Z"), "'20Z' is not a header of this block"),
        (changed(sample("ZAR"), ["5Y", 0.1425], 3, 13.5), "swaptions, 5Y, 3Y: 13.5 is in another unit"),
        (changed(sample("ZAR"), ["5Y", 0.1425], 3, True), "swaptions, 5Y, 3Y: TRUE is not a number"),
        (changed(sample("ZAR"), ["5Y", 0.1425], 0, None), "a blank is not a tenor"),
        (changed(sample("ZAR"), ["swaptions"], 0, "swaptions (%)"), "cells formatted as percent hold decimals"),
        (flat_curve(0.5) + BLOCKS[2], "curve: rates up to 0.5 could be in more than one unit"),
        (flat_curve() + block("caps", ["maturity", "vol"], ["2Y", 3.0]), "could be in more than one unit"),
        (flat_curve() + block("caps (normal)", ["maturity", "vol"], ["2Y", 8]), "could be in more than one unit"),
    ],
)
def test_nothing_is_lost_or_guessed_in_silence(rows, expected):
    assert expected in refusal("CALIBRATE", rows)


@pytest.mark.parametrize(
    "date", ["2009-12-31", "31/12/2009", "12/31/2009", "31-Dec-09", "December 31, 2009", 40178, "20091231"]
)
def test_dates_in_the_usual_spellings(date):
    assert run("BOOTSTRAP", changed(sample("ZAR"), ["valuation date"], 1, date))[1][1] == dt.date(2010, 3, 31)


@pytest.mark.parametrize("tenor", ["18M", "1Y6M", "1.5y", "1 year 6 months", 1.5, "1.5", dt.date(2011, 6, 30)])
def test_tenors_in_the_usual_spellings(tenor):
    assert value("DISCOUNT", sample("ZAR"), tenor) == pytest.approx(0.89655, abs=5e-6)


def test_notes_report_units_defaults_and_a_range_that_may_be_too_short():
    text = "\n".join(row[0] for row in run("NOTES", sample("ZAR")[:-3], settings(horizon="20Y")))
    for expected in (
        "rates are in percent, as marked",
        "vol type = lognormal",
        "swaptions: 5 left out",  # those into 20 years, which end past the horizon
        "swaptions: it runs to the edge",
    ):
        assert expected in text


def test_a_message_passes_through():
    text = refusal("BOOTSTRAP", [["curve"]])
    assert refusal("DISCOUNT", [[text, NA], [NA, NA]], 1) == text


def test_a_repeated_call_is_served_from_the_cache(monkeypatch):
    CACHE.clear()
    first = run("CALIBRATE", sample("EUR"))
    monkeypatch.setattr(calibration, "calibrate", None)
    run("CALIBRATE", sample("EUR"))[0][0] = "a caller's change"
    assert run("CALIBRATE", sample("EUR")) == first
    assert "internal error" in call("CALIBRATE", sample("EUR"), settings(factors=2))[0][0]


def test_help_covers_functions_settings_and_blocks():
    assert len(run("HELP")) == len(FUNCTIONS) + 1
    assert [row[0] for row in run("HELP", "lmm_black")[2:-1]] == [
        "forward",
        "strike",
        "expiry",
        "vol",
        "side",
        "annuity",
        "shift",
    ]
    assert "monotone convex" in run("HELP", "Interpolation")[1][1]
    assert run("HELP", "swaptions")[1][1] == "expiry, then swap tenors"
    assert "Did you mean 'settings'?" in refusal("HELP", "setings")


SMALL = trimmed(
    settings(valuation_date="2024-02-27", conventions="EUR-6M", method="constant", factors=2)
    + block(
        "curve", ["instrument", "tenor", "rate"], ["deposit", "6M", 3.0], ["future", "U24", 96.8], ["swap", "5Y", 3.2]
    )
    + block("caps", ["maturity", "ATM", "3%"], ["2Y", 0.2, 0.21], ["3Y", 0.21, 0.22])
    + block("swaptions", ["expiry", "1Y", "2Y"], ["1Y", 0.2, 0.19])
    + block("correlation", ["reset", "1Y", "2Y"], ["1Y", 1, 0.9], ["2Y", 0.9, 1])
)
WORDS = [
    "curve",
    "caps",
    "caplets",
    "model",
    "settings",
    "fit",
    "format",
    "expiry",
    "strike",
    "0M",
    "1D",
    "150Y",
    "1x2",
    "surface",
    "abcd",
    "(%)",
]
CELLS = st.one_of(
    st.sampled_from([None, True, NA, 0, -1, 1e-300, 1e300, 0.5, 40, 45000, dt.date(1999, 1, 1), *WORDS]),
    st.floats(),
    st.text(max_size=8),
)


@given(st.lists(st.tuples(st.integers(0, len(SMALL) - 1), st.integers(0, 2), CELLS), min_size=1, max_size=3))
@hypothesis_settings(max_examples=600)
def test_any_damage_gives_a_result_or_a_message(edits):
    rows = [list(row) for row in SMALL]
    for r, c, cell in edits:
        rows[r][c] = cell
    for name in ("CALIBRATE", "STRIP_CAPLETS", "BOOTSTRAP", "NOTES"):
        assert "internal error" not in str(call(name, rows)[0][0])
