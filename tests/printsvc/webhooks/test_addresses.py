"""The guard. Nothing here can connect or ask a name server: both are replaced."""

import socket

import pytest

from jobs.errors import Invalid
from printsvc.webhooks import addresses, manage, transport

NAMES = {
    "inside.test": ["10.1.2.3"],
    "sly.test": ["10.1.2.3", "169.254.7.7"],
    "sly6.test": ["fe80::7%lo"],
}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def look_up(host, *_, **__):
        if host not in NAMES:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [(None, None, None, "", (address, 0)) for address in NAMES[host]]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(transport, "_exchange", lambda *_: pytest.fail("It would have connected."))


@pytest.mark.parametrize(
    "host",
    [
        *("169.254.7.7", "169.254.7.7.", "169.254.1799", "2851997447", "0xa9fe0707", "0xA9.0xFE.7.7"),
        *("[fe80::7]", "[FEBF::7]", "[::ffff:169.254.7.7]", "[::ffff:a9fe:707]", "[::a9fe:707]"),
        *("[64:ff9b::a9fe:707]", "[2002:a9fe:707::1]", "sly.test", "SLY.test", "sly6.test", "224.0.0.7"),
    ],
)
def test_a_link_local_address_is_refused_when_set_and_when_sending(admin, host):
    with pytest.raises(Invalid, match="link-local"):
        manage.create(admin, url=f"http://{host}/hook")
    assert "link-local" in transport.post(f"http://{host}/hook", {}, b"", 5).error


@pytest.mark.parametrize(
    "url",
    [
        *("", "inside.test/hook", "ftp://inside.test/", "http:///hook", "http://inside.test:99999/"),
        *("http://me:pw@inside.test/", "http://inside.test/a\r\nX: y", "http://[fe80::7%25lo]/"),
        *(
            "http://0251.0376.7.7/",
            "http://169.254.7.%37/",
            "http://１６９.254.7.7/",
            "http://xn--/",
            "http://[/",
        ),
    ],
)
def test_a_url_that_is_not_plainly_http_is_refused(admin, url):
    with pytest.raises(Invalid) as refusal:
        manage.create(admin, url=url)
    assert refusal.value.field == "url"


@pytest.mark.parametrize(
    ("host", "address"),
    [("127.0.0.1", "127.0.0.1"), ("[::1]", "::1"), ("[fd00::7]", "fd00::7"), ("inside.test", "10.1.2.3")],
)
def test_loopback_and_private_addresses_are_allowed(host, address):
    assert addresses.resolve(addresses.parse(f"https://{host}:8443/hook"), 5) == [address]


def test_a_name_that_does_not_resolve_yet_is_kept_and_checked_at_each_attempt(admin, monkeypatch):
    url = manage.create(admin, url="http://later.test/hook").url
    assert "Cannot find the address of later.test" in transport.post(url, {}, b"", 5).error
    monkeypatch.setitem(NAMES, "later.test", ["169.254.7.7"])
    assert "link-local" in transport.post(url, {}, b"", 5).error
