"""Blocks as people have them give the clean result, or a message that says what is in doubt."""

import random
import time

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from lmm_xl_udfs import CellError, call
from lmm_xl_udfs.cells.ranges import to_range
from lmm_xl_udfs.layout.passes import read_blocks
from support.desk_sheets import beside, reading, sheet, tables, with_column
from support.markets import block, refusal, run, sample, settings, value

CLEAN = {market: reading(sample(market)) for market in ("ZAR", "EUR")}
ZAR = tables("ZAR")
CURVE, CAPLETS, MATRIX = ZAR["curve"], ZAR["caplets"], ZAR["swaptions"]
LIST = [[row[0], tenor, vol] for row in MATRIX[1:] for tenor, vol in zip(MATRIX[0][1:], row[1:], strict=True)]
TRANSPOSED = [list(row) for row in zip(*MATRIX, strict=True)]


def rows(text):
    return [[word or None for word in line.split(";")] for line in text.split("|")]


def blocks(*ranges):
    return read_blocks([to_range(each) for each in ranges], []).blocks


def notes(*ranges):
    return "\n".join(row[0] for row in run("NOTES", *ranges))


def merged(table):
    return [[None if r > 1 and row[0] == table[r - 1][0] else row[0], *row[1:]] for r, row in enumerate(table)]


def sides(number, half):
    return [round(number - half, 8), round(number + half, 8)]


def of_kind(kind):
    return [row[1:] for row in CURVE if row[0] == kind]


def shifted(move):
    return [MATRIX[0], *([row[0], *(round(vol + move, 8) for vol in row[1:])] for row in MATRIX[1:])]


CURVES = {
    "merged instruments": [["curve"], *merged(CURVE)],
    "bid and ask": [["Swap curve"], ["Type", "Term", "Bid", "Ask"], *([*r[:2], *sides(r[2], 0.01)] for r in CURVE[1:])],
    "bid, mid and offer": [["Type", "Term", "Offer", "Mid", "Bid"], *([*r[:2], 9.5, r[2], 6.5] for r in CURVE[1:])],
    "headings for instruments": [["curve"], CURVE[0]]
    + [row for kind in ("deposit", "FRA", "swap") for row in ([f"{kind}s"], *([None, *r] for r in of_kind(kind)))],
    "a table for each instrument": [
        row for kind in ("deposit", "FRA", "swap") for row in ([f"{kind}s"], ["Tenor", "Rate"], *of_kind(kind), [])
    ],
    "a title that is no name": [["Closing levels of the Johannesburg desk"], *CURVE],
    "a date beside the name": [["Yield curve", 40178], *CURVE],
    "row numbers with no header": [[None, "curve"], *with_column(CURVE, 0, None, float)],
    "a name over the real columns": [[None, "curve"], *with_column(CURVE, 0, "No", float)],
    "a date under the name": [["curve"], [40178], *CURVE],
    "an index with its tenor": [["curve"], CURVE[0], ["3M JIBAR", *CURVE[1][1:]], *CURVE[2:]],
    "a centred name": [[None, "curve"], *CURVE],
    "an indented table": [["curve"], *([None, *row] for row in CURVE)],
    "a repeated header": [["curve"], *CURVE[:9], CURVE[0], *CURVE[9:]],
    "a term and a date": [
        ["curve"],
        ["Type", "Maturity", "Term", "Quote"],
        *([r[0], 41000, *r[1:]] for r in CURVE[1:]),
    ],
    "whole columns": [["curve"], *CURVE, *[[]] * 20_000],
}
MATRICES = {
    "a name in the corner": [["Swaption vols", *MATRIX[0][1:]], *MATRIX[1:]],
    "a centred name": [[None, None, None, "swaptions"], *MATRIX],
    "a centred name and no corner": [[None, None, None, "swaptions"], [None, *MATRIX[0][1:]], *MATRIX[1:]],
    "a corner of two words": [["Expiry \\ Tenor", *MATRIX[0][1:]], *MATRIX[1:]],
    "transposed": [["Swaption vols"], ["Swap tenor / Expiry", *TRANSPOSED[0][1:]], *TRANSPOSED[1:]],
    "titles over the axes": [["swaptions"], ["Expiry", "Swap tenor"], [None, *MATRIX[0][1:]], *MATRIX[1:]],
    "transposed by its titles": [["swaptions"], ["Tenor", "Expiry"], [None, *TRANSPOSED[0][1:]], *TRANSPOSED[1:]],
    "transposed by one title": [["swaptions"], [None, "Expiry"], [None, *TRANSPOSED[0][1:]], *TRANSPOSED[1:]],
    "a title under the corner": [["swaptions"], ["Tenor", *MATRIX[0][1:]], ["Expiry"], *MATRIX[1:]],
    "transposed by a title beside the name": [["swaptions", "Expiry"], [None, *TRANSPOSED[0][1:]], *TRANSPOSED[1:]],
    "transposed by a title at the side": [
        ["swaptions"],
        [None, None, *TRANSPOSED[0][1:]],
        *([None if r else "Swap tenor", *row] for r, row in enumerate(TRANSPOSED[1:])),
    ],
    "a list": [["expiry", "swap_tenor", "swaption_vol"], *LIST],
    "a list with merged expiries": [["swaptions"], *merged([["Expiry", "Tenor", "Vol"], *LIST])],
    "bids and asks apart": [["swaptions (bid)"], *shifted(-0.005), [], ["Swaption vols ask"], *shifted(0.005)],
    "bids and asks together": [
        ["swaptions"],
        ["expiry", *(f"{tenor} {side}" for tenor in MATRIX[0][1:] for side in ("bid", "ask"))],
        *([row[0], *(side for vol in row[1:] for side in sides(vol, 0.0025))] for row in MATRIX[1:]),
    ],
    "comments with no header": [["swaptions"], *with_column(MATRIX, 3, None, lambda r: "stale")],
}


