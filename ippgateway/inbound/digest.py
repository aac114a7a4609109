"""HTTP Digest (RFC 7616) against the print password.

A nonce is signed, so any process can check it and a challenge costs no write. Each count of a nonce is
recorded when it is used, so a request that was overheard cannot be sent again.
"""

import hashlib
import hmac
import re
import secrets
import time
from contextlib import suppress
from urllib.parse import unquote, urlsplit
from urllib.request import parse_http_list

from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils.crypto import salted_hmac

from ippgateway.inbound.models import NonceUse
from jobs.errors import SignInRequired
from jobs.people import credentials, throttle
from jobs.storage.database import write_rows

# Long enough for a slow upload: lp cannot send a document a second time.
NONCE_LIFE = 3600
# The names are those of hashlib and of PrintPassword's fields. libcups knows the first two.
_HASHES = {"SHA-256": "sha256", "MD5": "md5", "MD5-sess": "md5"}
_ALGORITHMS = {name.lower(): function for name, function in _HASHES.items()}
_NEEDED = ("username", "nonce", "uri", "response", "cnonce", "nc", "qop")
_NONCE = re.compile(r"([0-9a-f]{10})[0-9a-f]{46}")
_COUNT = re.compile(r"[0-9a-fA-F]{8}")
_SIGNED_PART = 26


class StaleNonce(SignInRequired):
    """The password was right, so the client may answer a new challenge without asking its user."""


def challenges(*, stale: bool) -> tuple[str, ...]:
    nonce = _signed(f"{int(time.time()):010x}{secrets.token_hex(8)}")
    return tuple(
        f'Digest realm="{credentials.REALM}", nonce="{nonce}", algorithm={name}, qop="auth"'
        + ", stale=true" * stale
        for name in _HASHES
    )


def _signed(start: str) -> str:
    return start + salted_hmac(__name__, start, algorithm="sha256").hexdigest()[:30]


def verify(http: HttpRequest, header: str, address: str) -> User:
    fields = _checked(http, header)
    # Counted apart from the account's password, which people type here by mistake.
    with throttle.attempt(f"digest:{_username(fields)}", address) as attempt:
        user = _signer(fields)
        attempt.succeeded = user is not None
    if user is None:
        raise SignInRequired("The user name or print password is wrong.")
    # A request that waited for events runs twice, and has spent its count the first time.
    if not http.META.get("printsvc.waited"):
        _spend(fields["nonce"], int(fields["nc"], 16))
    return user


def discard(http: HttpRequest, header: str) -> None:
    """Use up credentials that the reply will not depend on. A guess learns nothing, so none is counted."""
    with suppress(SignInRequired):
        if _signer(fields := _checked(http, header)):
            _spend(fields["nonce"], int(fields["nc"], 16))


def _checked(http: HttpRequest, header: str) -> dict[str, str]:
    fields = _parse(header)
    fields["algorithm"] = fields.get("algorithm", "MD5").lower()
    if (
        any(name not in fields for name in _NEEDED)
        or fields["algorithm"] not in _ALGORITHMS
        or fields["qop"] != "auth"
        or not _COUNT.fullmatch(fields["nc"])
    ):
        raise SignInRequired("Digest needs qop=auth, with SHA-256, MD5 or MD5-sess.")
    if _path(fields["uri"]) != http.path:
        raise SignInRequired("The Digest credentials are for another URI.")
    return fields


def _username(fields: dict[str, str]) -> str:
    return fields["username"].encode("latin-1", "replace").decode(errors="replace")


def _signer(fields: dict[str, str]) -> User | None:
    if (known := credentials.print_password_of(_username(fields))) is None:
        return None
    expected = _response(fields["algorithm"], getattr(known, _ALGORITHMS[fields["algorithm"]]), fields)
    return known.user if hmac.compare_digest(expected.encode(), fields["response"].lower().encode()) else None


def _parse(header: str) -> dict[str, str]:
    pairs = (item.partition("=") for item in parse_http_list(header))
    return {
        name.strip().lower(): value.strip().removeprefix('"').removesuffix('"') for name, _, value in pairs
    }


def _path(uri: str) -> str | None:
    try:
        return unquote(urlsplit(uri).path)
    except ValueError:
        return None


def _response(algorithm: str, secret: str, fields: dict[str, str]) -> str:
    def hashed(*parts: str) -> str:
        return hashlib.new(_ALGORITHMS[algorithm], ":".join(parts).encode("latin-1", "replace")).hexdigest()

    nonce, cnonce = fields["nonce"], fields["cnonce"]
    if algorithm.endswith("-sess"):
        secret = hashed(secret, nonce, cnonce)
    return hashed(secret, nonce, fields["nc"], cnonce, "auth", hashed("POST", fields["uri"]))


def _spend(nonce: str, count: int) -> None:
    match = _NONCE.fullmatch(nonce)
    if not match or not hmac.compare_digest(nonce, _signed(nonce[:_SIGNED_PART])):
        raise StaleNonce("The nonce is not one of this server's.")
    issued, now = int(match[1], 16), int(time.time())
    if now - issued > NONCE_LIFE:
        raise StaleNonce("The nonce has expired.")
    with write_rows():
        # Twice the life, in case the clocks of two servers differ.
        NonceUse.objects.filter(issued__lt=now - 2 * NONCE_LIFE).delete()
        _, fresh = NonceUse.objects.get_or_create(nonce=nonce, count=count, defaults={"issued": issued})
    if not fresh:
        raise StaleNonce("These Digest credentials have been used before.")
