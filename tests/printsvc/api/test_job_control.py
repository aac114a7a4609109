import pytest

from jobs.fleet import queues
from jobs.models import Job
from jobs.reports import search
from jobs.storage import retention
from tests.printsvc.api.client import PDF, Api, body, ids, problem, wrong_field
from tests.printsvc.api.situations import in_doubt
from tests.support import domain


@pytest.fixture
def job(owner, office):
    return domain.submit(owner, office, PDF, {"copies": 2, "media": "A4"})


def test_holding_releasing_and_canceling_show_in_the_events(as_owner, job):
    states = [body(as_owner.post(f"jobs/{job.id}/{act}/"))["state"] for act in ("hold", "release", "cancel")]
    assert states == ["pending-held", "pending", "canceled"]
    problem(as_owner.post(f"jobs/{job.id}/cancel/"), 409, "not-possible")
    events = body(as_owner.get(f"jobs/{job.id}/events/"))["results"]
    assert [event["type"] for event in events] == ["job.created", "job.held", "job.released", "job.canceled"]
    assert (events[-1]["state"], events[-1]["actor"]) == ("canceled", "owner")


def test_a_job_can_be_held_until_a_time(as_owner, job):
    held = body(as_owner.post(f"jobs/{job.id}/hold/", {"until": "2090-01-02T03:00:00+01:00"}))
    assert (held["state"], held["held_until"]) == ("pending-held", "2090-01-02T02:00:00Z")
    problem(as_owner.post(f"jobs/{job.id}/hold/", {"until": "whenever"}), 400, "unsupported-option")


def test_a_change_sets_and_removes_options_all_or_none(as_owner, job):
    path = f"jobs/{job.id}/"
    problem(as_owner.patch(path, {"attributes": {"copies": 5, "sides": "many"}}), 400, "unsupported-option")
    changed = body(as_owner.patch(path, {"name": "New", "attributes": {"media": None, "sides": "one-sided"}}))
    assert (changed["name"], changed["attributes"]) == ("New", {"copies": 2, "sides": "one-sided"})


def test_a_job_in_a_paused_queue_says_why_it_waits(as_owner, admin, job):
    queues.set_paused(admin, "office", True)
    shown = body(as_owner.get(f"jobs/{job.id}/"))
    assert (shown["state_reasons"], shown["state_message"]) == (["printer-stopped"], "The queue is paused.")


def test_documents_can_be_fetched_and_previewed_while_they_are_kept(as_owner, job, settings):
    path = f"jobs/{job.id}/documents/1/"
    download = as_owner.get(path)
    assert download.getvalue() == PDF and download["Content-Disposition"].startswith("attachment")
    assert as_owner.get(path + "preview/").getvalue().startswith(b"\x89PNG")
    problem(as_owner.get(f"jobs/{job.id}/documents/2/"), 404, "not-found")
    as_owner.post(f"jobs/{job.id}/cancel/")
    settings.KEEP_DOCUMENTS = 0
    retention.forget_old()
    assert "no longer kept" in problem(as_owner.get(path), 404, "not-found")["detail"]


def test_print_again_makes_a_new_job_once_and_restart_keeps_the_id(as_owner, job):
    path = f"jobs/{job.id}/print-again/"
    problem(as_owner.post(path), 409, "not-possible")
    domain.finish(job)
    again, retry = (body(as_owner.post(path, headers={"Idempotency-Key": "k"}), 201) for _ in range(2))
    assert job.id != again["id"] == retry["id"] and again["attributes"]["copies"] == 2
    assert wrong_field(as_owner.post(path, {"queue": "nowhere"})) == "queue"
    restarted = body(as_owner.post(f"jobs/{job.id}/restart/"))
    assert (restarted["id"], restarted["state"], restarted["completed_at"]) == (job.id, "pending", None)


def test_an_operator_moves_and_reorders(as_operator, admin, owner, job):
    later = domain.submit(owner, "office", b"Hello")
    body(as_operator.post(f"jobs/{later.id}/reorder/", {"before": job.id}))
    assert ids(as_operator.get("jobs/", order="print")) == [later.id, job.id]
    body(as_operator.post(f"jobs/{later.id}/reorder/", {"before": None}))
    assert ids(as_operator.get("jobs/", order="print")) == [job.id, later.id]
    assert wrong_field(as_operator.post(f"jobs/{job.id}/reorder/", {"before": 10**30})) == "before"
    queues.create(admin, name="annex", printers=["office"])
    assert body(as_operator.post(f"jobs/{job.id}/move/", {"queue": "annex"}))["queue"] == "annex"


@pytest.mark.parametrize(("printed", "state"), [(True, "completed"), (False, "pending")])
def test_a_person_settles_an_unknown_outcome(as_owner, job, printed, state):
    in_doubt(job)
    assert ids(as_owner.get("jobs/", outcome_unknown="true")) == [job.id]
    assert wrong_field(as_owner.post(f"jobs/{job.id}/settle/")) == "printed"
    assert body(as_owner.post(f"jobs/{job.id}/settle/", {"printed": printed}))["state"] == state


def test_acting_on_many_reports_each_job_by_itself(as_owner, as_operator, admin, colleague, job):
    theirs = domain.submit(colleague, "office", b"Hello")
    results = body(as_owner.post("jobs/bulk/", {"action": "cancel", "ids": [theirs.id, job.id, 10**30]}))[
        "results"
    ]
    assert [result.get("state") or result["problem"]["status"] for result in results] == [
        404,
        "canceled",
        404,
    ]
    queues.create(admin, name="annex", printers=["office"])
    assert wrong_field(as_operator.post("jobs/bulk/", {"action": "move", "ids": [theirs.id]})) == "queue"
    body(as_operator.post("jobs/bulk/", {"action": "move", "ids": [theirs.id], "queue": "annex"}))
    assert Job.objects.get(id=theirs.id).queue_name == "annex"


def test_a_read_only_token_changes_nothing_in_bulk(owner, job):
    problem(Api(owner, "read").post("jobs/bulk/", {"action": "cancel", "ids": [job.id]}), 403, "forbidden")
    job.refresh_from_db()
    assert not job.ended


def test_a_pin_releases_a_job_until_there_were_too_many_wrong_ones(as_owner, colleague, settings):
    first, second = (body(as_owner.submit(b"Hello", pin="0042"), 201)["id"] for _ in range(2))
    kiosk, path = Api(colleague, "print"), "queues/office/release/"
    assert body(kiosk.post(path, {"job": first, "pin": "0042"})) == {"id": first, "state": "pending"}
    settings.MAX_SIGN_IN_FAILURES = 1
    problem(kiosk.post(path, {"job": second, "pin": "42"}), 403, "forbidden")
    refused = kiosk.post(path, {"job": second, "pin": "0042"})
    problem(refused, 429, "throttled")
    assert int(refused["Retry-After"]) > 0


def test_waiting_is_left_to_the_listener_and_only_for_a_job_that_can_still_move(as_owner, job):
    def asked(**meta):
        response = as_owner.request("GET", f"jobs/{job.id}/?wait=30", meta=meta)
        return response.wsgi_request.META.get("printsvc.wait")

    assert asked() == (30, search.at_rest, job.id)
    assert asked(**{"printsvc.waited": True}) is None
    as_owner.post(f"jobs/{job.id}/cancel/")
    assert asked() is None
    for wrong in ("nan", "-1", "301"):
        assert wrong_field(as_owner.get(f"jobs/{job.id}/", wait=wrong)) == "wait"
