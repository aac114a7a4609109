"""Sending a document as it is, with its options left to the printer."""

import math
import shutil
from pathlib import Path

from ippcaps import Device
from ippcaps.formats import JPEG, PDF, PNG, PWG, RAW, UNKNOWN, URF
from ippcaps.keywords import COLLATED, GREY_MODES, JOINED, JOINED_ON_NEW_SHEETS, UNCOLLATED
from ippcaps.printer.raster import BI_LEVEL_TYPES, dots_per_inch
from ippcaps.repair import of_type, one
from ippcodec import Attributes, Range, Resolution
from ippcodec.validity import clean_text
from printrender import plan
from printrender.errors import UNSUPPORTED, DocumentError
from printrender.layout.sheets import Document
from printrender.model import Part

_HEAVIEST_PAGE = 32 << 20  # Octets. To draw any part of a page, PDFium holds its pictures whole.
_NOT_CHECKED = (
    "The pages are too large to check for ink in the printer's margins. "
    "If one lost its edge, print it again with print-scaling at fit."
)
_LAYOUT_OPTIONS = {"number-up": 1, "print-scaling": "auto", "orientation-requested": plan.PORTRAIT}
_CLIPPED = 1.1  # A page this much wider than its paper is not left to a printer that may not scale it.


def copies_by_printer(device: Device, copies: int, *, collated: bool, one_sheet: bool) -> Attributes | None:
    """What makes the printer produce these copies in this order, or None if nothing does."""
    if copies == 1:
        return Attributes()
    if not device.lists("copies", copies):
        return None
    asking, name = Attributes.of({"copies": copies}), "multiple-document-handling"
    ways = (COLLATED, JOINED_ON_NEW_SHEETS, JOINED) if collated else (UNCOLLATED,)
    order = "collated" if collated else "uncollated"
    if way := next((way for way in ways if device.lists(name, way)), None):
        asking.put(name, way)
    if device.lists("sheet-collate", order):
        asking.put("sheet-collate", order)
    by_default = collated and not device.words(f"{name}-supported")
    return asking if len(asking) > 1 or one_sheet or by_default else None


def fits(device: Device, format: str, path: Path) -> bool:
    return device.reads_file(format, path.stat().st_size)


def as_it_is(
    document: Document, device: Device, copies: int, *, collated: bool, ask: plan.Ask | None = None
) -> Part | None:
    """None unless the printer takes this very file and can do all that is asked with it."""
    survey, setup, format = document.survey, document.setup, document.input.format
    assert survey
    if not device.takes(format) or not survey.ordinary or document.overrides:
        return None
    if setup.needs_grey_pixels and not survey.grey and device.takes_raster:
        return None
    if device.needs_one_bit and format != PDF and survey.raster_type not in BI_LEVEL_TYPES:
        return None
    if setup.by_page and not _printer_picks_paper(document):
        return None
    whole = len(document.selected) == survey.pages
    impressions = math.ceil(len(document.selected) / setup.layout.number_up)
    if format in (PWG, URF):
        further = Attributes() if whole and copies == 1 and _raster_suits(document, device) else None
    elif format == PDF:
        one_sheet = impressions <= 1 + setup.duplex
        further = _pdf_options(
            document, device, copies_by_printer(device, copies, collated=collated, one_sheet=one_sheet)
        )
    elif copies == 1 and (format == PNG or (format == JPEG and _jpeg_suits(document, device))):
        further = _layout_options(document, device)
    else:
        return None
    if further is None or (ask and not _clears_margins(document, ask)):
        return None
    attributes = Attributes([*setup.attributes, *further])
    if setup.by_page or not (survey.uniform or setup.paper.size_asked or device.paper.loaded):
        attributes.remove("media")  # The printer can pick a tray for each page.
    return Part(document.input.path, format, attributes, impressions * copies, converted=False)


def _printer_picks_paper(document: Document) -> bool:
    """Whether a printer that is told no size would find each page's own, and treat all of them alike."""
    return all(
        setup.paper.own
        and setup.paper.request.name == "media"
        and not setup.layout.roll
        and (setup.layout.number_up, setup.layout.sides) == (1, document.setup.layout.sides)
        for setup in document.setup.by_page.values()
    )


def _clears_margins(document: Document, ask: plan.Ask) -> bool:
    """False if a page must be shrunk to keep its ink. If it may not be, the setup gets a warning."""
    layout = document.setup.layout
    if layout.number_up > 1 or layout.scaling in ("fit", "fill") or not any(layout.margins):
        return True
    assert document.survey
    heavy = document.input.path.stat().st_size > _HEAVIEST_PAGE * document.survey.pages
    if heavy and document.input.format == PDF:
        document.setup.warnings.append(_NOT_CHECKED)
        return True
    # A client lays out all its raster alike, and to reach a later page is to read those before it.
    pages = [0] if document.input.format in (PWG, URF) else document.selected
    sides = [plan.Side(document.setup_of(n, 1, 1).layout, ((0, n),)) for n in pages]
    match ask("look_at_margins", document.input, sides):
        case [False, list(warnings)]:
            document.setup.warnings.extend(clean_text(str(warning), 1000) for warning in warnings[:2])
            return True
    return False


