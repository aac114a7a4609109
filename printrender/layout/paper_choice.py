"""Choosing the paper, finding its margins, and asking the printer for it."""

import re
from typing import NamedTuple

from ippcodec import Attribute, Attributes, Tag, attribute
from ippcodec.media import media_name, media_size
from printrender import plan, stock
from printrender.device import Device, of_type, one
from printrender.options import MARGINS, SIZE_MEMBERS
from printrender.paper_sizes import (
    POINTS,
    Size,
    as_listed,
    listed_name,
    sane,
    size_named,
    size_of,
    standard_size,
)

_USUAL_MARGIN = 423  # In hundredths of a millimetre.


class Paper(NamedTuple):
    size: plan.Size
    margins: plan.Margins
    name: str
    members: Attributes  # Of the media-col that was asked for.
    request: Attribute  # Either media or media-col.
    left_out: list[str]  # Members that the printer does not list.
    size_asked: bool


def choose(ticket: Attributes, device: Device, page: plan.Size | None) -> Paper:
    """The paper asked for; else the page's own size if that is loaded; else what the printer would use."""
    asked = one(ticket, "media-col", Attributes) or Attributes()
    keyword = one(ticket, "media", str) or one(asked, "media-size-name", str)
    wanted = size_of(asked) or standard_size(keyword) or sane(size_named(keyword))
    size = as_listed(wanted or stock.unasked(device, asked, page), device)
    name = listed_name(size, device, keyword)

    listed = device.words("media-col-supported")
    members = [member for member in asked if member.name not in SIZE_MEMBERS]
    kept = Attributes(member for member in members if member.name in listed)
    if keyword and not wanted and device.lists("media", keyword):
        request = attribute("media", keyword, tag=_tag(keyword))  # Such as a tray.
    elif "media-size" in listed and (len(asked) or name is None):
        dimensions = attribute("media-size", {"x-dimension": size[0], "y-dimension": size[1]})
        request = attribute("media-col", Attributes([dimensions, *kept]))
    elif len(kept):
        if "media-size-name" in listed:
            kept.put("media-size-name", name or media_name(*size), tag=_tag(name))
        request = attribute("media-col", kept)
    else:
        request = attribute("media", name or media_name(*size), tag=_tag(name))
    left, top, right, bottom = (margin * POINTS for margin in _margins(size, asked, device))
    return Paper(
        size=(size[0] * POINTS, size[1] * POINTS),
        margins=(left, top, right, bottom),
        name=name if name and media_size(name) else media_name(*size),
        members=asked,
        request=request,
        left_out=[member.name for member in members if member.name not in listed],
        size_asked=wanted is not None,
    )


def _tag(word: str | None) -> Tag:
    """Some printers refuse a keyword sent as a name, so only what cannot be a keyword is one."""
    return Tag.NAME if word and not re.fullmatch(r"[a-z][a-z0-9._-]*", word) else Tag.KEYWORD


def _margins(size: Size, asked: Attributes, device: Device) -> list[int]:
    """Each as asked, or as the printer gives it for this paper, or the first that it lists."""
    printer = device.attributes
    entries = [
        entry
        for name in ("media-col-ready", "media-col-default", "media-col-database")
        for entry in of_type(printer, name, Attributes)
        if stock.holds(entry, size, device) and stock.agrees(entry, asked)
    ]
    entries += of_type(printer, "media-col-default", Attributes)
    bordered = [entry for entry in entries if any(one(entry, name, int) for name in MARGINS)]
    margins = []
    for index, name in enumerate(MARGINS):
        found = [margin for entry in (asked, *bordered) for margin in of_type(entry, name, int)]
        # Not the widest, which may be an envelope's 29 mm: the queue tells clients the first.
        listed = of_type(printer, f"{name}-supported", int)
        found.append(next((margin for margin in listed if margin > 0), 0) if listed else _USUAL_MARGIN)
        margins.append(max(0, min(found[0], size[index % 2] * 2 // 5)))
    return margins
