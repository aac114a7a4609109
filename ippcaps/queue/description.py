"""What a queue says of itself as a device: its formats, its speed and its model."""

import re
from collections.abc import Sequence
from typing import Any

from ippcaps import repair
from ippcaps.formats import FORMATS, RAW, UNKNOWN
from ippcaps.printer.device import Device
from ippcodec import Attributes, Resolution, Tag, Value

_MIME_TYPE = re.compile(r"[A-Za-z0-9][-A-Za-z0-9.+_]{0,126}/[A-Za-z0-9][-A-Za-z0-9.+_]{0,126}")
_PDF_VERSIONS = (
    "adobe-1.2",
    "adobe-1.3",
    "adobe-1.4",
    "adobe-1.5",
    "adobe-1.6",
    "adobe-1.7",
    "iso-32000-1_2008",
)
_IDENTIFY_ACTIONS = ("display", "flash", "sound", "speak")
_KINDS = ("disc", "document", "envelope", "label", "large-format", "photo", "postcard", "receipt", "roll")
_USUAL_DPI, _SENSIBLE_DPI = 300, range(150, 721)


def passthrough(devices: Sequence[Device], *, allow_raw: bool) -> tuple[str, ...]:
    """The formats that every member takes and the server cannot read."""
    each = [{name.lower(): name for name in device.formats} for device in devices]
    common = [each[0][key] for key in repair.shared([list(formats) for formats in each])]
    theirs = [n for n in common if n.lower() not in (*FORMATS, UNKNOWN, RAW) and _MIME_TYPE.fullmatch(n)]
    return (*theirs, *[RAW] * allow_raw)


def describe(
    members: Sequence[Device],
    options: Attributes,
    unread: Sequence[str],
    converted: Sequence[str],
    *,
    colour: bool,
) -> Attributes:
    """`options` are the job template attributes. `unread` formats pass through, `converted` become PDF."""
    devices = [member.attributes for member in members]
    dpi = _raster_resolutions(members)
    model = _model(devices)
    formats = repair.shared([member.printable_formats for member in members])
    # Desktops offer grey if a grey raster is listed.
    grey = not colour or "monochrome" in options.all("print-color-mode-supported")
    described: dict[str, Any] = {
        "color-supported": colour,
        "document-format-default": UNKNOWN,
        "document-format-preferred": Value(Tag.MIME_TYPE, [*formats, *unread, UNKNOWN][0]),
        "document-format-supported": [UNKNOWN, *formats, *converted, *unread],
        "pdf-versions-supported": list(_PDF_VERSIONS),
        # The server turns back sides as each printer needs, so clients must not.
        "pwg-raster-document-sheet-back": "normal",
        "pwg-raster-document-resolution-supported": [Resolution(n, n, 3) for n in dpi],
        "pwg-raster-document-type-supported": ["black_1", "sgray_8"] * grey + ["srgb_8"] * colour,
        "urf-supported": [Value(Tag.KEYWORD, word) for word in _urf(options, dpi, grey, colour)],
        "pages-per-minute": _speed(devices, "pages-per-minute"),
        "printer-kind": [
            Value(Tag.KEYWORD, k) for k in _common(devices, "printer-kind", _KINDS) or ["document"]
        ],
        "printer-make-and-model": model,
        "printer-device-id": _device_id(model),
        **_firmware(devices[0], model),
    }
    if colour:
        described["pages-per-minute-color"] = _speed(devices, "pages-per-minute-color")
    if actions := _common(devices, "identify-actions-supported", _IDENTIFY_ACTIONS):
        usual = [
            action for action in repair.words(devices[0], "identify-actions-default") if action in actions
        ]
        described |= {"identify-actions-supported": actions, "identify-actions-default": usual or actions[:1]}
    return Attributes.of(described)


def _common(devices: Sequence[Attributes], name: str, allowed: Sequence[str]) -> list[str]:
    return repair.shared([allowed, *(repair.words(device, name) for device in devices)])


def _speed(devices: Sequence[Attributes], name: str) -> int:
    return max(0, min(repair.one(device, name, int) or 0 for device in devices))


def _raster_resolutions(devices: Sequence[Device]) -> list[int]:
    """Any resolution is read. The printers' own are advertised, since those need no resampling."""
    each = []
    for device in devices:
        dpi = [x for raster in device.described_rasters for x, y in raster.resolutions if x == y]
        each.append([n for n in dpi if n in _SENSIBLE_DPI] or [_USUAL_DPI, 2 * _USUAL_DPI])
    common = sorted(repair.shared(each)) or [_USUAL_DPI]
    return [n for n in common if n % common[0] == 0]


def _urf(options: Attributes, dpi: Sequence[int], grey: bool, colour: bool) -> list[str]:
    duplex = any(sides != "one-sided" for sides in options.all("sides-supported"))
    return [
        "V1.4",
        "CP1",
        *["W8"] * grey,
        *["SRGB24"] * colour,
        *["DM1"] * duplex,
        "PQ" + "-".join(map(str, options.all("print-quality-supported"))),
        "RS" + "-".join(map(str, dpi)),
    ]


def _model(devices: Sequence[Attributes]) -> str:
    models = {repair.text(device, "printer-make-and-model", 127) for device in devices}
    return (models.pop() or "Generic Printer") if len(models) == 1 else "Generic Printer Pool"


def _device_id(model: str) -> str:
    """IEEE 1284. The printer's own would promise its languages, and give away its serial number."""
    make, _, rest = re.sub(r"[^ -~]|[:;,]", "", model).strip().partition(" ")
    return (
        f"MFG:{make or 'Generic'};MDL:{rest.strip() or 'Printer'};CMD:PDF,PWGRaster,URF,JPEG,PNG;CLS:PRINTER;"
    )


def _firmware(device: Attributes, model: str) -> dict[str, Value]:
    """Windows wants these even of a printer that has none."""
    version = repair.text(device, "printer-firmware-string-version", 63) or "unknown"
    return {
        "printer-firmware-name": Value(Tag.NAME, repair.text(device, "printer-firmware-name") or model),
        "printer-firmware-patches": Value(Tag.TEXT, repair.text(device, "printer-firmware-patches")),
        "printer-firmware-string-version": Value(Tag.TEXT, version),
        "printer-firmware-version": Value(Tag.OCTET_STRING, version.encode()),
    }
