"""IPP messages over HTTP: credentials and the move to TLS."""

import contextlib
import time
from collections.abc import Callable

from ippcodec import Message, encode
from ippgateway.outbound.client.authentication import answer, best_challenge
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import CredentialsRefused
from ippgateway.outbound.client.exchange import Exchange
from ippgateway.outbound.client.reading import Reply
from ippgateway.outbound.client.replies import http_failure, success
from ippgateway.outbound.client.uploads import Document, opened


class Transport:
    def __init__(self, endpoint: Endpoint, upload_timeout: float, max_reply: int) -> None:
        self.endpoint, self.upload_timeout, self.max_reply = endpoint, upload_timeout, max_reply
        self.challenge = {"scheme": "basic"} if endpoint.quirks.get("auth") == "basic" else None
        self.uses = 0

    @property
    def lacks_nonce(self) -> bool:
        endpoint = self.endpoint
        return bool(endpoint.username) and endpoint.quirks.get("auth") == "digest" and not self.challenge

    def send(
        self, request: Message, timeout: float, document: Document | None, check: Callable[[], bool | None]
    ) -> Message:
        """Sends again only after HTTP 401 and 426, which are plain refusals."""
        endpoint, body, deadline = self.endpoint, encode(request), time.monotonic() + timeout
        challenges = 0
        while True:
            if document:
                deadline = time.monotonic() + timeout
            exchange = Exchange(endpoint, deadline, self.upload_timeout, self.max_reply, check)
            with opened(document, exchange.link_is_busy) if document else contextlib.nullcontext() as upload:
                reply = exchange.run(self._authorization(), body, upload)
            if reply.status == 426 and not endpoint.secure:
                endpoint.quirks["tls"] = "required"
            elif reply.status == 401:
                self._take_challenge(reply, challenges)
                challenges += 1
            elif reply.status != 200:
                raise http_failure(reply.status, sent=exchange.delivered, relayed=bool(endpoint.relay))
            else:
                message = success(reply.message, request.code, sent=exchange.delivered)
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
        # Printers lock an account after a few wrong passwords, so none is tried twice.
        same = self.challenge is not None and self.challenge["scheme"] == challenge["scheme"] == "basic"
        if same or earlier > (1 if challenge.get("stale", "").lower() == "true" else 0):
            raise CredentialsRefused("The printer refused the user name or password.")
        self.challenge, self.uses = challenge, 0
        self.endpoint.quirks["auth"] = challenge["scheme"]
