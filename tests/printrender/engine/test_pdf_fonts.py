"""PDFs whose fonts are not embedded, on a machine that has only the fonts which a test gives it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from fontTools import agl
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from ippcodec import Range
from printrender import Limits
from tests.printrender.printing import LETTER, PDF, PWG, printer, seen, text_of, where
from tests.support import needs
from tests.support.documents import drawn, stream

CASES = Path(__file__).parents[2] / "cases"
BARE = Limits(system_font_dirs=())
both = pytest.mark.parametrize("format", [PDF, PWG])
POLISH = (
    b"/Subtype /Type1 /BaseFont /Helvetica /Encoding << /Differences [1 /zdotaccent /eogonek /uni0416] >>"
)


def with_font(folder, characters, name="Blocks"):
    """Limits with a font in which each of these is a black square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    for corner in ((0, 800), (800, 800), (800, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "block"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "block"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "block": (1000, 0)})
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    builder.setupPost()
    (folder / "fonts").mkdir()
    builder.save(folder / "fonts" / "any.ttf")
    (folder / "fonts" / "a broken one.ttf").write_bytes(b"not a font")
    return Limits(font_dirs=(folder / "fonts",), system_font_dirs=())


def showing(font, codes, *objects, mode=0):
    content = b"BT %d Tr /F 60 Tf 50 600 Td <%s> Tj ET" % (mode, codes.hex().encode())
    return drawn(
        [content], page=b"/Resources << /Font << /F << /Type /Font %s >> >> >>" % font, objects=objects
    )


def composite(cmap, ordering, more=b""):
    own = b"/Type /Font /Subtype /CIDFontType2 /BaseFont /Absent /FontDescriptor << /Flags 4 >> "
    own += b"/CIDSystemInfo << /Registry (Adobe) /Ordering (%s) /Supplement 0 >>" % ordering
    return b"/Subtype /Type0 /BaseFont /Absent /Encoding /%s /DescendantFonts [<< %s >>] %s" % (
        cmap,
        own,
        more,
    )


def marks(image, axis=0):
    """For each separate mark along a line, the part of its box that is inked."""
    ink = np.asarray(image.convert("L")) < 128
    ink = ink.T if axis else ink
    edges = np.flatnonzero(np.diff(ink.any(axis=0)))
    pieces = (ink[:, left + 1 : right + 1] for left, right in zip(edges[::2], edges[1::2], strict=True))
    return [piece[piece.any(axis=1)].mean() for piece in pieces]


def embedded(part):
    listing = subprocess.run([needs.program("pdffonts"), part.path], capture_output=True, check=True)
    return [line.split()[0] for line in listing.stdout.decode().splitlines() if " yes yes " in line]


def test_every_letter_of_the_case_is_printed_and_the_odd_fonts_are_named(prepare):
    document = (CASES / "fonts-not-embedded.pdf").read_bytes()
    prepared = prepare(document, printer(PWG, media_ready=LETTER), limits=BARE)
    (warning,) = prepared.warnings
    assert "does not embed Free3of9, Wingdings, so" in warning
    ink = np.asarray(seen(prepared.parts[0])[0].convert("L")) < 200
    lines = {618: "Zażółć gęślą jaźń Řehoř šťáva", 574: "Счёт на оплату 1042", 552: "Счёт на оплату 1042"}
    for baseline, words in (lines | {530: "Τιμολόγιο 1042", 442: "12345", 420: "*1042*"}).items():
        band = ink[round((780 - baseline) / 0.72) : round((792 - baseline) / 0.72)]
        cells = (round((180 + 9.6 * n) / 0.72) for n in range(len(words)))  # The PDF says 600 for each.
        assert [band[:, left + 3 : left + 10].any() for left in cells] == [c != " " for c in words]


def test_a_pdf_printer_gets_the_glyphs_in_the_file(prepare):
    prepared = prepare((CASES / "fonts-not-embedded.pdf").read_bytes(), printer(PDF), limits=BARE)
    assert len(embedded(prepared.parts[0])) >= 7
    assert "Счётнаоплату1042" in text_of(prepared.parts[0])[0].replace(" ", "")
    assert "Wingdings" in prepared.warnings[0]


