import errno
import os
import re
import subprocess
import sys
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import printrender
from printrender import DocumentError, Limits, Source, forking, inspect, inspection, preview
from tests.printrender.printing import COVER, LIMITS, PDF, PWG, options, printer
from tests.support.documents import drawn, pdf, picture, stream
from tests.support.needs import ROOT
from tests.support.programs import wait_until

# Minutes of drawing in little memory: half a million translucent fills of the whole page.
SLOW = drawn(
    [b"/X Do " * 700],
    page=b"/Resources << /XObject << /X 4 0 R >> >>",
    objects=[
        stream(
            b"/G gs " + b"0 0 m 595 9 l 590 842 l 9 840 l f " * 700,
            b"/Subtype /Form /BBox [0 0 595 842] /Resources << /ExtGState << /G << /ca 0.5 >> >> >>",
        )
    ],
)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def children_of(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def has_a_document_open(pid):
    with suppress(OSError):
        return any(link.readlink().name.startswith("document") for link in Path(f"/proc/{pid}/fd").iterdir())


def python(script, *arguments, **settings):
    return subprocess.Popen(
        [sys.executable, "-c", script, *arguments], cwd=ROOT, stdout=subprocess.PIPE, text=True, **settings
    )


def test_the_parent_loads_none_of_the_large_libraries(stored):
    script = """if True:
        import sys, printrender
        printrender.inspect(sys.argv[1], "application/pdf", printrender.Limits())
        print(sorted({"numpy", "PIL", "pypdfium2", "pikepdf", "django"} & set(sys.modules)))"""
    assert python(script, stored(pdf())).communicate()[0] == "[]\n"


def test_a_page_that_hangs_ends_only_its_own_call(prepare):
    with pytest.raises(DocumentError, match="PRINTSVC_RENDER_TIMEOUT"):
        prepare(SLOW, printer(PWG), limits=Limits(timeout=1))
    assert list(prepare.folder.iterdir()) == []
    assert prepare(pdf(), printer(PWG)).pages == 1


def test_a_decompression_bomb_ends_only_its_own_call(prepare):
    deflater = zlib.compressobj()
    start, more = (deflater.compress(b" " * (1 << 20)) + deflater.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    bomb = drawn([stream(start + more * 900, b"/Filter /FlateDecode")])
    with pytest.raises(DocumentError, match=r"400 MiB of memory \(PRINTSVC_RENDER_MEMORY\)"):
        prepare(bomb, printer(PWG), limits=Limits(memory=400 << 20))
    assert prepare(pdf(), printer(PWG)).pages == 1


def test_submissions_go_on_during_a_render_and_a_cancel_ends_it(prepare, stored):
    class Canceled(Exception):
        pass

    rendering, cancel = threading.Event(), threading.Event()

    def check():
        if any(prepare.folder.iterdir()):
            rendering.set()
        if cancel.is_set():
            raise Canceled

    paths = [stored(pdf(pages=count)) for count in range(1, 21)]
    with ThreadPoolExecutor(8) as threads:
        render = threads.submit(prepare, SLOW, printer(PWG), check=check)
        try:
            assert rendering.wait(60)
            counts = list(threads.map(lambda path: inspect(path, PDF, LIMITS).pages, paths))
        finally:
            cancel.set()
    assert counts == list(range(1, 21))
    assert isinstance(render.exception(), Canceled)


def test_an_inspection_that_takes_long_leaves_the_verdict_to_the_job(stored, monkeypatch):
    monkeypatch.setattr(inspection, "_PATIENCE", 0.01)
    assert inspect(stored("line\n" * 600_000), "text/plain", LIMITS).pages is None


def test_a_picture_that_was_inspected_is_not_read_again_to_plan_it(stored, tmp_path, monkeypatch):
    source = Source(stored(picture()), "image/jpeg")
    inspect(source.path, source.format, LIMITS)
    monkeypatch.setattr(forking.Fork, "__init__", None)
    assert (
        printrender.plan_job([source], options(), printer(PWG), tmp_path, limits=LIMITS, cover=COVER).pages
        == 1
    )


def test_a_full_disk_is_not_blamed_on_the_document(stored, tmp_path):
    (tmp_path / "full").symlink_to("/dev/full")
    with pytest.raises(OSError) as caught:
        preview(Source(stored(pdf()), PDF), tmp_path / "full", LIMITS)
    assert caught.value.errno == errno.ENOSPC


def test_a_busy_child_knows_no_secret_and_dies_with_a_parent_that_is_killed(stored, tmp_path):
    script = """if True:
        import sys, printrender
        from printrender import forking
        print(forking.start(), flush=True)
        source = printrender.Source(sys.argv[1], "application/pdf")
        printrender.preview(source, sys.argv[2], printrender.Limits())"""
    with python(script, stored(SLOW), tmp_path / "preview", env=os.environ | {"A_SECRET": "hush"}) as parent:
        try:
            fork_server = int(parent.stdout.readline())
            wait_until(lambda: any(map(has_a_document_open, children_of(fork_server))), 60)
            (child,) = children_of(fork_server)
            assert b"hush" not in Path(f"/proc/{child}/environ").read_bytes()
        finally:
            parent.kill()
    wait_until(lambda: not alive(child) and not alive(fork_server))


def test_the_loss_of_the_fork_server_is_not_blamed_on_the_document(prepare):
    def kill_it():
        if any(prepare.folder.iterdir()):
            forking._server.process.kill()

    with pytest.raises(ChildProcessError):
        prepare(SLOW, printer(PWG), check=kill_it)
    assert prepare(pdf(), printer(PWG)).pages == 1


@pytest.mark.parametrize(("format", "copies"), [(PWG, 1), (PDF, 1), (PDF, 900)])
def test_a_conversion_that_cannot_be_written_is_not_blamed_on_the_document(stored, tmp_path, format, copies):
    script = """if True:
        import pathlib, resource, sys, printrender
        from tests.printrender.printing import *
        path, folder, format, copies = sys.argv[1:]
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
        try:
            source, ticket = printrender.Source(path, PDF), options(number_up=2, copies=int(copies))
            printrender.prepare([source], ticket, printer(format), folder, limits=LIMITS, cover=COVER)
        except OSError as error:
            print(error.errno, list(pathlib.Path(folder).iterdir()))"""
    (folder := tmp_path / "work").mkdir()
    document = stored(pdf(pages=100 if copies == 1 else 1))
    assert python(script, document, folder, format, str(copies)).communicate()[0] == f"{errno.EFBIG} []\n"


def test_a_huge_pdf_is_inspected_and_passed_on_in_little_memory(tmp_path):
    padding = 1 << 30
    start, end = drawn([b""], objects=[b"<< /Length %d >>\nstream\n@\nendstream" % padding]).split(b"@")

    def moved(found):
        return b"%010d" % (int(found[0]) + (padding - 1) * (int(found[0]) > len(start)))

    with open(tmp_path / "huge", "wb") as file:
        file.write(start)
        file.seek(padding, os.SEEK_CUR)
        file.write(re.sub(rb"\d{10}(?= 00000 n)|(?<=startxref\n)\d+", moved, end))
    tight = Limits(memory=200 << 20)
    assert inspect(tmp_path / "huge", PDF, tight).pages == 1
    source = Source(tmp_path / "huge", PDF)
    prepared = printrender.prepare([source], options(), printer(PDF), tmp_path, limits=tight, cover=COVER)
    assert prepared.parts[0].path == source.path


def test_a_turn_is_taken_for_each_conversion_and_for_nothing_else(prepare):
    made = []

    @contextmanager
    def turn():
        made.append(len(list(prepare.folder.iterdir())))
        yield
        made.append(len(list(prepare.folder.iterdir())))

    prepare(pdf(), printer(PDF), turn=turn)
    assert made == []
    prepare(pdf(), printer(PWG), turn=turn)
    assert made == [0, 1]
