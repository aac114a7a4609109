"""Raster goes out as it is made. A stream that breaks is never passed off as a short, whole document."""

import threading
from contextlib import suppress

import pytest

import printrender
from ippcodec import Attributes, Status
from ippgateway.outbound import uploading
from ippgateway.outbound.client import quirks
from ippgateway.outbound.client.exchange import Exchange
from jobs import control, lifecycle
from jobs.delivery import lease
from jobs.models import Delivery, Printer
from jobs.storage import spool
from tests.support import fake_printer
from tests.support.domain import finish, forward, submit
from tests.support.fake_printer import UPLOADS
from tests.support.pile import numbered
from tests.support.programs import wait_until

BOTH_WAYS = pytest.mark.parametrize("one_step", [False, True], ids=["two steps", "one step"])
FOUR = numbered(1, 2, 3, 4)


@pytest.fixture
def after_side(monkeypatch):
    """`after_side[N]()` is called, once, when side N has been drawn. The rest waits for it."""
    hooks, real = {}, printrender.make

    def make(part, *, on_side, **options):
        def drawn(sides, size):
            on_side(sides, size)
            hooks.pop(sides, bool)()

        return real(part, on_side=drawn, **options)

    monkeypatch.setattr(printrender, "make", make)
    return hooks


def uploads(printer):
    return [request for request in printer.requests if request.code in UPLOADS]


def chunked(printer):
    return [bool(request.headers.get("Transfer-Encoding")) for request in uploads(printer)]


def until_an_upload(printer, count=1):
    return lambda: wait_until(lambda: len(uploads(printer)) >= count)


def during_the_upload(monkeypatch, condition, act):
    """On the sender's own thread, which has the test's database."""
    real, done = uploading.Upload.check, threading.Event()

    def check(upload):
        if not done.is_set() and condition():
            done.set()
            act()
        return real(upload)

    monkeypatch.setattr(uploading.Upload, "check", check)
    monkeypatch.setattr(lease, "_POLL_EVERY", 0)
    return done


@BOTH_WAYS
@pytest.mark.parametrize("compression", ["none", "gzip"])
def test_the_first_page_is_out_before_the_second_is_drawn(owner, raster, after_side, one_step, compression):
    printer = raster(one_step=one_step, attributes={"compression_supported": ["none", compression]})
    after_side[1] = lambda: wait_until(lambda: printer.tray)
    job = finish(submit(owner, "raster", FOUR, {"sides": "one-sided"}))
    assert (str(printer.pile()), job.reasons) == ("1 2 3 4", ["job-completed-successfully"])
    assert uploads(printer)[0].message.groups[0].attributes.first("compression", "none") == compression


@BOTH_WAYS
def test_a_page_that_fails_halfway_ends_the_job_and_says_what_is_out(owner, raster, after_side, one_step):
    def fail():
        wait_until(lambda: len(printer.tray) == 2)
        raise printrender.DocumentError("document-unprintable-error", "It is damaged.")

    printer, after_side[2] = raster(one_step=one_step), fail
    job, following = submit(owner, "raster", FOUR), submit(owner, "raster", numbered(9))
    assert finish(job).reasons == ["document-unprintable-error", "aborted-by-system"]
    assert job.message.endswith("It is damaged. The printer counted 2 of its 4 sides.")
    finish(following)
    assert str(printer.pile()) == "1 2 9"


@pytest.mark.parametrize("cause", ["page", "crash"])
@pytest.mark.parametrize("ends_as", [9, 5], ids=["completed", "left processing"])
def test_a_printer_that_makes_nothing_of_the_cut_is_not_believed(
    owner, raster, after_side, monkeypatch, cause, ends_as
):
    def end(job, state, reason):
        if reason != "aborted-by-system" or ends_as == 9:
            really_end(job, 9 if reason == "aborted-by-system" else state, reason)

    def fail():
        wait_until(lambda: printer.tray)
        raise printrender.DocumentError("document-unprintable-error", "It is damaged.")

    def die():
        raise SystemExit

    printer = raster()
    really_end, printer.end = printer.end, end
    job = submit(owner, "raster", FOUR)
    if cause == "page":
        after_side[1] = fail
        assert finish(job).state_keyword == "aborted"
    else:
        after_side[1] = during_the_upload(monkeypatch, lambda: printer.tray, die).wait
        with pytest.raises(SystemExit):
            forward()
        wait_until(lambda: printer.jobs[1].state == ends_as)
        assert finish(job).outcome_unknown
    assert "counted 1" in job.message and str(printer.pile()) == "1"
    assert printer.jobs[1].state == (9 if ends_as == 9 else 7)


