"""The preview beside the pile that comes out, and choices that are settled before a job is accepted."""

import base64
import io
import subprocess

import pytest
from PIL import Image, ImageFilter

from tests.printrender.printing import share_apart
from tests.support import needs
from tests.support.documents import drawn
from tests.support.pile import numbered
from tests.support.pile_printer import described

PDF = "application/pdf"
LONG = "two-sided-long-edge"
RED = drawn([b"1 0 0 rg 100 300 300 400 re f"] * 2)
TO_THE_EDGE = drawn([b"2 2 40 40 re 550 796 40 40 re f"])
CASES = {
    "face up, four to a side, landscape": (
        {"face_up": True},
        [numbered(*range(1, 9))],
        {"page-ranges": "2-7", "number-up": 4, "orientation-requested": "landscape"},
    ),
    "two-sided copies in reverse": (
        {},
        [numbered(1, 2, 3)],
        {"sides": LONG, "copies": 2, "page-delivery": "reverse-order-face-down"},
    ),
    "grey, and shrunk to the margins": ({}, [RED, TO_THE_EDGE], {"print-color-mode": "monochrome"}),
    "left to the printer": ({"formats": [PDF]}, [RED], {"copies": 2, "print-color-mode": "color"}),
}


def decoded(side):
    return Image.open(io.BytesIO(base64.b64decode(side["png"]))).convert("RGB")


def share_that_differs(one, other):
    assert one.size == pytest.approx(other.size, abs=1)
    blurred = (image.crop((0, 0, 820, 1160)).filter(ImageFilter.BoxBlur(1)) for image in (one, other))
    return share_apart(*blurred, 100)


@pytest.mark.parametrize(("printer", "documents", "options"), CASES.values(), ids=CASES)
def test_the_preview_has_the_pixels_that_the_printer_got(room, printer, documents, options):
    api, switches = room.service.api, dict(printer)
    with room.queue(described(*switches.pop("formats", ()), **switches)) as queue:
        answers = [api.post("uploads/", data={"queue": queue.name}, files={"document": d}) for d in documents]
        job = {"queue": queue.name, "uploads": [each.json()["id"] for each in answers], "attributes": options}

        def previewed(number):
            return api.post("previews/", json=job | {"sheet": number, "dpi": 100}).raise_for_status().json()

        shown = [previewed(number) for number in range(1, previewed(1)["sheets"] + 1)]
        printed = room.service.wait_for(api.post("jobs/", json=job).raise_for_status().json()["id"])
        pile = queue.printer.take_pile()
        assert api.get(f"jobs/{printed['id']}/preview/?sheet=2&dpi=100").json() == shown[1]

    sides = [decoded(side) for each in shown for side in each["sheet"]["sides"]]
    assert (len(shown), shown[0]["sheet"]["margins"]) == (len(pile.sheets), [423] * 4)
    for side, on_paper in zip(sides, pile.sides, strict=True):
        assert share_that_differs(side, on_paper.image) < 0.0005
    assert max(share_that_differs(side, Image.new("RGB", side.size, "white")) for side in sides) > 0.01


def refused_by_lp(room, queue, *options):
    (path := room.folder / "three.pdf").write_bytes(numbered(1, 2, 3))
    command = [needs.program("lp"), "-h", f"127.0.0.1:{room.service.port}", "-d", queue.name, *options, path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode != 0
    jobs = room.service.api.get("jobs/", params={"queue": queue.name}).json()["results"]
    assert {job["state"] for job in jobs} <= {"aborted"}
    return done.stderr


def test_lp_is_told_of_a_range_past_the_end_and_of_a_finishing_by_name(room):
    with room.queue(described(stapler=True)) as queue:
        assert "the last page is number 3" in refused_by_lp(room, queue, "-P", "7-9")
        assert "20 (staple-top-left)" in refused_by_lp(room, queue, "-o", "finishings=staple")
