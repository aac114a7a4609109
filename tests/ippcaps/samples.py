"""Small printers, written out, and short ways to ask about them."""

from ippcaps import build_offer
from ippcodec import Attributes, Range, Resolution, Tag, Value

A4, A3, A5, LETTER = "iso_a4_210x297mm", "iso_a3_297x420mm", "iso_a5_148x210mm", "na_letter_8.5x11in"
UNSUPPORTED = Value(Tag.UNSUPPORTED, None)


def words(*names):
    return [Value(Tag.KEYWORD, name) for name in names]


def col(members):
    return Value(Tag.COLLECTION, Attributes.of(members))


def size(x, y):
    x, y = (Value(Tag.RANGE if isinstance(n, Range) else Tag.INTEGER, n) for n in (x, y))
    return col({"x-dimension": x, "y-dimension": y})


def margins(width):
    return {f"media-{edge}-margin-supported": width for edge in ("bottom", "left", "right", "top")}


OFFICE = {
    "printer-make-and-model": "Acme Office 9",
    "color-supported": True,
    "document-format-supported": ["application/pdf", "application/postscript", "application/vnd.hp-PCL"],
    "print-color-mode-supported": ["color", "monochrome"],
    "sides-supported": ["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
    "sides-default": "two-sided-long-edge",
    "print-quality-supported": [3, 4, 5],
    "printer-resolution-supported": [Resolution(300, 300, 3), Resolution(600, 600, 3)],
    "finishings-supported": [3, 4, 20],
    "media-supported": [A4, A3, LETTER],
    "media-default": A4,
    "media-col-supported": ["media-size", "media-source", "media-type", "media-color"],
    "media-source-supported": ["auto", "tray-1", "tray-2", "manual"],
    "media-type-supported": ["stationery", "labels"],
    "media-color-supported": ["white", "blue"],
    "media-col-ready": [
        {"media-size": size(21000, 29700), "media-source": "tray-1", "media-type": "stationery"},
        {"media-size": size(21590, 27940), "media-source": "tray-2", "media-type": "labels"},
    ],
    **margins(400),
    "finishings-col-supported": ["finishing-template", "stitching"],
    "finishing-template-supported": ["none", "staple"],
    "stitching-reference-edge-supported": ["left", "top"],
    "acme-col-supported": words("acme-seal"),
    "acme-col-default": col({"acme-seal": words("none")}),
    "acme-seal-supported": words("none", "wax"),
}
DESK = {
    "printer-make-and-model": "Acme Desk 1",
    "color-supported": False,
    "document-format-supported": ["image/urf", "application/vnd.hp-pcl"],
    "urf-supported": words("W8", "RS600", "DM3"),
    "media-supported": [LETTER, A5, "custom_min_3x5in", "custom_max_8.5x14in"],
    "media-default": LETTER,
    **margins(500),
}


def offer_of(*devices, defaults=None, enforced=None, allow_raw=False):
    return build_offer(
        [device if isinstance(device, Attributes) else Attributes.of(device) for device in devices],
        defaults=Attributes.of(defaults or {}),
        enforced=Attributes.of(enforced or {}),
        allow_raw=allow_raw,
    )
