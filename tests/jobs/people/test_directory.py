"""Against a real slapd."""

import base64
import socket
import uuid
from types import SimpleNamespace

import pytest
from django.contrib.auth.models import Group, User
from django.test import RequestFactory

from ippgateway.inbound import authentication
from jobs.errors import Busy, Forbidden, Invalid, NotPossible, SignInRequired, Throttled
from jobs.models import DirectorySync, DirectoryUser
from jobs.people import accounts, changes, credentials, groups
from jobs.people.access import Actor, Role
from jobs.people.changes import Person
from jobs.people.directory import connection, sync
from jobs.people.importing import plan
from tests.printsvc.api.client import Api, body, problem
from tests.printsvc.web.visiting import client_of, words
from tests.support import domain
from tests.support.directory import LIMITED, SUFFIX, Branch, slapd
from tests.support.programs import free_port


@pytest.fixture(scope="module")
def server():
    with slapd() as running:
        yield running


@pytest.fixture
def school(server, settings, admin):
    branch = Branch(server)
    for name, value in branch.settings.items():
        setattr(settings, name, value)
    branch.sync = lambda **options: sync.run_now(admin, **options)
    return branch


def people():
    return {p.username: p for p in changes.load(User.objects.exclude(directory=None)).values()}


def sign_in(name, password=None):
    return credentials.sign_in(name, f"{name} in ldap" if password is None else password, "127.0.0.1")


def test_people_come_with_their_groups_and_roles_and_a_second_sync_changes_nothing(school, settings):
    settings.ADMIN_GROUPS, settings.OPERATOR_GROUPS = ["IT"], ["staff"]
    ada = school.person("ada", mail="ada@example.org", displayName="Ada Løvelace")
    bob = school.person("bob", r"cn=Jones\, Bob (7*)")
    school.person(
        "cy", classes=["inetOrgPerson", "posixAccount"], uidNumber=1, gidNumber=7, homeDirectory="/"
    )
    it = school.group("it", ada.upper(), f"cn=staff,{school.base}")
    school.group("staff", f"cn=nobody,{school.base}")
    school.group("everyone", it, bob, f"cn=ring,{school.base}")
    school.group("ring", f"cn=everyone,{school.base}")
    school.add("cn=choir", "groupOfUniqueNames", uniqueMember=[f"{bob}#'01'B"])
    school.add("cn=chess", "posixGroup", gidNumber=8, memberUid=["cy"])
    school.add("cn=year7", "posixGroup", gidNumber=7)

    assert school.sync().summary == "3 added, 0 changed, 0 left"
    assert people() == {
        "ada": Person("ada", "Ada Løvelace", "ada@example.org", Role.ADMIN, {"it", "everyone", "ring"}),
        "bob": Person("bob", "Jones, Bob (7*)", groups={"everyone", "ring", "choir"}),
        "cy": Person("cy", "Cy", groups={"chess", "year7"}),
    }
    assert school.sync().summary == "0 added, 0 changed, 0 left"
    school.change(f"cn=choir,{school.base}", uniqueMember=[bob])
    synced = people()
    User.objects.exclude(directory=None).delete()
    for name in synced:
        sign_in(name)
    assert people() == synced

    school.change(it, member=[bob])
    school.change(f"cn=staff,{school.base}", member=[f"uid=nobody,{school.base}"])
    school.sync()
    assert (people()["ada"].role, people()["bob"].role) == (Role.MEMBER, Role.ADMIN)


def test_entries_shaped_like_active_directorys(school):
    guid, domain_sid = uuid.uuid4(), bytes.fromhex("010500000000000515000000") + b"(*)\\\0\xff" * 2

    def account(name, classes=("person", "user"), **more):
        return school.add(
            f"cn={name}", list(classes), sn=name, sAMAccountName=name, userPassword=f"{name} in ldap", **more
        )

    identity = {"objectGUID": guid.bytes_le, "objectSid": domain_sid + b"\1\2\0\1", "primaryGroupID": "513"}
    account(
        "Ada",
        userPrincipalName="a.l@example.org",
        userAccountControl="512",
        accountExpires=str(2**63 - 1),
        **identity,
    )
    account("o'neil", accountExpires="0")
    account("disabled", userAccountControl="514")
    account("expired", accountExpires="130000000000000000")
    account("PC1$", ("person", "user", "computer"))
    school.add("cn=Domain Users", "group", objectSid=domain_sid + (513).to_bytes(4, "little"))
    school.add("ou=zones", ["referral", "extensibleObject"], ref=f"ldap://127.0.0.1:{free_port()}/dc=zones")

    for name in ("ada", "SCHOOL\\ADA", "A.L@example.org"):
        assert sign_in(name, "Ada in ldap").directory.subject == str(guid)
    assert school.sync().summary == "1 added, 0 changed, 0 left"
    assert {name: p.groups for name, p in people().items()} == {"Ada": {"Domain Users"}, "o_neil": set()}
    assert sign_in("o'neil").username == "o_neil"
    for name in ("disabled", "expired", "PC1$"):
        with pytest.raises(SignInRequired):
            sign_in(name)


