"""printsvc and cupsd, side by side in front of one printer."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks import load
from tests.support import needs
from tests.support.programs import cupsd, wait_until
from tests.support.service import Service

KEEP_JOBS = ("DirtyCleanInterval 0\nMaxJobs 0", "SyncOnClose Yes")  # cupsd.conf, and cups-files.conf


@contextmanager
def queues(folder: Path, printer: Any) -> Iterator[tuple[Service, Any, list[str]]]:
    """The two servers, and the URIs of their queues, which are both called `bench`."""
    with Service(folder) as service, cupsd(*KEEP_JOBS) as cups:
        service.add_printer("bench", printer.uri)
        lpadmin = [needs.program("lpadmin"), "-h", cups.address, "-p", "bench", "-E", "-v", printer.uri]
        subprocess.run([*lpadmin, "-m", "everywhere"], check=True, timeout=60)
        wait_until(lambda: (cups.home / "ServerRoot/ppd/bench.ppd").exists())
        yield service, cups, [service.ipp_uri("bench"), f"ipp://{cups.address}/printers/bench"]


def wait_until_printed(uri: str) -> None:
    deadline = time.monotonic() + 120
    while load.job_states(uri, "not-completed"):
        assert time.monotonic() < deadline, f"{uri} is stuck"
        time.sleep(0.05)
