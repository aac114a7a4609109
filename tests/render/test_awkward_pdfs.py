import pytest

from printrender import DocumentError
from tests.render.printing import PDF, PWG, printer, seen, where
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
