import pytest

from ippcodec import Attribute, Attributes, LocalText, Range, Tag, Value
from ippcodec.matching import Fault, Rules, match

UNSUPPORTED = Value(Tag.UNSUPPORTED, None)
RULES = Rules(
    tolerance={"x-dimension": 100, "y-dimension": 100},
    required={"media-size": ("x-dimension", "y-dimension")},
    exclusive=[("media", "media-col")],
)


def words(*names):
    return [Value(Tag.KEYWORD, name) for name in names]


def number(n):
    return Value(Tag.RANGE if isinstance(n, Range) else Tag.INTEGER, n)


def col(members):
    return Value(Tag.COLLECTION, Attributes.of(members))


def size(x, y):
    return col({"x-dimension": number(x), "y-dimension": number(y)})


SUPPORTED = Attributes.of(
    {
        "copies-supported": Range(1, 99),
        "sides-supported": ["one-sided", "two-sided-long-edge"],
        "finishings-supported": [3, 4, 5],
        "page-ranges-supported": True,
        "job-account-id-supported": False,
        "media-supported": "iso_a4_210x297mm",
        "media-col-supported": ["media-size", "media-color"],
        "media-color-supported": ["white", "blue"],
        "media-size-supported": [
            size(21000, 29700),
            size(21590, 27940),
            size(Range(5000, 9000), Range(5000, 20000)),
        ],
        # A vendor's collection of member names, holding another, which holds whole collections.
        "acme-col-supported": words("acme-seal", "acme-note", "acme-rush"),
        "acme-col-default": col({"acme-note": Value(Tag.TEXT, "")}),
        "acme-rush-supported": Value(Tag.BOOLEAN, False),
        "acme-seal-supported": words("acme-wax", "acme-count"),
        "acme-count-supported": number(Range(1, 3)),
        "acme-wax-supported": [
            col({"hue": words("red", "gold"), "grams": number(5)}),
            col({"hue": words("black"), "grams": number(Range(10, 20))}),
        ],
    }
)


def run(requested, **options):
    return match(Attributes.of(requested), SUPPORTED, RULES, **options)


def faults(found):
    return [(".".join(mismatch.path), mismatch.fault) for mismatch in found.mismatches]


def wax(hue, grams):
    return col({"hue": words(hue), "grams": number(grams)})


def sealed(members):
    return {"acme-col": col({"acme-seal": col(members)})}


@pytest.mark.parametrize(
    "requested",
    [
        {"copies": 1, "sides": "one-sided", "finishings": [4, 5], "page-ranges": [Range(1, 2), Range(5, 9)]},
        {"copies": 99},
        {"sides": Value(Tag.NAME, "one-sided")},
        {"media": Value(Tag.NAME_WITH_LANGUAGE, LocalText("iso_a4_210x297mm", "de"))},
        {"media-col": {"media-size": size(21100, 29600), "media-color": "blue"}},
        {"media-col": {"media-size": size(6200, 10000)}},
        {"media-col": {"media-color": "white"}},
        sealed({"acme-wax": wax("gold", 5), "acme-count": number(3)}),
        sealed({"acme-wax": col({"grams": number(15)})}),
        {"acme-col": col({"acme-note": Value(Tag.TEXT, "Any text"), "acme-rush": Value(Tag.BOOLEAN, False)})},
    ],
)
def test_what_is_supported_is_accepted_exactly_as_it_came(requested):
    found = run(requested)
    assert (found.accepted, len(found.unsupported), found.mismatches) == (Attributes.of(requested), 0, [])


