"""How a printer stacks its sheets, which decides in which order it must be sent them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ippcaps import repair
from ippcaps.formats import PDF
from ippcaps.keywords import FACE_UP, IN_ORDER, IN_REVERSE
from ippcaps.printer.device import Device
from ippcodec import Attributes

_TRAYS = "printer-output-tray"
_MAX_TRAY = 1023  # Octets. PWG 5100.13 6.6.10.
_STRIPS = {"label", "labels", "receipt", "roll"}


class Stacking(NamedTuple):
    face_up: bool  # Then what is printed last lies on top.
    delivery: str = ""  # The page-delivery to send, to a printer that has it.
    leaves_pdf: bool = False  # A PDF is sent first page first, whatever the tray.

    def reverses(self, format: str) -> bool:
        """Whether the pages of one printer job end up last page first."""
        if self.delivery:
            return self.delivery in IN_REVERSE
        return self.face_up and not (self.leaves_pdf and format == PDF)


def stacking(device: Device, ticket: Attributes) -> Stacking:
    asked = [ticket.first("page-delivery"), device.attributes.first("page-delivery-default")]
    listed = [word for word in device.words("page-delivery-supported") if word in (*IN_ORDER, *IN_REVERSE)]
    if delivery := next((word for word in asked if word in listed), ""):
        return Stacking(delivery.endswith(FACE_UP), delivery)

    if _prints_a_strip(device):
        return Stacking(face_up=False)
    bins = device.words("output-bin-supported")
    usual = next(iter(device.words("output-bin-default") or bins), "")
    chosen = (repair.one(ticket, "output-bin", str) or "").lower()
    chosen = chosen if chosen in bins else usual
    stated = _tray_faces_up(device, bins.index(chosen) if chosen in bins else 0)
    if chosen in (FACE_UP, "face-down"):
        # A printer that has the whole PDF can order it. The name of an only bin does not say that it won't.
        unsure = chosen == FACE_UP and stated is None and len(bins) < 2 and device.takes(PDF)
        return Stacking(chosen == FACE_UP, leaves_pdf=unsure)
    return Stacking(bool(stated))


def _prints_a_strip(device: Device) -> bool:
    """Labels and receipts are taken off in the order of printing, though LPrint says that they face up."""
    kinds = set(device.words("printer-kind"))
    sources = set(device.words("media-source-supported")) - {"auto"}
    return bool((kinds and kinds <= _STRIPS) or (sources and all("roll" in source for source in sources)))


def with_lasting_trays(attributes: Attributes) -> Attributes:
    """With only how each output tray stacks. How full it is changes with every job."""
    if not (trays := attributes.all(_TRAYS)):
        return attributes
    kept = ("".join(f"{key}={value};" for key, value in _how_it_stacks(tray).items()) for tray in trays)
    lasting = attributes.copy()
    lasting.put(_TRAYS, *(tray.encode() for tray in kept))
    return lasting


def _how_it_stacks(tray: object) -> dict[str, str]:
    """HP's punctuation varies."""
    text = tray[:_MAX_TRAY].decode("latin-1") if isinstance(tray, bytes) else str(tray)[:_MAX_TRAY]
    return dict(re.findall(r"(pagedelivery|stackingorder) *= *([a-z]+)", text.lower()))


def _tray_faces_up(device: Device, index: int) -> bool | None:
    """Each value of printer-output-tray is for the bin in the same place."""
    trays = device.attributes.all(_TRAYS)
    found = _how_it_stacks(trays[index]) if index < len(trays) else {}
    by_order = {"lasttofirst": True, "firsttolast": False}.get(found.get("stackingorder", ""))
    return (
        {"faceup": True, "facedown": False}.get(found.get("pagedelivery", ""))
        if by_order is None
        else by_order
    )


def offered_bin(members: Sequence[Device], usual: str) -> str:
    """A queue's default bin. Clients that see "face-up" there reverse the pages, which is our work."""
    ours = usual == FACE_UP and not all(stacking(member, Attributes()).leaves_pdf for member in members)
    return "auto" if ours else usual
