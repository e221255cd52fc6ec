import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that parallel workers finish together."""
    items.sort(key=lambda item: item.path.stem not in ("test_command_line", "test_validation", "test_workbooks"))


def pytest_sessionfinish(session):
    """In CI a skip is a failure: it would mean that Calc, or another tool, is missing."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nCI does not allow skipped tests.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
