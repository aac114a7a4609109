"""Offers for real and for nonsensical printers, judged by the capability checks of ipptool's suites."""

import json
import re
import subprocess
import threading
from dataclasses import asdict
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from random import Random
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from ippcaps import Device, check, missing_media, read_status, resolve
from ippcodec import Attribute, Attributes, Group, GroupTag, Message, Operation, decode, encode
from ippcodec.validity import problem
from tests.ippcaps.samples import A4, DESK, OFFICE, offer_of, size
from tests.support import needs, programs

# The attributes that an offer answers for. The IPP endpoint adds the others.
CAPABILITY = re.compile(
    r"\s*EXPECT [?!]?(color-|copies-|document-format-|feed-|finishings-|media-"
    r"|job-(account|creation|hold|priority|sheets)|print-|printer-(device-id|make-and-model|resolution)"
    r"|multiple-document-handling|number-up|orientation-|output-bin|overrides-|page-ranges|pages-per"
    r"|pwg-raster|sides-)"
)
LANGUAGE = {"attributes-charset": "utf-8", "attributes-natural-language": "en"}
CAPTURES = needs.shared_files("printers/*.ipp")


def read(path):
    return decode(path.read_bytes(), lenient=True).group(GroupTag.PRINTER)


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    folder = Path(needs.program("ipptool")).parents[1] / "share/cups/ipptool"
    texts = [(folder / f"ipp-{name}.test").read_text() for name in ("1.1", "2.0", "2.1", "everywhere")]
    lines = [line for text in texts for line in text.splitlines()]
    expectations = list(
        dict.fromkeys(line for line in lines if CAPABILITY.match(line) and "!media" not in line)
    )
    assert len(expectations) > 100
    request = (
        "{ OPERATION Get-Printer-Attributes GROUP operation-attributes-tag STATUS successful-ok "
        "ATTR charset attributes-charset utf-8 ATTR naturalLanguage attributes-natural-language en "
        "ATTR uri printer-uri $uri"
    )
    parts = [line for line in lines if line.startswith("DEFINE MEDIA_REGEX")][:1]
    for start in range(0, len(expectations), 100):  # ipptool takes at most 200 in one test.
        parts += [request, *expectations[start : start + 100], "}"]
    path = tmp_path_factory.mktemp("suite") / "capabilities.test"
    path.write_text("\n".join(parts))
    return path


