import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from ippcaps import build_offer
from ippcodec import Attributes, Range, to_json
from jobs import catalog, control, holds
from jobs.fleet import queues
from jobs.models import Job
from printsvc.web.options import OptionsForm
from tests.printsvc.web.visiting import client_of, print_form, upload, words
from tests.support import domain
from tests.support.documents import pdf
from tests.support.pile_printer import described

BROKEN = b"%PDF-1.7\nnothing more"


@pytest.fixture
def client(owner, office):
    return client_of(owner)


def test_a_form_left_alone_sends_no_option(client):
    untouched = dict.fromkeys(set(client.get("/").context["options"].fields) - {"finishings"}, "")
    response = client.post("/print/", print_form(**untouched))
    job = Job.objects.get()
    assert response["Location"] == f"/job/{job.id}/"
    assert (job.name, job.door, job.pin_hash, len(job.attributes)) == ("report.pdf", "web", "", 0)


def test_chosen_options_reach_the_job(client):
    options = {"copies": "2", "sides": "two-sided-long-edge", "media": "iso_a4_210x297mm", "number-up": "2"}
    client.post("/print/", print_form(pin="1234", **options))
    job = Job.objects.get()
    assert to_json(job.attributes) == options | {"copies": 2, "number-up": 2}
    assert holds.pin_matches(job, b"1234")


def test_odd_pages_in_reverse_are_chosen_in_plain_words(client):
    fields = client.get("/").context["options"].fields
    assert [words for _, words in fields["page-delivery"].widget.choices] == [
        "First page first",
        "Last page first",
    ]
    options = {"page-set": "odd", "page-delivery": "reverse-order-face-down"}
    client.post("/print/", print_form(**options))
    assert to_json(Job.objects.get().attributes) == options


def test_a_tray_travels_with_the_size_in_media_col_and_reads_back(office):
    offer = catalog.by_name(office).offer
    typed = {"media": "iso_a4_210x297mm", "media-source": offer.attributes.all("media-source-supported")[-1]}
    form = OptionsForm(offer, typed, blank="None")
    assert form.is_valid()
    size = {"x-dimension": 21000, "y-dimension": 29700}
    assert to_json(form.attributes()) == {
        "media-col": {"media-size": size, "media-source": typed["media-source"]}
    }
    assert OptionsForm.initial_from(form.attributes()) == typed


@pytest.mark.parametrize(
    ("text", "ranges"),
    [("7, 1-3", [(1, 3), (7, 7)]), ("1-4,2 – 6,", [(1, 6)]), ("3-", [(3, 2**31 - 1)])],
)
def test_page_ranges_are_read_as_people_write_them(office, text, ranges):
    form = OptionsForm(catalog.by_name(office).offer, {"page-ranges": text})
    assert form.is_valid()
    assert form.attributes().all("page-ranges") == [Range(*pair) for pair in ranges]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("copies", "0"),
        ("copies", "9" * 12),
        ("sides", "three"),
        ("page-ranges", "5-2"),
        ("page-ranges", "all"),
    ],
)
def test_a_bad_option_is_marked_and_nothing_prints(client, name, value):
    response = client.post("/print/", print_form(**{name: value}))
    assert (response.status_code, list(response.context["options"].errors)) == (400, [name])
    assert not Job.objects.exists()


def test_an_enforced_option_is_not_offered(client, admin):
    assert "sides" in client.get("/").context["options"].fields
    queues.update(admin, "office", enforced=Attributes.of({"sides": "two-sided-long-edge"}))
    assert "sides" not in client.get("/").context["options"].fields


def test_no_list_has_a_choice_twice(client):
    lists = re.findall(r"<select.*?</select>", client.get("/").text, re.DOTALL)
    choices = [re.findall(r"<option[^>]*>([^<]*)", each) for each in lists]
    assert len(choices) > 8
    assert [each for each in choices if len(set(each)) < len(each)] == []


@pytest.mark.parametrize(
    ("default", "posted", "sent"),
    [
        (3, ["3", "3"], []),
        (3, ["20", "5"], [5, 20]),
        (20, ["20", "3"], []),
        (20, ["3", "3"], [3]),
        (3, ["20", "21"], None),
        (3, ["20", "8"], None),
    ],
)
def test_a_set_is_stapled_in_one_way_and_may_be_punched_too(default, posted, sent):
    finisher = described(finishings_supported=[3, 5, 8, 20, 21], finishings_default=default)
    offer = build_offer([finisher], defaults=Attributes(), enforced=Attributes(), allow_raw=False)
    form = OptionsForm(offer, {"finishings": posted})
    assert (form.attributes().all("finishings") if form.is_valid() else None) == sent


