"""Links with which people choose a password. Each works once, for three days."""

from datetime import timedelta

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from jobs.people import access, audit, changes, throttle
from jobs.people.access import Actor, Role
from jobs.people.importing.plan import Plan
from jobs.storage.database import lock, write_rows
from printsvc.mail import outbox
from printsvc.mail.models import Kind, Message

_RESET_EVERY = timedelta(minutes=5)
_MOST_ACCOUNTS = 10  # Of one address, such as a parent's.


def _eligible(users: QuerySet[User]) -> QuerySet[User]:
    """A password here would let someone in after they had left the directory."""
    return users.filter(is_active=True, directory=None)


def _reachable(users: QuerySet[User]) -> QuerySet[User]:
    return _eligible(users).exclude(email="")


def _link(user: User, origin: str) -> str:
    return origin + reverse("set-password", args=[user.id, default_token_generator.make_token(user)])


def _message(kind: Kind, user: User, origin: str) -> Message:
    return outbox.compose(kind, user, kind.value, link=_link(user, origin), origin=origin)


def holder_of(user_id: int, token: str) -> User | None:
    user = _eligible(User.objects.filter(id=user_id)).first()
    return user if user and default_token_generator.check_token(user, token) else None


def links(actor: Actor, users: QuerySet[User], origin: str) -> list[tuple[User, str]]:
    """To hand out, where there is no e-mail. Only for those who have no password yet."""
    access.require(actor, Role.ADMIN)
    waiting = _eligible(users).filter(password__startswith=UNUSABLE_PASSWORD_PREFIX)
    with write_rows():
        audit.record_each(actor, (("user.given_slip", user.username, None, None) for user in waiting))
    return [(user, _link(user, origin)) for user in waiting]


def invite(actor: Actor, users: QuerySet[User], origin: str) -> int:
    """Gives how many could be."""
    access.require(actor, Role.ADMIN)
    outbox.require_set_up()
    invited = list(_reachable(users))
    messages = [_message(Kind.INVITATION, user, origin) for user in invited]
    with changes.write_many():
        audit.record_each(actor, (("user.invited", u.username, None, {"email": u.email}) for u in invited))
        return outbox.add(messages)


def invite_added(actor: Actor, plan: Plan, origin: str) -> int:
    added = changes.batches([change.user_id for change in plan.added])
    return sum(invite(actor, User.objects.filter(id__in=ids), origin) for ids in added)


def request_reset(name: str, address: str, origin: str) -> None:
    """`name` is a user name or an e-mail address. Whether there is such an account is not given away."""
    outbox.require_set_up()
    with throttle.attempt(f"reset:{name}", address):  # Every request counts.
        found = _reachable(User.objects.filter(Q(username__iexact=name) | Q(email__iexact=name)))
        for user in found[:_MOST_ACCOUNTS] if name.isprintable() else ():
            with write_rows():
                lock(User, user.id)
                recent = Message.objects.filter(created_at__gt=timezone.now() - _RESET_EVERY)
                if not recent.filter(user=user, kind=Kind.RESET).exists():
                    outbox.add([_message(Kind.RESET, user, origin)])
