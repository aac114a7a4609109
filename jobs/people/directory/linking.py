"""Keeping accounts in step with what a directory says. People are matched by id, and never by name."""

import re
from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import QuerySet

from ippcodec.validity import clean_text
from jobs.errors import Forbidden, Invalid, NotPossible
from jobs.models import DirectoryUser
from jobs.models.directory import LDAP
from jobs.people import access, accounts, changes
from jobs.people.access import Actor, Role
from jobs.people.changes import LONGEST_NAME, Person, PersonChange, fold
from jobs.people.directory import group_links
from jobs.storage.database import write

_FEW = 20  # So many may leave a small directory at once, though they are most of it.


class Listed(NamedTuple):
    subject: str
    username: str
    name: str
    email: str
    groups: frozenset[str]  # Their ids.
    disabled: bool = False


class Listing(NamedTuple):
    people: list[Listed]
    groups: dict[str, str]  # Names, by id.
    hides_groups: bool = False  # The directory shows no group with any member.


class TooDrastic(NotPossible):
    """More likely a wrong filter, or lost rights, than the truth."""


def sign_in(source: str, listing: Listing) -> User:
    """The account of the one person who is listed, made or brought up to date."""
    merge = Merge(source, listing)
    known = present(source).filter(subject__in=merge.listed)
    if listing.hides_groups and group_links.governed(source) and not known.exists():
        # With no group, they would have no limit.
        raise Forbidden(
            "Your groups cannot be read from the directory. Ask whoever looks after your printers."
        )
    if merge.needed():
        merge.apply(access.server("directory"))
    link = DirectoryUser.objects.filter(source=source, subject__in=merge.listed).first()
    if link is None:
        raise Forbidden(f"{merge.skipped[0]} Ask whoever looks after your printers.")
    return active_user(link)


def present(source: str) -> QuerySet[DirectoryUser]:
    return DirectoryUser.objects.filter(source=source, left=False)


def active_user(link: DirectoryUser) -> User:
    if not link.user.is_active:
        raise Forbidden("Your account here is turned off. Ask whoever looks after your printers.")
    return link.user


def _text(text: str) -> str:
    return clean_text(" ".join(text.split()), 4 * LONGEST_NAME)[:LONGEST_NAME].strip()


def _username(listed: Listed) -> str:
    return re.sub(r"[^\w.@+-]|^\.+$", "_", User.normalize_username(listed.username.strip()))[:LONGEST_NAME]


def _email(listed: Listed) -> str:
    try:
        changes.check_email(listed.email)
    except Invalid:
        return ""
    return listed.email


def _sound(subject: str) -> bool:
    return 0 < len(subject) <= 255 and subject.isprintable()


