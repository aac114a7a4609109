import json

import pytest

from ippcaps import check, resolve
from ippcodec import Attributes, Range, Tag, Value, attribute
from tests.ippcaps.samples import A3, A4, DESK, LETTER, OFFICE, UNSUPPORTED, col, offer_of, size, words

OFFER = offer_of(OFFICE)
YES = Value(Tag.BOOLEAN, True)


def verdict_on(requested, offer=OFFER):
    return check(Attributes.of(requested), offer)


def ticket(job, defaults=None, enforced=None):
    return resolve(
        Attributes.of(job), defaults=Attributes.of(defaults or {}), enforced=Attributes.of(enforced or {})
    )


def override(first, last, **more):
    return col({"pages": Value(Tag.RANGE, Range(first, last)), "media": words(A3), **more})


def documents(number):
    return {"document-numbers": Value(Tag.RANGE, Range(number, number))}


@pytest.mark.parametrize(
    "requested",
    [
        {"job-sheets": [Value(Tag.NAME, "none")] * 2, "finishings": 3, "number-up": 1, "job-priority": 50},
        {"output-mode": words("monochrome"), "media": Value(Tag.NAME, "A4"), "landscape": YES},
        {"media-col": {"media-size": size(20990, 29704), "media-top-margin": 401, "media-color": "blue"}},
        {"media-col": {"media-size-name": A4}},
        {"job-sheets-col": {"job-sheets": "standard", "media-col": {"media-color": "blue"}}},
        {"finishings": 3, "finishings-col": {"stitching": {"stitching-reference-edge": "top"}}},
        {"acme-col": col({"acme-seal": words("wax")})},
        {"overrides": [override(1, 1), override(2, 9)]},
        {"overrides": [override(1, 1, **documents(1)), override(1, 1, **documents(2))]},
        {"page-ranges": [Range(1, 3), Range(4, 2**31 - 1)], "job-account-id": "Sales"},
    ],
)
def test_what_real_clients_send_is_stored_as_it_came(requested):
    verdict = verdict_on(requested)
    assert verdict.problems == []
    assert (verdict.accepted, len(verdict.unsupported)) == (Attributes.of(requested), 0)


def test_a_size_must_match_in_both_directions():
    verdict = verdict_on(
        {"media-col": {"media-size": size(21000, 27940), "media-source": "tray-2"}, "copies": 2}
    )
    assert verdict.accepted == Attributes.of({"media-col": {"media-source": "tray-2"}, "copies": 2})
    assert verdict.unsupported == Attributes.of({"media-col": {"media-size": size(21000, 27940)}})
    (problem,) = verdict.problems
    assert problem.path == "media-col.media-size"
    assert {"x-dimension": 21000, "y-dimension": 29700} in json.loads(json.dumps(problem.supported))
    assert not verdict.conflict and not verdict.malformed


@pytest.mark.parametrize(("name", "fits"), [("custom_card_100x200mm", True), ("custom_card_50x200mm", False)])
def test_a_custom_size_by_name_must_fit_the_range(name, fits):
    assert (not verdict_on({"media": name}, offer_of(DESK)).problems) == fits


def test_a_problem_names_the_value_and_the_choices():
    (problem,) = verdict_on({"print-quality": 3}, offer_of(DESK)).problems
    assert problem.message == "This queue does not support draft for print-quality. Supported: normal."
    assert problem.supported == ["normal"]


def test_an_unknown_option_and_a_member_at_the_top_level_are_unsupported():
    verdict = verdict_on({"frobnicate": YES, "media-source": words("tray-1")})
    assert verdict.unsupported == Attributes.of({"frobnicate": UNSUPPORTED, "media-source": UNSUPPORTED})


def test_a_printers_own_collection_is_checked_at_every_depth():
    verdict = verdict_on({"finishings-col": {"stitching": {"stitching-reference-edge": "bottom"}}})
    assert [problem.path for problem in verdict.problems] == [
        "finishings-col.stitching.stitching-reference-edge"
    ]


@pytest.mark.parametrize(
    "requested",
    [
        {"media": A4, "media-col": {"media-source": "tray-1"}},
        {"job-sheets-col": {"job-sheets": "standard", "media": A4, "media-col": {"media-color": "blue"}}},
        {"finishings": 4, "finishings-col": {"finishing-template": "staple"}},
        {"media-col": {"media-size": size(21000, 29700), "media-size-name": LETTER}},
    ],
)
def test_two_ways_of_saying_one_thing_conflict(requested):
    verdict = verdict_on(requested)
    assert verdict.conflict and verdict.problems
    assert verdict.unsupported.names() == Attributes.of(requested).names()


@pytest.mark.parametrize(
    "requested",
    [
        {"page-ranges": [Range(5, 6), Range(1, 2)]},
        {"page-ranges": [Range(1, 3), Range(3, 4)]},
        {"page-ranges": Value(Tag.RANGE, Range(3, 1))},
        {"overrides": [override(1, 3), override(3, 4)]},
        {"overrides": col({"media": words(A3)})},
        {"overrides": col({"pages": Value(Tag.RANGE, Range(1, 1))})},
        {"media-col": {"media-size": {"x-dimension": 21000}}},
        {"finishings": [4] * 5000},
    ],
)
def test_malformed_options_are_marked_for_refusal(requested):
    verdict = verdict_on(requested)
    assert verdict.malformed and verdict.problems and not len(verdict.accepted)


