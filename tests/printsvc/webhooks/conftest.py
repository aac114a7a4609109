import pytest

from tests.printsvc.webhooks.receiver import Receiver


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening
