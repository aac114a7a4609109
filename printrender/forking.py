"""The fork server: a process with the libraries loaded, which never sees a document and makes the children.

A fork takes a few milliseconds, where a new Python with its libraries takes hundreds.
"""

import atexit
import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

PDF_ONLY, EVERYTHING = b"p", b"e"  # What a child will need loaded.
_PATIENCE = 10.0


class Fork:
    """`channel` leads to the child. The fork server kills it when the lifeline closes, however that comes."""

    def __init__(self, libraries: bytes) -> None:
        (self.channel, theirs), (self._lifeline, held) = socket.socketpair(), socket.socketpair()
        with theirs, held:
            _server.ask(libraries, [theirs.fileno(), held.fileno()])

    def end(self) -> int | None:
        """Once it has gone: its exit status, or minus the signal. None if the fork server has gone too."""
        try:
            self._lifeline.settimeout(_PATIENCE)
            self._lifeline.shutdown(socket.SHUT_WR)
            return int(self._lifeline.recv(16))
        except (OSError, ValueError):
            return None
        finally:
            self.drop()

    def drop(self) -> None:
        """End it without waiting."""
        self.channel.close()
        self._lifeline.close()


class _Server:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._lock = threading.RLock()
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> int:
        """Unless it is running. Gives its process id."""
        with self._lock:
            if self.process and self.process.poll() is None:
                return self.process.pid
            self.stop()
            places = [*(os.path.abspath(each) for each in sys.path if each), str(Path(__file__).parents[1])]
            self._control, theirs = socket.socketpair()
            self._control.settimeout(_PATIENCE)
            with theirs:
                self.process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "printrender.engine"],
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    cwd="/",
                    env={
                        "PYTHONPATH": os.pathsep.join(places),
                        "OPENBLAS_NUM_THREADS": "1",
                        "MALLOC_ARENA_MAX": "1",
                        # Or each band's arrays are given back to the kernel, and faulted in again.
                        "MALLOC_MMAP_THRESHOLD_": str(8 << 20),
                        "MALLOC_TRIM_THRESHOLD_": str(16 << 20),
                    },
                    start_new_session=True,  # Ctrl-C is for the parent, which may want to finish this work.
                )
            return self.process.pid

    def ask(self, libraries: bytes, descriptors: list[int]) -> None:
        with self._lock, suppress(OSError):  # The caller finds that no child answers.
            self.start()
            socket.send_fds(self._control, [libraries], descriptors)

    def stop(self) -> None:
        with self._lock:
            if self.process:
                self._control.close()
                try:
                    self.process.wait(1)  # It ends its children first.
                except subprocess.TimeoutExpired:
                    self.process.kill()
                    self.process.wait()
                self.process = None


_server = _Server()
start = _server.start
atexit.register(_server.stop)
os.register_at_fork(after_in_child=_server.forget)
