"""LMM_VALIDATE: the verdict, and the search for a cause."""

import csv
from itertools import pairwise

import numpy as np
import openpyxl
import pytest
from typer.testing import CliRunner

from lmm_xl_udfs.cells.ranges import NA, to_range
from lmm_xl_udfs.hosts.cli.commands import app
from lmm_xl_udfs.proofs.klynsmith.caplets import as_printed
from support.hidden_conventions import CAP_CHOICES, CURVE_CHOICES, Sheet
from support.markets import block, changed, flat_market, refusal, run, sample, settings, summary, trades

MARGIN = [[None] * 15]


def validate(*ranges):
    """The summary, and the texts of the explanations."""
    result = run("VALIDATE", *(rows + MARGIN for rows in ranges))
    return summary(result), [row[0] for row in run("PART", result, "explanations")[1:]]


def rounded(table, digits, first_column=1):
    return [table[0]] + [
        [round(cell, digits) if c >= first_column and isinstance(cell, float) else cell for c, cell in enumerate(row)]
        for row in table[1:]
    ]


def expected(name, table):
    return block(f"expected {name}", *table)


def test_the_misprinted_fra_of_the_thesis_is_found():
    cells = to_range(as_printed() + MARGIN).at("Desk", 0, 0)
    result = run("VALIDATE", cells)
    assert summary(result)["verdict"] == "explained"
    ((text, reconciles, *_),) = run("PART", result, "explanations")[1:]
    assert (text, reconciles) == ("curve, FRA 18x21 should be about 8.22, not 8.822 (Desk!C16)", "yes")
    differences = {row[0]: row for row in run("PART", result, "differences")[1:]}
    assert differences["Desk!D40"][2:8] == ["1.75", "forward", 0.0822, *map(pytest.approx, (0.08822, -0.00602, 6e-6))]

    mended = run("VALIDATE", changed(as_printed(), ["FRA", "18x21"], 2, 8.22) + MARGIN)
    assert summary(mended)["verdict"] == "agrees" and len(run("PART", mended, "differences")) == 1
    assert summary(mended)["input hash"] != summary(result)["input hash"]
    assert validate([["A title"], [], *as_printed()])[0]["input hash"] == summary(result)["input hash"]
    assert validate(as_printed(), settings(tolerance=0.01))[0]["verdict"] == "agrees"


@pytest.mark.parametrize(("kind", "choices", "count"), [("curve", CURVE_CHOICES, 40), ("caplets", CAP_CHOICES, 20)])
def test_conventions_hidden_in_quantlibs_numbers_are_found(kind, choices, count):
    """The data cannot tell the truth from a guess that reconciles every digit with no more changes."""
    found = 0
    for seed in range(100, 100 + count):
        sheet = Sheet(seed, choices)
        verdict, texts = validate(getattr(sheet, f"with_{kind}")())
        found += verdict["verdict"] != "differs" and all(text.count("; and ") < len(sheet.hidden) for text in texts)
        if len(texts) == 1 and len(sheet.hidden) == 1:
            assert texts[0].startswith("{} is {}".format(*sheet.hidden.popitem()))
    assert found >= 0.95 * count


@pytest.mark.parametrize("kind", ["curve", "caplets"])
def test_quantlibs_numbers_agree_when_nothing_is_hidden_and_noise_is_never_explained(kind):
    for seed, noise in enumerate([0.2, 0.5, 3, 30, 300] * 2):
        assert validate(getattr(Sheet(seed, {}, hidden=0), f"with_{kind}")())[0]["verdict"] == "agrees"
        verdict, _ = validate(getattr(Sheet(seed, {}, hidden=0), f"with_{kind}")(noise))
        assert verdict["verdict"] in (["differs"] if noise >= 30 else ["differs", "agrees"]), (seed, verdict)


def test_no_stated_conventions():
    sheet = Sheet(3, {"interpolation": ["linear zero"]}, hidden=1)
    verdict, texts = validate([row for row in sheet.with_curve() if row[:1] != ["conventions"]])
    assert verdict["verdict"] == "explained"
    assert f"conventions is {sheet.name}" in texts[0] and "interpolation is linear zero" in texts[0]


