import re

import pypdfium2 as pdfium
import pytest
from bidi import get_display
from hypothesis import given, settings
from hypothesis import strategies as st

from printrender import Limits
from printrender.engine.font_files import Style
from printrender.engine.readers import directions, typefaces
from printrender.engine.readers.shaping import Shaper
from tests.printrender.printing import PDF, PWG, printer, seen, text_of, where


@pytest.fixture(scope="module")
def shaper():
    return Shaper(Limits(), Style(fixed=True))


def alone(shaper, character):
    face = shaper.face_for(character)
    return typefaces.glyph(face, face.font.get_nominal_glyph(ord(character)))


def test_arabic_letters_take_their_joined_forms_unless_they_are_kept_apart(shaper):
    isolated = alone(shaper, "ب").outline
    assert len({repr(g.outline) for g in shaper.line("ببب")} - {repr(isolated)}) == 3
    assert [g.outline for g in shaper.line("ب\u200cب") if g.outline] == [isolated, isolated]


def test_devanagari_is_reordered_and_its_conjuncts_are_formed(shaper):
    (syllable,) = shaper.line("कि")
    consonant = alone(shaper, "क")
    assert (
        syllable.outline[-len(consonant.outline) :]
        == consonant.moved(syllable.width - consonant.width).outline
    )
    assert sum(g.width for g in shaper.line("क्ष")) < 0.75 * (consonant.width + alone(shaper, "ष").width)


def test_a_thai_tone_mark_stands_above_its_vowel(prepare):
    def top(text):
        return where(seen(prepare(text, printer(PWG)).parts[0])[0])[1]

    assert top("ที่") < min(top("ที"), top("ท่"))


@pytest.mark.parametrize(
    "text", ["हिन्दी क्षत्रिय किताब", "น้ำที่ป่า", "مرحبا لا سلام", "שלום עולם", "தமிழ் கொடு", "বাংলা কোথায়", "ខ្មែរ"]
)
def test_shaped_text_can_be_copied_from_the_pdf(prepare, shaper, text):
    if not shaper.face_for(text[0]):
        pytest.skip("needs the Noto fonts (fonts-noto-core)")
    prepared = prepare(text, printer(PDF))
    assert (re.sub("[\u202a-\u202e]", "", text_of(prepared.parts[0])[0]).strip(), prepared.warnings) == (
        text,
        [],
    )


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(["ab", "אב", "عب", "12", " ", ", ", "(cd)", "(גד)", "[e ה]", "5%"]), min_size=1),
    st.booleans(),
)
def test_the_order_is_that_of_another_implementation(words, backwards):
    text = "".join(words).strip() or "a"
    ordered = directions.left_to_right(list(zip(directions.levels(text, backwards), text, strict=True)))
    unmirrored = str.maketrans(")]", "([")
    expected = get_display(text, base_dir="LR"[backwards])
    assert "".join(ordered).translate(unmirrored) == expected.translate(unmirrored)


def test_a_letter_in_hebrew_starts_at_the_right(prepare):
    assert where(seen(prepare("שלום עולם\nתודה\n", printer(PWG)).parts[0])[0])[0] > 0.8


def test_a_column_stays_in_line_after_shaped_names(prepare):
    edges = {
        where(seen(prepare(f"{name}\t\t|\nx\nx\nx\n", printer(PWG)).parts[0])[0])[2]
        for name in ("Smith", "محمد", "कृष्ण")
    }
    assert len(edges) == 1


def test_a_doubled_space_does_not_reorder_a_sentence(prepare):
    (part,) = prepare("A note\nin English\nשלום.  עולם", printer(PDF)).parts
    with pdfium.PdfDocument(part.path) as document:
        page = document[0].get_textpage()
        first, second = (page.get_charbox(page.get_text_range().index(letter))[0] for letter in "שע")
    assert first > second
