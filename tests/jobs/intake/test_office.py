import hashlib
import tarfile
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from ippcaps.formats import DOCX, PDF, PWG
from jobs import catalog, slow_work
from jobs.errors import BadDocument, Busy
from jobs.intake import documents, submission
from jobs.intake.documents import Upload
from jobs.intake.submission import JobRequest
from jobs.models import Job
from jobs.storage import retention, spool
from printrender.office import conversion
from tests.support.documents import pdf
from tests.support.office import case, installed, prying
from tests.support.pile_printer import PilePrinter, described
from tests.support.programs import wait_until
from tests.support.service import Service

pytestmark = installed
LETTER = case("two.docx")


@pytest.fixture
def conversions(monkeypatch):
    """LibreOffice alone is replaced, by something that counts and is quick."""
    made = []

    def run(document, home, limits, letter):
        made.append(document.path)
        (home / "made.pdf").write_bytes(pdf(pages=3))
        return home / "made.pdf"

    monkeypatch.setattr(conversion, "_run", run)
    return made


def submit(actor, key=None):
    return submission.submit(actor, JobRequest("office", "rest", idempotency_key=key), [Upload([LETTER])])


def test_one_conversion_serves_the_preview_the_job_its_retry_and_its_reprint(conversions, owner, office):
    previewed, image = submission.preview(owner, "office", Upload([LETTER]))
    job = submit(owner, "once").job
    assert submit(owner, "once").repeated
    Job.objects.filter(id=job.id).update(state=9)
    again = submission.print_again(owner, job.id, "rest").job
    for document in (job.documents.get(), again.documents.get()):
        assert (document.format, document.sha256) == (DOCX, hashlib.sha256(LETTER).hexdigest())
        assert documents.kept_file(document).read_bytes() == LETTER
        assert documents.source(document).path.read_bytes() == pdf(pages=3)
        assert documents.preview(document).read_bytes() == image
    assert (previewed.pages, job.pages, again.pages, len(conversions)) == (3, 3, 3, 1)


def test_a_pdf_that_comes_with_its_document_is_the_one_kept(conversions, owner, office, tmp_path):
    (tmp_path / "kept").write_bytes(pdf(pages=5))
    job = submission.submit(
        owner, JobRequest("office", "web"), [Upload([LETTER], converted=tmp_path / "kept")]
    ).job
    assert (job.pages, job.documents.get().format, conversions) == (5, DOCX, [])


def test_one_persons_conversion_is_never_anothers(conversions, owner, admin, office):
    submission.preview(owner, "office", Upload([LETTER]))
    submit(admin)
    assert len(conversions) == 2


def test_the_pdf_is_kept_and_forgotten_with_the_document(conversions, owner, office, monkeypatch):
    job = submit(owner).job
    files = documents.files_of(job.documents.get())
    monkeypatch.setattr(retention, "ORPHAN_AGE", 0)
    retention.remove_orphans()
    assert [spool.path(file).exists() for file in files] == [True, True]
    Job.objects.update(state=9)
    retention.erase(Job.objects.all())
    assert [spool.path(file).exists() for file in files] == [False, False]


def test_switched_off_nothing_is_offered_and_the_refusal_says_how(settings, owner, request):
    settings.OFFICE_DOCUMENTS = False
    request.getfixturevalue("office")
    assert not catalog.by_name("office").offer.takes(DOCX)
    with pytest.raises(BadDocument, match="PRINTSVC_OFFICE_DOCUMENTS"):
        submit(owner)


def test_too_many_at_once_are_told_to_try_again(conversions, owner, office, monkeypatch):
    monkeypatch.setattr("jobs.intake.office._turns._in_hand", threading.Semaphore(0))
    with pytest.raises(Busy, match="converting other"):
        submit(owner)


def test_a_client_that_left_gets_no_job_and_its_resend_no_second_conversion(conversions, owner, office):
    with slow_work.for_client(lambda: True), pytest.raises(Busy, match="stopped waiting"):
        submit(owner)
    assert conversions == []
    with slow_work.for_client(lambda: bool(conversions)), pytest.raises(Busy, match="stopped waiting"):
        submit(owner)
    assert not Job.objects.exists()
    assert (submit(owner).job.pages, len(conversions)) == (3, 1)


@pytest.mark.parametrize("way", ["lp", "desktop"])
def test_a_word_document_prints(room, way):
    pile = room.print(way, LETTER, described(PWG))
    assert (len(pile.sides), pile.job["pages"], pile.warnings) == (2, 2, [])
    assert all(side.ink for side in pile.sides)


def test_a_job_warns_of_linked_pictures(room):
    pile = room.print("lp", prying([], ["../photo.png"]), described(PDF))
    assert ["links to pictures" in warning for warning in pile.warnings] == [True]


def test_a_conversion_holds_no_thread_and_survives_a_backup(tmp_path):
    with Service(tmp_path / "service", HTTP_THREADS=1) as service, PilePrinter(described(PDF)) as printer:
        name = service.add_printer("held", printer.uri)["name"]
        wait_until(lambda: httpx.get(f"{service.url}/healthz", timeout=60).is_success, 60)
        fields = {"queue": name, "attributes": '{"job-hold-until": "indefinite"}'}
        with ThreadPoolExecutor(1) as client:
            reply = client.submit(
                service.api.post, "jobs/", data=fields, files={"document": LETTER}, timeout=120
            )

            def converting():
                return any(service.data.glob("spool/incoming/*/document.docx"))

            wait_until(converting, 60)
            assert httpx.get(f"{service.url}/healthz", timeout=60).is_success
            assert converting()
        assert reply.result().json()["pages"] == 2
        service.run("backup", tmp_path / "backup.tar")
    with tarfile.open(tmp_path / "backup.tar") as backup:
        original, converted = sorted(name for name in backup.getnames() if name.startswith("spool/"))
    assert converted == f"{original}.pdf"
