import pytest

from tests.limits.capped import Capped
from tests.limits.doors import Ipp, Rest
from tests.support.fake_printer import FakePrinter


@pytest.fixture(scope="package")
def printer():
    with FakePrinter() as printer:
        yield printer


@pytest.fixture(scope="package")
def service(tmp_path_factory, printer):
    """With the default limits, but for those that would take long to reach. Its queue is `office`."""
    lowered = {
        "MAX_DOCUMENT_SIZE": "8MiB",
        "REQUEST_TIMEOUT": "3s",
        "DOCUMENT_TIMEOUT": "4s",
        "OPEN_JOB_TIMEOUT": "5s",
        "RENDER_MEMORY": "512MiB",
        "RENDER_TIMEOUT": "5s",
        "TRUSTED_PROXIES": "127.0.0.1",
    }
    with Capped(tmp_path_factory.mktemp("limits"), **lowered) as service:
        service.add_printer("office", printer.uri)
        yield service


@pytest.fixture(params=[Ipp, Rest], ids=["ipp", "rest"])
def door_to(request):
    return request.param


@pytest.fixture
def door(door_to, service):
    return door_to(service)
