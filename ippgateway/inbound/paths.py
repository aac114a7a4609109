"""What a path names. The same forms serve for the HTTP request and for printer-uri and job-uri."""

import re
from functools import lru_cache
from typing import NamedTuple

from jobs.models.named import NAME_PATTERN

# Without regard to case, since Windows lower-cases paths.
ROUTE = r"(?i:(?:jobs|printers|classes|ipp)(?:/.*)?|admin/?|)"

_SERVER = re.compile(r"(?:/(?:jobs|printers|classes|admin))?", re.IGNORECASE)
_QUEUE = re.compile(rf"(/printers|/classes|/ipp/print)/({NAME_PATTERN})", re.IGNORECASE | re.ASCII)
_JOB = re.compile(r"/jobs/([0-9]{1,10})", re.IGNORECASE)
_KEY = re.compile(r"/ipp/key/([a-z0-9]{1,128})(?:/jobs/([0-9]{1,10}))?", re.IGNORECASE | re.ASCII)

DEFAULT_QUEUE = "/ipp/print"


class Place(NamedTuple):
    """With every field empty, the server as a whole."""

    queue: str = ""
    folder: str = ""  # What stood before the queue's name, or DEFAULT_QUEUE alone.
    job_id: int | None = None
    key: str = ""  # The secret of a print URL.


SERVER = Place()


@lru_cache(maxsize=2048)
def place_of(path: str) -> Place | None:
    path = path.rstrip("/")
    if match := _QUEUE.fullmatch(path):
        return Place(match[2], match[1].lower())
    if path.lower() == DEFAULT_QUEUE:
        return Place(folder=DEFAULT_QUEUE)
    if match := _JOB.fullmatch(path):
        return Place(job_id=int(match[1]))
    if match := _KEY.fullmatch(path):
        return Place(job_id=int(match[2]) if match[2] else None, key=match[1].lower())
    return SERVER if _SERVER.fullmatch(path) else None


def queue_page(name: str) -> str:
    return f"/queue/{name}/"


def job_page(job_id: int) -> str:
    return f"/job/{job_id}/"
