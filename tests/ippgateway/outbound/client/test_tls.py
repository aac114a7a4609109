import hashlib
import ssl

import pytest

from ippcodec import Operation, Status
from ippgateway.outbound.client import (
    CertificateChanged,
    Endpoint,
    PrinterClient,
    PrinterError,
    Refused,
    TlsFailed,
    probe,
)
from tests.ippgateway.outbound.client.stand_ins import CONTENT, PickyPrinter, http, ipp
from tests.support.fake_printer import self_signed


def only_tls(handler):
    return None if isinstance(handler.connection, ssl.SSLSocket) else http(status=426)


def secured(fake):
    return [isinstance(head.connection, ssl.SSLSocket) for head in fake.heads]


def test_the_certificate_is_pinned_and_another_gets_no_request_until_it_is_trusted(send):
    with PickyPrinter(tls=True) as fake:
        send(endpoint := Endpoint(fake.uri))
        shown = ssl.PEM_cert_to_DER_cert(ssl.get_server_certificate(("127.0.0.1", fake.port)))
        assert endpoint.certificate == (pin := hashlib.sha256(shown).hexdigest())
        fake.tls = self_signed()
        with pytest.raises(CertificateChanged) as changed:
            send(endpoint)
        assert (len(fake.heads), endpoint.certificate, changed.value.delivered) == (1, pin, False)
        send(Endpoint(fake.uri, certificate=bytes.fromhex(changed.value.fingerprint).hex(":").upper()))
        assert len(fake.printed) == 2


def test_426_moves_to_tls_for_good(send):
    with PickyPrinter(tls=True, gate=only_tls) as fake:
        endpoint = Endpoint(fake.uri.replace("ipps:", "ipp:"))
        send(endpoint)
        send(endpoint)
        assert secured(fake) == [False, True, True]
        fake.tls, fake.gate = None, lambda _: None
        with pytest.raises(TlsFailed):
            send(endpoint)
        assert [job.document for job in fake.printed] == [CONTENT] * 2


def test_guessing_the_path_does_not_go_back_to_plain():
    with PickyPrinter(tls=True, gate=only_tls, path="/ipp") as fake:
        endpoint, _ = probe(f"127.0.0.1:{fake.port}")
    assert endpoint.secure and endpoint.certificate
    assert secured(fake).count(False) == 1


@pytest.mark.parametrize("ignores_handshakes", [False, True])
def test_a_printer_that_only_upgrades_is_upgraded_and_pinned(send, ignores_handshakes):
    with PickyPrinter(gate=only_tls, upgrade=self_signed(), ignores_handshakes=ignores_handshakes) as fake:
        send(endpoint := Endpoint(fake.uri), timeout=4)
        assert [job.document for job in fake.printed] == [CONTENT]
        assert endpoint.quirks["tls"] == "upgrade"
        fake.upgrade = self_signed()
        with pytest.raises(CertificateChanged):
            send(endpoint)
    assert secured(fake) == [False, True]


def test_after_426_nothing_goes_in_plain_even_if_tls_fails(send):
    with PickyPrinter(gate=only_tls) as fake:
        endpoint = Endpoint(fake.uri)
        for _ in range(2):
            with pytest.raises(TlsFailed, match="did not switch") as failed:
                send(endpoint)
            assert not failed.value.delivered
        fake.tls = self_signed()
        send(endpoint)
    assert secured(fake) == [False, True]


def test_a_refusal_in_mid_upload_is_heard_over_tls(send, large):
    with PickyPrinter(tls=True) as fake:
        fake.fail(Operation.PRINT_JOB, http(ipp(Status.BUSY)), times=20)
        for _ in range(20):  # The reset races with our next write.
            with pytest.raises(Refused, match="busy"):
                send(fake.uri, document=large)


def test_426_over_tls_is_an_error_and_no_loop(send):
    with (
        PickyPrinter(tls=True, gate=lambda _: http(status=426)) as fake,
        pytest.raises(PrinterError, match="426"),
    ):
        send(fake.uri)
    assert len(fake.heads) == 1


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion:DeprecationWarning")
def test_old_tls_needs_the_switch():
    with PickyPrinter(tls=True) as fake:
        fake.tls.set_ciphers("DEFAULT:@SECLEVEL=0")
        fake.tls.minimum_version = fake.tls.maximum_version = ssl.TLSVersion.TLSv1
        with pytest.raises(TlsFailed, match="legacy TLS"):
            PrinterClient(Endpoint(fake.uri)).attributes()
        assert "printer-state" in PrinterClient(Endpoint(fake.uri, legacy_tls=True)).attributes()
