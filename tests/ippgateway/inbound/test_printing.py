import gzip
import tracemalloc
import zlib
from datetime import UTC, datetime, timedelta

import pytest

from ippcaps.job.spelling import standardised
from ippcodec import Attributes, Status, Tag, Value, attribute
from ippcodec import Operation as Op
from jobs.fleet import queues
from jobs.models import Document, Job
from jobs.states import State
from jobs.storage import spool
from tests.support.documents import pdf
from tests.support.domain import finish

A4 = {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}


def stored(job_id):
    return [spool.path(document.file).read_bytes() for document in Document.objects.filter(job_id=job_id)]


def bare_deflate(data):
    return zlib.compress(data, wbits=-15)


def test_a_printed_job_is_described_from_start_to_end(ipp):
    document = pdf(pages=3)
    receipt = ipp.ok(
        Op.PRINT_JOB,
        job_name="Report",
        document_name="report.pdf",
        document_format="application/pdf",
        compression="none",
        job={"copies": 2, "media-col": A4},
        data=document,
    ).job
    job_id = receipt.first("job-id")
    assert receipt.first("job-uri") == f"ipp://print.example:631/jobs/{job_id}"
    assert (receipt.first("job-state"), receipt.all("job-state-reasons")) == (State.PENDING, ["none"])
    assert stored(job_id) == [document]
    waiting = ipp.job(job_id)
    assert waiting["time-at-completed"].tag == waiting["date-time-at-processing"].tag == Tag.NO_VALUE

    row = finish(Job.objects.get(id=job_id))
    job = ipp.job(job_id)
    expected = {
        "job-state": State.COMPLETED,
        "job-name": "Report",
        "job-originating-user-name": "ann",
        "job-uuid": row.uuid.urn,
        "job-printer-uri": "ipp://print.example:631/printers/office",
        "document-name-supplied": "report.pdf",
        "document-format-supplied": "application/pdf",
        "compression-supplied": "none",
        "number-of-documents": 1,
        "job-k-octets": -(-len(document) // 1024),
        "job-impressions": 3,
        "output-device-assigned": "office",
        "copies": 2,
        "media-col": Attributes.of(A4),
    }
    assert {name: job.first(name) for name in expected} == expected
    times = [job.first(f"time-at-{name}") for name in ("creation", "processing", "completed")]
    times += job.first("job-printer-up-time"), ipp.printer("printer-up-time").first("printer-up-time")
    assert times == sorted(times)
    assert job.first("date-time-at-completed").timestamp() == job.first("time-at-completed")


def test_a_document_that_the_client_did_not_describe_still_has_the_required_attributes(ipp):
    job = ipp.job(ipp.print(job_name="Memo"))
    assert (job.first("document-name-supplied"), job.first("compression-supplied")) == ("Memo", "none")
    assert job["document-format-supplied"].tag == Tag.NO_VALUE


@pytest.mark.parametrize(
    ("sides", "counted", "sheets"),
    [("one-sided", None, 3), ("two-sided-long-edge", None, None), ("two-sided-long-edge", 2, 2)],
)
def test_sheets_are_the_printers_count_or_else_follow_from_single_sides(ipp, sides, counted, sheets):
    job_id = ipp.print(job={"sides": sides}, data=pdf(pages=3))
    assert ipp.job(job_id).first("job-media-sheets-completed") == 0
    Job.objects.update(impressions_completed=3, sheets_completed=counted)
    assert ipp.job(job_id).first("job-media-sheets-completed") == sheets


def test_a_document_password_is_declared_and_returned_as_unsupported(ipp):
    assert ipp.printer().first("document-password-supported") == 0
    assert "document-password" in ipp(Op.PRINT_JOB, document_password=b"secret", data=pdf()).unsupported


@pytest.mark.parametrize(
    ("compression", "compress"),
    [
        ("gzip", gzip.compress),
        ("gzip", lambda data: gzip.compress(data[:100]) + gzip.compress(data[100:])),
        ("deflate", bare_deflate),
        ("deflate", zlib.compress),
    ],
)
def test_a_compressed_document_is_stored_as_it_was(ipp, compression, compress):
    document = b"line\n" * 3 + b" " * 300_000
    assert stored(ipp.print(compression=compression, data=compress(document))) == [document]


@pytest.mark.parametrize(
    ("compression", "data"),
    [("gzip", b"plain"), ("gzip", gzip.compress(b"text")[:-3]), ("deflate", bare_deflate(b"text") + b"more")],
    ids=["not compressed", "cut short", "followed by more"],
)
def test_damaged_compression_is_refused(ipp, compression, data):
    assert ipp(Op.PRINT_JOB, compression=compression, data=data).status == Status.COMPRESSION_ERROR
    assert not Job.objects.exists()


def test_a_document_that_expands_beyond_the_limit_is_refused_in_flat_memory(ipp, settings, spool_dir):
    settings.MAX_DOCUMENT_SIZE = 20 << 20
    small = gzip.compress(bytes(30 << 20), 1)
    ipp.printer()
    tracemalloc.start()
    answer = ipp(Op.PRINT_JOB, compression="gzip", data=small)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answer.status == Status.REQUEST_ENTITY_TOO_LARGE
    assert peak < 4 << 20
    assert not [path for path in spool_dir.rglob("*") if path.is_file()]


@pytest.mark.parametrize("operation", [Op.PRINT_JOB, Op.CREATE_JOB, Op.VALIDATE_JOB])
@pytest.mark.parametrize(
    ("fidelity", "status"),
    [(False, Status.OK_IGNORED_OR_SUBSTITUTED), (True, Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED)],
)
def test_fidelity_decides_between_ignoring_and_refusing(ipp, operation, fidelity, status):
    options = {"copies": 2, "media-col": A4 | {"acme-gloss": 3}}
    answer = ipp(operation, ipp_attribute_fidelity=fidelity, job=options, data=pdf())
    assert answer.status == status
    assert answer.unsupported.names() == answer.unsupported.names()[:1] == ["media-col"]
    assert [(member.name, member.tag) for member in answer.unsupported.first("media-col")] == [
        ("acme-gloss", Tag.UNSUPPORTED)
    ]
    assert Job.objects.count() == (not fidelity and operation != Op.VALIDATE_JOB)


def test_a_jobs_timeline_names_what_was_left_out(ipp):
    answer = ipp(Op.PRINT_JOB, job={"copies": 2, "media-col": A4 | {"acme-gloss": 3}}, data=pdf())
    created = Job.objects.get(id=answer.job.first("job-id")).events.first()
    assert created.message == "Left out as unsupported: media-col.acme-gloss."


def test_an_invalid_value_or_name_is_not_sent_back(ipp):
    invalid = Value(Tag.KEYWORD, "two words")
    template = {"notify-pull-method": "ippget", "notify-events": [Value(Tag.KEYWORD, "job-created"), invalid]}
    answer = ipp(
        Op.CREATE_JOB,
        job={"sides": invalid, "no name": 1},
        subscriptions=[template | {"no name": 1}, {"notify-pull-method": invalid}],
    )
    assert answer.unsupported == Attributes.of({"sides": Value(Tag.UNSUPPORTED)})
    assert answer.subscriptions[0]["notify-events"].tag == Tag.UNSUPPORTED
    assert answer.subscriptions[1]["notify-pull-method"].tag == Tag.UNSUPPORTED
    assert "no name" not in answer.subscriptions[0]


def test_a_mandatory_attribute_is_never_ignored(ipp):
    job = {"sides": "three-sided"}
    assert (
        ipp(Op.CREATE_JOB, job_mandatory_attributes="copies", job=job).status
        == Status.OK_IGNORED_OR_SUBSTITUTED
    )
    refused = ipp(Op.CREATE_JOB, job_mandatory_attributes="sides", job=job)
    assert refused.status == Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED


def test_media_with_media_col_is_a_conflict(ipp):
    answer = ipp(Op.VALIDATE_JOB, job={"media": "iso_a4_210x297mm", "media-col": A4})
    assert answer.status == Status.CONFLICTING_ATTRIBUTES


@pytest.mark.parametrize("closing", [{"last_document": True}, None], ids=["Send-Document", "Close-Job"])
def test_a_job_takes_documents_until_it_is_closed(ipp, closing):
    job_id, documents = ipp.create(), [pdf(pages=1), pdf(pages=2)]
    for document in documents:
        sent = ipp.ok(Op.SEND_DOCUMENT, job_id=job_id, last_document=False, data=document).job
        assert "job-incoming" in sent.all("job-state-reasons")
    closed = ipp.ok(Op.SEND_DOCUMENT if closing else Op.CLOSE_JOB, job_id=job_id, **closing or {}).job
    assert closed.first("job-state") == State.PENDING
    assert stored(job_id) == documents
    assert ipp(Op.SEND_DOCUMENT, job_id=job_id, last_document=True, data=pdf()).status == Status.NOT_POSSIBLE


def test_a_pin_holds_the_job_and_is_never_returned(ipp):
    job_id = ipp.print(job_password=b"748213", job_password_encryption="none")
    answer = ipp.ok(Op.GET_JOB_ATTRIBUTES, job_id=job_id, requested_attributes=["all", "job-password"])
    assert answer.job.all("job-state-reasons") == ["job-password-wait"]
    assert b"748213" not in answer.content
    assert ipp(Op.RELEASE_JOB, job_id=job_id).http_status == 401


@pytest.mark.parametrize(
    "pin", [{"job_password": b"1234", "job_password_encryption": "md5"}, {"job": {"job-password": b"1234"}}]
)
def test_a_pin_that_cannot_be_honoured_refuses_the_job(ipp, pin):
    assert ipp(Op.PRINT_JOB, data=pdf(), **pin).status >= Status.BAD_REQUEST
    assert not Job.objects.exists()


def name(option, *values):
    return attribute(option, *values, tag=Tag.NAME)


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        (attribute("landscape", True, tag=Tag.BOOLEAN), {"orientation-requested": 4}),
        (attribute("fit-to-page", True, tag=Tag.BOOLEAN), {"print-scaling": "fit"}),
        (name("Collate", "True"), {"multiple-document-handling": "separate-documents-collated-copies"}),
        (name("Duplex", "DuplexNoTumble"), {"sides": "two-sided-long-edge"}),
        (name("ColorModel", "Gray"), {"print-color-mode": "monochrome"}),
        (name("PageSize", "Letter"), {"media": "na_letter_8.5x11in"}),
        (attribute("media", "A4", tag=Tag.KEYWORD), {"media": "iso_a4_210x297mm"}),
        (attribute("media", "A4", "Tray-1", tag=Tag.KEYWORD), {"media-col": A4 | {"media-source": "tray-1"}}),
        (name("job-sheets", "none", "none"), {"job-sheets": Value(Tag.NAME, "none")}),
        (attribute("copies", 3), {"copies": 3}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_cups_options_mean_what_they_mean_to_cups_in_either_group(ipp, option, expected):
    for arguments in ({"job": {"a": option}}, {"a": option}):
        assert standardised(Job.objects.get(id=ipp.create(**arguments)).attributes) == Attributes.of(expected)


def test_a_time_of_day_holds_the_job_until_it_next_comes(ipp):
    just_past = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=5)
    job_id = ipp.print(job={"a": name("job-hold-until", f"{just_past:%H:%M:%S}")})
    assert Job.objects.get(id=job_id).held_until == just_past + timedelta(days=1)


def test_a_raw_job_of_cups_needs_a_queue_that_allows_it(ipp, admin, office):
    raw = {"document_format": "application/vnd.cups-raw", "data": b"^XA^FDLabel^XZ"}
    refused = ipp(Op.PRINT_JOB, **raw)
    assert refused.status == Status.DOCUMENT_FORMAT_NOT_SUPPORTED
    assert "An admin can allow" in refused.text
    queues.update(admin, office, allow_raw=True)
    assert ipp.job(ipp.print(**raw)).first("document-format-detected") == raw["document_format"]
