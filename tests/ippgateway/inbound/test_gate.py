import logging

import pytest
from django.db import OperationalError
from hypothesis import given, settings
from hypothesis import strategies as st

from ippcodec import Attribute, Attributes, Group, GroupTag, Message, Status, Tag, Value, attribute, encode
from ippcodec import Operation as Op
from ippgateway.inbound import syntax
from ippgateway.inbound.operations import TABLE
from jobs import catalog
from jobs.models import Job
from tests.support.documents import pdf
from tests.support.ipp import attributes, request

URI = "ipp://localhost/printers/office"
OPENING = {"attributes-charset": "utf-8", "attributes-natural-language": "en", "printer-uri": URI}
OPERATION, JOB = GroupTag.OPERATION, GroupTag.JOB


def raw(*groups, request_id=7):
    return (
        encode(Message((2, 0), Op.PRINT_JOB, request_id, [Group(tag, attributes(v)) for tag, v in groups]))
        + pdf()
    )


def printing(**given):
    return request(Op.PRINT_JOB, URI, **{"data": pdf()} | given)


MALFORMED = {
    "request id 0": (lambda: raw((OPERATION, OPENING), request_id=0), Status.BAD_REQUEST),
    "no groups": (raw, Status.BAD_REQUEST),
    "job group first": (lambda: raw((JOB, {"copies": 1}), (OPERATION, OPENING)), Status.BAD_REQUEST),
    "two operation groups": (lambda: raw((OPERATION, OPENING), (OPERATION, OPENING)), Status.BAD_REQUEST),
    "two job groups": (lambda: raw((OPERATION, OPENING), *[(JOB, {"copies": 1})] * 2), Status.BAD_REQUEST),
    "charset last": (lambda: raw((OPERATION, dict(reversed(OPENING.items())))), Status.BAD_REQUEST),
    "another charset": (
        lambda: raw((OPERATION, OPENING | {"attributes-charset": "iso-8859-1"})),
        Status.CHARSET_NOT_SUPPORTED,
    ),
    "an attribute twice": (
        lambda: printing(limit=1).replace(b"\0\x05limit", b"\0\x0bprinter-uri"),
        Status.BAD_REQUEST,
    ),
    "no target": (lambda: request(Op.PRINT_JOB, data=pdf()), Status.BAD_REQUEST),
    "a target of another scheme": (
        lambda: request(Op.PRINT_JOB, "lpd://a/printers/office"),
        Status.BAD_REQUEST,
    ),
    "a target with a bad port": (
        lambda: request(Op.PRINT_JOB, "ipp://a:b/printers/office"),
        Status.BAD_REQUEST,
    ),
    "an unknown queue": (
        lambda: request(Op.PRINT_JOB, "ipp://a/printers/attic", data=pdf()),
        Status.NOT_FOUND,
    ),
    "an unknown path": (lambda: request(Op.PRINT_JOB, "ipp://a/attic", data=pdf()), Status.NOT_FOUND),
    "an unknown job": (lambda: request(Op.CANCEL_JOB, job_uri="ipp://a/jobs/9999999999"), Status.NOT_FOUND),
    "no job id": (lambda: request(Op.CANCEL_JOB, URI), Status.BAD_REQUEST),
    "an unknown operation": (lambda: request(0x3FFF, URI), Status.OPERATION_NOT_SUPPORTED),
    "a wrong syntax": (
        lambda: printing(a=attribute("ipp-attribute-fidelity", 1, tag=Tag.INTEGER)),
        Status.BAD_REQUEST,
    ),
    "two values for one": (lambda: printing(compression=["none", "gzip"]), Status.BAD_REQUEST),
    "a limit of 0": (lambda: request(Op.GET_JOBS, URI, limit=0), Status.BAD_REQUEST),
    "a long value": (lambda: printing(compression="z" * 256), Status.REQUEST_VALUE_TOO_LONG),
    "no document": (lambda: printing(data=b""), Status.BAD_REQUEST),
    "an unknown format": (
        lambda: printing(document_format="audio/ogg"),
        Status.DOCUMENT_FORMAT_NOT_SUPPORTED,
    ),
    "an unknown compression": (lambda: printing(compression="compress"), Status.COMPRESSION_NOT_SUPPORTED),
    "a damaged PDF": (lambda: printing(data=b"%PDF-1.7\nnothing"), Status.DOCUMENT_FORMAT_ERROR),
}