def test_an_option_that_the_queue_lacks_is_named_and_nothing_prints(client, admin):
    queues.update(admin, "office", enforced=Attributes.of({"sides": "one-sided"}))
    response = client.post("/print/", print_form(sides="two-sided-long-edge"))
    assert "Left out, as office does not offer it: Sides: Two-sided" in words(response)
    assert not Job.objects.exists()
    assert client.post("/print/", print_form(sides="one-sided")).status_code == 302


def test_printing_again_starts_from_the_jobs_options_and_keeps_those_not_shown(client, owner, colleague):
    options = {"copies": 4, "page-ranges": "1-2", "job-priority": 10, "job-hold-until": "indefinite"}
    first = control.cancel(owner, domain.submit(owner, "office", pdf(pages=2), options).id)
    initial = client.get(f"/?again={first.id}").context["options"].initial
    assert (initial["copies"], initial["page-ranges"], initial["job-hold-until"]) == ("4", "1-2", None)
    form = {"queue": "office", "key": "again", "again": first.id, "copies": "2"}
    assert client_of(colleague).post("/print/sheets/", form).text.count("<img") == 0
    client.post("/print/", form)
    assert to_json(Job.objects.latest("id").attributes) == {"job-priority": 10, "copies": 2}


def test_several_files_make_one_job_in_their_order(client):
    client.post("/print/", print_form(document=[upload(name="b.pdf"), upload(b"plain words", "a.txt")]))
    assert [document.name for document in Job.objects.get().documents.all()] == ["b.pdf", "a.txt"]


def test_the_content_decides_the_format_and_not_the_browser(client):
    client.post(
        "/", print_form(document=SimpleUploadedFile("list.csv", b"a,b\n", "application/vnd.ms-excel"))
    )
    assert Job.objects.get().documents.get().format.startswith("text/plain")


def test_sending_the_form_twice_makes_one_job(client):
    content = pdf()
    first, second = (client.post("/print/", print_form(document=upload(content))) for _ in range(2))
    assert first["Location"] == second["Location"]
    assert Job.objects.count() == 1


def test_a_changed_second_try_asks_before_it_prints(client):
    client.post("/print/", print_form())
    response = client.post("/print/", print_form(copies="2"))
    assert ("did arrive" in words(response), Job.objects.count()) == (True, 1)
    client.post("/print/", print_form(copies="2", key=response.context["form"]["key"].value()))
    assert Job.objects.count() == 2


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"document": []}, "needs a document"),
        ({"key": ""}, "Reload the page"),
        ({"queue": ""}, "Reload the page"),
    ],
)
def test_an_incomplete_form_says_so(client, change, text):
    assert text in words(client.post("/print/", print_form() | change))
    assert not Job.objects.exists()


def test_a_broken_file_is_named(client):
    response = client.post("/print/", print_form(document=upload(BROKEN, "torn.pdf")))
    assert (response.status_code, "torn.pdf: " in words(response)) == (400, True)


def test_a_preview_counts_pages_and_keeps_nothing(client, spool_dir):
    answer = client.post("/print/preview/", print_form(document=upload(pdf(pages=3)))).json()
    assert (answer["pages"], answer["image"].startswith("data:image/png;base64,iVBOR")) == (3, True)
    assert client.post("/print/preview/", print_form(document=upload(BROKEN))).json()["blocks"]
    assert [path for path in spool_dir.rglob("*") if path.is_file()] == []


def test_the_page_starts_at_the_queue_last_used(client, admin):
    queues.create(admin, name="annex", printers=["office"])
    assert client.get("/").context["queue"].name == "office"
    client.post("/print/", print_form("annex"))
    assert client.get("/").context["queue"].name == "annex"


def test_without_a_printer_only_an_admin_is_led_to_add_one(admin, owner):
    for url in ("/", "/queues/", "/connect/"):
        assert "/manage/printers/add/" in client_of(admin).get(url).text
        assert "Ask an admin" in words(client_of(owner).get(url))