@pytest.mark.parametrize("last", [{"member;range=4-*": [b"e"]}, {}])
def test_members_that_come_in_ranges_are_read_to_the_end_or_not_at_all(settings, last):
    """slapd has no ranges, so these are Active Directory's answers as MS-ADTS describes them."""
    answers = {
        "member": {"member;range=0-1": [b"a", b"b"]},
        "member;range=2-*": {"member;range=2-3": [b"c", b"d"]},
        "member;range=4-*": last,
    }
    settings.LDAP_URL = "ldap://127.0.0.1"
    talk = connection.Connection()
    talk._ldap = SimpleNamespace(result={})
    talk._ask = lambda base, query, scope, wanted, **page: [connection.Entry("cn=all", answers[wanted[0]])]
    if last:
        assert talk.search("(cn=all)", ["member"])[0].texts("member") == list("abcde")
    else:
        with pytest.raises(Busy, match="only part of cn=all"):
            talk.search("(cn=all)", ["member"])


@pytest.mark.parametrize(
    ("name", "password"),
    [("ada", ""), ("ada", "wrong"), ("ada", "\0"), ("twin", None), ("", "x")]
    + [(name, "ada in ldap") for name in ("*", "ad*", "x)(uid=ada", "ada\0", "uid>=a", "a\xadda", "\udc80")],
)
def test_only_the_right_password_of_exactly_one_person_signs_in(school, name, password):
    for uid, rdn in (("ada", None), ("twin", "cn=One"), ("twin", "cn=Two")):
        school.person(uid, rdn)
    with pytest.raises(SignInRequired):
        sign_in(name, password)
    assert people() == {}


def test_an_empty_password_never_binds(school):
    with connection.Connection() as talk:
        assert not talk.bind(school.person("ada"), "")


def test_wrong_tries_are_counted_together_however_the_name_is_spelled(school, settings):
    settings.MAX_SIGN_IN_FAILURES = 3
    school.person("ada")
    for name in (" ada", "X\\ADA", "ａｄａ"):
        with pytest.raises(SignInRequired):
            sign_in(name, "wrong")
    with pytest.raises(Throttled):
        sign_in("ada")


def test_a_directory_password_works_for_ipp_basic_over_tls_alone(school):
    school.person("ada", userPassword="pässword²".encode())
    header = {"Authorization": "Basic " + base64.b64encode("ada:pässword²".encode()).decode()}

    def identify(secure):
        return authentication.identify(
            RequestFactory().post("/", secure=secure, headers=header), "", public=False, privileged=False
        )

    assert identify(secure=True).name == "ada"
    with pytest.raises(authentication.TlsRequired):
        identify(secure=False)


def test_someone_who_leaves_loses_every_way_in_and_does_not_get_it_back(school, office):
    dn, _ = school.person("ada"), school.person("bob")
    ada = Actor(sign_in("ada"))
    browser, api = client_of(ada), Api(ada)
    credentials.create_print_url(ada.user, office)
    credentials.create_print_password(ada.user)

    school.change(dn, uid=["ada"], objectClass=["inetOrgPerson", "user"], userAccountControl=["2"])
    assert school.sync().summary == "1 added, 0 changed, 1 left"
    assert not people()["ada"].active
    school.change(dn, userAccountControl=["0"])
    school.sync()

    assert sign_in("ada") == ada.user
    assert (browser.get("/account/").status_code, api.get("me/").status_code) == (302, 401)
    assert not ada.user.print_urls.exists() and not credentials.print_password_of("ada")


