import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ippcaps.explain import explain
from ippcodec import Attributes
from jobs import control
from jobs.fleet import printer_health, queues
from jobs.models import Document, Job, Printer
from jobs.people import credentials
from printsvc.web.paging import PAGE_SIZE
from tests.printsvc.web.visiting import HELD, client_of, in_doubt, poll, words
from tests.support import domain

MARKUP = '"><img src=x>'


@pytest.fixture
def client(owner, office):
    return client_of(owner)


def state(job):
    job.refresh_from_db()
    return job.state_keyword


def test_a_job_is_held_released_and_canceled_from_its_page(client, owner):
    job = domain.submit(owner, "office")
    for button, then in (("hold", "pending-held"), ("release", "pending"), ("cancel", "canceled")):
        assert f"/job/{job.id}/{button}/" in client.get(f"/job/{job.id}/").text
        assert client.post(f"/job/{job.id}/{button}/")["Location"] == f"/job/{job.id}/"
        assert state(job) == then


def test_a_button_that_came_too_late_says_why_on_the_page_it_was_on(client, owner):
    job = control.cancel(owner, domain.submit(owner, "office").id)
    response = client.post(
        f"/job/{job.id}/hold/", headers={"Referer": "http://testserver/my/jobs/"}, follow=True
    )
    assert response.request["PATH_INFO"] == "/my/jobs/"
    assert "no longer possible" in words(response)


def test_a_double_click_on_print_again_makes_one_job(client, owner):
    job = domain.finish(domain.submit(owner, "office"))
    key = client.get(f"/job/{job.id}/").context["key"]
    answers = {client.post(f"/job/{job.id}/print-again/", {"key": key})["Location"] for _ in range(2)}
    assert answers == {f"/job/{Job.objects.exclude(id=job.id).get().id}/"}


@pytest.mark.parametrize(("answer", "then"), [("yes", "completed"), ("no", "pending"), ("", "pending-held")])
def test_an_unknown_outcome_is_settled_only_by_an_answer(client, owner, answer, then):
    job = in_doubt(owner)
    page = client.get(f"/job/{job.id}/")
    assert ("It printed" in words(page), "/release/" in page.text) == (True, False)
    client.post(f"/job/{job.id}/settle/", {"printed": answer})
    assert state(job) == then


def test_a_waiting_job_says_what_the_printer_needs(client, owner):
    job = domain.submit(owner, "office")
    stopped = Attributes.of({"printer-state": 5, "printer-state-reasons": "media-empty-error"})
    printer_health.answered(Printer.objects.get(), stopped)
    reason = explain("media-empty-error")
    for url in (f"/job/{job.id}/", "/queue/office/"):
        assert reason.text in words(client.get(url))
        assert reason.advice in words(client.get(url))


def test_a_collection_is_shown_as_a_tree(client, owner):
    paper = {"media-col": {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}}
    page = client.get(f"/job/{domain.submit(owner, 'office', options=paper).id}/")
    assert "<summary>media-size</summary>" in page.text
    assert "media-col media-size x-dimension 21000 y-dimension 29700" in words(page)
    assert "Paper size A4" in words(page)


def test_a_document_is_downloaded_and_never_shown(client, owner):
    job = domain.submit(owner, "office", b"plain words")
    Document.objects.update(name="invoice.exe")
    response = client.get(f"/job/{job.id}/documents/1/")
    assert response["Content-Disposition"] == f'attachment; filename="job-{job.id}-1.txt"'
    assert response.getvalue() == b"plain words"


def test_the_release_page_lists_only_my_held_jobs(client, owner, colleague):
    domain.submit(owner, "office", options=HELD, name="Mine, held")
    domain.submit(owner, "office", name="Mine, waiting")
    domain.submit(colleague, "office", options=HELD, name="Theirs")
    assert [card.job.name for card in client.get("/queue/office/release/").context["cards"]] == ["Mine, held"]
    assert client_of().get("/queue/office/release/").context["cards"] == []


def test_a_pin_releases_a_job_without_an_account_but_only_nearby(owner, office):
    job = domain.submit(owner, office, pin=b"4711", name="Salaries")
    url, right = "/queue/office/release/", {"job": job.id, "pin": "4711"}
    assert "waiting for that PIN" in words(client_of().post(url, right | {"pin": "0000"}))
    assert client_of(REMOTE_ADDR="203.0.113.9").post(url, right)["Location"].startswith("/sign-in/")
    assert state(job) == "pending-held"
    assert "Salaries" not in client_of().post(url, right, follow=True).text
    assert state(job) == "pending"


