from playwright.sync_api import expect

from ippcodec import Operation
from tests.support.browser import assert_accessible, chromium, sign_in, tab
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.service import Service

PAGES = (
    *("", "jobs/", "printers/", "printers/add/", "printer/hall/", "printer/hall/edit/"),
    *("queues/", "new-queue/", "queues/hall/", "queues/hall/edit/", "queues/hall/options/"),
    *(
        "people/",
        "people/add/",
        "people/1/",
        "webhooks/",
        "webhooks/add/",
        "webhooks/1/",
        "webhooks/1/edit/",
        "usage/",
        "usage/jobs/",
        "audit/",
    ),
)


def test_an_admin_adds_a_printer_tests_it_and_runs_its_queue_on_accessible_pages(tmp_path):
    with (
        FakePrinter() as device,
        Service(tmp_path) as service,
        chromium() as browser,
        tab(browser, service.url) as page,
    ):
        sign_in(page)
        page.get_by_role("link", name="Add a printer").click()
        page.get_by_label("Address").fill(f"127.0.0.1:{device.port}")
        page.get_by_label("Name", exact=True).fill("hall")
        page.get_by_role("button", name="Add the printer").click()
        page.get_by_role("button", name="Print a test page").click()
        expect(page.locator("#job-1-state")).to_have_text("Printed")
        assert len(device.printed) == 1

        page.goto("/manage/")
        device.forget_jobs = True
        device.fail(Operation.SEND_DOCUMENT, "drop-after")
        service.submit("hall", pdf())
        expect(page.get_by_role("heading", name="Did these print?")).to_be_visible()
        page.get_by_role("button", name="Pause hall").click()
        expect(page.get_by_role("button", name="Resume hall")).to_be_visible()
        waiting = [service.submit("hall", pdf()) for _ in range(2)]

        page.goto("/manage/webhooks/add/")
        page.get_by_label("URL").fill(f"http://127.0.0.1:{device.port}/hook")
        page.get_by_role("button", name="Add the webhook").click()
        expect(page.get_by_text("Copy it now")).to_be_visible()
        assert_accessible(page)
        page.get_by_role("link", name="Done").click()
        page.get_by_role("button", name="Send a test").click()
        expect(page.get_by_text("The receiver answered 404. Next try")).to_be_visible()
        for path in PAGES:
            assert page.goto(f"/manage/{path}").ok
            assert_accessible(page)

        page.goto("/manage/jobs/?state=waiting")
        page.get_by_label("All", exact=True).check()
        page.get_by_role("button", name="Cancel", exact=True).click()
        page.get_by_role("button", name="Cancel them").click()
        expect(page.get_by_text("Canceled 2 jobs.")).to_be_visible()
        assert [service.job(job_id)["state"] for job_id in waiting] == ["canceled"] * 2