@pytest.mark.parametrize("case", MALFORMED)
def test_a_malformed_request_gets_its_status_and_leaves_nothing(ipp, spool_dir, case):
    build, status = MALFORMED[case]
    answer = ipp.post(build())
    assert (answer.http_status, answer.status) == (200, status)
    assert answer.text
    assert not Job.objects.exists()
    assert not [path for path in spool_dir.rglob("*") if path.is_file()]


def test_a_request_cut_at_any_length_is_a_bad_request(ipp):
    whole = request(
        Op.CREATE_JOB, URI, job={"media-col": {"media-size": {"x-dimension": 1, "y-dimension": 1}}}
    )
    for length in range(len(whole)):
        answer = ipp.post(whole[:length])
        assert answer.http_status == 400 if length < 8 else answer.status == Status.BAD_REQUEST


def test_a_repeated_poll_is_answered_with_its_own_request_id(ipp):
    poll = request(Op.GET_JOBS, URI)
    answers = [ipp.post(poll[:4] + number.to_bytes(4) + poll[8:]) for number in (5, 6, 0)]
    assert [(a.message.request_id, a.status) for a in answers] == [(5, 0), (6, 0), (0, Status.BAD_REQUEST)]


def test_another_content_type_is_refused(ipp):
    assert ipp.post(printing(), "text/plain").http_status == 415


@pytest.mark.parametrize(
    ("asked", "answered", "status"),
    [(version, version, Status.OK) for version in [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)]]
    + [((0, 0), (1, 0), Status.VERSION_NOT_SUPPORTED), ((3, 0), (2, 2), Status.VERSION_NOT_SUPPORTED)],
)
def test_a_reply_is_in_the_clients_version_or_the_closest(ipp, asked, answered, status):
    answer = ipp(Op.GET_JOBS, version=asked)
    assert (answer.message.version, answer.message.request_id, answer.status) == (answered, 1, status)


def test_attributes_beyond_the_limit_are_refused_with_its_name(ipp, settings):
    settings.MAX_ATTRIBUTES_SIZE = 1000
    answer = ipp(Op.GET_JOBS, requested_attributes=["job-id"] * 200)
    assert answer.status == Status.REQUEST_ENTITY_TOO_LARGE
    assert "PRINTSVC_MAX_ATTRIBUTES_SIZE" in answer.text


def test_collections_beyond_the_depth_limit_are_refused(ipp, settings):
    settings.MAX_COLLECTION_DEPTH = 1
    answer = ipp(
        Op.CREATE_JOB, job={"media-col": {"media-size": {"x-dimension": 21000, "y-dimension": 29700}}}
    )
    assert answer.status == Status.BAD_REQUEST
    assert "PRINTSVC_MAX_COLLECTION_DEPTH" in answer.text
    assert not Job.objects.exists()


def test_an_unknown_operation_attribute_is_ignored_and_returned(ipp):
    answer = ipp(Op.GET_JOBS, a=attribute("acme-mood", "fine", tag=Tag.KEYWORD))
    assert answer.status == Status.OK_IGNORED_OR_SUBSTITUTED
    assert answer.unsupported["acme-mood"].tag == Tag.UNSUPPORTED


@pytest.mark.parametrize("fault", [OperationalError("locked"), KeyError("oops")])
def test_a_fault_is_logged_and_answered_as_busy(ipp, monkeypatch, caplog, fault):
    def fail(name):
        raise fault

    monkeypatch.setattr(catalog, "by_name", fail)
    with caplog.at_level(logging.ERROR):
        answer = ipp(Op.GET_JOBS)
    assert (answer.http_status, answer.status) == (200, Status.BUSY)
    assert caplog.records[-1].exc_info[1] is fault


