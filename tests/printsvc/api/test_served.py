"""The API on a real server: the manual's examples, waiting, races, and generated requests."""

import html
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest
import schemathesis
import standardwebhooks
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from playwright.sync_api import expect
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.printsvc.api.client import PDF
from tests.printsvc.webhooks.receiver import DRIP, Receiver
from tests.support import browser, needs
from tests.support.fake_printer import FakePrinter
from tests.support.programs import wait_until
from tests.support.service import Service

pytestmark = pytest.mark.xdist_group("api")
THREADS = 4


@pytest.fixture(scope="module")
def printer():
    with FakePrinter() as device:
        yield device


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(
        tmp_path_factory.mktemp("api"), HTTP_THREADS=THREADS, DISCOVERY="off", WEBHOOK_TIMEOUT="5m"
    ) as running:
        assert running.api.get("me/").json()["user"] == "admin"
        yield running
        assert "Traceback" not in running.log()


@pytest.fixture(autouse=True)
def no_webhooks_left(service, receiver):
    """Nothing may be sent to a port after its receiver has gone."""
    yield
    for webhook in service.api.get("webhooks/").json()["results"]:
        service.api.delete(f"webhooks/{webhook['id']}/").raise_for_status()


def test_the_manuals_examples_run(service, printer, receiver, tmp_path):
    needs.program("curl")
    (tmp_path / "invoice.pdf").write_bytes(PDF)
    env = {"PATH": os.environ["PATH"], "PRINTSVC_URL": service.url, "PRINTSVC_TOKEN": service.token}
    env |= {"PRINTER_URI": printer.uri, "RECEIVER": receiver.url}
    output = ""
    for language, code in re.findall(
        r"```(sh|python)\n(.*?)```", (needs.ROOT / "docs/rest.md").read_text(), re.S
    ):
        command = ["sh", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        result = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, code + result.stdout + result.stderr
        output += result.stdout
    assert (
        "Job is completed" in output and '"person","day","jobs"' in output and '"secret": "whsec_' in output
    )
    assert re.search(r'"results": \[\{"id": \d+, "name": "Invoice 1042"', output)


def test_the_reference_pages_commands_submit_jobs(service, printer, tmp_path):
    needs.program("curl")
    service.add_printer("office", printer.uri)
    (tmp_path / "invoice.pdf").write_bytes(PDF)
    env = {"PATH": os.environ["PATH"], "PRINTSVC_URL": service.url, "PRINTSVC_TOKEN": service.token}
    entry = service.api.get("docs/").text.partition('id="jobs_create"')[2]
    for number, code in enumerate(re.findall("<pre>(.*?)</pre>", entry, re.S)[:2]):
        command = html.unescape(code).replace("invoice-1042", f"page-{number}")
        reply = subprocess.run(["sh", "-ec", command], env=env, cwd=tmp_path, capture_output=True, check=True)
        assert json.loads(reply.stdout)["attributes"]["sides"] == "two-sided-long-edge"


@pytest.mark.database
def test_concurrent_retries_make_one_job(service, printer):
    service.add_printer("race", printer.uri)
    request = {"data": {"queue": "race"}, "files": {"document": PDF}, "headers": {"Idempotency-Key": "race"}}
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda _: service.api.post("jobs/", **request), range(8)))
    (job,) = service.api.get("jobs/?queue=race").json()["results"]
    assert {(reply.status_code, reply.json()["id"]) for reply in replies} == {(201, job["id"])}
    assert sum("Idempotent-Replayed" not in reply.headers for reply in replies) == 1


def test_more_clients_than_threads_wait_for_a_job_while_the_server_goes_on(service, printer):
    service.add_printer("slow", printer.uri)
    service.api.post("queues/slow/pause/").raise_for_status()
    path = f"jobs/{service.submit('slow', PDF)}/"
    with ThreadPoolExecutor(THREADS * 3) as pool:
        waiters = [pool.submit(service.api.get, path, params={"wait": 300}) for _ in range(THREADS * 3)]
        assert service.api.get(path, params={"wait": 0.5}).json()["state"] == "pending"
        assert not any(waiter.done() for waiter in waiters)
        service.api.post("queues/slow/resume/").raise_for_status()
        assert {waiter.result().json()["state"] for waiter in waiters} == {"completed"}


def test_a_large_chunked_upload_does_not_grow_the_server(service, printer):
    def peak_megabytes():
        return (
            int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{service.server.pid}/status").read_text())[1]) >> 10
        )

    def content():
        yield b'--b\r\nContent-Disposition: form-data; name="queue"\r\n\r\nbig\r\n'
        yield b'--b\r\nContent-Disposition: form-data; name="raw"\r\n\r\ntrue\r\n'
        yield b'--b\r\nContent-Disposition: form-data; name="document"; filename="big"\r\n\r\n'
        yield from (bytes(1 << 20) for _ in range(128))
        yield b"\r\n--b--\r\n"

    service.add_printer("big", printer.uri)
    service.api.patch("queues/big/", json={"allow_raw": True}).raise_for_status()
    before, headers = peak_megabytes(), {"Content-Type": "multipart/form-data; boundary=b"}
    reply = service.api.post("jobs/?dry_run=true", content=content(), headers=headers)
    assert reply.json()["documents"][0]["size"] == 128 << 20
    assert peak_megabytes() - before < 48


