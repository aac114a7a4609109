"""A real server under a cap on memory, and what can be seen of it from outside."""

import contextlib
import os
import re
import sys
import threading
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.programs import wait_until
from tests.support.service import Service

MIB = 1 << 20
MEMORY_CAP = 1024 * MIB  # Of data and threads' stacks, for each process.
time_cap = pytest.mark.timeout(90, func_only=True)


class Capped(Service):
    def __init__(self, folder, **settings):
        command = (needs.program("prlimit"), f"--data={MEMORY_CAP}", sys.executable, needs.ROOT / "manage.py")
        super().__init__(folder, command=command, **settings)
        self.spool = Path(settings.get("SPOOL_DIR", self.data / "spool"))

    def files(self):
        """Those in the spool, and those that the server holds open there after deleting their names."""
        found = {str(path) for path in self.spool.rglob("*") if path.is_file()}
        for link in Path(f"/proc/{self.server.pid}/fd").iterdir():
            with contextlib.suppress(OSError):
                if (target := link.readlink()).is_relative_to(self.spool):
                    found.add(str(target))
        return found

    def job_ids(self):
        return [job["id"] for job in self.api.get("jobs/").raise_for_status().json()["results"]]

    @contextlib.contextmanager
    def leaving_nothing(self):
        jobs, files = self.job_ids(), self.files()
        yield
        wait_until(lambda: self.files() <= files)
        assert self.job_ids() == jobs

    @contextlib.contextmanager
    def memory_peaks(self):
        """Gives each process's peak resident bytes by its id. A thread looks for short-lived children."""
        peaks, done = {}, threading.Event()

        def look():
            for pid in _family(self.server.pid):
                if found := re.search(r"VmHWM:\s+(\d+) kB", _read(Path(f"/proc/{pid}/status"))):
                    peaks[pid] = int(found[1]) * 1024

        def watch():
            while not done.wait(0.05):
                look()

        for pid in _family(self.server.pid):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                Path(f"/proc/{pid}/clear_refs").write_text("5")  # Forgets the peak so far.
        (watcher := threading.Thread(target=watch)).start()
        try:
            yield peaks
        finally:
            done.set()
            watcher.join()
            look()


def _read(path):
    try:
        return path.read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def _family(pid):
    parents = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        if stat := _read(Path(f"/proc/{name}/stat")):
            parents[int(name)] = int(stat.rpartition(")")[2].split()[1])
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family
