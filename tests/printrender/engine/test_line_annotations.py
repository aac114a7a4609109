"""Lines, polygons and polylines that come without an appearance stream."""

import pytest

from tests.printrender.printing import DPI, PDF, PWG, printer, seen, where
from tests.support.documents import A4, drawn

RED, BLUE, BLACK, WHITE, PINK = (255, 0, 0), (0, 0, 255), (0, 0, 0), (255, 255, 255), (255, 127, 127)
WIDE = b"/C [1 0 0] /BS << /W 6 >> "
# Each annotation, and the colours that it must leave at some points.
SHAPES = {
    b"/Line /L [100 800 300 800] /Border [0 0 10]": {(200, 803): BLACK, (200, 808): WHITE},
    b"/Line /L [100 760 300 760] /C [1 0 0] /BS << /W 6 /S /D /D [20] >>": {
        (110, 760): RED,
        (130, 760): WHITE,
    },
    b"/Line /L [100 720 300 720] /CA 0.5 " + WIDE: {(200, 720): PINK},
    b"/Line /L [100 660 300 660] /LE [/Circle /ClosedArrow] /IC [0 0 1] " + WIDE: {
        (92, 668): BLUE,
        (276, 667): BLUE,
        (310, 660): WHITE,
    },
    b"/Line /L [100 560 300 560] /LL 40 /LLE 15 " + WIDE: {
        (200, 600): RED,
        (100, 610): RED,
        (200, 560): WHITE,
    },
    b"/Polygon /Vertices [100 400 300 400 300 500] /IC [0 0 1] " + WIDE: {(200, 450): RED, (270, 430): BLUE},
    b"/PolyLine /Vertices [100 250 300 250 300 350] /IC [0 0 1] " + WIDE: {
        (300, 300): RED,
        (200, 300): WHITE,
        (270, 280): WHITE,
    },
    b"/Polygon /Vertices [100 100 300 100 300 200] /C [] /IC [0] /BS << /W 9 >>": {
        (270, 130): BLACK,
        (200, 97): WHITE,
    },
    b"/Line /L [100 50 300 50] /F 0 " + WIDE: {(200, 50): WHITE},
}


def with_annotations(*entries):
    notes = b" ".join(b"<< /Type /Annot /Rect [0 0 0 0] /Subtype %s >>" % each for each in entries)
    return drawn([b""], page=b"/Annots [%s]" % notes)


@pytest.mark.parametrize("format", [PDF, PWG])
def test_shapes_are_drawn_as_their_entries_say(prepare, format):
    prepared = prepare(with_annotations(*SHAPES), printer(format, copies_supported=None), copies=2)
    side = seen(prepared.parts[0])[0]
    for entries, colours in SHAPES.items():
        for (x, y), colour in colours.items():
            pixel = side.getpixel((x * DPI / 72, (A4[1] - y) * DPI / 72))
            assert pixel == pytest.approx(colour, abs=3), (entries, x, y)
    assert prepared.warnings == []


@pytest.mark.parametrize(
    "entries",
    [b"/Line", b"/Polygon /Vertices [1 2 (three) 4]", b"/Line /L [1 2 300 400] /Cap true /Contents (5 m)"],
)
def test_what_cannot_be_drawn_is_reported(prepare, entries):
    (warning,) = prepare(with_annotations(entries), printer(PWG)).warnings
    assert "annotations" in warning


def test_an_ending_with_a_broken_name_is_left_off(prepare):
    line = with_annotations(b"/Line /L [100 50 300 50] /LE [/A#ff /Square]")
    assert where(seen(prepare(line, printer(PWG)).parts[0])[0])
