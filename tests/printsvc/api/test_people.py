import pytest
from django.contrib.auth.models import User

from jobs.errors import Throttled
from jobs.people import accounts, credentials
from jobs.people.access import Actor
from tests.printsvc.api.client import Api, body, problem, wrong_field
from tests.support import domain


def names(response):
    return [row["username"] for row in body(response)["results"]]


def test_a_user_is_added_changed_found_and_removed(as_admin):
    body(as_admin.post("groups/", {"name": "Year 7/8"}), 201)
    fields = {"username": "zoë.a", "name": "Zoë Adams", "email": "z@example.org", "groups": ["Year 7/8"]}
    made = as_admin.post("users/", fields | {"password": "a long enough one"})
    assert body(made, 201).items() >= (fields | {"role": "member", "active": True}).items()
    assert body(as_admin.get(made["Location"])) == made.json()
    assert credentials.sign_in("zoë.a", "a long enough one", "").username == "zoë.a"

    changed = body(as_admin.patch("users/zoë.a/", {"role": "operator"}))
    assert changed == made.json() | {"role": "operator"}
    for query in ({"search": "adams"}, {"group": "Year 7/8"}, {"role": "operator"}):
        assert names(as_admin.get("users/", **query)) == ["zoë.a"]
    assert body(as_admin.patch("groups/Year 7/8/", {"name": "Year 9"}))["size"] == 1
    assert body(as_admin.get("users/zoë.a/"))["groups"] == ["Year 9"]

    assert as_admin.delete("users/zoë.a/").status_code == 204
    problem(as_admin.get("users/zoë.a/"), 404, "not-found")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("username", name) for name in ("ADMIN", "a b", "..", "x" * 151)),
        *(("name", "a\nb"), ("email", "nobody"), ("role", "king"), ("groups", ["none"]), ("password", "1")),
    ],
)
def test_a_wrong_field_is_named_and_nobody_is_added(as_admin, field, value):
    assert wrong_field(as_admin.post("users/", {"username": "new", field: value})) == field
    assert User.objects.count() == 1


def test_groups_that_differ_only_in_case_are_one(as_admin):
    as_admin.post("groups/", {"name": "Élèves"})
    assert wrong_field(as_admin.post("groups/", {"name": "éLÈVES"})) == "name"


def test_an_action_changes_everyone_or_nobody(as_admin, owner, colleague):
    as_admin.post("groups/", {"name": "pupils"})
    joining = {"action": "add-to-group", "group": "pupils", "users": ["owner", "colleague"]}
    assert [body(as_admin.post("user-actions/", joining))["changed"] for _ in range(2)] == [2, 0]
    assert names(as_admin.get("users/", group="pupils")) == ["colleague", "owner"]

    assert (
        wrong_field(as_admin.post("user-actions/", {"action": "remove", "users": ["owner", "x"]})) == "users"
    )
    for action in ("turn-off", "remove", "set-role"):
        everyone = {"action": action, "role": "member", "users": ["owner", "admin"]}
        problem(as_admin.post("user-actions/", everyone), 409, "not-possible")
    assert len(names(as_admin.get("users/", active=True))) == 3


def test_an_admin_without_a_password_cannot_be_the_last(as_admin):
    as_admin.post("users/", {"username": "head", "role": "admin"})
    assert "only admin" in problem(as_admin.delete("users/admin/"), 409, "not-possible")["detail"]


def test_a_new_person_with_an_old_name_inherits_nothing(as_admin, as_owner, admin, owner, office, settings):
    settings.MAX_SIGN_IN_FAILURES = 1
    domain.finish(domain.submit(owner, office))
    domain.submit(owner, office, options={"job-hold-until": "indefinite"})
    with pytest.raises(Exception, match="wrong"):
        credentials.sign_in("owner", "guess", "")
    with pytest.raises(Throttled):
        credentials.sign_in("owner", "guess", "")

    as_admin.delete("users/owner/")
    heir = Actor(accounts.create_user(admin, "owner", password="a long enough one"))

    assert credentials.sign_in("owner", "a long enough one", "") == heir.user
    assert as_owner.get("me/").status_code == 401
    assert body(Api(heir).get("jobs/"))["results"] == []
    assert body(as_admin.get("jobs/", owner="owner"))["results"] == []
    domain.finish(domain.submit(heir, office))
    usage = body(as_admin.get("usage/", by="person"))["results"]
    assert {row["person"]: row["jobs"] for row in usage} == {"owner": 1, "owner (removed)": 1}
