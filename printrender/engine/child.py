"""A child's life: take a request, confine itself to what that needs, and answer."""

import json
import os
import pickle
import resource
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path, PosixPath
from typing import Any

import ippcaps
import ippcodec
import printrender
from printrender import sandbox
from printrender.children import Request
from printrender.engine import progress, tasks
from printrender.errors import DocumentError, damaged, out_of_memory

CHANNEL = 0
_MAX_KEPT = 256 << 20  # A child that has once been larger than this is not used again.
_SYSTEM = (
    *("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/etc/ld.so.cache"),
    *("/usr/share/fonts", "/usr/local/share/fonts", "/usr/share/X11/fonts"),  # Where PDFium looks by itself.
    *("/dev/urandom", "/sys/devices/system/cpu"),
)


class _MemoryFile(PosixPath):
    def resolve(self, strict: bool = False) -> "_MemoryFile":
        """pypdfium2 follows links, and this one leads to no name."""
        return self


@cache
def _libraries() -> tuple[str | Path, ...]:
    """Not all of sys.path, which may have the folder that the server was started in, with its data."""
    installed = [place for place in sys.path if any(Path(place).glob("*.dist-info"))]
    python = [*map(sysconfig.get_path, ("stdlib", "platstdlib")), f"{sys.base_prefix}/lib"]
    return *_SYSTEM, *python, *installed, *printrender.__path__, *ippcaps.__path__, *ippcodec.__path__


def prepare() -> None:
    """What the fork server does for all its children."""
    _libraries()
    sandbox.prepare()


def unused_address_space() -> int:
    """What is mapped and takes no memory."""
    with suppress(OSError):
        mapped, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        return (mapped - resident) * resource.getpagesize()
    return 0


def serve(allowance: int) -> None:
    progress.report_to(_send)
    _send({})
    with open(CHANNEL, "rb") as requests:
        request: Request = pickle.load(requests)
        try:
            _confine(request, 0 if request.environment else allowance)
            if request.environment:
                os.execve(request.task, [request.task, *request.arguments], request.environment)
        except OSError as error:
            return _send({"errno": error.errno})
        while True:
            reply = _answer(request)
            if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10 > _MAX_KEPT:
                reply["reusable"] = False
            _send(reply)
            request = pickle.load(requests)


def _send(reply: dict[str, Any]) -> None:
    line = json.dumps(reply).encode() + b"\n"
    while line:
        line = line[os.write(CHANNEL, line) :]


def _confine(request: Request, allowance: int) -> None:
    limits, access = request.limits, request.access
    with suppress(ValueError):  # The inherited limit is lower still.
        resource.setrlimit(resource.RLIMIT_AS, (limits.memory + allowance,) * 2)
    if request.environment:  # Even a program's own files are limited, as nothing watches the disk for it.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limits.memory,) * 2)
    # Landlock goes by where a file is, not by the link to it.
    linked = [path for folder in limits.font_dirs for path in Path(folder).rglob("*") if path.is_symlink()]
    fonts = *limits.font_dirs, *linked, *limits.system_font_dirs
    sandbox.confine(access._replace(read=[*_libraries(), *fonts, *access.read]))


def _answer(request: Request) -> dict[str, Any]:
    try:
        return {"result": _perform(request), "reusable": True}
    except DocumentError as error:
        return {"reason": error.reason, "message": str(error), "reusable": True}
    except MemoryError:
        failure = out_of_memory(request.limits.memory)
    except Exception as error:
        if isinstance(error, OSError) and error.errno:  # Pillow's complaints are OSErrors without a number.
            return {"errno": error.errno}
        failure = damaged("document", f"it cannot be read ({type(error).__name__}: {str(error)[:200]})")
    return {"reason": failure.reason, "message": str(failure)}


def _perform(request: Request) -> Any:
    module, _, name = request.task.rpartition(".")
    task = getattr(import_module(f"printrender.engine.{module}") if module else tasks, name)
    if request.content is None:
        return task(*request.arguments, request.limits)
    with open(os.memfd_create("document"), "wb") as file:
        file.write(request.content)
        file.flush()
        document, *further = request.arguments
        handed = document._replace(path=_MemoryFile(f"/proc/self/fd/{file.fileno()}"))
        return task(handed, *further, request.limits)
