"""The operations that we ask of a printer, with the fallbacks that real ones need."""

import contextlib
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

from ippcodec import Attributes, Group, GroupTag, Message, Operation, Status, Tag
from ippcodec.validity import clean_text
from ippgateway.outbound.client import blame, quirks
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import (
    BadReply,
    ConnectionLost,
    PrinterError,
    Refused,
    Unreachable,
)
from ippgateway.outbound.client.transport import Transport
from ippgateway.outbound.client.uploads import Document

VERSIONS = {"2.0": (2, 0), "1.1": (1, 1), "1.0": (1, 0)}
JOB_ATTRIBUTES = [
    "job-id",
    "job-uuid",
    "job-name",
    "job-originating-user-name",
    "job-state",
    "job-state-reasons",
    "job-state-message",
    "job-impressions-completed",
    "job-media-sheets-completed",
    "job-k-octets",
    "job-printer-up-time",
    "time-at-creation",
    "time-at-processing",
    "time-at-completed",
    "number-of-documents",
]


def _carry_on() -> None:
    """The check of a caller that has no reason to stop."""


def _ascii(name: str) -> str:
    """Never longer than the name, and cut in the middle if at all, so a marker at its end survives."""
    letters = "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    plain = re.sub(r"[^ -~]", "_", letters)
    return plain if len(plain) <= 255 else plain[:191] + plain[-64:]


