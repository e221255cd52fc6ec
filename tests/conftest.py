import os

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support.workbook_checks")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that parallel workers finish together."""
    longest = "test_workbooks_in_calc", "test_command_line", "test_validation", "test_workbooks"
    items.sort(key=lambda item: longest.index(item.path.stem) if item.path.stem in longest else len(longest))


def pytest_sessionfinish(session):
    """In CI a skip is a failure: it would mean that Calc, or another tool, is missing."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nCI does not allow skipped tests.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