class Replier(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        request = decode(self.rfile.read(int(self.headers["Content-Length"])))
        operation = Attributes.of(LANGUAGE)
        groups = [Group(GroupTag.OPERATION, operation), Group(GroupTag.PRINTER, self.server.attributes)]
        body = encode(Message(request.version, 0, request.request_id, groups))
        self.send_response(200)
        self.send_header("Content-Type", "application/ipp")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def judge(suite):
    """ipptool's complaints about some attributes. It also puts each through libcups's validation."""
    with HTTPServer(("127.0.0.1", 0), Replier) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()

        def complaints(attributes):
            server.attributes = attributes
            command = [needs.program("ipptool"), "-tI", f"ipp://127.0.0.1:{server.server_port}/", suite]
            result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
            passed = result.returncode == 0 and "[PASS]" in result.stdout and "[FAIL]" not in result.stdout
            return "" if passed else result.stdout + result.stderr

        yield complaints
        server.shutdown()


def assert_consistent(offer):
    """A client may send back any default, and any media that is listed."""
    offered = offer.attributes
    for name in offer.options:
        if default := offered.get(f"{name}-default"):
            assert check(Attributes([Attribute(name, default.values)]), offer).problems == []
    for entry in offered.all("media-col-ready") + offered.all("media-col-database"):
        if "media-size-name" in entry:
            assert check(Attributes.of({"media-col": entry}), offer).problems == []


@pytest.mark.parametrize("path", CAPTURES)
def test_a_queue_in_front_of_a_real_printer_passes_the_suites(path, judge):
    device = read(path)
    offer = offer_of(device)
    assert judge(offer.attributes) == ""
    assert_consistent(offer)
    on_roll = any(medium.roll_width for medium in Device(device).paper.loaded)
    usual = offer.attributes.first("media-ready") if on_roll else device.first("media-default")
    assert offer.attributes.first("media-default") == usual
    assert offer.attributes.first("color-supported") == device.first("color-supported")
    status = json.loads(json.dumps(asdict(read_status(device))))
    assert len(status["supplies"]) >= len(device.all("marker-names"))


@pytest.mark.parametrize(
    "offer",
    [
        offer_of(),
        offer_of({"media-size-supported": size(10050, 20025)}),
        offer_of(OFFICE, DESK, allow_raw=True),
        offer_of(OFFICE, defaults={"copies": 2}, enforced={"print-color-mode": "monochrome", "media": A4}),
    ],
    ids=["no printer", "unnamed size", "pool", "enforced"],
)
def test_other_queues_pass_the_suites(offer, judge):
    assert judge(offer.attributes) == ""
    assert_consistent(offer)


def test_a_queue_in_front_of_ippeveprinter_passes_the_suites(judge):
    with programs.ippeveprinter() as printer:
        asked = {"printer-uri": printer.uri, "requested-attributes": ["all", "media-col-database"]}
        group = Group(GroupTag.OPERATION, Attributes.of(LANGUAGE | asked))
        body = encode(Message((2, 0), Operation.GET_PRINTER_ATTRIBUTES, 1, [group]))
        request = Request(printer.uri.replace("ipp:", "http:"), body, {"Content-Type": "application/ipp"})
        with build_opener(ProxyHandler({})).open(request, timeout=60) as reply:
            device = decode(reply.read(), lenient=True).group(GroupTag.PRINTER)
    offer = offer_of(device)
    assert judge(offer.attributes) == ""
    assert_consistent(offer)
    assert set(offer.attributes.all("media-ready")) == set(device.all("media-ready"))
    assert offer.attributes.all("identify-actions-supported") == device.all("identify-actions-supported")


def test_a_pool_of_every_real_printer_passes_the_suites(judge):
    offer = offer_of(*map(read, sorted(needs.shared("printers").glob("*.ipp"))))
    assert judge(offer.attributes) == ""


def test_the_judge_refuses_a_printers_unrepaired_attributes(judge):
    assert "media-ready" in judge(read(needs.shared("printers/brother-ql-1110nwb.ipp")))


def scrambled(attributes, pool, random):
    """With some values, at any depth, swapped for those of unrelated attributes."""

    def values(attribute):
        for value in attribute.values:
            if random.random() < 0.15:
                yield random.choice(pool)
            elif isinstance(value.data, Attributes):
                yield type(value)(value.tag, scrambled(value.data, pool, random))
            else:
                yield value

    return Attributes(Attribute(a.name, list(values(a))) for a in attributes if random.random() > 0.05)


@pytest.mark.parametrize("seed", range(40))
def test_nonsense_from_a_printer_or_a_client_breaks_nothing(seed):
    random = Random(seed)
    real = read(random.choice(sorted(needs.shared("printers").glob("*.ipp"))))
    pool = [value for attribute in real for value in attribute.values[:2]]
    devices = [scrambled(device, pool, random) for device in (real, Attributes.of(OFFICE))]
    offer = offer_of(*random.sample(devices, random.randint(1, 2)))
    assert [found for attribute in offer.attributes if (found := problem(attribute))] == []
    assert json.dumps(asdict(read_status(devices[0])))

    defaults = (Attribute(n, a.values) for n in offer.options if (a := offer.attributes.get(f"{n}-default")))
    job = Attributes(
        attribute for attribute in defaults if attribute.name != random.choice(["media", "media-col"])
    )
    for _ in range(10):
        verdict = check(scrambled(job, pool, random), offer)
        assert json.dumps([asdict(found) for found in verdict.problems])
        assert check(verdict.accepted, offer).problems == []
        ticket = resolve(verdict.accepted, defaults=Attributes(), enforced=Attributes())
        assert missing_media(ticket, devices[0]) != ""
