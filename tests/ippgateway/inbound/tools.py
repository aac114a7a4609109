"""Running CUPS's own programs and library as outside judges."""

import ctypes
import ctypes.util
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest

from tests.support import needs


def run(home, program, *arguments, user="ann", password=None, cwd=None, check=True):
    """`home` keeps the program from the machine's own settings and certificates."""
    env = {"PATH": os.environ["PATH"], "HOME": str(home), "CUPS_SERVERROOT": str(home), "LC_ALL": "C"}
    env["CUPS_USER"] = user
    command = [needs.program(program), *map(str, arguments)]
    if password is None:
        result = subprocess.run(
            command, env=env, cwd=cwd, capture_output=True, text=True, timeout=90, start_new_session=True
        )
    else:
        result = _with_terminal(command, env, password)
    assert not check or result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result


def _with_terminal(command, env, password):
    """libcups asks for a password only at a terminal."""
    ours, theirs = pty.openpty()
    command = [needs.program("setsid"), "--ctty", *command]
    with subprocess.Popen(command, env=env, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        output, answered = b"", 0
        try:
            while chunk := os.read(ours, 4096):
                output += chunk
                if output.count(b"Password for") > answered:
                    answered += 1
                    os.write(ours, (password if answered == 1 else "").encode() + b"\n")
        except OSError:  # How Linux ends a terminal's output.
            pass
        os.close(ours)
    return subprocess.CompletedProcess(command, process.returncode, output.decode(), "")


def suite(name):
    path = Path("/usr/share/cups/ipptool") / name
    return path if path.exists() else pytest.skip(f"needs ipptool's {name}")


def ipptool(home, uri, test, *options, cwd=None):
    """The names of the tests that passed (not those skipped), and the errors of those that failed."""
    report = home / "report.plist"
    report.unlink(missing_ok=True)
    result = run(home, "ipptool", "-I", "-T", "60", "-P", report, *options, uri, test, cwd=cwd, check=False)
    # ipptool copies strings into the report as they are, so it is not always well-formed XML.
    tests = re.split(r"<key>Name</key>\s*<string>", report.read_text(errors="replace"))[1:]
    passed, failed = [], {}
    for text in tests:
        name = text.partition("</string>")[0]
        if not text.partition("<key>Successful</key>")[2].lstrip().startswith("<true"):
            failed[name] = text.partition("<key>Errors</key>")[2][:2000]
        elif "<key>Skipped</key>" not in text:
            passed.append(name)
    assert passed or failed, f"ipptool ran nothing: {result.stdout}{result.stderr}"
    return passed, failed


def libcups_objection(reply):
    """What ippValidateAttributes says against an encoded message, or None."""
    cups = ctypes.CDLL(ctypes.util.find_library("cups") or pytest.skip("needs libcups"))
    cups.ippNew.restype, cups.cupsLastErrorString.restype = ctypes.c_void_p, ctypes.c_char_p
    message, descriptor = ctypes.c_void_p(cups.ippNew()), os.memfd_create("reply")
    try:
        os.pwrite(descriptor, reply, 0)
        ipp_state_data = 3
        if cups.ippReadFile(descriptor, message) == ipp_state_data and cups.ippValidateAttributes(message):
            return None
        return cups.cupsLastErrorString() or b"unreadable"
    finally:
        os.close(descriptor)
        cups.ippDelete(message)
