import contextlib
import functools
import http.client
import json
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.needs import ROOT
from tests.support.programs import wait_until


class Running:
    def __init__(self, stack, folder, **settings):
        self.folder, self._stack = folder, stack
        settings = json.dumps({"DATA_DIR": str(folder), "FILE_UPLOAD_TEMP_DIR": str(folder), **settings})
        command = [sys.executable, "-m", "tests.printsvc.server.application", settings]
        self._log = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._log, "bufsize": 0}
        self.process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, **pipes))
        stack.callback(self.process.kill)

    @functools.cached_property
    def port(self):
        line = self.process.stdout.readline()
        assert line, self.log()
        return int(line)

    def log(self):
        return Path(self._log.name).read_text()

    def send(self, data=b"", address="127.0.0.1"):
        sock = self._stack.enter_context(socket.create_connection((address, self.port), timeout=30))
        sock.sendall(data)
        return sock

    def close_later(self, sock):
        self._stack.enter_context(sock)

    def rest(self, sock):
        """All that comes until the server closes."""
        return b"".join(iter(lambda: sock.recv(1 << 16), b""))

    def answer(self, sock):
        with http.client.HTTPResponse(sock) as response:
            response.begin()
            return response.status, response.read()

    def ask(self, path="/", body=None, headers=None):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as client:
            client.request("GET" if body is None else "POST", path, body, headers or {})
            response = client.getresponse()
            return response.status, response.read()

    def environ(self, *args, **kwargs):
        return json.loads(self.ask(*args, **kwargs)[1])

    def until(self, condition):
        wait_until(lambda: condition(self.environ()))


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda **settings: Running(stack, tmp_path, **settings)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        folder = tmp_path_factory.mktemp("server")
        yield Running(
            stack, folder, EXTRA_HOSTS=["print.example"], MAX_DOCUMENT_SIZE=5 << 20, MAX_JSON_SIZE=99
        )
