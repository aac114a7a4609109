"""The real thing: `printsvc serve` and `printsvc worker` as processes."""

import os
import secrets
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import psycopg

from tests.support.needs import ROOT
from tests.support.programs import free_port, wait_until

ADMIN_PASSWORD = "correct horse battery"
ENDED = ("completed", "canceled", "aborted")


def _new_database():
    """A database of its own when the suite runs on PostgreSQL."""
    if not (url := os.environ.get("TEST_DATABASE_URL")):
        return ""
    name = f"service_{secrets.token_hex(6)}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return urlsplit(url)._replace(path=f"/{name}").geturl()


class Service:
    """`with Service(folder, BROKER_URL=...) as service:`. Keywords are settings, less the prefix."""

    def __init__(self, folder, *arguments, command=(sys.executable, str(ROOT / "manage.py")), **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.data, self.log_file = folder, folder / "data", folder / "service.log"
        self.command, self.arguments = list(command), list(arguments)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {"DATA_DIR": self.data, "ADMIN_PASSWORD": ADMIN_PASSWORD} | settings
        if "DATABASE_URL" not in settings:
            settings["DATABASE_URL"] = _new_database()
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("PRINTSVC_")}
        self.env |= {f"PRINTSVC_{name}": str(value) for name, value in settings.items()}
        self.processes = []
        self.server = None
        self._api = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__(True)
            raise
        return self

    def __exit__(self, failed=None, *_):
        for process in self.processes:
            process.kill()
            process.wait()
        if self._api:
            self._api.close()
        if failed:
            print(self.log()[-20000:])

    def spawn(self, *arguments):
        with self.log_file.open("ab") as log:
            process = subprocess.Popen(
                [*self.command, *arguments], env=self.env, cwd=self.folder, stdout=log, stderr=log
            )
        self.processes.append(process)
        return process

    def start(self):
        started = self.log().count("printsvc is at")
        self.server = self.spawn("serve", "--port", str(self.port), *self.arguments)
        wait_until(
            lambda: self.server.poll() is not None or self.log().count("printsvc is at") > started,
            timeout=120,
        )
        assert self.server.poll() is None, self.log()

    def stop(self, how=signal.SIGTERM):
        self.server.send_signal(how)
        return self.server.wait(60)

    def start_worker(self):
        return self.spawn("worker")

    def run(self, *arguments, check=True):
        """Run another command of the same installation."""
        result = subprocess.run(
            [*self.command, *arguments],
            env=self.env,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert not check or result.returncode == 0, result.stderr
        return result

    def log(self):
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def ipp_uri(self, queue):
        return f"ipp://127.0.0.1:{self.port}/printers/{queue}"

    @property
    def api(self):
        """An HTTP client for /api/v1/, with the admin's token (also in `token`)."""
        if self._api is None:
            self.token = self.run("create_token", "admin").stdout.strip()
            headers = {"Authorization": f"Bearer {self.token}"}
            self._api = httpx.Client(
                base_url=f"{self.url}/api/v1/", headers=headers, timeout=60, trust_env=False
            )
        return self._api

    def add_printer(self, name, uri, **more):
        response = self.api.post("printers/", json={"name": name, "uri": uri, **more})
        assert response.status_code == 201, response.text
        return response.json()

    def submit(self, queue, document, **fields):
        response = self.api.post(
            "jobs/", data={"queue": queue, **fields}, files={"document": ("document", document)}
        )
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.api.get(f"jobs/{job_id}/").raise_for_status().json()

    def wait_for(self, job_id, states=ENDED, timeout=60):
        wait_until(lambda: self.job(job_id)["state"] in states, timeout=timeout)
        return self.job(job_id)