@BOTH_WAYS
def test_a_cancel_in_mid_stream_stops_the_rest(owner, raster, after_side, monkeypatch, one_step):
    printer, job, over = raster(one_step=one_step), submit(owner, "raster", FOUR), threading.Event()
    during_the_upload(monkeypatch, lambda: printer.tray, lambda: control.cancel(owner, job.id))
    after_side[1] = over.wait
    assert finish(job).state_keyword == "canceled" and "counted 1 of its 4" in job.message
    over.set()
    assert str(printer.pile()) == "1"


def test_a_stream_that_is_cut_before_anything_printed_goes_again_whole(owner, raster, after_side):
    printer = raster()
    finish(submit(owner, "raster", numbered(9)))
    after_side[1] = until_an_upload(printer, 2)
    printer.fail(UPLOADS[1], "drop-during")
    assert finish(submit(owner, "raster", FOUR)).state_keyword == "completed"
    assert (str(printer.pile()), chunked(printer)) == ("9 1 2 3 4", [False, True, False])


@pytest.mark.parametrize(
    ("one_step", "fault"),
    [
        (False, b"HTTP/1.1 411 Length Required\r\nContent-Length: 0\r\n\r\n"),
        (True, b"HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\n\r\n"),
        (True, Status.BAD_REQUEST),
        (False, Status.DOCUMENT_FORMAT_ERROR),
        (False, "drop-before"),
        (False, "drop-during"),
    ],
)
def test_a_printer_that_refuses_chunks_gets_a_length_from_then_on(owner, raster, after_side, one_step, fault):
    printer = raster(one_step=one_step, on_chunks=fault)
    after_side[1] = until_an_upload(printer)
    for document in (numbered(1, 2), numbered(3, 4)):
        assert finish(submit(owner, "raster", document)).reasons == ["job-completed-successfully"]
    assert (str(printer.pile()), chunked(printer)) == ("1 2 3 4", [True, False, False])
    assert not quirks.allows(Printer.objects.get().quirks, "chunks")


def test_a_printer_that_lists_gzip_and_then_cannot_read_it_gets_plain_raster(owner, raster):
    printer = raster(attributes={"compression_supported": ["none", "gzip"]})
    read = printer.read
    printer.read = lambda job, format, body, compression: read(job, format, body)
    for number in (1, 2):
        assert finish(submit(owner, "raster", numbered(number))).state_keyword == "completed"
    assert (str(printer.pile()), chunked(printer)) == ("1 2", [True, False, False])


def test_a_person_sees_the_pages_go_during_a_long_upload(owner, raster, after_side, monkeypatch):
    monkeypatch.setattr(uploading, "_REPORT_EVERY", 0.05)
    printer, job = raster(), submit(owner, "raster", FOUR)
    printer.hold = True
    sent = during_the_upload(
        monkeypatch,
        lambda: lifecycle.load(job.id).message == "Sending side 2 of 4 to raster.",
        printer.resume,
    )
    counted = during_the_upload(monkeypatch, lambda: lifecycle.load(job.id).impressions_completed == 2, bool)
    after_side[2] = lambda: counted.wait(20)
    assert finish(job).state_keyword == "completed" and sent.is_set() and counted.is_set()


