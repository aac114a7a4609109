import gc
import time
from datetime import datetime

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests.support.needs import SHARED

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")

pytest_plugins = ["tests.support.fixtures"]


def pytest_configure(config):
    config.addinivalue_line("markers", "database: runs a second time, on PostgreSQL")
    config.addinivalue_line("markers", "long: takes minutes, and so starts early")
    config.pluginmanager.register(_LongFirst())


class _LongFirst:
    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, config, items):
        """Each process starts on its own share of the list. A long test that came last would run alone."""
        processes = getattr(config, "workerinput", {}).get("workercount", 1)
        long, share = [item for item in items if item.get_closest_marker("long")], len(items) // processes
        items[:] = [item for item in items if item not in long]
        for number, item in enumerate(long):
            items.insert(number % processes * (share + 1), item)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("django_db") or {"db", "transactional_db"} & set(item.fixturenames):
            item.add_marker("database")


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would search all the modules and tests again.


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    """Reports and allowances go by the day and the month, so no test starts in the last minute of one."""
    while (now := datetime.now().astimezone()).hour == 23 and now.minute == 59:
        time.sleep(1)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that skips for want of a program")


def _fail_if_skipped(config, report):
    """Only ../shared may be absent, since it is other people's data and no part of the project."""
    if (
        config.getoption("--no-skips")
        and report.skipped
        and (SHARED.exists() or "../shared" not in str(report.longrepr))
    ):
        report.outcome, report.longrepr = "failed", f"Skipped under --no-skips: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped(item.config, (yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped(collector.config, (yield))
