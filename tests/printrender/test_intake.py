import gzip
import io
import struct
import zlib

import pytest
from PIL import Image

from printrender import RAW, DocumentError, Limits, Source, detect, forking, inspect, plan_job, preview
from tests.printrender.printing import COVER, LIMITS, PDF, corner, numbered, options, printer, where
from tests.support import documents, raster
from tests.support.documents import pdf, picture

POSTSCRIPT, PCL = "application/postscript", "application/vnd.hp-PCL"


def refusal(path, declared=None, limits=LIMITS):
    with pytest.raises(DocumentError) as caught:
        inspect(path, detect(path, declared), limits)
    return caught.value.reason, str(caught.value)


@pytest.mark.parametrize(
    "declared", [None, "application/octet-stream", "image/png", "text/plain", POSTSCRIPT]
)
def test_the_content_decides_the_format(stored, declared):
    assert detect(stored(pdf()), declared, [POSTSCRIPT]) == "application/pdf"
    assert detect(stored(picture()), declared, [POSTSCRIPT]) == "image/jpeg"


@pytest.mark.parametrize(
    "junk", [b"\r\n", b"\xef\xbb\xbf", b"X-Header: y\r\n" * 400, b"\x1b%-12345X@PJL\r\n"]
)
def test_junk_before_a_pdf_is_passed_over(stored, junk):
    path = stored(junk + pdf(pages=2))
    assert inspect(path, detect(path, None), LIMITS).pages == 2


def test_text_that_mentions_pdf_is_text(stored):
    assert detect(stored("It starts with %PDF-1.4, then 1 0 obj.\n"), None) == "text/plain"


def test_other_formats_are_taken_only_where_the_queue_passes_them_on(stored):
    script, pcl = stored("%!PS-Adobe-3.0\nshowpage\n"), stored(b"\x1bE\x1b&l0Ohello")
    assert detect(script, None, [POSTSCRIPT]) == POSTSCRIPT
    assert detect(pcl, "application/octet-stream", [PCL]) == PCL
    assert inspect(script, POSTSCRIPT, LIMITS).pages is None
    assert refusal(script)[0] == refusal(pcl)[0] == "unsupported-document-format"


def test_raw_is_not_sniffed_where_it_is_allowed_and_is_refused_elsewhere(stored):
    assert detect(stored(pdf()), RAW, [RAW]) == RAW
    assert "raw" in refusal(stored("^XA^FDlabel^FS^XZ"), RAW)[1]


