"""IPP messages over HTTP: credentials, the move to TLS, and errors for what is not success."""

import contextlib
import time
from collections.abc import Callable

from ippcodec import CodecError, GroupTag, Limits, Message, Status, decode, encode
from ippcodec.validity import clean_text

from .authentication import answer, best_challenge
from .endpoint import Document, Endpoint
from .errors import BadReply, CredentialsRefused, Refused, TlsFailed, Unreachable
from .exchange import Exchange, Reply

NOT_AUTHENTICATED = 0x0402
# Server errors that say nothing was taken: operation-not-supported, service-unavailable,
# version-not-supported, not-accepting-jobs, busy, multiple-document-jobs-not-supported,
# printer-is-deactivated, too-many-jobs and too-many-documents.
PLAIN_REFUSALS = {0x0501, 0x0502, 0x0503, 0x0506, 0x0507, 0x0509, 0x050A, 0x050B, 0x050C}


class Transport:
    def __init__(self, endpoint: Endpoint, upload_timeout: float, max_reply: int) -> None:
        self.endpoint, self.upload_timeout, self.max_reply = endpoint, upload_timeout, max_reply
        self.challenge = {"scheme": "basic"} if endpoint.quirks.get("auth") == "basic" else None
        self.uses = 0

    def send(
        self, request: Message, timeout: float, document: Document | None, check: Callable[[], None]
    ) -> Message:
        endpoint, body, deadline = self.endpoint, encode(request), time.monotonic() + timeout
        challenges, moving_to_tls = 0, False
        while True:
            if document:
                deadline = time.monotonic() + timeout
            exchange = Exchange(endpoint, deadline, self.upload_timeout, self.max_reply, check)
            try:
                with open(document.path, "rb") if document else contextlib.nullcontext() as file:
                    reply = exchange.run(self._authorization(), body, file)
            except (TlsFailed, Unreachable):
                if not moving_to_tls:
                    raise
                if endpoint.quirks["tls"] == "upgrade":
                    del endpoint.quirks["tls"]  # TLS never worked, so which kind is needed is still open.
                    raise
                endpoint.quirks["tls"] = "upgrade"
                continue
            moving_to_tls = reply.status == 426 and not endpoint.secure
            if moving_to_tls:
                endpoint.quirks["tls"] = "direct"
            elif reply.status == 401:
                self._take_challenge(reply, challenges)
                challenges += 1
            else:
                message = self._decode(reply, exchange.delivered)
                if not exchange.written:
                    raise exchange.lost("The printer stopped reading before the end of the request.")
                return message

    def _authorization(self) -> dict[str, str]:
        endpoint = self.endpoint
        if not (self.challenge and endpoint.username):
            return {}
        self.uses += 1
        value = answer(self.challenge, endpoint.username, endpoint.password, endpoint.target, self.uses)
        return {"Authorization": value}

    def _take_challenge(self, reply: Reply, earlier: int) -> None:
        if not self.endpoint.username:
            raise CredentialsRefused("The printer asks for a user name and password, and none is set.")
        challenge = best_challenge(reply.headers.get("www-authenticate", ""))
        if challenge is None:
            raise CredentialsRefused("The printer asks for a kind of sign-in other than Basic or Digest.")
        if earlier > (1 if challenge.get("stale", "").lower() == "true" else 0):
            raise CredentialsRefused("The printer refused the user name or password.")
        self.challenge, self.uses = challenge, 0
        self.endpoint.quirks["auth"] = challenge["scheme"]

    def _decode(self, reply: Reply, delivered: bool) -> Message:
        if reply.status == 503:
            raise Refused("The printer is busy (HTTP 503).", status=Status.BUSY)
        if reply.status == 403:
            raise CredentialsRefused("The printer does not allow us to do this (HTTP 403).")
        if reply.status != 200:
            note = ", a redirect, which is not followed" if 300 <= reply.status < 400 else ""
            refused = 400 <= reply.status < 500 or reply.status == 505
            raise BadReply(
                f"The printer answered HTTP {reply.status}{note}.",
                http_status=reply.status,
                delivered=delivered and not refused,
            )
        try:
            message = decode(bytes(reply.body), lenient=True, limits=Limits(max_size=self.max_reply))
        except CodecError as error:
            raise BadReply(
                "The printer's answer is not IPP.", http_status=200, delivered=delivered
            ) from error
        if message.code < 0x0100:
            return message
        if not 0x0400 <= message.code < 0x0600:
            raise BadReply("The printer's answer has no IPP status.", http_status=200, delivered=delivered)
        if message.code == NOT_AUTHENTICATED:
            raise CredentialsRefused("The printer wants a valid user name and password.")
        raise _refusal(message, delivered)


def _refusal(message: Message, delivered: bool) -> Refused:
    try:
        text = f"The printer answered {Status(message.code).keyword}"
    except ValueError:
        text = f"The printer answered with status 0x{message.code:04x}"
    if said := message.group(GroupTag.OPERATION).first("status-message"):
        text += f": {clean_text(str(said)).rstrip('.')}"
    unsupported = tuple(message.group(GroupTag.UNSUPPORTED).names())
    if unsupported:
        text += f" (unsupported: {clean_text(', '.join(unsupported))})"
    taken = delivered and message.code >= 0x0500 and message.code not in PLAIN_REFUSALS
    return Refused(f"{text}.", status=message.code, delivered=taken, unsupported=unsupported)
