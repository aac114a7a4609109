import asyncio
import re
import subprocess

import pytest
from ifaddr import IP, Adapter
from zeroconf.asyncio import AsyncZeroconf

from ippcodec import GroupTag, Operation
from ippgateway.discovery import advertising, names
from ippgateway.discovery.service import reachable
from tests.support import ipp, needs
from tests.support.programs import ippeveprinter, wait_until
from tests.support.service import Service


def ippfind(kind, service, *output):
    """What Avahi, an independent resolver, finds at the service's port."""
    command = [needs.program("ippfind"), "-T", "3", kind, "--port", str(service.port), *output]
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.splitlines()


def browse(kind, *options):
    command = [needs.program("avahi-browse"), "--terminate", "--parsable", *options, kind]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


def listed(*queues, kind="_ipp._tcp"):
    """Those that Avahi lists. Only this can show an absence, as ippfind misses some when its time is up."""
    lines = browse(kind)
    return {queue for queue in queues if f";{queue}\\032" in lines}


def names_by_port(queue):
    rows = (line.split(";") for line in browse("_ipp._tcp", "--resolve").splitlines() if line[:1] == "=")
    found = {(int(row[8]), re.sub(r"\\(\d{3})", lambda code: chr(int(code[1])), row[3])) for row in rows}
    return sorted((port, name) for port, name in found if name.startswith(f"{queue} "))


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
    wait_until(lambda: listed("found"), timeout=60)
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
        for subtype in ("", "_print._sub.", "_universal._sub."):
            wait_until(lambda kind=subtype + kind: listed("hall", kind=kind), timeout=60)
    for_apple = ["--txt-pdl", "image/urf", "--txt-urf", "W8", *keys]
    wait_until(lambda: ippfind("_ipps._tcp,_universal", service, *for_apple) == [expected], timeout=60)

    service.api.patch("queues/hall/", json={"access": "signed-in"}).raise_for_status()
    changed = expected.replace("none", "username,password")
    wait_until(lambda: ippfind("_ipp._tcp", service, *keys) == [changed], timeout=60)
    assert listed("hall")
    service.api.patch("queues/hall/", json={"shared": False}).raise_for_status()
    wait_until(lambda: not listed("hall"), timeout=60)


MORE_INFO = """{
    OPERATION Get-Printer-Attributes
    GROUP operation-attributes-tag
    ATTR charset attributes-charset utf-8
    ATTR language attributes-natural-language en
    ATTR uri printer-uri $uri
    STATUS successful-ok
    EXPECT printer-more-info WITH-VALUE "$ENV[IPPFIND_TXT_ADMINURL]"
    EXPECT printer-uri-supported WITH-VALUE "$uri"
}"""


@pytest.mark.parametrize("kind", ["_ipp._tcp", "_ipps._tcp"])
def test_the_advertised_address_leads_to_a_queue_that_agrees_with_its_record(lan, tmp_path, kind):
    needs.local_names()
    service, printer = lan
    name = kind.strip("_").partition(".")[0]
    service.add_printer(name, printer.uri)
    wait_until(lambda: listed(name, kind=kind), timeout=60)
    (script := tmp_path / "more-info.test").write_text(MORE_INFO)
    check = ["--path", f"/{name}$", "--exec", needs.program("ipptool"), "-t", "{}", str(script), ";"]
    report = wait_until(lambda: ippfind(kind, service, *check), timeout=60)
    assert "[PASS]" in "".join(report), report


def test_a_renamed_queue_and_a_stopped_server_say_goodbye(lan):
    """Without one, Avahi would list the old name for more than an hour."""
    service, printer = lan

    both = ("before-move", "after-move")
    service.add_printer("before-move", printer.uri)
    wait_until(lambda: listed(*both) == {"before-move"}, timeout=60)
    service.api.patch("queues/before-move/", json={"name": "after-move"}).raise_for_status()
    wait_until(lambda: listed(*both) == {"after-move"}, timeout=60)
    service.stop()
    wait_until(lambda: not listed(*both), timeout=60)
    service.start()
    wait_until(lambda: listed(*both) == {"after-move"}, timeout=60)


def test_a_second_server_does_not_take_a_queues_name_from_the_first(lan, tmp_path, monkeypatch):
    service, printer = lan
    usual = names.instance_name("twin", 0)
    service.add_printer("twin", printer.uri)
    wait_until(lambda: listed("twin"), timeout=60)

    async def ask_as_a_server_that_has_just_started():
        async with AsyncZeroconf(["127.0.0.1"]) as responder:
            responders = [responder.zeroconf] * len(advertising.SUBTYPES)
            return await advertising.Advertiser(responders, [], 0)._holder(usual)

    monkeypatch.setattr(advertising, "_ANSWER_WITHIN", 60_000)
    queue = ipp.send(service.ipp_uri("twin"), Operation.GET_PRINTER_ATTRIBUTES).group(GroupTag.PRINTER)
    assert f"urn:uuid:{asyncio.run(ask_as_a_server_that_has_just_started())}" == queue.first("printer-uuid")

    with Service(tmp_path, "--host", "0.0.0.0") as second:
        # Or it would depend on how soon the first answers.
        wait_until(lambda: any(uri.endswith("/twin") for uri in discovered(second)), timeout=60)
        second.add_printer("twin", printer.uri)
        found = dict(wait_until(lambda: len(both := names_by_port("twin")) == 2 and both, timeout=60))
        assert found[service.port] == usual and found[second.port].startswith(f"{usual} (")
        second.stop()


def test_addresses_that_stay_within_the_machine_are_a_last_resort():
    known = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "br-0123456789ab": "172.18.0.1", "br0": "10.0.0.2"}
    adapters = [Adapter(name, name, [IP(address, 24, name)]) for name, address in known.items()]
    assert reachable(adapters) == ["10.0.0.2"]
    assert reachable(adapters[:2]) == ["172.17.0.1"]
    assert reachable(adapters[:1]) == ["127.0.0.1"]


def test_long_queue_names_stay_distinct_within_a_label():
    first, second = (names.instance_name("x" * 100 + str(n), n) for n in (1, 2))
    assert first != second and len(first) == 63
