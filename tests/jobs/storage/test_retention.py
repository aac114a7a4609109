from datetime import timedelta

import pytest
from django.utils import timezone

from jobs import control, errors
from jobs.intake import documents, submission
from jobs.models import Event, Job
from jobs.people.access import Actor
from jobs.reports import usage
from jobs.storage import retention, spool
from tests.support.documents import pdf
from tests.support.domain import finish, submit


def age(job, **by):
    Job.objects.filter(id=job.id).update(completed_at=timezone.now() - timedelta(**by))


def test_documents_go_after_a_day_and_history_after_a_year(owner, office):
    recent, old, ancient = (control.cancel(owner, submit(owner, office).id) for _ in range(3))
    waiting = submit(owner, office)
    paths = [spool.path(job.documents.get().file) for job in (recent, old, ancient, waiting)]
    preview = documents.job_preview(old)
    age(old, hours=25)
    age(ancient, days=366)
    retention.forget_old()
    assert [path.exists() for path in [*paths, preview]] == [True, False, False, True, False]
    assert set(Job.objects.all()) == {recent, old, waiting}
    assert not Event.objects.filter(job_id=ancient.id).exists()
    with pytest.raises(errors.NotPossible, match="no longer kept"):
        submission.print_again(owner, old.id, "web")


def test_a_file_stays_while_another_job_needs_it(owner, office):
    first = control.cancel(owner, submit(owner, office).id)
    second = submission.print_again(owner, first.id, "web").job
    age(first, days=400)
    retention.forget_old()
    assert finish(second).state_keyword == "completed"


def test_only_old_files_that_no_row_knows_are_orphans(owner, office, monkeypatch):
    job = submit(owner, office)
    kept = [spool.path(job.documents.get().file), spool.new_work_folder(job.id)]
    orphans = [spool.path(spool.store([b"x"]).file), spool.new_work_folder(job.id + 1)]
    retention.remove_orphans()
    assert all(path.exists() for path in orphans)
    monkeypatch.setattr(retention, "ORPHAN_AGE", 0)
    retention.remove_orphans()
    assert [path.exists() for path in kept + orphans] == [True, True, False, False]


def test_purging_a_queue_erases_its_jobs_and_their_files(owner, operator, office):
    path = spool.path(submit(owner, office).documents.get().file)
    control.purge(operator, office)
    assert (Job.objects.count(), path.exists()) == (0, False)


def test_usage_counts_completed_jobs_and_its_csv_runs_no_formula(owner, admin, office):
    finish(submit(owner, office, pdf(pages=2)))
    finish(submit(Actor(None, "127.0.0.1", "=cmd()"), office))
    control.cancel(owner, submit(owner, office).id)
    Job.objects.update(impressions_completed=None, sheets_completed=1)
    today = timezone.localdate()
    rows = usage.report(admin, ["person", "day"], today - timedelta(days=1), today)
    assert {(row["person"], row["jobs"], row["pages"]) for row in rows} == {
        ("owner", 1, 2),
        ("=cmd() (not signed in)", 1, 1),
    }
    assert "\"'=cmd()" in usage.as_csv(rows, ["person"])
