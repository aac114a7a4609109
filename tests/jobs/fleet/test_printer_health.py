from ippcodec import Attributes
from jobs.fleet import printer_health
from jobs.models import Printer


def test_a_tray_that_fills_is_no_change_in_what_the_printer_can_do(db):
    printer = Printer.objects.create(name="office", uri="ipp://127.0.0.1/ipp/print")

    def revision(tray):
        reply = Attributes.of({"printer-output-tray": tray})
        return printer_health.answered(printer, reply, whole=True).revision

    first = revision(b"remaining=100;status=0;pagedelivery=faceUp;")
    assert revision(b"remaining=20;status=4;pagedelivery=faceUp;") == first
    assert revision(b"remaining=20;status=4;pagedelivery=faceDown;") != first
