import subprocess
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen

from printrender import DocumentError, Limits, charsets, detect
from printrender.engine.readers.text import grid, pagination
from printrender.engine.readers.text.lines import Lines
from printrender.plan import Input
from tests.printrender.printing import LETTER, PDF, PWG, printer, seen, text_of, where
from tests.support import needs
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of

WORDS = "Crème brûlée – 5 €\nsecond line\n"


@pytest.fixture
def paged(stored):
    return lambda text, columns=10, rows=3: list(
        pagination.pages(Lines(stored(text), "text/plain", ()), columns, rows, 99)
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(stored, encoding, ending):
    path = stored(WORDS.replace("\n", ending).encode(encoding))
    lines = Lines(path, detect(path, None), ())
    assert (list(lines), lines.warnings) == (WORDS.splitlines(), [])


def test_a_declared_charset_is_followed_and_an_undeclared_one_is_doubted(prepare):
    data = "Привет, мир\n".encode("cp1251")
    assert text_of(prepare(data, printer(PDF), declared="text/plain; charset=Windows-1251").parts[0]) == [
        "Привет, мир\n"
    ]
    assert "read as Windows-1251, which is a guess" in prepare(data, printer(PDF)).warnings[0]


@pytest.mark.parametrize("charset", ["klingon", "zlib", "idna"])
def test_an_unknown_charset_is_named(prepare, charset):
    with pytest.raises(DocumentError, match=charset):
        prepare("text", printer(PDF), declared=f"text/plain;charset={charset}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\tb\n日\tc", [["a       b", "日      c"]]),
        ("one two three four", [["one two", "three four"]]),
        ("x" * 25, [["x" * 10, "x" * 10, "x" * 5]]),
        ("日本語のテキスト", [["日本語のテ", "キスト"]]),
        ("1\n2\n3\n4", [["1", "2", "3"], ["4"]]),
        ("1\n2\n3\n\f\n4\n\f\n\n\x1a", [["1", "2", "3"], ["4"]]),
        ("a\f\fb", [["a"], [], ["b"]]),
        ("\x1b[1mN\bNo\x1b[0m\x00", [["No"]]),
        ("e\u0301\u2028ab", [["é", "ab"]]),
        ("कखगघचछजझटक्षि", [["कखगघचछजझट", "क्षि"]]),
        (" \n", [[]]),
    ],
)
def test_lines_and_pages_break_where_a_reader_expects(paged, text, expected):
    assert paged(text) == expected


@pytest.mark.parametrize("media", [None, LETTER])
def test_a_line_printers_page_fits_on_one_sheet(prepare, media):
    prepared = prepare(("#" * 80 + "\n") * 66, printer(PWG), media=media)
    (side,) = seen(prepared.parts[0])
    left, top, right, bottom = where(side)
    assert 0.03 < min(left, top) < max(right, bottom) < 0.97


def test_landscape_text_has_longer_lines(prepare):
    (side,) = seen(prepare("#" * 120, printer(PWG), orientation_requested=4).parts[0])
    left, top, right, bottom = where(side)
    assert right - left < 0.02
    assert bottom - top > 0.8


def test_many_scripts_print_with_the_fonts_that_come_with_the_server(prepare):
    prepared = prepare("Ελληνικά Кириллица Tiếng Việt ┌─┐ ✓ ∑ → עברית العربية ไทย", printer(PDF))
    assert prepared.warnings == []
    subprocess.run(
        [needs.program("qpdf"), "--check", prepared.parts[0].path], check=True, capture_output=True
    )


