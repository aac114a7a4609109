"""Whether the media that a job asks for is in the printer."""

from ippcaps import repair, sizes
from ippcaps.explain import label
from ippcaps.sizes import Span
from ippcodec import Attributes, Range
from ippcodec.media import media_name
from printrender import stock
from printrender.device import Device

_MAX_TRAYS = 50
_BY_HAND = ("manual", "by-pass", "bypass")
_ANY_LENGTH = Range(1, 2**31 - 1)
_QUALITIES = ("media-color", "media-type", "media-source")


def trays(device: Attributes) -> list[tuple[Span, Attributes]]:
    """The size and the media-col of all that is loaded. Nothing, if any of it cannot be understood."""
    printer, entries = Device(device), repair.of_type(device, "media-col-ready", Attributes, _MAX_TRAYS)
    found = [(_span(entry, printer), entry) for entry in entries]
    described = [(span, entry) for span, entry in found if span]
    named = [_span(name, printer) for name in repair.of_type(device, "media-ready", str, _MAX_TRAYS)]
    if not (all(span for span, _ in found) if found else all(named)) and not (named and all(named)):
        return []
    # The two lists should agree. Where they do not, believe both.
    others = [span for span in named if span and not any(_meet(span, other) for other, _ in described)]
    return described + [(span, Attributes()) for span in others]


def _span(media: Attributes | str, printer: Device) -> Span | None:
    span = sizes.dimensions(media.first("media-size")) if isinstance(media, Attributes) else None
    if span and not sizes.fixed(span) and span[0].upper:
        # PWG 5100.7 6.9.38: 0 is a roll of unknown length.
        return span if span[1].upper else (span[0], _ANY_LENGTH)
    if width := stock.roll_width(media, printer):
        return Range(width, width), _ANY_LENGTH
    size = stock.tray_size(media, printer) if isinstance(media, Attributes) else sizes.printers_named(media)
    return (Range(size[0], size[0]), Range(size[1], size[1])) if size else None


def _meet(named: Span, described: Span) -> bool:
    size = sizes.fixed(named)
    if size:
        return sizes.within(described, size)
    return not sizes.fixed(described) and sizes.within(described, (named[0].lower, described[1].lower))


def missing_media(ticket: Attributes, device: Attributes) -> str | None:
    """In plain words, the media that the printer supports and is known not to have loaded."""
    size = sizes.of_ticket(ticket)
    media_col = repair.one(ticket, "media-col", Attributes) or Attributes()
    asked = {name: word for name in _QUALITIES if (word := _stated(media_col, name))}
    if not (size or asked) or any(word in asked.get("media-source", "").lower() for word in _BY_HAND):
        return None
    asked = {name: word for name, word in asked.items() if word in device.all(f"{name}-supported")}
    if not (loaded := trays(device)):
        return None

    right_size = [entry for span, entry in loaded if not size or _holds(span, size)]
    if any(all(_stated(entry, name) in ("", word) for name, word in asked.items()) for entry in right_size):
        return None
    if size and not sizes.of_device(device).fits(size):
        return None
    paper = f"{label('media', media_name(*size))} paper" if size else "Paper"
    if not right_size:
        asked = {name: word for name, word in asked.items() if name == "media-source"}
    source = asked.pop("media-source", "")
    kind = f" ({', '.join(label(name, word).lower() for name, word in asked.items())})" if asked else ""
    return f"{paper}{kind} is not loaded" + (f" in {label('media-source', source).lower()}" if source else "")


def _holds(span: Span, size: sizes.Size) -> bool:
    # A tray that feeds long edge first may give its paper turned.
    return sizes.within(span, size) or (
        sizes.fixed(span) is not None and sizes.within(span, (size[1], size[0]))
    )


def _stated(media_col: Attributes, name: str) -> str:
    word = repair.one(media_col, name, str) or ""
    return "" if word in ("auto", "unknown") else word
