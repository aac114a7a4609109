"""Optional content (ISO 32000-1 8.11). Without its settings, a PDF's hidden layers would print."""

import pikepdf
from pikepdf import Array, Dictionary

from printrender.engine.readers.pdf.objects import elements, entry


def carry_over(source: pikepdf.Pdf, into: pikepdf.Pdf) -> None:
    """Add the source's layers, each on or off as it is for printing."""
    properties = source.Root.get("/OCProperties")
    if not isinstance(properties, Dictionary):
        return
    if "/OCProperties" not in into.Root:
        into.Root.OCProperties = Dictionary(OCGs=Array(), D=Dictionary(OFF=Array()))
    for layer in _layers(properties, "/OCGs"):
        copy = into.copy_foreign(layer)
        into.Root.OCProperties.OCGs.append(copy)
        if not _prints(layer, entry(properties, "/D")):
            into.Root.OCProperties.D.OFF.append(copy)


def _prints(layer: pikepdf.Object, settings: pikepdf.Object | None) -> bool:
    if (state := entry(layer, "/Usage", "/Print", "/PrintState")) is not None:
        return state != "/OFF"
    for name in ("/OFF", "/ON"):
        if any(other.objgen == layer.objgen for other in _layers(settings, name)):
            return name == "/ON"
    return entry(settings, "/BaseState") != "/OFF"


def _layers(within: pikepdf.Object | None, name: str) -> list[pikepdf.Object]:
    return [
        each for each in elements(entry(within, name)) if isinstance(each, Dictionary) and each.is_indirect
    ]
