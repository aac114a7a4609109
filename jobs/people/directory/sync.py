"""The LDAP directory at work: syncing by the clock, checking a password, and testing the connection."""

import logging
from collections.abc import Callable, Set
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Max
from django.utils import timezone

from jobs.errors import Busy, NotPossible, Refusal
from jobs.models import DirectorySync, DirectoryUser
from jobs.models.directory import LDAP
from jobs.people import access, changes
from jobs.people.access import Actor, Role
from jobs.people.changes import fold
from jobs.people.directory import linking
from jobs.people.directory.linking import Listing
from jobs.people.directory.turns import Turns
from jobs.storage.database import release_connection, write_rows

if TYPE_CHECKING:
    from jobs.people.directory.connection import Connection

_MOST_SKIPPED = 100
_SILENT = "The directory is not answering, so your password cannot be checked. Try again later."
_turns = Turns(_SILENT)

log = logging.getLogger(__name__)


class Finding(NamedTuple):
    ok: bool
    text: str


def sign_in(username: str, password: str) -> User | None:
    from jobs.people.directory import ldap
    from jobs.people.directory.connection import Connection, DirectoryError

    if not password or not username or len(username) > 255:
        return None
    try:
        with _turns.take(), Connection() as connection:
            listing = ldap.authenticate(connection, username, password)
    except DirectoryError as error:
        log.warning("A sign-in failed: %s", error)
        raise Busy(_SILENT) from None
    return linking.sign_in(LDAP, listing) if listing else None


def last(actor: Actor) -> DirectorySync | None:
    access.require(actor, Role.ADMIN, change=False)
    return DirectorySync.objects.first()


def run_if_due() -> None:
    """A chore of every worker. The first to find it due does it."""
    if not settings.LDAP_URL:
        return
    recent = DirectorySync.objects.filter(
        started_at__gt=timezone.now() - timedelta(seconds=settings.LDAP_SYNC)
    )
    # Not before the first start has made the local admin, whose name someone in the directory may have.
    if recent.exists() or not changes.admin_remains():
        return
    with write_rows():
        row, first = DirectorySync.objects.get_or_create(id=1)
        unclaimed = DirectorySync.objects.filter(started_at=row.started_at).exclude(id__in=recent)
        claimed = first or unclaimed.update(started_at=timezone.now())
    if claimed:
        run(access.server("directory"))


def run(actor: Actor, *, confirmed: bool = False) -> DirectorySync:
    """A failure changes nobody, and is in the result. `confirmed` lets a drastic change through."""
    from jobs.people.directory.connection import Connection

    access.require(actor, Role.ADMIN)
    if not settings.LDAP_URL:
        raise NotPossible("There is no directory to read. Set PRINTSVC_LDAP_URL.")
    started = _record(started_at=timezone.now()).started_at
    newest = DirectoryUser.objects.aggregate(newest=Max("id"))["newest"] or 0
    expected = set(linking.present(LDAP).values_list("subject", flat=True))
    release_connection()
    try:
        with Connection() as connection:
            merge = linking.Merge(LDAP, _everyone(connection, expected), newest)
        needed = merge.needed()
        with changes.write_many() if needed else write_rows():
            if overtaken := DirectorySync.objects.filter(succeeded_at__gt=started).first():
                return overtaken  # What we read may be older than what it saved.
            if needed:
                merge.apply(actor, confirmed=confirmed)
                log.info("Directory sync: %s", merge.summary)
            result = {"summary": merge.summary, "skipped": merge.skipped[:_MOST_SKIPPED]}
            return _record(succeeded_at=started, error="", needs_confirming=False, **result)
    except Refusal as refusal:
        log.warning("The directory sync changed nothing: %s", refusal)
        return _record(error=str(refusal), needs_confirming=isinstance(refusal, linking.TooDrastic))


def run_now(actor: Actor, *, confirmed: bool = False) -> DirectorySync:
    """As `run`, but a failure is raised."""
    if (result := run(actor, confirmed=confirmed)).error:
        raise NotPossible(result.error)
    return result


def _record(**fields: object) -> DirectorySync:
    with write_rows():
        return DirectorySync.objects.update_or_create(id=1, defaults=fields)[0]


def _everyone(connection: "Connection", expected: Set[str] = frozenset()) -> Listing:
    from jobs.people.directory import ldap
    from jobs.people.directory.connection import DirectoryError

    listing = ldap.everyone(connection, expected)
    if not listing.people:
        raise DirectoryError(
            "The directory lists nobody with a uid or a sAMAccountName. Check PRINTSVC_LDAP_BASE_DN, "
            "PRINTSVC_LDAP_USER_FILTER, and what PRINTSVC_LDAP_BIND_DN may read."
        )
    if not any(person.subject for person in listing.people):
        raise DirectoryError("The account of PRINTSVC_LDAP_BIND_DN may not read entryUUID or objectGUID.")
    return listing


def test(actor: Actor, test_provider: Callable[[], list[Finding]]) -> list[Finding]:
    """Reads all that a sync would, and changes nothing."""
    access.require(actor, Role.ADMIN)
    if not (settings.LDAP_URL or settings.OIDC_ISSUER):
        raise NotPossible("There is no directory. Set PRINTSVC_LDAP_URL or PRINTSVC_OIDC_ISSUER.")
    return (_test_ldap() if settings.LDAP_URL else []) + (test_provider() if settings.OIDC_ISSUER else [])


def _test_ldap() -> list[Finding]:
    from jobs.people.directory.connection import Connection, DirectoryError

    release_connection()
    found = []
    try:
        with Connection() as connection:
            how = (
                "over TLS, with its certificate checked"
                if connection.encrypted
                else "on this machine, without TLS"
            )
            found.append(
                Finding(True, f"Connected {how}, as {settings.LDAP_BIND_DN or 'nobody (anonymously)'}.")
            )
            listing = _everyone(connection)
    except DirectoryError as error:
        return [*found, Finding(False, str(error))]
    disabled = sum(person.disabled for person in listing.people)
    counts = f"{len(listing.people):,} (disabled: {disabled:,}). Groups: {len(listing.groups):,}"
    found.append(Finding(True, f"People found: {counts}."))
    names = set(map(fold, listing.groups.values()))
    for setting in ("ADMIN_GROUPS", "OPERATOR_GROUPS"):
        missing = [name for name in getattr(settings, setting) if fold(name) not in names]
        if missing and not settings.OIDC_ISSUER:
            found.append(
                Finding(False, f"PRINTSVC_{setting} names {missing[0]!r}, and there is no such group.")
            )
    return found
