import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ippcaps import Device
from ippcodec import Attribute, Attributes, Range, Tag, Value, encode_attribute
from printrender.engine.geometry import place
from printrender.layout.page_setup import page_setup
from tests.ippcaps.samples import offer_of
from tests.printrender.printing import PWG, URF, dpi, number_at, numbered, options, printer
from tests.support import raster
from tests.support.documents import pdf, picture

SOUND = printer([PWG, URF])
OTHERS = ["media-col-ready", "media-col-default", "media-size-supported", "printer-resolution-default"]


def collection(**members):
    return Value(Tag.COLLECTION, options(**members))


NUMBERS = st.sampled_from([-1, 0, 1, 99, 21000, 2**31 - 1])
RANGES = st.builds(Range, NUMBERS, NUMBERS)
SIZES = st.builds(options, x_dimension=NUMBERS | RANGES, y_dimension=NUMBERS | RANGES)
WORDS = [
    "",
    "RS0",
    "RS",
    "W8",
    "custom_a_0x0mm",
    "custom_b_1x99999in",
    "roll_current_0x0mm",
    "roll_current_9x0in",
]
ODDITIES = st.one_of(
    st.builds(Value, st.just(Tag.INTEGER), NUMBERS),
    st.builds(Value, st.just(Tag.RANGE), RANGES),
    st.builds(Value, st.just(Tag.RESOLUTION), st.builds(dpi, NUMBERS)),
    st.builds(Value, st.just(Tag.KEYWORD), st.sampled_from(WORDS)),
    st.builds(Value, st.just(Tag.COLLECTION), SIZES),
    st.builds(collection, media_size=SIZES, media_left_margin=NUMBERS),
    st.sampled_from([Value(Tag.NO_VALUE, None), Value(Tag.OCTET_STRING, b"\xff"), Value(Tag.BOOLEAN, True)]),
)


@settings(max_examples=200)
@given(
    st.dictionaries(st.sampled_from([*SOUND.names(), *OTHERS]), st.lists(ODDITIES, min_size=1, max_size=2))
)
def test_whatever_a_printer_lists_there_is_paper_with_room_on_it(changes):
    device = Device(Attributes([*(Attribute(name, values) for name, values in changes.items()), *SOUND]))
    ticket = options(print_color_mode="monochrome")
    chosen = page_setup(ticket, device, (300.0, 400.0))
    (placed,) = place(chosen.layout, [(300.0, 400.0)])
    assert not placed.clip.empty
    assert all(map(encode_attribute, chosen.attributes))
    if device.takes_raster:
        assert min(device.raster(ticket, grey_source=False, source_dpi=None).resolution) >= 50


@pytest.mark.parametrize(("space", "code", "colour"), [("DEVW8", 4, None), ("ADOBERGB24-48", 3, (219, 0, 0))])
def test_a_printer_without_the_usual_colour_spaces_gets_one_that_it_lists(prepare, space, code, colour):
    (part,) = prepare(numbered(5), printer(URF, urf_supported=[space, "RS100"])).parts
    assert part.path.read_bytes()[13] == code
    if colour:
        (page,) = raster.read(part.path)
        assert (page.image.getpixel((60, 60)), number_at(page.image)) == (colour, 5)


def test_the_bounds_of_a_roll_are_not_taken_for_its_label(prepare):
    bounds = ["roll_max_4x100in", "roll_min_1x1in"]
    labels = printer(PWG, media_supported=bounds, media_default=None, media_ready=None)
    (part,) = prepare(pdf(size=(288, 144)), labels).parts
    assert raster.read(part.path)[0].size == (400, 200)


@pytest.mark.parametrize(
    ("format", "data"), [("image/jpeg", picture()), ("text/plain", b"Hello")], ids=["jpeg", "text"]
)
def test_a_printer_that_takes_no_conversion_still_gets_the_formats_that_it_lists(prepare, format, data):
    prepared = prepare(data, printer(format), copies=2, number_up=2)
    (part,) = prepared.parts
    assert (part.path.read_bytes(), part.format, part.attributes.first("copies")) == (data, format, 2)
    assert "number-up was not applied" in prepared.warnings[0]


def test_an_opaque_png_goes_untouched_to_a_printer_that_lists_it(prepare):
    both = printer(["image/png", PWG])
    assert prepare(picture("PNG"), both).parts[0].format == "image/png"
    assert prepare(picture("PNG", mode="RGBA"), both).parts[0].format == PWG


def test_apple_raster_follows_the_device_id_where_nothing_else_describes_it():
    device = printer(URF, urf_supported=None, printer_device_id="MFG:Acme;CMD:PJL,URF;URF:W8,RS360,DM3;")
    chosen = Device(device).raster(options(), grey_source=False, source_dpi=None)
    assert (chosen.type, chosen.resolution, chosen.sheet_back) == ("sgray_8", (360, 360), "rotated")


@pytest.mark.parametrize(("spaces", "colour"), [(["W8", "SRGB24"], True), (["W8"], False)])
def test_a_printer_that_does_not_say_has_colour_if_its_raster_does(spaces, colour):
    device = options(document_format_supported=URF, urf_supported=[*spaces, "RS300"])
    assert (Device(device).has_colour, offer_of(device).attributes.first("color-supported")) == (
        colour,
        colour,
    )
