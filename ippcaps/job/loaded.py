"""Whether the media that a job asks for is in the printer."""

from ippcaps import repair, sizes
from ippcaps.explain import label
from ippcaps.printer.paper import Paper
from ippcaps.sizes import Span
from ippcodec import Attributes
from ippcodec.media import media_name

_BY_HAND = ("manual", "by-pass", "bypass")
_QUALITIES = ("media-color", "media-type", "media-source")


def missing_media(ticket: Attributes, device: Attributes) -> str | None:
    """In plain words, the media that the printer supports and is known not to have loaded."""
    size = sizes.of_ticket(ticket)
    media_col = repair.one(ticket, "media-col", Attributes) or Attributes()
    asked = {name: word for name in _QUALITIES if (word := _stated(media_col, name))}
    if not (size or asked) or any(word in asked.get("media-source", "").lower() for word in _BY_HAND):
        return None
    asked = {name: word for name, word in asked.items() if word in device.all(f"{name}-supported")}
    stock = Paper(device)
    if not stock.loaded:
        return None

    right_size = [entry for span, entry in stock.loaded if span and (not size or _holds(span, size))]
    if any(all(_stated(entry, name) in ("", word) for name, word in asked.items()) for entry in right_size):
        return None
    if size and not stock.sizes.fits(size):
        return None
    paper = f"{label('media', media_name(*size))} paper" if size else "Paper"
    if not right_size:
        asked = {name: word for name, word in asked.items() if name == "media-source"}
    source = asked.pop("media-source", "")
    kind = f" ({', '.join(label(name, word).lower() for name, word in asked.items())})" if asked else ""
    return f"{paper}{kind} is not loaded" + (f" in {label('media-source', source).lower()}" if source else "")


def _holds(span: Span, size: sizes.Size) -> bool:
    widths, lengths = span
    if lengths.lower < lengths.upper and widths.lower >= sizes.A4[0] and min(size) <= widths.upper:
        return True  # A plotter prints any narrower sheet on its roll. A label printer needs the right stock.
    # A tray that feeds long edge first may give its paper turned.
    return sizes.within(span, size) or (
        sizes.fixed(span) is not None and sizes.within(span, sizes.turned(size))
    )


def _stated(media_col: Attributes, name: str) -> str:
    word = repair.one(media_col, name, str) or ""
    return "" if word in ("auto", "unknown") else word
