"""The study of a history and a market's timeline, called with no cells."""

import datetime as dt

import numpy as np
import pytest

from lmm_xl.conventions.overrides import ConventionOverrides, market_timeline
from lmm_xl.conventions.tenor import Tenor
from lmm_xl.diagnostics import LmmError, Log, setting
from lmm_xl.market.history.data import History, HistoryColumn
from lmm_xl.market.history.options import HistoryOptions, SharedSettings
from lmm_xl.market.history.study import estimate_correlation, study_history
from support.markets import block, numbers, run, settings

DATES = np.busday_offset("2009-01-05", np.arange(120))
TENORS = ["1Y", "2Y", "3Y", "4Y", "5Y"]
RATES = 0.03 + 1e-4 * np.random.default_rng(1).standard_normal((120, 5)).cumsum(axis=0).cumsum(axis=1)
ANNUAL = ConventionOverrides(period=Tenor(12))


def test_the_estimate_has_the_digits_of_the_cells():
    rows = ([day, *row] for day, row in zip(DATES.tolist(), RATES.tolist(), strict=True))
    result = run("CORR_HISTORY", settings(period="1Y") + block("history", ["date", *TENORS], *rows))
    log, history = Log(), History.of(DATES[::-1], TENORS[::-1], RATES[::-1, ::-1])
    found = estimate_correlation(history, HistoryOptions(), market_timeline(None, None, ANNUAL, log), None, log)
    assert np.array_equal(found.matrix, numbers(run("PART", result, "correlation"), 1))
    assert found.labels == ("1Y", "2Y", "3Y", "4Y")
    assert (log.defaults["history type"], log.defaults["horizon"]) == ("zero rate", Tenor(60))


def test_a_spike_is_a_warning_about_its_day_and_tenor():
    rates, log = RATES.copy(), Log()
    rates[50, 2] += 0.01
    assert study_history(
        History.of(DATES, TENORS, rates, "zero rate"), HistoryOptions(), log, overrides=ANNUAL
    ).forwards
    (note,) = (note for note in log.notes if note.is_warning)
    assert (note.subject.block, note.subject.item) == ("history", (DATES[50].item(), "3Y"))


def test_log_changes_cannot_wait_for_a_fitted_shift():
    history, shared = History.of(DATES, TENORS, RATES), SharedSettings(model_shift="fit")
    with pytest.raises(LmmError, match="model shift: log changes"):
        _ = study_history(history, HistoryOptions(), Log(), shared=shared).estimate
    assert study_history(history, HistoryOptions(changes="absolute"), Log(), shared=shared).estimate.changes == 119


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: History.of(DATES, TENORS, 100 * RATES), "Give decimals"),
        (lambda: History.of(DATES, TENORS, RATES.T), "a row for each day"),
        (lambda: History.of(DATES, ["1Y", "12M", *TENORS[2:]], RATES), "repeated"),
        (lambda: History.of(DATES[[0, 0, 1]], TENORS, RATES[:3]), "2009-01-05: it is repeated"),
        (lambda: History.of(DATES, ["soon", *TENORS[1:]], RATES), "not a tenor"),
        (lambda: History.of(["never"] * 120, TENORS, RATES), "needs dates"),
        (lambda: History(DATES, [HistoryColumn("1Y", Tenor(12))], RATES[:, :1], "yield"), "kind of rate"),
        (lambda: HistoryOptions(changes="relative"), "history changes"),
        (lambda: HistoryOptions(interval=Tenor(days=3)), "history interval"),
        (lambda: HistoryOptions(window=Tenor()), "history window"),
        (lambda: HistoryOptions(end="2009-01-01"), "history end"),
        (lambda: HistoryOptions(trading_days=52), "trading days"),
        (lambda: ConventionOverrides(calendar="Mars"), "calendar"),
        (lambda: ConventionOverrides(period=Tenor(24)), "period"),
        (lambda: ConventionOverrides(spot_lag=-1), "spot lag"),
        (lambda: ConventionOverrides(end_of_month="no"), "end of month"),
        (lambda: market_timeline("JPY", None, ANNUAL, Log()), "not a known market"),
        (lambda: market_timeline("SOFR", None, ANNUAL, Log()), "real dates"),
    ],
)
def test_bad_values_are_refused(make, words):
    with pytest.raises(LmmError, match=words):
        make()


def test_a_calendar_puts_the_simple_conventions_on_dates():
    log = Log()
    found = market_timeline(None, dt.date(2024, 1, 2), ConventionOverrides(calendar="TARGET"), log)
    assert not found.conventions.textbook
    assert {"conventions", "spot lag"} <= set(log.defaults)
    assert not {"calendar", "payment lag"} & set(log.defaults)


def test_an_override_with_no_effect_is_a_warning():
    log = Log()
    market_timeline("simple", None, ConventionOverrides(curve_day_count="ACT/360"), log)
    assert [note.subject for note in log.notes if note.is_warning] == [setting("curve day count")]
