"""A pile's sheets as pictures, and the warnings that printing it would bring up."""

import math
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ippcaps.formats import PWG, URF
from printrender import children, plan
from printrender.errors import damaged
from printrender.layout import sheets
from printrender.layout.sheets import Document
from printrender.making import warnings_in
from printrender.model import Limits
from printrender.pile import Pile, answer, in_grey, version

_SHORT_EDGE, _MAX_PIXELS = 800, 5_000_000
_MAX_FILE, _PNG = 4 * _MAX_PIXELS, b"\x89PNG\r\n\x1a\n"


class Face(NamedTuple):
    pages: tuple[tuple[int, int], ...]  # Numbers of document and page, from 1. The cover is document 0.
    png: bytes


class Proof(NamedTuple):
    layout: plan.Layout
    grey: bool
    faces: list[Face]  # Two for a two-sided sheet, even if one is blank.


def proof(pile: Pile, index: int, look: plan.Look, folder: Path, limits: Limits) -> Proof:
    sheet = pile.sheet(index)
    layout, sides = sheet.setup.layout, list(sheets.sides([sheet], pad_last=True))
    inputs = {number: pile.documents[number].input for side in sides for number, _ in side.pages}
    most = 72 * math.sqrt(_MAX_PIXELS / math.prod(layout.size))
    dpi = min(most, look.dpi or 72 * _SHORT_EDGE / min(layout.size))
    look, targets = look._replace(dpi=dpi, grey=in_grey(sheet.setup, pile)), [folder / "1", folder / "2"]
    children.run("show", inputs, sides, look, *targets, limits=limits)
    faces = [
        Face(tuple((number, page + 1) for number, page in side.pages), _png(target))
        for side, target in zip(sides, targets, strict=False)
    ]
    return Proof(layout, look.grey, faces)


def _png(path: Path) -> bytes:
    with open(path, "rb") as file:
        content = file.read(_MAX_FILE)
    if not content.startswith(_PNG):
        raise damaged("document", "it cannot be drawn")
    return content


def warnings(pile: Pile, scratch: Path, limits: Limits) -> list[str]:
    """`scratch` is a folder that outlasts the pile."""
    found = list(pile.warnings)
    for document in pile.documents.values():
        if document.number and document.survey and document.selected:
            found += _of_content(document, scratch, limits) + _of_margins(document, limits)
    return list(dict.fromkeys(found))


def _of_content(document: Document, scratch: Path, limits: Limits) -> list[str]:
    """Most documents have none, and then no choice of their pages needs another look."""
    assert document.survey
    source, every, chosen = document.input, range(document.survey.pages), tuple(sorted(document.selected))
    found = _proofread(source, every, scratch, limits, version(source))
    if found and len(chosen) < len(every):
        return _proofread(source, chosen, scratch, limits, version(source))
    return found


@lru_cache(128)
def _proofread(
    document: plan.Input, indexes: tuple[int, ...] | range, scratch: Path, limits: Limits, version: object
) -> list[str]:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        return warnings_in(
            children.run("proofread", document, indexes, Path(folder, "unused"), limits=limits)
        )


def _of_margins(document: Document, limits: Limits) -> list[str]:
    """Only a page that may not be shrunk can lose its edge."""
    layout, is_raster = document.setup.layout, document.input.format in (PWG, URF)
    if layout.number_up > 1 or not any(layout.margins) or not (is_raster or layout.scaling == "none"):
        return []
    pages = document.selected[:1] if is_raster else document.selected
    sides = tuple(plan.Side(document.setup_of(n, 1, 1).layout, ((0, n),)) for n in pages)
    match answer("look_at_margins", (document.input, sides), limits, version(document.input)):
        case [_, found]:
            return warnings_in(found)
    return []
