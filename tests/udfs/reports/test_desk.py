"""What an analyst may do to the desk workbook, on sheets in memory. See also test_desk_in_calc."""

import datetime as dt
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from lmm_xl import LmmError
from lmm_xl_udfs import call
from lmm_xl_udfs.hosts.cli import app
from lmm_xl_udfs.reports.desk.figures import read_figures
from lmm_xl_udfs.reports.desk.roll import ROLL
from lmm_xl_udfs.reports.desk.run import RUN
from lmm_xl_udfs.reports.stamp import serial
from support.desk_days import DATE, FIXINGS, MARKET, QUOTE, TRADES, history, small_desk, write_small_desk

YESTERDAYS_QUOTE = QUOTE[0] + 3, QUOTE[1]


def figures(book):
    return read_figures(book.sheets["Figures"].rows)


def lines(book):
    return history(book.sheets["History"].rows)


def cell(book, sheet, position):
    return book.sheets[sheet].rows[position[0]][position[1]]


def refused(book, button, text):
    before = dict(book.sheets)
    with pytest.raises(LmmError, match=text):
        book.press(button)
    assert book.sheets == before


def linked(book, position):
    book.sheets["Today"] = replace(book.sheets["Today"], formulas={position: "=Feed!A1"})


@pytest.fixture
def book():
    """On its second day, which has been run."""
    book = small_desk()
    book.press(RUN)
    book.press(ROLL)
    book.paste("Today", [[2.45]], QUOTE)
    book.press(RUN)
    return book


def test_the_first_day_has_lmm_prices_value_and_no_pnl():
    book = small_desk()
    refused(book, ROLL, "Press Run first")
    book.press(RUN)
    given = [*MARKET, [], ["settings"], ["engine", "market"], [], *TRADES, [], *FIXINGS]
    assert figures(book)["value"] == pytest.approx(sum(row[1] for row in call("PRICE", given)[1:]))
    risks = call("RISK", given)
    for measure in ("delta", "vega", "gamma", "theta"):
        assert figures(book)[measure] == pytest.approx(sum(row[3] for row in risks if row[1] == measure))
    assert (figures(book)["P&L"], figures(book)["warnings"]) == (None, 0)
    book.press(ROLL)
    assert [line["remark"] for line in lines(book)] == ["first day"]


def test_a_second_press_changes_nothing(book):
    before = dict(book.sheets)
    assert book.press(RUN) == "" and book.sheets == before
    book.press(ROLL)
    refused(book, ROLL, "2026-12-24 has been rolled already")


@pytest.mark.parametrize(
    ("sheet", "position", "place"),
    [("Today", QUOTE, "C7"), ("Blotter", (9, 0), "A10"), ("Yesterday", YESTERDAYS_QUOTE, "C10")],
)
def test_what_was_typed_after_the_run_stops_the_roll(book, sheet, position, place):
    book.paste(sheet, [[2.5]], position)
    refused(book, ROLL, f"{sheet}!{place} has changed since the run")


def test_a_live_quote_is_rolled_as_it_was_run_and_keeps_its_link(book):
    linked(book, QUOTE)
    book.paste("Today", [[2.47]], QUOTE)
    assert "Today!C7 has moved" in book.press(ROLL)
    assert (cell(book, "Yesterday", YESTERDAYS_QUOTE), cell(book, "Today", QUOTE)) == (2.45, 2.47)
    book.press(RUN)
    assert figures(book)["restated"] == 0 and figures(book)["warnings"] == 0


def test_a_valuation_date_that_is_a_formula_is_left(book):
    linked(book, DATE)
    assert "is a formula" in book.press(ROLL) and cell(book, "Today", DATE) == "2026-12-24"


def test_a_real_date_stays_one(book):
    book.paste("Today", [[dt.date(2026, 12, 24)]], DATE)
    book.press(RUN)
    book.press(ROLL)
    assert cell(book, "Today", DATE) == serial(dt.date(2026, 12, 28))
    assert (DATE[0] + 3, DATE[1]) in book.sheets["Yesterday"].dates


def test_a_market_that_was_pasted_ahead_of_the_roll_costs_no_day(book):
    book.paste("Today", [["2026-12-29"]], DATE)
    book.paste("Today", [[2.5]], QUOTE)
    assert book.press(ROLL) == ""
    assert (cell(book, "Yesterday", YESTERDAYS_QUOTE), cell(book, "Today", DATE)) == (2.45, "2026-12-29")


def test_a_market_that_was_not_updated_warns(book):
    book.press(ROLL)
    book.press(RUN)
    assert "every quote is the same" in figures(book)["alert 1"]


@pytest.mark.parametrize(
    ("sheet", "position", "typed", "text"),
    [("Fixings", (2, 0), "2026-09-16", "fixing of 2026-09-17 is missing"), ("Blotter", (2, 5), "tbc", "'tbc'")],
)
def test_a_failed_trade_is_named_and_stops_the_roll(book, sheet, position, typed, text):
    option = book.sheets["Prices"].rows[6][2]
    book.paste(sheet, [[typed]], position)
    book.press(RUN)
    found = figures(book)
    assert text in found["alert 1"] and "without 1" in found["value caption"] and found["value"] == option
    refused(book, ROLL, "1 trade that failed")


