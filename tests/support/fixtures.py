"""Fixtures for every test that uses the domain in this process."""

import pytest


@pytest.fixture(autouse=True)
def _patient_intake(monkeypatch):
    """On a loaded machine, the few seconds for the verdict on a document could pass before it comes."""
    monkeypatch.setattr("printrender.inspection._PATIENCE", 120.0)


@pytest.fixture
def spool_dir(settings, tmp_path):
    settings.SPOOL_DIR = tmp_path / "spool"
    settings.FILE_UPLOAD_TEMP_DIR = settings.SPOOL_DIR / "incoming"
    settings.FILE_UPLOAD_TEMP_DIR.mkdir(parents=True)
    return settings.SPOOL_DIR


def _person(name, **flags):
    from django.contrib.auth.models import User

    from jobs.people.access import Actor

    return Actor(User.objects.create_user(name, password=f"{name}-password", **flags), "127.0.0.1")


@pytest.fixture
def owner(db, spool_dir):
    """Like the next three, an Actor. Its user's password is "owner-password"."""
    return _person("owner")


@pytest.fixture
def colleague(db, spool_dir):
    return _person("colleague")


@pytest.fixture
def operator(db, spool_dir):
    return _person("operator", is_staff=True)


@pytest.fixture
def admin(db, spool_dir):
    return _person("admin", is_staff=True, is_superuser=True)


@pytest.fixture
def device():
    """A fake printer on a real socket."""
    from tests.support.fake_printer import FakePrinter

    with FakePrinter() as printer:
        yield printer


@pytest.fixture
def office(admin, device):
    """The name of a queue, and its printer, for `device`. Nothing prints until `domain.forward`."""
    from ippgateway.outbound.setup import add_printer

    return add_printer(admin, name="office", uri=device.uri).name


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    """A real server and a desktop's CUPS, to print on a PilePrinter. Each starts when first used."""
    from tests.support.pile_ways import PrintRoom

    with PrintRoom(tmp_path_factory.mktemp("room")) as room:
        yield room


@pytest.fixture(params=["rest", "lp", "desktop"])
def way(request):
    """Each way in that `room.print` knows."""
    return request.param
