"""The commands against a real server. Most run in this process, which is quicker."""

import json
import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest
from django.core.management import get_commands

from ippcodec import Operation
from jobs.states import OUTCOME_UNKNOWN, UNCONFIRMED
from printsvc.client import COMMANDS, api, running
from tests.printsvc.client.link import CUT, LOST, Link
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.needs import ROOT
from tests.support.service import Service

pytestmark = pytest.mark.xdist_group("client")
PRINTSVC = [sys.executable, str(ROOT / "manage.py")]
PDF = pdf()


@pytest.fixture(scope="module")
def printer():
    with FakePrinter() as device:
        yield device


@pytest.fixture(scope="module")
def service(tmp_path_factory, printer):
    with Service(tmp_path_factory.mktemp("client"), DISCOVERY="off", MAX_DOCUMENT_SIZE="1MiB") as running:
        running.add_printer("office", printer.uri)
        running.api.patch("queues/office/", json={"is_default": True}).raise_for_status()
        running.api.post("queues/", json={"name": "paused", "printers": ["office"]}).raise_for_status()
        running.api.post("queues/paused/pause/").raise_for_status()
        yield running


@pytest.fixture
def link(service, monkeypatch, tmp_path):
    with Link(service.port) as between:
        monkeypatch.setenv("PRINTSVC_URL", between.url)
        monkeypatch.setenv("PRINTSVC_TOKEN", service.token)
        monkeypatch.chdir(tmp_path)
        (tmp_path / "a.pdf").write_bytes(PDF)
        yield between


@pytest.fixture
def run(link, capsys):
    def command(line, *more):
        name, *arguments = line.split()
        code = running.run(name, [*arguments, *more])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return command


def uploads(printer):
    return sum(request.code in (Operation.PRINT_JOB, Operation.SEND_DOCUMENT) for request in printer.requests)


def test_help_lists_our_commands_and_no_help_version_or_typo_makes_a_data_folder(tmp_path):
    env = os.environ | {"PRINTSVC_DATA_DIR": str(tmp_path / "data")}
    listed = re.findall(
        r"^  (\w+) +\w", subprocess.check_output([*PRINTSVC, "--help"], env=env, text=True), re.M
    )
    assert {*COMMANDS, *(name for name, app in get_commands().items() if app == "printsvc")} <= set(listed)
    assert "flush" not in listed
    assert re.match(rb"\d+\.\d+", subprocess.check_output([*PRINTSVC, "--version"], env=env))
    assert b"--port" in subprocess.check_output([*PRINTSVC, "serve", "--help"], env=env)
    mistyped = subprocess.run([*PRINTSVC, "prnt", "a.pdf"], env=env, capture_output=True, check=False)
    assert (mistyped.returncode, b"Did you mean print?" in mistyped.stderr) == (1, True)
    assert not list(tmp_path.iterdir())


def test_a_pipe_prints_with_no_django_and_gets_only_the_id(service, link):
    command = [sys.executable, "-X", "importtime", *PRINTSVC[1:], "print", "--wait"]
    result = subprocess.run(command, input=PDF, capture_output=True, check=True)
    assert b"django" not in result.stderr
    assert all(line.startswith(b"import time:") for line in result.stderr.splitlines())
    job = service.job(int(result.stdout))
    assert (job["state"], job["queue"], job["documents"][0]["size"]) == ("completed", "office", len(PDF))


def test_a_terminal_shows_progress_and_the_end(link):
    ours, theirs = pty.openpty()
    command, shown = [*PRINTSVC, "print", "a.pdf", "--wait"], b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        with suppress(OSError), open(ours, "rb", buffering=0) as screen:
            while chunk := screen.read(4096):
                shown += chunk
    assert re.search(rb"\rSending \[#+ *\] \d+%.*accepted on office.*Job \d+ is printed", shown, re.S)


def test_files_and_lps_options_make_one_job(run, tmp_path):
    (tmp_path / 'Größe "2".pdf').write_bytes(PDF)
    options = "Duplex=DuplexNoTumble landscape media-col={media-size={x-dimension=21000 y-dimension=29700}}"
    job = json.loads(run("print a.pdf -d paused -n 2 --json -o", options, 'Größe "2".pdf').out)
    assert [document["name"] for document in job["documents"]] == ["a.pdf", 'Größe "2".pdf']
    assert job["attributes"] == {
        "Duplex": "DuplexNoTumble",
        "landscape": True,
        "media-col": {"media-size": {"x-dimension": 21000, "y-dimension": 29700}},
        "copies": 2,
    }


def test_media_may_name_a_size_and_a_type_as_for_lp(run):
    checked = json.loads(run("print a.pdf --dry-run --json -o media=Stationery,A4").out)
    paper = {"media-type": "stationery", "media-size-name": "iso_a4_210x297mm"}
    assert checked["attributes"] == {"media-col": paper}


def test_a_warning_is_given_once(run, tmp_path):
    (tmp_path / "odd.txt").write_text("No font has \U0010fffd in it.")
    result = run("print odd.txt --wait")
    assert (result.code, result.err.count("printsvc: warning: ")) == (0, 1)


