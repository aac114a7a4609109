"""The job groups that we make, before a printer that checks them as strictly as it can."""

from contextlib import closing
from http.client import HTTPConnection

import pytest

from ippcodec import Group, GroupTag, Message, Operation, Range, Status, decode, encode
from tests.printrender.printing import A4, LONG, PDF, PWG, URF, dpi, options
from tests.support import programs
from tests.support.documents import pdf

TICKETS = [
    {},
    {"copies": 2, "sides": LONG, "print_quality": 3, "print_color_mode": "monochrome"},
    {"number_up": 2, "page_ranges": Range(2, 9), "printer_resolution": dpi(600), "job_sheets": "standard"},
    {
        "media_col": {"media-size-name": A4, "media-source": "main"},
        "orientation_requested": 4,
        "page_ranges": Range(1, 1),
    },
]


def ask(device, operation, job=None, **fields):
    first = options(
        attributes_charset="utf-8", attributes_natural_language="en", printer_uri=device.uri, **fields
    )
    groups = [Group(GroupTag.OPERATION, first), *([Group(GroupTag.JOB, job)] if job else [])]
    body, headers = encode(Message((2, 0), operation, 1, groups)), {"Content-Type": "application/ipp"}
    with closing(HTTPConnection("localhost", device.port, timeout=60)) as connection:
        connection.request("POST", "/ipp/print", body, headers)
        return decode(connection.getresponse().read(), lenient=True)


@pytest.mark.parametrize("format", [PDF, PWG, URF])
def test_ippeveprinter_accepts_every_part_with_fidelity(prepare, format):
    with programs.ippeveprinter([format]) as device:
        described = ask(device, Operation.GET_PRINTER_ATTRIBUTES).group(GroupTag.PRINTER)
        for ticket in TICKETS:
            for part in prepare(pdf(pages=2), described, **ticket).parts:
                fields = {"document_format": part.format, "ipp_attribute_fidelity": True}
                reply = ask(device, Operation.VALIDATE_JOB, part.attributes, **fields)
                assert (part.format, reply.code) == (format, Status.OK), reply.group(GroupTag.UNSUPPORTED)
