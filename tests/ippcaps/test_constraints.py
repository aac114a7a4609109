"""job-constraints-supported: what a queue publishes, what it refuses, and what comes out of the printer."""

import pytest

from ippcaps import check, resolve
from ippcodec import Attributes, Tag, Value
from tests.ippcaps.samples import A4, A5, offer_of, size
from tests.ippcaps.test_real_printers import read
from tests.printrender.printing import LONG, MARGINS, SHORT
from tests.support import documents, needs
from tests.support.pile import numbered
from tests.support.pile_printer import described
from tests.support.pile_ways import pile_of

ONE = "one-sided"
LABELS = {"media-type": "labels"}
NO_DUPLEX_ON_A5 = "The printer cannot combine sides two-sided-long-edge with A5 paper"


def rule(name, **members):
    return {"resolver-name": Value(Tag.NAME, name), **{k.replace("_", "-"): v for k, v in members.items()}}


def printer(constraints=None, resolvers=None, **changes):
    return described(
        paper=(A4, A5),
        dpi=60,
        media_type_supported=["stationery", "labels"],
        job_constraints_supported=constraints
        or [rule("size", sides=[LONG, SHORT], media=A5), rule("type", sides=[LONG, SHORT], media_col=LABELS)],
        job_resolvers_supported=resolvers
        or [rule("size", sides=ONE), rule("type", sides=ONE, media_col={"media-type": "stationery"})],
        **changes,
    )


def printed(device, job, *, page=documents.A4, defaults=None, enforced=None):
    """Checked and resolved as a job from IPP is."""
    verdict = check(Attributes.of(job), offer_of(device, defaults=defaults, enforced=enforced))
    queue = {"defaults": Attributes.of(defaults or {}), "enforced": Attributes.of(enforced or {})}
    ticket = resolve(verdict.accepted, **queue, origins=True)
    pile = pile_of(
        numbered(1, 2, size=page), device, **{option.name: list(option.values) for option in ticket}
    )
    pile.warnings += verdict.changes
    return pile


@pytest.mark.parametrize(
    "case",
    [
        {"job": {"sides": LONG, "media": A5}},
        {
            "job": {
                "Duplex": Value(Tag.NAME, "DuplexNoTumble"),
                "media-col": {"media-size": size(14816, 20990)},
            }
        },
        {"job": {"media": A5}, "defaults": {"sides": LONG}},
        {"job": {"sides": LONG}, "defaults": {"media": A5}},
        {"job": {"sides": LONG}, "enforced": {"media": A5}},
        {"job": {"sides": LONG}, "page": documents.A5},
    ],
    ids=["job", "spelt otherwise", "default sides", "default paper", "enforced paper", "our choice"],
)
def test_the_resolver_is_followed_and_the_job_says_so(case):
    pile = printed(printer(), **case)
    assert (str(pile), pile.sizes) == ("1 2", [(148, 210)] * 2)
    assert pile.warnings == [f"{NO_DUPLEX_ON_A5}, so sides was changed to one-sided."]


@pytest.mark.parametrize("job", [{"media": A5}, {}])
def test_what_is_enforced_stays_and_the_paper_gives_way(job):
    pile = printed(printer(), job, page=documents.A5, enforced={"sides": LONG})
    assert (str(pile), pile.sizes) == ("1/2", [(210, 297)])
    assert set(pile.warnings) == {f"{NO_DUPLEX_ON_A5}, so other paper was used."}


@pytest.mark.parametrize(
    ("job", "defaults", "expected"),
    [
        ({"sides": LONG}, {"media-col": LABELS}, ("1/2", "stationery")),
        ({"media-col": LABELS}, {"sides": LONG}, ("1 2", "labels")),
    ],
)
def test_a_default_gives_way_before_the_jobs_own_choice(job, defaults, expected):
    pile = printed(printer(), job, defaults=defaults)
    assert (str(pile), pile.sheets[0].media["media-type"]) == expected


def test_the_type_in_the_tray_counts():
    tray = {"media-size": size(21000, 29700), "media-source": "tray-1", **LABELS}
    assert str(printed(printer(media_col_ready=tray), {"sides": LONG})) == "1 2"


def test_a_job_without_a_conflict_is_left_alone():
    pile = printed(printer(), {"sides": LONG, "media": A4})
    assert (str(pile), pile.warnings) == ("1/2", [])


@pytest.mark.parametrize(
    "resolvers",
    [rule("other", sides=ONE), rule("size", sides=SHORT), rule("size", media=A5), rule("size", sides=7)],
    ids=["none", "no help", "the same", "nonsense"],
)
def test_without_a_usable_resolver_the_option_is_left_out(resolvers):
    pile = printed(printer(resolvers=[resolvers]), {"sides": LONG, "media": A5})
    assert (str(pile), pile.warnings) == ("1 2", [f"{NO_DUPLEX_ON_A5}, so sides was left out."])


def test_resolvers_that_undo_each_other_come_to_an_end():
    constraints = [rule("a", sides=LONG, media=A5), rule("b", sides=SHORT, media=A5)]
    device = printer(constraints, [rule("a", sides=SHORT), rule("b", sides=LONG)])
    assert len(printed(device, {"sides": LONG, "media": A5}).sides) == 2


def test_a_pool_publishes_and_checks_the_constraints_of_every_member():
    other = printer([rule("size", print_quality=3, media=A5)], [rule("size", print_quality=4)])
    offer = offer_of(printer(), printer(), other)
    resolvers = {r.first("resolver-name"): r for r in offer.attributes.all("job-resolvers-supported")}
    constraints = offer.attributes.all("job-constraints-supported")
    assert [resolvers[c.first("resolver-name")].names()[1] for c in constraints] == [
        "sides",
        "sides",
        "print-quality",
    ]
    verdict = check(Attributes.of({"media": A5, "sides": LONG, "print-quality": 3}), offer)
    assert verdict.accepted == Attributes.of({"media": A5, "sides": ONE, "print-quality": 4})
    assert verdict.unsupported.names() == ["sides", "print-quality"]


def test_a_constraint_that_cannot_arise_is_not_published():
    assert "job-constraints-supported" not in offer_of(printer(), enforced={"sides": ONE}).attributes


@pytest.mark.parametrize(
    ("media", "allowed"),
    [
        ({"media": A4}, True),
        ({"media": A5}, False),
        ({"media-col": {"media-size-name": A4, **LABELS}}, False),
    ],
)
def test_a_laserjet_means_either_its_sizes_or_its_types(media, allowed):
    offer = offer_of(read(needs.shared("printers/hp-laserjet-400-m401dw.ipp")))
    assert (not check(Attributes.of({"sides": LONG, **media}), offer).changes) == allowed


def test_an_officejet_gets_all_its_margins_back_where_it_cannot_do_without():
    offer = offer_of(read(needs.shared("printers/hp-officejet-pro-6970.ipp")))
    asked = {"media-size-name": "na_legal_8.5x14in", **dict.fromkeys(MARGINS, 0)}
    media_col = check(Attributes.of({"media-col": asked}), offer).accepted.first("media-col")
    assert [media_col.first(name) for name in MARGINS] == [296] * 4
