"""Groups, as an admin keeps them."""

from django.contrib.auth.models import Group
from django.db.models import Exists, Func, IntegerField, OuterRef, QuerySet, Subquery

from jobs.errors import Invalid, NotFound
from jobs.models import DirectoryGroup
from jobs.people import access, accounts, changes
from jobs.people.access import Actor, Role
from jobs.people.changes import GroupChange
from jobs.storage.database import write


def every(actor: Actor) -> QuerySet[Group]:
    """Each with its `size`, and whether it is `from_directory`."""
    linked = Exists(DirectoryGroup.objects.filter(group=OuterRef("id")))
    # Not a join, which would count the members of every group for each page.
    members = changes.Membership.objects.filter(group=OuterRef("id"))
    size = Subquery(members.values(size=Func("id", function="COUNT", output_field=IntegerField())))
    return accounts.groups(actor).select_related("terms").annotate(size=size, from_directory=linked)


def get(actor: Actor, group_id: int) -> Group:
    if (found := every(actor).filter(id=group_id).first()) is None:
        raise NotFound("There is no such group.")
    return found


def named(actor: Actor, name: str) -> Group:
    if "\0" in name or (found := every(actor).filter(name=name).first()) is None:
        raise NotFound(f"There is no group named {name[:150]!r}.")
    return found


def from_directory(group: Group) -> bool:
    return DirectoryGroup.objects.filter(group=group).exists()


def create(actor: Actor, name: str) -> Group:
    access.require(actor, Role.ADMIN)
    group = Group(name=name.strip())
    changes.commit(actor, groups=[GroupChange(group)])
    return get(actor, group.id)


def update(actor: Actor, group_id: int, *, name: str | None = None) -> Group:
    access.require(actor, Role.ADMIN)
    with write():
        group = get(actor, group_id)
        before, group.name = group.name, group.name if name is None else name.strip()
        if group.name != before and from_directory(group):
            raise Invalid("name", f"{before} comes from the directory. Rename it there.")
        changes.commit(actor, groups=[GroupChange(group, before)])
    return group


def remove(actor: Actor, group_id: int) -> None:
    access.require(actor, Role.ADMIN)
    with write():
        group = get(actor, group_id)
        changes.commit(actor, groups=[GroupChange(group, group.name, removed=True)])
