import pytest

from tests.ippgateway.inbound.client import Client


@pytest.fixture
def ipp(office):
    """An anonymous client on the local network, which calls itself ann."""
    return Client(f"/printers/{office}", name="ann")
