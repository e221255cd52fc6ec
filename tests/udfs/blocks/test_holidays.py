"""The holidays block. TARGET with New York's holidays listed must be the same as the two calendars joined."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import lmm_xl
from lmm_xl import LmmError
from lmm_xl.conventions.calendars import business_days
from lmm_xl_udfs import call, read_range
from support.markets import block, changed, flat_curve, padded, refusal, run, settings, trades, value
from support.paths import ROOT
from support.quantlib_oracle import to_ql

TODAY, FOURTH = dt.date(2024, 4, 2), dt.date(2024, 7, 4)  # the first period would end on Independence Day
NEW_YORK = ql.UnitedStates(ql.UnitedStates.FederalReserve)
DAYS = [day.to_date() for day in NEW_YORK.holidayList(ql.Date(1, 1, 2023), ql.Date(31, 12, 2036))]
LISTED = padded(block("holidays", ["date"], *([day] for day in DAYS)))
JOINED = padded(settings(calendar="TARGET+New York"))
QUOTES = [["deposit", "3M", 0.035], ["swap", "1Y", 0.034], ["swap", "3Y", 0.032], ["swap", "6Y", 0.031]]
CAPS = [["1Y", 0.25], ["3Y", 0.27], ["5Y", 0.26]]
BOOK = padded(trades(["swap", "payer", "3M", "4Y", 0.03], ["cap", None, "3M", "4Y", 0.03]))


def market(date=TODAY, vols=True, **more):
    rows = settings(**{"valuation_date": date, "conventions": "EUR-3M", "vol_type": "lognormal", **more})
    rows += block("curve", ["instrument", "tenor", "rate"], *QUOTES)
    return padded(rows + (block("caps (decimal)", ["maturity", "vol"], *CAPS) if vols else []))


def figures(table):
    return [[cell for cell in row if not isinstance(cell, str)] for row in table]


def first_end(*ranges):
    return run("BOOTSTRAP", *ranges)[1][1]


def warnings(*ranges):
    return [row[0] for row in run("NOTES", *ranges) if row[0].startswith("Warning")]


def assert_holds(calculate):
    """`calculate` takes a range with the holidays, or with the setting that should equal them."""
    listed, joined, neither = (figures(calculate(rows)) for rows in (LISTED, JOINED, padded(settings(seed=1))))
    assert listed == joined != neither


@pytest.mark.parametrize("name", ["BOOTSTRAP", "STRIP_CAPLETS", "PRICE", "RISK"])
def test_they_hold_in_curves_vols_prices_and_risk(name):
    assert_holds(lambda rows: run(name, market() + rows + (BOOK if name in ("PRICE", "RISK") else [])))


def test_they_hold_in_an_overnight_discount_curve():
    ois = block("discount curve", ["instrument", "tenor", "rate"], ["OIS", "3M", 0.03], ["OIS", "7Y", 0.025])
    assert_holds(lambda rows: run("DISCOUNT", market() + ois + rows, [dt.date(2024, 7, 1), dt.date(2026, 1, 1)]))


def test_they_hold_in_a_pnl_whether_they_come_with_the_markets_or_the_trades():
    before, after = (market(day, method="constant", paths=1024) for day in (TODAY, dt.date(2024, 4, 3)))
    assert_holds(lambda rows: run("PNL", before + rows, after + rows, BOOK))
    assert run("PNL", before, after, BOOK + LISTED) == run("PNL", before + LISTED, after + LISTED, BOOK)
    assert "and holidays" in refusal("PNL", before, after + LISTED, BOOK)


def test_a_holiday_needs_no_overnight_fixing():
    days = NEW_YORK.businessDayList(ql.Date(1, 7, 2024), ql.Date(9, 7, 2024))
    rows = market(dt.date(2024, 7, 10), vols=False, conventions="ESTR")
    rows += block("fixings", ["date", "rate"], *([day.to_date(), 0.036] for day in days))
    assert f"the fixing of {FOURTH} is missing" in refusal("FORWARD", rows, dt.date(2024, 7, 1), "3M")
    assert value("FORWARD", rows + LISTED, dt.date(2024, 7, 1), "3M") == value(
        "FORWARD", rows + JOINED, dt.date(2024, 7, 1), "3M"
    )


def test_a_history_has_no_gap_on_a_holiday():
    days = [day.to_date() for day in NEW_YORK.businessDayList(ql.Date(2, 5, 2023), to_ql(dt.date(2023, 12, 20)))]
    rates = 0.03 + np.random.default_rng(1).normal(0, 5e-5, (len(days), 3)).cumsum(axis=0)
    rows = settings(conventions="EUR-6M", history_type="zero rate")
    rows += block("history", ["date", "1Y", "2Y", "3Y"], *([d, *r] for d, r in zip(days, rates.tolist(), strict=True)))
    assert_holds(lambda more: run("PART", run("CORR_HISTORY", rows + more), "volatilities"))
    assert value("PART", run("CORR_HISTORY", rows + LISTED), "summary", "changes") == len(days) - 1


def test_a_model_block_keeps_them():
    stored = run("CALIBRATE", market() + LISTED)
    assert figures(run("PRICE", stored, BOOK)) == figures(run("PRICE", market() + JOINED, BOOK))
    assert run("PRICE", stored, BOOK, LISTED) == run("PRICE", stored, BOOK)
    assert "holidays are missing" in refusal("PRICE", changed(stored, ["added holidays"], 1, 3.0), BOOK)
    assert "'added holidays' is missing" in refusal("PRICE", [r for r in stored if r[0] != "added holidays"], BOOK)


def test_the_stored_sample_still_has_its_holidays():
    stored = read_range(ROOT / "tests" / "stored_models" / "format_3_holidays.csv")
    assert not warnings(stored, padded(block("holidays", ["date"], [dt.date(2024, 7, 5)])))
    assert "made without 1 of them" in warnings(stored, padded(block("holidays", ["date"], [dt.date(2024, 7, 9)])))[0]


def test_beside_a_model_that_was_made_without_them_every_row_warns():
    for row in run("PRICE", run("CALIBRATE", market()), BOOK, LISTED)[1:]:
        assert row[3].startswith("Warning") and "the model block was made without" in row[3]


@pytest.mark.parametrize(
    "table",
    [
        [["holidays"], ["date"], [FOURTH]],
        [["Holidays"], [FOURTH], [dt.date(2024, 11, 28)]],
        [["Bank holidays"], ["Date", "Name"], ["4 Jul 2024", "Independence Day"]],
        [["holidays"], ["Holiday", "Date"], ["Independence Day", FOURTH]],
        [["holidays"], ["date"], [45477.0]],
        [["holidays"], ["New York"], [FOURTH], ["From the Federal Reserve"]],
        [["holidays"], ["date"], ["28/11/2024"], [], ["04/07/2024"]],
        [["holidays"], ["date"], [dt.date(2024, 11, 28)], [], ["holidays"], ["date"], [FOURTH], [FOURTH]],
    ],
)
def test_a_list_is_read_as_people_write_it_below_a_market_or_beside_it(table):
    rows = market(vols=False)
    beside = [[*row, *(table[r] if r < len(table) else [])] for r, row in enumerate(rows)]
    for given in (padded(rows + table), padded(beside)):
        assert first_end(given) == FOURTH + dt.timedelta(1)
        assert not warnings(given)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([["date"], [FOURTH], ["2024-13-45"]], "holidays"),
        ([["date"], [FOURTH], [], ["28 Nvember 2024"]], "Nvember"),
        ([["date", "name"], [FOURTH], ["soon", "Thanksgiving"]], "soon"),
        ([[FOURTH, dt.date(2025, 7, 4)], [dt.date(2024, 11, 28), dt.date(2025, 11, 27)]], "not read"),
        ([["date"], [5.0]], "holidays"),
        ([["date", "centre"], [FOURTH, "USNY"]], "'centre' is not read"),
        ([["date"], *([FOURTH + dt.timedelta(k)] for k in range(30))], "every business day"),
    ],
)
def test_what_cannot_be_used_is_refused_or_warned_of(table, words):
    said = [row[0] for row in call("NOTES", market(vols=False), padded(block("holidays", *table)))]
    assert any(text.startswith(("Warning", "#LMM")) and words in text for text in said), said


def test_dates_along_a_row_or_among_the_settings_are_not_lost():
    row = ["holidays", FOURTH]
    for rows in ([*market(vols=False), row], [*settings(seed=1)[:-1], row, [], *market(vols=False)]):
        assert call("NOTES", padded(rows))[-1][0].startswith("#LMM") or warnings(padded(rows))


def test_the_simple_conventions_have_no_days_to_close():
    assert "they are not used" in warnings(padded(flat_curve()), LISTED)[0]


def test_a_day_that_is_closed_already_changes_nothing():
    """Libor still fixes on a holiday of New York's."""
    rows = market(dt.date(2024, 7, 3), vols=False, conventions="USD-3M")
    assert run("BOOTSTRAP", rows + LISTED) == run("BOOTSTRAP", rows)


def python_market(holidays):
    given = {"valuation_date": TODAY, "conventions": "EUR-3M", "vol_type": "lognormal"}
    return lmm_xl.Market(QUOTES, caps=CAPS, holidays=holidays, **given)


@pytest.mark.parametrize(
    "given",
    [
        DAYS,
        set(map(str, DAYS)),
        business_days("New York").holidays,
        pd.DatetimeIndex(DAYS),
        pd.Series(DAYS),
        pd.DataFrame({"Date": DAYS}),
        {"date": DAYS},
        dict.fromkeys(DAYS, "a name"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_python_takes_them_in_any_form(given):
    end = dt.date(2024, 7, 5)
    assert python_market(given).discount("3M") == value("DISCOUNT", market() + LISTED, end)


def test_python_refuses_what_is_not_a_list_of_dates():
    assert python_market([]).discount("3M") == python_market(None).discount("3M")
    for given in ("2024-07-04", FOURTH, ["soon"], pd.DataFrame({"date": DAYS, "centre": "USNY"})):
        with pytest.raises(LmmError, match=r"^holidays"):
            python_market(given)
