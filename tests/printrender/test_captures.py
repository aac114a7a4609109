import pytest

from ippcodec import GroupTag, decode, encode_attribute
from tests.printrender.printing import PDF, URF, dpi, where
from tests.support import needs, raster
from tests.support.documents import pdf


def captured(path):
    return decode(path.read_bytes(), lenient=True).group(GroupTag.PRINTER)


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_two_copies_of_one_page_are_two_pages_that_the_printer_can_take(prepare, capture):
    device = captured(capture)
    prepared = prepare(pdf(), device, copies=2)
    (part,) = prepared.parts
    assert part.format in device.all("document-format-supported")
    assert (part.impressions, prepared.pages, prepared.warnings) == (2, 1, [])
    assert part.attributes.first("sides") == "one-sided"
    assert ("media" in part.attributes) != ("media-col" in part.attributes)
    for option in part.attributes:
        assert encode_attribute(option)
        if option.name not in ("copies", "media-col"):
            assert option.first in device.all(f"{option.name}-supported")
    if PDF in device.all("document-format-supported"):
        assert (part.path.read_bytes(), part.attributes.first("copies")) == (pdf(), 2)
        return
    assert "copies" not in part.attributes
    first, second = raster.read(part.path, pixels=False)
    assert first == second
    if part.format == URF:
        words = device.all("urf-supported")
        assert {"srgb_8": "SRGB24", "sgray_8": "W8"}[first.type] in [word.split("-")[0] for word in words]
        (listed,) = (word[2:].split("-") for word in words if word.startswith("RS"))
        assert str(first.resolution[0]) in listed
    else:
        assert first.type in [name.lower() for name in device.all("pwg-raster-document-type-supported")]
        assert dpi(*first.resolution) in device.all("pwg-raster-document-resolution-supported")


def test_a_label_is_cut_from_the_loaded_roll_at_its_own_length(prepare):
    device = captured(needs.shared("printers/brother-ql-1110nwb.ipp"))
    (part,) = prepare(pdf(size=(62 / 25.4 * 72, 40 / 25.4 * 72)), device).parts
    size = part.attributes.first("media-col").first("media-size")
    assert (size.first("x-dimension"), size.first("y-dimension")) == (6200, 4000)
    (page,) = raster.read(part.path)
    assert page.size == (732, 472)
    assert where(page.image)
