import socket
import ssl
import threading
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ippgateway import fetch
from printsvc.webhooks import transport
from tests.printsvc.webhooks.receiver import DRIP, FLOOD, HANG_UP, Receiver


def post(url, timeout=30):
    return transport.post(url, {}, b"{}", timeout)


@pytest.fixture
def lookups(monkeypatch):
    """Every name is at ::1, where nothing listens, and then at 127.0.0.1."""
    asked = []

    def look_up(host, *_, **__):
        asked.append(host)
        return [(None, None, None, "", (address, 0)) for address in ("::1", "127.0.0.1")]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return asked


def test_a_name_is_resolved_once_and_its_addresses_are_tried_in_turn(receiver, lookups):
    host = f"hooks.test:{receiver.server_port}"
    assert post(f"http://{host}/hook?key=1") == (204, "", 0)
    ((path, headers, _),) = receiver.requests
    assert (path, headers["host"], lookups) == ("/hook?key=1", host, ["hooks.test"])


def test_no_redirect_is_followed_and_no_proxy_is_used(receiver, monkeypatch):
    with Receiver() as elsewhere:
        for variable in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(variable, elsewhere.url)
        monkeypatch.setenv("no_proxy", "")
        receiver.replies = [(307, {"Location": elsewhere.url})]
        assert "not followed" in post(receiver.url).error
        assert (len(receiver.requests), elsewhere.requests) == (1, [])


def test_a_receiver_that_drips_is_cut_off(receiver):
    receiver.replies = [DRIP]
    assert "PRINTSVC_WEBHOOK_TIMEOUT" in post(receiver.url, 0.3).error


def test_a_name_server_that_is_silent_is_cut_off(monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: done.wait() and [])
    assert "no answer in time" in post("http://slow.test/", 0.1).error
    done.set()


def test_a_reply_without_end_is_not_read(receiver):
    receiver.replies = [FLOOD, (200, {"X-Big": "x" * 1_000_000}), HANG_UP]
    assert post(receiver.url) == (200, "", 0)
    assert "connection failed" in post(receiver.url).error
    assert "connection failed" in post(receiver.url).error


def test_the_certificate_must_be_trusted_and_match_the_name(tmp_path, lookups, monkeypatch):
    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=hooks"),
        datetime.now(UTC),
    )
    certificate = (
        x509.CertificateBuilder(
            name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
        )
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("hooks.test")]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, file = serialization.Encoding.PEM, tmp_path / "both.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(certificate.public_bytes(pem) + secret)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(file)
    monkeypatch.setattr(fetch, "authorities", fetch.authorities.__wrapped__)
    with Receiver(tls=tls) as receiver:
        url = f"https://hooks.test:{receiver.server_port}/"
        assert "CERTIFICATE_VERIFY_FAILED" in post(url).error
        monkeypatch.setenv("SSL_CERT_FILE", str(file))
        assert post(url).status == 204
        assert "mismatch" in post(url.replace("hooks", "other")).error
