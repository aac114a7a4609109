"""One server, with a real directory, provider and mail server behind it."""

from playwright.sync_api import expect

from tests.ippgateway.inbound import tools
from tests.support.browser import assert_accessible, chromium, sign_in, tab
from tests.support.directory import Branch, slapd
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.mail import Inbox, link_in
from tests.support.programs import wait_until
from tests.support.provider import provider
from tests.support.service import Service

CLASS = "Class 7A\n\nLogin;Full name;E-Mail;Class;Born\nzoe;Zoë Adams;zoe@example.org;7A;2013\nada;;;Chess;\n"


def apply(page, action):
    page.get_by_label("What to do").select_option(label=action)
    page.get_by_role("button", name="Apply").click()
    page.locator("#confirm").get_by_role("button", name="Apply").click()


def an_admin_imports_a_class(page):
    sign_in(page)
    page.goto("/manage/people/import/")
    for content in (CLASS + "two words;;;;", CLASS):
        page.get_by_label("CSV file").set_input_files(
            {"name": "7a.csv", "mimeType": "text/csv", "buffer": content.encode("cp1252")}
        )
        page.get_by_role("button", name="Preview").click()
        expect(page.get_by_text("Nothing is")).to_be_visible()
        assert_accessible(page)
    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("1 added, 1 changed, 0 unchanged. 1 invited.")).to_be_visible()

    page.get_by_label("All", exact=True).check()
    apply(page, "Add to Chess")
    expect(page.get_by_text("Added 2 people to Chess.")).to_be_visible()
    assert_accessible(page)

    page.get_by_label("Select zoe").check()
    apply(page, "Make sign-in slips")
    expect(page.get_by_text("Your user name for printing is zoe")).to_be_visible()
    assert_accessible(page)

    page.goto("/manage/people/directory/")
    page.get_by_role("button", name="Test the connection").click()
    expect(page.get_by_text("The OpenID provider answers")).to_be_visible()
    assert_accessible(page)
    for path in ("groups/", "groups/1/", "people/3/", "people/mail/"):
        assert page.goto(f"/manage/{path}").ok
        assert_accessible(page)


def a_pupil_follows_the_invitation(page, link):
    for url in ("/forgot-password/", link):
        page.goto(url)
        assert_accessible(page)
    for label in ("New password", "New password again"):
        page.get_by_label(label, exact=True).fill("a long enough one")
    page.get_by_role("button", name="Save and sign in").click()
    expect(page.get_by_text("Your user name is zoe.")).to_be_visible()


def a_teacher_comes_through_the_provider(page):
    page.goto("/manage/jobs/")
    assert_accessible(page)
    page.get_by_role("link", name="Use single sign-on").click()
    page.get_by_label("Subject").fill("1")
    page.get_by_role("button", name="Authorize").click()
    expect(page.get_by_role("heading", name="All jobs")).to_be_visible()


def test_people_come_from_a_list_a_directory_and_a_provider(tmp_path):
    with slapd() as ldap, provider() as idp, Inbox() as inbox, FakePrinter() as device:
        school = Branch(ldap)
        school.group("pupils", school.person("ada"))
        idp.put("1", preferred_username="lee", groups=["staff"])
        service = Service(
            tmp_path, EMAIL_URL=f"smtp://{inbox.address}", OPERATOR_GROUPS="staff", **school.settings
        )
        service.env |= {f"PRINTSVC_{name}": value for name, value in idp.settings_for(service.url).items()}
        with service, chromium() as browser:
            wait_until(lambda: service.api.get("users/ada/").is_success, 60)
            service.add_printer("hall", device.uri)
            service.api.patch(
                "queues/hall/", json={"access": "signed-in", "groups": ["pupils"]}
            ).raise_for_status()
            (tmp_path / "a.pdf").write_bytes(pdf())
            where = ("-E", "-h", f"127.0.0.1:{service.port}", "-d", "hall")
            tools.run(tmp_path, "lp", *where, tmp_path / "a.pdf", user="ada", password="ada in ldap")
            assert (service.job(1)["owner"], service.job(1)["anonymous"]) == ("ada", False)

            with tab(browser, service.url) as page:
                an_admin_imports_a_class(page)
            with tab(browser, service.url) as page:
                a_pupil_follows_the_invitation(page, link_in(wait_until(lambda: inbox.messages, 60)[0]))
            with tab(browser, service.url) as page:
                a_teacher_comes_through_the_provider(page)
