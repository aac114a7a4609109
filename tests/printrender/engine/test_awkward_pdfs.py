import io

import pikepdf
import pytest

from printrender import DocumentError
from tests.printrender.printing import PDF, PWG, printer, seen, where
from tests.support.documents import drawn, stream

pytestmark = pytest.mark.parametrize("format", [PDF, PWG])


@pytest.mark.parametrize(
    ("settings", "usage"),
    [
        (b"/OFF [4 0 R]", b""),
        (b"/BaseState /OFF /ON [5 0 R]", b""),
        (b"/AS [<< /Event /Print /Category [/Print] /OCGs [4 0 R] >>]", b"/Print << /PrintState /OFF >>"),
    ],
    ids=["off", "not on", "screen only"],
)
def test_a_hidden_layer_stays_hidden(prepare, format, settings, usage):
    document = drawn(
        [b"/OC /A BDC 1 0 0 rg 50 50 99 99 re f EMC /OC /B BDC 0 0 1 rg 50 400 99 99 re f EMC"],
        page=b"/Resources << /Properties << /A 4 0 R /B 5 0 R >> >>",
        catalog=b"/OCProperties << /OCGs [4 0 R 5 0 R] /D << %s >> >>" % settings,
        objects=[b"<< /Type /OCG /Name (a) /Usage << %s >> >>" % usage, b"<< /Type /OCG /Name (b) >>"],
    )
    (side,) = seen(prepare(document, printer(format), number_up=2).parts[0])
    assert where(side, "blue")
    assert not where(side, "red")


def test_a_page_whose_content_is_corrupt_is_not_printed_as_a_blank(prepare, format):
    blank, corrupt = (stream(data, b"/Filter /FlateDecode") for data in (b"", b"garbage" * 20))
    assert prepare(drawn([blank, b"q Q"]), printer(format), number_up=2).pages == 2
    with pytest.raises(DocumentError, match="content of page 2"):
        prepare(drawn([blank, corrupt]), printer(format), number_up=2)


def test_an_annotation_with_an_empty_appearance_dictionary_is_drawn(prepare, format):
    note = b"<< /Subtype /Square /F 4 /Rect [50 50 300 300] /C [1 0 0] /IC [1 0 0] /AP << >> >>"
    document = drawn([b""], page=b"/Annots [%s]" % note)
    (side,) = seen(prepare(document, printer(format), number_up=2).parts[0])
    assert where(side, "red")


def test_an_annotation_that_must_not_turn_follows_an_inherited_rotation_too(prepare, format):
    appearance = stream(b"1 0 0 rg 0 0 200 40 re f", b"/Subtype /Form /BBox [0 0 200 40]")
    note = b"/Annots [<< /Subtype /Stamp /F 20 /Rect [50 200 250 240] /AP << /N 4 0 R >> >>]"
    own = drawn([b""], page=note + b" /Rotate 90", objects=[appearance])
    with pikepdf.open(io.BytesIO(own)) as document:
        del document.pages[0].obj.Rotate
        document.Root.Pages.Rotate = 90
        document.save(inherited := io.BytesIO())
    boxes = [
        where(seen(prepare(each, printer(format), number_up=2).parts[0])[0], "red")
        for each in (own, inherited.getvalue())
    ]
    assert boxes[0] and boxes[0] == boxes[1]