@pytest.mark.parametrize(
    ("requested", "path", "fault"),
    [
        ({"copies": 100}, "copies", Fault.VALUE),
        ({"copies": [1, 2]}, "copies", Fault.SEVERAL),
        ({"copies": Value(Tag.KEYWORD, "2")}, "copies", Fault.SYNTAX),
        ({"copies": Value(Tag.BOOLEAN, True)}, "copies", Fault.SYNTAX),
        ({"page-ranges": number(1)}, "page-ranges", Fault.SYNTAX),
        ({"page-ranges": number(Range(0, 1))}, "page-ranges", Fault.VALUE),
        ({"sides": col({"one-sided": number(1)})}, "sides", Fault.SYNTAX),
        ({"media-col": words("media-size")}, "media-col", Fault.SYNTAX),
        ({"acme-col": words("acme-seal")}, "acme-col", Fault.SYNTAX),
        ({"acme-col": col({"acme-rush": Value(Tag.BOOLEAN, True)})}, "acme-col.acme-rush", Fault.VALUE),
        ({"media-col": {"media-size": size(21000, 27940)}}, "media-col.media-size", Fault.VALUE),
        ({"media-col": {"media-size": size(21101, 29700)}}, "media-col.media-size", Fault.VALUE),
        ({"media-col": {"media-size": size(6200, 20101)}}, "media-col.media-size", Fault.VALUE),
        ({"media-col": {"media-size": size(Range(6000, 7000), 9000)}}, "media-col.media-size", Fault.VALUE),
        (
            {"media-col": {"media-size": {"x-dimension": 21000}}},
            "media-col.media-size.y-dimension",
            Fault.MISSING,
        ),
        (sealed({"acme-wax": wax("red", 15)}), "acme-col.acme-seal.acme-wax", Fault.VALUE),
        ({"media": "iso_a4_210x297mm", "media-col": {"media-color": "blue"}}, "media", Fault.CONFLICT),
    ],
)
def test_an_unsupported_value_returns_as_it_came(requested, path, fault):
    found = run(requested)
    assert faults(found) == [(path, fault)]
    assert (found.unsupported, len(found.accepted)) == (Attributes.of(requested), 0)


@pytest.mark.parametrize(
    "requested", [{"cover-front": {"cover-type": "print-none"}}, {"job-account-id": "7"}]
)
def test_an_unsupported_attribute_returns_as_its_name_alone(requested):
    assert run(requested).unsupported == Attributes([Attribute(name, [UNSUPPORTED]) for name in requested])


def test_only_the_offending_members_return_and_the_rest_is_kept():
    found = run(
        {"media-col": {"media-size": size(21000, 29700), "media-color": "pink", "media-tooth": "fine"}}
    )
    assert found.accepted == Attributes.of({"media-col": {"media-size": size(21000, 29700)}})
    assert found.unsupported == Attributes.of(
        {"media-col": {"media-color": "pink", "media-tooth": UNSUPPORTED}}
    )
    assert [value.data for value in found.mismatches[0].supported] == ["white", "blue"]


def test_the_same_holds_three_levels_down():
    found = run(sealed({"acme-count": number(2), "acme-wax": wax("green", 5), "acme-ribbon": number(1)}))
    assert found.accepted == Attributes.of(sealed({"acme-count": number(2)}))
    assert found.unsupported == Attributes.of(
        sealed({"acme-wax": col({"hue": words("green")}), "acme-ribbon": UNSUPPORTED})
    )


def test_an_unknown_member_of_a_whole_collection_is_dropped_alone():
    found = run(sealed({"acme-wax": col({"hue": words("red"), "scent": words("pine")})}))
    assert found.accepted == Attributes.of(sealed({"acme-wax": col({"hue": words("red")})}))
    assert found.unsupported == Attributes.of(sealed({"acme-wax": col({"scent": UNSUPPORTED})}))


def test_a_set_is_split_into_its_supported_and_unsupported_values():
    found = run({"finishings": [4, 20, 5]})
    assert (found.accepted.all("finishings"), found.unsupported.all("finishings")) == ([4, 5], [20])


def test_a_member_is_no_attribute_of_its_own_where_the_names_are_given():
    found = run({"media-color": words("blue"), "copies": 2}, names={"copies", "media-col"})
    assert faults(found) == [("media-color", Fault.UNKNOWN)]


def test_without_rules_no_name_is_special():
    requested = Attributes.of({"media": "iso_a4_210x297mm", "media-col": {"media-size": size(21001, 29700)}})
    assert faults(match(requested, SUPPORTED)) == [("media-col.media-size", Fault.VALUE)]


def test_a_rule_can_admit_values_that_are_not_listed():
    rules = Rules(unlisted={"media": lambda name: name.startswith("custom_")})
    assert not match(Attributes.of({"media": "custom_x_1x2in"}), SUPPORTED, rules).mismatches
    assert match(Attributes.of({"media": "iso_a3_297x420mm"}), SUPPORTED, rules).mismatches
