"""Paper, constraints and a queue's defaults, by each way in."""

import json
import re
from pathlib import Path

import httpx
import pytest

from ippcodec import GroupTag, Operation, Status, decode
from tests.ippcaps import test_constraints
from tests.printrender.layout.test_labels import label_printer
from tests.printrender.layout.test_page_papers import A3, MIXED, ON_A3, ON_A4
from tests.printrender.printing import A4, A5, LONG, PDF
from tests.support import ipp, needs, raster
from tests.support.pile import numbered
from tests.support.pile_printer import described

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize("way", ["rest", "lp"])  # A desktop puts all pages on the paper chosen there.
def test_each_page_gets_its_own_paper(room, way):
    assert room.print(way, MIXED, described(paper=(A4, A3), dpi=60)).sizes == [ON_A3, ON_A4, ON_A4]


def test_a_page_covers_a_label_that_has_no_margins(room, way):
    pile = room.print(way, numbered(1, size=(288, 432)), label_printer(paper="na_index-4x6_4x6in"))
    assert (pile.sizes, pile.sides[0].marks[0].span) == ([(102, 152)], pytest.approx(101.6, abs=1))


def test_a_wide_label_is_covered_with_landscape_asked(room, way):
    options = {"orientation_requested": 4, "media": "oe_2x1-label_2x1in"}
    pile = room.print(way, numbered(1, size=(144, 72)), label_printer(), **options)
    assert (pile.upright, pile.sides[0].marks[0].span) == (True, pytest.approx(25.4, abs=1))
    # A desktop was told margins of 0.01 mm, which the printer does not have.
    assert not any(value for name, value in pile.sheets[0].media.items() if name.endswith("-margin"))


def test_text_in_the_margins_is_kept(room, way):
    (side,) = room.print(way, (CASES / "edge-a4.pdf").read_bytes(), described(PDF)).sides
    assert not side.clipped
    assert (side.ink[2] - side.ink[0]) * 210 == pytest.approx(32.3, abs=0.6)


@pytest.mark.parametrize("way", ["lp", "desktop"])
def test_a_conflict_is_resolved_and_the_job_says_how(room, way):
    pile = room.print(way, numbered(1, 2), test_constraints.printer(), media=A5, sides=LONG)
    assert (str(pile), pile.sizes) == ("1 2", [(148, 210)] * 2)
    assert pile.warnings == [f"{test_constraints.NO_DUPLEX_ON_A5}, so sides was changed to one-sided."]


def test_rest_refuses_a_conflict_in_the_job_or_in_a_queues_options(room):
    options, api = {"media": A5, "sides": LONG}, room.service.api
    with room.queue(test_constraints.printer()) as queue:
        fields = {"queue": queue.name, "attributes": json.dumps(options)}
        job = api.post("jobs/", data=fields, files={"document": numbered(1)})
        change = api.patch(f"queues/{queue.name}/", json={"enforced": options})
    for response in (job, change):
        assert response.is_client_error
        assert test_constraints.NO_DUPLEX_ON_A5 in response.text


@pytest.mark.parametrize(
    ("fidelity", "status"), [(True, Status.CONFLICTING_ATTRIBUTES), (False, Status.OK_CONFLICTING)]
)
def test_ipp_names_the_option_in_conflict(room, fidelity, status):
    with room.queue(test_constraints.printer()) as queue:
        uri, job = room.service.ipp_uri(queue.name), {"media": A5, "sides": LONG}
        request = ipp.request(Operation.VALIDATE_JOB, uri, ipp_attribute_fidelity=fidelity, job=job)
        url, headers = uri.replace("ipp:", "http:"), {"Content-Type": "application/ipp"}
        reply = decode(httpx.post(url, content=request, headers=headers, trust_env=False).content)
    assert (reply.code, reply.group(GroupTag.UNSUPPORTED).names()) == (status, ["sides"])


@pytest.mark.parametrize("model", ["brother-ql-1110nwb", "hp-officejet-pro-8730"])
def test_a_desktop_starts_from_a_size_that_it_lists(room, model):
    with room.queue(needs.shared(f"printers/{model}.ipp")) as queue:
        ppd = queue.ppd.read_text()
    assert f"*PageSize {re.search(r'DefaultPageSize: (.*)', ppd)[1]}:" in ppd


def test_defaults_apply_once(room, way):
    defaults = {"number-up": 2, "copies": 2, "job-accounting-user-id": "4711"}
    with room.queue(described(job_accounting_user_id_supported=True), defaults=defaults) as queue:
        unasked = queue.print(way, numbered(1, 2, 3))
        asked = queue.print(way, numbered(1, 2, 3), number_up=2, copies=2, job_accounting_user_id="Ann-7")
    assert str(unasked) == str(asked) == "1+2 3 1+2 3"
    accounts = [pile.printer_jobs[0].attributes.first("job-accounting-user-id") for pile in (unasked, asked)]
    assert accounts == ["4711", "Ann-7"]


def test_a_desktops_choice_and_order_of_pages_are_not_made_again(room):
    defaults = {"page-ranges": {"lower": 2, "upper": 3}, "page-delivery": "reverse-order-face-down"}
    with room.queue(defaults=defaults) as queue:
        assert str(queue.print("desktop", numbered(1, 2, 3, 4))) == "3 2"
        assert (
            str(queue.print("desktop", numbered(1, 2, 3, 4), page_ranges="3-4", outputorder="reverse"))
            == "4 3"
        )


def test_pages_that_a_client_has_laid_out_escape_the_defaults_but_not_what_is_enforced(room, tmp_path):
    defaults = {"orientation-requested": 4, "print-scaling": "fit"}
    with room.queue(defaults=defaults) as queue:
        pile = queue.print("desktop", numbered(1, 2))
        assert (pile.upright, pile.sides[0].marks[0].span) == (True, pytest.approx(210, abs=2))
        raster.write(tmp_path / "pages", [side.image for side in pile.sides])
        for kind, expected in (("defaults", "1 2"), ("enforced", "1+2")):
            room.service.api.patch(f"queues/{queue.name}/", json={kind: {"number-up": 2}}).raise_for_status()
            assert str(queue.print("lp", (tmp_path / "pages").read_bytes())) == expected
