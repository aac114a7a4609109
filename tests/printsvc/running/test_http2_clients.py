"""curl and Chromium speak HTTP/2 to a real `printsvc serve`."""

import json
import re
import subprocess

import pytest

from ippcodec import GroupTag, Operation, decode
from tests.support import ipp, needs
from tests.support.browser import chromium, sign_in, tab
from tests.support.pile import numbered

DOCUMENT = numbered(1, 2) + b"\n" * 3_000_000  # Larger than the windows.


@pytest.fixture(scope="module")
def queue(room):
    with room.queue() as queue:
        yield queue


def curl(service, path, *arguments, sent=b""):
    command = [needs.program("curl"), "-sS", "--noproxy", "*", "--cacert", service.data / "tls/server.crt"]
    command += ["-H", f"Authorization: {service.api.headers['Authorization']}", "-w", "%{http_version}"]
    url = f"https://127.0.0.1:{service.port}{path}"
    result = subprocess.run([*command, *arguments, url], input=sent, capture_output=True, timeout=60)
    assert (result.returncode, result.stdout[-1:]) == (0, b"2"), result.stderr
    return result.stdout[:-1]


def test_curl_prints_over_ipp(room, queue):
    request = ipp.request(Operation.PRINT_JOB, room.service.ipp_uri(queue.name)) + DOCUMENT
    streamed = ["-X", "POST", "-T", "-", "-H", "Content-Type: application/ipp"]
    reply = decode(curl(room.service, f"/printers/{queue.name}", *streamed, sent=request))
    room.service.wait_for(reply.group(GroupTag.JOB).first("job-id"))
    assert str(queue.printer.take_pile()) == "1 2"


def test_curl_prints_over_rest_and_waits_for_the_end(room, queue):
    form = ["-F", f"queue={queue.name}", "-F", "document=@-"]
    job = json.loads(curl(room.service, "/api/v1/jobs/", *form, sent=DOCUMENT))["id"]
    assert json.loads(curl(room.service, f"/api/v1/jobs/{job}/?wait=50"))["state"] == "completed"
    assert str(queue.printer.take_pile()) == "1 2"


def test_curl_gets_a_refusal_while_it_is_still_sending(room):
    body = ["--data-binary", "@-", "-H", "Content-Type: application/json"]
    assert b"PRINTSVC_MAX_JSON_SIZE" in curl(room.service, "/api/v1/jobs/", *body, sent=bytes(20 << 20))


def test_chromium_signs_in_and_prints(room, queue):
    url = f"https://127.0.0.1:{room.service.port}"
    with chromium() as browser, tab(browser, url, ignore_https_errors=True) as page:
        sign_in(page)
        page.goto(f"/?queue={queue.name}")
        loaded = page.evaluate("performance.getEntries().map(it => it.nextHopProtocol).filter(it => it)")
        assert len(loaded) > 2 and set(loaded) == {"h2"}
        file = {"name": "two.pdf", "mimeType": "application/pdf", "buffer": DOCUMENT}
        page.locator("[type=file]").set_input_files(file)
        page.get_by_role("button", name="Print", exact=True).click()
        page.wait_for_url(re.compile(r"/job/\d+/$"))
        room.service.wait_for(int(page.url.split("/")[-2]))
    assert str(queue.printer.take_pile()) == "1 2"
