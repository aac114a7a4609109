"""What the listener refuses by itself, said in the client's language: IPP, problem JSON or text."""

import json
from http import HTTPStatus
from typing import Any, NamedTuple

import ippcodec
from printsvc.api.problem_types import MEDIA_TYPE, Kind, problem

IPP = "application/ipp"
IPP_HEADER_SIZE = 8

_KINDS = {kind.status: kind for kind in (Kind.MALFORMED, Kind.TOO_LARGE, Kind.SERVER_ERROR, Kind.BUSY)}


class Answer(NamedTuple):
    status: HTTPStatus
    headers: list[tuple[str, str]]
    body: bytes

    def as_http1(self) -> bytes:
        fields = "".join(f"{name}: {value}\r\n" for name, value in self.headers)
        head = f"HTTP/1.1 {self.status.value} {self.status.phrase}\r\n{fields}Connection: close\r\n\r\n"
        return head.encode() + self.body


class Refusal(Exception):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status

    def has_ipp_form(self, media_type: str) -> bool:
        return media_type == IPP and self.status in (413, 503)

    def answer(self, target: str = "", media_type: str = "", start: bytes = b"", method: str = "") -> Answer:
        """Given as much as is known of the request and its IPP header."""
        status = HTTPStatus(self.status)
        if target.startswith("/api/"):
            kind, body = MEDIA_TYPE, json.dumps(self._problem()).encode()
        elif self.has_ipp_form(media_type) and start:
            status, kind, body = HTTPStatus.OK, IPP, self._ipp(start)
        else:
            kind, body = "text/plain; charset=utf-8", f"{self}\n".encode()
        retry = [("Retry-After", "30")] if status == HTTPStatus.SERVICE_UNAVAILABLE else []
        rest = [("Content-Length", str(len(body))), ("X-Content-Type-Options", "nosniff")]
        return Answer(status, [("Content-Type", kind), *retry, *rest], b"" if method == "HEAD" else body)

    def _problem(self) -> dict[str, Any]:
        if kind := _KINDS.get(self.status):
            return problem(kind, str(self))
        title = HTTPStatus(self.status).phrase
        return {"type": "about:blank", "title": title, "status": self.status, "detail": str(self)}

    def _ipp(self, start: bytes) -> bytes:
        status = ippcodec.Status.BUSY if self.status == 503 else ippcodec.Status.REQUEST_ENTITY_TOO_LARGE
        attributes = ippcodec.Attributes.of(
            {"attributes-charset": "utf-8", "attributes-natural-language": "en", "status-message": str(self)}
        )
        group = ippcodec.Group(ippcodec.GroupTag.OPERATION, attributes)
        request_id = int.from_bytes(start[4:8], "big", signed=True)
        return ippcodec.encode(ippcodec.Message((start[0], start[1]), status, request_id, [group]))
