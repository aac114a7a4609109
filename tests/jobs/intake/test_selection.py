import pytest

from ippcodec import Attributes, Range
from jobs.errors import Unsupported
from jobs.intake import submission
from jobs.intake.documents import Upload
from jobs.intake.submission import JobRequest
from tests.support.documents import pdf


def test_a_range_past_the_end_is_refused_when_an_open_job_is_closed(owner, office):
    beyond = Attributes.of({"page-ranges": Range(4, 9)})
    job = submission.create(owner, JobRequest(office, "ipp", attributes=beyond)).job
    submission.add_document(owner, job.id, Upload([pdf(pages=3)]), last=False)
    with pytest.raises(Unsupported, match="the last page is number 3"):
        submission.close(owner, job.id)
    job.refresh_from_db()
    assert job.state_keyword == "aborted"
