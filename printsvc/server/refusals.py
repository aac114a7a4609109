"""What the listener refuses by itself, said in the client's language: IPP, problem JSON or text."""

import json
from http import HTTPStatus

import ippcodec

IPP = "application/ipp"
IPP_HEADER_SIZE = 8

# The REST API's own types and titles for the same faults.
_PROBLEMS = {
    400: ("malformed", "The request cannot be read"),
    413: ("too-large", "The request exceeds a limit"),
    500: ("server-error", "The server failed"),
    503: ("busy", "A passing fault; try again later"),
}


class Refusal(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status

    def has_ipp_form(self, media_type: str) -> bool:
        return media_type == IPP and self.status in (413, 503)

    def response(self, target: str = "", media_type: str = "", start: bytes = b"", method: str = "") -> bytes:
        """The whole HTTP response, given as much as is known of the request and the start of its body."""
        status = HTTPStatus(self.status)
        if target.startswith("/api/"):
            kind, body = "application/problem+json", self._problem()
        elif self.has_ipp_form(media_type) and len(start) >= IPP_HEADER_SIZE:
            status, kind, body = HTTPStatus.OK, IPP, self._ipp(start)
        else:
            kind, body = "text/plain; charset=utf-8", f"{self}\n".encode()
        retry = "Retry-After: 30\r\n" if status == HTTPStatus.SERVICE_UNAVAILABLE else ""
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\nContent-Type: {kind}\r\n{retry}"
            f"Content-Length: {len(body)}\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n"
        )
        return head.encode() + (b"" if method == "HEAD" else body)

    def _problem(self) -> bytes:
        slug, title = _PROBLEMS.get(self.status, ("", HTTPStatus(self.status).phrase))
        kind = f"/api/v1/docs/#{slug}" if slug else "about:blank"
        return json.dumps({"type": kind, "title": title, "status": self.status, "detail": str(self)}).encode()

    def _ipp(self, start: bytes) -> bytes:
        status = ippcodec.Status.BUSY if self.status == 503 else ippcodec.Status.REQUEST_ENTITY_TOO_LARGE
        attributes = ippcodec.Attributes.of(
            {"attributes-charset": "utf-8", "attributes-natural-language": "en", "status-message": str(self)}
        )
        group = ippcodec.Group(ippcodec.GroupTag.OPERATION, attributes)
        request_id = int.from_bytes(start[4:8], "big", signed=True)
        return ippcodec.encode(ippcodec.Message((start[0], start[1]), status, request_id, [group]))