def test_causes_that_the_data_cannot_tell_apart():
    market = settings(valuation_date="2025-03-10", conventions="EUR-6M") + sample("ZAR", "curve")[:2]
    market += [["swap", f"{years}Y", 3 + years / 10] for years in range(1, 6)]
    theirs = rounded(run("BOOTSTRAP", market + MARGIN, settings(curve_day_count="30/360")), 8, 0)
    verdict, texts = validate(market, expected("curve", theirs))
    assert sorted(texts) == [f"curve day count is {name}, not ACT/365F" for name in ("30/360", "30E/360")]
    assert verdict["conclusion"].startswith("The data cannot tell 2 causes apart")


def test_one_number_cannot_prove_a_cause():
    theirs = [["time", "discount factor"], [5, round(run("DISCOUNT", sample("ZAR"), 5)[0][0] + 0.001, 5)]]
    verdict, _ = validate(sample("ZAR"), expected("curve", theirs))
    assert verdict["verdict"] == "differs" and verdict["conclusion"].startswith("Too few numbers differ")


def shifted(table, column):
    return [table[0]] + [[*row[:column], after[column], *row[column + 1 :]] for row, after in pairwise(table[1:])]


def test_their_layout_and_units():
    curve = rounded(run("BOOTSTRAP", sample("ZAR")), 7)
    caplets = rounded(run("STRIP_CAPLETS", sample("EUR")), 6, 0)
    by_end = [["expiry", "vol"], *([f"{3 * k}M", row[3]] for k, row in enumerate(caplets[1:], 2))]
    in_percent = [curve[0], *([*row[:2], 100 * row[2], 100 * row[3], 100 * row[4]] for row in curve[1:])]
    cases = [
        ("ZAR", expected("curve", shifted(curve, 4)), "the forward column is off by one period: each is the next"),
        ("ZAR", expected("curve", in_percent), "each discount factor is in percent"),
        ("EUR", expected("caplets", by_end), "the caplet vol column is off by one period: each is the previous"),
    ]
    for name, theirs, text in cases:
        verdict, texts = validate(sample(name), theirs)
        assert verdict["verdict"] == "explained" and len(texts) == 1 and texts[0].startswith(text)
    assert validate(sample("EUR"), expected("caplets", caplets))[0]["verdict"] == "agrees"


def test_a_mistyped_cap_at_one_strike_and_a_convention_of_the_curve():
    strikes = [0.02, 0.03, 0.04, 0.05]
    caps = block(
        "caps", ["maturity", *strikes], *([f"{y}Y", *(0.2 - y / 500 + k for k in strikes)] for y in (1, 2, 5, 10))
    )
    market = sample("EUR", "settings", "curve")
    theirs = expected("caplets", rounded(run("STRIP_CAPLETS", market, caps), 6, 0))
    theirs += expected("curve", rounded(run("BOOTSTRAP", market), 8, 0))
    verdict, texts = validate(market, changed(caps, ["5Y"], 3, 0.236), theirs, settings(interpolation="log-linear"))
    assert verdict["verdict"] == "explained"
    assert texts[0].startswith(
        "interpolation is linear zero, not log-linear; and caps, 5Y, 0.04 should be about 0.23, not 0.236"
    )


SMALL = [row[:6] for row in sample("EUR", "swaptions")[:7]] + MARGIN + sample("EUR", "settings", "curve")


@pytest.mark.parametrize(
    ("view", "change", "text"),
    [
        ("swaptions", settings(factors=2), "factors is 2, not auto"),
        ("correlation", settings(factors=1), "factors is 1, not auto"),
        ("swaptions", None, "their swaption vols are transposed"),
    ],
)
def test_the_model(view, change, text):
    def theirs(*more):
        table = rounded(run("VIEW", run("CALIBRATE", SMALL, *more), view), 6)
        return [table[0][:6], *(row[:6] for row in table[1:] if view != "swaptions" or row[0] in table[0][:6])]

    assert validate(SMALL, expected(view, theirs()))[0]["verdict"] == "agrees"
    table = theirs(change) if change else list(zip(*theirs(), strict=True))
    verdict, texts = validate(SMALL, expected(view, table))
    assert verdict["verdict"] == "explained" and texts[0] == text


@pytest.mark.parametrize("transposed", [False, True])
def test_a_mistyped_swaption_is_found_however_its_matrix_is_laid_out(transposed):
    rest, matrix = SMALL[8:], changed(SMALL[:7], ["3Y"], 2, 0.3)[1:]
    theirs = rounded([row[:6] for row in run("VIEW", run("CALIBRATE", SMALL), "swaptions")[:6]], 6)
    if transposed:
        matrix = [list(column) for column in zip(["tenor", *matrix[0][1:]], *matrix[1:], strict=True)]
    verdict, texts = validate(block("swaptions", *matrix), rest, expected("swaptions", theirs))
    assert verdict["verdict"] == "explained" and f"should be about {SMALL[4][2]:g}, not 0.3" in texts[0]