def test_an_invalid_value_is_not_stored():
    verdict = verdict_on({"media": words("US Letter"), "sides": words("one\x00sided")})
    assert verdict.accepted == Attributes.of({"media": LETTER})
    assert verdict.unsupported.names() == ["sides"]


def test_a_ticket_has_the_syntaxes_that_printers_expect():
    found = ticket({"sides": Value(Tag.NAME, "one-sided"), "print-quality": Value(Tag.INTEGER, 5)})
    assert (found["sides"].tag, found["print-quality"].tag) == (Tag.KEYWORD, Tag.ENUM)


def test_an_option_given_twice_is_malformed():
    assert check(Attributes([attribute("copies", 1), attribute("copies", 2)]), OFFER).malformed


@pytest.mark.parametrize(
    ("enforced", "requested"),
    [
        ({"print-color-mode": "monochrome"}, {"print-color-mode": "color"}),
        ({"print-color-mode": "monochrome"}, {"output-mode": words("color")}),
        ({"job-priority": 50}, {"job-priority": 100}),
        ({"media": A4}, {"media-col": {"media-size": size(29700, 42000)}}),
        ({"job-sheets": "standard"}, {"job-sheets-col": {"job-sheets": "none"}}),
        ({"acme-col": col({"acme-seal": words("wax")})}, {"acme-col": col({"acme-seal": words("none")})}),
    ],
)
def test_a_value_that_an_enforced_option_overrides_is_unsupported(enforced, requested):
    offer = offer_of(OFFICE, enforced=enforced)
    verdict = verdict_on(requested, offer)
    assert verdict.unsupported == Attributes.of(requested)
    assert "always uses" in verdict.problems[0].message
    assert not verdict_on(enforced, offer).problems


def test_a_ticket_has_defaults_beneath_the_job_and_enforced_options_on_top():
    job = {"copies": 2, "output-mode": words("color")}
    found = ticket(job, {"copies": 5, "sides": "two-sided-long-edge"}, {"print-color-mode": "monochrome"})
    assert found == Attributes.of(
        {"copies": 2, "sides": "two-sided-long-edge", "print-color-mode": "monochrome"}
    )


def test_a_ticket_is_in_standard_spelling():
    job = {"job-sheets": words("none", "standard"), "PageSize": Value(Tag.NAME, "Letter"), "landscape": YES}
    assert ticket(job) == Attributes.of(
        {"job-sheets": "standard", "media": LETTER, "orientation-requested": 4}
    )


def test_a_standard_option_outranks_its_alias():
    found = ticket({"output-mode": words("color"), "print-color-mode": "monochrome"})
    assert found == Attributes.of({"print-color-mode": "monochrome"})


TRAY, A4_SIZE, A3_SIZE = (
    {"media-source": "tray-2"},
    {"media-size": size(21000, 29700)},
    {"media-size": size(29700, 42000)},
)


@pytest.mark.parametrize(
    ("job", "defaults", "expected"),
    [
        ({"media-col": A3_SIZE}, {"media-col": TRAY | A4_SIZE}, {"media-col": TRAY | A3_SIZE}),
        ({"media": A3}, {"media-col": TRAY | A4_SIZE}, {"media-col": TRAY | A3_SIZE}),
        ({"media": A3}, {"media-col": A4_SIZE}, {"media": A3}),
        ({"media-col": TRAY}, {"media": A4}, {"media-col": A4_SIZE | TRAY}),
        (
            {"media-col": {"media-size-name": A3}},
            {"media-col": A4_SIZE},
            {"media-col": {"media-size-name": A3}},
        ),
    ],
)
def test_missing_members_take_their_defaults_and_one_way_of_naming_media_remains(job, defaults, expected):
    assert ticket(job, defaults) == Attributes.of(expected)


def test_a_job_can_decline_a_default_cover_sheet():
    found = ticket({"job-sheets": "none"}, {"job-sheets-col": {"job-sheets": "standard", "media": A3}})
    assert found.first("job-sheets") == found.first("job-sheets-col").first("job-sheets") == "none"


def test_no_page_escapes_an_enforced_option():
    found = ticket({"overrides": override(1, 1)}, enforced={"media": A4})
    assert found.first("overrides").first("media") == A4


def test_resolving_leaves_its_inputs_alone():
    defaults = Attributes.of({"media-col": TRAY | A4_SIZE})
    resolve(Attributes.of({"media": A3}), defaults=defaults, enforced=Attributes())
    assert defaults == Attributes.of({"media-col": TRAY | A4_SIZE})


def test_an_unknown_option_lists_the_known_ones_and_suggests_the_nearest():
    (problem,) = check(Attributes([attribute("print_color_mode", "color", tag=Tag.KEYWORD)]), OFFER).problems
    assert "Did you mean print-color-mode?" in problem.message and "sides" in problem.supported
