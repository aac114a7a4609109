from contextlib import ExitStack

import pytest

from ippcodec import Operation
from ippgateway.outbound.setup import add_printer
from tests.support.pile_printer import PilePrinter, described


@pytest.fixture
def raster(admin):
    """Makes a raster printer with the queue "raster". It takes PilePrinter's switches, and `attributes`."""
    with ExitStack() as stack:

        def make(*, one_step=False, attributes=None, **switches):
            attributes = described(dpi=50, **attributes or {})
            if one_step:
                listed = set(attributes.all("operations-supported")) - {Operation.CREATE_JOB}
                attributes.put("operations-supported", *listed)
            printer = stack.enter_context(PilePrinter(attributes, **switches))
            add_printer(admin, name="raster", uri=printer.uri)
            return printer

        yield make
