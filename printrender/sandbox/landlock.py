"""Which files a process may open. See landlock(7)."""

import os
import stat
import struct
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from printrender.sandbox.kernel import syscall

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446  # The same on every architecture.
_ASK_VERSION, _PATH_BENEATH = 1, 1
_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_DIR, _REMOVE_DIR, _REMOVE_FILE = (1 << bit for bit in range(6))
_MAKE_DIR, _MAKE_REG, _REFER, _TRUNCATE = 1 << 7, 1 << 8, 1 << 13, 1 << 14
_OF_FILES = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
_READ = _READ_FILE | _READ_DIR
# No symbolic links, which the server might follow, and no pipes, on which it might wait.
_WRITE = _READ | _WRITE_FILE | _TRUNCATE | _MAKE_DIR | _MAKE_REG | _REMOVE_DIR | _REMOVE_FILE | _REFER
_RIGHTS_KNOWN = {1: 13, 2: 14, 3: 15, 4: 15}  # By version. Later ones have 16.
_TCP, _SIGNALS_AND_ABSTRACT_SOCKETS = 0b11, 0b11

Paths = Iterable[str | Path]


@cache
def version() -> int:
    """0 where there is none, or where it is switched off."""
    try:
        return syscall(_CREATE_RULESET, 0, 0, _ASK_VERSION)
    except OSError:
        return 0


def restrict(read: Paths, write: Paths, run: Paths) -> None:
    """It also bars tracing any process outside, and reading its memory or environment under /proc."""
    known = (1 << _RIGHTS_KNOWN.get(version(), 16)) - 1
    handled = struct.pack(
        "3Q", known, _TCP * (version() >= 4), _SIGNALS_AND_ABSTRACT_SOCKETS * (version() >= 6)
    )
    ruleset = syscall(_CREATE_RULESET, handled, len(handled), 0)
    try:
        for paths, rights in ((read, _READ), (write, _WRITE), (run, _READ | _EXECUTE)):
            for path in paths:
                _allow(ruleset, path, rights & known)
        syscall(_RESTRICT_SELF, ruleset, 0)
    finally:
        os.close(ruleset)


def _allow(ruleset: int, path: str | Path, rights: int) -> None:
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError):  # Then it cannot be opened anyway.
        descriptor = os.open(path, os.O_PATH | os.O_CLOEXEC)
        try:
            if not stat.S_ISDIR(os.fstat(descriptor).st_mode):
                rights &= _OF_FILES
            syscall(_ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", rights, descriptor), 0)
        finally:
            os.close(descriptor)