def test_the_manuals_examples_run(link, tmp_path):
    (tmp_path / "report.pdf").write_bytes(PDF)
    code = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/commands.md").read_text(), re.S))
    script = f'printsvc() {{ {shlex.join(PRINTSVC)} "$@"; }}\n{code}'
    assert "\tThe time\n" in subprocess.check_output(["sh", "-ec", script], text=True)


def test_a_job_whose_answers_are_lost_prints_once(run, link, printer):
    before, link.faults = uploads(printer), [LOST, CUT, None, LOST]
    result = run("print a.pdf -d office --wait -t once")
    assert (result.code, result.err, uploads(printer)) == (0, "", before + 1)
    assert [method for method, _, _ in link.requests].count("POST") == 3
    assert len(run("jobs --search once").out.splitlines()) == 1


def test_with_no_answer_the_outcome_is_unknown_and_the_key_makes_a_second_run_safe(run, link):
    link.faults = [LOST]
    first = run("print a.pdf -d paused -t doubt --retry-for 0")
    assert first.code == 3
    second = run("print a.pdf -d paused -t doubt", first.err.split()[-1])
    assert second.code == 0 and "already made job" in second.err
    assert [job["id"] for job in json.loads(run("jobs --search doubt --json").out)] == [int(second.out)]


def test_a_refusal_after_a_lost_answer_is_still_unknown(run, link):
    link.faults = [LOST, b"HTTP/1.0 403 Forbidden\r\n\r\n"]
    assert run("print a.pdf -d paused").code == 3


def test_exit_codes_tell_a_waiting_a_canceled_and_a_doubtful_job_apart(run, link, service):
    waiting = run("print a.pdf -d paused --timeout 0.1")
    assert waiting.code == 4
    link.faults = [LOST]
    assert run(f"cancel {waiting.out}").code == 0
    assert run(f"jobs {waiting.out} --wait").code == 1
    for state, reason in (("pending-held", OUTCOME_UNKNOWN), ("completed", UNCONFIRMED)):
        doubtful = service.job(int(waiting.out)) | {"state": state, "state_reasons": [reason]}
        link.faults = [b"HTTP/1.0 200 OK\r\n\r\n" + json.dumps(doubtful).encode()]
        assert run(f"jobs {waiting.out} --wait").code == 3


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("print a.pdf -o sides=both", 1, "two-sided-long-edge"),
        ("print a.pdf -d nowhere", 1, "nowhere"),
        ("print a.pdf missing.pdf", 1, "Cannot read missing.pdf: No such file"),
        ("print .", 1, "Is a directory"),
        ("print - -", 2, "only once"),
        ("cancel 999999", 1, "Cannot cancel job 999999"),
        ("jobs --state done", 1, "The states are"),
    ],
)
def test_a_refusal_names_its_cause(run, line, code, words):
    result = run(line)
    assert (result.code, result.out) == (code, "") and words in result.err


def test_a_file_over_the_limit_is_refused_with_the_limit(run, service, monkeypatch, tmp_path):
    monkeypatch.setenv("PRINTSVC_URL", service.url)
    (tmp_path / "large").write_bytes(bytes(32 << 20))
    result = run("print large --json")
    assert (result.code, json.loads(result.out)["status"]) == (1, 413)


def test_lists_go_on_over_pages_and_a_queue_shows_its_options(run, monkeypatch):
    monkeypatch.setattr(api, "_LARGEST_PAGE", 1)
    assert [line.split("\t")[0] for line in run("queues").out.splitlines()] == ["office", "paused"]
    assert "sides\tone-sided\tone-sided, two-sided-long-edge" in run("queues office").out


def test_the_self_made_certificate_is_trusted_only_when_named(run, service, monkeypatch):
    monkeypatch.setenv("PRINTSVC_URL", f"https://127.0.0.1:{service.port}")
    refused = run("print a.pdf -d paused")
    assert refused.code == 1 and "PRINTSVC_CA_FILE" in refused.err
    monkeypatch.setenv("PRINTSVC_CA_FILE", str(service.data / "tls/server.crt"))
    assert run("print a.pdf -d paused").code == 0


def test_the_token_goes_to_no_redirect_and_no_proxy_of_loopback(run, link, service, monkeypatch):
    with Link(service.port) as other:
        monkeypatch.setenv("http_proxy", other.url)
        monkeypatch.setenv("no_proxy", "")
        link.faults = [f"HTTP/1.0 307 Moved\r\nLocation: {other.url}/\r\n\r\n".encode()]
        result = run("queues")
        assert result.code == 1 and "redirects" in result.err and not other.requests


def test_another_host_is_reached_through_the_proxy(run, link, monkeypatch):
    monkeypatch.setenv("PRINTSVC_URL", "http://print.invalid/api/v1/")
    monkeypatch.setenv("http_proxy", link.url)
    monkeypatch.setenv("no_proxy", "")
    link.faults = [b'HTTP/1.0 200 OK\r\n\r\n{"results": [], "next": null}']
    assert run("queues --json").out == "[]\n"
    assert link.requests[0][1].startswith("http://print.invalid/api/v1/queues/")


def test_a_servers_text_brings_no_control_codes(run, link):
    link.faults = [b'HTTP/1.0 400 Bad\r\n\r\n{"detail": "a\\u001b[2J\\u009b\\r\\u007f"}']
    result = run("jobs --json")
    assert result.err == "printsvc: a?[2J? ?\n" and result.out.strip().isprintable()