def _pdf_options(document: Document, device: Device, copies: Attributes | None) -> Attributes | None:
    survey, ticket = document.survey, document.setup.ticket
    assert survey
    options = _layout_options(document, device)
    if (
        options is None
        or copies is None
        or (device.takes_raster and not fits(device, PDF, document.input.path))
    ):
        return None
    if len(document.selected) < survey.pages:
        # With number-up, printers disagree on whether the ranges count pages or sides.
        if not device.lists("page-ranges", True) or "number-up" in options:
            return None
        ranges = [r for r in of_type(ticket, "page-ranges", Range) if r.lower <= survey.pages]
        options.put("page-ranges", *(Range(r.lower, min(r.upper, survey.pages)) for r in ranges))
    return Attributes([*options, *copies])


def _layout_options(document: Document, device: Device) -> Attributes | None:
    survey, setup = document.survey, document.setup
    assert survey
    layout, options = setup.layout, Attributes()
    fits_paper = bool(setup.by_page) or (survey.uniform and plan.same_shape(survey.size, layout.size))
    oversize = survey.measured and min(survey.size) > _CLIPPED * min(layout.size)
    if not survey.uniform:  # Where nothing is known to be loaded, the printer picks the paper.
        oversize = bool(device.paper.loaded)
    orientation = layout.orientation
    if layout.roll or layout.size[0] > layout.size[1]:
        # Printers disagree on how to turn pages for such paper, so they get only those that need no turning.
        upright = plan.LANDSCAPE if layout.size[0] > layout.size[1] else plan.PORTRAIT
        if not (fits_paper and plan.same_size(survey.size, layout.size)) or layout.number_up > 1:
            return None
        if orientation not in (None, plan.PORTRAIT, upright):
            return None
        orientation = None
    needed = {
        "number-up": (layout.number_up, layout.number_up > 1),
        "orientation-requested": (
            orientation,
            orientation is not None and (orientation != plan.PORTRAIT or survey.size[0] > survey.size[1]),
        ),
        "print-scaling": (
            layout.scaling,
            not (layout.scaling in ("auto", "auto-fit", "none") and fits_paper)
            and (layout.scaling != "auto" or setup.paper.size_asked or oversize),
        ),
    }
    for name, (value, matters) in needed.items():
        if (
            value
            and device.lists(name, value)
            and (matters or (name in setup.ticket and name != "number-up"))
        ):
            options.put(name, value)
        elif matters:
            return None
    return options


def _jpeg_suits(document: Document, device: Device) -> bool:
    assert document.survey
    return fits(device, JPEG, document.input.path) and device.reads_jpeg(*document.survey.pixels)


def _raster_suits(document: Document, device: Device) -> bool:
    survey, layout, ticket = document.survey, document.setup.layout, document.setup.ticket
    assert survey
    listed = device.takes_raster_as(document.input.format, survey.raster_type, survey.resolution)
    asked = one(ticket, "printer-resolution", Resolution)
    return (
        listed is not None
        and (asked is None or dots_per_inch(asked) == survey.resolution)
        and (survey.grey or ticket.first("print-color-mode") not in GREY_MODES)
        and survey.sides == layout.sides
        and (layout.sides == plan.ONE_SIDED or listed.sheet_back == "normal")
        and survey.uniform
        and plan.same_size(survey.size, layout.size)
        and layout.number_up == 1
    )


def unread(
    document: Document, device: Device, copies: int, spare: Path, *, collated: bool
) -> tuple[Part, list[str]]:
    """A document that we cannot convert, with warnings for the options that nobody can apply to it."""
    path, format, ticket = (
        document.input.path,
        document.input.format.partition(";")[0],
        document.setup.ticket,
    )
    if format != RAW and not device.takes(format):
        raise DocumentError(UNSUPPORTED, f"The printer does not take {format}. Export the document as PDF.")
    attributes, ignored = document.setup.attributes.copy(), ["overrides"] * bool(document.overrides)
    if "media" not in ticket and "media-col" not in ticket:
        attributes.remove(document.setup.paper.request.name)  # The document may choose its own.
    if document.setup.needs_grey_pixels:
        ignored.append("print-color-mode")
    for option in ticket:
        if option.name in _LAYOUT_OPTIONS and option.first == _LAYOUT_OPTIONS[option.name]:
            continue
        if option.name in (*_LAYOUT_OPTIONS, "page-ranges"):
            if format != RAW and device.lists(option.name, option.name == "page-ranges" or option.first):
                attributes.set(option)
            else:
                ignored.append(option.name)
    # LPrint lists copies, yet passes a file in the printer's language on just once.
    labels = copies > 1 and device.prints_labels and document.survey is None
    asking = None if labels else copies_by_printer(device, copies, collated=collated, one_sheet=True)
    if asking is not None:
        attributes = Attributes([*attributes, *asking])
    elif labels or format == RAW:
        path = _repeated(path, copies, spare)
    else:
        ignored.append("copies")
    sent_as = format if device.takes(format) else UNKNOWN
    warnings = [
        f"{name} was not applied: the server cannot change a document in {format} for this printer."
        for name in ignored
    ]
    return Part(path, sent_as, attributes, None, converted=path == spare), warnings


def _repeated(path: Path, copies: int, target: Path) -> Path:
    """Label languages print each label as it comes, so the same commands again are another copy."""
    with open(path, "rb") as source, open(target, "wb") as file:
        for _ in range(copies):
            source.seek(0)
            shutil.copyfileobj(source, file)
    return target
