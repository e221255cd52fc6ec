"""Each calendar against QuantLib's, day by day from 1990 to 2100. Every difference is listed with its cause."""

import datetime as dt
import subprocess
import sys
from dataclasses import replace

import pytest
import QuantLib as ql

from lmm_xl import LmmError
from lmm_xl.conventions.calendars import CENTRES, business_days, calendar_name
from lmm_xl.conventions.markets import MARKETS
from lmm_xl.conventions.timeline import timeline
from support.markets import flat_curve, refusal, run, settings

# QuantLib's calendar, and the years in which the two are compared.
THEIRS = {
    "TARGET": (ql.TARGET(), 1999, 2100),  # it opened in 1999
    "Johannesburg": (ql.SouthAfrica(), 1995, 2100),  # QuantLib has today's holidays before they were enacted
    "SOFR": (ql.UnitedStates(ql.UnitedStates.SOFR), 1990, 2100),
    "London": (ql.UnitedKingdom(), 1990, 2100),
    "New York": (ql.UnitedStates(ql.UnitedStates.FederalReserve), 1990, 2100),
    "Zurich": (ql.Switzerland(), 1990, 2100),
    "Tokyo": (ql.Japan(), 1990, 2100),
    "Toronto": (ql.Canada(), 1990, 2100),
    "Sydney": (ql.Australia(), 1990, 2100),
}
ONLY_OURS = {
    "Johannesburg": [
        "1999-06-02 2006-03-01 2011-05-18 2014-05-07 2019-05-08",  # elections
        "1999-12-31 2000-01-03 2008-05-02 2011-12-27 2016-12-27",  # declared by the president
    ],
    "Tokyo": [
        # The equinoxes, or the Mondays after them. QuantLib's formula is a day early before 2000.
        "1990-03-21 1990-09-24 1991-03-21 1993-09-23 1994-09-23 1995-03-21 1997-03-20 1997-09-23 1998-09-23",
        "1999-03-22 1999-09-23",
        "2100-03-19 2100-09-22",  # the equinoxes of a year for which neither formula was made
    ],
    "Sydney": ["1993-04-26 1999-04-26 2004-04-26 2010-04-26 2026-04-27 2027-04-26"],  # Anzac Day, kept on a Monday
}
ONLY_THEIRS = {
    "Tokyo": [
        "1990-03-20 1991-03-20 1993-03-19 1993-09-22 1994-09-22 1995-03-20 1995-09-22 1997-03-19 1997-09-22",
        "1998-03-20 1998-09-22 1999-09-22 2100-03-18",  # the same equinoxes
        "1992-05-06 1997-05-06 1998-05-06 2003-05-06",  # a rule for a Sunday in Golden Week that dates from 2007
    ],
    "Sydney": [
        # Before 2011 the package does not move these holidays off a weekend. QuantLib always does.
        "1991-01-28 2002-01-28 2008-01-28 1994-01-03 2000-01-03 2005-01-03",
        "1992-12-28 1993-12-28 1998-12-28 1999-12-28 2004-12-28 2009-12-28 2010-12-28",
    ],
}


def holidays(calendar, first=1990, last=2100):
    return {day.to_date() for day in calendar.holidayList(ql.Date(1, 1, first), ql.Date(31, 12, last))}


@pytest.mark.parametrize("name", CENTRES)
def test_a_calendar_is_quantlibs_but_for_the_days_that_are_listed(name):
    calendar, first, last = THEIRS[name]
    ours = {day for day in business_days(name).holidays.tolist() if first <= day.year <= last}
    theirs = holidays(calendar, first, last)
    assert set(map(str, ours - theirs)) == set(" ".join(ONLY_OURS.get(name, [])).split())
    assert set(map(str, theirs - ours)) == set(" ".join(ONLY_THEIRS.get(name, [])).split())


def test_a_joined_calendar_is_closed_when_any_part_is():
    joined = ql.JointCalendar(THEIRS["London"][0], THEIRS["New York"][0], THEIRS["Zurich"][0])
    assert set(business_days("Zurich + new york+GBLO").holidays.tolist()) == holidays(joined)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("usny + gblo", "London+New York"),
        ("London+London", "London"),
        ("weekends+Tokyo", "Tokyo"),
        ("none+weekends", "weekends"),
        ("South Africa", "Johannesburg"),
        ("None", "none"),
    ],
)
def test_a_calendar_has_one_name_however_it_is_typed(typed, name):
    assert calendar_name(typed) == name


@pytest.mark.parametrize("name", ["Mars", "London+Mars", "London+", 3.0])
def test_an_unknown_calendar_is_refused_by_the_engine_and_in_a_cell(name):
    today = dt.date(2024, 1, 15)
    with pytest.raises(LmmError, match="is not a choice"):
        business_days(name)
    with pytest.raises(LmmError, match="is not a choice"):
        timeline(replace(MARKETS["ZAR"], calendar=name), today)
    assert "settings, calendar" in refusal("BOOTSTRAP", settings(valuation_date=today, calendar=name) + flat_curve())


def test_the_setting_joins_calendars():
    def first_end(calendar):
        given = settings(valuation_date=dt.date(2024, 4, 2), conventions="EUR-3M", calendar=calendar)
        return run("BOOTSTRAP", given + flat_curve())[1][1]

    assert (first_end("TARGET"), first_end("TARGET + New York")) == (dt.date(2024, 7, 4), dt.date(2024, 7, 5))


def test_the_holidays_package_is_loaded_only_for_a_calendar_that_needs_it():
    code = (
        "import sys, lmm_xl.conventions.overrides as o; o.business_days('weekends'); print('holidays' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"
