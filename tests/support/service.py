"""The real thing: `printsvc serve` and `printsvc worker` as processes."""

import signal
import subprocess
import sys

import httpx

from tests.support.installed import ADMIN_PASSWORD, environment, install, new_database
from tests.support.needs import ROOT
from tests.support.programs import free_port, wait_until

ENDED = ("completed", "canceled", "aborted")


class Service:
    """`with Service(folder, BROKER_URL=...) as service:`. Keywords are settings, less the prefix.

    It begins with a migrated database that has `admin`. With DATABASE_URL or ADMIN_PASSWORD, or a data
    folder that is already there, it makes a true first start.
    """

    def __init__(self, folder, *arguments, command=(sys.executable, str(ROOT / "manage.py")), **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.data, self.log_file = folder, folder / "data", folder / "service.log"
        self.command, self.arguments = list(command), list(arguments)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.token = None
        if not (settings.keys() & {"DATABASE_URL", "ADMIN_PASSWORD", "DATA_DIR"} or self.data.exists()):
            settings["DATABASE_URL"], self.token = install(self.data)
        elif "DATABASE_URL" not in settings:
            settings["DATABASE_URL"] = new_database()
        self.env = environment({"DATA_DIR": self.data, "ADMIN_PASSWORD": ADMIN_PASSWORD} | settings)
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
        if arguments[0] == "restore" and self._api is None:
            self.token = None  # The backup's tokens take its place.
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
            self.token = self.token or self.run("create_token", "admin").stdout.strip()
            headers = {"Authorization": f"Bearer {self.token}"}
            self._api = httpx.Client(
                base_url=f"{self.url}/api/v1/",
                headers=headers,
                timeout=60,
                trust_env=False,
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

    def job(self, job_id, **query):
        return self.api.get(f"jobs/{job_id}/", params=query).raise_for_status().json()

    def wait_for(self, job_id, states=ENDED, timeout=60):
        # The server waits for an end at far less cost than it answers polls.
        query = {"wait": 1} if set(states) <= set(ENDED) else {}
        wait_until(lambda: self.job(job_id, **query)["state"] in states, timeout=timeout)
        return self.job(job_id)
