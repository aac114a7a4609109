"""What a class list would change, and changing it: all of it, or nothing."""

import re
from dataclasses import dataclass, field
from typing import IO, Any

from django.conf import settings
from django.contrib.auth.models import Group, User

from jobs.errors import Invalid, TooLarge
from jobs.people import access, accounts, changes
from jobs.people.access import Actor, Role
from jobs.people.changes import GroupChange, Person, PersonChange, fold
from jobs.people.importing import class_list
from jobs.people.importing.class_list import ClassList, Problem, Row

_LABELS = {"name": "name", "email": "e-mail", "role": "role"}


@dataclass
class Plan:
    people: list[PersonChange] = field(default_factory=list)  # Only those who change.
    unchanged: int = 0
    new_groups: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)  # With any, nothing is imported.
    notes: list[str] = field(default_factory=list)

    @property
    def added(self) -> list[PersonChange]:
        return [change for change in self.people if not change.before]

    @property
    def changed(self) -> list[PersonChange]:
        return [change for change in self.people if change.before]

    @property
    def summary(self) -> str:
        return f"{len(self.added):,} added, {len(self.changed):,} changed, {self.unchanged:,} unchanged"


def content_of(file: IO[bytes]) -> bytes:
    if len(content := file.read(settings.MAX_JSON_SIZE + 1)) > settings.MAX_JSON_SIZE:
        raise TooLarge(
            f"A list of people has at most {settings.MAX_JSON_SIZE} bytes (PRINTSVC_MAX_JSON_SIZE)."
        )
    return content


def run(
    actor: Actor, content: bytes, *, dry_run: bool, encoding: str = "", replace_groups: bool = False
) -> Plan:
    """People join the groups that the file names. With `replace_groups` they also leave their others."""
    access.require(actor, Role.ADMIN)
    listed = class_list.read(content, encoding)
    if dry_run or listed.problems:
        return _plan(listed, accounts.Editor(User.objects.all()), replace_groups)
    with changes.write_many():
        editor = accounts.Editor(User.objects.all())
        plan = _plan(listed, editor, replace_groups)
        if not plan.problems:
            changes.commit(actor, plan.people, [GroupChange(Group(name=name)) for name in plan.new_groups])
    return plan


def describe(change: PersonChange) -> str:
    """For a preview: all about someone new, and what differs for the others."""
    assert change.after is not None
    before, after = change.before or Person(change.after.username), change.after
    parts = []
    for name, label in _LABELS.items():
        old, new = (_shown(getattr(person, name)) for person in (before, after))
        if old != new:
            parts.append(f"{label} {old or '(none)'} → {new}" if change.before else new)
    for verb, names in (("joins", after.groups - before.groups), ("leaves", before.groups - after.groups)):
        parts += [f"{verb} {', '.join(sorted(names))}"] if names else []
    return "; ".join(parts)


def _shown(value: str | Role) -> str:
    return value.name.lower() if isinstance(value, Role) else value


class _Groups:
    """Finds a group however its name is written, and notes those that are new."""

    def __init__(self) -> None:
        self._known = {fold(name): name for name in Group.objects.values_list("name", flat=True)}
        self.new: list[str] = []

    def named_in(self, cell: str) -> set[str]:
        parts = [cell] if fold(cell) in self._known else re.split(r"[,;|\n]", cell)
        return {self._find(name) for part in parts if (name := " ".join(part.split()))}

    def _find(self, name: str) -> str:
        if fold(name) not in self._known:
            changes.check_text("groups", name)
            self._known[fold(name)] = name
            self.new.append(name)
        return self._known[fold(name)]


def _merge(row: Row, first: Row, fields: dict[str, Any], groups: _Groups) -> None:
    """A person may have a row for each of their groups, but the rows must agree."""
    for name, label in _LABELS.items():
        if (value := getattr(row, name)) and fields.setdefault(name, value) != value:
            raise Invalid(name, f"{row.username} is also on line {first.line}, with another {label}.")
    for cell in row.groups:
        fields["groups"] = fields.get("groups", frozenset()) | groups.named_in(cell)


def _plan(listed: ClassList, editor: accounts.Editor, replace_groups: bool) -> Plan:
    groups = _Groups()
    plan = Plan(new_groups=groups.new, problems=list(listed.problems), notes=listed.notes)
    ids = {fold(person.username): user_id for user_id, person in editor.people.items()}
    wanted: dict[str, tuple[Row, dict[str, Any]]] = {}
    for row in listed.rows:
        try:
            _merge(row, *wanted.setdefault(fold(row.username), (row, {})), groups)
        except Invalid as error:
            plan.problems.append(Problem(row.line, str(error)))
    for key, (row, fields) in wanted.items():
        try:
            if user_id := ids.get(key):
                if "groups" in fields and not replace_groups:
                    fields["groups"] |= editor.people[user_id].groups
                change = editor.edit(user_id, **editor.without_the_directorys(user_id, fields))
                editor.require_known(change, fields.get("email", ""))
            else:
                change = PersonChange(None, Person(row.username, **fields))
            changes.check(change)
        except Invalid as error:
            plan.problems.append(Problem(row.line, str(error)))
            continue
        plan.people += [change] if change.matters else []
        plan.unchanged += not change.matters
    demoted = [
        c for c in plan.changed if c.before and c.before.role == Role.ADMIN and "role" in c.differences
    ]
    promoted = [c.user_id for c in plan.changed if c.after and c.after.role == Role.ADMIN]
    if demoted and not changes.admin_remains([change.user_id for change in demoted], promoted):
        row = wanted[fold(editor.people[demoted[0].user_id].username)][0]
        plan.problems.append(Problem(row.line, f"{row.username} is the only admin, and must stay one."))
    plan.problems.sort()
    return plan
