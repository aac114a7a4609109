"""The options that pages know by name, and how to read them from an offer or a job."""

from typing import Any

from django.template.loader import render_to_string

from ippcaps import Offer
from ippcaps.explain import label
from ippcaps.keywords import IN_ORDER, IN_REVERSE
from ippcodec import Attributes
from ippcodec.media import media_name, media_size

LABELS = {
    "copies": "Copies",
    "page-ranges": "Page range",
    "sides": "Sides",
    "print-color-mode": "Colour",
    "media": "Paper size",
    "media-source": "Tray",
    "media-type": "Paper type",
    "print-quality": "Quality",
    "page-set": "Odd or even pages",
    "page-delivery": "Page order",
    "number-up": "Layout",
    "orientation-requested": "Orientation",
    "print-scaling": "Scaling",
    "output-bin": "Output bin",
    "job-sheets": "Cover sheet",
    "job-hold-until": "Hold",
    "finishings": "Finishing",
}
PAPER_MEMBERS = ("media-source", "media-type")  # They travel in media-col.
_ABILITIES = ("print-color-mode", "sides", "media", "media-source", "print-quality", "finishings")


def offered(offer: Offer, name: str) -> list[Any]:
    values = offer.attributes.all(f"{name}-supported")
    if name == "media":  # The bounds of custom sizes are not sizes to choose.
        return [size for size in values if media_size(size) and "_min_" not in size and "_max_" not in size]
    if name == "page-delivery":
        return list(dict.fromkeys(map(_order, values)))
    return values


def offered_default(offer: Offer, name: str) -> Any:
    if name in PAPER_MEMBERS:
        return offer.attributes.first("media-col-default", Attributes()).first(name)
    return offer.attributes.first(f"{name}-default")


def chosen(attributes: Attributes) -> dict[str, list[Any]]:
    """The values of those options that a job has, with media-col spread out as size, tray and type."""
    found = {name: attributes.all(name) for name in LABELS}
    found["page-delivery"] = list(map(_order, found["page-delivery"]))
    if isinstance(paper := attributes.first("media-col"), Attributes):
        found |= {member: paper.all(member) for member in PAPER_MEMBERS}
        size = paper.first("media-size", Attributes())
        sides = size.first("x-dimension"), size.first("y-dimension")
        found["media"] = (
            [media_name(*sides)] if all(isinstance(n, int) for n in sides) else paper.all("media-size-name")
        )
    return {name: values for name, values in found.items() if values}


def summary(attributes: Attributes) -> list[tuple[str, str]]:
    return [line(name, values) for name, values in chosen(attributes).items()]


def enforced(offer: Offer) -> list[tuple[str, str]]:
    defaults = {name: offered_default(offer, name) for name in LABELS if name in offer.enforced}
    return [line(name, [value]) for name, value in defaults.items() if value is not None]


def abilities(offer: Offer) -> list[tuple[str, str]]:
    """Each title with its values as HTML. "Finishing: None" and its like are left out."""
    return [
        (LABELS[name], render_to_string("partials/chips.html", {"values": values}))
        for name in _ABILITIES
        if (values := _labels(name, offered(offer, name))) not in ([], ["None"], ["Automatic"])
    ]


def _order(delivery: Any) -> str:
    """People choose how the pile reads, not which way the sheets face."""
    return IN_REVERSE[0] if delivery in IN_REVERSE else IN_ORDER[0]


def _labels(name: str, values: list[Any]) -> list[str]:
    return list(dict.fromkeys(label(name, value) for value in values))


def line(name: str, values: list[Any]) -> tuple[str, str]:
    return LABELS[name], " · ".join(_labels(name, values))
