import pytest

from jobs.models.directory import LDAP
from jobs.people.directory import linking
from jobs.people.directory.linking import Listed, Listing


def ada_in(*groups):
    return Listing([Listed("1", "ada", "Ada", "", frozenset(groups))], {name: name for name in groups})


def standing(user):
    user.refresh_from_db()
    return [group.name for group in user.groups.all()], user.is_staff


@pytest.mark.parametrize(("source", "kept"), [(LDAP, (["staff"], True)), ("https://id.example", ([], False))])
def test_where_there_is_a_sync_only_it_takes_away_all_of_a_persons_groups(admin, settings, source, kept):
    settings.OPERATOR_GROUPS = ["staff"]
    ada = linking.sign_in(source, ada_in("staff", "choir"))
    assert standing(linking.sign_in(source, ada_in("staff"))) == (["staff"], True)
    # As it looks to an account that may no longer read groups.
    assert standing(linking.sign_in(source, ada_in())) == kept
    linking.Merge(source, ada_in(), ada.directory.id).apply(admin, confirmed=False)
    assert standing(ada) == ([], False)
