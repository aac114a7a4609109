"""Which group here stands for each of a directory's groups."""

from django.contrib.auth.models import Group

from jobs.models import DirectoryGroup
from jobs.people import changes
from jobs.people.access import Actor
from jobs.people.changes import GroupChange, fold


def settled(source: str, names: dict[str, str], used: set[str], *, whole: bool) -> dict[str, str] | None:
    """What `link` gives, if it is sure to change nothing."""
    linked = dict(DirectoryGroup.objects.filter(source=source).values_list("subject", "group__name"))
    wanted = {subject: name for subject, name in names.items() if subject in used or subject in linked}
    return wanted if (wanted == linked if whole else wanted.items() <= linked.items()) else None


def link(actor: Actor, source: str, names: dict[str, str], used: set[str], *, whole: bool) -> dict[str, str]:
    """The name here, by the directory's id. Of a directory's many groups, only the `used` are made.

    A group follows a rename, and so keeps its rules. A local group of the same name is taken as the same.
    """
    links = {row.subject: row for row in DirectoryGroup.objects.filter(source=source).select_related("group")}
    by_name = {fold(group.name): group for group in Group.objects.all()}
    linked = {row.group_id for subject, row in links.items() if subject in names or not whole}
    found = {}
    for subject in sorted(names, key=lambda subject: subject not in links):  # Renames first: they free names.
        name = names[subject]
        namesake = by_name.get(fold(name))
        if subject in links:
            group = links[subject].group
            if group.name != name and namesake in (None, group):
                by_name.pop(fold(group.name), None)
                before, group.name = group.name, name
                changes.commit(actor, groups=[GroupChange(group, before)])
        elif subject in used:
            if namesake and namesake.id in linked:
                if not whole:
                    continue  # Only a sync can tell a second group of that name from one that was made anew.
                name = f"{name[:130]} ({subject[-12:]})"
            group = by_name.get(fold(name)) or Group(name=name)
            if not group.id:
                changes.commit(actor, groups=[GroupChange(group)])
            DirectoryGroup.objects.create(source=source, subject=subject, group=group)
            linked.add(group.id)
        else:
            continue
        by_name[fold(group.name)], found[subject] = group, group.name
    return found


def governed(source: str) -> set[str]:
    return set(DirectoryGroup.objects.filter(source=source).values_list("group__name", flat=True))


def unlink_others(source: str, present: dict[str, str]) -> None:
    """A group that is gone from the directory stays here, with its rules, as a local one."""
    for row in DirectoryGroup.objects.filter(source=source):
        if row.subject not in present:
            row.delete()
