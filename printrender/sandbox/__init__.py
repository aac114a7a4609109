"""Confining a process on Linux, without root: Landlock for files, seccomp for everything else."""

import ctypes
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from printrender.sandbox import landlock, seccomp
from printrender.sandbox.kernel import checked, libc, prctl

_SET_DEATH_SIGNAL, _NO_NEW_PRIVILEGES, _CAPABILITIES_V3 = 1, 38, 0x20080522


class Access(NamedTuple):
    """Files, or folders with all that is in them."""

    read: Sequence[str | Path] = ()
    write: Sequence[str | Path] = ()
    run: Sequence[str | Path] = ()  # With any of these, the process may turn into a program.


def shortfall() -> str:
    """What this machine cannot keep a process from, and why. Empty if nothing."""
    if sys.platform != "linux":
        return "Documents are read without confinement, which needs Linux."
    gaps = []
    if not landlock.version():
        gaps.append("read and change the server's files, as the kernel offers no Landlock (Linux 5.13)")
    if cause := seccomp.obstacle():
        gaps.append(f"use the network and signal the server, as {cause}")
    return f"A process that reads a document could {'; and '.join(gaps)}." if gaps else ""


def prepare() -> None:
    """Do once, before forking, what `confine` would otherwise do each time."""
    if sys.platform == "linux" and not seccomp.obstacle():
        seccomp.program(office=False)


def die_with(parent: int) -> None:
    """The parent must have only one thread, as this follows the thread that forked."""
    if sys.platform == "linux":
        prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)


def confine(access: Access) -> None:
    """For good, and as far as the machine can. The process must have only one thread."""
    if sys.platform != "linux":
        return
    prctl(_NO_NEW_PRIVILEGES, 1)
    filtered = not seccomp.obstacle()
    program = seccomp.program(office=bool(access.run)) if filtered else b""  # It needs a library's file.
    if landlock.version():
        loaders = [
            each for folder in ("/lib", "/lib64") if access.run for each in Path(folder).glob("ld-*.so*")
        ]
        landlock.restrict(access.read, access.write, [*access.run, *loaders])
    _drop_capabilities()
    if filtered:
        seccomp.load(program)


def _drop_capabilities() -> None:
    """Root could otherwise raise its limits. It keeps only its way past the owners and modes of files."""
    header, sets = (ctypes.c_uint32 * 2)(_CAPABILITIES_V3, 0), (ctypes.c_uint32 * 6)()
    if libc.capget(header, sets) == 0 and any(sets):
        kept = sets[0] & 0b110  # CAP_DAC_OVERRIDE and CAP_DAC_READ_SEARCH.
        checked(libc.capset(header, (ctypes.c_uint32 * 6)(kept, kept)))