@pytest.mark.parametrize("form", CURVES)
def test_a_curve_in_any_form(form):
    assert reading(sample("ZAR", "settings", "caplets", "swaptions"), CURVES[form]) == CLEAN["ZAR"]


@pytest.mark.parametrize("form", MATRICES)
def test_swaptions_in_any_form(form):
    assert reading(sample("ZAR", "settings", "curve", "caplets"), MATRICES[form]) == CLEAN["ZAR"]


def test_settings_merged_over_two_columns():
    wide = [["Settings"], *([key, None, cell] for key, cell in ZAR["settings"])]
    assert reading(wide, sample("ZAR", "curve", "caplets", "swaptions")) == CLEAN["ZAR"]


def test_table_8_1_as_printed():
    header = ["number", "instrument", "tenor", "rate_pct"]
    names = {"deposit": "JIBAR", "swap": "IRS"}
    table = [header, *([str(n), names.get(r[0], r[0]), r[1], f"{r[2]:.3f}"] for n, r in enumerate(CURVE[1:], 1))]
    for given_curve in (table, [["curve"], *table], run("BLOCK", "curve", table)):
        assert run("BOOTSTRAP", sample("ZAR", "settings"), given_curve) == run("BOOTSTRAP", sample("ZAR"))


def test_stray_numbers_on_a_whole_sheet_are_left_out():
    caplets = beside([["caplets"], *CAPLETS, [], [12, 0.3]], [[None], [0.05], [0.3], [0.4]])
    whole = to_range([*sample("ZAR", "settings", "curve", "swaptions"), *caplets], whole_sheet=True)
    assert reading(whole) == CLEAN["ZAR"]
    assert "5 value(s) outside every block were ignored" in notes(whole)


def test_expected_blocks_have_our_words_and_the_users_cells():
    curve, prices = blocks(
        settings(compounding="annual")
        + rows("Expected curve|No;DF;Term;pv_float;spot_rate_simple;spot_rate_annual|1;0,98;0,25;0,1;7,2%;7,4%|")
        + rows("Expected PVs|NPV;Trade ID|(1.234,50);(1)")
    )[1:]
    assert [curve.header[c] for c in (0, 2, 3, 5)] == ["time", "discount factor", "pv_float", "zero rate (annual)"]
    assert curve.rows[0][0] == 0.25 and curve.address(0, 0) == "row 6, column 3"
    assert (prices.header, prices.rows) == (("trade", "price"), (("(1)", -1234.5),))
    assert prices.address(0, 1) == "row 10, column 1"
    (listed,) = blocks(MATRICES["a list"])
    assert listed.address(1, 2) == "row 11, column 3"