BOOK = trades(
    ["cap", None, "3M", "5Y", 0.04, 1e6],
    ["floor", None, "3M", "3Y", 0.06, 2e6],
    ["swaption", "payer", "1Y", "5Y", 0.05, 1e6],
    columns=["notional"],
)


def test_prices_agree_within_the_error_of_simulation():
    market = flat_market(horizon="5Y", paths=4096)
    theirs = rounded([row[:3] for row in run("PRICE", market, BOOK, settings(seed=7, sequence="pseudo"))], 2)
    assert validate(market, BOOK, expected("prices", theirs))[0]["verdict"] == "agrees"
    assert validate(market, BOOK, expected("prices", theirs), settings(price_tolerance=0.01))[0]["verdict"] == "differs"

    with_first = [[*row[:3], "0M", *row[4:]] if row[3:4] == ["3M"] else row for row in BOOK]
    theirs = rounded([row[:2] for row in run("PRICE", market, with_first)], 2)
    verdict, texts = validate(run("CALIBRATE", market), settings(paths=4096), BOOK, expected("prices", theirs))
    assert (verdict["verdict"], texts) == ("explained", ["their caps and floors include the period from spot"])


def test_prices_that_differ_are_explained_on_a_market_as_on_a_model():
    market, cap = flat_market(horizon="5Y"), trades(["cap", None, "3M", "5Y", 0.04, 1e6], columns=["notional"])
    header, (name, price) = (row[:2] for row in run("PRICE", market, cap))
    assert "each price is of the other sign" in validate(market, cap, expected("prices", [header, [name, -price]]))[1]


def test_a_number_with_no_counterpart_is_a_difference():
    result = run("VALIDATE", sample("ZAR"), expected("curve", [["time", "discount factor"], [1, 0.93134], [60, 0.01]]))
    assert (
        summary(result)["verdict"] == "differs" and "1 number(s) have no counterpart" in summary(result)["conclusion"]
    )
    assert run("PART", result, "differences")[1][4:6] == [0.01, NA]


@pytest.mark.parametrize(
    ("theirs", "text"),
    [
        ([], "there is nothing to compare"),
        (expected("curve", [["time", "discount factor"], [1, "#REF!"]]), "#REF! is not a number"),
        (expected("curve", [["time", "colour"], [1, 3]]), "expected curve: it has no number to compare"),
        (expected("prices", [["trade", "price"], ["other", 3]]) + BOOK, "0 trades have this name"),
    ],
)
def test_what_cannot_be_compared_is_refused(theirs, text):
    assert text in refusal("VALIDATE", sample("ZAR") + theirs)


def test_the_command_exits_1_unless_they_agree(tmp_path):
    for rate, code in ((8.822, 1), (8.22, 0)):
        with (tmp_path / "desk.csv").open("w", newline="") as file:
            csv.writer(file).writerows(changed(as_printed(), ["FRA", "18x21"], 2, rate))
        done = CliRunner().invoke(app, ["validate", str(tmp_path / "desk.csv"), "-o", str(tmp_path / "report.xlsx")])
        assert done.exit_code == code and ("should be about 8.22, not 8.822 (C16)" in done.stdout) == bool(code)
        assert (
            openpyxl.load_workbook(tmp_path / "report.xlsx")["Validation"]["A5"].value == ("agrees", "explained")[code]
        )


CURVE = rounded(run("BOOTSTRAP", sample("ZAR"))[:41], 6)[1:]
FACTORS = [["time", "DF"], *([row[0], row[2]] for row in CURVE)]


@pytest.mark.parametrize(
    ("table", "verdict"),
    [
        ([["time", "DF", "zero rate", "forward"], [0, 1, 0, 0], *([row[0], *row[2:]] for row in CURVE)], "agrees"),
        ([["start", "forward"], *([row[0] - 0.25, row[4]] for row in CURVE)], "agrees"),
        ([["time", "zero rate (annual)"], *([row[0], row[3]] for row in CURVE)], "agrees"),
        ([["time", "zero rate (simple)"], *([row[0], row[3]] for row in CURVE)], "explained"),
        ([FACTORS[0], *([row[0], after[1]] for row, after in pairwise(FACTORS[1:])), [99, -5]], "differs"),
    ],
)
def test_curves_as_sheets_lay_them_out(table, verdict):
    assert validate(sample("ZAR"), expected("curve", table))[0]["verdict"] == verdict


