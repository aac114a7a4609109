import pytest

from ippcodec import Attributes
from ippgateway.outbound.client import Document, Endpoint, PrinterClient
from tests.ippgateway.outbound.client.stand_ins import CONTENT, LARGE, PickyPrinter


@pytest.fixture
def document(tmp_path):
    (path := tmp_path / "a.pdf").write_bytes(CONTENT)
    return Document(path, "application/pdf")


@pytest.fixture
def large(tmp_path):
    with (path := tmp_path / "large.pdf").open("wb") as file:
        file.truncate(LARGE)
    return Document(path, "application/pdf")


@pytest.fixture
def send(document):
    """Print-Job from a new client, to a URI or an Endpoint."""

    def send(to, name="Report", document=document, **limits):
        client = PrinterClient(to if isinstance(to, Endpoint) else Endpoint(to), **limits)
        return client.print_job(name, "ann", Attributes(), document)

    return send


@pytest.fixture
def fake():
    with PickyPrinter() as printer:
        yield printer