@pytest.mark.parametrize(
    ("path", "page"),
    [
        ("/printers/OFFICE", "/queue/office/"),
        ("/ipp/print", "/queue/office/"),
        ("/ipp/print/office", "/queue/office/"),
        ("/jobs/12", "/job/12/"),
        ("/jobs/", "/my/jobs/"),
        ("/admin/", "/manage/"),
        ("/ipp/key/abc", "/connect/"),
        ("/printers/attic", None),
        ("/printers/office.ppd", None),
    ],
)
def test_a_browser_is_led_to_the_matching_page(client, office, path, page):
    response = client.get(path)
    assert (response.status_code, response.get("Location")) == (302 if page else 404, page)


TEXTS = st.sampled_from(
    ["", "a\0b", "\udcff", "all", "ippget", "indefinite", "22:30", "A4,x", "geo:1,2", URI, "é" * 300]
)
SCALARS = st.one_of(
    st.builds(
        Value, st.sampled_from([Tag.INTEGER, Tag.ENUM]), st.sampled_from([-(2**31), -1, 0, 1, 2, 2**31 - 1])
    ),
    st.builds(Value, st.just(Tag.BOOLEAN), st.booleans()),
    st.builds(Value, st.sampled_from([Tag.NAME, Tag.TEXT, Tag.KEYWORD, Tag.URI, Tag.MIME_TYPE]), TEXTS),
    st.builds(Value, st.sampled_from([Tag.NO_VALUE, Tag.DELETE_ATTRIBUTE, Tag.UNSUPPORTED]), st.none()),
    st.builds(Value, st.just(Tag.OCTET_STRING), st.binary(max_size=3)),
    st.just(Value(Tag.COLLECTION, Attributes.of({"copies": 1}))),
)


def some_of(*names):
    values = st.dictionaries(st.sampled_from(names), st.lists(SCALARS, min_size=1, max_size=2), max_size=2)
    return values.map(lambda found: {name: Attribute(name, listed) for name, listed in found.items()})


def test_no_odd_value_in_any_operation_causes_a_fault(ipp, admin, caplog):
    boss = ipp.signed_in(admin)
    job_id = boss.create()
    subscribed = boss.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subscriptions=[{"notify-pull-method": "ippget"}])
    number = subscribed.subscriptions[0].first("notify-subscription-id")
    usual = {"job-id": job_id, "notify-subscription-id": number, "notify-subscription-ids": number}
    ending = {
        Op.CANCEL_JOB,
        Op.CANCEL_JOBS,
        Op.CANCEL_MY_JOBS,
        Op.PURGE_JOBS,
        Op.CANCEL_SUBSCRIPTION,
        Op.CLOSE_JOB,
    }

    @settings(max_examples=300)
    @given(
        st.sampled_from(sorted(TABLE.keys() - ending - {Op.DISABLE_PRINTER, Op.CUPS_REJECT_JOBS})),
        some_of(*syntax.KNOWN, "job-hold-until", "copies"),
        some_of("copies", "media", "job-hold-until", "job-name", "job-sheets", "Collate", "job-printer-uri"),
        some_of(
            "printer-info", "printer-geo-location", "printer-organization", "copies-default", "media-default"
        ),
        some_of(
            "notify-events",
            "notify-user-data",
            "notify-lease-duration",
            "notify-job-id",
            "notify-pull-method",
        ),
    )
    def check(operation, given, job, printer, template):
        templates = [{"notify-pull-method": "ippget"} | template]
        answer = boss.post(
            request(operation, URI, job=job, printer=printer, subscriptions=templates, **usual | given)
        )
        assert answer.http_status == 200
        assert answer.status != Status.BUSY, caplog.text

    check()