def test_a_poll_gets_nothing_until_something_changes(client, owner):
    job = domain.submit(owner, "office", options=HELD)
    urls = ["/my/jobs/", f"/job/{job.id}/", "/queues/", "/queue/office/", "/queue/office/release/"]
    pages = {url: client.get(url) for url in urls}
    assert {poll(client, url, page).status_code for url, page in pages.items()} == {204}
    control.cancel(owner, job.id)
    for url, page in pages.items():
        region = poll(client, url, page)
        assert (region.status_code, region.text.startswith("<div id=")) == (200, True)
        assert poll(client, url, region).status_code == 204


def test_a_poll_leaves_messages_for_the_next_page(client, owner):
    job, page = domain.submit(owner, "office"), client.get("/my/jobs/")
    client.post(f"/job/{job.id}/cancel/")
    poll(client, "/my/jobs/", page)
    assert "is canceled" in words(client.get("/my/jobs/"))


def test_a_poll_after_the_session_ended_leads_to_signing_in(client):
    page = client.get("/my/jobs/")
    client.logout()
    assert poll(client, "/my/jobs/", page)["HX-Redirect"] == "/sign-in/?next=%2Fmy%2Fjobs%2F"


def test_a_poll_for_a_job_that_is_gone_reloads_the_page(client, owner):
    url = f"/job/{domain.submit(owner, 'office').id}/"
    page = client.get(url)
    Job.objects.all().delete()
    assert poll(client, url, page)["HX-Refresh"] == "true"


def test_paging_and_filters_find_every_job_once(client, owner):
    jobs = [domain.submit(owner, "office", name=f"Note {n}") for n in range(PAGE_SIZE + 1)]
    control.cancel(owner, jobs[3].id)

    def listed(**query):
        return [card.job for card in client.get("/my/jobs/", query).context["cards"]]

    assert listed() + listed(before=client.get("/my/jobs/").context["page"].older) == jobs[::-1]
    assert listed(show="finished") == listed(q="note 3") == [jobs[3]]
    assert listed(before="9" * 30) == listed()
    assert listed(q="\0") == []


@pytest.mark.parametrize(
    "url", ["/", "/my/jobs/", "/queues/", "/queue/office/", "/queue/office/release/", "/account/"]
)
def test_a_list_makes_a_fixed_number_of_queries(client, owner, admin, url):
    def queries_after_adding(numbers):
        for number in numbers:
            queue = queues.create(admin, name=f"annex{number}", printers=["office"]).queue.name
            credentials.create_token(owner.user)
            credentials.create_print_url(owner.user, queue)
            for name in ("office", queue):
                domain.submit(owner, name, options=HELD)
        client.get(url)  # Fills the catalogue.
        with CaptureQueriesContext(connection) as captured:
            client.get(url)
        return [query["sql"] for query in captured]

    few, many = queries_after_adding([0]), queries_after_adding([1, 2, 3])
    assert len(few) == len(many) <= 10
    assert [sql for sql in many if "COUNT(" in sql and " IN (3, 4, 5, 6)" not in sql] == []


def test_markup_stays_text_on_every_page(client, owner, admin):
    job = domain.submit(owner, "office", options=HELD, name=MARKUP)
    Job.objects.update(user_name=MARKUP, message=MARKUP, warnings=[MARKUP + "."])
    job.events.update(actor=MARKUP, message=MARKUP)
    Document.objects.update(name=MARKUP)
    User.objects.filter(id=owner.user.id).update(username=MARKUP)
    said = {"printer-state": 5, "printer-state-message": MARKUP, "printer-make-and-model": MARKUP}
    said |= {"marker-names": MARKUP, "marker-colors": MARKUP, "marker-levels": 40, "marker-types": "toner"}
    printer_health.answered(Printer.objects.get(), Attributes.of(said), whole=True)
    queues.update(admin, "office", location=MARKUP, description=MARKUP)
    credentials.create_token(owner.user, MARKUP)
    credentials.create_print_url(owner.user, "office", MARKUP)
    urls = [
        "/",
        "/my/jobs/",
        f"/my/jobs/?q={MARKUP}",
        f"/job/{job.id}/",
        "/queues/",
        "/connect/",
        "/account/",
    ]
    urls += [f"/queue/office/{rest}" for rest in ("", "release/", "poster/")] + [f"/queue/{MARKUP}/"]
    for response in [*map(client.get, urls), client.post(f"/job/{job.id}/cancel/", follow=True)]:
        assert MARKUP in words(response)
        assert "<img src=x" not in response.text