def test_trades_under_other_words():
    model = [*sample("ZAR", "settings", "curve", "caplets"), *settings(method="constant")]
    ours = block(
        "trades", ["trade", "product", "side", "end", "strike", "notional"], ["a", "swap", "payer", "5Y", 0.08, 1e6]
    )
    theirs = rows("Portfolio|Type;Trade ID;Pay/Rec;End date;Fixed rate;Nominal|IRS;a;Pay;5Y;8,0%;1.000.000")
    assert run("PRICE", model, theirs) == run("PRICE", model, ours)


def test_a_title_says_what_the_numbers_are():
    assert value("DISCOUNT", rows("Discount factors|Term;Value|1Y;0.97"), 1) == 0.97
    assert run("BOOTSTRAP", rows("Zero curve|Term;Rate|1Y;3"))[1][3] == pytest.approx(0.03)
    for head in ("Normal swaption vols in bp|", "swaptions|normal, bp|", "swaptions;normal (bp)|", "Normal vols, bp|"):
        assert "1 quotes, normal" in notes(rows(f"{head}expiry;1Y|1Y;60"))
    assert "1 quotes, normal" in notes(rows("Normal swaption vols (bp)||swaptions|expiry;1Y|1Y;60"))
    for head in ("caps|;Strike|Maturity", "caps|Maturity;Strike|"):
        assert blocks(rows(f"{head};2%;3%|1Y;0.2;0.3"))[0].rows == (("1Y", 0.2, 0.3),)
    assert "Warning: caplets: 'Tenor' is read as the start" in notes(rows("caplets|Tenor;vol|1Y;0.2"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("curve|Type;Term;Bid;Ask|IRS;2Y;3.2;3.1", "curve, row 3, column 3: the bid 3.2 is above the ask 3.1"),
        ("curve|Type;Term;Bid;Ask|IRS;2Y;3.2;", "it has no ask"),
        ("curve|Type;Term;Bid;Ask|IRS;2Y;3.2;#N/A", "#N/A is not a number"),
        ("curve|Type;Term;Bid;Ask|IRS;2Y;0.032;3.3", "not in one unit"),
        ("curve|Type;Term;Last;Close|IRS;2Y;3.2;3.3", "two columns for the rate, 'Last' and 'Close'"),
        ("curve|Type;Term;Mid|Depo;6M;3.2|;2Y;3.3", "a blank is not a choice"),
        ("curve|Type;Term;Mid|IRS;2Y;3.2||;3Y;3.3", "a blank is not a choice"),
        ("curve|Type;Term;Mid|Euribor;5Y;3.2", "'Euribor' is not a choice"),
        ("Yield curve|Term;Rate|1Y;3.2", "par, zero or forward"),
        ("curve|Term (quarters);DF|12;0.97", "(quarters) is not understood"),
        ("time;DF|1;0.97|3;0.9||time;DF|2;0.95|4;0.88", "name the other 'discount curve'"),
        ("Swaption prices|expiry;1Y;2Y|1Y;0.01;0.02", "no block claims"),
        ("ATM strikes by expiry||expiry;1Y;2Y|1Y;0.03;0.04", "no block claims"),
        ("Term;Vol|1Y;0.2|2Y;0.2", "no block claims"),
        ("caps|Strike \\ Maturity;1;2|0.02;0.2;0.2", "Transpose it"),
        ("curve|Type;Term;Rate;Price|Depo;3M;3;|Fut;H27;;96", "split over 'Rate' and 'Price'"),
        ("caps|No;maturity;;vol|1;1Y;;0.2|2;#N/A;;#N/A|3;3Y;;0.2", "holds only #N/A"),
        ("instrument;years;market vol;;accrual;discount factor|cap;1;0.2;;0.25;0.97", "no block claims"),
        ("caps|1Y;0.2|2Y;0.21", "it has no header row"),
        ("swaptions|expiry;tenor;strike;vol|1Y;1Y;0.03;0.2", "at the money"),
        ("swaptions|expiry;tenor;vol|1Y;1Y;0.2|1Y;1Y;0.3", "two quotes"),
    ],
)
def test_a_doubt_is_named(text, expected):
    assert expected in refusal("NOTES", rows(text))


