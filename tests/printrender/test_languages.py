"""Markup, printer languages and encoded files, which look like text and are not."""

import base64
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from printrender import RAW, DocumentError, detect
from tests.support.documents import pdf, picture
from tests.support.pile_printer import described

CASES = Path(__file__).parents[1] / "cases"
ZPL, LABEL = "application/vnd.zebra-zpl", (CASES / "label.zpl").read_bytes()
UEL = b"\x1b%-12345X"
PIECES = [
    UEL,
    LABEL,
    b"\xff\xfe",
    b"\0\0",
    b"\0\n",
    b"<p>",
    b"JVBERi0x" * 6,
    b"%PDF-1.4",
    b"+2AA-",
    b"PK\3\4",
]
DECLARED = [
    None,
    "text/html",
    *(f"text/plain; charset={name}" for name in ("utf-7", "utf-16", "utf-32", "gbk")),
]


@pytest.mark.parametrize("declared", [None, "text/plain"])
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("ZPL", LABEL),
        ("ZPL", b"\xef\xbb\xbf\r\n" + LABEL),
        ("ZPL", b"\x10CT~~CD,~CC^~CT~\r\n^XA~TA000~JSN^LT0^XZ"),
        ("ZPL", b"~SD20\n~DGR:LOGO.GRF,8,1,FF00FF00FF00FF00\n" + LABEL),
        ("EPL", b'\r\nN\r\nq812\r\nQ1218,24\r\nA50,0,0,1,1,1,N,"Hello"\r\nP1\r\n'),
        ("EPL", b'I8,A,001\nOD\nZT\nN\nB10,10,0,1,2,4,50,B,"1042"\nP1\n'),
        ("CPCL", b"! 0 200 200 210 1\r\nTEXT 4 0 30 40 Hello\r\nPRINT\r\n"),
        ("TSPL", b'SIZE 50 mm,25 mm\r\nGAP 3 mm,0\r\nCLS\r\nTEXT 10,10,"3",0,1,1,"Hi"\r\nPRINT 1\r\n'),
        ("DPL", b"\x02n\r\x02L\rD11\r121100001000100Hello\rE\r"),
        ("SBPL", b"\x02\x1bA\x1bH0100\x1bV0100\x1bXMHello\x1bQ1\x1bZ\x03"),
        ("ESC/POS", b"\x1b@\x1ba\x01Corner shop\nTotal 12.80\n\x1dV\x00"),
        ("ESC/P", bytes(200) + b"\x1b@\x1bia\x01"),
        ("HP-GL", b"IN;SP1;PU0,0;PD100,100;"),
        ("PCL", b"\x1b(8U\x1b(s0p12HHello"),
        ("PCL XL", UEL + b"@PJL ENTER LANGUAGE = PCLXL\n) HP-PCL XL;2;0"),
        ("PJL", b'@PJL JOB NAME="x"\r\n@PJL SET COPIES=2\r\n'),
        ("PostScript", b"\n%!PS-Adobe-3.0\nshowpage\n"),
    ],
)
def test_a_printer_language_is_refused_by_name_or_passed_on_raw(stored, name, data, declared):
    with pytest.raises(DocumentError, match=f"printer language .*{name}.* allow raw"):
        detect(stored(data), declared)
    assert detect(stored(data), declared, [RAW]) == RAW


