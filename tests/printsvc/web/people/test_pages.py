import re

from django.contrib.auth.models import Group, User

from jobs.people import accounts, groups
from tests.printsvc.api.client import Api, body, problem
from tests.printsvc.web.visiting import client_of, upload, words

LIST = b"username,name,groups\nzoe,<b>Zoe</b>,7A\nbob,Bob,7A\n"


def preview(browser, content=LIST):
    return browser.post("/manage/people/import/", {"file": upload(content, "class.csv")})


def test_an_upload_is_previewed_and_then_imported_once_by_the_same_admin(admin, operator):
    browser = client_of(admin)
    shown = preview(browser)
    assert "2 added, 0 changed, 0 unchanged. New groups: 7A" in words(shown) and "<b>Zoe" not in shown.text
    confirm = {"key": re.search(r'name="key" value="(\w+)"', shown.text)[1]}
    User.objects.filter(id=operator.user.id).update(is_superuser=True)
    client_of(operator).post("/manage/people/import/confirm/", confirm)
    assert not Group.objects.exists()
    for said in ("Imported: 2 added", "used up"):
        assert said in words(browser.post("/manage/people/import/confirm/", confirm, follow=True))
    assert "changes nothing" in words(preview(browser))
    assert "Line 4 'a b' cannot be" in words(preview(browser, LIST + b"a b"))


def test_rest_previews_imports_and_names_bad_lines(admin, settings):
    def post(content, **fields):
        return Api(admin).post("user-imports/", data=fields, files={"file": ("class.csv", content)})

    errors = problem(post(LIST + b"a b\n,x\n"), 400, "invalid")["errors"]
    assert [error["detail"][:6] for error in errors] == ["Line 4", "Line 5"]
    assert body(post(LIST, dry_run=True)) == body(post(LIST))
    assert body(post(LIST))["unchanged"] == 2
    settings.MAX_JSON_SIZE = 10
    problem(post(LIST), 413, "too-large")


def test_an_action_takes_the_ticked_or_all_who_match(admin):
    group = groups.create(admin, "7:A")
    pupils = [accounts.create_user(admin, f"pupil{number}") for number in range(52)]
    browser = client_of(admin)

    def act(**form):
        return words(browser.post("/manage/people/act/", form, follow=True))

    assert "Tick some people first" in act(act="remove")
    assert "Added 52 people to 7:A" in act(act="add-to-group:7:A", everyone="on", q="pupil")
    assert "Turned 2 people off" in act(act="turn-off", person=[pupil.id for pupil in pupils[:2]])
    assert browser.get(f"/manage/groups/{group.id}/?page=2").text.count('name="person"') == 2
    assert "Removed 2 people" in act(act="remove", everyone="on", group="7:A", show="off")
    assert "only admin" in act(act="remove", everyone="on")
    assert User.objects.count() == 51


def test_without_e_mail_new_people_get_their_links_on_slips(admin, owner):
    accounts.create_user(admin, "zoe")
    slips = client_of(admin).post("/manage/people/act/", {"act": "slips", "everyone": "on"})
    (link,) = re.findall(r"<code>(.*)</code>", slips.text)
    by_rest = body(Api(admin).post("user-actions/password-links/", {"users": ["zoe", "owner"]}))["links"]
    assert list(by_rest) == ["zoe"] and client_of().get(by_rest["zoe"]).status_code == 200
    client_of().post(link, {"password": "a long enough one", "again": "a long enough one"})
    assert User.objects.get(username="zoe").check_password("a long enough one")
    assert "no longer works" in words(client_of().get(by_rest["zoe"]))


def test_among_many_groups_a_persons_page_shows_their_own_and_takes_another(admin):
    Group.objects.bulk_create(Group(name=f"<{number}>") for number in range(30))
    browser = client_of(admin)
    form = {"username": "zoe", "password": "a long enough one", "role": 1, "join": "<1>"}
    browser.post("/manage/people/add/", form)
    url = f"/manage/people/{User.objects.get(username='zoe').id}/"
    shown = browser.get(url).text
    assert (shown.count('name="groups"'), '<option value="&lt;29&gt;">' in shown) == (1, True)
    assert "no group named 'none'" in words(browser.post(url, {"role": 1, "join": "none"}))
    browser.post(url, {"role": 1, "groups": "<1>", "join": "<2>"})
    assert set(Group.objects.filter(user__username="zoe").values_list("name", flat=True)) == {"<1>", "<2>"}
