import ipaddress
import os
import shutil
import ssl
import subprocess
import tempfile
from datetime import timedelta
from pathlib import Path

import pytest
from cryptography import x509

from ippgateway.discovery.names import host_name
from printsvc.server import ListenError, certificates, self_made
from tests.support import needs
from tests.support.programs import wait_until

GET = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"


def connect(server):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context.wrap_socket(server.send())


def shown(server):
    with connect(server) as sock:
        return x509.load_der_x509_certificate(sock.getpeercert(binary_form=True))


def read(path):
    return x509.load_pem_x509_certificate(path.read_bytes())


def names(path):
    return {name.value for name in read(path).extensions[0].value}


@pytest.fixture
def ending(tmp_path, monkeypatch):
    """A file with a key, and a certificate that has a week left."""
    with monkeypatch.context() as patch:
        patch.setattr(self_made, "LIFETIME", timedelta(days=8))
        return self_made.self_made(tmp_path / "ending")


@pytest.mark.parametrize("name", ["print.example", "localhost", "127.0.0.1", host_name()])
def test_the_self_made_certificate_verifies_under_each_name(server, name):
    sock = server.send()
    context = ssl.create_default_context(cafile=server.folder / "tls/server.crt")
    with context.wrap_socket(sock, server_hostname=name) as sock:
        sock.sendall(b"GET /large HTTP/1.0\r\n\r\n")
        assert server.answer(sock) == (200, bytes(3_000_000))


def test_no_session_ticket_follows_the_handshake(server):
    with connect(server) as sock:
        sock.sendall(GET)
        server.answer(sock)
        assert (sock.version(), sock.session.has_ticket) == ("TLSv1.3", False)


def test_the_key_is_private(tmp_path):
    assert self_made.self_made(tmp_path).stat().st_mode & 0o777 == 0o600
    assert b"PRIVATE" not in (tmp_path / "server.crt").read_bytes()


def test_a_certificate_near_its_end_is_renewed_while_connections_stay_open(start, ending, tmp_path):
    server = start()
    first, old = shown(server), read(ending)
    with connect(server) as sock:
        ending.replace(tmp_path / "tls/server.pem")
        wait_until(lambda: shown(server) not in (first, old))
        sock.sendall(GET)
        assert server.answer(sock)[0] == 200
    assert shown(server) == read(tmp_path / "tls/server.crt")
    assert shown(server).not_valid_after_utc > old.not_valid_after_utc + timedelta(days=700)


@pytest.fixture
def cups_queue():
    """Prints as a CUPS queue does, through its backend, which pins certificates in its user's home."""
    needs.lab()  # It also asks the printer by SNMP.
    with tempfile.TemporaryDirectory() as home:
        backend = shutil.copy(needs.program("/usr/lib/cups/backend/ipp"), home)
        os.chmod(backend, 0o755)
        os.chmod(home, 0o777)
        (document := Path(home, "document")).write_text("Hello")

        def prints(uri):
            command = [backend, "1", "ann", "Report", "1", "", document]
            env = {
                "HOME": home,
                "TMPDIR": home,
                "DEVICE_URI": f"{uri}?waitjob=false&waitprinter=false",
            }
            user = 65534 if os.geteuid() == 0 else None  # root's pins would go to /etc/cups.
            result = subprocess.run(command, env=env, user=user, capture_output=True, timeout=60)
            assert list(Path(home).rglob("*.crt")), result.stderr
            return b"+cups-pki" not in result.stderr and result.returncode == 0

        yield prints


def test_a_cups_queue_at_an_address_that_we_do_not_know_outlives_new_certificates(
    start, cups_queue, tmp_path
):
    address, path = "192.0.2.77", tmp_path / "tls/server.pem"
    # In the lab it leads to us, though no interface has it, as behind NAT.
    subprocess.run([needs.program("ip"), "route", "replace", "local", address, "dev", "lo"], check=True)

    def prints(**settings):
        server = start(HOST=address, **settings)
        printed = cups_queue(f"ipps://{address}:{server.port}/ipp")
        server.process.terminate()
        server.process.wait(30)
        return printed

    assert prints(LIFETIME_DAYS=100)
    pinned = read(path)
    assert ipaddress.ip_address(address) not in names(path)
    assert prints(LIFETIME_DAYS=100, EXTRA_HOSTS=["new.example"])
    renamed = read(path)
    assert prints(RENEW_WITHIN_DAYS=200)
    assert len({pinned, renamed, read(path)}) == 3
    path.unlink()  # Which shows that the backend does check.
    assert not prints()
    assert prints(EXTRA_HOSTS=[address])


