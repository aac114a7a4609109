"""New processes of `mortal`, forked from one that has done the imports. Those take most of a start."""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from tests.faults import mortal
from tests.support.programs import wait_until

_MODULES = (
    "celery.concurrency.thread",
    "celery.worker.components",
    "celery.worker.consumer",
    "ippgateway.outbound.tasks",
    "printsvc.management.commands.serve",
    "printsvc.management.commands.worker",
    "printsvc.urls",
)


class Process:
    """As much of Popen as the faults use. The nursery is its parent, and writes down how it ended."""

    def __init__(self, pid, status_file):
        self.pid, self._status_file = pid, status_file

    def poll(self):
        with suppress(FileNotFoundError, ValueError):
            return int(self._status_file.read_text())

    def wait(self, timeout=60):
        wait_until(lambda: self.poll() is not None, timeout)
        return self.poll()

    def send_signal(self, number):
        with suppress(ProcessLookupError):
            if self.poll() is None:
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


@contextmanager
def nursery(service):
    """Gives a function that starts a command of that installation."""
    started = []

    def spawn(*arguments):
        status_file = service.folder / f"{len(started)}.status"
        print(json.dumps([str(status_file), arguments]), file=parent.stdin, flush=True)
        started.append(Process(int(parent.stdout.readline()), status_file))
        return started[-1]

    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": service.env, "cwd": service.folder}
    with (
        service.log_file.open("ab") as log,
        subprocess.Popen([sys.executable, "-m", __name__], stderr=log, text=True, **options) as parent,
    ):
        try:
            yield spawn
        finally:
            for process in started:
                process.kill()
                process.wait()


def _fork_on_request():
    """Returns in each child, with its arguments."""
    status_files = {}

    def reap(*_):
        for pid in list(status_files):
            with suppress(ChildProcessError):
                if (ended := os.waitpid(pid, os.WNOHANG))[0]:
                    Path(status_files.pop(pid)).write_text(f"{os.waitstatus_to_exitcode(ended[1])}")

    signal.signal(signal.SIGCHLD, reap)
    for line in sys.stdin:
        status_file, arguments = json.loads(line)
        if not (pid := os.fork()):
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            return arguments
        status_files[pid] = status_file
        reap()
        print(pid, flush=True)
    sys.exit()


if __name__ == "__main__":
    mortal.arm()
    for name in _MODULES:
        import_module(name)
    assert threading.active_count() == 1, "a fork would lose the other threads"
    gc.freeze()
    sys.argv[1:] = _fork_on_request()
    import_module("printsvc.cli").main()
