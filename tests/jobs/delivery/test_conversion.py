"""Which jobs share a child while they are planned, and what of a draft can be sent."""

import pytest

import printrender
from ippcodec import Attributes
from jobs.delivery import conversion, drafts
from jobs.models import Job
from jobs.storage import spool

ANN = {"user_name": "ann", "anonymous": True, "address": "127.0.0.2"}


@pytest.mark.parametrize(
    ("one", "other", "shared"),
    [
        ({"owner_id": 1}, {"owner_id": 1, "address": "127.0.0.2"}, True),
        ({"owner_id": 1}, {"owner_id": 2}, False),
        (ANN, ANN, True),
        (ANN, ANN | {"user_name": "ben"}, False),
        (ANN, ANN | {"address": "127.0.0.3"}, False),
        (ANN, ANN | {"anonymous": False, "owner_id": 1}, False),
        (ANN, ANN | {"anonymous": False}, False),  # Her account was deleted.
        (ANN | {"address": ""}, ANN | {"address": ""}, False),
    ],
)
def test_only_one_persons_jobs_meet_in_a_child(one, other, shared):
    assert (conversion._person(Job(**one)) == conversion._person(Job(**other))) == shared


def test_the_top_of_the_first_side_can_be_read_and_counts_as_a_side(db, monkeypatch):
    path, seen = spool.new_work_folder(1) / "raster", []
    draft = drafts.Draft(1, printrender.Part(path, "image/urf", Attributes(), 2, True), drafts.Room())
    monkeypatch.setitem(drafts._drafts, draft.file, draft)

    def make(part, *, on_start, on_side, **options):
        part.path.write_bytes(b"top, bottom, next")
        pieces = draft.read()
        for tell in (lambda: on_start(3), lambda: on_side(1, 11), lambda: on_side(2, 17)):
            tell()
            seen.append((next(pieces), draft.sides_in(draft.ready)))
        return []

    monkeypatch.setattr(printrender, "make", make)
    draft.make()
    assert seen == [(b"top", 1), (b", bottom", 1), (b", next", 2)]
