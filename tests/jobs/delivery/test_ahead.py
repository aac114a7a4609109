"""Converting before a job's turn."""

import pytest

import printrender
from ippcodec import from_json
from ippgateway.outbound.setup import add_printer, refresh_printer
from jobs import control, lifecycle
from jobs.delivery import ahead, drafts
from jobs.fleet import queues
from jobs.models import Delivery
from jobs.storage import spool
from tests.support.documents import A4, LETTER
from tests.support.domain import finish, forward, submit
from tests.support.pile import numbered
from tests.support.pile_printer import PilePrinter, described
from tests.support.programs import wait_until

HELD = {"job-hold-until": "indefinite"}


@pytest.fixture
def printer(admin):
    with PilePrinter(described(dpi=50)) as printer:
        add_printer(admin, name="raster", uri=printer.uri)
        yield printer


def made():
    return sorted(Delivery.objects.exclude(size=None).values_list("job_id", flat=True))


def on_disk():
    return sum(path.stat().st_size for path in spool.path(spool.WORK).rglob("*") if path.is_file())


def test_the_next_in_line_and_held_jobs_are_ready_when_their_turn_comes(owner, printer, monkeypatch):
    held = submit(owner, "raster", numbered(4), HELD)
    jobs = [submit(owner, "raster", numbered(number)) for number in (1, 2, 3)]
    ahead.convert()
    assert made() == [held.id, jobs[0].id, jobs[1].id]
    control.cancel(owner, jobs[2].id)
    monkeypatch.setattr(printrender, "plan_job", None)
    finish(jobs[1])
    assert finish(control.release(owner, held.id)).impressions == 1
    assert str(printer.pile()) == "1 2 4"


def test_a_change_of_the_job_or_its_queue_makes_it_anew(owner, admin, printer):
    first, second = (submit(owner, "raster", numbered(*pages), HELD) for pages in ((1, 2), (3, 4)))
    ahead.convert()
    control.change(owner, first.id, from_json({"page-ranges": "2-2"}))
    finish(control.release(owner, first.id))
    queues.update(admin, "raster", enforced=from_json({"number-up": 2}))
    finish(control.release(owner, second.id))
    assert str(printer.pile()) == "2 3+4"


def test_a_change_while_it_is_being_planned_is_not_lost(owner, printer, monkeypatch):
    def plan_job(*arguments, **options):
        monkeypatch.undo()
        control.change(owner, job.id, from_json({"copies": 2}))
        return printrender.plan_job(*arguments, **options)

    job = submit(owner, "raster", numbered(1), HELD)
    monkeypatch.setattr(printrender, "plan_job", plan_job)
    ahead.convert()
    finish(control.release(owner, job.id))
    assert str(printer.pile()) == "1 1"


def test_what_waits_on_disk_is_bounded(owner, printer, settings):
    jobs = [submit(owner, "raster", numbered(1), HELD)]
    ahead.convert()
    settings.CONVERT_AHEAD = on_disk() * 5  # Held jobs may have half.
    jobs += [submit(owner, "raster", numbered(*pages), HELD) for pages in ((2, 3, 4, 5), (1,), (1,))]
    ahead.convert()
    assert made() == [jobs[0].id, jobs[2].id] and on_disk() <= settings.CONVERT_AHEAD / 2
    finish(control.release(owner, jobs[1].id))
    assert str(printer.pile()) == "2 3 4 5"


def test_so_is_what_a_job_brings_back_from_a_busy_printer(
    owner, printer, settings, django_capture_on_commit_callbacks
):
    printer.busy, settings.CONVERT_AHEAD = True, 1
    job = submit(owner, "raster", numbered(1))
    forward()
    ahead.trim()
    assert made() == [job.id]  # It is the first in line.
    control.hold(owner, job.id)
    with django_capture_on_commit_callbacks(execute=True):
        ahead.trim()
    assert (made(), on_disk()) == ([], 0)
    printer.busy = False
    assert (finish(control.release(owner, job.id)).state_keyword, str(printer.pile())) == ("completed", "1")


def test_a_page_that_fails_ahead_keeps_the_whole_job_from_the_printer(owner, printer, monkeypatch):
    def fail(*_, **__):
        raise printrender.DocumentError("document-unprintable-error", "Page 2 is damaged.")

    job = submit(owner, "raster", numbered(1, 2), HELD)
    with monkeypatch.context() as patch:
        patch.setattr(printrender, "make", fail)
        ahead.convert()
    assert lifecycle.load(job.id).state_keyword == "pending-held"
    assert finish(control.release(owner, job.id)).message == "Page 2 is damaged." and not printer.jobs


def test_another_process_makes_the_rest_of_a_job_that_has_begun(owner, printer):
    printer.hold = True
    job = submit(owner, "raster", numbered(1, 2, 3, size=[A4, LETTER, A4]))
    forward()
    assert Delivery.objects.last().size is None
    wait_until(lambda: all(draft.over for draft in drafts.every()))
    for draft in drafts.every():
        drafts.forget(draft)
    printer.resume()
    assert (finish(job).state_keyword, str(printer.pile())) == ("completed", "1 2 3")


@pytest.mark.parametrize("face_up", [False, True])
def test_the_lost_rest_of_a_job_that_the_first_release_began_is_made_again(owner, admin, printer, face_up):
    printer.hold = True
    job = submit(owner, "raster", numbered(1, 2, 3, size=[A4, LETTER, A4]))
    forward()
    wait_until(lambda: all(draft.over for draft in drafts.every()))
    ahead.keep_drafts()
    Delivery.objects.update(impressions=None)
    spool.path(Delivery.objects.last().file).unlink()
    printer.attributes.set(described(face_up=face_up)["printer-output-tray"])  # 1.0.0 did not look at it.
    refresh_printer(admin, "raster")
    printer.resume()
    assert (finish(job).state_keyword, sorted(str(printer.pile()).split())) == ("completed", ["1", "2", "3"])