@pytest.mark.database
def test_a_dead_receiver_delays_neither_printing_nor_another_receiver(service, printer, receiver):
    with Receiver(DRIP) as dead:
        stuck = service.api.post("webhooks/", json={"url": dead.url}).json()["id"]
        service.add_printer("hooked", printer.uri)
        wait_until(lambda: dead.requests)
        receiver.replies = [503]
        secret = service.api.post(
            "webhooks/", json={"url": receiver.url, "events": ["job.completed"]}
        ).json()["secret"]
        job = service.submit("hooked", PDF)
        wait_until(
            lambda: (
                [payload["data"]["id"] for payload in receiver.payloads()].count(job)
                and len(receiver.requests) > 1
            )
        )
        _, headers, body = receiver.requests[-1]
        assert standardwebhooks.Webhook(secret).verify(body, headers)["data"]["state"] == "completed"
        assert len(dead.requests) == 1
        service.api.delete(f"webhooks/{stuck}/").raise_for_status()


def test_the_reference_page_is_styled_and_accessible_under_the_strict_policy(service):
    assert (
        "unsafe"
        not in httpx.get(f"{service.url}/api/v1/docs/", trust_env=False).headers["Content-Security-Policy"]
    )
    with browser.chromium() as chromium, browser.tab(chromium, service.url) as page:
        page.goto("/api/v1/docs/#unsupported-option")
        assert page.evaluate("getComputedStyle(document.querySelector('nav')).position") == "fixed"
        expect(page.locator("#unsupported-option")).to_be_in_viewport()
        page.get_by_label("Find a route").fill("cancel job")
        expect(page.locator("#jobs_cancel")).to_be_in_viewport()
        expect(page.locator("#jobs_list")).to_be_hidden()
        page.goto("/api/v1/docs/#jobs_create")
        expect(page.locator("#jobs_create pre").first).to_be_in_viewport()
        # The sections of routes are all alike, and axe takes long over them.
        page.evaluate("document.querySelectorAll('.routes + section.routes').forEach(node => node.remove())")
        browser.assert_accessible(page)


@pytest.mark.database
def test_generated_requests_find_no_server_error_and_no_reply_outside_the_schema(service, printer, receiver):
    needs.lab()
    service.add_printer("fuzz", printer.uri)
    service.api.post("queues/fuzz/pause/").raise_for_status()
    webhook = service.api.post("webhooks/", json={"url": receiver.url}).json()["id"]
    existing = {
        "name": "fuzz",
        "username": service.api.post("users/", json={"username": "fuzz"}).json()["username"],
        "number": 1,
        "delivery": service.api.post(f"webhooks/{webhook}/test/").json()["id"],
    }
    job = service.submit("fuzz", PDF)
    pinned = {"uri": printer.uri, "proxy": "", "url": receiver.url}  # The server must contact nothing else.
    conformance = [
        not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    schema = schemathesis.openapi.from_dict(service.api.get("schema/").json())
    statuses = set()

    def try_out(operation):
        modes = st.one_of(
            [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]
        )
        examples = 10 if operation.body or operation.query else 2

        @settings(max_examples=examples, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(modes, st.integers(0, 3))
        def run(case, astray):
            if isinstance(case.body, dict):
                case.body = case.body | {name: value for name, value in pinned.items() if name in case.body}
                if astray != 3 and "queue" in case.body:
                    case.body["queue"] = "fuzz"
                if case.method == "PATCH" and "/jobs/" not in case.path:
                    case.body.pop("name", None)
            elif isinstance(case.body, bytes | str):
                case.body = b"{"  # Whatever was generated might have named a host.
            if case.query and "wait" in case.query:
                case.query["wait"] = 0
            if astray != 3 and case.path_parameters:
                real = existing | {"id": job if "/jobs/" in case.path else webhook}
                case.path_parameters = {
                    name: real.get(name, made) for name, made in case.path_parameters.items()
                }
            response = case.call(
                service.url, headers={"Authorization": f"Bearer {service.token}"}, proxies={"http": ""}
            )
            case.validate_response(response, checks=conformance)
            statuses.add(response.status_code)

        run()

    found = [result.ok() for result in schema.get_all_operations()]
    for operation in sorted(found, key=lambda one: (one.method == "delete", "cancel" in one.path)):
        try_out(operation)
    assert {200, 201, 204, 400, 404, 409} <= statuses