def test_a_rename_keeps_the_account_and_an_old_name_brings_nothing(school, admin, office):
    ada, bob = school.person("ada", "cn=A"), school.person("bob", "cn=B")
    class_7 = school.group("7", ada)
    school.sync()
    first, group = sign_in("ada"), Group.objects.get()
    job = domain.submit(Actor(first), office)

    school.change(ada, uid=["bob"])
    school.change(bob, uid=["ada"])
    school.root.modify_dn(class_7, "cn=8")
    school.sync()
    job.refresh_from_db()
    assert (sign_in("bob", "ada in ldap"), job.user_name, Group.objects.get(name="8")) == (
        first,
        "bob",
        group,
    )

    school.root.delete(ada)
    school.person("bob")
    heir = sign_in("bob")
    job.refresh_from_db()
    assert heir != first and not heir.groups.exists()
    assert (job.owner, job.user_name) == (first, f"bob.former-{first.id}")
    assert school.sync().summary == "0 added, 0 changed, 1 left"


def test_the_directory_never_takes_over_a_local_account_or_a_groups_role(school, admin, settings):
    settings.ADMIN_GROUPS = ["it"]
    school.person("Admin")
    it = school.group("it", f"uid=nobody,{school.base}")
    school.add("ou=club", "organizationalUnit")
    school.group("it,ou=club", school.person("eve"))
    assert school.sync().skipped == ["The name Admin belongs to another account here."]
    school.change(it, member=[school.person("ada")])
    school.sync()
    assert {name: p.role for name, p in people().items()} == {"ada": Role.ADMIN, "eve": Role.MEMBER}
    with pytest.raises(SignInRequired):
        sign_in("Admin")
    with pytest.raises(NotPossible, match="only admin"):
        accounts.remove_user(admin, admin.user.id)


def test_what_an_admin_decides_outlasts_a_sync_and_the_rest_is_refused(school, admin):
    school.group("pupils", school.person("ada"))
    school.sync()
    ada = User.objects.get(username="ada")
    assert not plan.run(
        admin, b"username,name,groups\nada,A. L.,chess", dry_run=False, replace_groups=True
    ).problems
    accounts.update_user(admin, ada.id, role=Role.OPERATOR, active=False)
    school.sync()
    assert people()["ada"] == Person("ada", "Ada", "", Role.OPERATOR, {"pupils", "chess"}, active=False)
    with pytest.raises(Forbidden, match="turned off"):
        sign_in("ada")
    for change in ({"password": "a long enough one"}, {"email": "a@example.org"}, {"groups": []}):
        with pytest.raises(Invalid, match="comes from the directory"):
            accounts.update_user(admin, ada.id, **change)
    with pytest.raises(Invalid, match="comes from the directory"):
        groups.update(admin, groups.named(admin, "pupils").id, name="others")


FAULTS = {
    "down": ({"LDAP_URL": "ldap://127.0.0.1:{free}"}, "Cannot connect to 127.0.0.1"),
    "silent": (
        {"LDAP_URL": "ldap://127.0.0.1:{silent}", "LDAP_CA_FILE": None, "DIRECTORY_TIMEOUT": 1},
        "did not answer",
    ),
    "unknown authority": ({"LDAP_CA_FILE": None}, "certificate of 127.0.0.1.* is not trusted"),
    "other name": ({"LDAP_URL": "ldaps://localhost:{tls}"}, "not trusted: Hostname mismatch"),
    "other name, StartTLS": ({"LDAP_URL": "ldap://localhost:{plain}"}, "not trusted: Hostname mismatch"),
    "not TLS": ({"LDAP_URL": "ldaps://127.0.0.1:{plain}"}, "TLS with .* failed"),
    "password": ({"LDAP_BIND_PASSWORD": "wrong"}, "refused PRINTSVC_LDAP_BIND_DN"),
    "base": ({"LDAP_BASE_DN": f"ou=gone,{SUFFIX}"}, "BASE_DN does not exist"),
    "referral": ({"LDAP_BASE_DN": "ou=away,{base}"}, "refers to another server"),
    "size limit": ({"LDAP_BIND_DN": LIMITED}, "stopped at its limit"),
    "filter": ({"LDAP_USER_FILTER": "(uid=a"}, "USER_FILTER is not a filter"),
    "nobody": ({"LDAP_USER_FILTER": "ou=none"}, "lists nobody"),
}


