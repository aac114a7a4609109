"""Ways of sending that some printers cannot bear.

Each one's quirk is True once it has worked, False once it is ruled out, or the time until which it rests.
"""

import time
from typing import Any

CHUNKS, GZIP = "chunks", "gzip"
ANY_NAMES = "any_names"  # Beyond ASCII. Without a document a second try is free, and sets "ascii_names".
SECOND_JOB = "second_job"  # Print-Job, while it prints our last.

_REST = 3600


def allows(quirks: dict[str, Any], way: str) -> bool:
    known = quirks.get(way, True)
    return known if isinstance(known, bool) else time.time() >= known


def has_worked(quirks: dict[str, Any], way: str) -> bool:
    return quirks.get(way) is True


def suspect(quirks: dict[str, Any], way: str) -> None:
    """It failed, but so may anything once. The second time in a row rules it out."""
    if allows(quirks, way):
        quirks[way] = int(time.time()) + _REST if quirks.get(way, True) is True else False


def acquit(quirks: dict[str, Any], way: str) -> None:
    if not isinstance(quirks.get(way, True), bool):
        del quirks[way]
