"""What a job costs: the price that is reserved is that of the pile that comes out."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from PIL import Image

import printrender
from ippcodec import from_json
from ippgateway.demo_printer import description
from jobs import control
from jobs.charging import balances, billing
from jobs.errors import LimitReached, Refusal
from jobs.fleet import queues
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.models import Entry, Job
from jobs.reports import figures
from tests.jobs.charging.conftest import balance, cost
from tests.support import domain
from tests.support.documents import drawn, pdf, picture, saved
from tests.support.fake_printer import FakePrinter
from tests.support.pile_pages import PWG
from tests.support.pile_printer import PilePrinter, described
from tests.support.pile_ways import COVER

BLACK, RED = b"0 g 100 100 50 50 re f", b"1 0 0 rg 100 100 50 50 re f"
GREYS = [b".5 .5 .5 rg 100 100 50 50 re f", b"0 0 0 1 k 100 100 50 50 re f", b"0 0 0 .4 k 9 9 50 50 re f"]
HAIRLINE = b"0 0 1 RG 0.1 w 100 100 m 130 100 l S"
POSTSCRIPT = b"%!PS-Adobe-3.0\nshowpage showpage showpage\n"
TWO_SIDED = {"sides": "two-sided-long-edge"}
OLDER = {
    "print_color_mode_supported": None,
    "print_color_mode_default": None,
    "output_mode_supported": ["color", "monochrome"],
}


@pytest.mark.parametrize(
    ("documents", "options", "price", "sheets"),
    [
        (drawn(GREYS), {"print-color-mode": "color"}, "0.15", 3),
        (drawn([BLACK, RED, HAIRLINE]), {}, "0.45", 3),
        (drawn([RED, RED]), {"print-color-mode": "monochrome"}, "0.10", 2),
        (drawn([RED, BLACK, BLACK]), {"number-up": 2}, "0.25", 2),
        (drawn([RED, BLACK, BLACK]), {"page-ranges": [{"lower": 2, "upper": 3}]}, "0.10", 2),
        (pdf(pages=3), {"copies": 2, **TWO_SIDED}, "0.30", 4),
        (pdf(pages=1), {"job-sheets": "standard"}, "0.10", 2),
        (pdf(pages=2) + pdf("Joined by a desktop", pages=3), {}, "0.25", 5),
        ([picture(), b"Hello"], {}, "0.25", 2),
        (saved(Image.new("RGB", (300, 400), "#777"), "JPEG"), {}, "0.05", 1),
    ],
    ids=range(10),
)
def test_the_price_is_that_of_the_pile(school, owner, documents, options, price, sheets):
    device = school.printer("hall", device=PilePrinter(described(PWG, dpi=50)))
    school.group("pupils", owner, allowance="1.00")
    job = domain.submit(owner, "hall", documents, options)
    assert cost(job) == price
    left = balance(owner)
    assert domain.finish(job).state_keyword == "completed"
    assert (cost(job), balance(owner)) == (price, left)
    assert job.bill.sheets == len(device.pile().sheets) == sheets


def test_colour_raster_that_holds_only_grey_costs_the_monochrome_price(school, owner, tmp_path):
    school.printer("hall")
    (path := tmp_path / "a.pdf").write_bytes(drawn([BLACK, RED]))
    sources, ticket = [printrender.Source(path, "application/pdf")], from_json({"print-color-mode": "color"})
    made = printrender.prepare(
        sources, ticket, described(PWG), tmp_path, limits=printrender.Limits(), cover=COVER
    )
    raster = made.parts[0].path.read_bytes()
    assert raster[404:408] == (19).to_bytes(4)  # The first page is in sRGB.
    assert cost(domain.submit(owner, "hall", raster)) == "0.25"


@pytest.mark.parametrize("printer", [{"color_supported": False}, {"print_color_mode_default": "monochrome"}])
def test_a_printer_that_uses_no_colour_charges_none(school, owner, printer):
    school.printer("hall", **printer)
    assert cost(domain.submit(owner, "hall", drawn([RED]))) == "0.05"


@pytest.mark.parametrize("printer", [{}, OLDER], ids=["print-color-mode", "output-mode"])
def test_a_job_that_its_queue_came_to_print_in_grey_is_charged_so(school, owner, admin, printer):
    school.printer("hall", **printer)
    job = domain.submit(owner, "hall", drawn([RED]))
    assert cost(job) == "0.20"
    queues.update(admin, "hall", enforced=from_json({"print-color-mode": "monochrome"}))
    assert cost(domain.finish(job)) == "0.05"


def test_colour_without_a_price_is_counted_on_a_printer_that_has_only_output_mode(school, owner):
    school.printer("hall", None, **OLDER)
    for mode in ("color", "monochrome"):
        domain.finish(domain.submit(owner, "hall", pdf(), {"print-color-mode": mode}))
    assert [(row["pages"], row["color_pages"]) for row in figures.sums(Job.objects.all())] == [(2, 1)]


def test_printers_of_a_pool_that_differ_only_in_their_usual_mode_are_priced_apart(school, owner, admin):
    for mode in ("monochrome", "color"):
        school.printer(mode, **OLDER, output_mode_default=mode)
    queues.create(admin, name="pool", printers=["monochrome", "color"])
    job = domain.submit(owner, "pool", drawn([RED]))
    assert sorted(each.color_sides for each in billing.quotes_of(job).values()) == [0, 1]


def test_a_pool_reserves_at_its_dearest_and_charges_where_it_printed(school, owner, admin):
    school.printer("cheap")
    school.printer("dear", "0.125")
    queues.create(admin, name="pool", printers=["cheap", "dear"])
    school.group("pupils", owner, allowance="1.00")
    job = domain.submit(owner, "pool", pdf(pages=3))
    assert balance(owner) == "0.625"
    assert (domain.finish(job).printer_name, cost(job), balance(owner)) == ("cheap", "0.15", "0.85")


def test_a_job_that_is_not_covered_is_refused_and_leaves_nothing(school, owner, spool_dir):
    school.printer("hall")
    school.group("pupils", owner, allowance="0.10")
    for attempt in (submission.submit, submission.dry_run):
        with pytest.raises(LimitReached, match=r"costs 0.15 \(3 sides\), and the balance is 0.10"):
            attempt(owner, submission.JobRequest("hall", "rest"), [Upload([pdf(pages=3)])])
    assert not Job.objects.exists() and not Entry.objects.exists()
    assert not [path for path in spool_dir.rglob("*") if path.is_file()]
    domain.submit(owner, "hall", pdf(pages=2))
    assert balance(owner) == "0.00"


def test_a_job_that_selects_no_page_is_refused(school, owner):
    school.printer("hall")
    with pytest.raises(Refusal, match="selects no page"):
        domain.submit(owner, "hall", pdf(), {"page-ranges": [{"lower": 2, "upper": 3}]})


def test_a_document_of_unknown_length_is_only_for_those_with_no_limit(school, owner, colleague, operator):
    attributes = description("ipp://127.0.0.1/ipp/print")
    attributes.put("document-format-supported", "application/pdf", "application/postscript")
    device = school.printer("hall", device=FakePrinter(attributes, hold=True))
    school.group("pupils", owner, allowance="100")
    with pytest.raises(LimitReached, match="cannot count"):
        domain.submit(owner, "hall", POSTSCRIPT)

    for counted, price, marked in ((7, "1.40", False), (0, "0.20", True)):
        job = domain.submit(colleague, "hall", POSTSCRIPT)
        domain.forward()
        at_printer = list(device.jobs.values())[-1]
        at_printer.impressions = counted
        device.end(at_printer, 9, "job-completed-successfully")
        assert (cost(domain.finish(job)), job in balances.to_review(operator)) == (price, marked)


def test_a_site_without_prices_or_rules_asks_the_database_nothing_about_them(school, owner):
    school.printer("hall", None)
    school.group("pupils", owner, allowance="0")
    control.cancel(owner, domain.submit(owner, "hall").id)
    with CaptureQueriesContext(connection) as queries:
        job = control.cancel(owner, domain.submit(owner, "hall").id)
    tables = ("prices", "groupterms", "jobs_entry", "jobs_bill", "jobs_account", "auth_user_groups")
    assert not [query for query in queries if any(table in query["sql"] for table in tables)]
    assert cost(job) is None