def test_addresses_in_use_are_noted_within_a_bound_and_renew_nothing(settings, tmp_path):
    first = read(self_made.self_made(tmp_path))
    for number in range(2):
        path = self_made.self_made(tmp_path, [f"2001:db8::{number}:{each}" for each in range(50)])
    assert read(path) == first
    known, settings.EXTRA_HOSTS = names(path), ["new.example"]
    added = names(self_made.self_made(tmp_path)) - known - {"new.example"}
    assert len(added) == self_made.MAX_USED
    assert ipaddress.ip_address("2001:db8::1:49") in added
    assert read(path).not_valid_after_utc > first.not_valid_after_utc


def test_processes_that_start_together_share_one_certificate(start, tmp_path):
    servers = [start() for _ in range(3)]
    assert {shown(server) for server in servers} == {read(tmp_path / "tls/server.crt")}
    assert {path.name for path in (tmp_path / "tls").iterdir()} == {"lock", "server.crt", "server.pem"}


def test_processes_with_different_names_settle_on_one_certificate(settings, tmp_path):
    made = []
    for name in ["a.example", "b.example"] * 2:
        settings.EXTRA_HOSTS = [name]
        made.append(read(self_made.self_made(tmp_path)))
    assert made[0] != made[1] == made[2] == made[3]
    assert {"a.example", "b.example"} <= names(tmp_path / "server.crt")


@pytest.mark.parametrize("advertised", [True, False])
def test_renaming_the_machine_renews_only_if_its_name_is_advertised(
    settings, monkeypatch, tmp_path, advertised
):
    settings.DISCOVERY = advertised
    self_made.self_made(tmp_path)
    monkeypatch.setattr("socket.gethostname", lambda: "renamed")
    assert ("printsvc-renamed.local" in names(self_made.self_made(tmp_path))) == advertised


@pytest.mark.parametrize("had_its_own", [False, True])
def test_the_pem_file_alone_restores_the_folder(tmp_path, had_its_own):
    saved, folder = self_made.self_made(tmp_path / "saved"), tmp_path / "restored"
    folder.mkdir()
    if had_its_own:
        self_made.self_made(folder)
    (folder / saved.name).write_bytes(saved.read_bytes())
    assert read(self_made.self_made(folder)) == read(folder / "server.crt") == read(saved)


def test_a_damaged_file_is_made_anew(tmp_path, ending):
    path = self_made.self_made(tmp_path)
    other_key = ending.read_bytes().partition(b"-----BEGIN CERT")[0]
    for damaged in (b"", path.read_bytes()[:400], other_key + (tmp_path / "server.crt").read_bytes()):
        path.write_bytes(damaged)
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self_made.self_made(tmp_path))
        assert path.read_bytes() != damaged


def test_the_admins_certificate_is_reloaded_once_its_key_matches(start, ending, tmp_path):
    old, new = ending.read_bytes(), self_made.self_made(tmp_path / "new").read_bytes()
    certificate, key = tmp_path / "chain.pem", tmp_path / "key.pem"
    certificate.write_bytes(old)
    key.write_bytes(old)
    server = start(TLS_CERT=str(certificate), TLS_KEY=str(key))
    assert shown(server) == read(ending)

    certificate.write_bytes(new)
    wait_until(lambda: "The previous certificate stays in use" in server.log())
    assert shown(server) == read(ending)

    key.write_bytes(new)
    wait_until(lambda: shown(server) == read(certificate))
    assert not (tmp_path / "tls").exists()


@pytest.mark.parametrize("content", [None, b"not PEM"])
def test_a_bad_certificate_stops_the_start_and_names_its_setting(settings, tmp_path, content):
    settings.TLS_CERT = settings.TLS_KEY = tmp_path / "own.pem"
    if content:
        settings.TLS_CERT.write_bytes(content)
    with pytest.raises(ListenError, match=r"PRINTSVC_TLS_CERT \(.*own\.pem\)"):
        certificates.Certificates()
