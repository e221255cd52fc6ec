"""The schedules block."""

import datetime as dt

import pytest

from lmm_xl.conventions.tenor import Tenor
from lmm_xl.products.terms import Step
from lmm_xl_udfs import read_range
from lmm_xl_udfs.blocks.inputs import Inputs
from lmm_xl_udfs.cells.ranges import NA, to_range
from support.blotters import HEADER, fault, read, warnings
from support.markets import block, flat_market, padded, refusal, run, settings

SWAP = ["swap", "payer", "1Y", "4Y", 0.03, 1e6]
BOOK = block("trades", HEADER, ["A", *SWAP], ["B", *SWAP], ["Berm", "bermudan", *SWAP[1:]])
COLUMNS = ["trade", "date", "notional"]
AMORTISING = block("schedules", COLUMNS, ["A", "2Y", 8e5], ["A", "3Y", 5e5])
STEPS = [Step(Tenor(24), 8e5), Step(Tenor(36), 5e5)]


@pytest.mark.parametrize(
    "rows",
    [
        AMORTISING,
        AMORTISING[1:],
        block(
            "Amortisation schedule", ["Deal ID", "Start date", "Outstanding"], ["a ", 2, "800,000.00"], ["A", 3, 5e5]
        ),
        block("schedules", COLUMNS, ["A", "2Y", 8e5], [None, "3Y", 5e5], ["Total", None, 13e5]),
        block("schedules", COLUMNS, ["A"], [None, "2Y", 8e5], [], ["A"], [None, "3Y", 5e5]),
        block("schedules", ["notional (%)", "Comment", "date", "trade"], [80, "x", "2Y", "A"], [50, None, "3Y", "A"]),
        block("schedules", [*COLUMNS, "strike", "call"], ["A", "2Y", "80%", "n/a", "no"], ["A", "3Y", 5e5, None, "-"]),
        block("schedules", COLUMNS, ["A", "2Y", 8e5]) + block("schedules", COLUMNS, ["A", "3Y", 5e5]),
    ],
)
@pytest.mark.parametrize("arrange", [lambda rows: [BOOK, rows], lambda rows: [BOOK + rows], lambda rows: [rows + BOOK]])
def test_each_layout_gives_the_same_steps(rows, arrange):
    (first, *others), on_blocks = read(*arrange(rows))
    assert first.terms.schedule == STEPS and not on_blocks and not warnings(first)
    assert [row.terms.schedule for row in others] == [None, None]


def test_strikes_spreads_and_calls():
    header = ["trade", "date", "Fixed rate", "Margin (bp)", "Callable"]
    (*_, row), _ = read(BOOK, block("schedules", header, ["Berm", "2Y", 3.5, 10, "Y"], [None, "3Y", None, None, True]))
    assert row.terms.schedule == [Step(Tenor(24), None, 0.035, 0.001, True), Step(Tenor(36), call=True)]


def test_a_small_strike_is_in_doubt_where_the_trades_have_theirs_in_percent():
    book = block("trades", HEADER, ["A", *SWAP[:4], 3, 1e6])
    (row,), _ = read(book, block("schedules", ["trade", "date", "strike"], ["A", "2Y", 0.15]))
    assert "0.15 could be a decimal or in percent" in fault(row)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("notional", ["soon", 8e5], "schedules, row 3, column 2: 'soon' is neither a tenor nor a date"),
        ("notional", [None, 8e5], "a blank is neither a tenor nor a date"),
        ("notional", ["2Y", "8m"], "'8m' is not a number"),
        ("notional", ["2Y", "-"], "'-' is not a number"),
        ("notional", ["2Y", NA], "#N/A is not a number"),
        ("notional", ["2Y", None], "give no value"),
        ("notional (USD)", ["2Y", 8e5], "'USD' is not EUR"),
        ("strike", ["2Y", "ATM"], "cannot be ATM"),
        ("spread", ["2Y", 0.25], "the unit of 0.25 is in doubt"),
        ("call", ["2Y", "maybe"], "Put yes or no there"),
        ("call", ["2Y", "no"], "'call' is yes on none of its dates"),
        ("call", ["2Y", "yes"], "a swap has no call dates"),
    ],
)
def test_a_fault_stays_in_its_trades_row(header, row, expected):
    (bad, *others), on_blocks = read(BOOK, block("schedules", ["trade", "date", header], ["A", *row]))
    assert fault(bad).startswith("trades, A") and expected in fault(bad)
    assert not on_blocks and not any(map(warnings, others))


@pytest.mark.parametrize("stray", [[["AA", "3Y", 5e5]], [[], [None, "3Y", 5e5]], [["#REF!", "3Y", 5e5]]])
def test_steps_for_no_known_trade_are_warned_of_in_every_row(stray):
    schedules = block("schedules", COLUMNS, ["A", "2Y", 8e5], *stray)
    for *_, note in run("PRICE", padded(flat_market()), BOOK[:4], schedules)[1:]:
        assert note.startswith("Warning: schedules: ") and "is not the name of a trade" in note


def test_two_trades_of_one_name_cannot_share_a_schedule():
    rows, _ = read(block("trades", HEADER, ["A", *SWAP], ["a", *SWAP], ["B", *SWAP], ["B", *SWAP]), AMORTISING)
    assert all("2 trades have this name" in fault(row) for row in rows[:2]) and not any(map(warnings, rows[2:]))


