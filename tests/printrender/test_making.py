"""Planning a job apart from drawing it, so that raster can be sent while it is made."""

import pickle

import pytest

import printrender
from ippcodec import Range
from printrender import DocumentError, Source, make, plan_job
from printrender.engine import progress, tasks
from printrender.engine.writers import raster
from tests.printrender.printing import COVER, LIMITS, options
from tests.support.documents import drawn, pdf, stream
from tests.support.pile_pages import PDF, URF, pages
from tests.support.pile_printer import STAPLE, described


@pytest.fixture
def planned(stored, tmp_path):
    def plan(data, printer, **ticket):
        sources = [Source(stored(data), PDF)]
        return plan_job(sources, options(**ticket), printer, tmp_path, limits=LIMITS, cover=COVER).parts

    return plan


def test_a_plan_draws_nothing_and_each_side_is_whole_when_it_is_reported(planned):
    (part,) = planned(pdf(pages=2), described(), copies=2)
    assert (part.path.exists(), part.impressions, pickle.loads(pickle.dumps(part))) == (False, 4, part)
    seen = []
    make(part, limits=LIMITS, on_side=lambda sides, size: seen.append((sides, part.path.read_bytes()[:size])))
    whole = part.path.read_bytes()
    assert [(sides, len(list(pages(part.format, [data])))) for sides, data in seen] == [
        (n, n) for n in (1, 2, 3, 4)
    ]
    assert all(whole.startswith(data) for _, data in seen) and seen[-1][1] == whole


@pytest.mark.parametrize(("number_up", "early"), [(1, True), (2, False)])
def test_the_top_of_a_first_side_with_one_page_can_be_sent_while_the_rest_is_drawn(
    planned, monkeypatch, number_up, early
):
    stripes = b" ".join(b"%d 0 m %d 842 l S" % (x, x + 200) for x in range(20, 380, 9))
    (part,) = planned(drawn([stripes] * 3), described(dpi=200), number_up=number_up)
    told = []
    monkeypatch.setattr(raster, "_BRISK", 600)
    monkeypatch.setattr(
        progress, "written", lambda sides, size: told.append((sides, size, part.path.read_bytes()))
    )
    tasks.convert(*part.recipe, part.path, LIMITS)
    counts = [sides for sides, _, _ in told]
    assert (counts.count(0) > 1, counts[counts.count(0) :]) == (early, [1, 2, 3][: part.impressions])
    assert all(data == told[-1][2][:size] for _, size, data in told)


def test_a_second_plan_makes_the_same_bytes_and_like_copies_share_a_file(planned):
    first, again = (
        planned(pdf(), described(URF, stapler=True), copies=2, finishings=STAPLE) for _ in range(2)
    )
    assert first[0] == first[1]
    for part in (first[0], again[0]):
        make(part, limits=LIMITS)
    assert first[0].path.read_bytes() == again[0].path.read_bytes()


def test_a_generous_limit_on_a_jobs_size_is_kept_without_drawing(planned):
    parts = planned(pdf(pages=60), described(job_k_octets_supported=Range(0, 100 << 10)))
    assert [(part.impressions, part.path.exists()) for part in parts] == [
        (27, False),
        (27, False),
        (6, False),
    ]


def test_a_failure_names_the_page_as_the_document_numbers_it(planned):
    broken = stream(b"this is not what deflate makes", b"/Filter /FlateDecode")
    (part,) = planned(drawn([broken, b"0 0 99 99 re f", b"0 0 99 99 re f"]), described(face_up=True))
    seen = []
    with pytest.raises(DocumentError, match=r"^Page 1 could not be printed\. The PDF is damaged") as failure:
        make(part, limits=LIMITS, on_side=lambda sides, size: seen.append(sides))
    assert (seen, failure.value.reason) == ([1, 2], "document-format-error")


def test_the_caller_can_stop_after_any_side(planned, stored):
    (part,) = planned(pdf(pages=500), described())

    def stop(sides, size):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        make(part, limits=LIMITS, on_side=stop)
    assert printrender.inspect(stored(pdf()), PDF, LIMITS).pages == 1  # No child is left in mid-answer.