def test_lmm_block_names_a_range():
    padded = [[], *([None, *row] for row in MATRIX), [], []]
    assert run("BLOCK", "swaptions", padded)[1:] == MATRIX
    assert reading(sample("ZAR", "settings", "curve", "caplets"), run("BLOCK", "Swaption vols", padded)) == CLEAN["ZAR"]
    (renamed,) = blocks(run("BLOCK", "expected swaptions", [["swaptions (%)"], *MATRIX]))
    assert (renamed.name, renamed.qualifiers) == ("expected swaptions", ("%",))
    assert "Did you mean 'swaptions'?" in refusal("BLOCK", "swaptoins", MATRIX)
    assert "it is empty" in refusal("BLOCK", "curve", [[None, None]])


@given(st.sampled_from(list(CLEAN)), st.integers(0, 2**32))
@hypothesis_settings(max_examples=200)
def test_a_market_laid_out_afresh_reads_the_same(market, seed):
    assert reading(sheet(market, random.Random(seed))) == CLEAN[market]


WORDS = "curve;caps;caplets;swaptions;settings;trades;correlation;expected curve;expected prices;Zero rates;Swaps;"
WORDS += "swaptions (bid);swaptions (ask);instrument;Type;Term;tenor;expiry;maturity;date;time;reset;rate;vol;DF;Bid;"
WORDS += "Ask;Mid;strike;trade;product;PV;No;Comment;IRS;Depo;1Y;2Y;1Y bid;3x6;3%;1,234;0,2;03/04/2005;13/04/2005;"
WORDS += "date order;decimal mark;comma;period;model;format;fit"
CELLS = st.sampled_from([*WORDS.split(";"), *[None] * 20, *[0.2, 0.03, 1, 0, 40178] * 3, True, CellError("#N/A")])


def check(grid):
    for whole_sheet in (False, True):
        ((first, *_), *_) = call("NOTES", to_range(grid, whole_sheet))
        assert first == "note" or (first.startswith("#LMM: ") and "internal error" not in first), first


@given(st.lists(st.lists(CELLS | st.text(max_size=5), max_size=5), min_size=1, max_size=7))
@hypothesis_settings(max_examples=400)
def test_any_grid_gives_a_result_or_a_message(grid):
    check(grid)


@given(
    st.sampled_from([*MATRICES.values(), *list(CURVES.values())[:-1]]),
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), CELLS), min_size=1, max_size=4),
)
@hypothesis_settings(max_examples=400)
def test_any_damage_to_a_form_gives_a_result_or_a_message(form, edits):
    grid = [[*row, *[None] * 5] for row in form[:8]]
    for r, c, cell in edits:
        grid[r][c] = cell
    check(grid)


@pytest.mark.parametrize(
    "tile",
    [
        "1.5;2.5|3.5;4.5",
        "Term;note|curve;Swaps",
        "caps;;|maturity;vol;|1Y;0.2;|;;",
        "expiry;1Y;|1Y;0.2;|;;",
        "trades;;|trade;product;|a;cap;",
        "settings;;|period;;3M",
    ],
)
@pytest.mark.parametrize("wide", [False, True])
def test_reading_time_grows_with_the_cells(tile, wide):
    def seconds(count):
        grid = [row * count for row in rows(tile)] if wide else rows(tile) * count
        cells, times = to_range(grid, whole_sheet=True), []
        for _ in range(2):
            start = time.process_time()
            call("BOOTSTRAP", cells, [[f"run {len(times)}"]])
            times.append(time.process_time() - start)
        return min(times)

    assert seconds(1500) < 25 * max(seconds(150), 0.004)
