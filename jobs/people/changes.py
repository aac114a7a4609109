"""The one way in which people and groups change, whether by a form, REST, an import or a directory."""

import re
import secrets
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any, TypeVar

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import connection
from django.db.models import QuerySet, Value
from django.db.models.functions import Concat

from ippcodec.validity import clean_text
from jobs.errors import Invalid, NotPossible
from jobs.models import ApiToken, Delivery, Job, PrintPassword, PrintUrl, Step
from jobs.people import audit, throttle
from jobs.people.access import Actor, Role
from jobs.states import ENDED
from jobs.storage.database import write
from jobs.storage.validation import save_valid

T = TypeVar("T")

LONGEST_NAME = 150
REMOVED = " (removed)"  # After the name on the jobs of its former holder.
Membership = User.groups.through
_BATCH = 2000  # A statement takes only so many values.
_USERNAME = re.compile(rf"(?!\.+$)[\w.@+-]{{1,{LONGEST_NAME}}}")


@dataclass(frozen=True)
class Person:
    username: str
    name: str = ""
    email: str = ""
    role: Role = Role.MEMBER
    groups: frozenset[str] = frozenset()
    active: bool = True


@dataclass
class PersonChange:
    before: Person | None  # None for someone new.
    after: Person | None  # None for a removal.
    user_id: int = 0  # `commit` fills in that of someone new.
    password_hash: str = ""  # A new one ends their sessions.
    revoke: bool = False  # Ends their sessions, tokens, print URLs and print password for good.

    @property
    def username(self) -> str:
        return next(person.username for person in (self.after, self.before) if person)

    @property
    def differences(self) -> list[str]:
        names = [field.name for field in fields(Person)] if self.before and self.after else []
        return [name for name in names if getattr(self.before, name) != getattr(self.after, name)]

    @property
    def matters(self) -> bool:
        return self.before != self.after or bool(self.password_hash) or self.revoke


@dataclass
class GroupChange:
    group: Group  # With its new name.
    before: str | None = None  # Its old name. None for a new group.
    removed: bool = False


def batches(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))


@lru_cache(maxsize=2**14)
def fold(name: str) -> str:
    """Names that fold alike are one name."""
    return " ".join(User.normalize_username(name).casefold().split())


@contextmanager
def write_many() -> Iterator[None]:
    """`write()` for a whole school: PostgreSQL would take seconds of planning for a frozen process."""
    with write():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = '60s'")
        yield


def load(users: QuerySet[User]) -> dict[int, Person]:
    """By id, in two queries."""
    groups = defaultdict(set)
    for user_id, name in Membership.objects.filter(user__in=users).values_list("user_id", "group__name"):
        groups[user_id].add(name)
    return {
        u.id: Person(u.username, u.get_full_name(), u.email, Role.of(u), frozenset(groups[u.id]), u.is_active)
        for u in users
    }


def check_text(field: str, text: str) -> None:
    if len(text) > LONGEST_NAME:
        kind = "note" if field == "note" else "name"
        raise Invalid(field, f"A {kind} has at most {LONGEST_NAME} characters.")
    if clean_text(text, 4 * LONGEST_NAME) != text:
        raise Invalid(field, "Control characters are not allowed here.")


def check_email(address: str) -> None:
    try:
        validate_email(address if len(address) <= 254 and address.isprintable() else "")
    except ValidationError:
        raise Invalid("email", f"{address[:80]!r} is not an e-mail address.") from None


def check(change: PersonChange) -> None:
    """Only what is new: a value from an earlier release must not block other changes."""
    if (after := change.after) is None:
        return
    new = change.differences if change.before else ("username", "name", "email")
    if "username" in new and not _USERNAME.fullmatch(after.username):
        rule = f"up to {LONGEST_NAME} letters, digits and @ . + - _"
        raise Invalid("username", f"{after.username[:80]!r} cannot be a user name. Use {rule}")
    if "name" in new:
        check_text("name", after.name)
    if "email" in new and after.email:
        check_email(after.email)


def commit(actor: Actor, people: Sequence[PersonChange] = (), groups: Sequence[GroupChange] = ()) -> None:
    """All or nothing. The caller has checked that `actor` may, and read `before` in the same `write()`."""
    people = [change for change in people if change.matters]
    with write():
        for group in groups:
            _change_group(group)
            audit.record(actor, *_group_entry(group))
        for change in people:
            check(change)
        kept = [(change, change.after) for change in people if change.after]
        named = [(c, after) for c, after in kept if not c.before or c.before.username != after.username]
        had_admin = _local_admins().exists()
        for ids in batches([change.user_id for change in people if not change.after]):
            User.objects.filter(id__in=ids).delete()
        _free_names(named)
        _save(kept)
        _set_groups(kept)
        if had_admin and not _local_admins().exists():
            name = next(c.before.username for c in people if c.before and c.before.role == Role.ADMIN)
            raise NotPossible(
                f"{name} is the only admin with a password here. Make someone else an admin first."
            )
        audit.record_each(actor, map(_person_entry, people))


def _group_entry(change: GroupChange) -> audit.Change:
    name = change.group.name
    if change.removed or change.before is None:
        return "group.removed" if change.removed else "group.added", name, None, None
    return "group.changed", name, {"name": change.before}, {"name": name}


