import contextlib
import socket
import threading

import pytest

from ippcodec import GroupTag
from ippgateway.outbound.client import (
    BadReply,
    Endpoint,
    PrinterClient,
    Unreachable,
    candidates,
    check_proxy,
    probe,
)
from tests.ippgateway.outbound.client.stand_ins import (
    CONTENT,
    PickyPrinter,
    answering,
    http,
    ipp,
    proxy,
    scripted,
)
from tests.support.programs import free_port


@pytest.fixture
def resolver(monkeypatch):
    """Makes `printer.test` resolve to the loopback ports that `look_up` gives."""

    def install(look_up):
        def getaddrinfo(host, port, flags=0, **_):
            if flags & socket.AI_NUMERICHOST:
                raise socket.gaierror(socket.EAI_NONAME, "Not a number")
            return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", ("127.0.0.1", each)) for each in look_up()]

        monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
        return "ipp://printer.test/ipp/print"

    return install


@pytest.fixture
def silent_port():
    """Its backlog is full, so the kernel drops further connections as a dead host would."""
    with socket.create_server(("127.0.0.1", 0), backlog=0) as server, socket.socket() as first:
        first.connect(server.getsockname())
        yield server.getsockname()[1]


def test_a_look_up_that_hangs_is_given_up(resolver, send):
    released = threading.Event()
    uri = resolver(lambda: released.wait() and [])
    try:
        with pytest.raises(Unreachable, match="looking up its name timed out"):
            send(uri, timeout=0.2)
    finally:
        released.set()


def test_an_unknown_name_is_unreachable(resolver, send):
    def unknown():
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    with pytest.raises(Unreachable, match=r"printer\.test, port 631: Name or service not known"):
        send(resolver(unknown))


def test_dead_addresses_do_not_hide_the_one_that_answers(resolver, silent_port, fake, send):
    send(resolver(lambda: [silent_port, free_port(), silent_port, fake.port]))
    assert len(fake.printed) == 1


def test_the_time_out_covers_all_addresses_together(resolver, silent_port, fake, send):
    with pytest.raises(Unreachable, match="timed out"):
        send(resolver(lambda: [silent_port] * 20 + [fake.port]), timeout=0.4)


def test_a_printer_that_is_off_is_unreachable(fake, send):
    fake.off()
    with pytest.raises(Unreachable, match="refused") as off:
        send(fake.uri)
    assert not off.value.delivered


def test_an_ipv6_address_keeps_its_brackets(send):
    with answering(http(ipp()), host="::1") as server:
        send(server.uri)
    (seen,) = server.seen
    assert seen.headers["Host"] == server.address
    assert seen.ipp.group(GroupTag.OPERATION).first("printer-uri") == server.uri


@pytest.mark.parametrize(
    ("address", "host", "printer_uri"),
    [
        (" printer.test ", "printer.test", "ipp://printer.test:631/ipp/print"),
        ("::1", "::1", "ipp://[::1]:631/ipp/print"),
        ("ipps://[fe80::1%25eth0]:443/a", "fe80::1%eth0", "ipps://[fe80::1]:443/a"),
        ("HTTP://printer.test/büro?x=1", "printer.test", "ipp://printer.test:80/b%C3%BCro?x=1"),
        ("https://büro.test", "büro.test", "ipps://xn--bro-hoa.test:443/ipp/print"),
    ],
)
def test_an_address_is_read_as_people_write_it(address, host, printer_uri):
    first = candidates(address)[0]
    assert (first.host, first.printer_uri) == (host, printer_uri)


@pytest.mark.parametrize("address", ["", "ftp://localhost", "localhost:99999", "local\nhost", "[::1", "a..b"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(ValueError, match="address"):
        candidates(address)


def test_the_usual_paths_are_tried_in_order():
    with PickyPrinter(path="/") as fake:
        assert probe(f"127.0.0.1:{fake.port}")[0].uri == fake.uri
    assert list(dict.fromkeys(head.path for head in fake.heads)) == [
        "/ipp/print",
        "/ipp/printer",
        "/ipp",
        "/",
    ]


def test_a_path_that_was_given_is_the_only_one_tried(fake):
    with pytest.raises(BadReply, match="404"):
        probe(f"127.0.0.1:{fake.port}/other")
    assert [head.path for head in fake.heads] == ["/other"]


def test_a_failed_guess_reports_the_path_that_had_a_printer():
    with PickyPrinter(path="/ipp") as fake, pytest.raises(BadReply, match="PRINTSVC_MAX_REPLY_SIZE"):
        probe(f"127.0.0.1:{fake.port}", max_reply=1000)


@pytest.mark.parametrize("scheme", ["http://", ""])
@pytest.mark.parametrize("tls", [False, True])
def test_a_proxy_carries_the_job_and_alone_sees_its_password(send, tls, scheme):
    with PickyPrinter(tls=tls) as fake, proxy() as via:
        send(Endpoint(fake.uri, proxy=f"{scheme}me:p%40ss@{via.address}"))
    (seen,), where = via.seen, f"127.0.0.1:{fake.port}"
    assert (seen.command, seen.path) == (("CONNECT", where) if tls else ("POST", f"http://{where}/ipp/print"))
    assert seen.headers["Proxy-Authorization"] == "Basic bWU6cEBzcw=="
    assert "Proxy-Authorization" not in fake.heads[0].headers
    assert [job.document for job in fake.printed] == [CONTENT]


@pytest.mark.parametrize("tls", [False, True])
def test_the_environment_sets_no_proxy(send, monkeypatch, tls):
    with PickyPrinter(tls=tls) as fake, proxy() as via:
        for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
            for spelling in (name, name.upper()):
                monkeypatch.setenv(spelling, "" if name == "no_proxy" else f"http://{via.address}")
        send(fake.uri)
    assert (via.seen, len(fake.printed)) == ([], 1)


def test_a_proxy_that_is_off_is_not_bypassed(fake, send):
    with pytest.raises(Unreachable, match="proxy"):
        send(Endpoint(fake.uri, proxy=f"127.0.0.1:{free_port()}"))
    assert fake.heads == []


@pytest.mark.parametrize("scheme", ["ipp:", "ipps:"])
@pytest.mark.parametrize(
    ("status", "cause"), [(407, "proxy wants a valid user"), (502, "proxy did not connect")]
)
def test_a_proxy_that_refuses_is_named(fake, scheme, status, cause):
    def refuse(handler):
        with contextlib.suppress(ValueError):  # CONNECT has no body.
            handler.drain()
        handler.wfile.write(http(status=status))

    with scripted(refuse) as via, pytest.raises(Unreachable, match=cause):
        PrinterClient(Endpoint(fake.uri.replace("ipp:", scheme), proxy=via.address)).attributes()


@pytest.mark.parametrize("status", [502, 503, 504])
def test_a_proxy_that_fails_after_the_upload_may_have_passed_it_on(fake, send, status):
    with answering(http(status=status)) as via, pytest.raises(BadReply, match="proxy") as failed:
        send(Endpoint(fake.uri, proxy=via.address))
    assert failed.value.delivered


@pytest.mark.parametrize(
    "text",
    [
        "socks5://a:1",
        "https://a",
        "http://",
        "a:0",
        "a:99999",
        "u:hunter2@a:x",
        "u:hunter2/@a",
        "a/b",
        "a b",
        "[::1",
    ],
)
def test_a_bad_proxy_is_refused_without_showing_its_password(text):
    for attempt in (check_proxy, lambda text: candidates("localhost", proxy=text)):
        with pytest.raises(ValueError, match="A proxy is written as") as bad:
            attempt(text)
        assert "hunter2" not in str(bad.value)