def test_rounded_times_on_real_dates():
    sheet = Sheet(1, {}, hidden=0)
    for digits, dates in ((2, sheet.dates[1:]), (4, [date + 31 for date in sheet.dates])):
        table = [
            [round(sheet.curve.timeFromReference(date), digits), round(sheet.curve.discount(date), 8)] for date in dates
        ]
        assert validate(sheet.market(), expected("curve", [FACTORS[0], *table]))[0]["verdict"] == "agrees"


def test_what_was_not_compared_is_in_the_conclusion():
    table = [[*FACTORS[0], "my forward"], *([*row, 0.5] for row in FACTORS[1:])]
    assert validate(sample("ZAR"), expected("curve", table))[0]["conclusion"].startswith("Some numbers may not")


def test_cells_that_were_passed_over_are_in_the_conclusion_and_other_warnings_are_not():
    def doubts(*ranges):
        found = summary(run("VALIDATE", *ranges))
        assert found["warnings"] > 0
        return found["conclusion"].startswith("Some numbers may not")

    market, theirs = sample("ZAR") + MARGIN, expected("curve", FACTORS) + MARGIN
    assert doubts([*market, ["expected curve"], *FACTORS])  # it may be cut off
    assert doubts(market, [*theirs, [None] * 9 + [0.5], *MARGIN])
    assert not doubts(market, theirs, settings(curve_day_count="ACT/360"))


def test_strikes_and_vol_types_in_their_header_count():
    vols = [[f"{3 * k}M", round(row[3], 5)] for k, row in enumerate(run("STRIP_CAPLETS", sample("EUR"))[1:20], 1)]
    assert validate(sample("EUR"), expected("caplets", [["expiry", "vol"], ["0M", 0], *vols]))[0]["verdict"] == "agrees"
    assert validate(sample("EUR"), expected("caplets", [["expiry", "9%"], *vols]))[0]["verdict"] == "differs"
    assert validate(sample("EUR"), expected("caplets (normal)", [["expiry", "vol"], *vols]))[0]["verdict"] != "agrees"


@pytest.mark.parametrize(
    ("header", "rows"), [(["price"], [[0]]), (["price (bp)", "standard error (bp)"], [[5000, 0.5]])]
)
def test_a_zero_or_an_error_in_basis_points_does_not_excuse_a_price(header, rows):
    theirs = expected("prices", [["trade", *header], ["#1", *rows[0]], ["Total", *rows[0]]])
    model, book = run("CALIBRATE", flat_market(horizon="5Y")), trades(["cap", None, "3M", "5Y", 0.04])
    assert validate(model, book, theirs)[0]["verdict"] == "differs"


def test_a_slipped_decimal_point_that_leaves_no_curve():
    _, texts = validate(changed(sample("ZAR"), ["swap", "5Y"], 2, 85.2), expected("curve", FACTORS))
    assert texts[0].startswith("curve, swap 5Y should be about 8.52, not 85.2")


def test_a_close_is_no_mid_and_a_remark_does_not_end_the_quotes():
    rows = [[kind, tenor, rate - 0.02, rate + 0.02, rate + 0.1] for kind, tenor, rate in sample("ZAR", "curve")[2:-1]]
    quotes = block(
        "curve", ["Type", "Term", "Bid", "Ask", "Close"], *rows[:8], [], ["Source:", "screen"], [], *rows[8:]
    )
    assert validate(sample("ZAR", "settings"), quotes, expected("curve", FACTORS))[0]["verdict"] == "agrees"


def test_a_gross_slip_in_a_rate_is_solved_for():
    theirs = expected("curve", rounded(run("BOOTSTRAP", sample("ZAR")), 6))
    for row in np.random.default_rng(5).permutation(21)[:5]:
        kind, tenor, rate = sample("ZAR", "curve")[2 + row]
        _, texts = validate(changed(sample("ZAR"), [kind, tenor], 2, round(rate - 0.9, 3)), theirs)
        assert texts[0].startswith(f"curve, {kind} {tenor} should be about {rate:g},")
