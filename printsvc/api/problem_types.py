"""The kinds of problem that the API reports. No Django here: the listener reports some of them too."""

from enum import Enum
from typing import Any

MEDIA_TYPE = "application/problem+json"


class Kind(Enum):
    """(status, title). The names are public: each gives a `type`."""

    MALFORMED = (400, "The request cannot be read")
    INVALID = (400, "A field or parameter is wrong")
    UNSUPPORTED_OPTION = (400, "The queue does not support an option")
    BAD_DOCUMENT = (400, "The document cannot be printed")
    UNAUTHENTICATED = (401, "A valid token is needed")
    FORBIDDEN = (403, "This user or token may not do that")
    ACCOUNT_LIMIT_REACHED = (403, "The balance does not cover the job")
    NOT_FOUND = (404, "It does not exist, or is not yours to see")
    METHOD_NOT_ALLOWED = (405, "The route does not take this method")
    NOT_POSSIBLE = (409, "That is not possible in the present state")
    KEY_REUSED = (409, "The idempotency key was used for other content")
    NOT_ACCEPTING = (409, "The queue is not accepting jobs")
    TOO_LARGE = (413, "The request exceeds a limit")
    UNSUPPORTED_MEDIA_TYPE = (415, "The route does not take this Content-Type")
    THROTTLED = (429, "Too many wrong tries")
    SERVER_ERROR = (500, "The server failed")
    BUSY = (503, "A passing fault; try again later")

    def __init__(self, status: int, title: str) -> None:
        self.status = status
        self.title = title
        self.slug = self.name.lower().replace("_", "-")
        self.uri = f"/api/v1/docs/#{self.slug}"


def problem(kind: Kind, detail: str, **more: Any) -> dict[str, Any]:
    return {"type": kind.uri, "title": kind.title, "status": kind.status, "detail": detail, **more}
