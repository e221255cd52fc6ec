"""Vols and correlations from a history, against pandas, the single-curve functions, and known dynamics."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from support.markets import block, notes, numbers, refusal, run, sample, settings, summary

YEARS = np.arange(1, 9)
TENORS = [f"{year}Y" for year in YEARS]


def zero_rates(days=200, years=YEARS, seed=1):
    """In percent. The shocks of two tenors are correlated by their distance."""
    shocks = np.random.default_rng(seed).multivariate_normal(0 * years, np.exp(-abs(years - years[:, None]) / 40), days)
    rates = 3 + np.log1p(years) / 2 + 0.02 * shocks.cumsum(axis=0)
    return pd.DataFrame(rates.round(5), pd.bdate_range(end="2009-12-31", periods=days), years)


ZEROS = zero_rates()


def history(frame=ZEROS, header=TENORS, name="history (%)", **given):
    rows = (
        [day.date(), *(None if x != x else x for x in row)] for day, row in zip(frame.index, frame.values, strict=True)
    )
    return settings(**{"period": "1Y", **given}) + block(name, ["date", *header, None], *rows)


def forwards(zeros=ZEROS):
    factors = np.exp(-zeros / 100 * YEARS)
    return (factors / factors.shift(-1, axis=1) - 1).iloc[:, :-1]


def estimated(*ranges):
    result = run("CORR_HISTORY", *ranges)
    return numbers(run("PART", result, "correlation"), 1), numbers(run("PART", result, "volatilities"))[:, 1]


def agrees(rows, changes, a_year=252):
    matrix, vols = estimated(rows)
    assert matrix == pytest.approx(changes.corr().values, abs=1e-11)
    assert vols == pytest.approx(changes.std().values * a_year**0.5, rel=1e-11)


def edited(day, tenor, rate):
    frame = ZEROS.copy()
    frame.iloc[day, tenor] = rate
    return frame


def said(rows):
    return notes(run("CORR_HISTORY", rows))


LOGS = np.log(forwards())


@pytest.mark.parametrize(
    ("given", "changes", "a_year"),
    [
        ({}, LOGS.diff(), 252),
        ({"history_changes": "absolute", "trading_days": 260}, forwards().diff(), 260),
        ({"shift": 0.02}, np.log(forwards() + 0.02).diff(), 252),
        ({"shift": 0.02, "model_shift": 0.01}, np.log(forwards() + 0.01).diff(), 252),
        ({"compounding": "annual"}, np.log(forwards(100 * np.log1p(ZEROS / 100))).diff(), 252),
        ({"history_interval": "weekly", "history_start": "2009-04-01"}, LOGS[::-5][::-1].diff(), 52),
        ({"history_window": "3M"}, LOGS["2009-09-30":].diff(), 252),
        ({"history_start": "2009-06-01", "history_end": "2009-11-02"}, LOGS["2009-06-01":"2009-11-02"].diff(), 252),
        ({"valuation_date": "2009-11-02", "horizon": "4Y"}, LOGS[:"2009-11-02"].iloc[:, :3].diff(), 252),
    ],
)
def test_it_agrees_with_pandas(given, changes, a_year):
    agrees(history(**given), changes, a_year)


def test_monthly_rows_are_annualised_as_such():
    monthly = ZEROS.set_axis(pd.date_range(end="2009-12-31", periods=200, freq="BME"))
    agrees(history(monthly), LOGS.diff(), 12)


def test_the_components_rebuild_the_matrix():
    table = numbers(run("PART", run("CORR_HISTORY", history()), "components"))
    assert table[:, 4:].T * table[:, 1] @ table[:, 4:] == pytest.approx(LOGS.diff().corr().values)
    assert table[-1, 3] == pytest.approx(1) and (table[0, 4:] > 0).all()


def test_forwards_and_par_quotes_of_the_same_curves_give_the_same_estimate():
    factors = np.exp(-ZEROS / 100 * YEARS)
    agrees(history(100 * (1 - factors) / factors.cumsum(axis=1), history_type="par"), LOGS.diff())
    agrees(history(100 * forwards(), TENORS[:-1], history_type="forward"), LOGS.diff())
    agrees(settings(period="1Y") + run("HISTORY_FORWARDS", history()), LOGS.diff())


@pytest.mark.parametrize(
    "interpolation", ["log-linear", "linear zero", "hermite", "monotone convex", "linear discount"]
)
def test_each_day_is_bootstrapped_as_a_curve_would_be(interpolation):
    market = {"conventions": "EUR-3M", "valuation_date": "2009-12-31", "interpolation": interpolation, "period": "3M"}
    quotes = [("deposit", "3M"), ("FRA", "3x6"), ("deposit", "9M"), *(("swap", f"{y}Y") for y in (1, 2, 3, 5, 10))]
    header = ["3M", "3x6", "9M", "Swap 1Y", "2Y", "3Y", "5Y", "10Y"]
    table = run("HISTORY_FORWARDS", history(ZEROS[:30], header, **market))
    for day in (0, 29):
        rows = ([*quote, rate] for quote, rate in zip(quotes, ZEROS.values[day], strict=True))
        curve = run("BOOTSTRAP", settings(**market) + block("curve (%)", ["instrument", "tenor", "rate"], *rows))
        assert table[1 + day][1:] == pytest.approx([row[4] for row in curve[2:]], abs=1e-10)


def svensson_zeros(parameters, years):
    level, slope, hump, second, tau1, tau2 = parameters.T[..., None]
    one, two = ((1 - np.exp(-years / tau)) * tau / years for tau in (tau1, tau2))
    return level + slope * one + hump * (one - np.exp(-years / tau1)) + second * (two - np.exp(-years / tau2))


@pytest.mark.parametrize("roll", [None, "3M", "6M"])
def test_svensson_curves_give_their_forwards_at_constant_maturity_and_on_fixed_dates(roll):
    steps = np.random.default_rng(2).normal(0, [0.02, 0.03, 0.05, 0.05, 0.01, 0.03], (100, 6))
    parameters = np.array([4.5, -2, -3, 2, 1.2, 6]) + steps.cumsum(axis=0)
    years = np.array([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10])
    frame = pd.DataFrame(svensson_zeros(parameters, years), ZEROS.index[-100:])
    given = {"history_maturity": "fixed", "history_roll": roll} if roll else {}
    rows = history(frame, years, period="3M", history_interpolation="svensson", **given)

    def logs(ends):
        early = (ends - frame.index).days.values[:, None] / 365 + 1e-12
        times = early + np.arange(0 if roll else 1, {None: 41, "3M": 40, "6M": 39}[roll]) / 4
        return pd.DataFrame(np.log(np.expm1(np.diff(svensson_zeros(parameters, times) / 100 * times))))

    changes = logs(frame.index[[-1] * 100] if roll else frame.index).diff()
    if roll == "3M":
        is_earlier = frame.index <= "2009-09-30"
        changes[is_earlier] = logs(pd.DatetimeIndex(["2009-09-30"] * 100)).diff()[is_earlier]
    matrix, vols = estimated(rows)
    assert matrix == pytest.approx(changes.corr().values, abs=1e-4)
    assert vols == pytest.approx(changes.std().values * 252**0.5, rel=1e-4)


def test_missing_days():
    holed = edited([50, 120], 3, np.nan)
    changes = np.log(forwards(holed)).diff().dropna()
    agrees(history(holed), changes)
    for hole in ("#N/A", "n/a", "#N/A N/A", "."):
        agrees([[hole if cell is None and row[-1] else cell for cell in row] for row in history(holed)], changes)
    assert "2 day(s) with a hole" in said(history(holed))
    assert estimated(history(holed, missing_days="fill"))[0] == pytest.approx(LOGS.diff().corr().values, abs=0.02)
    agrees(history(edited(slice(100), 7, np.nan), horizon="5Y"), LOGS.iloc[:, :4].diff())
    # One absent day may be a holiday, unless a calendar says otherwise. A fortnight is not.
    absent = ZEROS.drop(ZEROS.index[[20, *range(100, 110)]])
    agrees(history(absent), np.log(forwards(absent)).diff().drop(ZEROS.index[110]))
    assert summary(run("CORR_HISTORY", history(absent, calendar="weekends")))["changes"] == len(absent) - 3
    agrees(history(ZEROS.asfreq("D").ffill()), LOGS.diff())


def test_scaling_recovers_the_vols_where_a_third_of_the_days_are_absent():
    whole = zero_rates(1500)
    thinned = whole.sample(frac=2 / 3, random_state=1).sort_index()
    rows, wanted = history(thinned, history_changes="absolute"), forwards(whole).diff().std().values * 252**0.5
    assert "days a year" in said(rows)
    assert estimated(rows, settings(missing_days="scale"))[1] == pytest.approx(wanted, rel=0.06)


def test_other_layouts_read_alike():
    rows = history()
    top, header, days = rows[:3], rows[4][:-1], rows[5:-1]

    def typed(day, form):
        return [day[0].strftime(form), *(f"{rate:.5f}%".replace(".", ",") for rate in day[1:])]

    for table in (
        [["history"], header, *days[::-1]],
        [["Zero rate history"], ["As of", *YEARS], *days, days[-1]],
        [header, *([day[0].toordinal() - 693594, *(rate / 100 for rate in day[1:])] for day in days)],
        [["history (bp)"], ["Date", *TENORS[::-1]], *([day[0], *(100 * x for x in day[:0:-1])] for day in days)],
        [["history"], [*header, "comment"], *(typed(day, "%d.%m.%Y") for day in days)],
        [["history"], header, *(typed(day, "%m/%d/%y") for day in days[:9]), ["#N/A"] * 9, *days[9:]],
    ):
        agrees(top + table, LOGS.diff())


def test_mistyped_and_stale_cells_are_pointed_out():
    day = ZEROS.index[60].date()
    assert "Warning" not in said(history(history_type="zero rate"))
    assert f"Warning: history, {day}, 4Y: 3.100% is out of line" in said(history(edited(60, 3, 3.1)))
    assert "2009-12-31, 8Y: 5.500% is out of line" in said(history(edited(-1, 7, 5.5)))
    assert f"{day}, 4Y: from here the rate stands still for 8" in said(history(edited(slice(59, 68), 3, 3.8)))
    assert f"{day}: the whole curve repeats" in said(history(edited(60, slice(None), ZEROS.values[59])))
    assert "against the order" in said(history(ZEROS.rename({ZEROS.index[60]: pd.Timestamp("2008-06-18")})))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (history(edited(60, 3, 385) / 100, name="history"), "2009-06-19, 4Y: this is 385.0000%"),
        (history(edited(slice(90, None), slice(None), ZEROS[90:] / 100)), "as if its unit changed"),
        (history(edited(slice(None), 2, ZEROS[3] / 100)), "history, 3Y: its rates reach"),
        (history(ZEROS / 8, name="history"), "more than one unit"),
        ([*history()[:-1], [dt.date(2010, 1, 4), "3.1x", *[3.0] * 7]], "2010-01-04, 1Y: '3.1x' is not a number"),
        ([*history()[:-1], [dt.date(2009, 12, 31), *ZEROS.values[-2]]], "2009-12-31: it is given twice"),
        (history(header=["12M", *TENORS[:-1]]), "1Y: it is given twice"),
        (history(header=[*TENORS[:-1], "EUSA8"]), "'EUSA8' is not a tenor"),
        (history(name="Swap rate history", history_type="zero rate"), "headers say par"),
        (history(header=[1, 3, 6, 12, 24, 36, 60, 120]), "months or years"),
        ([["history"], *history()[5:]], "no header row"),
        ([["history"], *map(list, zip(*history()[4:-1], strict=False))], "Transpose it"),
        (history(ZEROS - 4), "Set 'model shift' above"),
        (history(ZEROS[:3]), "2 change(s)"),
        (history(ZEROS * 0 + 3), "never moves"),
        (history(valuation_date="2001-01-01"), "'history end'"),
        (history(history_window=60), "with its unit"),
        (history(edited(60, 7, 39), history_type="par"), "2009-06-19, 8Y: no curve"),
    ],
)
def test_bad_input_is_refused(rows, words):
    assert words in refusal("CORR_HISTORY", rows)


@pytest.mark.parametrize(("market", "quotes"), [("ZAR", "caplets"), ("EUR", "caps")])
def test_a_history_stands_in_for_the_correlation(market, quotes):
    years = np.arange(1, 49) / 4
    frame = zero_rates(120, years).set_axis(pd.bdate_range(end="2005-01-21", periods=120))
    rows, past = sample(market, "settings", "curve", quotes), history(frame, years, period="3M")
    full = settings(method="constant", factors=15, horizon="4Y")
    result, estimate = run("CALIBRATE", rows, past, full), run("CORR_HISTORY", sample(market, "settings"), past, full)
    wanted = numbers(run("PART", estimate, "correlation"), 1)
    assert numbers(run("VIEW", result, "correlation"), 1) == pytest.approx(wanted, abs=1e-8)
    assert "estimated from the history" in notes(result) and "history changes = log" in notes(result)

    again = run("CALIBRATE", rows, estimate, past, full)
    assert numbers(run("VIEW", again, "correlation"), 1) == pytest.approx(wanted, abs=1e-8)
    assert "history: it is not used, as there is a correlation" in notes(again) and "cut off" not in notes(again)

    short = run("CALIBRATE", rows, history(frame.iloc[:, :8], years[:8], period="3M"), full)
    assert "end at 2Y, not 4Y" in notes(short) and "other resets" in notes(short)
    unnamed = run("CALIBRATE", rows, history(frame, [f"{year}Y" for year in years], "Rates", period="3M"), full)
    assert "name it 'history'" in notes(unnamed)


def test_the_notes_are_those_of_the_result():
    listed = "\n".join(row[0] for row in run("NOTES", history()))
    assert all(line in listed for line in said(history()).splitlines())


def test_log_changes_by_default_warn_where_low_forwards_make_them_mislead():
    def said(frame, **given):
        return notes(run("CORR_HISTORY", history(frame, **given)))

    low = ZEROS - forwards().values.min() * 100 + 0.15
    assert "Warning: history: forwards fall to" in said(low)
    assert "mislead" not in said(ZEROS) + said(low, history_changes="log") + said(low, model_shift=0.02)
