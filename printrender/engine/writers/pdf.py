"""Writing sides as a PDF, with qpdf. Text and drawings stay as they are."""

import tempfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pikepdf
from pikepdf import Dictionary, Name

from printrender.engine import progress
from printrender.engine.geometry import upside_down
from printrender.engine.reader import Reader, placements
from printrender.plan import Side, Size


def write(readers: Mapping[int, Reader], sides: Sequence[Side], target: Path) -> None:
    with pikepdf.new() as document, tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        forms = {}
        for number, reader in readers.items():
            indexes = {index for side in sides for owner, index in side.pages if owner == number}
            for index, made in reader.forms(indexes, document, Path(scratch, str(number))):
                forms[number, index] = made
        for side in sides:
            add_page(
                document, side.layout.size, _content(readers, side), [forms[page] for page in side.pages]
            )
            progress.page_done()
        with open(target, "wb") as file:
            version = "1.5" if "/OCProperties" in document.Root else "1.4"
            document.save(file, min_version=version, progress=lambda _: progress.page_done())


def _content(readers: Mapping[int, Reader], side: Side) -> bytes:
    to_pdf, steps = upside_down(side.layout.size[1]), []
    for position, (reader, index, placed) in enumerate(placements(readers, side)):
        clip = to_pdf.box(placed.clip)
        matrix = upside_down(reader.size(index)[1]).then(placed.matrix).then(to_pdf)
        rectangle = operands([clip.left, clip.top, *clip.size])
        steps.append(b"q %s re W n %s cm /P%d Do Q" % (rectangle, operands(matrix), position))
    return b"\n".join(steps)


def operands(numbers: Iterable[float]) -> bytes:
    return b" ".join((b"%.9f" % number).rstrip(b"0").rstrip(b".") for number in numbers)


def add_page(document: pikepdf.Pdf, size: Size, content: bytes, forms: Sequence[pikepdf.Object]) -> None:
    """The content names the forms /P0, /P1 and so on."""
    page = Dictionary(
        Type=Name.Page,
        MediaBox=[0, 0, *(round(side, 3) for side in size)],
        Contents=document.make_stream(content),
        Resources=Dictionary(XObject=Dictionary({f"/P{number}": each for number, each in enumerate(forms)})),
    )
    document.pages.append(pikepdf.Page(document.make_indirect(page)))


def form(document: pikepdf.Pdf, size: Size, content: bytes, resources: pikepdf.Object) -> pikepdf.Object:
    return document.make_stream(
        zlib.compress(content),
        Filter=Name.FlateDecode,
        Type=Name.XObject,
        Subtype=Name.Form,
        BBox=[0, 0, *size],
        Resources=resources,
    )