def test_a_language_that_the_printer_lists_goes_by_its_name_for_it(stored):
    assert detect(stored(LABEL), None, [RAW, ZPL]) == ZPL
    assert detect(stored(b"\x1bEHello"), None, [RAW, "application/PCL"]) == "application/PCL"


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("SVG", (CASES / "inkscape.svg").read_bytes()),
        ("HTML", (CASES / "saved-from.html").read_bytes()),
        ("HTML", (CASES / "fragment.html").read_bytes()),
        ("HTML", '<div class="a">\n<p>Hello</p>\n</div>\n'.encode("utf-16")),
        ("HTML", b"<table>" + b"<tr><td>a long one</td></tr>\n" * 2000 + b"</table>"),
        (
            "HTML",
            b'<?xml version="1.0"?>\n<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" "x">\n<html>',
        ),
        ("MHTML", b'From: <Saved by Blink>\r\nContent-Type: multipart/related;\r\n\ttype="text/html"\r\n'),
        ("XML", b'<?xml version="1.0"?><invoice><total>1</total></invoice>'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_markup_is_refused_by_name_unless_its_source_is_asked_for(stored, name, data):
    for declared in (None, "text/html", "image/svg+xml"):
        with pytest.raises(DocumentError, match=f"{name}.*text/plain"):
            detect(stored(data), declared, [RAW])
    assert detect(stored(data), "text/plain") == "text/plain"


@pytest.mark.parametrize(
    ("words", "data"),
    [
        ("a PDF, encoded as base64", base64.b64encode(pdf())),
        ("a PDF, encoded as base64", base64.encodebytes(pdf()).decode().encode("utf-16")),
        ("a PDF, encoded as base64", b'"data:application/pdf;base64,' + base64.b64encode(pdf())),
        ("PNG image, encoded as base64", base64.encodebytes(picture("PNG"))),
        ("ZPL, encoded as base64", base64.b64encode(LABEL)),
        ("ZPL, saved as UTF-16", LABEL.decode().encode("utf-16")),
        ("a PDF that was saved as text", pdf().decode("latin-1").encode("utf-16")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_encoded_file_is_refused_with_what_it_holds(stored, words, data):
    with pytest.raises(DocumentError, match=words):
        detect(stored(data), "text/plain", [RAW])


@pytest.mark.parametrize(
    "text",
    [
        "^XA starts a label, and ^XZ ends it.",
        "Our label:\n^XA\n^FO50,50^FDHello^FS\n^XZ\n",
        "JVBERi0 is how a PDF starts in base64, as anyone who has called an API knows.",
        "@PJL is how each line of the job language starts.",
        "%!TEX root = thesis.tex\n\\section{One}",
        "<b> makes text bold, and <html> starts a page.",
        "<anna> did it print?\n<ben> yes",
        '<p align="center"><img src="logo.png"></p>\n\n# A project\n\nIts README.',
        "N\nS\nE\nW\nA1,2,3\n",
        "SIZE 4, 6 or 8 are in stock.\n",
        "IN; OUT; shake it all about",
        "GIF89a is the later version.",
        "\x1b[1;31mFAILED\x1b(B\x1b[m three tests",
        "BMW 320, 2019, one owner",
    ],
)
def test_text_that_mentions_such_things_is_text(stored, text):
    assert detect(stored(text), None, [RAW, ZPL]) == "text/plain"


@given(
    st.lists(st.one_of(st.binary(max_size=6), st.sampled_from(PIECES)), max_size=12),
    st.sampled_from(DECLARED),
)
def test_any_start_gives_a_format_or_a_refusal(tmp_path_factory, pieces, declared):
    (path := tmp_path_factory.getbasetemp() / "any-start").write_bytes(b"".join(pieces))
    try:
        assert detect(path, declared, [RAW]).startswith(("text/plain", RAW, "application/pdf"))
    except DocumentError as error:
        assert error.reason in ("unsupported-document-format", "document-format-error")


def test_text_prints_from_every_way_in(room, way):
    (side,) = room.print(way, (CASES / "nul-4-lines.txt").read_bytes(), described("image/pwg-raster")).sides
    assert side.ink


@pytest.mark.parametrize("way", ["rest", "lp"])
def test_a_label_reaches_a_printer_that_lists_its_language_untouched(room, way):
    with room.queue(described("image/pwg-raster", ZPL)) as queue:
        queue.print(way, LABEL)
        assert [(job.format, job.document) for job in queue.printer.jobs.values()] == [(ZPL, LABEL)]
