"""API tokens, print URLs and passwords: making, revoking and checking them."""

import hashlib
import hmac
import secrets
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth import authenticate
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from jobs import catalog
from jobs.errors import Invalid, NotFound, SignInRequired
from jobs.models import ApiToken, Door, PrintPassword, PrintUrl, Scope
from jobs.models.credentials import Secret
from jobs.people import access, audit, throttle
from jobs.people.access import Actor
from jobs.people.directory import sync
from jobs.storage.database import write, write_rows
from jobs.storage.validation import save_valid

REALM = "printsvc"
_EASY_TO_TYPE = "abcdefghjkmnpqrstuvwxyz23456789"


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _note_use(secret: Secret) -> None:
    now = timezone.now()
    if secret.last_used_at is None or now - secret.last_used_at > timedelta(hours=1):
        with write_rows():
            type(secret)._default_manager.filter(pk=secret.pk).update(last_used_at=now)


def _revoke(owned: QuerySet[ApiToken] | QuerySet[PrintUrl], secret_id: int) -> None:
    with write():
        if not owned.filter(id=secret_id).delete()[0]:
            raise NotFound("It does not exist, or has already been revoked.")


def create_token(
    user: User,
    name: str = "",
    scope: str = Scope.FULL,
    expires_at: datetime | None = None,
    *,
    by: Actor | None = None,
) -> tuple[ApiToken, str]:
    """The row, and the token itself, which cannot be shown again."""
    if expires_at is not None and expires_at <= timezone.now():
        raise Invalid("expires_at", "The expiry must be in the future.")
    secret = "psvc_" + secrets.token_urlsafe(32)
    token = ApiToken(user=user, name=name, scope=scope, expires_at=expires_at, digest=_digest(secret))
    with write():
        save_valid(token)
        audit.record(by or Actor(user), "token.added", user.username, None, _audited(token))
    return token, secret


def revoke_token(user: User, token_id: int, *, by: Actor | None = None) -> None:
    with write():
        for token in user.api_tokens.filter(id=token_id):
            audit.record(by or Actor(user), "token.revoked", user.username, _audited(token))
        _revoke(user.api_tokens.all(), token_id)


def _audited(token: ApiToken) -> dict[str, object]:
    return {"name": token.name, "scope": token.scope, "expires_at": token.expires_at}


def actor_for_token(secret: str, address: str) -> Actor:
    token = (
        ApiToken.objects.select_related("user").filter(digest=_digest(secret), user__is_active=True).first()
    )
    if token is None:
        raise SignInRequired("The token is not valid.")
    if token.expires_at is not None and token.expires_at <= timezone.now():
        raise SignInRequired("The token has expired.")
    _note_use(token)
    return Actor(token.user, address, scope=token.scope, door=Door.REST)


def create_print_url(user: User, queue: str, name: str = "") -> tuple[PrintUrl, str]:
    """The row and its secret, in lower case because Windows lower-cases paths."""
    view = catalog.by_name(queue)
    access.require_print(Actor(user), view)
    secret = secrets.token_hex(16)
    url = PrintUrl(user=user, queue_id=view.queue.id, name=name, digest=_digest(secret))
    save_valid(url)
    return url, secret


def revoke_print_url(user: User, url_id: int) -> None:
    _revoke(user.print_urls.all(), url_id)


def actor_for_print_url(secret: str, address: str) -> Actor:
    urls = PrintUrl.objects.select_related("user").filter(user__is_active=True)
    if (url := urls.filter(digest=_digest(secret.lower())).first()) is None:
        raise NotFound("This print URL does not exist, or has been revoked.")
    _note_use(url)
    return Actor(url.user, address, scope=Scope.PRINT, only_queue=url.queue_id)


def _a1(user: User, password: str) -> bytes:
    return f"{user.username}:{REALM}:{password}".encode(errors="replace")


def create_print_password(user: User) -> str:
    """Replaces the last one. About 79 bits, so that its weak hashes cannot be searched."""
    password = "-".join("".join(secrets.choice(_EASY_TO_TYPE) for _ in range(4)) for _ in range(4))
    a1 = _a1(user, password)
    hashes = {"md5": hashlib.md5(a1).hexdigest(), "sha256": hashlib.sha256(a1).hexdigest()}
    with write():
        PrintPassword.objects.update_or_create(user=user, defaults=hashes | {"created_at": timezone.now()})
    return password


def revoke_print_password(user: User) -> None:
    with write():
        PrintPassword.objects.filter(user=user).delete()


def print_password_of(username: str) -> PrintPassword | None:
    if not username.isprintable():
        return None
    return (
        PrintPassword.objects.select_related("user")
        .filter(user__username=username, user__is_active=True)
        .first()
    )


def sign_in(username: str, password: str, address: str) -> User:
    """Check an account's own password, here or at the directory."""
    return _check_password(username, password, address, print_password_too=False)[0]


def actor_for_password(username: str, password: str, address: str) -> Actor:
    """For IPP's Basic authentication, where the print password counts too, but only for printing."""
    user, scope = _check_password(username, password, address, print_password_too=True)
    return Actor(user, address, scope=scope)


def _check_password(
    username: str, password: str, address: str, *, print_password_too: bool
) -> tuple[User, str]:
    if settings.LDAP_URL:
        username = username.rpartition("\\")[2]  # Windows puts the domain in front.
    with throttle.attempt(f"user:{username}", address) as attempt:
        user, scope = _by_print_password(username, password) if print_password_too else None, Scope.PRINT
        if user is None and username.isprintable():
            user, scope = _by_own_password(username, password.encode(errors="replace").decode()), Scope.FULL
        attempt.succeeded = user is not None
    if user is None:
        raise SignInRequired("The user name or password is wrong.")
    return user, scope


def _by_own_password(username: str, password: str) -> User | None:
    """The directory is never asked about a local account, so it can neither open nor lock one."""
    if settings.LDAP_URL and not User.objects.filter(username__iexact=username, directory=None).exists():
        return sync.sign_in(username, password)
    return authenticate(username=username, password=password)


def _by_print_password(username: str, password: str) -> User | None:
    known = print_password_of(username)
    if known and hmac.compare_digest(known.sha256, hashlib.sha256(_a1(known.user, password)).hexdigest()):
        return known.user
    return None
