"""Which pages go on which sheets, and in which order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ippcaps import Device
from ippcaps.keywords import LAST_PAGE_FIRST
from ippcaps.repair import of_type, one
from ippcodec import Attributes, Range
from printrender.layout.page_setup import PageSetup, overridden, page_setup
from printrender.plan import Input, Side, Survey

_LAST = 2**31 - 1  # PWG 5100.6: MAX is the last page, document or copy, and MAX-1 the one before it.


@dataclass
class Document:
    number: int  # From 1. The cover is 0.
    input: Input
    survey: Survey | None  # None for a format that we do not read.
    setup: PageSetup
    selected: Sequence[int] = ()  # Indexes of the pages to print, in the order of reading.
    overrides: list[tuple[Attributes, PageSetup]] = field(default_factory=list)
    runs_on: bool = False  # It begins where the document before it ends, even in mid-side.

    def take_overrides(self, device: Device, documents: int) -> None:
        ticket = self.setup.ticket
        self.overrides = [
            (override, page_setup(overridden(ticket, override), device, self.survey and self.survey.size))
            for override in of_type(ticket, "overrides", Attributes)
            if _selects(override, "document-numbers", self.number, documents)
        ]

    @property
    def copies_differ(self) -> bool:
        return any("document-copies" in override for override, _ in self.overrides)

    def setup_of(self, index: int, copy: int, copies: int) -> PageSetup:
        pages = self.survey.pages if self.survey else 0
        for override, special in self.overrides:
            if _selects(override, "pages", index + 1, pages) and _selects(
                override, "document-copies", copy, copies
            ):
                return special
        return self.setup.by_page.get(index, self.setup)


class Sheet(NamedTuple):
    setup: PageSetup
    sides: list[list[tuple[int, int]]]  # The pages on each, as document number and page index.


def _selects(override: Attributes, name: str, number: int, count: int) -> bool:
    def resolved(bound: int) -> int:
        return count - (_LAST - bound) if bound >= _LAST - 1 else bound

    ranges = of_type(override, name, Range)
    return not ranges or any(resolved(r.lower) <= number <= resolved(r.upper) for r in ranges)


def select(documents: Sequence[Document], ticket: Attributes, *, joined: bool) -> None:
    """RFC 8011 5.2.7: pages are counted within each document, unless the documents are joined into one."""
    ranges, before = of_type(ticket, "page-ranges", Range), 0
    parity = {"odd": 0, "even": 1}.get(one(ticket, "page-set", str) or "")
    for document in documents:
        if document.survey is None:
            continue
        count, up = document.survey.pages, document.setup.layout.number_up
        spans = [range(max(0, r.lower - 1 - before), min(count, r.upper - before)) for r in ranges]
        chosen = sorted({index for span in spans for index in span}) if ranges else range(count)
        if parity is not None and up == 1:
            chosen = [index for index in chosen if (before + index) % 2 == parity]
        elif parity is not None:  # Sides, as in CUPS: the other half is for their backs.
            chosen = [index for place, index in enumerate(chosen) if place // up % 2 == parity]
        came_reversed = ticket.first("page-order-received") == LAST_PAGE_FIRST
        document.selected = [count - 1 - index for index in chosen] if came_reversed else chosen
        before += count * joined


def one_copy(documents: Sequence[Document], copy: int, copies: int, *, run_on: bool) -> list[Sheet]:
    """Other media starts a new sheet. So does the next document, unless they are to run on."""
    sheets: list[Sheet] = []
    for document in documents:
        for position, index in enumerate(document.selected):
            wanted = document.setup_of(index, copy, copies)
            last = sheets[-1] if sheets and (position or run_on or document.runs_on) else None
            if last is None or not _alike(last.setup, wanted):
                sheets.append(Sheet(wanted, [[]]))
            elif len(last.sides[-1]) == wanted.layout.number_up:
                if wanted.duplex and len(last.sides) == 1:
                    last.sides.append([])
                else:
                    sheets.append(Sheet(wanted, [[]]))
            sheets[-1].sides[-1].append((document.number, index))
    return sheets


def _alike(this: PageSetup, other: PageSetup) -> bool:
    return this is other or (this.layout == other.layout and this.attributes == other.attributes)


def turned_over(sheet: Sheet) -> Sheet:
    """With its back first, so that the pages of a two-sided sheet stay together in reverse order."""
    if not sheet.setup.duplex:
        return sheet
    front, back = (*sheet.sides, [])[:2]
    return Sheet(sheet.setup, [back, front])


def sides(sheets: Sequence[Sheet], *, pad_last: bool = False) -> Iterator[Side]:
    """With a blank back wherever the printer would otherwise put the next sheet's front there."""
    for number, sheet in enumerate(sheets, start=1):
        for index, pages in enumerate(sheet.sides):
            yield Side(sheet.setup.layout, tuple(pages), back=index == 1)
        if sheet.setup.duplex and len(sheet.sides) == 1 and (pad_last or number < len(sheets)):
            yield Side(sheet.setup.layout, (), back=True)
