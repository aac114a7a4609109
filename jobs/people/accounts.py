"""People, as an admin keeps them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from jobs.errors import Invalid, NotFound, NotPossible
from jobs.models import DirectoryGroup, DirectoryUser
from jobs.models.directory import LDAP
from jobs.people import access, changes
from jobs.people.access import Actor, Role
from jobs.people.changes import Person, PersonChange
from jobs.storage.database import write

ACTIONS = ("add-to-group", "remove-from-group", "set-role", "turn-on", "turn-off", "remove")


def users(actor: Actor) -> QuerySet[User]:
    access.require(actor, Role.ADMIN, change=False)
    return User.objects.order_by("username")


def detailed(found: QuerySet[User]) -> QuerySet[User]:
    return found.select_related("directory").prefetch_related("groups")


def matching(
    found: QuerySet[User],
    text: str = "",
    group: str = "",
    role: Role | None = None,
    active: bool | None = None,
) -> QuerySet[User]:
    if not (text + group).isprintable():
        return found.none()
    for word in text.split()[:10]:
        found = found.filter(
            Q(username__icontains=word) | Q(first_name__icontains=word) | Q(email__icontains=word)
        )
    if group:
        found = found.filter(groups__name=group)
    if role:
        found = found.filter(is_superuser=role == Role.ADMIN)
        found = found if role == Role.ADMIN else found.filter(is_staff=role == Role.OPERATOR)
    return found if active is None else found.filter(is_active=active)


def user(actor: Actor, user_id: int) -> User:
    if (found := detailed(users(actor)).filter(id=user_id).first()) is None:
        raise NotFound("There is no such user.")
    return found


def user_named(actor: Actor, username: str) -> User:
    every = detailed(users(actor))
    if not username.isprintable() or (found := every.filter(username=username).first()) is None:
        raise NotFound(f"There is no user named {username[:150]!r}.")
    return found


def users_named(actor: Actor, usernames: Sequence[str]) -> QuerySet[User]:
    found = users(actor).filter(username__in=usernames)
    if missing := set(usernames) - set(found.values_list("username", flat=True)):
        raise Invalid("users", f"There is no user named {min(missing)[:150]!r}.")
    return found


def groups(actor: Actor) -> QuerySet[Group]:
    access.require(actor, Role.ADMIN, change=False)
    return Group.objects.order_by("name")


def groups_named(names: Sequence[str]) -> list[Group]:
    found = {
        group.name: group for group in Group.objects.filter(name__in=[n for n in names if "\0" not in n])
    }
    if missing := [name for name in names if name not in found]:
        raise Invalid("groups", f"There is no group named {missing[0]!r}.")
    return list(found.values())


def source_of(account: User) -> str:
    """The directory that they come from. Empty for a local account."""
    return account.directory.source if hasattr(account, "directory") else ""


def roles_come_from_the_directory() -> bool:
    return bool(settings.ADMIN_GROUPS or settings.OPERATOR_GROUPS)


class Editor:
    """Works out what an admin's edits come to. What a directory decides is refused: a sync would undo it."""

    def __init__(self, found: QuerySet[User]) -> None:
        self.people = changes.load(found)
        self._links = {link.user_id: link for link in DirectoryUser.objects.filter(user__in=found)}
        self._governed: dict[str, set[str]] = defaultdict(set)
        for source, name in DirectoryGroup.objects.values_list("source", "group__name"):
            self._governed[source].add(name)

    def edit(self, user_id: int, password_hash: str = "", **fields: Any) -> PersonChange:
        before = self.people[user_id]
        change = PersonChange(before, after := replace(before, **fields), user_id, password_hash)
        if link := self._links.get(user_id):
            theirs = {
                "password": bool(password_hash),
                "name": before.name != after.name,
                "email": before.email != after.email,
                "role": before.role != after.role and roles_come_from_the_directory(),
                "groups": bool((before.groups ^ after.groups) & self._governed[link.source]),
            }
            if field := next((field for field, touched in theirs.items() if touched), None):
                raise Invalid(field, f"{before.username} comes from the directory. Change the {field} there.")
            if after.active and link.left:
                raise Invalid("active", f"{before.username} has left the directory, or is disabled there.")
        return change

    def without_the_directorys(self, user_id: int, fields: dict[str, Any]) -> dict[str, Any]:
        """A class list may put someone from the directory in local groups, however it spells their name."""
        if (link := self._links.get(user_id)) is None:
            return fields
        kept = {name: value for name, value in fields.items() if name not in ("name", "email")}
        if "groups" in kept:
            kept["groups"] |= self.people[user_id].groups & self._governed[link.source]
        return kept

    def require_known(self, change: PersonChange, email: str) -> None:
        """For a change that found its person by name. At an OpenID provider, people may choose their own."""
        link, before, after = self._links.get(change.user_id), change.before, change.after
        if not (link and before and after and change.matters) or link.source == LDAP:
            return
        doubt = f"{before.username} uses single sign-on, where anyone may have chosen that name."
        if after.role > before.role:
            raise Invalid("role", f"{doubt} Give them the role by hand.")
        if not email or email.casefold() != before.email.casefold():
            raise Invalid(
                "email", f"{doubt} Give their e-mail address as it is there, or change them by hand."
            )

    def commit(self, actor: Actor, edits: Sequence[PersonChange]) -> None:
        changes.commit(actor, edits)
        for edit in edits:
            if edit.after and edit.user_id in self._links and "active" in edit.differences:
                DirectoryUser.objects.filter(user_id=edit.user_id).update(blocked=not edit.after.active)


