import pytest

from tests.printsvc.api.client import Api
from tests.printsvc.webhooks.receiver import Receiver


@pytest.fixture
def as_owner(owner, office):
    return Api(owner)


@pytest.fixture
def as_operator(operator, office):
    return Api(operator)


@pytest.fixture
def as_admin(admin, office):
    return Api(admin)


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening
