"""A real browser against a real `printsvc serve`."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import NARROW, assert_accessible, chromium, sign_in, tab
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.pile_printer import described
from tests.support.service import Service

CASES = Path(__file__).parents[2] / "cases"
JOB_PAGE = re.compile(r"/job/(\d+)/$")
HELD = json.dumps({"job-hold-until": "indefinite"})


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with FakePrinter() as printer, Service(tmp_path_factory.mktemp("web"), DISCOVERY="off") as service:
        service.add_printer("office", printer.uri)
        secure = {"name": "secure", "printers": ["office"], "requires_release": True}
        service.api.post("queues/", json=secure).raise_for_status()
        with FakePrinter(described(finishings_supported=[3, 5, 20, 21, 22, 23])) as finisher:
            service.add_printer("finisher", finisher.uri)
            yield service


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def session(browser, service):
    with tab(browser, service.url) as page:
        sign_in(page)
        return page.context.storage_state()


@pytest.fixture
def page(browser, service, session):
    with tab(browser, service.url, storage_state=session) as page:
        yield page


def choose(page, name, content):
    page.locator("[type=file]").set_input_files(
        {"name": name, "mimeType": "application/pdf", "buffer": content}
    )


def print_button(page):
    return page.get_by_role("button", name="Print", exact=True)


def job_shown(page):
    page.wait_for_url(JOB_PAGE)
    return int(JOB_PAGE.search(page.url)[1])


def jobs_named(service, name):
    return [job for job in service.api.get("jobs/").json()["results"] if job["name"] == name]


def test_a_file_is_previewed_printed_and_seen_to_complete_without_a_reload(page, service):
    service.api.post("queues/", json={"name": "slow", "printers": ["office"]}).raise_for_status()
    service.api.post("queues/slow/pause/").raise_for_status()
    page.goto("/?queue=slow")
    choose(page, "minutes.pdf", pdf(pages=3))
    expect(page.get_by_text("3 pages")).to_be_visible()
    expect(page.get_by_alt_text("Sheet 1")).to_be_visible()
    page.get_by_label("Copies").fill("2")
    expect(page.get_by_text("Sheet 1 of 6")).to_be_visible()
    assert_accessible(page)
    print_button(page).dblclick()
    job = job_shown(page)
    expect(page.locator(".badge")).to_have_text("Waiting")
    page.get_by_text("IPP attributes").click()

    service.api.post("queues/slow/resume/").raise_for_status()
    expect(page.locator(".badge")).to_have_text("Printed")
    expect(page.locator("#announcer")).to_have_text(
        "minutes.pdf: Printed."
    )  # A reload would have cleared it.
    expect(page.get_by_text("IPP attributes")).to_be_focused()
    expect(page.get_by_text("job-uuid")).to_be_visible()
    assert [(found["id"], found["attributes"]) for found in jobs_named(service, "minutes.pdf")] == [
        (job, {"copies": 2})
    ]


def test_the_preview_follows_the_options_with_one_upload_and_the_job_shows_the_same(page, service):
    uploads = []
    page.on("request", lambda request: request.url.endswith("/print/uploads/") and uploads.append(request))
    page.goto("/?queue=finisher")
    choose(page, "plan.pdf", pdf(pages=12))
    page.get_by_label("Next sheet").click()
    expect(page.get_by_text("Page 2", exact=True)).to_be_visible()
    expect(page.get_by_label("Next sheet")).to_be_focused()
    page.get_by_label("Page range").fill("20")
    expect(page.locator("#preview")).to_contain_text("the last page is number 12")
    page.get_by_label("Page range").fill("3-8")
    page.get_by_label("Layout").select_option("4")
    page.get_by_label("Colour").select_option("monochrome")
    page.get_by_text("More options").click()
    page.get_by_label("Staple").select_option("20")
    page.get_by_label("Staple").select_option("21")
    page.get_by_label("Punch").select_option("5")
    expect(page.locator("#preview")).to_contain_text("2 sheets · A4 · one-sided · black and white")
    expect(page.get_by_text("Pages 3 to 6")).to_be_visible()
    picture = page.get_by_alt_text("Sheet 1").get_attribute("src")
    assert_accessible(page)
    print_button(page).click()

    assert service.wait_for(job_shown(page))["attributes"]["finishings"] == ["punch", "staple-bottom-left"]
    expect(page.get_by_alt_text("Sheet 1")).to_have_attribute("src", picture)
    assert len(uploads) == 1
    page.get_by_role("link", name="Print with other options").click()
    expect(page.get_by_text("Pages 3 to 6")).to_be_visible()
    page.get_by_label("Print to").select_option("office")
    expect(page.locator("#dropped")).to_contain_text("Finishing: Staple, bottom left")
    page.get_by_label("Layout").select_option("")
    expect(page.get_by_text("Sheet 1 of 6")).to_be_visible()
    assert_accessible(page)
    print_button(page).click()
    assert service.job(job_shown(page))["attributes"].keys() == {"page-ranges", "print-color-mode"}


def test_a_conversion_and_warnings_show_and_a_forgotten_upload_is_sent_again(page):
    page.goto("/?queue=office")
    # The file arrives, and the page does not learn the answer until it is let go.
    page.evaluate("""() => {
        const send = XMLHttpRequest.prototype.send;
        XMLHttpRequest.prototype.send = function (body) {
            const done = this.onloadend;
            const arrived = new Promise((resolve) => (this.onloadend = resolve));
            window.letGo = () => arrived.then(done);
            (XMLHttpRequest.prototype.send = send).call(this, body);
        };
    }""")
    choose(page, "letter.docx", (CASES / "fonts-not-embedded.pdf").read_bytes())
    expect(page.get_by_text("converting to PDF…")).to_be_visible()
    page.evaluate("letGo()")
    expect(page.locator("#notes")).to_contain_text("Wingdings")
    page.evaluate("dispatchEvent(new Event('pagehide'))")  # Which discards its uploads.
    page.get_by_label("Copies").fill("7")
    expect(page.get_by_text("Sheet 1 of 7")).to_be_visible()


def test_a_broken_file_is_caught_early_and_a_bad_option_keeps_the_files(page):
    page.goto("/?queue=office")
    choose(page, "torn.pdf", b"%PDF-1.7\nnothing more")
    expect(page.locator(".file.error")).to_be_visible()
    print_button(page).click()
    expect(page.get_by_text("Remove the files that cannot be printed.")).to_be_visible()
    page.get_by_label("Remove torn.pdf").click()
    choose(page, "whole.pdf", pdf())
    page.get_by_label("Page range").fill("some")
    print_button(page).click()
    expect(page.locator("#settings").get_by_text("Write pages like")).to_be_visible()
    expect(page.get_by_label("Page range")).to_be_focused()
    page.get_by_label("Page range").fill("1")
    expect(page.locator("#settings").locator(".field-error, [aria-invalid]")).to_have_count(0)
    print_button(page).click()
    expect(page.get_by_role("heading", name="whole.pdf")).to_be_visible()


def test_a_lost_reply_and_a_second_try_make_one_job(page, service):
    page.goto("/?queue=office")
    choose(page, "once.pdf", pdf())
    # The request arrives, and the page never learns its answer.
    page.evaluate("""() => {
        const request = XMLHttpRequest.prototype, real = request.getResponseHeader;
        request.getResponseHeader = () => void (request.getResponseHeader = real);
    }""")
    print_button(page).click()
    expect(page.get_by_text("it will not print twice")).to_be_visible()
    assert len(jobs_named(service, "once.pdf")) == 1
    print_button(page).click()
    assert [job_shown(page)] == [job["id"] for job in jobs_named(service, "once.pdf")]


def test_a_dropped_file_waits_in_a_release_queue_until_a_phone_releases_it(page, browser, service):
    page.goto("/?queue=office")
    dropped = page.evaluate_handle("""() => {
        const transfer = new DataTransfer();
        transfer.items.add(new File(["For my eyes only"], "payslip.txt"));
        return transfer;
    }""")
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    page.get_by_label("Copies").fill("3")
    page.get_by_label("Print to").select_option("secure")
    expect(page.get_by_text("Jobs wait until you release them.")).to_be_visible()
    expect(page.get_by_label("Copies")).to_have_value("3")
    print_button(page).click()
    job = job_shown(page)
    expect(page.locator(".badge")).to_have_text("Held")

    with tab(browser, service.url, viewport=NARROW, has_touch=True, is_mobile=True) as phone:
        phone.goto("/queue/secure/release/")
        phone.get_by_role("link", name="Sign in to release").click()
        phone.wait_for_url(re.compile("/sign-in/"))
        sign_in(phone)
        phone.get_by_role("button", name="Print now: payslip.txt").tap()
        expect(phone.get_by_text("“payslip.txt” is released.")).to_be_visible()
        phone.get_by_role("button", name="Menu").tap()
        expect(phone.get_by_role("link", name="My jobs")).to_be_visible()
    assert service.wait_for(job)["state"] == "completed"


def test_canceling_asks_first(page, service):
    job = service.submit("office", pdf(), attributes=HELD)
    page.goto("/my/jobs/")
    page.get_by_label(f"Cancel job {job}").click()
    page.get_by_role("button", name="Go back").click()
    assert service.job(job)["state"] == "pending-held"
    page.get_by_label(f"Cancel job {job}").click()
    page.get_by_role("button", name="Cancel the job").click()
    expect(page.locator(f"#job-{job}-state")).to_have_text("Canceled")


def test_an_update_keeps_a_choice_and_an_ended_session_leads_to_signing_in(page, service):
    service.api.post("queues/", json={"name": "annex", "printers": ["office"]}).raise_for_status()
    job = service.submit("office", pdf(), attributes=HELD)
    page.goto(f"/job/{job}/")
    page.get_by_label("Move to another queue").select_option("secure")
    service.api.patch(f"jobs/{job}/", json={"name": "Renamed"}).raise_for_status()
    expect(page.get_by_role("heading", name="Renamed")).to_be_visible()
    expect(page.get_by_label("Move to another queue")).to_have_value("secure")
    page.context.clear_cookies()
    expect(page).to_have_url(f"/sign-in/?next=%2Fjob%2F{job}%2F")


def test_printing_works_without_javascript(browser, service, session):
    with tab(browser, service.url, storage_state=session, java_script_enabled=False) as page:
        page.goto("/?queue=office")
        choose(page, "plain.pdf", pdf())
        print_button(page).click()
        assert service.wait_for(job_shown(page))["state"] == "completed"


def test_axe_finds_nothing_on_any_page(page, service):
    job = service.submit("secure", pdf(), name="Unbroken" * 30)
    urls = [
        "/",
        "/my/jobs/",
        f"/job/{job}/",
        f"/job/{job}/sheets/",
        "/queues/",
        "/connect/",
        "/account/password/",
        "/nowhere/",
    ]
    for url in urls + [f"/queue/secure/{rest}" for rest in ("", "release/", "poster/")]:
        page.goto(url)
        page.evaluate("document.querySelectorAll('details').forEach((details) => (details.open = true))")
        assert_accessible(page)

    page.set_viewport_size(NARROW)
    page.goto(f"/job/{job}/")
    assert page.get_by_role("heading", level=1).bounding_box()["height"] < NARROW["height"] / 10

    page.goto("/account/")
    for opener, field, button in (
        ("New token", "Name", "Make the token"),
        ("New print URL", "Device", "Make the URL"),
        (None, None, "Make a print password"),
    ):
        if opener:
            page.get_by_text(opener).click()
            page.get_by_label(field, exact=True).fill("Laptop")
        page.get_by_role("button", name=button).click()
        expect(page.get_by_text("Copy it now.")).to_be_visible()
        assert_accessible(page)
        page.get_by_role("link", name="Done").click()
    expect(page.get_by_role("button", name="Replace")).to_be_visible()
    assert_accessible(page)

    page.context.clear_cookies()
    page.goto("/sign-in/")
    assert_accessible(page)