@pytest.mark.parametrize("cause", ["cancel", "crash"])
def test_a_whole_file_that_is_cut_on_its_way_is_not_called_printed(owner, raster, monkeypatch, cause):
    def die():
        raise SystemExit

    def in_two(file, left):
        yield file.read(left // 2)
        while not cut.is_set():
            yield b""

    def read(job, format, body, compression):
        job.state, job.began = 5, 1
        return b"".join(body)

    printer = raster()
    printer.read = read
    end, printer.end = printer.end, lambda job, *_: end(job, 9, "job-completed-successfully")
    printer.describe_job = without_counters(printer.describe_job)
    Printer.objects.update(quirks={"chunks": False})
    monkeypatch.setattr(uploading, "CHUNK", 100)
    monkeypatch.setattr("ippgateway.outbound.client.uploads._read", in_two)
    job = submit(owner, "raster", FOUR, {"sides": "one-sided"})
    act = die if cause == "crash" else lambda: control.cancel(owner, job.id)
    cut = during_the_upload(monkeypatch, lambda: printer.jobs and printer.jobs[1].began, act)
    with suppress(SystemExit):
        forward()
    finish(job)
    assert job.outcome_unknown if cause == "crash" else job.state_keyword == "canceled"
    assert "may have printed" in job.message


def without_counters(describe):
    return lambda job: Attributes(each for each in describe(job) if not each.name.endswith("s-completed"))


@pytest.mark.parametrize("fault", ["reset", "bad request"])
def test_a_printer_that_took_only_the_start_neither_completes_nor_repeats_it(
    owner, raster, after_side, fault
):
    def read(job, format, body, compression):
        whole = b"".join(body)
        return real(job, format, [whole[: whole.rindex(b"PwgRaster")]])

    def refusing(request, status, groups):
        refused = request.code in UPLOADS and len(uploads(printer)) == 1
        return response(request, Status.BAD_REQUEST if refused else status, [] if refused else groups)

    printer, response = raster(), fake_printer.response
    real, printer.read = printer.read, read
    after_side[1] = until_an_upload(printer)
    with pytest.MonkeyPatch.context() as patch:
        if fault == "reset":
            printer.fail(UPLOADS[1], "drop-after")
        else:
            patch.setattr(fake_printer, "response", refusing)
        job = finish(submit(owner, "raster", FOUR, {"sides": "one-sided"}))
    assert job.state_keyword != "completed" and "counted 3" in job.message
    assert str(printer.pile()) == "1 2 3"


def test_an_upload_that_is_repeated_with_a_password_counts_as_cut_again(owner, raster, monkeypatch):
    def run(exchange, headers, message, document):
        if not document:
            return really_run(exchange, headers, message, document)
        cut_at_the_start.append(Delivery.objects.get().cut_short)
        if "Authorization" in headers:
            return really_run(exchange, headers, message, document)
        document.before_end()  # The printer has read all of it.
        exchange.reply.feed(
            b'HTTP/1.1 401 No\r\nWWW-Authenticate: Basic realm="x"\r\nContent-Length: 0\r\n\r\n'
        )
        return exchange.reply

    printer, really_run, cut_at_the_start = raster(), Exchange.run, []
    Printer.objects.update(username="user", password="secret", quirks={quirks.CHUNKS: False})
    monkeypatch.setattr(Exchange, "run", run)
    monkeypatch.setattr(uploading, "CHUNK", 100)
    assert finish(submit(owner, "raster", numbered(1))).state_keyword == "completed"
    assert (cut_at_the_start, str(printer.pile())) == ([True, True], "1")


def test_a_lost_first_part_is_made_again_and_not_the_last(owner, raster):
    printer = raster(hold=True, spool=9, attributes={"stapler": True})
    options = {"finishings": [20], "multiple-document-handling": "separate-documents-collated-copies"}
    job = submit(owner, "raster", [numbered(1, 2), numbered(3, 4)], options | {"sides": "one-sided"})
    forward(3)
    printer.stop()
    forward(6)
    del printer.jobs[1]
    printer.resume()
    assert finish(job).outcome_unknown
    spool.path(Delivery.objects.first().file).unlink()
    control.settle(owner, job.id, printed=False)
    assert (finish(job).state_keyword, str(printer.pile())) == ("completed", "[3 4] [1 2]")