def test_a_character_that_no_font_has_is_reported_until_an_admin_adds_one(prepare, tmp_path):
    text = "A rare character: \U0010fffd" + " " * 99
    (warning,) = prepare(text, printer(PWG)).warnings
    assert "U+10FFFD" in warning

    pen, builder = T2CharStringPen(600, None), FontBuilder(1000, isTTF=False)
    pen.moveTo((0, -3000))
    pen.curveTo((0, 900), (600, 900), (600, -3000))
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "rare"])
    builder.setupCharacterMap({0x10FFFD: "rare"})
    builder.setupCFF("Rare", {}, {".notdef": pen.getCharString(), "rare": pen.getCharString()}, {})
    builder.setupHorizontalMetrics({".notdef": (600, 0), "rare": (600, 0)})
    builder.setupHorizontalHeader()
    builder.save(tmp_path / "rare.otf")
    (tmp_path / "broken.ttf").write_bytes(b"not a font")
    prepared = prepare(text, printer(PWG), limits=Limits(font_dirs=(tmp_path,)))
    assert prepared.warnings == []
    assert where(seen(prepared.parts[0])[0])[3] > 0.08


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_unmarked_utf_16_is_known_by_its_line_ends_alone(paged, encoding):
    line = "日本語の一行です。" * 5
    assert paged(f"{line}\n{line}".encode(encoding), columns=99) == [[line, line]]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize(
    "line", ["你好，世界。", "請列印這份文件", "こんにちは", "一期一会です\n", "감사합니다"]
)
def test_one_east_asian_line_of_unmarked_utf_16_is_read(paged, encoding, line):
    assert paged(line.encode(encoding), columns=99) == [[line.strip()]]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize("line", ["test", "A0B0C0", "Straße", "don’ts", "“no”", "Total £5", "½ cup"])
def test_western_text_whose_octets_also_spell_ideographs_stays_western(paged, encoding, line):
    assert paged(line.encode(encoding)) == [[line]]


@pytest.mark.parametrize("data", [b"\x01\x80" * 500, b"label\x1d"])
def test_other_data_is_not_taken_for_a_few_ideographs(data):
    assert charsets.text_of(data, None) is None


def report(columns, lines=66):
    return "".join(f"{number:04}  " + "12.50  " * ((columns - 9) // 7) + "END\n" for number in range(lines))


@pytest.mark.parametrize(
    ("columns", "orientation", "turned"),
    [(100, None, False), (135, None, False), (135, 4, True), (205, None, True)],
)
def test_a_wide_report_keeps_its_lines_and_its_pages(prepare, columns, orientation, turned):
    (part,) = prepare(report(columns, 132), printer(PDF), orientation_requested=orientation).parts
    for page in (pages := text_of(part)):
        assert [line.split()[-1] for line in page.splitlines()] == ["END"] * 66
    assert len(pages) == 2
    (part,) = prepare(report(columns, 1), printer(PWG), orientation_requested=orientation).parts
    left, top, right, bottom = where(seen(part)[0])
    assert (bottom - top > right - left) == turned


@pytest.mark.parametrize(
    "text",
    [
        "This sentence is a little longer than a line of the page, so it is to be wrapped like any other.\n",
        "Dear Anna,\n\nSee\nhttps://example.org/" + "a1/" * 35 + "\nfor more.\nYours,\nBen\n",
        "日本語の文章はここで折り返されます。" * 3,
        report(400),
    ],
)
def test_prose_and_what_would_be_unreadable_are_wrapped_at_full_size(text):
    assert grid.suiting(Input(Path(), "text/plain", may_turn=True), text.splitlines()).font_size == 10


def test_a_report_is_not_turned_against_the_orientation_asked(prepare):
    (part,) = prepare(report(205, 1), printer(PDF), orientation_requested=3).parts
    assert len(text_of(part)[0].splitlines()) == 3


@pytest.mark.parametrize("face_up", [False, True])
def test_every_page_of_a_long_text_is_drawn_in_its_place(face_up):
    text = "\f".join("#" * (1 + number) for number in range(35)).encode()
    widths = [side.ink[2] for side in pile_of(text, described(PWG, face_up=face_up, dpi=50)).sides]
    assert widths == sorted(set(widths))
    assert len(widths) == 35
