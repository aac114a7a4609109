import pytest

from ippcaps.identity import Identity
from ippcodec import Attributes

A, B = (f"urn:uuid:e3248000-80ce-11db-8000-30055c0a1b2{digit}" for digit in "12")
NIL = "urn:uuid:00000000-0000-0000-0000-000000000000"


def device(uuid=None, serial=None, model="HP Jet 1"):
    given = {"printer-uuid": uuid, "printer-device-id": serial and f"MFG:HP;SN:{serial};S:03;"}
    given["printer-make-and-model"] = model
    return Identity.of(Attributes.of({name: value for name, value in given.items() if value}))


@pytest.mark.parametrize(
    ("known", "seen", "verdict"),
    [
        (device(A), device(A.upper()), "surely"),
        (device(A), device(B), "not"),
        (device(A), device(), "not"),
        (device(A), device(NIL), "not"),
        (device(A), device(A, model="Hewlett-Packard Jet 1 series"), "maybe"),
        (device(A, "C1"), device(A, "C2"), "not"),
        (device(A, "C1"), device(B, "C1"), "surely"),
        (device(NIL, "C1"), device(NIL, "C2"), "not"),
        (device(None, "C1"), device(), "not"),
        (device(NIL, "0000"), device(NIL, "0000"), "maybe"),
        (device(NIL), device(NIL, model="HP Jet 2"), "not"),
        (device(), device(A, "C1"), "maybe"),
        (device(model=None), device(A), "maybe"),
    ],
)
def test_devices_are_told_apart_by_the_best_that_they_give(known, seen, verdict):
    assert (known.is_surely(seen), known.may_be(seen)) == (verdict == "surely", verdict != "not")
