"""A group's enforced options, and the ways that one might get around them."""

import pytest

from ippcodec import from_json, to_json
from ippgateway.demo_printer import description
from jobs import catalog, control
from jobs.charging import terms
from jobs.errors import Forbidden, Invalid, SignInRequired, Unsupported
from jobs.fleet import queues
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.people.access import Actor
from tests.jobs.charging.conftest import cost
from tests.jobs.charging.test_prices import POSTSCRIPT, RED
from tests.support import domain
from tests.support.documents import drawn
from tests.support.fake_printer import FakePrinter
from tests.support.pile_printer import A4, LETTER

MONOCHROME, COLOUR = ({"print-color-mode": mode} for mode in ("monochrome", "color"))
HELD = {"job-hold-until": "indefinite"}
SAID = "A rule of your group set print-color-mode to monochrome."


def ticket(job):
    job = type(job).objects.get(id=job.id)
    return to_json(catalog.by_id(job.queue_id).setup.ticket(job.attributes))


@pytest.mark.parametrize("asked", [{}, COLOUR, {"output-mode": "color"}, {"ColorModel": "RGB"}, MONOCHROME])
def test_a_rule_beats_the_job_in_any_spelling_and_the_job_says_so(school, owner, asked):
    device = school.printer("hall")
    school.group("pupils", owner, enforced=MONOCHROME)
    job = domain.finish(domain.submit(owner, "hall", drawn([RED]), asked))
    assert device.printed[0].attributes.first("print-color-mode") == "monochrome"
    assert (cost(job), job.warnings) == ("0.05", [SAID] * (asked not in ({}, MONOCHROME)))


def test_a_rule_is_only_for_its_group(school, owner, colleague):
    school.printer("hall", None)
    school.group("pupils", owner, enforced=MONOCHROME)
    assert ticket(domain.submit(colleague, "hall", options=COLOUR)) == COLOUR


def test_no_later_step_undoes_a_rule(school, owner, operator):
    school.printer("hall", None)
    school.printer("annex", None)
    before = [domain.submit(owner, "hall", options=COLOUR | HELD) for _ in range(3)]
    school.group("pupils", owner, enforced=MONOCHROME)
    changed, removed = (domain.submit(owner, "hall", options=given | HELD) for given in ({}, COLOUR))
    for job in before[1:]:
        control.cancel(owner, job.id)
    by_alias = control.change(owner, changed.id, from_json({"ColorModel": "RGB"}))
    assert ticket(by_alias)["print-color-mode"] == "monochrome"
    for job in (
        control.change(owner, changed.id, from_json(COLOUR)),
        control.change(owner, removed.id, from_json({}), remove=["print-color-mode"]),
        control.move(operator, before[0].id, "annex"),
        control.restart(operator, before[1].id),
        submission.print_again(owner, before[2].id, "rest").job,
        submission.create(owner, submission.JobRequest("hall", "ipp", attributes=from_json(COLOUR))).job,
    ):
        assert (ticket(job)["print-color-mode"], job.warnings) == ("monochrome", [SAID])


def test_no_page_escapes_through_overrides(school, owner):
    device = school.printer("hall", None)
    school.group("pupils", owner, enforced={"media": A4})
    overrides = {"media": A4, "overrides": [{"pages": [{"lower": 1, "upper": 1}], "media": LETTER}]}
    job = domain.finish(domain.submit(owner, "hall", options=overrides))
    assert job.warnings == ["A rule of your group set media to A4."]
    assert LETTER not in repr(to_json(device.printed[0].attributes))


def test_the_cheaper_rule_wins_and_the_queue_has_the_last_word(school, owner, admin):
    school.printer("hall", None)
    school.group("art", owner, enforced=COLOUR | {"number-up": 2, "sides": "one-sided", "print-quality": 3})
    school.group("pupils", owner, enforced=MONOCHROME | {"number-up": 1, "sides": "two-sided-long-edge"})
    queues.update(
        admin, "hall", enforced=from_json({"print-quality": 4}), defaults=from_json({"number-up": 4})
    )
    wanted = MONOCHROME | {"number-up": 2, "sides": "two-sided-long-edge", "print-quality": "normal"}
    assert ticket(domain.submit(owner, "hall")) == wanted


def test_a_rule_that_a_printer_cannot_follow_is_left_out_unless_it_is_monochrome(school, owner):
    school.printer("simplex", None, sides_supported=["one-sided"])
    school.printer("vivid", None, print_color_mode_supported=["color"], output_mode_supported=None)
    school.group("pupils", owner, enforced=MONOCHROME | {"sides": "two-sided-long-edge"})
    assert ticket(domain.submit(owner, "simplex")) == MONOCHROME
    with pytest.raises(Forbidden, match="cannot be told"):
        domain.submit(owner, "vivid")


def test_a_document_that_we_do_not_read_is_no_way_around(school, owner):
    attributes = description("ipp://127.0.0.1/ipp/print")
    attributes.put("document-format-supported", "application/pdf", "application/postscript")
    school.printer("hall", None, device=FakePrinter(attributes))
    school.group("pupils", owner, enforced=MONOCHROME)
    job = submission.create(owner, submission.JobRequest("hall", "ipp")).job
    with pytest.raises(Forbidden, match="cannot be applied to application/postscript"):
        domain.submit(owner, "hall", POSTSCRIPT)
    with pytest.raises(Forbidden, match="cannot be applied"):
        submission.add_document(owner, job.id, Upload([POSTSCRIPT]), last=True)
    job.refresh_from_db()
    assert job.state_keyword == "aborted"


def test_a_rule_that_no_printer_could_follow_is_refused(school):
    with pytest.raises(Unsupported, match="Did you mean print-color-mode"):
        school.group("pupils", enforced={"print-colour-mode": "monochrome"})


def test_one_switch_closes_every_open_queue_and_new_ones(school, admin):
    school.printer("hall")
    school.printer("free", None)
    assert terms.loopholes() == []
    school.group("pupils", allowance="1")
    assert [queue.name for queue in terms.loopholes()] == ["hall"]
    school.group("art", enforced=MONOCHROME)
    assert [queue.name for queue in terms.loopholes()] == ["free", "hall"]

    terms.require_sign_in(admin, True)
    school.printer("new")
    assert terms.loopholes() == []
    for queue in ("hall", "new"):
        with pytest.raises(SignInRequired):
            domain.submit(Actor(address="127.0.0.1"), queue)
    with pytest.raises(Invalid, match="needs a sign-in"):
        queues.update(admin, "hall", access="open")
    terms.require_sign_in(admin, False)
    queues.update(admin, "hall", access="open")
    assert [queue.name for queue in terms.loopholes()] == ["hall"]
