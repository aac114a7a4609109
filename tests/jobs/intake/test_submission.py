import errno
import gzip
import os
import threading
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from ippcodec import Attribute, Attributes, Tag, Value, from_json
from jobs import errors
from jobs.delivery import sweep
from jobs.fleet import queues
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.intake.submission import JobRequest
from jobs.models import Job, JobAttribute
from jobs.models.attributes import job_rows
from jobs.people.access import Actor
from jobs.reports import search
from jobs.storage import spool
from tests.support.documents import pdf
from tests.support.domain import finish, submit

A4 = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}


def spooled(spool_dir):
    return [path for path in spool_dir.rglob("*") if path.is_file()]


def test_an_accepted_job_is_on_disk_with_its_pages_and_first_event(owner, office):
    document = pdf(pages=3)
    job = submit(owner, office.upper(), document, name="Report")
    assert (job.state_keyword, job.name, job.pages, job.user_name) == ("pending", "Report", 3, "owner")
    assert spool.path(job.documents.get().file).read_bytes() == document
    assert [event.kind for event in job.events.all()] == ["job.created"]


def test_the_file_and_its_folder_are_synced_before_the_job_exists(owner, office, spool_dir, monkeypatch):
    synced, fsync = {}, os.fsync

    def watch(descriptor):
        synced[os.fstat(descriptor).st_ino] = Job.objects.count()
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watch)
    path = spool.path(submit(owner, office).documents.get().file)
    assert (synced[path.stat().st_ino], synced[path.parent.stat().st_ino]) == (0, 0)


def test_a_collection_comes_back_as_it_came_and_is_found_by_a_member(owner, office):
    options = {"media-col": A4, "copies": 2}
    job = submit(owner, office, options=options)
    submit(owner, office)
    assert Job.objects.get(id=job.id).attributes == from_json(options)
    jobs = search.visible(owner)
    assert list(search.with_attribute(jobs, "media-col.media-size.x-dimension", "21000")) == [job]
    assert not search.with_attribute(jobs, "media-col.media-size.x-dimension", "2100")


def test_odd_values_in_sets_of_nested_collections_survive_the_database(owner, office):
    inner = Attributes(
        [Attribute("z", [Value(Tag.TEXT, "nul\0 and \udcff")]), Attribute("a", [Value(0x7E, b"\0")])]
    )
    outer = Attributes(
        [Attribute("set", [Value(Tag.COLLECTION, inner), Value(Tag.COLLECTION, Attributes())])]
    )
    odd = Attributes([Attribute("vendor-col", [Value(Tag.COLLECTION, outer), Value(Tag.NO_VALUE, None)])])
    job = submit(owner, office)
    JobAttribute.objects.bulk_create(job_rows(job.id, odd))
    assert Job.objects.get(id=job.id).attributes == odd