def _person_entry(change: PersonChange) -> audit.Change:
    before, after = (
        vars(person) | {"role": person.role.name.lower(), "groups": sorted(person.groups)} if person else None
        for person in (change.before, change.after)
    )
    if after and change.password_hash:
        after["password"] = audit.HIDDEN
    if after and change.revoke:
        after["credentials"] = "revoked"
    verb = "changed" if before and after else "added" if after else "removed"
    return f"user.{verb}", change.username, before, after


def _with_password() -> QuerySet[User]:
    """Those who can sign in while a directory is down."""
    return User.objects.filter(is_active=True).exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX)


def _local_admins() -> QuerySet[User]:
    return _with_password().filter(is_superuser=True)


def admin_remains(demoted: Sequence[int] = (), promoted: Sequence[int] = ()) -> bool:
    """Whether there would be an admin who needs no directory."""
    return (
        _local_admins().exclude(id__in=demoted).exists() or _with_password().filter(id__in=promoted).exists()
    )


def _no_password() -> str:
    """Different each time, which ends sessions. Django's own takes seconds for a whole school."""
    return UNUSABLE_PASSWORD_PREFIX + secrets.token_hex(20)


def _change_group(change: GroupChange) -> None:
    group = change.group
    if change.removed:
        # A queue that lost its only group would be open to everyone who can sign in.
        if queue := group.queues.first():
            raise NotPossible(f"The queue {queue.name} is limited to {group.name}. Change that first.")
        group.delete()
        return
    if group.name != change.before:
        check_text("name", group.name)
        others = Group.objects.exclude(id=group.id or 0).values_list("name", flat=True)
        if fold(group.name) in map(fold, others):
            raise Invalid("name", f"There is already a group named {group.name}.")
    save_valid(group)


def _free_names(named: list[tuple[PersonChange, Person]]) -> None:
    """Whoever takes a name gets nothing that was filed under it."""
    if not named:
        return
    renamed = {change.user_id: after.username for change, after in named if change.before}
    taken = {fold(name) for pk, name in User.objects.values_list("id", "username") if pk not in renamed}
    for _, after in named:
        if fold(after.username) in taken:
            raise Invalid("username", f"There is already a user named {after.username}.")
        taken.add(fold(after.username))
    # The printer knows a job by the name that it was sent under, so one that may be there keeps it.
    at_printer = Delivery.objects.exclude(job__state__in=ENDED).exclude(step=Step.READY).values("job_id")
    jobs = Job.objects.filter(anonymous=False).exclude(id__in=at_printer)
    for user_id, name in renamed.items():
        User.objects.filter(id=user_id).update(username=f"#{user_id}")  # Two people may swap names.
        PrintPassword.objects.filter(user_id=user_id).delete()  # Its hashes hold the name.
        jobs.filter(owner_id=user_id).update(user_name=name)
    for names in batches([after.username for _, after in named]):
        jobs.filter(owner=None, user_name__in=names).update(user_name=Concat("user_name", Value(REMOVED)))
        throttle.forget_users(names)


def _row(change: PersonChange, person: Person) -> User:
    columns: dict[str, Any] = {"first_name": person.name, "last_name": "", "email": person.email}
    columns |= {"is_staff": person.role >= Role.OPERATOR, "is_superuser": person.role >= Role.ADMIN}
    return User(id=change.user_id or None, username=person.username, is_active=person.active, **columns)


def _save(kept: list[tuple[PersonChange, Person]]) -> None:
    new = [(change, _row(change, after)) for change, after in kept if not change.before]
    for change, row in new:
        row.password = change.password_hash or _no_password()
    User.objects.bulk_create(row for _, row in new)
    for change, row in new:
        change.user_id = row.id
    old = [(change, after) for change, after in kept if change.before]
    # An upsert, since `bulk_update` takes ten times as long.
    User.objects.bulk_create(
        [_row(change, after) for change, after in old if set(change.differences) - {"groups"}],
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=[
            "username",
            "first_name",
            "last_name",
            "email",
            "is_staff",
            "is_superuser",
            "is_active",
        ],
    )
    for change, _ in old:
        if change.password_hash or change.revoke:
            password = change.password_hash or _no_password()
            User.objects.filter(id=change.user_id).update(password=password)
    for ids in batches([change.user_id for change, _ in old if change.revoke]):
        for model in (ApiToken, PrintUrl, PrintPassword):
            model.objects.filter(user_id__in=ids).delete()


def _set_groups(kept: list[tuple[PersonChange, Person]]) -> None:
    ids = dict(Group.objects.values_list("name", "id"))
    joining, leaving = [], defaultdict(list)
    for change, after in kept:
        before = change.before.groups if change.before else frozenset()
        if missing := sorted(after.groups - ids.keys()):
            raise Invalid("groups", f"There is no group named {missing[0]!r}.")
        joining += [Membership(user_id=change.user_id, group_id=ids[name]) for name in after.groups - before]
        for name in (before - after.groups) & ids.keys():
            leaving[ids[name]].append(change.user_id)
    Membership.objects.bulk_create(joining, ignore_conflicts=True)
    for group_id, members in leaving.items():
        for batch in batches(members):
            Membership.objects.filter(group_id=group_id, user_id__in=batch).delete()
