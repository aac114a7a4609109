import pytest

from ippcaps import build_offer, check, rivals
from ippcodec import Attributes, Range, Tag, Value
from printrender import FORMATS, RAW, SERVER_OPTIONS
from tests.ippcaps.samples import A3, A4, A5, DESK, LETTER, OFFICE, col, offer_of, size, words


def test_a_queue_offers_what_the_server_does_even_for_a_printer_that_cannot():
    offer = offer_of(DESK)
    assert set(FORMATS) <= set(offer.attributes.all("document-format-supported"))
    for option in SERVER_OPTIONS:
        assert option.name.removesuffix("-supported") in offer.options
        assert set(option.all) <= set(offer.attributes.all(option.name))
    assert offer.attributes.first("copies-supported") == Range(1, 999)


def test_a_pool_offers_only_what_every_member_can_do():
    offer = offer_of(OFFICE, DESK)
    offered = offer.attributes
    assert offered.all("media-supported") == [A4, LETTER]  # A4 is within the desk printer's custom sizes.
    assert offered.all("sides-supported") == ["one-sided"]
    assert offered.all("finishings-supported") == [3]
    assert offered.all("media-top-margin-supported") == [500]
    assert offered.first("color-supported") is False
    assert offer.passthrough == ("application/vnd.hp-PCL",)
    assert not {"acme-col", "finishings-col"} & set(offer.options)


def test_a_member_that_has_not_answered_restricts_nothing():
    assert offer_of({}, OFFICE).attributes == offer_of(OFFICE).attributes


def test_a_pool_that_shares_no_value_of_a_member_accepts_none():
    offer = offer_of(OFFICE, OFFICE | {"acme-seal-supported": words("tape")})
    verdict = check(Attributes.of({"acme-col": col({"acme-seal": words("wax")})}), offer)
    assert [problem.path for problem in verdict.problems] == ["acme-col.acme-seal"]


def test_raw_is_offered_only_where_it_is_allowed():
    assert RAW in offer_of(DESK, allow_raw=True).attributes.all("document-format-supported")
    assert RAW not in offer_of(DESK | {"document-format-supported": RAW}).passthrough


def test_clients_are_told_to_leave_back_sides_alone():
    offered = offer_of(OFFICE | {"urf-supported": words("DM3", "RS300")}).attributes
    assert [word for word in offered.all("urf-supported") if word.startswith("DM")] == ["DM1"]
    assert offered.first("pwg-raster-document-sheet-back") == "normal"


def test_sides_default_to_one_unless_an_admin_says_otherwise():
    assert offer_of(OFFICE).attributes.first("sides-default") == "one-sided"
    chosen = offer_of(OFFICE, defaults={"sides": "two-sided-short-edge"})
    assert chosen.attributes.first("sides-default") == "two-sided-short-edge"


@pytest.mark.parametrize("defaults", [{"media": A3}, {"media-col": {"media-size": size(29700, 42000)}}])
def test_both_media_defaults_name_the_same_paper(defaults):
    offered = offer_of(OFFICE, defaults=defaults).attributes
    assert offered.first("media-default") == A3
    assert offered.first("media-col-default").first("media-size") == size(29700, 42000).data


def test_a_default_that_the_members_can_no_longer_do_is_not_advertised():
    offered = offer_of(DESK, defaults={"media": A3, "sides": "two-sided-long-edge"}).attributes
    assert (offered.first("media-default"), offered.first("sides-default")) == (LETTER, "one-sided")


def test_enforced_monochrome_leaves_no_trace_of_colour():
    offered = offer_of(OFFICE, enforced={"print-color-mode": "monochrome"}).attributes
    assert (
        offered.all("print-color-mode-supported") == offered.all("print-color-mode-default") == ["monochrome"]
    )
    assert offered.first("color-supported") is False
    assert "pages-per-minute-color" not in offered
    assert "SRGB24" not in offered.all("urf-supported")
    assert "srgb_8" not in offered.all("pwg-raster-document-type-supported")


def test_enforced_options_narrow_what_is_supported_and_keep_its_syntax():
    enforced = {"copies": 1, "media-col": {"media-size": size(21000, 29700), "media-source": "tray-1"}}
    offered = offer_of(OFFICE, enforced=enforced).attributes
    assert offered.all("copies-supported") == [Range(1, 1)]
    assert offered.all("media-supported") == offered.all("media-ready") == [A4]
    assert offered.all("media-source-supported") == ["tray-1"]
    assert len(offered.all("media-col-database")) == 1