def test_a_row_that_has_gone_and_a_trade_that_moves_with_the_date_warn(book):
    book.paste("Blotter", [["Floats", "swap", "payer", "1Y", "3Y"]], (2, 0))
    book.press(RUN)
    assert figures(book)["alert 1"].startswith("Warning: =A1: no longer in the blotter")
    assert figures(book)["alert 2"].startswith("Warning: Floats: its tenors or ATM strike")
    book.press(ROLL)
    book.paste("Today", [[2.5]], QUOTE)
    book.press(RUN)
    assert figures(book)["warnings"] == 1


def test_a_day_that_is_run_again_adds_only_its_correction(book):
    book.press(ROLL)
    book.paste("Today", [["2026-12-24"]], DATE)
    book.paste("Today", [[2.46]], QUOTE)
    book.press(RUN)
    book.press(ROLL)
    first, second, again = lines(book)
    assert again["date"] == second["date"] and again["remark"] == "the same day, run again"
    assert again["P&L to date"] == pytest.approx(again["value"] - first["value"]) and again["restated"] == 0


def test_an_earlier_date_has_values_but_no_pnl(book):
    book.paste("Today", [["2026-12-22"]], DATE)
    book.press(RUN)
    assert isinstance(figures(book)["value"], float) and "2026-12-22 or earlier" in figures(book)["alert 1"]
    refused(book, ROLL, "The P&L failed")


def test_a_fresh_start_at_an_earlier_date_follows_its_own_lines(book):
    book.press(ROLL)
    book.press(RUN)
    book.press(ROLL)
    book.paste("Yesterday", [[None] * len(row) for row in book.sheets["Yesterday"].rows])
    book.paste("Today", [["2026-12-23"]], DATE)
    for quote in (2.5, 2.55):
        book.paste("Today", [[quote]], QUOTE)
        book.press(RUN)
        book.press(ROLL)
    *_, start, second = lines(book)
    assert second["restated"] == 0 and second["P&L to date"] == pytest.approx(second["value"] - start["value"])


def test_a_correction_of_yesterday_is_restated_and_kept(book):
    book.paste("Yesterday", [[2.41]], YESTERDAYS_QUOTE)
    book.press(RUN)
    assert "restated" in figures(book)["alert 1"]
    assert "kept on 'Yesterday kept 1'" in book.press(ROLL)
    assert cell(book, "Yesterday kept 1", YESTERDAYS_QUOTE) == 2.41
    first, second = lines(book)
    assert abs(second["restated"]) > 100
    assert second["P&L to date"] == pytest.approx(second["value"] - first["value"])


@pytest.mark.parametrize("place", ["Today", "Blotter"])
def test_a_new_setting_does_not_break_the_history(book, place):
    book.paste(place, [["settings"], ["interpolation", "linear zero"]], (20, 0))
    book.press(RUN)
    book.press(ROLL)
    first, second = lines(book)
    assert second["P&L to date"] == pytest.approx(second["value"] - first["value"])


def test_a_remark_on_a_result_or_in_the_history_is_kept(book):
    book.paste("Prices", [["mine"]], (5, 7))
    book.paste("History", [["a note under the last line"]], (21, 1))
    assert "on the sheet 'Prices 2'" in book.press(RUN)
    book.press(ROLL)
    assert (cell(book, "Prices", (5, 7)), cell(book, "History", (21, 1))) == ("mine", "a note under the last line")
    assert len(lines(book)) == 2


def test_a_protected_sheet_stops_the_whole_roll(book):
    book.sheets["History"] = replace(book.sheets["History"], locked=True)
    refused(book, ROLL, "'History' is protected")


@pytest.mark.parametrize("has_yesterday", [False, True])
def test_a_book_of_ones_own_takes_the_place_of_the_made_up_days(has_yesterday):
    book = small_desk()
    book.paste("Blotter", [["Demo 1"], ["Demo 2"]], (2, 0))
    for _ in range(2):
        book.press(RUN)
        book.press(ROLL)
    book.paste("Blotter", [["Mine 1", "swap"], ["Mine 2", "swap"]], (2, 0))
    book.paste("Today", [[2.45]], QUOTE)
    if has_yesterday:
        book.paste("Yesterday blotter", [["Mine 1", "swap"], ["Mine 2", "swap"]], (5, 0))
    book.press(RUN)
    assert figures(book)["warnings"] == 0
    book.press(ROLL)
    (line,) = lines(book)
    assert (line["P&L"] is not None) == has_yesterday and line["restated"] is None


def test_a_book_of_swaps_needs_no_vols_and_no_fixings():
    book = small_desk()
    book.paste("Today", [[None] * 3] * 4, (9, 0))
    book.paste("Fixings", [[None, None]], (2, 0))
    book.paste("Blotter", [["S", "swap", "payer", "2027-09-21", "2029-09-21", 0.024, 1e7], []], (2, 0))
    for _ in range(2):
        book.press(RUN)
        book.press(ROLL)
    assert figures(book)["fit caption"] == "no vols are quoted" and lines(book)[1]["vega"] == 0


def test_another_workbook_is_refused():
    book = small_desk()
    del book.sheets["Fixings"]
    refused(book, RUN, "needs the sheet 'Fixings'")


def test_the_command_line_gives_the_buttons_figures(tmp_path):
    book = small_desk()
    book.press(RUN)
    done = CliRunner().invoke(app, ["desk", str(write_small_desk(tmp_path / "desk.xlsm"))])
    assert done.exit_code == 0 and f"{figures(book)['value']:,.0f}" in done.output
