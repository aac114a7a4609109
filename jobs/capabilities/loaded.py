"""Whether the media that a job asks for is in the printer."""

from ippcodec import Attributes, Range
from ippcodec.media import media_name
from jobs.capabilities import repair, sizes
from jobs.capabilities.sizes import Span
from jobs.explain import label

_MAX_TRAYS = 50
_BY_HAND = ("manual", "by-pass", "bypass")
_ANY_LENGTH = Range(1, 2**31 - 1)
_QUALITIES = ("media-color", "media-type", "media-source")


def trays(device: Attributes) -> list[tuple[Span, Attributes]]:
    """The size and the media-col of all that is loaded. Nothing, if any of it cannot be understood."""
    found = [
        (_span(entry), entry) for entry in repair.of_type(device, "media-col-ready", Attributes, _MAX_TRAYS)
    ]
    described = [(span, entry) for span, entry in found if span]
    named = [sizes.printers_named(name) for name in repair.of_type(device, "media-ready", str, _MAX_TRAYS)]
    if not (all(span for span, _ in found) if found else all(named)) and not (named and all(named)):
        return []
    # The two lists should agree. Where they do not, believe both.
    others = [size for size in named if size and not any(sizes.within(span, size) for span, _ in described)]
    return described + [((Range(x, x), Range(y, y)), Attributes()) for x, y in others]


def _span(entry: Attributes) -> Span | None:
    if size := sizes.of_media_col(entry):
        return Range(size[0], size[0]), Range(size[1], size[1])
    span = sizes.dimensions(entry.first("media-size"))
    if span is None or not span[0].upper:
        return None
    return span if span[1].upper else (span[0], _ANY_LENGTH)  # PWG 5100.7 6.9.38: a roll of unknown length.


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