def _hashed(password: str, account: User) -> str:
    """Slow by design, so never inside a transaction."""
    if not password:
        return ""
    password = password.encode(errors="replace").decode()
    try:
        validate_password(password, account)
    except ValidationError as error:
        raise Invalid("password", " ".join(error.messages)) from None
    return make_password(password)


def create_user(
    actor: Actor, username: str, *, password: str = "", groups: Iterable[str] = (), **fields: Any
) -> User:
    """`fields` are the others of a Person. With no password, they cannot sign in until they are given one."""
    access.require(actor, Role.ADMIN)
    person = Person(User.normalize_username(username), groups=frozenset(groups), **fields)
    change = PersonChange(None, person, password_hash=_hashed(password, User(username=person.username)))
    changes.commit(actor, [change])
    return user(actor, change.user_id)


def update_user(actor: Actor, user_id: int, *, password: str = "", **fields: Any) -> User:
    """`fields` are those of a Person, but for the user name. A new password also ends the user's sessions."""
    access.require(actor, Role.ADMIN)
    password_hash = _hashed(password, user(actor, user_id))
    if "groups" in fields:
        fields["groups"] = frozenset(fields["groups"])
    with write():
        editor = Editor(User.objects.filter(id=user(actor, user_id).id))
        editor.commit(actor, [editor.edit(user_id, password_hash, **fields)])
        return User.objects.get(id=user_id)


def remove_user(actor: Actor, user_id: int) -> None:
    """Their jobs stay, under their name, for operators to see."""
    act(actor, User.objects.filter(id=user(actor, user_id).id), "remove")


def act(
    actor: Actor, found: QuerySet[User], action: str, *, group: str = "", role: Role | None = None
) -> int:
    """One of ACTIONS, on all of them or on none. Gives how many it changed."""
    access.require(actor, Role.ADMIN)
    if action not in ACTIONS:
        raise Invalid("action", "Choose what to do.")
    if action.endswith("-group") and ("\0" in group or not Group.objects.filter(name=group).exists()):
        raise Invalid("group", f"There is no group named {group!r}." if group else "Choose a group.")
    if action == "set-role" and not role:
        raise Invalid("role", "Choose a role.")

    def edit(user_id: int, person: Person) -> PersonChange:
        if action == "remove":
            return PersonChange(person, None, user_id)
        fields: dict[str, dict[str, Any]] = {
            "add-to-group": {"groups": person.groups | {group}},
            "remove-from-group": {"groups": person.groups - {group}},
            "set-role": {"role": role},
            "turn-on": {"active": True},
            "turn-off": {"active": False},
        }
        return editor.edit(user_id, **fields[action])

    with changes.write_many():
        editor = Editor(found)
        edits = [edit(user_id, person) for user_id, person in editor.people.items()]
        editor.commit(actor, edits)
    return sum(edit.matters for edit in edits)


def require_local(account: User) -> None:
    if source_of(account):
        raise NotPossible("Your password is kept by your organisation’s directory. Change it there.")


def set_own_password(actor: Actor, password: str) -> User:
    """For someone who has just given their old one, or followed a link that was mailed to them."""
    assert actor.user is not None
    require_local(actor.user)
    password_hash = _hashed(password, actor.user)
    with write():
        same = User.objects.filter(id=actor.user.id, password=actor.user.password, is_active=True)
        if (person := changes.load(same).get(actor.user.id)) is None:
            raise NotPossible("Your account has just been changed. Start again.")
        changes.commit(actor, [PersonChange(person, person, actor.user.id, password_hash)])
    actor.user.password = password_hash
    return actor.user
