"""How much a job prints, counted on the pile that `plan_job` would send."""

import hashlib
import time
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from printrender import children
from printrender.layout.sheets import Document, Sheet
from printrender.model import Limits
from printrender.pile import Pile, in_grey, version

_PATIENCE = 20.0  # Seconds of looking for colour in one job. A page that was not reached counts as having it.
_REMEMBERED = 64  # Documents. One is priced again for each printer, and for each change of its options.


class Tally(NamedTuple):
    sides: int  # With something on them, in every copy.
    colour_sides: int
    sheets: int
    counted: bool  # False where a document is not read. Each copy of it is then taken for one side.


def tally(pile: Pile, limits: Limits) -> Tally:
    deadline, sides, sheets = time.monotonic() + _PATIENCE, 0, 0
    may_have_colour: Counter[tuple[tuple[int, int], ...]] = Counter()
    for sheet, copies in _sheets(pile):
        printed = [tuple(pages) for pages in sheet.sides if pages]
        sides, sheets = sides + len(printed) * copies, sheets + copies
        drawn = all(pile.documents[number].survey for side in printed for number, _ in side)
        if not (in_grey(sheet.setup, pile) if drawn else pile.device.prints_grey(sheet.setup.attributes)):
            may_have_colour.update(dict.fromkeys(printed, copies))
    pages = {page for side in may_have_colour for page in side}
    coloured = {
        (number, index)
        for number, document in pile.documents.items()
        for index in _coloured(document, sorted(i for n, i in pages if n == number), limits, deadline)
    }
    colour_sides = sum(count for side, count in may_have_colour.items() if not coloured.isdisjoint(side))
    return Tally(sides, colour_sides, sheets, pile.whole)


def _sheets(pile: Pile) -> Iterator[tuple[Sheet, int]]:
    """Each with how many copies of it the printer makes."""
    for batch in pile.batches:
        yield from ((sheet, batch.copies) for sheet in batch.sheets)
    for number, document in pile.documents.items():
        if document.survey is None:
            yield Sheet(document.setup, [[(number, 0)]]), document.setup.ticket.first("copies", 1)


def _coloured(document: Document, indexes: list[int], limits: Limits, deadline: float) -> list[int]:
    if not indexes or document.survey is None:
        return indexes
    if document.survey.grey:
        return []
    known = _known(_digest(document.input.path, version(document.input)), document.input.format)
    if (unseen := [i for i in indexes if i not in known]) and (left := deadline - time.monotonic()) > 0:
        found = children.run("coloured_pages", document.input, unseen, left, limits=limits)
        known.update(zip(unseen, map(bool, found if isinstance(found, list) else []), strict=False))
    return [index for index in indexes if known.get(index, True)]


@lru_cache(_REMEMBERED)
def _digest(path: Path, version: object) -> bytes:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.digest()


@lru_cache(_REMEMBERED)
def _known(digest: bytes, format: str) -> dict[int, bool]:
    """Whether each page has colour, for the caller to fill in. By content, as each upload is a new file."""
    return {}
