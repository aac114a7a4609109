import pytest

from ippcaps import missing_media, read_status
from ippcaps.explain import explain, label
from ippcodec import Attributes, Range, Resolution, Tag, Value
from tests.ippcaps.samples import A3, A4, A5, DESK, OFFICE, size, words


def octets(*lines):
    return [Value(Tag.OCTET_STRING, line.encode()) for line in lines]


def status_of(device):
    return read_status(Attributes.of(device))


ROLL = DESK | {"media-col-ready": {"media-size": size(10000, 0)}}


@pytest.mark.parametrize(
    ("device", "ticket", "expected"),
    [
        (OFFICE, {"media": A3}, "A3 paper is not loaded"),
        (OFFICE, {"media": A4}, None),
        (OFFICE, {"copies": 2}, None),
        (OFFICE, {"media": A5}, None),  # Loading it would not help.
        (OFFICE, {"media-col": {"media-size-name": A3, "media-source": "manual"}}, None),
        (OFFICE, {"media-col": {"media-size-name": A4, "media-source": "auto"}}, None),
        (
            OFFICE,
            {"media-col": {"media-size-name": A4, "media-source": "tray-2"}},
            "A4 paper is not loaded in tray 2",
        ),
        (
            OFFICE,
            {"media-col": {"media-size-name": A4, "media-type": "labels"}},
            "A4 paper (labels) is not loaded",
        ),
        (OFFICE, {"media-col": {"media-color": "blue"}}, None),  # The printer does not say.
        (DESK, {"media": A5}, None),
        (DESK | {"media-ready": A4}, {"media": A5}, "A5 paper is not loaded"),
        (DESK | {"media-ready": [A4, "unknown"]}, {"media": A5}, None),
        (ROLL, {"media": "custom_x_100x300mm"}, None),
        (ROLL, {"media": A5}, "A5 paper is not loaded"),
    ],
)
def test_media_is_missing_only_when_the_printer_is_known_to_lack_it(device, ticket, expected):
    assert missing_media(Attributes.of(ticket), Attributes.of(device)) == expected


def test_a_printer_that_says_nothing_is_idle_and_accepting():
    status = status_of({})
    assert (status.state, status.accepting, status.reasons, status.message, status.supplies) == (
        3,
        True,
        [],
        "",
        [],
    )


def test_reasons_are_valid_keywords_and_never_our_own():
    given = words("none", "Media-Jam-Error", "<b>x</b>", "printsvc-no-printer", "media-jam-error")
    status = status_of(
        {"printer-state": 5, "printer-is-accepting-jobs": False, "printer-state-reasons": given}
    )
    assert (status.state, status.accepting, status.reasons) == (5, False, ["media-jam-error"])
    assert status.message == "Paper is jammed."


def test_the_message_names_the_empty_tray_and_not_the_manual_feed():
    trays = octets("level=0;name=MP Tray;", "level=200;name=Tray 1;", "level=0;name=InputTray2")
    reasons = ["toner-low-warning", "media-empty-error"]
    assert status_of({"printer-state-reasons": reasons, "printer-input-tray": trays}).message == (
        "Out of paper in tray 2."
    )


@pytest.mark.parametrize(
    ("state", "reason", "bypass", "tray", "expected"),
    [
        (3, "media-empty-warning", 0, 250, ""),
        (3, "media-empty-error", 0, -3, ""),
        (4, "media-empty", -2, 250, ""),
        (3, "media-empty-warning", 0, -2, ""),
        (5, "media-empty-error", 0, 250, "The printer needs paper."),
        (5, "media-empty-error", 0, -2, "Out of paper."),
        (3, "media-empty-warning", -2, -2, "Out of paper."),
        (3, "media-empty-warning", 0, 0, "Out of paper in tray 1."),
    ],
)
def test_an_empty_bypass_beside_a_full_tray_is_not_out_of_paper(state, reason, bypass, tray, expected):
    trays = octets("level=0;name=auto", f"level={bypass};name=MPTray", f"level={tray};name=Tray 1")
    status = status_of({"printer-state": state, "printer-state-reasons": reason, "printer-input-tray": trays})
    assert (status.message, bool(status.reasons)) == (expected, bool(expected))


def test_a_critical_alert_explains_a_vague_error():
    device = {
        "printer-state-reasons": "other-error",
        "printer-alert": octets("code=other;severity=other", "code=other;severity=critical"),
        "printer-alert-description": ["Sleeping", "Replace the\nbelt"],
    }
    assert status_of(device).message == "Replace the belt"


def test_marker_lists_of_unequal_length_keep_their_positions():
    device = {
        "marker-names": [Value(Tag.NAME, name) for name in ("Black", "Colour", "Drum")],
        "marker-types": words("inkCartridge", "ink-cartridge"),
        "marker-colors": [Value(Tag.NAME, "#00000A"), Value(Tag.NAME, "#00FFFF#FF00FF")],
        "marker-levels": [Value(Tag.INTEGER, 15), Value(Tag.UNKNOWN, None), Value(Tag.INTEGER, 80)],
        "marker-low-levels": Value(Tag.INTEGER, 20),
    }
    assert status_of(device).supplies == [
        {"name": "Black", "type": "ink-cartridge", "color": "#00000a", "level": 15, "low": True},
        {"name": "Colour", "type": "ink-cartridge", "color": "", "level": None, "low": False},
        {"name": "Drum", "type": "other", "color": "", "level": 80, "low": False},
    ]


def test_supplies_come_from_printer_supply_where_there_are_no_markers():
    lines = octets("type=toner;maxcapacity=2000;level=100;colorantname=cyan;", "type=wasteToner;level=-2;")
    assert status_of({"printer-supply": lines}).supplies == [
        {"name": "Cyan toner", "type": "toner", "color": "#00ffff", "level": 5, "low": True},
        {"name": "Waste toner", "type": "waste-toner", "color": "", "level": None, "low": False},
    ]


@pytest.mark.parametrize(
    ("reason", "text", "severity"),
    [
        ("media-empty", "Out of paper.", "error"),
        ("media-empty-report", "Out of paper.", "info"),
        ("toner-low-warning", "Toner is running low.", "warning"),
        ("offline-report", "The printer does not answer.", "error"),
        ("document-format-error", "The document is damaged.", "error"),
        ("com.acme.belt-worn-error", "Belt worn.", "error"),
    ],
)
def test_reasons_read_as_sentences(reason, text, severity):
    assert (explain(reason).text, explain(reason).severity) == (text, severity)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("media", A4, "A4"),
        ("media", "na_letter_8.5x11in", "US Letter"),
        ("media", "na_index-4x6_4x6in", "4 × 6 in"),
        ("media", "om_brother-label-29x90mm_29x90mm", "Brother label (29 × 90 mm)"),
        ("print-color-mode", "color", "Colour"),
        ("media-size", size(14800, 21000).data, "A5"),
        ("sides", "two-sided-long-edge", "Two-sided, long edge"),
        ("media-source", "tray-2", "Tray 2"),
        ("media-type", "photographic-glossy", "Glossy photo"),
        ("finishings", 20, "Staple, top left"),
        ("finishings", "staple-top-left", "Staple, top left"),
        ("number-up", 2, "2 pages per side"),
        ("copies", 3, "3"),
        ("page-ranges", Range(1, 3), "1–3"),
        ("printer-resolution", Resolution(600, 600, 3), "600 dpi"),
    ],
)
def test_values_have_labels_for_people(name, value, expected):
    assert label(name, value) == expected