def png_claiming(width, height):
    data = picture("PNG")
    header = b"IHDR" + struct.pack(">2I", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


@pytest.mark.parametrize(
    ("make", "reason", "words"),
    [
        (lambda: b"", "document-format-error", "empty"),
        (lambda: b"\xef\xbb\xbf", "document-format-error", "empty"),
        (documents.docx, "unsupported-document-format", "Word document (.docx)"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(100), "unsupported-document-format", "Export it as PDF"),
        (lambda: gzip.compress(pdf(), mtime=0), "unsupported-document-format", "gzip"),
        (lambda: b"<!DOCTYPE html><p>Hello", "unsupported-document-format", "HTML"),
        (lambda: bytes(range(256)) * 9, "unsupported-document-format", "not recognised"),
        (lambda: bytes(1000), "unsupported-document-format", "not recognised"),
        (documents.locked_pdf, "document-password-error", "password"),
        (lambda: b"%PDF-1.7\nnothing more", "document-format-error", "damaged"),
        (lambda: pdf(pages=9)[:1500], "document-format-error", "cut short"),
        (lambda: pdf() + b"9 0 obj\n<< /Length 99 >>\nstream\nan upd", "document-format-error", "cut short"),
        (lambda: pdf(pages=0), "document-format-error", "no pages"),
        (lambda: pdf(pages=2).replace(b"/Count 2", b"/Count 3"), "document-format-error", "page 3"),
        (lambda: picture()[:-900], "document-format-error", "truncated"),
        (lambda: picture("PNG")[:-200], "document-format-error", "damaged"),
        (lambda: png_claiming(60000, 60000), "document-unprintable-error", "60000 by 60000"),
    ],
)
def test_a_document_that_can_never_print_is_refused_with_its_cause(stored, make, reason, words):
    given, message = refusal(stored(make()))
    assert given == reason
    assert words in message


def test_one_child_counts_a_persons_documents_of_every_format(stored, tmp_path):
    pwg = raster.write(tmp_path / "pwg", [Image.new("RGB", (9, 9))] * 4)
    kinds = ("JPEG", "PNG", "TIFF", "WEBP", "GIF", "BMP")
    others = [pdf(pages=2), b"junk" + pdf(pages=3), "Привет\fмир".encode("cp1251"), *map(picture, kinds)]
    paths = [pwg, *map(stored, others)]
    counts = [inspect(path, detect(path, None), LIMITS, owner="ann").pages for path in paths]
    assert counts == [4, 2, 3, 2] + [1] * len(kinds)
    with pytest.raises(DocumentError, match="password"):
        inspect(stored(documents.locked_pdf()), "application/pdf", LIMITS, owner="ann")


def test_a_pdf_with_only_its_table_wrong_is_taken(stored):
    shifted = pdf(pages=3).replace(b"1 0 obj", b"\n" * 50 + b"1 0 obj", 1)
    assert inspect(stored(shifted), "application/pdf", LIMITS).pages == 3


def test_the_limit_on_pages_holds_for_every_format(stored, tmp_path):
    pwg = raster.write(tmp_path / "pwg", [Image.new("RGB", (9, 9))] * 4)
    for path in (stored(pdf(pages=4)), stored("a\fb\fc\fd"), pwg):
        assert inspect(path, detect(path, None), Limits(max_pages=4)).pages == 4
        assert "more than 3 pages (PRINTSVC_MAX_PAGES)" in refusal(path, limits=Limits(max_pages=3))[1]


@pytest.mark.parametrize("format", ["application/pdf", "image/png", "text/plain", "image/urf"])
def test_a_missing_file_is_the_servers_fault(tmp_path, format):
    with pytest.raises(FileNotFoundError):
        inspect(tmp_path / "gone", format, LIMITS)


def test_a_preview_shows_the_first_page(stored, tmp_path):
    def shown(path):
        preview(Source(path, detect(path, None)), tmp_path / "preview", LIMITS)
        return Image.open(io.BytesIO((tmp_path / "preview").read_bytes()), formats=["PNG"])

    pwg = raster.write(tmp_path / "pwg", [Image.open(io.BytesIO(picture()))])
    for path in (stored(numbered(1, 2)), stored(picture()), pwg):
        assert shown(path).width == 600
        assert corner(shown(path)) == "top left"
    assert where(shown(stored("One line")))[3] < 0.1
    assert shown(stored(pdf(size=(100, 14000)))).height == 2400


def test_an_office_file_declared_as_postscript_is_not_passed_on(prepare):
    with pytest.raises(DocumentError, match="Word document"):
        prepare(documents.docx(), printer(POSTSCRIPT), declared=POSTSCRIPT)


def test_a_persons_documents_are_planned_in_one_child_and_nobody_elses(stored, tmp_path, monkeypatch):
    def forks(path):
        before = len(forked)
        source, device = Source(path, PDF), printer(PDF)
        (part,) = plan_job([source], options(), device, tmp_path, limits=LIMITS, cover=COVER).parts
        assert part.path == path
        return len(forked) - before

    def sent_by(owner):
        inspect(path := stored(pdf()), PDF, LIMITS, owner=owner)
        return path

    forked, fork = [], forking.Fork.__init__
    monkeypatch.setattr(forking.Fork, "__init__", lambda *arguments: forked.append(fork(*arguments)))
    first, second, replaced = sent_by("cai"), sent_by("cai"), sent_by("cai")
    replaced.write_bytes(pdf(pages=2))
    assert [forks(first), forks(second), forks(sent_by("dee"))] == [1, 0, 1]
    assert forks(sent_by(None)) and forks(replaced) and forks(stored(pdf()))
