"""Who is asking: a print URL, Basic over TLS, Digest, or nobody."""

import base64
import hmac
import secrets
import time
from typing import NamedTuple

from django.conf import settings
from django.contrib.auth.models import User
from django.http import HttpRequest

from ippgateway.inbound import digest
from jobs.errors import SignInRequired
from jobs.models import Scope
from jobs.people import credentials, throttle
from jobs.people.access import Actor

_REMEMBER_FOR = 60.0
_MOST_REMEMBERED = 1024
_MEMORY_KEY = secrets.token_bytes(32)


class TlsRequired(SignInRequired):
    """HTTP 426, to which libcups answers by upgrading the connection (RFC 2817)."""


class _SignedIn(NamedTuple):
    user_id: int
    password_hash: str  # A new password ends the memory at once.
    until: float


# An account's password costs a slow hash, and clients send it with every poll.
_remembered: dict[bytes, _SignedIn] = {}


def identify(http: HttpRequest, key: str, *, public: bool, privileged: bool) -> Actor:
    """`public` operations ignore passwords. `privileged` ones need more than a print password."""
    address = http.META.get("REMOTE_ADDR", "")
    scheme, _, content = http.META.get("HTTP_AUTHORIZATION", "").partition(" ")
    scheme = scheme.lower()
    if (scheme == "basic" or settings.REQUIRE_HTTPS) and not http.is_secure():
        raise TlsRequired("This needs an encrypted connection. Use ipps.")
    if key:
        return credentials.actor_for_print_url(key, address)
    if scheme == "basic" and not public:
        return _basic(content, address)
    if scheme == "digest":
        if not public and not privileged:
            return Actor(digest.verify(http, content, address), address, scope=Scope.PRINT)
        digest.discard(http, content)  # Or whoever overheard them could print with them.
        if privileged:
            # The client goes on to Basic, which alone can carry the account's password.
            refusal = SignInRequired if http.is_secure() else TlsRequired
            raise refusal("This needs your account's password, over an encrypted connection.")
    return Actor(None, address)


def challenges(http: HttpRequest, why: SignInRequired) -> tuple[str, ...]:
    """libcups answers the first that it knows. Basic leads, where it is safe, as it takes either password."""
    offered = digest.challenges(stale=isinstance(why, digest.StaleNonce))
    return (f'Basic realm="{credentials.REALM}", charset="UTF-8"', *offered) if http.is_secure() else offered


def _basic(content: str, address: str) -> Actor:
    try:
        pair = base64.b64decode(content.strip(), validate=True)
    except ValueError:
        raise SignInRequired("The Basic credentials are malformed.") from None
    username, _, password = pair.decode(errors="replace").partition(":")
    mark = hmac.digest(_MEMORY_KEY, pair, "sha256")
    if user := _recall(mark, username):
        # Still within the limit, or someone who is locked out could tell a right guess from a wrong one.
        with throttle.attempt(f"user:{username}", address) as attempt:
            attempt.succeeded = True
        return Actor(user, address)
    actor = credentials.actor_for_password(username, password, address)
    if actor.user and actor.scope == Scope.FULL:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[mark] = _SignedIn(actor.user.id, actor.user.password, time.monotonic() + _REMEMBER_FOR)
    return actor


def _recall(mark: bytes, username: str) -> User | None:
    known = _remembered.get(mark)
    if known is None or known.until < time.monotonic():
        return None
    same = User.objects.filter(id=known.user_id, username=username, password=known.password_hash)
    return same.filter(is_active=True).first()
