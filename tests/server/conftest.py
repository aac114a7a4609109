import contextlib
import http.client
import json
import socket
import subprocess
import sys
import time

import pytest

from tests.support.needs import ROOT


class Running:
    def __init__(self, stack, folder, **settings):
        self.folder, self._stack = folder, stack
        settings = json.dumps({"DATA_DIR": str(folder), "FILE_UPLOAD_TEMP_DIR": str(folder), **settings})
        command = [sys.executable, "-m", "tests.server.application", settings]
        self.process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE))
        stack.callback(self.process.kill)
        self.port = int(self.process.stdout.readline())

    def send(self, data=b""):
        sock = self._stack.enter_context(socket.create_connection(("127.0.0.1", self.port), timeout=30))
        sock.sendall(data)
        return sock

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
        deadline = time.monotonic() + 30
        while not condition(self.environ()):
            assert time.monotonic() < deadline
            time.sleep(0.02)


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
