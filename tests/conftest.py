import os
from pathlib import PurePath

import pytest
from hypothesis import settings
from xdist.scheduler import LoadFileScheduling

pytest.register_assert_rewrite("support.workbook_checks")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def unit_of_work(test):
    """The name of a test's file. The Windows tests are one unit, as they share a PC."""
    path = PurePath(test.partition("::")[0])
    return "windows" if path.parent.name == "windows" else path.stem


class Scheduling(LoadFileScheduling):
    def _split_scope(self, nodeid):
        return "windows" if unit_of_work(nodeid) == "windows" else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config, log):
    return Scheduling(config, log)


def pytest_collection_modifyitems(items):
    """The longest go first, so that parallel workers finish together."""
    longest = ["windows", "test_workbooks_in_calc", "test_command_line", "test_validation", "test_workbooks"]
    places = {unit: place for place, unit in enumerate(longest)}
    items.sort(key=lambda item: places.get(unit_of_work(item.nodeid), len(longest)))


def pytest_sessionfinish(session):
    """In CI a skip is a failure: it would mean that Calc, Wine or another tool is missing."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nCI does not allow skipped tests.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
