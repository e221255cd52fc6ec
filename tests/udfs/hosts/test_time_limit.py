"""The minute that a cell has, and the run that a host abandons, on a clock that the tests move."""

from unittest import mock

import pytest

from lmm_xl import LmmError
from lmm_xl.numerics import progress
from lmm_xl_udfs.functions import FUNCTIONS, call
from lmm_xl_udfs.functions.registry import declared_in, worksheet_function
from lmm_xl_udfs.hosts.formula import evaluate
from lmm_xl_udfs.hosts.runs import ABANDONED, Runner
from lmm_xl_udfs.hosts.time_limit import TimeLimit
from lmm_xl_udfs.reports.routine import Input
from support.host_probes import probes


@pytest.fixture
def clock():
    with probes():
        yield mock.Mock(return_value=0.0)


def steady(seconds, start=0.0, end=1.0, step=0.05):
    """Reports, each as the seconds since the last and the fraction."""
    count = round(seconds / step)
    return ((step, start + (end - start) * (i + 1) / count) for i in range(count))


def cell(clock, *parts, zeros=()):
    @worksheet_function("", option="Anything")
    def lmm_timed(option=None):
        for part in parts:
            for seconds, fraction in part:
                clock.return_value += seconds
                progress.report(fraction)
        return [["done"]]

    FUNCTIONS.update(declared_in(locals()))  # until the probes are removed
    return evaluate("LMM_TIMED", [[[[0.0]]]], zeros, clock)[0][0]


@pytest.mark.parametrize(
    ("seconds", "said"), [(90, "90 seconds"), (600, "10 minutes"), (18000, "5 hours"), (864000, "10 days")]
)
def test_a_long_cell_stops_after_a_second_with_its_estimate(clock, seconds, said):
    assert cell(clock, [(10, 0.0)], steady(seconds)) == (
        f"#LMM: LMM_TIMED: a cell may take a minute, and this would take about {said}. "
        "Press the Price button, or lower 'paths'."
    )
    assert 11 <= clock() < 11.5


@pytest.mark.parametrize("name", ["LMM_CROSS_CHECK", "LMM_LATTICE"])
def test_a_function_with_no_button_has_its_own_remedy(clock, name):
    limit = TimeLimit(clock, name)
    limit(0.0)
    clock.return_value = 61.0
    with pytest.raises(LmmError, match="'lattice steps'"):
        limit(0.5)


def test_a_close_call_is_watched_for_longer(clock):
    assert "about 63 seconds" in cell(clock, steady(63))
    assert 3 < clock() < 10


@pytest.mark.parametrize(
    "parts",
    [
        [[(12, 0.001)], steady(59, 0.001)],
        [steady(0.6, 0, 0.0001), steady(40, 0.0001)],
        [[(0, 0.001), (8, 0.002), (5, 0.003)], steady(30, 0.003)],
        [steady(20, 0, 0.5), steady(3, 0.5, 0.501), steady(20, 0.501)],
        [steady(20), steady(20)],
    ],
    ids=["compilation", "slow start", "later compilation", "slow stretch", "two runs"],
)
def test_no_false_alarm(clock, parts):
    assert cell(clock, *parts) == "done"


def test_a_fall_starts_a_new_estimate(clock):
    assert "about 10 minutes" in cell(clock, steady(2), steady(600))
    assert clock() < 3.5


def test_sparse_reports_still_give_an_estimate(clock):
    assert "about 10 minutes" in cell(clock, steady(600, step=2))


@pytest.mark.parametrize("end", [0.0, 0.99])
def test_a_minute_that_has_really_passed_stops_it(clock, end):
    assert "Price button" in cell(clock, steady(1, 0, end), steady(100, end, end))
    assert 60 < clock() < 60.2


def test_the_second_reading_of_a_zero_shares_the_minute(clock):
    assert "Price button" in cell(clock, list(steady(40)), zeros=[0])


def test_a_stopped_cell_is_not_cached_and_python_has_no_limit(clock):
    assert "Price button" in cell(clock, list(steady(100)))
    assert call("LMM_TIMED", 0.0) == [["done"]]


def test_a_run_is_replaced_only_once_its_host_has_stopped_polling(clock, tmp_path):
    runner, held = Runner(clock), [Input("Data", "A1:B1", [["hold", str(tmp_path)]])]
    first = runner.start("calibrate", held)
    with runner.excused():
        clock.return_value += 50
    with pytest.raises(LmmError, match="still running"):
        runner.start("calibrate", held)
    clock.return_value += ABANDONED
    second = runner.start("calibrate", [Input("Data", "A1", [[1.0]])])
    with pytest.raises(LmmError, match="later press"):
        runner.poll(first)
    runner.cancel(first)
    while runner.poll(second):
        pass
    assert runner.finish(second, [])[0].rows[2] == [1.0]
