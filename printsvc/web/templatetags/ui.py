"""`{% load ui %}`: the small parts that pages are made of."""

from datetime import datetime
from typing import Any

from django import template
from django.forms import BoundField
from django.template.base import FilterExpression, NodeList, Parser, Token
from django.templatetags.static import static
from django.utils import dateformat, timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from ippcaps import formats
from ippcodec import Attributes, to_json
from jobs.models import Printer
from printsvc.web import live, navigation, supply_bars

register = template.Library()

_FORMATS = {
    "text/plain": "Text",
    "image/urf": "Apple raster",
    "image/pwg-raster": "PWG raster",
    **dict.fromkeys((formats.DOCX, formats.DOC), "Word"),
    **dict.fromkeys((formats.XLSX, formats.XLS), "Excel"),
    **dict.fromkeys((formats.PPTX, formats.PPT), "PowerPoint"),
    **dict.fromkeys((formats.ODT, formats.ODS, formats.ODP, formats.ODG), "OpenDocument"),
}


@register.simple_tag
def icon(name: str) -> SafeString:
    sprite = static("printsvc/vendor/lucide.svg")
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', sprite, name)


@register.simple_tag(takes_context=True)
def site_navigation(context: template.Context) -> dict[str, Any]:
    return navigation.for_request(context["request"]) if "request" in context else {}


@register.inclusion_tag("partials/messages.html", takes_context=True)
def flash_messages(context: template.Context) -> dict[str, Any]:
    """A poll must not use up the messages that are meant for the next page."""
    shown = "request" in context and not live.is_poll(context["request"])
    return {"messages": context.get("messages") if shown else ()}


@register.inclusion_tag("partials/field.html")
def field(bound: BoundField) -> dict[str, Any]:
    return {"field": bound}


@register.inclusion_tag("partials/copy.html")
def copyable(text: str, label: str = "address") -> dict[str, Any]:
    return {"text": text, "label": label}


@register.inclusion_tag("partials/supplies.html")
def supplies(printer: Printer) -> dict[str, Any]:
    return {"bars": [supply_bars.bar(supply) for supply in printer.supplies]}


@register.inclusion_tag("partials/tree.html")
def attribute_tree(attributes: Attributes) -> dict[str, Any]:
    return {"nodes": [_node(name, value) for name, value in to_json(attributes).items()]}


def _node(name: str, value: Any) -> dict[str, Any]:
    values = value if isinstance(value, list) else [value]
    if not any(isinstance(item, dict) for item in values):
        return {"name": name, "text": ", ".join(map(_plain, values))}
    if len(values) == 1:
        return {"name": name, "members": [_node(*member) for member in values[0].items()]}
    members = [_node(f"{number}.", item) for number, item in enumerate(values, start=1)]
    return {"name": name, "members": members, "count": len(members)}


def _plain(value: Any) -> str:
    return "no-value" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


@register.filter
def format_name(mime_type: str) -> str:
    kind = mime_type.partition(";")[0]
    subtype = kind.partition("/")[2]
    return _FORMATS.get(kind) or (subtype.upper() if len(subtype) <= 4 else kind)


@register.filter
def when(moment: datetime | None, precision: str = "minutes") -> str:
    """`14:05` today, then `Yesterday, 14:05`, `3 Mar, 14:05` and `3 Mar 2024`."""
    if not moment:
        return ""
    local, today = timezone.localtime(moment), timezone.localdate()
    clock = dateformat.format(local, "H:i:s" if precision == "seconds" else "H:i")
    near = {0: clock, -1: f"Yesterday, {clock}", 1: f"Tomorrow, {clock}"}
    far = (
        f"{dateformat.format(local, 'j M')}, {clock}"
        if local.year == today.year
        else dateformat.format(local, "j M Y")
    )
    text = near.get((local.date() - today).days, far)
    whole = dateformat.format(local, "l j F Y, H:i:s T")
    return format_html(
        '<time datetime="{}" title="{}">{}</time>', local.isoformat(timespec="seconds"), whole, text
    )


class _LiveNode(template.Node):
    def __init__(self, nodelist: NodeList, name: FilterExpression, seconds: FilterExpression) -> None:
        self.nodelist, self.name, self.seconds = nodelist, name, seconds

    def render(self, context: template.Context) -> SafeString:
        name, seconds = self.name.resolve(context), float(self.seconds.resolve(context))
        return live.region(
            context["request"], name, self.nodelist.render(context), seconds, str(context["csrf_token"])
        )


@register.tag("live")
def live_region(parser: Parser, token: Token) -> template.Node:
    """`{% live "id" SECONDS %}…{% endlive %}`. Give rows an id, so that focus and ticks stay with them."""
    _, name, seconds = token.split_contents()
    nodelist = parser.parse(("endlive",))
    parser.delete_first_token()
    return _LiveNode(nodelist, parser.compile_filter(name), parser.compile_filter(seconds))
