import datetime as dt

import numpy as np
import pytest
import QuantLib as ql

from support.markets import block, flat_curve, refusal, run, settings, value
from support.quantlib_oracle import to_ql

INDICES = {"SOFR": ql.Sofr, "ESTR": ql.Estr, "SONIA": ql.Sonia, "ZARONIA": ql.Zaronia}
TODAY = dt.date(2026, 4, 8)


@pytest.fixture(autouse=True)
def _no_fixings_left_in_quantlib():
    yield
    ql.IndexManager.instance().clearHistories()


def market(name="SOFR", today=TODAY, **more):
    return settings(valuation_date=today, conventions=name, **more) + flat_curve(0.04)


def daily(name, today):
    days = INDICES[name]().fixingCalendar().businessDayList(to_ql(today) - 300, to_ql(today) - 1)
    rates = np.random.default_rng(3).uniform(0.03, 0.05, len(days)).round(5).tolist()
    return [[day.to_date(), rate] for day, rate in zip(days, rates, strict=True)]


def fixings(*rows, name="fixings", header=("date", "rate")):
    return block(name, header, *rows)


def notes(rows):
    return "\n".join(row[0] for row in run("NOTES", rows))


@pytest.mark.parametrize("name", INDICES)
@pytest.mark.parametrize("today", ["2026-04-08", "2026-04-04", "2026-04-03", "2026-01-02", "2025-12-31"])
@pytest.mark.parametrize("reference", ["valuation", "spot"])
def test_compounded_fixings_agree_with_quantlib(name, today, reference):
    today = dt.date.fromisoformat(today)
    ql.Settings.instance().evaluationDate = to_ql(today)
    index = INDICES[name](ql.YieldTermStructureHandle(ql.FlatForward(to_ql(today), 0.04, ql.Actual365Fixed())))
    past, calendar = daily(name, today), index.fixingCalendar()
    index.addFixings([to_ql(date) for date, _ in past], [rate for _, rate in past])
    starts, expected = [date for date, _ in past[::-1][:80]] + [calendar.adjust(to_ql(today)).to_date()], []
    for start in map(to_ql, starts):
        end = calendar.advance(start, 3, ql.Months, ql.ModifiedFollowing, True)
        expected.append(ql.OvernightIndexedCoupon(end, 1.0, start, end, index).rate())
    rows = market(name, today, reference_date=reference) + fixings(*past[::-1])
    assert run("FORWARD", rows, starts, "3M")[0] == pytest.approx(expected, abs=1e-13)


def test_a_missing_fixing_is_named():
    past = daily("SOFR", TODAY)
    text = refusal("FORWARD", market() + fixings(*past[:-4], past[-3], past[-1]), "2026-03-02", "3M")
    assert "the fixing of 2026-04-01 is missing, and 1 more up to 2026-04-06. Add them to the 'fixings' block" in text
    assert "2026-04-07 is missing. Add it" in refusal("FORWARD", market(), "2026-04-07", "3M")


def test_todays_overnight_fixing_is_not_used():
    rows = market("SONIA")
    assert value("FORWARD", rows + fixings([TODAY, 0.09]), 0, "3M") == value("FORWARD", rows, 0, "3M")


def test_a_term_rate_is_the_fixing_of_the_spot_lag_before():
    rows = market("EUR-6M")
    given = rows + fixings(["2026-04-01", 0.021], ["2026-04-07", 0.022], [TODAY, 0.023])
    # Over Easter; a start after today whose fixing is past; and spot.
    assert run("FORWARD", given, ["2026-04-07", "2026-04-09", "2026-04-10"], "6M") == [[0.021, 0.022, 0.023]]
    assert value("FORWARD", rows, 0, "6M") == pytest.approx(0.04, abs=1e-3)
    assert "2026-04-02 is missing" in refusal("FORWARD", given, TODAY, "6M")
    assert "fixings are of the 6M rate" in refusal("FORWARD", given, "2026-04-07", "3M")
    assert "already made a payment" in refusal("SWAP_RATE", given, "2025-04-07", "5Y")
    for call in (("BOOTSTRAP",), ("SWAP_RATE", 0, "5Y"), ("FORWARD", 0, "3M")):
        assert run(call[0], given, *call[1:]) == run(call[0], rows, *call[1:])


def test_the_simple_conventions_take_term_fixings_only():
    past = fixings(["2026-02-20", 0.031])
    assert value("FORWARD", market("simple") + past, "2026-02-20", "3M") == 0.031
    assert "2026-02-21 is missing" in refusal("FORWARD", market("simple") + past, "2026-02-21", "3M")
    assert "need a calendar" in refusal("FORWARD", market("simple", fixing="arrears") + past, "2026-02-20", "3M")
    assert "'valuation date'" in refusal("FORWARD", flat_curve() + past, 0, "3M")


@pytest.mark.parametrize(
    ("name", "header", "rate"),
    [
        ("fixings (%)", ("date", "rate"), 7.25),
        ("Past fixings", ("Fixing date", "Fixing"), "7,25%"),
        ("3M JIBAR fixings", ("Date", "Rate (bp)"), 725),
        ("Historical fixings", ("Date", "JIBAR 3M"), 0.0725),
    ],
)
def test_other_layouts(name, header, rate):
    rows = [["2026-03-02", rate], ["2026-03-03", None], ["2026-03-02", rate]]
    for step in (1, -1):
        past = fixings(*(row[::step] for row in rows), name=name, header=header[::step])
        assert value("FORWARD", past + market("ZAR"), "2026-03-02", "3M") == 0.0725


def test_fixings_are_neither_curve_nor_history():
    past = fixings(*daily("SOFR", TODAY), [dt.date(2026, 4, 3), 0.04])
    assert run("BOOTSTRAP", market()[:-1] + past) == run("BOOTSTRAP", market())
    text = notes(market() + past)
    assert "history" not in text and "Warning: fixings: 1 not used" in text
    assert "no block claims" in refusal("BOOTSTRAP", [*market(), ["x"], *past[1:]])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (fixings(["2026-03-02", 0.07], ["2026-03-02", 0.071]), "fixings, 2026-03-02: there are two rates"),
        (fixings(["2026-03-02", 0.07]) + fixings(["2026-03-02", 7.1]), "there are two rates"),
        (fixings(["2026-04-09", 0.07]), "fixings, 2026-04-09: this is after the valuation date"),
        (fixings(["2026-03-02", 0.5]), "more than one unit"),
        (fixings(["3M", 0.07]), "'3M' is not a date"),
        (fixings(["2026-03-02", "high"]), "fixings, 2026-03-02: 'high' is not a number"),
        (fixings(["2026-03-02", 0.07], header=("date", "6M")), "they are of 6M, which"),
        (fixings(["2026-03-02", 0.07], name="ZARONIA fixings"), "they are of ZARONIA"),
        (fixings(["2026-03-02", 0.07], header=("date", "SOFR")), "they are of SOFR"),
        (fixings(["2026-03-02", 0.07], header=("date", "6M JIBAR")), "they are of 6M JIBAR"),
    ],
)
def test_bad_fixings_are_refused(rows, expected):
    assert expected in refusal("FORWARD", market("ZAR") + rows, 0, "3M")
