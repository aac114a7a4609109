"""The main job, with nothing faked: a real server, real clients and a real IPP printer."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import httpx
import pytest

from tests.support import needs
from tests.support.documents import pdf
from tests.support.programs import ippeveprinter, redis_server, wait_until
from tests.support.service import Service


@pytest.mark.database
@pytest.mark.parametrize("mode", ["embedded", "redis"])
def test_a_pdf_from_each_door_arrives_byte_for_byte(tmp_path, mode):
    over_ipp, over_rest = pdf("over IPP"), pdf("over REST", pages=2)
    (tmp_path / "a.pdf").write_bytes(over_ipp)
    with ExitStack() as stack:
        printer = stack.enter_context(ippeveprinter())
        settings = {"BROKER_URL": stack.enter_context(redis_server()).url} if mode == "redis" else {}
        service = stack.enter_context(Service(tmp_path, **settings))
        if mode == "redis":
            service.start_worker()
        service.add_printer("office", printer.uri)
        ipptool = [
            needs.program("ipptool"),
            "-t",
            "-f",
            tmp_path / "a.pdf",
            service.ipp_uri("office"),
            "print-job.test",
        ]
        subprocess.run(ipptool, check=True, timeout=60)
        second = service.submit("office", over_rest)
        assert [service.wait_for(job_id)["state"] for job_id in (second - 1, second)] == ["completed"] * 2
        assert [path.read_bytes() for path in printer.documents()] == [over_ipp, over_rest]
        assert f"job={second} job.completed" in service.log() and service.token not in service.log()
        assert service.stop() == 0


def paste_the_demo_command(service):
    needs.program("curl")
    before = set(service.data.glob("demo-output/*"))
    command = re.findall(r"^  (echo .*)$", service.log(), re.M)[-1]
    subprocess.run(command, shell=True, check=True, timeout=60, env={"PATH": os.environ["PATH"]})
    wait_until(lambda: set(service.data.glob("demo-output/*.pdf")) - before, timeout=60)
    (page,) = set(service.data.glob("demo-output/*.pdf")) - before
    text = subprocess.run([needs.program("pdftotext"), page, "-"], capture_output=True, text=True).stdout
    assert "Hello from printsvc" in text


def test_the_wheel_serves_the_demo_its_pages_and_its_static_files_from_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=needs.ROOT,
        check=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    # -S keeps the editable install of the checkout off the path.
    paths = [str(tmp_path / "site"), *(path for path in sys.path if path.endswith("site-packages"))]
    command = [sys.executable, "-S", "-c", "from printsvc.cli import main; main()"]
    service = Service(tmp_path / "run", "--demo", command=command, ADMIN_PASSWORD="")
    service.env["PYTHONPATH"] = os.pathsep.join(paths)
    with service, httpx.Client(base_url=service.url, trust_env=False, timeout=60) as browser:
        paste_the_demo_command(service)
        page = browser.get("/sign-in/").raise_for_status()
        links = re.findall(r'(?:href|src)="(/static/[^"]+)"', page.text)
        assert links and all(browser.get(link).status_code == 200 for link in links)
        password = re.search(r"password: (\S+)", service.log())[1]
        form = {
            "username": "admin",
            "password": password,
            "csrfmiddlewaretoken": browser.cookies["printsvc_csrf"],
        }
        assert browser.post("/sign-in/", data=form).status_code == 302

        service.stop()
        service.start()
        paste_the_demo_command(service)
        assert service.log().count("password:") == 1
