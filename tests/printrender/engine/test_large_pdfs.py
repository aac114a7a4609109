import io
import random
import zlib

import pikepdf
import pytest
from pikepdf import Dictionary, Name

import printrender
from printrender import DocumentError, Limits, Source
from printrender.engine.readers.pdf import hollow_copies, large_files
from tests.printrender.printing import COVER, PDF, options, pages_of, printer, where
from tests.support.documents import drawn, picture, stream

LINE = Dictionary(Subtype=Name.Line, Rect=[0, 0, 9, 9], L=[0, 9, 600, 9], C=[0, 1, 0], Border=[0, 0, 40])


def scanned(path, pages, annotations, **how):
    """Each page is a JPEG that is padded to 4 MiB."""
    with pikepdf.new() as document:
        jpeg = picture(size=(8, 8)).ljust(4 << 20, b"\0")
        image = {"Width": 8, "Height": 8, "BitsPerComponent": 8, "ColorSpace": Name.DeviceRGB}
        for _ in range(pages):
            page = document.add_blank_page()
            scan = document.make_stream(jpeg, Subtype=Name.Image, Filter=Name.DCTDecode, **image)
            page.Resources = Dictionary(XObject=Dictionary(Scan=scan))
            page.Contents = document.make_stream(b"612 0 0 792 0 0 cm /Scan Do")
            page.Annots = annotations
        document.save(path, **{"object_stream_mode": pikepdf.ObjectStreamMode.generate, **how})
    return Source(path, PDF)


def on_one_side(source, limits):
    """Also removes the files, which are large."""
    ticket, folder = options(number_up=16), source.path.parent
    (part,) = printrender.prepare([source], ticket, printer(PDF), folder, limits=limits, cover=COVER).parts
    with pikepdf.open(part.path) as document:
        assert not document.is_encrypted
        del document.pages[1:]
        document.save(source.path)
    part.path.unlink()
    (side,) = pages_of(source.path, 30)
    source.path.unlink()
    return side


@pytest.mark.parametrize("annotations", [[], [LINE]], ids=["as it is", "annotated"])
def test_a_pdf_is_laid_out_without_being_held_in_memory(tmp_path, annotations):
    side = on_one_side(scanned(tmp_path / "scan", 28, annotations), Limits(memory=170 << 20))
    assert where(side)[3] > 0.9
    assert bool(where(side, "lime")) == bool(annotations)


@pytest.mark.parametrize("annotations", [[], [LINE]], ids=["as it is", "annotated"])
def test_a_large_pdf_loses_its_encryption(tmp_path, annotations):
    source = scanned(tmp_path / "scan", 5, annotations, encryption=pikepdf.Encryption(owner="owner", R=4))
    side = on_one_side(source, Limits())
    assert where(side)
    assert bool(where(side, "lime")) == bool(annotations)


@pytest.mark.parametrize(
    ("before", "after"), [(b"", b"startxref\n1\n%%EOF\n"), (b"junk\n" * 999, b"")], ids=["no table", "junk"]
)
def test_a_pdf_is_repaired_without_being_held_in_memory(tmp_path, before, after):
    source = scanned(tmp_path / "scan", 28, [])
    source.path.write_bytes(before + source.path.read_bytes() + after)
    assert where(on_one_side(source, Limits(memory=170 << 20)))[3] > 0.9


def test_a_repair_keeps_every_octet_of_the_images(tmp_path):
    data = random.Random(1).randbytes(9 << 20)
    image = b"/Subtype /Image /Width 3072 /Height 3072 /BitsPerComponent 8 /ColorSpace /DeviceGray"
    document = drawn([b""], objects=[stream(data, image), stream(data[::-1], image)])
    (tmp_path / "scan").write_bytes(document.replace(b"xref", b"    "))
    with large_files.repaired(io.FileIO(tmp_path / "scan"), tmp_path / "copy", 1) as repaired:
        assert [repaired.get_object(n, 0).read_bytes() for n in (4, 5)] == [data, data[::-1]]


def miscounted(path, **how):
    """PDFium believes the count, and qpdf does not."""
    source = scanned(path, 28, [], object_stream_mode=pikepdf.ObjectStreamMode.disable, **how)
    path.write_bytes(path.read_bytes().replace(b"/Count 28", b"/Count 27"))
    return source


def test_a_pdf_that_only_pdfium_can_repair_is_not_held_in_memory(tmp_path):
    assert where(on_one_side(miscounted(tmp_path / "scan"), Limits(memory=170 << 20)))[3] > 0.9


@pytest.mark.parametrize("table", [b"xref", b"    "])
def test_pdfiums_repair_keeps_every_octet_of_the_streams(tmp_path, table):
    data = random.Random(1).randbytes(50_000)
    streams = [stream(data), stream(zlib.compress(data), b"/Filter /FlateDecode"), stream(b"short")]
    document = drawn([b""], page=b"/Kept [4 0 R 5 0 R 6 0 R]", objects=streams)
    (tmp_path / "scan").write_bytes(document.replace(b"xref", table))
    hollow_copies.repair(io.FileIO(tmp_path / "scan"), tmp_path / "hollow", tmp_path / "copy")
    with pikepdf.open(tmp_path / "copy", attempt_recovery=False) as repaired:
        kept = [each.read_bytes() for each in repaired.pages[0].Kept]
    assert kept == [data + b"\n", data, b"short"]  # Nothing tells a line's end from the last of the data.


def test_such_a_pdf_that_is_encrypted_too_fails_and_does_not_lose_its_images(tmp_path):
    source = miscounted(tmp_path / "scan", encryption=pikepdf.Encryption(owner="owner", R=4))
    with pytest.raises(DocumentError, match="The document needs more than 170 MiB"):
        on_one_side(source, Limits(memory=170 << 20))
    source.path.unlink()


def test_a_large_pdf_with_a_sloppy_image_is_repaired(tmp_path):
    image = (
        b"/Subtype /Image /Width 8 /Height 8 /BitsPerComponent 8 /ColorSpace /DeviceGray /Decode [0.00-0 1]"
    )
    document = drawn(
        [b"400 0 0 400 50 50 cm /I Do"],
        page=b"/Resources << /XObject << /I 5 0 R >> >>",
        objects=[stream(bytes(17 << 20)), stream(b" " * 64, image)],
    )
    (tmp_path / "scan").write_bytes(document)
    assert where(on_one_side(Source(tmp_path / "scan", PDF), Limits()))
