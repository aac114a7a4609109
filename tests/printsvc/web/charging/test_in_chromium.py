"""A school's whole story, on one real server: from a class list to a top-up."""

from playwright.sync_api import expect

from tests.ippgateway.inbound import tools
from tests.support.browser import assert_accessible, chromium, sign_in, tab
from tests.support.documents import drawn
from tests.support.pile_printer import PilePrinter, described
from tests.support.provider import provider
from tests.support.service import Service

RED = b"1 0 0 rg 100 100 50 50 re f"


def press(page, name):
    page.get_by_role("button", name=name).click()


def an_admin_sets_the_school_up(page):
    sign_in(page)
    page.goto("/manage/people/import/")
    class_list = b"Login,Name,Class\nada,Ada King,7A\nben,Ben Day,7A\n"
    page.get_by_label("CSV file").set_input_files(
        {"name": "7a.csv", "mimeType": "text/csv", "buffer": class_list}
    )
    press(page, "Preview")
    press(page, "Import")
    expect(page.get_by_text("2 added")).to_be_visible()

    page.goto("/manage/printer/library/")
    page.get_by_role("link", name="Set prices").click()
    page.get_by_label("A side in monochrome").fill("0,10")
    page.get_by_label("A side in colour").fill("0.40")
    assert_accessible(page)
    press(page, "Save")
    expect(page.get_by_text("0.10 in monochrome, 0.40 in colour")).to_be_visible()

    page.goto("/manage/groups/")
    page.get_by_role("link", name="7A").click()
    page.get_by_role("link", name="Change the rules and allowance").click()
    page.get_by_label("Amount for each person").fill("0.50")
    page.get_by_label("Colour").select_option("monochrome")
    assert_accessible(page)
    press(page, "Save")
    expect(page.get_by_text("0.50 a month for each person")).to_be_visible()
    assert_accessible(page)
    press(page, "Require a sign-in everywhere")
    expect(page.get_by_text("Every queue needs a sign-in now.")).to_be_visible()
    expect(page.locator("#loopholes")).to_have_count(0)


def a_pupil_signs_in(page):
    """Gives their password for printing."""
    page.goto("/account/")
    page.get_by_role("link", name="Use single sign-on").click()
    page.get_by_label("Subject").fill("7")
    press(page, "Authorize")
    page.locator("form[action='/account/print-password/'] button").first.click()
    return page.locator(".copyable code").last.inner_text()


def they_release_at_the_second_printer(page):
    page.goto("/queue/school/release/")
    expect(page.get_by_role("heading", name="Which printer are you at?")).to_be_visible()
    assert_accessible(page)
    page.get_by_role("link", name="I’m here: library").click()
    expect(page.get_by_text("0.10 left to spend")).to_be_visible()
    assert_accessible(page)
    press(page, "Print all 2 for 0.40")
    expect(page.get_by_text("2 jobs are released.")).to_be_visible()


def an_operator_tops_them_up(page):
    page.get_by_role("link", name="Balances").click()
    assert_accessible(page)
    page.get_by_role("link", name="zoe").click()
    page.get_by_label("Amount").fill("2")
    page.get_by_label("Note").fill("Paid at the office")
    press(page, "Top up")
    expect(page.locator("#balance")).to_have_text("2.10")
    assert_accessible(page)
    page.get_by_role("link", name="Refund job 2").click()
    assert_accessible(page)
    press(page, "Refund")
    expect(page.locator("#balance")).to_have_text("2.30")


def test_a_school_runs_on_it(tmp_path):
    (document := tmp_path / "essay.pdf").write_bytes(drawn([RED, RED]))
    hall, library = (PilePrinter(described("application/pdf")) for _ in range(2))
    with provider() as idp, hall, library:
        idp.put("7", preferred_username="zoe", groups=["7A"])
        service = Service(tmp_path)
        service.env |= {f"PRINTSVC_{name}": value for name, value in idp.settings_for(service.url).items()}
        with (
            service,
            chromium() as browser,
            tab(browser, service.url) as admin,
            tab(browser, service.url) as zoe,
        ):
            service.add_printer("hall", hall.uri, prices={"monochrome": "0.05", "color": "0.20"})
            service.add_printer("library", library.uri)
            pool = {"name": "school", "printers": ["hall", "library"], "requires_release": True}
            service.api.post("queues/", json=pool).raise_for_status()
            an_admin_sets_the_school_up(admin)
            password = a_pupil_signs_in(zoe)

            def lp(**how):
                where = ("-h", f"127.0.0.1:{service.port}", "-d", "school", "-o", "ColorModel=RGB")
                return tools.run(tmp_path, "lp", *where, document, user="zoe", password=password, **how)

            lp(), lp()
            they_release_at_the_second_printer(zoe)
            for job in map(service.wait_for, (1, 2)):
                assert (job["state"], job["printer"], job["cost"]) == ("completed", "library", "0.20")
                assert job["warnings"] == ["A rule of your group set print-color-mode to monochrome."]
            assert [job.attributes.first("print-color-mode") for job in library.printed] == ["monochrome"] * 2
            assert (len(library.pile().sheets), hall.printed) == (4, [])

            assert "This job costs 0.20 (2 sides), and the balance is 0.10." in lp(check=False).stdout
            an_operator_tops_them_up(admin)
            lp()
            zoe.get_by_role("link", name="My balance").click()
            expect(zoe.locator("#balance")).to_have_text("2.10")
            expect(zoe.get_by_text("Paid at the office")).to_be_visible()
            assert_accessible(zoe)
            for path in ("/printer/library/poster/", "/queue/school/poster/", "/manage/queues/"):
                assert admin.goto(path).ok
                assert_accessible(admin)