@pytest.mark.parametrize(("changed", "said"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_turns_nobody_off_and_leaves_the_local_admin_in(
    school, admin, settings, changed, said
):
    for name in ("ada", "bob", "cy"):
        school.person(name)
    school.add("ou=away", ["referral", "extensibleObject"], ref=f"{school.server.url}/{school.base}")
    school.sync()
    before = people()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        places = {"free": free_port(), "silent": silent.getsockname()[1], "base": school.base}
        places |= {"plain": school.server.port, "tls": school.server.tls_url.rpartition(":")[2]}
        for name, value in changed.items():
            setattr(settings, name, value.format(**places) if isinstance(value, str) else value)
        with pytest.raises(NotPossible, match=said):
            school.sync(confirmed=True)
        assert sign_in("admin", "admin-password") == admin.user
    assert people() == before


def test_a_directory_that_is_down_is_not_a_wrong_password(school, settings):
    settings.LDAP_URL, settings.MAX_SIGN_IN_FAILURES = f"ldap://127.0.0.1:{free_port()}", 1
    for _ in range(2):
        response = client_of().post("/sign-in/", {"username": "ada", "password": "x"})
        assert (response.status_code, "directory is not answering" in response.text) == (503, True)


@pytest.mark.parametrize("code", [8, 13, 51, 80], ids=["signing", "TLS", "busy", "other"])
def test_nor_is_one_that_will_not_check_passwords(settings, code):
    settings.LDAP_URL = "ldap://127.0.0.1"
    talk = connection.Connection()
    result = {"result": code, "description": "why", "message": ""}
    talk._ldap = SimpleNamespace(bind=lambda **options: False, result=result)
    with pytest.raises(Busy, match=r"would not check a password \(why\)"):
        talk.bind("cn=ada", "right")


def test_while_groups_are_hidden_nobody_new_gets_in_without_their_limits(school):
    ada, *_ = (school.person(name) for name in ("ada", "bob", "cy"))
    groups = [school.group(name, ada) for name in ("pupils", "choir")]
    assert [sign_in(name).username for name in ("ada", "bob")] == ["ada", "bob"]
    for group in groups:
        school.root.delete(group)
    with pytest.raises(Forbidden, match="groups cannot be read"):
        sign_in("cy")
    assert sign_in("ada").groups.count() == 2


def test_someone_whom_the_pages_skip_once_has_not_left(school, monkeypatch):
    for name in ("ada", "bob"):
        school.person(name)
    school.sync()
    search, starts = connection.Connection.search, iter([1])
    monkeypatch.setattr(connection.Connection, "search", lambda *given: search(*given)[next(starts, 0) :])
    assert school.sync().summary == "0 added, 0 changed, 0 left"


def test_pages_of_results_are_all_read_and_losing_most_people_needs_confirming(
    school, admin, settings, monkeypatch
):
    monkeypatch.setattr(connection, "_PAGE_SIZE", 7)
    for number in range(30):
        school.person(f"p{number}")
    api = Api(admin)
    assert body(api.post("directory/sync/"))["summary"] == "30 added, 0 changed, 0 left"
    settings.LDAP_USER_FILTER = "(uid=p0)"
    assert "29 would be turned off" in problem(api.post("directory/sync/"), 409, "not-possible")["detail"]
    assert body(api.get("directory/"))["sync"]["needs_confirming"]
    assert "Sync anyway" in words(client_of(admin).get("/manage/people/directory/"))
    assert not DirectoryUser.objects.filter(left=True).exists()
    client_of(admin).post("/manage/people/directory/sync/", {"confirm": "1"})
    assert User.objects.filter(is_active=False).count() == 29


def test_the_test_says_what_works_and_what_does_not_and_changes_nothing(school, admin, settings):
    settings.LDAP_URL, settings.ADMIN_GROUPS = school.server.url, ["it"]
    school.group("pupils", school.person("ada"))
    said = words(client_of(admin).post("/manage/people/directory/test/"))
    for part in ("over TLS, with its certificate checked", "People found: 1", "ADMIN_GROUPS names 'it'"):
        assert part in said
    assert not body(Api(admin).post("directory/test/"))["ok"]
    assert people() == {}


def test_the_chore_syncs_once_in_each_period(school):
    school.person("ada")
    sync.run_if_due()
    school.person("bob")
    sync.run_if_due()
    assert set(people()) == {"ada"}
    DirectorySync.objects.update(started_at="2020-01-01T00:00Z")
    sync.run_if_due()
    assert set(people()) == {"ada", "bob"}
