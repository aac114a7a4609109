"""Skips, each with its reason, for what a machine may lack. CI fails on any skip."""

import contextlib
import ctypes
import os
import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def program(name):
    """The path of a system program."""
    places = [
        os.environ.get("PATH", ""),
        "/usr/sbin",
        "/sbin",
        *map(str, Path("/usr/lib/postgresql").glob("*/bin")),
    ]
    return shutil.which(name, path=os.pathsep.join(places)) or pytest.skip(f"needs the program {name}")


def shared(name):
    """The path of a spec, capture or document in ../shared."""
    return SHARED / name if (SHARED / name).exists() else pytest.skip(f"needs ../shared/{name}")


def shared_files(pattern):
    """Parameters for every match in ../shared, or one skipped parameter where there is none."""
    found = [pytest.param(path, id=path.stem) for path in sorted(SHARED.glob(pattern))]
    return found or [pytest.param(None, marks=pytest.mark.skip(f"needs ../shared/{pattern}"))]


def lab():
    """ippeveprinter and DNS-SD run only on the private network that tools/lab makes."""
    if not os.environ.get("IN_LAB"):
        pytest.skip("needs tools/lab (root, iproute2, dbus and avahi-daemon)")


def local_names():
    """Avahi alone does not let programs such as ipptool look up a name that ends in .local."""
    settings = Path("/etc/nsswitch.conf")
    hosts = re.findall(r"(?m)^hosts:[^#\n]*", settings.read_text() if settings.exists() else "")
    for module in re.findall(r"\bmdns\w*", " ".join(hosts)):
        with contextlib.suppress(OSError):
            ctypes.CDLL(f"libnss_{module}.so.2")
            return
    pytest.skip("needs libnss-mdns, to look up .local names")
