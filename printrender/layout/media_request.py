"""Asking the printer for the paper that a job gets, in the terms that it lists."""

import re
from typing import NamedTuple

from ippcaps import Device, sizes
from ippcaps.job import paper_choice
from ippcaps.keywords import MARGINS, SIZE_MEMBERS
from ippcaps.repair import one
from ippcaps.sizes import PAGE_TOLERANCE, Size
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
    own: bool  # It has the size of the page.
    roll: bool  # It is cut to suit the page.
    facts: Attributes  # Its size, and its type where the printer tells that, as members of media-col.


def choose(ticket: Attributes, device: Device, page: plan.Size | None, *, measured: bool = True) -> Paper:
    """A page that is not `measured` has only a shape."""
    asked = _in_printers_terms(one(ticket, "media-col", Attributes) or Attributes(), device)
    keyword = one(ticket, "media", str) or one(asked, "media-size-name", str)
    wanted = paper_choice.asked_for(ticket)
    own = (round(page[0] / POINTS), round(page[1] / POINTS)) if page and measured else None
    size = wanted or paper_choice.unasked(device.paper, asked, own)
    is_cut = paper_choice.is_cut(device.paper, size, asked)
    if is_cut and page and not wanted:
        size = _recut(device, size, asked, page, measured, ticket.first("orientation-requested"))
    size = device.paper.as_listed(size)
    name = device.paper.listed_name(size, keyword)
    loaded_types = {one(medium.members, "media-type", str) for medium in device.paper.holding(size, asked)}
    loaded_type = loaded_types.pop() if len(loaded_types) == 1 else None

    listed = device.media_col_members
    if is_cut and loaded_type and "media-type" in listed and "media-type" not in asked:
        asked.put("media-type", loaded_type, tag=_tag(loaded_type))  # Or the size may mean a die-cut label.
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
        own=bool(page and plan.same_shape(page, (size[0] * POINTS, size[1] * POINTS))),
        roll=is_cut and not wanted,
        facts=_facts(size, loaded_type),
    )


def _in_printers_terms(asked: Attributes, device: Device) -> Attributes:
    asked = asked.copy()
    for name in MARGINS:
        if (margin := one(asked, name, int)) is not None:
            asked.put(name, device.paper.listed_margin(name, margin), tag=Tag.INTEGER)
    return asked


def _recut(
    device: Device, size: Size, asked: Attributes, page: plan.Size, measured: bool, orientation: int | None
) -> Size:
    """The piece of a roll for a picture, which takes its width, or for a page that must lie a certain way."""
    bound = orientation is not None and plan.contrary(page, orientation)
    if measured and not bound:
        return size
    margins = device.paper.margins(size, asked)
    width, ends = max(1, size[0] - margins.left - margins.right), margins.top + margins.bottom
    across, along = reversed(page) if orientation in plan.SIDEWAYS else page
    if measured and across / POINTS <= size[0] + PAGE_TOLERANCE:
        return paper_choice.piece(device.paper, size[0], along / POINTS)
    if not bound and width * along / across + ends < device.paper.cut_lengths(size[0]).lower:
        across, along = along, across  # On narrow tape, a wide picture runs along it.
    return paper_choice.piece(device.paper, size[0], width * along / across + ends)


def _facts(size: Size, loaded_type: str | None) -> Attributes:
    facts = Attributes([Attribute("media-size", [sizes.value(size)])])
    if loaded_type:
        facts.put("media-type", loaded_type)
    return facts


def _leaving_room(margin: int, length: int) -> float:
    return max(0, min(margin, length * 2 // 5)) * POINTS


def _tag(word: str | None) -> Tag:
    """Some printers refuse a keyword sent as a name, so only what cannot be a keyword is one."""
    return Tag.NAME if word and not re.fullmatch(r"[a-z][a-z0-9._-]*", word) else Tag.KEYWORD
