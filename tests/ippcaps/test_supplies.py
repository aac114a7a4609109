import pytest
from hypothesis import given
from hypothesis import strategies as st

from ippcaps import supplies
from ippcodec import Attributes, GroupTag, Tag, Value, decode
from ippgateway.inbound.supplies import describe
from tests.ippcaps.samples import words
from tests.ippcaps.test_condition import octets
from tests.support import needs

BOX = "type=other;class=receptacleThatIsFilled;"


def seen(device):
    return [(each["level"], each["low"], supplies.reading(each)) for each in supplies.read(device)]


def marker(kind, level, low=None, high=None):
    numbers = {"marker-levels": level, "marker-low-levels": low, "marker-high-levels": high}
    given = {name: Value(Tag.INTEGER, number) for name, number in numbers.items() if number is not None}
    return given | {"marker-types": words(kind)}


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("type=toner;maxcapacity=8000;level=2000;unit=impressions", (25, False, "25%")),
        ("type=toner;maxcapacity=8000;level=8", (1, True, "1%")),
        ("type=toner; maxcapacity=-2; level=7; unit:percent", (7, True, "7%")),
        ("type=toner;maxcapacity=-2;level=0", (0, True, "0%")),
        ("type=toner;maxcapacity=-2;level=1500;unit=sheets", (None, False, "1,500 sheets left")),
        ("type=ink;maxcapacity=-1;level=125;unit=tenthsOfMilliliters", (None, False, "12.5 ml left")),
        ("type=toner;maxcapacity=0;level=5;unit=other", (None, False, "Some left")),
        ("type=toner;maxcapacity=100;level=-1", (None, False, "No limit")),
        ("type=toner;maxcapacity=100;level=-2", (None, False, "Unknown")),
        ("type=toner;maxcapacity=100;level=-3", (None, False, "Some left")),
        (BOX + "maxcapacity=100;level=100", (100, False, "0% full")),
        (BOX + "maxcapacity=200;level=8", (4, True, "96% full")),
        ("type=wasteInk;level=-3", (None, False, "Not full")),
    ],
)
def test_printer_supply_means_what_rfc_3805_says(record, expected):
    assert seen(Attributes.of({"printer-supply": octets(record)})) == [expected]


@pytest.mark.parametrize(
    ("device", "expected"),
    [
        (marker("waste-toner", 0, 0, 95), [(100, False, "0% full")]),
        (marker("waste-toner", 96, 0, 95), [(4, True, "96% full")]),
        (marker("waste-ink", 93, 0, 100), [(7, True, "93% full")]),
        (marker("waste-ink", 80, 10, 100), [(80, False, "20% full")]),
        (marker("toner", -3), [(None, False, "Some left")]),
        (marker("toner", -1), [(None, False, "Unknown")]),
        (
            marker("toner", -2) | {"printer-supply": octets("type=toner;maxcapacity=50;level=2")},
            [(4, True, "4%")],
        ),
        (
            marker("waste-toner", 2) | {"printer-supply": octets("type=wasteToner;unit=percent;level=98")},
            [(98, False, "2% full")],
        ),
        (
            marker("toner", 15, 20)
            | {"printer-supply": octets("type=tonerCartridge;level=15", "type=wasteToner;level=0")},
            [(15, True, "15%"), (0, True, "100% full")],
        ),
    ],
)
def test_markers_count_the_same_way_and_printer_supply_fills_their_gaps(device, expected):
    assert seen(Attributes.of(device)) == expected


@given(st.sampled_from(["toner", "waste-toner"]), st.integers(-3, 100), st.sampled_from([(0, 95), (20, 100)]))
def test_a_client_reads_from_us_what_we_read_from_the_printer(kind, level, limits):
    device = Attributes.of(marker(kind, level, *limits))
    ours = Attributes(describe(supplies.read(device)))
    assert seen(ours) == seen(device)
    assert seen(Attributes([ours["printer-supply"]]))[0][::2] == seen(device)[0][::2]


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_a_real_printer_has_each_supply_once(capture):
    device = decode(capture.read_bytes(), lenient=True).group(GroupTag.PRINTER)
    assert len(supplies.read(device)) == len(device.all("marker-levels"))