class Merge:
    """With `newest`, the listing is the whole directory, and those who are not in it have left.

    It is the id of the last link from before the listing was read: later ones signed in meanwhile.
    """

    def __init__(self, source: str, listing: Listing, newest: int | None = None) -> None:
        self.source, self.newest, self.whole = source, newest or 0, newest is not None
        self.group_names = {
            key: _text(name) for key, name in listing.groups.items() if _sound(key) and _text(name)
        }
        sound = [listed for listed in listing.people if _sound(listed.subject) and _username(listed)]
        self._unsound = [
            f"The directory gives no id or no name for {_username(p)!r}."
            for p in {*listing.people} - {*sound}
        ]
        self.listed = {listed.subject: listed for listed in sound if not listed.disabled}
        self._used = {key for listed in self.listed.values() for key in listed.groups}
        # Even with nobody in it, so that no other group can come by its name.
        with_role = set(map(fold, [*settings.ADMIN_GROUPS, *settings.OPERATOR_GROUPS]))
        self._used |= {key for key, name in self.group_names.items() if fold(name) in with_role}

    def needed(self) -> bool:
        """Mostly not, and then no writer is kept waiting."""
        groups = group_links.settled(self.source, self.group_names, self._used, whole=self.whole)
        if groups is not None:
            self._plan(groups)
        return groups is None or bool(self._back) or any(change.matters for change in self._changes)

    def apply(self, actor: Actor, *, confirmed: bool = True) -> None:
        with write():
            self._plan(group_links.link(actor, self.source, self.group_names, self._used, whole=self.whole))
            if not confirmed:
                self._refuse_the_drastic()
            changes.commit(actor, self._changes)
            DirectoryUser.objects.bulk_create(
                DirectoryUser(source=self.source, subject=subject, user_id=edit.user_id)
                for subject, edit in self._edits.items()
                if not edit.before
            )
            for left, links in ((True, self._leaving), (False, self._back)):
                for ids in changes.batches([link.id for link in links]):
                    DirectoryUser.objects.filter(id__in=ids).update(left=left)
            if self.whole:
                group_links.unlink_others(self.source, self.group_names)

    @property
    def summary(self) -> str:
        kinds = [bool(edit.before) for edit in self._edits.values() if edit.matters]
        return f"{kinds.count(False):,} added, {kinds.count(True):,} changed, {len(self._leaving):,} left"

    def _plan(self, groups: dict[str, str]) -> None:
        self.groups, self.governed, self.skipped = (
            groups,
            group_links.governed(self.source),
            list(self._unsound),
        )
        rows = DirectoryUser.objects.filter(source=self.source)
        rows = rows if self.whole else rows.filter(subject__in=self.listed)
        self.people = changes.load(User.objects.filter(directory__in=rows))
        self.links = {link.subject: link for link in rows if link.user_id in self.people}
        names, displaced = self._names()
        self._edits = {subject: self._edit(self.listed[subject], name) for subject, name in names.items()}
        self._back = [link for link in self.links.values() if link.left and link.subject in self.listed]
        absent = [link for link in self.links.values() if not link.left and link.subject not in self.listed]
        self._leaving = [link for link in absent if link.id <= self.newest]
        others = {
            user_id: PersonChange(person, replace(person, username=_former(person, user_id)), user_id)
            for user_id, person in displaced.items()
        }
        for link in self._leaving:
            before = self.people[link.user_id]
            change = others.setdefault(link.user_id, PersonChange(before, before, link.user_id))
            change.after, change.revoke = replace(change.after or before, active=False), True
        self._changes = [*self._edits.values(), *others.values()]

    def _strips(self, before: Person, groups: Set[str]) -> bool:
        return bool(before.groups & self.governed and not groups & self.governed)

    def _awaits_a_sync(self, before: Person, groups: Set[str]) -> bool:
        """One sign-in cannot tell leaving every group from our having lost the right to read groups."""
        return self.source == LDAP and not self.whole and self._strips(before, groups)

    def _refuse_the_drastic(self) -> None:
        stripped = sum(
            self._strips(edit.before, edit.after.groups)
            for edit in self._edits.values()
            if edit.before and edit.after
        )
        leaving, present = len(self._leaving), sum(not link.left for link in self.links.values())
        if leaving + stripped > max(_FEW, present / 2):
            raise TooDrastic(
                f"Of {present:,} people, {leaving:,} would be turned off and {stripped:,} would lose all "
                "their groups. Nothing is changed until an admin confirms that."
            )

    def _names(self) -> tuple[dict[str, str], dict[int, Person]]:
        """The user name for each subject who can have an account, and those who must give theirs up."""
        now = {s: self.people[link.user_id].username for s, link in self.links.items() if s in self.listed}
        wanted = {subject: _username(listed) for subject, listed in self.listed.items()}
        if wanted == now:
            return now, {}
        ours = {self.links[subject].user_id for subject in now}
        # LDAP says who has a name now. At an OpenID provider, people may be able to choose any.
        yielding, taken = {}, set()
        for user_id, name, source in User.objects.values_list("id", "username", "directory__source"):
            if user_id not in ours:
                if source == self.source == LDAP:
                    yielding[fold(name)] = user_id
                else:
                    taken.add(fold(name))
        names = {}
        for subject in sorted(wanted, key=lambda s: (fold(wanted[s]) != fold(now.get(s, "")), s not in now)):
            if fold(wanted[subject]) not in taken:
                names[subject] = wanted[subject]
                taken.add(fold(wanted[subject]))
            else:
                self.skipped.append(f"The name {wanted[subject]} belongs to another account here.")
        for subject in now.keys() - names.keys():
            user_id = self.links[subject].user_id
            names[subject] = (
                _former(self.people[user_id], user_id) if fold(now[subject]) in taken else now[subject]
            )
        displaced = [yielding[key] for key in map(fold, names.values()) if key in yielding]
        return names, changes.load(User.objects.filter(id__in=displaced))

    def _edit(self, listed: Listed, username: str) -> PersonChange:
        link, local = self.links.get(listed.subject), self.groups
        before = self.people[link.user_id] if link else None
        its = [key for key in listed.groups if key in local]
        groups = {local[key] for key in its} | (before.groups - self.governed if before else set())
        role = before.role if before else Role.MEMBER
        if accounts.roles_come_from_the_directory():
            # Not for a second group of the same name, which anyone with a corner of the directory could make.
            held = {fold(local[key]) for key in its if fold(local[key]) == fold(self.group_names[key])}
            roles = ((Role.ADMIN, settings.ADMIN_GROUPS), (Role.OPERATOR, settings.OPERATOR_GROUPS))
            role = next((role for role, names in roles if held.intersection(map(fold, names))), Role.MEMBER)
        if before and link and not link.left and self._awaits_a_sync(before, groups):
            groups, role = set(before.groups), before.role
        active = not (link and link.blocked)
        after = Person(username, _text(listed.name), _email(listed), role, frozenset(groups), active)
        return PersonChange(before, after, link.user_id if link else 0)


def _former(person: Person, user_id: int) -> str:
    return f"{person.username[:120]}.former-{user_id}"
