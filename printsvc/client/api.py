"""Requests to the REST API. Each is safe to repeat, and is repeated after a passing fault."""

import json
import ssl
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from printsvc.client.connection import Server
from printsvc.client.errors import Failure, Json, refusal
from printsvc.client.terminal import Terminal
from printsvc.client.upload import Upload

RETRY_SECONDS = 60
_RETRY_SECONDS_AT_FIRST = 2  # A server that was never reached is more likely a wrong address than a restart.
_LONGEST_PAUSE = 8
_SILENCE = 60
_SILENCE_AFTER_UPLOAD = 600  # The server examines and may convert the documents before it answers.
_LARGEST_REPLY = 64 << 20
_LARGEST_PAGE = 1000
_PASSING = (408, 500, 502, 503, 504)


class _PassingFault(Exception):
    def __init__(self, failure: Failure, retry_after: int = 0) -> None:
        self.failure, self.retry_after = failure, retry_after


class Api:
    def __init__(self, server: Server, terminal: Terminal, retry_seconds: float | None = None) -> None:
        self.server, self._terminal, self._retry_seconds = server, terminal, retry_seconds
        self._reached = False
        self.in_doubt = False  # The server may have carried out the last request, and did not say so.
        self.replayed = False

    def get(self, path: str, **query: Any) -> Json:
        return self._request("GET", f"{path}?{urlencode(query, doseq=True)}" if query else path, {})

    def post(self, path: str, upload: Upload | None = None, key: str = "") -> Json:
        headers = upload.headers if upload else {"Content-Length": "0"}
        return self._request("POST", path, headers | ({"Idempotency-Key": key} if key else {}), upload)

    def each(self, path: str, limit: int = _LARGEST_PAGE, **query: Any) -> Iterator[Json]:
        """A list's rows, from as many pages as are asked for."""
        query["page_size"] = min(limit, _LARGEST_PAGE)
        while True:
            page = self.get(path, **query)
            yield from page["results"]
            if not (page["next"] and page["results"]):
                return
            # Only the place in the list is taken: the token goes to no address that a reply names.
            query |= dict(parse_qsl(urlsplit(page["next"]).query))

    def _request(self, method: str, path: str, headers: dict[str, str], upload: Upload | None = None) -> Json:
        self.in_doubt, pause, first_fault = False, 0.25, None
        while True:
            try:
                return self._attempt(method, path, headers, upload)
            except _PassingFault as fault:
                first_fault = first_fault or time.monotonic()
                if (left := first_fault + self._patience() - time.monotonic()) <= 0:
                    raise fault.failure from None
                self._terminal.progress(f"Trying again. {fault.failure.lines[0]}")
                time.sleep(min(max(pause, fault.retry_after), left))
                pause = min(pause * 2, _LONGEST_PAUSE)

    def _patience(self) -> float:
        if self._retry_seconds is not None:
            return self._retry_seconds
        return RETRY_SECONDS if self._reached else _RETRY_SECONDS_AT_FIRST

    def _attempt(self, method: str, path: str, headers: dict[str, str], upload: Upload | None) -> Json:
        doubted, url = self.in_doubt, self.server.url
        try:
            with closing(self.server.begin(method, path, headers)) as connection:
                self._reached = True
                connection.sock.settimeout(_SILENCE)
                # A server that refuses early stops reading, and its reason is there to be read.
                with suppress(ConnectionError, ssl.SSLEOFError):
                    for chunk in upload or ():
                        connection.send(chunk)
                self.in_doubt = True
                connection.sock.settimeout(_SILENCE_AFTER_UPLOAD if upload else _SILENCE)
                with connection.getresponse() as response:
                    if response.status in range(300, 500):
                        self.in_doubt = doubted
                    return self._read(response)
        except ssl.SSLCertVerificationError as error:
            raise Failure(
                f"The certificate of {url} is not trusted: {error.verify_message.rstrip('.')}.",
                "If the server made its own, copy tls/server.crt from its data folder, "
                "and name the copy in PRINTSVC_CA_FILE.",
            ) from None
        except (OSError, HTTPException) as error:
            reason = str(getattr(error, "strerror", None) or error).strip()[:200]
            hint = () if self._reached else ("Is the server running, and is PRINTSVC_URL right?",)
            raise _PassingFault(Failure(f"No answer from {url}: {reason}.", *hint)) from None

    def _read(self, response: HTTPResponse) -> Json:
        status, url = response.status, self.server.url
        if status in range(300, 400):
            place = response.getheader("Location", "another address")
            raise Failure(f"{url} redirects to {place}.", "If that is your server, put it in PRINTSVC_URL.")
        if len(content := response.read(_LARGEST_REPLY + 1)) > _LARGEST_REPLY:
            raise Failure(f"The answer from {url} is too large.")
        if response.length:
            raise HTTPException("it was cut short")
        try:
            body = json.loads(content)
        except (ValueError, RecursionError):
            body = None
        if isinstance(body, dict) and status < 300:
            self.replayed = response.getheader("Idempotent-Replayed") == "true"
            return body
        failure = (
            refusal(body)
            if isinstance(body, dict) and "detail" in body
            else Failure(f"{url} answered {status} {response.reason}, and not as printsvc would.")
        )
        if status in _PASSING:
            after = response.getheader("Retry-After", "")
            raise _PassingFault(failure, int(after[:6]) if after.isdecimal() else 0)
        raise failure
