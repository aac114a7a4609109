import io

import pikepdf
import pytest
from PIL import Image

import printrender
from printrender import DocumentError
from tests.printrender.printing import A4, A5, LIMITS, PDF, PWG, printer, seen, where
from tests.support.documents import drawn

either_format = pytest.mark.parametrize("format", [PDF, PWG])


def in_units(*units, size=(59.528, 84.189), entries=b""):
    """Pages with a red top left quarter."""
    content = b"1 0 0 rg 0 %.3f %.3f %.3f re f" % (size[1] / 2, size[0] / 2, size[1] / 2)
    return drawn([content] * len(units), size, page=[b"/UserUnit %s %s" % (unit, entries) for unit in units])


def compressed(document):
    file = io.BytesIO()
    with pikepdf.open(io.BytesIO(document)) as opened:
        opened.save(file, object_stream_mode=pikepdf.ObjectStreamMode.generate)
    assert b"UserUnit" not in file.getvalue()
    return file.getvalue()


@either_format
def test_each_page_has_its_own_unit_and_a_senseless_one_counts_as_a_point(prepare, format):
    document = in_units(b"10", b"2.5", b"75000", b"0", b"-3", b"(big)")
    boxes = [where(side, "red") for side in seen(prepare(document, printer(format)).parts[0])]
    assert [box[0] for box in boxes] == pytest.approx([0.024, 0.375, 0.024, 0.45, 0.45, 0.45], abs=0.003)
    assert [edge for box in boxes for edge in box[2:]] == pytest.approx([0.5] * 12, abs=0.003)


@either_format
def test_the_unit_applies_to_a_turned_page(prepare, format):
    document = in_units(b"5", entries=b"/Rotate 180")
    (side,) = seen(prepare(document, printer(format)).parts[0])
    assert where(side, "red") == pytest.approx((0.5, 0.5, 0.75, 0.75), abs=0.003)


@pytest.mark.parametrize(
    "stored_as",
    [bytes, compressed, lambda data: b"junk\n" * 500 + compressed(data)],
    ids=["plain", "packed", "junk"],
)
def test_the_unit_chooses_the_paper(prepare, stored_as):
    document = stored_as(in_units(b"10", size=(41.95, 59.53)))
    (part,) = prepare(document, printer(PDF, media_ready=[A4, A5])).parts
    assert (part.attributes.first("media"), part.converted) == (A5, True)


def test_the_preview_shows_the_whole_page(stored, tmp_path):
    printrender.preview(printrender.Source(stored(in_units(b"100")), PDF), tmp_path / "first.png", LIMITS)
    with Image.open(tmp_path / "first.png") as image:
        assert where(image, "red") == pytest.approx((0, 0, 0.5, 0.5), abs=0.003)


@pytest.mark.parametrize("unit", [b"100000000", b"0.00001"])
def test_a_unit_cannot_take_a_page_beyond_the_limits(prepare, unit):
    with pytest.raises(DocumentError, match="page 2 has an impossible size"):
        prepare(in_units(b"1", unit), printer(PWG))