class PrinterClient:
    """`timeout` bounds a whole exchange without a document; `upload_timeout`, silence in an upload."""

    def __init__(
        self,
        endpoint: Endpoint,
        *,
        timeout: float = 15.0,
        upload_timeout: float = 600.0,
        max_reply: int = 16 << 20,
    ) -> None:
        self.endpoint, self.timeout = endpoint, timeout
        self._transport = Transport(endpoint, upload_timeout, max_reply)
        self._ids = itertools.count(1)

    def attributes(self) -> Attributes:
        found = self.status(["all"])
        if "media-col-database" not in found:
            with contextlib.suppress(Refused, BadReply, ConnectionLost, Unreachable):
                if (database := self.status(["media-col-database"]).get("media-col-database")) is not None:
                    found.set(database)
        return found

    def status(self, names: Iterable[str]) -> Attributes:
        reply = self._call(Operation.GET_PRINTER_ATTRIBUTES, {"requested-attributes": list(names)})
        return Attributes(itertools.chain.from_iterable(reply.all_groups(GroupTag.PRINTER)))

    def create_job(self, name: str, user: str, attributes: Attributes) -> Attributes:
        fields = {"requesting-user-name": user, "job-name": name}
        return self._call(Operation.CREATE_JOB, fields, attributes).group(GroupTag.JOB)

    def send_document(
        self, job_id: int, user: str, document: Document, check: Callable[[], bool | None] = _carry_on
    ) -> Attributes:
        fields = {"job-id": job_id, "requesting-user-name": user, "last-document": True}
        return self._upload(Operation.SEND_DOCUMENT, fields, None, document, check).group(GroupTag.JOB)

    def print_job(
        self,
        name: str,
        user: str,
        attributes: Attributes,
        document: Document,
        check: Callable[[], bool | None] = _carry_on,
    ) -> Attributes:
        fields = {"requesting-user-name": user, "job-name": name}
        if self._transport.lacks_nonce:
            # A 401 in mid-upload can be lost in a reset, and the job would then be in doubt.
            with contextlib.suppress(Refused, BadReply, ConnectionLost):
                self._call(Operation.VALIDATE_JOB, {"requesting-user-name": user}, check=check)
        return self._upload(Operation.PRINT_JOB, fields, attributes, document, check).group(GroupTag.JOB)

    def job(self, job_id: int, user: str) -> Attributes | None:
        fields = {"job-id": job_id, "requesting-user-name": user, "requested-attributes": JOB_ATTRIBUTES}
        try:
            return self._call(Operation.GET_JOB_ATTRIBUTES, fields).group(GroupTag.JOB)
        except Refused as error:
            if error.status in (Status.NOT_FOUND, Status.GONE):
                return None
            raise

    def jobs(self, user: str, which: str) -> list[Attributes]:
        fields = {"requesting-user-name": user, "which-jobs": which, "requested-attributes": JOB_ATTRIBUTES}
        return [job for job in self._call(Operation.GET_JOBS, fields).all_groups(GroupTag.JOB) if len(job)]

    def cancel_job(self, job_id: int, user: str) -> None:
        self._call(Operation.CANCEL_JOB, {"job-id": job_id, "requesting-user-name": user})

    def identify(self, actions: Iterable[str] = (), message: str = "") -> None:
        fields = {"identify-actions": list(actions), "message": clean_text(message, 127)}
        self._call(Operation.IDENTIFY_PRINTER, fields)

    def _upload(
        self,
        operation: int,
        fields: dict[str, Any],
        job: Attributes | None,
        document: Document,
        check: Callable[[], bool | None],
    ) -> Message:
        """Notes what the printer cannot bear. Only the caller sends again, once it knows what printed."""
        known = self.endpoint.quirks
        about = {"document-name": document.name, "document-format": document.format}
        about["compression"] = "gzip" if document.gzip else ""
        given, plain = self._spellings(fields | about)
        ways = [quirks.ANY_NAMES] * (given != plain)
        ways += [quirks.CHUNKS] * document.chunked + [quirks.GZIP] * document.gzip
        try:
            reply = self._call(operation, fields | about, job, document, check)
        except (Refused, BadReply, ConnectionLost) as error:
            blame.upload(known, ways, error)
            raise
        known.update(dict.fromkeys(ways, True))
        return reply

    def _call(
        self,
        operation: int,
        fields: dict[str, Any],
        job: Attributes | None = None,
        document: Document | None = None,
        check: Callable[[], bool | None] = _carry_on,
    ) -> Message:
        """Tries older versions and plainer names after a plain refusal, and remembers only what worked."""
        known = self.endpoint.quirks
        given, plain = self._spellings(fields)
        fields = given
        versions = [each for each in VERSIONS if each <= known.get("version", "2.0")]
        first: PrinterError | None = None
        while True:
            try:
                request = self._request(versions[0], operation, fields, job)
                reply = self._transport.send(request, self.timeout, document, check)
            except (Refused, BadReply) as error:
                status, http_status, _ = blame.about(error)
                unclear = blame.is_unclear(error)
                old = status == Status.VERSION_NOT_SUPPORTED or http_status == 505
                if error.delivered or not (old or (not document and (unclear or status in blame.BAD_VALUE))):
                    raise
                if not old:
                    first = first or error
                if not old and fields != plain and blame.may_be_a_name(error):
                    fields = plain
                # Once a version has worked, a bad request is about something else.
                elif len(versions) > 1 and (old or (unclear and "version" not in known)):
                    versions, fields = versions[1:], given
                else:
                    raise (first or error) from None
            else:
                known["version"] = versions[0]
                if fields != given:
                    known["ascii_names"] = True
                return reply

    def _spellings(self, fields: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """With its names as this printer gets them, and in ASCII."""
        known = self.endpoint.quirks
        given = fields | {key: clean_text(fields[key]) for key in blame.NAMES if key in fields}
        plain = given | {key: _ascii(given[key]) for key in blame.NAMES if key in given}
        as_given = quirks.allows(known, quirks.ANY_NAMES) and not known.get("ascii_names")
        return given if as_given else plain, plain

    def _request(
        self, version: str, operation: int, fields: dict[str, Any], job: Attributes | None
    ) -> Message:
        attributes = Attributes()
        attributes.put("attributes-charset", "utf-8", tag=Tag.CHARSET)
        attributes.put("attributes-natural-language", "en", tag=Tag.NATURAL_LANGUAGE)
        attributes.put("printer-uri", self.endpoint.printer_uri, tag=Tag.URI)
        for name, value in fields.items():
            if value not in ("", []):
                attributes.put(name, *(value if isinstance(value, list) else [value]))
        groups = [Group(GroupTag.OPERATION, attributes)]
        if job:
            groups.append(Group(GroupTag.JOB, job))
        return Message(VERSIONS[version], operation, next(self._ids), groups)
