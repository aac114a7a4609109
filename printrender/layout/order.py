"""The order of the pile, and the order of sending that gives it on this printer's tray."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ippcaps import Device
from ippcaps.formats import PDF, PWG, RAW, essence
from ippcaps.keywords import IN_REVERSE, LAST_PAGE_FIRST
from ippcaps.printer.output import Stacking, stacking
from ippcodec import Attributes
from printrender.layout.batches import Batch
from printrender.layout.sheets import Document
from printrender.model import Part

Step = Part | Batch  # A document as it is, or sheets for us to draw.


@dataclass(frozen=True)
class Order:
    tray: Stacking
    reverse: bool  # The pile is to begin with the last page.
    came_reversed: bool
    half: bool  # Only the odd or the even pages.
    settled: bool  # The pages are in the order to send them.

    @classmethod
    def of(cls, ticket: Attributes, device: Device, *, settled: bool) -> "Order":
        tray, came_reversed = stacking(device, ticket), ticket.first("page-order-received") == LAST_PAGE_FIRST
        if came_reversed:  # The client has judged that this printer needs it.
            tray = tray._replace(leaves_pdf=False)
        reverse = ticket.first("page-delivery") in IN_REVERSE and not settled
        return cls(tray, reverse, came_reversed, ticket.first("page-set", "all") != "all", settled)

    def _by_tray(self, format: str) -> bool:
        return self.tray.reverses(essence(format)) and not self.settled

    def _must_reverse(self, document: Document) -> bool:
        return self.reverse ^ self.came_reversed ^ self._by_tray(document.input.format)

    def suits(self, document: Document) -> bool:
        """Whether the pages are right in the order that the file has them."""
        assert document.survey
        whole, up = len(document.selected) == document.survey.pages, document.setup.layout.number_up
        if self.came_reversed and document.survey.pages > 1:
            # The printer would count and pair them from the wrong end.
            pairs = document.setup.duplex and document.survey.pages % 2
            return whole and up == 1 and not pairs and not self._must_reverse(document)
        if self.half and not whole:
            return False
        sides = math.ceil(len(document.selected) / up)
        begins_blank = self.reverse and document.setup.duplex and sides % 2 and not self.tray.delivery
        return sides == 1 or not (begins_blank or self._must_reverse(document))

    def not_applied(self, document: Document) -> list[str]:
        """Warnings for a document that we cannot change. Raw jobs are labels, which lie in no tray."""
        format, warnings = essence(document.input.format), []
        if document.survey and document.survey.pages == 1:
            return []
        if self.half:
            warnings.append(
                f"page-set was not applied: the server cannot pick pages from a document in {format}."
            )
        if self._must_reverse(document) and (self.reverse or format != RAW):
            warnings.append(
                f"The pages may lie in the wrong order: the server cannot reverse a document in {format}."
            )
        return warnings

    def pile(self, cover: Sequence[Batch], body: list[Step]) -> list[Step]:
        """From the top, in as few printer jobs as can be. The cover lies on top in either order."""
        if self.reverse:
            turning = not self.tray.delivery
            body = [s.in_reverse(turning=turning) if isinstance(s, Batch) else s for s in reversed(body)]
        steps: list[Step] = []
        for step in (*cover, *body):
            last = steps[-1] if steps else None
            if not (isinstance(last, Batch) and isinstance(step, Batch) and last.absorb(step)):
                steps.append(step)
        return steps

    def to_send(self, pile: list[Step], parts_of: Callable[[Batch], list[Part]]) -> list[Part]:
        parts: list[Part] = []
        for step in pile:
            if isinstance(step, Part):
                parts.append(step)
            elif self._by_tray(PDF if step.as_pdf else PWG):
                # A face-up tray shows the side printed last. With page-delivery it shows the first.
                parts += reversed(parts_of(step.in_reverse(turning=not self.tray.delivery)))
            else:
                parts += parts_of(step)
        if self.tray.delivery:
            delivery = Attributes.of({"page-delivery": self.tray.delivery})
            parts = [replace(part, attributes=Attributes([*part.attributes, *delivery])) for part in parts]
        return parts[::-1] if self._last_job_on_top else parts

    @property
    def _last_job_on_top(self) -> bool:
        if (
            self.settled
        ):  # Pieces of one job follow each other as its pages did, unless the printer reverses those.
            return self.tray.delivery.startswith("reverse-order")
        return self.tray.face_up
