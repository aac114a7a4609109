from ippcaps import check
from ippcodec import Attributes
from jobs.errors import Unsupported
from printsvc.web.printing import in_plain_words
from tests.ippcaps.samples import A5, offer_of
from tests.ippcaps.test_constraints import LONG, NO_DUPLEX_ON_A5, printer


def test_a_conflict_has_labels_for_people_and_keywords_for_programs():
    refusal = Unsupported(check(Attributes.of({"sides": LONG, "media": A5}), offer_of(printer())))
    assert in_plain_words(refusal) == "The printer cannot combine “Two-sided, long edge” with A5 paper."
    assert str(refusal) == f"{NO_DUPLEX_ON_A5}."
