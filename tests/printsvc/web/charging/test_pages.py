import re

import pytest

from ippcodec import to_json
from jobs.charging import terms
from jobs.fleet import queues
from jobs.models import Job, Printer
from tests.jobs.charging.conftest import balance, cost, school  # noqa: F401
from tests.printsvc.web.visiting import HELD, client_of, words
from tests.support import domain
from tests.support.pile_printer import A4, LETTER

pytestmark = pytest.mark.usefixtures("school")


@pytest.fixture
def pool(request, admin):
    built = request.getfixturevalue("school")
    built.printer("hall", "0.10")
    built.printer("library", "0.04", sides_supported=["one-sided"], paper=(A4,), media_supported=[A4, LETTER])
    queues.create(admin, name="pool", printers=["hall", "library"])
    return built


def offered(response):
    return [int(number) for number in re.findall(r'<form class="card stack" id="job-(\d+)"', response.text)]


def test_a_printers_page_has_my_held_jobs_of_all_its_queues_and_prints_them_there(pool, owner, colleague):
    pool.group("pupils", owner, allowance="1.00")
    mine = [domain.submit(owner, queue, b"Hello", HELD) for queue in ("pool", "library")]
    elsewhere = domain.submit(owner, "hall", b"Hello", HELD)
    theirs = domain.submit(colleague, "pool", b"Hello", HELD)
    client, url = client_of(owner), "/printer/library/release/"
    assert offered(page := client.get(url)) == [job.id for job in mine]
    assert "Print all 2 for 0.08" in words(page)
    assert offered(client.get("/queue/library/release/")) == offered(page)
    assert offered(asking := client.get("/queue/pool/release/")) == [] and url in asking.text

    said = words(
        client.post(url, {"release": [job.id for job in (*mine, elsewhere, theirs)] + ["x"]}, follow=True)
    )
    assert "2 jobs are released." in said and "is not a printer of hall" in said
    assert balance(owner) == "0.82"
    assert [(domain.finish(job).printer_name, cost(job)) for job in mine] == [("library", "0.04")] * 2
    assert Job.objects.filter(state=4).count() == 2


def test_it_says_first_what_stands_in_the_way(pool, owner, admin):
    queues.update(admin, "pool", printers=["hall"])
    two_sided = domain.submit(owner, "pool", b"Hello", HELD | {"sides": "two-sided-long-edge"})
    domain.submit(owner, "pool", b"Hello", HELD | {"media": LETTER})
    Printer.objects.filter(name="library").update(state=5, reasons=["media-jam-error"])
    queues.update(admin, "pool", printers=["hall", "library"])
    client, url = client_of(owner), "/printer/library/release/"
    said = words(client.get(url))
    for warning in ("This printer is stopped", "library cannot do the sides", "paper is not loaded"):
        assert warning in said
    client.post(url, {"release": two_sided.id})
    assert Job.objects.get(id=two_sided.id).state_keyword == "pending-held"


def test_a_pin_releases_at_that_printer_whichever_queue_has_the_job(pool, owner):
    job = domain.submit(owner, "pool", b"Hello", pin=b"4711")
    for pin in ("0000", "4711"):
        client_of().post("/printer/library/release/", {"job": job.id, "pin": pin})
        job.refresh_from_db()
        assert job.pinned == (pin == "4711")
    assert domain.finish(job).printer_name == "library"


def test_a_printer_is_unknown_to_those_who_may_not_print_there(pool, owner, admin):
    pool.group("staff")
    for queue in ("pool", "library"):
        queues.update(admin, queue, access="signed-in", groups=["staff"])
    for name in ("library", "nowhere"):
        assert client_of().get(f"/printer/{name}/release/").url.startswith("/sign-in/")
    assert client_of(owner).get("/printer/library/release/").status_code == 403


def test_money_is_out_of_sight_until_it_is_set_up(office, owner, admin):
    job = domain.submit(owner, office, b"Hello", HELD)
    for url in ("/", "/my/jobs/", f"/job/{job.id}/", "/printer/office/release/", "/account/"):
        assert not re.search("(?i)balance|price|cost", words(client_of(owner).get(url))), url
    assert not re.search("Balances|get around", words(client_of(admin).get("/manage/")))


def test_the_form_of_a_group_keeps_what_it_cannot_show_and_names_a_bad_amount(pool, admin):
    group = pool.group("pupils", enforced={"job-priority": 10, "sides": "one-sided"})
    client, url = client_of(admin), f"/manage/groups/{group.id}/terms/"
    for amount in ("-1", "NaN", "1e9", "1,000", "0.00001"):
        assert client.post(url, {"amount": amount, "period": "week"}).context["form"].errors["amount"]
    client.post(url, {"amount": "2,5", "period": "week", "enforced-print-color-mode": "monochrome"})
    group = type(group).objects.get(id=group.id)
    assert to_json(terms.enforced_by(group)) == {"job-priority": 10, "print-color-mode": "monochrome"}
    assert terms.allowance_of(group) == (2.5, "week")