def test_collections_that_only_the_printer_understands_are_offered_with_their_members():
    offer = offer_of(OFFICE)
    assert {"acme-col", "finishings-col"} <= set(offer.attributes.all("job-creation-attributes-supported"))
    assert {
        "acme-col-default",
        "acme-seal-supported",
        "stitching-reference-edge-supported",
    } <= offer.template_names
    assert "acme-seal" not in offer.options


def test_the_template_group_holds_options_and_no_description():
    names = offer_of(OFFICE).template_names
    assert {"copies-supported", "media-col-default", "media-ready"} <= names
    assert not {"media-col-database", "color-supported", "document-format-supported"} & names


def test_ready_media_are_listed_in_step_with_their_trays():
    offered = offer_of(OFFICE).attributes
    assert offered.all("media-ready") == [A4, LETTER]
    assert [entry.first("media-source") for entry in offered.all("media-col-ready")] == ["tray-1", "tray-2"]


def test_sloppy_values_are_mended_or_left_out():
    sloppy = DESK | {
        "media-supported": [Value(Tag.NAME, name) for name in ("House Paper", "iso_a5_148.0x210.0mm")],
        "media-source-supported": [Value(Tag.KEYWORD, "2"), Value(Tag.KEYWORD, "main")],
        "media-type-supported": [Value(Tag.KEYWORD, "labels"), Value(Tag.NAME, "Heavy\x07 Gloss")],
        "printer-make-and-model": Value(Tag.TEXT, "Acme;\x00 " + "é" * 200),
    }
    offered = offer_of(sloppy).attributes
    assert offered.all("media-supported") == [A5]
    assert offered.all("media-source-supported") == ["main"]
    assert offered["media-type-supported"].values == [
        Value(Tag.NAME, "labels"),
        Value(Tag.NAME, "Heavy Gloss"),
    ]
    assert len(offered.first("printer-make-and-model").encode()) <= 127
    assert offered.first("printer-device-id").startswith("MFG:Acme;MDL:Printer;")


def test_identify_actions_are_only_the_standard_ones_that_the_printer_has():
    assert "identify-actions-supported" not in offer_of(DESK).attributes
    offered = offer_of(DESK | {"identify-actions-supported": ["pin", "sound"]}).attributes
    assert offered.all("identify-actions-supported") == offered.all("identify-actions-default") == ["sound"]


def test_a_changed_cover_replaces_its_rival_but_a_request_may_have_both():
    assert (rivals("job-sheets"), rivals("media-col"), rivals("sides")) == (["job-sheets-col"], ["media"], [])
    both = Attributes.of({"job-sheets": "standard", "job-sheets-col": {"media": A4}})
    assert not check(both, offer_of(DESK)).problems


def test_a_queue_offers_no_format_that_cannot_be_made_fit_for_its_printer():
    old = Attributes.of({"document-format-supported": ["application/postscript", "text/plain"]})
    offered = build_offer([old], defaults=Attributes(), enforced=Attributes(), allow_raw=False).attributes
    assert offered.all("document-format-supported")[1:] == ["text/plain", "application/postscript"]


def test_a_set_of_mixed_tags_is_kept_in_a_form_that_libcups_can_read():
    mixed = Attributes.of({"finishings": [Value(Tag.ENUM, 3), Value(Tag.INTEGER, 4)]})
    assert check(mixed, offer_of(OFFICE)).accepted["finishings"].values == [
        Value(Tag.ENUM, n) for n in (3, 4)
    ]


def test_monochrome_is_offered_only_where_it_can_be_delivered():
    def modes(*devices):
        return offer_of(*devices).attributes.all("print-color-mode-supported")

    untold = {name: value for name, value in OFFICE.items() if name != "print-color-mode-supported"}
    assert modes(untold) == ["auto", "color"]
    assert offer_of(untold).attributes.all("pwg-raster-document-type-supported") == ["srgb_8"]
    assert modes(untold, DESK) == ["auto"]
    assert "monochrome" in modes(untold | {"document-format-supported": "image/pwg-raster"})
    assert "monochrome" in modes(untold | {"output-mode-supported": words("color", "monochrome")})


def test_a_default_of_custom_size_is_listed():
    offered = offer_of(DESK, defaults={"media-col": {"media-size": size(10000, 20000)}}).attributes
    assert offered.first("media-default") in offered.all("media-supported")
    assert offered.first("media-col-default").first("media-size") in offered.all("media-size-supported")
