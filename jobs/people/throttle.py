"""The limit on wrong passwords and PINs. It lives in the database, so it holds across processes."""

import hashlib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from jobs.errors import Throttled
from jobs.models import SignInFailure
from jobs.storage.database import write_rows

WINDOW = timedelta(minutes=15)
# One address cannot lock a user out everywhere, and one user's slips do not lock out a shared address.
_WIDER = 10


@dataclass
class Attempt:
    succeeded: bool = False


def _hashed(subject: str) -> str:
    """Alike for every spelling that a directory takes as the same name."""
    plain = "".join(unicodedata.normalize("NFKC", subject).casefold().split())
    return hashlib.sha256(plain.encode(errors="replace")).hexdigest()


@contextmanager
def attempt(subject: str, address: str) -> Iterator[Attempt]:
    """Guard one guess. It counts as a failure unless the caller sets `succeeded`."""
    subject = _hashed(subject)
    recent = SignInFailure.objects.filter(
        Q(subject=subject) | Q(address=address), at__gt=timezone.now() - WINDOW
    )
    failures = list(recent.values_list("subject", "address", "at"))
    limit = settings.MAX_SIGN_IN_FAILURES
    for times, allowed in (
        ([at for who, where, at in failures if who == subject and where == address], limit),
        ([at for who, _, at in failures if who == subject], limit * _WIDER),
        ([at for _, where, at in failures if where == address], limit * _WIDER),
    ):
        if len(times) >= allowed:
            wait = int((sorted(times)[-allowed] + WINDOW - timezone.now()).total_seconds()) + 1
            raise Throttled(
                f"Too many wrong tries (PRINTSVC_MAX_SIGN_IN_FAILURES). Try again in {-(-wait // 60)} min.",
                wait,
            )
    outcome = Attempt()
    yield outcome
    if not outcome.succeeded:
        with write_rows():
            SignInFailure.objects.create(subject=subject, address=address)


def forget_users(usernames: Iterable[str]) -> None:
    subjects = [_hashed(f"{kind}:{name}") for name in usernames for kind in ("user", "digest")]
    SignInFailure.objects.filter(subject__in=subjects).delete()


def forget_old() -> None:
    with write_rows():
        SignInFailure.objects.filter(at__lt=timezone.now() - WINDOW).delete()