def test_a_column_that_is_not_read_shows_beside_the_scheduled_trades_alone():
    rows, _ = read(BOOK, block("schedules", [*COLUMNS, "Repayment"], ["A", "2Y", 8e5, 2e5]))
    assert "'Repayment' is not read" in warnings(rows[0]) and not warnings(rows[1])


def test_a_blotters_word_on_amortisation_must_agree_with_the_schedules():
    rows = [["A", *SWAP, "Linear"], ["B", *SWAP, "Linear"], ["C", *SWAP, "Bullet"]]
    schedules = [*AMORTISING[:-1], ["C", "2Y", 8e5]]
    (agrees, lacks, denies), _ = read(block("trades", [*HEADER, "Amortisation"], *rows), schedules)
    assert not warnings(agrees) and "no 'schedules' block gives" in fault(lacks) and "in spite of" in warnings(denies)


def test_names_may_look_like_numbers_or_blocks(tmp_path):
    names = ["007", "7", "12E3", "1.10", "1.1", "202606150000000001", "202606150000000002", "caps", "Swaptions"]
    trades = "".join(f"{name},swap,payer,1Y,4Y,3%,100\n" for name in names)
    steps = [f"{name},2026-01-19,{90 + n}\n,2027-01-18,50\n" for n, name in enumerate(names)]
    text = f"schedules\ntrade,date,notional\n{steps[0]}\n{''.join(steps[1:])}\ntrades\n{','.join(HEADER)}\n{trades}"
    (path := tmp_path / "book.csv").write_text(text)
    rows, on_blocks = read(read_range(path))
    assert [row.terms.schedule[0] for row in rows] == [Step(dt.date(2026, 1, 19), 90 + n) for n in range(len(names))]
    assert not on_blocks and all(len(row.terms.schedule) == 2 for row in rows)


def test_a_header_that_lacks_a_column_is_refused():
    schedules = block("schedules", ["trade", "End date", "notional"], ["A", "2Y", 8e5])
    assert "Use trade, date, then any of" in refusal("PRICE", padded(flat_market()), BOOK, schedules)


def test_it_is_no_part_of_a_calibration_but_is_part_of_a_price():
    plain, scheduled = (Inputs([to_range(flat_market() + BOOK + more)]) for more in ([], AMORTISING))
    assert plain.content(pricing=False) == scheduled.content(pricing=False) and plain.content() != scheduled.content()


# An amortising swap is a sum of plain ones.
ONE = block("trades", HEADER, ["A", *SWAP])
PIECES = block(
    "trades", HEADER, *([end, *SWAP[:3], end, 0.03, n] for end, n in (("2Y", 2e5), ("3Y", 3e5), ("4Y", 5e5)))
)


def test_it_goes_with_the_trades_to_prices_risk_and_validation():
    market = padded(flat_market())
    value = sum(row[1] for row in run("PRICE", market, PIECES)[1:])
    assert run("PRICE", market, ONE, AMORTISING)[1][1] == pytest.approx(value, rel=1e-12)
    delta = settings(risk_measures="delta")
    tables = (run("RISK", market, *book, delta) for book in ([ONE, AMORTISING], [PIECES]))
    whole, pieces = (sum(row[3] for row in table[1:] if row[0] != "total") for table in tables)
    assert whole == pytest.approx(pieces, rel=1e-6)
    marks = block("expected prices", ["trade", "price"], ["A", round(value, 2)])
    found = dict(run("PART", run("VALIDATE", market, ONE, AMORTISING, marks), "summary"))
    assert "agree" in found["conclusion"]


def test_it_goes_with_the_trades_to_pnl():
    before, after = padded(flat_market()), padded(flat_market(0.051))

    def total(*ranges):
        return next(row for row in run("PNL", *ranges) if row[:2] == ["actual", "total"])

    assert total(before, after, padded(ONE + AMORTISING))[2] == pytest.approx(total(before, after, PIECES)[2], rel=1e-9)
    assert "'schedules' block in the range 'before' is not used" in total(before + AMORTISING, after, ONE)[4]


@pytest.mark.parametrize(
    "rows",
    [
        [["A", "2Y", "n/a", 0.04], ["A", "3Y", 5e5, None]],
        [["A", "2Y", "null", None], ["A", "3Y", None, 0.04]],
        [["A", "2Y", "NaN", 0.04]],
    ],
)
def test_a_number_that_may_have_been_lost_warns_in_its_trades_row(rows):
    (first, *others), _ = read(BOOK, block("schedules", [*COLUMNS, "strike"], *rows))
    assert f"'{rows[0][2]}' in its schedule at" in warnings(first) and "no change in its notional" in warnings(first)
    assert not any(map(warnings, others))


def test_a_header_with_no_rows_is_noted_and_warns_if_the_range_ends_there():
    rows = padded(BOOK + block("schedules", COLUMNS))
    assert not any(map(warnings, read(rows)[0]))
    assert "a header and no rows" in str(run("NOTES", flat_market(), rows))
    last = next(r for r, row in enumerate(rows) if row[:3] == COLUMNS)
    assert all("may be cut off" in warnings(row) for row in read(to_range(rows[: last + 1]))[0])
