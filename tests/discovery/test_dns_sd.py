import subprocess

import pytest

from ippcodec import GroupTag, Operation
from ippgateway.discovery import names
from tests.support import ipp, needs
from tests.support.programs import ippeveprinter, wait_until
from tests.support.service import Service


def ippfind(kind, service, *output):
    """What Avahi, an independent resolver, finds at the service's port."""
    command = [needs.program("ippfind"), "-T", "2", kind, "--port", str(service.port), *output]
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.splitlines()


@pytest.fixture(scope="module")
def lan(tmp_path_factory):
    needs.lab()
    with ippeveprinter() as printer, Service(tmp_path_factory.mktemp("lan"), "--host", "0.0.0.0") as service:
        yield service, printer


def discovered(service):
    return [row["uri"] for row in service.api.get("discovered-printers/").json()["results"]]


def test_the_admin_is_shown_a_printer_until_it_is_added_and_never_our_own_queue(lan):
    service, printer = lan
    wait_until(lambda: any(f":{printer.port}/" in uri for uri in discovered(service)), timeout=60)
    (uri,) = [uri for uri in discovered(service) if f":{printer.port}/" in uri]
    service.add_printer("found", uri)
    wait_until(lambda: ippfind("_ipp._tcp", service, "--path", "/found$"), timeout=60)
    assert not [
        uri for uri in discovered(service) if f":{printer.port}/" in uri or f":{service.port}/" in uri
    ]


def test_a_queue_is_advertised_under_every_type_and_follows_changes(lan):
    service, printer = lan
    service.add_printer("hall", printer.uri, location="Hall")
    queue = ipp.send(service.ipp_uri("hall"), Operation.GET_PRINTER_ATTRIBUTES).group(GroupTag.PRINTER)
    name, uuid = queue.first("printer-dns-sd-name"), queue.first("printer-uuid").removeprefix("urn:uuid:")
    keys = [
        "--path",
        "/hall$",
        "--exec",
        "echo",
        "{service_name}|{txt_rp}|{txt_note}|{txt_uuid}|{txt_air}|{txt_duplex}",
        ";",
    ]
    expected = f"{name}|ipp/print/hall|Hall|{uuid}|none|T"
    for kind in ("_ipp._tcp", "_ipps._tcp"):
        for subtype in ("", ",_print", ",_universal"):
            wait_until(lambda kind=kind + subtype: ippfind(kind, service, *keys) == [expected], timeout=60)
    assert ippfind("_ipp._tcp", service, "--path", "/hall$", "--txt-pdl", "image/urf", "--txt-urf", "W8")

    service.api.patch("queues/hall/", json={"access": "signed-in"}).raise_for_status()
    changed = expected.replace("none", "username,password")
    wait_until(lambda: ippfind("_ipp._tcp", service, *keys) == [changed], timeout=60)
    service.api.patch("queues/hall/", json={"shared": False}).raise_for_status()
    wait_until(lambda: not ippfind("_ipp._tcp", service, *keys), timeout=60)


def test_long_queue_names_stay_distinct_within_a_label():
    first, second = (names.instance_name("x" * 100 + str(n), n) for n in (1, 2))
    assert first != second and len(first) == 63