@pytest.mark.parametrize(
    "document",
    [showing(POLISH, b"plain"), showing(POLISH, b"\1\2", mode=3)],
    ids=["only its Latin letters", "invisible"],
)
def test_a_pdf_that_lacks_no_letter_stays_untouched(prepare, document):
    prepared = prepare(document, printer(PDF), limits=BARE)
    assert not prepared.parts[0].converted
    assert not prepared.warnings


@pytest.mark.parametrize(
    "font",
    [
        b"/Subtype /Type1 /BaseFont /Times-Bold",
        b"/Subtype /TrueType /BaseFont /Arial",
        b"/Subtype /TrueType /BaseFont /Unheard /FontDescriptor << /Flags 32 >>",
        b"/Subtype /TrueType /BaseFont /Unheard /FontDescriptor << /Flags 4 >>",
    ],
)
def test_no_letter_of_the_standard_set_is_a_gap(prepare, font):
    letters = (
        bytes(range(33, 256)).decode("cp1252", "ignore").translate({127: "", 160: "", 173: ""}) + "Łłıˇ˘˛"
    )
    names = " ".join(f"/{agl.UV2AGL.get(ord(c), f'uni{ord(c):04X}')}" for c in letters).encode()
    font += b" /Encoding << /BaseEncoding /WinAnsiEncoding /Differences [33 %s] >>" % names
    places = [(33 + n, 36 + n % 15 * 36, 720 - n // 15 * 36) for n in range(len(letters))]
    content = b" ".join(b"BT /F 20 Tf %d %d Td <%02x> Tj ET" % (x, y, code) for code, x, y in places)
    document = drawn([content], page=b"/Resources << /Font << /F << /Type /Font %s >> >> >>" % font)
    ink = np.asarray(seen(prepare(document, printer(PWG), limits=BARE).parts[0])[0].convert("L")) < 200
    cells = (ink[int((818 - y) / 0.72) :, int((x - 5) / 0.72) :][:45, :45] for _, x, y in places)
    assert [letter for letter, cell in zip(letters, cells, strict=True) if not cell.any()] == []


@both
def test_a_standard_font_without_widths_keeps_its_own(prepare, format):
    ends = [
        where(seen(prepare(showing(POLISH, codes), printer(format), limits=BARE).parts[0])[0])[2]
        for codes in (b"\1\2\1\2\1\2\1\2|", b"zezezeze|")
    ]
    assert ends[0] == pytest.approx(ends[1], abs=0.004)


def needs_cjk_font():
    if not list(Path("/usr/share/fonts").rglob("NotoSansCJK*")):
        pytest.skip("fonts-noto-cjk is not installed")


TO_UNICODE = stream(
    b"begincmap 1 beginbfrange <0005> <0005> <5c71> endbfrange 1 beginbfchar <0009> <7530> endbfchar"
)


@both
@pytest.mark.parametrize(
    ("font", "codes"),
    [
        (composite(b"UniJIS-UCS2-H", b"Japan1"), "山田".encode("utf-16-be")),
        (composite(b"UniJIS-UCS2-V", b"Japan1"), "山田".encode("utf-16-be")),
        (composite(b"90ms-RKSJ-H", b"Japan1"), "山 田".encode("cp932")),
        (composite(b"GBK-EUC-H", b"GB1"), "山田".encode("gbk")),
        (composite(b"ETen-B5-H", b"CNS1"), "山田".encode("big5")),
        (composite(b"Identity-H", b"Japan1"), (2177).to_bytes(2) + (3134).to_bytes(2)),
        (composite(b"Identity-H", b"Identity", b"/ToUnicode 4 0 R"), b"\0\5\0\11"),
    ],
    ids=["UCS-2", "vertical", "Shift JIS", "GBK", "Big5", "CIDs", "ToUnicode"],
)
def test_ideographs_come_from_an_added_font(prepare, tmp_path, format, font, codes):
    if b"-V" in font:  # PDFium reports vertical text only where it has found a font for it by itself.
        needs_cjk_font()
    prepared = prepare(showing(font, codes, TO_UNICODE), printer(format), limits=with_font(tmp_path, "山田"))
    assert not prepared.warnings
    assert marks(seen(prepared.parts[0])[0], axis=b"-V" in font) == pytest.approx([1, 1], abs=0.05)


@both
def test_ideographs_that_no_font_has_are_boxes_and_a_warning(prepare, format):
    document = showing(composite(b"UniJIS-UCS2-H", b"Japan1"), "山田".encode("utf-16-be"))
    prepared = prepare(document, printer(format), limits=BARE)
    assert "No font has 山 (U+5C71), 田 (U+7530), so boxes" in prepared.warnings[0]
    assert marks(seen(prepared.parts[0])[0]) == pytest.approx([0.33, 0.33], abs=0.12)


def test_the_documented_font_covers_the_case(prepare):
    document = (CASES / "cjk-not-embedded.pdf").read_bytes()
    assert "청 (U+CCAD)" in prepare(document, printer(PWG), limits=BARE).warnings[0]
    needs_cjk_font()
    assert not prepare(document, printer(PWG)).warnings


def test_glyph_numbers_that_nothing_explains_are_boxes_and_a_warning(prepare):
    prepared = prepare(
        showing(composite(b"Identity-H", b"Identity"), b"\0A\0B\0C"), printer(PWG), limits=BARE
    )
    assert "does not embed Absent" in prepared.warnings[0]
    assert len(marks(seen(prepared.parts[0])[0])) == 3


@both
@pytest.mark.parametrize("first", [0, 0xF000], ids=["Unicode", "symbol"])
def test_a_bar_code_font_that_an_admin_added_is_used(prepare, tmp_path, format, first):
    limits = with_font(tmp_path, [chr(first + code) for code in b"*1"], "Free3of9")
    document = showing(b"/Subtype /TrueType /BaseFont /Free3of9 /Encoding /WinAnsiEncoding", b"*1*")
    prepared = prepare(document, printer(format), limits=limits)
    assert not prepared.warnings
    assert marks(seen(prepared.parts[0])[0]) == pytest.approx([1, 1, 1], abs=0.05)


@pytest.mark.parametrize(
    ("content", "page"),
    [
        (b"/X Do", b"/Resources << /XObject << /X 5 0 R >> >>"),
        (b"", b"/Annots [<< /Subtype /Stamp /F 4 /Rect [0 0 595 842] /AP << /N 5 0 R >> >>]"),
        (b"BT /F 60 Tf ET q BT /G 9 Tf ET Q BT 50 600 Td [<01> -99 <0203>] TJ ET", b"/Resources 6 0 R"),
    ],
    ids=["form", "annotation", "font restored"],
)
def test_letters_are_found_wherever_they_are(prepare, content, page):
    form = stream(
        b"BT /F 60 Tf 50 600 Td <010203> Tj ET", b"/Subtype /Form /BBox [0 0 595 842] /Resources 6 0 R"
    )
    objects = [b"<< /Type /Font %s >>" % POLISH, form, b"<< /Font << /F 4 0 R /G 3 0 R >> >>"]
    prepared = prepare(drawn([content], page=page, objects=objects), printer(PDF), limits=BARE)
    assert text_of(prepared.parts[0])[0].replace(" ", "").strip() == "żęЖ"
    assert embedded(prepared.parts[0])


def test_only_the_pages_that_are_printed_give_warnings(prepare):
    fonts = b"/Resources << /Font << /F << /Type /Font /Subtype /TrueType /BaseFont /Webdings >> >> >>"
    document = drawn([b"0 0 99 99 re f", b"BT /F 9 Tf 50 50 Td (a) Tj ET"], page=fonts)
    assert not prepare(document, printer(PWG), limits=BARE, page_ranges=Range(1, 1)).warnings
    assert prepare(document, printer(PWG), limits=BARE).warnings


@pytest.mark.parametrize(
    "font",
    [
        b"/Subtype /Type0 /DescendantFonts 7 /Encoding 3 /ToUnicode 4 0 R",
        b"/Subtype /Type0 /DescendantFonts [<< /W [1 (a) [/b] 9] /DW -4 >>] /Encoding /Unheard-H",
        b"/Subtype /TrueType /BaseFont /#ff#fe /Widths [1000000 null] /FirstChar 97 /Encoding [1]",
        b"/Subtype /Type1 /FontDescriptor 4 0 R /Encoding << /Differences [-5 /a 97 /#ff (b)] >>",
    ],
)
def test_a_nonsensical_font_does_not_fail_the_job(prepare, font):
    broken = stream(b"1 beginbfrange <00> 7 [ endbfrange <0> /x endbfchar")
    assert prepare(showing(font, b"abc", broken), printer(PWG), limits=BARE).parts[0].impressions == 1


def field(value, more=b"", rect=b"50 600 550 680"):
    entries = b"/Subtype /Widget /FT /Tx /T (a) /F 4 /DA (/Helv 40 Tf 0 g) /Rect [%s] /V <feff%s> %s"
    note = entries % (rect, value.encode("utf-16-be").hex().encode(), more)
    form = b"/AcroForm << /Fields [4 0 R] /NeedAppearances true /DR << /Font << /Helv 3 0 R >> >> >>"
    garbled = stream(b"BT /Helv 9 Tf (???) Tj ET", b"/Subtype /Form /BBox [0 0 500 80]")
    return drawn([b""], page=b"/Annots [4 0 R]", catalog=form, objects=[b"<< %s >>" % note, garbled])


def test_the_fields_and_notes_of_the_case_keep_their_letters(prepare):
    prepared = prepare((CASES / "form-names.pdf").read_bytes(), printer(PDF), limits=BARE)
    names = ["Jürgen Müller", "Łukasz Wałęsa Dvořák", "Иван Петров", "山田 太郎"]
    lines = [" ".join(line.split()) for line in text_of(prepared.parts[0])[0].splitlines() if line]
    assert lines == names + [f"Note: {name}" for name in names]
    assert prepared.warnings[0].startswith("No font has 太 (U+592A), 山")


@both
@pytest.mark.parametrize(
    ("document", "count", "axis"),
    [
        (field("山山山"), 3, 0),
        (field("山山山", b"/AP << /N 5 0 R >>"), 3, 0),
        (field("山" * 20), 20, 0),
        (field("山山山", b"/Ff 4096", b"50 400 110 680"), 3, 1),
        (field("山山山", b"/MK << /R 90 >>", b"50 400 110 680"), 3, 1),
        (field("山山", b"/Ff 16777216 /MaxLen 2"), 2, 0),
        (field("1", b"/FT /Ch /Ff 131072 /Opt [[(1) <feff5c71>]]"), 1, 0),
    ],
    ids=["plain", "stale appearance", "too long", "several lines", "turned", "comb", "choice"],
)
def test_a_field_shows_its_whole_value(prepare, tmp_path, format, document, count, axis):
    prepared = prepare(document, printer(format), limits=with_font(tmp_path, "山"))
    assert marks(seen(prepared.parts[0])[0], axis) == pytest.approx([1] * count, abs=0.1)


def test_a_password_stays_secret(prepare):
    prepared = prepare(field("пароль", b"/Ff 8192"), printer(PDF), limits=BARE, number_up=2)
    assert text_of(prepared.parts[0])[0].strip() == "******"


def test_the_cells_of_a_comb_are_filled_from_the_right_in_hebrew(prepare):
    comb = b"/Ff 16777216 /MaxLen 2"
    (side,) = seen(prepare(field("שי", comb), printer(PWG), limits=BARE).parts[0])
    left, right = np.array_split(np.asarray(side.convert("L")) < 128, 2, axis=1)
    assert 0 < 2 * left.sum() < right.sum()  # The yod is small.


def test_a_wrapped_line_runs_the_way_of_its_paragraph(prepare):
    document = field("ש" * 6 + " WW י", b"/Ff 4096", b"50 500 230 680")
    (side,) = seen(prepare(document, printer(PWG), limits=BARE).parts[0])
    dots = np.asarray(side.convert("L")) < 128
    second = dots[np.flatnonzero(np.diff(dots.any(axis=1)))[2] :]
    columns = np.flatnonzero(second.any(axis=0))
    first_mark = np.flatnonzero(np.diff(columns) > 1)[0]
    assert first_mark < len(columns) / 5  # The yod, to the left of the Latin word.
