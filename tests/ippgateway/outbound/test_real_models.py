import pytest

from ippgateway.outbound import setup
from tests.support import needs
from tests.support.documents import pdf
from tests.support.domain import finish, submit
from tests.support.fake_printer import FakePrinter


@pytest.mark.parametrize("capture", needs.shared_files("printers/*.ipp"))
def test_two_copies_of_a_page_are_two_pages_in_a_form_that_the_model_lists(owner, admin, capture, tmp_path):
    with FakePrinter(capture) as device:
        setup.add_printer(admin, name="model", uri=device.uri)
        job = finish(submit(owner, "model", pdf(), {"copies": 2}))
    assert (job.state_keyword, job.impressions) == ("completed", 2)
    (printed,) = device.printed
    assert printed.format in device.attributes.all("document-format-supported")