@pytest.mark.parametrize(
    ("change", "document", "options", "refusal", "names"),
    [
        ({}, [b""], {}, errors.BadDocument, "empty"),
        ({}, [pdf(), b"%PDF-1.7\nnot really"], {}, errors.BadDocument, "PDF"),
        ({}, None, {"media": "iso_a0_841x1189mm"}, errors.Unsupported, "media"),
        ({"MAX_DOCUMENT_SIZE": 100}, None, {}, errors.TooLarge, "PRINTSVC_MAX_DOCUMENT_SIZE"),
        ({"MAX_DOCUMENTS": 1}, [pdf(), pdf()], {}, errors.TooLarge, "PRINTSVC_MAX_DOCUMENTS"),
        ({"MAX_PAGES": 2}, [pdf(pages=3)], {}, errors.BadDocument, "PRINTSVC_MAX_PAGES"),
        ({"MIN_FREE_DISK": 2**62}, None, {}, errors.Busy, "PRINTSVC_MIN_FREE_DISK"),
    ],
    ids=["empty", "corrupt", "paper", "size", "documents", "pages", "disk"],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(
    owner, office, settings, spool_dir, change, document, options, refusal, names
):
    for name, value in change.items():
        setattr(settings, name, value)
    with pytest.raises(refusal, match=names):
        submit(owner, office, document, options)
    assert (Job.objects.count(), spooled(spool_dir)) == (0, [])


def test_a_disk_that_fills_in_mid_write_is_a_passing_fault(owner, office, spool_dir):
    def chunks():
        yield pdf()
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(errors.Busy, match="No space"):
        submission.submit(owner, JobRequest(office, "rest"), [Upload(chunks())])
    assert (Job.objects.count(), spooled(spool_dir)) == (0, [])


def test_a_gzip_file_is_unpacked_unless_it_is_raw(owner, admin, office):
    queues.update(admin, office, allow_raw=True)
    packed = gzip.compress(pdf())
    for declared, stored in [("", pdf()), ("application/vnd.cups-raw", packed)]:
        job = submission.submit(owner, JobRequest(office, "rest"), [Upload([packed], format=declared)]).job
        assert spool.path(job.documents.get().file).read_bytes() == stored


def test_without_fidelity_an_unsupported_option_is_left_out(owner, office):
    job = submit(owner, office, options={"media": "iso_a0_841x1189mm", "copies": 2}, strict=False)
    assert list(job.attributes.names()) == ["copies"]


def test_a_disabled_queue_refuses_and_a_paused_one_accepts(owner, operator, office):
    queues.set_paused(operator, office, True)
    submit(owner, office)
    queues.set_accepting(operator, office, False)
    with pytest.raises(errors.NotAccepting):
        submit(owner, office)


def test_a_dry_run_keeps_nothing(owner, office, spool_dir):
    _, (document,), _ = submission.dry_run(owner, JobRequest(office, "rest"), [Upload([pdf(pages=2)])])
    assert (document.pages, Job.objects.count(), spooled(spool_dir)) == (2, 0, [])


def test_an_idempotency_key_gives_the_same_job_only_for_the_same_content(owner, colleague, operator, office):
    document = pdf("once")
    job = submit(owner, office, document, idempotency_key="k")
    assert submit(colleague, office, document, idempotency_key="k") != job
    queues.set_accepting(operator, office, False)
    assert submit(owner, office, document, idempotency_key="k") == job
    with pytest.raises(errors.KeyReused):
        submit(owner, office, pdf("other"), idempotency_key="k")


def test_concurrent_retries_make_one_job_and_one_file(transactional_db, owner, office, spool_dir):
    document, made, together = pdf(), [], threading.Barrier(4)

    def chunks():
        together.wait(30)
        yield document

    def retry():
        request = JobRequest(office, "rest", idempotency_key="k")
        made.append(submission.submit(owner, request, [Upload(chunks())]).job.id)
        connection.close()

    threads = [threading.Thread(target=retry) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert made == [Job.objects.get().id] * 4
    assert len(spooled(spool_dir)) == 1


def test_an_open_job_prints_its_documents_in_order_once_closed(owner, office, device):
    job = submission.create(owner, JobRequest(office, "ipp")).job
    documents = [pdf("first"), pdf("second")]
    for document in documents:
        job = submission.add_document(owner, job.id, Upload([document]), last=False)
    assert (job.state_keyword, job.reasons, job.pages) == ("pending-held", ["job-incoming"], 2)
    submission.close(owner, job.id)
    with pytest.raises(errors.NotPossible):
        submission.add_document(owner, job.id, Upload([pdf()]), last=True)
    assert finish(job).state_keyword == "completed"
    assert [printed.document for printed in device.printed] == documents


def test_a_job_that_is_never_closed_prints_what_it_has_or_is_aborted(owner, office):
    empty, full = (submission.create(owner, JobRequest(office, "ipp")).job for _ in range(2))
    submission.add_document(owner, full.id, Upload([pdf()]), last=False)
    Job.objects.update(open_until=timezone.now() - timedelta(seconds=1))
    sweep.end_due_holds()
    assert [Job.objects.get(id=job.id).state_keyword for job in (empty, full)] == ["aborted", "pending"]


def test_an_open_job_whose_only_document_is_bad_says_so(owner, office):
    job = submission.create(owner, JobRequest(office, "ipp")).job
    with pytest.raises(errors.BadDocument):
        submission.add_document(owner, job.id, Upload([b"%PDF-1.7\nno"]), last=True)
    job.refresh_from_db()
    assert (job.state_keyword, job.reasons) == ("aborted", ["document-format-error"])


def test_ids_are_never_reused(owner, office):
    first = submit(owner, office).id
    Job.objects.all().delete()
    assert submit(owner, office).id > first


def test_a_name_is_repaired_and_never_reaches_a_path(office, spool_dir):
    job = submit(Actor(None, "127.0.0.1", "guest"), office, name="../../x\0\n" + "é" * 300)
    assert job.name.startswith("../../x") and job.name.isprintable() and len(job.name.encode()) <= 255
    assert [path.parent.name for path in spooled(spool_dir)] == ["documents"]
