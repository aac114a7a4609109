"""Which documents share a child while they are planned, and what of a draft can be sent."""

import pytest
from django.contrib.auth.models import User

import printrender
from ippcodec import Attributes
from jobs.delivery import drafts
from jobs.intake import submission
from jobs.people.access import Actor
from jobs.storage import spool
from printrender import children, inspection
from tests.support.documents import pdf
from tests.support.domain import finish, submit

HERE, THERE = "127.0.0.2", "127.0.0.3"


@pytest.fixture
def most_in_one_child(monkeypatch):
    """Call it for the most documents that any child has been handed."""

    def call(child, request, *more):
        if request.content:
            handed.setdefault(child, set()).add(request.content)
        return real(child, request, *more)

    handed, real = {}, children._Child.call
    monkeypatch.setattr(children._Child, "call", call)
    monkeypatch.setattr(children, "_IDLE_LIFETIME", 600)
    monkeypatch.setattr(children, "_idle", idle := children._Idle())
    yield lambda: max(map(len, handed.values()))
    for _, child in idle._children:
        child.drop()


def actor(account, name, address):
    return Actor(account and User.objects.get_or_create(username=account)[0], address, claimed_name=name)


@pytest.mark.parametrize(
    ("one", "other", "most"),
    [
        (("ann", "", HERE), ("ann", "", THERE), 2),
        (("ann", "", HERE), ("ben", "", HERE), 1),
        ((None, "ann", HERE), (None, "ann", HERE), 2),
        ((None, "ann", HERE), (None, "ben", HERE), 1),
        ((None, "ann", HERE), (None, "ann", THERE), 1),
        ((None, "ann", HERE), ("ann", "ann", HERE), 1),
        ((None, "", HERE), (None, "", HERE), 1),
    ],
)
def test_only_one_persons_documents_meet_in_a_child(admin, office, most_in_one_child, one, other, most):
    jobs = [submit(actor(*who), office, pdf(f"page {number}")) for number, who in enumerate((one, other))]
    for again in (False, True):
        inspection._files.clear()  # As in another process.
        for job in jobs:
            printed = finish(submission.print_again(admin, job.id, "rest").job if again else job)
            assert printed.state_keyword == "completed"
    assert most_in_one_child() == most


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
