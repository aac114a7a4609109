"""Asking the printer for the paper that a job gets, in the terms that it lists."""

import re
from typing import NamedTuple

from ippcaps import Device
from ippcaps.job import paper_choice
from ippcaps.keywords import SIZE_MEMBERS
from ippcaps.repair import one
from ippcodec import Attribute, Attributes, Tag, attribute
from ippcodec.media import media_name, media_size
from printrender import plan
from printrender.plan import POINTS


class Paper(NamedTuple):
    size: plan.Size
    margins: plan.Margins
    name: str
    members: Attributes  # Of the media-col that was asked for.
    request: Attribute  # Either media or media-col.
    left_out: list[str]  # Members that the printer does not list.
    size_asked: bool


def choose(ticket: Attributes, device: Device, page: plan.Size | None) -> Paper:
    asked = one(ticket, "media-col", Attributes) or Attributes()
    keyword = one(ticket, "media", str) or one(asked, "media-size-name", str)
    wanted = paper_choice.asked_for(ticket)
    own = (round(page[0] / POINTS), round(page[1] / POINTS)) if page else None
    size = device.paper.as_listed(wanted or paper_choice.unasked(device.paper, asked, own))
    name = device.paper.listed_name(size, keyword)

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
    margins = device.paper.margins(size, asked)
    left, right = (_leaving_room(margin, size[0]) for margin in (margins.left, margins.right))
    top, bottom = (_leaving_room(margin, size[1]) for margin in (margins.top, margins.bottom))
    return Paper(
        size=(size[0] * POINTS, size[1] * POINTS),
        margins=(left, top, right, bottom),
        name=name if name and media_size(name) else media_name(*size),
        members=asked,
        request=request,
        left_out=[member.name for member in members if member.name not in listed],
        size_asked=wanted is not None,
    )


def _leaving_room(margin: int, length: int) -> float:
    return max(0, min(margin, length * 2 // 5)) * POINTS


def _tag(word: str | None) -> Tag:
    """Some printers refuse a keyword sent as a name, so only what cannot be a keyword is one."""
    return Tag.NAME if word and not re.fullmatch(r"[a-z][a-z0-9._-]*", word) else Tag.KEYWORD
