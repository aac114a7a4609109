"""A second real printer: LPrint, which drives a Zebra."""

import zxingcpp

from ippgateway.outbound import setup
from tests.support import needs
from tests.support.domain import forward, submit
from tests.support.lprint import graphics, lprint
from tests.support.programs import wait_until

CASES = needs.ROOT / "tests/cases"


def test_a_pdf_label_and_a_zpl_file_reach_the_zebra(owner, admin):
    with lprint() as printer:
        setup.add_printer(admin, name="zebra", uri=printer.uri)

        def printed(name, **options):
            printer.received.clear()
            job = submit(owner, "zebra", (CASES / name).read_bytes(), options)
            wait_until(lambda: forward() or job.refresh_from_db() or job.ended)
            assert (job.state_keyword, job.warnings) == ("completed", [])
            wait_until(lambda: printer.received.endswith(b"^FS\n^XZ\n"))
            return bytes(printer.received)

        (label,) = graphics(printed("label-image-in.pdf"))
        zpl = printed("label.zpl", copies=3)

    assert zpl.count((CASES / "label.zpl").read_bytes()) == zpl.count(b"^XA") == 3
    assert label.size == (816, 6 * 203)  # Its rows are whole octets.
    codes = zxingcpp.read_barcodes(label)
    assert sorted(code.text for code in codes) == [f"1Z999AA1{number}2345" for number in range(8)]
    for code in codes:
        top, bottom = code.position.top_left.y, code.position.bottom_left.y
        lines = [label.crop((0, y, label.width, y + 1)) for y in range(top, bottom)]
        read = [zxingcpp.read_barcode(line.resize((label.width, 8))) for line in lines]
        assert len(read) > 50 and {each and each.text for each in read} == {code.text}
