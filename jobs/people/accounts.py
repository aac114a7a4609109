"""Users and groups, as an admin keeps them."""

from collections.abc import Sequence

from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from jobs.errors import Invalid, NotFound, NotPossible
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.storage.database import write
from jobs.storage.validation import save_valid


def users(actor: Actor) -> QuerySet[User]:
    access.require(actor, Role.ADMIN, change=False)
    return User.objects.order_by("username")


def groups(actor: Actor) -> QuerySet[Group]:
    access.require(actor, Role.ADMIN, change=False)
    return Group.objects.order_by("name")


def user(actor: Actor, user_id: int) -> User:
    if (found := users(actor).filter(id=user_id).first()) is None:
        raise NotFound("There is no such user.")
    return found


def groups_named(names: Sequence[str]) -> list[Group]:
    found = {
        group.name: group for group in Group.objects.filter(name__in=[n for n in names if n.isprintable()])
    }
    if missing := [name for name in names if name not in found]:
        raise Invalid("groups", f"There is no group named {missing[0]!r}.")
    return list(found.values())


def _set_password(account: User, password: str) -> None:
    """Slow by design, so never inside a transaction."""
    try:
        validate_password(password, account)
    except ValidationError as error:
        raise Invalid("password", " ".join(error.messages)) from None
    account.set_password(password)


def _save(account: User, role: Role, group_names: Sequence[str]) -> User:
    account.is_staff, account.is_superuser = role >= Role.OPERATOR, role >= Role.ADMIN
    save_valid(account)
    account.groups.set(groups_named(group_names))
    return account


def create_user(
    actor: Actor, username: str, password: str, role: Role, group_names: Sequence[str] = ()
) -> User:
    access.require(actor, Role.ADMIN)
    account = User(username=User.normalize_username(username))
    _set_password(account, password)
    with write():
        if User.objects.filter(username__iexact=account.username).exists():
            raise Invalid("username", f"There is already a user named {username}.")
        return _save(account, role, group_names)


def update_user(
    actor: Actor, user_id: int, *, role: Role, active: bool, group_names: Sequence[str], password: str = ""
) -> User:
    """A new password also ends the user's sessions. The name never changes: jobs and Digest depend on it."""
    access.require(actor, Role.ADMIN)
    draft = user(actor, user_id)
    if password:
        _set_password(draft, password)
    with write():
        account = user(actor, user_id)
        if role < Role.ADMIN or not active:
            _require_another_admin(account)
        account.is_active = active
        account.password = draft.password if password else account.password
        return _save(account, role, group_names)


def remove_user(actor: Actor, user_id: int) -> None:
    """Their jobs stay, under their name, for operators to see."""
    access.require(actor, Role.ADMIN)
    with write():
        account = user(actor, user_id)
        _require_another_admin(account)
        account.delete()


def _require_another_admin(account: User) -> None:
    if not User.objects.filter(is_superuser=True, is_active=True).exclude(id=account.id).exists():
        raise NotPossible(f"{account.username} is the only admin. Make someone else an admin first.")


def create_group(actor: Actor, name: str) -> Group:
    access.require(actor, Role.ADMIN)
    group = Group(name=name.strip())
    save_valid(group)
    return group


def remove_group(actor: Actor, group_id: int) -> None:
    access.require(actor, Role.ADMIN)
    with write():
        if (group := groups(actor).filter(id=group_id).first()) is None:
            raise NotFound("There is no such group.")
        # A queue that lost its only group would be open to everyone who can sign in.
        if queue := group.queues.first():
            raise NotPossible(f"The queue {queue.name} is limited to {group.name}. Change that first.")
        group.delete()
